//! Small edits to a model's statements, shared by the transformations.

use std::collections::{BTreeMap, BTreeSet};

use verhulst_model::{
    Builtin, Definition, Diagnostic, Element, Expr, ExprKind, Factor, Index, Model, Name, Quantity, Shift,
    Span, Syntax,
};

/// The name that a variable or function call reads.
pub(crate) fn name_read(expr: &Expr) -> Option<&Name> {
    match &expr.kind {
        ExprKind::Var { name, .. } | ExprKind::Apply { name, .. } => Some(name),
        _ => None,
    }
}

pub(crate) fn names_in(expr: &Expr) -> BTreeSet<Name> {
    let mut names = BTreeSet::new();
    expr.walk(&mut |part| names.extend(name_read(part).cloned()));
    names
}

/// Whether it reads a name that passes the test.
pub(crate) fn reads(expr: &Expr, test: impl Fn(&Name) -> bool) -> bool {
    expr.contains(|part| name_read(part).is_some_and(&test))
}

pub(crate) fn defines(list: &[Definition], name: &str) -> bool {
    list.iter().any(|line| *line.name == *name)
}

pub(crate) fn index_named<'m>(model: &'m Model, name: &str) -> Option<&'m Index> {
    model.syntax().indices.iter().find(|index| index.names.iter().any(|own| **own == *name))
}

/// An index's first and last values.
pub(crate) fn ends(model: &Model, index: &Index) -> Result<(f64, f64), Diagnostic> {
    Ok((model.constant(&index.low)?, model.constant(&index.high)?))
}

/// The place of a state's right side.
pub(crate) fn equation_span(model: &Model, state: usize) -> Span {
    model.definition(model.states()[state]).map(|line| line.value.span).unwrap_or_default()
}

/// The expression with every part replaced for which `new` gives a replacement. Replacements are not searched.
pub(crate) fn replaced(expr: &Expr, new: impl Fn(&Expr) -> Option<Expr>) -> Expr {
    let mut expr = expr.clone();
    expr.rewrite(&mut |part| {
        if let Some(replacement) = new(part) {
            *part = replacement.at(part.span);
        }
    });
    expr
}

/// The expression with a value in place of a bare name.
pub(crate) fn with_value(expr: &Expr, name: &str, value: &Expr) -> Expr {
    replaced(expr, |part| part.as_name().filter(|own| ***own == *name).map(|_| value.clone()))
}

/// What a line defines, as an expression that reads it.
pub(crate) fn left_side(line: &Definition) -> Expr {
    Expr::element(&line.name, line.subscripts.clone()).at(line.span)
}

pub(crate) fn line_for(model: &Model, element: Element, value: Expr) -> Definition {
    let (name, subscripts) = model.parts_of(element);
    let subscripts = subscripts.into_iter().map(Expr::whole).collect();
    Definition { subscripts, ..Definition::new(name, value) }
}

/// `x(t+1)` for `x`.
pub(crate) fn next(mut state: Expr) -> Expr {
    if let ExprKind::Var { shift, .. } = &mut state.kind {
        *shift = Shift::Next;
    }
    state
}

/// `wanted`, with underscores added until no name of the model is the same.
pub(crate) fn fresh(model: &Model, wanted: &str) -> String {
    let mut name = wanted.to_owned();
    while model.declares(&name) {
        name.push('_');
    }
    name
}

pub(crate) fn rename(model: &Model, old: &str, new: &str) -> Syntax {
    let mut syntax = model.syntax().clone();
    for expr in syntax.expressions_mut() {
        expr.rewrite(&mut |part| match &mut part.kind {
            ExprKind::Var { name, .. } | ExprKind::Apply { name, .. } if **name == *old => *name = new.into(),
            _ => {}
        });
    }
    let lists =
        [&mut syntax.params, &mut syntax.inits, &mut syntax.lets, &mut syntax.equations, &mut syntax.outs];
    for line in lists.into_iter().flatten() {
        let names = line.arguments.iter_mut().chain([&mut line.name]);
        names.filter(|name| ***name == *old).for_each(|name| *name = new.into());
    }
    syntax
}

/// Puts `time` for `t` in everything that is evaluated during a run.
pub(crate) fn retime(syntax: &mut Syntax, time: &Expr) {
    for line in syntax.lets.iter_mut().chain(&mut syntax.equations).chain(&mut syntax.outs) {
        if !line.value.contains(Expr::is_time) {
            continue;
        }
        line.value = replaced(&line.value, |part| (part.kind == ExprKind::Time).then(|| time.clone()));
        // 2*pi*dt*t, not 2*pi*(dt*t).
        line.value.rewrite(&mut |part| {
            if let (ExprKind::Product(factors), ExprKind::Product(inner)) = (&mut part.kind, &time.kind)
                && let Some(place) =
                    factors.iter().position(|factor| factor.0 == Factor::Times && factor.1 == *time)
            {
                factors.splice(place..=place, inner.iter().cloned());
            }
        });
    }
}

