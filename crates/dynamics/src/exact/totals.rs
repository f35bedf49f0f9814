//! The conserved sums in exact algebra, with a symbol for the total of each.

use verhulst_algebra::{Echelon, Fraction, Range, Var, decimal};
use verhulst_model::{Expr, ExprKind, Name};

use super::{ExactLaw, ExactSystem, Total, present_value, substitute};
use crate::laws;
use crate::state_space::StateSpace;

/// A parameter this near to a total is that total, but for the rounding of a sum.
const SAME_TOTAL: f64 = 1e-12;

#[derive(Default)]
pub struct Totals {
    /// In echelon form: the last state of each law is in no other.
    pub reduced: Vec<Total>,
    /// As a person would write them, each with its symbol and its present value.
    pub named: Vec<(ExactLaw, Var, f64)>,
    pub assumptions: Vec<String>,
}

/// The exact laws. Parameters that are equal now are tied, if a sum that is conserved now depends on that.
fn tied_laws(
    exact: &mut ExactSystem<'_>,
    space: &StateSpace,
    assumptions: &mut Vec<String>,
) -> Vec<ExactLaw> {
    let wanted = space.laws.iter().filter(|law| !law.is_counter).count();
    let mut laws = if wanted == 0 { Vec::new() } else { exact.laws() };
    let parameters: Vec<Var> =
        (0..exact.system.count()).filter(|&var| exact.system.is_parameter(var)).take(40).collect();
    let pairs =
        parameters.iter().enumerate().flat_map(|(k, &a)| parameters[k + 1..].iter().map(move |&b| (a, b)));
    for (a, b) in pairs {
        if laws.len() >= wanted || exact.system.present(a) != exact.system.present(b) {
            continue;
        }
        let tie =
            |(var, line): &(Var, _)| Some((*var, substitute(&exact.system, line, b, &Fraction::var(a))?));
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
    laws
}

/// The parameter that is the size of this population, as N is in `init S = N - 1, I = 1` or in βSI/N.
pub fn size_parameter(exact: &ExactSystem<'_>, states: &[usize], total: f64, taken: &[Var]) -> Option<Var> {
    let system = &exact.system;
    let model = system.model();
    let is_equal = |&var: &Var| {
        system.is_parameter(var)
            && !taken.contains(&var)
            && (system.present(var) / total - 1.0).abs() < SAME_TOTAL
    };
    let equal: Vec<Var> = (0..system.count()).filter(is_equal).collect();
    let is_in_first_value = |var: &&Var| {
        let own = system.name(**var);
        let mut is_read = false;
        let is_own = |name: &Name| {
            states.iter().filter_map(|&k| model.states().get(k)).any(|&state| model.parts_of(state).0 == name)
        };
        for line in model.syntax().inits.iter().filter(|line| is_own(&line.name)) {
            line.value.walk(&mut |part| {
                is_read |= matches!(&part.kind, ExprKind::Var { name, .. } if own.split('[').next() == Some(&**name))
            });
        }
        is_read
    };
    // Too many parameters equal 1 for that to mean anything.
    let divides = |var: &&Var| {
        total != 1.0
            && states.iter().any(|&k| exact.lines[k].1.denominator().common_monomial().degree_in(**var) > 0)
    };
    equal.iter().find(is_in_first_value).or_else(|| equal.iter().find(divides)).copied()
}

impl Totals {
    pub fn find(exact: &mut ExactSystem<'_>, space: &StateSpace) -> Option<Self> {
        let mut found = Self::default();
        let laws = tied_laws(exact, space, &mut found.assumptions);
        let system = &exact.system;
        let span: Echelon<Fraction> = laws.iter().cloned().collect();
        let exactly = |law: laws::Law| {
            let terms = law.weights.into_iter().enumerate().filter(|term| term.1 != 0.0);
            terms.map(|(k, weight)| Some((k, Fraction::from(decimal(weight)?)))).collect::<Option<ExactLaw>>()
        };
        let plain = laws::readable(&space.laws).into_iter().filter_map(exactly);
        let mut chosen = Echelon::new();
        let basis = plain.filter(|law| span.reduce(law.clone()).is_empty()).chain(laws.clone());
        let names = ["N", "M"].map(String::from).into_iter().chain((1..).map(|k| format!("N{k}")));
        let mut names = names.filter(|name| !system.model().declares(name));
        for law in basis.filter(|law| chosen.insert(law.clone())) {
            let states: Vec<usize> = law.iter().map(|term| term.0).collect();
            let value = law.iter().map(|(k, weight)| present_value(system, weight) * space.first()[*k]).sum();
            let sum = system.write(&exact.sum(&law, |state| Fraction::var(exact.lines[state].0)));
            let taken: Vec<Var> = found.named.iter().map(|named| named.1).collect();
            let is_plain = law.iter().all(|term| term.1.is_one());
            let symbol = match size_parameter(exact, &states, value, &taken).filter(|_| is_plain) {
                Some(var) => {
                    found
                        .assumptions
                        .push(format!("{sum}, which is conserved, equals {}, as now", system.name(var)));
                    var
                }
                None => {
                    let name = if states.len() == 1 { format!("{sum}(0)") } else { names.next()? };
                    let is_positive = law
                        .iter()
                        .all(|term| system.sign(&term.1).is_nonnegative() && space.region[term.0].0 >= 0.0);
                    let range = if is_positive { Range::positive() } else { Range::default() };
                    found.assumptions.push(format!("{name} = {sum}, which is conserved"));
                    system.named(Expr::name(&name), range, false)
                }
            };
            found.named.push((law, symbol, value));
        }
        // A named sum holds each reduced law as many times as it holds that law's last state.
        let equation = |(named, symbol, _): &(ExactLaw, Var, f64)| {
            let place =
                |state: usize| laws.iter().position(|law| law.last().is_some_and(|last| last.0 == state));
            let left = named.iter().filter_map(|(state, weight)| Some((place(*state)?, weight.clone())));
            left.chain([(laws.len(), Fraction::var(*symbol))]).collect::<Vec<_>>()
        };
        let totals = found.named.iter().map(equation).collect::<Echelon<Fraction>>().solve(laws.len())?;
        found.reduced = laws.into_iter().zip(totals).collect();
        Some(found)
    }
}
