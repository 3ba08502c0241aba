use lattice_pde::prelude::*;

fn main() -> lattice_pde::Result<()> {
    let lattice = Lattice::new([4, 4])?;
    LatticeOperator::from_stencil(&lattice, Stencil::correlation([[1.0, -2.0, 1.0]]));
    Ok(())
}
