use lattice_pde::prelude::*;

fn main() -> lattice_pde::Result<()> {
    let lattice = Lattice::new([4, 4])?;
    let periodic = LatticeOperator::laplacian(&lattice);
    let _ = periodic + LatticeOperator::laplacian(&lattice.with_boundary(Periodic));
    Ok(())
}
