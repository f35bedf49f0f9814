//! Splits a matrix into births and survival, for the net reproductive rate and the generation time.
//!
//! With A = F + T, R₀ is the dominant eigenvalue of the next-generation matrix `F·(I − T)⁻¹` (Cushing and Zhou 1994).

use verhulst_linalg::Matrix;
use verhulst_numerics::max_norm;
use verhulst_study::{Error, Result};
use verhulst_words::comma_list;

use super::perron::{Perron, block, divide};
use super::stages::StageMatrix;

/// Survival out of one stage is at most 1, give or take the rounding of a published table.
const MOST_SURVIVAL: f64 = 1.05;
/// In a flow the rates out of one stage add up to at most 0, give or take this part of the greatest for rounding.
const RATE_NOISE: f64 = 1e-9;

/// Stages that do not breed have these in their names.
const IMMATURE: &str = "juv immature seed egg larva nymph hatchling tadpole sapling rosette subadult";

pub(super) struct Births {
    pub matrix: Matrix,
    /// Which entries were taken, if the user did not say.
    pub assumption: Option<String>,
    pub other: Option<OtherReading>,
}

/// The first entry may be the young of the first stage, or those who stay in it. This is the reading not taken.
pub(super) struct OtherReading {
    pub matrix: Matrix,
    /// What the first entry then is, and the option that says so.
    pub meaning: String,
    /// Whether the matrix itself speaks for it as much.
    pub is_likely: bool,
}

impl StageMatrix {
    fn keep(&self, is_birth: impl Fn(usize, usize) -> bool) -> Matrix {
        let size = self.stages.len();
        Matrix::from_fn(size, size, |i, j| if is_birth(i, j) { self.matrix[(i, j)].max(0.0) } else { 0.0 })
    }

    /// From entries written `TO:FROM`, where a side that is left out means every stage. With none, the usual ones.
    pub fn births(&self, entries: &[String]) -> Result<Option<Births>> {
        if entries.is_empty() {
            return Ok(self.usual_births());
        }
        let stage = |name: &str| -> Result<Option<usize>> {
            let name = name.trim();
            let by_number =
                name.parse().ok().and_then(|number: usize| (0..self.stages.len()).find(|k| k + 1 == number));
            let found = self.stages.iter().position(|stage| stage == name).or(by_number);
            match found.is_some() || name.is_empty() {
                true => Ok(found),
                false => Err(Error::input(format!("--births names `{name}`, which is not a stage")).help(format!(
                    "write TO:FROM, TO or :FROM with the stages {}; for a model, or else name only parameters",
                    comma_list(&self.stages)
                ))),
            }
        };
        let mut places = Vec::new();
        for entry in entries {
            let (to, from) = entry.split_once(':').unwrap_or((entry, ""));
            places.push((stage(to)?, stage(from)?));
        }
        let is_birth = |i, j| {
            places.iter().any(|(to, from)| to.is_none_or(|to| to == i) && from.is_none_or(|from| from == j))
        };
        Ok(Some(Births { matrix: self.keep(is_birth), assumption: None, other: None }))
    }

