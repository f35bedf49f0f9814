//! The vector machine.
//!
//! It has one accumulator and many registers, each holding a number for every lane. The accumulator is up to eight
//! hardware vectors that stay in the processor's own registers, so a chain of operations touches no memory, and the
//! cost of decoding an instruction is spread over 32 lanes.
//!
//! Products and sums are rounded one by one, as written, so plain arithmetic gives the same bits on every path.

mod allocate;
mod emit;
mod kernel;
mod math;
mod tape;

use std::sync::{Arc, LazyLock};

use crate::{Graph, Id, Var};
use tape::Tape;

/// The instruction set that the kernels use.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Path {
    Portable,
    /// AVX2 with FMA, or NEON. It falls back to `Portable` on a processor that has neither.
    Vector,
}

impl Path {
    /// The fastest that this processor has, unless `VERHULST_SIMD=off`.
    pub fn best() -> Self {
        static BEST: LazyLock<Path> = LazyLock::new(|| {
            let is_off = std::env::var_os("VERHULST_SIMD").is_some_and(|value| value == "off");
            if is_off || kernel::vector_unit().is_none() { Path::Portable } else { Path::Vector }
        });
        *BEST
    }

    pub fn name(self) -> &'static str {
        kernel::vector_unit().filter(|_| self == Self::Vector).unwrap_or("portable")
    }
}

/// Routines over the variables of one graph. A routine assigns nodes to variables, all at once.
#[derive(Clone, Debug)]
pub struct Program(Arc<Tape>);

impl Program {
    /// What depends only on the `fixed` variables is computed by [`Machine::prepare`], not in the routines.
    pub fn new(graph: &Graph, fixed: &[Var], routines: &[Vec<(Var, Id)>]) -> Self {
        Self(Arc::new(allocate::allocate(graph, emit::emit(graph, fixed, routines))))
    }
}

/// Past this many bytes of registers, a full block would no longer fit in the cache.
const WIDE_REGISTER_BYTES: usize = 16 << 20;
const CACHE_LINE: usize = 64;

/// The registers for one block of lanes.
pub struct Machine {
    tape: Arc<Tape>,
    kernel: kernel::Kernel,
    memory: Vec<f64>,
    /// Where in `memory` the first cache line begins.
    first: usize,
    used: usize,
    gathered: Vec<f64>,
}

impl Machine {
    /// With room for `lanes` lanes, or as many as suit the program. Its variables start at 0.
    pub fn new(program: &Program, path: Path, lanes: usize) -> Self {
        let tape = program.0.clone();
        let (narrow, wide) = kernel::Kernel::pair(path);
        let is_wide =
            lanes > narrow.lanes() && tape.registers * wide.lanes() * size_of::<f64>() <= WIDE_REGISTER_BYTES;
        let kernel = if is_wide { wide } else { narrow };
        let memory = vec![0.0; tape.registers * kernel.lanes() + CACHE_LINE / size_of::<f64>()];
        let first = memory.as_ptr().addr().wrapping_neg() % CACHE_LINE / size_of::<f64>();
        let mut machine = Self { tape, kernel, memory, first, used: kernel.lanes(), gathered: Vec::new() };
        machine.prepare();
        machine
    }

    pub fn lanes(&self) -> usize {
        self.kernel.lanes()
    }

    /// Lanes from here on may be left with any values.
    pub fn use_lanes(&mut self, count: usize) {
        self.used = count.min(self.lanes());
    }

    /// Call this after changing a fixed variable.
    pub fn prepare(&mut self) {
        self.execute(0, 1);
    }

    pub fn run(&mut self, routine: usize, repeats: usize) {
        self.execute(routine + 1, repeats);
    }

    fn execute(&mut self, routine: usize, repeats: usize) {
        verhulst_halt::check();
        let work = kernel::Work {
            tape: &self.tape,
            routine,
            repeats,
            used: self.used,
            gathered: &mut self.gathered,
        };
        self.kernel.execute(work, &mut self.memory[self.first..]);
    }

    /// Where a variable's first lane is in [`Self::memory`].
    #[inline]
    pub(crate) fn address(&self, variable: Var) -> usize {
        self.first + (tape::SCRATCH + variable.number) as usize * self.kernel.lanes()
    }

    #[inline]
    pub(crate) fn memory(&self) -> &[f64] {
        &self.memory
    }

    /// A variable, across the lanes.
    #[inline]
    pub fn column(&self, variable: Var) -> &[f64] {
        &self.memory[self.address(variable)..][..self.kernel.lanes()]
    }

    #[inline]
    pub fn column_mut(&mut self, variable: Var) -> &mut [f64] {
        let address = self.address(variable);
        &mut self.memory[address..][..self.kernel.lanes()]
    }

    #[inline]
    pub fn get(&self, variable: Var, lane: usize) -> f64 {
        self.column(variable)[lane]
    }

    #[inline]
    pub fn set(&mut self, variable: Var, lane: usize, value: f64) {
        self.column_mut(variable)[lane] = value;
    }
}
