//! Fits a reduced model to trials of the full one, and measures its error.

use verhulst_algebra::{Fraction, Var, decimal};
use verhulst_model::{Definition, Expr, Model, Quantity, Syntax};
use verhulst_study::Result;

use super::squares::{dot, minimise, select};
use super::terms::{Writer, candidates};
use super::trials::{Experiment, Observed};
use crate::options::AggregateOver;
use crate::problem::Problem;
use crate::reduced::skeleton;
use crate::runs::{Reader, Runner};
use crate::tape::Tape;
use crate::variables::Macro;
use crate::words::significant;

/// With more constants than this, only the coefficients are fitted, and only to the rates.
const MOST_REFINED: usize = 120;
/// While fitting, a run that strays further than this, or fails, counts as this far off.
const FAR: f64 = 5.0;

/// The equations of a reduced model, with its constants.
pub(super) struct Fit<'a, 'm> {
    problem: &'a Problem<'m>,
    macros: &'a [Macro],
    experiment: &'a Experiment,
    observed: Observed,
    equations: Vec<Vec<Fraction>>,
    constants: Vec<f64>,
}

impl<'a, 'm> Fit<'a, 'm> {
    /// The linear fit of the terms' coefficients to the true rates.
    pub fn new(
        problem: &'a Problem<'m>,
        tape: &Tape,
        macros: &'a [Macro],
        experiment: &'a Experiment,
    ) -> Result<Self> {
        let observed = Observed::new(problem, macros, &experiment.building)?;
        let vars = (0..problem.depth).flat_map(|lag| macros.iter().map(move |variable| variable.vars[lag]));
        let slots: rustc_hash::FxHashMap<Var, usize> = vars.zip(0..).collect();
        let column = |shape: &Fraction| -> Vec<f64> {
            let at = |(time, state): &(f64, Vec<f64>)| {
                problem.system.eval_f64(shape, &|var| slots.get(&var).map_or(*time, |&slot| state[slot]))
            };
            observed.trials.samples.iter().map(at).collect()
        };
        let mut equations = Vec::new();
        for (k, found) in
            candidates(problem, tape, macros, &experiment.building.samples)?.into_iter().enumerate()
        {
            let (own, shapes) = (found.own.len(), [found.own, found.optional].concat());
            let target: Vec<f64> = observed.rates.iter().map(|rates| rates[k]).collect();
            let chosen = select(&shapes.iter().map(column).collect::<Vec<_>>(), own, &target);
            let mut terms: Vec<Fraction> =
                chosen.into_iter().filter_map(|(k, c)| Some(shapes[k].scale(&decimal(c)?))).collect();
            terms.sort_by_key(|term| (term.denominator().degree(), term.numerator().degree(), term.vars()));
            equations.push(terms);
        }
        let (mut fit, mut constants) =
            (Fit { problem, macros, experiment, observed, equations, constants: Vec::new() }, Vec::new());
        fit.syntax(&mut |value| {
            constants.push(value);
            Expr::whole(0)
        })?;
        fit.constants = constants;
        Ok(fit)
    }

    fn syntax(&self, constant: &mut dyn FnMut(f64) -> Expr) -> Result<Syntax> {
        let mut writer = Writer { problem: self.problem, constant };
        skeleton(self.problem, self.macros, self.equations.iter().map(|terms| writer.sum(terms)).collect())
    }

    /// The statements, with the constants as numbers.
    pub fn finished(&self) -> Result<Syntax> {
        let mut constants = self.constants.iter();
        self.syntax(&mut |first| Expr::number(significant(constants.next().copied().unwrap_or(first), 7)))
    }

    /// On the trials that it was built on.
    pub fn errors(&self) -> Result<Errors> {
        Errors::of(
            &Model::from_syntax(self.finished()?)?,
            self.macros,
            &self.observed,
            &self.experiment.times,
        )
    }

    /// Adjusts all constants together, and says whether it is the runs that they now fit best, or the rates.
    pub fn refine(&mut self) -> Result<bool> {
        if self.constants.is_empty() || self.constants.len() > MOST_REFINED {
            return Ok(false);
        }
        let is_free = |stem: &String| self.macros.iter().all(|variable| !variable.label.0.starts_with(stem));
        let stem = (1..).map(|n| "c".repeat(n)).find(is_free).unwrap_or_default();
        let mut params = Vec::new();
        let mut syntax = self.syntax(&mut |value| {
            let name = format!("{stem}{}", params.len());
            params.push(Definition::new(&name, Expr::number(value)));
            Expr::name(&name)
        })?;
        syntax.params = params;
        let template = Model::from_syntax(syntax)?;
        let free: Vec<Quantity> = template.parameters().map(Quantity::Parameter).collect();
        let mut gauge = Gauge::new(&template, &free, self.macros, &self.observed, &self.experiment.times)?;
        if self.constants.len() > self.equations.iter().map(Vec::len).sum() {
            self.constants = minimise(&self.constants, &mut |constants| bounded(gauge.rates(constants)));
        }
        if self.experiment.over == AggregateOver::Region {
            return Ok(false);
        }
        let shot = minimise(&self.constants, &mut |constants| bounded(gauge.runs(constants)));
        // Where runs cannot be followed, as in chaos, the nearest run is a flat one, and that is no model of them.
        let is_faithful = size(&gauge.rates(&shot)) <= (3.0 * size(&gauge.rates(&self.constants))).max(0.02)
            || size(&gauge.runs(&shot)) < (0.5 * size(&gauge.runs(&self.constants))).max(0.05);
        if is_faithful {
            self.constants = shot;
        }
        Ok(is_faithful)
    }
}

