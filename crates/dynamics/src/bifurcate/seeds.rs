//! Where continuation starts: all that is found at several values across the range, so that isolated branches are met too.

use verhulst_model::Model;
use verhulst_study::{Error, Result, Vary};

use crate::cycles;
use crate::equilibria::find;
use crate::linear_algebra::median_size;
use crate::orbit::{ClosedOrbit, Parameter};
use crate::state_space::StateSpace;

/// Shares of the range. They are not round, since bifurcations often are.
const ACROSS: [f64; 9] = [0.517, 0.0113, 0.9871, 0.243, 0.761, 0.107, 0.379, 0.641, 0.883];
/// Those of the other parameter, at which the plane is cut.
const CUTS: [f64; 3] = [0.031, 0.493, 0.967];
/// A state below this share of its typical size may be a zero that rounding has moved, and sets no size.
const LEAST_SIZE: f64 = 1e-12;

/// One parameter to vary, with any other held.
pub struct Slice {
    pub parameter: Parameter,
    /// Equilibria first.
    pub orbits: Vec<ClosedOrbit>,
}

pub struct Seeds {
    /// The first goes along the first parameter, through the model's own values if they are in range.
    pub slices: Vec<Slice>,
    /// The usual size of each state among the equilibria.
    pub floor: Vec<f64>,
    pub warnings: Vec<String>,
}

struct Gatherer<'a> {
    model: &'a Model,
    space: &'a StateSpace,
    varied: &'a [Vary],
    periods: &'a [usize],
    /// The count of places tried.
    tried: usize,
    /// Of those with a continuum of equilibria.
    continua: usize,
    /// Of those with a law that does not hold over the whole range.
    fleeting: usize,
    leaves_out: bool,
}

impl Gatherer<'_> {
    fn at(&mut self, inputs: &[f64], wants_cycles: bool) -> Vec<ClosedOrbit> {
        let values: Vec<_> =
            self.varied.iter().map(|vary| vary.quantity).zip(inputs.iter().copied()).collect();
        let Ok(model) = self.model.with_values(&values) else { return Vec::new() };
        let Ok(mut space) = StateSpace::new(&model, &[]) else { return Vec::new() };
        self.tried += 1;
        if space.laws.len() > self.space.laws.len() {
            self.fleeting += 1;
            return Vec::new();
        }
        let points = find::find(&model, &space, find::BRIEF).0;
        self.continua += usize::from(points.iter().any(|point| !point.is_isolated()));
        self.leaves_out |= points.iter().any(|point| point.is_beyond_continuation());
        let isolated = points.into_iter().filter(|point| point.is_isolated() && point.is_smooth());
        let orbits =
            isolated.map(|point| ClosedOrbit { points: vec![point.state], time: None, inputs: Vec::new() });
        space.widen();
        let mut found: Vec<_> =
            self.periods.iter().flat_map(|&period| cycles::map::search(&space, period, 0.5).0).collect();
        if wants_cycles && space.is_flow() && (space.size() > 1 || space.rule.has_conditions()) {
            let cycles = cycles::flow::from_own_run(&space).into_iter();
            found.extend(cycles.filter(|cycle| cycle.modes.iter().all(|mode| mode.sign() < 0)));
        } else if wants_cycles && !space.is_flow() {
            found.extend(cycles::map::attractor(&space));
        }
        let cycles = found.into_iter().filter(|cycle| !cycle.is_in_family).map(|cycle| cycle.orbit);
        orbits.chain(cycles).map(|orbit| ClosedOrbit { inputs: inputs.to_vec(), ..orbit }).collect()
    }

    fn slice(&mut self, parameter: Parameter, through: &[f64], count: usize, wants_cycles: bool) -> Slice {
        let mut orbits = self.at(through, wants_cycles);
        let mut inputs = through.to_vec();
        for &share in &ACROSS[..count] {
            inputs[parameter.input] = parameter.at(share);
            orbits.extend(self.at(&inputs, false));
        }
        orbits.sort_by_key(|orbit| !orbit.is_equilibrium());
        Slice { parameter, orbits }
    }
}

impl Seeds {
    pub fn gather(
        model: &Model,
        space: &StateSpace,
        varied: &[Vary],
        parameters: &[Parameter],
        periods: &[usize],
        wants_cycles: bool,
    ) -> Result<Self> {
        let own = |range: &Parameter| Some(space.inputs[range.input]).filter(|&value| range.contains(value));
        let centre: Vec<f64> =
            parameters.iter().map(|range| own(range).unwrap_or(range.at(0.4567))).collect();
        let mut gatherer =
            Gatherer { model, space, varied, periods, tried: 0, continua: 0, fleeting: 0, leaves_out: false };
        let is_costly = space.is_seasonal() || space.size() > 8;
        let count = if is_costly { 3 } else { ACROSS.len() };
        let mut slices = vec![gatherer.slice(parameters[0], &centre, count, wants_cycles)];
        if let [first, second] = *parameters {
            for (along, held) in [(first, second), (second, first)] {
                for &share in &CUTS[if is_costly { 1..2 } else { 0..3 }] {
                    let mut through = centre.clone();
                    through[held.input] = held.at(share);
                    slices.push(gatherer.slice(along, &through, if is_costly { 1 } else { 3 }, false));
                }
            }
        }
        let Gatherer { tried, continua, fleeting, .. } = gatherer;
        let orbits = || slices.iter().flat_map(|slice| &slice.orbits);
        if tried > 0 && fleeting == tried {
            let help =
                "vary another parameter; or use the total to remove one state, and make it a parameter";
            return Err(Error::input("the model conserves a total whose weights change with what is varied")
                .help(help));
        }
        if orbits().next().is_none() && 2 * continua > tried {
            let help =
                "`verhulst equilibria` gives the stability along it, and `verhulst sweep` where runs end";
            let why = "the model's equilibria form a continuum, so there is no branch to follow";
            return Err(Error::input(why).help(help));
        }
        let size = |k: usize| {
            let values = orbits().filter(|orbit| orbit.is_equilibrium()).map(|orbit| orbit.points[0][k]);
            median_size(values.filter(|x| x.abs() > LEAST_SIZE * space.scale[k]))
        };
        let floor = (0..space.size()).map(|k| size(k).unwrap_or(space.scale[k])).collect();
        let warnings = (2 * continua > tried)
            .then(|| "the model also has a continuum of equilibria, which is not followed".to_owned());
        let left_out = gatherer.leaves_out.then(|| "some equilibria lie on a switch, are singular or have multipliers that overflow, and are not followed: `verhulst equilibria` lists them".to_owned());
        Ok(Self { slices, floor, warnings: warnings.into_iter().chain(left_out).collect() })
    }
}
