//! Basins of attraction: where the run from each point of a grid ends.
//!
//! They rest on the runs alone. What the searches for equilibria and cycles have found only lets a run be stopped
//! sooner, and a run that has not been seen to arrive anywhere is undecided.

mod attractors;
mod heteroclinic;
mod rests;
mod runs;

use verhulst_words::{brief, listed};

use super::plane::PhasePlane;
use crate::cycles::{self, Cycle};
use crate::equilibria::find::Equilibrium;
use crate::text::state_text;
use attractors::Attractors;
pub use rests::RestingPoint;
use runs::{End, Runner};

/// A pilot follows about this many starts, to learn the attractors before the rest are run.
const PILOTS: usize = 48;
/// Of the runs that do not arrive, this many are examined for a cycle.
const EXAMINED: usize = 6;
/// A smaller share would be printed as 0.0%.
const LEAST_SHARE: f64 = 5e-4;
const MOVING: &str = "keeps moving";
const LOST: &str = "unbounded or undefined";
pub const UNDECIDED: &str = "undecided";

pub struct Basins {
    pub x: Vec<f64>,
    pub y: Vec<f64>,
    /// By rows, a place in `fates`, or NaN where the totals allow no start.
    pub cells: Vec<f64>,
    pub fates: Vec<String>,
    /// Where runs come to rest, other than at the equilibria that were listed.
    pub rests: Vec<RestingPoint>,
    pub warning: Option<String>,
}

/// Stable cycles that only these runs reach are added to `cycles`.
pub fn find(plane: &PhasePlane<'_>, points: &[Equilibrium], cycles: &mut Vec<Cycle>) -> Basins {
    let space = plane.space;
    let count = if space.is_seasonal() { 48 } else { 128 };
    let x = plane.ticks(0, if plane.is_line() { 600 } else { count });
    let y = if plane.is_line() { vec![0.0] } else { plane.ticks(1, count) };
    let starts: Vec<Vec<f64>> = y.iter().flat_map(|&y| x.iter().map(move |&x| plane.state([x, y]))).collect();
    let possible: Vec<usize> = (0..starts.len()).filter(|&k| plane.is_possible(&starts[k])).collect();
    // An odd stride does not keep to one column.
    let pilots: Vec<usize> = possible.iter().copied().step_by((possible.len() / PILOTS) | 1).collect();
    let mut attractors = Attractors::new(plane, points, cycles);
    let runner = Runner::new(plane, points, &Vec::from_iter(pilots.iter().map(|&k| starts[k].clone())));
    let mut ends: Vec<Option<End>> = vec![None; starts.len()];
    for (round, cells) in [&pilots, &possible, &possible].into_iter().enumerate() {
        let is_open = |ends: &[Option<End>], k: usize| matches!(ends[k], None | Some(End::Open { .. }));
        let open: Vec<usize> = cells.iter().copied().filter(|&k| is_open(&ends, k)).collect();
        let found = runner.follow(&attractors, &Vec::from_iter(open.iter().map(|&k| &starts[k][..])));
        open.iter().zip(found).for_each(|(&k, end)| ends[k] = Some(end));
        let left: Vec<usize> = open.into_iter().filter(|&k| is_open(&ends, k)).collect();
        let examined = left.iter().step_by(left.len().div_ceil(EXAMINED).max(1));
        let examined: Vec<Vec<f64>> = examined.map(|&k| starts[k].clone()).collect();
        if round == 2 || !learn(plane, &mut attractors, cycles, &examined) && round == 1 {
            break;
        }
    }

    let (rests, rest_names) = rests::name(&attractors, points, &ends);
    let fate = |(end, rest): (&Option<End>, Option<(usize, String)>)| {
        Some(match end.as_ref()? {
            &End::Equilibrium(k) => ((0, k), state_text(space.shown(), &space.visible(&points[k].state))),
            End::Rest(_) => rest.map(|(k, name)| ((1, k), name))?,
            &End::Cycle(k) => ((2, k), cycle_name(cycles, k)),
            &End::Heteroclinic(k) if attractors.circuits.len() > 1 => {
                ((3, k), format!("heteroclinic cycle {}", k + 1))
            }
            End::Heteroclinic(_) => ((3, 0), "a heteroclinic cycle".to_owned()),
            End::Open { keeps_moving: true } => ((4, 0), MOVING.to_owned()),
            End::Lost => ((5, 0), LOST.to_owned()),
            End::Open { keeps_moving: false } => ((6, 0), UNDECIDED.to_owned()),
        })
    };
    let fates: Vec<_> = ends.iter().zip(rest_names).map(fate).collect();
    let met = Vec::from_iter(std::collections::BTreeSet::from_iter(fates.iter().flatten()));
    let number = |fate: &Option<_>| {
        met.iter().position(|&known| Some(known) == fate.as_ref()).map_or(f64::NAN, |place| place as f64)
    };
    let cells = fates.iter().map(number).collect();
    Basins {
        x,
        y,
        cells,
        fates: met.into_iter().map(|fate| fate.1.clone()).collect(),
        rests,
        warning: runner.loss.into_inner(),
    }
}

