//! The eigenvalues of an operator that a transform diagonalises.

use super::expression::{Expression, Node, is_even, merged, radius};
use super::field::PerScalar;
use crate::error::{Error, Result};
use crate::kernel::fft::{Multiplier, Plan};
use crate::kernel::memory;
use crate::kernel::modes::{Modes, Wall};
use crate::kernel::threads::{self, CHUNK};
use crate::lattice::grid::{Grid, Site};
use crate::scalar::{Real, Scalar};
use crate::stencil::Tap;
use crate::transform::shared_plan;
use num_complex::Complex64;
use std::sync::Arc;

/// An eigenvalue, and the size of the parts that were summed to get it. A value far below that
/// size is zero to rounding error, however large or small it is itself.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Eigenvalue {
    pub(crate) value: Complex64,
    pub(crate) size: f64,
}

/// How many roundings may separate a computed eigenvalue from the true one.
pub(crate) const ROUNDINGS: f64 = 16.0;

impl Eigenvalue {
    pub(crate) fn exact(value: Complex64) -> Self {
        Self {
            value,
            size: value.l1_norm(),
        }
    }

    fn add(&mut self, scale: Complex64, other: Self) {
        self.value += scale * other.value;
        self.size += scale.l1_norm() * other.size;
    }

    /// With each part that is only rounding error set to zero.
    pub(crate) fn cleaned(self) -> Complex64 {
        let clean = |part: f64| {
            if part.abs() <= ROUNDINGS * f64::EPSILON * self.size && part.is_finite() {
                0.0
            } else {
                part
            }
        };
        Complex64::new(clean(self.value.re), clean(self.value.im))
    }
}

type ModeFunction = dyn Fn(&Site) -> Eigenvalue + Send + Sync;

/// `constant + Σ axes[d][k_d] + Σ scale rest(k)`. Star stencils need no `rest`, and so no array
/// of the lattice's size.
#[derive(Clone)]
pub(crate) struct Symbol {
    pub(crate) grid: Arc<Grid>,
    pub(crate) modes: Arc<[Modes]>,
    pub(crate) constant: Eigenvalue,
    /// Empty for an axis that adds nothing.
    pub(crate) axes: Vec<Vec<Eigenvalue>>,
    pub(crate) rest: Vec<(Complex64, Arc<ModeFunction>)>,
}

impl Symbol {
    pub(crate) fn zero(grid: &Arc<Grid>, modes: &[Modes]) -> Self {
        Self {
            grid: Arc::clone(grid),
            modes: modes.into(),
            constant: Eigenvalue::default(),
            axes: vec![Vec::new(); modes.len()],
            rest: Vec::new(),
        }
    }

    /// Another symbol on the same modes.
    pub(crate) fn with_rule(
        &self,
        rule: impl Fn(&Site) -> Eigenvalue + Send + Sync + 'static,
    ) -> Self {
        Self {
            rest: vec![(Complex64::ONE, Arc::new(rule))],
            ..Self::zero(&self.grid, &self.modes)
        }
    }

    pub(crate) fn at(&self, mode: &Site) -> Eigenvalue {
        let mut sum = self.constant;
        for (along, &k) in self
            .axes
            .iter()
            .zip(mode)
            .filter(|(along, _)| !along.is_empty())
        {
            sum.value += along[k as usize].value;
            sum.size += along[k as usize].size;
        }
        self.rest
            .iter()
            .for_each(|(scale, rule)| sum.add(*scale, rule(mode)));
        sum
    }

    /// Fills `values` with `rule` of every mode, in row-major order.
    pub(crate) fn tabulate<V: Send>(&self, values: &mut [V], rule: impl Fn(&Site) -> V + Sync) {
        threads::for_each_chunk(values, CHUNK, &|start, chunk| {
            let mut mode = self.grid.site(start);
            for value in chunk {
                *value = rule(&mode);
                self.grid.advance(&mut mode);
            }
        });
    }

    fn add_along(&mut self, axis: usize, scale: Complex64, rule: impl Fn(usize) -> Eigenvalue) {
        self.axes[axis].resize(self.grid.shape[axis], Eigenvalue::default());
        self.axes[axis]
            .iter_mut()
            .enumerate()
            .for_each(|(k, sum)| sum.add(scale, rule(k)));
    }

