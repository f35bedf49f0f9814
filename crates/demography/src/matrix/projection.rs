//! The asymptotic analysis of a projection matrix A, as in Caswell (2001).
//!
//! With `Aw = λw` and `vᵀA = λvᵀ`, w is the stable stage distribution and v the reproductive value. The sensitivity of
//! λ to entry (i, j) is `v[i]·w[j]/vᵀw` (Caswell 1978), and its elasticity is that times `a[i,j]/λ`. With the births F,
//! the generation time is `log R₀/log λ`, and the parents' mean age is `λ·vᵀw/vᵀFw` (Bienvenu and Legendre 2015).

use verhulst_linalg::{Complex, Matrix};
use verhulst_numerics::{dot, max_norm};
use verhulst_study::{Error, Result};
use verhulst_words::brief;

use super::births::{self, Births};
use super::perron::{Perron, gcd};
use super::stages::StageMatrix;

/// An eigenvalue below this part of the dominant one is the rounding of a 0.
const ZERO_EIGENVALUE: f64 = 1e-14;
/// Below this log R₀, the ratio of logarithms has lost half its digits, and its limit is as good.
const STATIONARY: f64 = 1e-8;

/// What a projection matrix implies for the long run.
pub struct Projection {
    pub(super) source: StageMatrix,
    /// The dominant eigenvalue: λ, or for a flow its logarithm.
    pub(super) root: f64,
    /// The dominant one first.
    pub(super) eigenvalues: Vec<Complex>,
    /// Empty if the population is gone after a few steps.
    pub(super) stable_stage: Vec<f64>,
    pub(super) reproductive_value: Vec<f64>,
    /// Of the root, if that is simple.
    pub(super) sensitivity: Option<Matrix>,
    pub(super) damping_ratio: Option<f64>,
    /// The steps after which the stage structure comes round; 1 if it settles.
    pub(super) cycle: usize,
    /// The stages that lead to one another.
    pub(super) classes: Vec<Vec<usize>>,
    pub(super) lifetime: Option<Lifetime>,
}

pub(super) struct Lifetime {
    pub(super) net_reproductive_rate: f64,
    pub(super) generation_time: Option<f64>,
    /// The mean time between births along a line of descent.
    pub(super) parent_age: Option<f64>,
}

