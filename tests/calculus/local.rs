//! Local restriction and prolongation.

use crate::support::*;
use lattice_pde::prelude::*;
use num_complex::Complex32;
use std::f64::consts::PI;

/// Bilinear interpolation between the four nearest sites, ghosts included.
fn compare_with_ghosts<B: BoundaryCondition<2>>(boundary: B) -> Outcome {
    for (coarse, fine) in [([3, 4], [6, 8]), ([3, 1], [5, 2]), ([2, 5], [7, 5])] {
        let lattice = cells(coarse, boundary.clone());
        let u = LatticeFunction::from_vec(&lattice, noise::<f64>(lattice.size(), 3))?;
        let bilinear = |[x, y]: [f64; 2]| {
            let shares = |x: f64| {
                let below = (x - 0.5).floor();
                let index = below as isize;
                [(index, below + 1.5 - x), (index + 1, x - 0.5 - below)]
            };
            let corners = shares(x).map(|(i, a)| {
                shares(y).map(|(j, b)| a * b * u.value_at([i, j]).expect("a valid boundary"))
            });
            corners.as_flattened().iter().sum()
        };
        assert_is(&u.prolong(&lattice.with_shape(fine)?)?, bilinear, 1e-14);
    }
    Ok(())
}

#[test]
fn prolongation_follows_every_kind_of_edge() -> Outcome {
    compare_with_ghosts(Periodic)?;
    compare_with_ghosts((Edges(Symmetric, Zero), Antisymmetric))?;
    compare_with_ghosts((Dirichlet(|[x, y]: [f64; 2]| x + y * y), Neumann(2.0)))?;
    compare_with_ghosts((Zero, Edges(Dirichlet(1.0), Fixed(2.0))))?;
    compare_with_ghosts((Antisymmetric, Robin::new(1.0, 2.0, 3.0)?))?;
    compare_with_ghosts((Robin::new(2.0, 1.0, 0.0)?, Periodic))
}

#[test]
fn restriction_shares_the_middle_cell_of_an_odd_axis() -> Outcome {
    let u = LatticeFunction::from_vec(&Lattice::new([3])?, vec![3.0, 6.0, 12.0])?;
    let coarse = u.restrict(&Lattice::new([2])?)?;
    assert_close(coarse.as_slice(), &[4.0, 10.0], 1e-15);

    let lattice = Lattice::new([33, 17, 64])?;
    let u = LatticeFunction::from_vec(&lattice, noise::<Complex32>(lattice.size(), 4))? + 1.0_f32;
    let coarse = u.restrict(&lattice.with_shape([17, 9, 32])?)?;
    assert_close(&[coarse.integral()], &[u.integral()], 1e-6);
    Ok(())
}

#[test]
fn prolongation_converges_at_second_order() -> Outcome {
    let error = |n: usize| -> Result<f64, lattice_pde::Error> {
        let formula = |[x, y]: [f64; 2]| (PI * x).cos() * y.exp();
        let coarse = Lattice::new([n, n])?.with_boundary((Symmetric, Dirichlet(formula)));
        let fine = coarse.clone().with_shape([2 * n - 1, 2 * n])?;
        let prolonged = LatticeFunction::from_position(&coarse, formula).prolong(&fine)?;
        Ok((prolonged - LatticeFunction::from_position(&fine, formula)).max_norm())
    };
    let order = (error(16)? / error(32)?).log2();
    assert!((order - 2.0).abs() < 0.1, "{order}");
    Ok(())
}

#[test]
fn stretched_and_radial_axes() -> Outcome {
    let line = |[r]: [f64; 1]| 1.0 + 2.0 * r;
    let falling = |faces: &[f64]| {
        let lattice = Lattice::new([faces.len() - 1])?.with_boundary(Dirichlet(line));
        lattice.with_faces::<0>(faces.iter().copied())
    };
    let coarse = falling(&[7.0, 3.0, 1.0])?;
    let fine = falling(&[7.0, 6.5, 4.0, 2.5, 1.2, 1.0])?;
    let u = LatticeFunction::from_position(&coarse, line).prolong(&fine)?;
    assert_is(&u, line, 1e-14);
    assert_close(&[u.restrict(&coarse)?.integral()], &[54.0], 1e-13);

    let ball = |n| Lattice::new([n])?.with_boundary(Zero).spherical();
    let u = LatticeFunction::from_vec(&ball(7)?, noise::<f64>(7, 5))?;
    assert_close(&[u.restrict(&ball(3)?)?.integral()], &[u.integral()], 1e-15);
    assert_eq!(u.prolong(&ball(14)?)?[[0]], u[[0]]);
    Ok(())
}
