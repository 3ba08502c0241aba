//! Work that streams through memory once.

use crate::{Job, best};
use lattice_pde::prelude::*;
use lattice_pde::rayon::{self, prelude::*};
use lattice_pde::{Real, Result};

pub fn scaled_copy<R: Real, const D: usize>(job: &Job) -> Result<()> {
    let u = job.load::<R, D, _>(Zero)?;
    let mut copy = u.clone();
    let scale = |y: &mut [R], x: &[R]| y.iter_mut().zip(x).for_each(|(y, &x)| *y = R::of(1.5) * x);
    let threads = rayon::current_num_threads();
    let share = u.lattice().size().div_ceil(threads);
    let seconds = best(
        &mut copy,
        |_| {},
        |copy| {
            let (y, x) = (copy.as_mut_slice(), u.as_slice());
            if threads == 1 {
                scale(y, x);
            } else {
                y.par_chunks_mut(share)
                    .zip(x.par_chunks(share))
                    .for_each(|(y, x)| scale(y, x));
            }
            Ok(())
        },
    )?;
    job.finish(seconds, &copy)
}

pub fn laplacian<R: Real, const D: usize>(job: &Job, accuracy: usize) -> Result<()> {
    let u = job.load::<R, D, _>(Zero)?;
    let operator = LatticeOperator::laplacian_of_order(u.lattice(), accuracy)?;
    let mut result = u.clone();
    let seconds = best(
        &mut result,
        |_| {},
        |result| operator.apply_into(&u, result),
    )?;
    job.finish(seconds, &result)
}

/// Allocation is timed, as it is for numpy; freeing is not.
pub fn gaussian<R: Real, const D: usize>(job: &Job) -> Result<()> {
    let shape = job.load::<R, D, _>(Periodic)?.lattice().shape();
    let lattice = Lattice::new(shape)?
        .with_origin([-9.0; D])?
        .with_extent([18.0; D])?;
    let mut result = None;
    let seconds = best(
        &mut result,
        |result| *result = None,
        |result| {
            *result = Some(LatticeFunction::separable(&lattice, |_, x| {
                R::of((-x * x / 2.0).exp())
            }));
            Ok(())
        },
    )?;
    job.finish(seconds, &result.expect("it ran"))
}
