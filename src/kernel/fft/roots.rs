//! Roots of unity, accurate to the last bit or so at any length.

use crate::scalar::{Real, Scalar};
use num_complex::{Complex, Complex64};
use std::f64::consts::FRAC_PI_2;

/// `exp(-2πi turns / period)`. Whole quarter turns are taken out in integers.
pub(super) fn root<R: Real>(turns: usize, period: usize) -> Complex<R> {
    let (quarters, period) = (4 * (turns % period) as i64, period as i64);
    let quadrant = (quarters + period / 2) / period;
    let (sin, cos) =
        (FRAC_PI_2 * ((quarters - quadrant * period) as f64 / period as f64)).sin_cos();
    Complex::from_complex64(match quadrant % 4 {
        0 => Complex64::new(cos, -sin),
        1 => Complex64::new(-sin, -cos),
        2 => Complex64::new(-cos, sin),
        _ => Complex64::new(sin, cos),
    })
}

/// `exp(-πi index (index + shift) / length)`, the chirp of Bluestein's algorithm.
pub(super) fn chirp<R: Real>(index: usize, shift: isize, length: usize) -> Complex<R> {
    let turns = index as i128 * (index as i128 + shift as i128);
    root(turns.rem_euclid(2 * length as i128) as usize, 2 * length)
}

/// `root(offset + step * index, period)` for many indices, as a product from two short tables.
pub(super) struct Phases<R> {
    coarse: Vec<Complex<R>>,
    fine: Vec<Complex<R>>,
}

/// Indices that share a coarse factor.
pub(super) const FINE: usize = 1024;

impl<R: Real> Phases<R> {
    pub(super) fn new(count: usize, offset: usize, step: usize, period: usize) -> Self {
        let turns = |index: usize| (step as u128 * index as u128 % period as u128) as usize;
        let coarse = (0..count.div_ceil(FINE)).map(|block| root(turns(FINE * block), period));
        let fine = (0..count.min(FINE)).map(|index| root(offset + turns(index), period));
        Self {
            coarse: coarse.collect(),
            fine: fine.collect(),
        }
    }

    /// The phases from `start`, a multiple of [`FINE`], up to the next one.
    #[inline(always)]
    pub(super) fn block(&self, start: usize) -> impl Iterator<Item = Complex<R>> {
        let coarse = self.coarse[start / FINE];
        self.fine.iter().map(move |&fine| coarse * fine)
    }

    #[inline(always)]
    pub(super) fn at(&self, index: usize) -> Complex<R> {
        self.coarse[index / FINE] * self.fine[index % FINE]
    }
}
