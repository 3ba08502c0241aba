use lattice_pde::prelude::*;

fn main() -> lattice_pde::Result<()> {
    Lattice::new([8, 8])?
        .with_boundary(Symmetric)
        .cylindrical()?;
    Ok(())
}
