//! Direct and iterative solvers.

mod function_vector;
mod inverse;
mod iterative;
mod spectral;

pub use iterative::*;
pub use spectral::SpectralSolver;
