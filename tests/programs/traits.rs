//! The standard traits that users count on. A missing one fails to compile.

use lattice_pde::components::{BlockOperator, Scheme, TensorFunction};
use lattice_pde::mask::{Mask, MaskedOperator};
use lattice_pde::prelude::*;
use lattice_pde::{Error, calculus, function, io, lattice, solve, transform};
use std::fmt::Debug;

const fn shareable<T: Debug + Clone + Send + Sync + Unpin + 'static>() {}
const fn comparable<T: PartialEq>() {}
const fn error<T: std::error::Error>() {}

type Walls = (Periodic, Edges<Robin<Profile<2>>, Dirichlet<Vec<f64>>>);

const _: () = {
    shareable::<Lattice<2, Walls, lattice::Stretched>>();
    shareable::<LatticeFunction<f32, 2, Walls>>();
    shareable::<LatticeOperator<2, Walls, Variable>>();
    shareable::<Solver<2, Walls, Variable>>();
    shareable::<SpectralSolver<2>>();
    shareable::<Spectrum<f64, 2>>();
    shareable::<Stencil<[f64; 3]>>();
    shareable::<(Mask<2, Walls>, MaskedOperator<2, Walls>)>();
    shareable::<(TensorFunction<f64, 2, 2, 2>, BlockOperator<2, 2>, Scheme)>();
    shareable::<calculus::Interpolant<f64, 2>>();
    shareable::<function::Definition<f64, 2>>();
    shareable::<lattice::ShiftPiece<2>>();
    shareable::<(io::Header, io::Element, io::Vtk<'static, 2>)>();
    shareable::<(solve::Multigrid, solve::Jacobi<f64>, solve::NullSpace<f64>)>();
    shareable::<(solve::Exponential, solve::Report, solve::Method)>();
    shareable::<solve::Eigenpairs<f64>>();
    shareable::<solve::Eigenfunctions<LatticeFunction<f64, 2>>>();
    shareable::<transform::Transform<f64, 2>>();
    shareable::<transform::SpectralDefinition<f64, 2>>();
    shareable::<Error>();
    #[cfg(feature = "plot")]
    shareable::<lattice_pde::plot::Plot<'static, 2>>();
    comparable::<(LatticeFunction<f64, 2, Robin>, Stencil<[f64; 3]>, Error)>();
    error::<Error>();
};
