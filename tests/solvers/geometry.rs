//! Stretched, cylindrical and spherical lattices.

use crate::support::*;
use lattice_pde::prelude::*;
use std::f64::consts::PI;

/// Checks that errors fall fourfold as the cells are halved.
#[track_caller]
fn assert_second_order(
    error_on: impl Fn(usize) -> Result<f64, lattice_pde::Error>,
    finest: f64,
) -> Outcome {
    let errors = [error_on(32)?, error_on(64)?, error_on(128)?];
    let orders = [errors[0] / errors[1], errors[1] / errors[2]].map(f64::log2);
    assert!(
        errors[2] < finest && orders.iter().all(|order| (order - 2.0).abs() < 0.15),
        "{errors:?}"
    );
    Ok(())
}

/// Faces from 0 to 1 that crowd towards 0.
fn graded(n: usize, rate: f64) -> impl DoubleEndedIterator<Item = f64> {
    (0..=n).map(move |face| (rate * face as f64 / n as f64).exp_m1() / rate.exp_m1())
}

#[test]
fn a_boundary_layer_converges_at_second_order_whichever_way_the_faces_run() -> Outcome {
    const WIDTH: f64 = 1e-3;
    for falling in [false, true] {
        let error = |n| {
            let (mut faces, mut ends): (Vec<_>, _) = (graded(n, 7.0).collect(), [1.0, 0.0]);
            if falling {
                faces.reverse();
                ends.reverse();
            }
            let lattice = Lattice::new([n])?
                .with_boundary(Edges(Dirichlet(ends[0]), Dirichlet(ends[1])))
                .with_faces::<0>(faces)?;
            let operator = LatticeOperator::laplacian(&lattice)
                .scaled(-WIDTH * WIDTH)
                .shifted(1.0);
            let exact = LatticeFunction::from_position(&lattice, |[x]| (-x / WIDTH).exp());
            Ok((operator.solve(&LatticeFunction::zeros(&lattice))? - exact).max_norm())
        };
        assert_second_order(error, 1e-3)?;
    }
    Ok(())
}

#[test]
fn hydrogen_has_its_bohr_levels() -> Outcome {
    let ball = Lattice::new([1500])?
        .with_boundary(Antisymmetric)
        .with_faces::<0>(graded(1500, 4.0).map(|r| 80.0 * r))?
        .spherical()?;
    let coulomb =
        LatticeOperator::multiplication(&LatticeFunction::from_position(&ball, |[r]| -1.0 / r));
    let levels = (coulomb - 0.5 * LatticeOperator::laplacian(&ball)).lowest_eigenpairs(3)?;
    assert_close(&levels.values, &[-1.0 / 2.0, -1.0 / 8.0, -1.0 / 18.0], 5e-5);
    let ground = LatticeFunction::from_position(&ball, |[r]| (-r).exp() / PI.sqrt());
    assert_close(levels.functions[0].as_slice(), ground.as_slice(), 2e-3);
    assert!(levels.report.iterations <= 50, "{:?}", levels.report);
    Ok(())
}

#[test]
fn a_disc_gives_the_first_zero_of_the_bessel_function() -> Outcome {
    let error = |n| {
        let disc = Lattice::new([n])?
            .with_boundary(Edges(Symmetric, Antisymmetric))
            .cylindrical()?;
        Ok(((-LatticeOperator::laplacian(&disc))
            .lowest_eigenpairs(1)?
            .values[0]
            .sqrt()
            - 2.404_825_557_695_773)
            .abs())
    };
    assert_second_order(error, 3e-5)
}

