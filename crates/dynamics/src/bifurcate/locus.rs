//! The curve that a bifurcation makes in the plane of two parameters: its orbit's equations, and one more that keeps
//! the critical mode critical.

use verhulst_linalg::{Complex, Matrix};

use super::diagram::{Diagram, Kind, Point};
use super::normal_form::{Criticality, NormalForm};
use crate::curve::{self, Ending, Linearised, Node, Path, Problem};
use crate::numbers::{least_by, shifted};
use crate::orbit::{Orbit, Parameter, Shooting};
use crate::space::Space;
use crate::spectrum::Mode;

pub struct Locus {
    pub kind: Kind,
    pub orbits: Vec<(Orbit, Option<Criticality>)>,
    pub endings: [Option<Ending>; 2],
}

pub struct Loci {
    pub curves: Vec<Locus>,
    /// The points whose curves could not be begun.
    pub untraced: Vec<Point>,
}

struct Critical<'a> {
    shooting: Shooting<'a>,
    kind: Kind,
}

impl Critical<'_> {
    /// Numbers of which one is zero on the curve, each with the mode that it belongs to.
    fn factors(&self, modes: &[Mode]) -> Vec<(Complex, Mode)> {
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

    fn critical_mode(&self, modes: &[Mode]) -> Option<Mode> {
        least_by(self.factors(modes), |factor| factor.0.norm()).map(|factor| factor.1)
    }

    /// The product of the factors is smooth where eigenvalues collide. All but the smallest few give only their sign.
    fn test(&self, stability: &Matrix) -> Option<f64> {
        let mut factors: Vec<Complex> =
            self.factors(&self.shooting.modes_of(stability)?).iter().map(|factor| factor.0).collect();
        factors.sort_by(|a, b| a.norm().total_cmp(&b.norm()));
        let phase: Complex = factors
            .iter()
            .filter(|factor| factor.norm() > 0.0)
            .map(|factor| factor / factor.norm())
            .product();
        Some(phase.re.signum() * factors.iter().take(3).map(|factor| factor.norm()).product::<f64>())
    }
}

impl Problem for Critical<'_> {
    /// Newton's method needs the test's slope only along the surface of orbits, so two differences do for any size.
    /// They affect how fast it converges, and not to what.
    fn linearise(&self, z: &[f64]) -> Option<Linearised> {
        let (mut local, units, size) = (self.shooting.equations(z)?, self.units(z), z.len());
        let border = |seed: f64| (0..size).map(|k| (seed * (k as f64 + 1.0)).sin() * units[k]).collect();
        let (matrix, _) = curve::bordered(&local, &units, &[border(1.7), border(4.3)]);
        let null = matrix.solve_many(&Matrix::from_fn(size, 2, |i, j| f64::from(i == size - 2 + j)))?.qr().0;
        let (value, nudge) =
            (self.test(&local.stability)?, if self.shooting.is_costly() { 1e-6 } else { 1e-7 });
        let mut row = vec![0.0; size];
        for way in [null.column(0), null.column(1)] {
            let moved: Vec<f64> = (0..size).map(|k| z[k] + nudge * way[k] * units[k]).collect();
            row = shifted(
                &row,
                (self.test(&self.shooting.equations(&moved)?.stability)? - value) / nudge,
                &way,
            );
        }
        local.residual.push(value);
        local.jacobian.rows += 1;
        local.jacobian.values.extend(row.iter().zip(&units).map(|(slope, unit)| slope / unit));
        Some(local)
    }

    fn modes(&self, stability: &Matrix) -> Option<Vec<Mode>> {
        self.shooting.modes_of(stability)
    }

    fn units(&self, z: &[f64]) -> Vec<f64> {
        self.shooting.units_at(z)
    }

    fn limits(&self) -> Vec<(f64, f64)> {
        self.shooting.limits()
    }

    fn tolerance(&self) -> f64 {
        self.shooting.tolerance().max(1e-11)
    }

    fn longest_step(&self, node: &Node) -> f64 {
        self.shooting.longest_step(node)
    }

    fn ending(&self, nodes: &[Node]) -> Option<Ending> {
        self.shooting.ending(nodes)
    }

    /// Past the place where a pair's frequency falls to nothing, the test is met by two real modes.
    fn admits(&self, node: &Node) -> bool {
        !matches!(self.kind, Kind::Hopf | Kind::Torus)
            || self.critical_mode(&node.modes).is_some_and(|mode| mode.turns())
    }
}

pub fn trace_all(space: &Space, floor: &[f64], parameters: &[Parameter], diagrams: &[Diagram<'_>]) -> Loci {
    let (mut traced, mut untraced): (Vec<(Critical<'_>, Path)>, Vec<Point>) = (Vec::new(), Vec::new());
    for (diagram, point) in
        diagrams.iter().flat_map(|diagram| diagram.points.iter().map(move |point| (diagram, point)))
    {
        let (orbit, held) = (&point.orbit, 1 - diagram.parameter.input);
        let is_on = |(critical, path): &(Critical<'_>, Path)| {
            let (shooting, along) = (&critical.shooting, diagram.parameter);
            let is_same = |z: &Vec<f64>| {
                let (other, value) = (shooting.decode(z), orbit.inputs[along.input]);
                (other.inputs[along.input] - value).abs() < 1e-5 * along.unit(value)
                    && other.is_same(orbit, space, 1e-4)
            };
            critical.kind == point.kind
                && curve::passes(critical, &path.nodes, path.nodes[0].z.len() - 2 + held, orbit.inputs[held])
                    .iter()
                    .any(is_same)
        };
        if traced.iter().any(is_on) {
            continue;
        }
        let critical =
            Critical { shooting: Shooting::new(space, floor, parameters, orbit), kind: point.kind };
        let z = critical.shooting.encode(orbit);
        let start = (point.kind != Kind::Border)
            .then(|| curve::correct(&critical, &z, &curve::axis(z.len(), z.len() - 2 + held)));
        match start
            .flatten()
            .map(|start| curve::trace_both_ways(&critical, &start, 1500))
            .filter(|path| path.nodes.len() > 2)
        {
            Some(path) => traced.push((critical, path)),
            None => untraced.push(point.clone()),
        }
    }
    let has_form =
        |kind: Kind| matches!(kind, Kind::Hopf | Kind::Flip | Kind::Torus) && !space.rule.is_seasonal();
    let mut form = traced.iter().any(|(critical, _)| has_form(critical.kind)).then(|| NormalForm::new(space));
    let locus = |(critical, path): (Critical<'_>, Path)| {
        let mut judged = |node: &Node| {
            let (orbit, mode) = (critical.shooting.decode(&node.z), critical.critical_mode(&node.modes));
            let form = form.as_mut().filter(|_| has_form(critical.kind));
            let criticality = form.zip(mode).and_then(|(form, mode)| form.criticality(&orbit, mode.value));
            (orbit, criticality)
        };
        Locus {
            kind: critical.kind,
            orbits: path.nodes.iter().map(&mut judged).collect(),
            endings: path.endings,
        }
    };
    Loci { curves: traced.into_iter().map(locus).collect(), untraced }
}