/// Looks for the cycles and heteroclinic cycles that these starts lead to, and says whether any is new.
fn learn(
    plane: &PhasePlane<'_>,
    attractors: &mut Attractors<'_>,
    cycles: &mut Vec<Cycle>,
    starts: &[Vec<f64>],
) -> bool {
    let known = (cycles.len(), attractors.circuits.len());
    for start in starts {
        let circuit = heteroclinic::circuit(attractors, start);
        attractors.circuits.extend(circuit.filter(|circuit| !attractors.circuits.contains(circuit)));
    }
    if attractors.circuits.len() == known.1 {
        cycles::add_reached(plane.space, starts, cycles);
        attractors.set_cycles(cycles);
    }
    known != (cycles.len(), attractors.circuits.len())
}

/// By its period, and by its number too if another has the same.
fn cycle_name(cycles: &[Cycle], k: usize) -> String {
    let period = brief(cycles[k].period);
    match cycles.iter().filter(|cycle| cycle.stable == Some(true) && brief(cycle.period) == period).count() {
        1 => format!("the cycle of period {period}"),
        _ => format!("cycle {}, of period {period}", k + 1),
    }
}

impl Basins {
    /// The share of the starts that each fate takes.
    pub fn shares(&self) -> Vec<f64> {
        let count =
            |is_wanted: &dyn Fn(f64) -> bool| self.cells.iter().filter(|&&cell| is_wanted(cell)).count();
        let all = count(&|cell| !cell.is_nan()) as f64;
        (0..self.fates.len()).map(|fate| count(&|cell| cell == fate as f64) as f64 / all).collect()
    }

    pub fn notes(&self) -> Vec<String> {
        let part = |(fate, share): (&String, f64)| {
            let share =
                if share < LEAST_SHARE { "a few".to_owned() } else { format!("{:.1}%", 100.0 * share) };
            match fate.as_str() {
                MOVING => format!("{share} keep moving"),
                LOST => format!("{share} become {LOST}"),
                UNDECIDED => format!("{share} are {UNDECIDED}"),
                rests::ELSEWHERE => format!("{share} rest elsewhere"),
                place => format!("{share} tend to {place}"),
            }
        };
        let parts: Vec<String> = self.fates.iter().zip(self.shares()).map(part).collect();
        let count = self.cells.iter().filter(|cell| !cell.is_nan()).count();
        let mut notes = vec![format!("Of the runs from {count} starts, {}.", parts.join("; "))];
        let singular = self.rests.iter().filter(|rest| rest.kind == rests::SINGULAR).map(|rest| &rest.place);
        let singular: Vec<_> = singular.map(|place| format!("({place})")).collect();
        if !singular.is_empty() {
            notes.push(format!(
                "The equations are undefined at {}, but runs are drawn there.",
                listed(singular)
            ));
        }
        if self.fates.iter().any(|fate| fate == UNDECIDED) {
            let why =
                "An undecided run had not settled when it was stopped, or lies on the border of two basins.";
            notes.push(format!("{why} A larger --to follows it for longer."));
        }
        notes
    }
}
