//! What an analysis asks of a report: a section, with its options and what to show of the answer.

use std::any::Any;
use std::fmt::Display;

use verhulst_model::{Feature, Model};
use verhulst_study::Vary;

use super::arguments::AnyAnswer;

/// Beyond these many states, the algebra and the searches would outlast a reader's patience.
const MOST_FOR_ALGEBRA: usize = 8;
const MOST_FOR_SEARCHES: usize = 20;

/// What a report is about.
pub struct Outline<'a> {
    pub model: &'a Model,
    /// The parameter of the diagrams.
    pub vary: Option<Vary>,
    /// Whether the user chose it.
    pub is_vary_requested: bool,
    /// The options of a fit, if there are data.
    pub fit: Option<Vec<String>>,
}

impl Outline<'_> {
    pub fn size(&self) -> usize {
        self.model.states().len()
    }

    pub fn is_small(&self) -> bool {
        self.size() <= MOST_FOR_ALGEBRA
    }

    pub fn is_searchable(&self) -> bool {
        self.size() <= MOST_FOR_SEARCHES
    }

    pub fn has(&self, feature: Feature) -> bool {
        self.model.has(feature)
    }

    /// Whether the states neither jump nor keep to whole numbers.
    pub fn is_smooth(&self) -> bool {
        !self.has(Feature::Events) && !self.has(Feature::Exact)
    }

    pub fn is_smooth_map(&self) -> bool {
        self.is_smooth() && self.has(Feature::Discrete)
    }

    /// A value for `--vary`, with or without a count.
    pub fn range(&self, count: Option<usize>) -> Option<String> {
        let Vary { name, low, high, is_log, .. } = self.vary.as_ref()?;
        let count = count.map(|count| format!(":{count}")).unwrap_or_default();
        let [low, high] = [*low, *high].map(verhulst_words::in_full);
        Some(format!("{name}={low}:{high}{count}{}", if *is_log { ":log" } else { "" }))
    }
}

/// Which errors are a section's failure. The others mean only that the analysis does not apply.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Need {
    /// None.
    Optional,
    /// Those of the mathematics.
    #[default]
    Usual,
    /// All.
    Essential,
    /// All, and the user is told even that the model is out of scope.
    Requested,
}

/// Reads an answer as its own type. It gives nothing for one of another type.
type Reader<T> = Box<dyn Fn(&dyn AnyAnswer) -> Option<T> + Send + Sync>;

fn reader<A: AnyAnswer, T>(read: impl Fn(&A) -> T + Send + Sync + 'static) -> Option<Reader<T>> {
    Some(Box::new(move |answer| (answer as &dyn Any).downcast_ref().map(&read)))
}

/// Models to typeset side by side, under their headings.
pub type Forms = Vec<(&'static str, Model)>;

#[derive(Default)]
pub struct Topic {
    /// Sections are in the order of this: 0 for the course, 20 to 50 for the model at its own values, 60 and 70 for
    /// other values, 80 to 110 for the long run, and from 120 for derived models.
    pub place: u8,
    pub title: &'static str,
    pub options: Vec<String>,
    pub need: Need,
    pub has_figure: bool,
    pub has_table: bool,
    pub has_nothing: Option<Reader<bool>>,
    pub forms: Option<Reader<Forms>>,
    pub premise: Option<Reader<bool>>,
}

impl Topic {
    pub fn new(place: u8, title: &'static str) -> Self {
        Self { place, title, ..Self::default() }
    }

    pub fn figure(self) -> Self {
        Self { has_figure: true, ..self }
    }

    pub fn table(self) -> Self {
        Self { has_table: true, ..self }
    }

    pub fn need(self, need: Need) -> Self {
        Self { need, ..self }
    }

    pub fn with(mut self, option: &str, value: Option<impl Display>) -> Self {
        self.options.extend(value.map(|value| format!("--{option}={value}")));
        self
    }

    /// Leaves the section out, with its summary as the reason, when the answer has nothing to show.
    pub fn unless<A: AnyAnswer>(self, has_nothing: fn(&A) -> bool) -> Self {
        Self { has_nothing: reader(has_nothing), ..self }
    }

    /// Begins the section with the equations of these models.
    pub fn forms<A: AnyAnswer>(self, forms: impl Fn(&A) -> Forms + Send + Sync + 'static) -> Self {
        Self { forms: reader(forms), ..self }
    }

    /// Drops the section unless this holds of another section's answer.
    pub fn given<A: AnyAnswer>(self, premise: impl Fn(&A) -> bool + Send + Sync + 'static) -> Self {
        Self { premise: reader(premise), ..self }
    }

    pub fn when(self, suits: bool) -> Option<Self> {
        suits.then_some(self)
    }
}
