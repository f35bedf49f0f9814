//! Figures, their panels and their axes.

use crate::{Layer, Scale};

/// A grid of panels under one title.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Figure {
    pub title: String,
    pub caption: Option<String>,
    #[doc(hidden)]
    pub panels: Vec<Panel>,
    /// Panels in a row; by default the grid is about square.
    #[doc(hidden)]
    pub columns: Option<usize>,
    /// Width and height in CSS pixels; by default they follow from the grid.
    #[doc(hidden)]
    pub size: Option<(f64, f64)>,
}

impl Figure {
    /// An empty title takes no room.
    #[doc(hidden)]
    pub fn new(title: impl Into<String>) -> Self {
        Self { title: title.into(), ..Self::default() }
    }

    pub fn caption(self, caption: impl Into<String>) -> Self {
        Self { caption: Some(caption.into()), ..self }
    }

    #[doc(hidden)]
    pub fn panel(self, panel: Panel) -> Self {
        self.panels([panel])
    }

    #[doc(hidden)]
    pub fn panels(mut self, panels: impl IntoIterator<Item = Panel>) -> Self {
        self.panels.extend(panels);
        self
    }

    #[doc(hidden)]
    pub fn columns(self, columns: usize) -> Self {
        Self { columns: Some(columns), ..self }
    }

    pub fn size(self, width: f64, height: f64) -> Self {
        Self { size: Some((width, height)), ..self }
    }
}

impl From<Panel> for Figure {
    fn from(panel: Panel) -> Self {
        Self::default().panel(panel)
    }
}

/// One pair of axes. Layers are drawn in order, except that heat maps and bands go under the rest and
/// notes on top. Those with a label make the legend.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Panel {
    pub title: String,
    pub x: Axis,
    pub y: Axis,
    pub layers: Vec<Layer>,
}

impl Panel {
    /// A string stands for a linear axis with that label.
    pub fn new(x: impl Into<Axis>, y: impl Into<Axis>) -> Self {
        Self { x: x.into(), y: y.into(), ..Self::default() }
    }

    pub fn title(self, title: impl Into<String>) -> Self {
        Self { title: title.into(), ..self }
    }

    pub fn layer(mut self, layer: impl Into<Layer>) -> Self {
        self.push(layer);
        self
    }

    pub fn layers(mut self, layers: impl IntoIterator<Item = Layer>) -> Self {
        self.layers.extend(layers);
        self
    }

    pub fn push(&mut self, layer: impl Into<Layer>) {
        self.layers.push(layer.into());
    }
}

#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Axis {
    pub label: String,
    pub scale: Scale,
    /// The values at the left and right (or bottom and top) ends. An end that the scale cannot show,
    /// such as NaN, is taken from the data.
    pub range: Option<(f64, f64)>,
    /// Names for the positions 0, 1, 2, …, shown in place of numbers.
    pub categories: Vec<String>,
    /// Whether ticks keep to whole numbers.
    pub integer: bool,
    /// It starts at 0 if its data then fill at least this share of it.
    pub(crate) least_fill: Option<f64>,
}

/// Data that would fill less of an axis than this are squashed by starting it at 0.
const LEAST_FILL: f64 = 0.1;

impl Axis {
    pub fn new(label: impl Into<String>) -> Self {
        Self { label: label.into(), ..Self::default() }
    }

    pub fn log(self) -> Self {
        self.log_if(true)
    }

    pub fn log_if(self, log: bool) -> Self {
        Self { scale: if log { Scale::Log } else { Scale::Linear }, ..self }
    }

    /// Fixes the ends. `from > to` reverses the axis, and NaN leaves that end to the data.
    pub fn range(self, from: f64, to: f64) -> Self {
        Self { range: Some((from, to)), ..self }
    }

    pub fn categories(self, names: impl IntoIterator<Item: Into<String>>) -> Self {
        Self { categories: names.into_iter().map(Into::into).collect(), ..self }
    }

    /// Starts a linear axis at 0, unless its data are negative or its ends are fixed. What is not known to be a
    /// population, and may be a temperature or a trait, starts there only if that does not squash it.
    pub fn amount(self, is_population: bool) -> Self {
        Self { least_fill: Some(if is_population { 0.0 } else { LEAST_FILL }), ..self }
    }

    pub fn integer(self) -> Self {
        Self { integer: true, ..self }
    }
}

impl From<&str> for Axis {
    fn from(label: &str) -> Self {
        Self::new(label)
    }
}

impl From<String> for Axis {
    fn from(label: String) -> Self {
        Self::new(label)
    }
}

impl From<&String> for Axis {
    fn from(label: &String) -> Self {
        Self::new(label)
    }
}
