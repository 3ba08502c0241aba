//! Operators given by their eigenvalues: symbols, and functions of an operator.

use super::LatticeOperator;
use super::expression::{Expression, Node};
use super::kind::{Constant, ConstantCoefficients};
use super::symbol::{Eigenvalue, Spectral, Symbol};
use crate::boundary::{Antisymmetric, Edges, Periodic, Symmetric, Zero, for_each_tuple};
use crate::error::{Error, Result};
use crate::kernel::{algebra, memory};
use crate::lattice::grid::Site;
use crate::lattice::{EqualCells, Lattice};
use crate::stencil::Weight;
use crate::transform::Transformable;
use num_complex::Complex64;
use std::sync::Arc;

/// A boundary made only of Periodic, Symmetric, Antisymmetric and Zero.
#[diagnostic::on_unimplemented(
    message = "a spectral operator cannot honour the values or the Robin rule of `{Self}`",
    note = "use Periodic, Symmetric, Antisymmetric or Zero edges, or finite differences"
)]
pub trait WithoutValues: crate::boundary::sealed::Sealed {}
impl WithoutValues for Periodic {}
impl WithoutValues for Symmetric {}
impl WithoutValues for Antisymmetric {}
impl WithoutValues for Zero {}
impl<Low: WithoutValues, High: WithoutValues> WithoutValues for Edges<Low, High> {}
macro_rules! tuple {
    ($dimension:literal: $($axis:ident $index:tt),+) => {
        impl<$($axis: WithoutValues),+> WithoutValues for ($($axis,)+) {}
    };
}
for_each_tuple!(tuple);

impl Symbol {
    fn values(&self, rule: impl Fn(&Site) -> Complex64 + Sync) -> Result<Vec<Complex64>> {
        let mut values = memory::try_zeros(&self.grid.shape)?;
        self.tabulate(&mut values, rule);
        Ok(values)
    }

    /// A symbol on the same modes with these values, or `Err` of the first that is not finite.
    fn with_values(&self, what: &'static str, values: Vec<Complex64>) -> Result<Self> {
        if let Some(flat) = algebra::first_non_finite(&values) {
            return Err(Error::invalid(
                what,
                format!(
                    "it is NaN or infinite for mode {:?}",
                    self.grid.site_name(flat)
                ),
            ));
        }
        let (grid, modes) = (Arc::clone(&self.grid), Arc::clone(&self.modes));
        Ok(self.with_rule(move |mode| {
            // The parts of a user's formula are hidden. |k dG/dk| estimates their size.
            let flat = grid.flat(mode);
            let slope = |axis: usize| {
                let (k, n, stride) = (mode[axis] as usize, grid.shape[axis], grid.stride(axis));
                let negative = modes[axis].is_periodic() && 2 * k > n;
                let (count, nearer) = if negative {
                    (n - k, (k + 1) % n)
                } else {
                    (k, k.saturating_sub(1))
                };
                count as f64
                    * (values[flat] - values[flat - k * stride + nearer * stride]).l1_norm()
            };
            Eigenvalue {
                value: values[flat],
                size: values[flat].l1_norm() + (0..modes.len()).map(slope).sum::<f64>(),
            }
        }))
    }

    /// The first mode for which `test` holds.
    fn find(&self, test: impl Fn(&Site) -> bool) -> Option<usize> {
        let mut mode = Site::default();
        (0..self.grid.size).find(|_| {
            let found = test(&mode);
            self.grid.advance(&mut mode);
            found
        })
    }
}

impl<const D: usize, B> LatticeOperator<D, B> {
    /// The Laplacian with the continuum's eigenvalues `-k²`, exact for smooth functions.
    pub fn spectral_laplacian(lattice: &Lattice<D, B>) -> Self
    where
        B: WithoutValues + Transformable<D>,
    {
        let mut symbol = Symbol::zero(&lattice.grid, &B::MODES);
        for (number, axis) in lattice.grid.axes.iter().enumerate() {
            let wave_number = |k| B::MODES[number].angle(k, axis.len) / axis.spacing();
            symbol.axes[number] = (0..axis.len)
                .map(|k| Eigenvalue::exact((-wave_number(k).powi(2)).into()))
                .collect();
        }
        Self::from_node(lattice, Node::Spectral(Spectral::new(symbol)))
    }
}

