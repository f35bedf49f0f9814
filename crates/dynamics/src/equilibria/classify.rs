//! Judges the roots, and gathers those that are not isolated into families.

use std::cmp::Reverse;

use verhulst_numerics::least_by;

use super::family::{self, Family};
use super::point::{Equilibrium, present};
use super::{singular, surface};
use crate::newton::{Newton, NewtonRoot};
use crate::tolerance::SAME;

pub fn classify(newton: &Newton<'_>, mut roots: Vec<NewtonRoot>) -> Vec<Equilibrium> {
    let space = newton.space;
    roots.sort_by_key(|root| Reverse(present(&root.state)));
    let mut points = Vec::new();
    let mut families: Vec<Family> = Vec::new();
    for root in &roots {
        if families.iter().any(|family| family.holds(newton, root)) {
            continue;
        }
        let point = Equilibrium::new(newton, root, None);
        match family::freedoms(newton, &root.state, &point.modes) {
            free if free.is_empty() => points.push(singular::rejudged(space, point)),
            free => families.push(Family::through(newton, &root.state, free)),
        }
    }
    let pieces = |family: &Family| match family.free.len() {
        1 => family.stretches(newton),
        _ => surface::parts(newton, family),
    };
    for piece in families.iter().flat_map(pieces) {
        let root = NewtonRoot::exact(typical(newton, &piece));
        // Rounding can keep a root from being known as a member of a line, which is then followed twice.
        let is_twin =
            |known: &Equilibrium| !known.is_isolated() && space.distance(&known.state, &root.state) < SAME;
        if !points.iter().any(is_twin) {
            points.push(Equilibrium::new(newton, &root, Some(piece)));
        }
    }
    points
}

/// The point that stands for a stretch: near its middle, or near the usual sizes if it has no end.
fn typical(newton: &Newton<'_>, stretch: &Family) -> Vec<f64> {
    let space = newton.space;
    let Family { points, free, .. } = stretch;
    let k = free[0];
    let (first, last) = (points[0][k], points[points.len() - 1][k]);
    let target = match stretch.has_ends {
        [true, true] => 0.5 * (first + last),
        [true, false] => first + space.scale[k],
        [false, true] => last - space.scale[k],
        [false, false] => space.first()[k],
    };
    let nearest = least_by(points, |point| (point[k] - target).abs()).unwrap_or(&points[0]);
    let exact = (free.len() == 1).then(|| family::moved(newton, nearest, &[(k, target)]));
    exact.flatten().unwrap_or_else(|| nearest.clone())
}
