//! What boundary values add to an operator's result.

use super::expression::{Expression, Node};
use super::flux::{Flux, face_site};
use crate::error::{Error, Result};
use crate::kernel::memory;
use crate::lattice::grid::Grid;
use crate::scalar::{Real, Scalar};
use crate::stencil::Tap;
use num_complex::Complex64;

/// The operator applied to zero, as values to add at sites. A site may come more than once.
#[derive(Debug, Default)]
pub(crate) struct Offset {
    sites: Vec<usize>,
    re: Vec<f64>,
    /// Ends after the last that is not zero.
    im: Vec<f64>,
    /// The largest real or imaginary part, with NaN counted as infinite.
    largest: f64,
}

impl Offset {
    pub(crate) fn is_zero(&self) -> bool {
        self.sites.is_empty()
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (usize, Complex64)> {
        let im = self.im.iter().copied().chain(std::iter::repeat(0.0));
        self.sites.iter().copied().zip(
            self.re
                .iter()
                .zip(im)
                .map(|(&re, im)| Complex64::new(re, im)),
        )
    }

    /// Fails if a value would overflow in the precision of `R`.
    pub(crate) fn check_range<R: Real>(&self) -> Result<()> {
        if R::of(self.largest).is_finite() {
            return Ok(());
        }
        let (largest, precision) = (self.largest, std::any::type_name::<R>());
        let reason = format!(
            "its values times the operator's weights reach {largest:e}, out of the range of {precision}"
        );
        Err(Error::invalid("boundary", reason))
    }

    /// Adds `sign` times the offset to `values`.
    pub(crate) fn add_to<T: Scalar>(&self, sign: f64, values: &mut [T]) {
        self.iter()
            .for_each(|(site, value)| values[site] += T::from_complex64(value * sign));
    }

    fn push(&mut self, site: usize, value: Complex64) {
        if value == Complex64::ZERO {
            return;
        }
        self.largest = match value.is_finite() {
            true => self.largest.max(value.re.abs()).max(value.im.abs()),
            false => f64::INFINITY,
        };
        if value.im != 0.0 {
            self.im.resize(self.sites.len(), 0.0);
            self.im.push(value.im);
        }
        self.sites.push(site);
        self.re.push(value.re);
    }

    fn push_stencil(&mut self, scale: Complex64, taps: &[Tap], grid: &Grid) -> Result<()> {
        let mut outcome = Ok(());
        for tap in taps {
            grid.for_each_crossing(&tap.offset, &mut |site, ghost| {
                if outcome.is_ok() {
                    outcome = grid
                        .ghost(ghost)
                        .map(|ghost| self.push(site, scale * tap.weight * ghost.constant));
                }
            });
        }
        outcome
    }

    fn push_flux(&mut self, scale: Complex64, flux: &Flux, grid: &Grid) -> Result<()> {
        for (axis, sides) in flux.edges.iter().enumerate() {
            for (side, conductances) in sides.iter().enumerate() {
                for (place, conductance) in conductances.iter().enumerate() {
                    let site = face_site(grid, axis, side, place);
                    let mut ghost = grid.site(site);
                    ghost[axis] += [-1, 1][side];
                    self.push(
                        site,
                        -scale
                            * conductance
                            * flux.inverse_volume(site)
                            * grid.ghost(ghost)?.constant,
                    );
                }
            }
        }
        Ok(())
    }

    fn push_all(&mut self, scale: Complex64, other: &Self) {
        other
            .iter()
            .for_each(|(site, value)| self.push(site, scale * value));
    }

    /// Adds a linear map of another expression's offset.
    fn push_mapped(
        &mut self,
        scale: Complex64,
        inner: &Expression,
        map: impl FnOnce(&[Complex64], &mut [Complex64]),
    ) -> Result<()> {
        let offset = inner.offset()?;
        if !offset.is_zero() {
            let (mut dense, mut mapped) = (
                memory::try_zeros(&inner.grid.shape)?,
                memory::try_zeros(&inner.grid.shape)?,
            );
            offset.add_to(1.0, &mut dense);
            map(&dense, &mut mapped);
            mapped
                .iter()
                .enumerate()
                .for_each(|(site, value)| self.push(site, scale * value));
        }
        Ok(())
    }
}

/// Robin edges are walked even without values, to find a rule that has no solution.
fn needs_walk(grid: &Grid) -> bool {
    !grid.is_homogeneous()
        || grid
            .axes
            .iter()
            .flat_map(|axis| &axis.rules)
            .any(|rule| rule.extension.is_robin())
}

impl Expression {
    /// The constant term, or what is wrong with the boundary values.
    pub(crate) fn offset(&self) -> Result<&Offset> {
        // Built outside the lock: a product waits on rayon, which may run a task that asks again.
        if self.offset.get().is_none() {
            let _ = self.offset.set(self.build_offset());
        }
        self.offset
            .get()
            .expect("it was just set")
            .as_ref()
            .map_err(Clone::clone)
    }

    fn build_offset(&self) -> Result<Offset> {
        let mut offset = Offset::default();
        for term in &self.terms {
            match &term.node {
                Node::Stencil(taps, grid) if needs_walk(grid) => {
                    offset.push_stencil(term.scale, taps, grid)?
                }
                Node::Flux(flux, grid) if needs_walk(grid) => {
                    offset.push_flux(term.scale, flux, grid)?
                }
                Node::Evolution {
                    forcing, generator, ..
                } => {
                    offset.push_mapped(term.scale, generator, |x, y| forcing.apply(Some(x), y))?;
                }
                Node::Product(outer, inner) => {
                    offset.push_all(term.scale, outer.offset()?);
                    offset.push_mapped(term.scale, inner, |x, y| outer.matvec(x, y))?;
                }
                Node::Paired(forward, _) => offset.push_all(term.scale, forward.offset()?),
                _ => {}
            }
        }
        offset.check_range::<f64>()?;
        Ok(offset)
    }
}
