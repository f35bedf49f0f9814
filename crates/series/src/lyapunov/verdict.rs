//! What the exponents say of the run, once that has been checked against the run itself.

use verhulst_engine::{Cause, Clock, Settings, Solver};
use verhulst_numerics::extent;
use verhulst_simulate::sweep::{Period, Statistic, Subject, SweepRows};
use verhulst_words::{listed, rounded, short};

use super::measured::Measured;
use super::sign::{FOLDINGS, Sign};
use crate::conserved::{totals, totals_everywhere};
use crate::course::Drift;
use crate::ending::Ending;
use crate::long_run::LongRun;

/// At an equilibrium, an exponent is steady to this part of itself.
const STEADY: f64 = 0.01;
/// On a torus, the zeros come to less than so many e-foldings in the span. Among closed orbits, shear gives about 1.
const NO_SHEAR: f64 = 0.05;
/// A power law keeps its power to this factor across the span.
const SAME_POWER: f64 = 1.3;
/// From the least number to the greatest is 1,450 e-foldings. Growth is followed for so many, or so many steps.
const FOLDINGS_TO_OVERFLOW: f64 = 3000.0;
const MOST_STEPS_TO_OVERFLOW: u64 = 1_000_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Behaviour {
    Stable,
    Cycle,
    Torus,
    Neutral,
    Chaotic,
    Sensitive,
    Unstable,
    Unbounded,
    Transient,
    Heteroclinic,
    Undecided,
}

impl Behaviour {
    /// One word for scripts, to which a torus has always been `neutral`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Stable => "stable",
            Self::Cycle => "cycle",
            Self::Torus | Self::Neutral => "neutral",
            Self::Chaotic => "chaotic",
            Self::Sensitive => "sensitive",
            Self::Unstable => "unstable",
            Self::Unbounded => "unbounded",
            Self::Transient => "transient",
            Self::Heteroclinic => "heteroclinic",
            Self::Undecided => "undecided",
        }
    }
}

/// A behaviour, and its reason as a clause.
pub(super) type Verdict = (Behaviour, String);

struct Evidence<'a> {
    run: &'a LongRun,
    found: &'a Measured,
    is_stepped: bool,
}

pub(super) fn verdict(run: &LongRun, found: &Measured, is_stepped: bool) -> Verdict {
    let evidence = Evidence { run, found, is_stepped };
    if let Some(cycle) = &run.heteroclinic {
        return (Behaviour::Heteroclinic, cycle.in_words());
    }
    match found.signs[0] {
        Sign::Positive => evidence.of_growth(),
        Sign::Negative => evidence.of_decay(),
        Sign::Zero => evidence.of_zero(),
        Sign::Undecided => evidence.undecided("this run is too short to tell its sign"),
    }
}

