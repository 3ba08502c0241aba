use lattice_pde::prelude::*;

fn main() -> lattice_pde::Result<()> {
    let u = LatticeFunction::constant(&Lattice::new([4])?.with_boundary(Symmetric), 1.0);
    let _ = &u + u.derivative::<0, 2>();
    Ok(())
}
