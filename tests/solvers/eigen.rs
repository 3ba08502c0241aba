//! The lowest levels of Schrödinger operators.

use crate::support::*;
use lattice_pde::prelude::*;
use lattice_pde::solve::Eigensolver;
use num_complex::Complex64;

fn cube<const D: usize>(n: usize) -> Lattice<D, Zero> {
    let lattice = Lattice::new([n; D])
        .unwrap()
        .with_origin([-6.0; D])
        .unwrap();
    lattice.with_extent([12.0; D]).unwrap().with_boundary(Zero)
}

#[test]
fn separable_potentials_of_every_character_give_sums_of_dense_levels() -> Outcome {
    let (line, lattice, rough) = (cube::<1>(18), cube::<3>(18), noise(&cube::<1>(18), 1));
    let potentials = [
        (
            "oscillator",
            LatticeFunction::from_position(&line, |[x]| x * x),
        ),
        (
            "far below zero",
            LatticeFunction::from_position(&line, |[x]| x * x - 1e4),
        ),
        (
            "double well",
            LatticeFunction::from_position(&line, |[x]| (x * x - 9.0).powi(2)),
        ),
        (
            "deep well",
            LatticeFunction::from_index(&line, |[i]| if i == 7 { -1e4 } else { 0.0 }),
        ),
        (
            "hard walls",
            LatticeFunction::from_position(&line, |[x]| if x.abs() < 3.0 { 0.0 } else { 1e5 }),
        ),
        ("rough", rough * -300.0),
    ];
    for (name, along) in potentials {
        let dense = (LatticeOperator::multiplication(&along) - LatticeOperator::laplacian(&line))
            .to_dense()?;
        let levels = dense.symmetric_eigenvalues();
        let mut exact: Vec<f64> = lattice
            .indices()
            .map(|site| site.iter().map(|&i| levels[i]).sum())
            .collect();
        exact.sort_by(f64::total_cmp);
        let potential = LatticeFunction::from_index(&lattice, |site| {
            site.iter().map(|&i| along[[i]]).sum::<f64>()
        });
        let hamiltonian =
            LatticeOperator::multiplication(&potential) - LatticeOperator::laplacian(&lattice);
        let found =
            hamiltonian.eigenpairs_with(Eigensolver::lowest(7).with_absolute_tolerance(1e-8))?;
        assert_close(&found.values, &exact[..7], 1e-9);
        assert!(found.report.iterations <= 70, "{name}: {:?}", found.report);
        let (ground, energy) = (&found.functions[0], found.values[0]);
        assert!((hamiltonian.apply(ground)? - ground * energy).l2_norm() < 2e-8);
    }
    Ok(())
}

#[test]
fn the_quartic_oscillator_has_its_published_levels() -> Outcome {
    let line = Lattice::new([128])?
        .with_origin([-5.0])?
        .with_extent([10.0])?;
    let potential =
        LatticeOperator::multiplication(&LatticeFunction::from_position(&line, |[x]| x.powi(4)));
    let levels = (potential - LatticeOperator::spectral_laplacian(&line)).lowest_eigenpairs(3)?;
    assert_close(
        &levels.values,
        &[
            1.060_362_090_484_182_9,
            3.799_673_029_801_394,
            7.455_697_937_986_738,
        ],
        1e-10,
    );
    assert!(levels.report.iterations <= 30, "{:?}", levels.report);
    Ok(())
}

#[test]
fn single_precision_complex_and_negated_operators_have_their_levels() -> Outcome {
    let plane = cube::<2>(60);
    let potential = LatticeFunction::from_position(&plane, |[x, y]| (x * x + y * y) as f32);
    let oscillator = LatticeOperator::multiplication(&potential)
        - LatticeOperator::laplacian_of_order(&plane, 6)?;
    assert_close(
        &oscillator.lowest_eigenpairs(3)?.values,
        &[2.0, 4.0, 4.0],
        1e-4,
    );

    // A ring that holds a magnetic flux has the levels 2 - 2 cos(2π k / n + phase).
    let (ring, hop) = (Lattice::new([50])?, Complex64::from_polar(-1.0, 0.02));
    let hopping =
        LatticeOperator::from_stencil(&ring, Stencil::correlation([hop.conj(), 2.0.into(), hop]));
    let level = |k: f64| 2.0 - 2.0 * (std::f64::consts::TAU * k / 50.0 + 0.02).cos();
    assert_close(
        &hopping.lowest_eigenpairs(3)?.values,
        &[0.0, -1.0, 1.0].map(level),
        1e-13,
    );

    let negated = -LatticeOperator::diffusion(&LatticeFunction::constant(&ring, 1.0))?;
    assert_close(
        &negated.lowest_eigenpairs(1)?.values,
        &[-4.0 * 2500.0],
        1e-8,
    );
    Ok(())
}
