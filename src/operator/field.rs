//! Coefficient arrays that serve both precisions.

use crate::kernel::threads::get_or_build;
use crate::kernel::{algebra, memory};
use crate::scalar::{Real, Scalar};
use std::any::Any;
use std::sync::OnceLock;

/// One lazily built value for each scalar.
#[derive(Debug, Default)]
pub(crate) struct PerScalar([OnceLock<Box<dyn Any + Send + Sync>>; 4]);

impl PerScalar {
    /// `V` must be the same type at every call with this `T`.
    pub(crate) fn get<T: Scalar, V: Any + Send + Sync>(&self, build: impl FnOnce() -> V) -> &V {
        get_or_build(&self.0[T::INDEX], || Box::new(build()))
            .downcast_ref()
            .expect("one type per scalar")
    }
}

/// Real values in double precision, and a rounded copy once single precision asks for it.
#[derive(Debug)]
pub(crate) struct Field {
    pub(crate) values: Vec<f64>,
    rounded: PerScalar,
    largest: OnceLock<f64>,
}

impl Field {
    pub(crate) fn new(values: Vec<f64>) -> Self {
        Self {
            values,
            rounded: PerScalar::default(),
            largest: OnceLock::new(),
        }
    }

    pub(crate) fn mapped<T: Copy + Sync>(source: &[T], rule: impl Fn(T) -> f64 + Sync) -> Self {
        let mut values = memory::zeros(source.len());
        algebra::zip_update(&mut values, source, |_, value| rule(value));
        Self::new(values)
    }

    /// The largest modulus.
    pub(crate) fn largest(&self) -> f64 {
        *get_or_build(&self.largest, || algebra::max_modulus(&self.values))
    }

    pub(crate) fn get<R: Real>(&self) -> &[R] {
        if size_of::<R>() == size_of::<f64>() {
            return bytemuck::cast_slice(&self.values);
        }
        self.rounded.get::<R, Vec<R>>(|| {
            let mut rounded = memory::zeros(self.values.len());
            algebra::zip_update(&mut rounded, &self.values, |_, value| R::of(value));
            rounded
        })
    }
}
