//! Problems on part of a lattice.

use crate::support::*;
use lattice_pde::Error;
use lattice_pde::mask::{Mask, MaskedOperator, Wall};
use lattice_pde::ndarray::array;
use lattice_pde::prelude::*;
use lattice_pde::solve::Krylov;
use nalgebra::{DMatrix, dmatrix};
use num_complex::Complex64;
use std::f64::consts::PI;

#[test]
fn a_small_mask_has_the_matrix_worked_out_by_hand() -> Outcome {
    let lattice = Lattice::new([2, 3])?
        .with_spacing([1.0; 2])?
        .with_boundary((Symmetric, Periodic));
    let active = array![[true, true], [false, true], [true, false]];
    let matrix = |wall| {
        let mask = Mask::from_array(&lattice, wall, &active.t())?;
        assert!(mask.indices().eq([[0, 0], [0, 2], [1, 0], [1, 1]]));
        assert_eq!(
            [[0, 1], [1, 0]].map(|site| mask.flat_index(site)),
            [None, Some(2)]
        );
        let operator = -MaskedOperator::laplacian(&mask);
        let (matrix, x) = (
            DMatrix::from(&operator.to_sparse()?),
            mask.gather(&noise(&lattice, 1))?,
        );
        assert_close(
            operator.mul_vector(&x).as_slice(),
            (&matrix * &x).as_slice(),
            1e-14,
        );
        Ok::<_, Error>(matrix)
    };
    let links = dmatrix![2.0, -1.0, -1.0, 0.0; -1.0, 1.0, 0.0, 0.0; -1.0, 0.0, 2.0, -1.0; 0.0, 0.0, -1.0, 1.0];
    assert_eq!(matrix(Wall::ZeroFlux)?, links);
    assert_eq!(
        matrix(Wall::ZeroValue)?,
        links + DMatrix::from_diagonal(&nalgebra::dvector![2.0, 4.0, 2.0, 4.0])
    );
    Ok(())
}

/// A mask that keeps the inner rings of a stretched cylinder is a thinner cylinder with `edge`.
fn assert_like_a_smaller_box<E: lattice_pde::boundary::Edge<2>>(wall: Wall, edge: E) -> Outcome
where
    (Edges<Symmetric, E>, Dirichlet): BoundaryCondition<2, FirstIsPeriodic = typenum::B0>,
{
    let faces = |n: i32| (0..=n).map(|face| f64::from(face).powf(1.3));
    let whole = Lattice::new([12, 6])?
        .with_boundary((Edges(Symmetric, Fixed(5.0)), Dirichlet(2.0)))
        .with_faces::<0>(faces(12))?
        .cylindrical()?;
    let part = Lattice::new([7, 6])?
        .with_boundary((Edges(Symmetric, edge), Dirichlet(2.0)))
        .with_faces::<0>(faces(7))?
        .cylindrical()?;
    let mask = Mask::from_index(&whole, wall, |[ring, _]| ring < 7)?;
    let [a, f] = [1, 2].map(|seed| noise(&part, seed) + 0.2);
    let padded =
        |inner: &[f64]| LatticeFunction::from_vec(&whole, [inner, &[f64::NAN; 30]].concat());
    let (wide_a, wide_f) = (padded(a.as_slice())?, padded(f.as_slice())?);

    let masked = MaskedOperator::diffusion(&mask, &wide_a)?
        + MaskedOperator::multiplication(&mask, &wide_f)?
        - MaskedOperator::laplacian(&mask);
    let plain = LatticeOperator::diffusion(&a)? + LatticeOperator::multiplication(&f)
        - LatticeOperator::laplacian(&part);
    let same = |found: LatticeFunction<f64, 2, _, _>, exact: &[f64], tolerance| {
        assert_close(found.as_slice(), &[exact, &[0.0; 30]].concat(), tolerance)
    };
    same(masked.apply(&wide_f)?, plain.apply(&f)?.as_slice(), 1e-12);
    same(masked.solve(&wide_f)?, plain.solve(&f)?.as_slice(), 1e-7);
    let (found, exact) = (
        masked.linear_part().lowest_eigenpairs(2)?,
        plain.linear_part().lowest_eigenpairs(2)?,
    );
    assert_close(&found.values, &exact.values, 1e-11);
    same(
        found.functions[0].clone(),
        exact.functions[0].as_slice(),
        1e-6,
    );
    assert!(Krylov::cg().solve(&masked, &mask.gather(&wide_f)?).is_err());
    Ok(())
}

#[test]
fn walls_act_as_the_edges_of_a_smaller_box() -> Outcome {
    assert_like_a_smaller_box(Wall::ZeroValue, Antisymmetric)?;
    assert_like_a_smaller_box(Wall::ZeroFlux, Symmetric)
}

#[test]
fn the_l_shaped_membrane_has_its_published_modes() -> Outcome {
    let modes = |cells: usize| {
        let square = Lattice::new([2 * cells; 2])?
            .with_extent([2.0; 2])?
            .with_boundary(Antisymmetric);
        let drum = Mask::from_position(&square, Wall::ZeroValue, |[x, y]| x < 1.0 || y < 1.0)?;
        Ok::<_, Error>(
            (-MaskedOperator::laplacian(&drum))
                .lowest_eigenpairs(3)?
                .values,
        )
    };
    let (coarse, fine) = (modes(55)?, modes(110)?);
    assert!((fine[0] - 9.639_723_844_021_9).abs() < 5e-3, "{fine:?}");
    assert!(((coarse[2] - 2.0 * PI * PI) / (fine[2] - 2.0 * PI * PI) - 4.0).abs() < 0.01);
    Ok(())
}

