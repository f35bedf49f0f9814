//! A rule together with what is learnt of its states before any analysis: their region, sizes and laws.
//!
//! Every tolerance and starting guess is relative to these sizes, which is why units change no conclusion.

use verhulst_engine::Batch;
use verhulst_model::{Feature, Model};
use verhulst_numerics::{Random, max_norm};
use verhulst_study::{Error, Result, TimeSpan, Vary, split_names};
use verhulst_words::{listed, short};

use crate::laws::{self, Law};
use crate::linear_algebra::{all_finite, support};
use crate::rule::{EvolutionRule, Jet, start_runs};
use crate::tolerance::NEGLIGIBLE;

const RUN_SAMPLES: usize = 64;
/// Shares of the span. Short runs with these gaps catch a transient on each of many faster time scales.
const EARLY_GAPS: [f64; 3] = [1e-4, 1e-8, 1e-12];
/// Two sizes far below the least that is tried, 1e-30. Terms that agree at both have a limit at zero.
const VANISHING_SIZES: [f64; 2] = [1e-40, 1e-50];
/// How far past a bound, relative to it, rounding may leave a state that lies on it.
const BOUND_SLACK: f64 = 1e-12;
/// Below this share of its typical size a state is compared absolutely, so that a trace of it agrees with zero.
const DISTANCE_FLOOR: f64 = 1e-5;
/// Ranks the absent states by their typical sizes, and is too small to reorder those that are present.
const TIE_BREAK: f64 = 1e-30;

pub struct StateSpace {
    pub rule: EvolutionRule,
    /// Of all states, lags included.
    pub names: Vec<String>,
    /// The model's own values of the inputs.
    pub inputs: Vec<f64>,
    pub span: TimeSpan,
    /// The closed range of each state.
    pub region: Vec<(f64, f64)>,
    /// Whether that range is declared, rather than assumed.
    pub is_declared: Vec<bool>,
    /// A typical size of each state, above zero.
    pub scale: Vec<f64>,
    /// The size below which an orbit's changes count for less. It is `scale` unless an analysis knows better.
    pub floor: Vec<f64>,
    pub laws: Vec<Law>,
    /// Whether the equation has Kolmogorov's form x·g, so that once zero the state stays zero.
    pub is_kolmogorov: Vec<bool>,
    /// Whether the state is never pushed below zero.
    pub keeps_sign: Vec<bool>,
    /// Whether a map ever leaves any of it. A season may end by emptying a state.
    pub is_produced: Vec<bool>,
    /// The state to which each belongs: itself, unless it is a lag.
    pub owners: Vec<usize>,
    /// Samples of the model's own run.
    pub trajectory: Vec<Vec<f64>>,
}

