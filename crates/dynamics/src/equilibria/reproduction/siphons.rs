//! Minimal siphons: the smallest sets of states that stay absent once they are absent together.
//!
//! The word is that of Petri nets. The stages of one infection are such a set, and so are those of one species.

use std::collections::VecDeque;

use super::equations::{Equations, Reader, SPARSE};

/// Siphons that share states are sought only among this many states, since there can be very many.
const MOST_OVERLAPPING: usize = 40;
/// And with this many searches.
const MOST_SEARCHES: usize = 64;
/// Of the typical sizes. A second, crowded probe finds what arises only above some threshold.
const CROWDED: f64 = 0.7;

pub struct Siphons {
    reader: Reader,
    probes: [Vec<f64>; 2],
    /// The states that can be absent, the most numerous first. Those are the likeliest hosts.
    order: Vec<usize>,
}

impl Siphons {
    pub fn new(equations: &mut Equations<'_>) -> Self {
        let space = equations.space;
        let roots: Vec<_> = equations.lines.iter().flat_map(|line| line.roots.clone()).collect();
        let mut order: Vec<usize> = space.variables().filter(|&k| space.region[k].0 == 0.0).collect();
        order.sort_by(|&a, &b| space.first()[b].total_cmp(&space.first()[a]));
        let probes = [SPARSE, CROWDED].map(|share| equations.probe(share, |_| false));
        Self { reader: equations.reader(&roots, &equations.inputs.clone()), probes, order }
    }

    /// Those of `set` that arise while it and the `gone` are absent.
    fn arising(&mut self, set: &[usize], gone: &[bool]) -> Vec<usize> {
        let size = gone.len();
        let mut arises = vec![false; size];
        for probe in &self.probes {
            let mut state: Vec<f64> = (0..size).map(|k| if gone[k] { 0.0 } else { probe[k] }).collect();
            set.iter().for_each(|&k| state[k] = 0.0);
            for (k, value) in self.reader.at(&state).into_iter().enumerate() {
                arises[k % size] |= value.abs() > 0.0;
            }
        }
        set.iter().copied().filter(|&k| arises[k]).collect()
    }

    /// The largest siphon within a set. It is empty as soon as one of the `essential` arises.
    fn largest(&mut self, mut set: Vec<usize>, gone: &[bool], essential: &[usize]) -> Vec<usize> {
        while !set.is_empty() {
            let arising = self.arising(&set, gone);
            if arising.is_empty() {
                break;
            }
            let is_lost = arising.iter().any(|k| essential.contains(k));
            set.retain(|k| !is_lost && !arising.contains(k));
        }
        set
    }

    fn one_within(&mut self, set: Vec<usize>, gone: &[bool]) -> Option<Vec<usize>> {
        let mut siphon = self.largest(set, gone, &[]);
        let mut essential = Vec::new();
        while let Some(k) = siphon.iter().copied().find(|k| !essential.contains(k)) {
            match self.largest(siphon.iter().copied().filter(|&j| j != k).collect(), gone, &essential) {
                smaller if smaller.is_empty() => essential.push(k),
                smaller => siphon = smaller,
            }
        }
        siphon.sort_unstable();
        (!siphon.is_empty()).then_some(siphon)
    }

    /// The states that nothing supplies from outside.
    pub fn unsupplied(&mut self) -> Vec<usize> {
        self.largest(self.order.clone(), &vec![false; self.probes[0].len()], &[])
    }

    /// The minimal siphons of the model that is left when the `gone` are held at zero.
    pub fn minimal(&mut self, gone: &[bool]) -> Vec<Vec<usize>> {
        let open: Vec<usize> = self.order.iter().copied().filter(|&k| !gone[k]).collect();
        let (alone, open): (Vec<usize>, Vec<usize>) =
            open.into_iter().partition(|&k| self.arising(&[k], gone).is_empty());
        let mut found: Vec<Vec<usize>> = alone.into_iter().map(|k| vec![k]).collect();
        let mut rest = open.clone();
        while let Some(siphon) = self.one_within(rest.clone(), gone) {
            rest.retain(|k| !siphon.contains(k));
            found.push(siphon);
        }
        // Any other siphon lacks some state of each one that is known.
        let mut pending = VecDeque::from_iter((open.len() <= MOST_OVERLAPPING).then_some(open));
        for _ in 0..MOST_SEARCHES {
            let Some(set) = pending.pop_front() else { break };
            let known = found.iter().find(|known| known.iter().all(|k| set.contains(k))).cloned();
            let Some(siphon) = known.or_else(|| self.one_within(set.clone(), gone)) else { continue };
            for k in &siphon {
                let smaller = self.largest(set.iter().copied().filter(|j| j != k).collect(), gone, &[]);
                pending.extend((!smaller.is_empty() && !pending.contains(&smaller)).then_some(smaller));
            }
            found.extend((!found.contains(&siphon)).then_some(siphon));
        }
        found
    }
}
