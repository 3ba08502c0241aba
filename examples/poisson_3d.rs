//! The screened Poisson equation in three dimensions, with a different condition on each wall.

mod common;

use lattice_pde::prelude::*;
use std::time::Instant;

/// Solves (-Δ + 4)φ = f on [-9, 9]³ and writes phi.npy.
#[derive(clap::Parser)]
struct Args {
    /// The source f, a 3-D array of any shape [default: a Gaussian on 256×256×128]
    #[arg(long, value_name = "FILE.npy")]
    source: Option<std::path::PathBuf>,
    #[command(flatten)]
    output: common::Output,
}

fn main() -> std::process::ExitCode {
    common::run(lesson)
}

fn lesson(args: Args) -> common::Result {
    let given = args.source.map(common::load::<f64, 3>).transpose()?;
    let shape = given
        .as_ref()
        .map_or([256, 256, 128], |array| array.dim().into());

    // These types pick an FFT, a DCT-IV and a DST-IV.
    let lattice = Lattice::new(shape)?
        .with_origin([-9.0; 3])?
        .with_extent([18.0; 3])?
        .with_boundary((
            Periodic,
            Edges(Symmetric, Antisymmetric),
            Edges(Antisymmetric, Symmetric),
        ));
    let source = match given {
        Some(array) => LatticeFunction::from_array(&lattice, array)?,
        None => LatticeFunction::separable(&lattice, |_, x| (-x * x / 2.0).exp()),
    };
    let operator = LatticeOperator::laplacian(&lattice)
        .scaled(-1.0)
        .shifted(4.0);

    let start = Instant::now();
    let phi = operator.spectral_solver()?.solve(&source)?;
    let time = start.elapsed();
    phi.check_finite()?;

    let residual = (operator.apply(&phi)? - &source).norm() / source.norm().max(f64::MIN_POSITIVE);
    println!("solved {shape:?} in {time:.1?}, planning included");
    println!("relative residual {residual:.1e}");
    args.output.save("phi", &phi)?;
    args.output.picture(
        "phi",
        common::Plot::new(&phi).with_title("Screened potential"),
    )
}
