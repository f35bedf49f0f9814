//! Finds the time after which a model's events and forcing repeat.

use std::f64::consts::{PI, TAU};
use std::sync::Arc;

use verhulst_engine::{Clock, Function, Id, Node, System, Timing, Unary};
use verhulst_model::{Builtin, Model, Series};
use verhulst_numerics::{Random, extent, least_by};
use verhulst_study::{Error, Result, TimeSpan};
use verhulst_words::{comma_list, short};

use super::jet::{Jet, JetFunction};
use crate::tolerance::COUNT_SLACK;

/// A season may be this many times the longest period in the model.
const MOST_MULTIPLES: u32 = 400;
/// How nearly a period must divide the season: above the rounding of a ratio, and too near to happen by chance.
const COMMENSURATE: f64 = 1e-11;
/// Periods stay in step if an input changes all by the same share, to within this. The slopes are exact but for
/// rounding.
const SAME_ELASTICITY: f64 = 1e-9;
/// How nearly the equations must repeat. It allows for the rounding of a time that is a thousand seasons on.
const SAME_FORCING: f64 = 1e-8;

pub(super) struct Periodicity {
    /// The time at which a season begins, and its length.
    pub times: JetFunction,
    is_steady: bool,
    has_events: bool,
}

impl Periodicity {
    /// `None` for a model with no timed events that does not read the time.
    pub fn of(model: &Model, system: &mut System) -> Result<Option<Self>> {
        let mut roots = system.equations();
        let mut events = Vec::new();
        let mut is_steady = false;
        for jump in &system.jumps {
            roots.extend(&jump.values);
            match jump.timing {
                Timing::Every { period, first } => events.push((first, period)),
                Timing::When(condition) => roots.push(condition),
                Timing::At(_) => return Err(aperiodic()),
                Timing::Steady => is_steady = true,
            }
        }
        let is_forced = system.graph.reachable(roots.iter().copied()).contains(&system.time.id);
        if !(is_forced || is_steady) && events.is_empty() {
            return Ok(None);
        }
        let mut periods: Vec<Id> = events.iter().map(|event| event.1).collect();
        periods.extend(forcing_periods(system, &roots));
        if system.clock == Clock::Discrete || is_steady {
            periods.push(system.graph.constant(1.0));
        }
        let length = common_multiple(system, &periods, is_steady)?;
        if is_forced && !repeats(model, system, &roots, length)? {
            return Err(aperiodic());
        }
        let begin = beginning(system, &events, length);
        let times = JetFunction::new(system, &[begin, length]);
        Ok(Some(Self { times, is_steady, has_events: !events.is_empty() }))
    }

    pub fn note(&self, (begin, length): (f64, f64), start: f64) -> String {
        let first = begin - length * ((begin - start) / length + COUNT_SLACK).floor();
        let times = format!("t = {}, {}, …", short(first + length), short(first + 2.0 * length));
        let seen = match (self.is_steady, self.has_events) {
            (true, _) => "just after each `every steady` event".to_owned(),
            (_, true) => format!("just after the events at {times}"),
            _ => format!("at {times}"),
        };
        let stop = if self.is_steady { "." } else { "" };
        format!("The model is taken as a map from season to season: its states are those {seen}{stop}")
    }
}

fn aperiodic() -> Error {
    Error::input("the equations change with t and do not repeat, so the model has no lasting states to analyse")
        .help("use `verhulst run`; or put a parameter in place of t; or make the forcing periodic, with sin, cos or mod")
}

fn present(system: &System, nodes: &[Id]) -> Jet {
    JetFunction::new(system, nodes).without_states(system.start, &system.input_values())
}

/// The periods of the inputs, sines and sawteeth whose arguments are linear in the time.
fn forcing_periods(system: &mut System, roots: &[Id]) -> Vec<Id> {
    let moving: Vec<Id> = system.state_ids().into_iter().chain([system.time.id]).collect();
    let graph = &mut system.graph;
    let mut periods = Vec::new();
    let nodes = graph.reachable(roots.iter().copied());
    let cycles = |(series, time, _): (&Arc<Series>, Id, Id)| Some((series.replicates[0].period()?, time));
    let mut turns = Vec::from_iter(graph.lookups_in(&nodes).filter_map(cycles));
    turns.dedup();
    turns.extend(nodes.iter().filter_map(|&id| match graph.node(id) {
        Node::Unary(Unary::Library(Builtin::Sin | Builtin::Cos), argument) => Some((TAU, argument)),
        Node::Unary(Unary::Library(Builtin::Tan), argument) => Some((PI, argument)),
        Node::Unary(Unary::Floor, argument) => Some((1.0, argument)),
        _ => None,
    }));
    for (turn, argument) in turns {
        let speed = graph.derivatives(&[argument], system.time.id)[0];
        if !graph.is_zero(speed) && !graph.reachable([speed]).iter().any(|id| moving.contains(id)) {
            let turn = graph.constant(turn);
            let speed = graph.unary(Unary::Abs, speed);
            periods.push(graph.div(turn, speed));
        }
    }
    periods
}

