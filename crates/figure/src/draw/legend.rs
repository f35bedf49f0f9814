//! The legend: rows above the data when it is short, and otherwise columns beside them. No label is ever cut.

use super::entries::{self, Entry, Sample};
use super::{marks, symbols};
use crate::Theme;
use crate::font::{self, MIDDLE, SMALL_SIZE};
use crate::layer::Mark;
use crate::scene::{Path, Point, Rect, Scene, Text};

const ROW: f64 = 17.0;
const GAP: f64 = 14.0;
/// Up to this many entries are all shown, however many rows they take.
const ALWAYS_SHOWN: usize = 16;
/// More entries than that are shown if they fit in this many rows.
const MOST_ROWS: f64 = 6.0;

fn sample_width(entry: &Entry) -> f64 {
    let width = |sample: &Sample| match sample {
        Sample::Layer(layer, _) if !matches!(layer.mark, Mark::Markers { .. } | Mark::Bars { .. }) => 24.0,
        _ => 12.0,
    };
    entry.samples.iter().map(width).fold(0.0, f64::max)
}

struct Placed<'a> {
    entry: Entry<'a>,
    /// The left end of its middle line, from the top left of the legend.
    at: Point,
    sample_width: f64,
}

pub(super) struct Legend<'a> {
    placed: Vec<Placed<'a>>,
    above: bool,
    /// Its height if above, its width if beside.
    room: f64,
}

fn indent(sample_width: f64) -> f64 {
    if sample_width > 0.0 { sample_width + 6.0 } else { 0.0 }
}

impl<'a> Legend<'a> {
    /// Of one panel.
    pub fn new(entries: &[Entry<'a>], frame: Rect, cell: [f64; 2]) -> Self {
        // The side is chosen from the cell, which unlike the frame does not depend on the choice.
        let rows_allowed = if cell[0] < 500.0 { 3.0 } else { 2.0 };
        let few = entries.len() <= 12 && Self::rows(entries, cell[0] - 90.0).room <= rows_allowed * ROW;
        let beside = if few { None } else { Self::columns(entries, frame.height(), 0.4 * cell[0]) };
        beside.unwrap_or_else(|| Self::above(entries, frame.width()))
    }

    /// In rows of this width.
    pub fn above(entries: &[Entry<'a>], width: f64) -> Self {
        let whole = Self::rows(entries, width);
        if entries.len() <= ALWAYS_SHOWN || whole.room <= MOST_ROWS * ROW {
            return whole;
        }
        let fitting = entries.len() as f64 * (MOST_ROWS - 1.0) * ROW / whole.room;
        Self::rows(&entries::selection(entries, (fitting as usize).max(2)), width)
    }

    fn rows(entries: &[Entry<'a>], width: f64) -> Self {
        let mut legend = Self { placed: Vec::new(), above: true, room: 0.0 };
        let mut x = f64::INFINITY;
        for entry in entries {
            let sample_width = sample_width(entry);
            let lines = font::wrap(&entry.label, SMALL_SIZE, width - indent(sample_width), usize::MAX);
            let is_wrapped = lines.len() > 1;
            for (k, label) in lines.into_iter().enumerate() {
                let length = indent(sample_width) + font::width(&label, SMALL_SIZE);
                if is_wrapped || x + length > width {
                    x = 0.0;
                    legend.room += ROW;
                }
                let entry = if k == 0 { Entry { label, ..entry.clone() } } else { Entry::remark(label) };
                legend.placed.push(Placed { entry, at: [x, legend.room - ROW / 2.0], sample_width });
                x += length + GAP;
            }
        }
        legend
    }

    /// `None` if a label is too wide, or if a short list would not be whole.
    fn columns(entries: &[Entry<'a>], height: f64, width: f64) -> Option<Self> {
        let sample_width = entries.iter().map(sample_width).fold(0.0, f64::max);
        let widest = entries.iter().map(|entry| font::width(&entry.label, SMALL_SIZE)).fold(0.0, f64::max);
        let column = GAP + indent(sample_width) + widest;
        let rows = ((height / ROW) as usize).max(3);
        let columns = entries.len().div_ceil(rows);
        let (shown, rows) = if columns as f64 * column <= width {
            (entries.to_vec(), entries.len().div_ceil(columns))
        } else if column <= width && entries.len() > ALWAYS_SHOWN {
            (entries::selection(entries, rows - 1), rows)
        } else {
            return None;
        };
        let mut legend = Self { placed: Vec::new(), above: false, room: 0.0 };
        for (i, entry) in shown.into_iter().enumerate() {
            let at = [GAP + (i / rows) as f64 * column, ((i % rows) as f64 + 0.5) * ROW];
            let sample_width = if entry.samples.is_empty() { 0.0 } else { sample_width };
            legend.room =
                legend.room.max(at[0] + indent(sample_width) + font::width(&entry.label, SMALL_SIZE));
            legend.placed.push(Placed { entry, at, sample_width });
        }
        Some(legend)
    }

    pub fn room_above(&self) -> f64 {
        if self.above && self.room > 0.0 { self.room + 2.0 } else { 0.0 }
    }

    pub fn room_beside(&self) -> f64 {
        if self.above { 0.0 } else { self.room }
    }

    /// `right` is where the free space beside the frame begins.
    pub fn draw(&self, scene: &mut Scene, frame: Rect, right: f64, theme: Theme) {
        let origin = if self.above { [frame.left, frame.top - self.room - 4.0] } else { [right, frame.top] };
        for Placed { entry, at, sample_width } in &self.placed {
            let (x, y) = (origin[0] + at[0], origin[1] + at[1]);
            for &sample in &entry.samples {
                draw_sample(scene, sample, Rect::sized(x, y - 5.5, *sample_width, 11.0), theme);
            }
            let start = [x + indent(*sample_width), y + MIDDLE * SMALL_SIZE];
            scene.text(Text::new(&entry.label, start, SMALL_SIZE, theme.ink()));
        }
    }
}

fn draw_sample(scene: &mut Scene, sample: Sample, rect: Rect, theme: Theme) {
    let [x, y] = [(rect.left + rect.right) / 2.0, (rect.top + rect.bottom) / 2.0];
    let (layer, colour) = match sample {
        Sample::Patch(colour) => return scene.fill(Path::of_rect(rect), colour),
        Sample::Layer(layer, colour) => (layer, colour),
    };
    let pen = marks::pen(layer, colour);
    match layer.mark {
        Mark::Markers { .. } => {
            symbols::markers(scene, &[[x, y]], layer, layer.size.clamp(4.0, 11.0), colour, theme)
        }
        Mark::Band { .. } => scene.fill(Path::of_rect(rect), colour.with_opacity(marks::BAND_OPACITY)),
        Mark::Bars { .. } | Mark::Heat(_) => scene.fill(Path::of_rect(rect), colour),
        Mark::Arrows { .. } => symbols::arrows(scene, &[([x, y], [1.0, 0.0])], 16.0, pen),
        Mark::Cloud { .. } | Mark::Density(_) | Mark::Text { .. } => {
            let dots = [[x - 7.0, y + 1.5], [x - 2.5, y - 2.0], [x + 2.0, y + 2.0], [x + 7.0, y - 1.0]];
            symbols::markers(scene, &dots, layer, 2.2, colour, theme);
        }
        Mark::Line { .. } | Mark::Horizontal(_) | Mark::Vertical(_) => {
            scene.stroke(Path::of_line(&[[rect.left + 1.0, y], [rect.right - 1.0, y]]), pen);
        }
    }
}
