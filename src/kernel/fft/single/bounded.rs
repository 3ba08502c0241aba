//! The orthonormal cosine and sine transforms of one real line.

use super::complex::ComplexFft;
use super::fill;
use super::real::RealFft;
use crate::kernel::fft::lanes::Kernels;
use crate::kernel::fft::roots::Phases;
use crate::kernel::fft::{Direction, borrowed};
use crate::kernel::memory::Pool;
use crate::kernel::modes::Wall;
use crate::scalar::Real;
use bytemuck::cast_slice_mut;
use num_complex::Complex;
use rustdct::{TransformType2And3, TransformType4};
use std::f64::consts::{FRAC_1_SQRT_2, SQRT_2};
use std::sync::Arc;

/// Up to this length rustdct is as fast as an FFT of half the length with its extra passes.
const SHORT: usize = 64;

/// Always in double precision, so that rustdct is compiled once.
enum Dct {
    Two(Arc<dyn TransformType2And3<f64>>),
    Four(Arc<dyn TransformType4<f64>>),
}

impl Dct {
    fn length_and_scratch(&self) -> (usize, usize) {
        match self {
            Self::Two(dct) => (dct.len(), dct.get_scratch_len()),
            Self::Four(dct) => (dct.len(), dct.get_scratch_len()),
        }
    }

    fn room(&self) -> usize {
        let (n, scratch) = self.length_and_scratch();
        n + scratch
    }

    fn run<'a>(
        &self,
        direction: Direction,
        value: impl Fn(usize) -> f64 + Sync,
        room: &'a mut [f64],
    ) -> &'a [f64] {
        let (line, scratch) = room.split_at_mut(self.length_and_scratch().0);
        let scale = (2.0 / line.len() as f64).sqrt();
        fill(line, |index| value(index) * scale);
        match (self, direction) {
            (Self::Two(dct), Direction::Forward) => {
                dct.process_dct2_with_scratch(line, scratch);
                line[0] *= FRAC_1_SQRT_2;
            }
            (Self::Two(dct), Direction::Inverse) => {
                line[0] *= SQRT_2;
                dct.process_dct3_with_scratch(line, scratch);
            }
            (Self::Four(dct), _) => dct.process_dct4_with_scratch(line, scratch),
        }
        line
    }
}

enum Algorithm<R: 'static> {
    ByRustdct(Dct),
    /// DCT-II of even length, as a real FFT of the even sites up and the odd sites down.
    Reordered(RealFft<R>, Phases<R>),
    /// DCT-IV of even length, as a complex FFT of half of it between two sets of phases.
    Folded(ComplexFft<R>, [Phases<R>; 2]),
    /// A sine transform with a ghost wall, as a real FFT over one whole period.
    Padded(RealFft<R>, Phases<R>, usize),
}

pub(super) struct Bounded<R: 'static> {
    algorithm: Algorithm<R>,
    /// Negating the odd sites and reversing the modes exchanges even and odd walls.
    flipped: bool,
    scratch: Pool,
}

impl<R: Real> Bounded<R> {
    pub(super) fn new(walls: [Wall; 2], n: usize, kernels: &'static Kernels<R>) -> Self {
        let ghosts = walls.iter().filter(|&&wall| wall == Wall::Ghost).count();
        let by_rustdct = n <= SHORT || n % 2 == 1;
        let algorithm = match (ghosts, walls[0] == walls[1], by_rustdct) {
            (0, true, true) => Algorithm::ByRustdct(Dct::Two(borrowed::dct2(n))),
            (0, false, true) => Algorithm::ByRustdct(Dct::Four(borrowed::dct4(n))),
            (0, true, false) => {
                Algorithm::Reordered(RealFft::new(n, kernels), Phases::new(n, 0, 1, 4 * n))
            }
            (0, false, false) => {
                let phases = [1, 0].map(|offset| Phases::new(n / 2, offset, 4, 8 * n));
                Algorithm::Folded(ComplexFft::new(n / 2, kernels), phases)
            }
            _ => {
                let (period, halves) =
                    (2 * n + ghosts, if walls[0] == Wall::Ghost { 2 } else { 1 });
                let phases = Phases::new(n, halves, halves, 2 * period);
                Algorithm::Padded(RealFft::new(period, kernels), phases, period)
            }
        };
        let flipped = match ghosts {
            0 => walls[0] == Wall::Odd,
            _ => walls.contains(&Wall::Even),
        };
        Self {
            algorithm,
            flipped,
            scratch: Pool::default(),
        }
    }

    /// In place if there is no source.
    pub(super) fn run(&self, direction: Direction, source: Option<&[R]>, target: &mut [R]) {
        let size = match &self.algorithm {
            Algorithm::ByRustdct(dct) => dct.room() * size_of::<f64>() / size_of::<R>(),
            Algorithm::Reordered(..) | Algorithm::Folded(..) => 2 * target.len() + 2,
            Algorithm::Padded(_, _, period) => period + 2 * (period / 2 + 1),
        };
        self.scratch.lend(size, |scratch| match direction {
            Direction::Forward => self.forward(source, target, scratch),
            Direction::Inverse => self.inverse(source, target, scratch),
        });
    }

