//! Floors and ceilings in a continuum limit.
//!
//! In x⁺ = max(0, x + dt·f) the maximum acts only within a step of x = 0, where no series in dt sees it. Such a *wall*
//! is where the two sides of a `max`, `min`, `abs` or `if` differ by more than the order of a step. The limit is then
//! a projected flow: it has the rate of the side on which the map is near the identity, and on the wall the rate that
//! the map has there, which for the wall's own state never points outwards. So here x' = if(x > 0, f, max(0, f)).

use std::collections::{BTreeMap, BTreeSet};

use verhulst_algebra::{Fraction, Sign, Var};
use verhulst_model::{Builtin, Relation, Span};
use verhulst_symbolic::Symbol;

use super::asymptotics::Asymptotics;
use crate::Error;
use crate::reader::LineReader;

/// The most walls in one equation, each of which triples the work.
const MOST_WALLS: usize = 4;

pub(super) enum NoRate {
    /// The leading power and coefficient of a rate that grows without bound.
    Diverges(i32, Fraction),
    Failed(Error),
}

/// One comparison within a switch: of two arguments of a `max` or `min`, or of an argument with zero.
struct Switch {
    atom: Var,
    /// The first argument less the second.
    pair: (usize, usize),
    /// The leading coefficient of that difference.
    lead: Fraction,
}

/// Takes the limits of rates, and remembers what became of their switches.
pub(super) struct Walls<'l, 'a> {
    reader: &'a LineReader<'a>,
    limits: &'l Asymptotics<'a>,
    pub notes: BTreeSet<String>,
    pub warnings: BTreeSet<String>,
}

impl<'l, 'a> Walls<'l, 'a> {
    pub fn new(reader: &'a LineReader<'a>, limits: &'l Asymptotics<'a>) -> Self {
        Walls { reader, limits, notes: BTreeSet::new(), warnings: BTreeSet::new() }
    }

    /// The limit of the difference quotient of the state `own`.
    pub fn rate(&mut self, quotient: &Fraction, own: Option<Var>, line: Span) -> Result<Fraction, NoRate> {
        self.within(quotient, own, line, MOST_WALLS)
    }

    fn within(
        &mut self,
        value: &Fraction,
        own: Option<Var>,
        line: Span,
        room: usize,
    ) -> Result<Fraction, NoRate> {
        let reader = self.reader;
        let plain = self.plain(value, line);
        let switches = self.switches(value, line);
        // One whose side is open stays in a limit that exists.
        let is_at_stake = |lead: &&Fraction| {
            self.follows_states(lead) && (plain.is_err() || reader.sign(lead) != Sign::Unknown)
        };
        let mut leads: Vec<&Fraction> =
            switches.iter().map(|switch| &switch.lead).filter(is_at_stake).collect();
        leads.sort_by_cached_key(|lead| (self.solved(lead).is_none(), *lead));
        leads.dedup();
        let sides = leads.into_iter().find_map(|lead| {
            let above = self.on_side(value, lead, Sign::Positive, line)?;
            let below = self.on_side(value, lead, Sign::Negative, line)?;
            self.plain(&(&above - &below), line).is_err().then_some((lead, above, below))
        });
        let Some((lead, above, below)) = sides else {
            if room == MOST_WALLS && plain.is_ok() {
                self.note_idle(&switches);
            }
            return plain;
        };
        let atom = switches.iter().find(|switch| switch.lead == *lead).map(|switch| switch.atom);
        let switch = atom.map(|atom| reader.name(atom)).unwrap_or_default();
        let dropped = || {
            let (left, right) = reader.sides(lead);
            format!(
                "The flow leaves out `{switch}`, which acts in the map where {left} = {right}. It follows the map only until that is reached."
            )
        };
        if room == 0 {
            self.warnings.extend(plain.is_ok().then(dropped));
            return plain;
        }
        let (inside, outside, side) =
            match [&above, &below].map(|side| self.within(side, own, line, room - 1)) {
                [Ok(above), Ok(below)] => {
                    let is_above = reader.compare(Relation::Greater, lead.clone());
                    return reader.call(Builtin::If, vec![is_above, above, below]).map_or(plain, Ok);
                }
                [Ok(inside), Err(outside)] => (inside, outside, Sign::Positive),
                [Err(outside), Ok(inside)] => (inside, outside, Sign::Negative),
                [Err(_), Err(_)] => return plain,
            };
        let wall = if side == Sign::Positive { lead.clone() } else { -lead };
        let kept = self.projected(value, &wall, &inside, &outside, own, line, room);
        self.warnings.extend(kept.is_none().then(dropped));
        Ok(kept.unwrap_or(inside))
    }

