//! Multiplication of a stored spectrum, mode by mode.

use super::Multiplier;
use crate::kernel::simd::vectorized;
use crate::kernel::threads::{self, CHUNK};
use crate::scalar::Real;
use bytemuck::cast_slice_mut;
use num_complex::Complex;

const MAX_AXES: usize = 7;

/// A borrowed [`Multiplier::Reciprocal`].
pub(super) struct Reciprocal<'a, R> {
    pub(super) axes: &'a [Vec<R>],
    pub(super) imaginary: R,
    pub(super) drop_constant: bool,
}

impl<R: Real> Reciprocal<'_, R> {
    /// The sums over all axes but `axis`, from the flat index `first` over the later axes on. The
    /// earlier axes have length 1.
    pub(super) fn sums_after(&self, axis: usize, first: usize, sums: &mut [R]) {
        let (earlier, later) = (&self.axes[..axis], &self.axes[axis + 1..]);
        let base = earlier.iter().fold(R::zero(), |sum, terms| sum + terms[0]);
        let Some((last, middle)) = later.split_last() else {
            return sums.fill(base);
        };
        let mut done = 0;
        while done < sums.len() {
            let (mut row, start) = ((first + done) / last.len(), (first + done) % last.len());
            let mut common = base;
            for terms in middle.iter().rev() {
                common += terms[row % terms.len()];
                row /= terms.len();
            }
            for (sum, &term) in sums[done..].iter_mut().zip(&last[start..]) {
                *sum = common + term;
            }
            done += last.len() - start;
        }
    }
}

impl<R: Real> Multiplier<R> {
    pub(super) fn as_reciprocal(&self) -> Option<Reciprocal<'_, R>> {
        match *self {
            Self::Reciprocal {
                ref axes,
                imaginary,
                drop_constant,
            } => Some(Reciprocal {
                axes,
                imaginary,
                drop_constant,
            }),
            Self::Table { .. } => None,
        }
    }

    /// Whether real lines stay real under the Hartley transform.
    pub(super) fn is_real_and_even(&self) -> bool {
        match self {
            Self::Reciprocal { .. } => true,
            Self::Table { im, even, .. } => *even && im.is_none(),
        }
    }

    pub(super) fn assert_fits(&self, shape: &[usize]) {
        match self {
            Self::Reciprocal { axes, .. } => {
                assert!(axes.iter().map(Vec::len).eq(shape.iter().copied()))
            }
            Self::Table { re, im, .. } => {
                assert_eq!(re.len(), shape.iter().product::<usize>());
                assert!(im.as_ref().is_none_or(|im| im.len() == re.len()));
            }
        }
    }

    /// `stored` is the shape of `spectrum`, which may keep only the first modes of `full`.
    pub(super) fn apply(
        &self,
        full: &[usize],
        stored: &[usize],
        complex: bool,
        spectrum: &mut [R],
    ) {
        let (parts, last) = (if complex { 2 } else { 1 }, stored.len() - 1);
        threads::for_each_chunk(spectrum, CHUNK, &|start, mut chunk| {
            let (mut index, mut rest) = ([0; MAX_AXES], start / parts);
            for axis in (0..=last).rev() {
                (index[axis], rest) = (rest % stored[axis], rest / stored[axis]);
            }
            vectorized(
                #[inline(always)]
                |_| {
                    while !chunk.is_empty() {
                        let length = chunk.len().min(parts * (stored[last] - index[last]));
                        let run;
                        (run, chunk) = std::mem::take(&mut chunk).split_at_mut(length);
                        self.apply_to_run(full, &index[..=last], complex, run);
                        index[last] = 0;
                        for axis in (0..last).rev() {
                            index[axis] += 1;
                            if index[axis] < stored[axis] {
                                break;
                            }
                            index[axis] = 0;
                        }
                    }
                },
            );
        });
        if matches!(
            self,
            Self::Reciprocal {
                drop_constant: true,
                ..
            }
        ) {
            spectrum[..parts].fill(R::zero());
        }
    }

    /// `run` goes along the last axis from `index`.
    #[inline(always)]
    fn apply_to_run(&self, full: &[usize], index: &[usize], complex: bool, run: &mut [R]) {
        let last = index.len() - 1;
        match self {
            &Self::Reciprocal {
                ref axes,
                imaginary,
                ..
            } => {
                let common = (0..last).fold(R::zero(), |sum, axis| sum + axes[axis][index[axis]]);
                let terms = &axes[last][index[last]..];
                if !complex {
                    for (value, &term) in run.iter_mut().zip(terms) {
                        *value /= common + term;
                    }
                } else if imaginary.is_zero() {
                    for (value, &term) in as_complex(run).iter_mut().zip(terms) {
                        *value = value.unscale(common + term);
                    }
                } else {
                    for (value, &term) in as_complex(run).iter_mut().zip(terms) {
                        *value *= Complex::new(common + term, imaginary).inv();
                    }
                }
            }
            Self::Table { re, im, .. } => {
                let start = (0..=last).fold(0, |flat, axis| flat * full[axis] + index[axis]);
                let re = &re[start..];
                if !complex {
                    for (value, &re) in run.iter_mut().zip(re) {
                        *value *= re;
                    }
                } else if let Some(im) = im {
                    for ((value, &re), &im) in as_complex(run).iter_mut().zip(re).zip(&im[start..])
                    {
                        *value *= Complex::new(re, im);
                    }
                } else {
                    for (value, &re) in as_complex(run).iter_mut().zip(re) {
                        *value = value.scale(re);
                    }
                }
            }
        }
    }
}

#[inline(always)]
fn as_complex<R: Real>(reals: &mut [R]) -> &mut [Complex<R>] {
    cast_slice_mut(reals)
}
