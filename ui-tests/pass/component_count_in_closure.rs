use lattice_pde::components::VectorFunction;
use lattice_pde::nalgebra::{self, vector};
use lattice_pde::prelude::*;

fn main() -> lattice_pde::Result<()> {
    let lattice = Lattice::new([4])?;
    let _ = VectorFunction::<f64, 1, 3>::from_position(&lattice, |[x]| vector![x, x, x]);
    Ok(())
}
