use lattice_pde::prelude::*;

fn main() -> lattice_pde::Result<()> {
    let rod = Lattice::new([4])?.with_boundary(Edges(Zero, Neumann(0.0)));
    LatticeOperator::laplacian(&rod).spectral_solver()?;
    Ok(())
}
