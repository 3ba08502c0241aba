//! `exp(t A) v`.

use crate::maps::*;
use lattice_pde::solve::Exponential;
use lattice_pde::{Error, FailureKind, FnMatVec, Scalar};
use nalgebra::{DMatrix, DVector, dmatrix};
use num_complex::Complex64;
use std::f64::consts::PI;

/// `exp(-t L) v` between zero edges, summed over the sine modes.
fn by_modes(t: Complex64, v: &DVector<Complex64>) -> DVector<Complex64> {
    let (size, angle) = (v.len(), PI / (v.len() + 1) as f64);
    let term = |k: usize| {
        let sine = |site: usize, _| Complex64::from((angle * (k * (site + 1)) as f64).sin());
        let mode = DVector::from_fn(size, sine).normalize();
        &mode * (mode.dotc(v) * (t * (2.0 - 2.0 * (angle * k as f64).cos())).exp())
    };
    (1..=size).map(term).sum()
}

#[test]
fn diffusion_and_oscillation_meet_each_tolerance() {
    let (a, v) = (screened(200, 1, Edge::Zero, 0.0), random(200, 1));
    let times = [
        (-1e-6, 0.0),
        (-3.0, 0.0),
        (-2e3, 0.0),
        (5.0, 0.0),
        (0.0, -150.0),
        (-9.0, 40.0),
    ];
    for t in times.map(|(re, im)| Complex64::new(re, im)) {
        for tolerance in [1e-3, 1e-7, 1e-11] {
            let found = Exponential::new()
                .with_tolerance(tolerance)
                .apply(&a, t, &v)
                .unwrap();
            let error = distance(&found.x, &by_modes(t, &v));
            assert!(error < 2.0 * tolerance, "{t}, {tolerance:e}: {error:e}");
            assert!(found.report.residual <= tolerance);
            assert!((found.report.applications as f64) < 30.0 + 8.0 * t.norm());
        }
    }
}

#[test]
fn general_and_weighted_maps_match_the_dense_exponential() {
    fn check<T: Scalar>() {
        let solver = Exponential::new().with_tolerance(100.0 * T::EPSILON);
        for size in [1, 2, 30, 31, 70] {
            let (matrix, v) = (random_matrix::<T>(size, 2), random::<T>(size, 3));
            let weighted = Weighted::from_hermitian(matrix.hermitian_part());
            let results = [
                (solver.apply(&matrix, 30.0, &v), &matrix, 30.0),
                (solver.apply(&weighted, -9.0, &v), &weighted.0, -9.0),
            ];
            for (found, matrix, t) in results {
                let exact = matrix.map(|a| a.to_complex64() * t).exp() * v.map(T::to_complex64);
                let error = distance(&found.unwrap().x.map(T::to_complex64), &exact);
                assert!(error < 300.0 * T::EPSILON, "{size}: {error:e}");
            }
        }
    }
    for_each_scalar!(check);
}

#[test]
fn upwind_transport_gives_the_poisson_distribution() {
    let upwind = FnMatVec::new(300, |x: &[f64], y: &mut [f64]| {
        y[0] = -x[0];
        (1..300).for_each(|site| y[site] = x[site - 1] - x[site]);
    });
    let mut v = vec![0.0; 300];
    v[0] = 1.0;
    let solver = Exponential::new().with_tolerance(1e-12);
    for _ in 0..2 {
        solver.apply_in_place(&upwind, 50.0, &mut v).unwrap();
    }
    let mut exact = (-100.0_f64).exp();
    for (site, found) in v.iter().enumerate() {
        assert!((found - exact).abs() < 1e-12);
        exact *= 100.0 / (site + 1) as f64;
    }
}

#[test]
fn steady_states_and_trivial_inputs() {
    let (solver, v) = (Exponential::new(), random::<f64>(80, 4));
    let insulated = screened(80, 1, Edge::Symmetric, 0.0);
    let level = DVector::from_element(80, v.mean());
    assert!(distance(&solver.apply(&insulated, -1e6, &v).unwrap().x, &level) < 1e-8);
    assert!(distance(&solver.apply(&insulated, -1e6, &level).unwrap().x, &level) < 1e-14);
    assert_eq!(solver.apply(&insulated, 0.0, &v).unwrap().x, v);
    assert_eq!(
        solver.apply(&insulated, 1.0, &[0.0; 80]).unwrap().x,
        [0.0; 80]
    );
    assert!(
        distance(
            &solver.apply(&DMatrix::zeros(80, 80), 1.0, &v).unwrap().x,
            &v
        ) < 1e-15
    );
    let absorbing = screened(80, 1, Edge::Zero, 1.0);
    assert!(solver.apply(&absorbing, -1e9, &v).unwrap().x.amax() < 1e-300);
}

#[test]
fn failures_leave_the_vector_and_keep_the_state_reached() {
    let (a, start) = (screened(100, 1, Edge::Zero, 0.0), random(100, 5));
    let (mut v, t) = (start.clone(), Complex64::new(0.0, 500.0));
    let solver = Exponential::new().with_max_iterations(100);
    let cut = failure(solver.apply_in_place(&a, t, &mut v));
    assert_eq!(
        (cut.kind(), cut.iterations(), &v),
        (FailureKind::NoConvergence, 100, &start)
    );
    let done = cut.fraction_done().unwrap();
    let reached = DVector::from_row_slice(cut.best().unwrap());
    assert!(done > 0.02 && distance(&reached, &by_modes(t * done, &v)) < 1e-8);
    for extreme in [1e300, f64::MAX] {
        failure(solver.apply(&a, Complex64::I * extreme, &v));
    }

    let overflow = failure(solver.apply(&dmatrix![1.0], 1e4, &[1.0]));
    assert_eq!(overflow.kind(), FailureKind::NotFinite);
    let nan = failure(solver.apply(&dmatrix![f64::NAN], 1.0, &[1.0]));
    assert_eq!(
        (nan.kind(), nan.best()),
        (FailureKind::NotFinite, Some(&[1.0][..]))
    );
    for t in [Complex64::I, f64::NAN.into()] {
        let error = solver.apply(&dmatrix![1.0], t, &[1.0]).unwrap_err();
        assert!(matches!(error, Error::InvalidArgument { name: "time", .. }));
    }
}
