//! Gathers the equilibria, by exact algebra where that succeeds and otherwise by search.

use verhulst_algebra::Budget;
use verhulst_model::Model;

use super::family::{self, Family, Stretch};
use super::judge::{self, Invader};
use crate::newton::{Newton, Root};
use crate::search::{self, Search};
use crate::space::Space;
use crate::spectrum::{self, Mode};
use crate::{exact, numbers};

/// For the algebra: about a fifth of a second.
pub const ALGEBRA: Budget = Budget(2_000_000);
/// Where the equilibria are only one part of the work.
pub const BRIEF: Budget = Budget(300_000);

#[derive(Clone, Debug)]
pub struct Point {
    /// Of all states, lags included. In a family, one point of it.
    pub state: Vec<f64>,
    pub modes: Vec<Mode>,
    pub invaders: Vec<Invader>,
    pub family: Option<Stretch>,
}

impl Point {
    pub fn stable(&self) -> Option<bool> {
        spectrum::stability(&self.modes).filter(|_| !self.modes.is_empty())
    }

    pub fn kind(&self) -> String {
        let Some(family) = &self.family else {
            return if self.modes.is_empty() { "undecided" } else { spectrum::kind(&self.modes) }.to_owned();
        };
        let pull =
            family.attracts.map_or("undecided", |attracts| if attracts { "attracting" } else { "repelling" });
        format!("{pull} {}", if family.free.len() == 1 { "line" } else { "surface" })
    }
}

pub struct Found {
    pub points: Vec<Point>,
    /// `None` if the list is proved complete.
    pub search: Option<Search>,
}

pub fn find(model: &Model, space: &Space, budget: Budget) -> Found {
    let newton = Newton::new(space, &space.inputs, 1);
    let (mut roots, mut is_proved) = (Vec::new(), false);
    if let Some(candidates) = exact::candidates(model, space, budget) {
        is_proved = candidates.is_complete;
        for state in candidates.points.into_iter().filter(|state| space.contains(state)) {
            let is_defined = || numbers::all_finite(&space.rule.at(&state, &space.inputs).value);
            if newton.is_root(&state) {
                // The algebra tells roots apart however close they are.
                roots.extend(
                    roots
                        .iter()
                        .all(|known: &Root| known.state != state)
                        .then_some(Root { state, error: 0.0 }),
                );
            } else if is_defined() {
                // The parameters' rounding may have moved it, or it may belong to another piece of a switch.
                let free: Vec<bool> = state.iter().map(|&x| x != 0.0).collect();
                let near = newton
                    .solve_one(state.clone(), &free)
                    .filter(|root| space.distance(&root.state, &state) < 1e-6);
                is_proved &= near.is_some() || candidates.is_piecewise;
                if let Some(root) = near {
                    search::merge(space, &mut roots, root);
                }
            }
        }
        for samples in candidates.families {
            let sample = samples.into_iter().find(|state| space.contains(state) && newton.is_root(state));
            is_proved &= sample.is_some();
            roots.extend(sample.map(|state| Root { state, error: 0.0 }));
        }
    }
    let mut search = (!is_proved).then(|| search::search(&newton, 1.0));
    for root in search.iter_mut().flat_map(|search| search.roots.drain(..)) {
        search::merge(space, &mut roots, root);
    }
    Found { points: classify(&newton, roots), search }
}

/// Judges the roots, and gathers those that are not isolated into families.
pub fn classify(newton: &Newton<'_>, mut roots: Vec<Root>) -> Vec<Point> {
    let present = |state: &[f64]| state.iter().filter(|&&x| x != 0.0).count();
    roots.sort_by_key(|root| std::cmp::Reverse(present(&root.state)));
    let point = |root: &Root, modes: Vec<Mode>, family| Point {
        invaders: judge::invaders(newton, &root.state, &modes),
        state: root.state.clone(),
        modes,
        family,
    };
    let (mut points, mut families): (Vec<Point>, Vec<Family>) = (Vec::new(), Vec::new());
    for root in &roots {
        if families.iter().any(|family| family.holds(newton, root)) {
            continue;
        }
        let modes = judge::modes(newton, root);
        match family::freedoms(newton, &root.state, &modes) {
            free if free.is_empty() => points.push(point(root, modes, None)),
            free => families.push(Family::through(newton, &root.state, free)),
        }
    }
    for stretch in families.iter().flat_map(|family| family.stretches(newton)) {
        let root = Root { state: typical(newton, &stretch), error: 0.0 };
        // Rounding can keep a root from being known as a member of a line, which is then followed twice.
        let is_twin =
            |known: &Point| known.family.is_some() && newton.space.distance(&known.state, &root.state) < 1e-6;
        if !points.iter().any(is_twin) {
            points.push(point(&root, judge::modes(newton, &root), Some(stretch)));
        }
    }
    let key =
        |point: &Point| (present(&point.state), point.state.iter().map(|&x| x == 0.0).collect::<Vec<_>>());
    points.sort_by(|a, b| {
        key(a).cmp(&key(b)).then(a.state.partial_cmp(&b.state).unwrap_or(std::cmp::Ordering::Equal))
    });
    points
}

/// The point that stands for a stretch: near its middle, or near the usual sizes if it has no end.
fn typical(newton: &Newton<'_>, stretch: &Stretch) -> Vec<f64> {
    let (space, k, points) = (newton.space, stretch.free[0], &stretch.points);
    let (first, last) = (points[0][k], points[points.len() - 1][k]);
    let target = match stretch.has_ends {
        [true, true] => 0.5 * (first + last),
        [true, false] => first + space.scale[k],
        [false, true] => last - space.scale[k],
        [false, false] => space.course[0][k],
    };
    let nearest = numbers::least_by(points, |point| (point[k] - target).abs()).unwrap_or(&points[0]);
    let exact = (stretch.free.len() == 1).then(|| family::moved(newton, nearest, &[(k, target)]));
    exact.flatten().unwrap_or_else(|| nearest.clone())
}
