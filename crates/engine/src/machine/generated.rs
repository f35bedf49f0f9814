//! Decides when a tape has run for long enough to be worth turning into machine code.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::kernel::Work;
use super::native::Native;
use super::path::CodePath;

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
    /// Counts this work, and gives the code if there is any by now.
    pub fn code_for(&self, path: CodePath, lanes: usize, work: &Work<'_>) -> Option<&Native> {
        if !matches!(path, CodePath::Avx2Code | CodePath::Avx512Code) {
            return None;
        }
        let slot = &self.code[usize::from(path == CodePath::Avx512Code)][lanes.ilog2() as usize - 2];
        if let Some(code) = slot.get() {
            return code.as_ref();
        }
        let count = |counter: &AtomicUsize, more: usize| counter.fetch_add(more, Ordering::Relaxed) + more;
        let runs = count(&self.runs, work.repeats);
        let instructions = count(&self.instructions, work.repeats * work.ops.len());
        let generate = || Native::new(work.tape, lanes, path);
        (runs >= RUNS && instructions >= INSTRUCTIONS).then(|| slot.get_or_init(generate).as_ref()).flatten()
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use verhulst_model::Builtin;
    use verhulst_numerics::Random;

    use super::*;
    use crate::machine::kernel::SimdKernel;
    use crate::machine::tape::{Op, Tape};
    use crate::{Graph, Id, Machine, Operation, Program, Unary, Var};

    /// The match is exhaustive, so a new instruction must be listed, and then the test fails until a tape has it.
    macro_rules! kinds {
        ($($kind:ident)*) => {
            const KINDS: &[&str] = &[$(stringify!($kind)),*];

            fn kind(op: Op) -> &'static str {
                match op {
                    $(Op::$kind { .. } => stringify!($kind)),*
                }
            }
        };
    }
    kinds!(
        Load LoadNumber Store Add Sub SubFrom Mul Div DivInto AddNumber SubFromNumber MulNumber DivNumber Scaled
        AddScaled Product AddProduct SubProduct Products AddProducts SubProducts Min Max Less LessEqual Equal Pow Select
        Neg Abs Sqrt Exp Log Floor Flush Exponent Rescaler Library Lookup Horner Tail Matrix
    );

    /// Sums of products are translated in two ways, so each instruction comes with whether it is fused.
    fn variant(tape: &Tape, op: Op) -> (&'static str, bool) {
        match op {
            Op::Products(list) | Op::AddProducts(list) | Op::SubProducts(list) => {
                (kind(op), tape.fuses(list.range().len() / 2))
            }
            _ => (kind(op), false),
        }
    }

    fn pick<T: Copy>(random: &mut Random, items: &[T]) -> T {
        items[random.between(0, items.len() as i64 - 1) as usize]
    }

    fn expression(graph: &mut Graph, random: &mut Random, leaves: &[Id], depth: u32) -> Id {
        use {Operation::*, Unary::*};
        if depth == 0 {
            return pick(random, leaves);
        }
        let [a, b, c] = [(); 3].map(|()| {
            let depth = pick(random, &[0, depth - 1, depth - 1]);
            expression(graph, random, leaves, depth)
        });
        let many: Vec<Id> = (0..12).map(|_| pick(random, leaves)).collect();
        let count = pick(random, &[1, 2, 3, 4, 6]);
        match random.between(0, 16) {
            0..4 => {
                let sine = Library(Builtin::Sin);
                graph.unary(
                    pick(random, &[Neg, Abs, Sqrt, Exp, Log, Floor, Flush, Exponent, Rescaler, sine]),
                    a,
                )
            }
            4..8 => graph.binary(pick(random, &[Add, Sub, Mul, Div]), a, b),
            8..10 => graph.binary(pick(random, &[Pow, Min, Max, Less, LessEqual, Equal]), a, b),
            10 => {
                let condition = graph.less(a, many[0]);
                graph.select(condition, b, c)
            }
            11..13 => {
                let (start, join) = pick(random, &[(graph.constant(0.0), Add), (a, Add), (a, Sub)]);
                many.chunks(2).take(count).fold(start, |sum, pair| {
                    let product = graph.mul(pair[0], pair[1]);
                    graph.binary(join, sum, product)
                })
            }
            13 => graph.horner(many[11], [a, b].into_iter().chain(many[1..count].iter().copied())),
            15 => {
                let model = verhulst_model::Model::parse(
                    "input u from [[0, 1], [2, 5], [3, 2]] smooth hold\nout y = u",
                )
                .unwrap();
                graph.input(model.series().next().unwrap(), a, b)
            }
            14 => graph.tail(&many.as_chunks().0[..count.min(2)]),
            _ => {
                let row = graph.add_weights(vec![0.5, -1.25, 3.0]);
                let vector = graph.intern_list(&[a, b, c]);
                graph.row(row, vector)
            }
        }
    }

    const ARGUMENTS: usize = 6;

    /// Whole blocks of positive numbers, which keep `log` on its fast path; then of both signs; then of edge cases.
    fn points() -> Vec<[f64; ARGUMENTS]> {
        let edges = [0.0, -0.0, 1.0, -1.5, 800.0, -800.0, 1e-310, 1e-296, 1e305, f64::INFINITY, f64::NAN];
        let mut random = Random::new(1);
        let mut number = |block: usize| match block {
            0 => 6.0 * random.unit(),
            2.. if random.unit() < 0.4 => pick(&mut random, &edges),
            _ => 6.0 * random.unit() - 3.0,
        };
        (0..256).map(|point| [(); ARGUMENTS].map(|()| number(point / 64))).collect()
    }

    /// The bits of the results at each point. All NaNs count as one.
    fn results(machine: &mut Machine, arguments: &[Var], outputs: &[Var]) -> Vec<Option<u64>> {
        let mut bits = Vec::new();
        for block in points().chunks(machine.lanes()) {
            for (lane, point) in block.iter().enumerate() {
                arguments
                    .iter()
                    .zip(point)
                    .for_each(|(&argument, &value)| machine.set(argument, lane, value));
            }
            machine.prepare();
            machine.run(0, 2);
            let values = (0..block.len()).flat_map(|lane| outputs.iter().map(move |&output| (output, lane)));
            let values = values.map(|(output, lane)| machine.get(output, lane));
            bits.extend(values.map(|value| (!value.is_nan()).then(|| value.to_bits())));
        }
        bits
    }

    fn assert_same_bits_as_the_interpreter(path: CodePath) {
        if path.available() != path {
            return eprintln!("skipped: this processor cannot run {path:?}");
        }
        let mut compared = BTreeSet::new();
        for seed in 0..500 {
            let mut random = Random::new(seed);
            let mut graph = Graph::default();
            let arguments = graph.variables(ARGUMENTS);
            let outputs = graph.variables(3);
            let mut leaves: Vec<Id> = arguments.iter().map(|argument| argument.id).collect();
            leaves.push(graph.constant(2.5));
            let assign = |(&output, depth)| (output, expression(&mut graph, &mut random, &leaves, depth));
            let routine = outputs.iter().zip(1..).map(assign).collect();
            let program = Program::with_rounding(&graph, &arguments[..1], &[routine], seed % 3 > 0);
            let (tape, generated) = (&program.0.tape, &program.0.generated);
            let expected = results(&mut Machine::new(&program, CodePath::Vector, 4), &arguments, &outputs);
            for kernel in SimdKernel::all(path) {
                let mut machine = Machine::new(&program, path, kernel.lanes);
                let lanes = machine.lanes();
                let slot =
                    &generated.code[usize::from(path == CodePath::Avx512Code)][lanes.ilog2() as usize - 2];
                if generated.runs.load(Ordering::Relaxed) < RUNS {
                    assert!(slot.get().is_none(), "code was generated before it could pay");
                }
                machine.run(0, RUNS.max(INSTRUCTIONS.div_ceil(tape.routines[1].len())));
                assert!(matches!(slot.get(), Some(Some(_))), "no code for {lanes} lanes of {tape:?}");
                assert!(results(&mut machine, &arguments, &outputs) == expected, "{lanes} lanes of {tape:?}");
                compared.extend(tape.routines[1].iter().map(|&op| (lanes, variant(tape, op))));
            }
        }
        let fused = ["Products", "AddProducts", "SubProducts"].map(|kind| (kind, true));
        for variant in KINDS.iter().map(|&kind| (kind, false)).chain(fused) {
            for kernel in SimdKernel::all(path) {
                assert!(
                    compared.contains(&(kernel.lanes, variant)),
                    "no {variant:?} on {} lanes",
                    kernel.lanes
                );
            }
        }
    }

    #[test]
    fn avx2_code_gives_the_bits_of_the_interpreter() {
        assert_same_bits_as_the_interpreter(CodePath::Avx2Code);
    }

    #[test]
    fn avx512_code_gives_the_bits_of_the_interpreter() {
        assert_same_bits_as_the_interpreter(CodePath::Avx512Code);
    }
}
