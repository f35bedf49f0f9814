//! A flow beside Euler's map, a positive map and its automaton, at several steps.

mod answer;
mod picture;
mod run;

use verhulst_algebra::Budget;
use verhulst_model::{Expr, Model};
use verhulst_study::{TimeSpan, parse_number, title};
use verhulst_symbolic::length;
use verhulst_words::short;

use self::run::FormRun;
use crate::discretize::map_of;
use crate::edit::reads_time;
use crate::invariants::conserved_now;
use crate::stability::{FixedPoint, Linearisation, Stability};
use crate::{Derivation, DiscretizeOptions, Error, Result, Scheme, ultradiscretize};

/// The most steps of one map, since every state of every step is kept.
const MOST_STEPS: f64 = 1e6;
const FLOW_POINTS: f64 = 1000.0;
const MOST_SIZES: usize = 12;
/// Equilibria and invariants are not sought in larger models.
const MOST_STATES: usize = 12;
/// The long run of a map is left out beyond this length of its formulas: some 75,000 names.
const MOST_LENGTH: usize = 300_000;
/// For the invariants, and for each automaton, which are only one part of the work: about a second.
const ASIDE: Budget = Budget(12_000_000);

#[derive(Clone, Debug, Default, clap::Args)]
#[non_exhaustive]
pub struct CompareOptions {
    /// A step to try; repeat it or list several [default: three, around the step at which Euler's map fails]
    #[arg(long, value_name = "H", value_delimiter = ',', num_args = 1.., value_parser = parse_number)]
    pub dt: Vec<f64>,
    /// The end time [default: the end of the model's time, or 100]
    #[arg(long, value_name = "T", value_parser = parse_number)]
    pub to: Option<f64>,
    /// The map to set beside Euler's
    #[arg(long, value_enum, default_value_t)]
    pub scheme: Scheme,
    /// In the positive scheme, use the new values of the states that come earlier
    #[arg(long)]
    pub sequential: bool,
    /// The state to draw [default: the first]
    #[arg(long, value_name = "STATE", help_heading = "Figure")]
    pub draw: Option<String>,
}

/// One form at one step.
#[derive(Clone, Debug, Default)]
struct FormRow {
    form: &'static str,
    dt: Option<f64>,
    run: FormRun,
    error: Option<f64>,
    /// What it makes of each of the flow's equilibria.
    stability: Vec<Stability>,
    lyapunov: Option<f64>,
    long_run: String,
}

