//! The answer of a Helmholtz solve.

use crate::acoustics::domain::Domain;
use crate::acoustics::sinc::{Footprint, footprint};
use crate::solve::Report;
use crate::{Lattice, LatticeFunction, Real, Result, Scalar};
use num_complex::{Complex, Complex64};
use std::marker::PhantomData;

/// The complex pressure that one source makes at one frequency.
#[derive(Clone)]
pub struct Wavefield<T, const D: usize> {
    pub(super) lattice: Lattice<D>,
    pub(super) domain: Domain,
    /// On the whole domain, since the window of a point near an edge reaches into the layer.
    pub(super) values: Vec<Complex64>,
    pub(super) report: Report,
    pub(super) precision: PhantomData<T>,
}

impl<T: Real, const D: usize> Wavefield<T, D> {
    /// A copy of the pressure in the model.
    pub fn pressure(&self) -> LatticeFunction<Complex<T>, D> {
        LatticeFunction::from_index(&self.lattice, |index| {
            Complex::from_complex64(self.values[self.domain.flat_index(self.domain.site_of(index))])
        })
    }

    /// The pressure at any point of the model.
    ///
    /// # Errors
    /// [`Error::OutsideBox`](crate::Error::OutsideBox).
    pub fn pressure_at(&self, position: [f64; D]) -> Result<Complex<T>> {
        let shares = footprint("receiver", &self.domain, &position, |site| {
            self.domain.flat_index(site)
        })?;
        Ok(Complex::from_complex64(self.sample(&shares)))
    }

    /// What the solve cost, and its true relative residual. The direct method counts only its
    /// corrections as iterations, and seldom needs any.
    pub fn report(&self) -> Report {
        self.report
    }

    pub(super) fn sample(&self, footprint: &Footprint) -> Complex64 {
        footprint
            .iter()
            .map(|&(flat, share)| share * self.values[flat])
            .sum()
    }
}

impl<T, const D: usize> std::fmt::Debug for Wavefield<T, D> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Wavefield")
            .field("lattice", &self.lattice)
            .field("report", &self.report)
            .finish_non_exhaustive()
    }
}
