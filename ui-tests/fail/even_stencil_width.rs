use lattice_pde::prelude::*;

fn main() -> lattice_pde::Result<()> {
    let stencil = Stencil::correlation([-1.0, 1.0]);
    LatticeOperator::from_stencil(&Lattice::new([4])?, stencil);
    Ok(())
}
