//! The quartic oscillator `-u'' + x⁴ u = E u`, to twelve digits on 128 sites.

mod common;

use common::Plot;
use lattice_pde::prelude::*;

const PUBLISHED: [f64; 3] = [
    1.060_362_090_484_182_9,
    3.799_673_029_801_394,
    7.455_697_937_986_738,
];

/// Finds the lowest levels of -u'' + x^4 u with the spectral Laplacian, and writes energies.npy.
#[derive(clap::Parser)]
struct Args {
    #[command(flatten)]
    output: common::Output,
}

fn main() -> std::process::ExitCode {
    common::run(find_levels)
}

fn find_levels(args: Args) -> common::Result {
    // The states die away long before the ends, so the line may as well be periodic.
    let line = Lattice::new([128])?
        .with_origin([-5.0])?
        .with_extent([10.0])?;
    let potential =
        LatticeOperator::multiplication(&LatticeFunction::from_position(&line, |[x]| x.powi(4)));
    let spectral =
        (&potential - LatticeOperator::spectral_laplacian(&line)).lowest_eigenpairs(3)?;
    let three_point = (&potential - LatticeOperator::laplacian(&line)).lowest_eigenpairs(3)?;

    println!("level            energy    error   error with 3 points");
    let mut plot = Plot::curves().with_title("States of the quartic oscillator");
    for (level, published) in PUBLISHED.into_iter().enumerate() {
        let energy = spectral.values[level];
        let [error, coarse] =
            [energy, three_point.values[level]].map(|found| (found - published).abs());
        println!("{level:5} {energy:17.13} {error:8.1e} {coarse:9.1e}");
        if error > 1e-10 {
            return Err(format!("level {level} is {energy}, not the published {published}").into());
        }
        plot = plot.with_curve(format!("E = {energy:.6}"), &spectral.functions[level]);
    }
    args.output.save("energies", &spectral.values)?;
    args.output.picture("states", plot)
}
