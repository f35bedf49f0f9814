//! The two states that are drawn, what the others are taken to be, and the window.

use verhulst_numerics::{Random, max_norm};
use verhulst_study::{Error, Result, parse_number, split_names};

use crate::laws::{self, Law};
use crate::linear_algebra::times;
use crate::state_space::StateSpace;
use crate::text::cut;
use crate::tolerance::{COUNT_SLACK, ROUNDING};

/// Of one curve.
pub const MOST_POINTS: usize = 30_000;
/// Of the window's width. It cannot be seen, and keeps the grid off the axes, where a change may be zero or
/// undefined.
const INSET: f64 = 1e-9;
/// In widths of the window. On a log axis, whatever is further below it, or zero, counts as this far below.
const LOG_FLOOR: f64 = 0.6;

pub struct PhasePlane<'a> {
    pub space: &'a StateSpace,
    /// Both the same, for a model of one state.
    pub axes: [usize; 2],
    pub window: [(f64, f64); 2],
    pub is_log: [bool; 2],
    /// Those that fix a state which is not drawn.
    laws: Vec<Law>,
    /// The state that is fixed by the sum of all, if that is not conserved but does stay at its first value.
    pub lasting_total: Option<usize>,
}

impl<'a> PhasePlane<'a> {
    pub fn new(space: &'a StateSpace, axes: Option<&str>) -> Result<Self> {
        let moving: Vec<usize> = space.variables().collect();
        let named = axes.map(|axes| space.states_named(axes, "--axes", true)).transpose()?;
        let axes = match (named.as_deref(), &moving[..]) {
            (None, &[only]) => [only; 2],
            (Some(&[x]), &[only]) if x == only => [only; 2],
            // A lag is the earlier value, so it goes across.
            (None, &[x, y, ..]) if y >= space.shown().len() => [y, x],
            (None, &[x, y, ..]) => [x, y],
            (Some(&[x, y]), _) if x != y => [x, y],
            _ => {
                let example = cut(moving.iter().take(2).map(|&k| space.names[k].clone()).collect(), ",");
                return Err(Error::input("--axes takes two different states, or the only one")
                    .help(format!("write --axes {example}")));
            }
        };
        let hidden: Vec<bool> = (0..space.size()).map(|k| !axes.contains(&k)).collect();
        let mut laws = laws::arranged(&space.laws, &hidden, &space.scale);
        laws.retain(|law| hidden[law.pivot]);
        let lasting_total =
            hidden.iter().position(|&is_hidden| is_hidden).filter(|_| keeps_first_total(space));
        laws.extend(lasting_total.map(|pivot| Law {
            pivot,
            weights: vec![1.0; space.size()],
            is_counter: false,
        }));
        Ok(Self { space, axes, window: [(0.0, 1.0); 2], is_log: [false; 2], laws, lasting_total })
    }

    /// With each axis logarithmic if asked. One state has one scale.
    pub fn with_logs(self, is_log: [bool; 2]) -> Self {
        Self { is_log: if self.is_line() { [is_log.contains(&true); 2] } else { is_log }, ..self }
    }

    pub fn is_line(&self) -> bool {
        self.axes[0] == self.axes[1]
    }

    /// The states that are neither drawn nor fixed by a total. With any of them, the plane is only a slice.
    pub fn held(&self) -> Vec<usize> {
        let free = laws::independent(&self.laws, self.space.size());
        free.into_iter().filter(|k| !self.axes.contains(k)).collect()
    }

    pub fn state(&self, place: [f64; 2]) -> Vec<f64> {
        let mut state = self.space.first().to_vec();
        state[self.axes[1]] = place[1];
        state[self.axes[0]] = place[0];
        self.keep_totals(&mut state, &[]);
        state
    }

    fn keep_totals(&self, state: &mut [f64], given: &[usize]) {
        for law in self.laws.iter().filter(|law| !given.contains(&law.pivot)) {
            let gap = law.excess(state, self.space.first());
            let value = state[law.pivot] - gap;
            state[law.pivot] = if value.abs() < ROUNDING * gap.abs() { 0.0 } else { value };
        }
    }

    /// Whether the totals can be met here without a hidden state leaving its range.
    pub fn is_possible(&self, state: &[f64]) -> bool {
        self.laws.iter().all(|law| self.space.is_in_range(law.pivot, state[law.pivot]))
    }

    pub fn place(&self, state: &[f64]) -> [f64; 2] {
        self.axes.map(|k| state[k])
    }