fn common_multiple(system: &mut System, periods: &[Id], is_steady: bool) -> Result<Id> {
    let Jet { value: values, by_input, .. } = present(system, periods);
    if !values.iter().all(|&period| period > 0.0 && period.is_finite()) {
        return Err(Error::input("the period of an `every` or of the forcing is not a positive number"));
    }
    let longest = least_by(0..values.len(), |&k| -values[k]).ok_or_else(aperiodic)?;
    let fits = |multiple: &f64| {
        let mut counts = values.iter().map(|period| multiple * values[longest] / period);
        counts.all(|count| (count - count.round()).abs() < COMMENSURATE * count)
    };
    let listed = comma_list(values.iter().copied().map(short));
    let multiple = (1..=MOST_MULTIPLES).map(f64::from).find(fits).ok_or_else(|| {
        Error::input(format!("the model's periods ({listed}) have no common multiple, so it has no season"))
            .help("use `verhulst run`, `verhulst rhythm` or `verhulst lyapunov`")
    })?;
    for (input, name) in system.inputs.iter().map(|input| &input.name).enumerate() {
        let (least, most) = extent((0..values.len()).map(|k| by_input[(k, input)] / values[k]));
        if most - least > SAME_ELASTICITY * most.abs().max(least.abs()) {
            let why = format!(
                "varying `{name}` puts the model's periods ({listed}) out of step, so it has no season"
            );
            return Err(Error::input(why).help("vary another parameter, or use `verhulst sweep`"));
        }
    }
    Ok(match is_steady || system.clock == Clock::Discrete {
        true => system.graph.constant((multiple * values[longest]).round()),
        false => system.graph.scale(multiple, periods[longest]),
    })
}

/// Whether the roots are the same one season later, at many times and states.
fn repeats(model: &Model, system: &System, roots: &[Id], length: Id) -> Result<bool> {
    let span = TimeSpan::of(model, None)?;
    let length = present(system, &[length]).value[0];
    let inputs = system.input_values();
    let initial = JetFunction::initial(system).without_states(system.start, &inputs).value;
    let mut evaluator = Function::new(&mut system.graph.clone(), &system.arguments(), roots).evaluator(1);
    let mut random = Random::new(7);
    let differs = |_| {
        let whole = |time: f64| if model.is_stepped() { time.floor() } else { time };
        // The first season is compared with those within the span, and with some far beyond it.
        let reach = if random.unit() < 0.8 { span.length().max(length) } else { 1000.0 * length };
        let time = whole(span.start + length * random.unit());
        let later = time + length * (reach / length * random.unit()).ceil();
        let size = |&x: &f64| if x == 0.0 { 1.0 } else { x } * (0.5 + random.unit());
        let point: Vec<f64> = initial.iter().map(size).chain(inputs.iter().copied()).collect();
        let at = |time: f64| evaluator.call([time].into_iter().chain(point.iter().copied())).to_vec();
        let [now, then, between] =
            [time, later, whole(time + 0.37 * length + 0.99 * length.min(1.0))].map(at);
        (0..roots.len()).any(|k| (now[k] - then[k]).abs() > SAME_FORCING * now[k].abs().max(between[k].abs()))
    };
    Ok(!(0..500).any(differs))
}

/// A time by which every event has begun, and at which the rarest fires.
fn beginning(system: &mut System, events: &[(Id, Id)], length: Id) -> Id {
    let values: Vec<Vec<f64>> =
        events.iter().map(|&(first, period)| present(system, &[first, period]).value).collect();
    let Some(rarest) = least_by(0..events.len(), |&k| -values[k][1]) else {
        return system.graph.constant(system.start);
    };
    if values.iter().all(|event| event[0] == system.start + event[1]) {
        return system.graph.offset(system.start, length);
    }
    let latest = extent(values.iter().map(|event| event[0])).1;
    let seasons = ((latest - values[rarest][0]) / present(system, &[length]).value[0]).ceil();
    let wait = system.graph.scale(seasons, length);
    system.graph.add(events[rarest].0, wait)
}

#[cfg(test)]
mod tests {
    use crate::state_space::StateSpace;

    #[test]
    fn a_season_is_the_least_common_multiple() {
        let space = StateSpace::parse("init x = 1\nx' = 2 + cos(pi*t) - x\nevery 3: x = x/2");
        assert!((space.rule.step(&[]).1 - 6.0).abs() < 1e-12);
    }
}
