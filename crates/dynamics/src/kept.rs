//! Where equilibria are sought, against what the equations are proved to keep.
//!
//! A search may be confined to any box. But `max(0, x)` is `x` around an equilibrium at x = 0 only if no orbit can pass
//! below, and a run stays in the box only if that is forward invariant.

use verhulst_algebra::{Fraction, Range};
use verhulst_model::{Builtin, ExprKind, Model};
use verhulst_symbolic::{Region, Symbol, SymbolicSystem};
use verhulst_words::{listed, short};

use crate::state_space::StateSpace;

const MOST_NAMED: usize = 3;

/// The equations, simplified by no end of the states' present ranges that they do not keep.
pub(crate) fn equations(
    system: &SymbolicSystem,
    space: &StateSpace,
    present_values: bool,
) -> Option<Vec<Fraction>> {
    let model = system.model();
    if !has_corners(model) {
        return system.equations().ok();
    }
    let region = if present_values { Region::present(model) } else { Region::general(model) };
    let sought = system.ranges();
    let states = (0..system.count()).filter_map(|var| match *system.symbol(var) {
        Symbol::State { state, .. } => Some((var, region.keeps(state, space.region[state]))),
        _ => None,
    });
    let states: Vec<_> = states.collect();
    if states.iter().any(|state| state.1 != (true, true)) {
        system.confine(&Region::unbounded(model));
    }
    for &(var, (keeps_low, keeps_high)) in &states {
        let Range { low, high, .. } = sought.get(var);
        let [low, high] = [low.filter(|_| keeps_low), high.filter(|_| keeps_high)];
        system.assume(var, Range { includes_low: low.is_some(), includes_high: high.is_some(), low, high });
    }
    let equations = system.equations().ok();
    states.into_iter().for_each(|(var, _)| system.assume(var, sought.get(var)));
    equations
}

fn has_corners(model: &Model) -> bool {
    use Builtin::{Abs, Clamp, Max, Min};
    let mut found = false;
    for line in model.syntax().definitions() {
        line.value.walk(&mut |part| found |= matches!(part.kind, ExprKind::Call(Max | Min | Abs | Clamp, _)));
    }
    found
}

/// Says which declared ends of the search a run may pass.
pub(crate) fn note(model: &Model, space: &StateSpace) -> Option<String> {
    let declared: Vec<usize> = (0..model.states().len()).filter(|&state| space.is_declared[state]).collect();
    declared.first()?;
    let region = Region::present(model);
    let mut ends = Vec::new();
    for state in declared {
        let (low, high) = space.region[state];
        let (keeps_low, keeps_high) = region.keeps(state, (low, high));
        ends.extend((!keeps_low).then(|| format!("{} >= {}", space.names[state], short(low))));
        ends.extend((!keeps_high).then(|| format!("{} <= {}", space.names[state], short(high))));
    }
    ends.first()?;
    let more = (ends.len() > MOST_NAMED).then(|| "others".to_owned());
    let ends = listed(ends.into_iter().take(MOST_NAMED).chain(more));
    Some(format!(
        "The equations are not proved to keep {ends}, so a run may leave these ranges, and there may be equilibria beyond them."
    ))
}
