//! `phase`: a phase portrait, or the cobweb of a map of one state.

mod basins;
mod nullclines;
mod paths;
mod picture;
mod plane;
mod report;
mod window;

use verhulst_model::Model;
use verhulst_study::{Result, TimeSpan, parse_number};

use crate::cycles;
use crate::equilibria::find;
use crate::linear_algebra::all_finite;
use crate::state_space::StateSpace;
use plane::{Curve, PhasePlane};
pub use report::Phase;
use report::Portrait;

/// Arrows along each side of the direction field.
const ARROWS: usize = 21;
/// Points on the graph of a rule of one state.
const GRAPH_POINTS: usize = 401;

#[derive(Clone, Debug, Default, clap::Args)]
#[non_exhaustive]
pub struct PhaseOptions {
    /// The states to draw, as in x,y or x(t-1),x [default: the first two]
    #[arg(long, value_name = "X,Y")]
    pub axes: Option<String>,
    /// Add a trajectory from here, as in x=1,y=2; other states keep their first values; repeatable
    #[arg(long, value_name = "X=V,Y=V")]
    pub start: Vec<String>,
    /// The part of the plane to show, as in x=0:5,y=0:3 [default: around the equilibria, the cycles and the model's run]
    #[arg(long, value_name = "X=LO:HI,Y=LO:HI")]
    pub window: Vec<String>,
    /// Colour each start by where its run ends
    #[arg(long)]
    pub basins: bool,
    /// The end time of the trajectories [default: the end of the model's time, or 100]
    #[arg(long, value_name = "T", value_parser = parse_number, allow_hyphen_values = true)]
    pub to: Option<f64>,
    /// Make the vertical axis logarithmic; with one state, the axis of that state
    #[arg(long, visible_alias = "log-y", help_heading = "Figure")]
    pub log: bool,
    /// Make the horizontal axis logarithmic
    #[arg(long, help_heading = "Figure")]
    pub log_x: bool,
}

pub fn phase(model: &Model, options: &PhaseOptions) -> Result<Phase> {
    let mut space = StateSpace::new(model, &[])?;
    space.span = TimeSpan::of(model, options.to)?;
    let logs = [options.log_x, options.log];
    let plane = PhasePlane::new(&space, options.axes.as_deref())?.with_logs(logs);
    let windows = plane.windows(&options.window)?;
    let asked = options.start.iter().map(|text| plane.start(text)).collect::<Result<Vec<_>>>()?;
    let starts = [vec![space.first().to_vec()], asked].concat();
    let points = find::find(model, &space, find::BRIEF).0;
    // A cycle goes where it must, but the window keeps to the region.
    let region = space.region.clone();
    space.widen();
    let mut cycles = cycles::for_portrait(&space, &points, &starts);
    space.region = region;

    let mut plane = PhasePlane::new(&space, options.axes.as_deref())?.with_logs(logs);
    plane.frame(&points, &cycles, &starts);
    windows.into_iter().for_each(|(axis, ends)| plane.window[axis] = ends);

    let (trajectories, warnings) = paths::trajectories(&plane, &starts);
    let mut portrait = Portrait { trajectories, warnings, ..Portrait::default() };
    if plane.is_line() {
        let ticks = plane.ticks(0, GRAPH_POINTS);
        let states: Vec<_> = ticks.iter().map(|&x| plane.state([x, 0.0])).collect();
        let graph = ticks.iter().zip(space.rule.values(&states, &space.inputs));
        portrait.nullclines[0] = vec![graph.map(|(&x, value)| [x, value[plane.axes[0]]]).collect()];
    } else {
        let centres = |axis: usize| plane.ticks(axis, 2 * ARROWS + 1).into_iter().skip(1).step_by(2);
        let places: Curve = centres(1).flat_map(|y| centres(0).map(move |x| [x, y])).collect();
        let arrows = places.iter().zip(plane.changes(&places)).map(|(&[x, y], [dx, dy])| [x, y, dx, dy]);
        portrait.field = arrows.filter(|arrow| all_finite(arrow)).collect();
        [portrait.nullclines, portrait.switches] = nullclines::both(&plane);
        portrait.separatrices = paths::separatrices(&plane, &points);
        portrait.background = paths::background(&plane);
    }
    portrait.basins = options.basins.then(|| basins::find(&plane, &points, &mut cycles));
    portrait.warnings.extend(portrait.basins.as_ref().and_then(|basins| basins.warning.clone()));
    portrait.cycles = cycles;
    Ok(Phase::new(model, &plane, points, portrait))
}
