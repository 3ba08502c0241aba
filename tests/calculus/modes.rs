//! Every kind of axis, on a random sum of all its modes, written out term by term.

use crate::support::*;
use lattice_pde::calculus::Differentiable;
use lattice_pde::prelude::*;
use num_complex::{Complex32, Complex64};
use std::f64::consts::{FRAC_PI_2, PI};

/// Terms `amplitude cos(angle x + phase)`, with `x` in cells from the low face.
struct Sum<T>(Vec<(T, f64, f64)>);

impl<T: Scalar> Sum<T> {
    /// `kind` is the letters of the two edges.
    fn random(kind: &str, n: usize) -> Self {
        let mode = |k: usize| {
            let (whole, k, n) = (k, k as f64, n as f64);
            let angle = match kind {
                "PP" => 2.0 * PI * whole.div_ceil(2) as f64 / n,
                "SS" => PI * k / n,
                "AA" => PI * (k + 1.0) / n,
                "SA" | "AS" => PI * (k + 0.5) / n,
                "ZZ" => PI * (k + 1.0) / (n + 1.0),
                "ZS" | "SZ" => PI * (k + 0.5) / (n + 0.5),
                _ => PI * (k + 1.0) / (n + 0.5),
            };
            let phase = match &kind[..1] {
                // Cosines and sines about the first site; the last of an even axis is a cosine.
                "P" if whole > 0 && whole % 2 == 0 => -0.5 * angle - FRAC_PI_2,
                "P" => -0.5 * angle,
                "S" => 0.0,
                "A" => -FRAC_PI_2,
                _ => 0.5 * angle - FRAC_PI_2,
            };
            (angle, phase)
        };
        let terms = noise(n, n as u64).into_iter().zip((0..n).map(mode));
        Self(terms.map(|(a, (angle, phase))| (a, angle, phase)).collect())
    }

    fn derivative(&self, order: i32, x: f64) -> T {
        let turn = f64::from(order) * FRAC_PI_2;
        self.0.iter().fold(T::zero(), |sum, &(a, angle, phase)| {
            sum + a * T::of(angle.powi(order) * (angle * x + phase + turn).cos())
        })
    }

    fn at(&self, x: f64) -> T {
        self.derivative(0, x)
    }
}

const LENGTHS: [usize; 8] = [1, 2, 3, 4, 7, 12, 19, 32];

fn tolerance<T: Scalar>(n: usize) -> f64 {
    T::EPSILON * 30.0 * (n + 1) as f64
}

/// Varies across the lines, so that mixing them up shows.
fn across<T: Scalar>(x: f64, z: f64) -> T {
    T::of(0.3 * x - 0.2 * z + 0.1)
}

/// The axis under test is the middle one of three; `outer` and `inner` may be 1.
fn check_sampling<T: Scalar, B>(kind: &str, boundary: B) -> Outcome
where
    B: BoundaryCondition<3> + Transformable<3>,
{
    for (n, [outer, inner]) in LENGTHS.into_iter().zip([[1, 1], [2, 3], [3, 1]].repeat(3)) {
        let (sum, tolerance) = (Sum::<T>::random(kind, n), tolerance::<T>(n));
        let lattice = cells([outer, n, inner], boundary.clone());
        let formula = |[x, y, z]: [f64; 3]| sum.at(y) * across(x, z);
        let u = LatticeFunction::from_position(&lattice, formula);

        for by in [0.3, -0.5, 0.95] {
            let shifted = u.shift([0.0, by, 0.0])?;
            assert_is(&shifted, |[x, y, z]| formula([x, y - by, z]), tolerance);
        }
        for by in [1, -3, 41] {
            let shifted = u.shift([0.0, by as f64, 0.0])?;
            let ghost = |[x, y, z]: [f64; 3]| u.value_at([x as _, y as isize - by, z as _]);
            assert_is(&shifted, |position| ghost(position).unwrap(), tolerance);
        }

        for m in [1, 2, n.div_ceil(2), n, n + 1, 2 * n, 3 * n + 2] {
            let resampled = u.resample(&lattice.clone().with_shape([outer, m, inner])?)?;
            let count = if kind == "PP" { m / 2 * 2 + 1 } else { m };
            let kept = Sum(sum.0[..count.min(n)].to_vec());
            assert_is(&resampled, |[x, y, z]| kept.at(y) * across(x, z), tolerance);
        }

        let interpolant = u.interpolant()?;
        for fraction in [0.0, 0.013, 0.25, 0.5, 0.77, 0.999, 1.0] {
            let point = [outer as f64 - 0.5, fraction * n as f64, 0.5];
            let found = [u.interpolate(point)?, interpolant.at(point)?];
            assert_close(&found, &[formula(point); 2], tolerance);
        }
    }
    Ok(())
}

