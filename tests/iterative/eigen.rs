//! The block eigensolver.

use crate::maps::*;
use lattice_pde::solve::{Eigenpairs, Eigensolver};
use lattice_pde::{Error, FailureKind, FnMatVec, MatVec, Scalar};
use nalgebra::{DMatrix, DVector};
use std::f64::consts::PI;
use std::ops::ControlFlow;

#[track_caller]
fn assert_pairs<T: Scalar>(a: &impl MatVec<T>, pairs: &Eigenpairs<T>, exact: &[f64], within: f64) {
    assert_eq!(pairs.values.len(), exact.len());
    assert!(pairs.values.is_sorted());
    let weight = |site: usize| T::of(a.weights().map_or(1.0, |weights| weights[site]));
    for (i, (&value, exact)) in pairs.values.iter().zip(exact).enumerate() {
        assert!((value - exact).abs() < within, "{:?}", pairs.values);
        let x: DVector<T> = pairs.vectors.column(i).into();
        let residual = (a.mul_vector(&x) - &x * T::of(value)).map(T::to_complex64);
        assert!(residual.norm() < within.sqrt());
        let weighted = DVector::from_fn(x.len(), |site, _| x[site] * weight(site));
        for (j, other) in pairs.vectors.column_iter().enumerate() {
            let defect = other.dotc(&weighted).to_complex64() - f64::from(i == j);
            assert!(defect.norm() < 50.0 * T::EPSILON, "{i} {j}: {defect}");
        }
    }
}

#[track_caller]
fn assert_lowest(a: impl MatVec<f64>, exact: &[f64], within: f64) {
    assert_pairs(
        &a,
        &Eigensolver::lowest(exact.len()).solve(&a).unwrap(),
        exact,
        within,
    );
}

#[test]
fn repeated_eigenvalues_are_all_found() {
    let periodic = [0.0, 2.0, 2.0, 2.0, 2.0, 2.0, 2.0, 4.0];
    let walls = [
        0.456723, 0.890268, 0.890268, 0.890268, 1.323814, 1.323814, 1.323814,
    ];
    for count in 1..=7 {
        assert_lowest(
            screened(4, 3, Edge::Periodic, 0.0),
            &periodic[..=count],
            1e-13,
        );
        assert_lowest(
            screened(8, 3, Edge::Antisymmetric, 0.0),
            &walls[..count],
            1e-6,
        );
    }
}

#[test]
fn blocks_too_large_for_the_problem() {
    assert_lowest(
        screened(6, 1, Edge::Periodic, 0.0),
        &[0.0, 1.0, 1.0, 3.0, 3.0, 4.0],
        1e-14,
    );
    assert_lowest(
        screened(5, 1, Edge::Zero, 0.0),
        &[2.0 - 3.0_f64.sqrt(), 1.0, 2.0],
        1e-14,
    );
    for size in 1..40 {
        let level = |k: usize| 2.0 - 2.0 * (PI * k as f64 / size as f64).cos();
        let exact: Vec<f64> = (0..size.min(1 + size % 5)).map(level).collect();
        assert_lowest(screened(size, 1, Edge::Symmetric, 0.0), &exact, 1e-13);
    }
}

#[test]
fn clusters_and_negative_values_in_every_scalar() {
    fn check<T: Scalar>() {
        let mut values = vec![-2.0, -1.0, -1.0, -1.0 + 1e-9, 0.0, 1e-7];
        values.extend((0..64).map(|i| 0.5 + 0.1 * f64::from(i)));
        let a = with_spectrum::<T>(&values, 1);
        let solver = Eigensolver::lowest(6).with_tolerance(200.0 * T::EPSILON);
        assert_pairs(
            &a,
            &solver.solve(&a).unwrap(),
            &values[..6],
            400.0 * T::EPSILON,
        );
    }
    for_each_scalar!(check);
}

#[test]
fn weighted_maps_give_vectors_orthonormal_in_the_weights() {
    fn check<T: Scalar>() {
        for size in [9, 60] {
            let hermitian = random_matrix::<T>(size, 2).hermitian_part();
            let a = Weighted::from_hermitian(hermitian.clone());
            let similar = DMatrix::from_fn(size, size, |i, j| {
                hermitian[(i, j)].to_complex64() / (a.1[i] * a.1[j]).sqrt()
            });
            let mut exact: Vec<f64> = similar.symmetric_eigenvalues().data.into();
            exact.sort_by(f64::total_cmp);
            let solver = Eigensolver::lowest(4).with_tolerance(1e3 * T::EPSILON);
            assert_pairs(
                &a,
                &solver.solve(&a).unwrap(),
                &exact[..4],
                100.0 * T::EPSILON,
            );
        }
    }
    for_each_scalar!(check);
}

