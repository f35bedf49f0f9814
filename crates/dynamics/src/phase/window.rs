//! The part of the plane that is shown.

use verhulst_numerics::{extent, max_norm};
use verhulst_study::{Error, Result, parse_number, split_names};

use super::plane::{PhasePlane, sampling};
use crate::cycles::Cycle;
use crate::equilibria::find::Equilibrium;
use crate::tolerance::{SMALL, TINY};

/// Relative to its ends. A narrower one holds only a few thousand numbers.
const NARROWEST_WINDOW: f64 = 1e-12;
/// The share of the range that is left free at each end, and the same in logarithms.
const MARGIN: f64 = 0.15;
const LOG_MARGIN: f64 = 0.06;
/// On a log axis, a run that dies away or grows for ever is shown to this factor beyond all else.
const LOG_REACH: f64 = 1e6;

impl PhasePlane<'_> {
    /// Sets the window to hold the equilibria, the cycles, the starts and the model's run.
    pub fn frame(&mut self, points: &[Equilibrium], cycles: &[Cycle], starts: &[Vec<f64>]) {
        let space = self.space;
        let (gap, count) = sampling(space, 400);
        let trajectory = space.rule.trajectories(&starts[..1], &space.inputs, gap, count).concat();
        for (axis, k) in self.axes.into_iter().enumerate() {
            let on_cycles = cycles.iter().flat_map(|cycle| &cycle.course).map(|(_, state)| state);
            let marked = points.iter().map(|point| &point.state).chain(starts).chain(on_cycles);
            let marked: Vec<f64> = marked.map(|state| state[k]).collect();
            let run: Vec<f64> = trajectory.iter().map(|state| state[k]).collect();
            self.window[axis] = match self.is_log[axis] {
                true => self.log_range(k, marked, &run),
                false => self.linear_range(k, marked, &run, run.len() <= count),
            };
        }
    }

    fn linear_range(&self, k: usize, marked: Vec<f64>, run: &[f64], has_failed: bool) -> (f64, f64) {
        let scale = self.space.scale[k];
        // A run that grows for ever must not shrink the rest to a dot.
        let reach = max_norm(marked.iter().copied()).max(SMALL * scale);
        let (early, late) = run.split_at(run.len() / 2);
        let grows = has_failed || max_norm(late.iter().copied()) > 3.0 * max_norm(early.iter().copied());
        let seen = run.iter().copied().filter(|x| !grows || x.abs() < 8.0 * reach);
        let (floor, ceiling) = self.space.region[k];
        let (low, high) = extent(marked.into_iter().chain(seen).chain(floor.is_finite().then_some(floor)));
        let margin = if high > low { MARGIN * (high - low) } else { scale };
        (
            if low < floor { low - margin } else { (low - margin).max(floor) },
            if high > ceiling { high + margin } else { (high + margin).min(ceiling) },
        )
    }

    fn log_range(&self, k: usize, marked: Vec<f64>, run: &[f64]) -> (f64, f64) {
        let positive = marked.into_iter().filter(|&x| x > 0.0);
        let (least, most) = extent(positive.chain([self.space.scale[k]]));
        // The run's last stretch, in which it goes only one way, may have no end.
        let turn = run.windows(3).rposition(|three| (three[1] > three[0]) != (three[2] > three[1]));
        let (swinging, last) = run.split_at(turn.map_or(0, |turn| turn + 2));
        let near = last.iter().filter(|&x| (least / LOG_REACH..most * LOG_REACH).contains(x));
        let (low, high) =
            extent(swinging.iter().chain(near).copied().filter(|&x| x > TINY).chain([least, most]));
        let factor = (LOG_MARGIN * (high.ln() - low.ln())).exp().max(2.0);
        let ceiling = self.space.region[k].1;
        (
            (low / factor).max(TINY),
            (high * factor).min(if high > ceiling { f64::MAX } else { ceiling.min(f64::MAX) }),
        )
    }

    /// Reads `x=0:5,y=0:3`, as an axis and its ends for each part.
    pub fn windows(&self, asked: &[String]) -> Result<Vec<(usize, (f64, f64))>> {
        let space = self.space;
        let mut windows = Vec::new();
        for part in asked.iter().flat_map(|text| split_names(text)) {
            let bad = |why: &str| {
                let ends = if self.is_log[0] { "0.001:5" } else { "0:5" };
                Error::input(format!("cannot read --window {part}: {why}"))
                    .help(format!("write it as in --window {}={ends}", space.names[self.axes[0]]))
            };
            let parts = part.split_once('=').and_then(|(name, ends)| Some((name, ends.split_once(':')?)));
            let (name, (low, high)) = parts.ok_or_else(|| bad("it needs a state and two ends"))?;
            let k = space.state_named(name, "--window", true)?;
            let read = |end| parse_number(end).map_err(|why| bad(&why));
            let (low, high) = (read(low)?, read(high)?);
            if !self.axes.contains(&k) {
                return Err(bad("that state is not on an axis"));
            }
            if !(high - low > NARROWEST_WINDOW * high.abs() && (high - low).is_finite()) {
                return Err(bad("the first end must be below the second"));
            }
            for axis in (0..2).filter(|&axis| self.axes[axis] == k) {
                if self.is_log[axis] && low <= 0.0 {
                    return Err(bad("a logarithmic axis must begin above 0"));
                }
                windows.push((axis, (low, high)));
            }
        }
        Ok(windows)
    }
}
