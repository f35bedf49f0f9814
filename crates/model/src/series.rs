//! An input as a function of time: a polynomial between each row and the next.
//!
//! `smooth` is the monotone cubic of Fritsch and Butland (1984). Its slope at a row is a weighted harmonic mean of the
//! two chords there, or 0 at a turn, so it never overshoots the data.

use crate::{Interpolation, Samples};

/// The ends of the outermost pieces. It is past any time, and its square is still a number.
const FAR: f64 = 1e150;
/// A table reaches this part of its times' size beyond its ends, which covers the rounding of a change of units.
const END_ROUNDING: f64 = 1e-11;

/// One element of an input.
#[derive(Debug)]
pub struct Series {
    pub name: String,
    /// None while the input has no table.
    pub replicates: Vec<Interpolant>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Beyond {
    Undefined,
    Held,
    Periodic(f64),
}

#[derive(Debug)]
pub struct Interpolant {
    /// Piece k lies between knots k and k + 1.
    knots: Vec<f64>,
    /// In the time since the piece began, lowest first.
    coefficients: Vec<[f64; 4]>,
    beyond: Beyond,
    /// The times of the first row and the last, unless it is a treatment.
    rows: Option<(f64, f64)>,
    /// The mean size of the values.
    pub typical: f64,
}

#[derive(Clone, Copy, Debug)]
pub struct Piece {
    pub start: f64,
    pub end: f64,
    pub coefficients: [f64; 4],
}

fn level(value: f64) -> [f64; 4] {
    [value, 0.0, 0.0, 0.0]
}

impl Interpolant {
    pub(crate) fn new(samples: &Samples, interpolation: Interpolation, beyond: Beyond) -> Self {
        let Samples { mut times, mut values } = samples.clone();
        let typical = verhulst_numerics::mean(values.iter().map(|value| value.abs()));
        let Some((&first, &last)) = samples.times.first().zip(samples.times.last()) else {
            let coefficients = vec![level(values[0])];
            return Self { knots: vec![-FAR, FAR], coefficients, beyond: Beyond::Held, rows: None, typical };
        };
        let rounding =
            END_ROUNDING * first.abs().max(last.abs()).max(last - first).max(f64::MIN_POSITIVE.sqrt());
        if let Beyond::Periodic(period) = beyond
            && first + period > last + rounding
        {
            times.push(first + period);
            values.push(values[0]);
        }
        let mut coefficients = pieces(&times, &values, interpolation, matches!(beyond, Beyond::Periodic(_)));
        let [before, after] = [values[0], values[values.len() - 1]].map(level);
        let (ends, outer): (&[f64], _) = match beyond {
            Beyond::Periodic(_) => (&[], Vec::new()),
            Beyond::Held => (&[-FAR, FAR], vec![before, after]),
            Beyond::Undefined => (
                &[-FAR, first - rounding, last + rounding, FAR],
                vec![level(f64::NAN), before, after, level(f64::NAN)],
            ),
        };
        let half = outer.len() / 2;
        coefficients = [&outer[..half], &coefficients, &outer[half..]].concat();
        let knots = [&ends[..half], &times, &ends[half..]].concat();
        Self { knots, coefficients, beyond, rows: Some((first, last)), typical }
    }

    /// The piece that holds from this time on. A time within rounding of a knot is at it.
    #[inline]
    pub fn piece(&self, time: f64) -> Piece {
        let (offset, k) = self.locate(time);
        Piece {
            start: self.knots[k] + offset,
            end: self.knots[k + 1] + offset,
            coefficients: self.coefficients[k],
        }
    }

    /// The time that whole periods take up, and the number of the piece.
    fn locate(&self, time: f64) -> (f64, usize) {
        let time = time + 4.0 * f64::EPSILON * time.abs();
        let count = self.coefficients.len();
        let mut offset = 0.0;
        if let Beyond::Periodic(period) = self.beyond {
            let cycles = ((time - self.knots[0]) / period).floor();
            offset = period * (cycles + f64::from(self.knots[count] + period * cycles <= time));
        }
        (offset, self.knots[1..count].partition_point(|&knot| knot + offset <= time))
    }

    /// How often one piece gives way to the next between two times.
    pub fn knots_between(&self, start: f64, end: f64) -> f64 {
        let [(before, first), (after, last)] = [start, end].map(|time| self.locate(time));
        let cycles = self.period().map_or(0.0, |period| ((after - before) / period).round());
        (cycles * self.coefficients.len() as f64 + last as f64 - first as f64).max(0.0)
    }

    /// NaN where the table does not reach.
    pub fn value(&self, time: f64) -> f64 {
        let Piece { start, coefficients, .. } = self.piece(time);
        coefficients.iter().rev().fold(0.0, |value, coefficient| value * (time - start) + coefficient)
    }

    /// The times of the first row and the last, if it has no value beyond them.
    pub fn limits(&self) -> Option<(f64, f64)> {
        self.rows.filter(|_| self.beyond == Beyond::Undefined)
    }