impl Evidence<'_> {
    /// A drift is the better reason, if there is one.
    fn undecided(&self, reason: &str) -> Verdict {
        let reason = self.run.drift().map_or(reason.to_owned(), |(_, drift)| drift);
        (Behaviour::Undecided, format!("{reason}. {}", self.run.advice()))
    }

    fn is_still(&self) -> bool {
        self.run.horizon.rest.is_some() || self.run.course.is_still()
    }

    /// A growing state, if the run passes all bounds when it is followed for as long as that would take. An invader,
    /// or a population far below its capacity, grows just as steadily for a time.
    fn runaway(&self) -> Option<&str> {
        let LongRun { system, horizon, course, .. } = self.run;
        let largest = self.found.exponents[0].value;
        let growing =
            (0..system.shown).find(|&k| course.states[k].rise() > 0.2 * largest * horizon.span.measured())?;
        let solver = Solver::new(
            system.clone(),
            Settings { max_steps: horizon.steps + MOST_STEPS_TO_OVERFLOW, ..horizon.settings },
        );
        let mut batch = solver.batch(1);
        batch.start(&[[]]);
        let length = FOLDINGS_TO_OVERFLOW / largest;
        batch.advance(
            horizon.span.end
                + if self.is_stepped { length.min(MOST_STEPS_TO_OVERFLOW as f64) } else { length },
        );
        let cause = batch.failure(0).map(|failure| failure.cause);
        let has_overflowed =
            matches!(cause, Some(Cause::BlowUp(_) | Cause::Plunge(_) | Cause::Undefined(_) | Cause::Inexact));
        // Growth that is too slow to get there must have kept its rate.
        let kept =
            (batch.state(0, growing) / course.last[growing]).abs().ln() / (batch.time(0) - horizon.span.end);
        (has_overflowed || kept > 0.5 * largest).then(|| system.states[growing].name.as_str())
    }

    fn of_growth(&self) -> Verdict {
        let LongRun { system, horizon, course, .. } = self.run;
        let largest = self.found.exponents[0].value;
        let absent = self.run.absent().into_iter().filter(|&state| state < system.shown);
        let absent: Vec<&str> = absent.map(|state| system.states[state].name.as_str()).collect();
        let doubling = rounded(std::f64::consts::LN_2 / largest, 3);
        let is_planar = system.is_autonomous_flow() && system.jumps.is_empty() && system.states.len() < 3;
        if let Some(name) = self.runaway() {
            return (Behaviour::Unbounded, format!("{name} grows without bound, which is not chaos"));
        }
        if let Some(name) = self.run.lost() {
            let reason =
                format!("{name} has fallen below the least number that can be held, and could come back");
            return (Behaviour::Undecided, reason);
        }
        if self.is_still() && self.found.exponents[0].error < STEADY * largest {
            let invaders = (!absent.is_empty()).then(|| format!(", with {} absent", listed(&absent)));
            return (
                Behaviour::Unstable,
                format!("the run sits exactly on an unstable equilibrium{}", invaders.unwrap_or_default()),
            );
        }
        if system.is_exact {
            let parting = "a start between the whole numbers would part from this run";
            return (
                Behaviour::Sensitive,
                format!("{parting}, doubling its distance every {doubling} steps"),
            );
        }
        if !absent.is_empty() {
            let absent = absent.join(" or ");
            return (
                Behaviour::Sensitive,
                format!("either the run is chaotic, or {absent}, which is absent, can invade"),
            );
        }
        if let Some(failure) = horizon.failure {
            let reason = format!(
                "nearby runs part, but only for a time, since the run fails near t = {}",
                short(failure.time)
            );
            return (Behaviour::Transient, reason);
        }
        if self.run.drift().is_some()
            || is_planar
            || !course.swings()
            || largest * horizon.span.measured() < FOLDINGS
        {
            return self.undecided("this run is too short to tell chaos from a passing instability");
        }
        if course.is_even() && self.run.has_skipped_transient {
            return self.undecided("the chaos is a transient, whose length differs from one run to the next");
        }
        if course.is_even() && self.is_stepped && self.repeats() {
            return (Behaviour::Unstable, "the run sits exactly on an unstable cycle".to_owned());
        }
        let unit = if self.is_stepped { "steps" } else { "units of time" };
        (Behaviour::Chaotic, format!("the run is chaotic, and a small error doubles every {doubling} {unit}"))
    }

    /// For a run that is drawn to rest.
    fn settling(&self) -> String {
        let Ending { extinction, beside_singularity } = Ending::of(self.run);
        let settles = "the run settles on a stable equilibrium";
        match extinction {
            Some(extinction) if beside_singularity.is_some() => extinction,
            Some(extinction) => format!("{settles}, as {extinction}"),
            None => settles.to_owned(),
        }
    }

    /// What gives exponents of 0 whatever the run does: their number, the verdict if all others are negative, and the
    /// opening of a clause. `totals` counts the accumulators too, which stand still here, if it counts at all.
    fn apart(&self, totals: usize) -> (usize, Behaviour, String) {
        let LongRun { system, course, .. } = self.run;
        let has_total = totals > course.accumulators.len();
        let sums =
            course.accumulators.iter().map(|&state| format!("the running sum {}", system.states[state].name));
        let others: Vec<String> =
            has_total.then(|| "what is conserved".to_owned()).into_iter().chain(sums).collect();
        let apart =
            if others.is_empty() { String::new() } else { format!("apart from {}, ", listed(others)) };
        let behaviour = if has_total { Behaviour::Neutral } else { Behaviour::Stable };
        (totals.max(course.accumulators.len()), behaviour, apart)
    }

    fn of_neutral_rest(&self, zeros: usize) -> Verdict {
        let LongRun { system, horizon, .. } = self.run;
        let signs = &self.found.signs;
        let (idle, behaviour, apart) = self.apart(totals_everywhere(system, &horizon.scales));
        let reason = match () {
            _ if zeros == idle && signs.get(zeros) == Some(&Sign::Negative) => {
                return (behaviour, format!("{apart}all exponents are negative, so {}", self.settling()));
            }
            _ if zeros <= idle && signs.len() < system.states.len() => {
                "the run comes to rest; a greater --count tells whether it is drawn there"
            }
            _ => "the run comes to rest, but in some direction nothing draws it back",
        };
        (Behaviour::Neutral, reason.to_owned())
    }

    fn of_decay(&self) -> Verdict {
        let system = &self.run.system;
        let is_flow = system.is_autonomous_flow();
        let drift = self.run.drift().map(|(drift, _)| drift);
        // A cycle of a flow has a zero, so a swing that keeps its size belies a negative exponent.
        let is_belied =
            is_flow && drift.is_none() && self.run.horizon.rest.is_none() && self.run.course.keeps_swinging();
        let reason = match () {
            _ if is_belied
                || matches!(drift, Some(Drift::Invading | Drift::Growing)) && system.is_autonomous() =>
            {
                return self
                    .undecided("the run goes on swinging, as a limit cycle with an exponent of 0 would");
            }
            _ if self.run.horizon.is_held => {
                "the run comes to rest on a switch, which holds it from both sides"
            }
            _ if is_flow || self.is_still() => return (Behaviour::Stable, self.settling()),
            _ if system.is_autonomous() => "the run settles on a stable equilibrium or cycle",
            _ => "runs from nearby starts close in on this one, which follows the forcing",
        };
        (Behaviour::Stable, reason.to_owned())
    }

    fn of_zero(&self) -> Verdict {
        let LongRun { system, horizon, course, .. } = self.run;
        let Measured { exponents, signs, .. } = self.found;
        let neutral = |reason: &str| (Behaviour::Neutral, reason.to_owned());
        let zeros = signs.iter().filter(|&&sign| sign == Sign::Zero).count();
        if self.is_still() {
            return self.of_neutral_rest(zeros);
        }
        let (least, most) = extent(exponents[0].powers(horizon.span));
        if most < -NO_SHEAR && least > SAME_POWER * most && self.run.drift().is_some() {
            return neutral("the run closes in as a power of time, not exponentially, as at a bifurcation");
        }
        if self.run.drift().is_some() || signs.contains(&Sign::Undecided) {
            return self.undecided("the next exponent cannot yet be told from 0");
        }
        if zeros == signs.len() && zeros < system.states.len() {
            return neutral(
                "it is 0, so the run is not chaotic; a greater --count tells a cycle from a torus",
            );
        }
        let (idle, drawn, apart) = self.apart(totals(system, &horizon.samples, &horizon.scales));
        let along = usize::from(system.is_autonomous_flow());
        let free = zeros.checked_sub(idle + along);
        let attracts = signs.contains(&Sign::Negative) && course.swings();
        let has_shear =
            exponents[..zeros].iter().any(|zero| zero.value.abs() * horizon.span.measured() > NO_SHEAR);
        match free {
            Some(0) if attracts && along == 1 => (
                Behaviour::Cycle,
                format!(
                    "{apart}one exponent is 0 and the rest are negative, so the run settles on a limit cycle"
                ),
            ),
            Some(0) if attracts => {
                (drawn, format!("{apart}all exponents are negative, so the run settles on a stable cycle"))
            }
            Some(1) if attracts && !has_shear && horizon.is_smooth && !self.repeats() => {
                let shape =
                    if system.clock == Clock::Discrete { "a closed curve (a torus)" } else { "a torus" };
                (
                    Behaviour::Torus,
                    format!(
                        "the run is drawn to {shape} and never repeats on it: it is quasi-periodic, not chaotic"
                    ),
                )
            }
            _ if has_shear => neutral(
                "nearby runs part or close in only as a power of time, so in the limit it is 0, as among closed orbits",
            ),
            _ => neutral(
                "it is 0, so nearby runs neither close in nor part exponentially, as among closed orbits",
            ),
        }
    }

    /// Whether all the states recur.
    fn repeats(&self) -> bool {
        let horizon = &self.run.horizon;
        let period = Period::new(Subject {
            system: self.run.system.clone(),
            settings: horizon.settings,
            span: horizon.span,
            names: Vec::new(),
            nodes: Vec::new(),
        });
        let mut rows = SweepRows::new(1, 1);
        period.worker(1).1(&[&[]], &mut rows);
        rows.iter().any(|(period, _)| period[0] >= 0.0)
    }
}
