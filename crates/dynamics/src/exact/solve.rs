//! Solves a system of equations exactly, by splitting it into cases.
//!
//! Each step replaces a case by cases that together have the same solutions: a product splits into its factors, an
//! equation that is linear in an unknown removes it, `exp`, `log` and powers are inverted, and pseudo-division lowers
//! degrees. So if every case is carried to its end, no solution has been missed.

use verhulst_algebra::{Budget, Fraction, Poly, Sign, Var, spend};
use verhulst_model::{Builtin, Relation};
use verhulst_symbolic::{Symbol, SymbolicSystem};

use super::pieces::{self, Condition, Piece, decided};

/// A constant above this share of its terms is more than their rounding.
const CLEARLY_NONZERO: f64 = 1e-12;
/// One step may take this part of a budget, so that a hard case leaves enough for the others.
const STEP_PARTS: u64 = 6;

#[derive(Clone, Debug)]
pub struct Subsystem {
    /// Of each state, in the unknowns that are left.
    pub values: Vec<Fraction>,
    /// In a finished case, each is in one unknown of its own.
    pub equations: Vec<Poly>,
    /// What this case assumes not to vanish.
    pub nonzero: Vec<Poly>,
    /// For the pieces of switches and the inverses that it took to be the right ones.
    pub conditions: Vec<Condition>,
}

#[derive(Default)]
pub struct Solutions {
    pub cases: Vec<Subsystem>,
    /// False if some case could not be carried to its end.
    pub is_complete: bool,
    /// Whether a `max`, `min`, `abs` or `if` was split, so that a case may lie outside the piece that it assumes.
    pub is_piecewise: bool,
}

struct CaseSplitter<'a, 'm> {
    system: &'a SymbolicSystem<'m>,
    unknowns: &'a [Var],
    found: Solutions,
}

/// With one variable replaced.
pub fn substitute(
    system: &SymbolicSystem<'_>,
    old: &Fraction,
    var: Var,
    value: &Fraction,
) -> Option<Fraction> {
    system.substitute(old, &|other| (other == var).then(|| value.clone()))
}

pub fn present_value(system: &SymbolicSystem<'_>, value: &Fraction) -> f64 {
    system.eval_f64(value, &|var| system.present(var))
}

/// The zeros of the equations, within the ranges of the `unknowns`.
pub fn solve(system: &SymbolicSystem<'_>, unknowns: &[Var], equations: &[Fraction]) -> Solutions {
    let mut splitter = CaseSplitter::new(system, unknowns);
    let mut pending = vec![splitter.whole(equations)];
    while let Some(case) = pending.pop() {
        spend(300);
        pending.extend(splitter.advance(case).into_iter().rev());
    }
    splitter.found
}

/// As many of them as the budget allows. The cases that assume least to be present, which are the cheap ones, go first.
pub fn solve_within(
    system: &SymbolicSystem<'_>,
    unknowns: &[Var],
    equations: &[Fraction],
    budget: Budget,
) -> Solutions {
    let mut splitter = CaseSplitter::new(system, unknowns);
    let outcome = budget.run("solving for equilibria", || {
        let mut pending = vec![splitter.whole(equations)];
        while let Some(next) = (0..pending.len()).rev().min_by_key(|&k| pending[k].nonzero.len()) {
            spend(300 + pending.len());
            let case = pending.remove(next);
            match Budget(budget.0 / STEP_PARTS).run("solving one case", || splitter.advance(case)) {
                Ok(cases) => pending.extend(cases.into_iter().rev()),
                Err(_) => splitter.found.is_complete = false,
            }
        }
    });
    splitter.found.is_complete &= outcome.is_ok();
    splitter.found
}

impl<'a, 'm> CaseSplitter<'a, 'm> {
    fn new(system: &'a SymbolicSystem<'m>, unknowns: &'a [Var]) -> Self {
        Self { system, unknowns, found: Solutions { is_complete: true, ..Solutions::default() } }
    }

    /// The case that assumes nothing.
    fn whole(&self, equations: &[Fraction]) -> Subsystem {
        let system = self.system;
        let poles = equations.iter().flat_map(|equation| equation.denominator().factor().factors);
        Subsystem {
            values: (0..system.model().states().len())
                .map(|state| Fraction::var(system.state(state)))
                .collect(),
            equations: equations.iter().map(|equation| equation.numerator().clone()).collect(),
            nonzero: poles.map(|factor| factor.0).filter(|factor| self.can_vanish(factor)).collect(),
            conditions: Vec::new(),
        }
    }

    /// The unknowns in it, and the functions of them.
    fn moving(&self, poly: &Poly) -> Vec<Var> {
        poly.vars().into_iter().filter(|&var| self.system.moves(var)).collect()
    }

    fn moves(&self, poly: &Poly) -> bool {
        !self.moving(poly).is_empty()
    }

