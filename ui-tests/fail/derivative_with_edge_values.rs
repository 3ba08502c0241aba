use lattice_pde::prelude::*;

fn main() -> lattice_pde::Result<()> {
    let u = LatticeFunction::constant(&Lattice::new([4])?.with_boundary(Dirichlet(1.0)), 1.0);
    let _ = u.derivative::<0, 1>();
    Ok(())
}