/// How each form of a model behaves at each step.
#[derive(Clone, Debug)]
pub struct Comparison {
    title: String,
    states: Vec<String>,
    drawn: usize,
    steps: Vec<f64>,
    maps: Vec<(&'static str, Model)>,
    automaton: Option<Model>,
    equilibria: Vec<FixedPoint>,
    rows: Vec<FormRow>,
    notes: Vec<String>,
    warnings: Vec<String>,
}

/// Runs a flow, two maps made from it and an automaton, and measures each against the flow.
pub fn compare(model: &Model, options: &CompareOptions) -> Result<Comparison> {
    let span = TimeSpan::of(model, options.to)?;
    let states = model.state_names();
    check(options, span)?;
    let drawn = states.iter().position(|state| options.draw.as_ref().is_none_or(|name| state == name));
    let help = || format!("the model has {}", states[..states.len().min(12)].join(", "));
    let drawn = drawn.ok_or_else(|| Error::input("--draw must name a state").help(help()))?;
    let derive = |scheme, sequential| {
        map_of(model, &DiscretizeOptions { scheme, sequential, exact: false, dt: Some(span.length()) })
    };
    let Derivation { model: other, warnings, .. } = derive(options.scheme, options.sequential)?;
    let maps = vec![("euler", derive(Scheme::Euler, false)?.model), (options.scheme.name(), other)];

    let mut notes = Vec::new();
    let is_small = states.len() <= MOST_STATES;
    let sought = if is_small { aside("seeking invariants", || conserved_now(model)) } else { Ok(Vec::new()) };
    let no_invariants = sought.as_ref().err().map(first_line);
    let invariants: Vec<Expr> = sought.unwrap_or_default();
    let flow = FormRun::of_flow(model, &invariants, span, span.length() / FLOW_POINTS)?;
    let mut rates = Linearisation::of(model)?;
    let found = match is_small {
        false => Ok(Vec::new()),
        true if reads_time(model) => Err(Error::math("the rates depend on the time")),
        true => verhulst_dynamics::list_equilibria(model),
    };
    notes.extend(found.as_ref().err().map(|error| format!("equilibria are left out: {}", first_line(error))));
    let equilibria: Vec<FixedPoint> =
        found.into_iter().flatten().map(|point| rates.equilibrium(point.state, point.stable)).collect();
    let mut steps = if options.dt.is_empty() {
        rates.default_steps(&equilibria, &flow.states, span)
    } else {
        options.dt.clone()
    };
    steps.sort_by(f64::total_cmp);
    steps.dedup();
    let judged = |mut form: Linearisation| equilibria.iter().map(|point| form.at(point)).collect();
    let mut rows =
        vec![FormRow { form: "flow", run: flow.clone(), stability: judged(rates), ..FormRow::default() }];
    let mut no_automaton = None;
    let mut automaton = None;
    for &dt in &steps {
        let exact = FormRun::of_flow(model, &[], span, dt)?;
        let row = |form, run: FormRun, long_run| {
            let error = Some(run.error(&exact, &flow));
            FormRow { form, dt: Some(dt), run, error, long_run, ..FormRow::default() }
        };
        let at_step = |map: &Model| map.with_settings(&[format!("dt={}", Expr::number(dt))]);
        for (form, map) in &maps {
            let map = at_step(map)?;
            let run = FormRun::of_map(&map, &invariants, &exact.times)?;
            let (long_run, lyapunov) =
                if is_too_long(&map) { Default::default() } else { run::long_run(&map, &flow)? };
            let lyapunov = lyapunov.map(|per_step| per_step / dt);
            rows.push(FormRow {
                stability: if equilibria.is_empty() { Vec::new() } else { judged(Linearisation::of(&map)?) },
                lyapunov,
                ..row(form, run, long_run)
            });
        }
        if !is_small || no_automaton.is_some() {
            continue;
        }
        let map = at_step(&maps[1].1)?;
        match aside("taking the ultradiscrete limit", || ultradiscretize(&map, &Default::default())) {
            Ok(Derivation { model, .. }) => {
                let (run, long_run) = FormRun::of_automaton(&model, &exact.times)?;
                rows.push(row("automaton", run, long_run));
                automaton.get_or_insert(model);
            }
            Err(error) => no_automaton = Some(error),
        }
    }
    notes.push(format!("error is the greatest difference from the flow up to t = {}, as a part of each state's greatest size", short(span.end)));
    let invariants: Vec<String> = invariants.iter().map(Expr::to_string).collect();
    notes.push(match (&invariants[..], no_invariants) {
        (_, Some(reason)) => format!("drift is left out: {reason}"),
        ([], _) if is_small => {
            "the flow has no invariant that could be found, so there is no drift to show".into()
        }
        ([], _) => format!("equilibria, invariants and the automaton are not sought in models of more than {MOST_STATES} states"),
        (all, _) => format!("drift is the greatest relative change of {}", all.join(" and of ")),
    });
    notes.push(format!("long_run and lyapunov (for each unit of time) come from {} steps, of which the first half is skipped", run::LONG_RUN));
    let too_long = maps.iter().filter(|(_, map)| is_too_long(map));
    notes.extend(too_long.map(|(form, _)| {
        format!("the formulas of the {form} map are too long for that, so its long run is left out")
    }));
    notes.extend(automaton.as_ref().map(|_| "the automaton has whole exponents near 4*log of the map's values, and is compared as exp(X/4): it is a caricature".into()));
    let when = if automaton.is_some() { " at the longer steps" } else { "" };
    notes.extend(no_automaton.map(|error| format!("there is no automaton{when}: {}", first_line(&error))));
    Ok(Comparison {
        title: title(model),
        states,
        drawn,
        steps,
        maps,
        automaton,
        equilibria,
        rows,
        notes,
        warnings,
    })
}

impl Comparison {
    /// The map that is not Euler's, and its automaton.
    #[doc(hidden)]
    pub fn derived(&self) -> (&Model, Option<&Model>) {
        (&self.maps[1].1, self.automaton.as_ref())
    }
}

fn is_too_long(map: &Model) -> bool {
    map.syntax().definitions().map(|line| length(&line.value)).sum::<usize>() > MOST_LENGTH
}

fn aside<T>(task: &str, work: impl FnOnce() -> Result<T>) -> Result<T> {
    ASIDE.run(task, work).unwrap_or_else(|exhausted| Err(Error::math(exhausted.to_string())))
}

fn first_line(error: &Error) -> String {
    error.to_string().lines().next().unwrap_or_default().to_owned()
}

fn check(options: &CompareOptions, span: TimeSpan) -> Result<()> {
    let length = span.length();
    let problem =
        match options.dt.iter().find(|&&dt| !(dt > 0.0 && dt <= length && length / dt <= MOST_STEPS)) {
            _ if length == 0.0 => "there is nothing to compare in a span of no length".to_owned(),
            _ if options.scheme == Scheme::Euler => {
                "Euler's map is always shown: --scheme names the other one".to_owned()
            }
            _ if options.dt.len() > MOST_SIZES => {
                format!("at most {MOST_SIZES} steps can be compared at once")
            }
            Some(dt) => format!(
                "--dt {} must lie between {} and {}, the length of the run; --to changes that",
                short(*dt),
                short(length / MOST_STEPS),
                short(length)
            ),
            None => return Ok(()),
        };
    Err(Error::input(problem))
}