impl Projection {
    pub(super) fn new(mut source: StageMatrix, births: Option<Births>) -> Result<Self> {
        let size = source.stages.len();
        // Rates gain a multiple of the identity, which moves every eigenvalue alike and leaves no entry negative.
        let born = |k: usize| births.as_ref().map_or(0.0, |births| births.matrix[(k, k)]);
        let fastest =
            max_norm((0..size).flat_map(|k| [source.matrix[(k, k)], source.matrix[(k, k)] - born(k)]));
        let shift = match source.is_rate {
            true if fastest > 0.0 => 2.0 * fastest,
            true => Some(Perron::of(&source.matrix).root).filter(|&root| root > 0.0).unwrap_or(1.0),
            false => 0.0,
        };
        let mut matrix = source.matrix.clone();
        (0..size).for_each(|k| matrix[(k, k)] += shift);
        let perron = Perron::of(&matrix);
        let too_wide = || {
            Error::math("the entries span too many orders of magnitude")
                .help("count the stages in units of like size")
        };
        let vectors = if perron.root > 0.0 { perron.vectors(&matrix) } else { Some(Default::default()) };
        let (stable_stage, mut value) = vectors.ok_or_else(too_wide)?;
        let first = value.iter().copied().find(|&value| value > 0.0).unwrap_or(1.0);
        value.iter_mut().for_each(|value| *value /= first);

        let dominant = if perron.root > 0.0 { perron.dominant() } else { Vec::new() };

        let overlap = dot(&value, &stable_stage);
        let sensitivity = (dominant.len() == 1)
            .then(|| Matrix::from_fn(size, size, |i, j| value[i] * stable_stage[j] / overlap));
        if dominant.len() > 1 {
            let outcome = match perron.is_chained() {
                true => "one feeds another, so numbers outgrow λᵗ by a power of t",
                false => "the long-run mix depends on the start, and the one shown is one of many",
            };
            let names: Vec<&str> =
                dominant.iter().take(6).map(|class| source.stages[class.stages[0]].as_str()).collect();
            source.warnings.push(format!(
                "the groups of {} grow equally fast: {outcome}. λ then has no derivative, and so no sensitivities",
                names.join(" and of ")
            ));
        }

        let root = perron.root - shift;
        let mut eigenvalues = perron.eigenvalues(&matrix).ok_or_else(too_wide)?;
        eigenvalues.iter_mut().for_each(|value| *value -= shift);
        let dominance = |value: &Complex| if source.is_rate { value.re } else { value.norm() };
        eigenvalues.sort_by(|a, b| (a - root).norm().total_cmp(&(b - root).norm()));
        eigenvalues[0] = root.into();
        eigenvalues[1..].sort_by(|a, b| dominance(b).total_cmp(&dominance(a)).then(b.im.total_cmp(&a.im)));
        let cycle = dominant.iter().fold(1, |all, class| all / gcd(all, class.period) * class.period);
        let damping_ratio = eigenvalues.get(1).filter(|_| !dominant.is_empty()).map(|second| match () {
            _ if cycle > 1 || dominant.len() > 1 => 1.0,
            _ if source.is_rate => (root - second.re).exp(),
            _ if second.norm() < ZERO_EIGENVALUE * root => f64::INFINITY,
            _ => root / second.norm(),
        });

        let step = source.period.unwrap_or(1.0);
        let one = if source.is_rate { shift } else { 1.0 };
        let lifetime = births.as_ref().and_then(|births| {
            let rate = births::net_reproductive_rate(&matrix, &births.matrix, one)?;
            let parent_age = step * overlap * if source.is_rate { 1.0 } else { root }
                / dot(&value, &births.matrix.apply(&stable_stage));
            let parent_age = Some(parent_age).filter(|age| age.is_finite() && dominant.len() == 1);
            let by_growth = rate.ln() / if source.is_rate { root } else { root.ln() / step };
            // As λ tends to 1 the ratio of logarithms tends to the parents' mean age.
            let generation_time = if rate.ln().abs() < STATIONARY { parent_age } else { Some(by_growth) };
            let generation_time = generation_time.filter(|time| time.is_finite() && *time > 0.0);
            Some(Lifetime { net_reproductive_rate: rate, generation_time, parent_age })
        });
        if let Some((other, life)) =
            births.as_ref().and_then(|births| births.other.as_ref()).zip(lifetime.as_ref())
            && let Some(rate) = births::net_reproductive_rate(&matrix, &other.matrix, one)
        {
            let [taken, rate, entry] = [life.net_reproductive_rate, rate, matrix[(0, 0)]].map(brief);
            let both = format!(
                "R₀ is {taken}, but would be {rate} if the first entry, {entry}, were {}",
                other.meaning
            );
            if other.is_likely { &mut source.warnings } else { &mut source.notes }.push(both);
        }
        source.notes.extend(match births {
            None => Some("it is not plain which entries are births; say so with --births for R₀ and the generation time".to_owned()),
            Some(_) if lifetime.is_none() => {
                Some("without its births the population would still not die out, so it has no R₀; check --births".to_owned())
            }
            Some(births) => births.assumption,
        });
        Ok(Self {
            source,
            root,
            eigenvalues,
            stable_stage,
            reproductive_value: value,
            sensitivity,
            damping_ratio,
            cycle,
            classes: perron.classes.into_iter().map(|class| class.stages).collect(),
            lifetime,
        })
    }

    /// The names of the stages, in the order of every list here.
    pub fn stages(&self) -> &[String] {
        &self.source.stages
    }

    /// The factor by which the population comes to grow in one step, one period, or one unit of a flow's time.
    pub fn lambda(&self) -> f64 {
        if self.source.is_rate { self.root.exp() } else { self.root }
    }

    /// The shares of the stages in the long run. Empty if λ is 0.
    pub fn stable_stage(&self) -> &[f64] {
        &self.stable_stage
    }

    /// What one of each stage adds to the future population, with 1 for the first that adds anything. Empty if λ is 0.
    pub fn reproductive_value(&self) -> &[f64] {
        &self.reproductive_value
    }

    /// `∂ log λ / ∂ log a` for each entry a.
    pub(super) fn elasticity(&self) -> Option<Matrix> {
        let sensitivity = self.sensitivity.as_ref()?;
        let unit = if self.source.is_rate { 1.0 } else { self.root };
        let entry = |i, j| sensitivity[(i, j)] * self.source.matrix[(i, j)] / unit;
        Some(Matrix::from_fn(sensitivity.rows, sensitivity.rows, entry))
    }

    /// Whether every stage leads to every other.
    pub fn is_irreducible(&self) -> bool {
        self.classes.len() == 1
    }
}
