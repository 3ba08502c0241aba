use lattice_pde::prelude::*;

fn main() -> lattice_pde::Result<()> {
    let lattice = Lattice::new([2])?.with_faces::<0>([0.0, 1.0, 3.0])?;
    let _ = LatticeFunction::constant(&lattice, 1.0).derivative::<0, 1>();
    Ok(())
}
