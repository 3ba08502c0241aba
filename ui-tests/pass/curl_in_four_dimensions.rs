use lattice_pde::components::{Scheme, VectorFunction};
use lattice_pde::prelude::*;

fn main() -> lattice_pde::Result<()> {
    let v = VectorFunction::<f64, 3, 3>::zeros(&Lattice::new([4; 3])?);
    v.curl(Scheme::Spectral)?;
    Ok(())
}
