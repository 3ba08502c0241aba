//! Nodes joined by conductances, and the sweeps of multigrid over them.
//!
//! The matrix is `(A x)[i] = ground[i] x[i] + Σ conductance (x[i] - x[neighbor])`. In this form a
//! relative error in the coefficients moves every eigenvalue by no more than that, so a
//! preconditioner can keep them in 16 bits.

use super::simd::{prefetch, vectorized};
use super::threads::{self, CHUNK};
use crate::scalar::Scalar;

/// The upper half of an `f32`.
pub(crate) type Short = u16;

/// Rounds a value that is not negative. One that is not zero stays so, and sums of many stay finite.
#[inline(always)]
pub(crate) fn shorten(value: f64) -> Short {
    let bits = (value.clamp(1e-30, 1e27) as f32).to_bits();
    if value > 0.0 {
        ((bits + 0x8000) >> 16) as Short
    } else {
        0
    }
}

#[inline(always)]
pub(crate) fn widen(value: Short) -> f32 {
    f32::from_bits(u32::from(value) << 16)
}

/// `conductances[i]` joins nodes `i` and `i + stride`; it is zero where they are not neighbours.
pub(crate) struct Band {
    pub(crate) stride: usize,
    pub(crate) conductances: Vec<Short>,
}

/// Compressed rows, with every link listed from both its ends.
#[derive(Default)]
pub(crate) struct Rows {
    pub(crate) starts: Vec<u32>,
    pub(crate) neighbors: Vec<u32>,
    pub(crate) conductances: Vec<Short>,
}

impl Rows {
    #[inline(always)]
    pub(crate) fn of(&self, node: usize) -> std::ops::Range<usize> {
        self.starts[node] as usize..self.starts[node + 1] as usize
    }

    /// The same links as bands, whose sweeps vectorise, unless that takes more than `most`.
    pub(crate) fn to_bands(&self, most: usize) -> Option<Vec<Band>> {
        let size = self.starts.len() - 1;
        let mut bands: Vec<Band> = Vec::new();
        for node in 0..size {
            for link in self
                .of(node)
                .filter(|&link| self.neighbors[link] as usize > node)
            {
                let stride = self.neighbors[link] as usize - node;
                let known = bands.iter().position(|band| band.stride == stride);
                let place = known.unwrap_or(bands.len());
                if place == most {
                    return None;
                } else if known.is_none() {
                    bands.push(Band {
                        stride,
                        conductances: vec![0; size],
                    });
                }
                bands[place].conductances[node] = self.conductances[link];
            }
        }
        bands.sort_by_key(|band| band.stride);
        Some(bands)
    }
}

pub(crate) enum Links {
    Bands(Vec<Band>),
    Rows(Rows),
}

/// The right-hand side `factor * weights * values`.
#[derive(Clone, Copy)]
pub(crate) struct Source<'a, T> {
    pub(crate) values: &'a [T],
    pub(crate) weights: Option<&'a [f64]>,
    pub(crate) factor: f64,
}

