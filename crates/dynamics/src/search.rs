//! The numerical search for equilibria and periodic points: multistart Newton on every invariant face.
//!
//! A face is a set of states that can be present while the rest stay at zero.

use verhulst_numerics::Random;

use crate::newton::{Newton, NewtonRoot};
use crate::state_space::StateSpace;
use crate::tolerance::SMALL;

/// A search goes on while its rounds find something new, up to this many.
const MOST_ROUNDS: usize = 60;
/// Roots this close are one. It is about the square root of rounding, to which a double root can be known.
const SAME_ROOT: f64 = 1e-8;
/// How much a root may magnify the rule's own error. It matters for a season's map, which is integrated.
const CONDITION_ALLOWANCE: f64 = 1e4;
/// Shares of its typical size above which a state has survived the model's run, from strict to lax. The last takes
/// all.
const SURVIVAL_LEVELS: [f64; 4] = [1e-1, 1e-3, 1e-6, -1.0];
/// The least error ascribed to the later points of a cycle, since an unstable one magnifies that of the first.
const IMAGE_ERROR: f64 = 1e-7;

#[derive(Default)]
pub struct NewtonSearch {
    pub roots: Vec<NewtonRoot>,
    pub starts: usize,
    pub faces: usize,
    /// Whether there were too many faces to visit them all.
    pub skips_faces: bool,
    /// Whether new roots were still turning up when it stopped.
    pub is_unfinished: bool,
}

/// Adds a root unless it is known. Of two that agree, the one with more zeros is kept.
pub fn merge(space: &StateSpace, roots: &mut Vec<NewtonRoot>, root: NewtonRoot) -> bool {
    let zeros = |root: &NewtonRoot| root.state.iter().filter(|&&x| x == 0.0).count();
    let tolerance = SAME_ROOT + CONDITION_ALLOWANCE * space.rule.precision();
    let is_same = |known: &&mut NewtonRoot| {
        space.distance(&known.state, &root.state) <= tolerance + known.error + root.error
    };
    let Some(known) = roots.iter_mut().find(is_same) else {
        roots.push(root);
        return true;
    };
    if zeros(&root) > zeros(known) {
        *known = root;
    }
    false
}

/// The states that are present sooner or later, if these are at first.
pub fn closure(space: &StateSpace, inputs: &[f64], period: usize, mut present: Vec<bool>) -> Vec<bool> {
    loop {
        let probe = |factor: f64| -> Vec<f64> {
            let size = |k: usize| space.scale[k] * factor * (1.0 + 0.3 * (k as f64 + 1.0).sin());
            (0..present.len()).map(|k| if present[k] { size(k) } else { 0.0 }).collect()
        };
        if (0..present.len()).all(|k| present[k] || space.is_kolmogorov[k] && space.region[k].0 <= 0.0) {
            return present;
        }
        let images =
            (0..period).fold(vec![probe(0.7), probe(SMALL)], |states, _| space.rule.values(&states, inputs));
        let appears = |k: usize| space.region[k].0 > 0.0 || images.iter().any(|image| image[k].abs() > 0.0);
        let grown: Vec<bool> = (0..present.len()).map(|k| present[k] || appears(k)).collect();
        if grown == present {
            return present;
        }
        present = grown;
    }
}

/// The faces, from the smallest up, and whether some had to be left out.
pub fn faces(space: &StateSpace, period: usize) -> (Vec<Vec<bool>>, bool) {
    let n = space.size();
    let most = match n {
        _ if space.is_seasonal() => 64,
        ..=12 => 4096,
        _ => 2000 / n,
    };
    let add = |faces: &mut Vec<Vec<bool>>, present| {
        let face = closure(space, &space.inputs, period, present);
        faces.extend((!faces.contains(&face)).then_some(face));
    };
    let mut faces = Vec::new();
    add(&mut faces, (0..n).map(|k| space.is_counter(k)).collect());
    let mut next = 0;
    while next < faces.len() && faces.len() <= most {
        let face = faces[next].clone();
        for k in (0..n).filter(|&k| !face[k]) {
            add(&mut faces, (0..n).map(|j| face[j] || j == k).collect());
        }
        next += 1;
    }
    let skips = faces.len() > most;
    if skips {
        let last = &space.trajectory[space.trajectory.len() - 1];
        for least in SURVIVAL_LEVELS {
            add(&mut faces, (0..n).map(|k| last[k].abs() > least * space.scale[k]).collect());
        }
    }
    (faces, skips)
}

