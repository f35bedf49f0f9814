//! Convolution on a line, to a small relative error at every point however steeply the values fall.
//!
//! Multiplying both the input and the kernel by exp(s·x) multiplies their convolution by the same. So a stretch of
//! tail that falls at about the rate s can be tilted level, transformed, and tilted back, and its round-off then falls
//! as fast as it does. The line is halved until each stretch is nearly straight on a logarithmic scale. Whatever still
//! does not clear its round-off is tried again in shorter stretches, and at last summed directly.

mod bands;

use std::collections::HashMap;
use std::ops::Range;

use verhulst_linalg::Complex;
use verhulst_linalg::fourier::Planner;
use verhulst_model::Grid;

use super::sums::{dot, norm, slide};
use super::{CLEARANCE, ROUND_OFF, SMALLEST, fast_length};
use crate::kernel::Weights;
use bands::Band;

/// The products that can be summed directly in the time that a tilted transform takes for each of its points.
const TRANSFORM_COST: usize = 80;
/// How far the logarithm of a stretch may stray from a straight line.
const MOST_BEND: f64 = 12.0;
const PROBES: usize = 5;
/// 2²⁰⁰. Direct sums are taken this many times too large, since products that underflow are very slow.
const LIFT: f64 = f64::from_bits((1023 + 200) << 52);

pub(crate) struct Line {
    points: usize,
    is_ring: bool,
    /// The weights from the longest move to the right to the longest to the left: `out[i] = Σ taps[j]·padded[i + j]`.
    taps: Vec<f64>,
    lifted_taps: Vec<f64>,
    padded: Vec<f64>,
    transform: Transform,
    /// Only for a fat tail that falls a long way.
    bands: Vec<Band>,
}

#[derive(Default)]
struct Transform {
    planner: Planner,
    signal: Vec<f64>,
    spectrum: Vec<Complex>,
    tilted_kernel: Vec<Complex>,
    scratch: Vec<Complex>,
    /// The spectrum and norm of the whole kernel with no tilt, by length.
    level_kernels: HashMap<usize, (Vec<Complex>, f64)>,
}

/// Multiplies `values[k]` by `exp(rate·(k − origin))·scale`.
fn tilt(values: &mut [f64], rate: f64, origin: f64, scale: f64) {
    const RUN: usize = 64;
    if rate == 0.0 {
        return values.iter_mut().for_each(|value| *value *= scale);
    }
    let within: [f64; RUN] = std::array::from_fn(|k| (rate * k as f64).exp());
    for (run, values) in values.chunks_mut(RUN).enumerate() {
        let first = (rate * ((run * RUN) as f64 - origin)).exp();
        values.iter_mut().zip(&within).for_each(|(value, factor)| *value = *value * (first * factor) * scale);
    }
}

impl Transform {
    /// Transforms `signal`, padded to this length, into `spectrum`, and gives its norm.
    fn forward(&mut self, length: usize) -> f64 {
        let (size, plan) = (norm(&self.signal), self.planner.forward(length));
        self.signal.resize(length, 0.0);
        self.spectrum.resize(length / 2 + 1, Complex::ZERO);
        self.scratch.resize(self.scratch.len().max(plan.get_scratch_len()), Complex::ZERO);
        let done = plan.process_with_scratch(&mut self.signal, &mut self.spectrum, &mut self.scratch);
        done.map_or(f64::NAN, |()| size)
    }

    /// Leaves `length` times the inverse of `spectrum` in `signal`.
    fn backward(&mut self, length: usize) -> bool {
        let plan = self.planner.inverse(length);
        self.scratch.resize(self.scratch.len().max(plan.get_scratch_len()), Complex::ZERO);
        plan.process_with_scratch(&mut self.spectrum, &mut self.signal, &mut self.scratch).is_ok()
    }
}

impl Line {
    pub fn new(weights: Weights, grid: &Grid, is_fat: bool) -> Self {
        let taps: Vec<f64> = weights.values.into_iter().rev().collect();
        let padded = vec![0.0; grid.count + taps.len() - 1];
        let mut transform = Transform::default();
        let bands = if is_fat { bands::split(&taps, &mut transform) } else { Vec::new() };
        let lifted_taps = taps.iter().map(|tap| tap * LIFT).collect();
        Self { points: grid.count, is_ring: grid.cyclic, taps, lifted_taps, padded, transform, bands }
    }

    pub fn points(&self) -> usize {
        self.points
    }

    pub fn apply(&mut self, values: &mut [f64]) {
        let (half, points) = (self.taps.len() / 2, self.points);
        self.padded[half..half + points].copy_from_slice(values);
        if self.is_ring {
            self.padded[..half].copy_from_slice(&values[points - half..]);
            self.padded[half + points..].copy_from_slice(&values[..half]);
        }
        values.fill(0.0);
        if !self.bands.is_empty() {
            return self.sum_bands(values);
        }
        let mut pending = Vec::new();
        pending.push(0..points);
        while let Some(stretch) = pending.pop() {
            self.solve(stretch, values, &mut pending);
        }
    }

