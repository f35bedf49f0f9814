//! Adds to any answer how it took the model's inputs and counts.

use std::io;

use serde_json::Value;
use verhulst_model::Feature;

use super::arguments::BoxedAnswer;
use crate::{Answer, Error, Figure, Model, Result, Style, Table};

/// For the commands that do not say it in their own way.
pub fn on(model: &Model, command: &str) -> Vec<String> {
    let model = model.checked();
    let mut notes = if ["check", "fit"].contains(&command) {
        Vec::new()
    } else {
        verhulst_study::inputs::describe(model)
    };
    if model.has(Feature::Incidence)
        && !["check", "run", "sweep", "fit", "convert", "report"].contains(&command)
    {
        notes.push(
            "there are no rows to count between here, so `incidence(rate)` stands for the rate itself"
                .to_owned(),
        );
    }
    notes
}

/// An answer with those notes. Its JSON also has the warnings that were given as the models were read.
pub fn added(answer: BoxedAnswer, models: &[Model], command: &str) -> BoxedAnswer {
    let notes = Vec::from_iter(models.iter().flat_map(|model| on(model, command)));
    let warnings = Vec::from_iter(models.iter().flat_map(Model::warnings));
    if notes.is_empty() && warnings.is_empty() {
        answer
    } else {
        Box::new(Remarked { answer, notes, warnings })
    }
}

struct Remarked {
    answer: BoxedAnswer,
    notes: Vec<String>,
    warnings: Vec<String>,
}

impl Answer for Remarked {
    fn json(&self) -> Value {
        self.answer.json()
    }

    fn table(&self) -> Option<Table> {
        self.answer.table()
    }

    fn text(&self) -> Option<String> {
        self.answer.text()
    }

    fn figure(&self) -> Result<Figure> {
        self.answer.figure()
    }

    fn summary(&self) -> Option<String> {
        self.answer.summary()
    }

    fn notes(&self) -> Vec<String> {
        [self.answer.notes(), self.notes.clone()].concat()
    }

    fn warnings(&self) -> Vec<String> {
        self.answer.warnings()
    }

    fn failure(&self) -> Option<Error> {
        self.answer.failure()
    }

    fn print(&self, out: &mut dyn io::Write, style: Style) -> io::Result<()> {
        self.answer.print(out, style)
    }

    fn to_json(&self) -> Value {
        let mut all = self.answer.to_json();
        for (key, more) in [("notes", &self.notes), ("warnings", &self.warnings)] {
            all[key]
                .as_array_mut()
                .into_iter()
                .for_each(|list| list.extend(more.iter().map(|text| text.as_str().into())));
        }
        all
    }
}
