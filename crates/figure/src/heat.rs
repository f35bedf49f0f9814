//! Heat maps.

use crate::{Numbers, Scale};

#[derive(Debug, Clone)]
pub(crate) enum Colouring {
    Sequential(Scale),
    Diverging,
    Categories(Vec<String>),
}

/// Values on a grid of cells. It is a layer: pass it to [`Panel::layer`](crate::Panel::layer).
#[derive(Debug, Clone)]
pub struct Heat {
    pub(crate) x: Vec<f64>,
    pub(crate) y: Vec<f64>,
    pub(crate) values: Vec<f64>,
    pub(crate) colouring: Colouring,
    pub(crate) label: String,
    pub(crate) range: Option<(f64, f64)>,
    pub(crate) missing: String,
    pub(crate) pale: bool,
}

impl Heat {
    /// `x` and `y` are the centres of the cells, in any order and at any spacing.
    /// The value at `(x[i], y[j])` is `values[j * x.len() + i]`.
    pub fn new(x: impl Numbers, y: impl Numbers, values: impl Numbers) -> Self {
        Self {
            x: x.into_numbers(),
            y: y.into_numbers(),
            values: values.into_numbers(),
            colouring: Colouring::Sequential(Scale::Linear),
            label: String::new(),
            range: None,
            missing: "no value".into(),
            pale: false,
        }
    }

    /// Names the quantity, on the colour bar or at the head of the legend.
    pub fn label(self, label: impl Into<String>) -> Self {
        Self { label: label.into(), ..self }
    }

    /// Colours by the logarithm of the value.
    pub fn log(self) -> Self {
        Self { colouring: Colouring::Sequential(Scale::Log), ..self }
    }

    /// Blue below zero and red above.
    pub fn diverging(self) -> Self {
        Self { colouring: Colouring::Diverging, ..self }
    }

    /// The value `k` stands for `names[k]`; any other value counts as missing.
    pub fn categories(self, names: impl IntoIterator<Item: Into<String>>) -> Self {
        Self { colouring: Colouring::Categories(names.into_iter().map(Into::into).collect()), ..self }
    }

    /// Fixes the ends of the colour bar; values beyond take the colour of the end.
    pub fn range(self, low: f64, high: f64) -> Self {
        Self { range: Some((low, high)), ..self }
    }

    /// What the legend calls the NaN cells ("no value" by default).
    pub fn missing(self, name: impl Into<String>) -> Self {
        Self { missing: name.into(), ..self }
    }

    /// Faint colours, for a background such as basins under trajectories.
    pub fn pale(self) -> Self {
        Self { pale: true, ..self }
    }

    pub(crate) fn fault(&self) -> Option<String> {
        let (columns, rows, values) = (self.x.len(), self.y.len(), self.values.len());
        (columns * rows != values).then(|| format!("it has {values} values for {columns} × {rows} cells"))
    }
}
