//! What a model conserves.

mod automaton;
mod conditions;
mod piecewise;
mod relations;
mod search;
mod space;
mod verify;

use verhulst_algebra::{Budget, Fraction, Monomial, Poly, Var};
use verhulst_model::{Definition, Expander, Expr, ExprKind, Factor, Kind, Model, Numeric, Span};
use verhulst_symbolic::{Setup, Symbol, Symbols, System, joined, length, times};

use self::conditions::Cases;
use self::search::{Dynamics, Solved};
use self::space::Space;
pub use self::verify::{Counterexample, Verdict};
use crate::edit::fresh;
use crate::{Result, bad_input, budgeted, wrong_kind};

const PRESENT: &str = "the present values";
/// The most terms in a space that the user asks for.
const MOST_TERMS: f64 = 1500.0;

#[derive(Clone, Debug, Default, clap::Args)]
#[non_exhaustive]
pub struct InvariantsOptions {
    /// The greatest degree of the terms tried, negative powers counted by size [default: 4, less for many states]
    #[arg(long, value_name = "D")]
    pub degree: Option<u32>,
    /// Prove that this quantity is conserved, or find a state where it is not
    #[arg(long, value_name = "EXPR", allow_hyphen_values = true, conflicts_with = "degree")]
    pub verify: Option<String>,
}

/// A quantity that is proved to be conserved.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Invariant {
    pub expression: Expr,
    /// What it needs of the parameters. With none, it is conserved for all values in their ranges.
    pub conditions: Vec<String>,
    /// Whether it belongs to the basis at the present values: its conditions are met, and it is not a
    /// function of the ones before it.
    pub holds: bool,
}

/// The invariants that were found, or the verdict on one that was proposed.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Invariants {
    pub invariants: Vec<Invariant>,
    /// The space of functions that was searched.
    pub searched: String,
    /// How far conditions on the parameters were sought.
    pub conditions_searched: String,
    pub assumptions: Vec<String>,
    pub notes: Vec<String>,
    pub verdict: Option<Verdict>,
}

/// Finds a basis of conserved quantities, or with `verify` decides on one.
pub fn invariants(model: &Model, options: &InvariantsOptions) -> Result<Invariants> {
    if !matches!(model.kind(), Kind::Flow | Kind::Hybrid | Kind::Map | Kind::Automaton) {
        return Err(wrong_kind(
            model,
            "invariants",
            "a flow, a map or an automaton",
            "it cannot search models with space or choices",
        ));
    }
    let mut found = match &options.verify {
        Some(text) => {
            let quantity = model.expression(text)?;
            let (verdict, assumptions) =
                budgeted("verifying the quantity", || verify::verify(model, &quantity))?;
            Invariants { verdict: Some(verdict), assumptions, ..Default::default() }
        }
        None => search(model, options.degree, true)?,
    };
    found.notes.extend(
        (model.kind() == Kind::Hybrid)
            .then(|| "This holds between events; their jumps are not considered.".into()),
    );
    Ok(found)
}

/// The model with one more output for each invariant: its change since the start, named `drift`, `drift_2`, ….
/// Invariants that are not finite at the start, as `log(x)` is at 0, are left out.
pub fn with_drifts(model: &Model) -> Result<Model> {
    if !matches!(model.kind(), Kind::Flow | Kind::Hybrid | Kind::Map | Kind::Automaton) {
        return Ok(model.clone());
    }
    let system = System::new(model)?;
    let mut syntax = model.syntax().clone();
    for invariant in search(model, None, false)?.invariants.into_iter().filter(|invariant| invariant.holds) {
        let start =
            system.eval_f64(&system.expression(&invariant.expression)?, &|var| start_of(&system, var));
        let name = match syntax.outs.len() - model.syntax().outs.len() {
            0 => fresh(model, "drift"),
            count => fresh(model, &format!("drift_{}", count + 1)),
        };
        let comment = Some(invariant.expression.to_string());
        let drift = start.is_finite().then(|| joined(vec![invariant.expression, -Expr::number(start)]));
        syntax.outs.extend(drift.map(|drift| Definition { comment, ..Definition::new(&name, drift) }));
    }
    Ok(model.derive(syntax)?)
}

