//! Which series are measured, and which of them are prey and predator.

use std::collections::HashSet;

use verhulst_engine::{Function, System, initial_state};
use verhulst_model::{Expr, Model};
use verhulst_study::Result;

use crate::conserved::accumulators;

/// An out is a total if it matches one to this part, which allows for the rounding of a long sum.
const SAME_TOTAL: f64 = 1e-12;

/// Places in a list of series.
#[derive(Clone, Debug, Default)]
pub struct Roles {
    /// The series that leads are measured against.
    pub against: usize,
    pub predator: usize,
    pub prey: Option<usize>,
    /// The series whose total the prey is, if any.
    pub parts: Vec<usize>,
    /// The series that read a running sum, such as the cases so far, and so need never settle.
    pub counters: Vec<usize>,
}

impl Roles {
    pub fn describe(&self, names: &[String], is_paired: bool) -> String {
        let predator = &names[self.predator];
        let pair = |prey| format!("; the pattern takes {prey} as the prey and {predator} as the predator");
        let pair = self.prey.filter(|_| is_paired).map(|prey| pair(&names[prey])).unwrap_or_default();
        format!("leads are over {}{pair}; --against and --prey change that", names[self.against])
    }
}

/// The series of a model.
pub struct ModelSeries {
    pub names: Vec<String>,
    pub(crate) expressions: Vec<Expr>,
    pub roles: Roles,
}

/// What the equations say at the initial values.
struct FoodWeb {
    /// For each state, those that raise it and that it lowers.
    food: Vec<Vec<usize>>,
    /// The outs that total several states, and those states. In an automaton a total is a maximum.
    totals: Vec<(String, Vec<usize>)>,
    is_automaton: bool,
    accumulators: Vec<usize>,
}

impl FoodWeb {
    fn of(model: &Model) -> Result<Self> {
        let mut system = System::new(model, &[])?;
        let count = system.shown;
        let arguments = system.arguments();
        let states = system.state_ids();
        let equations = system.equations();
        let initial = initial_state(&system);
        let entries = system.graph.jacobian(&equations[..count], &states[..count]);
        let nodes: Vec<_> =
            entries.iter().map(|at| at.2).chain(system.outputs.iter().map(|out| out.1)).collect();
        let mut function = Function::new(&mut system.graph, &arguments, &nodes).evaluator(1);
        let (slopes, outs) =
            function.call([system.start].iter().chain(&initial).copied()).split_at(entries.len());

        let falling = entries.iter().zip(slopes).filter(|(_, slope)| **slope < 0.0);
        let lowers: HashSet<_> = falling.map(|(at, _)| (at.1, at.0)).collect();
        let mut food = vec![Vec::new(); count];
        for (&(eater, eaten, _), &slope) in entries.iter().zip(slopes) {
            food[eater].extend((slope > 0.0 && lowers.contains(&(eater, eaten))).then_some(eaten));
        }
        let total = |((name, node), &value): (&(String, _), &f64)| {
            let read = system.graph.reachable([*node]);
            let parts: Vec<usize> = (0..count).filter(|&k| read.binary_search(&states[k]).is_ok()).collect();
            let values = parts.iter().map(|&part| initial[part]);
            let total = if system.is_exact { values.fold(f64::MIN, f64::max) } else { values.sum() };
            (parts.len() > 1 && (value - total).abs() <= SAME_TOTAL * total.abs())
                .then(|| (name.clone(), parts))
        };
        let totals = system.outputs.iter().zip(outs).filter_map(total).collect();
        Ok(Self { food, totals, is_automaton: system.is_exact, accumulators: accumulators(&system) })
    }

