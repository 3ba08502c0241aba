use lattice_pde::prelude::*;

fn main() -> lattice_pde::Result<()> {
    let _ = Lattice::new([4, 4, 4])?.with_boundary((Periodic, Symmetric));
    Ok(())
}
