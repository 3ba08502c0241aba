//! Methods that need only [`MatVec`](crate::MatVec) and know nothing of lattices.
