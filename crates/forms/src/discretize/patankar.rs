//! The modified Patankar–Euler scheme (Burchard, Deleersnijder and Meister 2003).
//!
//! Each flux is multiplied by x⁺/x of the state that it drains, both where it leaves and where it arrives:
//! x⁺[i] = x[i] + dt·Σⱼ (p[i,j]·x⁺[j]/x[j] − d[i,j]·x⁺[i]/x[i]). So whatever total the fluxes keep is kept, and the new
//! values solve a linear system with an M-matrix, whose solution is positive. Where fluxes form a loop it is solved by
//! the elimination of Grassmann, Taksar and Heyman (1985), which never subtracts.
//!
//! Unlike the paper, this takes flows that are not conservative: sources, and the gains of a loop that grows, are
//! explicit. Where a flux drains two states of one total, all fluxes share one weight instead.

use std::collections::{BTreeMap, BTreeSet};

use verhulst_algebra::{Fraction, Range, Row, Sign, Var, spend};
use verhulst_model::Model;
use verhulst_words::counted;

use super::elimination::{ByState, ImplicitStep};
use super::positive::update;
use super::rules::{MapRules, STAYS_POSITIVE, step};
use super::terms::{AtZero, Signed, per_capita, signed_terms, termwise_sign};
use super::totals::{Stoichiometry, totals};
use crate::Result;
use crate::reader::{LineReader, split_term, terms};

/// Beyond this many states, the losses in a common weight get names, since every equation reads them all.
const MOST_SPELT_OUT: usize = 8;

/// What one state gains and loses.
#[derive(Clone, Default)]
struct Balance {
    /// For each unit of the state itself.
    loss: Fraction,
    /// Gains, for each unit of the state that they drain.
    transfers: ByState,
    /// Gains that drain nothing.
    source: Fraction,
}

struct Patankar<'a> {
    reader: &'a LineReader<'a>,
    totals: Vec<Fraction>,
    /// Those at the present values, which may be more.
    totals_now: Vec<Fraction>,
}

/// The model must be flat.
pub(super) fn patankar(model: &Model) -> Result<MapRules> {
    let reader = LineReader::with_signs(model)?;
    // By the states in a flux: what it takes from or brings to each state.
    let mut fluxes: BTreeMap<Fraction, Vec<(usize, Signed)>> = BTreeMap::new();
    let mut rates = Vec::new();
    for (state, &element) in model.states().iter().enumerate() {
        let Some(line) = model.definition(element) else { continue };
        rates.push(reader.read(&line.value)?);
        for term in signed_terms(&reader, &opened(&reader, &rates[state]), line.value.span)? {
            let key = split_term(&term.size, &|var| reader.follows_states(var)).0;
            fluxes.entry(key).or_default().push((state, term));
        }
    }
    let stoichiometry = stoichiometry(&reader, &fluxes);
    let [general, now] = [false, true].map(|present_values| totals(&reader, &stoichiometry, present_values));
    let is_complete = now.is_complete;
    let scheme = Patankar { reader: &reader, totals: general.list, totals_now: now.list };
    // For each state: its losses under itself, its gains under the state that they drain, and sources under `None`.
    let mut parts: Vec<BTreeMap<Option<usize>, Vec<Fraction>>> = vec![BTreeMap::new(); rates.len()];
    let mut losses = BTreeSet::new();
    for flux in fluxes.values() {
        let donor = flux.iter().find(|part| part.1.is_loss).map(|part| part.0);
        for (state, Signed { size, is_loss }) in flux {
            let drained = if *is_loss { Some(*state) } else { donor.filter(|donor| donor != state) };
            let rate = drained.map_or_else(
                || size.clone(),
                |drained| {
                    let (rate, at_zero) = per_capita(&reader, size, drained as Var);
                    losses
                        .extend((at_zero != AtZero::Cancels).then(|| (at_zero, reader.name(drained as Var))));
                    rate
                },
            );
            parts[*state].entry(drained).or_default().push(rate);
        }
    }
    let balance = |(state, parts): (usize, BTreeMap<Option<usize>, Vec<Fraction>>)| {
        let mut balance = Balance::default();
        for (drained, rates) in parts {
            *match drained {
                None => &mut balance.source,
                Some(own) if own == state => &mut balance.loss,
                Some(donor) => balance.transfers.entry(donor).or_default(),
            } = rates.into_iter().sum();
        }
        balance
    };
    let balances: Vec<Balance> = parts.into_iter().enumerate().map(balance).collect();
    let mut rules = scheme.solve(balances.clone()).unwrap_or_else(|| scheme.common_weight(&balances));
    rules.note(STAYS_POSITIVE);
    let is_general = scheme.totals.len() >= scheme.totals_now.len();
    let (kept, when) =
        if is_general { (&scheme.totals, "") } else { (&scheme.totals_now, " at the present values") };
    let written =
        || kept.iter().map(|total| reader.write(total).to_string()).collect::<Vec<_>>().join(" and ");
    rules.note(match kept.len() {
        0 if !is_complete => {
            "The search for totals grew too large, so any that the flow has may not be kept.".into()
        }
        count if !is_complete => format!(
            "It keeps {} of the flow{when}. The search for others grew too large.",
            counted(count, "total")
        ),
        0 => "The flow keeps no total.".into(),
        1..=8 if model.states().len() <= 20 => format!("Like the flow it keeps {} exactly{when}.", written()),
        count => format!("It keeps every total that the flow keeps{when}, {count} in all."),
    });
    rules.note("The error is of first order in dt. Stability need not be kept: see `compare`.");
    rules.losses = losses;
    rules.assumptions.splice(0..0, reader.assumptions(&rates));
    Ok(rules)
}

