//! Steps a system through time.
//!
//! A map is iterated (`map`). A flow (`flow`) takes steps of one of three kinds: `taylor` series, the implicit `radau`
//! method where `stiffness` is found, or fixed `runge_kutta` steps. Each gives polynomials over the step, a
//! [`Segment`]. They are the dense output, and on them `length` finds where `switches` and `events` end the step.
//!
//! A run that slides along a switch, or has a population too small for a number, follows a variant of the system
//! (`regimes` for a flow, `wide_map` for a map).

mod batch;
mod collocation;
mod depth;
mod events;
mod explicit;
mod flow;
mod jets;
mod lane;
mod length;
mod map;
mod radau;
mod regimes;
mod runge_kutta;
mod segment;
mod settings;
mod sliding;
mod stiffness;
mod switches;
mod taylor;
#[cfg(test)]
mod tests;
mod visible;
mod wide_map;

pub use batch::Batch;
pub use lane::Negative;
pub use segment::{Observer, Segment};
pub use settings::{Method, Settings};

use crate::{Clock, Function, Id, System};

enum Stepper {
    Map(Box<map::MapProgram>),
    Flow(Box<regimes::RegimePrograms>),
}

/// A compiled system, shared between threads. Each thread makes its own [`Batch`].
pub struct Solver {
    system: System,
    settings: Settings,
    initial: Function,
    outputs: Function,
    stepper: Stepper,
}

impl Solver {
    pub fn new(mut system: System, settings: Settings) -> Self {
        let outputs: Vec<Id> = system.outputs.iter().map(|&(_, output)| output).collect();
        let mut graph = system.graph.clone();
        let initial = Function::new(&mut graph, &system.input_variables(), &system.initials());
        let outputs = Function::new(&mut graph, &system.arguments(), &outputs);
        let stepper = match system.clock {
            Clock::Discrete => Stepper::Map(Box::new(map::MapProgram::new(&system))),
            Clock::Continuous => {
                Stepper::Flow(Box::new(regimes::RegimePrograms::new(&mut system, &settings)))
            }
        };
        Self { system, settings, initial, outputs, stepper }
    }

    pub fn system(&self) -> &System {
        &self.system
    }

    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// The system's outputs, as a function of its [arguments](System::arguments).
    pub fn outputs(&self) -> &Function {
        &self.outputs
    }

    /// Whether there are states only at whole times, and no [`Segment`]s: in a map, and with `every steady`.
    pub fn is_discrete(&self) -> bool {
        self.system.clock == Clock::Discrete || !self.system.time_runs()
    }
}
