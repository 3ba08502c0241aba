//! Maps with a null space.

use crate::maps::*;
use lattice_pde::solve::{Jacobi, NullSpace};
use lattice_pde::{Error, MatVec, Scalar};
use nalgebra::{DMatrix, DVector, dvector};

#[test]
fn a_compatible_source_is_solved_and_another_is_refused_with_its_mean() {
    let a = -dense(&screened::<f64>(3, 1, Edge::Symmetric, 0.0));
    let expected = dvector![-1.0, 0.0, 1.0];
    let spans = [
        NullSpace::constant(),
        NullSpace::groups([Some(2); 3]),
        NullSpace::vectors([&[5.0; 3]]),
    ];
    for null_space in spans {
        for solver in methods() {
            let solver = solver.with_null_space(null_space.clone());
            let mut x = dvector![7.0, 7.0, 7.0];
            solver
                .solve_into(&a, &dvector![1.0, 0.0, -1.0], &mut x)
                .unwrap();
            assert!(distance(&x, &expected) < 1e-14);

            let shifted = dvector![2.0, 1.0, 0.0];
            let error = solver.solve(&a, &shifted).unwrap_err();
            assert!(matches!(error, Error::IncompatibleSource { mean, .. } if mean == 1.0.into()));
            let solver = solver.with_source_projection(true);
            assert!(distance(&solver.solve(&a, &shifted).unwrap().x, &expected) < 1e-14);
            assert_eq!(solver.solve(&a, &[0.1; 3]).unwrap().x, [0.0; 3]);
        }
    }
}

#[test]
fn the_weighted_mean_is_zero_whatever_the_preconditioner_adds() {
    fn check<T: Scalar>() {
        let a = Weighted::from_hermitian(dense(&screened::<T>(6, 2, Edge::Periodic, 0.0)));
        let mut exact = random::<T>(36, 1);
        exact.add_scalar_mut(-(a.metric() * &exact).sum() / a.metric().sum());
        for solver in methods::<T>() {
            let solver = solver
                .with_tolerance(100.0 * T::EPSILON)
                .with_null_space(NullSpace::constant())
                .with_preconditioner(Jacobi::new(&a.0.diagonal()).unwrap());
            let found = solver.solve(&a, &a.mul_vector(&exact)).unwrap();
            assert!(
                distance(&found.x, &exact) < 2000.0 * T::EPSILON,
                "{solver:?}"
            );
        }
    }
    for_each_scalar!(check);
}

#[test]
fn disconnected_pieces_match_the_pseudoinverse() {
    let mut a = DMatrix::<f64>::zeros(15, 15);
    for (piece, edge) in [Edge::Symmetric, Edge::Zero, Edge::Periodic]
        .into_iter()
        .enumerate()
    {
        let block = dense(&screened(5, 1, edge, 0.0));
        a.view_mut((5 * piece, 5 * piece), (5, 5)).copy_from(&block);
    }
    let b = random(15, 2);
    let expected = a.clone().pseudo_inverse(1e-10).unwrap() * &b;
    let on_pieces = |values: [f64; 3]| DVector::from_fn(15, |site, _| values[site / 5]);
    let spans = [
        NullSpace::groups((0..15).map(|site| [Some(0), None, Some(3)][site / 5])),
        NullSpace::vectors(&[on_pieces([1.0, 0.0, 1.0]), on_pieces([2.0, 0.0, 0.0])]),
    ];
    for null_space in spans {
        for solver in methods() {
            let solver = solver
                .with_tolerance(1e-13)
                .with_null_space(null_space.clone());
            assert!(matches!(
                solver.solve(&a, &b),
                Err(Error::IncompatibleSource { .. })
            ));
            let found = solver.with_source_projection(true).solve(&a, &b).unwrap();
            assert!(distance(&found.x, &expected) < 1e-11);
        }
    }
}

#[test]
fn a_false_or_missing_null_space_is_never_a_quiet_answer() {
    let mut b = random::<f64>(20, 3);
    b.add_scalar_mut(-b.mean());
    for solver in methods() {
        failure(solver.solve(&screened(20, 1, Edge::Symmetric, 0.0), &b.add_scalar(1.0)));
        let solver = solver.with_null_space(NullSpace::constant());
        failure(solver.solve(&screened(20, 1, Edge::Zero, 0.0), &b));
    }
}
