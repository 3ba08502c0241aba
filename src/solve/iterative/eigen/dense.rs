//! The small problems of the eigensolver, in double precision whatever the scalar.

use nalgebra::{DMatrix, SymmetricEigen};
use num_complex::Complex64;

pub(super) type Small = DMatrix<Complex64>;

/// Ascending eigenvalues and their vectors, which are real for a real matrix. Reads the lower
/// triangle. `None` if it is not finite.
pub(super) fn hermitian_eigen(matrix: &Small) -> Option<(Vec<f64>, Small)> {
    if !matrix.iter().all(|entry| entry.is_finite()) {
        return None;
    }
    let limit = 100 * matrix.nrows();
    let (values, vectors) = if matrix.iter().all(|entry| entry.im == 0.0) {
        let real = SymmetricEigen::try_new(matrix.map(|entry| entry.re), f64::EPSILON, limit)?;
        (real.eigenvalues, real.eigenvectors.map(Complex64::from))
    } else {
        let complex = SymmetricEigen::try_new(matrix.clone(), f64::EPSILON, limit)?;
        (complex.eigenvalues, complex.eigenvectors)
    };
    let mut order: Vec<usize> = (0..values.len()).collect();
    order.sort_by(|&i, &j| values[i].total_cmp(&values[j]));
    let sorted = order.iter().map(|&i| values[i]).collect();
    Some((sorted, vectors.select_columns(&order)))
}

/// The outcome of a Rayleigh-Ritz step.
pub(super) struct Rotation {
    /// The new Ritz vectors and then the new directions, as combinations of the old basis.
    pub(super) factors: Small,
    /// The map between the new directions.
    pub(super) between_directions: Small,
}

/// Finds the lowest `block` Ritz vectors in a nearly orthonormal basis that begins with the old
/// ones, and orthonormal directions that span the steps which the `active` ones took.
///
/// `overlaps` is the Gram matrix of the leading vectors; the others count as orthonormal.
pub(super) fn rayleigh_ritz(
    projected: &Small,
    overlaps: Small,
    block: usize,
    active: &[usize],
) -> Option<Rotation> {
    let (size, leading) = (projected.nrows(), overlaps.nrows());
    // One Newton step to the inverse square root keeps rounding errors from piling up.
    let drift = (overlaps - Small::identity(leading, leading)).scale(0.5);
    let correct = |mut vectors: Small| {
        let change = &drift * vectors.rows(0, leading);
        let mut top = vectors.rows_mut(0, leading);
        top -= change;
        vectors
    };
    let (values, vectors) = hermitian_eigen(&correct(correct(projected.clone()).adjoint()))?;

    let others = size - block;
    let directions = others.min(active.len());
    let mut factors = vectors.columns(0, block + directions).into_owned();
    let mut between_directions = Small::zeros(0, 0);
    if directions > 0 {
        // Built from the unused Ritz vectors, the directions are orthogonal to the used ones
        // however short the steps were.
        let steps = vectors.rows(block, others).select_columns(active);
        let mixture = (vectors
            .view((block, block), (others, others))
            .ad_mul(&steps))
        .qr()
        .q();
        (factors.columns_mut(block, directions))
            .copy_from(&(vectors.columns(block, others) * &mixture));
        let image = Small::from_fn(others, directions, |i, j| {
            mixture[(i, j)] * values[block + i]
        });
        between_directions = mixture.ad_mul(&image);
    }
    Some(Rotation {
        factors: correct(factors),
        between_directions,
    })
}

/// Factors that make new vectors orthonormal and orthogonal to a basis, and the least squared
/// length that any unit combination of them had outside it.
///
/// `overlaps` holds the products of the basis and then of the new vectors with the new vectors,
/// which are about 1 long. Combinations whose squared length is below `drop_below` are left out.
pub(super) fn orthonormalizer(
    overlaps: &Small,
    noise: f64,
    drop_below: f64,
) -> Option<(Small, f64)> {
    let new = overlaps.ncols();
    let known = overlaps.nrows() - new;
    let inside = overlaps.rows(0, known);
    let (squares, mut vectors) =
        hermitian_eigen(&(overlaps.rows(known, new) - inside.ad_mul(&inside)))?;
    for (mut vector, square) in vectors.column_iter_mut().zip(&squares) {
        vector.unscale_mut(square.max(noise).sqrt());
    }
    let kept = squares.iter().filter(|&&s| s >= drop_below).count();
    let vectors = vectors.columns(new - kept, kept);
    let mut factors = Small::zeros(known + new, kept);
    factors.rows_mut(0, known).copy_from(&-(inside * vectors));
    factors.rows_mut(known, new).copy_from(&vectors);
    Some((factors, squares[0]))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn clustered_and_graded_spectra_are_resolved_to_rounding_error() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut worst = 0.0_f64;
        for trial in 0..600 {
            let size = rng.usize(2..30);
            let (split, coupling) = (0.1_f64.powi(rng.i32(0..18)), 0.1_f64.powi(rng.i32(0..14)));
            let imaginary = f64::from(trial % 2);
            let noise = Small::from_fn(size, size, |_, _| {
                Complex64::new(rng.f64() - 0.5, imaginary * (rng.f64() - 0.5))
            });
            // Nearly diagonal, as the projected matrix is near convergence.
            let q = (Small::identity(size, size) + noise.scale(coupling))
                .qr()
                .q();
            let levels = Small::from_fn(size, size, |i, j| {
                let level = ((i / 4) as f64).powi(1 + trial % 5) + split * rng.f64();
                Complex64::from(if i == j { level } else { 0.0 })
            });
            let matrix = (&q * levels * q.adjoint()).hermitian_part();
            let (values, vectors) = hermitian_eigen(&matrix).unwrap();
            let scaled = Small::from_fn(size, size, |i, j| vectors[(i, j)] * values[j]);
            worst = worst.max((&matrix * &vectors - scaled).norm() / matrix.norm());
            worst = worst.max((vectors.ad_mul(&vectors) - Small::identity(size, size)).camax());
        }
        assert!(worst < 2e-14, "{worst:e}");
    }
}
