use lattice_pde::components::Scheme;
use lattice_pde::prelude::*;

fn main() -> lattice_pde::Result<()> {
    let u = LatticeFunction::constant(&Lattice::new([4; 3])?, 1.0);
    u.curl(Scheme::Spectral)?;
    Ok(())
}
