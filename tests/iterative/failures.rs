//! How linear solves fail.

use crate::maps::*;
use lattice_pde::solve::{Jacobi, Krylov, NullSpace};
use lattice_pde::{Error, Failure, FailureKind, FnMatVec, MatVec};
use nalgebra::{DMatrix, DVector, dmatrix, dvector};
use std::cell::Cell;
use std::ops::ControlFlow;

/// Also checks that the guess survives, and that the residual is that of the kept iterate.
#[track_caller]
fn fail(solver: Krylov<f64>, a: &impl MatVec<f64>, b: &DVector<f64>) -> Failure {
    let guess = random(b.len(), 1) * 1e-3;
    let mut x = guess.clone();
    let failure = failure(solver.solve_into(a, b, &mut x));
    assert_eq!(x, guess);
    let best = DVector::from_row_slice(failure.best().unwrap());
    let residual = distance(&a.mul_vector(&best), b);
    assert!(
        (failure.residual() / residual - 1.0).abs() < 1e-12,
        "{failure}"
    );
    failure
}

#[test]
fn the_limit_the_callback_and_rounding_error_are_told_apart() {
    let (a, b) = (screened(20, 2, Edge::Zero, 0.0), random(400, 2));
    for solver in methods() {
        let limited = fail(solver.clone().with_max_iterations(25), &a, &b);
        assert_eq!(
            (limited.kind(), limited.iterations()),
            (FailureKind::NoConvergence, 25)
        );
        assert!(limited.residual() < 0.1 && limited.best::<f32>().is_none());
        assert!(format!("{limited:?}").len() < 250);

        let mut history = Vec::new();
        let watched = solver.clone().with_progress(|progress| {
            history.push(progress.residual);
            match progress.iterations {
                25 => ControlFlow::Break(()),
                _ => ControlFlow::Continue(()),
            }
        });
        let stopped = fail(watched, &a, &b);
        assert_eq!((stopped.kind(), history.len()), (FailureKind::Stopped, 25));
        assert!(
            history
                .iter()
                .any(|r| (r / stopped.residual() - 1.0).abs() < 1e-8)
        );

        let stagnant = fail(solver.with_tolerance(1e-25), &a, &b);
        assert_eq!(stagnant.kind(), FailureKind::Stagnation, "{stagnant}");
        assert!(stagnant.residual() < 1e-14 && stagnant.iterations() < 2000);
    }
}

#[test]
fn bicgstab_keeps_its_least_residual_rather_than_its_last() {
    let (a, b) = (screened(20, 2, Edge::Zero, -1.3), random(400, 3));
    let mut history = Vec::new();
    let solver = Krylov::bicgstab()
        .with_max_iterations(40)
        .with_progress(|progress| {
            history.push(progress.residual);
            ControlFlow::Continue(())
        });
    let kept = fail(solver, &a, &b).residual();
    let least = history.iter().copied().fold(f64::INFINITY, f64::min);
    assert!(least < history[39] && (kept / least - 1.0).abs() < 1e-6);
}

#[test]
fn indefinite_maps_and_breakdowns() {
    let b = random(30, 4);
    let indefinite = screened(30, 1, Edge::Zero, -1.0);
    assert_eq!(
        fail(Krylov::cg(), &indefinite, &b).kind(),
        FailureKind::Indefinite
    );
    let mixed = Jacobi::new(&random(30, 5)).unwrap();
    for solver in [Krylov::cg(), Krylov::minres()] {
        let definite = screened(30, 1, Edge::Zero, 0.0);
        let failure = fail(solver.with_preconditioner(&mixed), &definite, &b);
        assert_eq!(failure.kind(), FailureKind::Indefinite);
    }
    let (turn, b) = (dmatrix![0.0, 1.0; -1.0, 0.0], dvector![1.0, 0.0]);
    assert_eq!(
        failure(Krylov::bicgstab().solve(&turn, &b)).kind(),
        FailureKind::Breakdown
    );
    assert_eq!(
        fail(Krylov::gmres(1), &turn, &b).kind(),
        FailureKind::Stagnation
    );
    for solver in [Krylov::minres(), Krylov::gmres(2), Krylov::bicgstab()] {
        assert_eq!(
            fail(solver, &DMatrix::zeros(2, 2), &b).kind(),
            FailureKind::Breakdown
        );
    }
}

#[test]
fn nan_from_either_map_never_reaches_the_kept_iterate() {
    let (a, b) = (screened(10, 2, Edge::Zero, 1.0), random(100, 6));
    for solver in methods() {
        let calls = Cell::new(0);
        let decaying = FnMatVec::new(100, |x: &[f64], y: &mut [f64]| {
            y.copy_from_slice(x);
            if calls.replace(calls.get() + 1) >= 5 {
                y[7] = f64::NAN;
            }
        });
        let late = fail(solver.clone().with_preconditioner(decaying), &a, &b);
        assert!(
            late.kind() == FailureKind::NotFinite && late.residual() < 0.2,
            "{late}"
        );

        let at_once = failure(solver.solve(&(dense(&a) * f64::NAN), &b));
        assert_eq!(at_once.kind(), FailureKind::NotFinite);
        assert_eq!(at_once.best(), Some(&[0.0; 100][..]));
        assert_eq!(at_once.clone(), at_once);
    }
}

#[test]
fn bad_input_is_named() {
    let (a, b) = (dmatrix![2.0, 1.0; 1.0, 2.0], [1.0, 2.0]);
    let with_null = |null_space| Krylov::cg().with_null_space(null_space).solve(&a, &b);
    let refusals = [
        (
            Krylov::cg().solve(&a, &[1.0]),
            "source: expected 2 values, found 1",
        ),
        (Krylov::cg().solve(&a, &[1.0, f64::NAN]), "at site [1]"),
        (Krylov::cg().solve(&DMatrix::zeros(2, 3), &b), "2x3"),
        (
            Krylov::cg().solve(&Weighted(a.clone(), vec![1.0, 0.0]), &b),
            "weight",
        ),
        (Krylov::cg().with_tolerance(0.0).solve(&a, &b), "tolerance"),
        (
            Krylov::cg().with_tolerance(f64::NAN).solve(&a, &b),
            "tolerance",
        ),
        (
            Krylov::cg()
                .with_preconditioner(dmatrix![1.0])
                .solve(&a, &b),
            "preconditioner",
        ),
        (Krylov::gmres(0).solve(&a, &b), "restart"),
        (with_null(NullSpace::groups([None])), "group labels"),
        (
            with_null(NullSpace::groups([None, Some(usize::MAX)])),
            "site 1",
        ),
        (with_null(NullSpace::vectors([&[0.0, 0.0]])), "vector 0"),
        (with_null(NullSpace::vectors([&b, &[2.0, 4.0]])), "vector 1"),
    ];
    for (result, words) in refusals {
        assert!(result.unwrap_err().to_string().contains(words), "{words}");
    }
    assert!(matches!(
        Jacobi::new(&[1.0, 0.0]),
        Err(Error::InvalidArgument { .. })
    ));
    assert!(matches!(
        Jacobi::new(&[f32::INFINITY]),
        Err(Error::NotFinite { .. })
    ));
    for solver in methods::<f64>() {
        assert!(
            solver
                .solve(&DMatrix::zeros(0, 0), &[])
                .unwrap()
                .x
                .is_empty()
        );
    }
}
