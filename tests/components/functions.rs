//! Construction, access and arithmetic.

use crate::{Outcome, assert_close};
use lattice_pde::Error;
use lattice_pde::components::{PerComponent, TensorFunction, VectorFunction};
use lattice_pde::prelude::*;
use nalgebra::{SVector, matrix, vector};
use num_complex::Complex64;

#[test]
fn sites_read_and_write_as_matrices() -> Outcome {
    let lattice = Lattice::new([130, 101])?;
    let formula = |[i, j]: [usize; 2]| matrix![i, j, 1; i * j, 2, i + j].cast::<f64>();
    let mut tensor = TensorFunction::from_index(&lattice, formula);
    assert!(lattice.indices().all(|n| tensor.at(n) == formula(n)));
    assert_eq!(tensor.component::<1>()[[7, 9]], 63.0);
    assert_eq!(tensor.as_slice()[2 * lattice.size() + 5], 5.0);

    tensor.set([3, 4], matrix![1.0, 2.0, 3.0; 4.0, 5.0, 6.0]);
    let parts: Vec<_> = tensor.components().collect();
    let entries: Vec<_> = parts.iter().map(|part| part[[3, 4]]).collect();
    assert_eq!(entries, [1.0, 4.0, 2.0, 5.0, 3.0, 6.0]);
    let references: [_; 6] = std::array::from_fn(|index| &parts[index]);
    let joined = TensorFunction::<_, 2, 2, 3, _>::from_components(references)?;
    assert_eq!(joined.as_slice(), tensor.as_slice());
    Ok(())
}

#[test]
fn each_component_has_its_own_boundary_and_transform() -> Outcome {
    struct Model {
        state: VectorFunction<f64, 1, 2, PerComponent<(Symmetric, Antisymmetric)>>,
    }
    let lattice = Lattice::new([4])?;
    let state = VectorFunction::from_index(&lattice, |[i]| vector![1.0, [1.0, -1.0][i % 2]]);
    let state = state.with_boundary(PerComponent((Symmetric, Antisymmetric)));
    let Model { mut state } = Model { state };
    let even = state.component::<0>().transform();
    let odd = state.component::<1>().transform();
    assert_close(even.as_slice(), &[2.0, 0.0, 0.0, 0.0], 1e-15);
    assert_close(odd.as_slice(), &[0.0, 0.0, 0.0, 2.0], 1e-15);
    state.set_component::<1>(&(odd * 3.0).inverse())?;
    assert_close(state.at([1]).as_slice(), &[1.0, -3.0], 1e-14);

    let zeros = |value| LatticeFunction::zeros(&lattice.clone().with_boundary(Fixed(value)));
    let lid = VectorFunction::<f64, 1, 2, _>::from_components([&zeros(1.0), &zeros(7.0)])?;
    assert_eq!(lid.component::<0>().value_at([-1])?, 1.0);
    assert_eq!(lid.component::<1>().value_at([-1])?, 7.0);
    Ok(())
}

#[test]
fn arithmetic_and_inner_products() -> Outcome {
    let (lattice, i) = (Lattice::new([2])?.with_extent([8.0])?, Complex64::I);
    let u = VectorFunction::from_index(&lattice, |_| vector![i, 2.0.into()]);
    let mut v = 2.0_f64 * &u - &u / i + -&u;
    assert_eq!(v.at([1]), vector![i - 1.0, 2.0 + 2.0 * i]);
    assert_eq!(u.dot(&v)?, 10.0 + 10.0 * i);
    assert_eq!(v.inner_product(&u)?, 40.0 - 40.0 * i);
    v.axpy(-i, &u)?;
    let norms = [v.norm(), v.l2_norm(), v.max_norm()];
    assert_close(&norms, &[10_f64.sqrt(), 40_f64.sqrt(), 2.0], 1e-14);

    let stretched = lattice.with_faces::<0>([0.0, 1.0, 4.0])?;
    let w = VectorFunction::from_vec(&stretched, vec![1.0, 2.0, 0.0, 1.0])?;
    let w: VectorFunction<f64, 1, 2, _, _> = w;
    assert_eq!((w.inner_product(&w)?, w.l2_norm()), (16.0, 4.0));
    Ok(())
}

#[test]
fn code_can_be_generic_over_the_count() -> Outcome {
    fn total<const D: usize, const N: usize, B: BoundaryCondition<D>>(on: &Lattice<D, B>) -> f64 {
        let ones = VectorFunction::from_index(on, |_| SVector::<f64, N>::repeat(1.0));
        assert_eq!(ones.lattice().shape(), on.shape());
        ones.components().map(|part| part.sum()).sum()
    }
    assert_eq!(total::<2, 12, _>(&Lattice::new([2, 3])?), 72.0);
    Ok(())
}

#[test]
fn other_cells_are_errors() -> Outcome {
    let (short, long) = (Lattice::new([2])?, Lattice::new([3])?);
    let mut v = VectorFunction::<f32, 1, 2>::zeros(&short);
    let (u, stranger) = (
        v.component::<0>(),
        LatticeFunction::constant(&long, 1.0_f32),
    );
    assert!(v.set_component::<0>(&stranger).is_err());
    assert!(v.dot(&VectorFunction::zeros(&long)).is_err());
    assert_eq!(v.max_norm(), 0.0);
    let joined = VectorFunction::from_components((&u, &stranger));
    assert!(matches!(joined, Err(Error::ShapeMismatch { .. })));
    let few = VectorFunction::<f32, 1, 2>::from_vec(&short, vec![0.0; 2]);
    assert!(matches!(
        few,
        Err(Error::LengthMismatch { expected: 4, .. })
    ));
    Ok(())
}
