//! What a legend lists, and when several panels can share one list.

use std::collections::HashMap;
use std::mem::{Discriminant, discriminant};

use crate::layer::Mark;
use crate::scene::Rgba;
use crate::{Colour, Dash, Fill, Layer, Shape};

#[derive(Clone, Copy)]
pub(super) enum Sample<'a> {
    Layer(&'a Layer, Rgba),
    Patch(Rgba),
}

impl Sample<'_> {
    fn kind(&self) -> Option<Discriminant<Mark>> {
        if let Self::Layer(layer, _) = self { Some(discriminant(&layer.mark)) } else { None }
    }

    /// What tells it from others of its kind.
    fn style(&self) -> (Rgba, Option<(Dash, Shape, Fill)>) {
        match *self {
            Self::Layer(layer, colour) => (colour, Some((layer.dash, layer.shape, layer.fill))),
            Self::Patch(colour) => (colour, None),
        }
    }
}

#[derive(Clone)]
pub(super) struct Entry<'a> {
    pub label: String,
    /// Drawn over each other. An entry without any is a heading or a remark.
    pub samples: Vec<Sample<'a>>,
}

impl<'a> Entry<'a> {
    pub fn remark(label: String) -> Self {
        Self { label, samples: Vec::new() }
    }

    fn is_neutral(&self) -> bool {
        matches!(self.samples[..], [Sample::Layer(Layer { colour: Colour::Ink | Colour::Grey, .. }, _), ..])
    }

    /// Keeps the first sample of each kind, and says whether this one looks like it.
    fn add(&mut self, sample: Sample<'a>) -> bool {
        let known = self.samples.iter().find(|known| known.kind() == sample.kind()).map(Sample::style);
        self.samples.extend(known.is_none().then_some(sample));
        known.is_none_or(|style| style == sample.style())
    }

    fn looks_like(&self, other: &Self) -> bool {
        let look = |sample: &Sample| (sample.kind(), sample.style());
        !self.samples.is_empty() && self.samples.iter().map(look).eq(other.samples.iter().map(look))
    }
}

/// One entry for each label, showing the first layer of each kind that bears it.
pub(super) fn of_layers<'a>(layers: &'a [Layer], colours: &[Rgba]) -> Vec<Entry<'a>> {
    let mut entries: Vec<Entry> = Vec::new();
    let mut places = HashMap::new();
    for (layer, &colour) in layers.iter().zip(colours).filter(|(layer, _)| !layer.label.is_empty()) {
        let place = *places.entry(&layer.label).or_insert(entries.len());
        if place == entries.len() {
            entries.push(Entry::remark(layer.label.clone()));
        }
        entries[place].add(Sample::Layer(layer, colour));
    }
    entries
}

/// The panels' entries, each once. `None` if that would mislead: a label has two looks, or a look has one meaning in
/// one panel and another in the next.
pub(super) fn merged<'a>(panels: &[&[Entry<'a>]]) -> Option<Vec<Entry<'a>>> {
    let mut all: Vec<Entry> = Vec::new();
    for &panel in panels {
        let is_foreign = |known: &&Entry| panel.iter().all(|entry| entry.label != known.label);
        let foreign: Vec<Entry> = all.iter().filter(is_foreign).cloned().collect();
        for entry in panel {
            match all.iter_mut().find(|known| known.label == entry.label) {
                Some(known) => entry.samples.iter().all(|&sample| known.add(sample)).then_some(())?,
                None if foreign.iter().any(|known| known.looks_like(entry)) => return None,
                None => all.push(entry.clone()),
            }
        }
    }
    Some(all)
}

/// An even selection of `count` entries, at least two, to stand for them all, and a remark that says so.
pub(super) fn selection<'a>(entries: &[Entry<'a>], count: usize) -> Vec<Entry<'a>> {
    let total = entries.len();
    // Ink and grey are no part of a ramp, so their entries cannot be guessed from the others.
    let apart: Vec<_> = (0..total).filter(|&i| entries[i].is_neutral()).take(count / 3).collect();
    let rest: Vec<_> = (0..total).filter(|i| !apart.contains(i)).collect();
    let spread = count - apart.len();
    let some = (0..spread).map(|i| rest[i * (rest.len() - 1) / (spread - 1)]).chain(apart);
    some.map(|i| entries[i].clone()).chain([Entry::remark(format!("{count} of {total}"))]).collect()
}
