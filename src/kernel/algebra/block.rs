//! Products of tall, thin matrices, in threads. None depends on the thread count.

use super::fused::Metric;
use crate::kernel::threads::{self, CHUNK};
use crate::scalar::Scalar;
use matrixmultiply::CGemmOption::Standard;
use nalgebra::DMatrix;
use num_complex::Complex64;
use std::ops::Range;
use std::sync::atomic::{AtomicPtr, Ordering};

/// Rows per product: they stay in cache, and single precision can sum that many.
const TILE: usize = 256;

/// How the columns of a block lie in its slice.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Layout {
    pub(crate) rows: usize,
    /// The distance from one column to the next.
    pub(crate) stride: usize,
}

/// A matrix as its first entry, and the steps to the next row and the next column.
type Strided<T> = (*const T, usize, usize);

/// `c = a b`, where `a` is `m` by `k`, `b` is `k` by `n` and `c` is column-major.
///
/// # Safety
/// Every entry of `a` and `b` must be readable, and not written meanwhile.
unsafe fn multiply<T: Scalar>([m, k, n]: [usize; 3], a: Strided<T>, b: Strided<T>, c: &mut [T]) {
    assert!(c.len() >= m * n);
    macro_rules! call {
        ($gemm:ident, $one:expr, $zero:expr $(, $flag:expr)*) => {
            matrixmultiply::$gemm(
                $($flag,)* m, k, n,
                $one, a.0.cast(), a.1 as isize, a.2 as isize,
                b.0.cast(), b.1 as isize, b.2 as isize,
                $zero, c.as_mut_ptr().cast(), 1, m as isize,
            )
        };
    }
    // SAFETY: `INDEX` names the scalar, a complex number is laid out as its two parts, `c` is long
    // enough, and the caller vouches for `a` and `b`.
    unsafe {
        match T::INDEX {
            0 => call!(sgemm, 1.0, 0.0),
            1 => call!(dgemm, 1.0, 0.0),
            2 => call!(cgemm, [1.0, 0.0], [0.0; 2], Standard, Standard),
            _ => call!(zgemm, [1.0, 0.0], [0.0; 2], Standard, Standard),
        }
    }
}

fn tiles(rows: Range<usize>) -> impl Iterator<Item = Range<usize>> {
    (rows.clone().step_by(TILE)).map(move |start| start..rows.end.min(start + TILE))
}

/// The inner product of every column of `x` with every column of `y`.
pub(crate) fn gram<T: Scalar>(
    layout: Layout,
    metric: Metric,
    x: &[T],
    y: &[T],
) -> DMatrix<Complex64> {
    let Layout { rows, stride } = layout;
    assert!(rows <= stride);
    let (m, n) = (x.len() / stride, y.len() / stride);
    if m == 0 || n == 0 {
        return DMatrix::zeros(m, n);
    }
    // The product cannot conjugate or weigh, so a copy of `y` does, and the sum is conjugated back.
    let copies = T::IS_COMPLEX || metric.0.is_some();
    let part = |range: Range<usize>| {
        let mut sum = DMatrix::zeros(m, n);
        let mut product = vec![T::zero(); m * n];
        let mut copy = vec![T::zero(); if copies { TILE * n } else { 0 }];
        for at in tiles(range) {
            for (to, from) in copy.chunks_mut(TILE).zip(y.chunks(stride)) {
                let pairs = to.iter_mut().zip(&from[at.clone()]);
                match metric.on(&at).0 {
                    None => pairs.for_each(|(to, y)| *to = y.conjugate()),
                    Some(weights) => (pairs.zip(weights))
                        .for_each(|((to, y), &w)| *to = y.conjugate().scale(Scalar::of(w))),
                }
            }
            let left = (x[at.start..].as_ptr(), stride, 1);
            let right = if copies {
                (copy.as_ptr(), 1, TILE)
            } else {
                (y[at.start..].as_ptr(), 1, stride)
            };
            // SAFETY: `x` and `y` hold `m` and `n` whole columns, within which the tile lies.
            unsafe { multiply([m, at.len(), n], left, right, &mut product) };
            for (sum, term) in sum.as_mut_slice().iter_mut().zip(&product) {
                *sum += term.to_complex64().conj();
            }
        }
        sum
    };
    threads::reduce(rows, &part, |a, b| a + b)
}

/// Overwrites the columns of `block` from `first` on with its leading columns times `factors`.
pub(crate) fn recombine<T: Scalar>(
    layout: Layout,
    block: &mut [T],
    factors: &DMatrix<Complex64>,
    first: usize,
) {
    let Layout { rows, stride } = layout;
    let (k, n) = factors.shape();
    assert!(rows <= stride && k.max(first + n) * stride <= block.len());
    let factors = factors.map(T::from_complex64);
    // Rows of a column-major block are no slice, so the tasks share a pointer.
    let start = AtomicPtr::new(block.as_mut_ptr());
    threads::for_each_task(rows.div_ceil(CHUNK), rows * k, &|task| {
        let start = start.load(Ordering::Relaxed);
        let mut product = vec![T::zero(); TILE * n];
        for at in tiles(task * CHUNK..rows.min((task + 1) * CHUNK)) {
            // SAFETY: the assertion keeps all columns in bounds, and these rows of them belong to
            // this task alone.
            unsafe {
                let left = (start.add(at.start).cast_const(), 1, stride);
                multiply(
                    [at.len(), k, n],
                    left,
                    (factors.as_ptr(), 1, k),
                    &mut product,
                );
                for (column, values) in (first..first + n).zip(product.chunks(at.len())) {
                    let to = start.add(column * stride + at.start);
                    to.copy_from_nonoverlapping(values.as_ptr(), at.len());
                }
            }
        }
    });
}
