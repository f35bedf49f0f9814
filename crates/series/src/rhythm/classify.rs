//! Finds the period, leads and pattern of a record: for `rhythm`, and for the sweep measure of that name.
//!
//! Quarter-lag, antiphase and cryptic cycles are meant as in Yoshida et al. (2007). The thresholds are our own.

use super::autocorrelation::{Autocorrelation, without_trend};
use super::laminar::LaminarPhases;
use super::pattern::Pattern;
use super::phase;
use super::record::Record;
use super::red_noise::RedNoise;
use super::roles::Roles;
use super::significance;
use super::trend::{self, Trend};
use super::variation::Variation;

/// A run is regular if, many cycles later, it still correlates with itself this well.
const REGULAR: f64 = 0.995;
/// Observations cycle, or keep a lead, if noise would do as well no more often than this.
const SELDOM: f64 = 0.05;
/// They must also hold this many cycles: two, less the error of so rough a period.
const LEAST_CYCLES: f64 = 1.8;
/// With fewer windows than this, coherence alone says little. It must then be above a half.
const FEW_WINDOWS: f64 = 4.0;
/// Two periods that differ by this part belong to different peaks of the autocorrelation.
const OTHER_PEAK: f64 = 0.15;
/// Observations with no cycle are steady if no coefficient of variation is greater.
const STEADY_CV: f64 = 0.1;
/// Prey are hidden when they vary less than this part of what their predator does.
const HIDDEN: f64 = 0.2;
/// Samples have missed spikes if they miss the standard deviation, or the range, by this part of it.
const MISSED_SD: f64 = 0.05;
const MISSED_RANGE: f64 = 0.3;
/// A repeat is the period unless it takes more swings than this.
const MOST_SWINGS: f64 = 16.0;

#[derive(Clone, Copy, Debug)]
pub struct SeriesStatistics {
    pub trend: Trend,
    pub variation: Variation,
    /// How much earlier it peaks than the reference, as a part of one swing, in [0, 1). None without coherence.
    pub lead: Option<f64>,
    /// From 0 to 1: how well the lead holds from one stretch of the record to the next.
    pub coherence: Option<f64>,
    /// Whether it has spikes too brief for the samples, so that it has no lead.
    pub is_spiky: bool,
    /// Whether it swings, but too loosely with the reference to have a lead.
    pub is_incoherent: bool,
}

#[derive(Clone, Debug)]
pub struct Classification {
    pub pattern: Pattern,
    pub period: Option<f64>,
    /// The length of one main rise and fall. A period can hold several.
    pub swing: Option<f64>,
    pub series: Vec<SeriesStatistics>,
    /// The series from which the period was taken.
    pub pacemaker: Option<usize>,
    /// The pacemaker's correlation with itself: many cycles later in a run, and one cycle later in observations.
    pub regularity: Option<f64>,
    /// How often correlated noise shows as clear a cycle as the observations do.
    pub p_value: Option<f64>,
    /// The prey's lead over the predator.
    pub prey_lead: Option<f64>,
    pub calm: Option<LaminarPhases>,
    /// The pacemaker's last range over its first, if the range moves one way throughout.
    pub growth: Option<f64>,
}

impl Classification {
    /// For a pattern that has no period, whatever the record seemed to show.
    pub fn overrule(&mut self, pattern: Pattern) {
        let bare = |series: &SeriesStatistics| SeriesStatistics::of(Trend::Swinging, series.variation);
        *self = Self::of(pattern, self.series.iter().map(bare).collect());
    }

    fn of(pattern: Pattern, series: Vec<SeriesStatistics>) -> Self {
        Self {
            pattern,
            period: None,
            swing: None,
            series,
            pacemaker: None,
            regularity: None,
            p_value: None,
            prey_lead: None,
            calm: None,
            growth: None,
        }
    }
}

impl SeriesStatistics {
    fn of(trend: Trend, variation: Variation) -> Self {
        Self { trend, variation, lead: None, coherence: None, is_spiky: false, is_incoherent: false }
    }
}

impl Record {
    /// All that needs no period.
    fn describe(&self, series: usize) -> SeriesStatistics {
        let values = &self.series[series];
        let trend = match Trend::of(values, self.is_observed()) {
            // A logarithm that falls for ever is a population that dies out.
            Trend::Drifting if self.is_automaton() && values.last() < values.first() => Trend::Fading,
            trend => trend,
        };
        let sampled = Variation::of(values);
        let is_missed = |exact: &&Variation| {
            (sampled.sd / exact.sd - 1.0).abs() > MISSED_SD
                || sampled.range() < (1.0 - MISSED_RANGE) * exact.range()
        };
        let exact = self.integrated.get(series).filter(|_| trend == Trend::Swinging).filter(is_missed);
        let variation = *exact.unwrap_or(&sampled);
        SeriesStatistics { is_spiky: exact.is_some(), ..SeriesStatistics::of(trend, variation) }
    }