    /// The name or formula of a predator's prey, and the states that it totals.
    fn prey_of(&self, predator: Option<usize>, names: &[String]) -> Option<(String, Vec<usize>)> {
        let food = predator.map_or(&[][..], |predator| &self.food[predator]);
        let fits = |(_, parts): &&(String, Vec<usize>)| {
            predator.is_some_and(|predator| !parts.contains(&predator))
                && food.iter().all(|eaten| parts.contains(eaten))
                && (food.is_empty() || self.is_automaton || parts.len() == food.len())
        };
        let eaten: Vec<&str> = food.iter().map(|&state| names[state].as_str()).collect();
        self.totals.iter().find(fits).cloned().or_else(|| match eaten[..] {
            [] => None,
            [only] => Some((only.to_owned(), Vec::new())),
            _ if self.is_automaton => Some((format!("max({})", eaten.join(", ")), food.to_vec())),
            _ => Some((eaten.join(" + "), food.to_vec())),
        })
    }
}

impl ModelSeries {
    /// `of` lists the series, which are otherwise the states and outs. The reference and the prey are added to them.
    pub fn new(model: &Model, of: &[String], against: Option<&str>, prey: Option<&str>) -> Result<Self> {
        let web = FoodWeb::of(model)?;
        let states = model.state_names();
        let mut chosen = Self { names: Vec::new(), expressions: Vec::new(), roles: Roles::default() };
        let listed =
            if of.is_empty() { [states.clone(), model.output_names()].concat() } else { of.to_vec() };
        listed.iter().try_for_each(|text| chosen.place(model, text).map(drop))?;

        let state_of = |name: &String| states.iter().position(|state| state == name);
        let eats = |name: &String| state_of(name).is_some_and(|state| !web.food[state].is_empty());
        let top = chosen.names.iter().rposition(eats);
        let is_dynamic =
            |name: &String| state_of(name).is_some_and(|state| !web.accumulators.contains(&state));
        let last = chosen.names.iter().rposition(is_dynamic).filter(|_| of.is_empty());
        let usual = top.or(last).unwrap_or(chosen.names.len() - 1);
        let against = against.map_or(Ok(usual), |text| chosen.place(model, text))?;
        let told = prey.map(|text| chosen.place(model, text)).transpose()?;
        let keeps_role = told.map_or(top.is_none() || eats(&chosen.names[against]), |prey| prey != against);
        let predator = if keeps_role { against } else { usual };

        let found = web.prey_of(state_of(&chosen.names[predator]), &states).filter(|_| of.is_empty());
        let (prey, parts) = match (told, found) {
            (Some(prey), _) => {
                let total = web.totals.iter().find(|(name, _)| *name == chosen.names[prey]).cloned();
                (Some(prey), total.map_or(Vec::new(), |(_, parts)| parts))
            }
            (None, Some((text, parts))) => (Some(chosen.place(model, &text)?), parts),
            (None, None) => {
                let may_be = |k: usize| k != predator && (!of.is_empty() || is_dynamic(&chosen.names[k]));
                ((0..chosen.names.len()).find(|&k| may_be(k)), Vec::new())
            }
        };
        let parts =
            parts.iter().filter_map(|&part| chosen.names.iter().position(|name| *name == states[part]));
        let prey = prey.filter(|&prey| prey != predator);
        chosen.roles = Roles {
            against,
            predator,
            prey,
            parts: parts.collect(),
            counters: chosen.reading(model, &web.accumulators)?,
        };
        Ok(chosen)
    }

    /// The series that depend on any of these states.
    fn reading(&self, model: &Model, states: &[usize]) -> Result<Vec<usize>> {
        if states.is_empty() {
            return Ok(Vec::new());
        }
        let system = System::with_expressions(model, &[], &self.expressions)?;
        let reads = |&series: &usize| {
            let read = system.graph.reachable([system.outputs[model.outputs().len() + series].1]);
            states.iter().any(|&state| read.binary_search(&system.states[state].variable.id).is_ok())
        };
        Ok((0..self.names.len()).filter(reads).collect())
    }

    /// The place of a series, which is added if it is new.
    fn place(&mut self, model: &Model, text: &str) -> Result<usize> {
        let expression = model.expression(text)?;
        let name = expression.to_string();
        Ok(self.names.iter().position(|known| *known == name).unwrap_or_else(|| {
            self.names.push(name);
            self.expressions.push(expression);
            self.names.len() - 1
        }))
    }
}
