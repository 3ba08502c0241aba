use lattice_pde::components::{PerComponent, Scheme, VectorFunction};
use lattice_pde::prelude::*;

fn main() -> lattice_pde::Result<()> {
    let v = VectorFunction::<f64, 2, 2>::zeros(&Lattice::new([4, 4])?);
    let walls = PerComponent(((Periodic, Symmetric), (Periodic, Symmetric)));
    v.with_boundary(walls).divergence(Scheme::Spectral)?;
    Ok(())
}
