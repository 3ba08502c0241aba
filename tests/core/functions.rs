use crate::oracle::*;
use lattice_pde::function::Definition;
use lattice_pde::ndarray::Array2;
use lattice_pde::prelude::*;
use num_complex::Complex64;

#[test]
fn standard_arrays_and_new_boundaries_cost_no_copy() -> Outcome {
    let array = Array2::from_elem((3, 4), 1.0);
    let address = array.as_ptr();
    let u = LatticeFunction::from_array(&Lattice::new([3, 4])?, array)?.with_boundary(Zero);
    assert_eq!(u.view().as_ptr(), address);
    assert_says(
        LatticeFunction::from_view(u.lattice(), &u.view().t()),
        "found [4, 3]",
    );
    assert_says(
        LatticeFunction::from_vec(u.lattice(), vec![0.0; 5]),
        "expected 12 values, found 5",
    );
    assert_eq!(u.into_array().as_ptr(), address);
    Ok(())
}

#[test]
fn constructors_agree_and_a_factor_is_called_once_per_axis_site() -> Outcome {
    let lattice = uneven([37, 41, 29]);
    let mut calls = 0;
    let separable = LatticeFunction::separable(&lattice, |axis, x| {
        calls += 1;
        (x + axis as f64).cos()
    });
    assert_eq!(calls, 37 + 41 + 29);
    let formula = |[x, y, z]: [f64; 3]| x.cos() * (y + 1.0).cos() * (z + 2.0).cos();
    let naive: Vec<f64> = lattice
        .indices()
        .map(|n| formula(lattice.position(n)))
        .collect();
    assert_close(separable.as_slice(), &naive, 3e-16);
    assert_eq!(
        LatticeFunction::from_position(&lattice, formula).as_slice(),
        naive
    );
    assert_eq!(
        Definition::from_position(formula)
            .evaluate(&lattice)
            .as_slice(),
        naive
    );
    assert_eq!(
        Definition::from_index(|[i, _, k]| (i + k) as f32).evaluate(&lattice)[[5, 6, 7]],
        12.0
    );
    Ok(())
}

#[test]
fn arithmetic_products_and_norms() -> Outcome {
    let lattice = Lattice::new([2])?.with_extent([6.0])?;
    let u = LatticeFunction::from_vec(
        &lattice,
        vec![Complex64::new(3.0, 0.0), Complex64::new(0.0, 4.0)],
    )?;
    let mut v = LatticeFunction::constant(&lattice, Complex64::I);
    assert_eq!(
        (u.dot(&v)?, u.inner_product(&v)?),
        (Complex64::new(4.0, 3.0), Complex64::new(12.0, 9.0))
    );
    assert_close(
        &[u.norm(), u.max_norm(), u.l2_norm()],
        &[5.0, 4.0, 75.0_f64.sqrt()],
        2e-15,
    );
    assert_eq!(
        [u.sum(), u.integral(), u.mean()],
        [1.0, 3.0, 0.5].map(|scale| Complex64::new(3.0, 4.0) * scale)
    );
    assert_eq!(
        (-(2.0 * &u - &v) / &v + 1.0).as_slice(),
        [Complex64::new(2.0, 6.0), Complex64::new(-6.0, 0.0)]
    );
    v.axpy(Complex64::I, &u)?;
    assert_eq!(
        v.zip_map(&u.map(|z| z.re), |v, re| v * re)?.as_slice(),
        [Complex64::new(0.0, 12.0), Complex64::ZERO]
    );
    for scale in [1e-200, 1e200] {
        assert_close(&[(&u * scale).norm() / scale], &[5.0], 2e-15);
    }
    assert_says(
        v.axpy(Complex64::I, &LatticeFunction::zeros(&Lattice::new([2])?)),
        "differ on axis 0",
    );
    assert!((u * f64::NAN).max_norm().is_nan());
    Ok(())
}

#[test]
#[should_panic(expected = "expected shape [2], found [3]")]
fn adding_unequal_shapes_panics() {
    let [a, b] = [2, 3].map(|n| LatticeFunction::constant(&Lattice::new([n]).unwrap(), 1.0_f64));
    let _ = a + b;
}

#[test]
#[should_panic(expected = "site [0, 3] is outside")]
fn an_index_past_one_axis_panics() {
    let _ = LatticeFunction::constant(&Lattice::new([2, 3]).unwrap(), 1.0_f64)[[0, 3]];
}
