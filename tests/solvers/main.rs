//! Multigrid, the solvers that choose their own method, masks, and stretched and radial axes.

mod choice;
mod eigen;

mod geometry;
mod masks;
mod memory;
mod multigrid;
mod small_cases;
mod support;
