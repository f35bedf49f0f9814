//! A run as a figure.

use verhulst_figure::{Axis, Figure, Heat, Layer, Panel};
use verhulst_study::{Error, Result, is_population, split_names};

use super::TimeRun;
use super::observations::ObservedSeries;
use super::options::column_named;
use super::rows::{RunRows, Sampling, counts};

/// A map's steps are marked one by one up to this many, and past the second number are no longer joined.
const MARKED_STEPS: usize = 150;
const JOINED_STEPS: usize = 2000;
/// Past this many, the elements of one array are drawn as a heat map.
const MOST_CURVES: usize = 40;
/// Numbers that are worth computing to smooth the curves.
const SMOOTHING_BUDGET: usize = 4_000_000;

fn array_of(column: &str) -> &str {
    column.split('[').next().unwrap_or(column)
}

impl TimeRun {
    /// The column along the horizontal axis, and those drawn against it.
    pub(super) fn drawn_columns(&self) -> Result<(usize, Vec<usize>)> {
        if let Some(axes) = &self.options.axes {
            let [x, y] = split_names(axes)[..] else {
                return Err(Error::input("--axes takes two columns").help("write, say, --axes x,y"));
            };
            return Ok((column_named(&self.columns, x)?, vec![column_named(&self.columns, y)?]));
        }
        let Some(names) = &self.options.draw else { return Ok((0, (1..self.columns.len()).collect())) };
        let mut drawn = Vec::new();
        for name in split_names(names) {
            let before = drawn.len();
            drawn.extend((1..self.columns.len()).filter(|&column| array_of(&self.columns[column]) == name));
            if drawn.len() == before {
                drawn.push(column_named(&self.columns, name)?);
            }
        }
        Ok((0, drawn))
    }

    pub(super) fn picture(&self) -> Result<Figure> {
        let (across, drawn) = self.drawn_columns()?;
        // The table's rows may be too far apart to draw from, so an adaptive run is sampled again along its steps.
        let points = (SMOOTHING_BUDGET / (self.columns.len() * self.rows.steps.max(1) as usize)).min(24);
        let is_adaptive = !self.solver.is_discrete() && self.solver.settings().method.fixed_step().is_none();
        // Counts belong to the rows, and a curve's steps do not follow its course.
        let has_steps = self.solver.system().shown > 0 && !counts(self.solver.system());
        let smooth = (is_adaptive && points >= 3 && self.rows.failure.is_none() && has_steps)
            .then(|| RunRows::of(&self.solver, self.span, Sampling::PerStep(points)));
        let rows = smooth.as_ref().unwrap_or(&self.rows);

        // Outs often have units of their own, so they get a panel of their own.
        let is_chosen = self.options.draw.is_some() || across != 0;
        let (states, outs): (Vec<usize>, _) =
            drawn.iter().partition(|&&column| is_chosen || column <= self.solver.system().shown);
        let mut panels = Vec::new();
        let mut curves = Vec::new();
        for array in states.chunk_by(|&a, &b| array_of(&self.columns[a]) == array_of(&self.columns[b])) {
            if array.len() > MOST_CURVES { panels.push(self.heat_map(array)) } else { curves.extend(array) }
        }
        for (place, group) in [curves, outs].iter().filter(|group| !group.is_empty()).enumerate() {
            panels.push(self.curves(rows, across, group, place == 0));
        }
        let caption = self.rows.failure.map(|failure| {
            failure.explain(self.solver.system()).lines().next().unwrap_or_default().to_owned()
        });
        Ok(caption.into_iter().fold(Figure::new(&self.title).panels(panels).columns(1), Figure::caption))
    }

    fn time_axis(&self) -> (Axis, f64) {
        let shifted = self.observations.as_ref().filter(|data| data.shift != 0.0 || self.span.start != 0.0);
        let axis =
            Axis::new(shifted.map_or(self.calendar.as_deref().unwrap_or("time t"), |data| &data.time_name))
                .log_if(self.options.log_x);
        let axis = if self.solver.is_discrete() { axis.integer() } else { axis };
        (axis, shifted.map_or(0.0, |data| data.shift))
    }

