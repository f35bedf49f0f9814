//! From a figure to a scene: the page and its grid of panels.

mod axes;
mod cells;
mod cloud;
mod dashes;
mod entries;
mod extent;
mod frame;
mod geometry;
mod legend;
mod marks;
mod notes;
mod panel;
mod strips;
mod symbols;
mod ticks;
mod unseen;

pub use frame::{AxisRange, Frame};
pub(crate) use unseen::warnings;

use crate::font::{self, LEADING};
use crate::scene::{Path, Rect, Scene, Text};
use crate::{Error, Figure, Result, Theme};
use axes::Margins;
use legend::Legend;
use panel::Plan;

const TITLE_SIZE: f64 = 15.0;
const CAPTION_SIZE: f64 = 11.0;
const BORDER: f64 = 10.0;
const GUTTER: f64 = 14.0;
/// A shared legend begins this far in, about where the first frame does.
const LEGEND_INDENT: f64 = 50.0;

pub(crate) fn figure(figure: &Figure, theme: Theme) -> Result<(Scene, Vec<Frame>)> {
    check(figure)?;
    let count = figure.panels.len().max(1);
    let square = if count == 3 { 3 } else { (count as f64).sqrt().ceil() as usize };
    let columns = figure.columns.unwrap_or(square).clamp(1, count);
    let rows = count.div_ceil(columns);
    let (cell_width, cell_height) = match (columns, rows) {
        (1, 1) => (640.0, 400.0),
        (1, _) => (640.0, 240.0),
        (2, _) => (420.0, 310.0),
        _ => (340.0, 280.0),
    };
    let width = figure.size.map_or(cell_width * columns as f64, |size| size.0);

    let room = width - 2.0 * BORDER;
    let title = font::wrap(&figure.title, TITLE_SIZE, room, 3);
    let foot = figure.caption.iter().cloned().chain(warnings(figure));
    let foot: Vec<_> = foot.flat_map(|text| font::wrap(&text, CAPTION_SIZE, room, 20)).collect();
    let block = |lines: &[String], size: f64| match lines.len() {
        0 => 0.0,
        count => count as f64 * size * LEADING + 6.0,
    };
    let (plans, shared) = Plan::of_all(&figure.panels, theme);
    let legend = Legend::above(&shared, room - LEGEND_INDENT);
    let above = block(&title, TITLE_SIZE) + legend.room_above();
    let below = block(&foot, CAPTION_SIZE);
    let height = figure.size.map_or((cell_height * rows as f64 + above + below).ceil(), |size| size.1);

    let mut scene = Scene { title: figure.title.clone(), width, height, items: Vec::new() };
    let page = Rect::sized(0.0, 0.0, width, height);
    scene.fill(Path::of_rect(page), theme.paper());
    let body = Rect { top: above, bottom: height - below, ..page }.grown(-BORDER);
    legend.draw(&mut scene, Rect { left: body.left + LEGEND_INDENT, ..body }, body.right, theme);
    let (frames, cell) = arrange(&plans, body, columns, rows);
    let lifts = title_lifts(&plans, &frames, columns, cell);
    for (i, plan) in plans.iter().enumerate() {
        plan.draw(&mut scene, &frames[i], cell, lifts[i / columns]);
    }

    // The title stands over the data if it fits there, and otherwise in the middle of the page.
    let over_data = frames.get(columns - 1).map(|last| (frames[0].left + last.left + last.width) / 2.0);
    let half = title.iter().map(|line| font::width(line, TITLE_SIZE) / 2.0).fold(0.0, f64::max);
    let middle = over_data.filter(|x| half <= x.min(width - x) - BORDER).unwrap_or(width / 2.0);
    for (i, line) in title.iter().enumerate() {
        let y = BORDER + TITLE_SIZE * (0.9 + LEADING * i as f64);
        scene.text(Text::new(line, [middle, y], TITLE_SIZE, theme.ink()).aligned(0.5));
    }
    for (i, line) in foot.iter().enumerate() {
        let y = body.bottom + 6.0 + CAPTION_SIZE * (1.0 + LEADING * i as f64);
        scene.text(Text::new(line, [BORDER, y], CAPTION_SIZE, theme.soft_ink()));
    }
    Ok((scene, frames))
}

fn check(figure: &Figure) -> Result<()> {
    if let Some((width, height)) = figure.size
        && ![width, height].iter().all(|length| (100.0..=20_000.0).contains(length))
    {
        let fault = format!("its size is {width} × {height}, but a side must be 100 to 20000");
        return Err(Error::Invalid(fault));
    }
    for (p, panel) in figure.panels.iter().enumerate() {
        for (l, layer) in panel.layers.iter().enumerate() {
            if let Some(fault) = layer.fault() {
                return Err(Error::Invalid(format!("layer {} of panel {}: {fault}", l + 1, p + 1)));
            }
        }
    }
    Ok(())
}

/// Frames of one size, aligned in rows and columns, and the size of a cell of the grid.
///
/// Margins depend on the ticks and ticks on the frame, so the margins grow until they suffice.
fn arrange(plans: &[Plan], body: Rect, columns: usize, rows: usize) -> (Vec<Frame>, [f64; 2]) {
    let cell = [body.width() / columns as f64, body.height() / rows as f64];
    let mut across = vec![[30.0, 0.0]; columns];
    let mut down = vec![[0.0, 20.0]; rows];
    let mut frames = Vec::new();
    for pass in 0..5 {
        let (lefts, width) = share(body.left, body.width(), &across);
        let (tops, height) = share(body.top, body.height(), &down);
        let rect = |i: usize| Rect::sized(lefts[i % columns], tops[i / columns], width, height);
        frames = plans.iter().enumerate().map(|(i, plan)| plan.frame(rect(i))).collect();
        let lifts = title_lifts(plans, &frames, columns, cell);
        let before = (across.clone(), down.clone());
        for (i, plan) in plans.iter().enumerate() {
            let Margins { left, right, top, bottom } = plan.margins(&frames[i], cell, lifts[i / columns]);
            let (x, y) = (&mut across[i % columns], &mut down[i / columns]);
            (*x, *y) = ([left.max(x[0]), right.max(x[1])], [top.max(y[0]), bottom.max(y[1])]);
        }
        if pass > 0 && before.0 == across && before.1 == down {
            break;
        }
    }
    (frames, cell)
}

/// For each row, the height of the tallest legend above a panel.
fn title_lifts(plans: &[Plan], frames: &[Frame], columns: usize, cell: [f64; 2]) -> Vec<f64> {
    let heights: Vec<_> =
        plans.iter().zip(frames).map(|(plan, frame)| plan.legend_height(frame, cell)).collect();
    heights.chunks(columns).map(|row| row.iter().copied().fold(0.0, f64::max)).collect()
}

/// Where each frame starts, and the common length that the margins leave.
fn share(start: f64, length: f64, margins: &[[f64; 2]]) -> (Vec<f64>, f64) {
    let count = margins.len() as f64;
    let taken = margins.iter().flatten().sum::<f64>() + GUTTER * (count - 1.0);
    let each = ((length - taken) / count).floor().max(20.0);
    let mut next = start;
    let starts = margins.iter().map(|[before, after]| {
        let start = (next + before).round();
        next += before + each + after + GUTTER;
        start
    });
    (starts.collect(), each)
}
