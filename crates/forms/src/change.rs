//! Changes of variable, as `--sub` gives them: `x = eps*S`, `1 - delta = exp(-D/eps)`, `b = a`.
//!
//! Each replaces one state or parameter, and brings in at most one new name, which takes over its lines.

use std::collections::BTreeSet;

use verhulst_model::{
    Builtin, Definition, Expr, ExprKind, Factor, Model, Name, Shift, Sign, Span, Syntax, closest,
};

use crate::edit::{contains, defined_names, name_read, names_in, present, replaced, rounded, set_values};
use crate::{Result, bad_input};

/// Stands for the old quantity inside [`Change::backward`]. No model can declare it.
const OLD: &str = "old value";

pub(crate) struct Change {
    pub old: Name,
    pub new: Option<Name>,
    /// The indices on the left side.
    indices: Vec<Name>,
    /// The old quantity in the new names.
    forward: Expr,
    /// The new quantity in terms of [`OLD`].
    backward: Option<Expr>,
}

/// The two sides of a `--sub`, with the name that the left one replaces.
pub(crate) struct Written {
    text: String,
    old: Name,
    indices: Vec<Name>,
    left: Expr,
    pub right: Expr,
}

impl Written {
    pub fn parse(model: &Model, text: &str) -> Result<Written> {
        let refuse = |message: &str, help: &str| {
            bad_input(model.error(Span::default(), format!("in --sub \"{text}\", {message}")).help(help))
        };
        let (left, right) = text
            .split_once('=')
            .ok_or_else(|| refuse("there is no `=`", "write `old = formula in a new name`"))?;
        let (left, right) = match model.substitution(text) {
            Ok(line) if line.range.is_some() => {
                return Err(refuse("there is a range", "declare it in the model, or use --assume"));
            }
            Ok(line) => (Expr::element(&line.name, line.subscripts), line.value),
            Err(error) => match model.expression(left) {
                Ok(left) if name_read(&left).is_none() => {
                    (left, model.substitution(&format!("_ ={right}"))?.value)
                }
                _ => return Err(error.into()),
            },
        };
        let syntax = model.syntax();
        let known = [defined_names(&syntax.params), defined_names(&syntax.equations)].concat();
        let mut read = Vec::new();
        left.walk(&mut |part| read.extend(name_read(part).filter(|name| known.contains(name)).map(|_| part)));
        let Some(Expr { kind: ExprKind::Var { name, subscripts, .. }, .. }) = read.first() else {
            let near = closest(&left.to_string(), known.iter().map(|name| &**name));
            let help = near.map_or(format!("the model has {}", known.join(", ")), |near| {
                format!("did you mean `{near}`?")
            });
            return Err(refuse("the left side names no state or parameter", &help));
        };
        let indices: Option<Vec<Name>> =
            subscripts.iter().map(|subscript| subscript.as_name().cloned()).collect();
        let indices = indices.ok_or_else(|| {
            refuse("one element is singled out", "replace the whole array, as in `u[i] = eps*U[i]`")
        })?;
        if model.is_structural(name) {
            return Err(refuse(&format!("`{name}` is a size or subscript"), "change it with --set"));
        }
        Ok(Written { text: text.into(), old: name.clone(), indices, left: left.clone(), right })
    }
}

