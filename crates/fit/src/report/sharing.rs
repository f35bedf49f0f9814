//! With `--separate`, the first values that it does not name are shared. That is said, and tried the other way.

use verhulst_model::Quantity;
use verhulst_study::inputs::Remarks;
use verhulst_words::listed;

use super::Fit;
use crate::FitOptions;
use crate::options::names_in;
use crate::problem::{FitProblem, Sheet};
use crate::solve::solve;

/// A model with an AIC this much higher is commonly held to have no support.
const FAR_BETTER: f64 = 10.0;

pub(super) fn first_values(sheet: &Sheet, fit: &Fit) -> Remarks {
    let FitProblem { model, free, unknowns, design, .. } = &*fit.problem;
    let told =
        Vec::from_iter(names_in(&fit.options.shared).flat_map(|name| model.quantities(name)).flatten());
    let is_shared = |k: &usize| {
        let quantity = free[unknowns[*k].input];
        design.groups.len() > 1
            && unknowns[*k].group.is_none()
            && matches!(quantity, Quantity::Initial(_))
            && !told.contains(&quantity)
    };
    let names = Vec::from_iter((0..unknowns.len()).filter(is_shared).map(|k| unknowns[k].name.as_str()));
    if names.is_empty() {
        return Remarks::default();
    }
    let separate = Vec::from_iter(names_in(&fit.options.separate).chain(names.iter().copied())).join(",");
    let said = format!(
        "the first value of {} is shared by all replicates, since --separate does not name it",
        listed(&names)
    );
    match gain(sheet, fit, &separate) {
        Some(gain) if gain > FAR_BETTER => {
            let warning =
                format!("{said}; `--separate {separate}` fits far better, with an AIC {gain:.1} lower");
            Remarks { warnings: vec![warning], notes: Vec::new() }
        }
        _ => Remarks {
            notes: vec![format!("{said}; `--separate {separate}` gives each its own")],
            warnings: Vec::new(),
        },
    }
}

/// How much lower the AIC is with these separate, downhill from the present fit.
fn gain(sheet: &Sheet, fit: &Fit, separate: &str) -> Option<f64> {
    let options = FitOptions {
        separate: vec![separate.to_owned()],
        starts: Some(1),
        profile: false,
        ..fit.options.clone()
    };
    let mut wider = FitProblem::new(sheet, &sheet.replicates, &options).ok()?;
    for unknown in &mut wider.unknowns {
        let same = fit.estimate(&unknown.name).or_else(|| fit.estimate(unknown.name.split('@').next()?));
        unknown.value = same?.value;
    }
    let deviance = wider.misfit(&solve(&wider, &options).ok()?.prediction).deviance;
    Some(fit.aic() - deviance - 2.0 * (wider.unknowns.len() + wider.likelihood.levels()) as f64)
}
