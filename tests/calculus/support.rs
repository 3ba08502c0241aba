use lattice_pde::prelude::*;
use num_complex::Complex64;

pub type Outcome = Result<(), lattice_pde::Error>;

#[track_caller]
pub fn assert_close<T: Scalar>(got: &[T], want: &[T], tolerance: f64) {
    assert_eq!(got.len(), want.len());
    for (site, (&g, &w)) in got.iter().zip(want).enumerate() {
        let error = (g - w).to_complex64().norm();
        assert!(error <= tolerance, "site {site}: {g} is not {w}");
    }
}

/// Asserts that a function has the values of a formula.
#[track_caller]
pub fn assert_is<T: Scalar, const D: usize, B, G>(
    got: &LatticeFunction<T, D, B, G>,
    formula: impl Fn([f64; D]) -> T,
    tolerance: f64,
) {
    let lattice = got.lattice();
    let want: Vec<_> = (lattice.indices())
        .map(|site| formula(lattice.position(site)))
        .collect();
    assert_close(got.as_slice(), &want, tolerance);
}

pub fn noise<T: Scalar>(count: usize, seed: u64) -> Vec<T> {
    let mut rng = fastrand::Rng::with_seed(seed);
    let mut draw = |_| T::from_complex64(Complex64::new(rng.f64() - 0.5, rng.f64() - 0.5));
    (0..count).map(&mut draw).collect()
}

/// A lattice of unit cells.
pub fn cells<const D: usize, B: BoundaryCondition<D>>(
    shape: [usize; D],
    boundary: B,
) -> Lattice<D, B> {
    let lattice = Lattice::new(shape).and_then(|lattice| lattice.with_spacing([1.0; D]));
    lattice.unwrap().with_boundary(boundary)
}
