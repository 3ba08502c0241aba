use lattice_pde::components::{BlockOperator, PerComponent};
use lattice_pde::prelude::*;

fn main() -> lattice_pde::Result<()> {
    let lattice = Lattice::new([4])?.with_boundary(Symmetric);
    let zero = BlockOperator::<1, 2, _>::zeros(&lattice, PerComponent((Symmetric, Zero)));
    zero.plus_block::<0, 0, _>(&LatticeOperator::laplacian(&lattice))?;
    Ok(())
}
