//! Sums, products, multiples and adjoints of operators.

use super::LatticeOperator;
use super::expression::{Expression, Node};
use super::kind::{ActsOn, Combine, Kind};
use crate::error::Result;
use crate::lattice::checks::{SameBoundary, SameDimension, SameGeometry};
use crate::matvec::MatVec;
use crate::scalar::Scalar;
use crate::stencil::Weight;
use nalgebra::DVector;
use num_complex::Complex64;
use std::ops::{Add, Mul, Neg, Sub};
use std::sync::Arc;

impl<const D: usize, B, K: Kind, G> LatticeOperator<D, B, K, G> {
    /// `factor * A`.
    #[must_use]
    pub fn scaled<W: Weight>(&self, factor: W) -> LatticeOperator<D, B, K::Times<W>, G> {
        LatticeOperator::from_expression(
            &self.lattice,
            self.expression.scaled(factor.to_complex64()),
        )
    }

    /// `A + shift`, the shift times the identity.
    #[must_use]
    pub fn shifted<W: Weight>(&self, shift: W) -> LatticeOperator<D, B, K::Times<W>, G> {
        let shift = Expression::identity(&self.expression.grid).scaled(shift.to_complex64());
        LatticeOperator::from_expression(&self.lattice, self.expression.plus(&shift))
    }

    /// The operator with all its boundary values set to zero.
    #[must_use]
    pub fn linear_part(&self) -> Self {
        Self::from_expression(&self.lattice, self.expression.linear_part())
    }

    /// The adjoint of the linear part under
    /// [`inner_product`](crate::LatticeFunction::inner_product): on a uniform lattice, the
    /// conjugate transpose.
    ///
    /// # Errors
    /// If it contains a closure whose adjoint was not [given](Self::with_adjoint).
    pub fn adjoint(&self) -> Result<Self> {
        Ok(Self::from_expression(
            &self.lattice,
            self.expression.adjoint()?.linear_part(),
        ))
    }

    /// The same operator, with `adjoint` taken on trust as its adjoint.
    ///
    /// # Errors
    /// If the lattices differ in shape or box.
    pub fn with_adjoint(&self, adjoint: &Self) -> Result<Self> {
        self.lattice.grid.check_same_cells(&adjoint.lattice.grid)?;
        Ok(Self::from_node(
            &self.lattice,
            Node::Paired(
                Arc::clone(&self.expression),
                Arc::clone(&adjoint.expression),
            ),
        ))
    }
}

macro_rules! binary {
    ($op:ident $method:ident, |$a:ident, $b:ident| $combine:expr) => {
        binary!(@ $op $method, |$a, $b| $combine, [] []);
        binary!(@ $op $method, |$a, $b| $combine, [&] []);
        binary!(@ $op $method, |$a, $b| $combine, [] [&]);
        binary!(@ $op $method, |$a, $b| $combine, [&] [&]);
    };
    (@ $op:ident $method:ident, |$a:ident, $b:ident| $combine:expr, [$($left:tt)?] [$($right:tt)?]) => {
        impl<const D: usize, const E: usize, B, C, K: Combine<L>, L, G, H> $op<$($right)? LatticeOperator<E, C, L, H>>
            for $($left)? LatticeOperator<D, B, K, G>
        where
            (): SameDimension<D, E> + SameBoundary<B, C> + SameGeometry<G, H>,
        {
            type Output = LatticeOperator<D, B, K::Output, G>;
            #[track_caller]
            fn $method(self, other: $($right)? LatticeOperator<E, C, L, H>) -> Self::Output {
                if let Err(error) = self.lattice.grid.check_same_cells(&other.lattice.grid) {
                    panic!("cannot {} these operators: {error}", stringify!($method));
                }
                let ($a, $b) = (&self.expression, &other.expression);
                LatticeOperator::from_expression(&self.lattice, $combine)
            }
        }
    };
}
binary!(Add add, |a, b| a.plus(b));
binary!(Sub sub, |a, b| a.plus(&b.scaled(-Complex64::ONE)));
binary!(Mul mul, |a, b| Expression::of(&a.grid, Node::Product(Arc::clone(a), Arc::clone(b))));

macro_rules! multiples {
    ($($operator:ty),*) => {$(
        impl<const D: usize, B, K, G> Neg for $operator {
            type Output = LatticeOperator<D, B, K, G>;
            fn neg(self) -> Self::Output {
                LatticeOperator::from_expression(&self.lattice, self.expression.scaled(-Complex64::ONE))
            }
        }
        multiples!(@ $operator, f64);
        multiples!(@ $operator, Complex64);
    )*};
    (@ $operator:ty, $weight:ty) => {
        impl<const D: usize, B, K: Kind, G> Mul<$weight> for $operator {
            type Output = LatticeOperator<D, B, K::Times<$weight>, G>;
            fn mul(self, factor: $weight) -> Self::Output {
                self.scaled(factor)
            }
        }
        impl<const D: usize, B, K: Kind, G> Mul<$operator> for $weight {
            type Output = LatticeOperator<D, B, K::Times<$weight>, G>;
            fn mul(self, operator: $operator) -> Self::Output {
                operator.scaled(self)
            }
        }
    };
}
multiples!(LatticeOperator<D, B, K, G>, &LatticeOperator<D, B, K, G>);

impl<T: Scalar, const D: usize, B, K: ActsOn<T>, G> Mul<&DVector<T>>
    for &LatticeOperator<D, B, K, G>
{
    type Output = DVector<T>;

    /// The linear part times a vector. Panics if the length is wrong.
    #[track_caller]
    fn mul(self, x: &DVector<T>) -> DVector<T> {
        self.mul_vector(x)
    }
}
