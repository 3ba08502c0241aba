//! Fetching the next lines from memory while the present ones are in the butterflies.
//!
//! The processor's own prefetcher rests while a tile is transformed, and does not follow the
//! pattern in which tiles are filled. Addresses here need not be valid: they are only hints.

use crate::kernel::simd;
use std::cell::Cell;

const CACHE_LINE: usize = 64;

#[inline(always)]
fn prefetch(address: usize) {
    simd::prefetch(std::ptr::without_provenance::<u8>(address));
}

/// Asks for `count` values at once.
#[inline(always)]
pub(super) fn prefetch_run<R>(start: *const R, count: usize) {
    let (mut at, end) = (
        start.addr() & !(CACHE_LINE - 1),
        start.wrapping_add(count).addr(),
    );
    while at < end {
        prefetch(at);
        at = at.wrapping_add(CACHE_LINE);
    }
}

/// Equally spaced runs of bytes.
#[derive(Clone, Copy, Default)]
pub(super) struct Region {
    start: usize,
    width: usize,
    pitch: usize,
    rows: usize,
}

impl Region {
    pub(super) fn rows<R>(start: *const R, width: usize, pitch: usize, rows: usize) -> Self {
        let (width, pitch) = (width * size_of::<R>(), pitch * size_of::<R>());
        Self {
            start: start.addr(),
            width,
            pitch,
            rows,
        }
    }

    pub(super) fn run<R>(start: *const R, count: usize) -> Self {
        Self::rows(start, count, 0, 1)
    }

    fn lines(&self) -> usize {
        self.rows * (self.start % CACHE_LINE + self.width).div_ceil(CACHE_LINE)
    }
}

/// Two regions to be asked for little by little. The default has nothing to ask for.
#[derive(Default)]
pub(super) struct Stream {
    /// What is left of the present row.
    pub(super) row: Cell<(usize, usize)>,
    present: Cell<Region>,
    next: Cell<Region>,
    /// Cache lines per 256 slots that pass through a butterfly.
    rate: usize,
}

impl Stream {
    /// Spreads the regions over `visits` passages of a slot through a butterfly.
    pub(super) fn new([first, second]: [Region; 2], visits: usize) -> Self {
        Self {
            row: Cell::default(),
            present: Cell::new(first),
            next: Cell::new(second),
            rate: 256 * (first.lines() + second.lines()) / visits.max(1),
        }
    }

    pub(super) fn lines_per_butterfly(&self, radix: usize) -> usize {
        (self.rate * radix).div_ceil(256)
    }

    /// Asks for the next `lines`. The caller keeps [`Self::row`] in registers meanwhile.
    #[inline(always)]
    pub(super) fn advance(&self, (at, end): &mut (usize, usize), lines: usize) {
        for _ in 0..lines {
            if *at >= *end {
                if self.present.get().rows == 0 {
                    if self.next.get().rows == 0 {
                        return;
                    }
                    self.present.set(self.next.take());
                }
                let mut region = self.present.get();
                (*at, *end) = (
                    region.start & !(CACHE_LINE - 1),
                    region.start.wrapping_add(region.width),
                );
                (region.start, region.rows) =
                    (region.start.wrapping_add(region.pitch), region.rows - 1);
                self.present.set(region);
            }
            prefetch(*at);
            *at = at.wrapping_add(CACHE_LINE);
        }
    }
}
