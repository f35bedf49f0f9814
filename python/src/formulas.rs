//! A model's equations, unrolled into a list of operations that SymPy can rebuild.

use serde_json::{Value, json};
use verhulst::Result;
use verhulst_model::{
    Binary, Diagnostic, Domain, Element, Expander, ExprKind, Feature, Model, Scope, Span, Term,
};

/// The package warns that events are left out.
const SCOPE: Scope = Scope::new(
    "takes only flows and maps",
    &[
        Feature::Continuous,
        Feature::Discrete,
        Feature::Events,
        Feature::Steady,
        Feature::Exact,
        Feature::Incidence,
        Feature::Observations,
    ],
)
.advising(&[(Feature::Space, AS_TEXT), (Feature::Decisions, AS_TEXT)]);
const AS_TEXT: &str = "`latex` gives its equations as text";
const MOST_OPERATIONS: usize = 1_000_000;

/// Each operation is its name and its arguments, and a value is a place in the list.
struct Operations<'m> {
    model: &'m Model,
    list: Vec<Value>,
}

impl Operations<'_> {
    fn push(&mut self, operation: Value) -> usize {
        self.list.push(operation);
        self.list.len() - 1
    }
}

impl Domain for Operations<'_> {
    type Value = usize;

    fn build(&mut self, term: Term<'_, usize>, span: Span) -> std::result::Result<usize, Diagnostic> {
        if self.list.len() > MOST_OPERATIONS {
            return Err(Diagnostic::new(
                span,
                format!("written out, this model has more than {MOST_OPERATIONS} terms"),
            ));
        }
        Ok(self.push(match term {
            Term::Whole(whole) => json!(["number", whole.to_string()]),
            Term::Number(number) => json!(["number", &*number.text]),
            Term::Real(value) => json!(["number", value.to_string()]),
            Term::Pi => json!(["pi"]),
            Term::Time => json!(["time"]),
            Term::State { state, lag } => json!(["state", state, lag]),
            Term::Neg(a) => json!(["neg", a]),
            Term::Not(a) => json!(["not", a]),
            Term::Binary(Binary::Compare(comparison), a, b) => {
                json!([format!("{comparison:?}").to_lowercase(), a, b])
            }
            Term::Binary(operation, a, b) => json!([format!("{operation:?}").to_lowercase(), a, b]),
            Term::Function(function, a) => json!([function.name(), a]),
            Term::If(condition, yes, no) => json!(["if", condition, yes, no]),
            _ => return Err(Diagnostic::new(span, "SymPy has no form for this")),
        }))
    }

    /// A parameter that follows from others is written out in them.
    fn parameter(&mut self, element: Element, _: f64) -> Option<usize> {
        let mut is_derived = false;
        self.model.definition(element)?.value.walk(&mut |part| {
            is_derived |= matches!(&part.kind, ExprKind::Var { name, .. }
                if self.model.elements(name).next().is_some() && !self.model.is_structural(name));
        });
        (!is_derived).then(|| self.push(json!(["parameter", self.model.name_of(element)])))
    }
}

pub fn of(model: &Model) -> Result<Value> {
    SCOPE.check("SymPy", model)?;
    let mut expander = Expander::new(model, Operations { model, list: Vec::new() });
    let equations: std::result::Result<Vec<_>, _> =
        (0..model.states().len()).map(|state| expander.equation(state)).collect();
    let features: Value = model.features().map(|feature| format!("{feature:?}")).collect();
    Ok(json!({ "features": features, "equations": equations?, "operations": expander.domain.list }))
}
