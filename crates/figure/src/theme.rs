//! Colours.

use crate::scene::Rgba;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Theme {
    #[default]
    Light,
    Dark,
}

pub(crate) const PALETTE_SIZE: usize = 10;

/// Six colours of Okabe and Ito, then four of Paul Tol; lightened for the dark theme.
const LIGHT: [u32; PALETTE_SIZE] =
    [0x0072b2, 0xd55e00, 0x009e73, 0xcc79a7, 0xe69f00, 0x56b4e9, 0x332288, 0x882255, 0x999933, 0x555555];
const DARK: [u32; PALETTE_SIZE] =
    [0x4aa8e8, 0xf5803a, 0x2cc49a, 0xe394c0, 0xf0c442, 0xaadcf7, 0x9a8cf0, 0xc9578f, 0xb8b84d, 0xcccccc];

impl Theme {
    fn pick(self, light: u32, dark: u32) -> Rgba {
        let [_, r, g, b] = if self == Self::Light { light } else { dark }.to_be_bytes();
        Rgba([r, g, b, 255])
    }

    pub(crate) fn paper(self) -> Rgba {
        self.pick(0xffffff, 0x16181d)
    }

    pub(crate) fn ink(self) -> Rgba {
        self.pick(0x1a1a1a, 0xe6e8ec)
    }

    /// For captions and the frame.
    pub(crate) fn soft_ink(self) -> Rgba {
        self.pick(0x4d4d4d, 0xaab0ba)
    }

    pub(crate) fn grey(self) -> Rgba {
        self.pick(0x969696, 0x7c838e)
    }

    /// A grey that none of the colour maps holds.
    pub(crate) fn missing(self) -> Rgba {
        self.pick(0xb4b4b4, 0x5c6068)
    }

    pub(crate) fn grid(self) -> Rgba {
        self.pick(0xececec, 0x272b33)
    }

    pub(crate) fn palette(self, index: usize) -> Rgba {
        self.pick(LIGHT[index % PALETTE_SIZE], DARK[index % PALETTE_SIZE])
    }

    /// The colour of one series among `count`: the palette while it lasts, otherwise a ramp in order.
    pub(crate) fn series(self, index: usize, count: usize) -> Rgba {
        if count <= PALETTE_SIZE {
            return self.palette(index);
        }
        let start = if self == Self::Light { 0.0 } else { 0.25 };
        gradient(colorous::VIRIDIS, start + (0.92 - start) * (index as f64 / (count - 1) as f64).min(1.0))
    }
}

pub(crate) fn gradient(colours: colorous::Gradient, place: f64) -> Rgba {
    let colour = colours.eval_continuous(place);
    Rgba([colour.r, colour.g, colour.b, 255])
}

/// Brewer's blue to red. Straight lines join its eleven colours, since a spline would tint the middle.
pub(crate) fn diverging(place: f64) -> Rgba {
    let position = 10.0 * (1.0 - place);
    let below = (position as usize).min(9);
    let [a, b] = [below, below + 1].map(|i| colorous::RED_BLUE.eval_rational(i, 11));
    let mix = |a: u8, b: u8| {
        (f64::from(a) + (position - below as f64) * (f64::from(b) - f64::from(a))).round() as u8
    };
    Rgba([mix(a.r, b.r), mix(a.g, b.g), mix(a.b, b.b), 255])
}