/// The same fluxes, told apart also by how they change with the time.
fn stoichiometry(reader: &LineReader, fluxes: &BTreeMap<Fraction, Vec<(usize, Signed)>>) -> Stoichiometry {
    let mut rows: BTreeMap<Fraction, Row<Fraction>> = BTreeMap::new();
    for (state, Signed { size, is_loss }) in fluxes.values().flatten() {
        let (flux, coefficient) = split_term(size, &|var| reader.moves(var));
        rows.entry(flux).or_default().push((*state, if *is_loss { -coefficient } else { coefficient }));
    }
    rows.into_iter().collect()
}

/// The rate with brackets and `let`s in the states multiplied out, so that equal fluxes look equal.
/// A difference of known sign, such as `1 - exp(-x)`, is one flux and stays whole, unless it cancels, as `N - S` does.
fn opened(reader: &LineReader, rate: &Fraction) -> Fraction {
    let is_one_flux = |var: Var| {
        let is_mixed = |inside| termwise_sign(reader, &terms(&opened(reader, &inside))) == Sign::Unknown;
        reader.sign(&Fraction::var(var)) != Sign::Unknown && reader.inside(var).is_some_and(is_mixed)
    };
    let chosen = |var| reader.follows_states(var) && !is_one_flux(var);
    let open = |term| reader.open_factors(&term, &chosen).map_or(term, |inner| opened(reader, &inner));
    terms(rate).into_iter().map(open).sum()
}

