use lattice_pde::prelude::*;

fn main() -> lattice_pde::Result<()> {
    let lattice = Lattice::new([4, 4])?;
    let u = LatticeFunction::constant(&lattice, 1.0_f64);
    let other = lattice.with_faces::<0>([0.0, 0.1, 0.3, 0.6, 1.0])?;
    LatticeOperator::laplacian(&other).apply(&u)?;
    Ok(())
}
