//! `--symbolic`: the equilibria as formulas in the parameters, with the conditions for each to exist and be stable.

use serde_json::{Map, Value, json};
use verhulst_algebra::{Budget, Fraction, Range, Var};
use verhulst_model::{Builtin, Expr, Model};

use super::conditions::{self, Condition};
use super::epidemic::Epidemic;
use super::threshold;
use crate::exact::{Case, Exact, Weights};
use crate::space::Space;
use crate::spectrum;

const SOLVING: Budget = Budget(5_000_000);
/// For each equilibrium's conditions.
const JUDGING: Budget = Budget(1_500_000);
const LONGEST_CONDITION: usize = 400;

#[derive(Clone, Debug, Default)]
struct Formula {
    /// Each state and its value.
    state: Vec<(String, String)>,
    /// Equations that fix a state but have no closed solution.
    solving: Vec<String>,
    free: Vec<String>,
    exists: Vec<String>,
    /// Those that stand alone in the Jacobian.
    eigenvalues: Vec<String>,
    /// For it to exist and be stable; in a family, to attract.
    stable: Option<Vec<String>>,
}

#[derive(Clone, Debug, Default)]
pub struct Formulas {
    all: Vec<Formula>,
    pub is_complete: bool,
    assumptions: Vec<String>,
    /// Named results for an epidemic.
    epidemic: Vec<(&'static str, String)>,
    is_flow: bool,
}

/// The error says why there are none.
pub fn derive(model: &Model, space: &Space, epidemic: Option<&Epidemic>) -> Result<Formulas, String> {
    if space.rule.is_seasonal() {
        return Err("the map from season to season is known only by integration".to_owned());
    }
    let outcome = Budget::default().run("deriving formulas", || {
        let mut exact = Exact::new(model, space, false)?;
        let mut formulas = Formulas { is_flow: space.rule.is_flow(), ..Formulas::default() };
        let laws = totals(&mut exact, space, &mut formulas.assumptions);
        let solutions = SOLVING.run("solving for equilibria", || exact.solve(&laws)).ok()??;
        let mut cases: Vec<Case> =
            solutions.cases.iter().flat_map(|case| by_radicals(&exact, case)).collect();
        cases.sort_by_key(|case| {
            let absent: Vec<bool> = case.values.iter().map(Fraction::is_zero).collect();
            (absent.iter().filter(|&&is_absent| !is_absent).count(), absent)
        });
        cases.dedup_by(|a, b| a.values == b.values && a.equations == b.equations);
        let is_within = |case: &Case, wider: &Case| {
            let free = exact.free(wider);
            let put = |value| {
                exact
                    .system
                    .substitute(value, &|var| free.contains(&var).then(|| case.values[var as usize].clone()))
            };
            free.len() > exact.free(case).len()
                && wider.values.iter().zip(&case.values).all(|(value, own)| put(value).as_ref() == Some(own))
        };
        let kept = cases.iter().filter(|case| !cases.iter().any(|wider| is_within(case, wider)));
        formulas.all =
            kept.filter_map(|case| describe(&exact, space, &laws, case, solutions.is_piecewise)).collect();
        formulas.is_complete = solutions.is_complete;
        formulas.epidemic = epidemic
            .and_then(|found| threshold::formulas(&exact, space, found, &laws, &cases))
            .unwrap_or_default();
        let parameters: Vec<Fraction> = exact
            .lines
            .iter()
            .flat_map(|line| exact.system.leaves(&line.1))
            .filter(|&var| !exact.system.moves(var))
            .map(Fraction::var)
            .collect();
        formulas.assumptions.splice(0..0, exact.system.assumptions(&parameters));
        if solutions.is_piecewise {
            formulas
                .assumptions
                .push("each formula holds only within its own piece of the model's switches".to_owned());
        }
        Some(formulas)
    });
    let found = outcome.ok().flatten().ok_or("the algebra grew too large")?;
    if found.all.is_empty() && !found.is_complete {
        Err("the equations have no closed solution that is known here".to_owned())
    } else {
        Ok(found)
    }
}

/// The conserved sums, each with a symbol for its total. Parameters that are equal now are tied, if a sum that is
/// conserved now depends on that.
fn totals(exact: &mut Exact<'_>, space: &Space, assumptions: &mut Vec<String>) -> Vec<(Weights, Fraction)> {
    let wanted = space.laws.iter().filter(|law| !law.is_tally).count();
    let mut laws = if wanted == 0 { Vec::new() } else { exact.laws() };
    let parameters: Vec<Var> =
        (0..exact.system.count()).filter(|&var| exact.system.is_parameter(var)).take(40).collect();
    for (a, b) in
        parameters.iter().enumerate().flat_map(|(k, &a)| parameters[k + 1..].iter().map(move |&b| (a, b)))
    {
        if laws.len() >= wanted || exact.system.present(a) != exact.system.present(b) {
            continue;
        }
        let tie = |(var, line): &(Var, Fraction)| {
            Some((*var, exact.system.substitute(line, &|old| (old == b).then(|| Fraction::var(a)))?))
        };
        let Some(tied) = exact.lines.iter().map(tie).collect() else { continue };
        let before = std::mem::replace(&mut exact.lines, tied);
        match exact.laws() {
            more if more.len() > laws.len() => {
                laws = more;
                assumptions.push(format!("{} = {}, as now", exact.system.name(b), exact.system.name(a)));
            }
            _ => exact.lines = before,
        }
    }
    let (model, system) = (exact.system.model(), &exact.system);
    let names = ["N", "M"].map(String::from).into_iter().chain((1..).map(|k| format!("N{k}")));
    let name = |(law, name): (Weights, String)| {
        let is_positive =
            law.iter().all(|term| system.sign(&term.1).is_nonnegative() && space.region[term.0].0 >= 0.0);
        let total = system.named(
            Expr::name(&name),
            if is_positive { Range::positive() } else { Range::default() },
            false,
        );
        let sum = exact.sum(&law, |state| Fraction::var(exact.lines[state].0));
        assumptions.push(format!("{name} = {}, which is conserved", system.write(&sum)));
        (law, Fraction::var(total))
    };
    laws.into_iter().zip(names.filter(|name| !model.declares(name))).map(name).collect()
}

/// The case, with a quadratic solved.
fn by_radicals(exact: &Exact<'_>, case: &Case) -> Vec<Case> {
    let solved = || {
        let [equation] = &case.equations[..] else { return None };
        let var = exact.unknown_of(equation)?;
        let parts: Vec<Fraction> = equation.coefficients(var).into_iter().map(Fraction::from).collect();
        let [c, b, a] = &parts[..] else { return None };
        let root = exact.system.call(Builtin::Sqrt, vec![b * b - Fraction::from(4) * a * c])?;
        let with = |root: Fraction| {
            let value = (root - b).divide(&(Fraction::from(2) * a))?;
            let put = |old| exact.system.substitute(old, &|other| (other == var).then(|| value.clone()));
            let mut case = case.clone();
            (case.values, case.equations) =
                (case.values.clone().iter().map(put).collect::<Option<_>>()?, Vec::new());
            Some(case)
        };
        // Where the product of the roots is negative, only one can be a population.
        let is_population = exact.system.ranges().get(var).sign().is_nonnegative();
        match (
            is_population && exact.system.sign(&(a * c)) == verhulst_algebra::Sign::Negative,
            exact.system.sign(a),
        ) {
            (true, sign) if sign.is_nonzero() => {
                Some(vec![with(if sign.is_nonnegative() { root } else { -root })?])
            }
            _ => Some(vec![with(-&root)?, with(root)?]),
        }
    };
    solved().unwrap_or_else(|| vec![case.clone()])
}

/// The shorter of a value and its canonical form.
pub fn tidy(exact: &Exact<'_>, value: Fraction) -> Fraction {
    let system = &exact.system;
    let length = |value: &Fraction| verhulst_symbolic::length(&system.write(value));
    let canonical = (!system.is_rational(&value)).then(|| system.canonical(&value)).flatten();
    canonical.filter(|canonical| length(canonical) < length(&value)).unwrap_or(value)
}

/// `None` if it never lies in the region.
fn describe(
    exact: &Exact<'_>,
    space: &Space,
    laws: &[(Weights, Fraction)],
    case: &Case,
    is_piecewise: bool,
) -> Option<Formula> {
    let system = &exact.system;
    let values: Vec<Fraction> = case.values.iter().map(|value| tidy(exact, value.clone())).collect();
    let (free, ranges) = (exact.free(case), system.ranges());
    let mut exists = Vec::new();
    for &var in &exact.unknowns {
        let (value, range) = (&values[var as usize], ranges.get(var));
        let gaps = [
            range.low.map(|low| value - Fraction::from(low)),
            range.high.map(|high| Fraction::from(high) - value),
        ];
        exists.extend(
            gaps.iter().flatten().filter(|gap| !gap.is_zero()).map(|gap| Condition::positive(system, gap)),
        );
        for atom in value.vars() {
            if let verhulst_symbolic::Symbol::Power(base, _) = &*system.symbol(atom) {
                exists.push(Condition::positive(system, base));
            }
        }
    }
    let exists =
        Some(conditions::together(system, exists)).filter(|all| !all.iter().any(Condition::is_false))?;
    let value =
        |&var: &Var| (system.name(var), conditions::upright(system, &values[var as usize]).to_string());
    let mut formula = Formula {
        state: exact.unknowns.iter().map(value).collect(),
        solving: case
            .equations
            .iter()
            .map(|poly| format!("{} = 0", system.write(&poly.clone().into())))
            .collect(),
        free: free.iter().map(|&var| system.name(var)).collect(),
        exists: conditions::written(system, &exists),
        ..Formula::default()
    };
    // What is present is positive, which settles many signs before the long formulas go in.
    let present = exact
        .unknowns
        .iter()
        .filter(|&&var| !values[var as usize].is_zero() && ranges.get(var).sign().is_nonnegative());
    present.clone().for_each(|&var| system.assume(var, Range { includes_low: false, ..ranges.get(var) }));
    let judged = JUDGING.run("judging stability", || {
        let (eigenvalues, mut all) = stability(exact, space, laws, &values, free.len())?;
        all.splice(0..0, exists);
        let all = conditions::written(system, &conditions::together(system, all));
        Some((eigenvalues, all.iter().all(|text| text.len() < LONGEST_CONDITION).then_some(all)))
    });
    present.for_each(|&var| system.assume(var, ranges.get(var)));
    (formula.eigenvalues, formula.stable) =
        judged.ok().flatten().filter(|_| !is_piecewise).unwrap_or_default();
    Some(formula)
}

/// The eigenvalues that have formulas, and the conditions for all but `neutral` of them to decay.
fn stability(
    exact: &Exact<'_>,
    space: &Space,
    laws: &[(Weights, Fraction)],
    values: &[Fraction],
    mut neutral: usize,
) -> Option<(Vec<String>, Vec<Condition>)> {
    let (system, is_flow) = (&exact.system, space.rule.is_flow());
    let own = |var: Var| exact.unknowns.contains(&var).then(|| values[var as usize].clone());
    let without_absent = |value: &Fraction| {
        system.substitute(&exact.at_rest(value)?, &|var| own(var).filter(Fraction::is_zero))
    };
    let at_point = |value: &Fraction| Some(tidy(exact, system.substitute(value, &own)?));
    let slope = |i: usize, j: usize| {
        let (var, mut slope) = (exact.lines[j].0, system.derivative(&exact.lines[i].1, exact.lines[j].0));
        // At rest the growth per head is zero, and taking it away leaves a shorter entry.
        if i == j && space.breeds[i] && own(var).is_some_and(|value| !value.is_zero()) {
            slope = slope - exact.change(i).divide(&Fraction::var(var))?;
        }
        without_absent(&slope)
    };
    let pivot = |law: &Weights| law.last().map(|term| term.0);
    let kept: Vec<usize> = (0..space.size())
        .filter(|&k| !space.is_tally(k) && laws.iter().all(|law| pivot(&law.0) != Some(k)))
        .collect();
    let entry = |i: usize, j: usize| {
        laws.iter().try_fold(slope(i, j)?, |entry, (law, _)| match law.iter().find(|term| term.0 == j) {
            Some((_, weight)) => Some(entry - slope(i, pivot(law)?)? * weight),
            None => Some(entry),
        })
    };
    let matrix: Vec<Vec<Fraction>> =
        kept.iter().map(|&i| kept.iter().map(|&j| entry(i, j)).collect()).collect::<Option<_>>()?;
    let (mut eigenvalues, mut all) = (Vec::new(), Vec::new());
    for block in spectrum::blocks(kept.len(), |i, j| !matrix[i][j].is_zero()) {
        let block: Vec<Vec<Fraction>> =
            block.iter().map(|&i| block.iter().map(|&j| matrix[i][j].clone()).collect()).collect();
        if let [row] = &block[..] {
            let value = at_point(&row[0])?;
            eigenvalues.push(system.write(&value).to_string());
            if neutral > 0 && (if is_flow { value.is_zero() } else { value.is_one() }) {
                neutral -= 1;
                continue;
            }
        }
        for value in conditions::for_stability(&block, is_flow)? {
            all.push(Condition::positive(system, &at_point(&Condition::positive(system, &value).value())?));
        }
    }
    // A condition that is exactly on its border leaves the verdict to the terms beyond the linear.
    let is_decided =
        all.iter().all(|condition| condition.sign != 0) || all.iter().any(|c| c.sign < 0 && c.is_false());
    all.retain(|condition| condition.sign != 0);
    (is_decided && neutral == 0).then_some((eigenvalues, all))
}

impl Formulas {
    pub fn json(&self) -> Value {
        let one = |formula: &Formula| {
            let state: Map<_, _> =
                formula.state.iter().map(|(name, value)| (name.clone(), json!(value))).collect();
            json!({
                "state": state, "solving": formula.solving, "free": formula.free, "exists_if": formula.exists,
                "eigenvalues": formula.eigenvalues, "stable_if": formula.stable,
            })
        };
        let mut all = json!({
            "equilibria": self.all.iter().map(one).collect::<Value>(),
            "complete": self.is_complete,
            "assumptions": self.assumptions,
        });
        self.epidemic.iter().for_each(|(key, text)| all[*key] = json!(text));
        all
    }

