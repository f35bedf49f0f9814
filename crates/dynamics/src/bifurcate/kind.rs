//! The kinds of bifurcation.

use crate::curve::Crossing;
use crate::spectrum::Eigenmode;

/// What happens at a bifurcation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum BifurcationKind {
    /// Two equilibria, or two cycles, meet and vanish: a saddle-node.
    Fold,
    /// Two branches cross, as at an invasion threshold or a pitchfork.
    Branch,
    /// A flow's cycles begin at an equilibrium.
    Hopf,
    /// The period doubles.
    Flip,
    /// A Neimark–Sacker point, where quasi-periodic swings begin.
    Torus,
    /// Stability jumps, where the orbit meets a corner of `max`, `min`, `abs` or `if`.
    Border,
    /// In a plane: a curve on which a cycle meets a saddle, and its period becomes infinite.
    Homoclinic,
    /// In a plane: two folds meet, at the tip of a wedge of hysteresis.
    Cusp,
    /// In a plane: a double zero eigenvalue, where a Hopf and a homoclinic curve end on a fold curve.
    BogdanovTakens,
    /// In a plane: a Hopf curve turns from supercritical to subcritical, and a fold of cycles begins.
    Bautin,
    /// In a plane: a fold curve touches a Hopf curve, with the eigenvalues 0 and ±iω.
    FoldHopf,
}

impl BifurcationKind {
    /// As in the table and JSON.
    pub fn name(self) -> &'static str {
        match self {
            Self::Fold => "fold",
            Self::Branch => "branch",
            Self::Hopf => "hopf",
            Self::Flip => "flip",
            Self::Torus => "torus",
            Self::Border => "border",
            Self::Homoclinic => "homoclinic",
            Self::Cusp => "cusp",
            Self::BogdanovTakens => "bogdanov-takens",
            Self::Bautin => "bautin",
            Self::FoldHopf => "fold-hopf",
        }
    }

    pub(super) fn long_name(self) -> &'static str {
        match self {
            Self::Hopf => "Hopf",
            Self::Torus => "Neimark–Sacker",
            Self::BogdanovTakens => "Bogdanov–Takens",
            Self::Bautin => "Bautin",
            Self::FoldHopf => "fold–Hopf",
            other => other.name(),
        }
    }

    /// Whether it takes two parameters to meet it, so that in their plane it is a point.
    pub(super) fn is_codimension_two(self) -> bool {
        matches!(self, Self::Cusp | Self::BogdanovTakens | Self::Bautin | Self::FoldHopf)
    }

    /// The curves that meet at such a point, besides the Hopf curve of a Bautin point and the folds of a cusp.
    pub(super) fn curves(self) -> &'static [Self] {
        match self {
            Self::BogdanovTakens => &[Self::Fold, Self::Hopf, Self::Homoclinic],
            Self::FoldHopf => &[Self::Fold, Self::Hopf],
            Self::Bautin => &[Self::Fold],
            _ => &[],
        }
    }

    pub(super) fn of(crossing: &Crossing, mode: Eigenmode, is_at_rest: bool) -> Self {
        match (mode.is_complex(), is_at_rest) {
            _ if crossing.is_jump => Self::Border,
            (true, true) => Self::Hopf,
            (true, false) => Self::Torus,
            (false, false) if mode.value.re < 0.0 => Self::Flip,
            _ if crossing.turns_back && !crossing.is_singular => Self::Fold,
            _ => Self::Branch,
        }
    }
}
