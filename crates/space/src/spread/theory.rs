//! What linear theory predicts for one front, in the habitat that it crosses.

use verhulst_model::Grid;
use verhulst_study::Result;

use super::habitat::Habitat;
use super::linear::{Linear, Wave};
use super::patch::{self, Patch, critical_patch};

/// Places at which a habitat that varies is looked at.
const SAMPLES: usize = 200;

#[derive(Clone, Debug)]
pub(super) struct Theory {
    /// The factor by which a rare population grows in a generation, in the best habitat.
    pub growth: f64,
    /// In the best habitat.
    pub wave: Option<Wave>,
    /// If the habitat varies, the front in the worst.
    pub worst: Option<Option<Wave>>,
    pub has_allee_effect: bool,
    pub patch: Option<Patch>,
    pub is_planar: bool,
    /// The widest kernel's median distance.
    pub width: f64,
    /// The generations averaged over, and whether they are one whole cycle.
    pub seasons: (usize, bool),
    pub has_residents: bool,
}

pub(super) struct Theorist<'a> {
    habitat: Habitat<'a>,
    axes: &'a [Grid],
    wants_patch: bool,
    /// The stages of one species share their answer, and both directions share their patch.
    known: Vec<(Linear, Vec<usize>, f64, Theory)>,
}

impl<'a> Theorist<'a> {
    pub fn new(habitat: Habitat<'a>, axes: &'a [Grid], wants_patch: bool) -> Self {
        Self { habitat, axes, wants_patch, known: Vec::new() }
    }

    /// Points between the release and the point reached, or anywhere. Irrational steps miss no periodic pattern.
    fn samples(&self, (release, reached): (usize, Option<f64>), turn: usize) -> Vec<usize> {
        let (grid, rows) = (&self.axes[0], self.axes.get(1).map_or(1, |grid| grid.count));
        let (from, to) = match reached {
            Some(reached) => (((release + turn) % grid.count) as f64, reached),
            None => (0.0, (grid.count - 1) as f64),
        };
        let sample = |k: usize| {
            let [along, up] =
                [0.754_877_666_246_693, 0.569_840_290_998_053].map(|step: f64| (k as f64 * step).fract());
            let column = ((from + along * (to - from)).round() as usize + grid.count - turn) % grid.count;
            (up * rows as f64) as usize * grid.count + column
        };
        [release].into_iter().chain((1..SAMPLES).filter(|_| self.habitat.reads_place).map(sample)).collect()
    }

    /// None if this slot is no invader: it appears by itself ahead of the front.
    pub fn predict(
        &mut self,
        slot: usize,
        sign: f64,
        ahead: &[f64],
        path: (usize, Option<f64>),
        turn: usize,
    ) -> Result<Option<Theory>> {
        let mut kinds: Vec<Linear> = Vec::new();
        for point in self.samples(path, turn) {
            let linear = self.habitat.linearise(point, ahead)?;
            if linear.invaders[slot] && !kinds.iter().any(|known| known.is_like(&linear)) {
                kinds.push(linear);
            }
        }
        // Growth with and without a tilt, so that a habitat which changes only the dispersal counts too.
        let rate = |linear: Linear| {
            let (slots, tilt) = (linear.sources(slot), 0.1 * sign / linear.width().max(f64::MIN_POSITIVE));
            ([0.0, tilt].map(|s| linear.tilted_growth(&slots, s)), linear)
        };
        let mut rated: Vec<([f64; 2], Linear)> = kinds.into_iter().map(rate).collect();
        rated.sort_by(|a, b| a.0[0].total_cmp(&b.0[0]).then(a.0[1].total_cmp(&b.0[1])));
        let Some((rates, best)) = rated.pop() else { return Ok(None) };
        let worst = rated.first().filter(|(worst, _)| (0..2).any(|k| (worst[k] - rates[k]).abs() > 1e-6));
        let worst = worst.map(|(_, linear)| linear.wave(slot, sign));

        let slots = best.sources(slot);
        let mut alike = self.known.iter().filter(|(linear, own, ..)| *own == slots && linear.is_like(&best));
        if let Some((.., theory)) = alike.clone().find(|known| known.2 == sign) {
            return Ok(Some(Theory { worst, ..theory.clone() }));
        }
        let (growth, is_planar) = (rates[0].exp(), self.axes.len() == 2);
        let wave = growth.is_finite().then(|| best.wave(slot, sign)).flatten();
        let has_patch = self.wants_patch && wave.is_some() && slots.len() <= patch::MOST_SLOTS;
        let patch = alike
            .next()
            .map_or_else(|| has_patch.then(|| critical_patch(&best, slot, is_planar)), |known| known.3.patch);
        // A population below its threshold never shows how it would do in a crowd.
        let densest = if wave.is_some() { 1.0 } else { 1e3 };
        let theory = Theory {
            has_allee_effect: growth.is_finite() && self.habitat.gains_from_crowding(&best, &slots, densest),
            width: best.width(),
            seasons: (best.seasons.len(), best.is_cycle),
            has_residents: best.seasons[0].residents.iter().any(|&value| value != 0.0),
            growth,
            wave,
            worst,
            patch,
            is_planar,
        };
        self.known.push((best, slots, sign, theory.clone()));
        Ok(Some(theory))
    }
}
