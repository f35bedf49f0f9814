//! Point clouds as images, darker where the points are denser.

use super::frame::View;
use crate::Density;
use crate::scene::{Image, Item, Rect, Rgba, Scene};

const SHADES: u8 = 32;
/// The values of a swept parameter are widened to meet, if they are at most this many pixels apart.
const WIDEST_STRIPE: usize = 7;

/// The columns and rows of an image over the rectangle: two to the CSS pixel, unless it is huge.
pub(super) fn resolution(rect: Rect) -> [usize; 2] {
    [rect.width(), rect.height()].map(|length| ((2.0 * length) as usize).clamp(1, 4000))
}

pub(super) fn draw_points(scene: &mut Scene, x: &[f64], y: &[f64], view: &View, colour: Rgba) {
    let mut counts = Counts::new(view);
    x.iter().zip(y).for_each(|(&x, &y)| counts.add(x, y, 1.0));
    // Long runs of one x mean a swept parameter.
    let swept = 4 * x.chunk_by(|a, b| a == b).count() <= x.len();
    scene.items.extend(counts.image(swept, colour).map(Item::Image));
}

pub(super) fn draw_density(scene: &mut Scene, density: &Density, view: &View, colour: Rgba) {
    let mut counts = Counts::new(view);
    density.for_each(|x, y, count| counts.add(x, y, count));
    scene.items.extend(counts.image(true, colour).map(Item::Image));
}

struct Counts<'a> {
    view: &'a View,
    rows: usize,
    /// A column without points is empty.
    columns: Vec<Vec<f32>>,
}

impl<'a> Counts<'a> {
    fn new(view: &'a View) -> Self {
        let [columns, rows] = resolution(view.rect);
        Self { view, rows, columns: vec![Vec::new(); columns] }
    }

    /// A point is shared between the two nearest rows, which smooths curves and prevents moiré.
    fn add(&mut self, x: f64, y: f64, count: f32) {
        let (point, rect) = ([self.view.x.place(x), self.view.y.place(y)], self.view.rect);
        if !self.view.shows(point) {
            return;
        }
        let count_across = self.columns.len();
        let column = ((point[0] - rect.left) / rect.width() * count_across as f64) as usize;
        let column = &mut self.columns[column.min(count_across - 1)];
        if column.is_empty() {
            column.resize(self.rows, 0.0);
        }
        let row = ((point[1] - rect.top) / rect.height() * self.rows as f64 - 0.5).max(0.0);
        let (above, share) = ((row as usize).min(self.rows - 1), (row - row.floor()) as f32);
        column[above] += count * (1.0 - share);
        column[(above + 1).min(self.rows - 1)] += count * share;
    }

    /// Gives every column the same total, and returns the count that an even spread would have.
    fn equalise_columns(&mut self) -> f32 {
        let totals: Vec<f32> = self.columns.iter().map(|column| column.iter().sum()).collect();
        let mean = totals.iter().sum::<f32>() / totals.iter().filter(|&&total| total > 0.0).count() as f32;
        for (column, total) in self.columns.iter_mut().zip(totals) {
            column.iter_mut().for_each(|count| *count *= mean / total);
        }
        mean / self.rows as f32
    }

    /// For each column of the image, the column of counts that it shows.
    fn sources(&self, swept: bool) -> Vec<usize> {
        let mut sources: Vec<_> = (0..self.columns.len()).collect();
        let occupied: Vec<_> = sources.iter().copied().filter(|&i| !self.columns[i].is_empty()).collect();
        for pair in occupied.windows(2).filter(|pair| swept && pair[1] - pair[0] <= WIDEST_STRIPE) {
            (pair[0]..pair[1]).for_each(|i| sources[i] = pair[usize::from(2 * i > pair[0] + pair[1])]);
        }
        sources
    }

    fn image(mut self, swept: bool, colour: Rgba) -> Option<Image> {
        let (columns, rows) = (self.columns.len(), self.rows);
        let mut occupied: Vec<f32> =
            self.columns.iter().flatten().copied().filter(|&count| count > 0.0).collect();
        if occupied.is_empty() {
            return None;
        }
        let middle = occupied.len() / 2;
        let median = *occupied.select_nth_unstable_by(middle, f32::total_cmp).1;
        let sparse = occupied.len() < columns * rows / 100;
        // The count that is drawn about two thirds dark.
        let typical = if swept { 2.5 * self.equalise_columns() } else { 1.5 * median }.max(1.0);

        let mut pixels = vec![0; columns * rows];
        for (x, source) in self.sources(swept).into_iter().enumerate() {
            for (y, &count) in self.columns[source].iter().enumerate().filter(|(_, count)| **count > 0.0) {
                // However dense the rest, a single point stays visible.
                let darkness = (1.0 - (-count / typical).exp()).max(0.25 * count.min(1.0));
                let darkness = if sparse { darkness.max(count.min(0.5) * 2.0) } else { darkness };
                let shade = (darkness * f32::from(SHADES - 1)).round() as u8;
                // Cycles and lone points would be hairlines and specks, so they spread to their neighbours.
                let reach = usize::from(sparse || (swept && count > 12.0 * typical));
                let rise = usize::from(sparse && !swept);
                for y in y.saturating_sub(rise)..=(y + rise).min(rows - 1) {
                    for x in x.saturating_sub(reach)..=(x + reach).min(columns - 1) {
                        pixels[y * columns + x] = shade.max(pixels[y * columns + x]);
                    }
                }
            }
        }
        let palette = (0..SHADES).map(|shade| colour.with_opacity(f64::from(shade) / f64::from(SHADES - 1)));
        Some(Image { rect: self.view.rect, columns, rows, pixels, palette: palette.collect() })
    }
}
