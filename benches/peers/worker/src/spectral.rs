//! Transforms and direct solves.

use crate::{Job, best};
use lattice_pde::prelude::*;
use lattice_pde::transform::Transform;
use lattice_pde::{Real, Result};

pub fn solve<T: Scalar, const D: usize, B>(job: &Job, boundary: B) -> Result<()>
where
    B: BoundaryCondition<D> + Transformable<D>,
{
    let source = job.load::<T, D, B>(boundary)?;
    let solver = (-LatticeOperator::laplacian(source.lattice()))
        .shifted(4.0)
        .spectral_solver()?;
    let mut work = source.clone();
    let seconds = best(
        &mut work,
        |work| work.clone_from(&source),
        |work| solver.solve_in_place(work),
    )?;
    job.finish(seconds, &work)
}

/// Answers with the spectrum, which says more than the round trip.
pub fn there_and_back<T: Scalar, const D: usize, B>(job: &Job, boundary: B) -> Result<()>
where
    B: BoundaryCondition<D> + Transformable<D>,
{
    let source = job.load::<T, D, B>(boundary)?;
    let (plan, mut spectrum) = (
        Transform::new(source.lattice()),
        Spectrum::zeros(source.lattice()),
    );
    let mut work = source.clone();
    let seconds = best(
        &mut work,
        |work| work.clone_from(&source),
        |work| {
            plan.forward_into(work, &mut spectrum)?;
            plan.inverse_into(&spectrum, work)
        },
    )?;
    assert!((work - &source).max_norm().as_f64() < 40.0 * T::EPSILON);
    job.finish(seconds, spectrum.as_slice())
}
