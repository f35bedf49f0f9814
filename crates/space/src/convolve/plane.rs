//! Convolution on the plane, for a kernel that is not a product of two.
//!
//! Values that do not clear the FFT's round-off are summed directly while that is affordable. Otherwise those that
//! cannot be told from round-off are set to 0, so that they seed nothing.

use std::sync::Arc;

use verhulst_linalg::Complex;
use verhulst_linalg::fourier::{ComplexToReal, Fft, Planner, RealToComplex, complex_pair};
use verhulst_model::Grid;

use super::sums::{dot, norm};
use super::{CLEARANCE, ROUND_OFF, fast_length};
use crate::kernel::Weights;

/// Products that one convolution may spend on direct sums.
const DIRECT_BUDGET: usize = 30_000_000;
/// Below this many times the round-off, a value may be nothing else.
const DISCERNIBLE: f64 = 8.0;

pub(crate) struct Plane {
    axes: [Grid; 2],
    /// Reversed, as for a line.
    taps: Weights,
    lengths: [usize; 2],
    rows: (Arc<dyn RealToComplex<f64>>, Arc<dyn ComplexToReal<f64>>),
    columns: [Arc<dyn Fft<f64>>; 2],
    kernel: Vec<Complex>,
    /// Column by column.
    spectrum: Vec<Complex>,
    pub cut_off: f64,
}

impl Plane {
    pub fn new(mut weights: Weights, axes: &[Grid]) -> Self {
        let (axes, half) = ([axes[0].clone(), axes[1].clone()], weights.half);
        let lengths =
            [0, 1].map(|k| if axes[k].cyclic { axes[k].count } else { fast_length(axes[k].count + half[k]) });
        let mut wrapped = vec![0.0; lengths[0] * lengths[1]];
        for (place, weight) in weights.values.iter().enumerate() {
            let cell = [place % (2 * half[0] + 1), place / (2 * half[0] + 1)];
            let [i, j] = [0, 1].map(|k| (cell[k] + lengths[k] - half[k]) % lengths[k]);
            wrapped[j * lengths[0] + i] += weight / (lengths[0] * lengths[1]) as f64;
        }
        weights.values.reverse();
        let mut real = Planner::default();
        let mut plane = Self {
            rows: (real.forward(lengths[0]), real.inverse(lengths[0])),
            columns: complex_pair(lengths[1]),
            spectrum: vec![Complex::ZERO; (lengths[0] / 2 + 1) * lengths[1]],
            kernel: Vec::new(),
            taps: weights,
            cut_off: 0.0,
            axes,
            lengths,
        };
        plane.forward(&wrapped, lengths[0]);
        plane.kernel = plane.spectrum.clone();
        plane
    }

    fn forward(&mut self, values: &[f64], width: usize) {
        let plan = &self.rows.0;
        let (mut signal, mut row, mut scratch) =
            (plan.make_input_vec(), plan.make_output_vec(), plan.make_scratch_vec());
        self.spectrum.fill(Complex::ZERO);
        for (j, values) in values.chunks(width).enumerate() {
            signal[..width].copy_from_slice(values);
            signal[width..].fill(0.0);
            plan.process_with_scratch(&mut signal, &mut row, &mut scratch)
                .expect("the plan made these buffers");
            self.spectrum[j..]
                .iter_mut()
                .step_by(self.lengths[1])
                .zip(&row)
                .for_each(|(to, from)| *to = *from);
        }
        self.columns[0].process(&mut self.spectrum);
    }

    fn backward(&mut self, values: &mut [f64]) {
        self.columns[1].process(&mut self.spectrum);
        let (plan, width) = (&self.rows.1, self.axes[0].count);
        let (mut row, mut signal, mut scratch) =
            (plan.make_input_vec(), plan.make_output_vec(), plan.make_scratch_vec());
        for (j, values) in values.chunks_mut(width).enumerate() {
            row.iter_mut()
                .zip(self.spectrum[j..].iter().step_by(self.lengths[1]))
                .for_each(|(to, from)| *to = *from);
            // Its one complaint is of round-off in imaginary parts that should be 0, which it then ignores.
            let _ = plan.process_with_scratch(&mut row, &mut signal, &mut scratch);
            values.copy_from_slice(&signal[..width]);
        }
    }

    pub fn apply(&mut self, values: &mut [f64]) {
        let largest = values.iter().fold(0.0, |largest: f64, value| largest.max(value.abs()));
        if largest == 0.0 {
            return;
        }
        let input: Vec<f64> = values.iter().map(|value| value / largest).collect();
        self.forward(&input, self.axes[0].count);
        self.spectrum.iter_mut().zip(&self.kernel).for_each(|(value, factor)| *value *= factor);
        self.backward(values);

        let round_off = ROUND_OFF * norm(&input) * norm(&self.taps.values);
        let is_doubtful = |value: f64| value.abs() < CLEARANCE * round_off;
        let doubtful = values.iter().filter(|&&value| is_doubtful(value)).count();
        if doubtful * self.taps.values.len() > DIRECT_BUDGET {
            for value in values.iter_mut().filter(|value| value.abs() < DISCERNIBLE * round_off) {
                (*value, self.cut_off) = (0.0, self.cut_off.max(DISCERNIBLE * round_off));
            }
        } else if doubtful > 0 {
            let padded = self.padded(&input);
            let (width, taps) = (self.axes[0].count, 2 * self.taps.half[0] + 1);
            for (point, value) in values.iter_mut().enumerate().filter(|(_, value)| is_doubtful(**value)) {
                let rows =
                    padded.chunks(width + taps - 1).skip(point / width).zip(self.taps.values.chunks(taps));
                *value = rows.map(|(row, weights)| dot(&row[point % width..][..taps], weights)).sum();
            }
        }
        values.iter_mut().for_each(|value| *value *= largest);
    }

    /// With a margin of the kernel's reach, empty or wrapped round.
    fn padded(&self, values: &[f64]) -> Vec<f64> {
        let sources = |axis: usize| {
            let (count, half) = (self.axes[axis].count as i64, self.taps.half[axis] as i64);
            let is_ring = self.axes[axis].cyclic;
            (-half..count + half)
                .map(move |k| (is_ring || (0..count).contains(&k)).then(|| k.rem_euclid(count) as usize))
        };
        let value = |i: Option<usize>, j: Option<usize>| {
            i.zip(j).map_or(0.0, |(i, j)| values[j * self.axes[0].count + i])
        };
        sources(1).flat_map(|j| sources(0).map(move |i| value(i, j))).collect()
    }
}
