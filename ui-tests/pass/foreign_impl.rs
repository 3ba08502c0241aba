use lattice_pde::lattice::{Geometry, Uniform};

fn name<G: Geometry>() -> String {
    format!("{:?}", G::default())
}

fn main() {
    assert_eq!(name::<Uniform>(), "Uniform");
}
