//! An operator without its types: a sum of scaled terms.

use super::affine::Offset;
use super::custom::Custom;
use super::field::{Field, PerScalar};
use super::flux::Flux;
use super::symbol::Spectral;
use crate::error::{Error, Result};
use crate::kernel::memory::Pool;
use crate::lattice::grid::{Grid, Site};
use crate::stencil::Tap;
use num_complex::Complex64;
use std::sync::{Arc, OnceLock};

/// Terms that reach over an edge keep their own grid, and so their own boundary values.
#[derive(Clone)]
pub(crate) enum Node {
    Stencil(Arc<[Tap]>, Arc<Grid>),
    /// The transpose of that stencil's matrix, where it is not itself a stencil.
    Transposed(Arc<[Tap]>, Arc<Grid>),
    /// Multiplication by a real function.
    Diagonal(Arc<Field>),
    /// `-div(a grad)`.
    Flux(Arc<Flux>, Arc<Grid>),
    /// Multiplication of each mode.
    Spectral(Arc<Spectral>),
    /// `exp(tA)` of `generator`; `forcing` carries the generator's boundary values through the step.
    Evolution {
        step: Arc<Spectral>,
        forcing: Arc<Spectral>,
        generator: Arc<Expression>,
    },
    Custom(Arc<dyn Custom>),
    /// The first after the second.
    Product(Arc<Expression>, Arc<Expression>),
    /// The first, whose adjoint the user says is the second.
    Paired(Arc<Expression>, Arc<Expression>),
}

#[derive(Clone)]
pub(crate) struct Term {
    pub(crate) scale: Complex64,
    pub(crate) node: Node,
}

/// Immutable; what is derived from the terms is built at first use.
pub(crate) struct Expression {
    pub(crate) grid: Arc<Grid>,
    pub(crate) terms: Vec<Term>,
    pub(super) plans: PerScalar,
    pub(super) offset: OnceLock<Result<Offset>>,
    pub(super) temporaries: Pool,
}

impl Expression {
    pub(crate) fn new(grid: &Arc<Grid>, terms: Vec<Term>) -> Arc<Self> {
        Arc::new(Self {
            grid: Arc::clone(grid),
            terms,
            plans: PerScalar::default(),
            offset: OnceLock::new(),
            temporaries: Pool::default(),
        })
    }

    pub(crate) fn of(grid: &Arc<Grid>, node: Node) -> Arc<Self> {
        Self::new(
            grid,
            vec![Term {
                scale: Complex64::ONE,
                node,
            }],
        )
    }

    pub(crate) fn stencil(grid: &Arc<Grid>, taps: impl IntoIterator<Item = Tap>) -> Arc<Self> {
        Self::of(grid, Node::Stencil(merged(taps).into(), Arc::clone(grid)))
    }

    pub(crate) fn identity(grid: &Arc<Grid>) -> Arc<Self> {
        Self::stencil(
            grid,
            [Tap {
                offset: Site::default(),
                weight: Complex64::ONE,
            }],
        )
    }

    pub(crate) fn scaled(&self, factor: Complex64) -> Arc<Self> {
        let scaled = |term: &Term| Term {
            scale: term.scale * factor,
            node: term.node.clone(),
        };
        Self::new(&self.grid, self.terms.iter().map(scaled).collect())
    }

    pub(crate) fn plus(&self, other: &Self) -> Arc<Self> {
        Self::new(&self.grid, [&self.terms[..], &other.terms].concat())
    }

    /// The same operator with each grid replaced by one of the same cells and kinds of edge.
    pub(crate) fn regridded(&self, replace: &dyn Fn(&Arc<Grid>) -> Arc<Grid>) -> Arc<Self> {
        let term = |term: &Term| {
            let mut term = term.clone();
            match &mut term.node {
                Node::Stencil(_, grid) | Node::Transposed(_, grid) | Node::Flux(_, grid) => {
                    *grid = replace(grid)
                }
                Node::Evolution { generator, .. } => *generator = generator.regridded(replace),
                Node::Product(first, second) | Node::Paired(first, second) => {
                    (*first, *second) = (first.regridded(replace), second.regridded(replace));
                }
                Node::Diagonal(_) | Node::Spectral(_) | Node::Custom(_) => {}
            }
            term
        };
        Self::new(&replace(&self.grid), self.terms.iter().map(term).collect())
    }