fn bounded(residuals: Vec<f64>) -> Vec<f64> {
    residuals.into_iter().map(|x| if x.abs() < FAR { x } else { FAR }).collect()
}

/// The root mean square, which is infinite after a failure.
fn size(residuals: &[f64]) -> f64 {
    Some((dot(residuals, residuals) / residuals.len() as f64).sqrt())
        .filter(|size| !size.is_nan())
        .unwrap_or(f64::INFINITY)
}

/// The differences of a reduced model from the full one, each relative to its variable's size.
struct Gauge<'a> {
    runner: Runner,
    equations: Reader,
    observed: &'a Observed,
    times: &'a [f64],
    /// The macro-variable that each of the model's states is.
    order: Vec<usize>,
    starts: Vec<Vec<f64>>,
    samples: Vec<Vec<f64>>,
}

/// A model keeps the elements of an array together, so its order need not be that of the macro-variables.
pub(super) fn order(reduced: &Model, macros: &[Macro]) -> Vec<usize> {
    let places: rustc_hash::FxHashMap<String, usize> = macros.iter().map(Macro::name).zip(0..).collect();
    reduced.state_names().iter().map(|name| places[name]).collect()
}

pub(super) fn reordered(slots: &[f64], order: &[usize]) -> Vec<f64> {
    slots.chunks(order.len()).flat_map(|values| order.iter().map(|&k| values[k])).collect()
}

impl<'a> Gauge<'a> {
    fn new(
        reduced: &Model,
        free: &[Quantity],
        macros: &[Macro],
        observed: &'a Observed,
        times: &'a [f64],
    ) -> Result<Self> {
        let order = order(reduced, macros);
        Ok(Gauge {
            runner: Runner::new(reduced, free, 20_000)?,
            equations: Reader::equations(reduced, free)?,
            starts: observed.trials.starts.iter().map(|start| reordered(start, &order)).collect(),
            samples: observed.trials.samples.iter().map(|sample| reordered(&sample.1, &order)).collect(),
            observed,
            times,
            order,
        })
    }

    /// By start, then time, then state.
    fn runs(&self, constants: &[f64]) -> Vec<f64> {
        let (runs, truth) =
            (self.runner.run(constants, &self.starts, self.times), &self.observed.trials.runs);
        let rows = runs.iter().flat_map(|run| &run.0).zip(truth.iter().flatten());
        rows.flat_map(|(row, truth)| {
            row.iter().zip(&self.order).map(|(x, &k)| (x - truth[k]) / self.observed.sizes[k])
        })
        .collect()
    }

    fn rates(&mut self, constants: &[f64]) -> Vec<f64> {
        let (observed, mut all) = (self.observed, Vec::new());
        for (((time, _), state), truth) in
            observed.trials.samples.iter().zip(&self.samples).zip(&observed.rates)
        {
            let rates = self.equations.at(*time, state, constants).iter().zip(&self.order);
            all.extend(rates.map(|(x, &k)| (x - truth[k]) / observed.rate_sizes[k]));
        }
        all
    }
}

/// Root mean squares of relative differences.
pub(super) struct Errors {
    pub runs: f64,
    pub by_start: Vec<f64>,
    pub by_variable: Vec<(String, f64)>,
    pub rates: f64,
}

impl Errors {
    pub fn of(reduced: &Model, macros: &[Macro], observed: &Observed, times: &[f64]) -> Result<Self> {
        let mut gauge = Gauge::new(reduced, &[], macros, observed, times)?;
        let runs = gauge.runs(&[]);
        let of_state = |(k, name): (usize, String)| {
            (name, size(&runs.iter().skip(k).step_by(macros.len()).copied().collect::<Vec<_>>()))
        };
        Ok(Errors {
            runs: size(&runs),
            by_start: runs.chunks(times.len() * macros.len()).map(size).collect(),
            by_variable: reduced.state_names().into_iter().enumerate().map(of_state).collect(),
            rates: size(&gauge.rates(&[])),
        })
    }
}
