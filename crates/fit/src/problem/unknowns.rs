//! Which quantities are fitted, and within what range.

use std::collections::HashSet;

use verhulst_engine::{Id, System, Timing};
use verhulst_model::{Bounds, Event, Expr, ExprKind, Model, Quantity, Trigger};
use verhulst_study::{Error, Result};
use verhulst_words::{listed, short};

use super::timeline::own_step;
use super::{Design, FitMode, ModelRun};
use crate::FitOptions;
use crate::options::names_in;

/// Stands for 0 at the open end of a range: it is as good as 0 in any unit, yet its square is still a number.
const ALMOST_ZERO: f64 = 1e-100;

#[derive(Clone, Debug)]
pub(crate) struct Unknown {
    pub name: String,
    /// Its place among the system's inputs.
    pub input: usize,
    /// The replicate that it belongs to, if it is not shared.
    pub group: Option<usize>,
    /// The model's value.
    pub value: f64,
    /// For an initial value, what the data first show.
    pub measured: Option<f64>,
    /// The declared range, with its ends included. A population's first value, or the spread of a noise, has one from 0.
    pub low: f64,
    pub high: f64,
    pub has_range: bool,
}

impl Unknown {
    /// A value for people, who know the open end of a range as 0.
    pub fn shown(&self, value: f64) -> f64 {
        if self.has_range && value.abs() == ALMOST_ZERO { 0.0 } else { value }
    }
}

fn name_of(model: &Model, quantity: Quantity) -> String {
    model.name_of(model.element_of(quantity))
}

fn quantities(model: &Model, lists: &[String]) -> Result<Vec<Quantity>> {
    let mut all = Vec::new();
    for name in names_in(lists) {
        all.extend(model.quantities(name)?);
    }
    let mut seen = HashSet::new();
    all.retain(|&quantity| seen.insert(quantity));
    Ok(all)
}

pub(super) fn free(model: &Model, design: &mut Design, options: &FitOptions) -> Result<Vec<Quantity>> {
    if options.evaluate {
        return Ok(Vec::new());
    }
    // An input is held in any case.
    let fixed =
        Vec::from_iter(names_in(&options.fix).filter(|name| !model.is_input(name)).map(str::to_owned));
    let fixed = quantities(model, &fixed)?;
    let mut free = quantities(model, &options.free)?;
    let is_default = free.is_empty();
    if is_default {
        free = by_default(model, design)?;
    }
    for quantity in quantities(model, &options.separate)? {
        free.extend((!free.contains(&quantity)).then_some(quantity));
    }
    free.retain(|quantity| !fixed.contains(quantity));
    if free.is_empty() {
        return Err(Error::input("there is nothing to fit").help("name parameters or states with --free"));
    }
    if let Some(&given) = free.iter().find(|&&quantity| is_given(design, quantity)) {
        let name = name_of(model, given);
        let message = format!("each step starts from the data, so {name} has no initial value to fit");
        return Err(Error::input(message).help("leave it out of --free"));
    }
    if is_default {
        let names = listed(free.iter().map(|&quantity| name_of(model, quantity)));
        design.notes.push(format!("free by default: {names}; choose with --free or --fix"));
    }
    let is_held = |&q: &Quantity| !free.contains(&q) && !is_given(design, q) && is_literal(model, q);
    let held = (0..model.states().len()).map(Quantity::Initial).filter(is_held);
    let held = listed(held.map(|q| format!("{} = {}", name_of(model, q), short(model.value(q)))));
    let at_start = |state: usize| {
        let firsts = design
            .runs
            .iter()
            .filter(|run| run.stops[0].time == run.start)
            .flat_map(|run| &run.stops[0].measured);
        firsts.filter(|pair| pair.0 == state).map(|pair| pair.1).find(|&value| value != 0.0)
    };
    let is_at_zero = |&state: &usize| {
        let quantity = Quantity::Initial(state);
        is_default && is_held(&quantity) && !fixed.contains(&quantity) && model.value(quantity) == 0.0
    };
    let doubts = Vec::from_iter((0..model.states().len()).filter(is_at_zero).filter_map(|state| {
        let (name, value) = (name_of(model, Quantity::Initial(state)), short(at_start(state)?));
        Some(format!("{name} is held at its first value of 0, though the data begin at {value}; to fit it, add --set {name}={value}"))
    }));
    design.notes.extend((!held.is_empty()).then(|| format!("initial values held as in the model: {held}")));
    design.warnings.extend(doubts);
    let noise = design
        .series
        .iter()
        .filter_map(|series| series.law.as_ref())
        .flat_map(|law| law.arguments.iter().map(move |it| (law, it)));
    let is_level = |&quantity: &Quantity| {
        let name = name_of(model, quantity);
        let is_it = |part: &Expr| part.as_name().is_some_and(|own| **own == *name);
        noise.clone().any(|(law, argument)| model.reads(argument, is_it) && !model.reads(&law.centre, is_it))
    };
    let unnamed =
        model.parameters().map(Quantity::Parameter).filter(|q| !free.contains(q) && !fixed.contains(q));
    let levels = unnamed.filter(|&q| is_literal(model, q) && is_level(&q));
    let levels = listed(levels.map(|q| format!("{} = {}", name_of(model, q), short(model.value(q)))));
    design.notes.extend((!levels.is_empty()).then(|| {
        format!(
            "the noise is held as in the model, with {levels}; the errors rest on that, and --free fits it"
        )
    }));
    Ok(free)
}