    pub(crate) fn linear_part(&self) -> Arc<Self> {
        self.regridded(&|grid| Arc::new(grid.linear_part()))
    }

    /// The adjoint under the volume-weighted inner product. Boundary values are left in place.
    pub(crate) fn adjoint(&self) -> Result<Arc<Self>> {
        let conjugated = |taps: &[Tap]| {
            taps.iter()
                .map(|tap| Tap {
                    weight: tap.weight.conj(),
                    ..*tap
                })
                .collect::<Arc<[_]>>()
        };
        let term = |term: &Term| {
            let node = match &term.node {
                Node::Stencil(taps, grid) if transpose_is_stencil(taps, grid) => {
                    Node::Stencil(reversed(&conjugated(taps)).collect(), grid.clone())
                }
                Node::Stencil(taps, grid) => Node::Transposed(conjugated(taps), grid.clone()),
                Node::Transposed(taps, grid) => Node::Stencil(conjugated(taps), grid.clone()),
                Node::Diagonal(_) | Node::Flux(..) => term.node.clone(),
                Node::Spectral(step) | Node::Evolution { step, .. } => {
                    Node::Spectral(step.conjugated())
                }
                Node::Product(outer, inner) => Node::Product(inner.adjoint()?, outer.adjoint()?),
                Node::Paired(forward, adjoint) => Node::Paired(adjoint.clone(), forward.clone()),
                Node::Custom(_) => {
                    return Err(Error::invalid(
                        "operator",
                        "the adjoint of a closure is unknown; give it with `with_adjoint`",
                    ));
                }
            };
            Ok(Term {
                scale: term.scale.conj(),
                node,
            })
        };
        Ok(Self::new(
            &self.grid,
            self.terms.iter().map(term).collect::<Result<_>>()?,
        ))
    }
}

/// One tap per offset, in order of offset, without those of zero weight.
pub(crate) fn merged(taps: impl IntoIterator<Item = Tap>) -> Vec<Tap> {
    let mut weights = std::collections::BTreeMap::<Site, Complex64>::new();
    for tap in taps {
        *weights.entry(tap.offset).or_default() += tap.weight;
    }
    weights
        .into_iter()
        .filter(|(_, weight)| *weight != Complex64::ZERO)
        .map(|(offset, weight)| Tap { offset, weight })
        .collect()
}

pub(super) fn reversed(taps: &[Tap]) -> impl Iterator<Item = Tap> {
    taps.iter().rev().map(|tap| Tap {
        offset: tap.offset.map(|offset| -offset),
        ..*tap
    })
}

pub(super) fn radius(taps: &[Tap], axis: usize) -> isize {
    taps.iter()
        .map(|tap| tap.offset[axis].abs())
        .max()
        .unwrap_or(0)
}

/// Whether mirroring `axis` leaves these [`merged`] taps as they are, to rounding error.
pub(super) fn is_even(taps: &[Tap], axis: usize) -> bool {
    taps.iter().all(|tap| {
        let mut image = tap.offset;
        image[axis] = -image[axis];
        taps.binary_search_by_key(&image, |other| other.offset)
            .is_ok_and(|found| {
                (taps[found].weight - tap.weight).norm() <= 4.0 * f64::EPSILON * tap.weight.norm()
            })
    })
}

fn transpose_is_stencil(taps: &[Tap], grid: &Grid) -> bool {
    grid.axes.iter().enumerate().all(|(number, axis)| {
        let robin = axis.rules.iter().any(|rule| rule.extension.is_robin());
        !axis.has_mirror() || (is_even(taps, number) && (!robin || radius(taps, number) <= 1))
    })
}
