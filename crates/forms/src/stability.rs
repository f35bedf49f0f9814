//! The linear stability of the flow's equilibria in each form: by the Jacobian's spectral abscissa in the flow, and by
//! its spectral radius in a map.

use verhulst_engine::{Jacobian, System};
use verhulst_linalg::Complex;
use verhulst_model::{Feature, Model};
use verhulst_numerics::{extent, max_norm};
use verhulst_study::TimeSpan;
use verhulst_words::{brief, comma_list, counted_in_words, short, significant};

use crate::Result;
use crate::edit::reads_time;

/// Growth below this part of the fastest rate counts as none. Rounding moves a double eigenvalue by about √ε.
const NEUTRAL: f64 = 1e-7;
/// A point is fixed if a step moves it by less than this part of its size: well above the error of an equilibrium.
const FIXED_TOLERANCE: f64 = 1e-7;
/// Euler's limit is taken as no shorter than the span over this, so that the default runs stay quick.
const MOST_STEPS_AT_LIMIT: f64 = 1e4;
/// Eigenvalues are not sought in larger models.
const MOST_LINEARISED: usize = 120;
/// Up to this many states, finding the equilibria is cheap enough to be done unasked.
const MOST_CHECKED: usize = 5;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Stability {
    pub is_fixed: bool,
    /// `None` where the linearisation does not decide.
    pub stable: Option<bool>,
    /// The greatest real part of an eigenvalue of a flow, or the greatest size of a multiplier of a map.
    pub growth: f64,
}

impl Stability {
    /// Whether a map has this equilibrium of the flow, but with another verdict.
    pub fn differs(&self, flow: &Stability) -> bool {
        self.is_fixed && self.stable != flow.stable
    }
}

/// An equilibrium of the flow.
#[derive(Clone, Debug)]
pub(crate) struct FixedPoint {
    pub state: Vec<f64>,
    /// How many zero eigenvalues have no bearing on its stability, as those of a conserved total.
    /// Each is a multiplier 1 of a map with the same equilibria.
    zero_modes: usize,
}

/// A model's right sides and their Jacobian.
pub(crate) struct Linearisation {
    jacobian: Option<Jacobian>,
    start: f64,
    is_map: bool,
}

impl Linearisation {
    pub fn of(model: &Model) -> Result<Self> {
        let system = System::new(model, &[])?;
        let jacobian = (system.states.len() <= MOST_LINEARISED).then(|| Jacobian::new(&system));
        Ok(Self { jacobian, start: system.start, is_map: model.has(Feature::Discrete) })
    }

    /// None if they cannot be found, or if no right side depends on a state.
    fn eigenvalues(&mut self, point: &[f64]) -> Vec<Complex> {
        let jacobian = self.jacobian.as_mut().filter(|jacobian| !jacobian.places.is_empty());
        let matrix = jacobian.map(|jacobian| jacobian.matrix(self.start, point));
        matrix.filter(|matrix| matrix.is_finite()).and_then(|matrix| matrix.eigenvalues()).unwrap_or_default()
    }

    /// Of a flow. If the equilibrium is known to be stable, its zero eigenvalues cannot matter.
    pub fn equilibrium(&mut self, state: Vec<f64>, stable: Option<bool>) -> FixedPoint {
        let sizes: Vec<f64> = self.eigenvalues(&state).iter().map(|z| z.norm()).collect();
        let fastest = max_norm(sizes.iter().copied());
        let zero_modes =
            sizes.iter().filter(|&&size| stable == Some(true) && size <= NEUTRAL * fastest).count();
        FixedPoint { state, zero_modes }
    }

    /// The eigenvalues that decide, fastest first.
    fn deciding(&mut self, point: &FixedPoint) -> Vec<Complex> {
        let mut eigenvalues = self.eigenvalues(&point.state);
        eigenvalues.sort_by(|a, b| self.speed(b).total_cmp(&self.speed(a)));
        eigenvalues.truncate(eigenvalues.len().saturating_sub(point.zero_modes));
        eigenvalues
    }

    /// An eigenvalue's distance from that of no change: 0 in a flow, 1 in a map.
    fn speed(&self, z: &Complex) -> f64 {
        (z.re - f64::from(self.is_map)).hypot(z.im)
    }

