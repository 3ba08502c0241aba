//! Sums and multiples of operators on a mask.

use super::MaskedOperator;
use crate::operator::{Combine, Kind, LatticeOperator};
use crate::stencil::Weight;
use num_complex::Complex64;
use std::ops::{Add, Mul, Neg, Sub};

impl<const D: usize, B, K: Kind, G> MaskedOperator<D, B, K, G> {
    /// `factor * A`.
    pub fn scaled<W: Weight>(&self, factor: W) -> MaskedOperator<D, B, K::Times<W>, G> {
        MaskedOperator::new(&self.mask, self.whole.scaled(factor))
    }

    /// `A + shift`, the shift times the identity.
    pub fn shifted<W: Weight>(&self, shift: W) -> MaskedOperator<D, B, K::Times<W>, G> {
        MaskedOperator::new(&self.mask, self.whole.shifted(shift))
    }

    /// The operator with the values on the edges of the box set to zero.
    pub fn linear_part(&self) -> Self {
        Self::new(&self.mask, self.whole.linear_part())
    }

    #[track_caller]
    fn plus<L>(
        &self,
        sign: f64,
        other: &MaskedOperator<D, B, L, G>,
    ) -> MaskedOperator<D, B, K::Output, G>
    where
        K: Combine<L>,
    {
        let (ours, theirs) = (&self.mask.domain, &other.mask.domain);
        if let Err(error) = ours.grid.check_same_cells(&theirs.grid) {
            panic!("cannot combine these operators: {error}");
        }
        let sites = [ours, theirs].map(|domain| domain.subset.as_ref().map(|subset| &subset.sites));
        assert!(
            sites[0] == sites[1],
            "cannot combine operators whose masks have different active sites"
        );
        let sum = self
            .whole
            .expression
            .plus(&other.whole.expression.scaled(sign.into()));
        MaskedOperator::new(
            &self.mask,
            LatticeOperator::from_expression(&self.mask.lattice, sum),
        )
    }
}

macro_rules! binary {
    ($op:ident $method:ident $sign:literal: $([$($left:tt)?] [$($right:tt)?]),*) => {$(
        impl<const D: usize, B, K: Combine<L>, L, G> $op<$($right)? MaskedOperator<D, B, L, G>>
            for $($left)? MaskedOperator<D, B, K, G>
        {
            type Output = MaskedOperator<D, B, K::Output, G>;
            #[track_caller]
            fn $method(self, other: $($right)? MaskedOperator<D, B, L, G>) -> Self::Output {
                self.plus($sign, &other)
            }
        }
    )*};
}
binary!(Add add 1.0: [] [], [&] [], [] [&], [&] [&]);
binary!(Sub sub -1.0: [] [], [&] [], [] [&], [&] [&]);

macro_rules! multiples {
    ($($operator:ty),*) => {$(
        impl<const D: usize, B, K, G> Neg for $operator {
            type Output = MaskedOperator<D, B, K, G>;
            fn neg(self) -> Self::Output {
                MaskedOperator::new(&self.mask, -&self.whole)
            }
        }
        multiples!(@ $operator, f64);
        multiples!(@ $operator, Complex64);
    )*};
    (@ $operator:ty, $weight:ty) => {
        impl<const D: usize, B, K: Kind, G> Mul<$weight> for $operator {
            type Output = MaskedOperator<D, B, K::Times<$weight>, G>;
            fn mul(self, factor: $weight) -> Self::Output {
                self.scaled(factor)
            }
        }
        impl<const D: usize, B, K: Kind, G> Mul<$operator> for $weight {
            type Output = MaskedOperator<D, B, K::Times<$weight>, G>;
            fn mul(self, operator: $operator) -> Self::Output {
                operator.scaled(self)
            }
        }
    };
}
multiples!(MaskedOperator<D, B, K, G>, &MaskedOperator<D, B, K, G>);
