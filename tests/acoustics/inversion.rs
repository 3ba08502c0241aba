//! Gradients and inversions.

use crate::models::*;
use lattice_pde::LatticeFunction;
use lattice_pde::acoustics::{
    Helmholtz, HelmholtzOptions, Inversion, Medium, Method, Recording, Shot, Source,
};
use std::ops::ControlFlow;

fn check_taylor<const D: usize>(medium: &Medium<f64, D>, method: Method, points: [[f64; D]; 3]) {
    let lattice = medium.lattice();
    let at = |speed: &LatticeFunction<f64, D>| {
        precise(&medium.clone().with_speed(speed).unwrap(), 20.0, method)
    };
    let truth = at(&random(lattice, [2000.0, 3000.0], 7));
    let shots = [0, 1]
        .map(|n| {
            truth
                .record(&[Source::point(points[n])], &points[n + 1..])
                .unwrap()
        })
        .concat();
    let weighted = |shot: Shot<D>| shot.with_weights(|position| 1.0 + position[0]).unwrap();
    let shots: Vec<_> = shots.into_iter().map(weighted).collect();
    let base = at(medium.speed()).misfit(&shots).unwrap();
    let direction = random(lattice, [-1.0, 2.0], 8);
    let remainders = [1.0, 0.1, 0.01].map(|size| {
        let change = direction.map(|value| size * value);
        let value = at(&(medium.speed() + &change))
            .misfit(&shots)
            .unwrap()
            .value;
        (value - base.value - base.gradient.dot(&change).unwrap()).abs()
    });
    for pair in remainders.windows(2) {
        assert_below(((pair[0] / pair[1]).log10() - 2.0).abs(), 0.02);
    }
}

#[test]
fn gradients_pass_the_taylor_test_with_layers_on() {
    let plane = cells([17, 12], 10.0);
    let medium = rough(&plane, [[Absorbing; 2], [PressureFree, Absorbing]]);
    let medium = medium
        .with_quality(&random(&plane, [20.0, 90.0], 3))
        .unwrap();
    check_taylor(
        &medium,
        Method::Direct,
        [[2.0, 14.0], [166.0, 118.0], [80.0, 9.0]],
    );
    let medium = rough(
        &cells([5, 4, 6], 12.0),
        [
            [Absorbing, Rigid],
            [PressureFree, Rigid],
            [Rigid, Absorbing],
        ],
    );
    check_taylor(
        &medium,
        Method::Iterative,
        [[2.0, 14.0, 3.0], [55.0, 40.0, 70.0], [30.0, 9.0, 41.0]],
    );
}

#[test]
fn the_misfits_of_single_shots_add_up() {
    let medium = rough(&cells([16, 9], 10.0), [[Absorbing; 2], [Rigid, Absorbing]]);
    let helmholtz = Helmholtz::new(&medium, 15.0).unwrap();
    let shots: Vec<_> = (0..19)
        .map(f64::from)
        .map(|n| {
            Shot::new(
                Source::point([8.0 * n, 10.0]),
                &[[150.0 - n, 80.0]],
                &[10.0 * n],
            )
            .unwrap()
        })
        .collect();
    let all = helmholtz.misfit(&shots).unwrap();
    let (mut value, mut gradient) = (0.0, LatticeFunction::zeros(medium.lattice()));
    for shot in shots.chunks(1) {
        let heard = helmholtz
            .solve(shot[0].source())
            .unwrap()
            .pressure_at(shot[0].receivers()[0])
            .unwrap();
        value += 0.5 * (heard - shot[0].data()[0]).norm_sqr();
        gradient += &helmholtz.misfit(shot).unwrap().gradient;
    }
    assert_below((value / all.value - 1.0).abs(), 1e-13);
    assert_below(
        (gradient - &all.gradient).norm() / all.gradient.norm(),
        1e-13,
    );
}

/// A fast ball in the middle of a uniform `start`, and what the instruments record of it.
fn inclusion<const D: usize>(
    start: &Medium<f32, D>,
    frequencies: &[f64],
    sources: &[[f64; D]],
    receivers: &[[f64; D]],
) -> (LatticeFunction<f32, D>, Vec<Recording<D>>) {
    let center = start.lattice().extent().map(|extent| 0.5 * extent);
    let speed = LatticeFunction::from_position(start.lattice(), |r| {
        2000.0 + 300.0 * (-(distance(r, center) / 25.0).powi(2)).exp() as f32
    });
    let truth = start.clone().with_speed(&speed).unwrap();
    let sources: Vec<_> = sources
        .iter()
        .map(|&position| Source::point(position))
        .collect();
    let record = |&frequency: &f64| {
        let shots = Helmholtz::new(&truth, frequency)
            .unwrap()
            .record(&sources, receivers);
        Recording::new(frequency, shots.unwrap())
    };
    (speed, frequencies.iter().map(record).collect())
}