impl<const D: usize, B, W: Weight> LatticeOperator<D, B, Constant<W>> {
    /// Multiplies the mode of wave vector `k` by `symbol(k)`.
    ///
    /// The Nyquist mode of a periodic axis stands for both `k` and `-k`, and takes their mean.
    ///
    /// ```
    /// use lattice_pde::prelude::*;
    ///
    /// let lattice = Lattice::new([32, 32])?;
    /// let blur = LatticeOperator::from_symbol(&lattice, |[p, q]| (-1e-3 * (p * p + q * q)).exp())?;
    /// # Ok::<(), lattice_pde::Error>(())
    /// ```
    ///
    /// # Errors
    /// If a value is not finite, or a real symbol changes under `k → -k` on the periodic axes.
    /// Such an operator is complex: return `Complex64` for it.
    pub fn from_symbol(
        lattice: &Lattice<D, B>,
        symbol: impl Fn([f64; D]) -> W + Sync,
    ) -> Result<Self>
    where
        B: WithoutValues + Transformable<D>,
    {
        let (shape, spacing, grid) = (lattice.shape(), lattice.spacing(), &lattice.grid);
        let zero = Symbol::zero(grid, &B::MODES);
        let values = zero.values(|mode| {
            let k: [f64; D] = std::array::from_fn(|axis| {
                B::MODES[axis].angle(mode[axis] as usize, shape[axis]) / spacing[axis]
            });
            let is_nyquist = |axis: &usize| {
                B::MODES[*axis].is_periodic() && 2 * mode[*axis] as usize == shape[*axis]
            };
            let nyquist: usize = (0..D).filter(is_nyquist).map(|axis| 1 << axis).sum();
            let aliases = (0..=nyquist).filter(|signs| signs & !nyquist == 0);
            let alias = |signs: usize| {
                symbol(std::array::from_fn(|axis| {
                    if signs >> axis & 1 == 1 {
                        -k[axis]
                    } else {
                        k[axis]
                    }
                }))
            };
            aliases
                .map(|signs| alias(signs).to_complex64())
                .sum::<Complex64>()
                / f64::from(1 << nyquist.count_ones())
        })?;
        let table = zero.with_values("symbol", values)?;
        if !W::IS_COMPLEX {
            let odd = table.find(|mode| {
                let mut opposite = *mode;
                (0..D)
                    .filter(|&axis| B::MODES[axis].is_periodic())
                    .for_each(|axis| {
                        opposite[axis] = (-mode[axis]).rem_euclid(shape[axis] as isize)
                    });
                let (here, there) = (table.at(mode), table.at(&opposite));
                (here.value - there.value).l1_norm() > 1e-12 * (here.size + there.size)
            });
            if let Some(flat) = odd {
                let reason = format!(
                    "it differs at k and -k for mode {:?}, so the operator is complex; return Complex64",
                    grid.site_name(flat)
                );
                return Err(Error::invalid("symbol", reason));
            }
        }
        Ok(Self::from_node(
            lattice,
            Node::Spectral(Spectral::new(table)),
        ))
    }
}

/// `(exp(z) - 1) / z`, accurate near zero.
fn exp_slope(z: Complex64) -> Complex64 {
    if z.l1_norm() < 1e-8 {
        return 1.0 + 0.5 * z;
    }
    let half_sine = (0.5 * z.im).sin();
    Complex64::new(
        z.re.exp_m1() * z.im.cos() - 2.0 * half_sine * half_sine,
        z.re.exp() * z.im.sin(),
    ) / z
}

