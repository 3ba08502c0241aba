//! Edges with values in shifts, interpolation and resampling.

use crate::support::*;
use lattice_pde::prelude::*;
use num_complex::Complex64;
use std::f64::consts::{PI, TAU};

/// Checks every spectral method against a formula that the boundary continues.
fn check<T: Scalar, B>(lattice: Lattice<2, B>, formula: impl Fn([f64; 2]) -> T + Sync) -> Outcome
where
    B: lattice_pde::boundary::BoundaryFor<2, T> + Transformable<2>,
{
    let u = LatticeFunction::from_position(&lattice, &formula);
    let [dx, dy] = lattice.spacing();
    let moved = |[x, y]: [f64; 2]| formula([x - 0.7 * dx, y + 0.4 * dy]);
    assert_is(&u.shift([0.7, -0.4])?, moved, 1e-12);
    for shape in [[31, 40], [9, 7]] {
        let target = lattice.clone().with_shape(shape)?;
        assert_is(&u.resample(&target)?, &formula, 1e-12);
    }
    let interpolant = u.interpolant()?;
    for point in [[0.0, 0.0], [1.0, 0.37], [0.01, 1.0], [0.6, 0.5]] {
        let found = [u.interpolate(point)?, interpolant.at(point)?];
        assert_close(&found, &[formula(point); 2], 1e-12);
    }
    Ok(())
}

#[test]
fn a_polynomial_plus_modes_is_exact() -> Outcome {
    let lattice = || Lattice::new([20, 12]).unwrap();
    let plane = |[x, y]: [f64; 2]| 1.0 + 2.0 * x - y + 3.0 * x * y;
    let bump = move |[x, y]: [f64; 2]| plane([x, y]) + (PI * x).sin() * (2.0 * PI * y).sin();
    check(lattice().with_boundary(Dirichlet(bump)), bump)?;
    check(lattice().with_boundary(Fixed(plane)), plane)?;
    let ends = Edges(Fixed(plane), Dirichlet(plane));
    check(lattice().with_boundary(ends), plane)?;

    let heated = Edges(Neumann(-1.0), Neumann(5.0));
    check(lattice().with_boundary((heated, Periodic)), |[x, y]| {
        x + 2.0 * x * x + (PI * x).cos() * (TAU * y).sin()
    })?;
    let wave = |[x, _]: [f64; 2]| Complex64::cis(TAU * x);
    let driven = Edges(Dirichlet(wave), Neumann(wave));
    check(lattice().with_boundary((Periodic, driven)), |r| {
        wave(r) * (1.0 + r[1])
    })
}

#[test]
fn whole_shifts_bring_in_the_ghost_values() -> Outcome {
    fn compare<B: BoundaryCondition<1> + Transformable<1>>(boundary: B) -> Outcome {
        let lattice = Lattice::new([5])?.with_boundary(boundary);
        let u = LatticeFunction::from_vec(&lattice, noise::<f64>(5, 1))?;
        for by in [-23, -7, -1, 2, 6, 18] {
            let ghosts: Result<Vec<_>, _> = (0..5).map(|site| u.value_at([site - by])).collect();
            assert_close(u.shift([by as f64])?.as_slice(), &ghosts?, 1e-12);
        }
        Ok(())
    }
    compare(Edges(Dirichlet(1.0), Dirichlet(-2.0)))?;
    compare(Edges(Neumann(1.0), Neumann(3.0)))?;
    compare(Edges(Neumann(1.0), Dirichlet(3.0)))?;
    compare(Edges(Antisymmetric, Neumann(3.0)))?;
    compare(Edges(Fixed(2.0), Fixed(-1.0)))?;
    compare(Edges(Fixed(2.0), Neumann(3.0)))?;
    compare(Edges(Neumann(3.0), Fixed(2.0)))?;
    compare(Edges(Dirichlet(3.0), Zero))
}

#[test]
fn provided_values_are_met_and_must_fit_the_target() -> Outcome {
    let lattice = cells([4, 3], (Dirichlet(vec![1.0, 5.0, 2.0]), Neumann(1.0)));
    let u = LatticeFunction::from_vec(&lattice, noise::<f64>(12, 2))?;
    assert_close(&[u.interpolate([0.0, 1.5])?], &[5.0], 1e-14);

    let finer = lattice.with_shape([8, 6])?;
    for outcome in [u.resample(&finer), u.prolong(&finer)] {
        let message = outcome.unwrap_err().to_string();
        assert!(message.contains("3 values for a face of 6"), "{message}");
    }
    let refitted = finer.with_boundary((Dirichlet(vec![0.0; 6]), Neumann(1.0)));
    let expected = u.interpolate(refitted.position([0, 4]))?;
    assert_close(&[u.resample(&refitted)?[[0, 4]]], &[expected], 1e-13);

    let broken = u.with_boundary(Dirichlet(f64::NAN));
    assert!(broken.shift([0.5, 0.0]).is_err() && broken.interpolant().is_err());
    Ok(())
}
