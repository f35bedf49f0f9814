//! One reproduction number in exact algebra.
//!
//! The next-generation matrix K is taken on the states that new cases enter. A block of rank one has its trace for
//! spectral radius, which is a sum over the routes of infection. One of rank two has the larger root of a quadratic.

use std::collections::BTreeMap;

use verhulst_algebra::{Budget, Echelon, Fraction, Rational, Var};
use verhulst_model::{Builtin, Expr};
use verhulst_numerics::{Random, max_norm};
use verhulst_symbolic::{joined, times};

use super::ReproductionNumber;
use super::equations::Equations;
use super::groups::Group;
use super::products::Writer;
use crate::equilibria::conditions::{characteristic, upright};
use crate::exact::totals::{Totals, size_parameter};
use crate::exact::{ExactSystem, Subsystem, as_fractions, substitute};
use crate::spectrum::blocks;
use crate::state_space::StateSpace;

/// A formula must give the numerical result this nearly: far above the error of either, and too near for chance.
const AGREEMENT: f64 = 1e-8;
/// For the equations of the residents.
const SOLVING: Budget = Budget(400_000);
/// In characters.
const LONGEST: usize = 1000;

pub struct Derivation<'a, 'm> {
    pub exact: &'a ExactSystem<'m>,
    pub space: &'a StateSpace,
    pub totals: &'a Totals,
    pub number: &'a ReproductionNumber,
}

impl Derivation<'_, '_> {
    fn now(&self, value: &Fraction) -> f64 {
        let system = &self.exact.system;
        system.eval_f64(value, &|var| match self.totals.named.iter().find(|named| named.1 == var) {
            Some(named) => named.2,
            None if self.exact.unknowns.contains(&var) => self.number.state[var as usize],
            None => system.present(var),
        })
    }

    fn is_near(&self, value: f64, expected: f64) -> bool {
        (value - expected).abs() <= AGREEMENT * expected.abs()
    }

    /// With each state that is present standing for itself.
    pub fn unsolved(&self) -> Vec<Fraction> {
        let value =
            |(k, &x): (usize, &f64)| if x == 0.0 { Fraction::zero() } else { Fraction::var(k as Var) };
        self.number.state.iter().enumerate().map(value).collect()
    }

    /// The formulas of the state at which the number is taken.
    pub fn residents(&self, group: &Group) -> Option<Vec<Fraction>> {
        let Self { exact, number, .. } = self;
        let system = &exact.system;
        let is_there = |case: &Subsystem| {
            let agrees =
                |&var: &Var| self.is_near(self.now(&case.values[var as usize]), number.state[var as usize]);
            case.equations.is_empty() && exact.unknowns.iter().all(agrees)
        };
        let solved = |is_absent: &dyn Fn(usize) -> bool| {
            let absent: Vec<Var> =
                exact.unknowns.iter().copied().filter(|&var| is_absent(var as usize)).collect();
            exact.solve_within(&[], &absent, SOLVING)?.cases.into_iter().find(is_there)
        };
        let case = solved(&|k| number.state[k] == 0.0).or_else(|| solved(&|k| group.states.contains(&k)))?;
        let mut free = exact.free(&case);
        let mut values = case.values;
        let fix = |values: &[Fraction], var: Var, value: &Fraction| -> Option<Vec<Fraction>> {
            values.iter().map(|old| substitute(system, old, var, value)).collect()
        };
        for (law, symbol, total) in &self.totals.named {
            let sum = exact.sum(law, |k| values[self.space.owners[k]].clone());
            let equation = (&sum - Fraction::var(*symbol)).numerator().clone();
            let is_linear = |&var: &Var| equation.degree_in(var) == 1 && number.state[var as usize] != 0.0;
            if let Some(place) =
                free.iter().position(is_linear).filter(|_| self.is_near(self.now(&sum), *total))
            {
                let var = free.remove(place);
                let parts = equation.coefficients(var);
                values = fix(&values, var, &Fraction::new(-&parts[0], parts[1].clone())?)?;
            }
        }
        let mut taken: Vec<Var> = self.totals.named.iter().map(|named| named.1).collect();
        for var in free {
            let size = number.state[var as usize];
            let parameter = size_parameter(exact, &[var as usize], size, &taken);
            taken.extend(parameter);
            if let Some(value) = parameter.map(Fraction::var).or((size == 0.0).then(Fraction::zero)) {
                values = fix(&values, var, &value)?;
            }
        }
        Some(values)
    }

