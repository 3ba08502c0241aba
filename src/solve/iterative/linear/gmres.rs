//! Flexible GMRES.

use super::system::{Exit, System};
use crate::error::{FailureKind, Result};
use crate::kernel::memory;
use crate::scalar::Scalar;
use crate::solve::iterative::arnoldi::{Orthogonalizer, add_combination};
use num_complex::Complex64;

/// The small least-squares problem of a cycle.
pub(super) struct Gmres {
    length: usize,
    /// The triangular factor of the Hessenberg matrix, by columns.
    triangle: Vec<Complex64>,
    /// The cosine and sine of each Givens rotation.
    rotations: Vec<(Complex64, f64)>,
    /// The rotated right-hand side, and then the solution.
    coefficients: Vec<Complex64>,
    orthogonalizer: Orthogonalizer,
}

impl Gmres {
    pub(super) fn new(length: usize) -> Result<Self> {
        Ok(Self {
            length,
            triangle: memory::try_zeros(&[length, length])?,
            rotations: Vec::with_capacity(length),
            coefficients: Vec::with_capacity(length),
            orthogonalizer: Orthogonalizer::new(length),
        })
    }

    pub(super) fn cycle<T: Scalar>(
        &mut self,
        system: &mut System<T>,
        x: &mut [T],
        work: &mut [T],
    ) -> Exit {
        let space = system.space;
        let (basis, directions) = work.split_at_mut((self.length + 1) * space.stride());
        self.rotations.clear();
        self.coefficients.clear();
        let exit = self.expand(system, basis, directions);

        for index in (0..self.coefficients.len()).rev() {
            let column = &self.triangle[index * self.length..][..=index];
            let solved = self.coefficients[index] / column[index].re;
            for (coefficient, entry) in self.coefficients.iter_mut().zip(column) {
                *coefficient -= entry * solved;
            }
            self.coefficients[index] = solved * system.scale;
        }
        let preconditioned = system.is_preconditioned();
        let directions = if preconditioned { directions } else { basis };
        add_combination(space, directions, &self.coefficients, x);
        exit
    }

    fn expand<T: Scalar>(
        &mut self,
        system: &mut System<T>,
        basis: &mut [T],
        directions: &mut [T],
    ) -> Exit {
        let space = system.space;
        let mut remainder = 1.0_f64;
        for index in 0..self.length {
            let (known, next) = basis.split_at_mut((index + 1) * space.stride());
            let (mut z, next) = (space.column(known, index), &mut next[..space.size]);
            if system.is_preconditioned() {
                z = system.precondition(z, space.column_mut(directions, index));
            }
            system.apply(z, next);
            system.projector.project(next);

            // One pass of Gram-Schmidt loses orthogonality as fast as the residual falls.
            let early = remainder.abs() > 10.0 * T::EPSILON.sqrt();
            let repeat_below = if early { 0.02 } else { 0.7 };
            let column = &mut self.triangle[index * self.length..][..=index];
            let below = (self.orthogonalizer).run(space, known, next, column, repeat_below);
            let whole = column.iter().fold(below, |sum, h| sum.hypot(h.norm()));
            if !whole.is_finite() {
                return Exit::Failed(FailureKind::NotFinite);
            }

            for (row, &(cosine, sine)) in self.rotations.iter().enumerate() {
                let (upper, lower) = (column[row], column[row + 1]);
                column[row] = cosine.conj() * upper + sine * lower;
                column[row + 1] = cosine * lower - sine * upper;
            }
            let diagonal = column[index].norm().hypot(below);
            if diagonal <= 4.0 * T::EPSILON * whole {
                return match index {
                    0 => Exit::Failed(FailureKind::Breakdown),
                    _ => Exit::Restart,
                };
            }
            let (cosine, sine) = (column[index] / diagonal, below / diagonal);
            column[index] = diagonal.into();
            self.rotations.push((cosine, sine));
            self.coefficients.push(cosine.conj() * remainder);
            remainder *= -sine;
            if let Some(exit) = system.step(remainder.abs()) {
                return exit;
            }
            if index + 1 < self.length {
                space.divide(next, below);
            }
        }
        Exit::Restart
    }
}
