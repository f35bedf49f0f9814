//! Starting values, some near the model's own and some from the sizes in the data.
//!
//! The equations tell each parameter's dimension. If scaling the states by λˢ and the parameters by λᵈ scales an
//! equation f by λᵉ, then `Σ dⱼ θⱼ ∂f/∂θⱼ = e·f − Σ sₖ xₖ ∂f/∂xₖ` everywhere, which is linear in d. Time is scaled
//! likewise. The data's sizes and time span, raised to those powers, give each parameter a natural size in any units.

use fastrand::Rng;
use verhulst_engine::{Clock, Function, Id};
use verhulst_linalg::Matrix;

use super::descent::Room;
use crate::problem::Problem;

/// An input's natural size is `exp(log_size) · τ^time_power`, for a time scale τ.
#[derive(Clone, Copy, Debug, Default)]
struct Dimension {
    log_size: f64,
    time_power: f64,
    is_pure_number: bool,
}

pub(super) struct Guesser<'a> {
    problem: &'a Problem,
    dimensions: Vec<Dimension>,
    /// The logarithms of the shortest and longest time scales that the data can show.
    log_times: (f64, f64),
    random: Rng,
}

impl<'a> Guesser<'a> {
    pub(super) fn new(problem: &'a Problem, seed: u64) -> Self {
        let (start, end) = problem.design.span();
        let mut random = Rng::with_seed(seed);
        Self {
            problem,
            dimensions: dimensions(problem, &mut random)
                .unwrap_or_else(|| vec![Dimension::default(); problem.free.len()]),
            log_times: (((end - start) / problem.design.stops() as f64).ln(), (end - start).ln()),
            random,
        }
    }

    pub(super) fn natural_size(&self, unknown: usize) -> f64 {
        let Dimension { log_size, time_power, .. } = self.dimensions[self.problem.unknowns[unknown].input];
        (log_size + time_power * self.log_times.1).exp()
    }

    /// Every other guess is from the data's sizes. The rest spread about `centre`, narrowly or widely.
    pub(super) fn draw(&mut self, count: usize, centre: &[f64], rooms: &[Room]) -> Vec<Vec<f64>> {
        let mut guess = |number: usize| {
            let log_time = self.log_times.0 + self.random.f64() * (self.log_times.1 - self.log_times.0);
            let log_time = number.is_multiple_of(2).then_some(log_time);
            let decades = [1.0, 0.7, 0.5, 1.5, 1.5, 0.7, 1.0, 4.0][number % 8];
            (0..centre.len())
                .map(|k| rooms[k].holding(self.value(k, centre[k], rooms[k], log_time, decades)))
                .collect()
        };
        (0..count).map(&mut guess).collect()
    }

    fn value(&mut self, k: usize, centre: f64, room: Room, log_time: Option<f64>, decades: f64) -> f64 {
        let unknown = &self.problem.unknowns[k];
        let (dimension, place) = (self.dimensions[unknown.input], self.random.f64());
        let factor = 10f64.powf(decades * (2.0 * place - 1.0));
        if let Some(measured) = unknown.measured.filter(|&value| value != 0.0 && room.holding(value) == value)
        {
            return measured * factor.powf(0.1);
        }
        let size = match log_time {
            Some(log_time) if !dimension.is_pure_number => {
                (dimension.log_size + dimension.time_power * log_time).exp()
            }
            _ if centre.abs() < 1e-90 => room.typical,
            _ => centre.abs(),
        };
        let sign = match () {
            _ if room.low >= 0.0 => 1.0,
            _ if room.high <= 0.0 || self.random.bool() => -1.0,
            _ => 1.0,
        };
        let value = sign * size * factor;
        match (room.high - room.low).is_finite() {
            true if room.is_edge(value) || self.random.u8(..3) == 0 => {
                room.low + place * (room.high - room.low)
            }
            false if value < room.low => room.low + size * factor,
            false if value > room.high => room.high - size * factor,
            _ => value,
        }
    }
}

