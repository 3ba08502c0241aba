//! One function, generic over the dimension and the boundary, run in 1, 2 and 3 dimensions.

mod common;

use lattice_pde::prelude::*;

/// Recovers a Gaussian from its screened Laplacian in 1, 2 and 3 dimensions; writes errors.npy.
#[derive(clap::Parser)]
struct Args {
    #[command(flatten)]
    output: common::Output,
}

fn main() -> std::process::ExitCode {
    common::run(lesson)
}

/// The error of the second-order solution of (-Δ + 1)u = f, over the spacing squared.
fn scaled_error<const D: usize, B>(sites: usize, boundary: B) -> lattice_pde::Result<f64>
where
    B: BoundaryCondition<D> + Transformable<D>,
{
    let lattice = Lattice::new([sites; D])?
        .with_origin([-9.0; D])?
        .with_extent([18.0; D])?
        .with_boundary(boundary);
    let exact = LatticeFunction::separable(&lattice, |_, x| (-x * x / 2.0).exp());
    let factor = |r: [f64; D]| 1.0 + r.iter().map(|x| 1.0 - x * x).sum::<f64>();
    let source = LatticeFunction::from_position(&lattice, factor) * &exact;

    let solver = (-LatticeOperator::laplacian(&lattice))
        .shifted(1.0)
        .spectral_solver()?;
    Ok((solver.solve(&source)? - exact).max_norm() / lattice.spacing()[0].powi(2))
}

fn lesson(args: Args) -> common::Result {
    println!("error / spacing², which settles to a constant\nsites     1-D     2-D     3-D");
    let mut table = Vec::new();
    for sites in [33, 65, 129] {
        let row = [
            scaled_error::<1, _>(sites, Zero)?,
            scaled_error::<2, _>(sites, (Periodic, Symmetric))?,
            scaled_error::<3, _>(sites, Antisymmetric)?,
        ];
        println!("{sites:5}  {:.4}  {:.4}  {:.4}", row[0], row[1], row[2]);
        table.push(row);
    }
    args.output
        .save("errors", &lattice_pde::ndarray::arr2(&table))
}
