//! The vector machine.
//!
//! It has one accumulator and many registers, each holding a number for every lane. The accumulator is up to eight
//! hardware vectors that stay in the processor's own registers, so a chain of operations touches no memory, and the
//! cost of decoding an instruction is spread over 32 lanes. On x86-64, a tape that runs for long becomes machine code.
//!
//! Products and sums are rounded one by one, as written, so plain arithmetic gives the same bits on every path.

mod allocate;
mod emit;
mod expand;
#[cfg(target_arch = "x86_64")]
mod generated;
mod kernel;
mod math;
#[cfg(target_arch = "x86_64")]
mod native;
mod path;
mod tape;

use std::sync::Arc;

use crate::{Graph, Id, Var};
use kernel::{SimdKernel, Work};
pub use path::CodePath;
use tape::Tape;

/// Routines over the variables of one graph. A routine assigns nodes to variables, all at once.
#[derive(Clone, Debug)]
pub struct Program(Arc<SharedTape>);

#[derive(Debug)]
struct SharedTape {
    tape: Tape,
    #[cfg(target_arch = "x86_64")]
    generated: generated::Generated,
}

impl Program {
    /// What depends only on the `fixed` variables is computed by [`Machine::prepare`], not in the routines.
    pub fn new(graph: &Graph, fixed: &[Var], routines: &[Vec<(Var, Id)>]) -> Self {
        Self::with_rounding(graph, fixed, routines, false)
    }

    /// With `may_fuse`, long sums of products are rounded once a term, where the processor can.
    pub(crate) fn with_rounding(
        graph: &Graph,
        fixed: &[Var],
        routines: &[Vec<(Var, Id)>],
        may_fuse: bool,
    ) -> Self {
        let (graph, routines) = expand::expand(graph, routines);
        let tape = allocate::allocate(&graph, emit::emit(&graph, fixed, &routines), &routines);
        Self(Arc::new(SharedTape {
            tape: Tape { may_fuse, ..tape },
            #[cfg(target_arch = "x86_64")]
            generated: generated::Generated::default(),
        }))
    }
}

/// Past this many bytes of registers, a full block would no longer fit in the cache.
const WIDE_REGISTER_BYTES: usize = 16 << 20;
/// Blocks of more than this many lanes pay only while they fit in the first cache.
const USUAL_LANES: usize = 32;
const WIDEST_REGISTER_BYTES: usize = 28 << 10;
const CACHE_LINE: usize = 64;

/// The registers for one block of lanes.
pub struct Machine {
    program: Arc<SharedTape>,
    path: CodePath,
    kernel: SimdKernel,
    memory: Vec<f64>,
    /// Where in `memory` the first cache line begins.
    first: usize,
    used: usize,
    gathered: Vec<f64>,
}

impl Machine {
    /// With room for `lanes` lanes, or as many as suit the program. Its variables start at 0.
    pub fn new(program: &Program, path: CodePath, lanes: usize) -> Self {
        let path = path.available();
        let kernels = SimdKernel::all(path);
        let numbers = |kernel: SimdKernel| program.0.tape.registers * kernel.lanes;
        let fits = |kernel: SimdKernel| {
            let most = if kernel.lanes > USUAL_LANES { WIDEST_REGISTER_BYTES } else { WIDE_REGISTER_BYTES };
            numbers(kernel) * size_of::<f64>() <= most
        };
        let wider = kernels.windows(2).take_while(|pair| pair[0].lanes < lanes && fits(pair[1]));
        Self::with_kernel(program, path, kernels[wider.count()])
    }

    /// For another program, with just as many lanes.
    pub(crate) fn beside(&self, program: &Program) -> Self {
        Self { used: self.used, ..Self::with_kernel(program, self.path, self.kernel) }
    }

    fn with_kernel(program: &Program, path: CodePath, kernel: SimdKernel) -> Self {
        let memory = vec![0.0; program.0.tape.registers * kernel.lanes + CACHE_LINE / size_of::<f64>()];
        let first = memory.as_ptr().addr().wrapping_neg() % CACHE_LINE / size_of::<f64>();
        let mut machine = Self {
            program: program.0.clone(),
            path,
            kernel,
            memory,
            first,
            used: kernel.lanes,
            gathered: Vec::new(),
        };
        machine.prepare();
        machine
    }

    pub fn lanes(&self) -> usize {
        self.kernel.lanes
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
        let work = Work {
            tape: &self.program.tape,
            ops: &self.program.tape.routines[routine],
            repeats,
            used: self.used,
            gathered: &mut self.gathered,
        };
        let memory = &mut self.memory[self.first..];
        #[cfg(target_arch = "x86_64")]
        if let Some(native) = self.program.generated.code_for(self.path, self.kernel.lanes, &work) {
            return native.run(self.kernel, routine, work, memory);
        }
        self.kernel.execute(work, memory);
    }

    /// Where a variable's first lane is in [`Self::memory`].
    #[inline]
    pub(crate) fn address(&self, variable: Var) -> usize {
        self.first + (tape::SCRATCH + variable.number) as usize * self.kernel.lanes
    }

    #[inline]
    pub(crate) fn memory(&self) -> &[f64] {
        &self.memory
    }

    /// A variable, across the lanes.
    #[inline]
    pub fn column(&self, variable: Var) -> &[f64] {
        &self.memory[self.address(variable)..][..self.kernel.lanes]
    }

    #[inline]
    pub fn column_mut(&mut self, variable: Var) -> &mut [f64] {
        let address = self.address(variable);
        &mut self.memory[address..][..self.kernel.lanes]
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
