//! The results of Mushtaq, Kvamsdal and Olaussen, with their misprints corrected.

use crate::oracle::*;
use lattice_pde::lattice::Uniform;
use lattice_pde::ndarray::{Array3, s};
use lattice_pde::prelude::*;
use nalgebra::dmatrix;

#[test]
fn the_property_table() -> Outcome {
    let (l1, l3) = (Lattice::new([8192])?, Lattice::new([256, 256, 128])?);
    let l2 = Lattice::default().with_boundary((Periodic, Antisymmetric));
    assert_eq!((l1.shape(), l1.dimension(), l1.size()), ([8192], 1, 8192));
    assert_eq!(
        (l3.shape(), l3.dimension(), l3.size()),
        ([256, 256, 128], 3, 8_388_608)
    );
    assert_eq!(
        (l2.shape(), l1.boundary(), l2.boundary()),
        ([128, 128], &Periodic, &(Periodic, Antisymmetric))
    );
    assert_eq!(
        (l1.geometry(), l1.origin(), l1.extent(), l1.spacing()),
        (Uniform, [0.0], [1.0], [1.0 / 8192.0])
    );
    assert_eq!(
        (l3.origin(), l3.extent(), l3.spacing()),
        ([0.0; 3], [1.0; 3], [0.00390625, 0.00390625, 0.0078125])
    );
    Ok(())
}

#[test]
fn the_three_matrices() -> Outcome {
    let ring = Lattice::new([4])?.with_extent([4.0])?;
    let mut expected = dmatrix![-2.0, 1.0, 0.0, 1.0; 1.0, -2.0, 1.0, 0.0; 0.0, 1.0, -2.0, 1.0; 1.0, 0.0, 1.0, -2.0];
    assert_eq!(LatticeOperator::laplacian(&ring).to_dense()?, expected);
    (expected[(0, 3)], expected[(3, 0)]) = (0.0, 0.0);
    assert_eq!(
        LatticeOperator::laplacian(&ring.with_boundary(Zero)).to_dense()?,
        expected
    );

    let mut expected = nalgebra::DMatrix::from_diagonal_element(6, 6, -4.0);
    for (a, b) in [(0, 1), (1, 2), (3, 4), (4, 5), (0, 3), (1, 4), (2, 5)] {
        (expected[(a, b)], expected[(b, a)]) = (1.0, 1.0);
    }
    let plane = Lattice::new([2, 3])?
        .with_extent([2.0, 3.0])?
        .with_boundary(Zero);
    assert_eq!(LatticeOperator::laplacian(&plane).to_dense()?, expected);
    Ok(())
}

#[test]
fn the_shift_by_three_zero_minus_two() -> Outcome {
    let boundary = (
        Periodic,
        Edges(Symmetric, Antisymmetric),
        Edges(Antisymmetric, Symmetric),
    );
    let lattice = Lattice::new([7, 5, 6])?.with_boundary(boundary);
    let phi = random::<f64, 3, _, _>(&lattice, 1).into_array();
    let (mut ours, mut theirs) = (Array3::zeros(phi.dim()), Array3::zeros(phi.dim()));
    let pieces = lattice.shift_pieces([3, 0, -2])?;
    for piece in &pieces {
        ours.slice_mut(&piece.target)
            .scaled_add(piece.sign, &phi.slice(&piece.source));
    }
    theirs
        .slice_mut(s![3.., .., ..-2])
        .assign(&phi.slice(s![..-3, .., 2..]));
    theirs
        .slice_mut(s![..3, .., ..-2])
        .assign(&phi.slice(s![-3.., .., 2..]));
    theirs
        .slice_mut(s![3.., .., -2..])
        .assign(&phi.slice(s![..-3, .., -2..;-1]));
    theirs
        .slice_mut(s![..3, .., -2..])
        .assign(&phi.slice(s![-3.., .., -2..;-1]));
    assert_eq!((pieces.len(), ours), (4, theirs));
    Ok(())
}

/// The largest error of the Gaussian's Laplacian, over the spacing squared.
fn scaled_error<const D: usize>(n: usize) -> lattice_pde::Result<f64> {
    let lattice = Lattice::new([n; D])?
        .with_origin([-9.0; D])?
        .with_extent([18.0; D])?;
    let gaussian = LatticeFunction::separable(&lattice, |_, x| (-x * x / 2.0).exp());
    let exact =
        LatticeFunction::from_position(&lattice, |r| r.iter().map(|x| x * x - 1.0).sum::<f64>())
            * &gaussian;
    Ok(
        (LatticeOperator::laplacian(&lattice).apply(&gaussian)? - exact).max_norm()
            / lattice.spacing()[0].powi(2),
    )
}

#[test]
fn the_error_of_the_gaussians_laplacian_scales_as_the_spacing_squared() -> Outcome {
    // The leading term is h²/12 times the fourth derivative, which is 3 per axis at the centre.
    for (n, tolerance) in [(65, 0.02), (129, 0.005)] {
        let errors = [
            scaled_error::<1>(n)?,
            scaled_error::<2>(n)? / 2.0,
            scaled_error::<3>(n)? / 3.0,
        ];
        assert_close(&errors, &[0.25; 3], 0.25 * tolerance);
    }
    Ok(())
}

#[test]
fn a_round_trip_of_uniform_random_data_is_within_2e_15() -> Outcome {
    let lattice = Lattice::new([512, 512])?;
    let u = random::<f64, 2, _, _>(&lattice, 2) + 0.5;
    assert_close(u.transform().inverse().as_slice(), u.as_slice(), 2e-15);
    let u = u.with_boundary((Symmetric, Antisymmetric));
    assert_close(u.transform().inverse().as_slice(), u.as_slice(), 2e-15);
    Ok(())
}
