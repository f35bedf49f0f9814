//! Starting values, some near the model's own and some from the sizes in the data.
//!
//! The equations tell each parameter's dimension. If scaling the states by λˢ and the parameters by λᵈ scales an
//! equation f by λᵉ, then `Σ dⱼ θⱼ ∂f/∂θⱼ = e·f − Σ sₖ xₖ ∂f/∂xₖ` everywhere, which is linear in d. Time is scaled
//! likewise. The data's sizes and time span, raised to those powers, give each parameter a natural size in any units.

use verhulst_engine::{Clock, Function, Id};
use verhulst_linalg::Matrix;
use verhulst_model::Distribution;
use verhulst_numerics::{EFFECTIVE_ZERO, Random, ScaledBounds, dot, mean};

use crate::problem::FitProblem;

/// Gives the power 0 where the equations leave a dimension open. Each equation has the weight 1, so it biases no other.
const RIDGE_PENALTY: f64 = 1e-8;
/// A smaller power is 0. Real ones are whole numbers or simple fractions.
const LEAST_POWER: f64 = 0.01;

/// An input's natural size is `exp(log_size) · τ^time_power`, for a time scale τ.
#[derive(Clone, Copy, Debug, Default)]
struct PhysicalDimension {
    log_size: f64,
    time_power: f64,
    is_pure_number: bool,
}

pub(super) struct StartSampler<'a> {
    problem: &'a FitProblem,
    dimensions: Vec<PhysicalDimension>,
    /// The logarithms of the shortest and longest time scales that the data can show.
    log_times: (f64, f64),
    random: Random,
}

impl<'a> StartSampler<'a> {
    pub fn new(problem: &'a FitProblem, seed: u64) -> Self {
        let (start, end) = problem.design.span();
        let mut random = Random::new(seed);
        let unknown = || vec![PhysicalDimension::default(); problem.free.len()];
        let dimensions = dimensions(problem, &mut random).unwrap_or_else(unknown);
        let log_times = (((end - start) / problem.design.stops() as f64).ln(), (end - start).ln());
        Self { problem, dimensions, log_times, random }
    }

    pub fn natural_size(&self, unknown: usize) -> f64 {
        let PhysicalDimension { log_size, time_power, .. } =
            self.dimensions[self.problem.unknowns[unknown].input];
        (log_size + time_power * self.log_times.1).exp()
    }

    /// Every other guess is from the data's sizes. The rest spread about `centre`, narrowly or widely.
    pub fn draw(&mut self, count: usize, centre: &[f64], bounds: &[ScaledBounds]) -> Vec<Vec<f64>> {
        let guess = |number: usize| {
            let log_time = self.log_times.0 + self.random.unit() * (self.log_times.1 - self.log_times.0);
            let log_time = number.is_multiple_of(2).then_some(log_time);
            let decades = [1.0, 0.7, 0.5, 1.5, 1.5, 0.7, 1.0, 4.0][number % 8];
            let value = |k: usize| bounds[k].clamp(self.value(k, centre[k], bounds[k], log_time, decades));
            (0..centre.len()).map(value).collect()
        };
        (0..count).map(guess).collect()
    }

    fn value(
        &mut self,
        k: usize,
        centre: f64,
        bounds: ScaledBounds,
        log_time: Option<f64>,
        decades: f64,
    ) -> f64 {
        let unknown = &self.problem.unknowns[k];
        let PhysicalDimension { log_size, time_power, is_pure_number } = self.dimensions[unknown.input];
        let place = self.random.unit();
        let factor = 10f64.powf(decades * (2.0 * place - 1.0));
        let is_usable = |&value: &f64| value != 0.0 && bounds.clamp(value) == value;
        if let Some(measured) = unknown.measured.filter(is_usable) {
            return measured * factor.powf(0.1);
        }
        let size = match log_time {
            Some(log_time) if !is_pure_number => (log_size + time_power * log_time).exp(),
            _ if centre.abs() < EFFECTIVE_ZERO => bounds.typical,
            _ => centre.abs(),
        };
        let ScaledBounds { low, high, .. } = bounds;
        let sign = if low < 0.0 && (high <= 0.0 || self.random.unit() < 0.5) { -1.0 } else { 1.0 };
        let value = sign * size * factor;
        match (high - low).is_finite() {
            true if bounds.is_active(value) || self.random.between(0, 2) == 0 => low + place * (high - low),
            false if value < low => low + size * factor,
            false if value > high => high - size * factor,
            _ => value,
        }
    }
}

/// The logarithm of a typical size for each series, and for each state.
fn log_sizes(problem: &FitProblem) -> (Vec<f64>, Vec<f64>) {
    let FitProblem { design, model, system, .. } = problem;
    let log = |size: f64| Some(size.ln()).filter(|log| log.is_finite());
    let series: Vec<f64> = design.typical_values().into_iter().map(|size| log(size).unwrap_or(0.0)).collect();
    let usual = mean(series.iter().copied());
    let state = |state: usize| {
        let measured = design.runs.iter().flat_map(|run| &run.stops).flat_map(|stop| &stop.measured);
        let measured = log(mean(measured.filter(|pair| pair.0 == state).map(|pair| pair.1.abs())));
        let initial = || log(model.initial_values().get(state)?.abs()).filter(|&log| log > usual);
        measured.or_else(initial).unwrap_or(usual)
    };
    (series, (0..system.states.len()).map(state).collect())
}

