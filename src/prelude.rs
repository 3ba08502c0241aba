//! The names that most programs need: `use lattice_pde::prelude::*`.

pub use crate::boundary::{
    Antisymmetric, BoundaryCondition, Dirichlet, Edges, Fixed, Neumann, Periodic, Profile, Robin,
    Symmetric, Zero,
};
pub use crate::solve::SpectralSolver;
pub use crate::transform::Transformable;
pub use crate::{Lattice, LatticeFunction, LatticeOperator, MatVec, Scalar, Spectrum, Stencil};
