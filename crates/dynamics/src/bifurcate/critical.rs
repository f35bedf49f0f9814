//! The equations of a curve of bifurcations: those of its orbit, and one test function.
//!
//! | kind | test function, over the eigenvalues λ or multipliers μ |
//! |---|---|
//! | fold, branch | ∏ λ, or ∏ (μ − 1) |
//! | flip | ∏ (μ + 1) |
//! | Hopf | ∏ (λᵢ + λⱼ) over pairs |
//! | Neimark–Sacker | ∏ (μᵢμⱼ − 1) over pairs |
//!
//! These are the determinants and bialternate products of Kuznetsov (2004), here taken from the eigenvalues.

use std::cell::Cell;

use verhulst_linalg::{Complex, Matrix};
use verhulst_numerics::{dot, extent, least_by, max_norm};

use super::homoclinic;
use super::kind::BifurcationKind as Kind;
use crate::curve::{self, Continuable, CurveNode, Ending, Linearised};
use crate::linear_algebra::shifted;
use crate::orbit::{ClosedOrbit, Parameter, Shooting};
use crate::spectrum::Eigenmode;
use crate::state_space::StateSpace;

/// The step for the test function's slope where it takes an integration: near the square root of its error.
const INTEGRATED_DIFFERENCE: f64 = 1e-6;
/// The same where it is known to rounding.
const ALGEBRAIC_DIFFERENCE: f64 = 1e-7;
/// Eigenvalues are less exact than the orbit's own equations, so the corrector stops no later than this.
const LEAST_TOLERANCE: f64 = 1e-11;
/// A curve of a flow's cycles that needs shorter steps has met the error of integration, and each try is costly.
const SHORTEST_CYCLE_STEP: f64 = 3e-4;
/// Ends the corrector there. Its last step is still taken, which leaves an error far below this.
const CYCLE_TOLERANCE: f64 = 1e-6;
/// The steps of integration, roughly, that one direction of such a curve may take: about a second's worth.
const MOST_WORK: f64 = 100_000.0;
/// Near a Bautin point the test goes as the fourth power of the cycle's size, and below this it is lost in that error.
const SMALLEST_FOLDING_CYCLE: f64 = 0.04;
/// A homoclinic loop this small is all but at its Bogdanov–Takens point.
const SMALLEST_LOOP: f64 = 0.02;
/// Parameters that move this slowly beside the period have all but reached their limit.
const STALLED_DRIFT: f64 = 1e-4;

pub struct Critical<'a> {
    pub shooting: Shooting<'a>,
    pub kind: Kind,
    work: Cell<f64>,
}

impl<'a> Critical<'a> {
    /// For orbits like this one.
    pub fn new(space: &'a StateSpace, parameters: &[Parameter], like: &ClosedOrbit, kind: Kind) -> Self {
        Self { shooting: Shooting::new(space, parameters, like), kind, work: Cell::new(0.0) }
    }

    /// The steps that a segment of a cycle takes: a few for accuracy, and in a stiff flow more for stability.
    fn cost(&self, z: &[f64]) -> f64 {
        let ClosedOrbit { points, time, inputs } = self.shooting.decode(z);
        let jacobian = self.shooting.space.rule.equations_at(&points[0], &inputs).by_state;
        let fastest = max_norm((0..jacobian.rows).map(|k| jacobian[(k, k)]));
        30.0 + time.unwrap_or(0.0) / points.len() as f64 * fastest / 3.0
    }

    /// Numbers of which one is zero on the curve, each with the mode that it belongs to.
    fn factors(&self, modes: &[Eigenmode]) -> Vec<(Complex, Eigenmode)> {
        let pairs =
            || modes.iter().enumerate().flat_map(|(k, a)| modes[..k].iter().map(move |b| (*a, b.value)));
        let neutral = f64::from(!self.shooting.is_at_rest());
        match self.kind {
            Kind::Hopf => pairs().map(|(a, b)| (a.value + b, a)).collect(),
            Kind::Torus => pairs().map(|(a, b)| (a.value * b - 1.0, a)).collect(),
            Kind::Flip => modes.iter().map(|mode| (mode.value + 1.0, *mode)).collect(),
            _ => modes.iter().map(|mode| (mode.value - neutral, *mode)).collect(),
        }
    }

    pub fn critical_mode(&self, modes: &[Eigenmode]) -> Option<Eigenmode> {
        least_by(self.factors(modes), |factor| factor.0.norm()).map(|factor| factor.1)
    }

    /// The product of the factors is smooth where eigenvalues collide. All but the smallest few give only their sign.
    fn test(&self, stability: &Matrix) -> Option<f64> {
        let modes = self.shooting.modes_of(stability)?;
        let mut factors: Vec<Complex> = self.factors(&modes).iter().map(|factor| factor.0).collect();
        factors.sort_by(|a, b| a.norm().total_cmp(&b.norm()));
        let phase: Complex = factors.iter().filter(|z| z.norm() > 0.0).map(|z| z / z.norm()).product();
        Some(phase.re.signum() * factors.iter().take(3).map(|factor| factor.norm()).product::<f64>())
    }

