//! Differences between neighbouring sites, each times a conductance.

use super::simd::vectorized;
use crate::scalar::Scalar;

/// The links along one axis: `conductance[i]` joins sites `i` and `i + stride`. It is zero where
/// that would cross an edge, so the kernel needs no shape.
pub(crate) struct Links<'a, R> {
    pub(crate) stride: usize,
    pub(crate) conductance: &'a [R],
}

/// Adds `scale * Σ conductance (x[i] - x[neighbour]) / volume[i]` to `y`, which holds the sites
/// from `start` on.
pub(crate) fn add_outflow<T: Scalar>(
    links: &[Links<T::Real>],
    scale: T,
    inverse_volumes: Option<&[T::Real]>,
    x: &[T],
    start: usize,
    y: &mut [T],
) {
    const STRIP: usize = 256;
    vectorized(
        #[inline(always)]
        |_| {
            for (start, y) in (start..).step_by(STRIP).zip(y.chunks_mut(STRIP)) {
                let mut sums = [T::zero(); STRIP];
                let sums = &mut sums[..y.len()];
                for &Links {
                    stride,
                    conductance,
                } in links
                {
                    let end = start + sums.len();
                    if start >= stride && end + stride <= x.len() {
                        let (here, above, below) = (
                            &x[start..end],
                            &x[start + stride..end + stride],
                            &x[start - stride..end - stride],
                        );
                        let (up, down) = (
                            &conductance[start..end],
                            &conductance[start - stride..end - stride],
                        );
                        for i in 0..sums.len() {
                            sums[i] += (here[i] - above[i]).scale(up[i])
                                + (here[i] - below[i]).scale(down[i]);
                        }
                        continue;
                    }
                    for i in start..end.min(x.len() - stride) {
                        sums[i - start] += (x[i] - x[i + stride]).scale(conductance[i]);
                    }
                    for i in start.max(stride)..end {
                        sums[i - start] += (x[i] - x[i - stride]).scale(conductance[i - stride]);
                    }
                }
                if let Some(inverse_volumes) = inverse_volumes {
                    for (sum, &inverse) in sums.iter_mut().zip(&inverse_volumes[start..]) {
                        *sum = sum.scale(inverse);
                    }
                }
                for (y, &sum) in y.iter_mut().zip(&*sums) {
                    *y += scale * sum;
                }
            }
        },
    );
}
