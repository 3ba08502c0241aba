//! Files that must be refused, with the cause.

use crate::support::*;
use lattice_pde::io::read_npy;
use lattice_pde::ndarray::{ArrayD, Ix2, array};
use lattice_pde::{Error, Result};
use std::{fs, io::ErrorKind};

fn read(bytes: &[u8]) -> Result<ArrayD<f32>> {
    read_npy(file_of(bytes))
}

#[test]
fn missing_files_and_folders() {
    let missing = read_npy::<f64, Ix2>(fixture("missing.npy"));
    assert!(matches!(
        missing,
        Err(Error::Io {
            kind: ErrorKind::NotFound,
            ..
        })
    ));
    assert_refused(missing, "missing.npy");
    assert_refused(read_npy::<f64, Ix2>(fixture("")), "is a directory");
}

#[test]
fn other_content_is_named() {
    let outcome = read_npy::<f64, Ix2>(fixture("clean.npy"));
    assert_refused(outcome, "rank 2, found rank 3 with shape [2, 3, 2]");
    for (name, words) in [
        ("complex.npy", "complex values (complex64)"),
        ("structured.npy", "structured"),
        ("objects.npy", "Python objects"),
        ("stored.npz", "such as an .npz"),
        ("make.py", "looks like text"),
    ] {
        assert_refused(read(&fs::read(fixture(name)).unwrap()), words);
    }
    assert_refused(read(b""), "empty");
    assert_refused(read(&[0, 0, 128, 63]), "raw binary");
    assert_refused(read(b"\x93NUMPY\x04\x00"), "version 4.0");
    assert_refused(read(&forged("<f16", false, "1,", &[0; 16])), "long doubles");
    assert_refused(read(&forged("<U1", false, "1,", &[0; 4])), "strings");
}

#[test]
fn lying_headers() {
    for (shape, words) in [
        (
            "100000, 100000, 100000",
            "needs 8000000000000000 bytes of data, but there are 16",
        ),
        ("4294967296, 4294967296", "more than any file can hold"),
        ("1,", "too long"),
        ("-2,", "no valid 'shape'"),
    ] {
        assert_refused(read(&forged("<f8", false, shape, &[0; 16])), words);
    }
    let empty_but_vast = forged("<f8", true, "0, 18446744073709551615, 7", &[]);
    assert!(matches!(read(&empty_but_vast), Err(Error::TooLarge { .. })));
    assert_refused(read(b"\x93NUMPY\x02\x00\xff\xff\xff\xff{"), "truncated");
}

#[test]
fn values_that_do_not_fit() {
    let bytes = [0.0, 1e39, 0.0, 0.0].map(f64::to_le_bytes).concat();
    assert_refused(read(&forged("<f8", false, "2, 2", &bytes)), "site [0, 1]");
    assert_refused(read(&forged("<f8", true, "2, 2", &bytes)), "site [1, 0]");

    let integer = |value: u64| forged("<u8", false, "1,", &value.to_le_bytes());
    assert_refused(read(&integer((1 << 24) + 1)), "16777217 would be rounded");
    assert_refused(read(&integer(u64::MAX)), "would be rounded");
    assert_eq!(
        read(&integer(1 << 63)),
        Ok(array![2_f32.powi(63)].into_dyn())
    );
    assert_eq!(
        read_npy(file_of(&integer((1 << 24) + 1))),
        Ok(array![16777217.0_f64])
    );
}

#[test]
fn every_truncation_is_refused_and_no_damage_panics() {
    let clean = fs::read(fixture("clean.npy")).unwrap();
    for length in 0..clean.len() {
        let outcome = read(&clean[..length]);
        assert!(matches!(outcome, Err(Error::BadFile { .. })), "{length}");
    }
    let mut random = fastrand::Rng::with_seed(2);
    for _ in 0..500 {
        let mut bytes = clean.clone();
        bytes[random.usize(..80)] = random.u8(..);
        if let Ok(array) = read(&bytes) {
            assert_eq!(array.len(), 12);
        }
    }
}