    /// Fills a stretch of the output, or leaves shorter ones to be done.
    fn solve(&mut self, stretch: Range<usize>, output: &mut [f64], pending: &mut Vec<Range<usize>>) {
        let span = self.taps.len() - 1;
        let window = &self.padded[stretch.start..stretch.end + span];
        let Some(first) = window.iter().position(|&value| value != 0.0) else { return };
        let last = window.iter().rposition(|&value| value != 0.0).unwrap_or(first);
        let input = stretch.start + first..stretch.start + last + 1;
        let stretch = stretch.start.max(input.start.saturating_sub(span))..stretch.end.min(input.end);
        let taps =
            input.start.saturating_sub(stretch.end - 1)..self.taps.len().min(input.end - stretch.start);

        if stretch.len() * taps.len() <= TRANSFORM_COST * (stretch.len() + taps.len()) + 20_000 {
            let (input, output) = (&self.padded[stretch.start + taps.start..], &mut output[stretch]);
            slide(&self.lifted_taps[taps.clone()], input, output);
            output
                .iter_mut()
                .for_each(|value| *value = if value.abs() < SMALLEST * LIFT { 0.0 } else { *value / LIFT });
            if !output.iter().all(|value| value.is_finite()) {
                slide(&self.taps[taps], input, output);
            }
            return;
        }
        let middle = stretch.start + stretch.len() / 2;
        // Short transforms stay in the cache.
        let line =
            (stretch.len() <= (8 * span).max(4096)).then(|| self.straight_line(&stretch, &input)).flatten();
        let Some((rate, level)) = line else {
            return pending.extend([stretch.start..middle, middle..stretch.end]);
        };
        self.transformed(&stretch, input, taps, (rate, level), output);
        let mut next = stretch.start;
        while let Some(gap) = output[next..stretch.end].iter().position(|value| value.is_nan()) {
            // Doubtful points that lie close together are taken together.
            let (start, mut end) = (next + gap, next + gap + 1);
            while let Some(more) =
                output[end..stretch.end.min(end + 32)].iter().rposition(|value| value.is_nan())
            {
                end += more + 1;
            }
            output[start..end].fill(0.0);
            match end - start > stretch.len() / 2 && start < middle && middle < end {
                true => pending.extend([start..middle, middle..end]),
                false => pending.push(start..end),
            }
            next = end;
        }
    }

    /// The rate at which the output falls, and its size in the middle, if a few exact values lie near such a line.
    fn straight_line(&self, stretch: &Range<usize>, input: &Range<usize>) -> Option<(f64, f64)> {
        let logs: [f64; PROBES] = std::array::from_fn(|probe| {
            let i = stretch.start + (stretch.len() - 1) * probe / (PROBES - 1);
            let read = input.start.max(i)..input.end.min(i + self.taps.len());
            let taps = read.start - i..read.end - i;
            let lifted = Some(dot(&self.lifted_taps[taps.clone()], &self.padded[read.clone()]))
                .filter(|sum| sum.is_finite());
            let value = lifted.map_or_else(|| dot(&self.taps[taps], &self.padded[read]), |sum| sum / LIFT);
            value.abs().max(1e-10 * SMALLEST).ln()
        });
        let bend = |fall: f64| {
            let levelled = (0..PROBES).map(|probe| logs[probe] + fall * probe as f64 / (PROBES - 1) as f64);
            levelled.clone().fold(f64::MIN, f64::max) - levelled.fold(f64::MAX, f64::min)
        };
        let fall = [0.0, logs[0] - logs[PROBES - 1]].into_iter().find(|&fall| bend(fall) < MOST_BEND)?;
        Some((fall / (stretch.len() - 1) as f64, logs[PROBES / 2].exp()))
    }

    /// Fills the stretch by FFT, with NaN where the value does not clear the round-off.
    fn transformed(
        &mut self,
        stretch: &Range<usize>,
        input: Range<usize>,
        taps: Range<usize>,
        (rate, level): (f64, f64),
        output: &mut [f64],
    ) {
        let is_level = rate == 0.0 && 2 * taps.len() > self.taps.len();
        let taps = if is_level { 0..self.taps.len() } else { taps };
        // Where the stretch begins in the full convolution. What wraps round must miss the stretch.
        let offset = stretch.start + taps.end - 1 - input.start;
        let least = (offset + stretch.len()).max(input.len() + taps.len() - 1 - offset);
        let length = fast_length(least.max(input.len()).max(taps.len()));
        let (half, centre) = ((self.taps.len() / 2) as f64, (stretch.start + stretch.len() / 2) as f64);

        let transform = &mut self.transform;
        let mut kernel_norm = 0.0;
        if !(is_level && transform.level_kernels.contains_key(&length)) {
            transform.signal.clear();
            transform.signal.extend(self.taps[taps.clone()].iter().rev());
            tilt(&mut transform.signal, rate, (taps.end - 1) as f64 - half, 1.0);
            kernel_norm = transform.forward(length);
            match is_level {
                true => {
                    drop(transform.level_kernels.insert(length, (transform.spectrum.clone(), kernel_norm)))
                }
                false => std::mem::swap(&mut transform.spectrum, &mut transform.tilted_kernel),
            }
        }
        transform.signal.clear();
        transform.signal.extend(&self.padded[input.clone()]);
        tilt(&mut transform.signal, rate, centre + half - input.start as f64, 1.0 / level);
        let input_norm = transform.forward(length);
        let (kernel, kernel_norm) = match transform.level_kernels.get(&length).filter(|_| is_level) {
            Some((spectrum, norm)) => (spectrum, *norm),
            None => (&transform.tilted_kernel, kernel_norm),
        };
        transform.spectrum.iter_mut().zip(kernel).for_each(|(value, factor)| *value *= factor);

        // After an overflow this is infinite or NaN, and nothing clears it.
        let least = CLEARANCE * ROUND_OFF * input_norm * kernel_norm * length as f64;
        let least = if transform.backward(length) && least > 0.0 { least } else { f64::NAN };
        let output = &mut output[stretch.clone()];
        for (value, &found) in output.iter_mut().zip(&transform.signal[offset..]) {
            *value = if found.abs() > least { found / length as f64 } else { f64::NAN };
        }
        tilt(output, -rate, centre - stretch.start as f64, level);
    }
}
