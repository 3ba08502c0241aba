use crate::oracle::*;
use lattice_pde::FnMatVec;
use lattice_pde::ndarray::{ArrayView2, s};
use lattice_pde::operator::{ActsOn, Kind};
use lattice_pde::prelude::*;
use nalgebra::DMatrix;
use num_complex::Complex64;

fn dense<const D: usize, B, K: Kind>(operator: &LatticeOperator<D, B, K>) -> DMatrix<Complex64> {
    operator.to_dense().unwrap().map(Scalar::to_complex64)
}

/// Matrix-free, dense and sparse forms agree with `expected`, and the adjoint passes a dot test.
fn check_forms<B: BoundaryCondition<2>, K: ActsOn<Complex64>>(
    operator: &LatticeOperator<2, B, K>,
    expected: &DMatrix<Complex64>,
) -> Outcome {
    let tolerance = 1e-14 * expected.norm();
    assert_close(dense(operator).as_slice(), expected.as_slice(), tolerance);
    assert_close(
        DMatrix::from(&operator.to_sparse()?).as_slice(),
        expected.as_slice(),
        tolerance,
    );
    assert_close(
        operator.diagonal()?.as_slice(),
        expected.diagonal().as_slice(),
        tolerance,
    );
    let [x, y] = [1, 2].map(|seed| random::<Complex64, 2, B, _>(operator.lattice(), seed));
    let vector = x.clone().into_vector();
    assert_close(
        (operator * &vector).as_slice(),
        (expected * &vector).as_slice(),
        tolerance,
    );

    let adjoint = operator.adjoint()?;
    assert_close(
        &[y.dot(&operator.linear_part().apply(&x)?)?],
        &[adjoint.apply(&y)?.dot(&x)?],
        tolerance,
    );
    assert_close(
        DMatrix::from(&adjoint.to_sparse()?).as_slice(),
        expected.adjoint().as_slice(),
        tolerance,
    );
    assert_close(
        dense(&adjoint.adjoint()?).as_slice(),
        expected.as_slice(),
        tolerance,
    );
    Ok(())
}

fn check_algebra<B: BoundaryCondition<2>>(boundary: B, shape: [usize; 2]) -> Outcome {
    let lattice = uneven(shape).with_boundary(boundary);
    let i = Complex64::I;
    let skew = LatticeOperator::from_stencil(
        &lattice,
        Stencil::correlation([
            [i, 2.0 * i, i + 1.0, -i, i],
            [i * i, i, i, i - 3.0, i],
            [i; 5],
        ]),
    );
    let laplacian = LatticeOperator::laplacian_of_order(&lattice, 4)?;
    let potential = random::<Complex64, 2, B, _>(&lattice, 3);
    let diffusion = LatticeOperator::diffusion(&(random::<f64, 2, B, _>(&lattice, 4) + 1.0))?;
    let (s, l, d) = (dense(&skew), dense(&laplacian), dense(&diffusion));
    let v = DMatrix::from_diagonal(&potential.clone().into_vector());
    let potential = LatticeOperator::multiplication(&potential);
    let identity = DMatrix::identity(s.nrows(), s.ncols());

    check_forms(&skew, &s)?;
    check_forms(&laplacian.shifted(i), &(&l + &identity * i))?;
    check_forms(
        &(&potential - &laplacian + i * &diffusion),
        &(&v - &l + &d * i),
    )?;
    check_forms(
        &(i * (&skew * &diffusion) * &potential + &laplacian * &skew),
        &(&s * &d * &v * i + &l * &s),
    )
}

#[test]
fn sums_products_and_adjoints_match_matrix_algebra() -> Outcome {
    for shape in [[4, 5], [1, 2], [3, 1]] {
        check_algebra((Periodic, Edges(Symmetric, Antisymmetric)), shape)?;
        check_algebra((Edges(Fixed(1.0), Neumann(2.0)), Periodic), shape)?;
        check_algebra(
            (Zero, Edges(Robin::new(1.0, 0.4, 3.0)?, Dirichlet(1.0))),
            shape,
        )?;
    }
    Ok(())
}

#[test]
fn diffusion_has_harmonic_faces_and_walls_of_the_cells_value() -> Outcome {
    let lattice =
        uneven([35, 29, 33]).with_boundary((Periodic, Edges(Zero, Symmetric), Antisymmetric));
    let (a, u) = (
        random::<f32, 3, _, _>(&lattice, 5) + 0.6,
        random::<f32, 3, _, _>(&lattice, 6),
    );
    let outflow = |n: [usize; 3], axis: usize, step: isize| {
        let mut next = n.map(|index| index as isize);
        next[axis] += step;
        let (here, there) = (f64::from(a[n]), value(&a, ["PP", "SS", "SS"], next).re);
        2.0 / (1.0 / here + 1.0 / there)
            * (f64::from(u[n]) - value(&u, ["PP", "ZS", "AA"], next).re)
            / lattice.spacing()[axis].powi(2)
    };
    let naive: Vec<f64> = lattice
        .indices()
        .map(|n| {
            (0..3)
                .map(|axis| outflow(n, axis, -1) + outflow(n, axis, 1))
                .sum()
        })
        .collect();
    assert_close(
        LatticeOperator::diffusion(&a)?.apply(&u)?.as_slice(),
        &naive,
        3e-6,
    );
    assert_close(
        LatticeOperator::diffusion(&a.map(f64::from))?
            .apply(&u.map(f64::from))?
            .as_slice(),
        &naive,
        1e-14,
    );

    let mut bad = a;
    bad[[1, 2, 3]] = 0.0;
    assert_says(LatticeOperator::diffusion(&bad), "site [1, 2, 3]");
    Ok(())
}

#[test]
fn closures_and_matrices_are_operators() -> Outcome {
    let lattice = Lattice::new([2, 3])?;
    let first_row_down = LatticeOperator::from_closure(&lattice, |u: ArrayView2<f64>, mut out| {
        out.slice_mut(s![1, ..])
            .scaled_add(2.0, &u.slice(s![0, ..]));
    });
    let matrix = DMatrix::from_fn(
        6,
        6,
        |row, column| if row == column + 3 { 2.0 } else { 0.0 },
    );
    assert_says(first_row_down.adjoint(), "with_adjoint");
    let paired = first_row_down
        .with_adjoint(&LatticeOperator::from_matvec(&lattice, matrix.transpose())?)?;
    check_forms(
        &paired.shifted(1.0),
        &(&matrix + DMatrix::identity(6, 6)).map(Complex64::from),
    )?;
    assert_says(
        LatticeOperator::from_matvec(&lattice, DMatrix::<f64>::zeros(6, 5)),
        "[6, 5]",
    );

    let x = random::<f64, 2, _, _>(&lattice, 7).into_vector();
    let (csr, closure) = (
        paired.to_sparse()?,
        FnMatVec::new(6, |x: &[f64], y: &mut [f64]| matrix.matvec(x, y)),
    );
    let csc = lattice_pde::nalgebra_sparse::CscMatrix::from(&csr);
    for map in [&matrix as &dyn MatVec<f64>, &csr, &csc, &closure, &&paired] {
        assert_eq!(map.mul_vector(&x), &matrix * &x);
    }
    Ok(())
}

#[test]
#[should_panic(expected = "a 4x4 map was given an input of 3")]
fn a_slice_of_the_wrong_length_panics() {
    LatticeOperator::laplacian(&Lattice::new([4]).unwrap()).matvec(&[0.0; 3], &mut [0.0; 4]);
}
