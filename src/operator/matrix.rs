//! The linear part of an operator as an explicit matrix.

use super::LatticeOperator;
use super::expression::{Expression, Node};
use super::kind::Kind;
use crate::error::Result;
use crate::kernel::memory;
use crate::lattice::grid::Site;
use crate::scalar::Scalar;
use nalgebra::{DMatrix, DVector};
use nalgebra_sparse::{CooMatrix, CsrMatrix};
use num_complex::Complex64;

impl Expression {
    /// Calls `visit(row, column, entry)`; entries of one place add up.
    pub(crate) fn for_each_entry(
        &self,
        visit: &mut dyn FnMut(usize, usize, Complex64),
    ) -> Result<()> {
        let size = self.grid.size;
        for term in &self.terms {
            let mut visit = |row, column, entry: Complex64| visit(row, column, term.scale * entry);
            match &term.node {
                Node::Stencil(taps, grid) | Node::Transposed(taps, grid) => {
                    let transposed = matches!(term.node, Node::Transposed(..));
                    let mut site = Site::default();
                    for here in 0..size {
                        for tap in taps.iter() {
                            if let Some((factor, there)) = grid
                                .resolve(&std::array::from_fn(|axis| site[axis] + tap.offset[axis]))
                            {
                                let (row, column) = if transposed {
                                    (there, here)
                                } else {
                                    (here, there)
                                };
                                visit(row, column, tap.weight * factor);
                            }
                        }
                        grid.advance(&mut site);
                    }
                }
                Node::Diagonal(field) => field
                    .values
                    .iter()
                    .enumerate()
                    .for_each(|(site, value)| visit(site, site, value.into())),
                Node::Flux(flux, grid) => {
                    for (axis, links) in flux.links.iter().enumerate() {
                        let stride = grid.stride(axis);
                        for (low, link) in links
                            .values
                            .iter()
                            .enumerate()
                            .filter(|(_, link)| **link != 0.0)
                        {
                            for (row, column) in [(low, low + stride), (low + stride, low)] {
                                let entry = Complex64::from(link * flux.inverse_volume(row));
                                visit(row, row, entry);
                                visit(row, column, -entry);
                            }
                        }
                    }
                    flux.for_each_edge_entry(grid, &mut |row, column, entry| {
                        visit(row, column, entry.into())
                    });
                }
                Node::Paired(forward, _) => forward.for_each_entry(&mut visit)?,
                Node::Product(outer, inner) => {
                    let product = outer.to_sparse()? * inner.to_sparse()?;
                    product
                        .triplet_iter()
                        .for_each(|(row, column, &entry)| visit(row, column, entry));
                }
                Node::Spectral(_) | Node::Evolution { .. } | Node::Custom(_) => {
                    memory::check_fits::<Complex64>(&[size, size])?;
                    let mut image = vec![Complex64::ZERO; size];
                    let (alone, mut unit) =
                        (Self::of(&self.grid, term.node.clone()), image.clone());
                    for column in 0..size {
                        alone.column(column, &mut unit, &mut image);
                        let nonzero = image
                            .iter()
                            .enumerate()
                            .filter(|(_, entry)| **entry != Complex64::ZERO);
                        nonzero.for_each(|(row, &entry)| visit(row, column, entry));
                    }
                }
            }
        }
        Ok(())
    }

    /// `zeros` is scratch that is left as it was.
    fn column<T: Scalar>(&self, column: usize, zeros: &mut [T], image: &mut [T]) {
        zeros[column] = T::one();
        self.matvec(zeros, image);
        zeros[column] = T::zero();
    }

    fn to_sparse(&self) -> Result<CsrMatrix<Complex64>> {
        let size = self.grid.size;
        let width = |node: &Node| {
            if let Node::Stencil(taps, _) = node {
                taps.len()
            } else {
                1
            }
        };
        let per_row = self.terms.iter().map(|term| width(&term.node)).sum();
        memory::check_fits::<(usize, usize, Complex64)>(&[size, per_row])?;
        let mut entries = CooMatrix::new(size, size);
        self.for_each_entry(&mut |row, column, entry| entries.push(row, column, entry))?;
        Ok(CsrMatrix::from(&entries).filter(|_, _, entry| *entry != Complex64::ZERO))
    }
}

impl<const D: usize, B, K: Kind, G> LatticeOperator<D, B, K, G> {
    /// The linear part as a dense matrix, with sites in row-major order.
    ///
    /// # Errors
    /// If it does not fit in memory, the boundary is invalid, or a weight is out of range.
    #[doc(alias = "matrix")]
    pub fn to_dense(&self) -> Result<DMatrix<K::Entry>> {
        let size = self.size();
        let mut entries = memory::try_zeros(&[size, size])?;
        self.expression
            .check_range::<<K::Entry as Scalar>::Real>()?;
        let mut zeros = memory::zeros(size);
        for (column, image) in entries.chunks_mut(size).enumerate() {
            self.expression.column(column, &mut zeros, image);
        }
        Ok(DMatrix::from_vec(size, size, entries))
    }

    /// The linear part as a sparse matrix, with sites in row-major order.
    ///
    /// The time is proportional to the number of entries, except that closures and spectral
    /// operators are applied once per column.
    ///
    /// # Errors
    /// If it does not fit in memory, or the boundary is invalid.
    pub fn to_sparse(&self) -> Result<CsrMatrix<K::Entry>> {
        self.expression.offset()?;
        let (pattern, entries) = self.expression.to_sparse()?.into_pattern_and_values();
        let entries = entries.into_iter().map(K::Entry::from_complex64).collect();
        Ok(CsrMatrix::try_from_pattern_and_values(pattern, entries)
            .expect("the pattern came with these entries"))
    }

    /// The diagonal of the linear part, as a Jacobi preconditioner needs it.
    ///
    /// # Errors
    /// As for [`to_sparse`](Self::to_sparse).
    pub fn diagonal(&self) -> Result<DVector<K::Entry>> {
        self.expression.offset()?;
        let mut diagonal: Vec<K::Entry> = memory::try_zeros(&self.lattice.shape())?;
        self.expression.for_each_entry(&mut |row, column, entry| {
            if row == column {
                diagonal[row] += K::Entry::from_complex64(entry);
            }
        })?;
        Ok(DVector::from_vec(diagonal))
    }
}
