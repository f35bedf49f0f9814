//! A fat tail cannot be tilted level. Instead the kernel is cut into bands over which it changes little, and each is
//! applied to stretches of about its own length. A stretch's round-off is then small beside what it truly contributes.

use std::ops::Range;

use verhulst_linalg::Complex;

use super::super::sums::{dot, slide};
use super::super::{CLEARANCE, ROUND_OFF, fast_length};
use super::{Line, TRANSFORM_COST, Transform};

/// The greatest ratio of two weights in one band.
const BAND_RATIO: f64 = 100.0;
/// A kernel that falls by less than this does well enough in one piece.
const WHOLE_RATIO: f64 = 1e8;

pub(super) struct Band {
    taps: Range<usize>,
    /// The transform's length, the spectrum and the norm. None for a band that is short enough to sum directly.
    transformed: Option<(usize, Vec<Complex>, f64)>,
}

fn largest(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |largest, value| largest.max(value.abs()))
}

pub(super) fn split(taps: &[f64], transform: &mut Transform) -> Vec<Band> {
    let (top, mut bands, mut start) = (largest(taps), Vec::new(), 0);
    if taps.iter().all(|tap| tap * WHOLE_RATIO >= top) {
        return bands;
    }
    while start < taps.len() {
        let (mut least, mut most) = (f64::MAX, 0.0f64);
        let fits = |tap: &&f64| {
            (least, most) = (least.min(**tap), most.max(**tap));
            most <= BAND_RATIO * least
        };
        let length = taps[start..].iter().take_while(fits).count().max(TRANSFORM_COST);
        let own = start..taps.len().min(start + length);
        let scale = largest(&taps[own.clone()]);
        let transformed = (own.len() > TRANSFORM_COST && scale > 0.0).then(|| {
            let length = fast_length(2 * own.len());
            transform.signal = taps[own.clone()].iter().rev().map(|tap| tap / scale).collect();
            let norm = transform.forward(length) * scale;
            (length, transform.spectrum.iter().map(|value| value * (scale / length as f64)).collect(), norm)
        });
        start = own.end;
        bands.extend((scale > 0.0).then_some(Band { taps: own, transformed }));
    }
    bands
}

impl Line {
    pub(super) fn sum_bands(&mut self, output: &mut [f64]) {
        let (mut round_off, mut part) = (vec![0.0; self.points], vec![0.0; self.points]);
        for Band { taps, transformed } in &self.bands {
            let Some((length, kernel, kernel_norm)) = transformed else {
                slide(&self.taps[taps.clone()], &self.padded[taps.start..], &mut part);
                output.iter_mut().zip(&part).for_each(|(sum, part)| *sum += part);
                continue;
            };
            let (transform, stretch) = (&mut self.transform, length - taps.len() + 1);
            for (number, (output, round_off)) in
                output.chunks_mut(stretch).zip(round_off.chunks_mut(stretch)).enumerate()
            {
                let input = &self.padded[number * stretch + taps.start..][..output.len() + taps.len() - 1];
                let scale = largest(input);
                if scale == 0.0 {
                    continue;
                }
                transform.signal.clear();
                transform.signal.extend(input.iter().map(|value| value / scale));
                let error = ROUND_OFF * transform.forward(*length) * kernel_norm * scale;
                transform.spectrum.iter_mut().zip(kernel).for_each(|(value, factor)| *value *= factor);
                let error = if transform.backward(*length) { error } else { f64::INFINITY };
                output
                    .iter_mut()
                    .zip(&transform.signal[taps.len() - 1..])
                    .for_each(|(sum, part)| *sum += part * scale);
                round_off.iter_mut().for_each(|sum| *sum += error);
            }
        }
        for (i, value) in
            output.iter_mut().enumerate().filter(|(i, value)| value.abs() < CLEARANCE * round_off[*i])
        {
            *value = dot(&self.taps, &self.padded[i..i + self.taps.len()]);
        }
    }
}
