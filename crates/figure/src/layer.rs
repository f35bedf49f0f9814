//! What a panel shows, and in which style.

use crate::{Density, Heat, Numbers};

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Colour {
    /// The next free colour of the palette; layers with one label share it.
    #[default]
    Auto,
    /// A place in the colour-blind-safe palette. A panel that uses more than ten places gets a ramp.
    Palette(usize),
    /// The colour of text.
    Ink,
    Grey,
}

impl From<usize> for Colour {
    fn from(index: usize) -> Self {
        Self::Palette(index)
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Dash {
    #[default]
    Solid,
    Dashed,
    Dotted,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Shape {
    #[default]
    Circle,
    Square,
    Triangle,
    Diamond,
    Cross,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Fill {
    #[default]
    Filled,
    Open,
    Half,
}

#[derive(Debug, Clone)]
pub(crate) enum Mark {
    Line { x: Vec<f64>, y: Vec<f64> },
    Markers { x: Vec<f64>, y: Vec<f64> },
    Band { x: Vec<f64>, low: Vec<f64>, high: Vec<f64> },
    Bars { x: Vec<f64>, y: Vec<f64> },
    Arrows { x: Vec<f64>, y: Vec<f64>, dx: Vec<f64>, dy: Vec<f64> },
    Text { x: f64, y: f64, text: String },
    Horizontal(f64),
    Vertical(f64),
    Cloud { x: Vec<f64>, y: Vec<f64> },
    Density(Density),
    Heat(Heat),
}

/// Data and their style. A style that means nothing for the kind of layer is ignored.
#[derive(Debug, Clone)]
pub struct Layer {
    pub(crate) mark: Mark,
    pub(crate) label: String,
    pub(crate) colour: Colour,
    pub(crate) dash: Dash,
    pub(crate) width: f64,
    pub(crate) staircase: bool,
    pub(crate) shape: Shape,
    pub(crate) fill: Fill,
    pub(crate) size: f64,
}

impl Layer {
    fn new(mark: Mark) -> Self {
        Self {
            mark,
            label: String::new(),
            colour: Colour::Auto,
            dash: Dash::Solid,
            width: 1.6,
            staircase: false,
            shape: Shape::Circle,
            fill: Fill::Filled,
            size: 6.0,
        }
    }

    /// A line through the points; NaN breaks it.
    pub fn line(x: impl Numbers, y: impl Numbers) -> Self {
        Self::new(Mark::Line { x: x.into_numbers(), y: y.into_numbers() })
    }

    pub fn markers(x: impl Numbers, y: impl Numbers) -> Self {
        Self::new(Mark::Markers { x: x.into_numbers(), y: y.into_numbers() })
    }

    /// The translucent region between two curves.
    pub fn band(x: impl Numbers, low: impl Numbers, high: impl Numbers) -> Self {
        Self::new(Mark::Band { x: x.into_numbers(), low: low.into_numbers(), high: high.into_numbers() })
    }

    /// Bars from zero. Several layers of bars stand side by side.
    pub fn bars(x: impl Numbers, height: impl Numbers) -> Self {
        Self::new(Mark::Bars { x: x.into_numbers(), y: height.into_numbers() })
    }

    /// A direction field: arrows of one length, centred on (x, y), along (dx, dy) in data units.
    pub fn arrows(x: impl Numbers, y: impl Numbers, dx: impl Numbers, dy: impl Numbers) -> Self {
        let (x, y, dx, dy) = (x.into_numbers(), y.into_numbers(), dx.into_numbers(), dy.into_numbers());
        Self::new(Mark::Arrows { x, y, dx, dy }).grey().width(0.8)
    }

    /// A note beside the point, on the side where it covers least.
    pub fn text(x: f64, y: f64, text: impl Into<String>) -> Self {
        Self::new(Mark::Text { x, y, text: text.into() }).ink()
    }

    pub fn horizontal(y: f64) -> Self {
        Self::new(Mark::Horizontal(y)).grey().width(1.0)
    }

    pub fn vertical(x: f64) -> Self {
        Self::new(Mark::Vertical(x)).grey().width(1.0)
    }

    /// Very many points, shaded by their density. [`Density`] does this for a stream.
    pub fn cloud(x: impl Numbers, y: impl Numbers) -> Self {
        Self::new(Mark::Cloud { x: x.into_numbers(), y: y.into_numbers() }).ink()
    }

    /// Puts the layer in the legend. Layers with one label share an entry.
    pub fn label(self, label: impl Into<String>) -> Self {
        Self { label: label.into(), ..self }
    }

    /// A [`Colour`], or a place in the palette.
    pub fn colour(self, colour: impl Into<Colour>) -> Self {
        Self { colour: colour.into(), ..self }
    }

    pub fn ink(self) -> Self {
        self.colour(Colour::Ink)
    }

    pub fn grey(self) -> Self {
        self.colour(Colour::Grey)
    }

    pub fn dash(self, dash: Dash) -> Self {
        Self { dash, ..self }
    }

    pub fn dashed(self) -> Self {
        self.dash(Dash::Dashed)
    }

    pub fn dotted(self) -> Self {
        self.dash(Dash::Dotted)
    }

    /// The width of a line in pixels (1.6 by default).
    pub fn width(self, width: f64) -> Self {
        Self { width, ..self }
    }

    /// Holds each value of a line until the next x.
    pub fn staircase(self) -> Self {
        Self { staircase: true, ..self }
    }

    pub fn shape(self, shape: Shape) -> Self {
        Self { shape, ..self }
    }

    pub fn fill(self, fill: Fill) -> Self {
        Self { fill, ..self }
    }

    pub fn open(self) -> Self {
        self.fill(Fill::Open)
    }

    pub fn half(self) -> Self {
        self.fill(Fill::Half)
    }

    /// The diameter of a marker in pixels (6 by default).
    pub fn size(self, size: f64) -> Self {
        Self { size, ..self }
    }

    /// What is inconsistent in the layer, if anything.
    pub(crate) fn fault(&self) -> Option<String> {
        if ![self.width, self.size].iter().all(|length| (0.0..=1000.0).contains(length)) {
            return Some("its width and size must lie between 0 and 1000".into());
        }
        let lengths = match &self.mark {
            Mark::Line { x, y } | Mark::Markers { x, y } | Mark::Bars { x, y } | Mark::Cloud { x, y } => {
                vec![x.len(), y.len()]
            }
            Mark::Band { x, low, high } => vec![x.len(), low.len(), high.len()],
            Mark::Arrows { x, y, dx, dy } => vec![x.len(), y.len(), dx.len(), dy.len()],
            Mark::Heat(heat) => return heat.fault(),
            _ => return None,
        };
        lengths.iter().any(|&n| n != lengths[0]).then(|| format!("its columns have lengths {lengths:?}"))
    }
}

impl From<Density> for Layer {
    fn from(density: Density) -> Self {
        Self::new(Mark::Density(density)).ink()
    }
}

impl From<Heat> for Layer {
    fn from(heat: Heat) -> Self {
        Self::new(Mark::Heat(heat)).grey()
    }
}
