//! The points of codimension two on a fold or Hopf curve, as zeros of test functions (Kuznetsov 2004, chapters 8, 10).
//!
//! With A the Jacobian, λ its eigenvalues, p and q its null vectors, and B the exact second derivative:
//!
//! | point | curve | test function | it is dropped if |
//! |---|---|---|---|
//! | cusp | fold | p·B(q, q); for a cycle or a season, the speed of the parameters along the curve | |
//! | Bogdanov–Takens | fold | the product of the other λ | the double zero is no Jordan block |
//! | Bogdanov–Takens | Hopf | ω², at the curve's end | the same |
//! | fold–Hopf | fold | ∏ (λᵢ + λⱼ) over pairs of the other λ | the pair is real: a neutral saddle |
//! | fold–Hopf | Hopf | det A | another branch crosses there |
//! | Bautin | Hopf | the first Lyapunov coefficient times det A, which clears its poles | the coefficient is not zero |
//!
//! Absent species are left out of A, since a zero among their eigenvalues is an invasion threshold.

use verhulst_linalg::Complex;
use verhulst_numerics::{dot, least_by, max_norm};

use super::critical::{Critical, drift};
use super::kind::BifurcationKind as Kind;
use super::linearisation::{Linearisation, is_jordan_block};
use super::normal_form::{Criticality, NormalForm};
use crate::curve::{self, CurveNode, Ending, TracedCurve};
use crate::linear_algebra::shifted;
use crate::orbit::ClosedOrbit;
use crate::tolerance::ROUNDING;

/// A zero is located far more nearly than this share of the test's change over the step. A jump or a pole is not.
const ZERO_SHARE: f64 = 1e-3;
/// A test below this share of its terms has no sign: ten times the tolerance of the curve's corrector.
const LEAST_SHARE: f64 = 1e-10;
/// The tangent of a curve of cycles comes from differences of an integration, and is good to well below this.
const LEAST_DRIFT: f64 = 1e-4;
/// Where a population fades out, the parameters move more slowly than this, and the tests are mostly rounding.
const FADING_DRIFT: f64 = 1e-4;
/// A Hopf curve stops far nearer than this to where its frequency vanishes.
const END_BRACKET: f64 = 1e-4;
/// Nearer than this to a Bogdanov–Takens point, the eigenvectors are too nearly parallel for the Lyapunov coefficient.
const END_CLEARANCE: f64 = 2e-3;
/// How often the steps beside a dip of a test are halved, in case it crosses zero and comes back.
const HALVINGS: usize = 5;

/// A point of codimension two.
#[derive(Clone, Debug)]
pub struct Organiser {
    pub kind: Kind,
    pub orbit: ClosedOrbit,
    /// Of the imaginary pair, at a Bautin or fold–Hopf point.
    pub frequency: Option<f64>,
    /// The kinds of the curves that are known to pass through it.
    pub curves: Vec<Kind>,
}

struct Reading {
    value: f64,
    /// A smaller value has no sign.
    error: f64,
    /// A vector of arbitrary sign, with which the value's sign changes. It is empty if there is none.
    sense: Vec<f64>,
}

impl Reading {
    fn beside(&self, other: &Self) -> f64 {
        if dot(&self.sense, &other.sense) < 0.0 { -self.value } else { self.value }
    }
}

/// The product of the factors' phases, which for those of a real matrix is its sign.
fn phase(factors: impl IntoIterator<Item = Complex>) -> Complex {
    factors.into_iter().filter(|z| z.norm() > 0.0).map(|z| z / z.norm()).product()
}

/// The least factor's modulus, with the sign of the product of all.
fn signed_least(factors: &[Complex]) -> Option<f64> {
    let least = least_by(factors, |factor| factor.norm())?;
    Some(least.norm() * phase(factors.iter().copied()).re.signum())
}

/// Each sum of two of these, and the first of the two.
fn pair_sums(values: &[Complex]) -> impl Iterator<Item = (Complex, Complex)> {
    values.iter().enumerate().flat_map(|(k, &a)| values[..k].iter().map(move |b| (a + b, a)))
}

pub struct Scanner<'a, 'b> {
    pub critical: &'b Critical<'a>,
    pub form: &'b mut NormalForm<'a>,
}

