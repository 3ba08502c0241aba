//! Values small enough to check with a pencil. The spacing is 1.

use crate::oracle::*;
use lattice_pde::ndarray::{Array2, ShapeBuilder, array, s};
use lattice_pde::prelude::*;

fn line<B: BoundaryCondition<1>>(boundary: B, values: &[f64]) -> LatticeFunction<f64, 1, B> {
    let lattice = Lattice::new([values.len()])
        .unwrap()
        .with_spacing([1.0])
        .unwrap()
        .with_boundary(boundary);
    LatticeFunction::from_vec(&lattice, values.to_vec()).unwrap()
}

fn laplacian<B: BoundaryCondition<1>>(boundary: B, accuracy: usize, values: &[f64]) -> Vec<f64> {
    let u = line(boundary, values);
    LatticeOperator::laplacian_of_order(u.lattice(), accuracy)
        .unwrap()
        .apply(&u)
        .unwrap()
        .into_vec()
}

#[test]
fn an_axis_of_one_site() {
    assert_eq!(laplacian(Periodic, 2, &[1.0]), [0.0]);
    assert_eq!(laplacian(Symmetric, 2, &[1.0]), [0.0]);
    assert_eq!(laplacian(Antisymmetric, 2, &[1.0]), [-4.0]);
    assert_eq!(
        laplacian(Edges(Symmetric, Antisymmetric), 2, &[1.0]),
        [-2.0]
    );
    assert_eq!(laplacian(Zero, 2, &[1.0]), [-2.0]);
    assert_eq!(laplacian(Edges(Zero, Symmetric), 2, &[1.0]), [-1.0]);
    assert_eq!(laplacian(Edges(Zero, Antisymmetric), 2, &[1.0]), [-3.0]);
}

#[test]
fn ghosts_deeper_than_the_axis() {
    fn extended<B: BoundaryCondition<1>>(boundary: B) -> Vec<f64> {
        let u = line(boundary, &[1.0, 2.0]);
        (-3..=4).map(|index| u.value_at([index]).unwrap()).collect()
    }
    assert_eq!(extended(Periodic), [2.0, 1.0, 2.0, 1.0, 2.0, 1.0, 2.0, 1.0]);
    assert_eq!(
        extended(Symmetric),
        [2.0, 2.0, 1.0, 1.0, 2.0, 2.0, 1.0, 1.0]
    );
    assert_eq!(
        extended(Antisymmetric),
        [2.0, -2.0, -1.0, 1.0, 2.0, -2.0, -1.0, 1.0]
    );
}

#[test]
fn the_second_ghost_layer() {
    let u = [1.0, 2.0, 4.0];
    assert_close(&laplacian(Periodic, 4, &u), &[5.0, 1.25, -6.25], 1e-14);
    assert_close(&laplacian(Symmetric, 4, &u), &[1.0, 1.25, -2.25], 1e-14);
    assert_close(
        &laplacian(Antisymmetric, 4, &u),
        &[-4.0 / 3.0, 25.0 / 12.0, -151.0 / 12.0],
        1e-14,
    );
    assert_close(
        &laplacian(Zero, 4, &u),
        &[-1.0 / 6.0, 5.0 / 3.0, -89.0 / 12.0],
        1e-14,
    );
}

#[test]
fn corner_ghosts() {
    fn corner<B: BoundaryCondition<2>>(boundary: B) -> f64 {
        let lattice = Lattice::new([2, 2]).unwrap().with_boundary(boundary);
        LatticeFunction::from_vec(&lattice, vec![1.0, 2.0, 3.0, 4.0])
            .unwrap()
            .value_at([-1, -1])
            .unwrap()
    }
    assert_eq!(corner((Symmetric, Symmetric)), 1.0);
    assert_eq!(corner((Antisymmetric, Symmetric)), -1.0);
    assert_eq!(corner((Antisymmetric, Antisymmetric)), 1.0);
    assert_eq!(corner((Periodic, Antisymmetric)), -3.0);
    assert_eq!(corner((Fixed(5.0), Fixed(7.0))), 5.0);
    assert_eq!(corner((Zero, Fixed(7.0))), 0.0);
    assert_eq!(corner((Fixed(5.0), Antisymmetric)), -5.0);
    assert_eq!(corner((Fixed(vec![5.0, 6.0]), Periodic)), 6.0);
}

