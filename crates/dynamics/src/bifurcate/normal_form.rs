//! The first Lyapunov coefficient, which says whether what is born at a Hopf, flip or Neimark–Sacker point of an
//! equilibrium is stable in the critical directions. This is the projection method of Kuznetsov (2004).
//!
//! With A the Jacobian, B and C the exact second and third derivatives, Aq = λq, pA = λp and pq = 1, the sign of
//! `Re p[C(q, q, q̄) + 2B(q, (s₀ − A)⁻¹B(q, q̄)) + B(q̄, (s₂ − A)⁻¹B(q, q))]` decides. For a flow s₀ = 0 and s₂ = 2λ.
//! For a map s₀ = 1, s₂ = λ², and the sum is divided by λ. Positive factors are left out, since only the sign is used.

use verhulst_engine::{Evaluator, Function};
use verhulst_linalg::Complex;

use super::kind::BifurcationKind as Kind;
use crate::laws::{self, Law};
use crate::linear_algebra::{eigenvector, solve_shifted};
use crate::orbit::ClosedOrbit;
use crate::state_space::StateSpace;

/// The formula does not hold at a third or fourth root of unity. This is ten times the error of a located point.
const STRONG_RESONANCE: f64 = 1e-7;
/// A sum below this share of its terms has no sign, since the point is located no more nearly.
const DEGENERATE: f64 = 1e-8;

/// Whether what is born at a bifurcation is stable within the critical directions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Criticality {
    /// It is stable, and grows gradually.
    Supercritical,
    /// It is unstable, so the state jumps away when stability is lost.
    Subcritical,
    /// The cubic terms cancel.
    Degenerate,
}

impl Criticality {
    /// As in the table and JSON.
    pub fn name(self) -> &'static str {
        match self {
            Self::Supercritical => "supercritical",
            Self::Subcritical => "subcritical",
            Self::Degenerate => "degenerate",
        }
    }
}

pub struct NormalForm<'a> {
    space: &'a StateSpace,
    /// B(u, v) and then C(u, v, w), of the system's arguments and then u, v and w. It is compiled when first needed.
    forms: Option<Evaluator>,
}

fn compile(space: &StateSpace) -> Evaluator {
    let system = &space.rule.system;
    let mut graph = system.graph.clone();
    let mut arguments = system.arguments();
    let mut orders = vec![system.equations()];
    for order in 0..3 {
        let direction = graph.variables(space.size());
        let seeds = system.state_ids().into_iter().zip(direction.iter().map(|variable| variable.id));
        orders.push(graph.tangents(&orders[order], seeds));
        arguments.extend(direction);
    }
    Function::new(&mut graph, &arguments, &orders[2..].concat()).evaluator(1)
}

impl<'a> NormalForm<'a> {
    pub fn new(space: &'a StateSpace) -> Self {
        Self { space, forms: None }
    }

    /// B of two vectors or C of three, in the states that these laws leave independent.
    pub fn apply(&mut self, orbit: &ClosedOrbit, laws: &[Law], vectors: &[&[Complex]]) -> Vec<Complex> {
        let space = self.space;
        let n = space.size();
        let kept = laws::independent(laws, n);
        let forms = self.forms.get_or_insert_with(|| compile(space));
        let point = [&[space.span.start], &orbit.points[0][..], &orbit.inputs].concat();
        let mut sum = vec![Complex::new(0.0, 0.0); kept.len()];
        // Each bit chooses the real or the imaginary part of one vector.
        for parts in 0..1u32 << vectors.len() {
            let part = |(k, vector): (usize, &&[Complex])| {
                let part: Vec<_> =
                    vector.iter().map(|z| if parts >> k & 1 == 1 { z.im } else { z.re }).collect();
                laws::lifted(laws, &part)
            };
            let values = forms.call(point.iter().copied().chain(vectors.iter().enumerate().flat_map(part)));
            let unit = Complex::new(0.0, 1.0).powu(parts.count_ones());
            sum.iter_mut().zip(&kept).for_each(|(sum, k)| *sum += unit * values[(vectors.len() - 2) * n + k]);
        }
        sum
    }