    pub fn text(&self) -> String {
        let when = |all: &[String]| match all {
            [] => "always".to_owned(),
            [only] if only == "never" => only.clone(),
            _ => format!("if {}", all.join(" and ")),
        };
        let mut lines = Vec::new();
        for formula in &self.all {
            let value = |(name, value): &(String, String)| match (formula.free.contains(name), name == value)
            {
                (true, _) => Some(format!("any {name}")),
                (_, is_implicit) => (!is_implicit).then(|| format!("{name} = {value}")),
            };
            let parts = formula.state.iter().filter_map(value).chain(formula.solving.iter().cloned());
            lines.push(parts.collect::<Vec<_>>().join(", "));
            lines.push(format!("    exists {}", when(&formula.exists)));
            if !formula.eigenvalues.is_empty() {
                let word = if self.is_flow { "eigenvalues" } else { "multipliers" };
                lines.push(format!("    {word}: {}", formula.eigenvalues.join(", ")));
            }
            lines.push(match &formula.stable {
                Some(all) if all == &["never"] => "    never stable".to_owned(),
                Some(all) => format!(
                    "    {} {}",
                    if formula.free.is_empty() { "exists and is stable" } else { "exists and attracts" },
                    when(all)
                ),
                None => "    stability: no short condition decides it".to_owned(),
            });
        }
        lines.extend(
            (!self.is_complete)
                .then(|| "Any other equilibria have no formula that could be found.".to_owned()),
        );
        lines.extend(self.epidemic.iter().map(|(key, text)| match *key {
            "final_size" => format!("the final size follows from {text}"),
            _ => format!("{key} = {text}"),
        }));
        lines.extend(
            (!self.assumptions.is_empty()).then(|| format!("Assuming: {}", self.assumptions.join("; "))),
        );
        lines.join("\n")
    }
}
