//! Small problems with known answers, through each solver of the lattice API.

use crate::support::*;
use lattice_pde::Error;
use lattice_pde::operator::Variable;
use lattice_pde::prelude::*;
use lattice_pde::solve::{Eigensolver, Krylov, NullSpace};
use nalgebra::DMatrix;
use nalgebra_sparse::{CscMatrix, factorization::CscCholesky};
use num_complex::Complex64;

fn unit_cells<const D: usize, B: BoundaryCondition<D>>(
    shape: [usize; D],
    boundary: B,
) -> Lattice<D, B> {
    Lattice::new(shape)
        .unwrap()
        .with_spacing([1.0; D])
        .unwrap()
        .with_boundary(boundary)
}

/// The Laplacian in a form that no transform is tried on.
fn flux_laplacian<const D: usize, B: BoundaryCondition<D>>(
    lattice: &Lattice<D, B>,
) -> LatticeOperator<D, B, Variable> {
    -LatticeOperator::diffusion(&LatticeFunction::constant(lattice, 1.0)).unwrap()
}

#[test]
fn a_singular_problem_has_one_answer_from_every_solver() -> Outcome {
    let lattice = unit_cells([3], Symmetric);
    let laplacian = LatticeOperator::laplacian(&lattice);
    let answers = |source: [f64; 3]| {
        let f = LatticeFunction::from_vec(&lattice, source.into()).unwrap();
        let krylov = [
            Krylov::cg(),
            Krylov::minres(),
            Krylov::gmres(5),
            Krylov::bicgstab(),
        ]
        .map(|method| {
            let method = method
                .with_null_space(NullSpace::constant())
                .with_preconditioner(laplacian.multigrid()?);
            Ok(method.solve(&laplacian, &f)?.x)
        });
        krylov
            .into_iter()
            .chain([laplacian.solve(&f), flux_laplacian(&lattice).solve(&f)])
    };
    for answer in answers([1.0, 0.0, -1.0]) {
        assert_close(answer?.as_slice(), &[-1.0, 0.0, 1.0], 1e-8);
    }
    for answer in answers([2.0, 1.0, 0.0]) {
        assert!(
            matches!(answer, Err(Error::IncompatibleSource { mean, .. }) if (mean - 1.0).norm() < 1e-15)
        );
    }
    Ok(())
}

#[test]
fn face_values_and_ghost_values_differ() -> Outcome {
    let faces = unit_cells([4], Edges(Dirichlet(0.0), Dirichlet(8.0)));
    let u = flux_laplacian(&faces).solve(&LatticeFunction::zeros(&faces))?;
    assert_close(u.as_slice(), &[1.0, 3.0, 5.0, 7.0], 1e-7);
    let ghosts = unit_cells([4], Edges(Fixed(0.0), Fixed(8.0)));
    for u in [
        flux_laplacian(&ghosts).solve(&LatticeFunction::zeros(&ghosts))?,
        LatticeOperator::laplacian(&ghosts).solve(&LatticeFunction::zeros(&ghosts))?,
    ] {
        assert_close(u.as_slice(), &[1.6, 3.2, 4.8, 6.4], 1e-7);
    }
    Ok(())
}

#[test]
fn iterations_start_and_stop_at_any_scale() -> Outcome {
    let lattice = unit_cells([40], Zero);
    let (operator, exact) = (flux_laplacian(&lattice), noise(&lattice, 1));
    let (solver, f) = (operator.solver()?, operator.apply(&exact)?);
    let mut u = exact.clone();
    assert_eq!(solver.solve_into(&f, &mut u)?.iterations, 0);
    solver.solve_into(&LatticeFunction::zeros(&lattice), &mut u)?;
    assert_eq!(u.max_norm(), 0.0);
    let report = solver.solve_into(&(&f * 1e-20), &mut u)?;
    let u = u * 1e20;
    assert_close(u.as_slice(), exact.as_slice(), 1e-7);
    assert!(((operator.apply(&u)? - &f).norm() / f.norm() - report.residual).abs() < 1e-14);
    Ok(())
}

