use lattice_pde::prelude::*;

fn main() -> lattice_pde::Result<()> {
    let rod = Lattice::new([2])?;
    let _ = LatticeFunction::constant(&rod, 1.0_f64).transform();
    Ok(())
}
