//! Regular linear systems.

use crate::maps::*;
use lattice_pde::solve::{Jacobi, Krylov};
use lattice_pde::{FnMatVec, MatVec, Scalar};
use nalgebra::{DMatrix, DVector};
use num_complex::Complex64;

#[track_caller]
fn assert_matches_lu<T: Scalar>(solver: Krylov<T>, a: &impl MatVec<T>) {
    let b = random::<T>(a.nrows(), 1);
    let solver = solver.with_tolerance(200.0 * T::EPSILON);
    let found = solver.solve(a, &b).unwrap();
    let error = distance(&found.x, &dense(a).lu().solve(&b).unwrap());
    assert!(error < 4000.0 * T::EPSILON, "{solver:?}: {error:e}");
}

#[test]
fn definite_maps_and_preconditioners_of_either_sign() {
    fn check<T: Scalar>() {
        let values: Vec<f64> = (0..45).map(|i| 1.0 + 0.4 * f64::from(i)).collect();
        for sign in [1.0, -1.0] {
            let a = with_spectrum::<T>(&values, 2) * T::of(sign);
            for solver in methods::<T>() {
                assert_matches_lu(solver.clone(), &a);
                for scale in [1e3, -1e-3] {
                    let jacobi = Jacobi::new(&(a.diagonal() * T::of(scale))).unwrap();
                    assert_matches_lu(solver.clone().with_preconditioner(&jacobi), &a);
                }
            }
        }
    }
    for_each_scalar!(check);
}

#[test]
fn indefinite_and_non_hermitian_maps() {
    fn check<T: Scalar>() {
        let values: Vec<f64> = (1..41)
            .map(|i| f64::from(i + 5) * (-1.0_f64).powi(i))
            .collect();
        let indefinite = with_spectrum::<T>(&values, 3);
        let positive = Jacobi::new(&DVector::from_fn(40, |i, _| T::of(1.0 + i as f64 / 9.0)));
        assert_matches_lu(Krylov::minres(), &indefinite);
        assert_matches_lu(
            Krylov::minres().with_preconditioner(positive.unwrap()),
            &indefinite,
        );
        assert_matches_lu(Krylov::gmres(usize::MAX), &indefinite);

        let shift = T::from_complex64(Complex64::new(0.6, 0.3));
        let general = random_matrix::<T>(50, 4) + DMatrix::identity(50, 50) * shift;
        for solver in [Krylov::gmres(1), Krylov::gmres(11), Krylov::bicgstab()] {
            assert_matches_lu(solver.clone(), &general);
            let jacobi = Jacobi::new(&general.diagonal()).unwrap();
            assert_matches_lu(solver.with_preconditioner(jacobi), &general);
        }
    }
    for_each_scalar!(check);
}

#[test]
fn optimal_methods_take_one_iteration_per_distinct_eigenvalue() {
    let values: Vec<f64> = (0..40).map(|i| f64::from(1 + i % 5)).collect();
    let (a, b) = (with_spectrum::<Complex64>(&values, 5), random(40, 6));
    for solver in methods() {
        let report = solver.with_tolerance(1e-11).solve(&a, &b).unwrap().report;
        assert_eq!(report.iterations, 5);
    }
}

#[test]
fn weights_define_symmetry_and_the_residual() {
    fn check<T: Scalar>() {
        let values: Vec<f64> = (0..37).map(|i| 1.0 + 0.1 * f64::from(i)).collect();
        let a = Weighted::from_hermitian(with_spectrum::<T>(&values, 7));
        let b = random::<T>(37, 8);
        let norm = |v: &DVector<T>| v.dotc(&(a.metric() * v)).to_complex64().re.sqrt();
        for solver in methods::<T>() {
            assert_matches_lu(solver.clone(), &a);
            let rough = solver.with_tolerance(1e-2).solve(&a, &b).unwrap();
            let residual = norm(&(&b - &a.0 * rough.x)) / norm(&b);
            assert!((rough.report.residual / residual - 1.0).abs() < 1e4 * T::EPSILON);
        }
    }
    for_each_scalar!(check);
}

#[test]
fn an_exact_guess_and_a_zero_source_return_at_once() {
    let a = screened::<f64>(9, 1, Edge::Zero, 0.0);
    let exact = random(9, 9);
    for solver in methods() {
        let mut x = exact.clone();
        let report = solver
            .solve_into(&a, &a.mul_vector(&exact), &mut x)
            .unwrap();
        assert_eq!((report.iterations, report.applications, &x), (0, 1, &exact));
        let report = solver.solve_into(&a, &DVector::zeros(9), &mut x).unwrap();
        assert_eq!(
            (report.iterations, report.residual, x.norm()),
            (0, 0.0, 0.0)
        );
    }
}

#[test]
fn the_answer_scales_with_the_source() {
    fn check<T: Scalar>() {
        let (a, b) = (screened::<T>(30, 1, Edge::Zero, 1.0), random::<T>(30, 10));
        let extreme = if T::EPSILON < 1e-10 { 1e250 } else { 1e25 };
        for solver in methods::<T>() {
            let plain = solver.solve(&a, &b).unwrap();
            for scale in [1e-20, extreme, 1.0 / extreme] {
                let scaled = solver.solve(&a, &(&b * T::of(scale))).unwrap();
                assert_eq!(scaled.report.iterations, plain.report.iterations);
                assert!(distance(&(scaled.x * T::of(1.0 / scale)), &plain.x) < 1e3 * T::EPSILON);
            }
        }
    }
    for_each_scalar!(check);
}

#[test]
fn inner_products_conjugate() {
    let a = DMatrix::identity(2, 2) * Complex64::from(2.0);
    for solver in methods() {
        let x = solver.solve(&a, &[Complex64::ONE, Complex64::I]).unwrap().x;
        assert!((x[0] - 0.5).norm() + (x[1] - 0.5 * Complex64::I).norm() < 1e-15);
    }
}

#[test]
fn cg_reaches_double_precision_with_a_single_precision_preconditioner() {
    let a = screened::<f64>(12, 2, Edge::Zero, 0.0);
    let inverse = dense(&screened::<f64>(12, 2, Edge::Zero, 0.5))
        .try_inverse()
        .unwrap();
    let single = inverse.map(|v| v as f32);
    let rounded = FnMatVec::new(144, |r: &[f64], z: &mut [f64]| {
        let image = &single * DVector::from_row_slice(r).map(|v| v as f32);
        z.copy_from_slice(image.map(f64::from).as_slice());
    });
    let iterations = |preconditioner: &dyn MatVec<f64>| {
        let solver = Krylov::cg()
            .with_tolerance(1e-13)
            .with_preconditioner(preconditioner);
        solver
            .solve(&a, &random(144, 11))
            .unwrap()
            .report
            .iterations
    };
    assert!(iterations(&rounded) <= iterations(&inverse) + 2);
}

#[test]
fn gmres_takes_another_solve_as_its_preconditioner() {
    let a = screened::<f64>(12, 2, Edge::Zero, 0.0);
    let inner = Krylov::cg().with_tolerance(0.1);
    let varying = FnMatVec::new(144, |r: &[f64], z: &mut [f64]| {
        z.copy_from_slice(&inner.solve(&a, r).unwrap().x);
    });
    let solver = Krylov::gmres(20)
        .with_preconditioner(varying)
        .with_max_iterations(14);
    assert_matches_lu(solver, &a);
}
