//! A constant stencil with real weights, applied without a padded copy.
//!
//! Neighbouring rows that all see their neighbours at the same offsets are swept as one flat
//! range. That is wrong only at the ends of each row, which are then computed again from a small
//! table that has the ghost rule folded in. Complex values are rows of twice as many reals.

use super::blocks::{Block, kept_axes};
use super::simd::{Simd, vectorized};
use crate::scalar::Real;
use std::cell::RefCell;
use std::collections::BTreeMap;
use std::ops::Range;

/// How many reals at the end of a row are computed together.
const PATCH: usize = 4;

/// The linear ghost rule: `resolve(axis, index)` is a factor and a site, or nothing.
pub(crate) type Resolve<'a> = &'a dyn Fn(usize, isize) -> Option<(f64, usize)>;

/// An axis other than the last, with its ghost rule as a table.
#[derive(Debug)]
struct OuterAxis {
    len: usize,
    /// In reals.
    stride: usize,
    radius: usize,
    /// For `-radius..0` and then `len..len + radius`. A factor of zero stands for no site.
    ghosts: Vec<(f64, usize)>,
}

impl OuterAxis {
    #[inline(always)]
    fn locate(&self, index: isize) -> (f64, usize) {
        if index < 0 {
            self.ghosts[(index + self.radius as isize) as usize]
        } else if index as usize >= self.len {
            self.ghosts[index as usize - self.len + self.radius]
        } else {
            (1.0, index as usize)
        }
    }
}

/// The taps that read one neighbouring row.
#[derive(Debug)]
struct Source<R> {
    offsets: Vec<isize>,
    /// Offsets along the row, in reals, and their weights.
    taps: Vec<(isize, f64)>,
    /// Whether the only tap is at offset zero, so that no ghost along the row is involved.
    straight: bool,
    /// Unless `straight`, for each patch: the columns that it reads, and their weights in it.
    folded: Vec<Vec<(usize, [R; PATCH])>>,
}

/// A place in the input, and the factor on what is read there.
type Read = (usize, f64);

#[derive(Debug)]
pub(crate) struct StencilKernel<R> {
    /// The last is the axis that numbers the rows of a plane.
    outer: Vec<OuterAxis>,
    /// Reals per site, per row, and in the stencil's reach along a row.
    parts: usize,
    width: usize,
    reach: usize,
    sources: Vec<Source<R>>,
    /// The first column of each patch; all have `patch_width` columns.
    patches: Vec<usize>,
    patch_width: usize,
}

thread_local! {
    /// Room for the lists that `apply` makes for each run of rows, so that it need not allocate.
    static LISTS: RefCell<(Vec<Read>, Vec<Read>)> = const { RefCell::new((Vec::new(), Vec::new())) };
}

impl<R: Real> StencilKernel<R> {
    /// `y[n] = Σ weight x[n + offset]`, on values of `parts` reals each.
    pub(crate) fn new<'a>(
        shape: &[usize],
        parts: usize,
        taps: impl Iterator<Item = (&'a [isize], f64)>,
        resolve: Resolve,
    ) -> Self {
        let kept = kept_axes(shape);
        let len = |axis: Option<usize>| axis.map_or(1, |axis| shape[axis]);
        let (&last, others) = kept.split_last().expect("there are at least two");

        let mut rows: BTreeMap<Vec<isize>, BTreeMap<isize, f64>> = BTreeMap::new();
        for (offsets, weight) in taps {
            let short_axes = (0..shape.len()).filter(|&axis| shape[axis] == 1);
            let factor: f64 = short_axes
                .map(|axis| resolve(axis, offsets[axis]).map_or(0.0, |ghost| ghost.0))
                .product();
            if weight * factor != 0.0 {
                let along = |axis: Option<usize>| axis.map_or(0, |axis| offsets[axis]);
                let row = rows
                    .entry(others.iter().map(|&axis| along(axis)).collect())
                    .or_default();
                *row.entry(along(last)).or_default() += weight * factor;
            }
        }

        let width = len(last) * parts;
        let outer = others.iter().enumerate().map(|(place, &axis)| {
            let radius = rows
                .keys()
                .map(|offsets| offsets[place].abs())
                .max()
                .unwrap_or(0);
            let n = len(axis) as isize;
            let ghost = |index| {
                axis.and_then(|axis| resolve(axis, index))
                    .unwrap_or((0.0, 0))
            };
            OuterAxis {
                len: n as usize,
                stride: width
                    * others[place + 1..]
                        .iter()
                        .map(|&axis| len(axis))
                        .product::<usize>(),
                radius: radius as usize,
                ghosts: (-radius..0).chain(n..n + radius).map(ghost).collect(),
            }
        });
        let outer = outer.collect();

        let reach = parts
            * rows
                .values()
                .flat_map(|row| row.keys())
                .map(|offset| offset.unsigned_abs())
                .max()
                .unwrap_or(0);
        let patch_width = if reach > 1 && width >= PATCH {
            PATCH
        } else {
            1
        };
        let low = (0..reach.min(width)).step_by(patch_width);
        let high = (width.saturating_sub(reach).max(reach)..width).step_by(patch_width);
        let patches: Vec<usize> = low
            .chain(high)
            .map(|column| column.min(width - patch_width))
            .collect();

        let fold = |row: &BTreeMap<isize, f64>, first: usize| {
            let mut columns: BTreeMap<usize, [f64; PATCH]> = BTreeMap::new();
            for (lane, column) in (first..first + patch_width).enumerate() {
                for (offset, weight) in row {
                    let index = (column / parts) as isize + offset;
                    if let Some((factor, site)) =
                        last.map_or(Some((1.0, 0)), |axis| resolve(axis, index))
                    {
                        columns.entry(site * parts + column % parts).or_default()[lane] +=
                            weight * factor;
                    }
                }
            }
            columns
                .into_iter()
                .map(|(column, weights)| (column, weights.map(R::of)))
                .collect()
        };
        let source = |(offsets, row): (Vec<isize>, BTreeMap<isize, f64>)| Source {
            offsets,
            taps: row
                .iter()
                .map(|(offset, &weight)| (offset * parts as isize, weight))
                .collect(),
            straight: row.keys().eq([&0]),
            folded: patches.iter().map(|&first| fold(&row, first)).collect(),
        };
        let sources = rows.into_iter().map(source).collect();
        Self {
            outer,
            parts,
            width,
            reach,
            sources,
            patches,
            patch_width,
        }
    }