/// Whether the data replace this initial value before it is used.
fn is_given(design: &Design, quantity: Quantity) -> bool {
    let Quantity::Initial(state) = quantity else { return false };
    let sets = |run: &ModelRun| {
        run.stops[0].time == run.start && run.stops[0].measured.iter().any(|pair| pair.0 == state)
    };
    design.mode != FitMode::Trajectory && design.runs.iter().all(sets)
}

/// Whether it is written as a number, and does not follow from parameters.
fn is_literal(model: &Model, quantity: Quantity) -> bool {
    let line = match quantity {
        Quantity::Parameter(element) => model.definition(element),
        Quantity::Initial(_) => model.initial_line(model.element_of(quantity)),
    };
    let Some(line) = line else { return true };
    let mut follows = false;
    line.value.walk(&mut |part| {
        follows |= matches!(&part.kind, ExprKind::Var { name, .. }
        if !model.is_structural(name) && model.elements(name).next().is_some());
    });
    !follows
}

/// The parameters that bear on the series, apart from inputs and the calendar of events, and the initial values of
/// the states that the series read, apart from those that are 0.
fn by_default(model: &Model, design: &Design) -> Result<Vec<Quantity>> {
    let parameters = model.parameters().filter(|&element| !model.is_structural(model.parts_of(element).0));
    let mut parameters: Vec<Quantity> = parameters.map(Quantity::Parameter).collect();
    let is_given_outright = |quantity: Quantity| {
        let name = model.parts_of(model.element_of(quantity)).0;
        let is_it = |part: &Expr| matches!(&part.kind, ExprKind::Var { name: own, .. } if own == name);
        let is_dated = |event: &Event| matches!(&event.trigger, Trigger::At(times) if times.iter().any(|it| model.reads(it, is_it)));
        model.is_input(name) || model.syntax().events.iter().any(is_dated)
    };
    parameters.retain(|&q| is_literal(model, q) && Some(q) != own_step(model) && !is_given_outright(q));
    let mut system = design.system(model, &parameters)?;
    let totals = hidden_totals(&mut system, design);
    let observed: Vec<Id> = system.outputs.iter().map(|output| output.1).collect();
    let calendar = system.graph.reachable(system.jumps.iter().flat_map(|jump| match jump.timing {
        Timing::Every { period, first } => vec![period, first],
        _ => Vec::new(),
    }));
    let read = system.graph.reachable(observed.clone());
    let bearing = bearing_on(&system, observed);
    let has = |nodes: &[Id], id: Id| nodes.binary_search(&id).is_ok();
    let bears = |&k: &usize| {
        let input = system.inputs[k].variable.id;
        let is_first_value = system.states.iter().any(|state| state.initial == input);
        // Counts of new cases see no state itself, but they do see how an outbreak was seeded.
        let is_seed = is_first_value && design.series.iter().any(|series| series.counts);
        let is_nothing = is_first_value && system.inputs[k].value == 0.0;
        (is_seed || !totals.contains(&k)) && !is_nothing && has(&bearing, input) && !has(&calendar, input)
    };
    let is_seen =
        |&state: &usize| has(&read, system.states[state].variable.id) && model.initial_values()[state] != 0.0;
    let initials = (0..system.shown).filter(is_seen).map(Quantity::Initial);
    let initials = initials.filter(|&q| is_literal(model, q) && !is_given(design, q));
    Ok((0..parameters.len()).filter(bears).map(|k| parameters[k]).chain(initials).collect())
}

