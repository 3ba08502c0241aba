use lattice_pde::prelude::*;

fn main() -> lattice_pde::Result<()> {
    Lattice::new([1, 1])?.with_faces::<2>([0.0, 2.0])?;
    Ok(())
}