#[test]
fn complex_sources_use_the_conjugating_product() -> Outcome {
    let lattice = unit_cells([2], Zero);
    let twice = LatticeOperator::multiplication(&LatticeFunction::constant(&lattice, 2.0));
    let u = twice.solve(&LatticeFunction::from_vec(
        &lattice,
        vec![Complex64::ONE, Complex64::I],
    )?)?;
    assert!((u[[0]] - 0.5).norm() + (u[[1]] - 0.5 * Complex64::I).norm() < 1e-15);
    Ok(())
}

#[track_caller]
fn assert_lowest<const D: usize, B: BoundaryCondition<D>>(
    lattice: Lattice<D, B>,
    exact: &[f64],
) -> Outcome {
    for pairs in [
        (-LatticeOperator::laplacian(&lattice)).lowest_eigenpairs(exact.len())?,
        (-flux_laplacian(&lattice)).lowest_eigenpairs(exact.len())?,
    ] {
        assert_close(&pairs.values, exact, 1e-6);
        for (i, u) in pairs.functions.iter().enumerate() {
            for (j, v) in pairs.functions.iter().enumerate() {
                assert!((u.inner_product(v)? - f64::from(i == j)).abs() < 1e-12);
            }
        }
    }
    Ok(())
}

#[test]
fn repeated_eigenvalues_are_all_found() -> Outcome {
    assert_lowest(
        unit_cells([4; 3], Periodic),
        &[0.0, 2.0, 2.0, 2.0, 2.0, 2.0, 2.0, 4.0],
    )?;
    assert_lowest(
        unit_cells([8; 3], Antisymmetric),
        &[
            0.456723, 0.890268, 0.890268, 0.890268, 1.323814, 1.323814, 1.323814,
        ],
    )?;
    assert_lowest(unit_cells([6], Periodic), &[0.0, 1.0, 1.0, 3.0, 3.0, 4.0])?;
    assert_lowest(unit_cells([5], Zero), &[0.267949, 1.0, 2.0])
}

#[test]
fn impossible_eigenproblems_end_with_an_error() -> Outcome {
    let lattice = unit_cells([5], Zero);
    let operator = -LatticeOperator::laplacian(&lattice);
    assert!(
        operator
            .eigenpairs_with(Eigensolver::lowest(3).with_tolerance(0.0))
            .is_err()
    );
    assert!(operator.shifted(f64::NAN).lowest_eigenpairs(3).is_err());
    assert!(operator.lowest_eigenpairs(0).is_err() && operator.lowest_eigenpairs(6).is_err());
    assert!(
        LatticeOperator::derivative(&lattice, [1], 2)?
            .lowest_eigenpairs(1)
            .is_err()
    );
    assert!(
        LatticeOperator::laplacian(&unit_cells([5], Fixed(1.0)))
            .lowest_eigenpairs(1)
            .is_err()
    );
    Ok(())
}

#[test]
fn nalgebra_factors_and_diagonalises_our_matrices() -> Outcome {
    let lattice = unit_cells([9, 8], (Periodic, Edges(Symmetric, Zero)));
    let operator = LatticeOperator::diffusion(&(noise(&lattice, 1) + 0.1))?;
    let f = noise(&lattice, 2);
    let cholesky = CscCholesky::factor(&CscMatrix::from(&operator.to_sparse()?)).unwrap();
    let direct = cholesky.solve(&DMatrix::from_column_slice(72, 1, f.as_slice()));
    assert_close(
        operator
            .solver()?
            .with_tolerance(1e-13)
            .solve(&f)?
            .as_slice(),
        direct.as_slice(),
        1e-10,
    );

    let mut dense: Vec<f64> = operator.to_dense()?.symmetric_eigenvalues().data.into();
    dense.sort_by(f64::total_cmp);
    assert_close(&operator.lowest_eigenpairs(5)?.values, &dense[..5], 1e-13);
    Ok(())
}
