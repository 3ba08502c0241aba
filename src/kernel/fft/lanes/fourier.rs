//! The unnormalized FFT of one tile, in place, at any length.
//!
//! Frequencies are counted in half steps: frequency `u` is `Σ v[m] exp(-πi m u / length)`. The
//! results stay in whatever order the algorithm leaves them, and the caller's tables follow.

use super::butterfly::{self, Blocks, MAX_RADIX};
use super::kernels::{FIXED_RADICES, Kernels, StageKernel};
use super::prefetch::Stream;
use crate::kernel::fft::Direction;
use crate::kernel::fft::roots::{chirp, root};
use crate::scalar::{Real, Scalar};
use num_complex::{Complex, Complex64};

/// Blocks of at most this size go through all their stages while they are in the first cache.
const NEAR_BYTES: usize = 32 << 10;

/// The radices of `length`, largest first because the first stage needs no twiddles.
fn radices(mut length: usize) -> Option<Vec<usize>> {
    let twos = length.trailing_zeros() as usize;
    length >>= twos;
    let mut radices = vec![8; twos / 3];
    match twos % 3 {
        1 if radices.pop().is_some() => radices.extend([4, 4]),
        1 => radices.push(2),
        2 => radices.push(4),
        _ => {}
    }
    for prime in (3..=MAX_RADIX).step_by(2) {
        while length.is_multiple_of(prime) {
            radices.push(prime);
            length /= prime;
        }
    }
    radices.sort_by(|a, b| b.cmp(a));
    (length == 1).then_some(radices)
}

/// Roughly the cycles that a transform with these radices takes.
fn cost(radices: &[usize]) -> f64 {
    let per_slot = radices.iter().map(|&radix| match radix {
        ..=8 => 2.0 + 0.2 * radix as f64,
        _ => 4.0 + 0.55 * radix as f64,
    });
    per_slot.sum::<f64>() * radices.iter().product::<usize>() as f64
}

/// The radices of the fastest length of at least `least`.
fn padded_radices(least: usize) -> Vec<usize> {
    let mut candidates = Vec::new();
    for odd in [
        1, 3, 5, 7, 9, 15, 21, 25, 27, 35, 45, 49, 63, 75, 105, 125, 175, 245,
    ] {
        candidates.extend(radices(odd * least.div_ceil(odd).next_power_of_two()));
    }
    let fastest = candidates
        .into_iter()
        .min_by(|a, b| cost(a).total_cmp(&cost(b)));
    fastest.expect("a power of two is a candidate")
}

/// A length of at least `least` that transforms fast.
pub(in super::super) fn fast_length(least: usize) -> usize {
    padded_radices(least).iter().product()
}

struct Stage<R> {
    radix: usize,
    span: usize,
    twiddles: Vec<Complex<R>>,
    roots: Vec<Complex<R>>,
    kernel: [StageKernel<R>; 2],
}

/// What to do on the way down to single slots, at the bottom, and on the way back.
#[derive(Clone, Copy)]
enum Route<'a, R> {
    Down,
    Up,
    Convolve(&'a [Complex<R>], Direction),
}

/// Cooley and Tukey's algorithm.
struct Stages<R: 'static> {
    kernels: &'static Kernels<R>,
    length: usize,
    shifted: bool,
    stages: Vec<Stage<R>>,
}

impl<R: Real> Stages<R> {
    /// Also gives the slot of each frequency, at index `frequency / 2`.
    fn new(radices: &[usize], shifted: bool, kernels: &'static Kernels<R>) -> (Self, Vec<usize>) {
        let length: usize = radices.iter().product();
        let (mut lowest, mut stages) = (vec![usize::from(shifted)], Vec::new());
        for &radix in radices {
            let (span, gap) = (length / lowest.len() / radix, 2 * lowest.len());
            let twiddles = |&u| (1..radix).map(move |j| root(j * span * u, 2 * length));
            let index = FIXED_RADICES.iter().position(|&fixed| fixed == radix);
            stages.push(Stage {
                radix,
                span,
                twiddles: lowest.iter().flat_map(twiddles).collect(),
                roots: butterfly::roots(radix),
                kernel: kernels.stages[index.unwrap_or(FIXED_RADICES.len())],
            });
            let split = |&u| (0..radix).map(move |j| u + j * gap);
            lowest = lowest.iter().flat_map(split).collect();
        }
        let mut slots = vec![0; length];
        for (slot, frequency) in lowest.into_iter().enumerate() {
            slots[frequency / 2] = slot;
        }
        (
            Self {
                kernels,
                length,
                shifted,
                stages,
            },
            slots,
        )
    }