/// The linear combinations of the states that a flow keeps, for all values of its parameters.
pub(crate) fn totals(system: &System) -> Result<Vec<Fraction>> {
    let dynamics = Dynamics::of(system, &[])?;
    Ok(dynamics.discover(&Space::linear(dynamics.coordinates.len()), &[]))
}

fn search(model: &Model, degree: Option<u32>, with_conditions: bool) -> Result<Invariants> {
    let count = model.states().len() + model.lags().iter().sum::<usize>();
    let degree = match degree {
        Some(degree) if degree == 0 || degree > 1 && Space::size(count, degree) > MOST_TERMS => {
            let most =
                (2..).take_while(|&degree| Space::size(count, degree) <= MOST_TERMS).last().unwrap_or(1);
            return Err(bad_input(
                model.error(Span::default(), format!("for this model --degree runs from 1 to {most}")),
            ));
        }
        degree => degree.unwrap_or_else(|| Space::default_degree(count)),
    };
    budgeted("seeking invariants", || {
        if let Some(found) = automaton::search(model, degree, with_conditions)? {
            return Ok(found);
        }
        Budget(25_000_000).run("seeking invariants", || smooth(&System::new(model)?, degree, with_conditions)).unwrap_or_else(|_| {
            let mut found = smooth(&System::with(model, Setup { present_values: true, ..Setup::default() })?, degree, false)?;
            found.invariants.iter_mut().for_each(|invariant| invariant.conditions = vec![PRESENT.into()]);
            found.notes.push("With symbolic parameters the algebra grew too large, so only their present values were searched.".into());
            Ok(found)
        })
    })
}

fn smooth(system: &System, degree: u32, with_conditions: bool) -> Result<Invariants> {
    let dynamics = Dynamics::of(system, &[])?;
    let space = dynamics.space(degree);
    let tries_quotients = !dynamics.is_flow && (2..=4).contains(&dynamics.coordinates.len());
    let discover = |dynamics: &Dynamics, space: &Space, known: &[Fraction]| {
        let mut new = dynamics.discover(space, known);
        if tries_quotients {
            let quotients = Budget(3_000_000)
                .run("seeking quotients", || dynamics.discover_quotients(space, &[known, &new].concat()));
            new.extend(quotients.unwrap_or_default());
        }
        new
    };
    let general = discover(&dynamics, &space, &[]);
    let write = |quantity: &Fraction, conditions: Vec<String>, holds| Invariant {
        expression: by_terms(system, quantity),
        conditions,
        holds,
    };
    let mut found = Invariants {
        invariants: general.iter().map(|quantity| write(quantity, Vec::new(), true)).collect(),
        searched: space.describe()
            + if tries_quotients {
                "; and quotients of polynomials that a step multiplies by the Jacobian determinant"
            } else {
                ""
            },
        assumptions: system.assumptions(dynamics.rules.iter().chain(&general)),
        ..Default::default()
    };
    let parameters = dynamics.rules.iter().flat_map(|rule| system.leaves(rule));
    let present: Solved =
        parameters.filter_map(|var| Some((var, system.present_exactly(var)?.into()))).collect();
    let Some(now) = dynamics.with(&present).filter(|_| !present.is_empty()) else { return Ok(found) };
    let mut basis: Vec<Fraction> =
        general.iter().filter_map(|quantity| dynamics.specialised(quantity, &present)).collect();
    let mut gradients = now.gradients(&basis);
    if with_conditions {
        let cases = conditions::search(&dynamics, &general, degree);
        found.conditions_searched = reach_text(&cases);
        for case in cases.found {
            let text = |(&var, value): (&Var, &Fraction)| match value.as_poly() {
                Some(_) => format!("{} = {}", system.name(var), system.write(value)),
                None => equation_text(system, &(value - Fraction::var(var)).numerator().clone().into()),
            };
            let conditions: Vec<String> = case.solved.iter().map(text).collect();
            for quantity in &case.invariants {
                let there = dynamics
                    .specialised(quantity, &present)
                    .filter(|there| now.is_conserved(there) && now.insert_gradient(&mut gradients, there));
                found.invariants.push(write(quantity, conditions.clone(), there.is_some()));
                basis.extend(there);
            }
        }
    }
    let extra = discover(&now, &now.space(degree), &basis);
    found.invariants.extend(extra.iter().map(|quantity| write(quantity, vec![PRESENT.into()], true)));
    Ok(found)
}

