//! Lettering, in a font that is compiled in.

use super::canvas::{Canvas, INK};
use noto_sans_mono_bitmap::{FontWeight, RasterHeight, get_raster, get_raster_width};

const LONGEST: usize = 100;
const GREEK: &str = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi \
                     omicron pi rho sigma sigma tau upsilon phi chi psi omega";

pub(super) struct Text {
    letters: Vec<char>,
    size: RasterHeight,
}

impl Text {
    pub(super) fn label(text: &str) -> Self {
        let mut letters: Vec<char> = spelled(text).chars().take(LONGEST + 1).collect();
        if letters.len() > LONGEST {
            letters.splice(LONGEST - 3.., ['.'; 3]);
        }
        Self {
            letters,
            size: RasterHeight::Size20,
        }
    }

    pub(super) fn title(text: &str) -> Self {
        Self {
            size: RasterHeight::Size24,
            ..Self::label(text)
        }
    }

    pub(super) fn width(&self) -> i32 {
        (self.letters.len() * get_raster_width(FontWeight::Regular, self.size)) as i32
    }

    /// Draws across the page, starting at `x` and centred on `y`.
    pub(super) fn draw_from(&self, canvas: &mut Canvas, [x, y]: [i32; 2]) {
        self.draw(canvas, |along, down| [x + along, y + down]);
    }

    pub(super) fn draw_centered(&self, canvas: &mut Canvas, [x, y]: [i32; 2]) {
        self.draw_from(canvas, [x - self.width() / 2, y]);
    }

    /// Draws up the page, centred on the point.
    pub(super) fn draw_upward(&self, canvas: &mut Canvas, [x, y]: [i32; 2]) {
        self.draw(canvas, |along, down| {
            [x + down, y + self.width() / 2 - along]
        });
    }

    fn draw(&self, canvas: &mut Canvas, place: impl Fn(i32, i32) -> [i32; 2]) {
        let glyph = |letter| get_raster(letter, FontWeight::Regular, self.size);
        let glyphs = self
            .letters
            .iter()
            .filter_map(|&letter| glyph(letter).or(glyph('?')));
        for (count, glyph) in glyphs.enumerate() {
            for (y, row) in glyph.raster().iter().enumerate() {
                for (x, &cover) in row.iter().enumerate() {
                    let along = (count * glyph.width() + x) as i32;
                    let down = y as i32 - glyph.height() as i32 / 2;
                    canvas.blend(place(along, down), INK, f32::from(cover) / 255.0);
                }
            }
        }
    }
}

/// Replaces the symbols that physicists type and the font lacks.
fn spelled(text: &str) -> String {
    let greek = |letter: char, first: char| GREEK.split(' ').nth(letter as usize - first as usize);
    let mut result = String::new();
    for letter in text.chars() {
        match letter {
            'μ' => result.push('µ'),
            'α'..='ω' => result.extend(greek(letter, 'α')),
            'Α'..='Ω' => {
                let name = greek(letter, 'Α').unwrap_or("?");
                result += &(name[..1].to_uppercase() + &name[1..]);
            }
            '−' | '–' | '—' => result.push('-'),
            '∇' => result += "nabla",
            '∂' => result.push('d'),
            _ if letter.is_whitespace() => result.push(' '),
            _ => result.push(letter),
        }
    }
    result
}

#[cfg(test)]
mod tests {
    #[test]
    fn greek_is_spelled_out() {
        assert_eq!(
            super::spelled("|ψ|² − Δφ, ω in μs"),
            "|psi|² - Deltaphi, omega in µs"
        );
    }
}
