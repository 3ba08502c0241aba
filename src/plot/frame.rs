//! The axes round a picture: box, ticks and labels.

use super::canvas::{Canvas, INK, Rectangle};
use super::colors::Colors;
use super::scale::Scale;
use super::text::Text;

const TICK: i32 = 5;
/// From the box to its tick labels.
const GAP: i32 = TICK + 5;
pub(super) const LINE_HEIGHT: i32 = 24;

pub(super) struct Frame {
    pub(super) area: Rectangle,
    pub(super) across: Scale,
    pub(super) upward: Scale,
    /// Whether the vertical axis rises down the page.
    pub(super) flipped: bool,
}

impl Frame {
    /// Where a point lies, in pixels from the top left corner of the area.
    pub(super) fn place(&self, [x, y]: [f64; 2]) -> [f64; 2] {
        let up = self.upward.fraction(y);
        [
            self.across.fraction(x) * f64::from(self.area.width),
            if self.flipped { up } else { 1.0 - up } * f64::from(self.area.height),
        ]
    }

    /// As many ticks as leave room between their labels, each with its column.
    fn ticks_across(&self) -> Vec<(i32, Text)> {
        let labelled = |steps| -> Vec<(i32, Text)> {
            let column = |x| self.area.left + pixel(self.place([x, 0.0])[0], self.area.width);
            let ticks = self.across.ticks(steps).into_iter();
            ticks
                .map(|(x, label)| (column(x), Text::label(&label)))
                .collect()
        };
        let fits = |ticks: &Vec<(i32, Text)>| {
            let room = |pair: &[(i32, Text)]| {
                pair[1].0 - pair[0].0 - (pair[0].1.width() + pair[1].1.width()) / 2
            };
            ticks.windows(2).all(|pair| room(pair) >= 16)
        };
        let most = (self.area.width as usize / 65).max(5);
        (2..=most)
            .rev()
            .map(labelled)
            .find(fits)
            .unwrap_or_else(|| labelled(2).into_iter().take(1).collect())
    }

    fn ticks_upward(&self) -> Vec<(i32, Text)> {
        let row = |y| self.area.top + pixel(self.place([0.0, y])[1], self.area.height);
        let height = self.area.height as usize;
        let ticks = self
            .upward
            .ticks((height / 50).max(5).min(height / 20))
            .into_iter();
        ticks
            .map(|(y, label)| (row(y), Text::label(&label)))
            .collect()
    }

    /// The width of the vertical axis's ticks and their labels.
    pub(super) fn tick_room(&self) -> i32 {
        let widths = self
            .ticks_upward()
            .into_iter()
            .map(|(_, label)| label.width());
        GAP + widths.max().unwrap_or(0)
    }

    pub(super) fn draw_grid(&self, canvas: &mut Canvas) {
        const FAINT: [u8; 3] = [232; 3];
        let area = self.area;
        for (x, _) in self.ticks_across() {
            canvas.fill([x, area.top], [1, area.height], FAINT);
        }
        for (y, _) in self.ticks_upward() {
            canvas.fill([area.left, y], [area.width, 1], FAINT);
        }
    }

    pub(super) fn draw_axes(&self, canvas: &mut Canvas, [across, upward]: [&str; 2]) {
        let area = self.area;
        canvas.outline(area);
        let below = area.bottom() + GAP + 8;
        for (x, label) in self.ticks_across() {
            canvas.fill([x, area.bottom() + 1], [1, TICK], INK);
            label.draw_centered(canvas, [x, below]);
        }
        for (y, label) in self.ticks_upward() {
            canvas.fill([area.left - 1 - TICK, y], [TICK, 1], INK);
            label.draw_from(canvas, [area.left - GAP - label.width(), y]);
        }
        Text::label(across)
            .draw_centered(canvas, [area.left + area.width / 2, below + LINE_HEIGHT]);
        let beside = [
            area.left - self.tick_room() - 18,
            area.top + area.height / 2,
        ];
        Text::label(upward).draw_upward(canvas, beside);
    }
}

/// The ends of an axis fall on the box's own lines, at -1 and at `length`.
fn pixel(place: f64, length: i32) -> i32 {
    if place < 0.5 {
        -1
    } else {
        ((place + 0.01) as i32).min(length)
    }
}

pub(super) fn draw_color_bar(canvas: &mut Canvas, area: Rectangle, colors: &Colors, label: &str) {
    let value = |row: usize| {
        colors
            .scale
            .at(1.0 - (row as f64 + 0.5) / f64::from(area.height))
    };
    canvas.paint(area, |_, row| colors.of(value(row)));
    canvas.outline(area);
    let bar = Frame {
        area,
        across: colors.scale,
        upward: colors.scale,
        flipped: false,
    };
    for (y, label) in bar.ticks_upward() {
        canvas.fill([area.right() + 1, y], [TICK, 1], INK);
        label.draw_from(canvas, [area.right() + GAP, y]);
    }
    let beside = [
        area.right() + bar.tick_room() + 18,
        area.top + area.height / 2,
    ];
    Text::label(label).draw_upward(canvas, beside);
}
