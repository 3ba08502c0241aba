//! Fixtures, and files forged byte by byte.

use lattice_pde::ndarray::Array3;
use std::fmt::{Debug, Display};
use std::path::PathBuf;
use tempfile::NamedTempFile;

/// A file that numpy wrote, by `data/make.py`.
pub fn fixture(name: &str) -> PathBuf {
    [env!("CARGO_MANIFEST_DIR"), "tests/files/data", name]
        .iter()
        .collect()
}

/// The fixtures' array, as a rule applied to the row-major count.
pub fn sample<T>(rule: impl Fn(f64) -> T) -> Array3<T> {
    Array3::from_shape_fn([2, 3, 2], |(i, j, k)| rule((6 * i + 2 * j + k) as f64))
}

pub fn float_sample() -> Array3<f64> {
    sample(|count| count / 4.0 - 1.0)
}

pub fn file_of(bytes: &[u8]) -> NamedTempFile {
    let file = NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    file
}

pub fn with_header(header: &str, data: &[u8]) -> Vec<u8> {
    let size = (header.len() as u16).to_le_bytes();
    [b"\x93NUMPY\x01\x00", &size[..], header.as_bytes(), data].concat()
}

pub fn forged(element: &str, fortran: bool, shape: &str, data: &[u8]) -> Vec<u8> {
    let order = if fortran { "True" } else { "False" };
    let header =
        format!("{{'descr': '{element}', 'fortran_order': {order}, 'shape': ({shape})}}\n");
    with_header(&header, data)
}

#[track_caller]
pub fn assert_refused<T: Debug, E: Display>(outcome: Result<T, E>, words: &str) {
    let message = match outcome {
        Ok(value) => panic!("expected an error about {words:?}, got {value:?}"),
        Err(error) => error.to_string(),
    };
    assert!(message.contains(words), "{message:?} lacks {words:?}");
    assert!(!message.contains('\n'), "{message:?} is not one line");
}
