//! The comparison as a figure: trajectories above, and below them the long run of each map against its step.

use verhulst_figure::{Axis, Figure, Layer, Panel};
use verhulst_numerics::extent;
use verhulst_simulate::sweep::Measure;
use verhulst_words::{capital, short};

use super::run::{LONG_RUN, measured};
use super::{Comparison, FormRow};
use crate::Result;

const DIAGRAM_STEPS: usize = 500;
const DIAGRAM_POINTS: usize = 150;
/// A map's points are marked when there are no more than this.
const MOST_MARKED: usize = 60;
/// A map this many times the size of the flow is far outside any panel: its line is cut there, and its error left out.
const OFF_SCALE: f64 = 1e3;

/// A form's name and colour.
pub(super) fn label(form: &str) -> (String, usize) {
    match form {
        "euler" => ("Euler's map".into(), 1),
        "automaton" => ("automaton".into(), 2),
        "positive" => ("positive map".into(), 0),
        name => (capital(name) + " map", 0),
    }
}

pub(super) fn figure(comparison: &Comparison) -> Result<Figure> {
    let Comparison { drawn, steps, rows, maps, .. } = comparison;
    let name = &comparison.states[*drawn];
    let values = |row: &FormRow| row.run.states.iter().map(|states| states[*drawn]).collect::<Vec<f64>>();
    // A map that escapes must not flatten the rest.
    let exact = values(&rows[0]);
    let size = rows[0].run.size(*drawn);
    let floor = extent(exact.iter().copied()).0.min(0.0) - 0.4 * size;
    let shown = rows.iter().filter(|row| row.form != "automaton").flat_map(values);
    let (low, high) = extent(shown.map(|x| x.clamp(floor, 1.8 * size)).chain([0.0, size]));
    let margin = 0.04 * (high - low);
    let bottom = if low == 0.0 { 0.0 } else { low - margin };
    let vertical = || if high > low { Axis::new(name).range(bottom, high + margin) } else { Axis::new(name) };

    let mut panels = Vec::new();
    for &dt in steps {
        let mut panel = Panel::new("time", vertical()).title(format!("dt = {}", short(dt)));
        panel.push(Layer::line(&rows[0].run.times, &exact).label("flow").ink());
        for row in rows.iter().filter(|row| row.dt == Some(dt)) {
            let (label, colour) = label(row.form);
            let y: Vec<f64> =
                values(row).iter().map(|x| x.clamp(-OFF_SCALE * size, OFF_SCALE * size)).collect();
            let times = &row.run.times[..y.len()];
            let line = Layer::line(times, &y).label(&label).colour(colour).width(1.2);
            panel.push(if row.form == "automaton" { line.staircase().dashed() } else { line });
            if y.len() <= MOST_MARKED && row.form != "automaton" {
                panel.push(Layer::markers(times, &y).label(label).colour(colour).size(4.0));
            }
        }
        panels.push(panel);
    }
    let last = 1.08 * steps[steps.len() - 1];
    let range = format!("{:e}:{last:e}:{DIAGRAM_STEPS}", steps[0].min(last / 10.0));
    for (form, map) in maps {
        let table = measured(map, Measure::Orbit, &range, LONG_RUN - DIAGRAM_POINTS, vec![name.clone()])?;
        let (label, colour) = label(form);
        let (x, y) = (table.column("dt").unwrap_or_default(), table.column(name).unwrap_or_default());
        let panel = Panel::new(Axis::new("step dt").range(0.0, last), vertical())
            .title(format!("{label}: the long run"));
        let marks = steps.iter().map(|&dt| Layer::vertical(dt).grey().dotted());
        panels.push(panel.layers(marks).layer(Layer::cloud(x, y).colour(colour)));
    }
    let mut errors = Panel::new(Axis::new("step dt").log(), Axis::new("relative error").log())
        .title("Distance from the flow");
    for (form, _) in maps {
        let finite =
            |row: &FormRow| Some((row.dt?, row.error.filter(|error| *error > 0.0 && *error < OFF_SCALE)?));
        let (x, y): (Vec<f64>, Vec<f64>) =
            rows.iter().filter(|row| row.form == *form).filter_map(finite).unzip();
        let (label, colour) = label(form);
        errors.push(Layer::line(&x, &y).label(&label).colour(colour));
        errors.push(Layer::markers(x, y).label(label).colour(colour));
    }
    panels.push(errors);
    let caption = "Where the long run has no points, the map has diverged or left the frame.";
    Ok(Figure::new(&comparison.title).caption(caption).panels(panels).columns(3))
}
