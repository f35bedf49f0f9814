//! Lotka–Volterra communities, in which each species' growth per head is settled by a sum r + A·x.
//!
//! That sum may be the growth rate of a flow, or for a map's factor G it may be G − 1, log G (Ricker) or 1 − 1/G
//! (Leslie and Gower). In each case it is zero at rest and positive where the species grows. So each set of species has at
//! most one isolated equilibrium, a linear solve away, and a stable one cannot be invaded: r + A·x ≤ 0 for the absent.

mod subsets;

use std::collections::BTreeSet;

use verhulst_linalg::Matrix;
use verhulst_numerics::{Random, dot, least_by, max_norm};

use crate::linear_algebra::{all_finite, submatrix};
use crate::state_space::StateSpace;

/// How nearly the sums must give the model's own values, beside their terms: far too near for chance.
const AGREEMENT: f64 = 1e-11;
/// An abundance or a rate this small, in the community's own units, is zero but for rounding.
const ZERO: f64 = 1e-10;
/// About the work of a search, as its starts times the square of the number of species.
const SEARCH_WORK: usize = 1_000_000;
/// A search stops when it has found this many communities that resist invasion.
const MOST_SEARCHED: usize = 64;
/// Up to this many species, a search also lists each on its own.
const MOST_SINGLES: usize = 128;

/// In units in which the largest entry of each row and column is about 1.
pub struct Community {
    rates: Vec<f64>,
    effects: Matrix,
    units: Vec<f64>,
    /// The upper ends of the states' ranges.
    limits: Vec<f64>,
}

/// How the sets of species were gone through.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Census {
    /// All of them, of which `total` have an equilibrium. If too many to list, these numbers say what was kept.
    Enumerated { total: usize, cut: Option<Cut> },
    /// By assembling communities from so many random sets.
    Searched { starts: usize },
    /// The equations of some set are singular, so that it may rest on a continuum.
    Degenerate,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cut {
    pub uninvadable: usize,
    pub keeps_uninvadable: bool,
}

/// A function of a growth factor, and its slope.
type Link = fn(f64) -> (f64, f64);

const FLOW_LINKS: [Link; 1] = [|rate| (rate, 1.0)];
const MAP_LINKS: [Link; 3] = [|g| (g.ln(), 1.0 / g), |g| (1.0 - 1.0 / g, 1.0 / (g * g)), |g| (g - 1.0, 1.0)];

impl Community {
    /// The coefficients are exact derivatives at zero, and are checked against the model over many decades.
    pub fn of(space: &StateSpace) -> Option<Self> {
        let n = space.size();
        let is_species = |k: usize| space.is_kolmogorov[k] && space.region[k].0 == 0.0;
        if space.is_seasonal()
            || space.rule.has_corners()
            || !space.laws.is_empty()
            || !(0..n).all(is_species)
        {
            return None;
        }
        let rare = space.rule.growth_when_rare(&space.inputs);
        let mut random = Random::new(3);
        let mut samples: Vec<_> =
            (0..24).map(|k| space.scatter(&mut random, [0.5, 2.0, 6.0][k % 3])).collect();
        for (k, sample) in samples.iter_mut().enumerate() {
            sample.iter_mut().for_each(|x| *x *= 10f64.powi([0, -3, 3, 9][k % 4]));
        }
        let values = space.rule.values(&samples, &space.inputs);
        let row = |i: usize, link: &Link| {
            let (rate, slope) = link(rare.value[i]);
            let effects: Vec<f64> =
                (0..n).map(|j| slope * rare.by_state[(i, j)] / if i == j { 2.0 } else { 1.0 }).collect();
            let agrees = |(state, value): (&Vec<f64>, &Vec<f64>)| {
                let terms: f64 = effects.iter().zip(state).map(|(a, x)| (a * x).abs()).sum();
                let allowed = AGREEMENT * (terms + rate.abs() + f64::from(!space.is_flow()));
                (link(value[i] / state[i]).0 - rate - dot(&effects, state)).abs() <= allowed
            };
            // A Ricker factor leaves the range of numbers at the farther samples.
            let usable = || {
                samples.iter().zip(&values).filter(|(state, value)| {
                    space.is_flow() || (value[i] / state[i]).is_normal() && value[i].is_normal()
                })
            };
            (usable().count() >= 3 && usable().all(agrees)).then_some((rate, effects))
        };
        let links: &[Link] = if space.is_flow() { &FLOW_LINKS } else { &MAP_LINKS };
        let rows: Option<Vec<_>> = (0..n).map(|i| links.iter().find_map(|link| row(i, link))).collect();
        let (rates, effects): (Vec<f64>, Vec<Vec<f64>>) = rows?.into_iter().unzip();
        Some(Self::scaled(space, &rates, &effects))
            .filter(|own| own.effects.is_finite() && all_finite(&own.rates))
    }