#[test]
fn a_stretched_cylinder_with_every_kind_of_value_converges_at_second_order() -> Outcome {
    // u = r² eᶻ and a = 1 + z², so -div(a grad u) = -(4 a + r² (1 + z)²) eᶻ.
    let exact = |[r, z]: [f64; 2]| r * r * z.exp();
    let error = |n| {
        let side = Robin::new(3.0, 1.0, |[_, z]: [f64; 2]| 5.0 * z.exp())?;
        let boundary = (
            Edges(Symmetric, side),
            Edges(Neumann(move |at: [f64; 2]| -exact(at)), Dirichlet(exact)),
        );
        let lattice = Lattice::new([n, n])?
            .with_boundary(boundary)
            .with_faces::<1>(graded(n, 2.0))?
            .cylindrical()?;
        let a = LatticeFunction::from_position(&lattice, |[_, z]| 1.0 + z * z);
        let f = LatticeFunction::from_position(&lattice, |[r, z]| {
            -(4.0 * (1.0 + z * z) + (r + r * z).powi(2)) * z.exp()
        });
        let u = LatticeOperator::diffusion(&a)?
            .solver()?
            .with_tolerance(1e-11)
            .solve(&f)?;
        Ok((u - LatticeFunction::from_position(&lattice, exact)).l2_norm())
    };
    assert_second_order(error, 5e-4)
}

#[test]
fn a_stretched_periodic_axis_converges_at_second_order_with_a_weighted_mean() -> Outcome {
    let error = |n| {
        let faces = (0..=n)
            .map(|face| face as f64 / n as f64)
            .map(|s| s + 0.1 * (2.0 * PI * s + 1.0).sin());
        let ring = Lattice::new([n])?.with_faces::<0>(faces)?;
        let wave = LatticeFunction::from_position(&ring, |[x]| (2.0 * PI * x).cos());
        let solver = LatticeOperator::laplacian(&ring)
            .solver()?
            .with_source_projection(true);
        let u = solver.solve(&(&wave * (-4.0 * PI * PI)))?;
        assert!(u.integral().abs() < 1e-14);
        Ok((u - wave).max_norm())
    };
    assert_second_order(error, 2e-3)
}

#[test]
fn operators_are_symmetric_and_conservative_under_the_volumes() -> Outcome {
    let pipe = Lattice::new([7, 5])?
        .with_boundary((Symmetric, Periodic))
        .with_faces::<0>(graded(7, 3.0).map(|r| 1.0 + r))?;
    let pipe = pipe.with_faces::<1>(graded(5, 1.0).rev())?.cylindrical()?;
    assert!((LatticeFunction::constant(&pipe, 1.0).integral() - 3.0 * PI).abs() < 1e-13);
    let operator = LatticeOperator::diffusion(&(noise(&pipe, 1) + 0.1))?;
    let (u, v) = (noise(&pipe, 2), noise(&pipe, 3));
    let (of_u, of_v) = (operator.apply(&u)?, operator.apply(&v)?);
    assert!((v.inner_product(&of_u)? - u.inner_product(&of_v)?).abs() < 1e-13 * of_u.l2_norm());
    assert!(of_u.integral().abs() < 1e-13 * of_u.l2_norm());

    let ball = Lattice::new([9])?.with_boundary(Neumann(2.0)).spherical()?;
    assert!((LatticeFunction::constant(&ball, 1.0).integral() - 4.0 / 3.0 * PI).abs() < 1e-14);
    let six = LatticeOperator::laplacian(&ball)
        .apply(&LatticeFunction::from_position(&ball, |[r]| r * r))?;
    assert_close(six.as_slice(), &[6.0; 9], 1e-12);
    Ok(())
}

#[test]
fn bad_faces_and_radii_are_refused() -> Outcome {
    let line = Lattice::new([2])?.with_boundary(Zero);
    for faces in [
        &[0.0, 1.0][..],
        &[0.0, 1.0, 1.0],
        &[0.0, 2.0, 1.0],
        &[0.0, f64::NAN, 1.0],
        &[0.0, 1.0, f64::INFINITY],
    ] {
        assert!(
            line.clone().with_faces::<0>(faces.iter().copied()).is_err(),
            "{faces:?}"
        );
    }
    assert!(line.clone().with_origin([-0.5])?.spherical().is_err());
    assert!(
        line.cylindrical()?
            .with_faces::<0>([1.0, 0.0, -1.0])
            .is_err()
    );
    Ok(())
}
