//! When to change between explicit and implicit steps.
//!
//! As in LSODA (Petzold 1983), the method with the cheaper progress is kept. The tests are our own: the Taylor
//! coefficients tell when stability holds the steps back, and implicit steps go on while they repay their cost.

use super::segment::Segment;

/// Steps between two looks for stiffness, and the first wait after a false alarm.
pub(super) const CHECK_INTERVAL: u64 = 32;
/// Errors are relative to a state's size, but no size counts as less than this, which leaves its error a normal number.
pub(super) const SMALLEST_SIZE: f64 = 1e-280;
/// A cubic term that is this small a part of the first two means that the step could be far longer.
const NEGLIGIBLE_CUBIC: f64 = 1e-6;

#[derive(Clone, Copy, Debug, Default)]
#[repr(C)]
pub(super) struct Stiffness {
    /// When to look for stiffness again. The wait doubles after each false alarm.
    pub next_check: u64,
    pub is_stiff: bool,
    pub wait: u64,
    /// Until this many steps have been taken, they are explicit even so.
    pub explicit_until: u64,
    /// The length at which an implicit step repays its cost, and how many in a row have been shorter.
    break_even: f64,
    losses: u32,
    max_losses: u32,
}

impl Stiffness {
    pub fn new(is_stiff: bool) -> Self {
        Self { is_stiff, next_check: CHECK_INTERVAL, wait: CHECK_INTERVAL, ..Self::default() }
    }

    pub fn turn_stiff(&mut self, break_even: f64, max_losses: u32) {
        *self = Self { is_stiff: true, break_even, losses: 0, max_losses, ..*self };
    }

    /// Whether implicit steps are being taken because the series failed.
    pub fn is_forced(&self) -> bool {
        self.break_even == f64::INFINITY
    }

    /// Goes back to explicit steps once implicit ones have long failed to pay.
    pub fn review(&mut self, step: f64, break_even: f64, steps: u64) {
        let break_even = self.break_even.max(break_even);
        self.losses = if step < break_even { self.losses + 1 } else { 0 };
        if step > 10.0 * break_even {
            self.wait = CHECK_INTERVAL;
        }
        if self.losses >= self.max_losses {
            self.is_stiff = false;
            self.next_check = steps + self.wait;
            self.wait = self.wait.saturating_mul(2);
        }
    }
}

/// Whether the solution is far smoother than its steps suggest, so that they are held back by stability alone.
/// Then the fast modes sit at the tolerance in every term of the series, and the slow ones hardly reach the fourth.
pub(super) fn looks_stiff(segment: &Segment<'_>, states: usize, tolerance: f64) -> bool {
    let negligible = (300.0 * tolerance).max(NEGLIGIBLE_CUBIC);
    (0..states).map(|state| segment.polynomial(state)).all(|polynomial| {
        let terms = polynomial.coefficients();
        terms[3].abs() <= negligible * (terms[0].abs() + terms[1].abs()) + SMALLEST_SIZE
    })
}

#[cfg(test)]
mod tests {
    use crate::Method;
    use crate::step::tests::{OSCILLATOR, PROTHERO_ROBINSON};

    #[test]
    fn only_a_stiff_problem_takes_implicit_steps() {
        assert_eq!(OSCILLATOR.solve(Method::Auto, 1e-12).stiff_steps, 0);
        // Explicit steps would be stable only below some 1e-5, which makes a million.
        let run = PROTHERO_ROBINSON.solve(Method::Auto, 1e-12);
        assert!(run.stiff_steps > 0 && run.steps < 1000 && run.error < 1e-10, "{run:?}");
    }
}
