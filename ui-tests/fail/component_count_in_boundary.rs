use lattice_pde::components::{PerComponent, VectorFunction};
use lattice_pde::prelude::*;

fn main() -> lattice_pde::Result<()> {
    let v = VectorFunction::<f64, 1, 3>::zeros(&Lattice::new([4])?);
    let _ = v.with_boundary(PerComponent((Symmetric, Antisymmetric)));
    Ok(())
}