    fn add(&mut self, scale: Complex64, other: &Self) {
        self.constant.add(scale, other.constant);
        for (axis, along) in other
            .axes
            .iter()
            .enumerate()
            .filter(|(_, along)| !along.is_empty())
        {
            self.add_along(axis, scale, |k| along[k]);
        }
        self.rest.extend(
            other
                .rest
                .iter()
                .map(|(own, rule)| (scale * own, Arc::clone(rule))),
        );
    }

    /// The factor that a step of `offset` sites puts on mode `k`, less 1. Keeping the 1 apart
    /// keeps the small eigenvalues of a difference stencil accurate.
    fn phase_less_one(modes: Modes, k: usize, n: usize, offset: isize) -> Complex64 {
        let (sine, cosine) = (0.5 * offset as f64 * modes.angle(k, n)).sin_cos();
        Complex64::new(
            -2.0 * sine * sine,
            if modes.is_periodic() {
                2.0 * sine * cosine
            } else {
                0.0
            },
        )
    }

    fn add_stencil(&mut self, scale: Complex64, taps: &[Tap]) {
        let total = Eigenvalue {
            value: taps.iter().map(|tap| tap.weight).sum(),
            size: taps.iter().map(|tap| tap.weight.l1_norm()).sum(),
        };
        self.constant.add(scale, Eigenvalue::exact(total.cleaned()));
        for &Tap { offset, weight } in taps {
            let phases = |axis: usize| {
                let (modes, n) = (self.modes[axis], self.grid.shape[axis]);
                (
                    axis,
                    (0..n)
                        .map(|k| Self::phase_less_one(modes, k, n, offset[axis]))
                        .collect::<Vec<_>>(),
                )
            };
            let crossed: Vec<_> = (0..self.modes.len())
                .filter(|&axis| offset[axis] != 0)
                .map(phases)
                .collect();
            match &crossed[..] {
                [] => {}
                [(axis, phases)] => {
                    self.add_along(*axis, scale * weight, |k| Eigenvalue::exact(phases[k]))
                }
                _ => {
                    let rule = move |mode: &Site| {
                        let each = crossed
                            .iter()
                            .map(|(axis, phases)| phases[mode[*axis] as usize]);
                        Eigenvalue::exact(each.fold(Complex64::ZERO, |a, b| a + b + a * b))
                    };
                    self.rest.push((scale * weight, Arc::new(rule)));
                }
            }
        }
    }
}

fn check_diagonalized(taps: &[Tap], modes: &[Modes]) -> Result<()> {
    if let Some(tap) = taps.iter().find(|tap| !tap.weight.is_finite()) {
        return Err(Error::invalid(
            "operator",
            format!(
                "the weight at offset {:?} is NaN or infinite",
                &tap.offset[..modes.len()]
            ),
        ));
    }
    for (axis, walls) in modes
        .iter()
        .enumerate()
        .filter_map(|(axis, modes)| Some((axis, modes.walls?)))
    {
        if !is_even(taps, axis) {
            return Err(Error::NotDiagonalized {
                axis,
                reason: UNEVEN,
            });
        }
        if walls.contains(&Wall::Ghost) && radius(taps, axis) > 1 {
            return Err(Error::NotDiagonalized {
                axis,
                reason: "a Zero or Fixed edge needs a stencil of radius 1",
            });
        }
    }
    Ok(())
}

const UNEVEN: &str = "an axis that is not periodic needs a stencil that is even along it";

