//! Arithmetic operators, site by site.

use super::{LatticeFunction, Operand};
use crate::kernel::algebra;
use crate::scalar::{Real, Scalar};
use num_complex::{Complex, Complex32, Complex64};
use std::ops::{Add, AddAssign, Div, DivAssign, Mul, MulAssign, Neg, Sub, SubAssign};

/// `a op b` for an owned or borrowed `a`, from the body of `a op= b`.
macro_rules! binary {
    ([$($generics:tt)*] $scalar:ty, $right:ty, [$($bounds:tt)*], $op:ident $method:ident, $assign:ident $assign_method:ident,
     |$left:ident, $other:ident| $body:expr) => {
        impl<const D: usize, B, G, $($generics)*> $assign<$right> for LatticeFunction<$scalar, D, B, G> where $($bounds)* {
            #[track_caller]
            fn $assign_method(&mut self, $other: $right) {
                let $left = self;
                $body
            }
        }

        impl<const D: usize, B, G, $($generics)*> $op<$right> for LatticeFunction<$scalar, D, B, G> where $($bounds)* {
            type Output = Self;
            #[track_caller]
            fn $method(mut self, other: $right) -> Self {
                self.$assign_method(other);
                self
            }
        }

        impl<const D: usize, B, G, $($generics)*> $op<$right> for &LatticeFunction<$scalar, D, B, G> where $($bounds)* {
            type Output = LatticeFunction<$scalar, D, B, G>;
            #[track_caller]
            fn $method(self, other: $right) -> Self::Output {
                self.clone().$method(other)
            }
        }
    };
}

macro_rules! operator {
    ($op:ident $method:ident, $assign:ident $assign_method:ident) => {
        operator!(@function LatticeFunction<U, E, C, H>, $op $method, $assign $assign_method);
        operator!(@function &LatticeFunction<U, E, C, H>, $op $method, $assign $assign_method);
        binary!([T: Scalar] T, T, [], $op $method, $assign $assign_method,
            |left, number| left.map_in_place(|value| value.$method(number)));
        binary!([R: Real] Complex<R>, R, [], $op $method, $assign $assign_method,
            |left, number| left.map_in_place(|value| value.$method(number)));
    };
    (@function $right:ty, $op:ident $method:ident, $assign:ident $assign_method:ident) => {
        binary!([T: Scalar, U, const E: usize, C, H] T, $right, [LatticeFunction<U, E, C, H>: Operand<T, D, B, G>],
            $op $method, $assign $assign_method,
            |left, right| match <LatticeFunction<U, E, C, H>>::values_on(&right, &left.lattice.grid) {
                Ok(right) => algebra::zip_update(&mut left.values, right, T::$method),
                Err(error) => panic!("cannot {} these functions: {error}", stringify!($method)),
            });
    };
}
operator!(Add add, AddAssign add_assign);
operator!(Sub sub, SubAssign sub_assign);
operator!(Mul mul, MulAssign mul_assign);
operator!(Div div, DivAssign div_assign);

macro_rules! number_times_function {
    ($($number:ty => $scalar:ty),*) => {$(
        impl<const D: usize, B, G> Mul<LatticeFunction<$scalar, D, B, G>> for $number {
            type Output = LatticeFunction<$scalar, D, B, G>;
            fn mul(self, function: Self::Output) -> Self::Output {
                function * self
            }
        }

        impl<const D: usize, B, G> Mul<&LatticeFunction<$scalar, D, B, G>> for $number {
            type Output = LatticeFunction<$scalar, D, B, G>;
            fn mul(self, function: &Self::Output) -> Self::Output {
                function * self
            }
        }
    )*};
}
number_times_function!(
    f32 => f32, f64 => f64, f32 => Complex32, f64 => Complex64, Complex32 => Complex32, Complex64 => Complex64
);

impl<T: Scalar, const D: usize, B, G> Neg for LatticeFunction<T, D, B, G> {
    type Output = Self;
    fn neg(mut self) -> Self {
        self.map_in_place(T::neg);
        self
    }
}

impl<T: Scalar, const D: usize, B, G> Neg for &LatticeFunction<T, D, B, G> {
    type Output = LatticeFunction<T, D, B, G>;
    fn neg(self) -> Self::Output {
        -self.clone()
    }
}
