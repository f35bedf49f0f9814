//! Backward induction. Only two stages are held at a time; the caller keeps what it wants.

use verhulst_study::{Error, Result};

use crate::bellman::Bellman;
use crate::endless::{Convergence, iterate};
use crate::stage::Stage;

/// States times nodes times stages, unless --max-steps says otherwise: some minutes of work.
const BUDGET: f64 = 2e12;

#[derive(Clone, Copy, Default)]
pub(crate) struct Limits {
    pub tolerance: Option<f64>,
    pub max_steps: Option<f64>,
}

pub(crate) struct Solved<'a> {
    pub time: f64,
    pub is_final: bool,
    /// Tables: see [`Lattice`](crate::lattice::Lattice).
    pub values: &'a [f64],
    pub next: &'a [f64],
    /// Empty unless wanted: see [`Stage::width`].
    pub picks: &'a [i32],
}

/// Shows `visit` each stage from the last to the first, or the one stage of an endless horizon.
pub(crate) fn solve(
    bellman: &Bellman,
    limits: Limits,
    wants_picks: impl Fn(f64) -> bool,
    mut visit: impl FnMut(Solved<'_>),
) -> Result<Option<Convergence>> {
    let (start, lattice) = (bellman.model.start_time(), &bellman.lattice);
    let mut stage = Stage::new(bellman, bellman.value);
    let stages = bellman.end.map_or(0.0, |end| end - start);
    if stages > limits.max_steps.unwrap_or(BUDGET / stage.work.max(1e4)) {
        return Err(Error::math(format!("{stages} stages of {} states are over the budget", lattice.size))
            .help("shorten the horizon, take an endless one, or allow them with --max-steps"));
    }
    let (mut next, mut values, mut picks) = (lattice.table(), lattice.table(), Vec::new());
    let mut step = |stage: &mut Stage, time: f64, is_final: bool, next: &[f64], values: &mut [f64]| {
        picks.resize(if wants_picks(time) { lattice.size * stage.width() } else { 0 }, 0);
        stage.evaluate(time, next, values, &mut picks)?;
        visit(Solved { time, is_final, values, next, picks: &picks });
        Ok::<(), Error>(())
    };
    let mut last = Stage::new(bellman, bellman.terminal);
    let Some(end) = bellman.end else {
        last.evaluate(start, &next, &mut values, &mut [])?;
        let convergence = iterate(&mut stage, bellman, limits, &mut values)?;
        step(&mut stage, start, false, &values, &mut next)?;
        return Ok(Some(convergence));
    };
    step(&mut last, end, true, &next, &mut values)?;
    drop(last);
    for before in 1..=stages as u64 {
        std::mem::swap(&mut next, &mut values);
        step(&mut stage, end - before as f64, false, &next, &mut values)?;
    }
    Ok(None)
}

/// How the answer was reached.
pub(crate) fn notes(bellman: &Bellman, convergence: Option<&Convergence>) -> Vec<String> {
    let is_unstated = bellman.end.is_some() && bellman.model.syntax().terminal.is_none();
    let unstated =
        is_unstated.then(|| "there is no `final` line, so the values at the last stage are 0".to_owned());
    let interpolated = (!bellman.lattice.strides.is_empty()).then(|| {
        "values between grid points are interpolated linearly; halve the steps to see what that costs"
            .to_owned()
    });
    [convergence.map(Convergence::note), unstated, interpolated].into_iter().flatten().collect()
}
