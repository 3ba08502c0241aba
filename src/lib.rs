//! Partial differential equations on rectangular lattices.

mod error;
mod kernel;
mod matvec;
mod scalar;
pub mod solve;

pub use error::*;
pub use kernel::simd::{Simd, vectorized};
pub use matvec::{FnMatVec, MatVec};
pub use scalar::{Real, Scalar};

pub use {nalgebra, nalgebra_sparse, ndarray, num_complex};