impl Expression {
    pub(crate) fn symbol(&self, modes: &[Modes]) -> Result<Symbol> {
        let mut symbol = Symbol::zero(&self.grid, modes);
        // Odd parts of different terms may cancel, so the stencils are checked as one.
        let (mut direct, mut transposed) = (Vec::new(), Vec::new());
        for term in &self.terms {
            let scaled = |tap: &Tap| Tap {
                weight: tap.weight * term.scale,
                ..*tap
            };
            match &term.node {
                Node::Stencil(taps, _) => {
                    direct.extend(taps.iter().map(scaled));
                    symbol.add_stencil(term.scale, taps);
                }
                Node::Transposed(taps, _) => {
                    transposed.extend(taps.iter().map(scaled));
                    symbol.add_stencil(
                        term.scale,
                        &super::expression::reversed(taps).collect::<Vec<_>>(),
                    );
                }
                Node::Spectral(step) | Node::Evolution { step, .. } => {
                    symbol.add(term.scale, &step.symbol)
                }
                Node::Paired(forward, _) => symbol.add(term.scale, &forward.symbol(modes)?),
                Node::Product(outer, inner) => {
                    let (outer, inner) = (outer.symbol(modes)?, inner.symbol(modes)?);
                    let product = move |mode: &Site| {
                        let (a, b) = (outer.at(mode), inner.at(mode));
                        Eigenvalue {
                            value: a.value * b.value,
                            size: a.size * b.value.l1_norm() + b.size * a.value.l1_norm(),
                        }
                    };
                    symbol.rest.push((term.scale, Arc::new(product)));
                }
                Node::Diagonal(_) | Node::Flux(..) | Node::Custom(_) => {
                    return Err(Error::NotDiagonalized {
                        axis: 0,
                        reason: "its coefficients vary",
                    });
                }
            }
        }
        check_diagonalized(&merged(direct), modes)?;
        check_diagonalized(&merged(transposed), modes)?;
        Ok(symbol)
    }
}

/// Multiplication of each mode by a symbol, with tables built for each scalar that asks.
pub(crate) struct Spectral {
    pub(crate) symbol: Symbol,
    prepared: PerScalar,
}

impl Spectral {
    pub(crate) fn new(symbol: Symbol) -> Arc<Self> {
        Arc::new(Self {
            symbol,
            prepared: PerScalar::default(),
        })
    }

    pub(super) fn conjugated(&self) -> Arc<Self> {
        let original = self.symbol.clone();
        Self::new(self.symbol.with_rule(move |mode| {
            let eigenvalue = original.at(mode);
            Eigenvalue {
                value: eigenvalue.value.conj(),
                ..eigenvalue
            }
        }))
    }

    /// Overwrites `values` with the result for `source`, or for `values` themselves.
    pub(crate) fn apply<T: Scalar>(&self, source: Option<&[T]>, values: &mut [T]) {
        let Symbol { grid, modes, .. } = &self.symbol;
        let (plan, table): &(Arc<Plan<T>>, _) = self.prepared.get::<T, _>(|| {
            (
                shared_plan(&grid.shape, modes),
                table::<T::Real>(&self.symbol, &|mode| self.symbol.at(mode).cleaned()),
            )
        });
        plan.filter(source, values, table);
    }
}

/// The multiplier with the factor `rule(mode)` on the modes of `symbol`.
pub(crate) fn table<R: Real>(
    symbol: &Symbol,
    rule: &(dyn Fn(&Site) -> Complex64 + Sync),
) -> Multiplier<R> {
    use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
    let grid = &symbol.grid;
    let (mut re, is_complex) = (memory::zeros(grid.size), AtomicBool::new(false));
    symbol.tabulate(&mut re, |mode| {
        let factor = rule(mode);
        if factor.im != 0.0 && !is_complex.load(Relaxed) {
            is_complex.store(true, Relaxed);
        }
        R::of(factor.re)
    });
    let im = is_complex.into_inner().then(|| {
        let mut im = memory::zeros(grid.size);
        symbol.tabulate(&mut im, |mode| R::of(rule(mode).im));
        im
    });
    let even_along = |values: &[R], axis: usize| {
        let (n, stride) = (grid.shape[axis], grid.stride(axis));
        let close = |(a, b): (&R, &R)| {
            (a.as_f64() - b.as_f64()).abs() <= 4.0 * R::EPSILON * a.as_f64().abs()
        };
        values.chunks(n * stride).all(|slab| {
            (1..n.div_ceil(2)).all(|k| {
                slab[k * stride..][..stride]
                    .iter()
                    .zip(&slab[(n - k) * stride..])
                    .all(close)
            })
        })
    };
    let mut periodic = (0..grid.shape.len()).filter(|&axis| symbol.modes[axis].is_periodic());
    let even = periodic
        .all(|axis| even_along(&re, axis) && im.as_deref().is_none_or(|im| even_along(im, axis)));
    Multiplier::Table { re, im, even }
}
