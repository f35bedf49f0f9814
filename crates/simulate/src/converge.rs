//! `converge`: how the error of each fixed-step method falls with its step.
//!
//! A method of order p has an error near C·hᵖ at the step h, so the observed order is the least-squares slope of log
//! error against log step. Errors are measured against an adaptive run at the tightest tolerance.

use serde_json::Value;
use verhulst_engine::{Failure, Settings, Solver, System};
use verhulst_figure::{Axis, Figure, Layer, Panel};
use verhulst_model::Model;
use verhulst_numerics::{LineFit, max_norm};
use verhulst_study::{Answer, Error, Integration, MethodName, Result, TimeSpan, number, parse_number, title};
use verhulst_table::{Cell, Table};
use verhulst_words::short;

const FIXED: [MethodName; 3] = [MethodName::Euler, MethodName::Heun, MethodName::Rk4];
/// The order is fitted to this many of the shortest steps whose errors are clear of rounding.
const FITTED_STEPS: usize = 4;
/// Steps are halved at least this often, and then until the order is steady or a run has this many steps.
const LEAST_HALVINGS: usize = 6;
const MOST_STEPS: f64 = 300_000.0;
/// The reference is run at the tightest tolerance there is, and again at a hundred times that to estimate its error.
const REFERENCE_TOLERANCE: f64 = 1e-16;
const CONTROL_TOLERANCE: f64 = 1e-14;
/// The rounding that many steps add up to, as a part of the largest state.
const ROUNDING: f64 = 1e-13;

#[derive(Clone, Debug, Default, clap::Args)]
#[non_exhaustive]
pub struct ConvergeOptions {
    /// euler, heun or rk4; repeat it or list several [default: all three]
    #[arg(long, value_enum, value_delimiter = ',', num_args = 1.., hide_possible_values = true)]
    pub method: Vec<MethodName>,
    /// A step to try; repeat it or list several [default: halved until the order is steady]
    #[arg(long, value_name = "H", value_delimiter = ',', num_args = 1.., value_parser = parse_number)]
    pub dt: Vec<f64>,
    /// The time at which errors are measured [default: the end of the model's time]
    #[arg(long, value_name = "T", value_parser = parse_number)]
    pub to: Option<f64>,
}

#[derive(Clone, Debug)]
struct Trial {
    step: f64,
    states: std::result::Result<Vec<f64>, Failure>,
    /// The largest difference from the reference, over the states.
    error: f64,
}

/// Errors against steps, and the orders fitted to them.
#[derive(Clone, Debug)]
pub struct Convergence {
    title: String,
    names: Vec<String>,
    end: f64,
    reference: Vec<f64>,
    /// Errors below this cannot be told from the reference's own.
    floor: f64,
    methods: Vec<(MethodName, Vec<Trial>)>,
}

pub fn converge(model: &Model, options: &ConvergeOptions) -> Result<Convergence> {
    if let Some(method) = options.method.iter().find(|method| !FIXED.contains(method)) {
        return Err(Error::input(format!("--method {} chooses its own steps", method.name()))
            .help("name euler, heun or rk4"));
    }
    let system = System::new(model, &[])?;
    let span = TimeSpan::of(model, options.to)?;
    span.check_inputs(model)?;
    if span.length() == 0.0 {
        let message = "there are no steps to compare in a span of no length";
        return Err(Error::input(message).help("give a later --to"));
    }
    let finish = |settings: Settings| {
        let solver = Solver::new(system.clone(), settings);
        let mut batch = solver.batch(1);
        batch.start(&[[]]);
        batch.advance(span.end);
        batch.failure(0).map_or_else(|| Ok((batch.states(0), batch.steps(0).0)), Err)
    };
    let failed = |failure| Error::failed_run(failure, &system);
    let adaptive = |tolerance| finish(Settings { tolerance, ..Settings::default() }).map_err(failed);
    let (reference, steps) = adaptive(REFERENCE_TOLERANCE)?;
    let (control, _) = adaptive(CONTROL_TOLERANCE)?;
    let distance = |states: &[f64]| max_norm(states.iter().zip(&reference).map(|(a, b)| a - b));
    let floor = (30.0 * distance(&control)).max(ROUNDING * max_norm(reference.iter().copied()));

    let mut answer = Convergence {
        title: title(model),
        names: model.state_names(),
        end: span.end,
        reference: reference.clone(),
        floor,
        methods: Vec::new(),
    };
    for method in FIXED.into_iter().filter(|one| options.method.is_empty() || options.method.contains(one)) {
        let attempt = |step: f64| -> Result<Trial> {
            let settings = Integration::fixed(method, step).settings(model, span)?;
            let states = finish(settings).map(|(states, _)| states);
            Ok(Trial { step, error: states.as_deref().map_or(f64::NAN, distance), states })
        };
        let mut trials = options.dt.iter().map(|&step| attempt(step)).collect::<Result<Vec<_>>>()?;
        trials.sort_by(|a, b| b.step.total_cmp(&a.step));
        trials.dedup_by_key(|trial| trial.step);
        let mut count = (2 * steps).next_power_of_two().min(1 << 12) as f64;
        while options.dt.is_empty()
            && (trials.len() < LEAST_HALVINGS || count <= MOST_STEPS && !answer.is_settled(&trials))
        {
            trials.push(attempt(span.length() / count)?);
            count *= 2.0;
        }
        answer.methods.push((method, trials));
    }
    Ok(answer)
}