#[test]
fn long_vectors_in_every_scalar() {
    fn check<T: Scalar>() {
        // Long enough for several tiles and tasks of the block products, and a ragged end.
        let level = |site: usize| (site * 2003 % 9001).min(5) as f64 + (site % 7) as f64 / 8.0;
        let a = FnMatVec::new(9001, |x: &[T], y: &mut [T]| {
            (0..9001).for_each(|site| y[site] = x[site] * T::of(level(site)));
        });
        let mut exact: Vec<f64> = (0..9001).map(level).collect();
        exact.sort_by(f64::total_cmp);
        let solver = Eigensolver::lowest(2).with_tolerance(T::EPSILON.sqrt());
        assert_pairs(
            &a,
            &solver.solve(&a).unwrap(),
            &exact[..2],
            100.0 * T::EPSILON,
        );
    }
    for_each_scalar!(check);
}

#[test]
fn maps_with_one_or_two_distinct_eigenvalues() {
    assert_lowest(DMatrix::zeros(50, 50), &[0.0; 3], 1e-14);
    assert_lowest(DMatrix::identity(50, 50), &[1.0; 3], 1e-14);
    let projector: Vec<f64> = (0..50).map(|i| f64::from(i >= 20)).collect();
    assert_lowest(with_spectrum(&projector, 3), &[0.0; 3], 1e-14);
}

#[test]
fn a_preconditioner_of_either_sign_and_any_condition_speeds_it_up() {
    let a = screened::<f64>(150, 1, Edge::Periodic, 0.0);
    let exact = [0.0, 1.0, 1.0, 2.0].map(|k| 2.0 - 2.0 * (2.0 * PI * k / 150.0).cos());
    for (shift, sign) in [(1e-3, 1.0), (1e-11, -1.0)] {
        let inverse = dense(&screened(150, 1, Edge::Periodic, shift))
            .try_inverse()
            .unwrap();
        let solver = Eigensolver::lowest(4).with_preconditioner(inverse * sign);
        assert_pairs(
            &a,
            &solver.with_max_iterations(25).solve(&a).unwrap(),
            &exact,
            1e-14,
        );
    }
}

#[test]
fn good_guesses_help_and_bad_ones_hide_nothing() {
    let a = screened::<f64>(14, 2, Edge::Zero, 0.0);
    let six = Eigensolver::lowest(6)
        .with_tolerance(1e-12)
        .solve(&a)
        .unwrap();
    let from = |guesses: DMatrix<f64>| {
        let solver = Eigensolver::lowest(3).with_initial_vectors(&guesses);
        let pairs = solver.solve(&a).unwrap();
        assert_pairs(&a, &pairs, &six.values[..3], 1e-13);
        pairs.report.applications
    };
    assert!(from(six.vectors.clone()) < from(DMatrix::zeros(196, 2)));
    from(six.vectors.columns(1, 5).into());
    from(six.vectors.columns(3, 3).into());
    from(DMatrix::from_element(196, 3, 1.0));
    assert!(six.vectors.column(0).min() > 0.0);
}

#[test]
fn bad_requests_are_refused() {
    for size in [5, 100] {
        let a = dense(&screened::<f64>(size, 1, Edge::Zero, 0.0));
        let mut lopsided = a.clone();
        lopsided[(0, 1)] = -1.01;
        let refusals = [
            (Eigensolver::lowest(3).solve(&lopsided), "not Hermitian"),
            (Eigensolver::lowest(0).solve(&a), "number of eigenvalues"),
            (
                Eigensolver::lowest(size + 1).solve(&a),
                "number of eigenvalues",
            ),
            (
                Eigensolver::lowest(3).with_tolerance(0.0).solve(&a),
                "tolerance",
            ),
        ];
        for (result, words) in refusals {
            assert!(result.unwrap_err().to_string().contains(words), "{words}");
        }
        let nan = FnMatVec::new(size, |_: &[f64], y: &mut [f64]| y.fill(f64::NAN));
        assert_eq!(
            failure(Eigensolver::lowest(3).solve(&nan)).kind(),
            FailureKind::NotFinite
        );
        let too_fine = Eigensolver::lowest(3).with_tolerance(1e-30).solve(&a);
        assert_eq!(failure(too_fine).kind(), FailureKind::Stagnation);
    }
    let huge = FnMatVec::new(usize::MAX, |_: &[f64], _: &mut [f64]| unreachable!());
    assert!(matches!(
        Eigensolver::lowest(1).solve(&huge),
        Err(Error::TooLarge { .. })
    ));
}

#[test]
fn an_unfinished_solve_keeps_vectors_to_resume_from() {
    let a = screened::<f64>(14, 2, Edge::Zero, 0.0);
    let limited = failure(Eigensolver::lowest(2).with_max_iterations(20).solve(&a));
    let solver = Eigensolver::lowest(2).with_progress(|progress| match progress.iterations {
        20 => ControlFlow::Break(()),
        _ => ControlFlow::Continue(()),
    });
    let stopped = failure(solver.solve(&a));
    assert_eq!(limited.kind(), FailureKind::NoConvergence);
    assert_eq!(stopped.kind(), FailureKind::Stopped);
    assert_eq!(stopped.best::<f64>(), limited.best());
    let ground = DVector::from_row_slice(&stopped.best::<f64>().unwrap()[..196]);
    let exact = 4.0 - 4.0 * (PI / 15.0).cos();
    assert!((ground.dot(&a.mul_vector(&ground)) - exact).abs() < 1e-6);
}
