//! The figure of `cycles`: all of them side by side, and the first stable one through time.

use verhulst_figure::{Axis, Figure, Layer, Panel};
use verhulst_study::{Error, Result};

use super::{Cycle, Cycles};
use crate::picture::by_stability;
use crate::text::verdict;

const MOST_DRAWN: usize = 8;

impl Cycles {
    fn axis(&self, label: &str, states: &[usize]) -> Axis {
        Axis::new(label).log_if(self.is_log).amount(states.iter().any(|&k| self.is_population[k]))
    }

    /// Each state through one period of a cycle.
    fn time_panel(&self, cycle: &Cycle) -> Panel {
        let end = if self.is_flow { cycle.period } else { cycle.course.len() as f64 };
        let times: Vec<f64> = cycle.course.iter().map(|(time, _)| *time).chain([end]).collect();
        let axis = if self.is_flow { Axis::new("time") } else { Axis::new("step").integer() };
        let is_alone = self.names.len() == 1;
        let is_shown =
            |&k: &usize| if self.is_log { cycle.ranges[k].1 > 0.0 } else { !cycle.points[0][k].is_nan() };
        let drawn: Vec<usize> = (0..self.names.len()).filter(is_shown).take(MOST_DRAWN).collect();
        let height = self.axis(if is_alone { &self.names[0] } else { "" }, &drawn);
        let mut panel = Panel::new(axis, height).title(cycle.label());
        for k in drawn {
            let style = |layer: Layer| if is_alone { layer.ink() } else { layer.label(&self.names[k]) };
            panel.push(style(Layer::line(&times, cycle.closed(k))));
            if !self.is_flow && times.len() <= 60 {
                panel.push(style(Layer::markers(&times, cycle.closed(k))));
            }
        }
        panel
    }

    pub(super) fn picture(&self) -> Result<Figure> {
        let mut order: Vec<&Cycle> = self.list().iter().collect();
        order.sort_by_key(|cycle| cycle.stable != Some(true));
        let first = order.first().ok_or_else(|| {
            Error::math("there is no cycle to draw")
                .help("see what the model does with `verhulst phase` or `verhulst run`")
        })?;
        let axis = |k: usize| self.axis(&self.names[k], &[k]);
        let moves = |&k: &usize| order.iter().any(|cycle| cycle.ranges[k].1 > cycle.ranges[k].0);
        let overview = match (0..self.names.len()).filter(moves).collect::<Vec<_>>()[..] {
            [x, .., y] => {
                let layers = order.iter().take(MOST_DRAWN).map(|cycle| {
                    let (x, y) = (cycle.closed(x), cycle.closed(y));
                    let layer = match (self.is_flow, cycle.stable.or(cycle.transient.map(|_| true))) {
                        (true, Some(false)) => Layer::line(x, y).dashed(),
                        (true, _) => Layer::line(x, y),
                        (false, stable) => by_stability(Layer::markers(x, y), stable).size(7.0),
                    };
                    layer.label(cycle.label())
                });
                Some(Panel::new(axis(x), axis(y)).layers(layers))
            }
            [k] if !self.is_flow && order.len() > 1 => {
                let layers = order.iter().rev().map(|cycle| {
                    let markers = Layer::markers(vec![cycle.period; cycle.course.len() + 1], cycle.closed(k));
                    let colour = usize::from(cycle.stable != Some(true));
                    by_stability(markers, cycle.stable).size(6.0).colour(colour).label(verdict(cycle.stable))
                });
                Some(Panel::new(Axis::new("period").integer(), axis(k)).layers(layers))
            }
            _ => None,
        };
        Ok(Figure::new(&self.title).panels(overview).panel(self.time_panel(first)))
    }
}
