//! `lyapunov`: the mean rates at which nearby runs part or close in.

mod average;
mod benettin;
mod continuous_qr;
mod frame;
mod largest;
mod measured;
mod options;
mod show;
mod sign;
mod sweep;
mod verdict;

use verhulst_engine::System;
use verhulst_model::Model;
use verhulst_study::{Error, Result};

use crate::heteroclinic::Heteroclinic;
use crate::long_run::LongRun;
use measured::Measured;
pub use options::LyapunovOptions;
use sign::Sign;
pub use sweep::sweep;
use verdict::{Behaviour, Verdict, verdict};

/// With more states than this, only the leading exponents are found unless more are asked for.
const MOST_FOR_ALL: usize = 64;
const LEADING: usize = 10;
/// Entries of all tangent vectors together.
const MOST_ENTRIES: usize = 250_000;
const LEAST_STEPS: f64 = 8.0;
/// A chaotic run goes on while the error of its largest exponent is more than this part of it.
const ROUGH: f64 = 0.1;

/// Lyapunov exponents, largest first, with their errors.
pub struct Spectrum {
    title: String,
    is_stepped: bool,
    /// Whether some exponents were given up.
    is_cut_short: bool,
    run: LongRun,
    found: Measured,
    verdict: Verdict,
}

pub fn lyapunov(model: &Model, options: &LyapunovOptions) -> Result<Spectrum> {
    let system = System::new(model, &[])?;
    let size = system.states.len();
    let is_stepped = model.is_stepped();
    let mut count = options.count.unwrap_or(if size > MOST_FOR_ALL { LEADING } else { size });
    if !(1..=size).contains(&count) {
        let message = format!("--count must be from 1 to {size}, the number of states and their lags");
        return Err(Error::input(message));
    }
    if count > 1 && count * size > MOST_ENTRIES {
        return Err(Error::input(format!("{count} tangent vectors of {size} states are too many to follow"))
            .help(format!("ask for fewer, as in --count {}", (MOST_ENTRIES / size).max(1))));
    }
    let request = options.request(size, count, 1);
    let mut run = LongRun::of(model, system, &request)?;
    if is_stepped && run.horizon.span.measured() < LEAST_STEPS {
        let message = format!("an exponent and its error need at least {LEAST_STEPS} steps after --skip");
        return Err(Error::input(message).help("make --to later"));
    }
    let mut is_cut_short = false;
    loop {
        let found = match Measured::of(&run, count, options.integration.tol, is_stepped) {
            Err(error) if options.count.is_none() && count > 1 && benettin::is_too_fast(&error) => {
                count = count.div_ceil(2);
                is_cut_short = true;
                continue;
            }
            found => found?,
        };
        let behaviour = verdict(&run, &found, is_stepped).0;
        let is_chaotic = behaviour == Behaviour::Chaotic;
        let is_rough = is_chaotic && found.exponents[0].error > ROUGH * found.exponents[0].value;
        let runs_on = (is_rough || behaviour == Behaviour::Undecided) && run.lengthen(model, &request)
            || is_chaotic && run.outlasts_transient(model, &request);
        if !runs_on {
            // A longer run may have failed.
            let verdict = verdict(&run, &found, is_stepped);
            return Ok(Spectrum {
                title: verhulst_study::title(model),
                is_stepped,
                is_cut_short,
                run,
                found,
                verdict,
            });
        }
    }
}

impl Spectrum {
    /// Per step or per unit of time, in natural logarithms. A direction that is wiped out has −∞.
    pub fn exponents(&self) -> Vec<f64> {
        self.found.exponents.iter().map(|exponent| exponent.value).collect()
    }

    /// An estimate of each exponent's standard error.
    pub fn errors(&self) -> Vec<f64> {
        self.found.exponents.iter().map(|exponent| exponent.error).collect()
    }

    /// Whether the largest exponent is clearly positive, with no other cause in sight, such as unbounded growth.
    pub fn is_chaotic(&self) -> bool {
        self.verdict.0 == Behaviour::Chaotic
    }

    /// The verdict in one word, such as `stable`, `cycle`, `chaotic`, `heteroclinic` or `undecided`.
    pub fn behaviour(&self) -> &'static str {
        self.verdict.0.name()
    }

    /// The states at each saddle of a heteroclinic cycle, in the order of their visits. Otherwise empty.
    pub fn saddles(&self) -> Vec<Vec<f64>> {
        self.run.heteroclinic.as_ref().map_or(Vec::new(), Heteroclinic::saddles)
    }

    /// The dimension of Kaplan and Yorke (1979), `j + (λ₁ + … + λⱼ)/|λⱼ₊₁|` for the last j with a sum that is not
    /// negative: how many directions, the last in part, span a volume that neither grows nor shrinks.
    fn dimension(&self) -> Option<f64> {
        let mut sum = 0.0;
        for (number, exponent) in self.found.exponents.iter().enumerate() {
            let value = if self.found.signs[number].number() == 0 { 0.0 } else { exponent.value };
            if sum + value < 0.0 {
                return Some(number as f64 + sum / value.abs());
            }
            sum += value;
        }
        self.is_whole().then_some(self.found.exponents.len() as f64)
    }

    fn is_whole(&self) -> bool {
        self.found.exponents.len() == self.run.system.states.len()
    }

    /// Each exponent's number, from 1, with its sign.
    fn numbered(&self) -> impl Iterator<Item = (usize, &average::Exponent, Sign)> {
        (1..)
            .zip(&self.found.exponents)
            .zip(&self.found.signs)
            .map(|((number, one), &sign)| (number, one, sign))
    }
}
