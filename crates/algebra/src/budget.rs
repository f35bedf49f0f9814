//! A bound on symbolic work.
//!
//! Arithmetic counts its own steps, so formulas can be written with ordinary operators. When the count
//! runs out, the stack unwinds (silently: no panic hook runs) to the [`Budget::run`] that set it. Steps
//! are counted instead of seconds so that an answer does not depend on the machine.

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

thread_local! {
    static LEFT: Cell<u64> = const { Cell::new(u64::MAX) };
}

struct Stop;

/// The work allowed, in steps. A step is about one product of two terms: a tenth of a microsecond.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Budget(pub u64);

/// The budget ran out.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the algebra grew too large while {task}: it stopped after {steps} steps")]
pub struct Exhausted {
    pub task: String,
    pub steps: u64,
}

impl Default for Budget {
    fn default() -> Self {
        Budget(50_000_000)
    }
}

impl Budget {
    /// Runs `work` on this thread until it ends or the budget does. `task` completes "while …".
    ///
    /// Budgets nest: inner work also counts against the outer budget, whose end the inner `run` does not catch.
    pub fn run<T>(self, task: &str, work: impl FnOnce() -> T) -> Result<T, Exhausted> {
        let outer = LEFT.get();
        let allowed = self.0.min(outer);
        LEFT.set(allowed);
        let outcome = catch_unwind(AssertUnwindSafe(work));
        LEFT.set(if outer == u64::MAX { outer } else { outer - (allowed - LEFT.get()) });
        match outcome {
            Ok(value) => Ok(value),
            Err(cause) if cause.is::<Stop>() && self.0 <= outer => {
                Err(Exhausted { task: task.to_owned(), steps: self.0 })
            }
            Err(cause) => resume_unwind(cause),
        }
    }
}

/// Counts steps against the running budget, if there is one.
#[inline]
pub fn spend(steps: usize) {
    verhulst_halt::check();
    let left = LEFT.get();
    if left == u64::MAX {
        return;
    }
    LEFT.set(left.saturating_sub(steps as u64));
    if left < steps as u64 {
        resume_unwind(Box::new(Stop));
    }
}
