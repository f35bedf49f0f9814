//! Keeps dashes in step where lines run together, so that one line's dashes never fill another's gaps.
//!
//! Each dashed line is walked in small steps, and leaves its place in the pattern behind it. A line that comes along
//! the same way takes that place over, and is then drawn dash by dash. So is the next piece of a broken line, whose
//! pattern would otherwise begin afresh.

use std::collections::HashMap;

use super::geometry::between;
use crate::Dash;
use crate::scene::{Item, Path, Pen, Piece, Point};

/// In pixels, as are the next two: a tenth of the shortest dash.
const STEP: f64 = 0.35;
/// Lines this near look like one.
const REACH: f64 = 2.0;
/// A panel's dashed lines are walked for this length at most. More would be a blot in any case.
const LONGEST: f64 = 100_000.0;
/// The cosine of the widest angle between lines that run together: 18°.
const PARALLEL: f64 = 0.95;
/// Lines are in step if they differ by less than this share of the pattern.
const IN_STEP: f64 = 0.04;
/// A piece shorter than this many patterns would be mostly dash if it began with one.
const SHORT: f64 = 3.0;

/// A place on a line, and its place in the pattern.
#[derive(Clone, Copy)]
struct Footprint {
    at: Point,
    along: Point,
    /// In whole patterns. The dash comes first.
    phase: f64,
    /// Of the phase, for each pixel along the line.
    rate: f64,
    dash: Dash,
}

#[derive(Default)]
struct Trail {
    prints: Vec<Footprint>,
    /// The prints in each square of side `REACH`.
    squares: HashMap<[i32; 2], Vec<usize>>,
    walked: f64,
}

pub(super) fn align(items: &mut [Item]) {
    let mut trail = Trail::default();
    for item in items {
        if let Item::Stroke(path, pen) = item
            && let Some(pattern) = pen.pattern()
        {
            let mut aligned = Path::default();
            for line in path.0.chunk_by(|_, next| !matches!(next, Piece::Move(_))) {
                match trail.walk(line, *pen, pattern) {
                    Some(dashes) => dashes.iter().for_each(|dash| aligned.line(dash)),
                    None => aligned.0.extend(line),
                }
            }
            *path = aligned;
        }
    }
}

fn dot(a: Point, b: Point) -> f64 {
    a[0] * b[0] + a[1] * b[1]
}

fn offset(from: Point, to: Point) -> Point {
    [to[0] - from[0], to[1] - from[1]]
}

fn distance(a: Point, b: Point) -> f64 {
    (a[0] - b[0]).hypot(a[1] - b[1])
}

fn square(at: Point) -> [i32; 2] {
    at.map(|place| (place / REACH).floor() as i32)
}

impl Trail {
    /// The line's dashes, unless its own pattern will do.
    fn walk(&mut self, line: &[Piece], pen: Pen, [dash, gap]: [f64; 2]) -> Option<Vec<Vec<Point>>> {
        let corner =
            |piece: &Piece| if let Piece::Move(at) | Piece::Line(at) = piece { Some(*at) } else { None };
        let corners: Vec<Point> = line.iter().map(corner).collect::<Option<_>>()?;
        let length: f64 = corners.windows(2).map(|pair| distance(pair[0], pair[1])).sum();
        self.walked += length;
        if self.walked > LONGEST || length == 0.0 {
            return None;
        }
        let period = dash + gap;
        let mut own =
            Footprint { at: corners[0], along: [0.0; 2], phase: 0.0, rate: 1.0 / period, dash: pen.dash };
        let mut is_moved = length < SHORT * period;
        if is_moved {
            // A pattern that is fixed to the page suits the pieces of a straight line in any order.
            let chord = offset(corners[0], corners[corners.len() - 1]);
            own.rate = own.rate.copysign(chord[usize::from(chord[1].abs() > chord[0].abs())]);
            own.phase = own.rate * dot(own.at, chord) / length;
        }
        let mut dashes = vec![Vec::new()];
        for pair in corners.windows(2).filter(|pair| pair[0] != pair[1]) {
            let length = distance(pair[0], pair[1]);
            let count = (length / STEP).ceil();
            own.along = offset(pair[0], pair[1]).map(|part| part / length);
            for k in 0..count as usize {
                let [from, to] = [k, k + 1].map(|k| between(pair[0], pair[1], k as f64 / count));
                own.at = from;
                is_moved |= self.fall_in(&mut own);
                let before = own.phase;
                own.phase += own.rate * length / count;
                // A dot is shorter than a step, and is made where a pattern begins.
                let is_inked = match pen.dash {
                    Dash::Dotted => before.floor() != own.phase.floor(),
                    _ => (0.5 * (before + own.phase)).rem_euclid(1.0) < dash / period,
                };
                let last = dashes.last_mut()?;
                match (is_inked, last.len()) {
                    (true, 0) => last.extend([from, to]),
                    (true, count) if k > 0 => last[count - 1] = to,
                    (true, _) => last.push(to),
                    (false, 0) => {}
                    (false, _) => dashes.push(Vec::new()),
                }
            }
        }
        is_moved.then_some(dashes)
    }

    /// Takes over the phase of the earliest line that runs here, and says whether that changed anything.
    fn fall_in(&mut self, own: &mut Footprint) -> bool {
        let [column, row] = square(own.at);
        let squares = (-1..=1).flat_map(|i| (-1..=1).map(move |j| [column + i, row + j]));
        let mut earliest: Option<usize> = None;
        let mut is_trodden = false;
        for &index in squares.filter_map(|square| self.squares.get(&square)).flatten() {
            let other = &self.prints[index];
            let apart = distance(other.at, own.at);
            if other.dash == own.dash && apart < REACH && dot(other.along, own.along).abs() > PARALLEL {
                earliest = Some(earliest.map_or(index, |known| known.min(index)));
                is_trodden |= apart < 0.5 * REACH;
            }
        }
        let mut is_moved = false;
        if let Some(other) = earliest.map(|index| self.prints[index]) {
            let phase = other.phase + other.rate * dot(offset(other.at, own.at), other.along);
            let rate = other.rate * dot(other.along, own.along).signum();
            let lag = phase - own.phase;
            is_moved = (lag - lag.round()).abs() > IN_STEP || rate * own.rate < 0.0;
            if is_moved {
                own.phase = phase;
                own.rate = own.rate.copysign(rate);
            }
        }
        if !is_trodden {
            self.squares.entry([column, row]).or_default().push(self.prints.len());
            self.prints.push(*own);
        }
        is_moved
    }
}
