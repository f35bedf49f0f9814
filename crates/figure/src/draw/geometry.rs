//! Clipping and thinning, in pixels.

use std::collections::HashSet;

use crate::scene::{Path, Piece, Point, Rect};

/// Detail finer than this is not seen, even at 300 dots per inch.
const GRAIN: f64 = 0.25;
/// A path with more pieces than this is searched for pieces that only retrace others.
const LONG: usize = 20_000;

fn is_gap(point: Point) -> bool {
    point[0].is_nan() || point[1].is_nan()
}

/// Of consecutive points in one narrow column, keeps the first, the last and the extreme on each side,
/// which ink the same pixels as all of them. Gaps are kept.
pub(super) fn thin(points: impl Iterator<Item = Point>) -> Vec<Point> {
    let mut kept = Vec::new();
    let mut run: Option<[(usize, Point); 6]> = None;
    let flush = |run: Option<[(usize, Point); 6]>, kept: &mut Vec<Point>| {
        let Some(mut run) = run else { return };
        run.sort_unstable_by_key(|point| point.0);
        kept.extend((0..6).filter(|&i| i == 0 || run[i].0 != run[i - 1].0).map(|i| run[i].1));
    };
    for (index, point) in points.enumerate() {
        match &mut run {
            Some([first, low, high, left, right, last])
                if (point[0] - first.1[0]).abs() < GRAIN && !is_gap(point) =>
            {
                *last = (index, point);
                if point[1] < low.1[1] {
                    *low = *last;
                } else if point[1] > high.1[1] {
                    *high = *last;
                }
                if point[0] < left.1[0] {
                    *left = *last;
                } else if point[0] > right.1[0] {
                    *right = *last;
                }
            }
            _ => {
                flush(run.take(), &mut kept);
                if is_gap(point) { kept.push(point) } else { run = Some([(index, point); 6]) }
            }
        }
    }
    flush(run, &mut kept);
    kept
}

/// The part of a line inside the rectangle, and the points that stand alone between gaps.
pub(super) fn clip_line(points: &[Point], rect: Rect, width: f64) -> (Path, Vec<Point>) {
    let mut path = Path::default();
    let mut alone = Vec::new();
    let mut inked = (points.len() > LONG).then(|| Inked::new(rect, width));
    // Pieces that meet are joined even across a gap, so that dashes run on.
    let mut end = None;
    for run in points.split(|&point| is_gap(point)) {
        if let [point] = run
            && rect.contains(*point)
        {
            alone.push(*point);
        }

        for (a, b) in run.windows(2).filter_map(|pair| clip_segment(pair[0], pair[1], rect)) {
            if inked.as_mut().is_some_and(|inked| !inked.adds_ink(a, b)) {
                continue;
            }
            if end != Some(a) {
                path.0.push(Piece::Move(a));
            }
            path.0.push(Piece::Line(b));
            end = Some(b);
        }
    }
    (path, alone)
}

pub(super) fn between(a: Point, b: Point, share: f64) -> Point {
    [a[0] + share * (b[0] - a[0]), a[1] + share * (b[1] - a[1])]
}

/// The method of Liang and Barsky (1984): each side of the rectangle bounds the share of the segment that is inside.
fn clip_segment(a: Point, b: Point, rect: Rect) -> Option<(Point, Point)> {
    let (mut enter, mut leave) = (0.0f64, 1.0f64);
    for (axis, low, high) in [(0, rect.left, rect.right), (1, rect.top, rect.bottom)] {
        let change = b[axis] - a[axis];
        if change != 0.0 {
            let (s, t) = ((low - a[axis]) / change, (high - a[axis]) / change);
            (enter, leave) = (enter.max(s.min(t)), leave.min(s.max(t)));
        } else if a[axis] < low || a[axis] > high {
            return None;
        }
    }
    (enter <= leave).then(|| (between(a, b, enter), if leave == 1.0 { b } else { between(a, b, leave) }))
}

/// The method of Sutherland and Hodgman.
pub(super) fn clip_polygon(mut points: Vec<Point>, rect: Rect) -> Vec<Point> {
    for (axis, edge, sign) in
        [(0, rect.left, 1.0), (0, rect.right, -1.0), (1, rect.top, 1.0), (1, rect.bottom, -1.0)]
    {
        let inside = |point: Point| sign * (point[axis] - edge) >= 0.0;
        let mut kept = Vec::with_capacity(points.len());
        for (i, &a) in points.iter().enumerate() {
            let b = points[(i + 1) % points.len()];
            if inside(a) {
                kept.push(a);
            }
            if inside(a) != inside(b) {
                kept.push(between(a, b, (edge - a[axis]) / (b[axis] - a[axis])));
            }
        }
        points = kept;
    }
    points
}

/// The cells that a line has passed through, so that the thousandth lap of a cycle costs nothing.
struct Inked {
    rect: Rect,
    cell: f64,
    columns: usize,
    cells: Vec<bool>,
    /// The end cells of long segments, which spares walking them again.
    long: HashSet<[[u16; 2]; 2]>,
}

impl Inked {
    fn new(rect: Rect, width: f64) -> Self {
        let cell = (width / 3.0).min(2.0 * GRAIN).max(rect.width().max(rect.height()) / 4000.0);
        let [columns, rows] = [rect.width(), rect.height()].map(|length| (length / cell) as usize + 2);
        Self { rect, cell, columns, cells: vec![false; columns * rows], long: HashSet::new() }
    }

    fn adds_ink(&mut self, a: Point, b: Point) -> bool {
        let [a, b] = [a, b].map(|[x, y]| [(x - self.rect.left) / self.cell, (y - self.rect.top) / self.cell]);
        let steps = (b[0] - a[0]).abs().max((b[1] - a[1]).abs()) as usize + 1;
        if steps > 32 && !self.long.insert([a, b].map(|end| end.map(|place| place as u16))) {
            return false;
        }
        let mut adds = false;
        for step in 0..=steps {
            let [x, y] = between(a, b, step as f64 / steps as f64);
            adds |= !std::mem::replace(&mut self.cells[y as usize * self.columns + x as usize], true);
        }
        adds
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn thinning_keeps_a_single_spike_and_a_gap() {
        let y = |i| match i {
            123_457 => -50.0,
            700_001 => f64::NAN,
            _ => 0.0,
        };
        let kept = thin((0..1_000_000).map(|i| [f64::from(i) / 2000.0, y(i)]));
        assert!(kept.len() < 5000);
        assert!(kept.contains(&[123_457.0 / 2000.0, -50.0]));
        assert_eq!(kept.iter().filter(|&&point| is_gap(point)).count(), 1);
    }

    #[test]
    fn a_segment_is_cut_where_it_crosses_the_frame() {
        let rect = Rect::sized(0.0, 0.0, 10.0, 10.0);
        assert_eq!(clip_segment([-10.0, 0.0], [30.0, 8.0], rect), Some(([0.0, 2.0], [10.0, 4.0])));
        assert_eq!(clip_segment([-5.0, 1.0], [1.0, -5.0], rect), None);
    }
}
