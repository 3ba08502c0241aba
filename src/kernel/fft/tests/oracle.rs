//! The transforms by direct sums, straight from the definition of the modes.

use crate::kernel::modes::{Modes, Wall};
use num_complex::Complex64;
use std::f64::consts::PI;

/// Mode `k` at all `n` sites, normalized numerically.
pub(super) fn mode(modes: Modes, k: usize, n: usize) -> Vec<Complex64> {
    // The angle is a whole multiple of `π / period`, which lets phases be reduced exactly.
    let ghosts = modes
        .walls
        .iter()
        .flatten()
        .filter(|&&wall| wall == Wall::Ghost);
    let period = (2 * n + ghosts.count()) as i64;
    let multiple = (modes.angle(k, n) / PI * period as f64).round() as i64;
    let phase = |halves: usize| {
        let turns = (multiple * halves as i64 + 2 * period).rem_euclid(4 * period) - 2 * period;
        PI * turns as f64 / (2 * period) as f64
    };
    let at = |j: usize| match modes.walls {
        None => Complex64::cis(phase(2 * j)),
        Some([Wall::Even, _]) => phase(2 * j + 1).cos().into(),
        Some([Wall::Odd, _]) => phase(2 * j + 1).sin().into(),
        Some([Wall::Ghost, _]) => phase(2 * j + 2).sin().into(),
    };
    let values: Vec<Complex64> = (0..n).map(at).collect();
    let norm = sum(&values
        .iter()
        .map(|value| value.norm_sqr().into())
        .collect::<Vec<_>>())
    .re
    .sqrt();
    values.into_iter().map(|value| value / norm).collect()
}

/// Pairwise, so that the oracle is as accurate as what it checks.
pub(super) fn sum(terms: &[Complex64]) -> Complex64 {
    if terms.len() <= 32 {
        return terms.iter().sum();
    }
    let (low, high) = terms.split_at(terms.len() / 2);
    sum(low) + sum(high)
}

/// The matrices of all axes.
pub(super) struct Oracle {
    shape: Vec<usize>,
    matrices: Vec<Option<Vec<Vec<Complex64>>>>,
}

impl Oracle {
    pub(super) fn new(shape: &[usize], modes: &[Option<Modes>]) -> Self {
        let matrix = |modes, n| (0..n).map(|k| mode(modes, k, n)).collect();
        let matrices = shape
            .iter()
            .zip(modes)
            .map(|(&n, modes)| modes.map(|modes| matrix(modes, n)));
        Self {
            shape: shape.to_vec(),
            matrices: matrices.collect(),
        }
    }

    /// The whole spectrum of `values`, or the values of a whole spectrum.
    pub(super) fn transform(&self, values: &[Complex64], inverse: bool) -> Vec<Complex64> {
        let mut values = values.to_vec();
        for (axis, matrix) in self.matrices.iter().enumerate() {
            let Some(matrix) = matrix else { continue };
            let (n, inner) = (
                self.shape[axis],
                self.shape[axis + 1..].iter().product::<usize>(),
            );
            let entry = |flat: usize| {
                let to = flat / inner % n;
                let line = values[flat - to * inner..].iter().step_by(inner).take(n);
                let weight = |from: usize| {
                    if inverse {
                        matrix[from][to]
                    } else {
                        matrix[to][from].conj()
                    }
                };
                line.enumerate()
                    .map(|(from, value)| value * weight(from))
                    .sum()
            };
            values = (0..values.len()).map(entry).collect();
        }
        values
    }
}