/// The inputs that are terms of unobserved initial values only, as N is in `init S = N - I0`. They stand for those values.
fn hidden_totals(system: &mut System, design: &Design) -> Vec<usize> {
    let initials: Vec<Id> = system.states.iter().map(|state| state.initial).collect();
    let inputs: Vec<Id> = system.inputs.iter().map(|input| input.variable.id).collect();
    let slopes = system.graph.jacobian(&initials, &inputs);
    let one = system.graph.constant(1.0);
    let read = system.graph.reachable(system.outputs.iter().map(|output| output.1));
    let is_seen = |state: usize| {
        design.mode == FitMode::Trajectory && read.binary_search(&system.states[state].variable.id).is_ok()
    };
    let is_hidden = |input: &usize| !slopes.iter().any(|slope| slope.1 == *input && is_seen(slope.0));
    let is_term =
        |slope: &&(usize, usize, Id)| slope.2 == one && !is_given(design, Quantity::Initial(slope.0));
    slopes.iter().filter(is_term).map(|slope| slope.1).filter(is_hidden).collect()
}

/// Every node that the roots depend on, at this time or an earlier one.
fn bearing_on(system: &System, mut roots: Vec<Id>) -> Vec<Id> {
    let trigger = |timing| if let Timing::When(id) = timing { Some(id) } else { None };
    roots.extend(system.jumps.iter().filter_map(|jump| trigger(jump.timing)));
    let mut pending: Vec<usize> = (0..system.states.len()).collect();
    loop {
        let nodes = system.graph.reachable(roots.iter().copied());
        let before = roots.len();
        let is_read = |k: &mut usize| nodes.binary_search(&system.states[*k].variable.id).is_ok();
        for number in pending.extract_if(.., is_read) {
            roots.extend([system.states[number].equation, system.states[number].initial]);
            roots.extend(system.jumps.iter().filter_map(|jump| jump.values.get(number)));
        }
        if roots.len() == before {
            return nodes;
        }
    }
}

/// One for each free quantity, or one for each replicate of it.
pub(super) fn unknowns(
    model: &Model,
    design: &Design,
    (system, is_population): (&System, &[bool]),
    free: &[Quantity],
    options: &FitOptions,
) -> Result<Vec<Unknown>> {
    let separate = quantities(model, &options.separate)?;
    let shared = quantities(model, &options.shared)?;
    let has_replicates = options.replicate_lists().next().is_some();
    if let Some(&both) = shared.iter().find(|quantity| separate.contains(quantity)) {
        return Err(Error::input(format!("{} cannot be both --separate and --shared", name_of(model, both))));
    }
    if !has_replicates && !separate.is_empty() {
        return Err(Error::input("--separate needs --replicate, the column that tells the series apart"));
    }
    let is_spread = |name: &&str| !["mean", "meanlog", "centre"].contains(name);
    let roles = design.series.iter().flat_map(|series| {
        let arguments = series.law.iter().flat_map(|line| line.distribution.arguments());
        [false].into_iter().chain(arguments.map(is_spread))
    });
    let spreads = Vec::from_iter(system.outputs.iter().zip(roles).filter(|pair| pair.1).map(|pair| pair.0.1));
    let mut unknowns = Vec::new();
    for (input, &quantity) in free.iter().enumerate() {
        let state = if let Quantity::Initial(state) = quantity { Some(state) } else { None };
        let is_separate = if separate.is_empty() {
            state.is_some() && !shared.contains(&quantity)
        } else {
            separate.contains(&quantity)
        };
        let groups: Vec<Option<usize>> = match is_separate && has_replicates {
            true => (0..design.groups.len()).map(Some).collect(),
            false => vec![None],
        };
        let starts = |state: usize| {
            is_population[state] && system.states[state].initial == system.inputs[input].variable.id
        };
        let positive = Bounds { low: 0.0, high: f64::INFINITY, includes_low: true, includes_high: false };
        let is_first_count = state.is_some_and(|state| is_population[state]) || (0..system.shown).any(starts);
        let bounds = model.bounds(model.element_of(quantity)).or(is_first_count.then_some(positive));
        let is_spread = spreads.contains(&system.inputs[input].variable.id);
        let bounds = bounds.or(is_spread.then_some(Bounds { includes_low: false, ..positive }));
        let inside = |end: f64, is_included: bool, inward: f64| match () {
            _ if is_included || end.is_infinite() => end,
            _ => end + inward * (4.0 * f64::EPSILON * end.abs()).max(ALMOST_ZERO),
        };
        let name = name_of(model, quantity);
        unknowns.extend(groups.into_iter().map(|group| Unknown {
            name: group.map_or(name.clone(), |group| format!("{name}@{}", design.groups[group])),
            input,
            group,
            value: model.value(quantity),
            measured: state.and_then(|state| design.first_measure(group, state)),
            low: bounds.map_or(f64::NEG_INFINITY, |range| inside(range.low, range.includes_low, 1.0)),
            high: bounds.map_or(f64::INFINITY, |range| inside(range.high, range.includes_high, -1.0)),
            has_range: bounds.is_some(),
        }));
    }
    Ok(unknowns)
}
