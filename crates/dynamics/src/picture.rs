//! Conventions that the figures share.

use verhulst_figure::{Layer, Panel};

/// Stable is filled, unstable open, and undecided half filled.
pub fn by_stability(markers: Layer, stable: Option<bool>) -> Layer {
    match stable {
        Some(true) => markers,
        Some(false) => markers.open(),
        None => markers.half(),
    }
    .size(9.0)
}

/// The complex plane with the border of stability.
pub fn spectrum_panel(is_flow: bool) -> Panel {
    let panel = Panel::new(
        if is_flow { "real part of the eigenvalue" } else { "real part of the multiplier" },
        "imaginary part",
    );
    let angles = (0..=120).map(|k| f64::from(k) * std::f64::consts::TAU / 120.0);
    let circle = Layer::line(angles.clone().map(f64::cos), angles.map(f64::sin)).grey().width(1.0);
    panel.layer(if is_flow { Layer::vertical(0.0) } else { circle })
}

/// Two coordinates of some points as one line, which is broken between the pieces.
pub fn line_through<'a>(pieces: impl IntoIterator<Item = &'a Vec<[f64; 2]>>) -> Layer {
    let points = pieces.into_iter().flat_map(|piece| piece.iter().copied().chain([[f64::NAN; 2]]));
    let (x, y): (Vec<f64>, Vec<f64>) = points.map(|[x, y]| (x, y)).unzip();
    Layer::line(x, y)
}
