use lattice_pde::prelude::*;

fn main() -> lattice_pde::Result<()> {
    let rod = Lattice::new([4])?.with_boundary(Antisymmetric);
    LatticeOperator::spectral_laplacian(&rod);
    Ok(())
}
