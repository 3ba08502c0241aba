//! No value makes a function that returns `Result` panic, and no scale makes a solve wrong.

use crate::Outcome;
use fastrand::Rng;
use lattice_pde::components::Scheme;
use lattice_pde::prelude::*;
use std::panic::{AssertUnwindSafe, catch_unwind};

const INFINITY: f64 = f64::INFINITY;
const NUMBERS: [f64; 12] = [
    f64::NAN,
    INFINITY,
    -INFINITY,
    f64::MAX,
    5e-324,
    0.0,
    -1.0,
    1e-140,
    1e140,
    1e-25,
    1e25,
    -1e18,
];

/// Ordinary values most of the time, so that a call gets past its first check.
struct Draw(Rng);

impl Draw {
    fn among<V: Copy>(&mut self, odd: &[V], ordinary: V) -> V {
        match self.0.u8(..4) {
            0 => odd[self.0.usize(..odd.len())],
            _ => ordinary,
        }
    }

    fn number(&mut self) -> f64 {
        let ordinary = self.0.f64();
        self.among(&NUMBERS, ordinary)
    }

    fn pair(&mut self) -> [f64; 2] {
        [self.number(), self.number()]
    }

    fn counts(&mut self) -> [usize; 2] {
        let ordinary = [self.0.usize(1..6), self.0.usize(1..6)];
        ordinary.map(|count| self.among(&[0, 1, 1, 2, 1 << 62, usize::MAX], count))
    }

    fn offsets(&mut self) -> [isize; 2] {
        let ordinary = [self.0.isize(-9..9), self.0.isize(-9..9)];
        ordinary.map(|offset| self.among(&[isize::MIN, isize::MAX, 1 << 40, -999], offset))
    }

    fn lattice(&mut self) -> lattice_pde::Result<Lattice<2>> {
        let origin = [(); 2].map(|()| self.among(&NUMBERS, 0.0));
        Lattice::new(self.counts())?
            .with_origin(origin)?
            .with_extent(self.pair())
    }

    fn function<T: Scalar, B: BoundaryCondition<2>, G>(
        &mut self,
        lattice: &Lattice<2, B, G>,
    ) -> LatticeFunction<T, 2, B, G> {
        let scale = self.number();
        LatticeFunction::from_index(lattice, |[i, j]| T::of(scale * (1 + i + j * j) as f64))
    }
}

fn anywhere<T: Real, B: BoundaryCondition<2>, G>(
    draw: &mut Draw,
    lattice: &Lattice<2, B, G>,
) -> Outcome {
    let u = draw.function::<T, _, _>(lattice);
    let operator = LatticeOperator::laplacian(lattice)
        .scaled(-draw.number())
        .shifted(draw.number());
    match draw.0.u8(..9) {
        0 => u.value_at(draw.offsets()).map(drop),
        1 => lattice.shift_pieces(draw.offsets()).map(drop),
        2 => u.domain(draw.counts(), draw.counts()).map(drop),
        3 => LatticeFunction::point_source(lattice, draw.pair(), T::of(draw.number()))?
            .check_finite(),
        4 => (&operator * operator.adjoint()?).apply(&u).map(drop),
        5 => (&operator * &operator).to_sparse().map(drop),
        6 => operator.solve(&u).map(drop),
        7 => operator.lowest_eigenpairs(draw.counts()[0]).map(drop),
        _ => LatticeOperator::diffusion(&u)?.solve(&u).map(drop),
    }
}

fn with_transform<T: Real, B>(draw: &mut Draw, boundary: B) -> Outcome
where
    B: BoundaryCondition<2> + Transformable<2>,
{
    let lattice = draw.lattice()?.with_boundary(boundary);
    let u = draw.function::<T, _, _>(&lattice);
    let operator = -LatticeOperator::laplacian(&lattice);
    match draw.0.u8(..14) {
        0 => u.shift(draw.pair()).map(drop),
        1 => u.resample(&lattice.with_shape(draw.counts())?).map(drop),
        2 => u.restrict(&lattice.with_shape(draw.counts())?).map(drop),
        3 => u.prolong(&lattice.with_shape(draw.counts())?).map(drop),
        4 => u.interpolate(draw.pair()).map(drop),
        5 => u.interpolant()?.at(draw.pair()).map(drop),
        6 => operator.exp(-draw.number())?.apply(&u).map(drop),
        7 => operator.powf(draw.number())?.apply(&u).map(drop),
        8 => LatticeOperator::derivative(&lattice, draw.counts(), draw.counts()[0])?
            .apply(&u)
            .map(drop),
        9 => u
            .dot(&u.resample(&lattice.with_extent(draw.pair())?)?)
            .map(drop),
        _ => anywhere::<T, _, _>(draw, &lattice),
    }
}