impl Patankar<'_> {
    /// `None` if the result would not keep every total.
    fn solve(&self, mut balances: Vec<Balance>) -> Option<MapRules> {
        let reader = self.reader;
        let mut rules = MapRules::default();
        rules.note("Each flux is scaled by x(t+1)/x of the state x that it drains, and the equations are solved for the new values.");
        let new = |state| reader.new_value(state, Range::positive());
        let mut values = BTreeMap::new();
        for group in components(&balances) {
            let excess = (group.len() > 1).then(|| self.excess(&balances, &group, &mut rules)).flatten();
            // What comes from outside the loop is known by now. A loop that gains more than it loses, as
            // births do, has no positive solution at large steps: its gains are taken at the old values.
            let mut gains = BTreeMap::new();
            for &state in &group {
                let balance = &mut balances[state];
                let is_explicit = |transfer: &(usize, _)| excess.is_none() && group.contains(&transfer.0);
                for (donor, rate) in balance.transfers.clone().into_iter().filter(is_explicit) {
                    balance.transfers.remove(&donor);
                    balance.source = &balance.source + rate * Fraction::var(donor as Var);
                }
                let outside = balance.transfers.iter().filter(|transfer| !group.contains(transfer.0));
                let arriving: Fraction = outside.map(|(&donor, rate)| rate * new(donor)).sum();
                gains.insert(state, arriving + &balance.source);
            }
            let Some((weights, excess)) = excess else {
                for (&state, gain) in &gains {
                    values.insert(state, update(reader, state as Var, gain, &balances[state].loss));
                }
                continue;
            };
            let dt = step(reader);
            let pool =
                |(&i, gain): (&usize, &Fraction)| (i, &weights[&i] * (Fraction::var(i as Var) + &dt * gain));
            let mut links = BTreeMap::new();
            for &i in &group {
                let inside = balances[i].transfers.iter().filter(|transfer| gains.contains_key(transfer.0));
                links.extend(inside.map(|(&j, rate)| ((i, j), &dt * &weights[&i] * rate)));
            }
            let diagonal = excess.iter().map(|(&j, e)| (j, &weights[&j] + &dt * e)).collect();
            let right = gains.iter().map(pool).collect();
            values.extend(
                ImplicitStep { links, diagonal, right, holds_slack: true }.solve(reader, &mut rules)?,
            );
        }
        values.into_iter().for_each(|(state, value)| rules.set_state(reader.model(), state, value));
        let all_kept =
            |totals: &[Fraction], now| totals.iter().all(|total| self.keeps(&balances, total, now));
        (all_kept(&self.totals, false) && all_kept(&self.totals_now, true)).then_some(rules)
    }

    /// Positive weights under which no state of the loop passes on more than it loses, and what is left over.
    fn excess(
        &self,
        balances: &[Balance],
        group: &[usize],
        rules: &mut MapRules,
    ) -> Option<(ByState, ByState)> {
        let reader = self.reader;
        let states: Fraction = group.iter().map(|&state| Fraction::var(state as Var)).sum();
        let candidates =
            [&[states, self.totals.iter().cloned().sum()], &self.totals[..], &self.totals_now].concat();
        let attempt = |total: &Fraction, at_present: bool| {
            let mut all = weights_in(total);
            let weights: ByState =
                group.iter().map(|&i| Some((i, all.remove(&i)?))).collect::<Option<_>>()?;
            let mut excess = ByState::new();
            let mut assumed = Vec::new();
            for &j in group {
                let passed = group.iter().filter_map(|i| Some(&weights[i] * balances[*i].transfers.get(&j)?));
                let left = &weights[&j] * &balances[j].loss - passed.sum::<Fraction>();
                if !reader.sign(&left).is_nonnegative() {
                    reader
                        .at_present_values(&left)
                        .filter(|now| at_present && reader.sign(now).is_nonnegative())?;
                    assumed.push(format!("{} >= 0", reader.write(&left)));
                }
                excess.insert(j, if reader.vanishes(&left) { Fraction::zero() } else { reader.group(left) });
            }
            let is_positive = weights.values().all(|weight| reader.sign(weight) == Sign::Positive);
            is_positive.then_some((weights, excess, assumed))
        };
        let found = |at_present| candidates.iter().find_map(|total| attempt(total, at_present));
        let (weights, excess, assumed) = found(false).or_else(|| found(true))?;
        rules.assumptions.extend(assumed);
        Some((weights.into_iter().map(|(state, weight)| (state, reader.group(weight))).collect(), excess))
    }

    fn keeps(&self, balances: &[Balance], total: &Fraction, at_present: bool) -> bool {
        let weights = weights_in(total);
        let mut changes: BTreeMap<Option<usize>, Vec<Fraction>> = BTreeMap::new();
        for (state, balance) in balances.iter().enumerate() {
            let Some(weight) = weights.get(&state) else { continue };
            let transfers = balance.transfers.iter().map(|(&donor, rate)| (Some(donor), rate.clone()));
            for (donor, rate) in
                transfers.chain([(Some(state), -&balance.loss), (None, balance.source.clone())])
            {
                changes.entry(donor).or_default().push(rate * weight);
            }
        }
        let value = |sum: Fraction| if at_present { self.reader.at_present_values(&sum) } else { Some(sum) };
        changes
            .into_values()
            .all(|parts| value(parts.into_iter().sum()).is_some_and(|sum| self.reader.vanishes(&sum)))
    }

    /// For fluxes that drain two states of a total at once: Euler's step, shortened so that nothing runs out.
    fn common_weight(&self, balances: &[Balance]) -> MapRules {
        let reader = self.reader;
        let mut rules = MapRules::default();
        rules.note("A total here cannot be kept by weighting each flux by one state, so all fluxes share one Patankar weight.");
        let loss = |(state, balance): (usize, &Balance)| match balances.len() {
            ..=MOST_SPELT_OUT => balance.loss.clone(),
            _ => rules.name(reader, &format!("loss_{}", reader.name(state as Var)), balance.loss.clone()),
        };
        let own: Vec<Fraction> = balances.iter().enumerate().map(loss).collect();
        let losses: Fraction = own.iter().cloned().sum();
        let dt = step(reader);
        let one = Fraction::one();
        let per = rules.define(reader, "weight", &one + &dt * &losses).inverse().unwrap_or_default();
        // x + dt·f/weight, arranged without subtraction.
        for (state, balance) in balances.iter().enumerate() {
            let transfers = balance.transfers.iter().map(|(&donor, rate)| rate * Fraction::var(donor as Var));
            let gain = transfers.sum::<Fraction>() + &balance.source;
            let kept = Fraction::var(state as Var) * reader.group(&one + &dt * (&losses - &own[state]));
            rules.set_state(reader.model(), state, reader.write(&(reader.group(kept + &dt * gain) * &per)));
        }
        rules
    }
}

/// The weight of each state that a total holds.
fn weights_in(total: &Fraction) -> ByState {
    let weight = |(var, slope)| Some((var as usize, Fraction::new(slope, total.denominator().clone())?));
    total.numerator().gradient().into_iter().filter_map(weight).collect()
}

/// The strongly connected components of the transfers, each after those that feed it.
fn components(balances: &[Balance]) -> Vec<Vec<usize>> {
    let upstream = |start: usize| {
        let mut seen = BTreeSet::new();
        let mut pending = vec![start];
        while let Some(state) = pending.pop() {
            spend(1);
            if seen.insert(state) {
                pending.extend(balances[state].transfers.keys());
            }
        }
        seen
    };
    let mut groups: BTreeMap<(usize, BTreeSet<usize>), Vec<usize>> = BTreeMap::new();
    for state in 0..balances.len() {
        let feeders = upstream(state);
        groups.entry((feeders.len(), feeders)).or_default().push(state);
    }
    groups.into_values().collect()
}