    /// What is free of unknowns is taken not to vanish: parameters are in general position.
    fn can_vanish(&self, poly: &Poly) -> bool {
        self.moves(poly) && !self.system.sign(&poly.clone().into()).is_nonzero()
    }

    /// The factors of an equation that may be zero. `None` if it holds already.
    fn choices(&mut self, case: &Subsystem, equation: &Poly) -> Option<Vec<Poly>> {
        if equation.is_zero() {
            return None;
        }
        let mut choices = Vec::new();
        for (factor, _) in equation.factor().factors {
            let value = Fraction::from(factor.clone());
            if !self.moves(&factor) && !self.system.is_rational(&value) {
                if self.system.vanishes(&value) {
                    return None;
                }
                // An identity that the algebra does not know may yet make it zero.
                let size = |poly: Poly| present_value(self.system, &poly.into()).abs();
                let terms = factor.terms().iter().map(|term| size([term.clone()].into_iter().collect()));
                self.found.is_complete &= size(factor.clone()) > CLEARLY_NONZERO * terms.sum::<f64>();
            } else if self.can_vanish(&factor) {
                let is_small = factor.vars().len() == 1;
                let without = |poly: Poly, other: &Poly| {
                    let may_share = poly == *other || is_small && other.vars() == poly.vars();
                    if may_share { poly.divide(&poly.gcd(other)).unwrap_or(poly) } else { poly }
                };
                let rest = case.nonzero.iter().fold(factor, without);
                choices.extend((!rest.is_constant()).then_some(rest));
            }
        }
        Some(choices)
    }

    /// The cases that take this one's place.
    fn advance(&mut self, mut case: Subsystem) -> Vec<Subsystem> {
        let mut all: Vec<_> =
            case.equations.iter().filter_map(|equation| self.choices(&case, equation)).collect();
        all.sort();
        all.dedup();
        if all.iter().any(Vec::is_empty) {
            return Vec::new();
        }
        case.equations = all.iter().map(|factors| factors.iter().cloned().product()).collect();
        if let Some(var) = case.equations.iter().find_map(|poly| Fraction::from(poly.clone()).as_var())
            && self.unknowns.contains(&var)
        {
            return self.assign(&case, var, &Fraction::zero()).into_iter().collect();
        }
        if let Some(split) = all.iter().position(|factors| factors.len() > 1) {
            let choose = |k: usize| {
                let mut case = case.clone();
                case.equations[split] = all[split][k].clone();
                case.nonzero.extend_from_slice(&all[split][..k]);
                case
            };
            return (0..all[split].len()).map(choose).collect();
        }
        let next = self.pieces(&case).or_else(|| self.invert(&case)).or_else(|| self.eliminate(&case));
        next.or_else(|| self.lower_degree(&case)).unwrap_or_else(|| {
            let is_plain = |poly| matches!(self.moving(poly)[..], [var] if self.unknowns.contains(&var));
            match case.equations.iter().all(is_plain) {
                true => self.found.cases.push(case),
                false => self.found.is_complete = false,
            }
            Vec::new()
        })
    }

    /// `None` if that is impossible.
    fn assign(&self, case: &Subsystem, var: Var, value: &Fraction) -> Option<Subsystem> {
        let put = |old: &Fraction| substitute(self.system, old, var, value);
        let put_in = |poly: &Poly| Some(put(&poly.clone().into())?.numerator().clone());
        let values: Vec<Fraction> = case.values.iter().map(put).collect::<Option<_>>()?;
        let ranges = self.system.ranges();
        let is_outside = |(state, value): (usize, &Fraction)| {
            ranges.get(self.system.state(state)).sign().is_nonnegative()
                && self.system.sign(value) == Sign::Negative
        };
        let mut nonzero = Vec::new();
        for old in &case.nonzero {
            let new = put_in(old).filter(|new| !new.is_zero())?;
            nonzero.extend(self.moves(&new).then(|| new.primitive().1));
        }
        let mut conditions = Vec::new();
        for (old, relation) in &case.conditions {
            let new = put(old)?;
            match new.as_constant().and_then(|_| decided(self.system, &new, *relation)) {
                Some(false) => return None,
                Some(true) => {}
                None => conditions.push((new, *relation)),
            }
        }
        let equations = case.equations.iter().map(put_in).collect::<Option<_>>()?;
        (!values.iter().enumerate().any(is_outside)).then_some(Subsystem {
            values,
            equations,
            nonzero,
            conditions,
        })
    }

    /// One case for each piece of some piecewise function.
    fn pieces(&mut self, case: &Subsystem) -> Option<Vec<Subsystem>> {
        let (atom, pieces) = pieces::split(self.system, &case.equations)?;
        self.found.is_piecewise = true;
        let choose = |(piece, conditions): Piece| {
            let conditions = [case.conditions.clone(), conditions].concat();
            self.assign(&Subsystem { conditions, ..case.clone() }, atom, &piece)
        };
        Some(pieces.into_iter().filter_map(choose).collect())
    }

