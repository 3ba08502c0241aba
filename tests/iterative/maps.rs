//! Small maps and helpers that the tests share.

use lattice_pde::solve::Krylov;
use lattice_pde::{Error, Failure, FnMatVec, MatVec, Scalar};
use nalgebra::{DMatrix, DVector};
use num_complex::Complex64;

#[derive(Clone, Copy)]
pub enum Edge {
    Periodic,
    Symmetric,
    Antisymmetric,
    Zero,
}

/// `shift - L`, with the 3-point Laplacian on each axis of a cube.
pub fn screened<T: Scalar>(side: usize, axes: u32, edge: Edge, shift: f64) -> impl MatVec<T> {
    FnMatVec::new(side.pow(axes), move |x: &[T], y: &mut [T]| {
        for (site, y) in y.iter_mut().enumerate() {
            *y = x[site] * T::of(shift + 2.0 * f64::from(axes));
            for stride in (0..axes).map(|axis| side.pow(axis)) {
                let (at, span) = (site / stride % side, (side - 1) * stride);
                let ghost = |wrapped: usize| match edge {
                    Edge::Periodic => x[wrapped],
                    Edge::Symmetric => x[site],
                    Edge::Antisymmetric => -x[site],
                    Edge::Zero => T::zero(),
                };
                *y -= if at > 0 {
                    x[site - stride]
                } else {
                    ghost(site + span)
                };
                *y -= if at + 1 < side {
                    x[site + stride]
                } else {
                    ghost(site - span)
                };
            }
        }
    })
}

/// A matrix with the weights of its inner product.
pub struct Weighted<T>(pub DMatrix<T>, pub Vec<f64>);

impl<T: Scalar> Weighted<T> {
    /// Divides the rows of a Hermitian matrix by uneven weights, under which it stays Hermitian.
    pub fn from_hermitian(mut matrix: DMatrix<T>) -> Self {
        let weights: Vec<f64> = (0..matrix.nrows()).map(|i| 0.2 + (i % 7) as f64).collect();
        for (mut row, &weight) in matrix.row_iter_mut().zip(&weights) {
            row /= T::of(weight);
        }
        Self(matrix, weights)
    }

    pub fn metric(&self) -> DMatrix<T> {
        DMatrix::from_diagonal(&DVector::from_vec(self.1.clone()).map(T::of))
    }
}

impl<T: Scalar> MatVec<T> for Weighted<T> {
    fn nrows(&self) -> usize {
        self.1.len()
    }
    fn ncols(&self) -> usize {
        self.1.len()
    }
    fn matvec(&self, x: &[T], y: &mut [T]) {
        self.0.matvec(x, y);
    }
    fn weights(&self) -> Option<&[f64]> {
        Some(&self.1)
    }
}

pub fn dense<T: Scalar>(map: &impl MatVec<T>) -> DMatrix<T> {
    let identity = DMatrix::identity(map.nrows(), map.nrows());
    let columns = identity.column_iter().map(|e| map.mul_vector(&e.into()));
    DMatrix::from_columns(&columns.collect::<Vec<_>>())
}

pub fn random<T: Scalar>(size: usize, seed: u64) -> DVector<T> {
    let mut rng = fastrand::Rng::with_seed(seed);
    DVector::from_fn(size, |_, _| {
        T::from_complex64(Complex64::new(rng.f64() - 0.5, rng.f64() - 0.5))
    })
}

/// Its eigenvalues lie within about 0.4 of zero.
pub fn random_matrix<T: Scalar>(size: usize, seed: u64) -> DMatrix<T> {
    let entries = random::<T>(size * size, seed) / T::of((size as f64).sqrt());
    DMatrix::from_column_slice(size, size, entries.as_slice())
}

/// A full Hermitian matrix with these eigenvalues.
pub fn with_spectrum<T: Scalar>(values: &[f64], seed: u64) -> DMatrix<T> {
    let q = random_matrix::<T>(values.len(), seed).qr().q();
    &q * DMatrix::from_diagonal(&DVector::from_row_slice(values).map(T::of)) * q.adjoint()
}

pub fn distance<T: Scalar>(found: &DVector<T>, expected: &DVector<T>) -> f64 {
    let widen = |v: &DVector<T>| v.map(T::to_complex64);
    (widen(found) - widen(expected)).norm() / widen(expected).norm()
}

pub fn methods<'a, T: Scalar>() -> [Krylov<'a, T>; 4] {
    [
        Krylov::cg(),
        Krylov::minres(),
        Krylov::gmres(20),
        Krylov::bicgstab(),
    ]
}

#[track_caller]
pub fn failure<V: std::fmt::Debug>(result: Result<V, Error>) -> Failure {
    match result {
        Err(Error::Iteration(failure)) => *failure,
        other => panic!("expected a failed iteration, found {other:?}"),
    }
}

/// Calls a generic function with each of the four scalars.
macro_rules! for_each_scalar {
    ($check:ident) => {
        $check::<f32>();
        $check::<f64>();
        $check::<num_complex::Complex32>();
        $check::<num_complex::Complex64>();
    };
}
pub(crate) use for_each_scalar;
