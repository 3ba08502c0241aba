//! A solver of your own, written against nalgebra and `MatVec` alone, takes any of our operators.

mod common;

use common::Plot;
use lattice_pde::nalgebra::{DMatrix, DVector};
use lattice_pde::prelude::*;

/// Preconditioned steepest descent for a positive definite `a`. It knows nothing of lattices.
/// Returns the solution and the relative residual before each step.
fn steepest_descent(
    a: &impl MatVec<f64>,
    preconditioner: &impl MatVec<f64>,
    b: &DVector<f64>,
) -> common::Result<(DVector<f64>, Vec<f64>)> {
    let (mut x, mut residuals) = (DVector::zeros(a.ncols()), Vec::new());
    for _ in 0..1000 {
        let residual = b - a.mul_vector(&x);
        residuals.push(residual.norm() / b.norm());
        if residual.norm() <= 1e-10 * b.norm() {
            return Ok((x, residuals));
        }
        let direction = preconditioner.mul_vector(&residual);
        let step = direction.dot(&residual) / direction.dot(&a.mul_vector(&direction));
        x.axpy(step, &direction, 1.0);
    }
    Err("steepest descent did not converge in 1000 steps".into())
}

/// Runs a solver of its own on a matrix and on a lattice operator, and draws its residuals.
#[derive(clap::Parser)]
struct Args {
    #[command(flatten)]
    output: common::Output,
}

fn main() -> std::process::ExitCode {
    common::run(compare)
}

fn compare(args: Args) -> common::Result {
    let matrix = DMatrix::from_row_slice(2, 2, &[2.0, 1.0, 1.0, 3.0]);
    let (x, _) = steepest_descent(
        &matrix,
        &DMatrix::identity(2, 2),
        &DVector::from_vec(vec![4.0, 7.0]),
    )?;
    println!("a dense matrix: x = {:.6?}", x.as_slice());

    let lattice = Lattice::new([200, 200])?.with_boundary(Antisymmetric);
    let a = LatticeFunction::from_position(&lattice, |[x, y]| 1.0 + 9.0 * x * y);
    let f = LatticeFunction::constant(&lattice, 1.0);
    let (operator, b) = (LatticeOperator::diffusion(&a)?, f.clone().into_vector());
    let expected = operator.solve(&f)?;

    // Our solvers are `MatVec`s too, and so serve as preconditioners.
    let spectral = (-LatticeOperator::laplacian(&lattice)).spectral_solver()?;
    let runs = [
        (
            "multigrid",
            steepest_descent(&operator, &operator.multigrid()?, &b)?,
        ),
        ("spectral", steepest_descent(&operator, &spectral, &b)?),
    ];
    let mut plot = Plot::curves()
        .with_title("Steepest descent")
        .with_axis_labels(["step"])
        .with_value_label("log10 residual");
    for (name, (x, residuals)) in runs {
        let difference = (LatticeFunction::from_vector(&lattice, x)? - &expected).max_norm();
        println!(
            "{name} preconditioner: {} steps, within {difference:.1e} of `solve`",
            residuals.len() - 1
        );
        plot = plot.with_line(
            name,
            residuals
                .iter()
                .enumerate()
                .map(|(step, residual)| (step as f64, residual.log10())),
        );
    }
    args.output.picture("residuals", plot)
}