    /// Runs the stages from `depth` on over block `block` of that depth, which starts at `tile`.
    unsafe fn descend(
        &self,
        tile: *mut R,
        depth: usize,
        block: usize,
        route: Route<R>,
        stream: &Stream,
    ) {
        let slot = 2 * self.kernels.lanes;
        let stages = &self.stages[depth..];
        let size = stages.first().map_or(1, |stage| stage.radix * stage.span);
        let is_near = size * slot * size_of::<R>() <= NEAR_BYTES;
        let here = if is_near { stages } else { &stages[..1] };
        let run = |stage: &Stage<R>, count: usize, direction: Direction| {
            let per_block = count * (stage.radix - 1);
            let blocks = Blocks {
                radix: stage.radix,
                span: stage.span,
                twiddles: &stage.twiddles[block * per_block..][..per_block],
                plain_first: block == 0 && !self.shifted,
                roots: &stage.roots,
                stream,
            };
            // SAFETY: `count` blocks of this stage make up the caller's block.
            unsafe { stage.kernel[direction as usize](tile, &blocks) }
        };
        let mut count = 1;
        if !matches!(route, Route::Up) {
            for stage in here {
                run(stage, count, Direction::Forward);
                count *= stage.radix;
            }
        }
        if !is_near {
            let Stage { radix, span, .. } = stages[0];
            for part in 0..radix {
                // SAFETY: each part is inside the caller's block.
                unsafe {
                    self.descend(
                        tile.add(part * span * slot),
                        depth + 1,
                        block * radix + part,
                        route,
                        stream,
                    )
                };
            }
        } else if let Route::Convolve(factors, direction) = route {
            // SAFETY: the block has `size` slots.
            unsafe {
                self.kernels.weigh[direction as usize](tile, &factors[block * size..][..size])
            };
        }
        if !matches!(route, Route::Down) {
            for (index, stage) in here.iter().enumerate().rev() {
                let count = here[..index].iter().map(|stage| stage.radix).product();
                run(stage, count, Direction::Inverse);
            }
        }
    }
}

/// Bluestein's algorithm: a chirp, a convolution, and another chirp.
struct Chirps<R> {
    before: Vec<Complex<R>>,
    response: Vec<Complex<R>>,
    after: Vec<Complex<R>>,
}

pub(super) struct Fourier<R: 'static> {
    stages: Stages<R>,
    chirps: Option<Chirps<R>>,
}

impl<R: Real> Fourier<R> {
    /// Plans the sums at `count` frequencies from `lowest` in steps of 2, of a sequence that is zero
    /// from slot `inputs` on. Also gives the slot of each sum.
    pub(super) fn new(
        length: usize,
        inputs: usize,
        (lowest, count): (isize, usize),
        kernels: &'static Kernels<R>,
    ) -> (Self, Vec<usize>) {
        let padded = padded_radices(inputs + count - 1);
        let size: usize = padded.iter().product();
        let by_chirps = 2.0 * cost(&padded) + 2.0 * (size + inputs + count) as f64;
        if let Some(radices) = radices(length).filter(|radices| cost(radices) <= by_chirps) {
            let (stages, slots) = Stages::new(&radices, lowest % 2 != 0, kernels);
            let first = lowest.rem_euclid(2 * length as isize) as usize / 2;
            let slots = (first..first + count).map(|index| slots[index % length]);
            return (
                Self {
                    stages,
                    chirps: None,
                },
                slots.collect(),
            );
        }
        let (stages, slots) = Stages::new(&padded, false, kernels);
        let mut spectrum = vec![Complex64::default(); size];
        for lag in (1 - inputs as isize)..count as isize {
            let index = lag.rem_euclid(size as isize) as usize;
            spectrum[index] = chirp::<f64>(lag.unsigned_abs(), 0, length).conj();
        }
        crate::kernel::fft::borrowed::fft(size, rustfft::FftDirection::Forward)
            .process(&mut spectrum);
        let mut response = vec![Complex::default(); size];
        for (slot, value) in slots.into_iter().zip(spectrum) {
            response[slot] = Complex::from_complex64(value / size as f64);
        }
        let chirps = Some(Chirps {
            before: (0..inputs).map(|m| chirp(m, lowest, length)).collect(),
            response,
            after: (0..count).map(|index| chirp(index, 0, length)).collect(),
        });
        (Self { stages, chirps }, (0..count).collect())
    }

    /// The slots that a tile needs. Those without input must be zero.
    pub(super) fn size(&self) -> usize {
        self.stages.length
    }

    /// How many times a slot passes through a butterfly in one run.
    pub(super) fn visits(&self) -> usize {
        (self.size() * self.stages.stages.len()) << usize::from(self.chirps.is_some())
    }

    /// The inverse direction is the adjoint.
    ///
    /// # Safety
    /// `tile` holds [`Self::size`] slots.
    pub(super) unsafe fn run(&self, tile: *mut R, direction: Direction, stream: &Stream) {
        // SAFETY: no table is longer than the tile.
        unsafe {
            let Some(Chirps {
                before,
                response,
                after,
            }) = &self.chirps
            else {
                let route = direction.pick(Route::Down, Route::Up);
                return self.stages.descend(tile, 0, 0, route, stream);
            };
            let weigh = self.stages.kernels.weigh[direction as usize];
            weigh(tile, direction.pick(before, after));
            self.stages
                .descend(tile, 0, 0, Route::Convolve(response, direction), stream);
            weigh(tile, direction.pick(after, before));
        }
    }
}