impl StateSpace {
    /// What is `varied` is the rule's inputs, and the laws must hold over its whole range.
    pub fn new(model: &Model, varied: &[Vary]) -> Result<Self> {
        let rule = EvolutionRule::new(model, &varied.iter().map(|vary| vary.quantity).collect::<Vec<_>>())?;
        let n = rule.size();
        let inputs = rule.system.input_values();
        let span = TimeSpan::of(model, None)?;
        let initial = rule.initial(&inputs).value;
        let lags = model.lags().iter().enumerate().flat_map(|(state, &lags)| vec![state; lags]);
        let owners: Vec<usize> = (0..rule.system.shown).chain(lags).collect();
        let bounds: Vec<_> = owners.iter().map(|&state| model.bounds(model.states()[state])).collect();
        let is_signed = model.has(Feature::Exact)
            || initial.iter().zip(&bounds).any(|(&x, own)| x < 0.0 && own.is_none());
        let assumed = (if is_signed { f64::NEG_INFINITY } else { 0.0 }, f64::INFINITY);
        let gap = if rule.is_flow() { span.length() / RUN_SAMPLES as f64 } else { 1.0 };
        let mut space = Self {
            names: rule.system.states.iter().map(|state| state.name.clone()).collect(),
            region: bounds.iter().map(|own| own.map_or(assumed, |own| (own.low, own.high))).collect(),
            is_declared: bounds.iter().map(Option::is_some).collect(),
            trajectory: rule.trajectories(&[initial], &inputs, gap, RUN_SAMPLES).swap_remove(0),
            scale: Vec::new(),
            floor: Vec::new(),
            laws: Vec::new(),
            is_kolmogorov: Vec::new(),
            keeps_sign: Vec::new(),
            is_produced: Vec::new(),
            owners,
            rule,
            inputs,
            span,
        };
        space.measure();
        // One that the model's own run takes below zero, with no harm to the run, is no population.
        for k in 0..n {
            if !space.is_declared[k] && space.trajectory.len() > RUN_SAMPLES && space.goes_negative(k) {
                space.region[k].0 = f64::NEG_INFINITY;
            }
        }
        let mut random = Random::new(1);
        let is_seasonal = space.is_seasonal();
        let sample = |k: usize| {
            let state = space.scatter(&mut random, if is_seasonal { 0.7 } else { [1.0, 3.0, 9.0][k % 3] });
            let inputs =
                varied.iter().map(Vary::extent).map(|(low, high)| low + (high - low) * random.unit());
            (state, inputs.collect())
        };
        let samples: Vec<_> = (0..2 * n + if is_seasonal { 4 } else { 36 }).map(sample).collect();
        space.laws = laws::find(&space.rule, &samples, &space.scale);
        (space.is_kolmogorov, space.keeps_sign) = (0..n).map(|k| space.at_zero(k, &samples)).unzip();
        let states: Vec<_> = samples.into_iter().take(4).map(|sample| sample.0).collect();
        let images = space.rule.at_each(&states, &space.inputs);
        // A value that underflows is not zero.
        let is_produced = |k: usize| {
            space.is_flow()
                || images.iter().any(|image| image.value[k] != 0.0)
                || if is_seasonal {
                    space.rule.carries_over(k)
                } else {
                    space.rule.rounded(&states[0], &space.inputs).0[k] != 0.0
                }
        };
        space.is_produced = (0..n).map(is_produced).collect();
        Ok(space)
    }

    pub fn size(&self) -> usize {
        self.names.len()
    }

    pub fn is_flow(&self) -> bool {
        self.rule.is_flow()
    }

    pub fn is_seasonal(&self) -> bool {
        self.rule.is_seasonal()
    }

    /// The model's own first values.
    pub fn first(&self) -> &[f64] {
        &self.trajectory[0]
    }

    /// The rule at the model's own inputs.
    pub fn at(&self, state: &[f64]) -> Jet {
        self.rule.at(state, &self.inputs)
    }

    /// Begins a run from each of these states, with the model's own inputs and first time.
    pub fn start(&self, batch: &mut Batch<'_>, states: impl IntoIterator<Item: AsRef<[f64]>>) {
        start_runs(batch, states, &self.inputs, self.span.start);
    }

    /// The states that are not counters.
    pub fn variables(&self) -> impl Iterator<Item = usize> {
        (0..self.size()).filter(|&k| !self.is_counter(k))
    }

    /// Whether the model's own run takes this state below zero.
    pub fn goes_negative(&self, k: usize) -> bool {
        self.trajectory.iter().any(|state| state[k] < -NEGLIGIBLE * self.scale[k])
    }

    pub fn is_in_range(&self, k: usize, value: f64) -> bool {
        (self.region[k].0..=self.region[k].1).contains(&value)
    }

    /// The model's own states, without lags.
    pub fn shown(&self) -> &[String] {
        &self.names[..self.rule.system.shown]
    }

    /// The state that an option names.
    pub fn state_named(&self, name: &str, option: &str, allows_lags: bool) -> Result<usize> {
        let names = if allows_lags { &self.names } else { self.shown() };
        let name = name.replace(' ', "");
        names.iter().position(|known| *known == name).ok_or_else(|| {
            Error::input(format!("{option} names `{name}`, which is not a state"))
                .help(format!("the states are {}", listed(names)))
        })
    }

