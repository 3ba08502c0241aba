//! The orthonormal DCT-II and DCT-IV of one line of even length, by an FFT of half that length.
//!
//! With `flipped` they are the DST-II and DST-IV: the odd sites are negated and the modes reversed.
//! Modes come in pairs `(Re t, -Im t)`, so the reversal is a factor `i` in the phases and a sign.

use super::complex::ComplexFft;
use super::loops::{for_blocks, for_mirrored_blocks};
use super::real::RealFft;
use crate::kernel::fft::Direction;
use crate::kernel::fft::lanes::Kernels;
use crate::kernel::fft::roots::Phases;
use crate::scalar::Real;
use bytemuck::{cast_slice, cast_slice_mut};
use num_complex::Complex;
use std::f64::consts::{FRAC_1_SQRT_2, SQRT_2};

/// A real FFT of the even sites up and the odd sites down.
pub(super) struct Dct2<R: 'static> {
    fft: RealFft<R>,
    /// From mode 1 on.
    phases: Phases<R>,
    flipped: bool,
}

impl<R: Real> Dct2<R> {
    pub(super) fn new(n: usize, flipped: bool, kernels: &'static Kernels<R>) -> Self {
        let turn = if flipped { 3 * n } else { 0 };
        Self {
            fft: RealFft::new(n, kernels),
            phases: Phases::new(n / 2, 1 + turn, 1, 4 * n),
            flipped,
        }
    }

    /// The sign of the odd sites, the position of the unpaired mode, and that of the others.
    fn layout(&self, n: usize) -> (R, usize, std::ops::Range<usize>) {
        if self.flipped {
            (-R::one(), n - 1, 0..n - 1)
        } else {
            (R::one(), 0, 1..n)
        }
    }

    /// `scratch` holds `2 n + 2` reals.
    pub(super) fn forward(&self, source: Option<&[R]>, target: &mut [R], scratch: &mut [R]) {
        let n = target.len();
        let (line, half) = scratch.split_at_mut(n);
        let half: &mut [Complex<R>] = cast_slice_mut(half);
        let (sign, unpaired, paired) = self.layout(n);
        let sites: &[[R; 2]] = cast_slice(source.unwrap_or(target));
        for_mirrored_blocks(
            line,
            #[inline(always)]
            move |start, low, high| {
                for ((low, high), pair) in low
                    .iter_mut()
                    .zip(high.iter_mut().rev())
                    .zip(&sites[start..])
                {
                    (*low, *high) = (pair[0], pair[1] * sign);
                }
            },
        );
        self.fft.forward(line, half);
        let (half, scale) = (&*half, R::of(SQRT_2));
        (target[unpaired], target[paired.start + n / 2 - 1]) = (half[0].re, half[n / 2].re);
        for_mirrored_blocks(
            &mut target[paired],
            #[inline(always)]
            move |start, low, high| {
                let sums = half[start + 1..].iter().zip(self.phases.block(start));
                for ((low, high), (sum, phase)) in
                    low.iter_mut().zip(high.iter_mut().rev()).zip(sums)
                {
                    let Complex { re, im } = sum * phase;
                    (*low, *high) = (re * scale, im * -(scale * sign));
                }
            },
        );
    }

    pub(super) fn inverse(&self, source: Option<&[R]>, target: &mut [R], scratch: &mut [R]) {
        let (n, modes) = (target.len(), source.unwrap_or(target));
        let (line, half) = scratch.split_at_mut(n);
        let half: &mut [Complex<R>] = cast_slice_mut(half);
        let (sign, unpaired, paired) = self.layout(n);
        let (paired, scale) = (&modes[paired], R::of(FRAC_1_SQRT_2));
        (half[0], half[n / 2]) = (
            Complex::from(modes[unpaired]),
            Complex::from(paired[n / 2 - 1]),
        );
        for_blocks(
            &mut half[1..n / 2],
            #[inline(always)]
            move |start, sums| {
                let pairs = paired[start..]
                    .iter()
                    .zip(paired[..n - 1 - start].iter().rev());
                for (sum, ((&low, &high), phase)) in
                    sums.iter_mut().zip(pairs.zip(self.phases.block(start)))
                {
                    *sum = (Complex::new(low * scale, high * (scale * sign)) * phase).conj();
                }
            },
        );
        self.fft.inverse(half, line);
        let line = &*line;
        for_blocks(
            cast_slice_mut::<R, [R; 2]>(target),
            #[inline(always)]
            move |start, sites| {
                let pairs = line[start..].iter().zip(line[..n - start].iter().rev());
                for (site, (&even, &odd)) in sites.iter_mut().zip(pairs) {
                    *site = [even, odd * sign];
                }
            },
        );
    }
}

/// A complex FFT of the even sites up plus `i` times the odd sites down, between phases.
pub(super) struct Dct4<R: 'static> {
    fft: ComplexFft<R>,
    before: Phases<R>,
    /// For the sums going up, and going down.
    after: [Phases<R>; 2],
    sign: R,
}

impl<R: Real> Dct4<R> {
    pub(super) fn new(n: usize, flipped: bool, kernels: &'static Kernels<R>) -> Self {
        let (half, period, turn) = (n / 2, 2 * n, if flipped { 3 * n / 2 } else { 0 });
        let steps = [(turn, 1), (turn + half - 1, period - 1)];
        Self {
            fft: ComplexFft::new(half, kernels),
            before: Phases::new(half, 1, 4, 4 * period),
            after: steps.map(|(offset, step)| Phases::new(half, offset, step, period)),
            sign: if flipped { -R::one() } else { R::one() },
        }
    }

    /// The transform is its own inverse. `scratch` holds at least `2 n` reals.
    pub(super) fn run(&self, source: Option<&[R]>, target: &mut [R], scratch: &mut [R]) {
        let (half, sign) = (target.len() / 2, self.sign);
        let (folded, sums) =
            cast_slice_mut::<R, Complex<R>>(scratch)[..2 * half].split_at_mut(half);
        let sites: &[[R; 2]] = cast_slice(source.unwrap_or(target));
        for_blocks(
            folded,
            #[inline(always)]
            move |start, folded| {
                let pairs = sites[start..]
                    .iter()
                    .zip(sites[..half - start].iter().rev());
                for (value, ((up, down), phase)) in
                    folded.iter_mut().zip(pairs.zip(self.before.block(start)))
                {
                    *value = Complex::new(up[0], down[1] * sign) * phase;
                }
            },
        );
        self.fft.run(Direction::Forward, Some(folded), sums);
        let sums = &*sums;
        for_blocks(
            cast_slice_mut::<R, [R; 2]>(target),
            #[inline(always)]
            move |start, modes| {
                let up = sums[start..].iter().zip(self.after[0].block(start));
                let down = sums[..half - start]
                    .iter()
                    .rev()
                    .zip(self.after[1].block(start));
                for (pair, (up, down)) in modes.iter_mut().zip(up.zip(down)) {
                    *pair = [(up.0 * up.1).re, (down.0 * down.1).im * -sign];
                }
            },
        );
    }
}
