//! Media and measures that the tests share.

use lattice_pde::acoustics::{EdgeKind, Helmholtz, HelmholtzOptions, Medium, Method};
use lattice_pde::num_complex::Complex64;
use lattice_pde::{Lattice, LatticeFunction, Real};

pub use EdgeKind::{Absorbing, PressureFree, Rigid};

pub fn cells<const D: usize>(shape: [usize; D], spacing: f64) -> Lattice<D> {
    Lattice::new(shape)
        .unwrap()
        .with_spacing([spacing; D])
        .unwrap()
}

pub fn uniform<T: Real, const D: usize>(lattice: &Lattice<D>, speed: T) -> Medium<T, D> {
    Medium::new(&LatticeFunction::constant(lattice, speed)).unwrap()
}

pub fn random<const D: usize>(
    lattice: &Lattice<D>,
    [low, high]: [f64; 2],
    seed: u64,
) -> LatticeFunction<f64, D> {
    let mut random = fastrand::Rng::with_seed(seed);
    let values = (0..lattice.size()).map(|_| low + (high - low) * random.f64());
    LatticeFunction::from_vec(lattice, values.collect()).unwrap()
}

/// Speed and density that jump up to threefold from site to site.
pub fn rough<const D: usize>(lattice: &Lattice<D>, edges: [[EdgeKind; 2]; D]) -> Medium<f64, D> {
    Medium::new(&random(lattice, [1500.0, 4500.0], 1))
        .and_then(|medium| medium.with_density(&random(lattice, [1000.0, 3000.0], 2)))
        .and_then(|medium| medium.with_layer_width(8))
        .unwrap()
        .with_edges(edges)
}

/// A set-up whose answers are good to rounding error.
pub fn precise<const D: usize>(
    medium: &Medium<f64, D>,
    frequency: f64,
    method: Method,
) -> Helmholtz<f64, D> {
    let options = HelmholtzOptions::default()
        .with_method(method)
        .with_tolerance(1e-12);
    Helmholtz::with_options(medium, frequency, options).unwrap()
}

pub fn distance<const D: usize>(a: [f64; D], b: [f64; D]) -> f64 {
    (0..D)
        .map(|axis| (a[axis] - b[axis]).powi(2))
        .sum::<f64>()
        .sqrt()
}

/// The relative L2 error of (found, exact) pairs.
pub fn error<S: Into<Complex64>>(pairs: impl IntoIterator<Item = (S, S)>) -> f64 {
    let (mut wrong, mut all) = (0.0, 0.0);
    for (found, exact) in pairs {
        let (found, exact) = (found.into(), exact.into());
        wrong += (found - exact).norm_sqr();
        all += exact.norm_sqr();
    }
    (wrong / all).sqrt()
}

#[track_caller]
pub fn assert_below(value: f64, limit: f64) {
    println!("{} {value:.3e} {limit:e}", std::panic::Location::caller());
    assert!(value < limit, "{value:e} is not below {limit:e}");
}
