//! A sweep as a figure, built from the stream of its rows in bounded memory.

use verhulst_figure::{Axis, Density, Figure, Heat, Layer, Panel, Scale};
use verhulst_study::{Error, Result, Vary, parse_number};

use super::extremes::STOPPED_AT;
use super::options::Measure;
use super::plan::SweepPlan;
use super::statistic::SweepRows;

/// More values than these are drawn as a cloud, or thinned to as many along a side of a heat map.
const MOST_CURVE_POINTS: u64 = 200_000;
const MOST_SIDE: u64 = 1200;
/// Of the measure's columns.
const MOST_PANELS: usize = 4;
const MOST_CURVES: usize = 40;
/// Periods of a map that get a colour each.
const COLOURED_PERIODS: usize = 8;

enum Plotted {
    /// The varied values, then each column.
    Curves(Vec<Vec<f64>>),
    Clouds(Vec<Density>),
    /// For each column, the cells with the first varied name changing fastest.
    Maps(Vec<Vec<f64>>),
}

pub struct SweepPicture<'a> {
    plan: &'a SweepPlan,
    content: Plotted,
    /// The range of the measure that is drawn.
    window: Option<(f64, f64)>,
    /// The number of the next point of the grid.
    point: u64,
}

/// Every how-manyth value of a side is drawn, and how many that makes.
fn thinning(vary: &Vary) -> (u64, usize) {
    let stride = vary.count.div_ceil(MOST_SIDE);
    (stride, vary.count.div_ceil(stride) as usize)
}

fn axis(vary: &Vary) -> Axis {
    let is_initial = matches!(vary.quantity, verhulst_model::Quantity::Initial(_));
    let kind = if is_initial { "initial " } else { "" };
    Axis::new(format!("{kind}{}", vary.name)).log_if(vary.is_log)
}

/// A rhythm is drawn as the number of its pattern, and its period.
fn drawn_names(plan: &SweepPlan) -> Vec<String> {
    match plan.options.measure {
        Measure::Rhythm => vec!["pattern".to_owned(), "period".to_owned()],
        Measure::Stop => vec!["time of the stop".to_owned()],
        _ => plan.statistic.columns().into_iter().filter(|name| name != STOPPED_AT).collect(),
    }
}

fn window(text: &str) -> Result<(f64, f64)> {
    let number = |text| parse_number(text).ok();
    let ends = text.split_once(':').and_then(|(low, high)| number(low).zip(number(high)));
    let unreadable =
        || Error::input(format!("cannot read --window {text}")).help("write LO:HI, as in 0.4:0.6");
    ends.filter(|(low, high)| low < high).ok_or_else(unreadable)
}

impl<'a> SweepPicture<'a> {
    pub fn new(plan: &'a SweepPlan) -> Result<Self> {
        let columns = drawn_names(plan).len();
        let is_orbit = plan.options.measure == Measure::Orbit;
        let scale = |is_log| if is_log { Scale::Log } else { Scale::Linear };
        let window = plan.options.window.as_deref().map(window).transpose()?;
        let (low, high) = window.unwrap_or((f64::MIN, f64::MAX));
        let content = match &plan.grid.varied[..] {
            [vary] if is_orbit || vary.count > MOST_CURVE_POINTS => {
                let (first, last) = vary.extent();
                let cloud =
                    |_| Density::with_scales(first, last, scale(vary.is_log), scale(plan.options.log));
                let count = if is_orbit && !plan.is_discrete { 1 } else { columns.min(MOST_PANELS - 1) };
                Plotted::Clouds((0..count).map(cloud).map(|cloud| cloud.y_window(low, high)).collect())
            }
            [_] => Plotted::Curves(vec![Vec::new(); 1 + columns.min(MOST_CURVES)]),
            [x, y] if !is_orbit => {
                Plotted::Maps(vec![vec![f64::NAN; thinning(x).1 * thinning(y).1]; columns.min(MOST_PANELS)])
            }
            _ => {
                let message = "a figure can show one varied name, or two for any measure but orbit";
                return Err(Error::input(message).help("fix the others with --set, or leave out --plot"));
            }
        };
        Ok(Self { plan, content, window, point: plan.grid.shard.start })
    }

    pub fn add(&mut self, rows: &SweepRows) {
        let mut rhythm = Vec::new();
        for (mut numbers, words) in rows.iter() {
            if self.plan.options.measure == Measure::Rhythm {
                let (inputs, values) = numbers.split_at(self.plan.grid.varied.len());
                let pattern = self.plan.statistic.patterns().iter().position(|&name| name == words[0]);
                rhythm.clear();
                rhythm.extend(inputs.iter().chain(&[pattern.map_or(f64::NAN, |k| k as f64), values[0]]));
                numbers = &rhythm;
            }
            match &mut self.content {
                Plotted::Curves(columns) => {
                    columns.iter_mut().zip(numbers).for_each(|(column, &value)| column.push(value))
                }
                Plotted::Clouds(clouds) => {
                    clouds.iter_mut().zip(&numbers[1..]).for_each(|(cloud, &y)| cloud.add(numbers[0], y))
                }
                Plotted::Maps(maps) => {
                    let (x, y) = (&self.plan.grid.varied[0], &self.plan.grid.varied[1]);
                    let (i, j) = (self.point / y.count, self.point % y.count);
                    let (across, width) = thinning(x);
                    let (up, _) = thinning(y);
                    if i % across == 0 && j % up == 0 {
                        let cell = (j / up) as usize * width + (i / across) as usize;
                        maps.iter_mut().zip(&numbers[2..]).for_each(|(map, &value)| map[cell] = value);
                    }
                }
            }
            self.point += 1;
        }
    }

