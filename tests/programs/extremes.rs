//! Values at the ends of the range get the right answer or an error.

use crate::Outcome;
use lattice_pde::Result;
use lattice_pde::prelude::*;

#[track_caller]
fn assert_refused<T: std::fmt::Debug>(result: Result<T>, cause: &str) {
    let message = result.unwrap_err().to_string();
    assert!(message.contains(cause), "{message}");
}

#[test]
fn boundary_values_are_never_dropped() -> Outcome {
    let rod = Lattice::new([4])?.with_boundary(Dirichlet(0.0));
    let mut laplacian = LatticeOperator::laplacian(&rod);
    let mut root = (-&laplacian).powf(0.5)?;
    assert_refused(root.set_boundary(Dirichlet(1.0)), "no place");
    assert_refused(root.exp(-1.0)?.set_boundary(Dirichlet(1.0)), "no place");
    root.set_boundary(Dirichlet(0.0))?;

    laplacian.set_boundary(Dirichlet(1.0))?;
    assert_refused(laplacian.exp(f64::INFINITY), "not finite");
    let wrapped: Result<LatticeOperator<1, _, Variable>> =
        LatticeOperator::from_matvec(&rod, laplacian);
    assert_refused(wrapped, "dropped");
    Ok(())
}

#[test]
fn weights_out_of_range_are_refused() -> Outcome {
    for spacing in [1e-25, 1e25] {
        let line = Lattice::new([4])?.with_spacing([spacing])?;
        let laplacian = LatticeOperator::laplacian(&line);
        let u = LatticeFunction::from_index(&line, |[i]| i as f32 * 1e30);
        assert_refused(laplacian.apply(&u), "range of f32");
        assert!(laplacian.apply(&u.map(f64::from))?.max_norm().is_normal());
        assert_refused(LatticeOperator::derivative(&line, [16], 2), "range of f64");
    }
    let hot = Lattice::new([100])?.with_boundary(Dirichlet(1e36));
    let cold = LatticeFunction::constant(&hot, 0.0_f32);
    assert_refused(
        LatticeOperator::laplacian(&hot).apply(&cold),
        "range of f32",
    );
    Ok(())
}

#[test]
fn tiny_cells_keep_their_sources_and_means() -> Outcome {
    let nucleus = Lattice::new([2; 3])?.with_spacing([1e-15; 3])?;
    let charge = LatticeFunction::point_source(&nucleus, [1e-15; 3], 1.6e-19_f32)?;
    assert!((charge[[0; 3]] / 2e25 - 1.0).abs() < 1e-6);
    for strength in [1.0, f32::NAN] {
        let source = LatticeFunction::point_source(&nucleus, [0.0; 3], strength);
        assert_refused(source, "range of f32");
    }
    let speck = nucleus.with_spacing([1e-120; 3])?;
    assert_eq!(LatticeFunction::constant(&speck, 3.0).mean(), 3.0);
    Ok(())
}

#[test]
fn the_farthest_ghost_of_one_stretched_cell_has_its_value() -> Outcome {
    let cell = Lattice::new([1])?.with_faces::<0>([0.0, 1.0])?;
    let u = LatticeFunction::constant(&cell.with_boundary(Fixed(2.0)), 1.0);
    assert_eq!(
        [u.value_at([isize::MIN])?, u.value_at([isize::MAX])?],
        [2.0; 2]
    );
    Ok(())
}
