use lattice_pde::lattice::{Geometry, Stretched};

#[derive(Debug, Clone, Copy, Default)]
struct Toroidal;

impl Geometry for Toroidal {
    type Stretched = Stretched;
}

fn main() {}
