//! Threaded loops over one line.

use crate::kernel::fft::roots::FINE;
use crate::kernel::simd::vectorized;
use crate::kernel::threads::{self, CHUNK, SharedSlice};

/// Sets each `target[index]` to `value(index)`.
pub(super) fn fill<T: Send>(target: &mut [T], value: impl Fn(usize) -> T + Sync) {
    threads::for_each_chunk(target, CHUNK, &|start, chunk| {
        fill_from(start, chunk, &value)
    });
}

/// Kept apart, so that the compiler knows that writing to `chunk` does not change `value`.
#[inline(never)]
fn fill_from<T>(start: usize, chunk: &mut [T], value: &impl Fn(usize) -> T) {
    for (offset, entry) in chunk.iter_mut().enumerate() {
        *entry = value(start + offset);
    }
}

/// Runs `body(start, block)` vectorized, over blocks that share a coarse phase.
pub(super) fn for_blocks<T: Send>(target: &mut [T], body: impl Fn(usize, &mut [T]) + Copy + Sync) {
    threads::for_each_chunk(target, FINE, &|start, block| {
        vectorized(
            #[inline(always)]
            move |_| body(start, block),
        );
    });
}

/// As [`for_blocks`] over the low half, with the mirror image of each block. A middle is left out.
pub(super) fn for_mirrored_blocks<T: Send>(
    target: &mut [T],
    body: impl Fn(usize, &mut [T], &mut [T]) + Copy + Sync,
) {
    let (size, target) = (target.len(), SharedSlice::new(target));
    threads::for_each_task((size / 2).div_ceil(FINE), size, &|block| {
        let (start, count) = (block * FINE, FINE.min(size / 2 - block * FINE));
        // SAFETY: each task has a range below the middle, and its mirror image, to itself.
        let (low, high) = unsafe {
            (
                target.range(start, count),
                target.range(size - start - count, count),
            )
        };
        vectorized(
            #[inline(always)]
            move |_| body(start, low, high),
        );
    });
}