#[test]
fn unequal_spacing_in_any_memory_order() -> Outcome {
    let lattice = Lattice::new([2, 3])?
        .with_spacing([1.0, 0.5])?
        .with_boundary((Symmetric, Periodic));
    let plain = array![[1.0, 2.0, 4.0], [8.0, 16.0, 32.0]];
    let mut arrays = [
        Array2::zeros((2, 3).f()),
        Array2::zeros((4, 3)).slice_move(s![..;2, ..]),
        Array2::zeros((2, 3)).slice_move(s![..;-1, ..;-1]),
        Array2::zeros((4, 3)).slice_move(s![1..3, ..]),
    ];
    for array in &mut arrays {
        array.assign(&plain);
        for u in [
            LatticeFunction::from_view(&lattice, array)?,
            LatticeFunction::from_array(&lattice, std::mem::take(array))?,
        ] {
            assert_eq!(
                LatticeOperator::laplacian(&lattice).apply(&u)?.into_array(),
                array![[23.0, 18.0, 8.0], [121.0, 18.0, -188.0]]
            );
        }
    }
    Ok(())
}

#[test]
fn face_values_against_ghost_values() -> Outcome {
    let faces = line(Edges(Dirichlet(0.0), Dirichlet(8.0)), &[0.0; 4]);
    assert_close(
        LatticeOperator::laplacian(faces.lattice())
            .spectral_solver()?
            .solve(&faces)?
            .as_slice(),
        &[1.0, 3.0, 5.0, 7.0],
        1e-14,
    );
    let ghosts = line(Edges(Fixed(0.0), Fixed(8.0)), &[0.0; 4]);
    assert_close(
        LatticeOperator::laplacian(ghosts.lattice())
            .spectral_solver()?
            .solve(&ghosts)?
            .as_slice(),
        &[1.6, 3.2, 4.8, 6.4],
        1e-14,
    );
    Ok(())
}

#[test]
fn half_a_spectrum_counts_every_mode_once() {
    let squares = |values: &[f64]| line(Periodic, values).transform().norm().powi(2);
    assert_close(
        &[squares(&[1.0, -1.0, 1.0, -1.0]), squares(&[1.0, 2.0, 3.0])],
        &[4.0, 14.0],
        1e-14,
    );
}

#[test]
fn stencil_against_continuum_symbol() -> Outcome {
    let u = line(
        Symmetric,
        &mode("SS", 4, 1)
            .iter()
            .map(|value| value.re)
            .collect::<Vec<_>>(),
    );
    let quotient = |operator: LatticeOperator<1, _>| u.dot(&operator.apply(&u)?);
    let both = [
        quotient(LatticeOperator::laplacian(u.lattice()))?,
        quotient(LatticeOperator::spectral_laplacian(u.lattice()))?,
    ];
    assert_close(&both, &[-0.585786, -0.616850], 5e-7);
    Ok(())
}

#[test]
fn the_adjoint_is_not_the_forward_operator() -> Outcome {
    let a = LatticeOperator::multiplication(&line(Zero, &[1.0, 4.0, 9.0]));
    let y = line(Zero, &[0.0, 1.0, 0.0]);
    let product = a * LatticeOperator::laplacian(y.lattice());
    assert_eq!(product.apply(&y)?.as_slice(), [1.0, -8.0, 9.0]);
    assert_eq!(product.adjoint()?.apply(&y)?.as_slice(), [4.0, -8.0, 4.0]);
    Ok(())
}

#[test]
fn a_point_source_has_unit_integral_and_sits_where_it_was_put() -> Outcome {
    for depth in [1, 8] {
        let lattice = Lattice::new([8, 8, depth])?.with_extent([2.0, 3.0, 5.0])?;
        let source = LatticeFunction::point_source(&lattice, [0.7, 0.01, 4.0], 1.0)?;
        assert_close(
            &[source.sum() * lattice.spacing().iter().product::<f64>()],
            &[1.0],
            1e-15,
        );
        assert_close(
            &[source.inner_product(&LatticeFunction::from_position(&lattice, |[x, _, _]| x))?],
            &[0.7],
            1e-15,
        );
        assert_says(
            LatticeFunction::point_source(&lattice, [0.7, f64::NAN, 4.0], 1.0),
            "outside",
        );
    }
    Ok(())
}
