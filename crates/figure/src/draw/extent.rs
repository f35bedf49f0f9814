//! The ranges of the axes, from the data.

use super::strips::Strips;
use super::{AxisRange, marks};
use crate::layer::Mark;
use crate::{Axis, Panel, Scale};

/// The share of the range left free beyond the data at each end.
const PADDING: f64 = 0.04;

/// A range narrower than this part of its values is a few hundred roundings, too few to place ticks in.
const NARROWEST: f64 = 1e-13;
/// The steps between ticks in a range narrower than this would be nearly subnormal.
const LEAST_RANGE: f64 = 1e-305;
/// Smaller values count as 0, since a tenth of one would make hardly more than the least range.
const LEAST_VALUE: f64 = 1e-303;

/// Of the greatest value. An amount that is negative or varies by less than this does so by the error of a solver.
const NOISE: f64 = 1e-7;

/// The least and greatest value; empty if the first is greater.
type Ends = (f64, f64);
const EMPTY: Ends = (f64::INFINITY, f64::NEG_INFINITY);

pub(super) fn bounds(scale: Scale, values: impl IntoIterator<Item = f64>) -> Ends {
    values.into_iter().filter(|&v| scale.shows(v)).fold(EMPTY, |(low, high), v| (low.min(v), high.max(v)))
}

fn union(a: Ends, b: Ends) -> Ends {
    (a.0.min(b.0), a.1.max(b.1))
}

/// What an axis must cover: `flush` values may touch the frame, `padded` ones keep clear of it.
struct Extent {
    scale: Scale,
    flush: Ends,
    padded: Ends,
    /// The lower edges of bands, which may dip below 0 about an amount that cannot.
    fringe: Ends,
}

impl Extent {
    fn cover<'a>(&mut self, values: impl IntoIterator<Item = &'a f64>, flush: bool) {
        let target = if flush { &mut self.flush } else { &mut self.padded };
        *target = union(*target, bounds(self.scale, values.into_iter().copied()));
    }

    fn span(mut self, axis: &Axis, padding: f64) -> AxisRange {
        let scale = self.scale;
        if !axis.categories.is_empty() {
            self.cover(&[-0.5, axis.categories.len() as f64 - 0.5], true);
        }
        let (least, most) = union(self.flush, self.padded);
        let is_roomy = |fill: f64| most - least >= fill * most || most - least <= NOISE * most;
        let is_amount = scale == Scale::Linear && most >= 0.0 && least >= -NOISE * most;
        let starts_at_zero = is_amount && axis.least_fill.is_some_and(is_roomy);
        self.padded = union(self.padded, if starts_at_zero { (0.0, 0.0) } else { self.fringe });
        let all = union(self.flush, self.padded);
        let (mut low, mut high) = widened(scale, all);
        if (low, high) == all && self.padded.0 <= self.padded.1 {
            let pad = padding * scale.forward(high) - padding * scale.forward(low);
            low = low.min(shifted(scale, self.padded.0, -pad));
            high = high.max(shifted(scale, self.padded.1, pad));
        }
        if starts_at_zero {
            low = 0.0;
        }
        let (from, to) = axis.range.unwrap_or((f64::NAN, f64::NAN));
        let (from, to) = match (scale.shows(from), scale.shows(to)) {
            (true, true) => (from, to),
            (true, false) if from < high => (from, high),
            (true, false) => (from, widened(scale, (from, from)).1),
            (false, true) if low < to => (low, to),
            (false, true) => (widened(scale, (to, to)).0, to),
            (false, false) => (low, high),
        };
        let (low, high) = widened(scale, (from.min(to), from.max(to)));
        let (from, to) = if from <= to { (low, high) } else { (high, low) };
        AxisRange { from, to, scale }
    }
}

fn shifted(scale: Scale, value: f64, by: f64) -> f64 {
    if by == 0.0 { value } else { scale.back(scale.forward(value) + by).clamp(f64::MIN, f64::MAX) }
}

