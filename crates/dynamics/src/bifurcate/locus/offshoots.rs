//! Begins the curves that start at a point of codimension two.

use verhulst_numerics::{least_by, mean};

use super::{Atlas, SAME_PARAMETER, Traced};
use crate::bifurcate::codimension_two::Organiser;
use crate::bifurcate::critical::Critical;
use crate::bifurcate::kind::BifurcationKind as Kind;
use crate::bifurcate::{homoclinic, switching};
use crate::curve::{self, CurveNode};
use crate::orbit::{ClosedOrbit, Shooting};

/// A fold of cycles is sought from a cycle whose multiplier is this far from 1: well above the error of integration.
const LEAST_MARGIN: f64 = 1e-6;
/// The cycle that is born at a Bautin point is grown by so many steps, the first of this length, to find one.
const GROWING_STEPS: usize = 8;
const FIRST_GROWTH: f64 = 0.03;
/// The distances along the Hopf curve from a Bogdanov–Takens point, at which a cycle is grown into a homoclinic loop.
const LOOP_DISTANCES: [f64; 3] = [0.05, 0.2, 0.01];

impl<'a> Atlas<'a> {
    /// Follows the curves that start at a point, and have not been met.
    pub(super) fn leave(&mut self, number: usize) {
        let point = self.organisers[number].clone();
        for &kind in point.kind.curves() {
            if self.organisers[number].curves.contains(&kind) {
                continue;
            }
            let is_followed = match (point.kind, kind) {
                (_, Kind::Homoclinic) => self.follow_loops(&point),
                (Kind::Bautin, _) => self.follow_folding_cycles(&point),
                // Where symmetry keeps the equilibrium in being, a branch curve takes the place of the fold.
                (_, Kind::Fold) if (0..2).any(|held| self.has(Kind::Branch, &point.orbit, held)) => true,
                _ => (0..2).any(|held| self.follow(kind, &point.orbit, held)),
            };
            self.organisers[number].curves.extend(is_followed.then_some(kind));
        }
    }

    /// A small cycle near a Hopf point, with the equations of its branch along one parameter.
    fn cycle_at(
        &self,
        orbit: &ClosedOrbit,
        frequency: f64,
        along: usize,
    ) -> Option<(Shooting<'a>, CurveNode)> {
        let parent = Shooting::new(self.space, &self.parameters[along..=along], orbit);
        switching::at_hopf(self.space, orbit, frequency)?.begin(&parent)
    }

    /// The cycle's size is held, while both parameters move to where it folds.
    fn follow_folding_cycles(&mut self, point: &Organiser) -> bool {
        for along in 0..2 {
            let young = point.frequency.and_then(|frequency| self.cycle_at(&point.orbit, frequency, along));
            let Some((shooting, young)) = young else { continue };
            let grown = curve::trace(&shooting, young, FIRST_GROWTH, GROWING_STEPS).nodes;
            let is_telling =
                |node: &&CurveNode| node.modes.iter().all(|mode| (mode.value - 1.0).norm() > LEAST_MARGIN);
            for node in grown[1..].iter().filter(is_telling).take(3).chain(grown.last()) {
                let cycle = homoclinic::subdivided(self.space, shooting.decode(&node.z));
                let critical = Critical::new(self.space, self.parameters, &cycle, Kind::Fold);
                let z = critical.shooting.encode(&cycle);
                let slots = &critical.shooting.slots;
                let middle =
                    |state: usize| mean((0..slots.len()).filter(|&k| slots[k].state == state).map(|k| z[k]));
                let mut outward: Vec<f64> =
                    slots.iter().zip(&z).map(|(slot, z)| z - middle(slot.state)).collect();
                outward.resize(z.len(), 0.0);
                let is_inside = |start: &CurveNode| {
                    self.parameters
                        .iter()
                        .zip(&start.z[z.len() - 2..])
                        .all(|(own, &value)| own.contains(value))
                };
                if curve::correct(&critical, &z, &outward)
                    .filter(is_inside)
                    .is_some_and(|start| self.trace(critical, &start))
                {
                    return true;
                }
            }
        }
        false
    }

    /// The cycles that are born on the Hopf curve near the point soon grow into the loop.
    fn follow_loops(&mut self, point: &Organiser) -> bool {
        let mut births = Vec::new();
        for Traced { critical, path, .. } in
            self.traced.iter().filter(|known| known.critical.kind == Kind::Hopf)
        {
            for (_, tip) in path.ends() {
                let orbit = critical.shooting.decode(&tip.z);
                if self.gap(&orbit, &point.orbit) < SAME_PARAMETER && self.is_near(&orbit, &point.orbit) {
                    births.extend(LOOP_DISTANCES.iter().filter_map(|distance| {
                        let node =
                            least_by(&path.nodes, |node| (tip.distance(&node.z) / distance).ln().abs())?;
                        Some((
                            critical.shooting.decode(&node.z),
                            critical.critical_mode(&node.modes)?.value.im.abs(),
                        ))
                    }));
                }
            }
        }
        births.iter().any(|(orbit, frequency)| {
            (0..2).any(|along| {
                let young = self.cycle_at(orbit, *frequency, along);
                let long = young.and_then(|(shooting, start)| homoclinic::grow(&shooting, start));
                long.is_some_and(|cycle| self.follow(Kind::Homoclinic, &cycle, 1 - along))
            })
        })
    }
}
