use crate::oracle::*;
use lattice_pde::prelude::*;
use num_complex::Complex64;

fn plane([x, y]: [f64; 2]) -> f64 {
    1.0 + 2.0 * x - 3.0 * y
}

/// Every rule continues a linear function exactly, at any depth and round the corners.
fn check_plane<B: BoundaryCondition<2>>(boundary: B) -> Outcome {
    let lattice = Lattice::new([3, 2])?
        .with_extent([1.5, 2.0])?
        .with_boundary(boundary);
    let u = LatticeFunction::from_position(&lattice, plane);
    for (i, j) in (-8..11).flat_map(|i| (-5..7).map(move |j| (i, j))) {
        assert_close(
            &[u.value_at([i, j])?],
            &[plane([0.5 * (i as f64 + 0.5), j as f64 + 0.5])],
            1e-12,
        );
    }
    assert_close(
        LatticeOperator::laplacian_of_order(&lattice, 8)?
            .apply(&u)?
            .as_slice(),
        &[0.0; 6],
        1e-12,
    );
    assert_close(
        LatticeOperator::derivative(&lattice, [1, 1], 4)?
            .apply(&u)?
            .as_slice(),
        &[0.0; 6],
        1e-12,
    );
    let diffusion = LatticeOperator::diffusion(&LatticeFunction::constant(&lattice, 2.0))?;
    assert_close(diffusion.apply(&u)?.as_slice(), &[0.0; 6], 1e-12);
    Ok(())
}

#[test]
fn valued_edges_continue_a_linear_function() -> Outcome {
    check_plane(Fixed(plane))?;
    check_plane(Dirichlet(Profile::new(plane)))?;
    check_plane((
        Edges(Neumann(-2.0), Dirichlet(plane)),
        Edges(Fixed(plane), Neumann(-3.0)),
    ))?;
    let robin = |slope: f64| Robin::new(2.0, 0.7, move |r: [f64; 2]| 2.0 * plane(r) + 0.7 * slope);
    check_plane((
        Edges(robin(-2.0)?, robin(2.0)?),
        Edges(robin(3.0)?, Dirichlet(plane)),
    ))
}

#[test]
fn provided_values_run_over_the_face_and_then_outward() -> Outcome {
    let lattice = Lattice::new([2, 2, 3])?;
    let layers: Vec<f64> = (0..12).map(f64::from).collect();
    let u = LatticeFunction::constant(
        &lattice
            .clone()
            .with_boundary((Zero, Fixed(layers.clone()), Zero)),
        1.0,
    );
    assert_eq!(
        [u.value_at([1, -1, 0])?, u.value_at([0, 3, 2])?],
        [3.0, 8.0]
    );
    assert_says(u.value_at([0, -3, 0]), "depth 3");

    let wrong = lattice.with_boundary((Zero, Dirichlet(layers), Zero));
    let operator = LatticeOperator::laplacian(&wrong);
    assert_says(
        operator.apply(&LatticeFunction::constant(&wrong, 1.0)),
        "12 values for a face of 6 sites",
    );
    assert_says(operator.spectral_solver(), "axis 1");
    Ok(())
}

#[test]
fn values_change_between_steps_and_a_bad_change_is_undone() -> Outcome {
    let walls = |time: f64| Dirichlet(move |r: [f64; 2]| time * plane(r));
    let lattice = Lattice::new([6, 5])?.with_boundary(walls(0.0));
    let mut solver = LatticeOperator::laplacian(&lattice).spectral_solver()?;
    let nothing = LatticeFunction::constant(&lattice, 0.0);
    for time in [1.0, -2.0] {
        solver.set_boundary(walls(time))?;
        assert_says(solver.set_boundary(walls(f64::NAN)), "NaN");
        assert_close(
            solver.solve(&nothing)?.as_slice(),
            (LatticeFunction::from_position(&lattice, plane) * time).as_slice(),
            1e-14,
        );
    }
    Ok(())
}

#[test]
fn complex_values_reach_complex_functions() -> Outcome {
    let lattice = Lattice::new([4])?
        .with_boundary(Edges(Dirichlet(8.0), Dirichlet(Complex64::new(0.0, 8.0))));
    let u = LatticeOperator::laplacian(&lattice)
        .spectral_solver()?
        .solve(&LatticeFunction::constant(&lattice, Complex64::ZERO))?;
    assert_close(
        u.as_slice(),
        &[1.0, 3.0, 5.0, 7.0].map(|x| Complex64::new(8.0 - x, x)),
        1e-14,
    );
    Ok(())
}

#[test]
fn sums_and_products_keep_each_terms_values() -> Outcome {
    let [first, second] = [1.0, 5.0]
        .map(|value| LatticeOperator::laplacian(&uneven([4, 3]).with_boundary(Dirichlet(value))));
    let u = random::<f64, 2, _, _>(first.lattice(), 1);
    assert_close(
        (&first - 2.0 * &second).apply(&u)?.as_slice(),
        (first.apply(&u)? - 2.0 * second.apply(&u)?).as_slice(),
        1e-13,
    );
    assert_close(
        (&first * &second).apply(&u)?.as_slice(),
        first.apply(&second.apply(&u)?)?.as_slice(),
        1e-12,
    );
    assert!(MatVec::<f64>::is_affine(&first) && !MatVec::<f64>::is_affine(&first.linear_part()));
    Ok(())
}

#[test]
fn impossible_robin_edges_are_errors() -> Outcome {
    assert_says(Robin::new(0.0, 0.0, 1.0), "not both zero");
    let lattice = Lattice::new([2])?
        .with_spacing([1.0])?
        .with_boundary(Robin::new(2.0, -1.0, 0.0)?);
    assert_says(
        LatticeOperator::laplacian(&lattice).to_dense(),
        "no solution",
    );
    Ok(())
}
