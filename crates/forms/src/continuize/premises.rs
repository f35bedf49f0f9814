//! A limit may use a state's sign or range only if the flow that results keeps it.

use verhulst_algebra::{Fraction, Var};
use verhulst_model::{DeclaredRange, Expr, ExprKind, Model};
use verhulst_symbolic::{Region, Setup, SymbolicSystem};

use crate::edit::has_corners;
use crate::{Derivation, Result};

/// Takes the limit, and again without each end of a range that its flow is not proved to keep.
pub(super) fn on_kept_ranges(
    source: &Model,
    map: &Model,
    limit: impl Fn(&Model) -> Result<Derivation>,
) -> Result<Derivation> {
    let mut derived = limit(map)?;
    if !has_corners(map) && derived.assumptions.is_empty() {
        return Ok(derived);
    }
    let first = derived.model.clone();
    let mut map = map.clone();
    let mut region = Region::general(&first);
    let unused = region.unused(&first, true);
    while let Some(wider) = widened(&map, &derived.model, &region) {
        let Ok(again) = limit(&wider) else {
            let warning = "the flow is the map's limit only while its states stay in the ranges assumed, which is not proved";
            derived.warnings.push(warning.into());
            return restated(source, &first, derived, vec![format!("Note that {warning}.")]);
        };
        region = Region::general(&again.model);
        derived = again;
        map = wider;
    }
    let system = SymbolicSystem::within(&derived.model, Setup::default(), &region)?;
    let parameters = (0..system.count()).filter(|&var| system.is_parameter(var));
    let leaves: Vec<_> =
        (0..derived.model.states().len() as Var).chain(parameters).map(Fraction::var).collect();
    let assumptions = [system.assumptions(&leaves), region.totals().to_vec()].concat();
    drop(system);
    restated(source, &first, Derivation { assumptions, ..derived }, unused)
}

/// The map with the ends that the flow does not keep made infinite. `None` if it keeps all.
fn widened(map: &Model, flow: &Model, region: &Region) -> Option<Model> {
    let mut syntax = map.syntax().clone();
    let mut has_changed = false;
    let infinity = || Expr::from(ExprKind::Infinity);
    for (state, &element) in flow.states().iter().enumerate() {
        let name = flow.parts_of(element).0;
        // A rate that a limit of higher order brings in is not in the map.
        let Some(own) = map.elements(name).find(|&own| map.name_of(own) == flow.name_of(element)) else {
            continue;
        };
        let usual = (if flow.initial_values()[state] < 0.0 { f64::NEG_INFINITY } else { 0.0 }, f64::INFINITY);
        let (keeps_low, keeps_high) =
            region.keeps(state, map.bounds(own).map_or(usual, |ends| (ends.low, ends.high)));
        for line in syntax.inits.iter_mut().filter(|line| line.name == *name && !(keeps_low && keeps_high)) {
            let before = line.range.clone();
            let range = line.range.get_or_insert_with(|| DeclaredRange::open(Expr::whole(0), infinity()));
            if !keeps_low {
                (range.low, range.includes_low) = (-infinity(), false);
            }
            if !keeps_high {
                (range.high, range.includes_high) = (infinity(), false);
            }
            has_changed |= line.range != before;
        }
    }
    map.derive(syntax).ok().filter(|_| has_changed)
}

/// With the first values as they were declared, and further notes.
fn restated(source: &Model, first: &Model, derived: Derivation, notes: Vec<String>) -> Result<Derivation> {
    let mut syntax = derived.model.syntax().clone();
    for (line, declared) in syntax.inits.iter_mut().zip(&first.syntax().inits) {
        line.range.clone_from(&declared.range);
    }
    let notes = [derived.notes, notes].concat();
    let new = Derivation::new(source, syntax, "continuum limit", notes, derived.assumptions)?;
    Ok(Derivation { degenerate: derived.degenerate, warnings: derived.warnings, ..new })
}
