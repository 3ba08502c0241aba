//! Direct and iterative solvers.

mod function_vector;
mod iterative;

pub use iterative::*;
