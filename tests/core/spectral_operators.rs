use crate::oracle::*;
use lattice_pde::prelude::*;
use nalgebra::{DMatrix, DVector};
use num_complex::Complex64;
use std::f64::consts::TAU;

#[test]
fn the_spectral_laplacian_and_symbols_are_exact_for_smooth_functions() -> Outcome {
    let lattice = Lattice::new([40, 9])?
        .with_extent([TAU, TAU / 4.0])?
        .with_boundary((Periodic, Edges(Symmetric, Antisymmetric)));
    let u = LatticeFunction::from_position(&lattice, |[x, y]| x.sin().exp() * (3.0 * y).cos());
    let exact =
        LatticeFunction::from_position(&lattice, |[x, _]| x.cos().powi(2) - x.sin() - 9.0) * &u;
    for operator in [
        LatticeOperator::spectral_laplacian(&lattice),
        LatticeOperator::from_symbol(&lattice, |[p, q]| -p * p - q * q)?,
    ] {
        assert_close(operator.apply(&u)?.as_slice(), exact.as_slice(), 1e-12);
        assert_close(
            operator.spectral_solver()?.solve(&exact)?.as_slice(),
            u.as_slice(),
            1e-13,
        );
    }
    let slope = LatticeOperator::from_symbol(&lattice, |[p, _]| Complex64::I * p)?;
    let exact = LatticeFunction::from_position(&lattice, |[x, _]| x.cos()) * &u;
    assert_close(
        slope.apply(&u.map(Complex64::from))?.as_slice(),
        exact.as_slice(),
        1e-13,
    );
    assert_close(
        slope.adjoint()?.apply(&u.map(Complex64::from))?.as_slice(),
        (-exact).as_slice(),
        1e-13,
    );
    assert_says(
        LatticeOperator::from_symbol(&lattice, |[p, _]| p),
        "return Complex64",
    );
    assert_says(
        LatticeOperator::from_symbol(&lattice, |[p, _]| 1.0 / p),
        "mode [0, 0]",
    );
    Ok(())
}

#[test]
fn a_real_symbol_that_is_even_only_jointly_gives_a_mixed_derivative() -> Outcome {
    let lattice = Lattice::new([8, 6])?.with_extent([TAU; 2])?;
    let u = LatticeFunction::from_position(&lattice, |[x, y]| (x + 2.0 * y).sin());
    let mixed = LatticeOperator::from_symbol(&lattice, |[p, q]| -p * q)?;
    assert_close(mixed.apply(&u)?.as_slice(), (-2.0 * &u).as_slice(), 1e-13);
    Ok(())
}

#[test]
fn exponentials_match_the_dense_one_with_boundary_values() -> Outcome {
    let lattice = uneven([4, 3]).with_boundary((Periodic, Edges(Neumann(1.0), Neumann(2.0))));
    let generator =
        LatticeOperator::laplacian(&lattice) + LatticeOperator::derivative(&lattice, [1, 0], 2)?;
    let mut step = generator.exp(0.3)?;
    let u = random::<f64, 2, _, _>(&lattice, 1);
    for value in [2.0, -7.0] {
        let (mut generator, walls) = (
            generator.clone(),
            (Periodic, Edges(Neumann(1.0), Neumann(value))),
        );
        generator.set_boundary(walls)?;
        step.set_boundary(walls)?;
        // A thirteenth unknown that stays 1 carries the boundary values.
        let mut augmented = generator.to_dense()?.resize(13, 13, 0.0);
        augmented.view_mut((0, 12), (12, 1)).copy_from_slice(
            generator
                .apply(&LatticeFunction::zeros(&lattice))?
                .as_slice(),
        );
        let expected = (augmented * 0.3).exp() * u.clone().into_vector().push(1.0);
        assert_close(
            step.apply(&u)?.as_slice(),
            &expected.as_slice()[..12],
            1e-13,
        );
    }
    let free = generator.exp(Complex64::new(0.0, 0.3))?.to_dense()?;
    assert_close(
        free.as_slice(),
        generator
            .to_dense()?
            .map(|entry| Complex64::new(0.0, 0.3 * entry))
            .exp()
            .as_slice(),
        1e-14,
    );
    assert_says(generator.exp(-1e3), "infinite");
    assert_says(generator.powf(2.0), "linear_part");
    Ok(())
}

#[test]
fn powers_and_functions_match_the_dense_eigendecomposition() -> Outcome {
    let lattice = uneven([5, 4]).with_boundary((Zero, Symmetric));
    let positive = -LatticeOperator::laplacian(&lattice);
    let eigen = positive.to_dense()?.symmetric_eigen();
    let of = |f: fn(f64) -> f64| {
        &eigen.eigenvectors
            * DMatrix::from_diagonal(&eigen.eigenvalues.map(f))
            * eigen.eigenvectors.transpose()
    };
    assert_close(
        positive.powf(-0.75)?.to_dense()?.as_slice(),
        of(|x| x.powf(-0.75)).as_slice(),
        1e-12,
    );
    assert_close(
        positive.map_eigenvalues(f64::cos)?.to_dense()?.as_slice(),
        of(f64::cos).as_slice(),
        1e-12,
    );
    assert_says((-positive).powf(0.5), "scale by -1");

    let ring = Lattice::new([3])?.with_spacing([1.0])?;
    let pseudo_inverse = (-LatticeOperator::laplacian(&ring)).powf(-1.0)?;
    assert_close(
        (&pseudo_inverse * &DVector::from_vec(vec![4.0, 1.0, -2.0])).as_slice(),
        &[1.0, 0.0, -1.0],
        1e-15,
    );
    assert_says(
        LatticeOperator::derivative(&ring, [1], 2)?.map_eigenvalues(f64::abs),
        "not real",
    );
    Ok(())
}
