//! An operator's terms, sorted into diffusion and potential.

use crate::error::{Error, Result};
use crate::kernel::algebra;
use crate::lattice::grid::{Grid, Site};
use crate::operator::expression::{Expression, Node};
use crate::operator::field::Field;
use crate::operator::flux::Flux;
use crate::operator::symbol::Eigenvalue;
use crate::stencil::Tap;
use num_complex::Complex64;
use std::sync::Arc;

/// `factor` times a diffusion term on the edges of `grid`.
pub(super) struct Conductor {
    pub(super) factor: Complex64,
    pub(super) grid: Arc<Grid>,
    pub(super) faces: Faces,
}

pub(super) enum Faces {
    /// A conductance of 1 on every face across this axis.
    Across(usize),
    Flux(Arc<Flux>),
}

impl Conductor {
    /// The modulus of its largest conductance.
    pub(super) fn strength(&self) -> f64 {
        let largest = match &self.faces {
            Faces::Across(_) => 1.0,
            Faces::Flux(flux) => {
                let lists = flux
                    .links
                    .iter()
                    .map(|links| &links.values)
                    .chain(flux.edges.iter().flatten());
                lists.map(|list| algebra::max_modulus(list)).sum()
            }
        };
        self.factor.norm() * largest
    }

    /// The conductance from a site of one side's face to its ghost.
    pub(super) fn edge(&self, axis: usize, side: usize, place: usize) -> f64 {
        match &self.faces {
            Faces::Across(own) => f64::from(*own == axis),
            Faces::Flux(flux) => flux.edges[axis][side][place],
        }
    }
}

/// `constant + Σ factor field`.
#[derive(Clone, Default)]
pub(crate) struct Potential {
    pub(crate) constant: Complex64,
    pub(crate) fields: Vec<(Complex64, Arc<Field>)>,
}

impl Potential {
    #[inline]
    pub(crate) fn at(&self, site: usize) -> Complex64 {
        (self.fields.iter()).fold(self.constant, |sum, (factor, field)| {
            sum + factor * field.values[site]
        })
    }
}

#[derive(Default)]
pub(super) struct Terms {
    pub(super) conductors: Vec<Conductor>,
    pub(super) potential: Potential,
}

pub(super) fn unsuitable(reason: &str) -> Error {
    let takes = "multigrid takes sums of diffusion terms, second-order Laplacians, real shifts and real potentials";
    Error::invalid(
        "operator",
        format!("{takes}, but {reason}; `solve` takes any operator"),
    )
}

impl Terms {
    pub(super) fn add(&mut self, scale: Complex64, expression: &Expression) -> Result<()> {
        for term in &expression.terms {
            let factor = scale * term.scale;
            match &term.node {
                _ if factor == Complex64::ZERO => {}
                Node::Stencil(taps, grid) => self.add_stencil(factor, taps, grid)?,
                Node::Diagonal(field) => self.potential.fields.push((factor, Arc::clone(field))),
                Node::Flux(flux, grid) => self.conductors.push(Conductor {
                    factor,
                    grid: Arc::clone(grid),
                    faces: Faces::Flux(Arc::clone(flux)),
                }),
                Node::Paired(forward, _) => self.add(factor, forward)?,
                Node::Custom(_) => return Err(unsuitable("this has a closure")),
                Node::Product(..) => return Err(unsuitable("this has a product of operators")),
                Node::Transposed(..) => {
                    return Err(unsuitable("this has a stencil that is not symmetric"));
                }
                _ => return Err(unsuitable("this has a spectral term")),
            }
        }
        Ok(())
    }

    fn add_stencil(&mut self, factor: Complex64, taps: &[Tap], grid: &Arc<Grid>) -> Result<()> {
        for tap in taps.iter().filter(|tap| tap.offset != Site::default()) {
            let offset = &tap.offset[..grid.axes.len()];
            if offset.iter().map(|step| step.unsigned_abs()).sum::<usize>() > 1 {
                return Err(unsuitable(&format!(
                    "its stencil reaches past the nearest neighbours, to {offset:?}"
                )));
            }
            let mirrors = |other: &Tap| {
                other.offset == tap.offset.map(|step| -step)
                    && (other.weight - tap.weight).norm() <= 4.0 * f64::EPSILON * tap.weight.norm()
            };
            if !taps.iter().any(mirrors) {
                return Err(unsuitable(&format!(
                    "its stencil differs at {offset:?} and opposite"
                )));
            }
            if let Some(axis) = offset.iter().position(|&step| step == 1) {
                self.conductors.push(Conductor {
                    factor: -factor * tap.weight,
                    grid: Arc::clone(grid),
                    faces: Faces::Across(axis),
                });
            }
        }
        let total = Eigenvalue {
            value: taps.iter().map(|tap| tap.weight).sum(),
            size: taps.iter().map(|tap| tap.weight.l1_norm()).sum(),
        };
        self.potential.constant += factor * total.cleaned();
        Ok(())
    }
}