impl<const D: usize, B, K, G> LatticeOperator<D, B, K, G> {
    /// `exp(t A)`: the exact step of `du/dt = A u` over the time `t`, boundary values included.
    /// An imaginary `t` gives a free Schrödinger step.
    ///
    /// ```
    /// use lattice_pde::prelude::*;
    ///
    /// let rod = Lattice::new([16])?.with_boundary(Dirichlet(3.0));
    /// let long_step = LatticeOperator::laplacian(&rod).exp(10.0)?;
    /// let u: LatticeFunction<f64, 1, _> = long_step.apply(&LatticeFunction::zeros(&rod))?;
    /// assert!((u[[5]] - 3.0).abs() < 1e-12);
    /// # Ok::<(), lattice_pde::Error>(())
    /// ```
    ///
    /// # Errors
    /// If `t` is not finite, the transform does not diagonalise the operator, or a mode overflows.
    pub fn exp<W: Weight>(&self, t: W) -> Result<LatticeOperator<D, B, K::Times<W>, G>>
    where
        B: Transformable<D>,
        K: ConstantCoefficients,
        G: EqualCells,
    {
        if !t.is_finite() {
            return Err(Error::invalid("time", format!("{t} is not finite")));
        }
        let (symbol, t) = (self.expression.symbol(&B::MODES)?, t.to_complex64());
        let step = symbol.with_values(
            "exponential",
            symbol.values(|mode| (t * symbol.at(mode).cleaned()).exp())?,
        )?;
        let forcing = step
            .with_rule(move |mode| Eigenvalue::exact(t * exp_slope(t * symbol.at(mode).cleaned())));
        let node = Node::Evolution {
            step: Spectral::new(step),
            forcing: Spectral::new(forcing),
            generator: Arc::clone(&self.expression),
        };
        Ok(LatticeOperator::from_node(&self.lattice, node))
    }

    /// `A` to a real power, such as the fractional Laplacian `(-Δ)^s`. A negative power leaves
    /// out a constant mode of eigenvalue zero.
    ///
    /// # Errors
    /// If the power is not finite; for a fractional one, if an eigenvalue is negative; for a
    /// negative one, if an eigenvalue is zero; and as for
    /// [`map_eigenvalues`](Self::map_eigenvalues), except that eigenvalues may be complex.
    pub fn powf(&self, power: f64) -> Result<Self>
    where
        B: Transformable<D>,
        K: ConstantCoefficients,
        G: EqualCells,
    {
        if !power.is_finite() {
            return Err(Error::invalid("power", format!("{power} is not finite")));
        }
        let symbol = linear_symbol(&self.expression, &B::MODES)?;
        let is_negative = |value: Complex64| value.re < 0.0 && value.im == 0.0;
        if let Some(flat) =
            symbol.find(|mode| power.fract() != 0.0 && is_negative(symbol.at(mode).cleaned()))
        {
            let value = symbol.at(&symbol.grid.site(flat)).value.re;
            let reason = format!(
                "the eigenvalue {value} is negative and has no power {power}; for a Laplacian, scale by -1 first"
            );
            return Err(Error::invalid("operator", reason));
        }
        let has_constant = B::MODES.iter().all(|modes| modes.has_constant());
        let values = symbol.values(|mode| match symbol.at(mode).cleaned() {
            Complex64::ZERO if power < 0.0 && has_constant && *mode == Site::default() => {
                Complex64::ZERO
            }
            value if value.im == 0.0 => value.re.powf(power).into(),
            value => value.powf(power),
        })?;
        Ok(Self::from_node(
            &self.lattice,
            Node::Spectral(Spectral::new(symbol.with_values("power", values)?)),
        ))
    }

    /// `f(A)`: the operator with the same modes and the eigenvalues `f(λ)`.
    ///
    /// # Errors
    /// If the transform does not diagonalise the operator, it has boundary values, an eigenvalue
    /// is not real, or a result is not finite.
    pub fn map_eigenvalues<W: Weight>(
        &self,
        f: impl Fn(f64) -> W + Sync,
    ) -> Result<LatticeOperator<D, B, K::Times<W>, G>>
    where
        B: Transformable<D>,
        K: ConstantCoefficients,
        G: EqualCells,
    {
        let symbol = linear_symbol(&self.expression, &B::MODES)?;
        if let Some(flat) = symbol.find(|mode| symbol.at(mode).cleaned().im != 0.0) {
            return Err(Error::invalid(
                "operator",
                format!(
                    "the eigenvalue of mode {:?} is not real",
                    symbol.grid.site_name(flat)
                ),
            ));
        }
        let values = symbol.values(|mode| f(symbol.at(mode).cleaned().re).to_complex64())?;
        let node = Node::Spectral(Spectral::new(
            symbol.with_values("function of the operator", values)?,
        ));
        Ok(LatticeOperator::from_node(&self.lattice, node))
    }
}

fn linear_symbol(expression: &Expression, modes: &[crate::kernel::modes::Modes]) -> Result<Symbol> {
    if !expression.offset()?.is_zero() {
        return Err(Error::invalid(
            "operator",
            "a function of it would drop its boundary values; take `linear_part()` first",
        ));
    }
    expression.symbol(modes)
}