    pub fn written(&self, values: &[Fraction]) -> Vec<(String, String)> {
        let system = &self.exact.system;
        let pair = |&var: &Var| match &values[var as usize] {
            own if own.as_var() == Some(var) => (system.name(var), verhulst_words::short(self.now(own))),
            value => (system.name(var), upright(system, value).to_string()),
        };
        self.exact.unknowns.iter().map(pair).collect()
    }

    /// F and V. `vars` are the inputs of the equations.
    fn split(
        &self,
        equations: &mut Equations<'_>,
        vars: &[Var],
        group: &Group,
        values: &[Fraction],
    ) -> Option<[Vec<Vec<Fraction>>; 2]> {
        let system = &mut equations.system;
        let ids = system.state_ids();
        let size = group.states.len();
        let roots: Vec<_> = group.gains[0]
            .iter()
            .copied()
            .chain(group.states.iter().map(|&k| system.states[k].equation))
            .collect();
        let slopes: Vec<_> =
            group.states.iter().flat_map(|&k| system.graph.derivatives(&roots, ids[k])).collect();
        let value = |k: usize| values[self.space.owners[k]].clone();
        // Zeros go in first, since the graph then folds away what the algebra may not know.
        let zero = system.graph.constant(0.0);
        let slopes = system
            .graph
            .substitute(&slopes, (0..ids.len()).filter(|&k| value(k).is_zero()).map(|k| (ids[k], zero)));
        let inputs =
            system.inputs.iter().zip(vars).map(|(input, &var)| (input.variable.id, Fraction::var(var)));
        let known: BTreeMap<_, _> = (0..ids.len()).map(|k| (ids[k], value(k))).chain(inputs).collect();
        let slopes = as_fractions(&self.exact.system, system, known, &slopes)?;
        let gain = |i: usize, j: usize| slopes[2 * size * j + i].clone();
        let loss = |i: usize, j: usize| {
            Fraction::from(i64::from(i == j && !self.space.is_flow())) + gain(i, j)
                - &slopes[2 * size * j + size + i]
        };
        let table = |entry: &dyn Fn(usize, usize) -> Fraction| {
            (0..size).map(|i| (0..size).map(|j| entry(i, j)).collect()).collect()
        };
        Some([table(&gain), table(&loss)])
    }

    pub fn formula(
        &self,
        equations: &mut Equations<'_>,
        vars: &[Var],
        group: &Group,
        values: &[Fraction],
    ) -> Option<String> {
        let [gains, losses] = self.split(equations, vars, group, values)?;
        let size = gains.len();
        let entered: Vec<usize> =
            (0..size).filter(|&i| gains[i].iter().any(|gain| !gain.is_zero())).collect();
        // The time that one who enters a state spends in each.
        let stays = |&entry: &usize| {
            let row = |i: usize| losses[i].iter().cloned().chain([i64::from(i == entry).into()]).enumerate();
            (0..size).map(row).collect::<Echelon<Fraction>>().solve(size)
        };
        let stays: Vec<Vec<Fraction>> = entered.iter().map(stays).collect::<Option<_>>()?;
        let routes = |to: usize, stays: &Vec<Fraction>| -> Vec<Fraction> {
            let route = |(gain, stay): (&Fraction, &Fraction)| self.exact.tidy(gain * stay);
            gains[to].iter().zip(stays).map(route).filter(|route| !route.is_zero()).collect()
        };
        let next: Vec<Vec<_>> =
            entered.iter().map(|&to| stays.iter().map(|stays| routes(to, stays)).collect()).collect();
        let mut radii = Vec::new();
        for block in blocks(next.len(), |i, j| !next[i][j].is_empty()) {
            let block: Vec<Vec<_>> =
                block.iter().map(|&i| block.iter().map(|&j| next[i][j].clone()).collect()).collect();
            if block.iter().flatten().any(|routes| !routes.is_empty()) {
                radii.push(self.radius(&block)?);
            }
        }
        let (mut texts, sizes): (Vec<Expr>, Vec<f64>) = radii.into_iter().unzip();
        let agrees =
            sizes.iter().all(|size| *size >= 0.0) && self.is_near(max_norm(sizes), self.number.value);
        let whole = if texts.len() > 1 { Expr::call(Builtin::Max, texts) } else { texts.pop()? };
        Some(whole.to_string()).filter(|text| agrees && text.len() <= LONGEST)
    }

