//! A user's linear map as a term of an operator.

use crate::kernel::algebra;
use crate::kernel::memory::Pool;
use crate::matvec::MatVec;
use crate::scalar::Scalar;
use num_complex::Complex64;
use std::any::TypeId;
use std::marker::PhantomData;

pub(crate) trait Custom: Send + Sync {
    /// The scalar that the map was written for.
    fn scalar(&self) -> TypeId;
    /// Overwrites `y`. Both hold values of that scalar.
    fn apply_own(&self, x: &[u8], y: &mut [u8]);
    /// Overwrites `y`, converting on the way. A real map sees the two parts one after the other.
    fn apply_converted(&self, x: &[Complex64], y: &mut [Complex64]);
}

pub(super) struct Wrapped<T, M> {
    map: M,
    buffers: Pool,
    scalar: PhantomData<T>,
}

impl<T, M> Wrapped<T, M> {
    pub(super) fn new(map: M) -> Self {
        Self {
            map,
            buffers: Pool::default(),
            scalar: PhantomData,
        }
    }
}

impl<T: Scalar, M: MatVec<T> + Send + Sync> Custom for Wrapped<T, M> {
    fn scalar(&self) -> TypeId {
        TypeId::of::<T>()
    }

    fn apply_own(&self, x: &[u8], y: &mut [u8]) {
        self.map
            .matvec(bytemuck::cast_slice(x), bytemuck::cast_slice_mut(y));
    }

    fn apply_converted(&self, x: &[Complex64], y: &mut [Complex64]) {
        self.buffers.lend(2 * x.len(), |buffer: &mut [T]| {
            let (input, output) = buffer.split_at_mut(x.len());
            algebra::zip_update(input, x, |_, x| T::from_complex64(x));
            self.map.matvec(input, output);
            algebra::zip_update(y, output, |_, value| value.to_complex64());
            if !T::IS_COMPLEX {
                algebra::zip_update(input, x, |_, x| T::of(x.im));
                self.map.matvec(input, output);
                algebra::zip_update(y, output, |y, value| {
                    Complex64::new(y.re, value.to_complex64().re)
                });
            }
        });
    }
}

pub(super) fn apply<T: Scalar>(custom: &dyn Custom, pool: &Pool, x: &[T], y: &mut [T]) {
    if custom.scalar() == TypeId::of::<T>() {
        return custom.apply_own(bytemuck::cast_slice(x), bytemuck::cast_slice_mut(y));
    }
    pool.lend(2 * x.len(), |buffer: &mut [Complex64]| {
        let (input, output) = buffer.split_at_mut(x.len());
        algebra::zip_update(input, x, |_, x| x.to_complex64());
        custom.apply_converted(input, output);
        algebra::zip_update(y, output, |_, value| T::from_complex64(value));
    });
}
