//! `global sign condition {x=...; y=...}` as a `when` event.
//!
//! XPPAUT assigns in turn, so a later formula sees the states set before it; `when` assigns at once, so those
//! values are written in. Parameters change only after the last assignment, and fixed quantities not at all.

use rustc_hash::{FxHashMap, FxHashSet};
use verhulst_model::{Definition, Event, Expr, ExprKind, Name, Relation, Trigger};

use super::expression::OdeFile;
use super::lines::OdeLine;
use super::scope::OdeRole;
use super::statement::number;
use crate::draft::definition;
use crate::error::Result;
use crate::formula::{compare, names_in, placed};

impl OdeFile<'_> {
    /// `start` is the time at which a run begins.
    pub fn global(&mut self, line: &OdeLine, text: &str, start: f64) -> Result<()> {
        let malformed =
            || line.error("expected `global sign condition {name=formula; ...}`, with a sign of 1, -1 or 0");
        let (sign, rest) = text.split_at(text.find([' ', '\t', '{']).ok_or_else(malformed)?);
        let (condition, list) =
            rest.strip_suffix('}').and_then(|rest| rest.rsplit_once('{')).ok_or_else(malformed)?;
        let condition =
            self.formula(line, condition.trim().trim_start_matches('{').trim_end_matches('}'), &[])?;
        let jumps = self.jumps(line, list)?;
        // A condition that starts at zero has not crossed it.
        let comparison = match number(sign).ok_or_else(malformed)? {
            1.0 => Relation::GreaterEqual,
            -1.0 => Relation::LessEqual,
            0.0 if condition.kind == ExprKind::Time && start == 0.0 => return self.set_start(line, jumps),
            0.0 => {
                return Err(line.unsupported("`global 0`, which fires only if a step lands on the zero"));
            }
            _ => return Err(malformed()),
        };
        let trigger = Trigger::When(placed(compare(comparison, condition, Expr::whole(0)), line.span));
        self.draft.syntax.events.push(Event { trigger, jumps, stops: false, span: line.span });
        Ok(())
    }

    fn jumps(&mut self, line: &OdeLine, list: &str) -> Result<Vec<Definition>> {
        let mut jumps: Vec<Definition> = Vec::new();
        let mut assigned = FxHashMap::default();
        for assignment in list.split(';').filter(|assignment| !assignment.trim().is_empty()) {
            let (name, formula) =
                assignment.split_once('=').ok_or_else(|| line.error("expected `name=formula`"))?;
            let name = name.trim();
            if self.scope.get(name).is_none()
                && matches!(&*name.to_ascii_lowercase(), "out_put" | "arret" | "no_interp")
            {
                return Err(line.unsupported(format!("`{name}` in a `global`")));
            }
            let target = self.scope.find(name, line)?;
            if !matches!(target.role, OdeRole::State | OdeRole::Parameter) {
                let message = format!("a `global` sets variables and parameters, and `{name}` is neither");
                return Err(line.error(message));
            }
            let value = self.formula(line, formula, &[])?;
            let hidden = self.read_in_functions(&value);
            if let Some(name) = hidden.iter().find(|read| assigned.contains_key(*read)) {
                let feature = format!("a `global` that sets `{name}` and then reads it through a function");
                return Err(line.unsupported(feature));
            }
            let value = self.draft.substituted(value, &assigned, line.span)?;
            if target.role == OdeRole::State {
                assigned.insert(target.name.clone(), value.clone());
            }
            jumps.retain(|jump| jump.name != target.name);
            jumps.push(definition(&target.name, value, line.span));
        }
        if jumps.is_empty() { Err(line.error("this `global` sets nothing")) } else { Ok(jumps) }
    }

    /// The names that the functions called here read, other than their arguments.
    pub fn read_in_functions(&self, expr: &Expr) -> Vec<Name> {
        let mut reads = Vec::new();
        let mut seen = FxHashSet::default();
        let mut waiting = names_in(expr);
        while let Some(name) = waiting.pop() {
            if let Some(inner) = self.function_reads.get(&name).filter(|_| seen.insert(name.clone())) {
                reads.extend(inner.iter().cloned());
                waiting.extend(inner.iter().cloned());
            }
        }
        reads
    }

    /// `global 0 t {...}` is the idiom for initial values that are formulas.
    fn set_start(&mut self, line: &OdeLine, jumps: Vec<Definition>) -> Result<()> {
        let inits = &self.draft.syntax.inits;
        let before: FxHashMap<_, _> =
            inits.iter().map(|init| (init.name.clone(), init.value.clone())).collect();
        for jump in jumps {
            let Some(place) = self.draft.syntax.inits.iter().position(|init| init.name == jump.name) else {
                return Err(line.unsupported("`global 0` that sets a parameter"));
            };
            let is_stale = |name: &Name| self.scope.with_role(name, OdeRole::Fixed).is_some();
            let hidden = self.read_in_functions(&jump.value);
            if names_in(&jump.value).iter().chain(&hidden).any(is_stale)
                || hidden.iter().any(|name| before.contains_key(name))
            {
                return Err(line.unsupported("`global 0` that reads variables through other formulas"));
            }
            self.draft.syntax.inits[place].value = self.draft.substituted(jump.value, &before, line.span)?;
        }
        Ok(())
    }
}
