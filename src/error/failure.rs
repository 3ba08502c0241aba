//! What an iterative method leaves behind when it fails.

use std::fmt;

/// Why an iterative method failed.
#[derive(Debug, Clone, PartialEq)]
pub struct Failure {}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the iteration failed")
    }
}
