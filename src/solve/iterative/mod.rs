//! Methods that need only [`MatVec`](crate::MatVec) and know nothing of lattices.

mod arnoldi;
mod eigen;
mod exponential;
mod jacobi;
mod linear;
mod null_space;
mod progress;
mod space;
pub(super) mod vector;

pub(crate) use eigen::Aim;
pub use eigen::{Eigenpairs, Eigensolver};
pub use exponential::Exponential;
pub use jacobi::Jacobi;
pub use linear::Krylov;
pub use null_space::NullSpace;
pub use progress::{Progress, Report, Solution};
pub use vector::Vector;
