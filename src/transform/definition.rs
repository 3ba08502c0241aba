//! A spectrum's formula, kept to be evaluated later.

use super::{Spectrum, Transformable};
use crate::boundary::BoundaryFor;
use crate::lattice::Lattice;
use crate::scalar::Scalar;
use crate::scalar::flag::Flag;
use std::sync::Arc;

type Formula<C, const D: usize> = dyn Fn([isize; D], [f64; D]) -> C + Send + Sync;

/// A formula `g(q)` or `G(k)` for coefficients of type `C`, to be evaluated on any lattice.
///
/// ```
/// use lattice_pde::prelude::*;
/// use lattice_pde::transform::SpectralDefinition;
///
/// let lowest = SpectralDefinition::from_dual_index(|[q]| if q == 0 { 2.0 } else { 0.0 });
/// let flat = lowest.evaluate::<f64, _>(&Lattice::new([4])?.with_boundary(Symmetric)).inverse();
/// assert!((flat[[3]] - 1.0).abs() < 1e-15);
/// # Ok::<(), lattice_pde::Error>(())
/// ```
#[derive(Clone)]
pub struct SpectralDefinition<C, const D: usize>(Arc<Formula<C, D>>);

impl<C: Scalar, const D: usize> SpectralDefinition<C, D> {
    /// Keeps `g(q)`.
    #[doc(alias = "def_g")]
    pub fn from_dual_index(g: impl Fn([isize; D]) -> C + Send + Sync + 'static) -> Self {
        Self(Arc::new(move |q, _| g(q)))
    }

    /// Keeps `G(k)`.
    #[doc(alias = "def_G")]
    pub fn from_wave_vector(g: impl Fn([f64; D]) -> C + Send + Sync + 'static) -> Self {
        Self(Arc::new(move |_, k| g(k)))
    }

    /// The spectrum of a function of `T` on a lattice. `C` must be that spectrum's
    /// [`Coefficient`](super::Coefficient).
    pub fn evaluate<T: Scalar, B>(&self, lattice: &Lattice<D, B>) -> Spectrum<T, D, B>
    where
        B: BoundaryFor<D, T> + Transformable<D, AnyPeriodic: Flag<Complexify<T> = C>>,
    {
        Spectrum::blank(lattice).filled(&*self.0)
    }
}

impl<C, const D: usize> std::fmt::Debug for SpectralDefinition<C, D> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("SpectralDefinition(..)")
    }
}
