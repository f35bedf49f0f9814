//! Sets a measured front beside the theory, and says what their agreement or quarrel means.

use verhulst_model::Grid;

use super::theory::Theory;
use super::track::Track;
use crate::rounded;

/// A front as it was seen.
pub(super) struct Course {
    pub level: f64,
    pub start: f64,
    /// In each generation from the start.
    pub places: Vec<f64>,
    /// The first generation measured.
    pub first: usize,
    pub speed: f64,
    halves: [f64; 2],
    is_round: bool,
}

impl Course {
    pub fn of(track: &Track, axis: &Grid, start: f64, is_round: bool) -> Option<Self> {
        let found = track.measure()?;
        let edge = axis.point(if track.sign > 0.0 { axis.count - 1 } else { 0 });
        let places = found.depths.iter().map(|depth| edge - track.sign * depth * axis.step).collect();
        let (speed, halves) = (found.speed * axis.step, found.halves.map(|speed| speed * axis.step));
        Some(Self { level: found.level, start, places, first: found.first, speed, halves, is_round })
    }

    pub fn window(&self) -> [f64; 2] {
        [self.first, self.places.len() - 1].map(|generation| self.start + generation as f64)
    }

    /// A pulled front falls behind by 3/(2s)·log t, and a round one by 2/s·log t. This is the speed so lost.
    fn lag(&self, steepness: f64) -> f64 {
        let (first, last) = (self.first.max(1) as f64, (self.places.len() - 1) as f64);
        (if self.is_round { 2.0 } else { 1.5 }) / steepness * (last / first).ln() / (last - first)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Verdict {
    Pulled,
    Pushed,
    Allee,
    Accelerating,
    Dying,
    Varying,
    Faster,
    Slower,
    Unmeasured,
    NoTheory,
}

impl Verdict {
    pub fn name(self) -> &'static str {
        match self {
            Self::Pulled => "pulled",
            Self::Pushed => "pushed",
            Self::Allee => "allee",
            Self::Accelerating => "accelerating",
            Self::Dying => "dies",
            Self::Varying => "varying",
            Self::Faster => "faster",
            Self::Slower => "slower",
            Self::Unmeasured => "unmeasured",
            Self::NoTheory => "nonlinear",
        }
    }
}

pub(super) struct Front {
    pub state: usize,
    pub name: String,
    pub sign: f64,
    pub theory: Theory,
    pub course: Option<Course>,
    pub is_dying: bool,
    /// Whether it starts at both edges.
    pub is_everywhere: bool,
}

impl Front {
    /// By linear theory, where that gives one finite speed.
    pub fn speed(&self) -> Option<f64> {
        self.theory
            .wave
            .map(|wave| wave.speed)
            .filter(|speed| speed.is_finite() && self.theory.worst.is_none())
    }

    pub fn measured(&self) -> Option<f64> {
        self.course.as_ref().map(|course| course.speed)
    }

    pub fn direction(&self) -> &'static str {
        if self.sign > 0.0 { "right" } else { "left" }
    }

    fn slack(&self, speed: f64) -> f64 {
        0.005 * speed.abs() + 0.002 * self.theory.width
    }

    pub fn verdict(&self) -> Verdict {
        let theory = &self.theory;
        let Some(wave) = theory.wave else {
            return match () {
                _ if !theory.growth.is_finite() => Verdict::NoTheory,
                _ if theory.has_allee_effect => Verdict::Allee,
                _ if self.measured().is_some_and(|speed| speed > self.slack(speed)) => Verdict::NoTheory,
                _ => Verdict::Dying,
            };
        };
        match &self.course {
            _ if theory.worst.is_some() => Verdict::Varying,
            _ if wave.speed.is_infinite() => Verdict::Accelerating,
            None => Verdict::Unmeasured,
            Some(course) if course.speed > wave.speed + self.slack(wave.speed) => {
                if theory.has_allee_effect {
                    Verdict::Pushed
                } else {
                    Verdict::Faster
                }
            }
            Some(course)
                if course.speed
                    < wave.speed - 2.0 * course.lag(wave.steepness) - 2.0 * self.slack(wave.speed) =>
            {
                Verdict::Slower
            }
            Some(_) => Verdict::Pulled,
        }
    }

    fn observation(&self) -> String {
        match self.measured() {
            _ if self.is_dying => "in the simulation it is dying out".to_owned(),
            Some(speed) if speed.abs() < 0.001 * self.theory.width => "the front stands still".to_owned(),
            Some(speed) if speed < 0.0 => {
                format!("the front retreats by {} a generation", rounded(-speed, 4))
            }
            Some(speed) => format!("the measured speed is {}", rounded(speed, 4)),
            None => "no front was measured".to_owned(),
        }
    }

