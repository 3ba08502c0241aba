//! Values that can be checked by hand, and bad input.

use crate::support::*;
use lattice_pde::Error;
use lattice_pde::prelude::*;
use std::f64::consts::{FRAC_1_SQRT_2, TAU};

#[test]
fn the_nyquist_mode_is_a_cosine() -> Outcome {
    let lattice = Lattice::new([4])?.with_extent([TAU])?;
    let u = LatticeFunction::from_vec(&lattice, vec![1.0, -1.0, 1.0, -1.0])?;
    assert_close(u.derivative::<0, 1>().as_slice(), &[0.0; 4], 1e-15);
    let second = u.derivative::<0, 2>();
    assert_close(second.as_slice(), &[-4.0, 4.0, -4.0, 4.0], 1e-14);
    assert_close(u.shift([0.5])?.as_slice(), &[0.0; 4], 1e-15);
    Ok(())
}

#[test]
fn half_a_cell_spreads_a_spike() -> Outcome {
    let u = LatticeFunction::from_vec(&Lattice::new([5])?, vec![0.0, 0.0, 1.0, 0.0, 0.0])?;
    let spread = [0.2, -0.247214, 0.647214, 0.647214, -0.247214];
    assert_close(u.shift([0.5])?.as_slice(), &spread, 1e-6);
    assert_close(u.shift([5e14 + 0.5])?.as_slice(), &spread, 1e-6);
    Ok(())
}

#[test]
fn resampling_is_cell_centered_and_comes_back() -> Outcome {
    let u = LatticeFunction::from_vec(&Lattice::new([2])?, vec![1.0, -1.0])?;
    let expected = [1.0, 1.0, -1.0, -1.0].map(|sign| sign * FRAC_1_SQRT_2);
    let fine = u.resample(&Lattice::new([4])?)?;
    assert_close(fine.as_slice(), &expected, 1e-15);

    let u = LatticeFunction::from_vec(&Lattice::new([4])?, vec![1.0, 2.0, 3.0, 4.0])?;
    let back = u.resample(&Lattice::new([6])?)?.resample(u.lattice())?;
    assert_close(back.as_slice(), u.as_slice(), 1e-14);
    Ok(())
}

#[test]
fn bad_positions_and_targets_are_errors() -> Outcome {
    let lattice = cells([20, 4], (Periodic, Symmetric));
    let u = LatticeFunction::constant(&lattice, 1.0);
    let interpolant = u.interpolant()?;
    for point in [
        [1.0, 4.1],
        [1.0, -1e-9],
        [f64::NAN, 1.0],
        [f64::INFINITY, 1.0],
    ] {
        assert!(matches!(
            u.interpolate(point),
            Err(Error::OutsideBox { .. })
        ));
        assert!(interpolant.at(point).is_err());
    }
    assert_close(&[interpolant.at([-1e300, 4.0])?], &[1.0], 1e-13);
    assert!(u.shift([f64::NAN, 0.0]).is_err());
    assert_is(&u.shift([1e300, -1e300])?, |_| 1.0, 1e-14);

    let elsewhere = lattice.clone().with_origin([0.0, 1.0])?;
    for outcome in [
        u.resample(&elsewhere),
        u.restrict(&elsewhere),
        u.prolong(&elsewhere),
    ] {
        assert!(matches!(outcome, Err(Error::BoxMismatch { axis: 1, .. })));
    }
    let mixed = lattice.with_shape([10, 8])?;
    let message = |outcome: Result<_, Error>| outcome.unwrap_err().to_string();
    assert!(message(u.restrict(&mixed)).contains("axis 1"));
    assert!(message(u.prolong(&mixed)).contains("axis 0"));
    Ok(())
}
