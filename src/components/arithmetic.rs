//! Sums, multiples, inner products and norms.

use super::function::{TensorFunction, TensorOperand};
use crate::error::Result;
use crate::kernel::algebra;
use crate::lattice::grid::Site;
use crate::scalar::{Real, Scalar};
use num_complex::{Complex, Complex32, Complex64};
use std::ops::{Add, AddAssign, Div, DivAssign, Mul, MulAssign, Neg, Sub, SubAssign};

impl<T: Scalar, const D: usize, const R: usize, const C: usize, B, G>
    TensorFunction<T, D, R, C, B, G>
{
    /// Adds `a * x`.
    ///
    /// # Errors
    /// If the lattices differ in shape or box.
    pub fn axpy(&mut self, a: T, x: &impl TensorOperand<T, D, R, C, B, G>) -> Result<()> {
        algebra::axpby(a, x.values_on(self.grid())?, T::one(), &mut self.values);
        Ok(())
    }

    /// `Σ conj(u) v` over the sites and components.
    ///
    /// # Errors
    /// If the lattices differ in shape or box.
    pub fn dot(&self, v: &impl TensorOperand<T, D, R, C, B, G>) -> Result<T> {
        let v = v.values_on(self.grid())?;
        Ok(T::from_complex64(algebra::dot(&self.values, v)))
    }

    /// `∫ conj(u) v dV`, summed over the components.
    ///
    /// # Errors
    /// If the lattices differ in shape or box.
    pub fn inner_product(&self, v: &impl TensorOperand<T, D, R, C, B, G>) -> Result<T> {
        Ok(T::from_complex64(self.integrate(v.values_on(self.grid())?)))
    }

    fn integrate(&self, v: &[T]) -> Complex64 {
        let grid = self.grid();
        let pairs = self.values.chunks(grid.size).zip(v.chunks(grid.size));
        pairs.map(|(u, v)| grid.inner_product(u, v)).sum()
    }

    /// `sqrt(Σ |u|²)` over the sites and components.
    pub fn norm(&self) -> T::Real {
        T::Real::of(algebra::norm(&self.values))
    }

    /// `sqrt(∫ |u|² dV)`, summed over the components.
    pub fn l2_norm(&self) -> T::Real {
        let (grid, u) = (self.grid(), &self.values);
        T::Real::of(match grid.volumes() {
            Some(volumes) => {
                algebra::root_of_squares(u, self.integrate(u).re, |i| volumes[i % grid.size])
            }
            None => algebra::norm(u) * grid.volume_at(&Site::default()).sqrt(),
        })
    }

    /// The largest modulus of any component at any site, or NaN if any value is.
    pub fn max_norm(&self) -> T::Real {
        T::Real::of(algebra::max_modulus(&self.values))
    }
}

/// `a op b` for an owned or borrowed `a`, from the body of `a op= b`.
macro_rules! binary {
    ([$($generics:tt)*] $scalar:ty, $right:ty, [$($bounds:tt)*], $op:ident $method:ident, $assign:ident $assign_method:ident,
     |$left:ident, $other:ident| $body:expr) => {
        impl<const D: usize, const R: usize, const C: usize, B, G, $($generics)*> $assign<$right>
            for TensorFunction<$scalar, D, R, C, B, G> where $($bounds)*
        {
            #[track_caller]
            fn $assign_method(&mut self, $other: $right) {
                let $left = self;
                $body
            }
        }

        impl<const D: usize, const R: usize, const C: usize, B, G, $($generics)*> $op<$right>
            for TensorFunction<$scalar, D, R, C, B, G> where $($bounds)*
        {
            type Output = Self;
            #[track_caller]
            fn $method(mut self, other: $right) -> Self {
                self.$assign_method(other);
                self
            }
        }

        impl<const D: usize, const R: usize, const C: usize, B, G, $($generics)*> $op<$right>
            for &TensorFunction<$scalar, D, R, C, B, G> where $($bounds)*
        {
            type Output = TensorFunction<$scalar, D, R, C, B, G>;
            #[track_caller]
            fn $method(self, other: $right) -> Self::Output {
                self.clone().$method(other)
            }
        }
    };
}

macro_rules! with_function {
    ($op:ident $method:ident, $assign:ident $assign_method:ident) => {
        with_function!(@ TensorFunction<U, E, P, Q, Other, H>, $op $method, $assign $assign_method);
        with_function!(@ &TensorFunction<U, E, P, Q, Other, H>, $op $method, $assign $assign_method);
    };
    (@ $right:ty, $op:ident $method:ident, $assign:ident $assign_method:ident) => {
        binary!([T: Scalar, U, const E: usize, const P: usize, const Q: usize, Other, H] T, $right,
            [TensorFunction<U, E, P, Q, Other, H>: TensorOperand<T, D, R, C, B, G>],
            $op $method, $assign $assign_method,
            |left, right| match right.values_on(left.grid()) {
                Ok(right) => algebra::zip_update(&mut left.values, right, T::$method),
                Err(error) => panic!("cannot {} these functions: {error}", stringify!($method)),
            });
    };
}
with_function!(Add add, AddAssign add_assign);
with_function!(Sub sub, SubAssign sub_assign);

macro_rules! with_number {
    ($op:ident $method:ident, $assign:ident $assign_method:ident) => {
        binary!([T: Scalar] T, T, [], $op $method, $assign $assign_method,
            |left, number| algebra::update(&mut left.values, |value| value.$method(number)));
        binary!([F: Real] Complex<F>, F, [], $op $method, $assign $assign_method,
            |left, number| algebra::update(&mut left.values, |value| value.$method(number)));
    };
}
with_number!(Mul mul, MulAssign mul_assign);
with_number!(Div div, DivAssign div_assign);

macro_rules! number_times_function {
    ($($number:ty => $scalar:ty),*) => {$(
        number_times_function!(@ $number, $scalar, []);
        number_times_function!(@ $number, $scalar, [&]);
    )*};
    (@ $number:ty, $scalar:ty, [$($borrow:tt)?]) => {
        impl<const D: usize, const R: usize, const C: usize, B, G> Mul<$($borrow)? TensorFunction<$scalar, D, R, C, B, G>> for $number {
            type Output = TensorFunction<$scalar, D, R, C, B, G>;
            fn mul(self, function: $($borrow)? Self::Output) -> Self::Output {
                function * self
            }
        }
    };
}
number_times_function!(
    f32 => f32, f64 => f64, f32 => Complex32, f64 => Complex64, Complex32 => Complex32, Complex64 => Complex64
);

impl<T: Scalar, const D: usize, const R: usize, const C: usize, B, G> Neg
    for TensorFunction<T, D, R, C, B, G>
{
    type Output = Self;
    fn neg(mut self) -> Self {
        algebra::update(&mut self.values, T::neg);
        self
    }
}

impl<T: Scalar, const D: usize, const R: usize, const C: usize, B, G> Neg
    for &TensorFunction<T, D, R, C, B, G>
{
    type Output = TensorFunction<T, D, R, C, B, G>;
    fn neg(self) -> Self::Output {
        -self.clone()
    }
}
