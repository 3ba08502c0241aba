//! A constant stencil with real weights, applied without a padded copy.
//!
//! Neighbouring rows that all see their neighbours at the same offsets are swept as one flat
//! range. That is wrong only at the ends of each row, which are then computed again from a small
//! table that has the ghost rule folded in. Complex values are rows of twice as many reals.

mod ends;
mod sweep;

use super::blocks::{Block, kept_axes};
use super::simd::vectorized;
use crate::scalar::Real;
use ends::{PATCH, RowEnds};
use std::cell::RefCell;
use std::collections::BTreeMap;
use std::ops::Range;
use sweep::{Read, Taps, sweep};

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
    /// For each patch: the columns that it reads, and their weights in it.
    folded: Vec<Vec<(usize, [R; PATCH])>>,
}

#[derive(Debug)]
pub(crate) struct StencilKernel<R> {
    /// The last is the axis that numbers the rows of a plane.
    outer: Vec<OuterAxis>,
    /// Reals per site, per row, and in the stencil's reach along a row.
    parts: usize,
    width: usize,
    reach: usize,
    /// The sources whose only tap is at offset zero, so that no ghost along the row is involved.
    straight: Vec<Source<R>>,
    /// The others; the one with the most taps is last.
    crooked: Vec<Source<R>>,
    /// The first column of each patch; all have `patch_width` columns.
    patches: Vec<usize>,
    patch_width: usize,
}

/// Where one run of rows reads: by source for its ends, and by tap for its sweep.
#[derive(Default)]
struct Lists {
    straight: Vec<Read>,
    crooked: Vec<Read>,
    apart: Vec<Read>,
    along: Vec<Read>,
}

thread_local! {
    /// Kept between runs, so that they need not allocate.
    static LISTS: RefCell<Lists> = RefCell::default();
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

            folded: patches.iter().map(|&first| fold(&row, first)).collect(),
        };
        let (straight, mut crooked): (Vec<_>, Vec<_>) = rows
            .into_iter()
            .map(source)
            .partition(|source: &Source<R>| matches!(source.taps[..], [(0, _)]));
        crooked.sort_by_key(|source| source.taps.len());
        Self {
            outer,
            parts,
            width,
            reach,
            straight,
            crooked,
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

    #[inline(always)]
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

        LISTS.with_borrow_mut(
            |Lists {
                 straight,
                 crooked,
                 apart,
                 along,
             }| {
                for list in [&mut *straight, crooked, apart, along] {
                    list.clear();
                }
                let mut center = 0;
                for source in &self.straight {
                    let (start, factor) = self.locate(source, &site);
                    if factor != 0.0 {
                        straight.push((start, factor * source.taps[0].1));
                    }
                }
                for (number, source) in self.crooked.iter().enumerate() {
                    let (start, factor) = self.locate(source, &site);
                    crooked.push((start, factor));
                    if factor != 0.0 {
                        let is_widest = number + 1 == self.crooked.len();
                        center = if is_widest {
                            start + flat.start
                        } else {
                            center
                        };
                        let tap = |&(offset, weight): &(isize, f64)| {
                            (
                                (start + flat.start).wrapping_add_signed(offset),
                                weight * factor,
                            )
                        };
                        if is_widest { &mut *along } else { &mut *apart }
                            .extend(source.taps.iter().map(tap));
                    }
                }
                apart.extend(
                    straight
                        .iter()
                        .map(|&(start, weight)| (start + flat.start, weight)),
                );
                let reads = straight
                    .iter()
                    .chain(crooked.iter().filter(|read| read.1 != 0.0));
                assert!(
                    reads
                        .into_iter()
                        .all(|read| read.0 + rows * self.width <= x.len())
                );

                vectorized(
                    #[inline(always)]
                    |simd| {
                        if !flat.is_empty() {
                            sweep(
                                simd,
                                Taps {
                                    apart,
                                    along,
                                    center,
                                },
                                x,
                                &mut y[flat.start - columns.start..flat.end - columns.start],
                            );
                        }
                        let ends = RowEnds {
                            kernel: self,
                            straight,
                            crooked,
                            x,
                        };
                        // SAFETY: by the assertion, each source has as many rows as `y`.
                        unsafe {
                            if self.patch_width == PATCH {
                                ends.patch::<PATCH>(simd, columns, y);
                            } else {
                                ends.patch::<1>(simd, columns, y);
                            }
                        }
                    },
                );
            },
        );
    }
}