/// Drops the `let`s that nothing reads, and those parameters that nothing reads and `may_drop` allows.
pub(crate) fn prune(syntax: &mut Syntax, may_drop: impl Fn(&str) -> bool) {
    let kept = syntax.params.iter().filter(|line| !may_drop(&line.name));
    let roots = syntax.equations.iter().chain(&syntax.inits).chain(&syntax.outs).chain(kept);
    let limits = syntax.indices.iter().flat_map(|index| [&index.low, &index.high]);
    let limits = limits.chain(syntax.time.iter().flat_map(|(start, end)| [start, end]));
    let mut pending: Vec<Name> =
        roots.flat_map(Definition::expressions).chain(limits).flat_map(names_in).collect();
    let mut unread: BTreeMap<&Name, Vec<&Definition>> = BTreeMap::new();
    for line in syntax.params.iter().chain(&syntax.lets) {
        unread.entry(&line.name).or_default().push(line);
    }
    let mut used = BTreeSet::new();
    while let Some(name) = pending.pop() {
        if let Some(lines) = unread.remove(&name) {
            pending.extend(lines.into_iter().flat_map(Definition::expressions).flat_map(names_in));
            used.insert(name);
        }
    }
    syntax.lets.retain(|line| used.contains(&line.name));
    syntax.params.retain(|line| used.contains(&line.name) || !may_drop(&line.name));
}

/// Twelve digits, so that `1 - 0.9` shows as 0.1.
pub(crate) fn rounded(value: f64) -> Expr {
    Expr::number(verhulst_words::significant(value, 12))
}

/// A parameter's value or a state's initial value.
pub(crate) fn present(model: &Model, element: Element) -> f64 {
    model.value(state_number(model, element).map_or(Quantity::Parameter(element), Quantity::Initial))
}

pub(crate) fn state_number(model: &Model, element: Element) -> Option<usize> {
    model.states().binary_search(&element).ok()
}

/// Replaces the lines that define `name` by ones that give each element this value: one list where possible.
pub(crate) fn set_values(
    model: &Model,
    list: &mut Vec<Definition>,
    name: &str,
    value: impl Fn(Element) -> Expr,
) {
    let is_own = |line: &Definition| *line.name == *name && line.lag == 0;
    let Some(place) = list.iter().position(is_own) else { return };
    let elements: Vec<Element> = model.elements(name).collect();
    let extent = |subscript: &Expr| {
        let (low, high) = ends(model, index_named(model, subscript.as_name()?)?).ok()?;
        Some((high - low) as usize + 1)
    };
    let general = list.iter().filter(|line| is_own(line)).find_map(|line| {
        let extents: Vec<usize> = line.subscripts.iter().map(extent).collect::<Option<_>>()?;
        let distinct =
            line.subscripts.iter().flat_map(names_in).collect::<BTreeSet<_>>().len() == extents.len();
        (distinct && extents.iter().product::<usize>() == elements.len()).then_some((line, extents))
    });
    let lines = match general {
        Some((line, extents)) => {
            let mut items: Vec<Expr> = elements.iter().map(|&element| value(element)).collect();
            let is_uniform = items.iter().all(|item| *item == items[0]);
            for &extent in extents.iter().rev().filter(|_| !is_uniform) {
                items = items.chunks(extent).map(|row| ExprKind::List(row.to_vec()).into()).collect();
            }
            vec![Definition { value: items.swap_remove(0), ..line.clone() }]
        }
        None => elements.iter().map(|&element| line_for(model, element, value(element))).collect(),
    };
    list.retain(|line| !is_own(line));
    list.splice(place..place, lines);
}

/// The distinct names that these lines define, in order.
pub(crate) fn defined_names(list: &[Definition]) -> Vec<Name> {
    let mut seen = BTreeSet::new();
    list.iter().map(|line| line.name.clone()).filter(|name| seen.insert(name.clone())).collect()
}

pub(crate) fn has_corners(model: &Model) -> bool {
    let is_corner = |part: &Expr| {
        matches!(part.kind, ExprKind::Call(Builtin::Max | Builtin::Min | Builtin::Abs | Builtin::Clamp, _))
    };
    model.syntax().definitions().any(|line| line.value.contains(is_corner))
}

pub(crate) fn reads_time(model: &Model) -> bool {
    let mut lines = model.syntax().equations.iter().chain(&model.syntax().lets);
    lines.any(|line| line.value.contains(Expr::is_time))
}
