//! Steps a system through time.

mod batch;
mod collocation;
mod corners;
mod events;
mod explicit;
mod flow;
mod jets;
mod lane;
mod map;
mod plan;
mod radau;
mod segment;

pub use batch::Batch;
pub use lane::Negative;
pub use segment::{Observer, Segment};

use crate::{Clock, Function, Id, Path, System, Timing};

/// How a flow is integrated. A map ignores it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Method {
    /// Taylor series, and Radau steps wherever the flow turns out to be stiff.
    Auto,
    Taylor,
    /// Radau IIA of order 9.
    Stiff,
    /// These three take the fixed step given.
    Euler(f64),
    Heun(f64),
    Rk4(f64),
}

impl Method {
    pub fn fixed_step(self) -> Option<f64> {
        if let Self::Euler(step) | Self::Heun(step) | Self::Rk4(step) = self { Some(step) } else { None }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Settings {
    pub method: Method,
    /// The error allowed in one step, relative to each state's own size.
    pub tolerance: f64,
    /// For one run of a flow.
    pub max_steps: u64,
    pub path: Path,
}

impl Default for Settings {
    fn default() -> Self {
        Self { method: Method::Auto, tolerance: 1e-12, max_steps: 100_000_000, path: Path::best() }
    }
}

enum Stepper {
    Map(map::MapProgram),
    Flow(Box<flow::FlowProgram>),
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
        let initial: Vec<Id> = system.states.iter().map(|state| state.initial).collect();
        let outputs: Vec<Id> = system.outputs.iter().map(|&(_, output)| output).collect();
        let (inputs, arguments) = (system.input_variables(), system.arguments());
        let mut graph = system.graph.clone();
        let initial = Function::new(&mut graph, &inputs, &initial);
        let outputs = Function::new(&mut graph, &arguments, &outputs);
        let stepper = match system.clock {
            Clock::Discrete => Stepper::Map(map::MapProgram::new(&system)),
            Clock::Continuous => Stepper::Flow(Box::new(flow::FlowProgram::new(&mut system, &settings))),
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
        self.system.clock == Clock::Discrete
            || self.system.jumps.iter().any(|jump| matches!(jump.timing, Timing::Steady))
    }

    /// For up to `lanes` runs at a time; [`Batch::lanes`] says how many it takes.
    pub fn batch(&self, lanes: usize) -> Batch<'_> {
        Batch::new(self, lanes)
    }
}
