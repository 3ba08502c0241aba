//! Sums, products, adjoints and matrices of block operators.

use super::block::{Block, BlockOperator};
use super::checks::SameComponents;
use crate::error::Result;
use crate::kernel::memory;
use crate::lattice::checks::{SameBoundary, SameDimension, SameGeometry};
use crate::operator::expression::{Expression, Node};
use crate::operator::{Combine, Kind};
use crate::scalar::Scalar;
use crate::stencil::Weight;
use nalgebra::DMatrix;
use num_complex::Complex64;
use std::ops::{Add, Mul, Neg, Sub};
use std::sync::Arc;

fn times(blocks: &[Block], factor: Complex64) -> impl Iterator<Item = Block> {
    (blocks.iter()).map(move |(row, column, block)| (*row, *column, block.scaled(factor)))
}

fn product(outer: &[Block], inner: &[Block]) -> Vec<Block> {
    let mut blocks = Vec::new();
    for (row, middle, first) in outer {
        for (_, column, second) in inner.iter().filter(|block| block.0 == *middle) {
            let node = Node::Product(Arc::clone(first), Arc::clone(second));
            blocks.push((*row, *column, Expression::of(&second.grid, node)));
        }
    }
    blocks
}

impl<const D: usize, const N: usize, B, K: Kind, G> BlockOperator<D, N, B, K, G> {
    /// `factor * A`.
    #[must_use]
    pub fn scaled<W: Weight>(&self, factor: W) -> BlockOperator<D, N, B, K::Times<W>, G> {
        BlockOperator::from_blocks(&self.parts, times(&self.blocks, factor.to_complex64()))
    }

    /// `A + shift`, the shift times the identity.
    #[must_use]
    pub fn shifted<W: Weight>(&self, shift: W) -> BlockOperator<D, N, B, K::Times<W>, G> {
        let diagonal = self.parts.iter().enumerate().map(|(index, part)| {
            let identity = Expression::identity(&part.grid);
            (index, index, identity.scaled(shift.to_complex64()))
        });
        BlockOperator::from_blocks(&self.parts, self.blocks.iter().cloned().chain(diagonal))
    }

    /// The operator with all its boundary values set to zero.
    #[must_use]
    pub fn linear_part(&self) -> Self {
        let linear = |(row, column, block): &Block| (*row, *column, block.linear_part());
        Self::from_blocks(&self.parts, self.blocks.iter().map(linear))
    }

    /// The adjoint of the linear part under
    /// [`inner_product`](super::TensorFunction::inner_product).
    ///
    /// # Errors
    /// If a block contains a closure whose adjoint was not given.
    pub fn adjoint(&self) -> Result<Self> {
        let adjoint =
            |(row, column, block): &Block| Ok((*column, *row, block.adjoint()?.linear_part()));
        let blocks: Result<Vec<_>> = self.blocks.iter().map(adjoint).collect();
        Ok(Self::from_blocks(&self.parts, blocks?))
    }

    /// The linear part as a dense matrix, with one block of rows and columns per component.
    ///
    /// # Errors
    /// If it does not fit in memory, or the boundary is invalid.
    pub fn to_dense(&self) -> Result<DMatrix<K::Entry>> {
        let size = self.size();
        let mut entries = memory::try_zeros(&[size, size])?;
        self.check_boundary_values()?;
        let mut unit = memory::zeros(size);
        for (column, image) in entries.chunks_mut(size).enumerate() {
            unit[column] = K::Entry::of(1.0);
            self.multiply(&unit, image);
            unit[column] = K::Entry::of(0.0);
        }
        Ok(DMatrix::from_vec(size, size, entries))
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
        impl<const D: usize, const E: usize, const N: usize, const M: usize, B, C, K: Combine<L>, L, G, H>
            $op<$($right)? BlockOperator<E, M, C, L, H>> for $($left)? BlockOperator<D, N, B, K, G>
        where
            (): SameComponents<N, 1, M, 1> + SameDimension<D, E> + SameBoundary<B, C> + SameGeometry<G, H>,
        {
            type Output = BlockOperator<D, N, B, K::Output, G>;
            #[track_caller]
            fn $method(self, other: $($right)? BlockOperator<E, M, C, L, H>) -> Self::Output {
                if let Err(error) = self.grid().check_same_cells(other.grid()) {
                    panic!("cannot {} these operators: {error}", stringify!($method));
                }
                let ($a, $b) = (&self.blocks, &other.blocks);
                BlockOperator::from_blocks(&self.parts, $combine)
            }
        }
    };
}
binary!(Add add, |a, b| a.iter().chain(b).cloned());
binary!(Sub sub, |a, b| a.iter().cloned().chain(times(b, -Complex64::ONE)));
binary!(Mul mul, |a, b| product(a, b));

impl<const D: usize, const N: usize, B, K, G> Neg for &BlockOperator<D, N, B, K, G> {
    type Output = BlockOperator<D, N, B, K, G>;
    fn neg(self) -> Self::Output {
        BlockOperator::from_blocks(&self.parts, times(&self.blocks, -Complex64::ONE))
    }
}

impl<const D: usize, const N: usize, B, K, G> Neg for BlockOperator<D, N, B, K, G> {
    type Output = Self;
    fn neg(self) -> Self {
        -&self
    }
}
