//! Heat maps and their colour bars.

use super::axes::{self, FRAME_WIDTH, LABEL_ROOM, TICK, TICK_GAP};
use super::entries::{Entry, Sample};
use super::strips::Strips;
use super::ticks::{self, Ticks};
use super::{AxisRange, Frame, cloud, extent};
use crate::font::{MIDDLE, SMALL_SIZE};
use crate::heat::Colouring;
use crate::scene::{Image, Item, Path, Pen, Rect, Rgba, Scene, Text};
use crate::theme::{diverging, gradient};
use crate::{Axis, Heat, Scale, Theme};

/// The palette of the image: the levels, then the colour of missing values, then nothing at all.
/// Their number is odd, so that zero has the middle colour of a diverging map.
const LEVELS: usize = 253;
const MISSING: u8 = 253;
const OUTSIDE: u8 = 254;
const BAR_GAP: f64 = 12.0;
const BAR_WIDTH: f64 = 13.0;

/// The meaning of a heat map's colours.
pub(super) struct ColourKey<'a> {
    heat: &'a Heat,
    /// The range of the colour bar; categories have none.
    span: Option<AxisRange>,
    palette: Vec<Rgba>,
    /// The place of each cell's colour in the palette.
    levels: Vec<u8>,
}

impl<'a> ColourKey<'a> {
    pub fn new(heat: &'a Heat, theme: Theme) -> Self {
        let span = |scale: Scale, symmetric: bool| {
            let (low, high) = extent::bounds(scale, heat.values.iter().copied());
            let (from, to) = heat.range.unwrap_or((f64::NAN, f64::NAN));
            let (low, high) =
                (if scale.shows(from) { from } else { low }, if scale.shows(to) { to } else { high });
            let (low, high) = extent::bounds(scale, [low, high]);
            let reach = high.max(-low).max(0.0);
            let (from, to) = extent::widened(scale, if symmetric { (-reach, reach) } else { (low, high) });
            Some(AxisRange { from, to, scale })
        };
        let share = |level: usize| level as f64 / (LEVELS - 1) as f64;
        let (span, count) = match &heat.colouring {
            Colouring::Sequential(scale) => (span(*scale, false), LEVELS),
            Colouring::Diverging => (span(Scale::Linear, true), LEVELS),
            Colouring::Categories(names) => (None, names.len()),
        };
        let colour = |level: usize| match heat.colouring {
            Colouring::Sequential(_) => gradient(colorous::VIRIDIS, share(level)),
            Colouring::Diverging => diverging(share(level)),
            Colouring::Categories(_) => theme.series(level, count.min(LEVELS)),
        };
        let colours = (0..LEVELS).map(colour).chain([theme.missing()]);
        let mut palette: Vec<_> =
            colours.map(|c| if heat.pale { c.faded_into(theme.paper()) } else { c }).collect();
        palette.push(theme.paper().with_opacity(0.0));

        let ruler = span.map(|span| span.ruler(0.0, (LEVELS - 1) as f64));
        let level = |&value: &f64| match &ruler {
            Some(ruler) => match ruler.place(value.clamp(f64::MIN, f64::MAX)) {
                place if place.is_nan() => MISSING,
                place => (place.round() as usize).min(LEVELS - 1) as u8,
            },
            None if value >= 0.0 && value < count as f64 && value.fract() == 0.0 => {
                (value as usize * LEVELS / count.max(LEVELS)) as u8
            }
            None => MISSING,
        };
        Self { heat, span, palette, levels: heat.values.iter().map(level).collect() }
    }

    pub fn entries(&self) -> Vec<Entry<'a>> {
        let patch = |label: &String, level: usize| Entry {
            label: label.clone(),
            samples: vec![Sample::Patch(self.palette[level])],
        };
        let mut entries = Vec::new();
        if let Colouring::Categories(names) = &self.heat.colouring {
            let label = &self.heat.label;
            entries.extend((!label.is_empty()).then(|| Entry::remark(format!("{label}:"))));
            let count = names.len().max(LEVELS);
            entries.extend(names.iter().enumerate().map(|(k, name)| patch(name, k * LEVELS / count)));
        }
        entries.extend(self.levels.contains(&MISSING).then(|| patch(&self.heat.missing, MISSING.into())));
        entries
    }

    fn ticks(span: AxisRange, height: f64) -> Ticks {
        ticks::choose(&Axis { scale: span.scale, ..Axis::default() }, span, height, |_| 30.0)
    }

    pub fn bar_room(&self, height: f64) -> f64 {
        let label = if self.heat.label.is_empty() { 0.0 } else { LABEL_ROOM };
        self.span.map_or(0.0, |span| {
            BAR_GAP + BAR_WIDTH + TICK_GAP + axes::widest(&Self::ticks(span, height)) + label
        })
    }

    /// Draws the colour bar as high as `beside`, from its left edge.
    pub fn draw_bar(&self, scene: &mut Scene, beside: Rect, theme: Theme) {
        let Some(span) = self.span else { return };
        let rect = Rect::sized(beside.left + BAR_GAP, beside.top, BAR_WIDTH, beside.height());
        let pixels = (0..LEVELS as u8).rev().collect();
        let palette = self.palette[..LEVELS].to_vec();
        scene.items.push(Item::Image(Image { rect, columns: 1, rows: LEVELS, pixels, palette }));
        let ticks = Self::ticks(span, rect.height());
        let ruler = span.ruler(rect.bottom, rect.top);
        let mut lines = Path::of_rect(rect);
        for (value, label) in &ticks.major {
            let y = ruler.place(*value);
            lines.line(&[[rect.right, y], [rect.right + TICK, y]]);
            let at = [rect.right + TICK_GAP, y + MIDDLE * SMALL_SIZE];
            scene.text(Text::new(label, at, SMALL_SIZE, theme.ink()));
        }
        scene.stroke(lines, Pen::solid(theme.soft_ink(), FRAME_WIDTH));
        let at =
            [rect.right + TICK_GAP + axes::widest(&ticks) + LABEL_ROOM - 4.0, rect.top + rect.height() / 2.0];
        scene.text(axes::side_label(&self.heat.label, at, rect.height(), theme));
    }
}

/// The cells are resampled to a fine image, since viewers blur a coarse one and cells may be uneven.
pub(super) fn draw(scene: &mut Scene, key: &ColourKey, frame: &Frame) {
    let heat = key.heat;
    let rect = frame.rect();
    let [columns, rows] = cloud::resolution(rect);
    let across = Strips::new(&heat.x, frame.x.scale).sample(frame.x.ruler(0.0, columns as f64), columns);
    let down = Strips::new(&heat.y, frame.y.scale).sample(frame.y.ruler(rows as f64, 0.0), rows);
    let mut pixels = Vec::with_capacity(columns * rows);
    for same in down.chunk_by(|a, b| a == b) {
        let level =
            |i: &Option<usize>| i.zip(same[0]).map_or(OUTSIDE, |(i, j)| key.levels[j * heat.x.len() + i]);
        let row: Vec<_> = across.iter().map(level).collect();
        same.iter().for_each(|_| pixels.extend_from_slice(&row));
    }
    let used = if pixels.contains(&OUTSIDE) { key.palette.len() } else { OUTSIDE.into() };
    let palette = key.palette[..used].to_vec();
    scene.items.push(Item::Image(Image { rect, columns, rows, pixels, palette }));
}