#[test]
fn iterations_grow_slowly_with_size() -> Outcome {
    for (n, wall) in [32, 256]
        .into_iter()
        .flat_map(|n| [(n, Wall::ZeroValue), (n, Wall::ZeroFlux)])
    {
        let square = Lattice::new([n, n])?.with_boundary(Antisymmetric);
        let sieve = Mask::from_position(&square, wall, |at| {
            at.map(|x| (3.0 * x).fract() - 0.5)
                .iter()
                .map(|x| x * x)
                .sum::<f64>()
                > 0.15
        })?;
        let operator = MaskedOperator::laplacian(&sieve);
        let cg = Krylov::cg().with_preconditioner(operator.multigrid()?);
        let report = cg
            .solve(&operator, &sieve.gather(&noise(&square, 1))?)?
            .report;
        assert!(report.iterations <= 16, "{n}, {wall:?}: {report:?}");
    }
    Ok(())
}

#[test]
fn each_floating_part_needs_and_gets_zero_mean() -> Outcome {
    // Two islands, a lone cell, and a part that the high edge ties down.
    let line = Lattice::new([12])?
        .with_spacing([1.0])?
        .with_boundary(Edges(Symmetric, Dirichlet(3.0)));
    let mask = Mask::from_index(&line, Wall::ZeroFlux, |[i]| ![3, 6, 8].contains(&i))?;
    let laplacian = MaskedOperator::laplacian(&mask);
    let f = mask.scatter(&[1.0, 0.0, -1.0, 2.0, -2.0, 0.0, 0.0, 0.0, 0.0])?;
    let exact = [-1.0, 0.0, 1.0, 0.0, -1.0, 1.0, 0.0, 0.0, 0.0, 3.0, 3.0, 3.0];
    assert_close(laplacian.solve(&f)?.as_slice(), &exact, 1e-7);

    // The mean over the whole mask is still zero.
    let uneven = f + mask.scatter(&[2.0, 2.0, 2.0, -3.0, -3.0, 0.0, 0.0, 0.0, 0.0])?;
    assert!(matches!(
        laplacian.solve(&uneven),
        Err(Error::IncompatibleSource { .. })
    ));
    assert_close(
        laplacian
            .solver()?
            .with_source_projection(true)
            .solve(&uneven)?
            .as_slice(),
        &exact,
        1e-7,
    );
    let values = (-laplacian.linear_part()).lowest_eigenpairs(4)?.values;
    assert_close(&values, &[0.0, 0.0, 0.0, 2.0 - 3.0_f64.sqrt()], 1e-12);
    Ok(())
}

#[test]
fn a_porous_medium_in_many_pieces_is_solved() -> Outcome {
    let lattice = Lattice::new([24; 3])?;
    let (grains, exact) = (noise(&lattice, 1), noise(&lattice, 2));
    let pores = Mask::from_index(&lattice, Wall::ZeroFlux, |site| grains[site] < 0.35)?;
    let laplacian = MaskedOperator::laplacian(&pores);
    let (f, mut u) = (laplacian.apply(&exact)?, LatticeFunction::zeros(&lattice));
    assert!(laplacian.solver()?.solve_into(&f, &mut u)?.iterations <= 30);
    assert!((laplacian.apply(&u)? - &f).norm() < 1e-8 * f.norm());

    let (damped, f) = (
        laplacian.shifted(Complex64::new(0.0, 50.0)),
        f.map(Complex64::from),
    );
    assert!((damped.apply(&damped.solve(&f)?)? - &f).norm() < 1e-8 * f.norm());
    Ok(())
}

#[test]
fn bad_masks_and_arguments_are_refused() -> Outcome {
    let lattice = Lattice::new([4])?;
    assert_eq!(
        Mask::from_position(&lattice, Wall::ZeroFlux, |_| false).unwrap_err(),
        Error::EmptyMask
    );
    assert!(Mask::from_array(&lattice, Wall::ZeroFlux, &array![true, true]).is_err());
    let mask = Mask::from_index(&lattice, Wall::ZeroValue, |[i]| i > 1)?;
    assert!(
        mask.scatter(&[1.0; 4]).is_err() && mask.gather(&noise(&Lattice::new([2])?, 1)).is_err()
    );
    let bad = LatticeFunction::from_vec(&lattice, vec![-1.0, f64::NAN, 1.0, f64::NAN])?;
    assert!(
        MaskedOperator::diffusion(&mask, &bad)
            .unwrap_err()
            .to_string()
            .contains("site [3]")
    );
    assert!(
        MaskedOperator::laplacian(&mask)
            .solve(&bad)
            .unwrap_err()
            .to_string()
            .contains("site [3]")
    );
    Ok(())
}

#[test]
#[should_panic(expected = "different active sites")]
fn operators_on_different_masks_do_not_add() {
    let lattice = Lattice::new([4]).unwrap();
    let [a, b] =
        [0, 1].map(|gap| Mask::from_index(&lattice, Wall::ZeroValue, |[i]| i != gap).unwrap());
    let _ = MaskedOperator::laplacian(&a) + MaskedOperator::identity(&b);
}
