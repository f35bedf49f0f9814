//! Forward iteration (Mangel and Clark 1988): under the best choices, P(t+1, y) = Σ P(t, x)·p(y | x) over the states x.
//!
//! From one start that is one sequence if all is certain, and otherwise a distribution. The model declares no transition
//! probabilities: p(y | x) is the weight that the equation gives the value of y. What the weights lack of 1 is death.

use std::collections::{BTreeMap, HashMap};

use verhulst_study::{Error, Integration, Result};
use verhulst_words::{counted, in_full, short};

use crate::bellman::Bellman;
use crate::inspect::{Decision, Inspector};
use crate::solve::{MOST_CELLS, notes, tables};

/// Stages that are followed when the horizon is endless.
const USUAL_STAGES: f64 = 50.0;
/// Probabilities that differ by less than this are equal: well above the round-off of their sums, and below any real risk.
pub(crate) const ROUNDING: f64 = 1e-9;

/// A row for each state that can be reached at each stage.
#[derive(Default)]
pub(crate) struct ForwardPass {
    /// Row by row: `t`, the states, `value`, the choices, the outs, `ties`, `probability` and `survival`.
    pub values: Vec<f64>,
    /// By stage. NaN if the weights are not chances.
    pub survival: Vec<f64>,
    pub is_random: bool,
    pub initial: Decision,
    pub is_stuck: bool,
    pub failure: Option<Error>,
    ties: usize,
    /// The least and the greatest sum of a state's weights.
    totals: Option<(f64, f64)>,
}

struct Propagator<'a> {
    bellman: &'a Bellman<'a>,
    /// By stage: the values of the one after.
    tables: Vec<Vec<f64>>,
    stages: usize,
    discount: f64,
}

impl Propagator<'_> {
    /// None if `has_survival` and the weights turn out not to be chances.
    fn pass(&self, start: &[f64], has_survival: bool) -> Option<ForwardPass> {
        let bellman = self.bellman;
        let mut pass = ForwardPass::default();
        let [mut equation, mut last, mut outs] =
            [&[bellman.value][..], &[bellman.terminal], &bellman.outputs]
                .map(|roots| Inspector::new(bellman, roots));
        let mut known = HashMap::new();
        let mut present = vec![(start.to_vec(), 1.0)];
        for stage in 0..=self.stages {
            let time = bellman.model.start_time() + stage as f64;
            let next = &self.tables[stage.min(self.tables.len() - 1)];
            let is_final = bellman.end == Some(time);
            let first_cell = pass.values.len();
            let mut arrivals = Vec::new();
            let mut alive = 0.0;
            for &(ref state, chance) in &present {
                let inspector = if is_final { &mut last } else { &mut equation };
                let mut decide = || inspector.decide(time, state, next);
                let key = state.iter().map(|value| value.to_bits());
                let decision = match bellman.end {
                    None => known.entry(Vec::from_iter(key)).or_insert_with(decide).clone(),
                    Some(_) => decide(),
                };
                if decision.value.is_nan() {
                    return Some(pass.failed(first_cell, inspector.fault()));
                }
                // At the end, the dead are those who would have been dead a stage before.
                let goes_on = if is_final && stage > 0 {
                    equation.decide(time - 1.0, state, &self.tables[stage - 1]).goes_on()
                } else {
                    is_final || decision.goes_on()
                };
                alive += if goes_on { chance } else { 0.0 };
                let ties = decision.tie.as_ref().map_or(0, |(_, values)| values.len() - 1);
                pass.values
                    .extend([time].iter().chain(state).chain([&decision.value]).chain(&decision.choices));
                pass.values.extend(outs.evaluate(time, state, &decision.choices, next));
                pass.values.extend([ties as f64, chance, f64::NAN]);
                pass.ties += usize::from(ties > 0);
                pass.is_stuck |= decision.value.is_infinite();

                let Decision { successors, is_linear, .. } = &decision;
                if stage < self.stages && !successors.is_empty() {
                    let total: f64 = successors.iter().map(|(_, weight)| weight / self.discount).sum();
                    let are_shares = *is_linear && total > 0.0 && successors.iter().all(|next| next.1 >= 0.0);
                    if has_survival && !(are_shares && total <= 1.0 + ROUNDING) {
                        return None;
                    }
                    if !are_shares && successors.len() > 1 {
                        let message = format!(
                            "at t = {time}, {}, the equation is not an average over the next states, so it gives them no probabilities",
                            bellman.lattice.describe(state)
                        );
                        let help =
                            "`verhulst policy` without --from still gives the best choice in every state";
                        return Some(pass.failed(first_cell, Error::math(message).help(help)));
                    }
                    let (least, most) = pass.totals.unwrap_or((total, total));
                    pass.totals = Some((least.min(total), most.max(total)));
                    let whole = if has_survival { 1.0 } else { total };
                    for (state, weight) in successors {
                        let share = if are_shares { weight / self.discount / whole } else { 1.0 };
                        arrivals.push((state.clone(), chance * share));
                    }
                }
                if stage == 0 {
                    pass.initial = decision;
                }
            }
            let alive = if has_survival { alive } else { f64::NAN };
            let width = (pass.values.len() - first_cell) / present.len();
            pass.values[first_cell..].chunks_mut(width).for_each(|row| row[width - 1] = alive);
            pass.survival.push(alive);
            pass.is_random |= arrivals.len() > 1;
            present = self.settle(arrivals);
            if present.is_empty() {
                break;
            }
            if pass.values.len() as f64 > MOST_CELLS {
                let message = format!("by t = {time} the distribution has more than {MOST_CELLS:e} numbers");
                pass.failure = Some(Error::math(message).help("follow fewer stages, with --follow"));
                break;
            }
        }
        Some(pass)
    }

    /// A certain state stays exactly where it is. Several are shared among the grid points around them.
    fn settle(&self, arrivals: Vec<(Vec<f64>, f64)>) -> Vec<(Vec<f64>, f64)> {
        let lattice = &self.bellman.lattice;
        let mut shared = BTreeMap::new();
        for (state, chance) in &arrivals {
            let corners = lattice.corners(state).unwrap_or_default();
            if arrivals.len() == 1 && corners.len() > 1 {
                return arrivals;
            }
            for (index, weight) in corners {
                *shared.entry(index).or_insert(0.0) += chance * weight;
            }
        }
        shared.retain(|_, chance| *chance > 0.0 || arrivals.len() == 1);
        shared.into_iter().map(|(index, chance)| (lattice.state(index).collect(), chance)).collect()
    }
}

