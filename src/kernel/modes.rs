//! The eigenvectors of one axis, as numbers. The basis types each supply one constant of this
//! kind, from which plans build their tables.

use std::f64::consts::PI;

/// How the modes of a bounded axis behave at one end.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Wall {
    /// Even about the face.
    Even,
    /// Odd about the face.
    Odd,
    /// Zero on the first ghost site.
    Ghost,
}

/// The modes of one axis, orthonormal over its sites `j`.
///
/// With `t = angle(k, n)`, mode `k` is a positive multiple of `exp(i t j)` on a periodic axis.
/// Otherwise it follows the low wall: `cos(t (j + ½))` for `Even`, `sin(t (j + ½))` for `Odd`
/// and `sin(t (j + 1))` for `Ghost`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Modes {
    /// The low and the high wall; none on a periodic axis.
    pub(crate) walls: Option<[Wall; 2]>,
}

impl Modes {
    pub(crate) const PERIODIC: Self = Self { walls: None };

    pub(crate) const fn between(low: Wall, high: Wall) -> Self {
        Self {
            walls: Some([low, high]),
        }
    }

    pub(crate) fn is_periodic(self) -> bool {
        self.walls.is_none()
    }

    /// Whether mode 0 is the constant.
    pub(crate) fn has_constant(self) -> bool {
        matches!(self.walls, None | Some([Wall::Even, Wall::Even]))
    }

    /// The phase advance per site of mode `k` of `n`, in `(-π, π]`.
    pub(crate) fn angle(self, k: usize, n: usize) -> f64 {
        let Some(walls) = self.walls else {
            let signed = if 2 * k > n {
                k as f64 - n as f64
            } else {
                k as f64
            };
            return 2.0 * PI * signed / n as f64;
        };
        let count = |wall| walls.iter().filter(|&&each| each == wall).count() as f64;
        PI * (k as f64 + 1.0 - 0.5 * count(Wall::Even)) / (n as f64 + 0.5 * count(Wall::Ghost))
    }
}