    /// The spectral radius of a block whose entries are lists of routes, and its present value.
    fn radius(&self, block: &[Vec<Vec<Fraction>>]) -> Option<(Expr, f64)> {
        let writer = Writer { system: &self.exact.system, now: &|value| self.now(value) };
        let size = block.len();
        let entry = |i: usize, j: usize| block[i][j].iter().cloned().sum::<Fraction>();
        let now = |routes: &[Fraction]| routes.iter().map(|route| self.now(route)).sum::<f64>();
        // The rank is that at a random point, in exact arithmetic (Schwartz 1980).
        let point =
            |var: Var| Rational::from(Random::new(u64::from(var) + 1).between(2, i64::from(i32::MAX)));
        let sample = |i: usize| {
            (0..size).map(|j| Some(Fraction::from(entry(i, j).eval(point)?))).collect::<Option<Vec<_>>>()
        };
        let coefficients = characteristic(&(0..size).map(sample).collect::<Option<Vec<_>>>()?);
        let diagonal: Vec<Fraction> = (0..size).flat_map(|i| block[i][i].clone()).collect();
        let pairs = || (0..size).flat_map(|i| (0..i).map(move |j| (j, i)));
        let sqrt = |inner: Expr| Expr::call(Builtin::Sqrt, vec![inner]);
        let square = |inner: Expr| inner.pow(Expr::whole(2));
        let trace = now(&diagonal);
        match coefficients.iter().rposition(|coefficient| !coefficient.is_zero())? {
            1 => Some((writer.sum(&diagonal), trace)),
            2 if diagonal.is_empty() => {
                let trips: Vec<Fraction> = pairs().map(|(i, j)| entry(i, j) * entry(j, i)).collect();
                Some((sqrt(writer.sum(&trips)), now(&trips).sqrt()))
            }
            2 => {
                // The discriminant is (a − d)² + 4bc for two states, and tr² less four times the minors in general.
                let (first, rest, first_now) = if size == 2 {
                    let own = |i: usize| (!block[i][i].is_empty()).then(|| writer.sum(&block[i][i]));
                    let gap = match (own(0), own(1)) {
                        (Some(a), Some(d)) => joined(vec![a, -d]),
                        (a, d) => a.or(d)?,
                    };
                    (gap, vec![entry(0, 1) * entry(1, 0)], now(&block[0][0]) - now(&block[1][1]))
                } else {
                    let minors = pairs().map(|(i, j)| entry(i, j) * entry(j, i) - entry(i, i) * entry(j, j));
                    (writer.sum(&diagonal), minors.collect(), trace)
                };
                let root = sqrt(joined(vec![square(first), times(Expr::whole(4), writer.sum(&rest))]));
                let value = 0.5 * (trace + (first_now * first_now + 4.0 * now(&rest)).sqrt());
                Some((joined(vec![writer.sum(&diagonal), root]) / Expr::whole(2), value))
            }
            _ => None,
        }
    }
}
