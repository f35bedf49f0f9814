//! The kinds of rhythm.

/// A kind of rhythm.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Pattern {
    /// Nothing varies, or every swing is dying away.
    Steady,
    /// Prey and predator peak about a quarter of a cycle apart.
    QuarterLag,
    /// They peak about half a cycle apart.
    Antiphase,
    /// The predator cycles while the prey hardly move.
    Cryptic,
    /// The swings do not repeat.
    Irregular,
    /// Calm phases of uneven length, between bursts.
    Intermittent,
    /// Prey and predator peak together.
    InPhase,
    /// A regular cycle, with no pair of series to compare.
    Periodic,
    /// A drift, a swing that is still changing, or too short a record.
    Unsettled,
    /// From saddle to saddle, with ever longer stays at each.
    Heteroclinic,
}

impl Pattern {
    pub(crate) const NAMES: &[&str] = &[
        "steady",
        "quarter-lag",
        "antiphase",
        "cryptic",
        "irregular",
        "intermittent",
        "in-phase",
        "periodic",
        "unsettled",
        "heteroclinic",
    ];

    /// As the command prints it.
    pub fn name(self) -> &'static str {
        Self::NAMES[self as usize]
    }
}