fn check_derivative<T: Scalar, const ORDER: usize, B>(kind: &str, boundary: B)
where
    B: BoundaryCondition<3> + Differentiable<3, 1, ORDER>,
{
    for (n, [outer, inner]) in LENGTHS.into_iter().zip([[2, 3], [3, 1], [1, 1]].repeat(3)) {
        let sum = Sum::<T>::random(kind, n);
        let lattice = cells([outer, n, inner], boundary.clone());
        let u = LatticeFunction::from_position(&lattice, |[x, y, z]| sum.at(y) * across(x, z));
        let exact = |[x, y, z]: [f64; 3]| sum.derivative(ORDER as i32, y) * across(x, z);
        let tolerance = tolerance::<T>(n) * PI.powi(ORDER as i32);
        assert_is(&u.derivative::<1, ORDER>(), exact, tolerance);
    }
}

macro_rules! kinds {
    ($($name:ident: $kind:literal, $condition:expr, [$($order:literal),*];)*) => {$(
        #[test]
        fn $name() -> Outcome {
            fn check<T: Scalar>() -> Outcome {
                let boundary = (Periodic, $condition, Symmetric);
                $(check_derivative::<T, $order, _>($kind, boundary);)*
                check_sampling::<T, _>($kind, boundary)
            }
            check::<f64>()?;
            check::<f32>()?;
            check::<Complex64>()?;
            check::<Complex32>()
        }
    )*};
}
kinds! {
    periodic: "PP", Periodic, [0, 1, 2, 3];
    symmetric: "SS", Symmetric, [1, 2, 3];
    antisymmetric: "AA", Antisymmetric, [1, 2, 3];
    symmetric_antisymmetric: "SA", Edges(Symmetric, Antisymmetric), [1, 4];
    antisymmetric_symmetric: "AS", Edges(Antisymmetric, Symmetric), [2, 5];
    zero: "ZZ", Zero, [2];
    zero_symmetric: "ZS", Edges(Zero, Symmetric), [2];
    symmetric_zero: "SZ", Edges(Symmetric, Zero), [2];
    zero_antisymmetric: "ZA", Edges(Zero, Antisymmetric), [2];
    antisymmetric_zero: "AZ", Edges(Antisymmetric, Zero), [4];
}

#[test]
fn all_axes_at_once_on_a_lattice_large_enough_for_threads() -> Outcome {
    let shape = [30, 37, 44];
    let sums = [("ZA", 30), ("PP", 37), ("SS", 44)].map(|(kind, n)| Sum::<f64>::random(kind, n));
    let product = |lattice: &Lattice<3, _>, by: [f64; 3]| {
        LatticeFunction::separable(lattice, |axis, x| sums[axis].at(x - by[axis]))
    };
    let lattice = cells(shape, (Edges(Zero, Antisymmetric), Periodic, Symmetric));
    let u = product(&lattice, [0.0; 3]);

    let by = [0.4, -17.25, 3.5];
    let moved = product(&lattice, by);
    assert_close(u.shift(by)?.as_slice(), moved.as_slice(), 1e-12);
    let fine = lattice.with_shape([41, 40, 45])?;
    let sampled = product(&fine, [0.0; 3]);
    assert_close(u.resample(&fine)?.as_slice(), sampled.as_slice(), 1e-12);

    let interpolant = u.interpolant()?;
    for point in [[0.0, -80.3, 44.0], [29.9, 36.99, 0.1], [12.3, 4.5, 6.7]] {
        let exact = (0..3).map(|axis| sums[axis].at(point[axis])).product();
        let found = [interpolant.at(point)?, u.interpolate(point)?];
        assert_close(&found, &[exact; 2], 1e-12);
    }
    Ok(())
}
