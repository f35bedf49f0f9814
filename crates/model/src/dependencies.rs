//! Which names each definition reads: for the order of evaluation, circular definitions and hoisting.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::limits::with_stack;
use crate::{Diagnostic, Expr, ExprKind, Name, Outside, Result, Shift, Span, Syntax};

#[derive(Clone, Debug)]
struct Vertex {
    reads: Vec<Name>,
    /// An array may read itself, as long as no element does.
    is_array: bool,
    span: Span,
}

/// Over parameters, indices, `let`s and `out`s.
#[derive(Clone, Debug, Default)]
pub(crate) struct Dependencies {
    nodes: FxHashMap<Name, Vertex>,
    /// Each name after those that it reads.
    pub order: Vec<Name>,
}

fn names_in(expr: &Expr, except: &[Name], found: &mut Vec<Name>) {
    expr.walk(&mut |part| match &part.kind {
        ExprKind::Var { name, .. } | ExprKind::Apply { name, .. } | ExprKind::Reduce(_, name, _)
            if !except.contains(name) =>
        {
            found.push(name.clone());
        }
        _ => {}
    });
}

impl Dependencies {
    pub(crate) fn of(syntax: &Syntax) -> Result<Self> {
        let mut all = Self::default();
        let mut declared = Vec::new();
        let mut add = |name: &Name, span, is_array, expressions: Vec<&Expr>, arguments: &[Name]| {
            let node =
                all.nodes.entry(name.clone()).or_insert_with(|| Vertex { reads: Vec::new(), is_array, span });
            expressions.into_iter().for_each(|expr| names_in(expr, arguments, &mut node.reads));
            declared.push(name.clone());
        };
        for index in &syntax.indices {
            index
                .names
                .iter()
                .for_each(|name| add(name, index.span, false, vec![&index.low, &index.high], &[]));
        }
        for axis in &syntax.choices {
            add(&axis.name, axis.span, false, axis.extent().collect(), &[]);
        }
        for line in syntax.params.iter().chain(&syntax.lets).chain(&syntax.outs) {
            let is_array = !line.subscripts.is_empty() && line.arguments.is_empty();
            add(
                &line.name,
                line.span,
                is_array,
                line.subscripts.iter().chain([&line.value]).collect(),
                &line.arguments,
            );
        }
        let mut order = Vec::new();
        let mut done = FxHashMap::default();
        declared.iter().try_for_each(|name| all.visit(name, &mut Vec::new(), &mut done, &mut order))?;
        Ok(Self { order, ..all })
    }

    /// `done` holds false for the names on the path.
    fn visit(
        &self,
        name: &Name,
        path: &mut Vec<Name>,
        done: &mut FxHashMap<Name, bool>,
        order: &mut Vec<Name>,
    ) -> Result<()> {
        let Some(node) = self.nodes.get(name) else { return Ok(()) };
        match done.get(name) {
            Some(true) => return Ok(()),
            Some(false) => {
                let cycle: Vec<&str> =
                    path.iter().skip_while(|step| *step != name).map(|step| &**step).collect();
                let is_elementwise = cycle.iter().all(|step| self.nodes[*step].is_array);
                return if is_elementwise { Ok(()) } else { Err(circular(node.span, &cycle)) };
            }
            None => done.insert(name.clone(), false),
        };
        path.push(name.clone());
        node.reads.iter().try_for_each(|read| with_stack(|| self.visit(read, path, done, order)))?;
        path.pop();
        done.insert(name.clone(), true);
        order.push(name.clone());
        Ok(())
    }

    /// The given names and all that read them, directly or not.
    pub(crate) fn downstream(&self, mut names: FxHashSet<Name>) -> FxHashSet<Name> {
        loop {
            let before = names.len();
            for name in &self.order {
                if self.nodes[name].reads.iter().any(|read| names.contains(read)) {
                    names.insert(name.clone());
                }
            }
            if names.len() == before {
                return names;
            }
        }
    }

    /// The names that decide how many states there are and which of them an equation reads.
    pub(crate) fn structural(&self, syntax: &Syntax) -> FxHashSet<Name> {
        let mut pending = Vec::new();
        let ends = syntax.indices.iter().flat_map(|index| [&index.low, &index.high]);
        let axes = syntax.space.iter().chain(&syntax.states).chain(&syntax.choices);
        ends.chain(axes.flat_map(|axis| axis.extent())).for_each(|expr| names_in(expr, &[], &mut pending));
        for line in syntax.definitions() {
            line.subscripts.iter().for_each(|expr| names_in(expr, &[], &mut pending));
            line.value.walk(&mut |part| {
                if let ExprKind::Var { subscripts, shift, .. } = &part.kind {
                    let lag = if let Shift::Lag(lag) = shift { Some(&**lag) } else { None };
                    subscripts
                        .iter()
                        .chain(lag)
                        .for_each(|expr| names_in(expr, &line.arguments, &mut pending));
                }
            });
        }
        for input in syntax.params.iter().filter_map(|line| line.input.as_ref()) {
            if let Outside::Repeat(Some(period)) = &input.outside {
                names_in(period, &[], &mut pending);
            }
        }
        self.read_by(pending)
    }

    /// The parameters, `let`s and `out`s that the expressions read, directly or not.
    pub(crate) fn upstream<'a>(&self, expressions: impl Iterator<Item = &'a Expr>) -> FxHashSet<Name> {
        let mut names = Vec::new();
        expressions.for_each(|expr| names_in(expr, &[], &mut names));
        self.read_by(names)
    }

    fn read_by(&self, mut pending: Vec<Name>) -> FxHashSet<Name> {
        let mut found = FxHashSet::default();
        while let Some(name) = pending.pop() {
            if let Some(node) = self.nodes.get(&name).filter(|_| found.insert(name.clone())) {
                pending.extend(node.reads.iter().cloned());
            }
        }
        found
    }
}

pub(crate) fn circular(span: Span, cycle: &[impl AsRef<str>]) -> Diagnostic {
    let mut steps: Vec<&str> = cycle.iter().map(AsRef::as_ref).collect();
    let first = steps[0];
    if steps.len() > 8 {
        steps.splice(4..steps.len() - 3, ["..."]);
    }
    let help = if first.ends_with("(t+1)") {
        "let one of these equations use the present value instead of the new one"
    } else {
        "give one of them a value that does not need the others"
    };
    Diagnostic::new(span, format!("circular definition: {} → {first}", steps.join(" → "))).help(help)
}
