//! Our operators and preconditioners in faer's solvers.

#![cfg(feature = "faer")]

#[allow(dead_code)]
#[path = "solvers/support.rs"]
mod support;

use lattice_pde::faer::dyn_stack::{MemBuffer, MemStack};
use lattice_pde::faer::matrix_free::conjugate_gradient::{
    CgParams, conjugate_gradient, conjugate_gradient_scratch,
};
use lattice_pde::faer::{self, Mat, Par};
use lattice_pde::prelude::*;
use lattice_pde::solve::FaerMap;
use num_complex::Complex64;
use support::*;

#[test]
fn faers_cg_with_our_multigrid_finds_the_spectral_solution() -> Outcome {
    let lattice = Lattice::new([40, 33])?.with_boundary((Periodic, Antisymmetric));
    let operator = -LatticeOperator::laplacian(&lattice);
    let (map, multigrid) = (
        FaerMap::new::<f64>(&operator)?,
        FaerMap::new::<f64>(operator.multigrid()?)?,
    );
    let f = noise(&lattice, 1);
    let (b, mut x) = (
        Mat::from_fn(lattice.size(), 1, |site, _| f.as_slice()[site]),
        Mat::zeros(lattice.size(), 1),
    );
    let params = CgParams {
        rel_tolerance: 1e-11,
        max_iters: 20,
        ..Default::default()
    };
    let mut scratch = MemBuffer::new(conjugate_gradient_scratch::<f64>(
        &multigrid,
        &map,
        1,
        Par::Seq,
    ));
    conjugate_gradient(
        x.as_mut(),
        &multigrid,
        &map,
        b.as_ref(),
        params,
        |_| {},
        Par::Seq,
        MemStack::new(&mut scratch),
    )
    .unwrap();
    assert_close(
        x.col_as_slice(0),
        operator.spectral_solver()?.solve(&f)?.as_slice(),
        1e-12,
    );
    Ok(())
}

#[test]
fn strided_columns_and_conjugates_match_the_dense_matrix() -> Outcome {
    use faer::matrix_free::LinOp;
    let lattice = Lattice::new([5])?.with_spacing([1.0])?;
    let operator = LatticeOperator::laplacian(&lattice).shifted(Complex64::I);
    let (dense, map) = (operator.to_dense()?, FaerMap::new::<Complex64>(operator)?);
    let x = nalgebra::DMatrix::from_fn(5, 2, |i, j| {
        Complex64::new((i * i) as f64, (i + 3 * j) as f64)
    });
    let rows = Mat::from_fn(2, 5, |j, i| x[(i, j)]);
    let (mut plain, mut conjugated) = (Mat::zeros(5, 2), Mat::zeros(5, 2));
    map.apply(
        plain.as_mut(),
        rows.transpose(),
        Par::Seq,
        MemStack::new(&mut []),
    );
    map.conj_apply(
        conjugated.as_mut(),
        rows.transpose(),
        Par::Seq,
        MemStack::new(&mut []),
    );
    for (found, exact) in [(plain, &dense * &x), (conjugated, dense.conjugate() * &x)] {
        assert_eq!(
            nalgebra::DMatrix::from_fn(5, 2, |i, j| found[(i, j)]),
            exact
        );
    }
    Ok(())
}

#[test]
fn boundary_values_are_not_dropped_quietly() -> Outcome {
    let lattice = Lattice::new([5])?.with_boundary(Dirichlet(1.0));
    assert!(FaerMap::new::<f64>(LatticeOperator::laplacian(&lattice)).is_err());
    Ok(())
}
