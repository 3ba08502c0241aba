//! Direct and iterative solvers.

mod iterative;

pub use iterative::*;