impl Scanner<'_, '_> {
    /// The points on a curve. A Hopf curve that ends at one is made to end exactly there.
    pub fn scan(&mut self, path: &mut TracedCurve) -> Vec<Organiser> {
        let kinds: &[Kind] = match (self.critical.kind, self.critical.shooting.is_at_rest()) {
            (Kind::Fold, true) => &[Kind::Cusp, Kind::BogdanovTakens, Kind::FoldHopf],
            (Kind::Fold, false) => &[Kind::Cusp],
            (Kind::Hopf, _) => &[Kind::Bautin, Kind::FoldHopf],
            _ => &[],
        };
        let ends = [0, 1].map(|end| self.clear_end(path, end));
        let mut found: Vec<Organiser> =
            kinds.iter().flat_map(|&kind| self.zeros(kind, &path.nodes)).collect();
        for (end, node) in ends.into_iter().enumerate() {
            let Some(node) = node else { continue };
            found.extend(self.confirmed(Kind::BogdanovTakens, &node.z));
            path.nodes.insert(end * path.nodes.len(), node);
        }
        found
    }

    /// Where the frequency vanishes at this end of a Hopf curve, if it does. The nodes that crowd there are removed.
    fn clear_end(&self, path: &mut TracedCurve, end: usize) -> Option<CurveNode> {
        let critical = self.critical;
        let (ending, last) = path.ends()[end];
        if critical.kind != Kind::Hopf || ending != Some(Ending::Changes) {
            return None;
        }
        let along =
            |step: f64| curve::correct(critical, &shifted(&last.z, step, &last.tangent), &last.tangent);
        let square = |z: &[f64]| match Linearisation::new(critical, z, true).eigenvalues()?[..] {
            [a, b, ..] => Some((a * b).re),
            _ => None,
        };
        let [a, b] = [along(-END_BRACKET)?, along(END_BRACKET)?];
        if square(&a.z)? * square(&b.z)?.signum() >= 0.0 {
            return None;
        }
        let tip = CurveNode { z: curve::zero_between(critical, &a, &b, square)?, ..last.clone() };
        let inner = along(if end == 0 { END_CLEARANCE } else { -END_CLEARANCE })?;
        let nodes = &mut path.nodes;
        while nodes.len() > 1 && tip.distance(&nodes[end * (nodes.len() - 1)].z) < 1.5 * END_CLEARANCE {
            nodes.remove(end * (nodes.len() - 1));
        }
        nodes.insert(end * nodes.len(), inner);
        Some(tip)
    }

    fn zeros(&mut self, kind: Kind, nodes: &[CurveNode]) -> Vec<Organiser> {
        let critical = self.critical;
        let is_fading = |node: &CurveNode| max_norm(drift(node)) < FADING_DRIFT && critical.is_faint(node);
        let kept = nodes.iter().filter(|node| !is_fading(node));
        let mut read: Vec<(CurveNode, Reading)> =
            kept.filter_map(|node| self.decided(kind, node.clone())).collect();
        for _ in 0..if critical.shooting.is_costly() { 0 } else { HALVINGS } {
            let dips = |k: usize| {
                let [a, b, c] =
                    [k - 1, k, k + 1].map(|j| read[j].1.beside(&read[k].1) * read[k].1.value.signum());
                b < a.min(c) && b < a.max(c) - b
            };
            let mut steps: Vec<usize> =
                (1..read.len().saturating_sub(1)).filter(|&k| dips(k)).flat_map(|k| [k - 1, k]).collect();
            steps.dedup();
            for k in steps.into_iter().rev() {
                let middle = curve::between(critical, &read[k].0, &read[k + 1].0, 0.5);
                read.splice(k + 1..k + 1, middle.and_then(|node| self.decided(kind, node)));
            }
        }
        let mut found = Vec::new();
        for pair in read.windows(2) {
            let [(a, first), (b, second)] = pair else { continue };
            let is_crossed =
                kind == Kind::FoldHopf && critical.kind == Kind::Hopf && a.orientation != b.orientation;
            if second.beside(first) * first.value.signum() > 0.0 || is_crossed {
                continue;
            }
            let test = |z: &[f64]| Some(self.read(kind, z, &a.tangent)?.beside(first));
            let Some(z) = curve::zero_between(critical, a, b, test) else { continue };
            let mut size = |z: &[f64]| match kind {
                Kind::Bautin => self.lyapunov_coefficient(z).map(|coefficient| coefficient.0.abs()),
                _ => self.read(kind, z, &a.tangent).map(|reading| reading.value.abs()),
            };
            if let [Some(here), Some(before), Some(after)] = [&z, &a.z, &b.z].map(|z| size(z))
                && (here < ZERO_SHARE * before.max(after) || !self.has_derivatives() && here < LEAST_DRIFT)
            {
                found.extend(self.confirmed(kind, &z));
            }
        }
        found
    }

