use lattice_pde::components::{BlockOperator, VectorFunction};
use lattice_pde::prelude::*;

fn main() -> lattice_pde::Result<()> {
    let lattice = Lattice::new([4])?;
    let operator = BlockOperator::<1, 2>::zeros(&lattice, Periodic);
    operator.apply(&VectorFunction::<f64, 1, 2>::zeros(&lattice))?;
    Ok(())
}
