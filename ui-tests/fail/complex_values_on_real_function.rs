use lattice_pde::prelude::*;

fn main() -> lattice_pde::Result<()> {
    let i = lattice_pde::num_complex::Complex64::I;
    let rod = Lattice::new([4])?.with_boundary(Dirichlet(i));
    LatticeFunction::constant(&rod, 1.0_f64);
    Ok(())
}
