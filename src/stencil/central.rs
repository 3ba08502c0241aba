//! Central-difference weights, from exact fractions.

use crate::error::{Error, Result};
use num_rational::BigRational;
use num_traits::{FromPrimitive, One, ToPrimitive, Zero};

/// Bounds the work; rounding error swamps a difference of this order long before.
const MAX_ORDER: usize = 64;

/// The weights of `u(n - r) ..= u(n + r)` in the central difference for this `derivative` whose
/// error is of order `accuracy`, at unit spacing. Each is the exact fraction, rounded once.
///
/// ```
/// let weights = lattice_pde::stencil::central_weights(1, 4)?;
/// assert_eq!(weights, [1.0 / 12.0, -2.0 / 3.0, 0.0, 2.0 / 3.0, -1.0 / 12.0]);
/// # Ok::<(), lattice_pde::Error>(())
/// ```
///
/// # Errors
/// Unless `accuracy` is even and from 2 to 64, and `derivative` at most 64.
pub fn central_weights(derivative: usize, accuracy: usize) -> Result<Vec<f64>> {
    if !(2..=MAX_ORDER).contains(&accuracy) || accuracy % 2 == 1 {
        return Err(Error::invalid(
            "accuracy",
            format!("{accuracy} is not an even order from 2 to {MAX_ORDER}"),
        ));
    }
    match derivative {
        0 => Ok(vec![1.0]),
        1..=MAX_ORDER => Ok(on_radius(
            derivative,
            derivative.div_ceil(2) - 1 + accuracy / 2,
        )),
        _ => Err(Error::invalid(
            "derivative",
            format!("order {derivative} is above {MAX_ORDER}"),
        )),
    }
}

/// The weight of a node is the derivative at zero of its Lagrange polynomial.
pub(super) fn on_radius(derivative: usize, radius: usize) -> Vec<f64> {
    let whole = |value: i64| {
        BigRational::from_i64(value)
            .expect("an integer is a fraction")
            .to_integer()
    };
    let nodes = -(radius as i64)..=radius as i64;
    let weight = |node: i64| {
        let mut coefficients = vec![Zero::zero(); derivative + 1];
        coefficients[0] = (1..=derivative as i64).map(whole).product();
        let mut denominator = One::one();
        for other in nodes.clone().filter(|&other| other != node) {
            for power in (0..=derivative).rev() {
                let lower = power
                    .checked_sub(1)
                    .map_or(whole(0), |lower| Clone::clone(&coefficients[lower]));
                coefficients[power] = lower - whole(other) * &coefficients[power];
            }
            denominator = whole(node - other) * denominator;
        }
        BigRational::new(coefficients.swap_remove(derivative), denominator)
            .to_f64()
            .expect("a fraction is never NaN")
    };
    nodes.clone().map(weight).collect()
}
