//! Pictures of one quantity through space and time.

use verhulst_figure::{Axis, Heat, Layer, Panel};
use verhulst_model::Grid;

/// Cells along a side of a heat map: more than it has pixels.
const MOST_CELLS: usize = 1200;
/// How far below the peak a logarithmic scale goes.
const LOG_DEPTH: f64 = 1e-12;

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

    fn heat(&self, x: Vec<f64>, y: Vec<f64>, values: Vec<f64>, (least, peak): (f64, f64)) -> Heat {
        let heat = |values| Heat::new(x, y, values).label(self.name);
        if self.is_log && peak > 0.0 {
            let floor = least.max(LOG_DEPTH * peak);
            return heat(values.into_iter().map(|value| value.max(floor)).collect::<Vec<_>>())
                .log()
                .range(floor, peak);
        }
        if least < peak { heat(values).range(least, peak) } else { heat(values) }
    }

    fn extent<'v>(values: impl IntoIterator<Item = &'v f64>) -> (f64, f64) {
        let finite = values.into_iter().filter(|value| value.is_finite());
        finite.fold((f64::MAX, f64::MIN), |(least, peak), &value| (least.min(value), peak.max(value)))
    }

    fn places(&self, axis: usize) -> (Vec<usize>, Vec<f64>) {
        let points = spaced(self.axes[axis].count, MOST_CELLS);
        let places = points.iter().map(|&k| self.axes[axis].point(k)).collect();
        (points, places)
    }

    fn space_time(&self) -> Panel {
        let ((points, x), frames) = (self.places(0), spaced(self.times.len(), MOST_CELLS));
        let values: Vec<f64> = frames
            .iter()
            .flat_map(|&frame| points.iter().map(move |&point| (self.value)(frame, point)))
            .collect();
        let (times, extent) =
            (frames.iter().map(|&frame| self.times[frame]).collect(), Self::extent(&values));
        Panel::new(&*self.axes[0].name, Axis::new("t").integer()).layer(self.heat(x, times, values, extent))
    }

    fn profiles(&self) -> Panel {
        let (grid, frames) = (&self.axes[0], spaced(self.times.len(), 5));
        let profile = |&frame: &usize| (0..grid.count).map(|point| (self.value)(frame, point)).collect();
        let profiles: Vec<Vec<f64>> = frames.iter().map(profile).collect();
        let floor =
            if self.is_log { LOG_DEPTH * Self::extent(profiles.iter().flatten()).1 } else { f64::MIN };
        let line = |(&frame, profile): (&usize, Vec<f64>)| {
            let shown = profile.into_iter().map(|value| if value >= floor { value } else { f64::NAN });
            Layer::line((0..grid.count).map(|k| grid.point(k)), shown)
                .label(format!("t = {}", self.times[frame]))
        };
        Panel::new(&*grid.name, Axis::new(self.name).log_if(self.is_log))
            .layers(frames.iter().zip(profiles).map(line))
    }

    fn maps(&self, count: usize) -> Vec<Panel> {
        let ((across, x), (up, y)) = (self.places(0), self.places(1));
        let points: Vec<usize> =
            up.iter().flat_map(|j| across.iter().map(move |i| j * self.axes[0].count + i)).collect();
        let frames = spaced(self.times.len(), count);
        let maps: Vec<Vec<f64>> = frames
            .iter()
            .map(|&frame| points.iter().map(|&point| (self.value)(frame, point)).collect())
            .collect();
        let extent = Self::extent(maps.iter().flatten());
        let panel = |(&frame, values): (&usize, Vec<f64>)| {
            Panel::new(&*self.axes[0].name, &*self.axes[1].name)
                .title(format!("t = {}", self.times[frame]))
                .layer(self.heat(x.clone(), y.clone(), values, extent))
        };
        frames.iter().zip(maps).map(panel).collect()
    }
}