    pub fn classify(&self, roles: &Roles) -> Classification {
        let series = (0..self.series.len()).map(|series| self.describe(series)).collect();
        let mut reading = Classification::of(Pattern::Unsettled, series);
        let drifts = |k: usize| reading.series[k].trend == Trend::Drifting && !roles.counters.contains(&k);
        match self.pacemaker(roles, &reading) {
            Some((pacemaker, correlation)) => {
                self.classify_swings(roles, pacemaker, &correlation, &mut reading)
            }
            None if !(0..self.series.len()).any(drifts) => {
                reading.pattern = Pattern::Steady;
            }
            None => {}
        }
        reading
    }

    /// The red noise that fits each of prey and predator, or else the pacemaker.
    fn noises(&self, roles: &Roles, pacemaker: usize, reading: &Classification) -> Vec<RedNoise<'_>> {
        let mut tested: Vec<usize> = [roles.predator].into_iter().chain(roles.prey).collect();
        tested.retain(|&series| series != pacemaker && reading.series[series].trend == Trend::Swinging);
        let tested = [pacemaker].into_iter().chain(tested);
        tested.filter_map(|series| self.observed.get(series)).map(RedNoise::fitted_to).collect()
    }

    /// The predator if it swings, or else the first series that does. Of observations, the clearer of the pair.
    fn pacemaker(&self, roles: &Roles, reading: &Classification) -> Option<(usize, Autocorrelation)> {
        let swings = |series: &usize| reading.series[*series].trend == Trend::Swinging;
        let correlate =
            |series: usize| (series, Autocorrelation::of(&self.series[series], self.is_observed()));
        let pair = [roles.predator].into_iter().chain(roles.prey).filter(swings);
        let pair = pair.filter(|&series| !reading.series[series].is_spiky);
        let pair = pair.take(if self.is_observed() { 2 } else { 1 }).map(correlate);
        let clearest = pair.max_by(|(_, a), (_, b)| a.rise().total_cmp(&b.rise()));
        clearest.or_else(|| (0..self.series.len()).find(swings).map(correlate))
    }

    fn classify_swings(
        &self,
        roles: &Roles,
        pacemaker: usize,
        correlation: &Autocorrelation,
        reading: &mut Classification,
    ) {
        let values = &self.series[pacemaker];
        let repeat = self.repeat.map(|time| time / self.step).filter(|&lag| lag >= 1.5);
        reading.pacemaker = Some(pacemaker);
        reading.calm = LaminarPhases::of(values, correlation, self.step, self.is_automaton());
        let noises = self.noises(roles, pacemaker, reading);
        // A few outbreaks can hide the cycle that the logarithms show.
        let tested = noises.first().map(|noise| noise.observed.on_grid(&noise.values));
        let tested = tested.and_then(|values| Autocorrelation::of(&values, true).swing());
        let agrees = |swing: &f64| tested.is_none_or(|tested| (swing / tested - 1.0).abs() < OTHER_PEAK);
        let found = correlation.swing().filter(agrees).or(tested).or(repeat);
        let swing = found.map(|swing| repeat.map_or(swing, |lag| lag / (lag / swing).round().max(1.0)));

        let is_regular = match swing {
            None => false,
            Some(swing) if self.is_observed() => {
                let p_value = significance::p_value(&noises);
                reading.regularity = Some(correlation.near(swing));
                reading.p_value = Some(p_value);
                p_value <= SELDOM
            }
            Some(swing) => {
                reading.regularity = Some(correlation.late(swing));
                reading.growth = trend::growth(values, repeat.unwrap_or(swing));
                repeat.is_some() || reading.regularity >= Some(REGULAR)
            }
        };
        let is_intermittent =
            reading.calm.as_ref().is_some_and(|calm| calm.is_uneven(repeat.map(|lag| lag * self.step)));
        let is_quiet = reading.series.iter().all(|one| one.variation.cv().is_some_and(|cv| cv <= STEADY_CV));
        if self.is_observed() && !is_regular && !is_intermittent && is_quiet {
            reading.pattern = Pattern::Steady;
            return;
        }
        let Some(swing) = swing else {
            reading.pattern = if is_intermittent { Pattern::Intermittent } else { Pattern::Unsettled };
            return;
        };

        let period = repeat.filter(|lag| lag / swing < MOST_SWINGS + 0.5 || reading.calm.is_some());
        let period = period.unwrap_or(swing);
        reading.period = Some(period * self.step);
        reading.swing = Some(swing * self.step);
        self.compare(roles, swing, is_regular.then_some(repeat.unwrap_or(swing)), reading);
        let is_changing = reading.growth.is_some_and(|growth| growth.ln().abs() > 0.1);
        let is_short = !self.is_observed() && (self.len() as f64) < 4.0 * swing;
        let is_one_wave = self.is_observed() && is_regular && (self.len() as f64) < LEAST_CYCLES * swing;
        reading.pattern = match () {
            // Spikes that are dying away leave calm phases of uneven length too.
            _ if is_intermittent && !is_changing => Pattern::Intermittent,
            _ if repeat.is_none() && (is_changing || is_short && !is_regular) => Pattern::Unsettled,
            _ if is_one_wave => Pattern::Unsettled,
            _ if !is_regular => Pattern::Irregular,
            _ => self.relation(roles, reading),
        };
    }

    /// Finds the leads. A regular record's variation is taken again, over a whole number of its cycles.
    fn compare(&self, roles: &Roles, swing: f64, cycle: Option<f64>, reading: &mut Classification) {
        let length = self.len() as f64;
        let whole = cycle.map_or(0.0, |cycle| ((length / cycle).floor() * cycle).round()) as usize;
        let windows = phase::Windows::new(self.len(), swing);
        let mut harmonics = Vec::new();
        for (values, series) in self.series.iter().zip(&mut reading.series) {
            let has_phase = series.trend == Trend::Swinging && !series.is_spiky;
            let level = (has_phase && self.is_observed()).then(|| without_trend(values));
            harmonics.push(has_phase.then(|| windows.harmonics(level.as_ref().unwrap_or(values))));
            if whole > 0 && !series.is_spiky {
                series.variation = Variation::of(&values[self.len() - whole.min(self.len())..]);
            }
        }
        // Too short a record to show that a lead holds must at least show each series following the cycle.
        let pacemaker = reading.pacemaker.unwrap_or(roles.against);
        let follows = |series: usize| {
            let leader = &self.series[pacemaker];
            let chance =
                |observed| significance::chance_of_following(&RedNoise::fitted_to(observed), leader, swing);
            series == pacemaker || self.observed.get(series).is_none_or(|observed| chance(observed) <= SELDOM)
        };
        let lead = |one: usize, other: usize| {
            let (lead, coherence) = phase::lead(harmonics[one].as_ref()?, harmonics[other].as_ref()?)?;
            let holds = match windows.worth() < FEW_WINDOWS {
                true => coherence > 0.5 && follows(one) && follows(other),
                false => windows.chance_of(coherence) <= SELDOM,
            };
            Some(((holds || one == other).then_some(lead), coherence))
        };
        for (number, series) in reading.series.iter_mut().enumerate() {
            let (lead, coherence) = lead(number, roles.against).unzip();
            series.lead = lead.flatten();
            series.coherence = coherence.filter(|_| windows.count() >= 3);
            series.is_incoherent = lead == Some(None);
        }
        reading.prey_lead = roles.prey.and_then(|prey| lead(prey, roles.predator)?.0);
    }

    /// How prey and predator stand to each other in a regular cycle.
    fn relation(&self, roles: &Roles, reading: &Classification) -> Pattern {
        let predator_swings = reading.series[roles.predator].trend == Trend::Swinging;
        let Some(prey) = roles.prey.filter(|_| predator_swings) else { return Pattern::Periodic };
        let by_phase = match reading.prey_lead.map(|lead| lead.min(1.0 - lead)) {
            None => Pattern::Periodic,
            Some(..0.0625) => Pattern::InPhase,
            Some(..0.375) => Pattern::QuarterLag,
            Some(_) => Pattern::Antiphase,
        };
        // The spread of a logarithm stands for the relative spread of the population.
        let spread = |series: usize| match reading.series[series].variation {
            variation if self.is_automaton() => Some(variation.sd),
            variation => variation.cv(),
        };
        let is_far_below =
            |other: usize| spread(prey).zip(spread(other)).is_some_and(|(own, other)| own < HIDDEN * other);
        // Prey that vary little but lead by a quarter are ordinary, unless the calm total hides parts that swing.
        let is_ordinary = by_phase == Pattern::QuarterLag
            && reading.series[prey].coherence.is_none_or(|coherence| coherence > 0.5)
            && !roles.parts.iter().any(|&part| is_far_below(part));
        let SeriesStatistics { variation, trend, .. } = reading.series[prey];
        let is_there = variation.mean != 0.0 && trend != Trend::Fading || !roles.parts.is_empty();
        if is_there && is_far_below(roles.predator) && !is_ordinary { Pattern::Cryptic } else { by_phase }
    }
}
