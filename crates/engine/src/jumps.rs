//! A model's events as nodes. A flow keeps them as [`Jump`]s for its stepper. In a map they join the equations.

use std::iter::zip;

use verhulst_model::{Diagnostic, Expander, Expr, ExprKind, Model, Relation, Trigger};

use crate::{Graph, Id, Lowering, Operation, System};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Timing {
    /// At `first + k*period`, for the k that fall after the start, or at it if `first` is there.
    Every { period: Id, first: Id },
    /// Once, unless this time is before the start.
    At(Id),
    /// When the flow has settled, which takes one unit of time.
    Steady,
    /// As this node turns from 0 to 1.
    When(Id),
}

#[derive(Clone, Debug)]
pub struct Jump {
    /// The number of its line among the model's events.
    pub event: usize,
    pub timing: Timing,
    /// The new value of every state. States that were added later are left alone.
    pub values: Vec<Id>,
    pub stops: bool,
}

/// The states by which a map stops. Its other states then keep their values.
#[derive(Clone, Copy, Debug)]
pub(crate) struct MapStop {
    /// 1 until the stop, and then 0.
    pub running: usize,
    /// The time, until the stop.
    pub clock: usize,
    /// One more than the number of a `when` that was true at the start, or 0.
    pub began_true: usize,
}

/// One for each event, and for an `at`, one for each time.
pub(crate) fn lower(
    model: &Model,
    expander: &mut Expander<'_, Lowering<'_>>,
) -> Result<Vec<Jump>, Diagnostic> {
    let events = &model.syntax().events;
    let timed = events.iter().find(|event| matches!(event.trigger, Trigger::Every { .. } | Trigger::At(_)));
    if let Some(timed) = timed.filter(|_| events.iter().any(|event| event.trigger == Trigger::Steady)) {
        let message = "with `every steady`, seasons have no length for this to divide";
        return Err(model.error(timed.span, message).help("keep one kind of `every`"));
    }
    let mut jumps = Vec::new();
    for (event, line) in events.iter().enumerate() {
        let timings = timings(model, expander, &line.trigger)?;
        let value = |state| Ok(expander.jump(event, state)?.unwrap_or(expander.domain.states[state][0].id));
        let values: Vec<Id> = (0..model.states().len()).map(value).collect::<Result<_, Diagnostic>>()?;
        jumps.extend(timings.into_iter().map(|timing| Jump {
            event,
            timing,
            values: values.clone(),
            stops: line.stops,
        }));
    }
    Ok(jumps)
}

fn timings(
    model: &Model,
    expander: &mut Expander<'_, Lowering<'_>>,
    trigger: &Trigger,
) -> Result<Vec<Timing>, Diagnostic> {
    Ok(match trigger {
        Trigger::Steady => vec![Timing::Steady],
        Trigger::At(times) => {
            let mut times =
                times.iter().map(|time| expander.constant(time)).collect::<Result<Vec<_>, _>>()?;
            times.sort_unstable();
            times.dedup();
            times.into_iter().map(Timing::At).collect()
        }
        Trigger::When(condition) => {
            if matches!(condition.kind, ExprKind::Compare(Relation::Equal, ..)) && is_moving(model, condition)
            {
                let message = "a flow passes through an equality without stopping on it";
                let help = "say from which side, with `>=` or `<=`; for a set time, write `at T: ...`";
                return Err(model.error(condition.span, message).help(help));
            }
            let condition = expander.expression(condition)?;
            vec![Timing::When(expander.domain.truth(condition))]
        }
        Trigger::Every { period, first } => {
            let period = expander.constant(period)?;
            let first = match first {
                Some(first) => expander.constant(first)?,
                None => expander.domain.graph.offset(model.start_time(), period),
            };
            vec![Timing::Every { period, first }]
        }
    })
}

/// Whether an expression reads the time or a state that flows, unlike a counter that only events change.
fn is_moving(model: &Model, expr: &Expr) -> bool {
    let flowing = model.downstream(model.syntax().equations.iter().map(|line| line.name.clone()));
    let moves = |part: &Expr| {
        part.kind == ExprKind::Time
            || matches!(&part.kind, ExprKind::Var { name, .. } if flowing.contains(name))
    };
    !model.has(verhulst_model::Feature::Discrete) && expr.contains(moves)
}

impl System {
    /// Makes a map's jumps part of its first values and its steps. `start` is the node of the first time.
    pub(crate) fn absorb_jumps(&mut self, start: Id) {
        let jumps = std::mem::take(&mut self.jumps);
        let ids = self.state_ids();
        let next_time = self.graph.offset(1.0, self.time.id);
        let [mut first, mut next] = [self.initials(), self.equations()];
        let [zero, one] = [0.0, 1.0].map(|number| self.graph.constant(number));
        let [mut stops_first, mut stops_next, mut began_true] = [zero; 3];
        let clock = self.time.id;
        let at = |graph: &mut Graph, roots: &[Id], states: &[Id], time: Id| {
            graph.substitute(roots, zip(ids.iter().copied(), states.iter().copied()).chain([(clock, time)]))
        };
        let graph = &mut self.graph;
        for line in jumps.chunk_by(|a, b| a.event == b.event) {
            let [mut fires_first, mut fires_next] = [zero; 2];
            for jump in line {
                let [first, next] = match jump.timing {
                    Timing::At(time) => {
                        // A time that a sweep has put between two steps comes with the later.
                        let time = graph.call(verhulst_model::Builtin::Ceil, time);
                        [start, next_time].map(|now| graph.binary(Operation::Equal, now, time))
                    }
                    Timing::When(condition) => {
                        let held = at(graph, &[condition], &first, start)[0];
                        let number = graph.constant((jump.event + 1) as f64);
                        began_true = graph.select(held, number, began_true);
                        let holds = at(graph, &[condition], &next, next_time)[0];
                        [zero, graph.select(condition, zero, holds)]
                    }
                    Timing::Every { .. } | Timing::Steady => unreachable!("a map has no such event"),
                };
                fires_first = graph.either(fires_first, first);
                fires_next = graph.either(fires_next, next);
            }
            let moments = [
                (&mut first, start, fires_first, &mut stops_first),
                (&mut next, next_time, fires_next, &mut stops_next),
            ];
            for (states, time, fires, stops) in moments {
                let values = at(graph, &line[0].values, states, time);
                zip(states, values).for_each(|(state, value)| *state = graph.select(fires, value, *state));
                *stops = if line[0].stops { graph.either(*stops, fires) } else { *stops };
            }
        }
        if jumps.iter().any(|jump| jump.stops) {
            let running =
                self.add_state("running", 1.0, |graph, running| graph.select(stops_next, zero, running));
            let is_running = self.states[running].variable.id;
            self.states[running].equation =
                self.graph.select(is_running, self.states[running].equation, zero);
            zip(&mut next, &ids).for_each(|(next, &id)| *next = self.graph.select(is_running, *next, id));
            let clock = self.add_state("the time", 0.0, |graph, clock| graph.add(clock, is_running));
            let stop = MapStop {
                running,
                clock,
                began_true: self.add_state("a condition", 0.0, |_, itself| itself),
            };
            first.extend([self.graph.select(stops_first, zero, one), start, began_true]);
            self.map_stop = Some(stop);
        }
        zip(&mut self.states, first).for_each(|(state, first)| state.initial = first);
        zip(&mut self.states, next).for_each(|(state, next)| state.equation = next);
    }
}
