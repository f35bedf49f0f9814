//! Macro-variables: those that the user writes, and those that are found.

use rustc_hash::FxHashSet;
use verhulst_algebra::{Fraction, Row, Var};
use verhulst_model::{Definition, Element, Expr, ExprKind, Model};
use verhulst_study::{Error, Result};
use verhulst_symbolic::{Symbol, joined, times};

use crate::expansion::{Expansion, form_value};
use crate::problem::{Problem, too_large};

/// A name with its subscripts.
pub(crate) type Label = (String, Vec<i64>);

/// An expression from an option, which has been added to the model as an `out`.
pub(crate) struct Request {
    pub label: Option<Label>,
    pub output: Element,
    pub text: String,
}

/// The model with an `out` for each text. `N[i] = S[i] + I[i]`, and the bare name of an array, give one
/// request for each element.
pub(crate) fn read_requests(model: &Model, texts: &[String]) -> Result<(Model, Vec<Request>)> {
    let mut syntax = model.syntax().clone();
    let mut lines = Vec::new();
    for text in texts {
        let is_array =
            model.elements(text.trim()).next().is_some_and(|first| !model.parts_of(first).1.is_empty());
        if is_array {
            lines.extend(model.elements(text.trim()).map(|element| (text, bare(model.reference(element)))));
        } else if is_assignment(text) {
            let line = model.assignment(text)?;
            let is_parameter = syntax.params.iter().any(|param| param.name == line.name);
            if is_parameter || !line.arguments.is_empty() || line.lag > 0 || &*line.name == "t" {
                return Err(Error::input(format!("in `{text}`, the left side cannot name a new variable"))
                    .help("choose a plain name that is not a parameter's"));
            }
            lines.push((text, line));
        } else {
            lines.push((text, bare(model.expression(text)?)));
        }
    }
    let stem = (1..)
        .map(|n| format!("macro{}", "_".repeat(n)))
        .find(|stem| (0..lines.len()).all(|k| !model.declares(&format!("{stem}{k}"))));
    let hidden = |k: usize| format!("{}{k}", stem.as_deref().unwrap_or_default());
    let renamed =
        |(k, (_, line)): (usize, &(_, Definition))| Definition { name: hidden(k).into(), ..line.clone() };
    syntax.outs.extend(lines.iter().enumerate().map(renamed));
    let extended = if lines.is_empty() { model.clone() } else { model.derive(syntax)? };
    let mut requests = Vec::new();
    for (k, (text, line)) in lines.iter().enumerate() {
        for output in extended.elements(&hidden(k)) {
            let label = match &line.value.kind {
                _ if !line.name.is_empty() => Some((line.name.to_string(), extended.parts_of(output).1)),
                ExprKind::Var { name, subscripts, .. } => {
                    let values = subscripts.iter().map(|subscript| Ok(model.constant(subscript)? as i64));
                    Some((name.to_string(), values.collect::<Result<_>>()?))
                }
                _ => None,
            };
            requests.push(Request { label, output, text: (*text).clone() });
        }
    }
    let mut seen = FxHashSet::default();
    if let Some(label) =
        requests.iter().filter_map(|request| request.label.as_ref()).find(|&label| !seen.insert(label))
    {
        return Err(
            Error::input(format!("`{}` is given twice", reference(label))).help("give each its own name")
        );
    }
    Ok((extended, requests))
}

fn bare(value: Expr) -> Definition {
    Definition::new("", value)
}

fn is_assignment(text: &str) -> bool {
    text.split_once('=')
        .is_some_and(|(left, right)| !left.ends_with(['<', '>', '!']) && !right.starts_with('='))
}

impl Request {
    /// As a function of the present states, with the parameters as symbols.
    fn value(&self, problem: &Problem, plain: &mut Expansion) -> Result<Fraction> {
        let refuse = |reason: &str| Error::input(format!("`{}` {reason}", self.text));
        let value = plain.value(problem.general()?.outputs[&self.output]);
        let value = value.filter(|value| problem.at_present(value).is_some());
        let value = value.ok_or_else(|| refuse("is undefined: it divides by zero"))?;
        let is_timed =
            |leaf| matches!(*problem.system.symbol(leaf), Symbol::Time | Symbol::State { lag: 1.., .. });
        if problem.system.leaves(&value).into_iter().any(is_timed) {
            return Err(
                refuse("reads the time or a lag").help("write it in the present states and the parameters")
            );
        }
        if !problem.reads_states(&value) {
            return Err(refuse("depends on no state"));
        }
        Ok(value)
    }
}

/// Each request's name, if it has one, and its value.
pub(crate) fn values(problem: &Problem, requests: &[Request]) -> Result<Vec<(Option<Label>, Fraction)>> {
    let mut plain = Expansion::plain(problem, problem.general()?);
    let read = || {
        requests
            .iter()
            .map(|request| Ok((request.label.clone(), request.value(problem, &mut plain)?)))
            .collect()
    };
    problem.budget(10_000_000).run("reading the options", read).map_err(too_large)?
}

/// A state of the reduced model.
#[derive(Clone)]
pub(crate) struct Macro {
    pub label: Label,
    /// Its symbol at each lag.
    pub vars: Vec<Var>,
    /// In the full model's states.
    pub value: Fraction,
}

pub(crate) fn reference((name, subscripts): &Label) -> Expr {
    Expr::element(name, subscripts.iter().copied().map(Expr::whole).collect())
}

/// `x[3]` as `x3`, and `a[1,2]` as `a1_2`.
pub(crate) fn flat_name((name, subscripts): &Label) -> String {
    let parts: Vec<String> = subscripts.iter().map(|s| s.to_string().replace('-', "m")).collect();
    format!("{name}{}", parts.join("_"))
}

impl Macro {
    pub fn name(&self) -> String {
        reference(&self.label).to_string()
    }

    /// Its definition, as an expression of the full model.
    pub fn formula(&self, problem: &Problem) -> Expr {
        let Some(form) = problem.linear_form(&self.value) else { return problem.system.write(&self.value) };
        let term = |(state, weight): &(usize, Fraction)| {
            let state = problem.system.expr(*state as Var);
            match weight {
                weight if weight.is_one() => state,
                weight if (-weight).is_one() => -state,
                weight => times(problem.system.write(weight), state),
            }
        };
        joined(form.iter().map(term).collect())
    }

    /// The states that it adds up, if it is a plain sum.
    pub fn members(&self, problem: &Problem) -> Option<Vec<usize>> {
        problem.linear_form(&self.value)?.into_iter().map(|(state, w)| w.is_one().then_some(state)).collect()
    }
}

pub(crate) fn sums(groups: &[Vec<usize>]) -> Vec<Row<Fraction>> {
    groups.iter().map(|group| group.iter().map(|&state| (state, Fraction::one())).collect()).collect()
}

pub(crate) fn unnamed(forms: &[Row<Fraction>]) -> Vec<(Option<Label>, Fraction)> {
    forms.iter().map(|form| (None, form_value(form))).collect()
}
