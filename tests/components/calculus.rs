//! Gradient, divergence, curl and the Helmholtz projection.

use crate::{Outcome, assert_close, noise};
use lattice_pde::components::{
    GradientBoundary, HasDivergence, HasGradient, PerComponent, Scheme, VectorFunction,
};
use lattice_pde::prelude::*;
use nalgebra::vector;
use num_complex::{Complex32, Complex64};
use std::f64::consts::PI;

type S = Symmetric;
type A = Antisymmetric;

const SCHEMES: [Scheme; 3] = [Scheme::Spectral, Scheme::Central(2), Scheme::Central(8)];

/// White noise has every mode, the alternating ones of even axes included.
macro_rules! identities {
    ($($name:ident: $scalar:ty, $boundary:ty;)*) => {$(
        #[test]
        fn $name() -> Outcome {
            let tolerance = 200.0 * <$scalar as Scalar>::EPSILON;
            for (shape, scheme) in [[8, 6, 4], [5, 7, 3], [2, 1, 9], [36, 30, 32]]
                .into_iter()
                .flat_map(|shape| SCHEMES.map(|scheme| (shape, scheme)))
            {
                let lattice = Lattice::new(shape)?.with_spacing([1.0, 0.7, 1.3])?;
                let lattice = lattice.with_boundary(<$boundary>::default());
                let potential = LatticeFunction::from_vec(&lattice, noise::<$scalar>(lattice.size(), 1))?;
                let gradient = potential.gradient(scheme)?;
                let small = |name: &str, size: f64| {
                    assert!(size < tolerance, "{name} is {size:e} for {scheme:?} on {shape:?}");
                };
                small("curl grad", gradient.curl(scheme)?.max_norm().into());

                let v = VectorFunction::<$scalar, 3, 3, _>::from_vec(&lattice, noise(3 * lattice.size(), 2))?;
                let v = v.with_boundary(GradientBoundary::<$boundary, 3>::default());
                let (divergence, curl) = (v.divergence(scheme)?, v.curl(scheme)?);
                assert!(divergence.max_norm() > 0.1 && curl.max_norm() > 0.1);
                small("div curl", curl.divergence(scheme)?.max_norm().into());
                let by_parts = gradient.dot(&v)? + potential.dot(&divergence)?;
                small("the adjoint's defect", by_parts.to_complex64().norm() / lattice.size() as f64);

                let flow = v.divergence_free_part(scheme)?;
                small("the divergence", flow.divergence(scheme)?.max_norm().into());
                small("the change of curl", (flow.curl(scheme)? - curl).max_norm().into());
                let again = (&flow + gradient).divergence_free_part(scheme)?;
                small("the projected gradient", (again - flow).max_norm().into());
            }
            Ok(())
        }
    )*};
}
identities! {
    identities_on_periodic_axes: f64, Periodic;
    identities_between_walls: f64, Symmetric;
    identities_with_open_ends: Complex64, Antisymmetric;
    identities_in_a_channel: f32, (Periodic, Symmetric, Periodic);
    identities_with_mixed_edges: Complex32, (Edges<S, A>, Periodic, Edges<A, S>);
}

#[test]
fn closed_forms_and_types_between_walls() -> Outcome {
    let lattice = Lattice::new([6, 7, 8])?.with_extent([PI; 3])?;
    let lattice = lattice.with_boundary(Symmetric);
    let trigonometry = |[x, y, z]: [f64; 3]| [x, 2.0 * y, 3.0 * z].map(f64::sin_cos);
    let u = LatticeFunction::separable(&lattice, |axis, x| ((axis + 1) as f64 * x).cos());

    type Polar = PerComponent<((A, S, S), (S, A, S), (S, S, A))>;
    type Axial = PerComponent<((S, A, A), (A, S, A), (A, A, S))>;
    let mut v: VectorFunction<f64, 3, 3, Polar> = u.gradient(Scheme::Spectral)?;
    let exact = VectorFunction::from_position(&lattice, |r| {
        let [(sx, cx), (sy, cy), (sz, cz)] = trigonometry(r);
        -vector![sx * cy * cz, 2.0 * cx * sy * cz, 3.0 * cx * cy * sz]
    });
    assert_close(v.as_slice(), exact.as_slice(), 1e-13);
    assert!((v.divergence(Scheme::Spectral)? + 14.0 * &u).max_norm() < 1e-12);

    v.set_component::<0>(&(v.component::<0>() * 2.0))?;
    v.set_component::<1>(&(v.component::<1>() * 4.0))?;
    let curl: VectorFunction<f64, 3, 3, Axial> = v.curl(Scheme::Spectral)?;
    let exact = VectorFunction::from_position(&lattice, |r| {
        let [(sx, cx), (sy, cy), (sz, cz)] = trigonometry(r);
        vector![-18.0 * cx * sy * sz, 3.0 * sx * cy * sz, 4.0 * sx * sy * cz]
    });
    assert_close(curl.as_slice(), exact.as_slice(), 1e-12);
    let _: VectorFunction<f64, 3, 3, Polar> = curl.curl(Scheme::Spectral)?;
    Ok(())
}

#[test]
fn a_stream_function_gives_its_velocity_and_vorticity_at_each_order() -> Outcome {
    let errors = |n: usize, scheme| -> Result<[f64; 2], lattice_pde::Error> {
        let lattice = Lattice::new([n, 2 * n])?.with_extent([PI; 2])?;
        let lattice = lattice.with_boundary(Antisymmetric);
        let psi = LatticeFunction::from_position(&lattice, |[x, y]| x.sin() * (2.0 * y).sin());
        let exact = VectorFunction::from_position(&lattice, |[x, y]| {
            vector![2.0 * x.sin() * (2.0 * y).cos(), -x.cos() * (2.0 * y).sin()]
        });
        let exact = exact.with_boundary(GradientBoundary::<Symmetric, 2>::default());
        let velocity = psi.curl(scheme)?;
        let vorticity = velocity.curl(scheme)?;
        Ok([
            (velocity - exact).l2_norm(),
            (vorticity - 5.0 * psi).l2_norm(),
        ])
    };
    assert_close(&errors(4, Scheme::Spectral)?, &[0.0; 2], 1e-13);
    for order in [2, 4, 6] {
        let scheme = Scheme::Central(order);
        let (coarse, fine) = (errors(16, scheme)?, errors(32, scheme)?);
        let found = [0, 1].map(|which| (coarse[which] / fine[which]).log2());
        assert_close(&found, &[order as f64; 2], 0.05);
    }
    assert!(errors(4, Scheme::Central(3)).is_err());
    Ok(())
}

#[test]
fn code_can_be_generic_over_the_dimension() -> Outcome {
    fn lowest<const D: usize, B>(boundary: B) -> Outcome
    where
        B: BoundaryCondition<D> + HasGradient<D, Output: HasDivergence<D, Output = B>>,
    {
        let lattice = Lattice::new([4; D])?.with_extent([2.0 * PI; D])?;
        let u = LatticeFunction::separable(&lattice.with_boundary(boundary), |_, x| x.cos());
        let laplacian = u.gradient(Scheme::Spectral)?.divergence(Scheme::Spectral)?;
        assert!((laplacian + u * D as f64).max_norm() < 1e-13);
        Ok(())
    }
    fn periodic<const D: usize>() -> Outcome {
        lowest::<D, _>(Periodic)
    }
    lowest::<1, _>(Symmetric)?;
    lowest::<2, _>((Periodic, Symmetric))?;
    lowest::<6, _>(Symmetric)?;
    periodic::<4>()
}
