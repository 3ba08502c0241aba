//! Partial differential equations on rectangular lattices.

pub mod acoustics;
pub mod boundary;
mod error;
mod flag;
pub mod function;
pub mod io;
mod kernel;
pub mod lattice;
mod matvec;
#[cfg(feature = "plot")]
pub mod plot;
pub mod prelude;
mod scalar;
pub mod solve;

pub use error::*;
pub use function::LatticeFunction;
pub use kernel::simd::{Simd, vectorized};
pub use lattice::Lattice;
pub use matvec::{FnMatVec, MatVec};
pub use scalar::{Real, Scalar};

pub use {nalgebra, nalgebra_sparse, ndarray, num_complex, rayon};
