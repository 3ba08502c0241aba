//! The types of derivatives, and their accuracy on smooth functions.

use crate::support::*;
use lattice_pde::prelude::*;
use std::f64::consts::{PI, TAU};

type S = Symmetric;
type A = Antisymmetric;

#[test]
fn two_odd_derivatives_lead_back_to_the_first_type() -> Outcome {
    let lattice = Lattice::new([6, 5, 4])?.with_extent([PI; 3])?;
    let walls = lattice.with_boundary(Symmetric);
    let u = LatticeFunction::separable(&walls, |axis, x| ((axis + 1) as f64 * x).cos());
    let dy: LatticeFunction<f64, 3, (S, A, S)> = u.derivative::<1, 1>();
    let dxy: LatticeFunction<f64, 3, (A, A, S)> = dy.derivative::<0, 1>();
    let dxyz: LatticeFunction<f64, 3, A> = dxy.derivative::<2, 1>();
    let exact = |[x, y, z]: [f64; 3]| -6.0 * x.sin() * (2.0 * y).sin() * (3.0 * z).sin();
    assert_is(&dxyz, exact, 1e-13);
    assert!((dy.derivative::<1, 1>() + 4.0 * &u).max_norm() < 1e-13);
    assert!((u.derivative::<2, 2>() + 9.0 * &u).max_norm() < 1e-13);

    let ends = LatticeFunction::<f64, 2, _>::zeros(&cells([2, 2], Edges(Symmetric, Antisymmetric)));
    type Crossed = (Edges<S, A>, Edges<A, S>);
    let once: LatticeFunction<_, 2, Crossed> = ends.derivative::<1, 3>();
    assert_eq!(once.derivative::<1, 1>(), ends);
    let rings = ends.with_boundary((Periodic, Periodic));
    assert_eq!(rings.derivative::<0, 1>(), rings);
    let strip = rings.with_boundary((Periodic, Zero));
    assert_eq!(strip.derivative::<0, 1>(), strip);
    Ok(())
}

#[test]
fn a_smooth_function_is_differentiated_to_rounding_error() -> Outcome {
    let lattice = Lattice::new([40])?.with_origin([-1.0])?;
    let u = LatticeFunction::from_position(&lattice.with_extent([TAU])?, |[x]| x.sin().exp());
    assert_is(
        &u.derivative::<0, 1>(),
        |[x]| x.cos() * x.sin().exp(),
        1e-13,
    );
    Ok(())
}

#[test]
fn the_last_of_six_axes() -> Outcome {
    let lattice = Lattice::new([2, 1, 2, 1, 2, 3])?.with_extent([PI; 6])?;
    let u = LatticeFunction::separable(&lattice.with_boundary(Antisymmetric), |_, x| x.sin());
    let slope: LatticeFunction<f64, 6, (A, A, A, A, A, S)> = u.derivative::<5, 1>();
    let exact = |r: [f64; 6]| r[..5].iter().map(|x| x.sin()).product::<f64>() * r[5].cos();
    assert_is(&slope, exact, 1e-14);
    Ok(())
}
