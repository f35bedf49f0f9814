//! The curves on which one state does not change, by marching squares, and those across which it reverses with a jump.

use std::collections::BTreeMap;

use super::plane::{Curve, PhasePlane, along};

/// A side of a grid's square, as its two corners.
type Side = (usize, usize);

/// Bisections of a side where the equations have corners, enough to tell a steep zero from a jump.
const FINE_BISECTIONS: usize = 24;
/// Of the change across a side. If this much is left after those, it jumps.
const JUMP: f64 = 0.01;

/// The nullclines of each axis, and the switches that reverse its motion.
pub fn both(plane: &PhasePlane<'_>) -> [[Vec<Curve>; 2]; 2] {
    let count = if plane.space.is_seasonal() { 41 } else { 101 };
    let (xs, ys) = (plane.ticks(0, count), plane.ticks(1, count));
    let places: Curve = ys.iter().flat_map(|&y| xs.iter().map(move |&x| [x, y])).collect();
    let changes = plane.changes(&places);
    let [x, y] = [0, 1].map(|axis| {
        let values: Vec<f64> = changes.iter().map(|change| change[axis]).collect();
        let links = links(&values, count);
        let [zeros, jumps] = zeros(plane, axis, &places, &values, links.keys().copied().collect());
        let switches = chains(links.clone(), &jumps);
        let mut curves = chains(links, &zeros);
        // A state of Kolmogorov form does not change while it is absent.
        if plane.space.is_kolmogorov[plane.axes[axis]] && plane.window[axis].0 == 0.0 {
            let (low, high) = plane.window[1 - axis];
            let end = |other| if axis == 0 { [0.0, other] } else { [other, 0.0] };
            curves.push(vec![end(low), end(high)]);
        }
        (curves, switches)
    });
    [[x.0, y.0], [x.1, y.1]]
}

/// For each side on which the sign changes, the sides that the curve goes on to.
fn links(values: &[f64], count: usize) -> BTreeMap<Side, Vec<Side>> {
    let mut links: BTreeMap<Side, Vec<Side>> = BTreeMap::new();
    for a in (0..count * (count - 1)).filter(|a| a % count != count - 1) {
        let (b, c, d) = (a + 1, a + count + 1, a + count);
        let crosses =
            |&(p, q): &Side| (values[p] > 0.0) != (values[q] > 0.0) && (values[p] - values[q]).is_finite();
        let mut sides: Vec<Side> = [(a, b), (b, c), (d, c), (a, d)].into_iter().filter(crosses).collect();
        if sides.len() == 4 && (values[a] + values[b] + values[c] + values[d] > 0.0) != (values[a] > 0.0) {
            sides.rotate_left(1);
        }
        for pair in sides.chunks_exact(2) {
            links.entry(pair[0]).or_default().push(pair[1]);
            links.entry(pair[1]).or_default().push(pair[0]);
        }
    }
    links
}

/// The two ends of a bracket, each as a place and the value there.
type Bracket = [([f64; 2], f64); 2];

/// Where on each side the zero is, or else the jump, by bisecting all sides at once, in lanes. A pole is neither.
fn zeros(
    plane: &PhasePlane<'_>,
    axis: usize,
    places: &Curve,
    values: &[f64],
    sides: Vec<Side>,
) -> [BTreeMap<Side, [f64; 2]>; 2] {
    let may_jump = plane.space.rule.has_corners() && !plane.space.is_seasonal();
    let mut ends: Vec<Bracket> = sides.iter().map(|&(p, q)| [p, q].map(|k| (places[k], values[k]))).collect();
    let mix =
        |[(a, _), (b, _)]: Bracket, share: f64| [0, 1].map(|k| along((a[k], b[k]), plane.is_log[k], share));
    for _ in 0..if plane.space.is_seasonal() {
        3
    } else if may_jump {
        FINE_BISECTIONS
    } else {
        8
    } {
        let middles: Curve = ends.iter().map(|&ends| mix(ends, 0.5)).collect();
        for ((ends, &middle), change) in ends.iter_mut().zip(&middles).zip(plane.changes(&middles)) {
            ends[usize::from((change[axis] > 0.0) != (ends[0].1 > 0.0))] = (middle, change[axis]);
        }
    }
    let mut found = [BTreeMap::new(), BTreeMap::new()];
    for (side, ends) in sides.into_iter().zip(ends) {
        let leap = ((ends[0].1 - ends[1].1) / (values[side.0] - values[side.1])).abs();
        if leap <= 2.0 {
            let place = mix(ends, ends[0].1 / (ends[0].1 - ends[1].1));
            found[usize::from(may_jump && leap > JUMP)].insert(side, place);
        }
    }
    found
}

fn chains(mut links: BTreeMap<Side, Vec<Side>>, zeros: &BTreeMap<Side, [f64; 2]>) -> Vec<Curve> {
    links.retain(|side, _| zeros.contains_key(side));
    links.values_mut().for_each(|next| next.retain(|side| zeros.contains_key(side)));
    // Open curves are begun at an end, and what is left then is closed.
    let mut firsts: Vec<Side> = links.keys().copied().collect();
    firsts.sort_by_key(|side| links[side].len());
    let follow = |mut side: Side| {
        let mut curve = vec![zeros[&side]];
        while let Some(next) = links.get_mut(&side).and_then(Vec::pop) {
            links.entry(next).or_default().retain(|&back| back != side);
            curve.push(zeros[&next]);
            side = next;
        }
        curve
    };
    firsts.into_iter().map(follow).filter(|curve| curve.len() > 1).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::state_space::StateSpace;

    #[test]
    fn a_circle_is_one_closed_curve_and_a_pole_is_none() {
        let space =
            StateSpace::parse("init x = 1, y = 1\nx' = (x - 0.5)^2 + (y - 0.5)^2 - 0.11\ny' = 1/(x - 0.333)");
        let [[circles, poles], _] = both(&PhasePlane::new(&space, None).unwrap());
        let [circle] = &circles[..] else { panic!("{} curves", circles.len()) };
        assert!(circle.first() == circle.last() && poles.is_empty());
        assert!(circle.iter().all(|[x, y]| ((x - 0.5).hypot(y - 0.5) - 0.11f64.sqrt()).abs() < 1e-8));
    }
}
