//! One panel: its colours, the room it needs, and the order of drawing.

use std::collections::HashMap;

use super::axes::{Axes, Margins};
use super::cells::{self, ColourKey};
use super::entries::{self, Entry};
use super::legend::Legend;
use super::{AxisRange, Frame, dashes, extent, marks, notes};
use crate::font::{self, LABEL_SIZE, LEADING, SMALL_SIZE};
use crate::layer::Mark;
use crate::scene::{Rect, Rgba, Scene, Text};
use crate::theme::PALETTE_SIZE;
use crate::{Colour, Layer, Panel, Theme};

/// What can be settled about a panel before its size is known.
pub(super) struct Plan<'a> {
    panel: &'a Panel,
    theme: Theme,
    spans: [AxisRange; 2],
    colours: Vec<Rgba>,
    /// For each layer that is a heat map, the meaning of its colours.
    keys: Vec<Option<ColourKey<'a>>>,
    entries: Vec<Entry<'a>>,
}

impl<'a> Plan<'a> {
    /// A plan for each panel, and the entries of the legend that they share, if they do.
    pub fn of_all(panels: &'a [Panel], theme: Theme) -> (Vec<Self>, Vec<Entry<'a>>) {
        let is_labelled = |panel: &Panel| panel.layers.iter().any(|layer| !layer.label.is_empty());
        let labelled: Vec<&Layer> =
            panels.iter().filter(|panel| is_labelled(panel)).flat_map(|panel| &panel.layers).collect();
        // While the palette lasts, a label has one colour throughout the figure.
        let (common, is_in_palette) = colours(&labelled, theme);
        let mut common = common.into_iter();
        let plan = |panel: &'a Panel| match is_in_palette && is_labelled(panel) {
            true => Self::new(panel, common.by_ref().take(panel.layers.len()).collect(), theme),
            false => Self::new(panel, colours(&Vec::from_iter(&panel.layers), theme).0, theme),
        };
        let mut plans: Vec<Self> = panels.iter().map(plan).collect();
        let lists: Vec<_> =
            plans.iter().map(|plan| &plan.entries[..]).filter(|list| !list.is_empty()).collect();
        let shared = if lists.len() > 1 { entries::merged(&lists) } else { None };
        if shared.is_some() {
            plans.iter_mut().for_each(|plan| plan.entries.clear());
        }
        (plans, shared.unwrap_or_default())
    }

    fn new(panel: &'a Panel, colours: Vec<Rgba>, theme: Theme) -> Self {
        let keys: Vec<_> =
            (panel.layers.iter())
                .map(|layer| {
                    if let Mark::Heat(heat) = &layer.mark { Some(ColourKey::new(heat, theme)) } else { None }
                })
                .collect();
        let mut entries: Vec<_> = keys.iter().flatten().flat_map(ColourKey::entries).collect();
        entries.extend(entries::of_layers(&panel.layers, &colours));
        Self { panel, theme, spans: extent::spans(panel), colours, keys, entries }
    }

    pub fn frame(&self, rect: Rect) -> Frame {
        let [x, y] = self.spans;
        Frame { left: rect.left, top: rect.top, width: rect.width(), height: rect.height(), x, y }
    }

    fn title(&self, frame: &Frame) -> Vec<String> {
        font::wrap(&self.panel.title, LABEL_SIZE, frame.width + 16.0, 2)
    }

    pub fn margins(&self, frame: &Frame, cell: [f64; 2], lift: f64) -> Margins {
        let mut margins = Axes::new(self.panel, frame).margins();
        let legend = Legend::new(&self.entries, frame.rect(), cell);
        let bars: f64 = self.keys.iter().flatten().map(|key| key.bar_room(frame.height)).sum();
        margins.right = margins.right.max(bars + legend.room_beside());
        margins.top += lift + self.title(frame).len() as f64 * LABEL_SIZE * LEADING;
        margins
    }

    pub fn legend_height(&self, frame: &Frame, cell: [f64; 2]) -> f64 {
        Legend::new(&self.entries, frame.rect(), cell).room_above()
    }

    /// The title stands `lift` above the frame, clear of every legend in the row.
    pub fn draw(&self, scene: &mut Scene, frame: &Frame, cell: [f64; 2], lift: f64) {
        let view = frame.view();
        let theme = self.theme;
        let axes = Axes::new(self.panel, frame);
        let layers = &self.panel.layers;
        let is_image = |it: &Layer| matches!(it.mark, Mark::Heat(_) | Mark::Cloud { .. } | Mark::Density(_));
        if !layers.iter().any(is_image) {
            axes.draw_grid(scene, theme);
        }
        let mut right = view.rect.right;
        for key in self.keys.iter().flatten() {
            cells::draw(scene, key, frame);
            key.draw_bar(scene, Rect { left: right, ..view.rect }, theme);
            right += key.bar_room(frame.height);
        }
        axes.draw(scene, theme);
        let first_mark = scene.items.len();
        let mut order: Vec<_> = (0..layers.len()).collect();
        order.sort_by_key(|&index| !matches!(layers[index].mark, Mark::Band { .. }));
        for index in order {
            marks::draw(scene, self.panel, index, &view, self.colours[index], theme);
        }
        dashes::align(&mut scene.items[first_mark..]);
        if scene.items.len() == first_mark
            && self.keys.iter().all(Option::is_none)
            && !layers.iter().any(|layer| matches!(layer.mark, Mark::Text { .. }))
        {
            let middle = [frame.left + frame.width / 2.0, frame.top + frame.height / 2.0 - 5.0];
            scene.text(Text::new("nothing to show", middle, SMALL_SIZE, theme.soft_ink()).aligned(0.5));
        }
        notes::draw(scene, first_mark, &self.panel.layers, &self.colours, &view, theme);

        let legend = Legend::new(&self.entries, view.rect, cell);
        legend.draw(scene, view.rect, right, theme);
        for (i, line) in self.title(frame).iter().rev().enumerate() {
            let y = frame.top - lift - 8.0 - i as f64 * LABEL_SIZE * LEADING;
            let at = [frame.left + frame.width / 2.0, y];
            scene.text(Text::new(line, at, LABEL_SIZE, theme.ink()).aligned(0.5));
        }
    }
}

/// The colour of each layer, and whether the palette lasted. While it does, automatic colours avoid chosen ones.
fn colours(layers: &[&Layer], theme: Theme) -> (Vec<Rgba>, bool) {
    let mut by_label = HashMap::new();
    let mut count = 0;
    let mut series = Vec::new();
    for layer in layers {
        let index = match layer.colour {
            Colour::Auto if layer.label.is_empty() => count,
            Colour::Auto => *by_label.entry(&layer.label).or_insert(count),
            _ => usize::MAX,
        };
        count += usize::from(index == count);
        series.push(index);
    }
    let taken = |index| layers.iter().any(|layer| layer.colour == Colour::Palette(index));
    let place = |layer: &Layer| if let Colour::Palette(index) = layer.colour { index } else { 0 };
    let places = layers.iter().copied().map(place).max().unwrap_or(0).saturating_add(1);
    let free: Vec<_> = (0..PALETTE_SIZE).filter(|&index| !taken(index)).collect();
    let colour = |(layer, index): (&Layer, usize)| match layer.colour {
        Colour::Auto if count <= free.len() => theme.palette(free[index]),
        Colour::Auto => theme.series(index, count),
        Colour::Palette(index) => theme.series(index, places),
        Colour::Ink => theme.ink(),
        Colour::Grey => theme.grey(),
    };
    (layers.iter().copied().zip(series).map(colour).collect(), count <= free.len() && places <= PALETTE_SIZE)
}