    pub fn period(&self) -> Option<f64> {
        if let Beyond::Periodic(period) = self.beyond { Some(period) } else { None }
    }
}

impl Series {
    /// An input that all replicates share has only one.
    #[inline]
    pub fn replicate(&self, number: usize) -> &Interpolant {
        &self.replicates[number.min(self.replicates.len() - 1)]
    }

    pub fn degree(&self) -> usize {
        let pieces = self.replicates.iter().flat_map(|interpolant| &interpolant.coefficients);
        pieces.filter_map(|terms| terms.iter().rposition(|&term| term != 0.0)).max().unwrap_or(0)
    }

    /// Whether each replicate has one value at all times.
    pub fn is_treatment(&self) -> bool {
        self.replicates.iter().all(|interpolant| interpolant.rows.is_none())
    }
}

fn pieces(times: &[f64], values: &[f64], interpolation: Interpolation, is_periodic: bool) -> Vec<[f64; 4]> {
    let widths = Vec::from_iter(times.windows(2).map(|pair| pair[1] - pair[0]));
    let chords =
        Vec::from_iter(values.windows(2).zip(&widths).map(|(pair, width)| (pair[1] - pair[0]) / width));
    let is_cubic = interpolation == Interpolation::Smooth && chords.len() > 1;
    let slopes = if is_cubic { monotone_slopes(&widths, &chords, is_periodic) } else { Vec::new() };
    let piece = |k: usize| match interpolation {
        Interpolation::Steps => level(values[k]),
        _ if !is_cubic => [values[k], chords[k], 0.0, 0.0],
        _ => {
            let excess = (slopes[k] + slopes[k + 1] - 2.0 * chords[k]) / widths[k];
            [values[k], slopes[k], (chords[k] - slopes[k]) / widths[k] - excess, excess / widths[k]]
        }
    };
    (0..chords.len()).map(piece).collect()
}

fn monotone_slopes(widths: &[f64], chords: &[f64], is_periodic: bool) -> Vec<f64> {
    let between = |left: usize, right: usize| {
        let (a, b) = (2.0 * widths[right] + widths[left], widths[right] + 2.0 * widths[left]);
        let agree =
            chords[left].signum() == chords[right].signum() && chords[left] != 0.0 && chords[right] != 0.0;
        if agree { (a + b) / (a / chords[left] + b / chords[right]) } else { 0.0 }
    };
    // The parabola through three rows, kept from overshooting.
    let at_end = |near: usize, far: usize| {
        let slope = chords[near] + widths[near] * (chords[near] - chords[far]) / (widths[near] + widths[far]);
        slope.clamp(3.0 * chords[near].min(0.0), 3.0 * chords[near].max(0.0))
    };
    let last = chords.len() - 1;
    let ends = if is_periodic { [between(last, 0); 2] } else { [at_end(0, 1), at_end(last, last - 1)] };
    [ends[0]].into_iter().chain((0..last).map(|k| between(k, k + 1))).chain([ends[1]]).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn through(times: &[f64], values: &[f64], interpolation: Interpolation, beyond: Beyond) -> Interpolant {
        Interpolant::new(&Samples { times: times.into(), values: values.into() }, interpolation, beyond)
    }

    #[test]
    fn a_row_holds_from_its_own_time() {
        let steps =
            through(&[0.1, 0.1 + 0.2, 0.5], &[1.0, 2.0, 3.0], Interpolation::Steps, Beyond::Undefined);
        assert_eq!([0.1, 0.29, 0.3, 0.5].map(|time| steps.value(time)), [1.0, 1.0, 2.0, 3.0]);
        assert!(steps.value(0.09).is_nan() && steps.value(0.51).is_nan());
    }

    #[test]
    fn every_piece_of_a_cycle_ends_after_it_is_entered() {
        let cycle = through(&[0.1, 0.2, 0.3], &[1.0, 2.0, 4.0], Interpolation::Linear, Beyond::Periodic(0.3));
        let mut time = -30.0;
        for _ in 0..30_000 {
            let end = cycle.piece(time).end;
            assert!((end - time - 0.1).abs() < 1e-11, "from {time} to {end}");
            time = end;
        }
        assert!((cycle.value(3.35) - 2.5).abs() < 1e-12);
    }

    #[test]
    fn a_smooth_input_has_the_slopes_of_fritsch_and_butland() {
        // The chords 1 and 1/2 over widths 1 and 2 give 9/(5/1 + 4/(1/2)) at t = 1, and the first end has 7/6.
        let cubic =
            through(&[0.0, 1.0, 3.0, 4.0], &[0.0, 1.0, 2.0, 0.0], Interpolation::Smooth, Beyond::Held);
        let slopes = [0.0, 1.0, 3.0].map(|time| cubic.piece(time).coefficients[1]);
        assert!(slopes.iter().zip([7.0 / 6.0, 9.0 / 13.0, 0.0]).all(|(a, b)| (a - b).abs() < 1e-15));
        assert!((cubic.value(2.0) - (1.5 + 9.0 / 13.0 / 4.0)).abs() < 1e-15);
    }
}
