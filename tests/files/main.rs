//! Files, pictures and the examples' plumbing.

#[path = "../../examples/common/mod.rs"]
mod common;

mod bad_files;
mod npy;
#[cfg(feature = "npz")]
mod npz;
mod plumbing;
mod support;