    /// The velocity or the step at each place.
    pub fn changes(&self, places: &[[f64; 2]]) -> Vec<[f64; 2]> {
        let rule = &self.space.rule;
        let states: Vec<_> = places.iter().map(|&place| self.state(place)).collect();
        let change = |(state, value): (&Vec<f64>, Vec<f64>)| {
            if self.is_possible(state) { self.place(&rule.change(state, &value)) } else { [f64::NAN; 2] }
        };
        states.iter().zip(rule.values(&states, &self.space.inputs)).map(change).collect()
    }

    /// How far across the window a value is: 0 at its low end and 1 at its high end.
    fn share(&self, axis: usize, value: f64) -> f64 {
        let (low, high) = self.window[axis];
        match self.is_log[axis] {
            true => ((value.max(0.0).ln() - low.ln()) / (high.ln() - low.ln())).max(-LOG_FLOOR),
            false => (value - low) / (high - low),
        }
    }

    /// The value that is this far across the window.
    pub fn at(&self, axis: usize, share: f64) -> f64 {
        along(self.window[axis], self.is_log[axis], share)
    }

    /// The change in a state that would cross the window, at the pace that the axis has at `value`.
    pub fn width(&self, axis: usize, value: f64) -> f64 {
        let (low, high) = self.window[axis];
        if self.is_log[axis] { value.max(low) * (high.ln() - low.ln()) } else { high - low }
    }

    /// Evenly spaced across the window, and just inside its ends.
    pub fn ticks(&self, axis: usize, count: usize) -> Vec<f64> {
        (0..count).map(|k| self.at(axis, (k as f64 / (count - 1) as f64).clamp(INSET, 1.0 - INSET))).collect()
    }

    /// In widths of the window.
    pub fn distance(&self, a: [f64; 2], b: [f64; 2]) -> f64 {
        max_norm([0, 1].map(|k| match self.is_log[k] {
            true => self.share(k, a[k]) - self.share(k, b[k]),
            false => (a[k] - b[k]) / self.width(k, a[k]),
        }))
    }

    /// Whether a place is within so many widths of the window.
    pub fn is_near(&self, place: [f64; 2], widths: f64) -> bool {
        max_norm([0, 1].map(|k| self.share(k, place[k]) - 0.5)) <= 0.5 + widths
    }

    /// Reads `x=1,y=2`. A state's lags follow it, unless they are given or drawn.
    pub fn start(&self, text: &str) -> Result<Vec<f64>> {
        let space = self.space;
        let mut given = Vec::new();
        let mut state = space.first().to_vec();
        for part in split_names(text) {
            let bad = |why: String| {
                Error::input(format!("cannot read --start {text}: {why}"))
                    .help(format!("write it as in --start {}=1", space.names[self.axes[0]]))
            };
            let (name, value) = part.split_once('=').ok_or_else(|| bad(format!("`{part}` has no `=`")))?;
            let k = space.state_named(name, "--start", true)?;
            state[k] = parse_number(value).map_err(bad)?;
            given.push(k);
        }
        for (lag, &owner) in space.owners.iter().enumerate() {
            if given.contains(&owner) && !given.contains(&lag) {
                state[lag] = state[owner];
            }
        }
        self.keep_totals(&mut state, &given);
        Ok(state)
    }
}

/// Whether the sum of three states stays as it starts, however it is shared out, as when births balance deaths there.
fn keeps_first_total(space: &StateSpace) -> bool {
    let total: f64 = space.first().iter().sum();
    let mut random = Random::new(11);
    let mut stays = |_| {
        let shares: Vec<f64> = (0..space.size()).map(|_| random.unit()).collect();
        let state = times(total / shares.iter().sum::<f64>(), &shares);
        let (value, terms) = space.rule.rounded(&state, &space.inputs);
        let change: f64 = space.rule.change(&state, &value).iter().sum();
        change.abs() < 100.0 * ROUNDING * terms.iter().sum::<f64>()
    };
    let is_plain = space.laws.is_empty() && !space.is_seasonal() && !space.rule.has_conditions();
    is_plain && space.size() == 3 && space.shown().len() == 3 && total > 0.0 && (0..12).all(&mut stays)
}

/// The value that is this share of the way along an axis.
pub fn along((low, high): (f64, f64), is_log: bool, share: f64) -> f64 {
    if is_log { (low.ln() + share * (high.ln() - low.ln())).exp() } else { low + share * (high - low) }
}

/// Points of the plane, in order.
pub type Curve = Vec<[f64; 2]>;

/// The gap and the count of samples over the span: about `count` in a flow, and every step in a map.
pub fn sampling(space: &StateSpace, count: usize) -> (f64, usize) {
    let steps = space.span.length() / space.rule.step(&space.inputs).1;
    let most = if space.is_seasonal() { 2000 } else { MOST_POINTS };
    match space.is_flow() {
        true => (steps / count as f64, count),
        false => (1.0, ((steps + COUNT_SLACK) as usize).clamp(1, most)),
    }
}
