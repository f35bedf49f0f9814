//! The series through time, their mean cycle, and the calm phases.

use std::ops::Range;

use verhulst_figure::{Axis, Figure, Layer, Panel};
use verhulst_numerics::extent;

use super::Rhythm;
use super::laminar::LaminarPhases;
use super::pattern::Pattern;
use super::phase::phases;

const MOST_SERIES: usize = 6;
/// Of a regular run, and of one that is not.
const CYCLES_DRAWN: f64 = 5.0;
const SWINGS_DRAWN: f64 = 40.0;
const PHASES_DRAWN: usize = 12;
const PHASE_BINS: f64 = 100.0;
const LENGTH_BINS: usize = 20;

impl Rhythm {
    /// Prey, predator and reference, and of a model the other series too.
    fn drawn(&self) -> Vec<usize> {
        let roles = [Some(self.roles.predator), Some(self.roles.against), self.roles.prey];
        let shows_others = !self.record.is_observed() || self.names.len() <= 4;
        (0..self.names.len())
            .filter(|&k| roles.contains(&Some(k)) || shows_others && k <= MOST_SERIES - 3)
            .collect()
    }

    fn intermittency(&self) -> Option<&LaminarPhases> {
        self.reading.calm.as_ref().filter(|_| self.reading.pattern == Pattern::Intermittent)
    }

    fn window(&self) -> Range<usize> {
        let reading = &self.reading;
        let count = self.record.len();
        let last = |length: f64| count.saturating_sub((length / self.record.step) as usize + 1)..count;
        match (self.intermittency(), reading.period) {
            _ if self.record.is_observed() && count < 2000 => 0..count,
            (Some(calm), _) => calm.phases[calm.phases.len().saturating_sub(PHASES_DRAWN)].0..count,
            (_, Some(period)) if reading.pattern == Pattern::Irregular => last(SWINGS_DRAWN * period),
            (_, Some(period)) if reading.pattern != Pattern::Unsettled => last(CYCLES_DRAWN * period),
            _ => 0..count,
        }
    }

    /// The same in both panels, which then share a legend.
    fn label(&self, k: usize) -> String {
        match self.reading.series[k].lead.filter(|_| k != self.roles.against) {
            Some(lead) => format!("{}, lead {lead:.2}", self.names[k]),
            None => self.names[k].clone(),
        }
    }

    fn time_series(&self, drawn: &[usize]) -> Panel {
        let of = |k: usize| self.reading.series[k].variation;
        let (least, most) = extent(drawn.iter().map(|&k| of(k).mean));
        let is_relative = drawn.iter().all(|&k| of(k).min >= 0.0 && of(k).mean > 0.0) && most > 8.0 * least;
        let window = self.window();
        let times: Vec<f64> = window.clone().map(|k| self.record.time(k)).collect();
        let values = |&k: &usize| {
            let unit = if is_relative { of(k).mean } else { 1.0 };
            self.record.series[k][window.clone()].iter().map(move |value| value / unit)
        };
        let is_dense = self.reading.calm.is_some() || self.reading.pattern == Pattern::Irregular;
        let width = if is_dense { 0.9 } else { 1.6 };
        let curve =
            |(colour, k)| Layer::line(&times, values(k)).label(self.label(*k)).colour(colour).width(width);
        let mut panel = Panel::new(
            &self.time_name,
            Axis::new(if is_relative { "value over its mean" } else { "value" }).amount(false),
        );
        if let Some(calm) = self.intermittency() {
            let (low, high) = extent(drawn.iter().flat_map(values));
            for &(start, end) in calm.phases.iter().filter(|phase| phase.0 >= window.start) {
                let ends = [start, end - 1].map(|k| self.record.time(k));
                panel.push(Layer::band(ends, [low; 2], [high; 2]).grey().label("calm"));
            }
        }
        panel.layers(drawn.iter().enumerate().map(curve))
    }

    /// Each series against its place in the pacemaker's cycle.
    fn mean_cycle(&self, drawn: &[usize]) -> Option<Panel> {
        let pacemaker = self.reading.pacemaker?;
        let lag = self.reading.swing? / self.record.step;
        let bins = lag.round().min(PHASE_BINS).min(self.record.len() as f64 / 8.0).max(4.0) as usize;
        let phases = phases(&self.record.series[pacemaker], lag);
        let curve = |(colour, &k): (usize, &usize)| {
            let of = self.reading.series[k].variation;
            let mut sums = vec![(0.0, 0.0); bins];
            for (phase, value) in phases.iter().zip(&self.record.series[k]).filter(|at| at.1.is_finite()) {
                let sum = &mut sums[(phase * bins as f64).round() as usize % bins];
                *sum = (sum.0 + (value - of.mean) / of.sd, sum.1 + 1.0);
            }
            let filled = || (0..=2 * bins).filter(|bin| sums[bin % bins].1 > 0.0);
            let means = filled().map(|bin| sums[bin % bins].0 / sums[bin % bins].1);
            Layer::line(filled().map(|bin| bin as f64 / bins as f64), means)
                .label(self.label(k))
                .colour(colour)
        };
        let swinging = drawn.iter().enumerate().filter(|(_, k)| self.reading.series[**k].lead.is_some());
        let panel = Panel::new(format!("cycles of {}", self.names[pacemaker]), "standard score");
        Some(panel.title("The mean cycle, twice").layers(swinging.map(curve)))
            .filter(|panel| !panel.layers.is_empty())
    }

    pub(super) fn picture(&self) -> Figure {
        if let Some(cycle) = self.heteroclinic() {
            return Figure::new(&self.title).panel(cycle.panel()).caption(self.in_words());
        }
        let drawn = self.drawn();
        let second = self.intermittency().map(histogram).or_else(|| self.mean_cycle(&drawn));
        Figure::new(&self.title)
            .panel(self.time_series(&drawn))
            .panels(second)
            .columns(1)
            .caption(self.in_words())
    }
}

fn histogram(calm: &LaminarPhases) -> Panel {
    let of = calm.variation();
    let width = of.range() / (LENGTH_BINS - 1) as f64;
    let mut counts = [0.0; LENGTH_BINS];
    calm.lengths.iter().for_each(|length| counts[((length - of.min) / width).round() as usize] += 1.0);
    let middles = (0..LENGTH_BINS).map(|bin| of.min + bin as f64 * width);
    Panel::new("length of a calm phase", Axis::new("phases").integer())
        .layer(Layer::bars(middles, counts).grey())
}
