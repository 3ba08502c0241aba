//! The operators that others on a mask are built from.

use super::{Mask, MaskedOperator, Wall};
use crate::error::{Error, Result};
use crate::function::LatticeFunction;
use crate::kernel::memory;
use crate::lattice::grid::Grid;
use crate::operator::expression::{Expression, Node};
use crate::operator::field::Field;
use crate::operator::flux::Flux;
use crate::operator::{Constant, LatticeOperator, Variable};
use crate::scalar::{Real, Scalar};
use crate::solve::domain::Domain;
use std::sync::Arc;

/// For each active cell, its conductance to the walls over its volume.
fn wall_leaks(domain: &Domain, a: &(dyn Fn(usize) -> f64 + Sync)) -> Vec<f64> {
    let grid: &Grid = &domain.grid;
    let mut leaks = memory::zeros(grid.size);
    for flat in (0..domain.size()).map(|node| domain.site(node)) {
        let site = grid.site(flat);
        for (number, axis) in grid.axes.iter().enumerate() {
            for (side, step) in [-1, 1].into_iter().enumerate() {
                let (index, mut beyond) = (site[number] as usize, site);
                beyond[number] = (site[number] + step).rem_euclid(axis.len as isize);
                let is_inner =
                    axis.is_periodic() || axis.side_beyond(site[number] + step).is_none();
                if is_inner && domain.node(grid.flat(&beyond)).is_none() {
                    leaks[flat] += a(flat) * axis.area(index + side)
                        / axis.measure(index)
                        / (0.5 * axis.width(index));
                }
            }
        }
    }
    leaks
}

/// `-div(a grad)`, which asks for `a` at active sites alone.
fn diffusion(domain: &Domain, wall: Wall, a: &(dyn Fn(usize) -> f64 + Sync)) -> Arc<Expression> {
    let grid = &domain.grid;
    // Inactive cells are insulators, so no link reaches them.
    let flux = Flux::new(grid, |site| domain.node(site).map_or(0.0, |_| a(site)));
    let inner = Expression::of(grid, Node::Flux(Arc::new(flux), Arc::clone(grid)));
    match wall {
        Wall::ZeroFlux => inner,
        Wall::ZeroValue => inner.plus(&Expression::of(
            grid,
            Node::Diagonal(Arc::new(Field::new(wall_leaks(domain, a)))),
        )),
    }
}

impl<const D: usize, B, G> MaskedOperator<D, B, Constant, G> {
    /// The identity.
    pub fn identity(mask: &Mask<D, B, G>) -> Self {
        Self::new(mask, LatticeOperator::identity(&mask.lattice))
    }

    /// The second-order Laplacian.
    pub fn laplacian(mask: &Mask<D, B, G>) -> Self {
        let expression = diffusion(&mask.domain, mask.wall, &|_| 1.0);
        Self::new(
            mask,
            -LatticeOperator::from_expression(&mask.lattice, expression),
        )
    }
}

impl<const D: usize, B, R: Real, G> MaskedOperator<D, B, Variable<R>, G> {
    /// `-div(a grad)`, as [`LatticeOperator::diffusion`]. Values of `a` outside the mask, and its
    /// boundary, play no part.
    ///
    /// # Errors
    /// If `a` is on a lattice of another shape or box, or is not positive and finite at an active
    /// site, which is named.
    pub fn diffusion<C>(mask: &Mask<D, B, G>, a: &LatticeFunction<R, D, C, G>) -> Result<Self> {
        let (domain, values) = (&mask.domain, a.as_slice());
        domain.grid.check_same_cells(&a.lattice().grid)?;
        let a = |site: usize| values[site].as_f64();
        let mut sites = (0..domain.size()).map(|node| domain.site(node));
        if let Some(site) = sites.find(|&site| !(a(site) > 0.0 && a(site).is_finite())) {
            return Err(Error::NotPositive {
                what: "conductivity",
                site: domain.grid.site_name(site),
                value: a(site),
            });
        }
        Ok(Self::new(
            mask,
            LatticeOperator::from_expression(&mask.lattice, diffusion(domain, mask.wall, &a)),
        ))
    }
}

impl<const D: usize, B, T: Scalar, G> MaskedOperator<D, B, Variable<T>, G> {
    /// Multiplication by a function, such as a potential. Its values outside the mask, and its
    /// boundary, play no part.
    ///
    /// # Errors
    /// If it is on a lattice of another shape or box.
    pub fn multiplication<C>(
        mask: &Mask<D, B, G>,
        function: &LatticeFunction<T, D, C, G>,
    ) -> Result<Self> {
        let mut values = memory::try_zeros(&mask.lattice.shape())?;
        mask.domain
            .scatter(mask.gather(function)?.as_slice(), &mut values);
        Ok(Self::new(
            mask,
            LatticeOperator::multiplication(&LatticeFunction::from_parts(&mask.lattice, values)),
        ))
    }
}
