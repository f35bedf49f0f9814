//! Names for macro-variables, which must be legal together in the reduced model.

use rustc_hash::{FxHashMap, FxHashSet};
use verhulst_algebra::{Fraction, Range};
use verhulst_model::{Expr, ExprKind, Model, Shift};

use crate::partition::Groups;
use crate::problem::Problem;
use crate::variables::{Label, Macro, flat_name, reference};

/// The states, grouped by their [`stem`]s.
pub(crate) fn kinds(model: &Model) -> Groups {
    classes((0..model.states().len()).map(|state| stem(model, state)))
}

/// The places in a list, grouped by equal keys.
pub(crate) fn classes<K: std::hash::Hash + Eq>(keys: impl Iterator<Item = K>) -> Groups {
    let (mut groups, mut places) = (Groups::new(), FxHashMap::default());
    for (state, key) in keys.enumerate() {
        let place = *places.entry(key).or_insert(groups.len());
        groups.resize(groups.len().max(place + 1), Vec::new());
        groups[place].push(state);
    }
    groups
}

/// A state's name without its subscripts or final digits: what kind of thing it is.
fn stem(model: &Model, state: usize) -> &str {
    let name = model.parts_of(model.states()[state]).0;
    Some(name.trim_end_matches(|c: char| c.is_ascii_digit() || c == '_'))
        .filter(|s| !s.is_empty())
        .unwrap_or(name)
}

/// Gives every value a name, and symbols.
pub(crate) fn named(problem: &Problem, values: Vec<(Option<Label>, Fraction)>) -> Vec<Macro> {
    let model = problem.model;
    let mut kinds: FxHashMap<&str, usize> = FxHashMap::default();
    (0..problem.size()).for_each(|state| *kinds.entry(stem(model, state)).or_default() += 1);
    let given: FxHashSet<String> = values.iter().filter_map(|value| Some(value.0.clone()?.0)).collect();
    let mut labels: Vec<(Label, bool)> = Vec::new();
    for (label, value) in &values {
        let found =
            || suggest(problem, value, &kinds, &given).unwrap_or((format!("y{}", labels.len() + 1), vec![]));
        let own = value.as_var().filter(|&var| problem.is_state(var)).map(|var| {
            let (name, subscripts) = model.parts_of(model.states()[var as usize]);
            (name.to_string(), subscripts)
        });
        let chosen = label.clone().or(own);
        labels.push((chosen.clone().unwrap_or_else(found), chosen.is_some()));
    }
    // An array of states must have no gaps.
    let mut arrays: FxHashMap<String, Vec<Vec<i64>>> = FxHashMap::default();
    labels.iter().for_each(|((name, at), _)| arrays.entry(name.clone()).or_default().push(at.clone()));
    arrays.retain(|_, elements| !elements[0].is_empty() && fills_box(elements));
    let mut taken: FxHashSet<String> = arrays.keys().cloned().collect();
    let label_of = |((label, is_chosen), (_, value)): ((Label, bool), (_, Fraction))| {
        let label = if arrays.contains_key(&label.0) {
            label
        } else {
            let is_own = label.1.is_empty() && (is_chosen || kinds.contains_key(&*label.0));
            let mut name = flat_name(&label);
            let is_parameter = |name: &str| model.syntax().params.iter().any(|line| *line.name == *name);
            while is_parameter(&name) || !is_own && model.declares(&name) || !taken.insert(name.clone()) {
                name.push('_');
            }
            (name, Vec::new())
        };
        let range = Range::with_sign(problem.system.sign(&value));
        let vars =
            (0..problem.depth).map(|lag| problem.system.named(lagged(&label, lag), range.clone(), true));
        Macro { vars: vars.collect(), label, value }
    };
    labels.into_iter().zip(values).map(label_of).collect()
}

fn lagged(label: &Label, lag: usize) -> Expr {
    let mut expr = reference(label);
    if let (ExprKind::Var { shift, .. }, 1..) = (&mut expr.kind, lag) {
        *shift = Shift::Lag(Box::new(Expr::whole(lag as i64)));
    }
    expr
}

fn fills_box(elements: &[Vec<i64>]) -> bool {
    let extent = |axis: usize| {
        let values = || elements.iter().map(|element| element[axis]);
        (values().max().unwrap_or(0) - values().min().unwrap_or(0) + 1) as usize
    };
    elements.iter().all(|element| element.len() == elements[0].len())
        && elements.iter().collect::<FxHashSet<_>>().len() == elements.len()
        && (0..elements[0].len()).map(extent).fold(1, usize::saturating_mul) == elements.len()
}

/// `S` for all the `S[i]`, `x_2_3` for `x[2] + x[3]`, `S_I[4]` for `S[4] + I[4]`, `hare_vole` for `hare + vole`.
fn suggest(
    problem: &Problem,
    value: &Fraction,
    kinds: &FxHashMap<&str, usize>,
    given: &FxHashSet<String>,
) -> Option<Label> {
    let model = problem.model;
    let states: Vec<usize> = problem.linear_form(value)?.into_iter().map(|entry| entry.0).collect();
    let parts = |state: usize| model.parts_of(model.states()[state]);
    let flat = |state: usize| flat_name(&(parts(state).0.to_string(), parts(state).1));
    let (first, last) = (*states.first()?, *states.last()?);
    let kind = stem(model, first);
    let is_one_kind = states.iter().all(|&state| stem(model, state) == kind);
    let tail = |state: usize| flat(state)[kind.len()..].trim_start_matches('_').to_owned();
    let join = |part: &dyn Fn(usize) -> String| states.iter().map(|&s| part(s)).collect::<Vec<_>>().join("_");
    let label = match states.len() {
        count if is_one_kind && count == kinds[kind] && kind != "t" => (kind.to_owned(), Vec::new()),
        count if count == problem.size() && count > 2 => ("total".to_owned(), Vec::new()),
        ..=3 if is_one_kind => (format!("{kind}_{}", join(&tail)), Vec::new()),
        count if is_one_kind && last - first + 1 == count => {
            (format!("{kind}_{}to{}", tail(first), tail(last)), vec![])
        }
        ..=4 if states.iter().all(|&state| parts(state).1 == parts(first).1) => {
            (join(&|state| parts(state).0.to_string()), parts(first).1)
        }
        ..=3 => (join(&flat), Vec::new()),
        _ => return None,
    };
    let clashes = given.contains(&label.0) || !label.1.is_empty() && model.declares(&label.0);
    (!clashes).then_some(label)
}
