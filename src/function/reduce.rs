//! Sums, norms and integrals. None depends on the thread count.

use super::{LatticeFunction, Operand};
use crate::error::Result;
use crate::kernel::algebra;
use crate::lattice::grid::Site;
use crate::scalar::Scalar;

impl<T: Scalar, const D: usize, B, G> LatticeFunction<T, D, B, G> {
    /// `Σ u` over the sites.
    pub fn sum(&self) -> T {
        T::from_complex64(algebra::sum(&self.values))
    }

    /// `Σ conj(u) v` over the sites.
    ///
    /// # Errors
    /// If the lattices differ in shape or box.
    pub fn dot(&self, v: &impl Operand<T, D, B, G>) -> Result<T> {
        Ok(T::from_complex64(algebra::dot(
            &self.values,
            v.values_on(&self.lattice.grid)?,
        )))
    }

    /// `sqrt(Σ |u|²)` over the sites, which transforms preserve.
    pub fn norm(&self) -> T::Real {
        T::Real::of(algebra::norm(&self.values))
    }

    /// The largest `|u|`, or NaN if any value is.
    pub fn max_norm(&self) -> T::Real {
        T::Real::of(algebra::max_modulus(&self.values))
    }

    /// `∫ u dV` by the midpoint rule.
    pub fn integral(&self) -> T {
        T::from_complex64(self.lattice.grid.integral(&self.values))
    }

    /// `∫ u dV` over the volume of the box.
    pub fn mean(&self) -> T {
        let grid = &self.lattice.grid;
        // Equal volumes cancel, and may be too large or small to multiply by.
        T::from_complex64(match grid.is_uniform() {
            true => algebra::sum(&self.values) / grid.size as f64,
            false => grid.integral(&self.values) / grid.total_volume(),
        })
    }

    /// `∫ conj(u) v dV`, under which flux-form operators are symmetric in every geometry.
    ///
    /// # Errors
    /// If the lattices differ in shape or box.
    pub fn inner_product(&self, v: &impl Operand<T, D, B, G>) -> Result<T> {
        let grid = &self.lattice.grid;
        Ok(T::from_complex64(
            grid.inner_product(&self.values, v.values_on(grid)?),
        ))
    }

    /// `sqrt(∫ |u|² dV)`.
    pub fn l2_norm(&self) -> T::Real {
        let (grid, u) = (&self.lattice.grid, &self.values);
        T::Real::of(match grid.volumes() {
            Some(volumes) => {
                algebra::root_of_squares(u, grid.inner_product(u, u).re, |i| volumes[i])
            }
            None => algebra::norm(u) * grid.volume_at(&Site::default()).sqrt(),
        })
    }
}