fn case(draw: &mut Draw) -> Outcome {
    let [a, b] = draw.pair();
    match draw.0.u8(..5) {
        0 => with_transform::<f64, _>(draw, (Periodic, Edges(Neumann(a), Fixed(b)))),
        1 => {
            let values = vec![b; draw.0.usize(..6)];
            with_transform::<f32, _>(draw, (Edges(Dirichlet(a), Fixed(values)), Symmetric))
        }
        2 => {
            let walls = (Edges(Robin::new(a, b, draw.number())?, Zero), Periodic);
            let lattice = draw.lattice()?.with_boundary(walls);
            let faces: Vec<_> = (0..=lattice.shape()[1])
                .map(|j| j as f64 + draw.number())
                .collect();
            anywhere::<f64, _, _>(draw, &lattice.with_faces::<1>(faces)?.cylindrical()?)
        }
        3 => with_transform::<f64, _>(draw, Periodic),
        _ => {
            let lattice = draw.lattice()?;
            let scheme = [Scheme::Spectral, Scheme::Central(draw.counts()[0])][draw.0.usize(..2)];
            let slope = draw.function::<f64, _, _>(&lattice).gradient(scheme)?;
            slope.divergence_free_part(scheme).map(drop)
        }
    }
}

#[test]
fn no_value_causes_a_panic() {
    let (mut panicked, mut answered) = (Vec::new(), 0);
    for seed in 0..20_000 {
        match catch_unwind(AssertUnwindSafe(|| case(&mut Draw(Rng::with_seed(seed))))) {
            Ok(outcome) => answered += usize::from(outcome.is_ok()),
            Err(_) => panicked.push(seed),
        }
    }
    assert_eq!(panicked, [0_u64; 0], "these seeds panic");
    assert!(answered > 2000, "only {answered} cases got past the checks");
}

/// The cases of `-a Δu = f` in a box of any size that get an answer other than the closed form.
fn wrong_solves<T: Real>(powers: &[i32]) -> lattice_pde::Result<Vec<String>> {
    let (mut rng, mut wrong, mut answered) = (Rng::with_seed(1), Vec::new(), 0);
    for _ in 0..400 {
        let [size, height, a] = [(); 3].map(|()| 10_f64.powi(powers[rng.usize(..powers.len())]));
        let lattice = Lattice::new([6, 6])?
            .with_extent([size; 2])?
            .with_boundary(Antisymmetric);
        let angle = std::f64::consts::PI / size;
        let mode = LatticeFunction::separable(&lattice, |_, x| (angle * x).sin());
        let eigenvalue = 2.0 * (12.0 * (angle * size / 12.0).sin()).powi(2);
        let peak = height / a * size * size / eigenvalue;
        let source = mode.map(|value| T::of(value * height));
        let conductivity = LatticeFunction::constant(&lattice, T::of(a));
        let solves = [
            (
                "direct",
                LatticeOperator::laplacian(&lattice)
                    .scaled(-a)
                    .solve(&source),
            ),
            (
                "multigrid",
                LatticeOperator::diffusion(&conductivity)?.solve(&source),
            ),
        ];
        let fits = T::of(1e4 * peak).is_finite() && T::of(1e4 / peak).is_finite();
        for (method, u) in solves {
            let Some(u) = u.ok().filter(|_| fits) else {
                continue;
            };
            let error = (u.map(|value| value.as_f64() / peak) - &mode).max_norm();
            answered += 1;
            if error.is_nan() || error > 1e-3 {
                wrong.push(format!(
                    "{method}: box {size:e}, f {height:e}, a {a:e}: off by {error:e}"
                ));
            }
        }
    }
    assert!(answered > 200, "only {answered} solves were answered");
    Ok(wrong)
}

#[test]
fn a_solve_at_any_scale_is_right_or_refused() -> Outcome {
    let mut wrong = wrong_solves::<f32>(&[-30, -20, -10, 0, 0, 10, 20, 30])?;
    wrong.extend(wrong_solves::<f64>(&[-140, -80, -20, 0, 20, 80, 140])?);
    assert!(wrong.is_empty(), "{wrong:#?}");
    Ok(())
}
