//! What a few products with noise reveal about an operator.

use super::problem::Problem;
use crate::error::Result;
use crate::kernel::algebra;
use crate::operator::expression::{Expression, Node};
use crate::scalar::Scalar;
use num_complex::{Complex32, Complex64};
use std::any::TypeId;
use std::hash::{DefaultHasher, Hash, Hasher};

/// A fixed pseudo-random number from -1 to 1.
fn noise(seed: usize, index: usize) -> f64 {
    let mut hasher = DefaultHasher::new();
    (seed, index).hash(&mut hasher);
    hasher.finish() as i64 as f64 / i64::MAX as f64
}

/// The precision of the least precise closure.
fn epsilon(expression: &Expression) -> f64 {
    let of = |node: &Node| match node {
        Node::Custom(map)
            if [TypeId::of::<f32>(), TypeId::of::<Complex32>()].contains(&map.scalar()) =>
        {
            f32::EPSILON.into()
        }
        Node::Product(first, second) | Node::Paired(first, second) => {
            epsilon(first).max(epsilon(second))
        }
        _ => f64::EPSILON,
    };
    expression
        .terms
        .iter()
        .map(|term| of(&term.node))
        .fold(f64::EPSILON, f64::max)
}

pub(super) struct Probe {
    pub(super) is_hermitian: bool,
    /// Whether the operator sends constants to zero.
    pub(super) floats: bool,
    /// Whether its adjoint does, so that every image has zero mean.
    pub(super) conserves: bool,
}

impl Probe {
    pub(super) fn of(problem: &Problem) -> Result<Self> {
        let size = problem.domain.size();
        let random = |seed| -> Vec<_> {
            (0..size)
                .map(|node| Complex64::new(noise(seed, node), noise(seed + 1, node)))
                .collect()
        };
        let (x, y, ones) = (random(0), random(2), vec![Complex64::ONE; size]);
        let (of_x, of_y, of_ones) = (
            problem.image(&x)?,
            problem.image(&y)?,
            problem.image(&ones)?,
        );
        let rounding =
            16.0 * epsilon(&problem.expression) * problem.norm(&of_x).max(problem.norm(&of_y));
        // Rounding errors of either sign add up like a random walk.
        let in_product = 4.0 * rounding * problem.norm(&ones) / (size as f64).sqrt();
        Ok(Self {
            is_hermitian: (problem.dot(&y, &of_x) - problem.dot(&of_y, &x)).norm() <= in_product,
            floats: problem.norm(&of_ones) <= rounding,
            conserves: problem.dot(&ones, &of_x).norm() <= in_product,
        })
    }
}

/// About the norm of the residual that rounding `x` to its precision leaves.
pub(super) fn rounding_residual<T: Scalar>(problem: &Problem, x: &[T]) -> Result<f64> {
    let mut errors: Vec<T> = (0..x.len()).map(|node| T::of(noise(0, node))).collect();
    algebra::zip_update(&mut errors, x, |error, x| error * x);
    Ok(T::EPSILON.max(epsilon(&problem.expression)) * problem.norm(&problem.image(&errors)?))
}
