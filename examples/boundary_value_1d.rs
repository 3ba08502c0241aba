//! A two-point boundary value problem, and how its error falls with the spacing.

mod common;

use lattice_pde::prelude::*;

/// Solves -u'' + u = f on [0, 1] with u(0) = 1 and a given slope at 1, and writes u.npy.
#[derive(clap::Parser)]
struct Args {
    #[command(flatten)]
    output: common::Output,
}

fn main() -> std::process::ExitCode {
    common::run(lesson)
}

fn lesson(args: Args) -> common::Result {
    // The exact solution is cos(5x).
    let edges = Edges(Dirichlet(1.0), Neumann(-5.0 * 5.0_f64.sin()));
    let solve = |sites| {
        let rod = Lattice::new([sites])?.with_boundary(edges);
        let source = LatticeFunction::from_position(&rod, |[x]| 26.0 * (5.0 * x).cos());
        (-LatticeOperator::laplacian(&rod))
            .shifted(1.0)
            .spectral_solver()?
            .solve(&source)
    };

    println!("sites  largest error");
    for sites in [16, 32, 64, 128, 256] {
        let u = solve(sites)?;
        let exact = LatticeFunction::from_position(u.lattice(), |[x]| (5.0 * x).cos());
        println!("{sites:5}  {:.2e}", (u - exact).max_norm());
    }

    let u = solve(256)?;
    args.output.save("u", &u)?;
    args.output.picture(
        "u",
        common::Plot::new(&u).with_title("-u'' + u = 26 cos 5x"),
    )
}