impl ForwardPass {
    fn failed(mut self, length: usize, failure: Error) -> Self {
        self.values.truncate(length);
        Self { failure: Some(failure), ..self }
    }

    /// Follows the best choices for so many stages. It comes with its notes, of which the first is the summary.
    pub fn new(
        bellman: &Bellman,
        limits: &Integration,
        start: &[f64],
        follow: Option<f64>,
        discount: Option<f64>,
    ) -> Result<(Self, Vec<String>)> {
        let first = bellman.model.start_time();
        let size = bellman.lattice.size;
        if let Some(discount) = discount.filter(|discount| !(*discount > 0.0 && *discount <= 1.0)) {
            return Err(Error::input(format!(
                "--discount is a factor above 0 and at most 1, not {}",
                in_full(discount)
            )));
        }
        let stages = match bellman.end {
            Some(end) => follow.unwrap_or(f64::INFINITY).min(end - first),
            None => follow.unwrap_or(USUAL_STAGES),
        };
        if stages * bellman.end.map_or(10, |_| size.max(10)) as f64 > MOST_CELLS {
            return Err(Error::input(format!("{stages} stages of {size} states are too many to follow"))
                .help("follow fewer, with `policy --from STATE --follow N`"));
        }
        let (tables, convergence) = tables(bellman, limits, first + stages)?;
        let propagator =
            Propagator { bellman, tables, stages: stages as usize, discount: discount.unwrap_or(1.0) };
        let pass = propagator.pass(start, true).or_else(|| propagator.pass(start, false)).unwrap_or_default();
        if let Some(failure) = pass.failure.clone().filter(|_| pass.values.is_empty()) {
            return Err(failure);
        }
        let survival = pass.survival[pass.survival.len() - 1];

        let initial = pass.initial.describe(bellman);
        let mut summary = format!("From {} the value is {initial}", bellman.lattice.describe(start));
        let reached = first + pass.survival.len() as f64 - 1.0;
        let (least, most) = pass.totals.unwrap_or((1.0, 1.0));
        let is_constant = most - least < ROUNDING && most < 1.0 - ROUNDING;
        if reached < first + stages && pass.failure.is_none() {
            summary += &format!(" Nothing goes on after t = {reached}.");
        } else if survival < 1.0 - ROUNDING && (discount.is_some() || !is_constant) {
            summary += &format!(" Survival to t = {reached} is {}.", short(survival));
        }
        let mut own = vec![summary];
        if survival.is_nan() {
            own.push("the equation does not weigh the next states by chances alone, so there is no survival, and any probabilities are relative".into());
        } else if discount.is_none() && is_constant {
            own.push(format!(
                "every stage weighs the future by {}, which is counted as survival. If it is a discount, say so with `policy --from STATE --discount {0}`",
                short(most)
            ));
        } else if discount.is_none() && least < 1.0 - ROUNDING {
            own.push(
                "survival is the weight that the equation gives the future, so it includes any discount"
                    .into(),
            );
        }
        if pass.ties > 0 {
            let rows = counted(pass.ties, "row");
            own.push(format!("the best choice is tied in {rows}, where the first of equals is followed"));
        }
        Ok((pass, [own, notes(bellman, convergence)].concat()))
    }
}

#[cfg(test)]
mod tests {
    use verhulst_model::Model;

    use super::*;

    /// Each day brings food with the chance 0.3, and death with 0.1. So after n days the survivors' meals are binomial.
    #[test]
    fn the_distribution_is_binomial_and_survival_geometric() {
        let text = "time 0..4\nstate x in 0..5\nfinal F(x) = x\n\
                    F(t, x) = 0.9*(0.3*F(t+1, min(x + 1, 5)) + 0.7*F(t+1, x))";
        let model = Model::parse(text).unwrap();
        let bellman = Bellman::new(&model, &[], None).unwrap();
        let (pass, _) = ForwardPass::new(&bellman, &Integration::default(), &[0.0], None, None).unwrap();
        assert!((0..=4).all(|n| (pass.survival[n] - 0.9f64.powi(n as i32)).abs() < 1e-14));
        let last = &pass.values[pass.values.len() - 5 * 6..];
        for (row, chance) in last.chunks(6).zip([0.2401, 0.4116, 0.2646, 0.0756, 0.0081]) {
            assert!((row[4] - 0.6561 * chance).abs() < 1e-14, "{row:?}");
        }
    }
}
