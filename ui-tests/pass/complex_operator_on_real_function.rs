use lattice_pde::prelude::*;

fn main() -> lattice_pde::Result<()> {
    let lattice = Lattice::new([4, 4])?;
    let i = lattice_pde::num_complex::Complex64::I;
    let u = LatticeFunction::constant(&lattice, i);
    LatticeOperator::laplacian(&lattice).shifted(i).apply(&u)?;
    Ok(())
}
