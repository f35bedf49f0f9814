//! Decides when a tape has run for long enough to be worth turning into machine code.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::Path;
use super::kernel::{Kernel, Work};
use super::native::Native;

/// Generating costs about as much as this many runs, plus this many instructions for the pages.
const RUNS: usize = 40;
const INSTRUCTIONS: usize = 30_000;

/// The code of one tape, for each width of block with and without AVX-512. It is shared between threads.
#[derive(Debug, Default)]
pub(super) struct Generated {
    code: [[OnceLock<Option<Native>>; 5]; 2],
    runs: AtomicUsize,
    instructions: AtomicUsize,
}

impl Generated {
    pub fn run(&self, (path, kernel): (Path, Kernel), routine: usize, work: Work<'_>, memory: &mut [f64]) {
        match self.code_for(path, kernel.lanes(), &work) {
            Some(native) => native.run(kernel, routine, work, memory),
            None => kernel.execute(work, memory),
        }
    }

    fn code_for(&self, path: Path, lanes: usize, work: &Work<'_>) -> Option<&Native> {
        if !matches!(path, Path::Avx2Code | Path::Avx512Code) {
            return None;
        }
        let slot = &self.code[usize::from(path == Path::Avx512Code)][lanes.ilog2() as usize - 2];
        if let Some(code) = slot.get() {
            return code.as_ref();
        }
        let count = |counter: &AtomicUsize, more: usize| counter.fetch_add(more, Ordering::Relaxed) + more;
        let (runs, instructions) =
            (count(&self.runs, work.repeats), count(&self.instructions, work.repeats * work.ops.len()));
        let generate = || Native::new(work.tape, lanes, path == Path::Avx512Code);
        (runs >= RUNS && instructions >= INSTRUCTIONS).then(|| slot.get_or_init(generate).as_ref()).flatten()
    }
}
