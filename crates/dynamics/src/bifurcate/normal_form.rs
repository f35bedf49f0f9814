//! Whether the cycle born at a Hopf, flip or Neimark–Sacker point of an equilibrium is stable in the critical plane.
//!
//! With A the Jacobian, B and C the exact second and third derivatives, Aq = λq, pA = λp and pq = 1, the sign of
//! `Re p[C(q, q, q̄) + 2B(q, (s₀ − A)⁻¹B(q, q̄)) + B(q̄, (s₂ − A)⁻¹B(q, q))]` decides. For a flow s₀ = 0 and s₂ = 2λ.
//! For a map s₀ = 1, s₂ = λ², and the sum is divided by λ.

use verhulst_engine::{Evaluator, Function};
use verhulst_linalg::Complex;

use crate::laws;
use crate::numbers::{eigenvector, solve_shifted};
use crate::orbit::Orbit;
use crate::space::Space;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Criticality {
    Supercritical,
    Subcritical,
    /// The cubic terms cancel.
    Degenerate,
}

impl Criticality {
    pub fn name(self) -> &'static str {
        match self {
            Self::Supercritical => "supercritical",
            Self::Subcritical => "subcritical",
            Self::Degenerate => "degenerate",
        }
    }
}

pub struct NormalForm<'a> {
    space: &'a Space,
    /// B(u, v) and then C(u, v, w), of the system's arguments and then u, v and w.
    forms: Evaluator,
}

impl<'a> NormalForm<'a> {
    pub fn new(space: &'a Space) -> Self {
        let system = &space.rule.system;
        let (mut graph, mut arguments, mut orders) =
            (system.graph.clone(), system.arguments(), vec![system.equations()]);
        for order in 0..3 {
            let direction = graph.variables(space.size());
            orders.push(graph.tangents(
                &orders[order],
                system.state_ids().into_iter().zip(direction.iter().map(|variable| variable.id)),
            ));
            arguments.extend(direction);
        }
        Self { space, forms: Function::new(&mut graph, &arguments, &orders[2..].concat()).evaluator(1) }
    }

    /// B of two vectors or C of three, in the independent states.
    fn apply(&mut self, orbit: &Orbit, vectors: &[&[Complex]]) -> Vec<Complex> {
        let (space, n) = (self.space, self.space.size());
        let kept = laws::independent(&space.laws, n);
        let mut sum = vec![Complex::new(0.0, 0.0); kept.len()];
        // Each bit chooses the real or the imaginary part of one vector.
        for parts in 0..1u32 << vectors.len() {
            let part = |(k, vector): (usize, &&[Complex])| {
                laws::lifted(
                    &space.laws,
                    &vector.iter().map(|z| if parts >> k & 1 == 1 { z.im } else { z.re }).collect::<Vec<_>>(),
                )
            };
            let point =
                [space.span.start].into_iter().chain(orbit.points[0].iter().chain(&orbit.inputs).copied());
            let values = self.forms.call(point.chain(vectors.iter().enumerate().flat_map(part)));
            let unit = Complex::new(0.0, 1.0).powu(parts.count_ones());
            sum.iter_mut().zip(&kept).for_each(|(sum, k)| *sum += unit * values[(vectors.len() - 2) * n + k]);
        }
        sum
    }

    /// `None` in a seasonal model, and where the formula's denominators vanish.
    pub fn criticality(&mut self, orbit: &Orbit, value: Complex) -> Option<Criticality> {
        let (space, is_flow) = (self.space, self.space.rule.is_flow());
        let is_resonant =
            !is_flow && value.im != 0.0 && [3, 4].iter().any(|&k| (value.powu(k) - 1.0).norm() < 1e-7);
        if space.rule.is_seasonal() || !orbit.is_equilibrium() || is_resonant {
            return None;
        }
        let a = laws::reduced(&space.laws, &space.rule.at(&orbit.points[0], &orbit.inputs).by_state);
        let (q, p) = (eigenvector(&a, value)?, eigenvector(&a.transpose(), value)?);
        let conjugate: Vec<Complex> = q.iter().map(Complex::conj).collect();
        let inner = |vector: &[Complex]| p.iter().zip(vector).map(|(p, x)| p * x).sum::<Complex>();
        let (s0, s2, divisor) =
            if is_flow { (0.0, 2.0 * value, inner(&q)) } else { (1.0, value * value, value * inner(&q)) };
        let mean = solve_shifted(&a, s0.into(), &self.apply(orbit, &[&q, &conjugate]))?;
        let double = solve_shifted(&a, s2, &self.apply(orbit, &[&q, &q]))?;
        let terms = [
            inner(&self.apply(orbit, &[&q, &q, &conjugate])),
            -2.0 * inner(&self.apply(orbit, &[&q, &mean])),
            -inner(&self.apply(orbit, &[&conjugate, &double])),
        ];
        let (sum, size) = terms.iter().fold((0.0, 0.0), |(sum, size), term| {
            (sum + (term / divisor).re, size + (term / divisor).norm())
        });
        match sum {
            _ if !f64::is_finite(size) => None,
            sum if sum < -1e-8 * size => Some(Criticality::Supercritical),
            sum if sum > 1e-8 * size => Some(Criticality::Subcritical),
            _ => Some(Criticality::Degenerate),
        }
    }
}
