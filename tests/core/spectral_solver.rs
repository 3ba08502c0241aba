use crate::oracle::*;
use lattice_pde::Error;
use lattice_pde::ndarray::{Array2, ShapeBuilder, s};
use lattice_pde::prelude::*;
use num_complex::{Complex32, Complex64};

fn check_solve<T: Scalar, const D: usize, B: BoundaryCondition<D> + Transformable<D>>(
    lattice: &Lattice<D, B>,
    edges: [&str; D],
) -> Outcome {
    let f = random::<T, D, B, _>(lattice, 5);
    let solver = LatticeOperator::laplacian(lattice)
        .shifted(-0.6)
        .spectral_solver()?;
    let mut taps = star(lattice.spacing(), &[1.0, -2.0, 1.0]);
    taps.push(([0; D], (-0.6).into()));
    assert_close(
        &correlate(&solver.solve(&f)?, edges, &taps),
        f.as_slice(),
        60.0 * T::EPSILON,
    );
    let mut in_place = f.clone();
    solver.solve_in_place(&mut in_place)?;
    assert_close(
        &correlate(&in_place, edges, &taps),
        f.as_slice(),
        60.0 * T::EPSILON,
    );
    Ok(())
}

#[test]
fn solutions_satisfy_the_naive_stencil_on_every_kind_of_axis() -> Outcome {
    fn check<A>(axis: A, edges: &str) -> Outcome
    where
        A: BoundaryCondition<1> + Transformable<1> + BoundaryCondition<3> + Transformable<3>,
    {
        for n in LENGTHS {
            check_solve::<f64, 1, _>(&uneven([n]).with_boundary(axis.clone()), [edges])?;
            for shape in [[n, 3, 5], [2, n, 9], [4, 11, n]] {
                check_solve::<f64, 3, _>(&uneven(shape).with_boundary(axis.clone()), [edges; 3])?;
                check_solve::<Complex32, 3, _>(
                    &uneven(shape).with_boundary(axis.clone()),
                    [edges; 3],
                )?;
            }
        }
        Ok(())
    }
    for_each_axis_kind!(check);
    let mixed = (
        Periodic,
        Edges(Symmetric, Antisymmetric),
        Edges(Zero, Symmetric),
    );
    check_solve::<f64, 3, _>(
        &uneven([36, 41, 50]).with_boundary(mixed),
        ["PP", "SA", "ZS"],
    )?;
    check_solve::<f32, 3, _>(
        &uneven([36, 41, 50]).with_boundary(mixed),
        ["PP", "SA", "ZS"],
    )
}

#[test]
fn advection_mixed_derivatives_products_and_complex_shifts_are_inverted() -> Outcome {
    let lattice = uneven([6, 8, 5]).with_boundary((Periodic, Periodic, Symmetric));
    let laplacian = LatticeOperator::laplacian_of_order(&lattice, 6)?;
    let (f, g) = (
        random::<f64, 3, _, _>(&lattice, 6),
        random::<Complex64, 3, _, _>(&lattice, 7),
    );
    for operator in [
        &laplacian + LatticeOperator::derivative(&lattice, [1, 0, 0], 2)?,
        &laplacian + LatticeOperator::derivative(&lattice, [1, 1, 0], 4)?,
        &laplacian + LatticeOperator::derivative(&lattice, [0, 1, 2], 2)?,
        -0.1 * (&laplacian * &laplacian),
    ] {
        let real = operator.shifted(-1.0);
        assert_close(
            real.apply(&real.spectral_solver()?.solve(&f)?)?.as_slice(),
            f.as_slice(),
            1e-13,
        );
        let complex = operator.shifted(Complex64::new(2.0, 1.0));
        assert_close(
            complex
                .apply(&complex.spectral_solver()?.solve(&g)?)?
                .as_slice(),
            g.as_slice(),
            1e-13,
        );
    }
    let helmholtz = laplacian.shifted(Complex64::new(2.0, 1.0));
    assert_close(
        helmholtz
            .apply(&helmholtz.spectral_solver()?.solve(&g)?)?
            .as_slice(),
        g.as_slice(),
        1e-13,
    );
    Ok(())
}

#[test]
fn a_singular_problem_gives_the_zero_mean_solution_or_states_the_mean() -> Outcome {
    let lattice = Lattice::new([3])?
        .with_spacing([1.0])?
        .with_boundary(Symmetric);
    let solver = LatticeOperator::laplacian(&lattice).spectral_solver()?;
    assert_close(
        solver
            .solve(&LatticeFunction::from_vec(&lattice, vec![1.0, 0.0, -1.0])?)?
            .as_slice(),
        &[-1.0, 0.0, 1.0],
        1e-15,
    );
    let mut f = LatticeFunction::from_vec(&lattice, vec![2.0, 1.0, 0.0])?;
    assert_says(solver.solve_in_place(&mut f), "mean 1.0");
    assert_eq!(f.as_slice(), [2.0, 1.0, 0.0]);
    assert_close(
        solver.with_source_projection(true).solve(&f)?.as_slice(),
        &[-1.0, 0.0, 1.0],
        1e-15,
    );

    // The flux through the walls must balance the source: u = x² has u'' = 2.
    let rod = Lattice::new([5])?.with_boundary(Edges(Neumann(0.0), Neumann(2.0)));
    let solver = LatticeOperator::laplacian(&rod).spectral_solver()?;
    let square = LatticeFunction::from_position(&rod, |[x]| x * x);
    assert_close(
        solver
            .solve(&LatticeFunction::constant(&rod, 2.0))?
            .as_slice(),
        (&square - square.mean()).as_slice(),
        1e-14,
    );
    assert_says(
        solver.solve(&LatticeFunction::constant(&rod, 0.0)),
        "singular",
    );
    Ok(())
}