/// The logarithm of a typical size for each series, and for each state.
fn log_sizes(problem: &Problem) -> (Vec<f64>, Vec<f64>) {
    let Problem { design, model, system, .. } = problem;
    let log_mean = |values: Vec<f64>| {
        Some((values.iter().map(|value| value.abs()).sum::<f64>() / values.len() as f64).ln())
            .filter(|log| log.is_finite())
    };
    let series: Vec<f64> =
        (0..design.series.len()).map(|k| log_mean(design.values_of(k).collect()).unwrap_or(0.0)).collect();
    let usual = series.iter().sum::<f64>() / series.len() as f64;
    let state = |state: usize| {
        let measured = design.courses.iter().flat_map(|course| &course.stops).flat_map(|stop| &stop.measured);
        let measured = log_mean(measured.filter(|pair| pair.0 == state).map(|pair| pair.1).collect());
        measured
            .or_else(|| log_mean(vec![*model.initial_values().get(state)?]).filter(|&log| log > usual))
            .unwrap_or(usual)
    };
    let states = (0..system.states.len()).map(state).collect();
    (series, states)
}

fn dimensions(problem: &Problem, random: &mut Rng) -> Option<Vec<Dimension>> {
    let mut system = problem.system.clone();
    let (series, states) = log_sizes(problem);
    let (inputs, is_flow) = (system.inputs.len(), system.clock == Clock::Continuous);
    // Three scalings: by the data's sizes, of time, and of all states alike.
    let of_state = |k: usize, time_power: f64| [states[k], time_power, 1.0];
    let mut laws: Vec<(Id, [f64; 3])> = Vec::new();
    for (k, state) in system.states.iter().enumerate() {
        laws.push((state.equation, of_state(k, if is_flow { -1.0 } else { 0.0 })));
        laws.push((state.initial, of_state(k, 0.0)));
        laws.extend(system.jumps.iter().filter_map(|jump| Some((*jump.values.get(k)?, of_state(k, 0.0)))));
    }
    laws.extend(system.outputs.iter().zip(series).map(|(output, size)| (output.1, [size, 0.0, 1.0])));
    let scalings: Vec<[f64; 3]> = [[0.0, f64::from(is_flow), 0.0]]
        .into_iter()
        .chain((0..states.len()).map(|k| of_state(k, 0.0)))
        .collect();

    let (roots, arguments): (Vec<Id>, _) = (laws.iter().map(|law| law.0).collect(), system.arguments());
    let slopes =
        system.graph.jacobian(&roots, &arguments.iter().map(|argument| argument.id).collect::<Vec<_>>());
    let results: Vec<Id> = roots.iter().copied().chain(slopes.iter().map(|slope| slope.2)).collect();
    let mut evaluator = Function::new(&mut system.graph, &arguments, &results).evaluator(1);
    let (mut normal, mut right) =
        (Matrix::from_fn(inputs, inputs, |i, j| if i == j { 1e-8 } else { 0.0 }), Matrix::zeros(inputs, 3));
    for _ in 0..4 * inputs + 8 {
        let point: Vec<f64> = arguments.iter().map(|_| 0.3 + random.f64()).collect();
        let values = evaluator.call(point.iter().copied());
        let mut rows: Vec<(Vec<f64>, [f64; 3])> = laws
            .iter()
            .zip(values)
            .map(|(law, value)| (vec![0.0; inputs], law.1.map(|power| power * value)))
            .collect();
        for (&(law, argument, _), slope) in slopes.iter().zip(&values[roots.len()..]) {
            let change = point[argument] * slope;
            match scalings.get(argument) {
                Some(powers) => {
                    rows[law].1.iter_mut().zip(powers).for_each(|(side, power)| *side -= power * change)
                }
                None => rows[law].0[argument - scalings.len()] = change,
            }
        }
        for (row, sides) in rows {
            let length: f64 = row.iter().map(|entry| entry * entry).sum();
            for i in (0..inputs).filter(|&i| row[i] != 0.0 && length.is_normal() && sides[0].is_finite()) {
                (0..inputs).for_each(|j| normal[(i, j)] += row[i] * row[j] / length);
                (0..3).for_each(|j| right[(i, j)] += row[i] * sides[j] / length);
            }
        }
    }
    let powers = normal.solve_many(&right)?;
    let dimension = |k: usize| Dimension {
        log_size: powers[(k, 0)].clamp(-200.0, 200.0),
        time_power: powers[(k, 1)].clamp(-3.0, 3.0),
        is_pure_number: powers.row(k).iter().all(|power| power.abs() < 0.01),
    };
    Some((0..inputs).map(dimension).collect())
}
