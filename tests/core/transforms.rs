use crate::oracle::*;
use lattice_pde::prelude::*;
use lattice_pde::transform::{SpectralDefinition, Transform};
use num_complex::{Complex32, Complex64};

fn check_transform<T: Scalar, const D: usize, B: BoundaryCondition<D> + Transformable<D>>(
    lattice: &Lattice<D, B>,
    edges: [&str; D],
) -> Outcome {
    let (u, shape) = (random::<T, D, B, _>(lattice, 2), lattice.shape());
    let spectrum = u.transform();
    let coefficient = |k: [usize; D]| {
        let modes: [_; D] = std::array::from_fn(|axis| mode(edges[axis], shape[axis], k[axis]));
        let term = |n: [usize; D]| {
            (0..D).fold(u[n].to_complex64(), |term, axis| {
                term * modes[axis][n[axis]].conj()
            })
        };
        lattice.indices().map(term).sum()
    };
    let naive: Vec<Complex64> = Lattice::new(spectrum.shape())?
        .indices()
        .map(coefficient)
        .collect();
    let tolerance = 8.0 * T::EPSILON + 2e-14;
    assert_close(spectrum.as_slice(), &naive, tolerance);
    assert_close(
        spectrum.inverse().as_slice(),
        u.as_slice(),
        8.0 * T::EPSILON,
    );
    assert_close(&[spectrum.norm()], &[u.norm()], 40.0 * T::EPSILON);
    let v = random::<T, D, B, _>(lattice, 3);
    assert_close(
        &[spectrum.dot(&v.transform())?],
        &[u.dot(&v)?],
        80.0 * T::EPSILON,
    );
    Ok(())
}

#[test]
fn every_kind_of_axis_matches_the_naive_transform() -> Outcome {
    fn check<A>(axis: A, edges: &str) -> Outcome
    where
        A: BoundaryCondition<1> + Transformable<1> + BoundaryCondition<2> + Transformable<2>,
    {
        for n in LENGTHS.into_iter().chain([4, 5, 24, 25, 44, 45, 64]) {
            check_transform::<f64, 1, _>(&uneven([n]).with_boundary(axis.clone()), [edges])?;
            check_transform::<Complex32, 1, _>(&uneven([n]).with_boundary(axis.clone()), [edges])?;
        }
        for n in LENGTHS {
            check_transform::<f64, 2, _>(&uneven([n, 11]).with_boundary(axis.clone()), [edges; 2])?;
            check_transform::<Complex32, 2, _>(
                &uneven([9, n]).with_boundary(axis.clone()),
                [edges; 2],
            )?;
        }
        Ok(())
    }
    for_each_axis_kind!(check);
    Ok(())
}

#[test]
fn axes_mix_and_valued_edges_transform_as_their_plain_kinds() -> Outcome {
    let mixed = (
        Edges(Neumann(1.0), Fixed(2.0)),
        Periodic,
        Edges(Dirichlet(3.0), Symmetric),
    );
    check_transform::<f64, 3, _>(&uneven([5, 6, 7]).with_boundary(mixed), ["SZ", "PP", "AS"])?;
    check_transform::<Complex64, 3, _>(
        &uneven([3, 8, 2]).with_boundary(mixed),
        ["SZ", "PP", "AS"],
    )?;
    let six = (
        Periodic,
        Symmetric,
        Zero,
        Periodic,
        Antisymmetric,
        Edges(Zero, Antisymmetric),
    );
    check_transform::<f32, 6, _>(
        &uneven([3, 2, 2, 4, 1, 3]).with_boundary(six),
        ["PP", "SS", "ZZ", "PP", "AA", "ZA"],
    )
}

#[test]
fn the_planned_form_overwrites_and_checks_its_arguments() -> Outcome {
    let lattice = Lattice::new([6, 9])?;
    let (plan, u) = (
        Transform::new(&lattice),
        random::<f64, 2, _, _>(&lattice, 4),
    );
    let mut spectrum = Spectrum::from_dual_index(&lattice, |_| Complex64::from(f64::NAN));
    plan.forward_into(&u, &mut spectrum)?;
    assert_eq!(spectrum.as_slice(), u.transform().as_slice());
    let mut back = LatticeFunction::constant(&lattice, f64::NAN);
    plan.inverse_into(&(&spectrum + &spectrum - spectrum.clone() * 0.5), &mut back)?;
    assert_close(back.as_slice(), (1.5 * &u).as_slice(), 1e-15);
    assert_says(
        plan.forward_into(
            &LatticeFunction::zeros(&Lattice::new([9, 6])?),
            &mut spectrum,
        ),
        "[9, 6]",
    );
    Ok(())
}

#[test]
fn dual_indices_and_wave_vectors_name_the_modes() -> Outcome {
    let lattice = Lattice::new([4, 3])?
        .with_extent([2.0, 3.0])?
        .with_boundary((Periodic, Antisymmetric));
    let pi = std::f64::consts::PI;
    let spectrum =
        Spectrum::<Complex64, 2, _>::from_wave_vector(&lattice, |[p, q]| Complex64::new(p, q));
    assert_eq!(spectrum.dual_indices(), [vec![0, 1, 2, -1], vec![0, 1, 2]]);
    assert_close(
        &[spectrum.view()[[3, 1]]],
        &[Complex64::new(-pi, 2.0 * pi / 3.0)],
        1e-15,
    );
    let ([q0, q1], [k0, k1]) = (spectrum.dual_index_arrays(), spectrum.wave_number_arrays());
    assert_eq!(
        [q0.dim(), q1.dim(), k0.dim(), k1.dim()],
        [(4, 1), (1, 3), (4, 1), (1, 3)]
    );

    let single = SpectralDefinition::from_dual_index(|[q]| if q == 1 { 1.0 } else { 0.0 });
    for n in [3, 8] {
        let function = single
            .evaluate::<f64, _>(&Lattice::new([n])?.with_boundary(Zero))
            .inverse();
        assert_close(function.as_slice(), &mode("ZZ", n, 1), 1e-15);
    }
    Ok(())
}
