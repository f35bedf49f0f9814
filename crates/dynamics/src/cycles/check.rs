//! A cycle is called stable only if a run that starts beside it stays there.

use verhulst_numerics::{least_by, max_norm};

use super::Cycle;
use crate::state_space::StateSpace;
use crate::tolerance::SMALL;

/// Relative: far above the error of a cycle, and inside the basin of nearly any.
const NUDGE: f64 = 1e-8;
const LAPS: usize = 30;
/// Of each state's range. It leaves room for the lag along a flow's cycle, which never decays.
const STRAYED: f64 = 1e-2;

/// Whether a run from beside the cycle is seen to leave it. A run that fails shows nothing.
pub fn repels(space: &StateSpace, cycle: &Cycle) -> bool {
    // Where the steps are longest, a lag in time matters least.
    let slowest = least_by(cycle.course.windows(2), |pair| pair[0].0 - pair[1].0);
    let point = &slowest.map_or(&cycle.course[0], |pair| &pair[0]).1;
    let nudged = |k: usize| match point[k] {
        0.0 if space.is_kolmogorov[k] => NUDGE * space.scale[k],
        x => x * (1.0 + NUDGE * (1.0 + k as f64).sin()),
    };
    let start = (0..point.len()).map(nudged).collect();
    let run = space.rule.trajectories(&[start], &space.inputs, cycle.period, LAPS).concat();
    let sizes: Vec<f64> =
        (0..point.len()).map(|k| max_norm(cycle.closed(k)).max(SMALL * space.scale[k])).collect();
    run.get(LAPS).is_some_and(|end| space.variables().any(|k| (end[k] - point[k]).abs() > STRAYED * sizes[k]))
}