    /// Turns `exp(u) = c` into `u = log(c)`, and likewise for logarithms and powers.
    fn invert(&self, case: &Subsystem) -> Option<Vec<Subsystem>> {
        case.equations.iter().enumerate().find_map(|(number, equation)| {
            let system = self.system;
            let [atom] = self.moving(equation)[..] else { return None };
            let [rest, lead] = &equation.coefficients(atom)[..] else { return None };
            let level = Fraction::new(-rest, lead.clone())?;
            let sign = system.sign(&level);
            let symbol = system.symbol(atom);
            let mut case = case.clone();
            match &*symbol {
                Symbol::Call(Builtin::Exp, _) => case.conditions.push((level.clone(), Relation::Greater)),
                Symbol::Power(..) => case.conditions.push((level.clone(), Relation::GreaterEqual)),
                _ => {}
            }
            let (argument, inverse) = match &*symbol {
                Symbol::Call(Builtin::Exp, _) if sign.is_nonpositive() => return Some(Vec::new()),
                Symbol::Call(Builtin::Exp, inner) => (&inner[0], system.call(Builtin::Log, vec![level])?),
                Symbol::Call(Builtin::Log, inner) => (&inner[0], system.call(Builtin::Exp, vec![level])?),
                Symbol::Power(base, power)
                    if !self.moves(power.numerator()) && !self.moves(power.denominator()) =>
                {
                    let is_signed = !system.sign(base).is_nonnegative() && power.as_constant().is_none();
                    (base, system.power(&level, &power.inverse()?).filter(|_| !is_signed)?)
                }
                _ => return None,
            };
            case.equations[number] = (argument - inverse).numerator().clone();
            Some(vec![case])
        })
    }

    /// The case in which `lead`, the top coefficient of an equation in `var`, is zero.
    fn without_lead(&self, case: &Subsystem, number: usize, var: Var, lead: &Poly) -> Option<Subsystem> {
        let mut case = self.can_vanish(lead).then(|| case.clone())?;
        let equation = &mut case.equations[number];
        *equation = &*equation - lead * Poly::var(var).pow(equation.degree_in(var));
        case.equations.push(lead.clone());
        Some(case)
    }

    fn assuming(&self, case: &Subsystem, nonzero: &Poly) -> Subsystem {
        let mut case = case.clone();
        case.nonzero.extend(nonzero.factor().factors.into_iter().map(|f| f.0).filter(|f| self.can_vanish(f)));
        case
    }

    /// Solves the simplest equation that is linear in some unknown.
    fn eliminate(&self, case: &Subsystem) -> Option<Vec<Subsystem>> {
        let options = case.equations.iter().enumerate().flat_map(|(number, equation)| {
            let degrees = equation.degrees();
            let is_inside =
                |var: Var| degrees.keys().any(|&atom| atom != var && self.system.depends_on(atom, var));
            let linear =
                self.unknowns.iter().filter(|&&var| degrees.get(&var) == Some(&1) && !is_inside(var));
            linear.map(|&var| (number, var, equation.coefficients(var))).collect::<Vec<_>>()
        });
        let cost = |(number, var, parts): &(usize, Var, Vec<Poly>)| {
            let equation = &case.equations[*number];
            let moving = self.moving(equation).len();
            (moving > 1, self.can_vanish(&parts[1]), self.moves(&parts[1]), equation.terms().len(), !var)
        };
        let (number, var, parts) = options.min_by_key(cost)?;
        let value = Fraction::new(-&parts[0], parts[1].clone())?;
        let solved = self.assign(&self.assuming(case, &parts[1]), var, &value);
        Some(solved.into_iter().chain(self.without_lead(case, number, var, &parts[1])).collect())
    }

    /// Divides one equation by another that has the same last unknown.
    fn lower_degree(&self, case: &Subsystem) -> Option<Vec<Subsystem>> {
        let last = |poly: &Poly| {
            let vars = self.moving(poly);
            vars.iter().copied().max().filter(|_| vars.iter().all(|var| self.unknowns.contains(var)))
        };
        let (var, mut sharing) = self.unknowns.iter().rev().find_map(|&var| {
            let sharing: Vec<usize> =
                (0..case.equations.len()).filter(|&k| last(&case.equations[k]) == Some(var)).collect();
            (sharing.len() > 1).then_some((var, sharing))
        })?;
        sharing.sort_by_key(|&k| case.equations[k].degree_in(var));
        let divisor = &case.equations[sharing[0]];
        let lead = divisor.coefficients(var).pop()?;
        let mut lowered = self.assuming(case, &lead);
        lowered.equations[sharing[1]] = case.equations[sharing[1]].pseudo_remainder(divisor, var);
        Some([lowered].into_iter().chain(self.without_lead(case, sharing[0], var, &lead)).collect())
    }
}