/// What a sweep writes, with `D` the diagonal of `A`.
#[derive(Clone, Copy)]
pub(crate) enum Sweep<'a, T> {
    /// `damping b / D`: a Jacobi step from zero.
    Start { damping: f32 },
    /// `x + damping (b - A x) / D`.
    Relax { x: &'a [T], damping: f32 },
    /// `b - A x`.
    Residual { x: &'a [T] },
}

/// Nodes that go through the steps of a sweep together.
const STRIP: usize = 256;
/// The arrays of a sweep over a longer vector do not stay in the last cache.
const FAR_BYTES: usize = 4 << 20;

/// Asks for a later strip than the one at `start`. Each step reads its own arrays, so memory would
/// otherwise serve them in turn.
#[inline(always)]
fn prefetch_strip<T>(values: &[T], start: usize) {
    for line in (0..STRIP).step_by(64 / size_of::<T>()) {
        prefetch(values.as_ptr().wrapping_add(start + 3 * STRIP + line));
    }
}

#[inline(always)]
fn times<T: Scalar>(value: T, factor: f32) -> T {
    value.scale(T::Real::of(factor.into()))
}

pub(crate) fn sweep<T: Scalar>(
    links: &Links,
    ground: &[Short],
    source: Source<T>,
    kind: Sweep<T>,
    output: &mut [T],
) {
    let is_far = size_of_val(output) > FAR_BYTES;
    threads::for_each_chunk(output, CHUNK, &|start, output| {
        vectorized(
            #[inline(always)]
            |_| {
                let (mut residual, mut diagonal) = ([T::zero(); STRIP], [0.0; STRIP]);
                for (start, output) in (start..).step_by(STRIP).zip(output.chunks_mut(STRIP)) {
                    let residual = &mut residual[..output.len()];
                    let diagonal = &mut diagonal[..output.len()];
                    if is_far {
                        prefetch_strip(source.values, start);
                        prefetch_strip(output, 0);
                    }
                    source.load(start, residual);
                    for (sum, &ground) in diagonal.iter_mut().zip(&ground[start..]) {
                        *sum = widen(ground);
                    }
                    if is_far && let Links::Bands(bands) = links {
                        prefetch_strip(ground, start);
                        bands
                            .iter()
                            .for_each(|band| prefetch_strip(&band.conductances, start));
                        if let (Sweep::Relax { x, .. } | Sweep::Residual { x }, [.., widest]) =
                            (kind, &bands[..])
                        {
                            prefetch_strip(x, start + widest.stride);
                        }
                    }
                    match kind {
                        Sweep::Start { .. } => links.add_diagonal(start, diagonal),
                        Sweep::Relax { x, .. } | Sweep::Residual { x } => {
                            for ((r, &x), &ground) in
                                residual.iter_mut().zip(&x[start..]).zip(&*diagonal)
                            {
                                *r -= times(x, ground);
                            }
                            links.subtract_outflow(x, start, residual, diagonal);
                        }
                    }
                    kind.store(start, residual, diagonal, output);
                }
            },
        );
    });
}

impl<T: Scalar> Source<'_, T> {
    #[inline(always)]
    fn load(&self, start: usize, strip: &mut [T]) {
        let pairs = strip.iter_mut().zip(&self.values[start..]);
        if let Some(weights) = self.weights {
            for ((b, &value), weight) in pairs.zip(&weights[start..]) {
                *b = value.scale(T::Real::of(self.factor * weight));
            }
        } else {
            for (b, &value) in pairs {
                *b = value.scale(T::Real::of(self.factor));
            }
        }
    }
}

impl<T: Scalar> Sweep<'_, T> {
    #[inline(always)]
    fn store(self, start: usize, residual: &[T], diagonal: &[f32], output: &mut [T]) {
        // A node with an empty row is a whole floating part, whose level is arbitrary.
        let step = |damping: f32, diagonal: f32| {
            if diagonal > 0.0 {
                damping / diagonal
            } else {
                0.0
            }
        };
        let terms = residual.iter().zip(diagonal);
        match self {
            Self::Start { damping } => {
                for (y, (&r, &d)) in output.iter_mut().zip(terms) {
                    *y = times(r, step(damping, d));
                }
            }
            Self::Relax { x, damping } => {
                for ((y, &x), (&r, &d)) in output.iter_mut().zip(&x[start..]).zip(terms) {
                    *y = x + times(r, step(damping, d));
                }
            }
            Self::Residual { .. } => output.copy_from_slice(residual),
        }
    }
}

impl Links {
    /// Adds the conductances of the nodes from `start` on.
    #[inline(always)]
    pub(crate) fn add_diagonal(&self, start: usize, diagonal: &mut [f32]) {
        match self {
            Self::Bands(bands) => {
                for Band {
                    stride,
                    conductances,
                } in bands
                {
                    for (sum, &up) in diagonal.iter_mut().zip(&conductances[start..]) {
                        *sum += widen(up);
                    }
                    let first = stride.saturating_sub(start).min(diagonal.len());
                    let below = &conductances[start.saturating_sub(*stride)..];
                    for (sum, &down) in diagonal[first..].iter_mut().zip(below) {
                        *sum += widen(down);
                    }
                }
            }
            Self::Rows(rows) => {
                for (node, sum) in (start..).zip(diagonal) {
                    *sum = rows.conductances[rows.of(node)]
                        .iter()
                        .fold(*sum, |sum, &link| sum + widen(link));
                }
            }
        }
    }

