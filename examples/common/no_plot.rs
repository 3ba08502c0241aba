//! Takes the place of `lattice_pde::plot` when that feature is off, so that no example needs a
//! `cfg` of its own. `Output::picture` then skips the picture.

use lattice_pde::LatticeFunction;
use std::marker::PhantomData;

#[derive(Debug, Clone, Copy)]
pub enum Part {
    Real,
    Imaginary,
    Modulus,
    Phase,
}

#[derive(Debug, Clone)]
pub struct Plot<'a, const D: usize>(PhantomData<&'a ()>);

macro_rules! ignore {
    ($($option:ident($($argument:ty),*);)*) => {$(
        pub fn $option(self, $(_: $argument),*) -> Self {
            self
        }
    )*};
}

impl Plot<'_, 1> {
    pub fn curves() -> Self {
        Self(PhantomData)
    }
}

impl<'a, const D: usize> Plot<'a, D> {
    pub fn new<T, B, G>(_: &'a LatticeFunction<T, D, B, G>) -> Self {
        Self(PhantomData)
    }

    pub fn with_curve<T, B, G>(
        self,
        _: impl Into<String>,
        _: &'a LatticeFunction<T, 1, B, G>,
    ) -> Self {
        self
    }

    ignore! {
        with_line(impl Into<String>, impl IntoIterator<Item = (f64, f64)>);
        with_title(impl Into<String>);
        with_axis_labels([&str; D]);
        with_value_label(impl Into<String>);
        with_range(f64, f64);
        with_part(Part);
        with_last_axis_down();
        with_frame_size(usize, usize);
        with_slices_through([f64; 3]);
    }

    pub fn write(&self, _: impl AsRef<std::path::Path>) -> super::Result {
        Err("pictures need the `plot` feature".into())
    }
}