/// The power of the data's unit in each argument of a distribution. A logarithm has none.
fn argument_powers(law: Distribution) -> &'static [f64] {
    match law {
        Distribution::Normal | Distribution::Cauchy | Distribution::Uniform => &[1.0, 1.0],
        Distribution::Lognormal => &[f64::NAN, 0.0],
        Distribution::Gamma => &[0.0, -1.0],
        Distribution::Beta => &[0.0, 0.0],
        Distribution::Exponential => &[-1.0],
        Distribution::Student => &[0.0, 1.0, 1.0],
        Distribution::Poisson => &[1.0],
        Distribution::Negbin => &[1.0, 0.0],
        Distribution::Binomial => &[f64::NAN, 0.0],
    }
}

fn dimensions(problem: &FitProblem, random: &mut Random) -> Option<Vec<PhysicalDimension>> {
    let mut system = problem.system.clone();
    let (series, states) = log_sizes(problem);
    let inputs = problem.free.len();
    let is_flow = system.clock == Clock::Continuous;
    // Three scalings: by the data's sizes, of time, and of all states alike.
    let of_state = |k: usize, time_power: f64| [states[k], time_power, 1.0];
    let mut laws: Vec<(Id, [f64; 3])> = Vec::new();
    for (k, state) in system.states.iter().enumerate() {
        laws.push((state.equation, of_state(k, if is_flow { -1.0 } else { 0.0 })));
        laws.push((state.initial, of_state(k, 0.0)));
        laws.extend(system.jumps.iter().filter_map(|jump| Some((*jump.values.get(k)?, of_state(k, 0.0)))));
    }
    let powers = problem.design.series.iter().zip(series).flat_map(|(own, size)| {
        let arguments = own.law.as_ref().map_or(&[][..], |line| argument_powers(line.distribution));
        [1.0].iter().chain(arguments).map(move |power| [power * size, 0.0, *power])
    });
    let outputs = system.outputs.iter().map(|output| output.1).zip(powers);
    laws.extend(outputs.filter(|(_, powers)| !powers[2].is_nan()));
    let mut scalings = vec![[0.0, f64::from(is_flow), 0.0]];
    scalings.extend((0..states.len()).map(|k| of_state(k, 0.0)));

    // The model's inputs have the sizes of their tables.
    let mut arguments = system.arguments();
    let mut stand_ins = Vec::new();
    for (series, node) in system.readings.clone() {
        let variable = system.graph.variable();
        let size = mean(series.replicates.iter().map(|interpolant| interpolant.typical));
        arguments.insert(scalings.len(), variable);
        scalings.push([if size > 0.0 { size.ln() } else { 0.0 }, 0.0, 1.0]);
        stand_ins.push((node, variable.id));
    }
    let roots = system.graph.substitute(&Vec::from_iter(laws.iter().map(|law| law.0)), stand_ins);
    let slopes = system.graph.jacobian(&roots, &Vec::from_iter(arguments.iter().map(|argument| argument.id)));
    let results: Vec<Id> = roots.iter().copied().chain(slopes.iter().map(|slope| slope.2)).collect();
    let mut evaluator = Function::new(&mut system.graph, &arguments, &results).evaluator(1);
    // The normal equations of least squares for the powers, from random points.
    let mut normal = Matrix::from_fn(inputs, inputs, |i, j| if i == j { RIDGE_PENALTY } else { 0.0 });
    let mut right = Matrix::zeros(inputs, 3);
    for _ in 0..4 * inputs + 8 {
        let point: Vec<f64> = arguments.iter().map(|_| 0.3 + random.unit()).collect();
        let values = evaluator.call(point.iter().copied());
        let row = |k: usize| (vec![0.0; inputs], laws[k].1.map(|power| power * values[k]));
        let mut rows: Vec<(Vec<f64>, [f64; 3])> = (0..laws.len()).map(row).collect();
        for (&(law, argument, _), slope) in slopes.iter().zip(&values[roots.len()..]) {
            let change = point[argument] * slope;
            match scalings.get(argument) {
                Some(powers) => (0..3).for_each(|j| rows[law].1[j] -= powers[j] * change),
                None if argument < scalings.len() + inputs => rows[law].0[argument - scalings.len()] = change,
                None => {}
            }
        }
        for (row, sides) in rows {
            let length = dot(&row, &row);
            for i in (0..inputs).filter(|&i| row[i] != 0.0 && length.is_normal() && sides[0].is_finite()) {
                (0..inputs).for_each(|j| normal[(i, j)] += row[i] * row[j] / length);
                (0..3).for_each(|j| right[(i, j)] += row[i] * sides[j] / length);
            }
        }
    }
    let powers = normal.solve_many(&right)?;
    let dimension = |k: usize| PhysicalDimension {
        log_size: powers[(k, 0)].clamp(-200.0, 200.0),
        time_power: powers[(k, 1)].clamp(-3.0, 3.0),
        is_pure_number: powers.row(k).iter().all(|power| power.abs() < LEAST_POWER),
    };
    Some((0..inputs).map(dimension).collect())
}