    pub fn finish(self) -> Figure {
        let plan = self.plan;
        let measure = self.plan.options.measure;
        let mut names = drawn_names(plan);
        match measure {
            Measure::Lyapunov => names[0] = "Lyapunov exponent".to_owned(),
            Measure::Orbit if !plan.is_discrete => names[0] = format!("peaks of {}", names[0]),
            Measure::Final if plan.span.is_some() => {
                names.iter_mut().for_each(|name| *name = format!("final {name}"))
            }
            _ => {}
        }
        let across = || axis(&plan.grid.varied[0]);
        let panel = |label: &str| {
            let (low, high) = self.window.unwrap_or((f64::NAN, f64::NAN));
            let height = Axis::new(label).log_if(plan.options.log).range(low, high);
            let is_amount = matches!(
                measure,
                Measure::Final | Measure::Min | Measure::Max | Measure::Mean | Measure::Orbit
            );
            let panel =
                Panel::new(across(), if is_amount { height.amount(plan.is_of_populations) } else { height });
            if measure == Measure::Lyapunov { panel.layer(Layer::horizontal(0.0).grey()) } else { panel }
        };
        let (drawn, most_columns) = match &self.content {
            Plotted::Curves(columns) => (columns.len() - 1, 1),
            Plotted::Clouds(clouds) => (clouds.len(), 1),
            Plotted::Maps(maps) => (maps.len(), 2),
        };
        let panels: Vec<Panel> = match self.content {
            Plotted::Curves(columns) if measure == Measure::Rhythm => {
                let dots = |column: usize| Layer::markers(&columns[0], &columns[column]).size(3.5);
                let names = plan.statistic.patterns();
                let patterns = Axis::new("pattern").categories(names.iter().copied());
                let patterns = patterns.range(-0.5, names.len() as f64 - 0.5);
                vec![Panel::new(across(), patterns).layer(dots(1)), panel("period").layer(dots(2))]
            }
            Plotted::Curves(columns) => {
                let curve = |(values, name): (&Vec<f64>, &String)| {
                    let is_dotted = measure == Measure::Period || values.len() == 1;
                    let layer = if is_dotted {
                        Layer::markers(&columns[0], values).size(3.5)
                    } else {
                        Layer::line(&columns[0], values).width(if values.len() > 1500 { 0.8 } else { 1.8 })
                    };
                    if names.len() > 1 { layer.label(name) } else { layer }
                };
                let label = if names.len() <= 4 { names.join(", ") } else { "value".to_owned() };
                vec![panel(&label).layers(columns[1..].iter().zip(&names).map(curve))]
            }
            Plotted::Clouds(clouds) => {
                clouds.into_iter().zip(&names).map(|(cloud, name)| panel(name).layer(cloud)).collect()
            }
            Plotted::Maps(maps) => maps
                .into_iter()
                .zip(&names)
                .map(|(map, name)| heat_map(plan, map, name, self.window))
                .collect(),
        };
        let columns = panels.len().min(most_columns);
        let figure = Figure::new(&plan.title).panels(panels).columns(columns);
        if drawn < names.len() && (plan.is_discrete || measure != Measure::Orbit) {
            return figure
                .caption(format!("The first {drawn} of {} columns. Choose others with --of.", names.len()));
        }
        figure
    }
}

fn heat_map(plan: &SweepPlan, mut values: Vec<f64>, name: &str, window: Option<(f64, f64)>) -> Panel {
    let [xs, ys] = [0, 1].map(|side| {
        let vary = &plan.grid.varied[side];
        (0..vary.count).step_by(thinning(vary).0 as usize).map(|k| vary.value(k)).collect::<Vec<_>>()
    });
    let measure = plan.options.measure;
    let counts_periods = measure == Measure::Period && plan.is_discrete;
    for period in values.iter_mut().filter(|period| counts_periods && !period.is_nan()) {
        *period = (*period - 1.0).min(COLOURED_PERIODS as f64);
    }
    let heat = Heat::new(xs, ys, values);
    let heat = match measure {
        _ if counts_periods => {
            let names = (1..=COLOURED_PERIODS).map(|period| format!("period {period}"));
            heat.categories(names.chain(["longer".to_owned()]))
        }
        Measure::Rhythm if name == "pattern" => heat.categories(plan.statistic.patterns().iter().copied()),
        Measure::Lyapunov => heat.diverging(),
        _ if plan.options.log && measure != Measure::Period => heat.log(),
        _ => heat,
    };
    let is_period = matches!(measure, Measure::Period | Measure::Rhythm) && name == "period";
    let heat = heat.missing(if is_period { "no period" } else { "failed" });
    let heat = window.into_iter().fold(heat, |heat, (low, high)| heat.range(low, high));
    Panel::new(axis(&plan.grid.varied[0]), axis(&plan.grid.varied[1])).layer(heat.label(name))
}
