//! What a model has, and what an analysis handles.
//!
//! A [`Scope`] lists the features that some code handles, and refuses the rest by name. A new feature is therefore
//! refused everywhere until it is declared.

use verhulst_words::listed;

use crate::{Diagnostic, Feature, Model, Result, Span};

impl Model {
    pub fn features(&self) -> impl Iterator<Item = Feature> {
        self.features.iter().map(|&(feature, _)| feature)
    }

    pub fn has(&self, feature: Feature) -> bool {
        self.features().any(|own| own == feature)
    }

    /// Whether the model has states only at whole times.
    pub fn is_stepped(&self) -> bool {
        self.has(Feature::Discrete) || self.has(Feature::Steady)
    }

    /// The label that users see. It is not for code to branch on.
    pub fn kind(&self) -> &'static str {
        self.labels().0
    }

    /// The kind with its article, for messages.
    pub fn describe(&self) -> &'static str {
        self.labels().1
    }

    fn labels(&self) -> (&'static str, &'static str) {
        match () {
            _ if self.has(Feature::Decisions) => ("decision", "a decision model"),
            _ if self.has(Feature::Space) => ("integrodifference", "an integrodifference model"),
            _ if self.has(Feature::Curve) => ("curve", "a curve"),
            _ if self.has(Feature::Exact) => ("automaton", "an automaton"),
            _ if self.has(Feature::Discrete) => ("map", "a map"),
            _ if self.has(Feature::Events) => ("hybrid", "a flow with events"),
            _ => ("flow", "a flow"),
        }
    }
}

/// The models that an analysis, an evaluator or a file format can take.
#[derive(Clone, Copy, Debug)]
pub struct Scope {
    /// In words that follow its name: `takes a flow`.
    pub takes: &'static str,
    pub handles: &'static [Feature],
    /// A feature without which there is nothing to do.
    pub needs: Option<Feature>,
    /// What to say when a feature is refused, or the needed one is missing.
    pub advice: &'static [(Feature, &'static str)],
}

impl Scope {
    pub const fn new(takes: &'static str, handles: &'static [Feature]) -> Self {
        Self { takes, handles, needs: None, advice: &[] }
    }

    #[must_use]
    pub const fn needing(self, feature: Feature) -> Self {
        Self { needs: Some(feature), ..self }
    }

    #[must_use]
    pub const fn advising(self, advice: &'static [(Feature, &'static str)]) -> Self {
        Self { advice, ..self }
    }

    pub fn admits(&self, model: &Model) -> bool {
        self.suits_kind(model) && model.features().all(|feature| self.handles.contains(&feature))
    }

    /// Whether the model is of the right kind, though it may have some further feature that is refused.
    pub fn suits_kind(&self, model: &Model) -> bool {
        self.needs.is_none_or(|needed| model.has(needed))
            && model.features().all(|feature| self.handles.contains(&feature) || !feature.sets_kind())
    }

    /// Refuses a model that is out of scope. `who` is what the message calls the refuser.
    pub fn check(&self, who: &str, model: &Model) -> Result<()> {
        let own_advice = |feature| self.advice.iter().find(|own| own.0 == feature).map(|own| own.1);
        let contrast = || format!("{}, and this is {}", self.takes, model.describe());
        let refuse = |span, why: String, advice: Option<&str>| {
            Err(advice.into_iter().fold(model.error(span, format!("{who} {why}")), Diagnostic::help))
        };
        if let Some(missing) = self.needs.filter(|&needed| !model.has(needed)) {
            return refuse(Span::default(), contrast(), own_advice(missing));
        }
        let foreign = || model.features.iter().filter(|(feature, _)| !self.handles.contains(feature));
        let Some(&(_, span)) = foreign().next_back() else { return Ok(()) };
        let names = listed(foreign().map(|(feature, _)| feature.name()));
        let reason = if self.suits_kind(model) { String::new() } else { format!(": it {}", contrast()) };
        let advice = foreign().rev().find_map(|&(feature, _)| own_advice(feature).or(feature.advice()));
        refuse(span, format!("does not handle {names}{reason}"), advice)
    }
}

#[cfg(test)]
mod tests {
    use super::Feature::*;
    use super::*;

    const SEASONS: &str = "init x = 1\nx' = -x\nevery steady: x = 1";

    fn refusal(scope: Scope, text: &str) -> Diagnostic {
        scope.check("`this`", &Model::parse(text).unwrap()).unwrap_err()
    }

    #[test]
    fn features_combine() {
        let features = |text| Model::parse(text).unwrap().features().collect::<Vec<_>>();
        assert_eq!(features(SEASONS), [Continuous, Events, Steady]);
        assert_eq!(features("init x = 3\nx(t+1) = max(0, x - 1)"), [Discrete, Exact]);
        assert_eq!(features("init x = 0.5\nx(t+1) = max(0, x - 1)"), [Discrete]);
    }

    #[test]
    fn an_undeclared_feature_is_refused_by_name_at_its_line() {
        let scope = Scope::new("takes a flow", &[Continuous, Events]).advising(&[(Steady, "wait less")]);
        let error = refusal(scope, SEASONS);
        assert!(error.to_string().contains("`this` does not handle `every steady`\n"), "{error}");
        assert!(error.to_string().contains("wait less"));
        assert_eq!(error.position().unwrap().0, 3);
    }

    #[test]
    fn a_scope_that_declares_nothing_admits_nothing() {
        let error = refusal(Scope::new("takes nothing", &[]), SEASONS).to_string();
        assert!(error.contains("continuous time, events and `every steady`"), "{error}");
        let error =
            refusal(Scope::new("needs space", &[Discrete, Space]).needing(Space), "init x = 1\nx(t+1) = x/2");
        assert!(error.to_string().contains("`this` needs space, and this is a map"), "{error}");
    }
}