/// Settles which new name each change brings in. `small` is a name that need not be brought in by any.
pub(crate) fn changes(model: &Model, mut written: Vec<Written>, small: Option<&str>) -> Result<Vec<Change>> {
    let refuse = |sub: &Written, message: String, help: &str| {
        bad_input(model.error(Span::default(), format!("in --sub \"{}\", {message}", sub.text)).help(help))
    };
    let unknown = |sub: &Written| -> BTreeSet<Name> {
        names_in(&sub.right).into_iter().filter(|name| *name == sub.old || !model.declares(name)).collect()
    };
    let is_state = |name: &Name| model.syntax().equations.iter().any(|line| line.name == *name);
    let is_constant = |name: &Name| {
        !is_state(name)
            && !model.syntax().lets.iter().chain(&model.syntax().outs).any(|line| line.name == *name)
    };
    let (mut taken, mut changes) = (BTreeSet::<Name>::new(), Vec::<Change>::new());
    while !written.is_empty() {
        let open = |sub: &Written| -> Vec<Name> {
            let all = unknown(sub);
            let alone = all.len() == 1 && !is_state(&sub.old);
            all.into_iter()
                .filter(|name| !taken.contains(name) && (alone || Some(&**name) != small))
                .collect()
        };
        // One that reads a name which another replaces must wait for it.
        let waits = |sub: &Written| {
            written.iter().any(|other| other.old != sub.old && sub.right.mentions(&other.old))
        };
        let first =
            (0..written.len()).min_by_key(|&k| (waits(&written[k]), open(&written[k]).len())).unwrap_or(0);
        let (is_circular, new) = (waits(&written[first]), open(&written[first]));
        let sub = written.remove(first);
        if is_circular || changes.iter().any(|change| change.old == sub.old) {
            return Err(refuse(
                &sub,
                format!("`{}` is replaced twice, or in terms of itself", sub.old),
                "give each new quantity a name that the model does not use",
            ));
        }
        if new.len() > 1 || new.is_empty() && is_state(&sub.old) {
            let message = format!("the right side brings in {} new names", new.len());
            return Err(refuse(
                &sub,
                message,
                "each --sub brings in one new name, which the model must not use for something else",
            ));
        }
        if let Some(name) = names_in(&sub.right).iter().find(|name| **name != sub.old && !is_constant(name)) {
            return Err(refuse(
                &sub,
                format!("the right side reads `{name}`, which changes in time"),
                "use parameters and one new name",
            ));
        }
        let mut right = sub.right.clone();
        right.rewrite(&mut |part| apply_at(part, &changes));
        let solved = |expr: &Expr, name: &str, equals: Expr| {
            isolate(expr, name, equals).ok_or_else(|| {
                refuse(
                    &sub,
                    format!("`{name}` cannot be solved for"),
                    "write the formula so that the name appears once",
                )
            })
        };
        let left = replaced(&sub.left, |part| (name_read(part) == Some(&sub.old)).then(|| Expr::name(OLD)));
        let backward = new.first().map(|new| solved(&right, new, left.clone())).transpose()?;
        let forward = solved(&sub.left, &sub.old, right)?;
        taken.extend(new.iter().cloned());
        changes.push(Change {
            old: sub.old,
            new: new.into_iter().next(),
            indices: sub.indices,
            forward,
            backward,
        });
    }
    Ok(changes)
}

impl Change {
    /// The new quantity, given the old one at these subscripts.
    pub fn new_in_terms_of(&self, old: &Expr, subscripts: &[Expr]) -> Option<Expr> {
        let backward = self.at(self.backward.as_ref()?, subscripts, &Shift::Now);
        Some(match &old.kind {
            ExprKind::List(items) => {
                let item = |item: &Expr| self.new_in_terms_of(item, subscripts);
                ExprKind::List(items.iter().map(item).collect::<Option<_>>()?).into()
            }
            _ => replaced(&backward, |part| {
                part.as_name().is_some_and(|name| **name == *OLD).then(|| old.clone())
            })
            .at(old.span),
        })
    }

    fn at(&self, expr: &Expr, subscripts: &[Expr], shift: &Shift) -> Expr {
        replaced(expr, |part| match name_read(part)? {
            name if Some(name) == self.new.as_ref() => Some(
                ExprKind::Var { name: name.clone(), subscripts: subscripts.to_vec(), shift: shift.clone() }
                    .into(),
            ),
            name => subscripts.get(self.indices.iter().position(|index| index == name)?).cloned(),
        })
    }
}

/// Replaces one part of an expression, if it reads a replaced name.
pub(crate) fn apply_at(part: &mut Expr, changes: &[Change]) {
    if let ExprKind::Var { name, subscripts, shift } = &part.kind
        && let Some(change) = changes.iter().find(|change| change.old == *name)
    {
        *part = change.at(&change.forward, subscripts, shift).at(part.span);
    }
}

