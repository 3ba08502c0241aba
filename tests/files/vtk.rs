//! VTK files, taken apart as the format's description says.

use crate::support::*;
use lattice_pde::io::Vtk;
use lattice_pde::num_complex::Complex32;
use lattice_pde::prelude::*;

struct Parsed {
    name: String,
    markup: String,
    appended: Vec<u8>,
}

impl Parsed {
    fn of<const D: usize>(vtk: Vtk<'_, D>) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let path = vtk.write(folder.path().join("step.1")).unwrap();
        let bytes = std::fs::read(&path).unwrap();
        let start = bytes
            .windows(7)
            .position(|word| word == b"raw\">\n_")
            .unwrap()
            + 7;
        Self {
            name: path.file_name().unwrap().to_str().unwrap().to_owned(),
            markup: String::from_utf8(bytes[..start].to_vec()).unwrap(),
            appended: bytes[start..].to_vec(),
        }
    }

    fn array(&self, name: &str) -> Vec<f64> {
        let declares = |line: &&str| line.contains(&format!(" Name=\"{name}\""));
        let line = self.markup.lines().find(declares).unwrap();
        let offset: usize = line.rsplit('"').nth(1).unwrap().parse().unwrap();
        let (size, rest) = self.appended[offset..].split_first_chunk().unwrap();
        let bytes = &rest[..u64::from_ne_bytes(*size) as usize];
        if line.contains("Float32") {
            bytes
                .as_chunks()
                .0
                .iter()
                .map(|&word| f32::from_ne_bytes(word).into())
                .collect()
        } else {
            bytes
                .as_chunks()
                .0
                .iter()
                .map(|&word| f64::from_ne_bytes(word))
                .collect()
        }
    }
}

#[test]
fn image_data_has_the_box_and_runs_along_x_first() -> lattice_pde::Result<()> {
    let lattice = Lattice::new([2, 3, 2])?
        .with_origin([-1.0, 0.0, 5.0])?
        .with_extent([1.0, 6.0, 0.5])?;
    let u = LatticeFunction::from_index(&lattice, |[i, j, k]| (i + 2 * j + 6 * k) as f64);
    let file = Parsed::of(Vtk::new(&lattice).with_field("u", &u)?);
    assert_eq!(file.name, "step.1.vti");
    let geometry = r#"WholeExtent="0 2 0 3 0 2" Origin="-1.0 0.0 5.0" Spacing="0.5 2.0 0.25""#;
    assert!(file.markup.contains(geometry), "{}", file.markup);
    assert_eq!(file.array("u"), (0..12).map(f64::from).collect::<Vec<_>>());
    Ok(())
}

#[test]
fn falling_faces_components_and_complex_parts() -> lattice_pde::Result<()> {
    let lattice = Lattice::new([2, 1])?.with_faces::<0>([7.0, 3.0, 2.0])?;
    let u = LatticeFunction::from_position(&lattice, |[x, _]| x).with_boundary(Symmetric);
    let v = LatticeFunction::from_position(&lattice, |[x, _]| -x).with_boundary(Zero);
    let psi = LatticeFunction::from_position(&lattice, |[x, y]| Complex32::new(x as f32, y as f32));
    let (owned, alike) = ((v.clone(), u.clone(), v.clone()), [u.clone(), u.clone()]);
    let vtk = Vtk::new(&lattice)
        .with_field("psi", &psi)?
        .with_field("flow", (&u, &v))?;
    let file = Parsed::of(
        vtk.with_field("owned", &owned)?
            .with_field("alike", &alike)?,
    );
    assert_eq!(file.name, "step.1.vtr");
    assert_eq!(file.array("x"), [2.0, 3.0, 7.0]);
    assert_eq!(file.array("y"), [0.0, 1.0]);
    assert_eq!(file.array("psi_re"), [2.5, 5.0]);
    assert_eq!(file.array("psi_im"), [0.5, 0.5]);
    assert_eq!(file.array("flow"), [2.5, -2.5, 0.0, 5.0, -5.0, 0.0]);
    assert_eq!(file.array("owned"), [-2.5, 2.5, -2.5, -5.0, 5.0, -5.0]);
    assert_eq!(file.array("alike"), [2.5, 2.5, 0.0, 5.0, 5.0, 0.0]);
    Ok(())
}

#[test]
fn names_stay_text_and_mistakes_are_refused() -> lattice_pde::Result<()> {
    let lattice = Lattice::new([2])?;
    let u = LatticeFunction::constant(&lattice, 1.0);
    let vtk = Vtk::new(&lattice).with_field("u", &u)?;
    let file = Parsed::of(vtk.clone().with_field("<φ> & \"ψ\"", &u)?);
    assert_eq!(file.array("&lt;φ&gt; &amp; &quot;ψ&quot;"), [1.0; 2]);

    assert_refused(vtk.clone().with_field("u", &u), "taken");
    assert_refused(vtk.clone().with_field("a\nb", &u), "control character");
    let longer = LatticeFunction::constant(&lattice.with_extent([2.0])?, 1.0);
    assert_refused(
        vtk.clone().with_field("v", (&u, &longer)),
        "differ on axis 0",
    );
    assert_refused(
        vtk.write(tempfile::tempdir().unwrap().path().join("u.vtk")),
        "extension .vti",
    );
    Ok(())
}
