use crate::oracle::*;
use lattice_pde::ndarray::Array2;
use lattice_pde::prelude::*;

#[test]
fn impossible_lattices_are_errors() -> Outcome {
    assert_says(Lattice::new([4, 0]), "axis 1 has no sites");
    assert_says(Lattice::new([usize::MAX, 2]), "does not fit");
    assert_says(Lattice::new([1 << 20; 3]), "does not fit");
    for extent in [0.0, -1.0, f64::NAN, f64::INFINITY, 1e-300] {
        assert_says(Lattice::new([4, 4])?.with_extent([1.0, extent]), "axis 1");
    }
    assert_says(Lattice::new([4])?.with_origin([f64::NAN]), "origin");
    assert_says(Lattice::new([4])?.with_shape([0]), "no sites");
    assert_says(
        LatticeOperator::laplacian(&Lattice::new([4096, 4096])?).to_dense(),
        "does not fit",
    );
    Ok(())
}

#[test]
fn shift_pieces_follow_the_ghost_rule_for_random_shifts() -> Outcome {
    fn check<A: BoundaryCondition<2>>(axis: A, edges: &str) -> Outcome {
        let mut rng = fastrand::Rng::with_seed(11);
        for seed in 0..40 {
            let (shape, b) = (
                [rng.usize(1..6), rng.usize(1..9)],
                [rng.isize(-25..25), rng.isize(-9..9)],
            );
            let u = random::<f64, 2, _, _>(&Lattice::new(shape)?.with_boundary(axis.clone()), seed);
            let mut shifted = Array2::zeros(shape);
            for piece in u.lattice().shift_pieces(b)? {
                shifted
                    .slice_mut(&piece.target)
                    .scaled_add(piece.sign, &u.view().slice(&piece.source));
            }
            assert_close(
                shifted.as_slice().unwrap(),
                &correlate(&u, [edges; 2], &[(b.map(|b| -b), 1.0.into())]),
                0.0,
            );
            assert_close(&[u.value_at(b)?], &[value(&u, [edges; 2], b)], 0.0);
        }
        let u = random::<f64, 2, _, _>(&Lattice::new([4, 4])?.with_boundary(axis), 0);
        u.lattice().shift_pieces([isize::MIN, isize::MAX])?;
        assert_close(
            &[u.value_at([isize::MIN, isize::MAX])?],
            &[value(&u, [edges; 2], [-16, 15])],
            0.0,
        );
        Ok(())
    }
    for_each_axis_kind!(check);
    Ok(())
}

#[test]
fn an_extension_that_never_repeats_is_not_followed_for_ever() -> Outcome {
    let lattice = Lattice::new([3])?.with_boundary(Robin::new(1.0, 1.0, 2.0)?);
    assert_says(lattice.shift_pieces([isize::MAX]), "reflections");
    assert_says(
        LatticeFunction::constant(&lattice, 1.0).value_at([isize::MIN]),
        "reflections",
    );
    Ok(())
}

#[test]
fn subdomains_and_broadcasting_arrays() -> Outcome {
    let lattice = uneven([4, 5]);
    let mut u = LatticeFunction::from_index(&lattice, |[i, j]| (10 * i + j) as f64);
    let [i, j] = lattice.index_arrays();
    assert_eq!((i.len(), j.len()), (4, 5));
    assert_eq!((10 * &i + &j).mapv(|n| n as f64), u.view());
    let [x, y] = lattice.position_arrays();
    assert_eq!(
        &x * &y,
        LatticeFunction::from_position(&lattice, |[x, y]| x * y).view()
    );

    assert_eq!(
        u.view().slice(&lattice.domain([1, 2], [2, 3])?),
        lattice_pde::ndarray::array![[23.0, 24.0]]
    );
    u.domain_mut([2, 1], [1, 4])?.fill(0.0);
    assert_eq!(u.domain([3, 1], [1, 4])?.sum(), 34.0);
    assert_says(u.domain([2, 2], [3, 0]), "does not fit");
    assert_says(lattice.domain([usize::MAX, 1], [2, 0]), "does not fit");
    Ok(())
}
