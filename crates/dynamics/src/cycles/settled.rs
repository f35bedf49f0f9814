//! The cycle that a run settles on.
use super::Cycle;
use crate::state_space::StateSpace;
pub fn cycle(space: &StateSpace, _start: &[f64]) -> Option<Cycle> {
    let found =
        if space.is_flow() { super::flow::from_own_run(space).pop() } else { super::map::attractor(space) };
    found.map(|found| Cycle::new(space, found))
}