/// The least-squares slope of log error against log step.
fn slope(trials: &[&Trial]) -> Option<f64> {
    let points: Vec<_> = trials.iter().map(|trial| (trial.step.ln(), trial.error.ln())).collect();
    (points.len() > 1).then(|| LineFit::of(&points).slope)
}

impl Convergence {
    fn fitted<'a>(&self, trials: &'a [Trial]) -> Vec<&'a Trial> {
        trials.iter().rev().filter(|trial| trial.error > self.floor).take(FITTED_STEPS).collect()
    }

    /// Whether the slopes between neighbouring steps agree to within `spread`.
    fn is_straight(&self, trials: &[Trial], spread: f64) -> bool {
        let fitted = self.fitted(trials);
        slope(&fitted).is_some_and(|order| {
            order > 0.5 && fitted.windows(2).filter_map(slope).all(|local| (local - order).abs() < spread)
        })
    }

    fn is_settled(&self, trials: &[Trial]) -> bool {
        trials.last().is_some_and(|last| last.error <= self.floor)
            || self.fitted(trials).len() == FITTED_STEPS && self.is_straight(trials, 0.03)
    }

    /// The fitted order of a method, if two of its errors or more could be measured.
    pub fn order(&self, method: MethodName) -> Option<f64> {
        slope(&self.fitted(&self.methods.iter().find(|(name, _)| *name == method)?.1))
    }
}

impl Answer for Convergence {
    fn table(&self) -> Option<Table> {
        let names = self.names.iter().map(String::as_str);
        let mut table =
            Table::new(["method", "dt", "error", "order"].into_iter().chain(names).chain(["status"]));
        for (method, trials) in &self.methods {
            for trial in trials {
                let states =
                    (0..self.names.len()).map(|k| trial.states.as_ref().ok().map(|states| states[k]));
                let status = trial.states.as_ref().map_or_else(|failure| failure.status(), |_| "ok");
                let error = Some(trial.error).filter(|error| !error.is_nan());
                let numbers =
                    [Some(trial.step), error, self.order(*method)].into_iter().chain(states).map(Cell::from);
                table.push([method.name().into()].into_iter().chain(numbers).chain([status.into()]));
            }
        }
        Some(table)
    }

    fn json(&self) -> Value {
        let mut json = self.table().map_or(Value::Null, |table| table.to_json());
        json["orders"] =
            self.methods.iter().map(|&(method, _)| (method.name(), self.order(method))).collect();
        json["reference"] = self.names.iter().zip(self.reference.iter().copied().map(number)).collect();
        json
    }

    fn figure(&self) -> Result<Figure> {
        let errors = Axis::new(format!("largest error at t = {}", short(self.end))).log();
        let mut panel = Panel::new(Axis::new("step dt").log(), errors);
        for (method, trials) in &self.methods {
            let order = self.order(*method).map(|order| format!(", order {order:.2}"));
            let label = format!("{}{}", method.name(), order.unwrap_or_default());
            let (steps, errors): (Vec<f64>, Vec<f64>) =
                trials.iter().map(|trial| (trial.step, trial.error)).unzip();
            panel.push(Layer::line(&steps, &errors).label(&label));
            panel.push(Layer::markers(steps, errors).label(label));
        }
        Ok(Figure::new(&self.title).panel(panel))
    }

    fn notes(&self) -> Vec<String> {
        vec![format!(
            "errors are measured at t = {} against an adaptive run; each order is fitted to the {FITTED_STEPS} shortest steps with errors above {:.0e}",
            short(self.end),
            self.floor
        )]
    }

    fn warnings(&self) -> Vec<String> {
        let warning = |(method, trials): &(MethodName, Vec<Trial>)| match self.order(*method) {
            None => Some(format!(
                "{} has no order here: fewer than two of its runs ended with an error that can be measured",
                method.name()
            )),
            Some(_) if !self.is_straight(trials, 0.3) => Some(format!(
                "{}'s errors do not yet fall on a straight line, so its order is unreliable: try shorter steps or an earlier --to",
                method.name()
            )),
            Some(_) => None,
        };
        self.methods.iter().filter_map(warning).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn eulers_error_in_exponential_growth_is_the_compound_interest_gap() {
        let model = Model::parse("init x = 1\nx' = x\ntime 0..1").unwrap();
        let found =
            converge(&model, &ConvergeOptions { dt: vec![0.01, 0.005], ..Default::default() }).unwrap();
        assert!((found.methods[0].1[0].error - (1f64.exp() - 1.01f64.powi(100))).abs() < 1e-13);
        for (method, order) in FIXED.into_iter().zip([1.0, 2.0, 4.0]) {
            assert!((found.order(method).unwrap() - order).abs() < 0.02);
        }
    }
}