    /// The sign of each site, and the mode that stands in for each mode.
    fn flip(&self, n: usize) -> (impl Fn(usize) -> R + Sync, impl Fn(usize) -> usize + Sync) {
        let flipped = self.flipped;
        let signs = [R::one(), if flipped { -R::one() } else { R::one() }];
        (
            move |j: usize| signs[j % 2],
            move |k| if flipped { n - 1 - k } else { k },
        )
    }

    fn forward(&self, source: Option<&[R]>, target: &mut [R], scratch: &mut [R]) {
        let (n, values) = (target.len(), source.unwrap_or(target));
        let (sign, mode) = self.flip(n);
        let site = |j: usize| values[j] * sign(j);
        match &self.algorithm {
            Algorithm::ByRustdct(dct) => {
                let line = dct.run(
                    Direction::Forward,
                    |j| site(j).as_f64(),
                    cast_slice_mut(scratch),
                );
                fill(target, |k| R::of(line[mode(k)]));
            }
            Algorithm::Reordered(fft, phases) => {
                let (line, half) = split(scratch, n);
                fill(line, |m| {
                    site(if 2 * m < n { 2 * m } else { 2 * (n - m) - 1 })
                });
                fft.forward(line, half);
                fill(target, |k| {
                    let k = mode(k);
                    let sum = if 2 * k <= n {
                        half[k]
                    } else {
                        half[n - k].conj()
                    };
                    (sum * phases.at(k)).re * R::of(SQRT_2)
                });
                target[mode(0)] = half[0].re;
            }
            Algorithm::Folded(fft, phases) => {
                let (line, sums) = split(&mut scratch[..2 * n], n);
                fold(site, fft, &phases[0], cast_slice_mut(line), sums);
                fill(target, |k| unfold(sums, &phases[1], mode(k)));
            }
            &Algorithm::Padded(ref fft, ref phases, period) => {
                let (line, half) = split(scratch, period);
                fill(line, |j| if j < n { site(j) } else { R::zero() });
                fft.forward(line, half);
                fill(target, |k| {
                    (half[mode(k) + 1] * phases.at(mode(k))).im * R::of(-2.0)
                });
            }
        }
    }

    fn inverse(&self, source: Option<&[R]>, target: &mut [R], scratch: &mut [R]) {
        let (n, modes) = (target.len(), source.unwrap_or(target));
        let (sign, mode) = self.flip(n);
        let coefficient = |k: usize| modes[mode(k)];
        match &self.algorithm {
            Algorithm::ByRustdct(dct) => {
                let line = dct.run(
                    Direction::Inverse,
                    |k| coefficient(k).as_f64(),
                    cast_slice_mut(scratch),
                );
                fill(target, |j| R::of(line[j]) * sign(j));
            }
            Algorithm::Reordered(fft, phases) => {
                let (line, half) = split(scratch, n);
                half[0] = Complex::from(coefficient(0));
                fill(&mut half[1..], |k| {
                    let pair = Complex::new(coefficient(k + 1), coefficient(n - 1 - k));
                    (pair * phases.at(k + 1)).conj() * R::of(FRAC_1_SQRT_2)
                });
                fft.inverse(half, line);
                fill(target, |j| {
                    line[if j % 2 == 0 { j / 2 } else { n - 1 - j / 2 }] * sign(j)
                });
            }
            Algorithm::Folded(fft, phases) => {
                let (line, sums) = split(&mut scratch[..2 * n], n);
                fold(coefficient, fft, &phases[0], cast_slice_mut(line), sums);
                fill(target, |j| unfold(sums, &phases[1], j) * sign(j));
            }
            &Algorithm::Padded(ref fft, ref phases, period) => {
                let (line, half) = split(scratch, period);
                (half[0], half[period / 2]) = Default::default();
                fill(&mut half[1..=n], |k| {
                    let Complex { re, im } = phases.at(k) * -coefficient(k);
                    Complex::new(im, re)
                });
                fft.inverse(half, line);
                fill(target, |j| line[j] * sign(j));
            }
        }
    }
}

/// `length` reals from the back, and complex numbers from the front, which is aligned.
fn split<R: Real>(scratch: &mut [R], length: usize) -> (&mut [R], &mut [Complex<R>]) {
    let (front, back) = scratch.split_at_mut(scratch.len() - length);
    (back, cast_slice_mut(front))
}

fn fold<R: Real>(
    value: impl Fn(usize) -> R + Sync,
    fft: &ComplexFft<R>,
    phases: &Phases<R>,
    folded: &mut [Complex<R>],
    sums: &mut [Complex<R>],
) {
    let n = 2 * folded.len();
    fill(folded, |m| {
        Complex::new(value(2 * m), value(n - 1 - 2 * m)) * phases.at(m)
    });
    fft.run(Direction::Forward, Some(folded), sums);
}

#[inline(always)]
fn unfold<R: Real>(sums: &[Complex<R>], phases: &Phases<R>, k: usize) -> R {
    let (up, down) = (k / 2, sums.len() - 1 - k / 2);
    match k % 2 {
        0 => (sums[up] * phases.at(up)).re,
        _ => -(sums[down] * phases.at(down)).im,
    }
}