    /// By powers of two, which round nothing.
    fn scaled(space: &StateSpace, rates: &[f64], effects: &[Vec<f64>]) -> Self {
        let n = rates.len();
        let inverse = |size: f64| if size.is_normal() { (-size.log2().round()).exp2() } else { 1.0 };
        let growing = || (0..n).filter(|&i| rates[i] != 0.0);
        let units: Vec<f64> =
            (0..n).map(|j| inverse(max_norm(growing().map(|i| effects[i][j] / rates[i])))).collect();
        let weights: Vec<f64> = (0..n)
            .map(|i| inverse(max_norm((0..n).map(|j| effects[i][j] * units[j]).chain([rates[i]]))))
            .collect();
        Self {
            rates: (0..n).map(|i| weights[i] * rates[i]).collect(),
            effects: Matrix::from_fn(n, n, |i, j| weights[i] * effects[i][j] * units[j]),
            limits: (0..n).map(|k| space.region[k].1 / units[k]).collect(),
            units,
        }
    }

    /// The equilibria, of which at most about `most` are listed. Every set is solved if there are at most `largest` species.
    pub fn census(&self, largest: usize, most: usize) -> (Vec<Vec<f64>>, Census) {
        let n = self.rates.len();
        let (sets, census) = if n <= largest { subsets::enumerate(self, most) } else { self.assemble() };
        let state = |set: &Vec<usize>| {
            let abundances = self.solve(set)?;
            let is_feasible = set.iter().all(|&k| abundances[k] > 0.0 && abundances[k] <= self.limits[k]);
            is_feasible.then(|| abundances.iter().zip(&self.units).map(|(x, unit)| x * unit).collect())
        };
        (sets.iter().filter_map(state).collect(), census)
    }

    /// The abundances at which these species rest, whatever their signs.
    fn solve(&self, set: &[usize]) -> Option<Vec<f64>> {
        let right: Vec<f64> = set.iter().map(|&k| -self.rates[k]).collect();
        let solution =
            if set.is_empty() { right } else { submatrix(&self.effects, set, set).solve(&right)? };
        let mut all = vec![0.0; self.rates.len()];
        set.iter().zip(solution).for_each(|(&k, x)| all[k] = x);
        Some(all)
    }

    /// From random sets, drops a species whose abundance is negative or else lets one invade, until neither can be
    /// done. This is principal pivoting on the linear complementarity problem x ≥ 0, r + A·x ≤ 0.
    fn assemble(&self) -> (Vec<Vec<usize>>, Census) {
        let n = self.rates.len();
        let mut random = Random::new(4);
        let mut found = BTreeSet::new();
        let mut starts = 0;
        while starts < (SEARCH_WORK / (n * n)).clamp(4, 400) && found.len() < MOST_SEARCHED {
            let share = if starts == 0 { 1.0 } else { 0.5 * random.unit() };
            let mut set: Vec<usize> = (0..n).filter(|_| random.unit() < share).collect();
            starts += 1;
            for round in 0..2 * n {
                let Some(x) = self.solve(&set) else {
                    set.remove(random.between(0, set.len() as i64 - 1) as usize);
                    continue;
                };
                let growth = |k: usize| self.rates[k] + dot(self.effects.row(k), &x);
                let weakest = least_by(set.iter().copied().filter(|&k| x[k] <= ZERO), |&k| x[k]);
                let invaders = (0..n).filter(|&k| x[k] == 0.0 && growth(k) > ZERO);
                if let Some(weakest) = weakest {
                    // At first all that fail go at once, which saves most of the large solves.
                    set.retain(|&k| k != weakest && (round > 8 || x[k] > ZERO));
                } else if let Some(best) =
                    least_by(invaders.map(|k| (k, growth(k) * random.unit())), |pair| -pair.1)
                {
                    set.insert(set.partition_point(|&k| k < best.0), best.0);
                } else {
                    found.insert(set);
                    break;
                }
            }
        }
        found.extend((0..n).filter(|_| n <= MOST_SINGLES).map(|k| vec![k]).chain([Vec::new()]));
        (found.into_iter().collect(), Census::Searched { starts })
    }
}
