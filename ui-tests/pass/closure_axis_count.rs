use lattice_pde::prelude::*;

fn main() -> lattice_pde::Result<()> {
    let lattice = Lattice::new([4, 4])?;
    LatticeFunction::from_position(&lattice, |[x, y]| x * y);
    Ok(())
}
