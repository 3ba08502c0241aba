//! Splitting work over the caller's rayon pool.
//!
//! Bodies are `dyn`, so that rayon's machinery is compiled once and not per closure.

use rayon::prelude::*;
use std::sync::OnceLock;

/// Below this many values, waking a thread costs more than it saves.
const SERIAL_BELOW: usize = 30_000;

/// Values per task of an elementwise loop. Fixed, so that sums ignore the thread count.
pub(crate) const CHUNK: usize = 8192;

/// How many threads share work on `size` values.
pub(crate) fn count_for(size: usize) -> usize {
    if size < SERIAL_BELOW {
        1
    } else {
        rayon::current_num_threads()
    }
}

/// Runs `body(0..tasks)`, in threads if the tasks together touch enough values (`size`).
pub(crate) fn for_each_task(tasks: usize, size: usize, body: &(dyn Fn(usize) + Sync)) {
    if tasks < 2 || count_for(size) == 1 {
        (0..tasks).for_each(body);
    } else {
        (0..tasks).into_par_iter().for_each(body);
    }
}

/// Runs `body(start, &mut values[start..start + length])` over consecutive chunks.
pub(crate) fn for_each_chunk<T: Send>(
    values: &mut [T],
    length: usize,
    body: &(dyn Fn(usize, &mut [T]) + Sync),
) {
    let size = values.len();
    let shared = SharedSlice::new(values);
    for_each_task(size.div_ceil(length), size, &|task| {
        let start = task * length;
        // SAFETY: each task takes a range of its own.
        body(start, unsafe {
            shared.range(start, length.min(size - start))
        });
    });
}

/// Combines `part(range)` over the [`CHUNK`]s of `0..size` in a fixed binary tree.
pub(crate) fn reduce<A: Send>(
    size: usize,
    part: &(dyn Fn(std::ops::Range<usize>) -> A + Sync),
    combine: fn(A, A) -> A,
) -> A {
    fn descend<A: Send>(
        range: std::ops::Range<usize>,
        part: &(dyn Fn(std::ops::Range<usize>) -> A + Sync),
        combine: fn(A, A) -> A,
    ) -> A {
        if range.len() <= CHUNK {
            return part(range);
        }
        let middle = range.start + range.len().div_ceil(CHUNK) / 2 * CHUNK;
        let low = || descend(range.start..middle, part, combine);
        let high = || descend(middle..range.end, part, combine);
        let (low, high) = if count_for(range.len()) > 1 {
            rayon::join(low, high)
        } else {
            (low(), high())
        };
        combine(low, high)
    }
    descend(0..size, part, combine)
}

/// Unlike `get_or_init`, this never blocks: `build` may wait on rayon, which may hand the thread
/// another task that needs the same value.
pub(crate) fn get_or_build<T>(cell: &OnceLock<T>, build: impl FnOnce() -> T) -> &T {
    cell.get().unwrap_or_else(|| {
        let built = build();
        cell.get_or_init(|| built)
    })
}

/// A mutable slice that tasks divide among themselves in a pattern the borrow checker cannot see.
pub(super) struct SharedSlice<'a, T> {
    start: *mut T,
    length: usize,
    borrow: std::marker::PhantomData<&'a mut [T]>,
}

// SAFETY: access needs `unsafe`, whose callers keep their parts disjoint.
unsafe impl<T: Send> Sync for SharedSlice<'_, T> {}

impl<'a, T> SharedSlice<'a, T> {
    pub(super) fn new(values: &'a mut [T]) -> Self {
        Self {
            start: values.as_mut_ptr(),
            length: values.len(),
            borrow: std::marker::PhantomData,
        }
    }

    /// # Safety
    /// No other live reference may overlap the range.
    #[inline(always)]
    pub(super) unsafe fn range(&self, start: usize, length: usize) -> &'a mut [T] {
        assert!(start <= self.length && length <= self.length - start);
        // SAFETY: in bounds by the assertion, and exclusive by the caller's promise.
        unsafe { std::slice::from_raw_parts_mut(self.start.add(start), length) }
    }
}
