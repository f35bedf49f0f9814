//! The decision rules: the value and the best choice in every state, at each stage that is kept.

use verhulst_model::Grid;
use verhulst_numerics::extent;
use verhulst_study::{Integration, Result};
use verhulst_words::{comma_list, counted, short};

use crate::bellman::Bellman;
use crate::inspect::{Decision, Inspector};
use crate::lattice::Lattice;
use crate::operator::{NO_CHOICE, VARIES};
use crate::solve::{StageResult, notes, solve};
use crate::value_iteration::Accuracy;

pub(crate) struct StageRule {
    pub time: f64,
    pub values: Vec<f64>,
    /// For each state, the numbers of its choices and then the count of best decisions.
    picks: Vec<i32>,
    pub outputs: Vec<f64>,
}

/// Values of one choice that do equally well.
pub(crate) struct Tied {
    pub time: f64,
    pub state: Vec<f64>,
    pub choice: usize,
    pub values: Vec<f64>,
}

#[derive(Default)]
pub(crate) struct RuleTable {
    pub choices: Vec<Grid>,
    /// In order of time.
    pub stages: Vec<StageRule>,
    pub start: Option<Vec<f64>>,
    /// The decision at the start.
    pub initial: Option<Decision>,
    pub end: Option<f64>,
    pub convergence: Option<Accuracy>,
    pub first_tie: Option<Tied>,
}

impl StageRule {
    fn picks(&self, index: usize) -> &[i32] {
        let width = self.picks.len() / self.values.len();
        &self.picks[index * width..][..width]
    }

    /// NaN if that choice is not made.
    pub fn chosen(&self, index: usize, number: usize, grid: &Grid) -> f64 {
        usize::try_from(self.picks(index)[number]).map_or(f64::NAN, |pick| grid.point(pick))
    }

    pub fn decision(&self, index: usize, choices: &[Grid]) -> impl Iterator<Item = f64> {
        choices.iter().enumerate().map(move |(number, grid)| self.chosen(index, number, grid))
    }

    /// How many other decisions are as good.
    pub fn ties(&self, index: usize) -> i32 {
        self.picks(index).last().map_or(0, |best| (best - 1).max(0))
    }
}

impl RuleTable {
    /// Keeps the stages that are `wanted`, or all if none is.
    pub fn new(
        bellman: &Bellman,
        limits: &Integration,
        start: Option<Vec<f64>>,
        wanted: &[f64],
    ) -> Result<Self> {
        let Bellman { model, lattice, end, .. } = bellman;
        let mut rules = Self { choices: model.choices().to_vec(), start, end: *end, ..Self::default() };
        let mut outs = Inspector::new(bellman, &bellman.outputs);
        let keep = |StageResult { time, values, next, picks }: StageResult| {
            let decide =
                |state: &[f64]| Inspector::new(bellman, &[bellman.root(time)]).decide(time, state, next);
            if time == model.start_time() {
                rules.initial = rules.start.as_deref().map(decide);
            }
            if picks.is_empty() {
                return;
            }
            let values = values[..lattice.size].to_vec();
            let mut rule = StageRule { time, values, picks: picks.to_vec(), outputs: Vec::new() };
            if let Some(index) = (0..lattice.size).find(|&index| rule.ties(index) > 0) {
                let state = Vec::from_iter(lattice.state(index));
                let tie = decide(&state).tie.map(|(choice, values)| Tied { time, state, choice, values });
                rules.first_tie = tie.or(rules.first_tie.take());
            }
            for index in (0..lattice.size).take_while(|_| !bellman.outputs.is_empty()) {
                let state = Vec::from_iter(lattice.state(index));
                let chosen = Vec::from_iter(rule.decision(index, &rules.choices));
                rule.outputs.extend(outs.evaluate(time, &state, &chosen, next));
            }
            rules.stages.push(rule);
        };
        rules.convergence = solve(bellman, limits, |time| wanted.is_empty() || wanted.contains(&time), keep)?;
        rules.stages.reverse();
        Ok(rules)
    }

    /// Each as its stage and the index of its state.
    fn rows(&self) -> impl Iterator<Item = (&StageRule, usize)> {
        self.stages.iter().flat_map(|rule| (0..rule.values.len()).map(move |index| (rule, index)))
    }

    pub fn tied_rows(&self) -> usize {
        self.rows().filter(|&(rule, index)| rule.ties(index) > 0).count()
    }

    /// The first is the summary.
    pub fn notes(&self, bellman: &Bellman) -> Vec<String> {
        let lattice = &bellman.lattice;
        let first = &self.stages[0];
        let (least, most) = extent(first.values.iter().copied());
        let when = self.end.map_or("With an endless horizon".to_owned(), |end| {
            format!("At t = {}, with the end at t = {end},", first.time)
        });
        let states = counted(lattice.size, "state");
        let mut summary =
            format!("{when} the value runs from {} to {} over {states}.", short(least), short(most));
        if let Some((start, initial)) = self.start.as_ref().zip(self.initial.as_ref()) {
            summary +=
                &format!(" From the start, {}, it is {}", lattice.describe(start), initial.describe(bellman));
        }
        let mut notes = [vec![summary], notes(bellman, self.convergence)].concat();
        if let Some(Tied { time, state, choice, values }) = &self.first_tie {
            notes.push(format!(
                "the best choice is tied in {}, where the first of equals is given and `ties` counts the others: \
                 at t = {time}, {}, for one, {} = {} do equally well",
                counted(self.tied_rows(), "row"),
                lattice.describe(state),
                self.choices[*choice].name,
                comma_list(values.iter().copied().map(short))
            ));
        }
        for (number, Grid { name, .. }) in self.choices.iter().enumerate() {
            if self.rows().any(|(rule, index)| rule.picks(index)[number] == VARIES) {
                notes.push(format!("{name} is chosen after a random event, and its cell is empty where it differs with that; make the event a state to see it"));
            }
        }
        notes
    }

    pub fn warning(&self, lattice: &Lattice) -> Option<String> {
        let mut infinite = self.rows().filter(|&(rule, index)| rule.values[index].is_infinite());
        let (rule, index) = infinite.next()?;
        let rows = counted(1 + infinite.count(), "row");
        let state = lattice.describe(&Vec::from_iter(lattice.state(index)));
        let cause = match rule.picks(index)[..self.choices.len()].iter().all(|&pick| pick == NO_CHOICE) {
            true => "no choice is allowed there, or each has an infinitely bad outcome",
            false => "a reward is infinite, or has overflowed",
        };
        Some(format!("the value is infinite in {rows}, first at t = {}, {state}: {cause}", rule.time))
    }
}