fn error_ratio<const D: usize>(
    found: &Medium<f32, D>,
    start: &Medium<f32, D>,
    truth: &LatticeFunction<f32, D>,
) -> f64 {
    f64::from((found.speed() - truth).norm() / (start.speed() - truth).norm())
}

fn ring() -> Vec<[f64; 2]> {
    let angles = (0..16).map(|n| f64::from(n) * std::f64::consts::TAU / 16.0);
    angles
        .map(|angle| [80.0 + 75.0 * angle.cos(), 80.0 + 75.0 * angle.sin()])
        .collect()
}

#[test]
fn an_inversion_recovers_an_inclusion_in_2d() {
    let start = uniform(&cells([16; 2], 10.0), 2000.0_f32)
        .with_order(4)
        .unwrap()
        .with_layer_width(8)
        .unwrap();
    let sources: Vec<_> = ring().into_iter().step_by(2).collect();
    let (truth, recordings) = inclusion(&start, &[12.0, 30.0], &sources, &ring());
    let inversion = Inversion::new(1800.0..=2600.0)
        .with_iterations(6)
        .with_frequencies_per_stage(2);
    let mut history = Vec::new();
    let found = inversion.run_with_progress(&start, &recordings, |progress| {
        history.push((progress.stage, progress.misfit));
        ControlFlow::Continue(())
    });
    assert_below(error_ratio(&found.unwrap(), &start, &truth), 0.1);
    assert_eq!(history.len(), 14);
    assert!(
        history
            .windows(2)
            .all(|pair| pair[1].0 > pair[0].0 || pair[1].1 < pair[0].1)
    );
}

#[test]
fn an_inversion_keeps_its_bounds_and_fixed_sites_and_can_be_stopped() {
    let start = uniform(&cells([16; 2], 10.0), 2000.0_f32)
        .with_order(4)
        .unwrap()
        .with_layer_width(8)
        .unwrap();
    let (_, recordings) = inclusion(&start, &[25.0], &ring()[..8], &ring());
    let mobility =
        LatticeFunction::from_index(start.lattice(), |[x, _]| if x < 5 { 0.0 } else { 1.0 });
    let mut last = None;
    let inversion = Inversion::new(1990.0..=2100.0).with_mobility(&mobility);
    let found = inversion.run_with_progress(&start, &recordings, |progress| {
        last = Some(progress.medium.speed().clone());
        if progress.iterations == 4 {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    });
    let speed = found.unwrap().speed().clone();
    assert_eq!(speed[[8, 8]], 2100.0);
    assert!(
        speed
            .as_slice()
            .iter()
            .all(|speed| (1990.0..=2100.0).contains(speed))
    );
    assert_eq!(speed.as_slice()[..5 * 16], [2000.0; 5 * 16]);
    assert_eq!(Some(speed), last);
}

/// The error ratio in a cube of 10 sites a side, with instruments on its faces.
fn invert_a_cube(start: &Medium<f32, 3>) -> f64 {
    let grid = [5.0, 35.0, 65.0, 95.0];
    let points = (0..64).map(|n| [grid[n / 16], grid[n / 4 % 4], grid[n % 4]]);
    let receivers: Vec<_> = points.filter(|&r| distance(r, [50.0; 3]) > 40.0).collect();
    let positions = [
        [5.0, 45.0, 50.0],
        [50.0, 95.0, 45.0],
        [55.0, 50.0, 5.0],
        [95.0, 55.0, 50.0],
        [50.0, 5.0, 55.0],
        [45.0, 50.0, 95.0],
    ];
    let (truth, recordings) = inclusion(start, &[32.0], &positions, &receivers);
    let inversion = Inversion::new(1800.0..=2600.0)
        .with_iterations(15)
        .with_options(HelmholtzOptions::default().with_tolerance(1e-4));
    error_ratio(&inversion.run(start, &recordings).unwrap(), start, &truth)
}

#[test]
fn an_inversion_recovers_an_inclusion_in_a_lossy_tank() {
    let lattice = cells([10; 3], 10.0);
    let start = uniform(&lattice, 2000.0).with_edges([[Rigid; 2]; 3]);
    let start = start
        .with_quality(&LatticeFunction::constant(&lattice, 4.0))
        .unwrap();
    assert_below(invert_a_cube(&start), 0.25);
}

#[test]
#[ignore = "slow without --release"]
fn an_inversion_recovers_an_inclusion_in_open_space() {
    let start = uniform(&cells([10; 3], 10.0), 2000.0)
        .with_layer_width(10)
        .unwrap();
    assert_below(invert_a_cube(&start), 0.25);
}
