//! The answer of `cycles`.

use std::ops::RangeInclusive;

use serde_json::{Value, json};
use verhulst_figure::Figure;
use verhulst_model::Model;
use verhulst_study::{Answer, Result, is_population, title};
use verhulst_table::{Cell, Table};
use verhulst_words::{capital, counted_in_words, listed, short};

use super::Cycle;
use super::automaton::{Fate, MOST_STEPS};
use crate::state_space::StateSpace;
use crate::text::{Messages, json_list, message_methods, modes_text, state_json, state_text, verdict};

/// A model's cycles, with their periods, points and multipliers.
pub struct Cycles {
    pub(super) title: String,
    pub(super) names: Vec<String>,
    pub(super) is_population: Vec<bool>,
    pub(super) is_flow: bool,
    pub(super) is_log: bool,
    cycles: Vec<Cycle>,
    /// An automaton's shift, and the steps that it takes.
    drift: Option<(Vec<f64>, usize)>,
    messages: Messages,
}

impl Cycles {
    /// The model's states, in the order of the values in each point.
    pub fn state_names(&self) -> &[String] {
        &self.names
    }

    /// The cycles that were found. A map's fixed points are among them, with period 1.
    pub fn list(&self) -> &[Cycle] {
        &self.cycles
    }

    fn of(model: &Model, space: &StateSpace, cycles: Vec<Cycle>, messages: Messages) -> Self {
        let names = space.shown().to_vec();
        let is_population = (0..names.len()).map(|k| is_population(&space.rule.system, k)).collect();
        Self {
            title: title(model),
            names,
            is_population,
            is_log: false,
            is_flow: space.is_flow(),
            cycles,
            drift: None,
            messages,
        }
    }

    pub(super) fn new(
        model: &Model,
        space: &StateSpace,
        cycles: Vec<Cycle>,
        periods: Option<RangeInclusive<usize>>,
        messages: Messages,
    ) -> Self {
        // What is said of how a flow was taken is about its equilibria.
        let beside_the_point = space.rule.note(&space.inputs).filter(|_| space.is_flow());
        let Messages { mut notes, warnings, .. } = messages;
        for (number, cycle) in (1..).zip(&cycles) {
            let trough = |&(k, power): &(usize, f64)| format!("{} to about 1e{power:.0}", space.names[k]);
            notes.extend((!cycle.troughs.is_empty()).then(|| {
                format!(
                    "Cycle {number} takes {}, and what is so small shows as 0.",
                    listed(cycle.troughs.iter().map(trough))
                )
            }));
        }
        notes.extend(space.notes().into_iter().filter(|note| Some(note) != beside_the_point.as_ref()));
        notes.extend(space.is_seasonal().then(|| "Periods count seasons.".to_owned()));
        let summary = summary(&cycles, periods);
        Self::of(model, space, cycles, Messages { summary, notes, warnings })
    }

    pub(super) fn of_automaton(model: &Model, space: &StateSpace, fate: Fate, asked: Option<usize>) -> Self {
        let mut cycles = Vec::new();
        let mut drift = None;
        let summary = match fate {
            Fate::Repeats { transient, period, mut points } => {
                points.iter_mut().for_each(|point| point.truncate(space.shown().len()));
                let end = match period {
                    1 => format!("comes to rest at {}", state_text(space.shown(), &points[0])),
                    _ => format!("repeats with period {period}"),
                };
                cycles.push(Cycle::of_automaton(transient, period, points));
                match counted_in_words(transient as usize, "step", "steps") {
                    _ if transient == 0 => format!("From the start, the automaton {end}."),
                    steps => format!("After a transient of {steps}, the automaton {end}."),
                }
            }
            Fate::Drifts { period, shift } => {
                let moves = space.shown().iter().zip(&shift).filter(|(_, shift)| **shift != 0.0);
                let moves = listed(moves.map(|(name, &shift)| format!("{name} by {}", short(shift))));
                let every = if period == 1 { "step".to_owned() } else { format!("{period} steps") };
                drift = Some((shift, period));
                format!(
                    "The automaton does not repeat within {MOST_STEPS} steps: it drifts, changing {moves} every {every}."
                )
            }
            Fate::Unknown => {
                format!("The automaton does not repeat within {MOST_STEPS} steps, and has no steady drift.")
            }
        };
        let notes = vec!["This is exact, and is the fate of the model's own first values.".to_owned()];
        let ignored = "--period does not apply to an automaton, whose run has just one period";
        let warnings = asked.iter().map(|_| ignored.to_owned()).collect();
        Self { drift, ..Self::of(model, space, cycles, Messages { summary, notes, warnings }) }
    }
}

