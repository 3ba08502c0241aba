//! To and from ndarray and nalgebra.

use super::LatticeFunction;
use crate::boundary::BoundaryFor;
use crate::error::{Error, Result};
use crate::lattice::Lattice;
use crate::lattice::slices::ndarray_shape;
use crate::scalar::Scalar;
use nalgebra::DVector;
use ndarray::{Array, ArrayRef, ArrayView, ArrayViewMut, Dim, Dimension, Slice};

const ONE_PER_SITE: &str = "a function has one value per site";

impl<T: Scalar, const D: usize, B: BoundaryFor<D, T>, G> LatticeFunction<T, D, B, G> {
    /// Takes over an array: without a copy in standard layout, else by reordering it.
    ///
    /// # Errors
    /// If its shape is not the lattice's.
    pub fn from_array<E: Dimension>(
        lattice: &Lattice<D, B, G>,
        array: Array<T, E>,
    ) -> Result<Self> {
        if !array.is_standard_layout() {
            return Self::from_view(lattice, &array);
        }
        Error::check_shape(&lattice.shape(), array.shape())?;
        // An array that was sliced in place still owns the values on either side.
        let (mut values, start) = array.into_raw_vec_and_offset();
        values.drain(..start.unwrap_or(0));
        values.truncate(lattice.size());
        Ok(Self::from_parts(lattice, values))
    }

    /// Copies an array or view of any layout.
    ///
    /// # Errors
    /// If its shape is not the lattice's.
    pub fn from_view<E: Dimension>(
        lattice: &Lattice<D, B, G>,
        view: &ArrayRef<T, E>,
    ) -> Result<Self> {
        Error::check_shape(&lattice.shape(), view.shape())?;
        let mut function = Self::try_zeros(lattice)?;
        ArrayViewMut::from_shape(view.raw_dim(), &mut function.values)
            .expect(ONE_PER_SITE)
            .assign(view);
        Ok(function)
    }

    /// Takes over an nalgebra vector in row-major site order, without a copy.
    ///
    /// # Errors
    /// Unless it has one value per site.
    pub fn from_vector(lattice: &Lattice<D, B, G>, vector: DVector<T>) -> Result<Self> {
        Self::from_vec(lattice, vector.data.into())
    }
}

impl<T: Scalar, const D: usize, B, G> LatticeFunction<T, D, B, G> {
    /// The values as an nalgebra vector in row-major site order, without a copy.
    pub fn into_vector(self) -> DVector<T> {
        DVector::from_vec(self.values)
    }
}

impl<T: Scalar, const D: usize, B, G> LatticeFunction<T, D, B, G>
where
    Dim<[usize; D]>: Dimension,
{
    /// The values as an ndarray view.
    pub fn view(&self) -> ArrayView<'_, T, Dim<[usize; D]>> {
        ArrayView::from_shape(ndarray_shape(self.lattice.shape()), &self.values)
            .expect(ONE_PER_SITE)
    }

    /// The values as an ndarray view to write to.
    pub fn view_mut(&mut self) -> ArrayViewMut<'_, T, Dim<[usize; D]>> {
        ArrayViewMut::from_shape(ndarray_shape(self.lattice.shape()), &mut self.values)
            .expect(ONE_PER_SITE)
    }

    /// The values as an ndarray array, without a copy.
    pub fn into_array(self) -> Array<T, Dim<[usize; D]>> {
        Array::from_shape_vec(ndarray_shape(self.lattice.shape()), self.values).expect(ONE_PER_SITE)
    }

    /// A view of the rectangular subdomain of this `shape` whose first site is `start`.
    ///
    /// # Errors
    /// If it reaches outside the lattice.
    pub fn domain(
        &self,
        shape: [usize; D],
        start: [usize; D],
    ) -> Result<ArrayView<'_, T, Dim<[usize; D]>>> {
        self.lattice.domain(shape, start)?;
        let mut view = self.view();
        view.slice_each_axis_inplace(|along| span(shape, start, along.axis.index()));
        Ok(view)
    }

    /// [`domain`](Self::domain), to write to.
    ///
    /// ```
    /// use lattice_pde::prelude::*;
    ///
    /// let mut u = LatticeFunction::zeros(&Lattice::new([2, 3])?);
    /// u.domain_mut([1, 2], [1, 1])?.fill(7.0);
    /// assert_eq!(u.as_slice(), [0.0, 0.0, 0.0, 0.0, 7.0, 7.0]);
    /// # Ok::<(), lattice_pde::Error>(())
    /// ```
    ///
    /// # Errors
    /// If it reaches outside the lattice.
    pub fn domain_mut(
        &mut self,
        shape: [usize; D],
        start: [usize; D],
    ) -> Result<ArrayViewMut<'_, T, Dim<[usize; D]>>> {
        self.lattice.domain(shape, start)?;
        let mut view = self.view_mut();
        view.slice_each_axis_inplace(|along| span(shape, start, along.axis.index()));
        Ok(view)
    }
}

fn span<const D: usize>(shape: [usize; D], start: [usize; D], axis: usize) -> Slice {
    Slice::from(start[axis]..start[axis] + shape[axis])
}