/// A usable range around bounds that are empty, or equal but for rounding.
pub(super) fn widened(scale: Scale, (low, high): Ends) -> Ends {
    if low > high {
        return (scale.back(0.0), scale.back(1.0));
    }
    let [from, to] = [low, high].map(|value| scale.forward(value));
    let size = from.abs().max(to.abs());
    let (least, step) = match scale {
        Scale::Linear => {
            ((NARROWEST * size).max(LEAST_RANGE), if size < LEAST_VALUE { 1.0 } else { 0.1 * size })
        }
        Scale::Log => (NARROWEST * size.max(1.0), 0.5),
    };
    if to - from > least { (low, high) } else { (shifted(scale, low, -step), shifted(scale, high, step)) }
}

/// The spans of the x and y axes.
pub(super) fn spans(panel: &Panel) -> [AxisRange; 2] {
    let [mut across, mut up] = [&panel.x, &panel.y].map(|axis| Extent {
        scale: axis.scale,
        flush: EMPTY,
        padded: EMPTY,
        fringe: EMPTY,
    });
    // Data outside a fixed range of x do not stretch the y axis.
    let window = panel.x.range.map_or((f64::NAN, f64::NAN), |(a, b)| if a > b { (b, a) } else { (a, b) });
    let in_window = |x: &[f64], i: usize| {
        let before = x[i.saturating_sub(1)];
        let after = x[(i + 1).min(x.len() - 1)];
        let outside = |beyond: &dyn Fn(f64) -> bool| beyond(before) && beyond(x[i]) && beyond(after);
        !(outside(&|x| x < window.0) || outside(&|x| x > window.1))
    };
    let cover_y = |up: &mut Extent, x: &[f64], y: &[f64]| {
        let shown = (0..x.len())
            .filter(|&i| panel.x.scale.shows(x[i]) && (panel.x.range.is_none() || in_window(x, i)));
        up.cover(shown.map(|i| &y[i]), false);
    };
    let mut padding = PADDING;
    for layer in &panel.layers {
        match &layer.mark {
            Mark::Line { x, y } | Mark::Cloud { x, y } => {
                across.cover(x, x.iter().filter(|x| !x.is_nan()).is_sorted());
                cover_y(&mut up, x, y);
            }
            Mark::Markers { x, y } | Mark::Arrows { x, y, .. } => {
                across.cover(x, false);
                cover_y(&mut up, x, y);
            }
            Mark::Band { x, low, high } => {
                across.cover(x, true);
                let mut edge = Extent { padded: up.fringe, ..up };
                cover_y(&mut edge, x, low);
                up.fringe = edge.padded;
                cover_y(&mut up, x, high);
            }
            Mark::Bars { x, y } => {
                let half = marks::bar_spacing(panel) / 2.0;
                let (first, last) = bounds(across.scale, x.iter().copied());
                across.cover(&[shifted(across.scale, first, -half), shifted(across.scale, last, half)], true);
                cover_y(&mut up, x, y);
                // On a log scale the shortest bar needs some length of its own.
                up.cover(&[0.0], true);
                if up.scale == Scale::Log {
                    up.cover(&[bounds(Scale::Log, y.iter().copied()).0 / 3.0], true);
                }
            }
            Mark::Text { x, y, .. } => {
                across.cover([x], true);
                up.cover([y], true);
            }
            Mark::Horizontal(y) => up.cover([y], false),
            Mark::Vertical(x) => across.cover([x], false),
            Mark::Density(density) => {
                across.cover(&[density.x_range.0, density.x_range.1], true);
                up.cover(&[density.y_range.0, density.y_range.1], false);
            }
            Mark::Heat(heat) => {
                across.cover(&Strips::new(&heat.x, across.scale).edges, true);
                up.cover(&Strips::new(&heat.y, up.scale).edges, true);
                padding = 0.0;
            }
        }
    }
    [across.span(&panel.x, padding), up.span(&panel.y, padding)]
}