fn summary(cycles: &[Cycle], periods: Option<RangeInclusive<usize>>) -> String {
    let among = match periods {
        Some(periods) if periods.start() == periods.end() => format!(" of period {}", periods.end()),
        Some(periods) if cycles.iter().all(|cycle| cycle.period <= *periods.end() as f64) => {
            format!(" of period up to {}", periods.end())
        }
        _ => String::new(),
    };
    if let Some(member) = cycles.iter().find(|cycle| cycle.is_in_family && cycle.period != 1.0) {
        return format!(
            "The model has a continuum of cycles, so the size of its swings depends on the start. The one listed has period {}.",
            short(member.period)
        );
    }
    let stable: Vec<String> =
        cycles.iter().filter(|cycle| cycle.stable == Some(true)).map(|cycle| short(cycle.period)).collect();
    let verdict = match (&stable[..], cycles) {
        (_, []) => String::new(),
        (_, [only]) if among.is_empty() => {
            format!(": it has period {} and is {}", short(only.period), verdict(only.stable))
        }
        (_, [only]) => format!(", of period {}, and it is {}", short(only.period), verdict(only.stable)),
        ([], _) => ", and none is stable".to_owned(),
        ([only], _) if only == "1" => ", and the only stable one is a fixed point".to_owned(),
        ([only], _) => format!(", and the stable one has period {only}"),
        _ => format!(", and the stable ones have periods {}", listed(&stable)),
    };
    let among = if cycles.len() == 1 { "" } else { &among };
    capital(&format!(
        "the search found {}{among}{verdict}.",
        counted_in_words(cycles.len(), "cycle", "cycles")
    ))
}

impl Answer for Cycles {
    fn json(&self) -> Value {
        let one = |cycle: &Cycle| cycle.json(&self.names);
        let mut all = json!({ "summary": self.messages.summary, "cycles": json_list(&self.cycles, one) });
        if let Some((shift, steps)) = &self.drift {
            all["drift"] = json!({ "steps": steps, "shift": state_json(&self.names, shift) });
        }
        all
    }

    /// A row for each point of a map's cycle, and for each cycle of a flow.
    fn table(&self) -> Option<Table> {
        let is_exact = self.drift.is_some() || self.cycles.iter().any(|cycle| cycle.transient.is_some());
        let ends = |name: &String| {
            if self.is_flow { vec![format!("{name}_min"), format!("{name}_max")] } else { vec![name.clone()] }
        };
        let last: &[&str] = if is_exact { &["transient"] } else { &["stability", "multipliers"] };
        let states: Vec<String> = self.names.iter().flat_map(ends).collect();
        let columns = ["cycle", "period"].into_iter().chain(states.iter().map(String::as_str));
        let mut table = Table::new(columns.chain(last.iter().copied()));
        for (number, cycle) in (1..).zip(&self.cycles) {
            let last = match cycle.transient {
                Some(transient) => vec![transient.into()],
                None => vec![verdict(cycle.stable).into(), modes_text(&cycle.modes).into()],
            };
            let ranges = [cycle.ranges.iter().flat_map(|&(low, high)| [low, high]).collect::<Vec<f64>>()];
            for values in if self.is_flow { &ranges[..] } else { &cycle.points[..] } {
                let first = [f64::from(number), cycle.period];
                table.push(first.iter().chain(values).map(Cell::from).chain(last.clone()));
            }
        }
        Some(table)
    }

    fn figure(&self) -> Result<Figure> {
        self.picture()
    }

    message_methods!();
}
