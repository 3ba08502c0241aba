use lattice_pde::prelude::*;

fn main() -> lattice_pde::Result<()> {
    let rod = Lattice::new([4])?.with_boundary(Dirichlet(1.0));
    LatticeOperator::spectral_laplacian(&rod);
    Ok(())
}
