//! Where continuation starts: all that is found at several values across the range, so that isolated branches are met too.

use verhulst_model::{Model, Quantity};
use verhulst_study::{Error, Result};

use crate::cycles;
use crate::equilibria::find;
use crate::numbers::median;
use crate::orbit::{Orbit, Parameter};
use crate::space::Space;

/// Shares of the range. They are not round, since bifurcations often are.
const ACROSS: [f64; 9] = [0.517, 0.0113, 0.9871, 0.243, 0.761, 0.107, 0.379, 0.641, 0.883];
/// Those of the other parameter, at which the plane is cut.
const CUTS: [f64; 3] = [0.031, 0.493, 0.967];

/// One parameter to vary, with any other held.
pub struct Slice {
    pub parameter: Parameter,
    /// Equilibria first.
    pub orbits: Vec<Orbit>,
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
    space: &'a Space,
    quantities: &'a [Quantity],
    periods: &'a [usize],
    /// Counts of the places tried, those with a continuum of equilibria, and those with a law that does not last.
    counts: [usize; 3],
}

impl Gatherer<'_> {
    fn at(&mut self, inputs: &[f64], wants_cycles: bool) -> Vec<Orbit> {
        let values: Vec<(Quantity, f64)> =
            self.quantities.iter().copied().zip(inputs.iter().copied()).collect();
        let Ok(model) = self.model.with_values(&values) else { return Vec::new() };
        let Ok(mut space) = Space::new(&model, &[]) else { return Vec::new() };
        self.counts[0] += 1;
        if space.laws.len() > self.space.laws.len() {
            self.counts[2] += 1;
            return Vec::new();
        }
        let points = find::find(&model, &space, find::BRIEF).points;
        self.counts[1] += usize::from(points.iter().any(|point| point.family.is_some()));
        let isolated = points.into_iter().filter(|point| point.family.is_none());
        let mut orbits: Vec<Orbit> = isolated
            .map(|point| Orbit { points: vec![point.state], time: None, inputs: Vec::new() })
            .collect();
        space.widen();
        let mut found: Vec<_> =
            self.periods.iter().flat_map(|&period| cycles::map::search(&space, period, 0.5).0).collect();
        if wants_cycles && space.rule.is_flow() && (space.size() > 1 || space.rule.has_conditions()) {
            found.extend(
                cycles::flow::from_own_run(&space)
                    .into_iter()
                    .filter(|cycle| cycle.modes.iter().all(|mode| mode.side() < 0)),
            );
        } else if wants_cycles && !space.rule.is_flow() {
            found.extend(cycles::map::attractor(&space));
        }
        orbits.extend(found.into_iter().filter(|cycle| !cycle.is_in_family).map(|cycle| cycle.orbit));
        orbits.into_iter().map(|orbit| Orbit { inputs: inputs.to_vec(), ..orbit }).collect()
    }

    fn slice(&mut self, parameter: Parameter, through: &[f64], count: usize, wants_cycles: bool) -> Slice {
        let values = [through[parameter.input]]
            .into_iter()
            .chain(ACROSS.iter().take(count).map(|&share| parameter.at(share)));
        let mut orbits = Vec::new();
        for (number, value) in values.enumerate() {
            let mut inputs = through.to_vec();
            inputs[parameter.input] = value;
            orbits.extend(self.at(&inputs, wants_cycles && number == 0));
        }
        orbits.sort_by_key(|orbit| !orbit.is_equilibrium());
        Slice { parameter, orbits }
    }
}

impl Seeds {
    pub fn gather(
        model: &Model,
        space: &Space,
        quantities: &[Quantity],
        parameters: &[Parameter],
        periods: &[usize],
        wants_cycles: bool,
    ) -> Result<Self> {
        let own = |parameter: &Parameter| {
            Some(space.inputs[parameter.input])
                .filter(|value| (parameter.low..=parameter.high).contains(value))
        };
        let centre: Vec<f64> = parameters
            .iter()
            .map(|parameter| own(parameter).unwrap_or_else(|| parameter.at(0.4567)))
            .collect();
        let mut gatherer = Gatherer { model, space, quantities, periods, counts: [0; 3] };
        let is_costly = space.rule.is_seasonal() || space.size() > 8;
        let mut slices = vec![gatherer.slice(
            parameters[0],
            &centre,
            if is_costly { 3 } else { ACROSS.len() },
            wants_cycles,
        )];
        if let [first, second] = *parameters {
            for (along, held) in [(first, second), (second, first)] {
                for &share in &CUTS[if is_costly { 1..2 } else { 0..3 }] {
                    let mut through = centre.clone();
                    through[held.input] = held.at(share);
                    slices.push(gatherer.slice(along, &through, if is_costly { 1 } else { 3 }, false));
                }
            }
        }
        let [tried, continua, fleeting] = gatherer.counts;
        let orbits = || slices.iter().flat_map(|slice| &slice.orbits);
        if tried > 0 && fleeting == tried {
            return Err(Error::input("the model conserves a total whose weights change with what is varied")
                .help(
                    "vary another parameter; or use the total to remove one state, and make it a parameter",
                ));
        }
        if orbits().next().is_none() && 2 * continua > tried {
            return Err(Error::input(
                "the model's equilibria form a continuum, so there is no branch to follow",
            )
            .help(
                "`verhulst equilibria` gives the stability along it, and `verhulst sweep` where runs end",
            ));
        }
        let size = |k: usize| {
            median(
                orbits()
                    .filter(|orbit| orbit.is_equilibrium())
                    .map(|orbit| orbit.points[0][k])
                    .filter(|x| x.abs() > 1e-12 * space.scale[k]),
            )
        };
        let floor = (0..space.size()).map(|k| size(k).unwrap_or(space.scale[k])).collect();
        let warnings = (2 * continua > tried)
            .then(|| "the model also has a continuum of equilibria, which is not followed".to_owned());
        Ok(Self { slices, floor, warnings: warnings.into_iter().collect() })
    }
}