/// The statements in the new names. New values are formulas until [`freeze`] makes them numbers.
pub(crate) fn apply(model: &Model, changes: &[Change]) -> Syntax {
    let mut syntax = model.syntax().clone();
    for name in changes.iter().map(|change| &change.old) {
        for list in [&mut syntax.params, &mut syntax.inits] {
            if list.iter().any(|line| line.name == *name && matches!(line.value.kind, ExprKind::Table(..))) {
                set_values(model, list, name, |element| Expr::number(present(model, element)));
            }
        }
    }
    // A function's arguments hide the model's names.
    for line in &mut syntax.lets {
        for argument in line
            .arguments
            .iter_mut()
            .filter(|name| changes.iter().any(|c| c.old == **name || c.forward.mentions(name)))
        {
            let hidden: Name = format!("{argument}_").into();
            line.value =
                replaced(&line.value, |part| (part.as_name() == Some(argument)).then(|| Expr::name(&hidden)));
            *argument = hidden;
        }
    }
    for expr in syntax.expressions_mut() {
        expr.rewrite(&mut |part| apply_at(part, changes));
    }
    for list in [&mut syntax.params, &mut syntax.inits, &mut syntax.equations] {
        let renew = |line: Definition| match changes.iter().find(|change| change.old == line.name) {
            Some(change) => {
                let value = change.new_in_terms_of(&line.value, &line.subscripts)?;
                Some(Definition { name: change.new.clone()?, value, range: None, comment: None, ..line })
            }
            None => Some(line),
        };
        *list = list.drain(..).filter_map(renew).collect();
    }
    syntax
}

/// The statements with these parameters and initial values as plain numbers.
pub(crate) fn freeze(model: &Model, names: impl IntoIterator<Item = Name>) -> Syntax {
    let mut syntax = model.syntax().clone();
    for name in names {
        for list in [&mut syntax.params, &mut syntax.inits] {
            set_values(model, list, &name, |element| rounded(present(model, element)));
        }
        for line in syntax.inits.iter_mut().filter(|line| line.name == name && line.lag > 0) {
            line.value = model.constant(&line.value).map_or_else(|_| line.value.clone(), rounded);
        }
    }
    syntax
}

/// Solves `expr = equals` for a name that appears once, by undoing the operations around it.
fn isolate(expr: &Expr, name: &str, equals: Expr) -> Option<Expr> {
    let has = |part: &Expr| contains(part, |part| name_read(part).is_some_and(|read| **read == *name));
    if name_read(expr).is_some_and(|read| **read == *name) {
        return Some(equals);
    }
    let [inner] = expr.children().into_iter().filter(|child| has(child)).collect::<Vec<_>>()[..] else {
        return None;
    };
    let equals = match &expr.kind {
        ExprKind::Neg(_) => -equals,
        ExprKind::Sum(terms) => {
            let others = terms.iter().filter(|term| !has(&term.1));
            let rest = others.fold(equals, |rest, (sign, term)| {
                if *sign == Sign::Plus { rest - term.clone() } else { rest + term.clone() }
            });
            if terms.iter().any(|term| has(&term.1) && term.0 == Sign::Minus) { -rest } else { rest }
        }
        ExprKind::Product(factors) => {
            let others = factors.iter().filter(|factor| !has(&factor.1));
            let rest = others.fold(equals, |rest, (place, f)| {
                if *place == Factor::Times { rest / f.clone() } else { rest * f.clone() }
            });
            if factors.iter().any(|factor| has(&factor.1) && factor.0 == Factor::Over) {
                Expr::whole(1) / rest
            } else {
                rest
            }
        }
        ExprKind::Power(base, exponent) if has(base) => equals.pow(Expr::whole(1) / (**exponent).clone()),
        ExprKind::Power(base, _) => {
            Expr::call(Builtin::Log, vec![equals]) / Expr::call(Builtin::Log, vec![(**base).clone()])
        }
        ExprKind::Call(Builtin::Exp, _) => Expr::call(Builtin::Log, vec![equals]),
        ExprKind::Call(Builtin::Log, _) => Expr::call(Builtin::Exp, vec![equals]),
        ExprKind::Call(Builtin::Sqrt, _) => equals.pow(Expr::whole(2)),
        _ => return None,
    };
    isolate(inner, name, equals)
}
