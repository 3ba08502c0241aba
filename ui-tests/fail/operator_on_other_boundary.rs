use lattice_pde::prelude::*;

fn main() -> lattice_pde::Result<()> {
    let lattice = Lattice::new([4, 4])?;
    let u = LatticeFunction::constant(&lattice, 1.0_f64);
    let operator = LatticeOperator::laplacian(&lattice.with_boundary(Zero));
    operator.apply(&u)?;
    Ok(())
}
