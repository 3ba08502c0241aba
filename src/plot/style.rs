//! The options of a picture, and their defaults.

use crate::error::{Error, Result};
use crate::lattice::grid::Grid;
use num_complex::Complex64;

/// What a picture shows of a complex value.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Part {
    /// The real part.
    #[default]
    Real,
    /// The imaginary part.
    Imaginary,
    /// The absolute value.
    Modulus,
    /// The argument, from -π to π, in colours that join up at the ends.
    Phase,
}

impl Part {
    /// NaN unless the whole value is finite.
    pub(super) fn of(self, value: Complex64) -> f64 {
        match self {
            _ if !value.is_finite() => f64::NAN,
            Self::Real => value.re,
            Self::Imaginary => value.im,
            Self::Modulus => value.norm(),
            Self::Phase => value.arg(),
        }
    }
}

#[derive(Debug, Clone, Default)]
pub(super) struct Style {
    pub(super) title: String,
    pub(super) axis_labels: Vec<String>,
    pub(super) value_label: Option<String>,
    pub(super) range: Option<[f64; 2]>,
    pub(super) part: Part,
    pub(super) last_axis_down: bool,
    pub(super) frame_size: Option<[usize; 2]>,
    pub(super) slices_through: Option<[f64; 3]>,
}

impl Style {
    pub(super) fn check(&self) -> Result<()> {
        if let Some([low, high]) = self.range
            && !(low.is_finite() && high.is_finite() && low < high)
        {
            let reason = format!("{low:?} to {high:?} must be finite and rising");
            return Err(Error::invalid("range", reason));
        }
        if let Some(size) = self.frame_size
            && size.iter().any(|side| !(16..=4096).contains(side))
        {
            let reason = format!("{size:?} must be 16 to 4096 pixels each way");
            return Err(Error::invalid("frame size", reason));
        }
        Ok(())
    }

    pub(super) fn axis_label(&self, grid: Option<&Grid>, axis: usize) -> &str {
        let is_radial = grid.is_some_and(|grid| grid.axes[0].radial_power > 0);
        let defaults: &[&str] = if is_radial {
            &["r", "z"]
        } else {
            &["x", "y", "z"]
        };
        self.axis_labels
            .get(axis)
            .map_or(defaults[axis], String::as_str)
    }

    /// Without a label of the user's, says which part is shown if that is not plain.
    pub(super) fn value_label(&self, is_complex: bool) -> &str {
        self.value_label.as_deref().unwrap_or(match self.part {
            Part::Real if is_complex => "real part",
            Part::Real => "",
            Part::Imaginary => "imaginary part",
            Part::Modulus => "modulus",
            Part::Phase => "phase",
        })
    }
}
