//! The model as a rare invader meets it: its slopes at one place, with the residents settled there.

use std::rc::Rc;

use verhulst_engine::{Evaluator, Function, Id};
use verhulst_study::Result;

use super::linear::{Linear, Season};
use crate::equations::Equations;
use crate::kernel::{Kernel, Maker};

/// Generations that the residents have to settle in.
const SETTLING: usize = 5000;
/// Generations that are averaged over, where the slopes never repeat.
const MOST_SEASONS: usize = 200;
/// Slopes are taken at these shares of the invader's peak, not at 0, where `if(N > 0, ...)` has the wrong one.
const RARE: [f64; 2] = [1e-40, 1e-60];

/// The model in a space that is the same everywhere. Its nodes are the states with their lags, then the arrivals.
pub(super) struct Habitat<'a> {
    equations: &'a Equations<'a>,
    values: Evaluator,
    slopes: Evaluator,
    /// The row and column of each slope.
    pattern: Vec<(usize, usize)>,
    makers: Vec<Maker>,
    reads_time: bool,
    pub reads_place: bool,
    times: (f64, f64),
    /// The greatest size that each state reached, by slot.
    peaks: Vec<f64>,
}

impl<'a> Habitat<'a> {
    pub fn new<'m: 'a>(equations: &'a mut Equations<'m>, times: (f64, f64), peaks: &[f64]) -> Self {
        let mut roots: Vec<Id> = Vec::new();
        for (history, &next) in equations.states.iter().zip(&equations.next) {
            roots.extend([next].into_iter().chain(history[..history.len() - 1].iter().map(|slot| slot.id)));
        }
        roots.extend(equations.dispersals.iter().map(|dispersal| dispersal.source));
        let arguments = [vec![equations.time], equations.fields()].concat();
        let nodes: Vec<Id> = arguments[arguments.len() - roots.len()..].iter().map(|node| node.id).collect();
        let entries = equations.graph.jacobian(&roots, &nodes);
        let (pattern, slopes): (_, Vec<Id>) =
            entries.into_iter().map(|(row, column, id)| ((row, column), id)).unzip();
        let [values, slopes] = [&roots, &slopes]
            .map(|results| Function::new(&mut equations.graph, &arguments, results).evaluator(1));
        let makers = Maker::all(equations);
        let read = equations.graph.reachable(roots);
        Self {
            reads_time: read.contains(&equations.time.id) || makers.iter().any(|maker| maker.reads_time),
            reads_place: equations.coordinates.iter().any(|coordinate| read.contains(&coordinate.id)),
            peaks: equations
                .states
                .iter()
                .zip(peaks)
                .flat_map(|(history, &peak)| vec![peak; history.len()])
                .collect(),
            equations,
            values,
            slopes,
            pattern,
            makers,
            times,
        }
    }

    fn kernels(&mut self, time: f64) -> Result<Vec<Rc<Kernel>>> {
        self.makers.iter_mut().map(|maker| maker.at(self.equations, time)).collect()
    }

    /// The arguments with the arrivals filled in, and the next generation.
    fn advance(
        &mut self,
        time: f64,
        point: usize,
        slots: &[f64],
        kernels: &[Rc<Kernel>],
    ) -> (Vec<f64>, Vec<f64>) {
        let mut arguments: Vec<f64> =
            [time].into_iter().chain(self.equations.place(point)).chain(slots.iter().copied()).collect();
        let first = arguments.len();
        arguments.resize(first + kernels.len(), 0.0);
        // Each round settles at least one more of the dispersals that are nested in one another.
        loop {
            let (next, sources) = self.values.call(arguments.iter().copied()).split_at(slots.len());
            let mut is_settled = true;
            for ((arrived, source), kernel) in arguments[first..].iter_mut().zip(sources).zip(kernels) {
                let new = source * kernel.mass;
                is_settled &= new == *arrived || new.is_nan() && arrived.is_nan();
                *arrived = new;
            }
            if is_settled {
                return (arguments, next.to_vec());
            }
        }
    }