    fn curves(&self, rows: &RunRows, across: usize, columns: &[usize], takes_unpaired: bool) -> Panel {
        let names: Vec<&str> = columns.iter().map(|&column| &*self.columns[column]).collect();
        let mut arrays: Vec<&str> = names.iter().map(|name| array_of(name)).collect();
        arrays.dedup();
        let label = match names[..] {
            [name] => name.to_owned(),
            _ if arrays.len() <= 5 => arrays.join(", "),
            _ => "value".to_owned(),
        };
        let system = self.solver.system();
        let counts =
            |&column: &usize| (1..=system.shown).contains(&column) && is_population(system, column - 1);
        let (horizontal, shift) = match across {
            0 => self.time_axis(),
            _ => (Axis::new(&self.columns[across]).log_if(self.options.log_x).amount(counts(&across)), 0.0),
        };
        let vertical = Axis::new(label).log_if(self.options.log);
        let vertical = if columns == [0] { vertical } else { vertical.amount(columns.iter().any(counts)) };
        let mut panel = Panel::new(horizontal, vertical);

        // A log axis cannot show the start at t = 0, which is no news.
        let hidden = usize::from(across == 0 && self.options.log_x && self.span.start + shift == 0.0);
        let column = |column: usize| rows.column(column).into_iter().skip(hidden);
        let x: Vec<f64> = column(across).map(|x| x + shift).collect();
        for (place, (&number, name)) in columns.iter().zip(names).enumerate() {
            let named = |layer: Layer| match &self.observations {
                Some(_) => layer.label(name).colour(place),
                None if columns.len() > 1 => layer.label(name),
                None => layer.colour(0),
            };
            let y: Vec<f64> = column(number).collect();
            if !self.solver.is_discrete() {
                panel.push(named(Layer::line(&x, y)));
            } else if x.len() <= MARKED_STEPS {
                panel.push(named(Layer::line(&x, &y).width(1.0)));
                panel.push(named(Layer::markers(&x, y).size(4.0)));
            } else if x.len() <= JOINED_STEPS && across == 0 {
                panel.push(named(Layer::line(&x, y).width(1.0)));
            } else {
                panel.push(named(Layer::markers(&x, y).size(2.0)));
            }
        }
        panel.layers(self.observed(across, columns, takes_unpaired))
    }

    fn observed(&self, across: usize, columns: &[usize], takes_unpaired: bool) -> Vec<Layer> {
        let Some(data) = &self.observations else { return Vec::new() };
        let paired = data.series.iter().find(|series| series.column == Some(across));
        let layer = |series: &ObservedSeries| {
            let times = series.ends.as_ref().unwrap_or(&data.times);
            let x = if across == 0 { Some(times) } else { paired.map(|series| &series.values) };
            let markers =
                Layer::markers(x?, &series.values).open().label(format!("{}, observed", series.name));
            match series.column {
                Some(column) => Some(markers.colour(columns.iter().position(|&drawn| drawn == column)?)),
                None => (takes_unpaired && across == 0).then_some(markers),
            }
        };
        data.series.iter().filter_map(layer).collect()
    }

    fn heat_map(&self, array: &[usize]) -> Panel {
        let name = array_of(&self.columns[array[0]]);
        let (axis, shift) = self.time_axis();
        let subscript =
            |&column: &usize| self.columns[column][name.len()..].trim_matches(['[', ']']).parse().ok();
        let subscripts: Option<Vec<f64>> = array.iter().map(subscript).collect();
        let label =
            if subscripts.is_some() { format!("i in {name}[i]") } else { format!("element of {name}") };
        let places = subscripts.unwrap_or_else(|| (1..=array.len()).map(|place| place as f64).collect());
        let times = self.rows.column(0).into_iter().map(|time| time + shift);
        let heat =
            Heat::new(times, places, array.iter().flat_map(|&column| self.rows.column(column))).label(name);
        Panel::new(axis, Axis::new(label).integer()).layer(if self.options.log { heat.log() } else { heat })
    }
}
