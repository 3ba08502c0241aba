use lattice_pde::prelude::*;

fn main() -> lattice_pde::Result<()> {
    let lattice = Lattice::new([4, 4])?;
    let star = lattice_pde::stencil::Star([[1.0, -2.0, 1.0]; 3]);
    LatticeOperator::from_stencil(&lattice, Stencil::correlation(star));
    Ok(())
}
