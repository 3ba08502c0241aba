//! Capacitors with given potentials.

use crate::Outcome;
use lattice_pde::mask::{Mask, MaskedOperator, Wall};
use lattice_pde::prelude::*;
use std::f64::consts::TAU;

#[test]
fn a_coaxial_cable_with_two_dielectrics_has_the_series_capacitance() -> Outcome {
    let cable = Lattice::new([300])?
        .with_origin([1.0])?
        .with_extent([3.0])?
        .with_boundary(Edges(Dirichlet(1.0), Dirichlet(0.0)))
        .cylindrical()?;
    let permittivity =
        LatticeFunction::from_position(&cable, |[r]| if r < 2.0 { 5.0 } else { 1.0 });
    let potential: LatticeFunction<f64, 1, _, _> =
        LatticeOperator::diffusion(&permittivity)?.solve(&LatticeFunction::zeros(&cable))?;

    let field = (potential.value_at([-1])? - potential[[0]]) / 0.01;
    let (charge, exact) = (TAU * 5.0 * field, TAU / (1.2 * 2.0_f64.ln()));
    assert!(
        (charge / exact - 1.0).abs() < 1e-4,
        "{charge} is not {exact}"
    );
    Ok(())
}

#[test]
fn plates_inside_the_box_hold_their_potentials() -> Outcome {
    let lattice = Lattice::new([20, 4])?.with_boundary(Symmetric);
    let voltage = |x: f64| match x {
        ..0.2 => Some(3.0),
        0.7.. => Some(-2.0),
        _ => None,
    };
    let gap = Mask::from_position(&lattice, Wall::ZeroValue, |[x, _]| voltage(x).is_none())?;
    let plates = LatticeFunction::from_position(&lattice, |[x, _]| voltage(x).unwrap_or(0.0));

    // A wall is half as far as the next site, so its potential pulls twice as hard.
    let source = -2.0 * LatticeOperator::laplacian(&lattice).apply(&plates)?;
    let potential: LatticeFunction<f64, 2, _> =
        MaskedOperator::laplacian(&gap).solve(&source)? + plates;
    let exact =
        LatticeFunction::from_position(&lattice, |[x, _]| (5.0 - 10.0 * x).clamp(-2.0, 3.0));
    assert!((potential - exact).max_norm() < 1e-6);
    Ok(())
}