    pub fn states_named(&self, names: &str, option: &str, allows_lags: bool) -> Result<Vec<usize>> {
        split_names(names).into_iter().map(|name| self.state_named(name, option, allows_lags)).collect()
    }

    pub fn is_counter(&self, state: usize) -> bool {
        self.laws.iter().any(|law| law.is_counter && law.pivot == state)
    }

    /// A state is as large as it starts; failing that, as large as it gets; failing that, large enough to matter.
    fn measure(&mut self) {
        // A flow may have done all that it will do long before the first sample of its trajectory.
        let is_needed = self.rule.is_flow() && self.trajectory[0].contains(&0.0);
        let run = |share| {
            self.rule.trajectories(&self.trajectory[..1], &self.inputs, share * self.span.length(), 4)
        };
        let early = if is_needed { EARLY_GAPS.map(run).concat().concat() } else { Vec::new() };
        let seen = |k: usize| match self.trajectory[0][k].abs() {
            0.0 => max_norm(self.trajectory.iter().chain(&early).map(|state| state[k])),
            first => first,
        };
        let mut scale: Vec<f64> = (0..self.size()).map(seen).collect();
        for k in 0..scale.len() {
            if !scale[k].is_normal() {
                scale[k] = self.size_that_matters(k, &scale);
            }
        }
        self.floor = scale.clone();
        self.scale = scale;
    }

    /// The least power of ten at which a state doubles the terms of some equation, its own being taken per head.
    fn size_that_matters(&self, k: usize, others: &[f64]) -> f64 {
        let terms = |size: f64| -> Vec<f64> {
            let mut state = others.to_vec();
            state[k] = size;
            let (_, mut terms) = self.rule.rounded(&state, &self.inputs);
            terms[k] /= size;
            terms
        };
        let [faint, fainter] = VANISHING_SIZES.map(terms);
        let doubles =
            |j: usize, term: f64| faint[j] > 0.0 && faint[j] < 2.0 * fainter[j] && term > 2.0 * faint[j];
        let matters = |&size: &f64| terms(size).into_iter().enumerate().any(|(j, term)| doubles(j, term));
        let width = self.region[k].1 - self.region[k].0;
        let fallback = if width.is_normal() { 0.5 * width } else { 1.0 };
        (-30..=30).map(|power| 10f64.powi(power)).find(matters).unwrap_or(fallback)
    }

    /// Whether the state stays at zero when it is there, and whether at least it does not fall.
    fn at_zero(&self, k: usize, samples: &[(Vec<f64>, Vec<f64>)]) -> (bool, bool) {
        let count = if self.rule.is_seasonal() || self.size() > 20 { 3 } else { 24 };
        let next = samples.iter().take(count).map(|(state, inputs)| {
            let mut state = state.clone();
            state[k] = 0.0;
            match self.rule.is_seasonal() {
                true => self.rule.at(&state, inputs).value[k],
                false => self.rule.rounded(&state, inputs).0[k],
            }
        });
        let next: Vec<f64> = next.filter(|value| !value.is_nan()).collect();
        let stays = !next.is_empty() && next.iter().all(|&value| value == 0.0);
        (stays, !self.goes_negative(k) && next.iter().all(|&value| value >= 0.0))
    }

    /// A random point of the region, within so many powers of ten of the typical sizes.
    pub fn scatter(&self, random: &mut Random, decades: f64) -> Vec<f64> {
        let value = |(&(low, high), scale): (&(f64, f64), &f64)| {
            let size = scale * 10f64.powf(decades * (2.0 * random.unit() - 1.0));
            let guess = if low < 0.0 && random.unit() < 0.5 { -size } else { size };
            match (low.is_finite(), high.is_finite()) {
                (true, true) if random.unit() < 0.6 || !(low < guess && guess < high) => {
                    low + (high - low) * random.unit()
                }
                (true, false) if guess <= low => low + size,
                (false, true) if guess >= high => high - size,
                _ => guess,
            }
        };
        self.region.iter().zip(&self.scale).map(value).collect()
    }

