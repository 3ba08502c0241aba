//! What can be a field of a VTK file.

use super::field::Field;
use crate::function::LatticeFunction;
use crate::scalar::Scalar;

mod sealed {
    pub trait Sealed<'a, const D: usize> {
        fn fields(self) -> Vec<super::Field<'a>>;
    }
}
use sealed::Sealed;

/// The components of one field on `D` axes: `&u`, `(&u, &v)`, or a reference to a tuple or array
/// of functions. Each member of a tuple may have its own boundary.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a field on a lattice with {D} axes",
    note = "pass `&u`, `(&u, &v)`, or a reference to a tuple or array of functions of that dimension"
)]
pub trait Components<'a, const D: usize>: Sealed<'a, D> {}

impl<'a, T: Scalar, const D: usize, B, G> Components<'a, D> for &'a LatticeFunction<T, D, B, G> {}

impl<'a, T: Scalar, const D: usize, B, G> Sealed<'a, D> for &'a LatticeFunction<T, D, B, G> {
    fn fields(self) -> Vec<Field<'a>> {
        vec![Field::of(self)]
    }
}

impl<'a, T: Scalar, const D: usize, B, G, const N: usize> Components<'a, D>
    for &'a [LatticeFunction<T, D, B, G>; N]
{
}

impl<'a, T: Scalar, const D: usize, B, G, const N: usize> Sealed<'a, D>
    for &'a [LatticeFunction<T, D, B, G>; N]
{
    fn fields(self) -> Vec<Field<'a>> {
        self.iter().map(Field::of).collect()
    }
}

macro_rules! tuples {
    ($(($($boundary:ident $place:tt),+))*) => {$(
        tuples!(@ ($(&'a LatticeFunction<T, D, $boundary, G>,)+), $($boundary $place)+);
        tuples!(@ &'a ($(LatticeFunction<T, D, $boundary, G>,)+), $($boundary $place)+);
    )*};
    (@ $tuple:ty, $($boundary:ident $place:tt)+) => {
        impl<'a, T: Scalar, const D: usize, G, $($boundary),+> Components<'a, D> for $tuple {}

        impl<'a, T: Scalar, const D: usize, G, $($boundary),+> Sealed<'a, D> for $tuple {
            fn fields(self) -> Vec<Field<'a>> {
                vec![$(Field::of(&self.$place)),+]
            }
        }
    };
}

tuples! {
    (B0 0)
    (B0 0, B1 1)
    (B0 0, B1 1, B2 2)
    (B0 0, B1 1, B2 2, B3 3)
    (B0 0, B1 1, B2 2, B3 3, B4 4)
    (B0 0, B1 1, B2 2, B3 3, B4 4, B5 5)
}
