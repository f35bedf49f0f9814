//! Pictures of one quantity through space and time.

use verhulst_figure::{Axis, Layer, Panel};
use verhulst_model::Grid;
use verhulst_numerics::extent;

use crate::shading::Shading;

/// Cells along a side of a heat map: more than it has pixels.
const MOST_CELLS: usize = 1200;
/// How far below the peak a logarithmic scale goes. Deeper tails would flatten all the rest.
const LOG_DEPTH: f64 = 1e-12;
/// Where a spike is cut off, the axis ends at this many times the height of the wave.
const HEADROOM: f64 = 1.3;

pub(crate) struct Frames<'a> {
    pub name: &'a str,
    pub axes: &'a [Grid],
    pub times: Vec<f64>,
    /// Of a frame and a point.
    pub value: &'a dyn Fn(usize, usize) -> f64,
    pub is_log: bool,
}

/// Up to `most` evenly spaced numbers below `count`, with the first and the last.
pub(crate) fn spaced(count: usize, most: usize) -> Vec<usize> {
    let kept = count.min(most);
    (0..kept).map(|k| k * (count - 1) / (kept - 1).max(1)).collect()
}

impl Frames<'_> {
    /// On a line, a space–time map and some profiles. On the plane, maps at a few times.
    pub fn panels(&self, is_alone: bool) -> Vec<Panel> {
        match self.axes {
            [_] => vec![self.space_time(), self.profiles()],
            _ => self.maps(if is_alone { 4 } else { 3 }),
        }
    }

    /// Up to `most` frames, each as its time and its values at these points.
    fn sample(&self, most: usize, points: &[usize]) -> (Vec<f64>, Vec<Vec<f64>>) {
        let at =
            |frame| (self.times[frame], points.iter().map(|&point| (self.value)(frame, point)).collect());
        spaced(self.times.len(), most).into_iter().map(at).unzip()
    }

    fn shading(&self, frames: &[Vec<f64>]) -> Shading {
        let (least, peak) = finite_extent(frames);
        match self.is_log && peak > 0.0 {
            true => Shading::logarithmic(least.max(LOG_DEPTH * peak), peak),
            false => Shading::linear(frames),
        }
    }

    fn places(&self, axis: usize, most: usize) -> (Vec<usize>, Vec<f64>) {
        let grid = &self.axes[axis];
        spaced(grid.count, most).into_iter().map(|k| (k, grid.point(k))).unzip()
    }

    fn space_time(&self) -> Panel {
        let (points, x) = self.places(0, MOST_CELLS);
        let (times, rows) = self.sample(MOST_CELLS, &points);
        let heat = self.shading(&rows).heat(self.name, &x, &times, &rows.concat());
        Panel::new(&*self.axes[0].name, Axis::new("t").integer()).layer(heat)
    }

    fn profiles(&self) -> Panel {
        let (points, x) = self.places(0, usize::MAX);
        let (times, profiles) = self.sample(5, &points);
        let floor = if self.is_log { LOG_DEPTH * finite_extent(&profiles).1 } else { f64::MIN };
        let line = |(time, profile): (&f64, Vec<f64>)| {
            let shown = profile.into_iter().map(|value| if value >= floor { value } else { f64::NAN });
            Layer::line(&x, shown).label(format!("t = {time}"))
        };
        let top = self.shading(&profiles).cut().map_or(f64::NAN, |top| HEADROOM * top);
        let height = Axis::new(self.name).log_if(self.is_log).amount(false).range(f64::NAN, top);
        let panel = Panel::new(&*self.axes[0].name, height);
        panel.layers(times.iter().zip(profiles).map(line))
    }

    fn maps(&self, count: usize) -> Vec<Panel> {
        let [(across, x), (up, y)] = [0, 1].map(|axis| self.places(axis, MOST_CELLS));
        let points = up.iter().flat_map(|j| across.iter().map(move |i| j * self.axes[0].count + i));
        let (times, maps) = self.sample(count, &Vec::from_iter(points));
        let shading = self.shading(&maps);
        let panel = |(time, values): (&f64, Vec<f64>)| {
            let panel = Panel::new(&*self.axes[0].name, &*self.axes[1].name).title(format!("t = {time}"));
            panel.layer(shading.heat(self.name, &x, &y, &values))
        };
        times.iter().zip(maps).map(panel).collect()
    }
}

fn finite_extent(frames: &[Vec<f64>]) -> (f64, f64) {
    extent(frames.iter().flatten().copied().filter(|value| value.is_finite()))
}
