use lattice_pde::prelude::*;

fn main() -> lattice_pde::Result<()> {
    let lattice = Lattice::new([4, 4])?;
    let u = LatticeFunction::constant(&lattice, 1.0_f64);
    let _ = u.with_boundary((Periodic, Neumann(0.0))).transform();
    Ok(())
}