    /// A node with its reading, if that has a sign.
    fn decided(&mut self, kind: Kind, node: CurveNode) -> Option<(CurveNode, Reading)> {
        let reading =
            if self.has_derivatives() { self.read(kind, &node.z, &node.tangent)? } else { speed(&node) };
        (reading.value.abs() > reading.error).then_some((node, reading))
    }

    fn has_derivatives(&self) -> bool {
        let shooting = &self.critical.shooting;
        shooting.template.is_equilibrium() && !shooting.space.is_seasonal()
    }

    fn read(&mut self, kind: Kind, z: &[f64], tangent: &[f64]) -> Option<Reading> {
        if !self.has_derivatives() {
            return Some(speed(&curve::correct(self.critical, z, tangent)?));
        }
        let is_on_fold = self.critical.kind == Kind::Fold;
        let local = Linearisation::new(self.critical, z, is_on_fold && kind != Kind::Cusp);
        if kind == Kind::Cusp {
            return self.quadratic_coefficient(&local);
        }
        let values = local.eigenvalues()?;
        let mut error = ROUNDING * values.last().map_or(0.0, |largest| largest.norm());
        let value = match kind {
            // Each of the two is as uncertain as the square root of rounding, but their sum is not.
            Kind::BogdanovTakens => {
                ((values.first()? + values.get(1)?) * phase(values[2..].iter().copied())).re
            }
            Kind::FoldHopf if is_on_fold => {
                let sums: Vec<Complex> = pair_sums(values.get(1..)?).map(|sum| sum.0).collect();
                error = LEAST_SHARE * values.last()?.norm();
                signed_least(&sums)?
            }
            Kind::FoldHopf => signed_least(&values)?,
            _ => {
                let (coefficient, criticality) = self.lyapunov_coefficient(z)?;
                error = if criticality == Criticality::Degenerate { f64::INFINITY } else { 0.0 };
                coefficient * signed_least(&values).unwrap_or(1.0)
            }
        };
        Some(Reading { value, error, sense: Vec::new() })
    }

    fn quadratic_coefficient(&mut self, local: &Linearisation) -> Option<Reading> {
        let Linearisation { orbit, laws, places, sizes, matrix } = local;
        let [p, q] = local.null_vectors()?;
        let mut way = vec![Complex::new(0.0, 0.0); orbit.points[0].len() - laws.len()];
        (0..q.len()).for_each(|i| way[places[i]].re = q[i] * sizes[i]);
        let bend = self.form.apply(orbit, laws, &[&way, &way]);
        let terms: Vec<f64> = (0..p.len()).map(|i| p[i] * bend[places[i]].re / sizes[i]).collect();
        let error = LEAST_SHARE * max_norm(terms.iter().copied())
            + ROUNDING * max_norm(matrix.values.iter().copied());
        Some(Reading { value: terms.iter().sum(), error, sense: q })
    }

    /// The eigenvalue iω on a Hopf curve.
    fn imaginary_pair(&self, z: &[f64]) -> Option<Complex> {
        let shooting = &self.critical.shooting;
        let mode = self.critical.critical_mode(&shooting.modes_of(&shooting.equations(z)?.stability)?)?;
        mode.is_complex().then_some(mode.value)
    }

    fn lyapunov_coefficient(&mut self, z: &[f64]) -> Option<(f64, Criticality)> {
        let value = self.imaginary_pair(z)?;
        self.form.lyapunov_coefficient(Kind::Hopf, &self.critical.shooting.decode(z), value)
    }

    /// The point at a zero of the test, unless it only resembles one.
    fn confirmed(&self, kind: Kind, z: &[f64]) -> Option<Organiser> {
        let critical = self.critical;
        let frequency = match kind {
            Kind::Cusp => None,
            Kind::BogdanovTakens => is_jordan_block(critical, z)?.then_some(None)?,
            _ if critical.kind == Kind::Hopf => Some(self.imaginary_pair(z)?.im.abs()),
            _ => {
                let values = Linearisation::new(critical, z, true).eigenvalues()?;
                let (_, value) = least_by(pair_sums(&values[1..]), |sum| sum.0.norm())?;
                Some((value.re.abs() < ZERO_SHARE * value.im.abs()).then_some(value.im.abs())?)
            }
        };
        Some(Organiser { kind, orbit: critical.shooting.decode(z), frequency, curves: vec![critical.kind] })
    }
}

/// At a cusp the parameters stop, and turn back.
fn speed(node: &CurveNode) -> Reading {
    let [across, up] = drift(node);
    Reading { value: across.hypot(up), error: LEAST_DRIFT, sense: vec![across, up] }
}
