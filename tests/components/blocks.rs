//! Matrix-valued stencils and block operators, alone and in the solvers.

use crate::{Outcome, assert_close, noise};
use lattice_pde::components::{BlockOperator, PerComponent, VectorFunction};
use lattice_pde::operator::Constant;
use lattice_pde::prelude::*;
use lattice_pde::solve::{Eigensolver, Krylov};
use nalgebra::{DMatrix, Matrix2, matrix, vector};
use num_complex::Complex64;
use std::f64::consts::{PI, TAU};

#[test]
fn the_wilson_dirac_operator_has_its_closed_form_spectrum() -> Outcome {
    let (shape, mass) = ([10, 7], 0.3);
    let lattice = Lattice::new(shape)?.with_spacing([1.0; 2])?;
    let (o, one, i) = (Complex64::ZERO, Complex64::ONE, Complex64::I);
    let (x, y, z) = (
        matrix![o, one; one, o],
        matrix![o, -i; i, o],
        matrix![one, o; o, -one],
    );

    let slope = |orders| LatticeOperator::derivative(&lattice, orders, 2);
    let wilson = LatticeOperator::laplacian(&lattice)
        .scaled(-0.5)
        .shifted(mass);
    let dirac: BlockOperator<2, 2, Periodic, Constant<Complex64>> =
        BlockOperator::kronecker(x * -i, &slope([1, 0])?)
            + BlockOperator::kronecker(y * -i, &slope([0, 1])?)
            + BlockOperator::kronecker(z, &wilson);

    let hop = |sigma: Matrix2<Complex64>, sign: f64| (sigma * -i * (one * sign) - z) * (one * 0.5);
    let stencil = [
        ([0, 0], z * (one * (mass + 2.0))),
        ([1, 0], hop(x, 1.0)),
        ([-1, 0], hop(x, -1.0)),
        ([0, 1], hop(y, 1.0)),
        ([0, -1], hop(y, -1.0)),
    ];
    let dense = BlockOperator::correlation(&lattice, Periodic, stencil)?.to_dense()?;
    assert_close(dirac.to_dense()?.as_slice(), dense.as_slice(), 1e-15);

    let energies = lattice.indices().flat_map(|mode| {
        let [p, q] = [0, 1].map(|axis| TAU * mode[axis] as f64 / shape[axis] as f64);
        let energy = vector![p.sin(), q.sin(), mass + 2.0 - p.cos() - q.cos()].norm();
        [-energy, energy]
    });
    let mut exact: Vec<_> = energies.collect();
    exact.sort_by(f64::total_cmp);
    let mut found: Vec<_> = dense.symmetric_eigenvalues().data.into();
    found.sort_by(f64::total_cmp);
    assert_close(&found, &exact, 1e-13);

    let lowest = Eigensolver::<Complex64>::lowest(4).solve(&dirac)?;
    assert_close(&lowest.values, &exact[..4], 1e-12);
    let gap = Eigensolver::<Complex64>::lowest(2).solve(&(&dirac * &dirac))?;
    assert_close(&gap.values, &[mass * mass; 2], 1e-12);
    Ok(())
}

#[test]
fn a_matrix_stencil_reads_each_component_through_its_own_boundary() -> Outcome {
    let lattice = Lattice::new([3, 4])?;
    let boundary = PerComponent((
        (Dirichlet(2.0), Periodic),
        (Robin::new(1.0, 2.0, 3.0)?, Edges(Zero, Neumann(1.0))),
    ));
    let offsets = [[0, 0], [1, 0], [-2, 1], [0, -5], [1, 0]];
    let weights = |seed| Matrix2::from_vec(noise::<f64>(4, seed));
    let terms: Vec<_> = offsets.into_iter().zip((0..).map(weights)).collect();
    let operator = BlockOperator::correlation(&lattice, boundary, terms.clone())?;
    let v = VectorFunction::from_vec(&lattice, noise::<f64>(24, 9))?.with_boundary(boundary);

    let (first, second) = (v.component::<0>(), v.component::<1>());
    let image = operator.apply(&v)?;
    for [i, j] in lattice.indices() {
        let mut sum = vector![0.0, 0.0];
        for ([di, dj], matrix) in &terms {
            let site = [i as isize + di, j as isize + dj];
            sum += matrix * vector![first.value_at(site)?, second.value_at(site)?];
        }
        assert_close(image.at([i, j]).as_slice(), sum.as_slice(), 1e-14);
    }

    let (dense, adjoint) = (operator.to_dense()?, operator.adjoint()?.to_dense()?);
    assert_close(adjoint.as_slice(), dense.transpose().as_slice(), 1e-15);
    let combined = (&operator * &operator - operator.scaled(2.0) + -&operator).shifted(0.5);
    let expected = &dense * &dense - 3.0 * &dense + DMatrix::identity(24, 24) * 0.5;
    assert_close(combined.to_dense()?.as_slice(), expected.as_slice(), 1e-14);

    let far = [([isize::MIN, 0], weights(0))];
    assert!(BlockOperator::correlation(&lattice, Periodic, far).is_err());
    let infinite = [([0, 0], weights(0) / 0.0)];
    assert!(BlockOperator::correlation(&lattice, Periodic, infinite).is_err());
    Ok(())
}

