//! Ghost rules and modes written from their definitions, sharing no code with the library.

use lattice_pde::prelude::*;
use num_complex::Complex64;
use std::f64::consts::PI;

pub type Outcome = Result<(), lattice_pde::Error>;

/// Calls `$check(condition, "letters")` for each of the ten kinds of axis.
macro_rules! for_each_axis_kind {
    ($check:ident) => {
        $check(Periodic, "PP")?;
        $check(Symmetric, "SS")?;
        $check(Antisymmetric, "AA")?;
        $check(Zero, "ZZ")?;
        $check(Edges(Symmetric, Antisymmetric), "SA")?;
        $check(Edges(Antisymmetric, Symmetric), "AS")?;
        $check(Edges(Zero, Symmetric), "ZS")?;
        $check(Edges(Symmetric, Zero), "SZ")?;
        $check(Edges(Antisymmetric, Zero), "AZ")?;
        $check(Edges(Zero, Antisymmetric), "ZA")?;
    };
}
pub(crate) use for_each_axis_kind;

pub const LENGTHS: [usize; 5] = [1, 2, 3, 17, 32];

/// The sign and the site behind index `i` of an axis of `n` sites; none beyond a Z edge.
pub fn ghost(edges: &str, n: usize, i: isize) -> Option<(f64, usize)> {
    let last = n as isize - 1;
    if (0..=last).contains(&i) {
        return Some((1.0, i as usize));
    }
    let (edge, image) = if i < 0 {
        (&edges[..1], -1 - i)
    } else {
        (&edges[1..], 2 * last + 1 - i)
    };
    match edge {
        "P" => ghost(edges, n, i - i.signum() * n as isize),
        "S" => ghost(edges, n, image),
        "A" => ghost(edges, n, image).map(|(sign, site)| (-sign, site)),
        _ => None,
    }
}

pub fn value<T: Scalar, const D: usize, B>(
    u: &LatticeFunction<T, D, B>,
    edges: [&str; D],
    site: [isize; D],
) -> Complex64 {
    let (mut sign, mut index) = (1.0, [0; D]);
    for axis in 0..D {
        let Some((factor, inside)) = ghost(edges[axis], u.lattice().shape()[axis], site[axis])
        else {
            return Complex64::ZERO;
        };
        (sign, index[axis]) = (sign * factor, inside);
    }
    u[index].to_complex64() * sign
}

/// `Σ weight u(n + offset)` at every site.
pub fn correlate<T: Scalar, const D: usize, B>(
    u: &LatticeFunction<T, D, B>,
    edges: [&str; D],
    taps: &[([isize; D], Complex64)],
) -> Vec<Complex64> {
    let at = |n: [usize; D]| {
        taps.iter()
            .map(|(b, weight)| {
                weight * value(u, edges, std::array::from_fn(|d| n[d] as isize + b[d]))
            })
            .sum()
    };
    u.lattice().indices().map(at).collect()
}

/// The same second difference along every axis, over the spacing squared.
pub fn star<const D: usize>(spacing: [f64; D], weights: &[f64]) -> Vec<([isize; D], Complex64)> {
    let tap = |axis: usize, place: usize| {
        let offset = std::array::from_fn(|d| {
            if d == axis {
                place as isize - weights.len() as isize / 2
            } else {
                0
            }
        });
        (offset, (weights[place] / spacing[axis].powi(2)).into())
    };
    (0..D)
        .flat_map(|axis| (0..weights.len()).map(move |place| tap(axis, place)))
        .collect()
}

pub fn angle(edges: &str, n: usize, k: usize) -> f64 {
    let (n, k) = (n as f64, k as f64);
    match edges {
        "PP" => 2.0 * PI * k / n,
        "SS" => PI * k / n,
        "AA" => PI * (k + 1.0) / n,
        "SA" | "AS" => PI * (k + 0.5) / n,
        "ZZ" => PI * (k + 1.0) / (n + 1.0),
        "ZS" | "SZ" => PI * (k + 0.5) / (n + 0.5),
        _ => PI * (k + 1.0) / (n + 0.5),
    }
}

/// Mode `k`, normalised numerically.
pub fn mode(edges: &str, n: usize, k: usize) -> Vec<Complex64> {
    let t = angle(edges, n, k);
    let at = |j: f64| match &edges[..1] {
        "P" => Complex64::cis(t * j),
        "S" => (t * (j + 0.5)).cos().into(),
        "A" => (t * (j + 0.5)).sin().into(),
        _ => (t * (j + 1.0)).sin().into(),
    };
    let raw: Vec<Complex64> = (0..n).map(|j| at(j as f64)).collect();
    let norm = raw.iter().map(Complex64::norm_sqr).sum::<f64>().sqrt();
    raw.iter().map(|value| value / norm).collect()
}

pub fn random<T: Scalar, const D: usize, B: BoundaryCondition<D>, G>(
    lattice: &Lattice<D, B, G>,
    seed: u64,
) -> LatticeFunction<T, D, B, G> {
    let mut rng = fastrand::Rng::with_seed(seed);
    let values = (0..lattice.size())
        .map(|_| T::from_complex64(Complex64::new(rng.f64() - 0.5, rng.f64() - 0.5)));
    LatticeFunction::from_vec(lattice, values.collect()).unwrap()
}

/// Unequal spacings, none a power of two.
pub fn uneven<const D: usize>(shape: [usize; D]) -> Lattice<D> {
    Lattice::new(shape)
        .unwrap()
        .with_spacing(std::array::from_fn(|axis| 0.7 + 0.2 * axis as f64))
        .unwrap()
}

#[track_caller]
pub fn assert_close<T: Scalar, U: Scalar>(got: &[T], want: &[U], tolerance: f64) {
    assert_eq!(got.len(), want.len());
    for (site, (got, want)) in got.iter().zip(want).enumerate() {
        let error = (got.to_complex64() - want.to_complex64()).norm();
        assert!(
            error <= tolerance,
            "entry {site}: {got} is not {want} within {tolerance:e}"
        );
    }
}

#[track_caller]
pub fn assert_says<T: std::fmt::Debug>(result: lattice_pde::Result<T>, words: &str) {
    let message = result.unwrap_err().to_string();
    assert!(
        message.contains(words),
        "{message:?} does not say {words:?}"
    );
}
