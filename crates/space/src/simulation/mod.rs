//! Steps a model in space, a generation at a time.

mod diagnostics;

use std::rc::Rc;

use verhulst_engine::{Evaluator, Function, Id};
use verhulst_study::{Error, Result};

use crate::convolve::Convolution;
use crate::equations::SpatialMap;
use crate::kernel::{DispersalKernel, KernelCache};

/// A state has met an edge when it has this share of its peak there.
pub(crate) const AT_EDGE: f64 = 1e-3;
/// A state whose peak falls below this is being lost: convolutions drop what is a little smaller.
const UNDERFLOWING: f64 = 1e-250;
/// A state is negative once it is this share of its peak below 0, which round-off does not explain.
const NEGATIVE: f64 = 1e-9;
/// The square of such a state is near overflow, so a NaN that follows it comes of growth.
const HUGE: f64 = 1e150;

/// Nodes that are evaluated at every point.
struct GridFormulas {
    evaluator: Evaluator,
    /// The fields that are its arguments, after the time.
    reads: Vec<usize>,
    /// The dispersals that must be done first.
    needs: Vec<usize>,
}

impl GridFormulas {
    fn new(equations: &mut SpatialMap, roots: &[Id]) -> Self {
        let fields = equations.fields();
        let read = equations.graph.reachable(roots.iter().copied());
        let reads = Vec::from_iter((0..fields.len()).filter(|&k| read.binary_search(&fields[k].id).is_ok()));
        let mut arguments = vec![equations.time];
        arguments.extend(reads.iter().map(|&k| fields[k]));
        let evaluator = Function::new(&mut equations.graph, &arguments, roots).evaluator(usize::MAX);
        Self { evaluator, reads, needs: equations.dispersals_behind(roots) }
    }

    fn evaluate(&mut self, time: f64, fields: &[Vec<f64>], results: &mut [Vec<f64>]) {
        let points = fields[0].len();
        let lanes = self.evaluator.lanes();
        self.evaluator.argument_mut(0).fill(time);
        results.iter_mut().for_each(Vec::clear);
        for start in (0..points).step_by(lanes) {
            let count = lanes.min(points - start);
            for (argument, &field) in self.reads.iter().enumerate() {
                self.evaluator.argument_mut(argument + 1)[..count]
                    .copy_from_slice(&fields[field][start..start + count]);
            }
            self.evaluator.run(count);
            for (number, result) in results.iter_mut().enumerate() {
                result.extend_from_slice(&self.evaluator.result(number)[..count]);
            }
        }
    }
}

struct Disperser {
    source: GridFormulas,
    cache: KernelCache,
    convolution: Option<(Rc<DispersalKernel>, Convolution)>,
}

pub(crate) struct Simulation<'m> {
    pub equations: SpatialMap<'m>,
    pub time: f64,
    /// In the order of [`SpatialMap::fields`].
    fields: Vec<Vec<f64>>,
    dispersers: Vec<Disperser>,
    next: GridFormulas,
    outputs: GridFormulas,
    spare: Vec<Vec<f64>>,
    /// By state and by edge (low and high on each axis): whether it began clear of it, and when it first met it.
    pub edges: Vec<Vec<(bool, Option<f64>)>>,
    /// Each state's greatest size at present.
    pub peaks: Vec<f64>,
    /// The first state to go negative although it did not start so, and when.
    negative: Option<(usize, f64)>,
    /// The first state to underflow over the whole grid, and when.
    lost: Option<(usize, f64)>,
    is_signed: Vec<bool>,
}

/// The least value and the greatest size, which is not finite if any value is not.
fn extremes(values: &[f64]) -> (f64, f64) {
    let (mut least, mut most) = ([0.0; 8], [0.0; 8]);
    let mut nans = [0.0; 8];
    let mut take = |values: &[f64]| {
        for (k, &value) in values.iter().enumerate() {
            least[k] = if value < least[k] { value } else { least[k] };
            most[k] = if value > most[k] { value } else { most[k] };
            nans[k] += value * 0.0;
        }
    };
    let (blocks, rest) = values.as_chunks::<8>();
    blocks.iter().for_each(|block| take(block));
    take(rest);
    let least = least.into_iter().fold(0.0, f64::min);
    (least, most.into_iter().fold(-least, f64::max) + nans.iter().sum::<f64>())
}

impl<'m> Simulation<'m> {
    pub fn new(mut equations: SpatialMap<'m>) -> Result<Self> {
        let count = equations.next.len();
        let mut fields = vec![Vec::new(); equations.fields().len()];
        for point in 0..equations.points() {
            fields.iter_mut().zip(equations.place(point)).for_each(|(field, x)| field.push(x));
        }
        let mut dispersers = Vec::new();
        for number in 0..equations.dispersals.len() {
            let source = equations.dispersals[number].source;
            let mut cache = KernelCache::new(&mut equations, number);
            // A bad kernel is bad input, so it is found before anything runs.
            cache.at(&equations, equations.model.start_time())?;
            let source = GridFormulas::new(&mut equations, &[source]);
            dispersers.push(Disperser { source, cache, convolution: None });
        }
        let [mut initial, next, outputs] =
            [equations.initial.clone(), equations.next.clone(), equations.outputs.clone()]
                .map(|roots| GridFormulas::new(&mut equations, &roots));
        let mut simulation = Self {
            time: equations.model.start_time(),
            spare: vec![Vec::new(); count],
            edges: vec![vec![(true, None); 2 * equations.axes().len()]; count],
            peaks: vec![0.0; count],
            negative: None,
            lost: None,
            is_signed: vec![false; count],
            equations,
            fields,
            dispersers,
            next,
            outputs,
        };
        simulation.start(&mut initial)?;
        Ok(simulation)
    }

