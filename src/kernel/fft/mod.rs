//! Multi-dimensional transforms of raw slices.