    /// The test and its slopes. Newton's method needs those only along the surface of orbits, so two differences do for
    /// any size. They affect how fast it converges, and not to what.
    fn linearised_test(&self, z: &[f64], local: &Linearised) -> Option<(f64, Vec<f64>)> {
        let units = self.units(z);
        let size = z.len();
        let border = |seed: f64| (0..size).map(|k| (seed * (k as f64 + 1.0)).sin() * units[k]).collect();
        let (matrix, right) = curve::bordered(local, &units, &[border(1.7), border(4.3)]);
        let null = matrix.solve_many(&Matrix::from_fn(size, 2, |i, j| f64::from(i == size - 2 + j)))?.qr().0;
        let ways = [null.column(0), null.column(1)];
        let moved = |z: &[f64], step: f64, way: &[f64]| -> Vec<f64> {
            (0..size).map(|k| z[k] + step * way[k] * units[k]).collect()
        };
        let test_at = |z: &[f64]| self.test(&self.shooting.equations(z)?.stability);
        // A small cycle's multipliers change steeply across the surface, so the test is taken at the foot of z on it.
        let (foot, value) = if self.is_of_loops() {
            let across =
                ways.iter().fold(matrix.solve(&right)?, |step, way| shifted(&step, -dot(&step, way), way));
            let foot = moved(z, 1.0, &across);
            (foot.clone(), test_at(&foot)?)
        } else {
            (z.to_vec(), self.test(&local.stability)?)
        };
        let increment = if self.shooting.is_costly() { INTEGRATED_DIFFERENCE } else { ALGEBRAIC_DIFFERENCE };
        let mut row = vec![0.0; size];
        for way in ways {
            let slope = (test_at(&moved(&foot, increment, &way))? - value) / increment;
            row = shifted(&row, slope, &way);
        }
        Some((value, row.iter().zip(&units).map(|(slope, unit)| slope / unit).collect()))
    }

    /// Whether it is a homoclinic curve, or a fold of a smooth flow's cycles.
    pub fn is_of_loops(&self) -> bool {
        self.shooting.template.time.is_some()
            && self.shooting.template.points.len() > 1
            && matches!(self.kind, Kind::Fold | Kind::Homoclinic)
    }

    /// Whether some population is all but gone.
    pub fn is_faint(&self, node: &CurveNode) -> bool {
        [node, &node.reversed()].iter().any(|node| !self.shooting.fading(node).is_empty())
    }

    /// The widest swing of a state among a cycle's points, in its own unit.
    pub fn swing(&self, node: &CurveNode) -> f64 {
        let Shooting { slots, template, space, .. } = &self.shooting;
        let swing = |state: usize| {
            let own = || (0..slots.len()).filter(|&k| slots[k].state == state);
            let (low, high) = extent(own().map(|k| node.z[k]));
            ((high - low) / extent(own().map(|k| node.units[k])).0).max(0.0)
        };
        max_norm(space.variables().map(swing)) * (template.points.len() as f64).sqrt()
    }
}

/// How fast the two parameters move along a curve.
pub fn drift(node: &CurveNode) -> [f64; 2] {
    [2, 1].map(|back| node.slope(node.z.len() - back))
}

impl Continuable for Critical<'_> {
    fn linearise(&self, z: &[f64]) -> Option<Linearised> {
        let mut local = self.shooting.equations(z)?;
        if self.is_of_loops() {
            self.work.set(self.work.get() + self.cost(z));
        }
        let (value, slopes) = match self.kind {
            Kind::Homoclinic => homoclinic::linearised_test(&self.shooting, z)?,
            _ => self.linearised_test(z, &local)?,
        };
        local.residual.push(value);
        local.jacobian.rows += 1;
        local.jacobian.values.extend(slopes);
        Some(local)
    }

    fn modes(&self, stability: &Matrix) -> Option<Vec<Eigenmode>> {
        self.shooting.modes_of(stability)
    }

    fn units(&self, z: &[f64]) -> Vec<f64> {
        self.shooting.units_at(z)
    }

    fn limits(&self) -> Vec<(f64, f64)> {
        self.shooting.limits()
    }

    fn tolerance(&self) -> f64 {
        if self.is_of_loops() { CYCLE_TOLERANCE } else { self.shooting.tolerance().max(LEAST_TOLERANCE) }
    }

    fn longest_step(&self, node: &CurveNode) -> f64 {
        self.shooting.longest_step(node)
    }

    fn shortest_step(&self) -> f64 {
        if self.is_of_loops() { SHORTEST_CYCLE_STEP } else { self.shooting.shortest_step() }
    }

    fn ending(&self, nodes: &[CurveNode]) -> Option<Ending> {
        if nodes.len() == 1 {
            self.work.set(0.0);
        }
        if let [.., before, last] = nodes
            && self.is_of_loops()
        {
            let smallest = if self.kind == Kind::Fold { SMALLEST_FOLDING_CYCLE } else { SMALLEST_LOOP };
            if self.swing(last) < smallest.min(self.swing(before)) {
                return Some(Ending::Shrinks);
            }
            // The parameters stop at a cusp too, but there the period hardly moves.
            let time = self.shooting.slots.len();
            let is_stalled =
                [before, last].iter().all(|node| max_norm(drift(node)) < STALLED_DRIFT * node.slope(time));
            if self.shooting.has_slowed(nodes, if is_stalled { 2.0 } else { 25.0 }) {
                return Some(Ending::Slows);
            }
            // Where the multipliers are lost in rounding, the curve can turn round and go back along itself.
            if (time..time + 3).all(|k| before.tangent[k] * last.tangent[k] < 0.0) {
                return Some(Ending::Stuck);
            }
            if self.work.get() > MOST_WORK {
                return Some(Ending::TooLong);
            }
        }
        self.shooting.ending(nodes)
    }

    /// Past the place where a pair's frequency falls to nothing, the test is met by two real modes.
    fn admits(&self, node: &CurveNode) -> bool {
        match self.kind {
            Kind::Hopf | Kind::Torus => self.critical_mode(&node.modes).is_some_and(|mode| mode.is_complex()),
            Kind::Homoclinic => {
                homoclinic::passes_a_saddle(self.shooting.space, &self.shooting.decode(&node.z))
            }
            _ => true,
        }
    }
}