/// `effort` scales the number of starts.
pub fn search(newton: &Newton<'_>, effort: f64) -> NewtonSearch {
    let &Newton { space, period, .. } = newton;
    let (faces, skips_faces) = faces(space, period);
    let (allowed, most) = match space.is_seasonal() {
        true => (128.0, 32),
        false => (2000.0 / (1.0 + space.size().pow(2) as f64 / 100.0), 96),
    };
    let count = ((effort * allowed / faces.len() as f64) as usize).clamp(2, most);
    let mut found = NewtonSearch { faces: faces.len(), skips_faces, ..NewtonSearch::default() };
    let mut random = Random::new(2);
    for face in &faces {
        let mut known = Vec::new();
        let mut quiet = 0;
        for round in 0..MOST_ROUNDS {
            let count = if face.contains(&true) { count } else { 1 };
            let starts = (0..count).map(|k| start(newton, face, round * count + k, &mut random)).collect();
            let before = known.len();
            for root in newton.solve(starts, face).into_iter().flatten().filter(|root| !is_noise(space, root))
            {
                if merge(space, &mut known, root.clone()) {
                    let mut image =
                        NewtonRoot { state: root.state.clone(), error: root.error.max(IMAGE_ERROR) };
                    for _ in 1..period {
                        image.state = space.at(&image.state).value;
                        merge(space, &mut known, image.clone());
                    }
                    merge(space, &mut found.roots, root);
                }
            }
            found.starts += count;
            quiet = if known.len() > before { 0 } else { quiet + 1 };
            // Few roots from many starts are likely all, and a continuum would never run out.
            let is_plain = known.len() * 12 <= count.max(12) * period.min(2) || count < 8;
            let mut latest = known.iter().rev().step_by(period).take(3);
            if is_plain && (round > 0 || period == 1)
                || known.len() > 12 && latest.all(|root| newton.is_singular(&root.state))
                || quiet > (known.len() / 16).min(12)
            {
                break;
            }
            found.is_unfinished |= round + 1 == MOST_ROUNDS;
        }
    }
    found
}

/// Whether rounding alone makes it a root, as happens just beside a face on which the equations are 0/0.
pub fn is_noise(space: &StateSpace, root: &NewtonRoot) -> bool {
    let is_faint = |k: usize| root.state[k].abs() < SMALL * space.scale[k];
    let n = root.state.len();
    (0..n).any(|k| root.state[k] != 0.0 && is_faint(k))
        && !space.rule.swamped(&root.state, &space.inputs).is_empty()
        && space.is_undefined_at(
            &(0..n).map(|k| if is_faint(k) { 0.0 } else { root.state[k] }).collect::<Vec<_>>(),
        )
}

/// The first values, the end of the model's run, points on the way, and then points ever further afield.
pub fn start(newton: &Newton<'_>, face: &[bool], number: usize, random: &mut Random) -> Vec<f64> {
    let &Newton { space, period, .. } = newton;
    let trajectory = &space.trajectory;
    let spread = match period {
        _ if space.is_seasonal() => [0.5, 1.0, 2.0, 3.0],
        1 => [1.0, 2.0, 4.0, 9.0],
        _ => [0.5, 1.0, 2.0, 4.0],
    };
    let mut state = space.scatter(random, spread[number / 2 % 4]);
    let visited = match number {
        0 => Some(0),
        1 => Some(trajectory.len() - 1),
        _ => (number % 4 == 3).then(|| random.between(0, trajectory.len() as i64 - 1) as usize),
    };
    if let Some(visited) = visited.map(|k| &trajectory[k]).filter(|visited| space.contains(visited)) {
        for (x, seen) in state.iter_mut().zip(visited).filter(|(_, seen)| **seen != 0.0) {
            *x = seen * if number < 2 { 1.0 } else { 1.3 - 0.6 * random.unit() };
        }
    }
    (0..face.len()).filter(|&k| !face[k]).for_each(|k| state[k] = 0.0);
    // A few steps bring a guess into the part of the space that the map visits, where its cycles lie.
    if period > 1 && number % 2 == 1 && !space.is_seasonal() {
        let later = newton.image(&state).value;
        state = if space.contains(&later) { later } else { state };
    }
    state
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_face_is_searched() {
        // Symmetric competitors rest at (0, 0), (1, 0), (0, 1) and (1/3, 1/3).
        let space = StateSpace::parse("init x = 0.1, y = 0.2\nx' = x*(1 - x - 2*y)\ny' = y*(1 - 2*x - y)");
        let found = search(&Newton::new(&space, 1), 1.0);
        assert_eq!((found.faces, found.roots.len()), (4, 4));
        for expected in [[0.0, 0.0], [1.0, 0.0], [0.0, 1.0], [1.0 / 3.0; 2]] {
            assert!(found.roots.iter().any(|root| space.distance(&root.state, &expected) < 1e-12));
        }
    }
}