    /// Also does the work of [`add_diagonal`](Self::add_diagonal), to the same bits.
    #[inline(always)]
    fn subtract_outflow<T: Scalar>(
        &self,
        x: &[T],
        start: usize,
        residual: &mut [T],
        diagonal: &mut [f32],
    ) {
        let (count, here) = (residual.len(), &x[start..start + residual.len()]);
        match self {
            Self::Bands(bands) => {
                let is_inside =
                    |band: &Band| band.stride <= start && start + count + band.stride <= x.len();
                let mut rest = &bands[..];
                while let [band, ..] = rest {
                    let inside = rest
                        .iter()
                        .take(3)
                        .take_while(|band| is_inside(band))
                        .count();
                    match inside {
                        3 => both_ways::<T, 3>(rest, x, start, residual, diagonal),
                        2 => both_ways::<T, 2>(rest, x, start, residual, diagonal),
                        1 => both_ways::<T, 1>(rest, x, start, residual, diagonal),
                        _ => {
                            let above = x.get(start + band.stride..).unwrap_or(&[]);
                            one_way(here, above, &band.conductances[start..], residual, diagonal);
                            let first = band.stride.saturating_sub(start).min(count);
                            let low = start.saturating_sub(band.stride);
                            let (residual, diagonal) =
                                (&mut residual[first..], &mut diagonal[first..]);
                            one_way(
                                &here[first..],
                                &x[low..],
                                &band.conductances[low..],
                                residual,
                                diagonal,
                            );
                        }
                    }
                    rest = &rest[inside.max(1)..];
                }
            }
            Self::Rows(rows) => {
                for (node, ((r, d), &here)) in
                    (start..).zip(residual.iter_mut().zip(diagonal).zip(here))
                {
                    let (mut flow, mut sum) = (T::zero(), *d);
                    let row = rows.of(node);
                    for (&neighbor, &link) in rows.neighbors[row.clone()]
                        .iter()
                        .zip(&rows.conductances[row])
                    {
                        flow += times(here - x[neighbor as usize], widen(link));
                        sum += widen(link);
                    }
                    (*r, *d) = (*r - flow, sum);
                }
            }
        }
    }
}

#[inline(always)]
fn one_way<T: Scalar>(
    here: &[T],
    there: &[T],
    links: &[Short],
    residual: &mut [T],
    diagonal: &mut [f32],
) {
    let inputs = here.iter().zip(there).zip(links);
    for ((r, d), ((&here, &there), &link)) in residual.iter_mut().zip(diagonal).zip(inputs) {
        *r -= times(here - there, widen(link));
        *d += widen(link);
    }
}

/// The first `N` bands in one loop, so that their streams from memory overlap.
#[inline(always)]
fn both_ways<T: Scalar, const N: usize>(
    bands: &[Band],
    x: &[T],
    start: usize,
    residual: &mut [T],
    diagonal: &mut [f32],
) {
    let count = residual.len();
    let (here, diagonal) = (&x[start..][..count], &mut diagonal[..count]);
    let streams = |band: usize| {
        let Band {
            stride,
            conductances,
        } = &bands[band.min(N - 1)];
        let (above, below) = (&x[start + stride..][..count], &x[start - stride..][..count]);
        (
            above,
            below,
            &conductances[start..][..count],
            &conductances[start - stride..][..count],
        )
    };
    let streams = [streams(0), streams(1), streams(2)];
    for i in 0..count {
        let (mut flow, mut sum) = (T::zero(), diagonal[i]);
        for &(above, below, up, down) in &streams[..N] {
            let (up, down) = (widen(up[i]), widen(down[i]));
            flow += times(here[i] - above[i], up) + times(here[i] - below[i], down);
            sum = sum + up + down;
        }
        (residual[i], diagonal[i]) = (residual[i] - flow, sum);
    }
}