    /// One sentence. `towards` names the direction, if it matters.
    pub fn finding(&self, towards: &str) -> String {
        let (name, seen, theory) = (&self.name, self.observation(), &self.theory);
        let speed_of = |wave: Option<super::linear::Wave>| match wave {
            Some(wave) if wave.speed.is_finite() => rounded(wave.speed, 4),
            Some(_) => "no finite speed".to_owned(),
            None => "no spread".to_owned(),
        };
        let (speed, growth) = (speed_of(theory.wave), rounded(theory.growth, 4));
        match self.verdict() {
            Verdict::Allee => format!(
                "{name} has a strong Allee effect, so linear theory fails{towards}: it cannot grow when rare, and {seen}."
            ),
            Verdict::Pushed => format!(
                "An Allee effect pushes the front of {name}{towards}, so linear theory fails: it gives {speed} a generation, but {seen}."
            ),
            Verdict::Accelerating => format!(
                "The kernel has a fat tail, so the front of {name} accelerates{towards} and has no finite speed."
            ),
            Verdict::Dying => {
                format!("{name} cannot invade{towards}: when rare it is multiplied by {growth} a generation.")
            }
            Verdict::NoTheory if theory.growth.is_finite() => format!(
                "{name} cannot grow by itself when rare, so linear theory gives no speed{towards}; {seen}."
            ),
            Verdict::NoTheory => format!(
                "The equation of {name} has no finite slope where it is rare, so linear theory does not apply{towards}; {seen}."
            ),
            Verdict::Varying => format!(
                "The habitat of {name} varies{towards}, so linear theory gives no single speed: {speed} in the best and {} in the worst; {seen}.",
                speed_of(theory.worst.flatten())
            ),
            _ => format!("{name} spreads{towards} at {speed} a generation by linear theory; {seen}."),
        }
    }

    pub fn patch_finding(&self) -> Option<String> {
        let patch = self.theory.patch?;
        let habitat = if self.theory.worst.is_some() { " of the best habitat" } else { "" };
        let (shape, extent) =
            if self.theory.is_planar { ("round patch", "across") } else { ("patch", "long") };
        Some(match patch.size {
            0.0 => "It grows when rare on a patch of any size, since enough of it stays put.".to_owned(),
            f64::INFINITY => {
                "No patch is large enough for it to grow when rare: it is carried out faster than it breeds."
                    .to_owned()
            }
            size => format!(
                "To grow when rare it needs a {shape}{habitat} at least {} {extent}.",
                rounded(size, 4)
            ),
        })
    }

    pub fn notes(&self) -> Vec<String> {
        let (name, theory, mut notes) = (&self.name, &self.theory, Vec::new());
        if let Some(course) = &self.course {
            let [from, to] = course.window();
            notes.push(format!(
                "the front is where {name} = {}, followed from t = {from} to {to}",
                rounded(course.level, 3)
            ));
            if let Some(wave) =
                theory.wave.filter(|wave| self.verdict() == Verdict::Pulled && wave.speed != 0.0)
            {
                let expected = rounded(wave.speed - course.lag(wave.steepness), 4);
                notes.push(format!("a pulled front nears its speed only slowly: over those generations about {expected} is to be expected"));
            }
        }
        notes.extend(
            theory
                .has_residents
                .then(|| format!("the theory has {name} invade the other states as they settle without it")),
        );
        notes.extend(match theory.seasons {
            (1, _) => None,
            (count, true) => Some(format!(
                "the conditions repeat every {count} generations, and the theory is for that cycle"
            )),
            (count, false) => Some(format!(
                "the conditions do not repeat, so the theory is only an average over {count} generations"
            )),
        });
        notes.extend(self.is_everywhere.then(|| {
            format!("{name} starts at both edges, so it has no front; start it in one place to measure one")
        }));
        notes
    }

    pub fn warnings(&self) -> Vec<String> {
        let (name, theory) = (&self.name, &self.theory);
        let own = match self.verdict() {
            Verdict::Accelerating => Some(format!(
                "under a fat tail the measured speed of {name} holds only for the generations measured, and keeps rising"
            )),
            Verdict::Faster => Some(format!(
                "{name} is faster than linear theory. Its initial profile may fall too slowly, another state may help it, or the run may be too short"
            )),
            Verdict::Slower => Some(format!(
                "{name} is slower than linear theory. It may be held back by another invader, an edge or a coarse grid, or the run may be too short"
            )),
            Verdict::Unmeasured if !self.is_everywhere && !self.is_dying => Some(format!(
                "the front of {name} could not be followed for five generations: widen the space, lengthen the run or lower --level"
            )),
            Verdict::Pulled | Verdict::Unmeasured if theory.has_allee_effect => Some(format!(
                "{name} does better in a crowd than when rare (a weak Allee effect), so linear theory is only a lower bound"
            )),
            _ => None,
        };
        let is_steady =
            !matches!(self.verdict(), Verdict::Accelerating | Verdict::Varying) && theory.seasons.0 == 1;
        let unsettled = self.course.as_ref().filter(|course| {
            is_steady && (course.halves[1] - course.halves[0]).abs() > 10.0 * self.slack(course.speed)
        });
        let unsettled = unsettled.map(|course| {
            let [early, late] = course.halves.map(|speed| rounded(speed, 3));
            format!("the speed of {name} has not settled: it goes from {early} to {late} within the generations measured")
        });
        let rough = theory.patch.filter(|patch| patch.error > 1e-3);
        let rough = rough.map(|patch| {
            format!("the critical patch of {name} may be out by {}%", rounded(100.0 * patch.error, 1))
        });
        [own, unsettled, rough].into_iter().flatten().collect()
    }
}
