//! A model that was derived from another.

use verhulst_model::{Model, Syntax};

use crate::Result;

/// Comments are wrapped at this width.
const WIDTH: usize = 106;

/// A derived model. Its comments repeat the notes and assumptions.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Derived {
    pub model: Model,
    /// How it was derived, and what is guaranteed.
    pub notes: Vec<String>,
    pub assumptions: Vec<String>,
    /// Why a continuum limit has lost part of the map, if it has.
    pub degenerate: Option<String>,
    /// For an automaton: values of ε, each with the greatest difference from the map that was found there.
    pub limit_errors: Vec<(f64, f64)>,
    /// For the flow of N steps: its matrix of interactions.
    pub interactions: Vec<Vec<f64>>,
}

impl Derived {
    pub(crate) fn new(
        source: &Model,
        mut syntax: Syntax,
        form: &str,
        notes: Vec<String>,
        assumptions: Vec<String>,
    ) -> Result<Self> {
        // A chain of derivations keeps the first title and names the last form.
        let subject =
            source.title().map(|title| title.split(" -> ").next().unwrap_or(title).trim_end_matches('.'));
        syntax.comments = vec![format!("{} -> {form}", subject.unwrap_or("Model"))];
        let assumed = (!assumptions.is_empty()).then(|| format!("Assumes {}.", assumptions.join("; ")));
        syntax.comments.extend(notes.iter().chain(&assumed).flat_map(|note| wrapped(note)));
        let (degenerate, limit_errors, interactions) = Default::default();
        Ok(Derived {
            model: source.derive(syntax)?,
            notes,
            assumptions,
            degenerate,
            limit_errors,
            interactions,
        })
    }
}

fn wrapped(note: &str) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in note.split(' ') {
        match lines.last_mut() {
            Some(line) if line.chars().count() + word.chars().count() < WIDTH => *line += &format!(" {word}"),
            Some(_) => lines.push(format!("  {word}")),
            None => lines.push(word.to_owned()),
        }
    }
    lines
}