    /// The rate with the wall in it. `None` if the wall moves, or if the map jumps there and is not just held back.
    #[allow(clippy::too_many_arguments, reason = "the state of one step of `within`")]
    fn projected(
        &mut self,
        value: &Fraction,
        wall: &Fraction,
        inside: &Fraction,
        outside: &NoRate,
        own: Option<Var>,
        line: Span,
        room: usize,
    ) -> Option<Fraction> {
        let reader = self.reader;
        let (state, level, is_floor) = self.solved(wall)?;
        let on_wall = |value: &Fraction| reader.substitute_var(value, state, &level);
        let gap = Fraction::var(state) - &level;
        if let NoRate::Diverges(_, jump) = outside {
            let pull = reader.open_all(jump)?.divide(&gap)?;
            let is_held = own != Some(state) || reader.sign(&pull) == Sign::Negative;
            (is_held && reader.vanishes(&on_wall(jump)?)).then_some(())?;
        }
        // A wall that shows only on this one is met from outside, as a falling body's speed is stopped by the ground.
        let known = self.notes.clone();
        let mut there = self.within(&on_wall(value)?, own, line, room - 1).ok()?;
        if self.notes != known {
            self.notes = known;
            return None;
        }
        if own == Some(state) {
            there = reader
                .call(if is_floor { Builtin::Max } else { Builtin::Min }, vec![Fraction::zero(), there])?;
        }
        let (name, level_text) = (reader.name(state), reader.write(&level));
        let (kind, beyond) = if is_floor { ("floor", "below") } else { ("ceiling", "above") };
        if reader.eval_present(wall) < 0.0 {
            self.warnings.insert(format!("{name} starts {beyond} its {kind}, {level_text}. The map jumps there in one step, and the flow does not."));
        }
        if on_wall(inside).is_some_and(|inside| reader.vanishes(&(inside - &there))) {
            self.notes.extend((own == Some(state)).then(|| {
                format!("The {kind} of {name} at {level_text} is left out, since the flow does not pass it.")
            }));
            return Some(inside.clone());
        }
        self.notes.insert(format!("The {kind} of {name} at {level_text} is kept, as a switch."));
        let is_inside = reader.compare(if is_floor { Relation::Greater } else { Relation::Less }, gap);
        reader.call(Builtin::If, vec![is_inside, inside.clone(), there])
    }

    fn plain(&self, value: &Fraction, line: Span) -> Result<Fraction, NoRate> {
        let series = self.limits.series(value, 0, line).map_err(NoRate::Failed)?;
        match series.terms.range(..0).next() {
            Some((&power, lead)) => Err(NoRate::Diverges(power, lead.clone())),
            None => Ok(series.coefficient(0)),
        }
    }

    fn follows_states(&self, value: &Fraction) -> bool {
        value.vars().into_iter().any(|var| self.reader.follows_states(var))
    }

    /// Notes the `max`s and `min`s that the limit settles whatever the states are, as in `min(1, dt*b*I)`.
    fn note_idle(&mut self, switches: &[Switch]) {
        let reader = self.reader;
        for Switch { atom, lead, .. } in switches {
            let is_settled = !self.follows_states(lead) && reader.sign(lead).is_nonzero();
            if is_settled
                && self.limits.holds_small(*atom)
                && matches!(*reader.symbol(*atom), Symbol::Call(..))
            {
                let switch = reader.name(*atom);
                self.notes.insert(format!(
                    "At short steps `{switch}` always goes the same way, so the switch is left out."
                ));
            }
        }
    }

    /// The state that a wall bounds, its level there, and whether the wall is positive above that level.
    fn solved(&self, wall: &Fraction) -> Option<(Var, Fraction, bool)> {
        let reader = self.reader;
        let wall = reader.open_all(wall)?;
        let [state] = wall.vars().into_iter().filter(|&var| reader.moves(var)).collect::<Vec<_>>()[..] else {
            return None;
        };
        let slope = wall.derivative(state);
        let sign = reader.sign(&slope);
        let is_plain = reader.symbol(state).is_leaf() && !slope.contains(state) && sign.is_nonzero();
        let level = Fraction::var(state) - wall.divide(&slope)?;
        is_plain.then_some((state, level, sign == Sign::Positive))
    }

    /// Every switch in the value, inside other atoms too.
    fn switches(&self, value: &Fraction, line: Span) -> Vec<Switch> {
        let mut found = Vec::new();
        let mut seen = BTreeSet::new();
        let mut pending = value.vars();
        while let Some(atom) = pending.pop() {
            if !seen.insert(atom) {
                continue;
            }
            let symbol = self.reader.symbol(atom);
            let x = symbol.arguments();
            pending.extend(x.iter().flat_map(|argument| argument.vars()));
            let gaps: Vec<((usize, usize), Fraction)> = match *symbol {
                Symbol::Call(Builtin::Max | Builtin::Min, _) => (0..x.len())
                    .flat_map(|b| (0..b).map(move |a| (a, b)))
                    .map(|(a, b)| ((a, b), x[a] - x[b]))
                    .collect(),
                Symbol::Call(Builtin::Abs, _) | Symbol::Compare(..) => vec![((0, 0), x[0].clone())],
                _ => Vec::new(),
            };
            let switch =
                |(pair, gap)| Some(Switch { atom, pair, lead: self.limits.leading(&gap, 0, line)?.1 });
            found.extend(gaps.into_iter().filter_map(switch));
        }
        found
    }

    /// The value where `wall` has this sign, without the switches that are thereby decided.
    fn on_side(&self, value: &Fraction, wall: &Fraction, side: Sign, line: Span) -> Option<Fraction> {
        let reader = self.reader;
        let wall = reader.open_all(wall)?;
        let mut decided = BTreeMap::new();
        for Switch { atom, pair, lead } in self.switches(value, line) {
            let ratio = reader.open_all(&lead)?.divide(&wall)?;
            let sign = if self.follows_states(&ratio) { Sign::Unknown } else { reader.sign(&ratio) * side };
            if !sign.is_nonzero() || decided.contains_key(&atom) {
                continue;
            }
            let unit = if sign == Sign::Positive { 1 } else { -1 };
            let chosen = match &*reader.symbol(atom) {
                Symbol::Compare(relation, _) => i64::from(relation.holds(unit, 0)).into(),
                Symbol::Call(Builtin::Abs, x) => &x[0] * Fraction::from(unit),
                Symbol::Call(function, x) => {
                    let mut rest = x.clone();
                    rest.remove(if (unit > 0) == (*function == Builtin::Max) { pair.1 } else { pair.0 });
                    reader.call(*function, rest)?
                }
                _ => continue,
            };
            decided.insert(atom, chosen);
        }
        if decided.is_empty() {
            return Some(value.clone());
        }
        self.on_side(&reader.substitute(value, &|var| decided.get(&var).cloned())?, &wall, side, line)
    }
}