    /// How many planes are read for one that is written.
    pub(crate) fn span(&self) -> usize {
        1 + 2 * self.outer.iter().rev().nth(1).map_or(0, |axis| axis.radius)
    }

    /// Overwrites `y`, which is `block` of the output. `x` is the whole input.
    pub(crate) fn apply(&self, block: &Block, x: &[R], y: &mut [R]) {
        let axis = self.outer.last().expect("there is at least one");
        let columns = block.columns.start * self.parts..block.columns.end * self.parts;
        let mut rest = y;
        let mut row = block.rows.start;
        while row < block.rows.end {
            let inner_end = axis.len.saturating_sub(axis.radius);
            let end = if row >= axis.radius && row < inner_end {
                inner_end.min(block.rows.end)
            } else {
                row + 1
            };
            let (y, later) = rest.split_at_mut((end - row) * columns.len());
            self.apply_run(block.plane, row, &columns, x, y);
            (row, rest) = (end, later);
        }
    }

    fn locate(&self, source: &Source<R>, site: &[usize]) -> Read {
        let (mut start, mut total) = (0, 1.0);
        for ((axis, &offset), &index) in self.outer.iter().zip(&source.offsets).zip(site) {
            let (factor, index) = axis.locate(index as isize + offset);
            (start, total) = (start + index * axis.stride, total * factor);
        }
        (start, total)
    }

    /// Rows from `row` on, whose sources all advance by one row as they do.
    fn apply_run(
        &self,
        mut plane: usize,
        row: usize,
        columns: &Range<usize>,
        x: &[R],
        y: &mut [R],
    ) {
        let mut site = [row; 6];
        for (index, axis) in site
            .iter_mut()
            .zip(&self.outer[..self.outer.len() - 1])
            .rev()
        {
            (*index, plane) = (plane % axis.len, plane / axis.len);
        }
        let rows = y.len() / columns.len();
        // Positions count from the start of the first row; `y` begins at `columns.start`.
        let flat = columns.start.max(self.reach)
            ..(columns.start + y.len()).min((rows * self.width).saturating_sub(self.reach));

        LISTS.with_borrow_mut(|(taps, located)| {
            taps.clear();
            located.clear();
            for source in &self.sources {
                let (start, factor) = self.locate(source, &site);
                located.push((start, factor));
                if factor != 0.0 && !flat.is_empty() {
                    for &(offset, weight) in &source.taps {
                        let first = (start + flat.start).wrapping_add_signed(offset);
                        taps.push((first, weight * factor));
                    }
                }
            }
            vectorized(
                #[inline(always)]
                |simd| {
                    if !flat.is_empty() {
                        sweep(
                            simd,
                            taps,
                            x,
                            &mut y[flat.start - columns.start..flat.end - columns.start],
                        );
                    }
                    if self.patch_width == PATCH {
                        self.patch::<PATCH>(simd, located, columns, x, y);
                    } else {
                        self.patch::<1>(simd, located, columns, x, y);
                    }
                },
            );
        });
    }

