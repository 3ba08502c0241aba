//! The fused pass of a leapfrog step.

use super::frame::{Field, Frame};
use crate::acoustics::Medium;
use crate::acoustics::domain::{Domain, MAX_RADIUS};
use crate::acoustics::pack::{LANES, Pack, keep_packs_whole, packs};
use crate::acoustics::threads::{for_each_chunk, thread_count};
use crate::{Real, Result, Simd, vectorized};

/// The bytes of one plane that are stepped at a time, so that all the stencil's planes stay in L2.
const TILE_BYTES: usize = 56 << 10;
const AHEAD_BYTES: usize = 2048;

/// Steps whole rows, given the current field and where in it they start.
type Kernel<T> = fn(&Sweep<T>, &[T], usize, &mut [T]);

/// `next = 2 current - previous + stiffness div((1/ρ) grad current)`, in the solver's units.
#[derive(Clone)]
pub(super) struct Sweep<T> {
    pub(super) frame: Frame<T>,
    /// `ρ c² dt²` at the sites, and zero between the rows.
    pub(super) stiffness: Field<T>,
    /// `ρ` at the sites and ghosts, unless it is 1 everywhere.
    pub(super) density: Option<Field<T>>,
    weights: [[T; MAX_RADIUS]; 3],
    center_weight: T,
    kernel: Kernel<T>,
}

impl<T: Real> Sweep<T> {
    pub(super) fn new<const D: usize>(
        medium: &Medium<T, D>,
        domain: &Domain,
        time_step: f64,
    ) -> Result<Self> {
        let frame = Frame::new(domain);
        let (speed, varying) = (medium.speed().as_slice(), medium.varying_density());
        let (unit, scale) = (medium.density_unit(), time_step / domain.length_unit());
        let relative = |flat: usize| varying.map_or(1.0, |density| density[flat].as_f64() / unit);
        let mut stiffness = frame.field(2)?;
        frame.fill(&mut stiffness, domain, [0; 3], |flat| {
            T::of(relative(flat) * (speed[flat].as_f64() * scale).powi(2))
        });
        let mut density = varying.map(|_| frame.field(3)).transpose()?;
        if let Some(density) = &mut density {
            // The kernel also divides between the rows, where zero would make NaN.
            density.fill(T::one());
            frame.fill(density, domain, frame.ghosts, |flat| T::of(relative(flat)));
        }
        let weights = [0, 1, 2].map(|axis| domain.weights(axis, 2));
        let center_weight = T::of(-2.0 * weights.as_flattened().iter().sum::<f64>());
        // With a varying density the kernel divides by twice the mass between two sites.
        let factor = |step: usize| varying.map_or(1.0, |_| 2.0 * (step + 1) as f64);
        let kernels: [Kernel<T>; MAX_RADIUS] = match varying {
            None => [
                uniform::<T, D, 1>,
                uniform::<T, D, 2>,
                uniform::<T, D, 3>,
                uniform::<T, D, 4>,
            ],
            Some(_) => [
                layered::<T, D, 1>,
                layered::<T, D, 2>,
                layered::<T, D, 3>,
                layered::<T, D, 4>,
            ],
        };
        Ok(Self {
            frame,
            stiffness,
            density,
            weights: weights
                .map(|axis| std::array::from_fn(|step| T::of(axis[step] * factor(step)))),
            center_weight,
            kernel: kernels[domain.radius - 1],
        })
    }

    /// Overwrites the previous field with the next, ghosts included.
    pub(super) fn run(&self, current: &[T], previous: &mut [T]) {
        let frame = &self.frame;
        let planes = &mut previous[frame.planes(0..frame.shape[0])];
        let thickness = frame.shape[0].div_ceil(thread_count(planes.len()));
        for_each_chunk(planes, thickness * frame.strides[0], |number, slab| {
            self.run_slab(current, number * thickness, slab);
        });
        frame.mirror_planes(previous);
    }

    fn run_slab(&self, current: &[T], first_plane: usize, slab: &mut [T]) {
        let frame = &self.frame;
        let rows = frame.shape[1];
        let tiles = (rows * frame.strides[1] * size_of::<T>()).div_ceil(TILE_BYTES);
        let height = rows.div_ceil(tiles).max(2 * MAX_RADIUS);
        for first_row in (0..rows).step_by(height) {
            let end = rows.min(first_row + height);
            let tile = frame.row_start(first_row)..frame.row_start(end);
            for (x, plane) in (first_plane..).zip(slab.chunks_exact_mut(frame.strides[0])) {
                let start = frame.plane_start(x) + tile.start;
                (self.kernel)(self, current, start, &mut plane[tile.clone()]);
                frame.mirror_within_rows(&mut plane[tile.clone()]);
                if end == rows {
                    frame.mirror_rows(plane);
                }
            }
        }
    }
}

/// The packs round a run of packs: for each axis and distance, those behind and those ahead.
type Neighbors<'a, T, const D: usize, const R: usize> = [[[&'a [[T; LANES]]; 2]; R]; D];