    pub fn at(&mut self, point: &FixedPoint) -> Stability {
        let tolerance = FIXED_TOLERANCE * max_norm(point.state.iter().copied());
        let is_fixed = self.jacobian.as_mut().filter(|_| self.is_map).is_none_or(|map| {
            let next = map.at(self.start, &point.state).values;
            next.iter().zip(&point.state).all(|(new, old)| (new - old).abs() <= tolerance)
        });
        let eigenvalues = self.deciding(point);
        let growth =
            eigenvalues.iter().map(|z| if self.is_map { z.norm() } else { z.re }).fold(f64::NAN, f64::max);
        let excess = growth - f64::from(self.is_map);
        let fastest = max_norm(eigenvalues.iter().map(|z| self.speed(z)));
        Stability { is_fixed, stable: (excess.abs() > NEUTRAL * fastest).then_some(excess < 0.0), growth }
    }

    /// A step well below the stability limit of Euler's map, one just beyond it, and one further. The limit is
    /// −2·Re λ/|λ|² for a stable equilibrium's eigenvalue λ, and roughly 2/|λ| anywhere on the way.
    pub fn default_steps(
        &mut self,
        equilibria: &[FixedPoint],
        course: &[Vec<f64>],
        span: TimeSpan,
    ) -> Vec<f64> {
        let mut limits = Vec::new();
        for point in equilibria {
            if self.at(point).stable == Some(true) {
                limits.extend(self.deciding(point).iter().map(|z| -2.0 * z.re / z.norm().powi(2)));
            }
        }
        if limits.is_empty() {
            let on_the_way = course.iter().step_by(20).flat_map(|point| self.eigenvalues(point));
            limits.extend(on_the_way.map(|z| 2.0 / z.norm()));
        }
        let limit = extent(limits).0.clamp(span.length() / MOST_STEPS_AT_LIMIT, span.length() / 5.0);
        [0.1, 1.1, 1.4].map(|part| significant(part * limit, 2)).to_vec()
    }
}

/// A warning, if an equilibrium is seen to be stable in the flow and unstable in its map, or the reverse.
pub(crate) fn changed_stability(flow: &Model, map: &Model, dt: f64) -> Option<String> {
    if flow.states().len() > MOST_CHECKED || reads_time(flow) {
        return None;
    }
    let mut rates = Linearisation::of(flow).ok()?;
    let mut steps = Linearisation::of(map).ok()?;
    let mut changed = verhulst_dynamics::list_equilibria(flow).ok()?.into_iter().filter_map(|point| {
        let point = rates.equilibrium(point.state, point.stable);
        let stepped = steps.at(&point);
        let is_stable = rates.at(&point).stable?;
        (stepped.is_fixed && stepped.stable == Some(!is_stable)).then_some((point, is_stable, stepped.growth))
    });
    let (point, is_stable, growth) = changed.next()?;
    let place =
        flow.state_names().into_iter().zip(point.state).map(|(name, x)| format!("{name} = {}", brief(x)));
    let [before, after] =
        [is_stable, !is_stable].map(|is_stable| if is_stable { "stable" } else { "unstable" });
    let others = match changed.count() {
        0 => String::new(),
        count => {
            format!(" It also changes {}.", counted_in_words(count, "other equilibrium", "other equilibria"))
        }
    };
    Some(format!(
        "At dt = {} the map changes the stability of the equilibrium {}: it is {before} in the flow but {after} in the map, whose largest multiplier there has size {}.{others} Try a shorter --dt.",
        short(dt),
        comma_list(place),
        short(growth)
    ))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_logistic_map_loses_its_fixed_point_at_3() {
        // At x = 1 − 1/a the multiplier is 2 − a.
        for (a, stable) in [(2.5, Some(true)), (3.0, None), (3.5, Some(false))] {
            let map = Model::parse(&format!("init x = 0.5\nx(t+1) = {a}*x*(1 - x)")).unwrap();
            let found = Linearisation::of(&map)
                .unwrap()
                .at(&FixedPoint { state: vec![1.0 - 1.0 / a], zero_modes: 0 });
            assert!(found.is_fixed && found.stable == stable && (found.growth - (a - 2.0)).abs() < 1e-14);
        }
    }
}
