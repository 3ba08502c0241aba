//! What an expression cannot do, found before it gives a wrong answer.

use super::expression::{Expression, Node};
use super::field::Field;
use crate::error::{Error, Result};
use crate::scalar::Real;

impl Expression {
    /// Fails if a term would ignore boundary values.
    pub(super) fn check_takes_values(&self) -> Result<()> {
        self.terms.iter().try_for_each(|term| match &term.node {
            Node::Spectral(_) | Node::Transposed(..) => Err(Error::invalid(
                "boundary",
                "a power, function or adjoint of an operator has no place for boundary values",
            )),
            Node::Evolution { generator, .. } | Node::Paired(generator, _) => {
                generator.check_takes_values()
            }
            Node::Product(outer, inner) => {
                outer.check_takes_values().and(inner.check_takes_values())
            }
            _ => Ok(()),
        })
    }

    /// Fails if the boundary values are invalid, or if rounding to `R` would ruin them, a stencil or
    /// a flux.
    pub(crate) fn check_range<R: Real>(&self) -> Result<()> {
        self.check_weights::<R>()?;
        self.offset()?.check_range::<R>()
    }

    fn check_weights<R: Real>(&self) -> Result<()> {
        let (mut largest, mut only_weights) = (0.0_f64, true);
        for term in &self.terms {
            match &term.node {
                Node::Stencil(taps, _) | Node::Transposed(taps, _) => {
                    let sizes = taps.iter().map(|tap| (term.scale * tap.weight).l1_norm());
                    largest = sizes.fold(largest, |a, b| if b > a || b.is_nan() { b } else { a });
                    continue;
                }
                Node::Flux(flux, _) => {
                    // Each factor is rounded by itself.
                    let link = flux.links.iter().map(Field::largest).fold(0.0, f64::max);
                    let per_volume = flux.inverse_volumes.as_ref().map_or(1.0, Field::largest);
                    let factors = [term.scale.l1_norm(), link, per_volume];
                    if !factors.contains(&0.0) {
                        factors
                            .into_iter()
                            .try_for_each(|factor| check_weight::<R>(factor, true))?;
                        largest = largest.max(factors.into_iter().product());
                    }
                    continue;
                }
                Node::Product(outer, inner) => {
                    outer.check_weights::<R>()?;
                    inner.check_weights::<R>()?;
                }
                Node::Paired(forward, _) => forward.check_weights::<R>()?,
                _ => {}
            }
            only_weights = false;
        }
        // Beside a term of another kind, a stencil that vanishes may well be negligible.
        check_weight::<R>(largest, only_weights)
    }
}

/// Fails if `largest` overflows in `R`, or underflows where that `matters`.
fn check_weight<R: Real>(largest: f64, matters: bool) -> Result<()> {
    let vanishes = matters && largest > 0.0 && !R::of(largest.recip()).is_finite();
    if R::of(largest).is_finite() && !vanishes {
        return Ok(());
    }
    let precision = std::any::type_name::<R>();
    let reason = format!("its largest weight, {largest:e}, is out of the range of {precision}");
    Err(Error::invalid("operator", reason))
}