    pub fn contains(&self, state: &[f64]) -> bool {
        let within = |(&x, &(low, high)): (&f64, &(f64, f64))| {
            x >= low - BOUND_SLACK * low.abs() && x <= high + BOUND_SLACK * high.abs()
        };
        all_finite(state) && state.iter().zip(&self.region).all(within)
    }

    /// Lets the states that do go negative do so, unless their ranges are declared: a cycle goes where it must.
    pub fn widen(&mut self) {
        if self.keeps_sign.contains(&false) {
            for k in (0..self.size()).filter(|&k| !self.is_declared[k] && !self.is_kolmogorov[k]) {
                self.region[k].0 = f64::NEG_INFINITY;
            }
        }
    }

    /// The greatest relative difference between two states. What is far below a typical size counts as zero.
    pub fn distance(&self, a: &[f64], b: &[f64]) -> f64 {
        max_norm(
            (0..a.len())
                .map(|k| (a[k] - b[k]) / (a[k].abs().max(b[k].abs()) + DISTANCE_FLOOR * self.scale[k])),
        )
    }

    /// Whether the rule has no finite value here.
    pub fn is_undefined_at(&self, state: &[f64]) -> bool {
        !all_finite(&match self.is_seasonal() {
            true => self.rule.values(&[state.to_vec()], &self.inputs).swap_remove(0),
            false => self.rule.rounded(state, &self.inputs).0,
        })
    }

    /// How far a state is from an equilibrium, relative to that, or to the typical size of what is absent there.
    pub fn gap(&self, state: &[f64], rest: &[f64]) -> f64 {
        max_norm(self.variables().map(|k| (state[k] - rest[k]) / self.unit_at(rest, k)))
    }

    pub fn unit_at(&self, state: &[f64], k: usize) -> f64 {
        if state[k] == 0.0 { self.scale[k] } else { state[k].abs() }
    }

    /// With a trace of each absent state, about this share of its typical size, and in no special proportions.
    pub fn with_traces(&self, state: &[f64], share: f64) -> Vec<f64> {
        let trace = |k: usize| share * self.scale[k] * (1.0 + 0.3 * (k as f64 + 1.0).sin());
        (0..state.len()).map(|k| if state[k] == 0.0 { trace(k) } else { state[k] }).collect()
    }

    /// The laws, with their pivots chosen to suit this state.
    pub fn laws_at(&self, state: &[f64]) -> Vec<Law> {
        let size = |k: usize| state[k].abs() + TIE_BREAK * self.scale[k];
        laws::arranged(&self.laws, &support(state), &(0..state.len()).map(size).collect::<Vec<_>>())
    }

    /// The model's own states, with NaN for a counter, which has no lasting value.
    pub fn visible(&self, state: &[f64]) -> Vec<f64> {
        (0..self.shown().len()).map(|k| if self.is_counter(k) { f64::NAN } else { state[k] + 0.0 }).collect()
    }

    /// How the model was taken.
    pub fn notes(&self) -> Vec<String> {
        let law = |law: &Law| {
            let (sum, total) = law.written(&self.names, &self.trajectory[0]);
            let total = short(total);
            match law.is_counter {
                true => format!("{sum} is left out: it only counts, and nothing depends on it."),
                false => format!(
                    "{sum} is conserved. It is held at its first value, {total}, and stability is judged at that total."
                ),
            }
        };
        let totals = laws::readable(&self.laws);
        let all = totals.iter().chain(self.laws.iter().filter(|law| law.is_counter));
        self.rule.note(&self.inputs).into_iter().chain(all.map(law)).collect()
    }
}

#[cfg(test)]
impl StateSpace {
    pub fn parse(text: &str) -> Self {
        Self::new(&Model::parse(text).unwrap(), &[]).unwrap()
    }
}