#[test]
fn a_tiny_shift_is_not_mistaken_for_zero() -> Outcome {
    let lattice = Lattice::new([1000])?;
    let solver = LatticeOperator::laplacian(&lattice)
        .shifted(-1e-12)
        .spectral_solver()?;
    assert_close(
        solver
            .solve(&LatticeFunction::constant(&lattice, 1e-12))?
            .as_slice(),
        &[-1.0; 1000],
        1e-13,
    );
    Ok(())
}

#[test]
fn resonance_and_undiagonalised_stencils_are_refused() -> Outcome {
    let walls = Lattice::new([4, 5])?
        .with_spacing([1.0; 2])?
        .with_boundary((Symmetric, Zero));
    let eigenvalue = |edges, n, k| 4.0 * (angle(edges, n, k) / 2.0).sin().powi(2);
    let shift = eigenvalue("SS", 4, 1) + eigenvalue("ZZ", 5, 2);
    let laplacian = LatticeOperator::laplacian(&walls);
    assert!(
        matches!(laplacian.shifted(shift).spectral_solver(), Err(Error::Resonant { mode, .. }) if mode == [1, 2])
    );
    let near = laplacian.shifted(shift + 1e-8).spectral_solver()?;
    assert!(
        near.solve(&LatticeFunction::constant(&walls, 1.0_f64))
            .is_ok()
    );
    assert_says(
        near.solve(&LatticeFunction::constant(&walls, 1.0_f32)),
        "resonant",
    );

    assert_says(
        LatticeOperator::derivative(&walls, [1, 0], 2)?
            .shifted(3.0)
            .spectral_solver(),
        "axis 0",
    );
    assert_says(
        LatticeOperator::laplacian_of_order(&walls, 4)?.spectral_solver(),
        "radius 1",
    );
    assert_says(laplacian.shifted(f64::NAN).spectral_solver(), "NaN");
    assert_says(laplacian.scaled(0.0).spectral_solver(), "resonant");
    assert_says(
        LatticeOperator::derivative(&Lattice::new([8])?, [1], 2)?.spectral_solver(),
        "mode [4]",
    );
    let ring = Lattice::new([400])?.with_extent([std::f64::consts::TAU])?;
    assert_says(
        LatticeOperator::from_symbol(&ring, |[k]| k * k - 150.0 * 150.0)?.spectral_solver(),
        "resonant",
    );
    Ok(())
}

#[test]
fn bad_sources_are_named_and_left_alone() -> Outcome {
    let lattice = Lattice::new([3, 4])?.with_boundary(Zero);
    let solver = LatticeOperator::laplacian(&lattice).spectral_solver()?;
    let mut f = LatticeFunction::constant(&lattice, 1.0);
    f[[2, 1]] = f64::INFINITY;
    let before = f.clone();
    assert_says(solver.solve_in_place(&mut f), "site [2, 1]");
    assert_eq!(f, before);
    assert_says(
        solver.solve(&LatticeFunction::constant(
            &lattice.with_extent([1.0, 2.0])?,
            1.0,
        )),
        "axis 1",
    );
    Ok(())
}

#[test]
fn a_solution_that_would_overflow_is_refused() -> Outcome {
    let wide = Lattice::new([8])?.with_extent([1e10])?.with_boundary(Zero);
    assert_says(
        LatticeOperator::laplacian(&wide).solve(&LatticeFunction::constant(&wide, 1e30_f32)),
        "overflow f32",
    );
    let hot = Lattice::new([64])?.with_boundary(Dirichlet(1e36));
    assert_says(
        LatticeOperator::laplacian(&hot).solve(&LatticeFunction::constant(&hot, 0.0_f32)),
        "overflow f32",
    );
    Ok(())
}

#[test]
fn views_of_any_layout_are_solved_and_applied_in_place() -> Outcome {
    let lattice = uneven([3, 4]).with_boundary(Antisymmetric);
    let (operator, f) = (
        LatticeOperator::laplacian(&lattice),
        random::<f64, 2, _, _>(&lattice, 8),
    );
    let solver = operator.spectral_solver()?;
    let mut storage = Array2::zeros((6, 4).f());
    let mut view = storage.slice_mut(s![..;2, ..;-1]);
    view.assign(&f.view());
    solver.solve_view(&mut view)?;
    assert_eq!(view, solver.solve(&f)?.view());
    let mut back = Array2::zeros((3, 4));
    operator.apply_view(&view, &mut back)?;
    assert_close(back.as_slice().unwrap(), f.as_slice(), 1e-14);
    assert_says(solver.solve_view(&mut storage), "[6, 4]");
    Ok(())
}

#[test]
fn results_do_not_depend_on_the_pool() -> Outcome {
    let lattice = Lattice::new([40, 33, 50])?.with_boundary((Periodic, Symmetric, Zero));
    let (operator, f) = (
        LatticeOperator::laplacian(&lattice),
        random::<f64, 3, _, _>(&lattice, 9),
    );
    let [one, three] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap();
        pool.install(|| {
            (
                f.norm(),
                operator.apply(&f).unwrap(),
                operator.spectral_solver().unwrap().solve(&f).unwrap(),
            )
        })
    });
    assert_eq!((one.0, &one.1), (three.0, &three.1));
    assert_close(one.2.as_slice(), three.2.as_slice(), 1e-17);
    Ok(())
}