    /// `None` for a cycle, a seasonal model or another kind of point, and where the formula's denominators vanish.
    pub fn criticality(&mut self, kind: Kind, orbit: &ClosedOrbit, value: Complex) -> Option<Criticality> {
        self.lyapunov_coefficient(kind, orbit, value).map(|coefficient| coefficient.1)
    }

    /// The coefficient, but for a positive factor that is continuous along a curve, and what its sign says.
    pub fn lyapunov_coefficient(
        &mut self,
        kind: Kind,
        orbit: &ClosedOrbit,
        value: Complex,
    ) -> Option<(f64, Criticality)> {
        let space = self.space;
        let is_flow = space.is_flow();
        let is_resonant = !is_flow
            && value.im != 0.0
            && [3, 4].iter().any(|&k| (value.powu(k) - 1.0).norm() < STRONG_RESONANCE);
        let has_form = matches!(kind, Kind::Hopf | Kind::Flip | Kind::Torus);
        if !has_form || space.is_seasonal() || !orbit.is_equilibrium() || is_resonant {
            return None;
        }
        let a = laws::reduced(&space.laws, &space.rule.at(&orbit.points[0], &orbit.inputs).by_state);
        let (q, p) = (eigenvector(&a, value)?, eigenvector(&a.transpose(), value)?);
        let conjugate: Vec<Complex> = q.iter().map(Complex::conj).collect();
        let inner = |vector: &[Complex]| p.iter().zip(vector).map(|(p, x)| p * x).sum::<Complex>();
        let (s0, s2, divisor) =
            if is_flow { (0.0, 2.0 * value, inner(&q)) } else { (1.0, value * value, value * inner(&q)) };
        let mean = solve_shifted(&a, s0.into(), &self.apply(orbit, &space.laws, &[&q, &conjugate]))?;
        let double = solve_shifted(&a, s2, &self.apply(orbit, &space.laws, &[&q, &q]))?;
        let terms = [
            inner(&self.apply(orbit, &space.laws, &[&q, &q, &conjugate])),
            -2.0 * inner(&self.apply(orbit, &space.laws, &[&q, &mean])),
            -inner(&self.apply(orbit, &space.laws, &[&conjugate, &double])),
        ];
        let sum: f64 = terms.iter().map(|term| (term / divisor).re).sum();
        let size: f64 = terms.iter().map(|term| (term / divisor).norm()).sum();
        let criticality = match sum {
            _ if sum.abs() <= DEGENERATE * size => Criticality::Degenerate,
            ..0.0 => Criticality::Supercritical,
            _ => Criticality::Subcritical,
        };
        size.is_finite().then_some((sum, criticality))
    }
}

#[cfg(test)]
mod tests {
    use super::Criticality::{Degenerate, Subcritical, Supercritical};
    use super::*;

    fn at_origin(text: &str, kind: Kind, value: Complex) -> Option<Criticality> {
        let space = StateSpace::parse(text);
        let orbit = ClosedOrbit { points: vec![vec![0.0; space.size()]], time: None, inputs: Vec::new() };
        NormalForm::new(&space).criticality(kind, &orbit, value)
    }

    #[test]
    fn quadratic_and_cubic_terms_are_weighed_rightly() {
        for (c, expected) in [(-1.1, Subcritical), (-1.0, Degenerate), (-0.9, Supercritical)] {
            // The second iterate of −x + x² + c·x³ is x − 2(1 + c)x³.
            let flip = format!("init x = 0\nx(t+1) = -x + x^2 + {c}*x^3");
            assert_eq!(at_origin(&flip, Kind::Flip, (-1.0).into()), Some(expected));
            // For x' = −y + f, y' = x, the planar formula gives 16a = f_xxx + f_xy·f_xx = −6(1 + c).
            let hopf = format!("init x = 0, y = 0\nx' = -y + x^2 - 3*x*y - {c}*x^3\ny' = x");
            assert_eq!(at_origin(&hopf, Kind::Hopf, Complex::new(0.0, 1.0)), Some(expected));
        }
    }
}