/// An invariant term by term, with the terms that share a coefficient in one bracket.
fn by_terms(symbols: &Symbols, quantity: &Fraction) -> Expr {
    let moves = |var| symbols.moves(var);
    if quantity.denominator().terms().len() > 1 || quantity.size() > 200 {
        return symbols.write(quantity);
    }
    let part = |(monomial, coefficient): (Monomial, Poly)| {
        Some((Fraction::new(monomial.into(), quantity.denominator().clone())?, coefficient))
    };
    let mut parts: Vec<(Fraction, Poly)> =
        quantity.numerator().collect(moves).into_iter().rev().filter_map(part).collect();
    parts.sort_by_key(|(term, _)| {
        (!symbols.is_rational(term), term.denominator().degree(), term.numerator().degree())
    });
    let mut groups: Vec<(Poly, Vec<Fraction>)> = Vec::new();
    for (term, coefficient) in parts {
        match groups.iter_mut().find(|group| group.0 == coefficient && !coefficient.is_constant()) {
            Some(group) => group.1.push(term),
            None => groups.push((coefficient, vec![term])),
        }
    }
    let product =
        |(coefficient, terms): (Poly, Vec<Fraction>)| {
            let (flat, nested) = (
                joined(terms.iter().map(|term| symbols.write(term)).collect()),
                symbols.write(&terms.into_iter().sum()),
            );
            let mut product = times(
                symbols.write(&coefficient.into()),
                if 4 * length(&nested) < 3 * length(&flat) { nested } else { flat },
            );
            product.rewrite(&mut |part| {
                let ExprKind::Product(factors) = &mut part.kind else { return };
                let mut kept =
                    factors.drain(..).filter(|(_, factor)| factor.as_number() != Some(1.0)).peekable();
                let first = kept
                    .next_if(|factor| factor.0 == Factor::Times)
                    .map_or_else(|| Expr::whole(1), |factor| factor.1);
                *part = kept.fold(first, |product, (place, factor)| {
                    if place == Factor::Times { product * factor } else { product / factor }
                });
            });
            product
        };
    joined(groups.into_iter().map(product).collect())
}

fn reach_text(cases: &Cases) -> String {
    let most = cases.reach.values().max().copied().unwrap_or(0);
    let within = |count: usize| {
        cases.reach.iter().take_while(|entry| *entry.1 >= count).last().map_or(0, |entry| *entry.0)
    };
    let steps = (1..=most).filter(|&count| within(count) > within(count + 1));
    let mut parts: Vec<String> =
        steps.map(|count| format!("up to {count} at once at degree {}", within(count))).collect();
    if let Some(first) = parts.first_mut() {
        *first = format!("equations solvable for one parameter, {first}");
    }
    if let (degree, count @ 1..) = cases.relations {
        parts.push(format!(
            "relations between up to three factors, as in c = a*b, up to {count} at once at degree {degree}"
        ));
    }
    if parts.is_empty() {
        "none to the end, as the model is too large or has too many special cases".into()
    } else {
        parts.join("; ")
    }
}

/// `value = 0`, with the negative terms on the right.
fn equation_text(symbols: &Symbols, value: &Fraction) -> String {
    let (left, right) = symbols.sides(&value.numerator().primitive().1.into());
    format!("{left} = {right}")
}

/// A leaf's value at the start, with a lagged state's history.
fn start_of(system: &System, leaf: Var) -> f64 {
    match *system.symbol(leaf) {
        Symbol::State { state, lag: lag @ 1.. } => {
            Expander::new(system.model(), Numeric).initial(state, lag).unwrap_or(f64::NAN)
        }
        _ => system.present(leaf),
    }
}
