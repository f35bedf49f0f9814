//! The last test of a proved invariant: it must not drift in a short run from the model's start.

use verhulst_engine::{Function, Settings, Solver, System};
use verhulst_model::{Expr, Feature, Model, Syntax};
use verhulst_numerics::Random;
use verhulst_study::TimeSpan;

const TOLERANCE: f64 = 1e-10;
/// The relative error of the states that a run may have gathered: ten thousand times that of one step.
const RUN_ERROR: f64 = 1e-6;
/// A state far below its greatest value is taken to be known only to this share of that.
const TROUGH: f64 = 1e-3;
const ROWS: usize = 40;
const MOST_STEPS: u64 = 2000;

/// For each quantity, a change that the errors of the run cannot explain. `None` if no run could be made.
pub(super) fn drifts(model: &Model, quantities: &[Expr]) -> Option<Vec<Option<f64>>> {
    let between_events = model.derive(Syntax { events: Vec::new(), ..model.syntax().clone() }).ok()?;
    let mut system = System::with_expressions(&between_events, &[], quantities).ok()?;
    let results: Vec<_> = system.outputs[model.outputs().len()..].iter().map(|output| output.1).collect();
    let arguments = system.arguments();
    let mut evaluator = Function::new(&mut system.graph, &arguments, &results).evaluator(1);
    let mut values =
        |time: f64, state: &[f64]| evaluator.call([time].into_iter().chain(state.iter().copied())).to_vec();
    let size = system.states.len();
    let solver =
        Solver::new(system, Settings { tolerance: TOLERANCE, max_steps: MOST_STEPS, ..Settings::default() });
    let span = TimeSpan::of(model, None).ok()?;
    let gap = if model.has(Feature::Discrete) { 1.0 } else { span.length() / ROWS as f64 };
    let mut batch = solver.batch(1);
    batch.start(&[&[][..]]);
    batch.restart(span.start);

    let random = &mut Random::new(1);
    let mut greatest = vec![0.0_f64; size];
    let mut first = vec![f64::NAN; quantities.len()];
    let mut allowed = vec![0.0_f64; quantities.len()];
    let mut drifts = vec![None; quantities.len()];
    for row in 0..=ROWS {
        let time = span.start + gap * row as f64;
        batch.advance(time);
        if batch.failure(0).is_some() {
            return (row > 1).then_some(drifts);
        }
        let state: Vec<f64> = (0..size).map(|k| batch.state(0, k)).collect();
        greatest.iter_mut().zip(&state).for_each(|(most, x)| *most = most.max(x.abs()));
        let here = values(time, &state);
        for _ in 0..3 {
            let moved = |(x, most): (&f64, &f64)| x + RUN_ERROR * (x.abs() + TROUGH * most) * random.unit();
            let near = values(time, &state.iter().zip(&greatest).map(moved).collect::<Vec<_>>());
            for (k, allowed) in allowed.iter_mut().enumerate() {
                *allowed = allowed.max((near[k] - here[k]).abs()).max(RUN_ERROR * here[k].abs());
            }
        }
        for (k, value) in here.into_iter().enumerate() {
            if !first[k].is_finite() {
                // Outside its domain nothing is claimed.
                first[k] = value;
                allowed[k] = if allowed[k].is_finite() { allowed[k] } else { 0.0 };
            } else if (value - first[k]).abs() > allowed[k] {
                drifts[k].get_or_insert(value - first[k]);
            }
        }
    }
    Some(drifts)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_is_not_conserved_drifts() {
        let model = Model::parse("init S = 1e7, I = 1\nS' = -1e-7*S*I\nI' = 1e-7*S*I - 0.5*I").unwrap();
        let quantities =
            ["S + I - 5e6*log(S)", "S + I - 5.001e6*log(S)"].map(|text| model.expression(text).unwrap());
        let found = drifts(&model, &quantities).unwrap();
        assert!(found[0].is_none() && found[1].is_some());
    }
}