/// The place of the model's axis among the three, in a form that folds to a constant.
#[inline(always)]
const fn place<const D: usize>(axis: usize) -> usize {
    if axis + 1 == D { 2 } else { axis }
}

#[inline(always)]
fn neighbors<'a, T, const D: usize, const R: usize>(
    frame: &Frame<T>,
    field: &'a [T],
    start: usize,
    count: usize,
) -> Neighbors<'a, T, D, R> {
    let mut found: Neighbors<T, D, R> = [[[&[]; 2]; R]; D];
    for (axis, pairs) in found.iter_mut().enumerate() {
        let stride = if axis + 1 == D {
            1
        } else {
            frame.strides[axis]
        };
        for (step, pair) in pairs.iter_mut().enumerate() {
            let offset = (step + 1) * stride;
            *pair = [
                packs(field, start - offset, count),
                packs(field, start + offset, count),
            ];
        }
    }
    found
}

/// Asks early for the packs that have not been read in this step: memory does not keep up unasked.
#[inline(always)]
fn prefetch<T, const N: usize>(simd: Simd, streams: [&[[T; LANES]]; N], index: usize) {
    for stream in streams {
        for line in (0..LANES).step_by(64 / size_of::<T>()) {
            simd.prefetch(
                stream.as_flattened(),
                index * LANES + line + AHEAD_BYTES / size_of::<T>(),
            );
        }
    }
}

#[inline(always)]
fn leap<T: Real>(
    simd: Simd,
    slot: &mut [T; LANES],
    here: Pack<T>,
    stiffness: Pack<T>,
    force: Pack<T>,
) {
    let coasting = here + (here - Pack(*slot));
    *slot = coasting.plus_product(simd, stiffness, force).flushed().0;
}

/// The kernel for a uniform density.
fn uniform<T: Real, const D: usize, const R: usize>(
    sweep: &Sweep<T>,
    current: &[T],
    start: usize,
    rows: &mut [T],
) {
    vectorized(
        #[inline(always)]
        |simd| {
            let rows = rows.as_chunks_mut().0;
            let (count, weights, center_weight) = (rows.len(), sweep.weights, sweep.center_weight);
            let around = neighbors::<T, D, R>(&sweep.frame, current, start, count);
            let center = packs(current, start, count);
            let stiffness = packs(&sweep.stiffness, start, count);
            for index in 0..count {
                keep_packs_whole();
                prefetch(simd, [around[0][R - 1][1], stiffness, rows], index);
                let here = Pack(center[index]);
                let mut force = Pack::splat(center_weight) * here;
                for axis in 0..D {
                    for step in 0..R {
                        let [behind, ahead] = around[axis][step];
                        let pair = Pack(behind[index]) + Pack(ahead[index]);
                        let weight = Pack::splat(weights[place::<D>(axis)][step]);
                        force = force.plus_product(simd, weight, pair);
                    }
                }
                leap(simd, &mut rows[index], here, Pack(stiffness[index]), force);
            }
        },
    );
}

/// The kernel for a varying density. Two sites are coupled through the mean density between them.
fn layered<T: Real, const D: usize, const R: usize>(
    sweep: &Sweep<T>,
    current: &[T],
    start: usize,
    rows: &mut [T],
) {
    let density = sweep.density.as_deref().unwrap_or_default();
    vectorized(
        #[inline(always)]
        |simd| {
            let rows = rows.as_chunks_mut().0;
            let (count, weights) = (rows.len(), sweep.weights);
            let around = neighbors::<T, D, R>(&sweep.frame, current, start, count);
            let densities = neighbors::<T, D, R>(&sweep.frame, density, start, count);
            let (center, own) = (packs(current, start, count), packs(density, start, count));
            let stiffness = packs(&sweep.stiffness, start, count);
            for index in 0..count {
                keep_packs_whole();
                let leading = [around[0][R - 1][1], densities[0][R - 1][1], stiffness, rows];
                prefetch(simd, leading, index);
                let (here, mut force) = (Pack(center[index]), Pack::zero());
                for axis in 0..D {
                    let mut passed = [Pack(own[index]); 2];
                    for step in 0..R {
                        let (mut mass, mut rise) = (passed, passed);
                        for side in 0..2 {
                            let far = Pack(densities[axis][step][side][index]);
                            mass[side] = passed[side] + far;
                            passed[side] = mass[side] + far;
                            rise[side] = Pack(around[axis][step][side][index]) - here;
                        }
                        // Both quotients for one division.
                        let sum = (rise[0] * mass[1]).plus_product(simd, rise[1], mass[0]);
                        let weight = Pack::splat(weights[place::<D>(axis)][step]);
                        force = force.plus_product(simd, weight / (mass[0] * mass[1]), sum);
                    }
                }
                leap(simd, &mut rows[index], here, Pack(stiffness[index]), force);
            }
        },
    );
}