    fn season(&mut self, time: f64, point: usize, residents: &[f64], invaders: &[bool]) -> Result<Season> {
        let kernels = self.kernels(time)?;
        let [rare, rarer] = RARE.map(|share| {
            let slots: Vec<f64> = (0..residents.len())
                .map(|k| if invaders[k] { share * self.peaks[k] } else { residents[k] })
                .collect();
            let (arguments, _) = self.advance(time, point, &slots, &kernels);
            self.slopes.call(arguments).to_vec()
        });
        // A slope that still follows the density is on its way to 0 or to infinity.
        let limit = |(rare, rarer): (f64, f64)| match (rarer / rare).abs() {
            ..0.5 => 0.0,
            2.0.. => f64::INFINITY,
            _ => rarer,
        };
        let is_invading = |node: usize| invaders.get(node).is_none_or(|&invades| invades);
        let slopes = self.pattern.iter().zip(rare.into_iter().zip(rarer).map(limit));
        let kept =
            slopes.filter(|&(&(row, column), slope)| slope != 0.0 && is_invading(row) && is_invading(column));
        Ok(Season {
            slopes: kept.map(|(&(row, column), slope)| (row, column, slope)).collect(),
            kernels,
            time,
            residents: residents.to_vec(),
        })
    }

    /// `ahead` is how the states start before the front. Those that start at 0 there and stay so are the invaders.
    pub fn linearise(&mut self, point: usize, ahead: &[f64]) -> Result<Linear> {
        let (start, end) = self.times;
        let length = (end - start) as usize;
        let (settling, kept) = match self.reads_time {
            true => {
                (length - length.div_ceil(2).min(MOST_SEASONS), length.div_ceil(2).clamp(1, MOST_SEASONS))
            }
            false => (SETTLING, MOST_SEASONS),
        };
        let (mut slots, mut history) = (ahead.to_vec(), Vec::new());
        let mut invaders: Vec<bool> =
            ahead.iter().zip(&self.peaks).map(|(&value, &peak)| value == 0.0 && peak > 0.0).collect();
        for generation in 0..settling + kept {
            let time = start + generation as f64;
            let kernels = self.kernels(time)?;
            let (_, next) = self.advance(time, point, &slots, &kernels);
            invaders.iter_mut().zip(&next).for_each(|(invades, &value)| *invades &= value == 0.0);
            if !self.reads_time
                && next.iter().zip(&slots).all(|(new, old)| (new - old).abs() <= 1e-15 * old.abs())
            {
                history = vec![(time, next)];
                break;
            }
            let old = std::mem::replace(&mut slots, next);
            history.extend((generation >= settling).then_some((time, old)));
        }
        let seasons = history.iter().map(|(time, residents)| self.season(*time, point, residents, &invaders));
        let seasons = seasons.collect::<Result<_>>()?;
        Ok(Linear::new(seasons, invaders, point))
    }

    /// Whether these slots ever do better at some density than their slopes at 0 promise: an Allee effect.
    pub fn gains_from_crowding(&mut self, linear: &Linear, slots: &[usize], densest: f64) -> bool {
        linear.seasons.iter().any(|season| {
            let matrix = season.matrix(slots, 1, &|kernel| super::linear::scalar(kernel.mass));
            let mut shares = std::iter::successors(Some(densest), |share| Some(0.8 * share))
                .take_while(|&share| share > 1e-5);
            shares.any(|share| {
                let (mut crowd, own): (_, Vec<f64>) =
                    (season.residents.clone(), slots.iter().map(|&slot| share * self.peaks[slot]).collect());
                slots.iter().zip(&own).for_each(|(&slot, &value)| crowd[slot] = value);
                let (_, next) = self.advance(season.time, linear.point, &crowd, &season.kernels);
                slots
                    .iter()
                    .zip(matrix.apply(&own))
                    .any(|(&slot, promised)| next[slot] > promised + 1e-6 * promised.abs())
            })
        })
    }
}