    /// Recomputes the ends of the rows in `y`, `N` columns at a time.
    #[inline(always)]
    fn patch<const N: usize>(
        &self,
        simd: Simd,
        located: &[Read],
        columns: &Range<usize>,
        x: &[R],
        y: &mut [R],
    ) {
        let rows = y.len() / columns.len();
        for (patch, &first) in self.patches.iter().enumerate() {
            if first + N <= columns.start || first >= columns.end {
                continue;
            }
            // Several rows at once share the walk through the tables.
            let grouped = rows - rows % 4;
            for row in (0..grouped).step_by(4) {
                let sums = self.patch_sums::<N, 4>(simd, located, patch, row, x);
                for (row, sum) in (row..).zip(sums) {
                    y[row * self.width + first..][..N].copy_from_slice(&sum);
                }
            }
            for row in grouped..rows {
                let [sum] = self.patch_sums::<N, 1>(simd, located, patch, row, x);
                for (column, value) in (first..)
                    .zip(sum)
                    .filter(|(column, _)| columns.contains(column))
                {
                    y[row * self.width + column - columns.start] = value;
                }
            }
        }
    }

    #[inline(always)]
    fn patch_sums<const N: usize, const ROWS: usize>(
        &self,
        simd: Simd,
        located: &[Read],
        patch: usize,
        row: usize,
        x: &[R],
    ) -> [[R; N]; ROWS] {
        let mut sums = [[R::zero(); N]; ROWS];
        let (width, first) = (self.width, self.patches[patch]);
        for (source, &(start, factor)) in self
            .sources
            .iter()
            .zip(located)
            .filter(|(_, read)| read.1 != 0.0)
        {
            let x = &x[start + row * width..][..ROWS * width];
            if source.straight {
                let weight = R::of(source.taps[0].1 * factor);
                for (row, sum) in sums.iter_mut().enumerate() {
                    for (lane, sum) in sum.iter_mut().enumerate() {
                        // SAFETY: `new` keeps `first + N <= width`.
                        *sum = simd.mul_add(
                            weight,
                            unsafe { *x.get_unchecked(row * width + first + lane) },
                            *sum,
                        );
                    }
                }
                continue;
            }
            for (column, weights) in &source.folded[patch] {
                let weights = weights.map(|weight| weight * R::of(factor));
                assert!(*column < width);
                for (row, sum) in sums.iter_mut().enumerate() {
                    // SAFETY: in bounds by the assertion.
                    let value = unsafe { *x.get_unchecked(row * width + column) };
                    for lane in 0..N {
                        sum[lane] = simd.mul_add(weights[lane], value, sum[lane]);
                    }
                }
            }
        }
        sums
    }
}

/// `y[i] = Σ weight x[first + i]` over the taps.
#[inline(always)]
fn sweep<R: Real>(simd: Simd, taps: &[Read], x: &[R], y: &mut [R]) {
    // Eight registers of sums hide the latency of the multiply-adds.
    match simd.register_bytes() / size_of::<R>() {
        2 => sweep_by::<R, 2, 16>(simd, taps, x, y),
        4 => sweep_by::<R, 4, 32>(simd, taps, x, y),
        8 => sweep_by::<R, 8, 64>(simd, taps, x, y),
        _ => sweep_by::<R, 16, 128>(simd, taps, x, y),
    }
}

#[inline(always)]
fn sweep_by<R: Real, const ONE: usize, const MANY: usize>(
    simd: Simd,
    taps: &[Read],
    x: &[R],
    y: &mut [R],
) {
    let len = y.len();
    assert!(
        taps.iter()
            .all(|&(first, _)| first <= x.len() && len <= x.len() - first)
    );
    // SAFETY: by the assertion every tap may be read at `0..len`; each call stays below `len`.
    unsafe {
        if len < ONE {
            (0..len).for_each(|at| sum_taps::<R, 1>(simd, taps, x, y, at));
            return;
        }
        // Overlapping first and last vectors let the rest start on a register boundary.
        sum_taps::<R, ONE>(simd, taps, x, y, 0);
        let mut at = ONE - y.as_ptr().addr() / size_of::<R>() % ONE;
        while at + MANY <= len {
            sum_taps::<R, MANY>(simd, taps, x, y, at);
            at += MANY;
        }
        if len >= MANY && len - at > MANY / 4 {
            return sum_taps::<R, MANY>(simd, taps, x, y, len - MANY);
        }
        while at < len {
            sum_taps::<R, ONE>(simd, taps, x, y, at.min(len - ONE));
            at += ONE;
        }
    }
}

/// # Safety
/// `first + at + N <= x.len()` for every tap.
#[inline(always)]
unsafe fn sum_taps<R: Real, const N: usize>(
    simd: Simd,
    taps: &[Read],
    x: &[R],
    y: &mut [R],
    at: usize,
) {
    let mut sums = [R::zero(); N];
    for &(first, weight) in taps {
        let weight = R::of(weight);
        // SAFETY: in bounds by the caller's promise.
        let values = unsafe { &*x.as_ptr().add(first + at).cast::<[R; N]>() };
        for lane in 0..N {
            sums[lane] = simd.mul_add(weight, values[lane], sums[lane]);
        }
    }
    y[at..at + N].copy_from_slice(&sums);
}
