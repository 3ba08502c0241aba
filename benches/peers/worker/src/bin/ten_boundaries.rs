//! A user's program with ten boundary types, whose rebuild is timed.

use lattice_pde::Result;
use lattice_pde::prelude::*;

fn exercise<B: BoundaryCondition<3> + Transformable<3>>(boundary: B) -> Result<()> {
    let lattice = Lattice::new([16; 3])?.with_boundary(boundary);
    let f = LatticeFunction::from_position(&lattice, |[x, y, z]| 1.0 + x * y * z);
    let screened = (-LatticeOperator::laplacian(&lattice)).shifted(4.0);
    let direct = screened.spectral_solver()?.solve(&f)?;
    let iterated = (LatticeOperator::diffusion(&f)? + &screened).solve(&f)?;
    println!(
        "{} {}",
        (screened.apply(&direct)? - &f).norm(),
        iterated.transform().inverse().integral()
    );
    Ok(())
}

fn main() -> Result<()> {
    exercise(Periodic)?;
    exercise(Symmetric)?;
    exercise(Antisymmetric)?;
    exercise(Zero)?;
    exercise(Fixed(1.0))?;
    exercise(Dirichlet(|[x, _, _]: [f64; 3]| x))?;
    exercise(Neumann(1.0))?;
    exercise(Edges(Symmetric, Zero))?;
    exercise((Periodic, Zero, Symmetric))?;
    exercise((
        Periodic,
        Edges(Symmetric, Antisymmetric),
        Edges(Antisymmetric, Symmetric),
    ))
}