    fn start(&mut self, initial: &mut GridFormulas) -> Result<()> {
        self.disperse(&initial.needs)?;
        let mut profiles = vec![Vec::new(); self.equations.initial.len()];
        initial.evaluate(self.time, &self.fields, &mut profiles);
        let model = self.equations.model;
        let owners = model.states().iter().zip(model.lags()).flat_map(|(state, lags)| vec![*state; lags + 1]);
        for (slot, (profile, state)) in profiles.into_iter().zip(owners).enumerate() {
            if let Some(point) = profile.iter().position(|value| !value.is_finite()) {
                let span = model.initial_line(state).map(|line| line.value.span).unwrap_or_default();
                let name = model.name_of(state);
                let place = self.equations.describe(point);
                let message = format!("the initial value of `{name}` is {} at {place}", profile[point]);
                let help = "a state must start at a finite number everywhere";
                return Err(model.error(span, message).help(help).into());
            }
            self.fields[self.equations.axes().len() + slot] = profile;
        }
        for state in 0..self.peaks.len() {
            let (least, peak) = extremes(self.state(state));
            self.is_signed[state] = least < 0.0;
            self.peaks[state] = peak;
            for edge in 0..self.edges[state].len() {
                self.edges[state][edge].0 = !self.is_at_edge(state, edge);
            }
        }
        Ok(())
    }

    pub fn state(&self, state: usize) -> &[f64] {
        &self.slots()[self.equations.slot(state)]
    }

    /// The states with their lags.
    pub fn slots(&self) -> &[Vec<f64>] {
        &self.fields[self.equations.axes().len()..self.fields.len() - self.dispersers.len()]
    }

    fn is_at_edge(&self, state: usize, edge: usize) -> bool {
        let values = self.state(state);
        let width = self.equations.axes()[0].count;
        let is_occupied = |value: &f64| value.abs() > AT_EDGE * self.peaks[state];
        match edge {
            0 | 1 => values[edge * (width - 1)..].iter().step_by(width).any(is_occupied),
            2 => values[..width].iter().any(is_occupied),
            _ => values[values.len() - width..].iter().any(is_occupied),
        }
    }

    fn not_finite(&self, what: &str, values: &[f64], time: f64) -> Error {
        let point = values.iter().position(|value| !value.is_finite()).unwrap_or(0);
        let place = self.equations.describe(point);
        if values[point].is_infinite() || self.peaks.iter().any(|&peak| peak > HUGE) {
            return Error::math(format!("blow-up at t = {time}, {place}: {what} grows without bound")).help(
                "stop earlier with --to, add a term that limits the growth, or look for a division by zero",
            );
        }
        Error::math(format!("{what} is not a number at t = {time}, {place}")).help(
            "look for 0/0 where the space is empty, which `if(N > 0, ..., 0)` avoids, or the logarithm, root or power \
             of a negative number",
        )
    }

    fn disperse(&mut self, needs: &[usize]) -> Result<()> {
        for &number in needs {
            let field = self.fields.len() - self.dispersers.len() + number;
            let mut moving = std::mem::take(&mut self.fields[field]);
            self.dispersers[number].source.evaluate(
                self.time,
                &self.fields,
                std::slice::from_mut(&mut moving),
            );
            if !extremes(&moving).1.is_finite() {
                return Err(self.not_finite("what `disperse` is given", &moving, self.time));
            }
            let disperser = &mut self.dispersers[number];
            let kernel = disperser.cache.at(&self.equations, self.time)?;
            disperser.convolution.take_if(|(old, _)| !Rc::ptr_eq(old, &kernel));
            let fresh = || (kernel.clone(), Convolution::new(&kernel, self.equations.axes()));
            disperser.convolution.get_or_insert_with(fresh).1.apply(&mut moving);
            self.fields[field] = moving;
        }
        Ok(())
    }

    /// After a failure the states are still those of the last generation.
    pub fn step(&mut self) -> Result<()> {
        self.disperse(&self.next.needs.clone())?;
        self.next.evaluate(self.time, &self.fields, &mut self.spare);
        let found: Vec<_> = self.spare.iter().map(|values| extremes(values)).collect();
        if let Some(state) = found.iter().position(|(_, peak)| !peak.is_finite()) {
            let name = &self.equations.model.state_names()[state];
            return Err(self.not_finite(name, &self.spare[state], self.time + 1.0));
        }
        self.time += 1.0;
        for (state, (least, peak)) in found.into_iter().enumerate() {
            let first = self.equations.axes().len() + self.equations.slot(state);
            let history = &mut self.fields[first..first + self.equations.states[state].len()];
            history.rotate_right(1);
            std::mem::swap(&mut history[0], &mut self.spare[state]);
            if peak < self.peaks[state] && self.peaks[state] < UNDERFLOWING {
                self.lost.get_or_insert((state, self.time));
            }
            self.peaks[state] = peak;
            if least < -NEGATIVE * peak && !self.is_signed[state] {
                self.negative.get_or_insert((state, self.time));
            }
            for edge in 0..self.edges[state].len() {
                if self.edges[state][edge] == (true, None) && self.is_at_edge(state, edge) {
                    self.edges[state][edge].1 = Some(self.time);
                }
            }
        }
        Ok(())
    }

    /// The outs and the expressions that were asked for, at present.
    pub fn outputs(&mut self) -> Result<Vec<Vec<f64>>> {
        let mut results = vec![Vec::new(); self.equations.outputs.len()];
        if !results.is_empty() {
            self.disperse(&self.outputs.needs.clone())?;
            self.outputs.evaluate(self.time, &self.fields, &mut results);
        }
        Ok(results)
    }
}