    /// The first row, and whatever goes backwards out of a stage that gives more than survival could.
    fn usual_births(&self) -> Option<Births> {
        let a = &self.matrix;
        let size = self.stages.len();
        let below_first = |j: usize| (1..size).map(|i| a[(i, j)]).sum::<f64>();
        let most = if self.is_rate { RATE_NOISE * max_norm(a.values.iter().copied()) } else { MOST_SURVIVAL };
        // In a table of ages nobody stays, except perhaps in the last class.
        let has_ages = (1..if size > 2 { size - 1 } else { size }).all(|k| a[(k, k)] == 0.0);
        let may_stay = a[(0, 0)] + below_first(0) <= most;
        let first = self.stages[0].to_lowercase();
        let is_immature = first == "j" || IMMATURE.split(' ').any(|word| first.contains(word));
        let first_breeds = !self.is_rate && (!may_stay || (has_ages && !is_immature));
        let scatters: Vec<bool> = (0..size).map(|j| below_first(j) > most).collect();
        let matrix =
            self.keep(|i, j| if j == 0 { i == 0 && first_breeds } else { i == 0 || i < j && scatters[j] });

        let survival = |j: usize| (0..size).map(|i| a[(i, j)] - matrix[(i, j)]).sum::<f64>();
        let is_chain = (0..size).all(|j| (1..size).all(|i| i == j || i == j + 1 || a[(i, j)] == 0.0));
        let is_plausible = is_chain || (0..size).all(|j| survival(j) <= most);
        if self.period.is_some() || size == 1 || !is_plausible || matrix.values.iter().all(|&x| x == 0.0) {
            return None;
        }
        let mut assumption = "births are taken to be the first row".to_owned();
        if a[(0, 0)] > 0.0 {
            assumption +=
                if first_breeds { ", its first entry included" } else { " without its first entry" };
        }
        for j in (0..size).filter(|&j| (1..j).any(|i| matrix[(i, j)] > 0.0)) {
            assumption += &format!(", and all that goes back from {}", self.stages[j]);
        }
        let other = (!self.is_rate && may_stay && a[(0, 0)] > 0.0).then(|| {
            let matrix = self.keep(|i, j| if i + j == 0 { !first_breeds } else { matrix[(i, j)] > 0.0 });
            let entries = (0..size * size).filter(|&k| matrix.values[k] > 0.0);
            let flags =
                entries.map(|k| format!("--births {}:{}", k / size + 1, k % size + 1)).collect::<Vec<_>>();
            let flags = if (1..=4).contains(&flags.len()) { flags.join(" ") } else { "see --births".into() };
            let what = if first_breeds { "those that stay in the first stage" } else { "births" };
            OtherReading { matrix, meaning: format!("{what} ({flags})"), is_likely: has_ages }
        });
        Some(Births { matrix, assumption: Some(assumption + "; --births changes that"), other })
    }
}

/// The dominant eigenvalue of `F·(one·I − T)⁻¹`, where `projection` is F + T. `None` if some stage never dies.
pub(super) fn net_reproductive_rate(projection: &Matrix, births: &Matrix, one: f64) -> Option<f64> {
    let size = projection.rows;
    let survival = Matrix::from_fn(size, size, |i, j| (projection[(i, j)] - births[(i, j)]).max(0.0));
    // A stage from which no birth can follow adds nothing to a lifetime's offspring, however long it lasts.
    let mut matters: Vec<bool> = (0..size).map(|j| (0..size).any(|i| births[(i, j)] > 0.0)).collect();
    let mut queue: Vec<usize> = (0..size).filter(|&j| matters[j]).collect();
    while let Some(i) = queue.pop() {
        let feeding = (0..size).filter(|&j| survival[(i, j)] > 0.0);
        queue.extend(feeding.filter(|&j| !std::mem::replace(&mut matters[j], true)));
    }

    let kept: Vec<usize> = (0..size).filter(|&j| matters[j]).collect();
    if kept.is_empty() {
        return Some(0.0);
    }
    Some(Perron::of(&divide(&block(births, &kept), &block(&survival, &kept), one)?).root)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_adult_that_stays_breeds_for_its_expected_life() {
        // Half reach adulthood, and then have 3 young in each of 1/(1 − 0.75) steps.
        let matrix = |values: [f64; 4]| Matrix { rows: 2, columns: 2, values: values.into() };
        let births = matrix([0.0, 3.0, 0.0, 0.0]);
        assert_eq!(net_reproductive_rate(&matrix([0.0, 3.0, 0.5, 0.75]), &births, 1.0), Some(6.0));
        assert_eq!(net_reproductive_rate(&matrix([0.0, 3.0, 0.5, 1.0]), &births, 1.0), None);
    }
}
