//! The orthonormal FFT of one complex line.

use super::fill;
use crate::kernel::fft::Direction;
use crate::kernel::fft::lanes::{FourStep, Kernels, fast_length};
use crate::kernel::fft::roots::chirp;
use crate::kernel::memory::Pool;
use crate::kernel::simd::vectorized;
use crate::scalar::Real;
use bytemuck::{cast_slice, cast_slice_mut};
use num_complex::Complex;
use rustfft::{Fft, FftPlanner};
use std::sync::Arc;

/// From this length on, a line outgrows the cache that rustfft is fast in, and threads pay.
const LONG: usize = 1 << 14;

enum Algorithm<R: 'static> {
    Short([Arc<dyn Fft<R>>; 2]),
    Long(Box<FourStep<R>>),
    /// Bluestein's convolution, for a long line without useful factors.
    Chirped {
        padded: Box<ComplexFft<R>>,
        chirps: Vec<Complex<R>>,
        response: Vec<Complex<R>>,
    },
}

pub(super) struct ComplexFft<R: 'static> {
    algorithm: Algorithm<R>,
    scratch: Pool,
}

impl<R: Real> ComplexFft<R> {
    pub(super) fn new(n: usize, kernels: &'static Kernels<R>) -> Self {
        let algorithm = if n < crate::kernel::fft::knob(4, LONG) {
            let mut planner = FftPlanner::new();
            Algorithm::Short([planner.plan_fft_forward(n), planner.plan_fft_inverse(n)])
        } else if let Some(four_step) = FourStep::new(n, kernels) {
            Algorithm::Long(Box::new(four_step))
        } else {
            let size = fast_length(2 * n - 1);
            let padded = Box::new(Self::new(size, kernels));
            let chirps: Vec<Complex<R>> = (0..n).map(|j| chirp(j, 0, n)).collect();
            let mut response = vec![Complex::default(); size];
            for (lag, chirp) in chirps.iter().enumerate() {
                let value = chirp.conj() * R::of((size as f64 / n as f64).sqrt());
                (response[lag], response[(size - lag) % size]) = (value, value);
            }
            padded.run(Direction::Forward, None, &mut response);
            Algorithm::Chirped {
                padded,
                chirps,
                response,
            }
        };
        Self {
            algorithm,
            scratch: Pool::default(),
        }
    }

    /// In place if there is no source.
    pub(super) fn run(
        &self,
        direction: Direction,
        source: Option<&[Complex<R>]>,
        target: &mut [Complex<R>],
    ) {
        match &self.algorithm {
            Algorithm::Short(both) => {
                let fft = &both[direction as usize];
                let scale = R::of((1.0 / fft.len() as f64).sqrt());
                let reals: &mut [R] = cast_slice_mut(target);
                vectorized(
                    #[inline(always)]
                    |_| match source.map(cast_slice::<_, R>) {
                        Some(source) => reals
                            .iter_mut()
                            .zip(source)
                            .for_each(|(to, &from)| *to = from * scale),
                        None => reals.iter_mut().for_each(|value| *value *= scale),
                    },
                );
                let size = fft.get_inplace_scratch_len();
                self.scratch
                    .lend(size, |scratch| fft.process_with_scratch(target, scratch));
            }
            Algorithm::Long(four_step) => {
                four_step.run(direction, source.map(cast_slice), cast_slice_mut(target))
            }
            Algorithm::Chirped {
                padded,
                chirps,
                response,
            } => {
                let orient = |factor: Complex<R>| direction.pick(factor, factor.conj());
                self.scratch
                    .lend(2 * response.len(), |scratch: &mut [Complex<R>]| {
                        let (values, modes) = scratch.split_at_mut(response.len());
                        let source = source.unwrap_or(target);
                        fill(values, |j| {
                            source
                                .get(j)
                                .map_or_else(Complex::default, |&x| x * orient(chirps[j]))
                        });
                        padded.run(Direction::Forward, Some(values), modes);
                        fill(values, |k| modes[k] * orient(response[k]));
                        padded.run(Direction::Inverse, Some(values), modes);
                        fill(target, |k| modes[k] * orient(chirps[k]));
                    });
            }
        }
    }
}