#[test]
fn sound_between_walls_couples_an_even_and_an_odd_component() -> Outcome {
    // (1 + A)(p, v) with A (p, v) = (v', p'), on the lowest mode.
    let n = 32;
    let lattice = Lattice::new([n])?.with_extent([PI])?;
    let boundary = PerComponent((Symmetric, Antisymmetric));
    let even = LatticeOperator::derivative(&lattice.clone().with_boundary(Symmetric), [1], 2)?;
    let odd = LatticeOperator::derivative(&lattice.clone().with_boundary(Antisymmetric), [1], 2)?;
    let step = BlockOperator::zeros(&lattice, boundary)
        .plus_block::<0, 1, _>(&odd)?
        .plus_block::<1, 0, _>(&even)?
        .shifted(1.0);
    let of = |a: f64, b: f64| {
        VectorFunction::from_position(&lattice, |[x]| vector![a * x.cos(), b * x.sin()])
            .with_boundary(boundary)
    };
    let k = (PI / n as f64).sin() / (PI / n as f64);
    let (source, mut state) = (of(1.0 + k * k, 0.0), of(0.0, 0.0));
    let solver = Krylov::gmres(20).with_tolerance(1e-13);
    solver.solve_into(&step, source.as_slice(), state.as_mut_slice())?;
    assert!((state - of(1.0, k)).max_norm() < 1e-12);

    let elsewhere = LatticeOperator::identity(&Lattice::new([n])?.with_boundary(Symmetric));
    assert!(step.plus_block::<0, 0, _>(&elsewhere).is_err());
    Ok(())
}

#[test]
fn boundary_values_and_stretched_cells_reach_the_solvers() -> Outcome {
    let faces = (0..=12).map(|face| (f64::from(face) / 12.0).powi(2));
    let ends = Edges(Dirichlet(1.0), Dirichlet(3.0));
    let lattice = Lattice::new([12])?
        .with_boundary(ends)
        .with_faces::<0>(faces)?;
    let diffusion = LatticeOperator::diffusion(&LatticeFunction::constant(&lattice, 2.0))?;
    let operator = BlockOperator::kronecker(matrix![2.0, 1.0; 1.0, 3.0], &diffusion);

    let mut state = VectorFunction::<f64, 1, 2, _, _>::zeros(&lattice);
    let source = -operator.apply(&state)?;
    let solver = Krylov::cg().with_tolerance(1e-14);
    assert!(solver.solve(&operator, source.as_slice()).is_err());
    solver.solve_into(
        &operator.linear_part(),
        source.as_slice(),
        state.as_mut_slice(),
    )?;
    let ramp = VectorFunction::from_position(&lattice, |[x]| vector![1.0, 1.0] * (1.0 + 2.0 * x));
    assert!((state - ramp).max_norm() < 1e-10);
    Ok(())
}

#[test]
fn bad_boundary_values_leave_the_result_alone() -> Outcome {
    let lattice = Lattice::new([2, 2])?.with_boundary(Dirichlet(vec![1.0; 3]));
    let operator = BlockOperator::kronecker(
        Matrix2::<f64>::identity(),
        &LatticeOperator::laplacian(&lattice),
    );
    let v = VectorFunction::from_index(&lattice, |_| vector![1.0_f32, 2.0]);
    let mut result = v.clone();
    assert!(operator.apply_into(&v, &mut result).is_err());
    assert_eq!(result.as_slice(), v.as_slice());

    BlockOperator::zeros(&lattice, lattice.boundary().clone()).apply_into(&v, &mut result)?;
    assert_eq!(result.max_norm(), 0.0);
    Ok(())
}
