//! The interpreter, compiled once for each instruction set and width.
#![allow(unsafe_code, reason = "bounds checks on every operand would cost more than the arithmetic")]

use pulp::{Simd, bytemuck};

use super::math;
use super::path::CodePath;
use super::tape::{MatrixProduct, Op, Register, Tape};
use crate::graph::TAIL_TERMS;

#[cfg(target_arch = "aarch64")]
use pulp::aarch64::Neon as Vector;
#[cfg(target_arch = "x86_64")]
use pulp::x86::V3 as Vector;

pub(super) struct Work<'a> {
    pub tape: &'a Tape,
    /// The accumulator comes from register 0, and goes back there.
    pub ops: &'a [Op],
    pub repeats: usize,
    /// Work that is done a lane at a time stops here.
    pub used: usize,
    pub gathered: &'a mut Vec<f64>,
}

#[derive(Clone, Copy)]
pub(super) struct SimdKernel {
    pub lanes: usize,
    entry: fn(Work<'_>, &mut [f64]),
}

impl SimdKernel {
    /// The widths that a path has, narrowest first: one for single runs, and wider ones for sweeps.
    pub fn all(path: CodePath) -> &'static [Self] {
        #[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
        if path != CodePath::Portable {
            const fn of<const N: usize>() -> SimdKernel {
                let entry = |work: Work<'_>, memory: &mut [f64]| {
                    let simd = Vector::try_new().expect("the unit was found before this kernel was chosen");
                    Simd::vectorize(simd, Interpret::<N>(work, memory));
                };
                SimdKernel { lanes: N * <Vector as Simd>::F64_LANES, entry }
            }
            static KERNELS: [SimdKernel; 4] = [of::<1>(), of::<2>(), of::<8>(), of::<16>()];
            return &KERNELS[..if path == CodePath::Avx512Code { 4 } else { 3 }];
        }
        fn portable<const N: usize>(work: Work<'_>, memory: &mut [f64]) {
            interpret::<_, N>(pulp::Scalar, work, memory);
        }
        &[Self { lanes: 1, entry: portable::<1> }, Self { lanes: 16, entry: portable::<16> }]
    }

    pub fn execute(self, work: Work<'_>, memory: &mut [f64]) {
        (self.entry)(work, memory);
    }
}

struct Interpret<'a, 'b, const N: usize>(Work<'a>, &'b mut [f64]);

impl<const N: usize> pulp::WithSimd for Interpret<'_, '_, N> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        interpret::<S, N>(simd, self.0, self.1);
    }
}

/// Registers of N vectors each.
struct Registers<'a, S: Simd, const N: usize>(&'a mut [[S::f64s; N]]);

impl<S: Simd, const N: usize> Registers<'_, S, N> {
    #[inline(always)]
    fn at(&self, register: Register) -> &[S::f64s; N] {
        // SAFETY: `allocate` checks that every register on a tape is below `tape.registers`, which is this length.
        unsafe { self.0.get_unchecked(register as usize) }
    }

    #[inline(always)]
    fn put(&mut self, register: Register, value: [S::f64s; N]) {
        // SAFETY: as in `at`.
        unsafe { *self.0.get_unchecked_mut(register as usize) = value }
    }

    #[inline(always)]
    fn numbers(&mut self) -> &mut [f64] {
        bytemuck::cast_slice_mut(self.0.as_flattened_mut())
    }
}

/// Finishes a function a lane at a time: scratch register 0 holds the result so far, and 1 and 2 the arguments.
/// It is kept out of line so that its calls do not push the accumulator out of the processor's registers.
#[inline(never)]
fn by_lane(scratch: &mut [f64], lanes: usize, used: usize, finish: &dyn Fn(f64, f64, f64) -> f64) {
    for lane in 0..used {
        scratch[lane] = finish(scratch[lane], scratch[lanes + lane], scratch[2 * lanes + lane]);
    }
}

#[inline(always)]
fn interpret<S: Simd, const N: usize>(simd: S, work: Work<'_>, memory: &mut [f64]) {
    let Work { tape, ops, repeats, used, gathered } = work;
    let lanes = N * S::F64_LANES;
    let vectors: &mut [S::f64s] = bytemuck::cast_slice_mut(&mut memory[..tape.registers * lanes]);
    let mut registers = Registers::<S, N>(vectors.as_chunks_mut().0);
    let (zero, one) = (simd.splat_f64s(0.0), simd.splat_f64s(1.0));
    let mut acc = *registers.at(0);

    // `each!(a, b = r => value)` sets every vector of the accumulator, with `b` the matching vector of register r.
    // These are macros because a closure would be compiled without the kernel's processor features.
    macro_rules! each {
        ($a:pat $(, $b:ident = $register:expr)* => $value:expr) => {{
            $(let $b = registers.at($register);)*
            for k in 0..N {
                let $a = acc[k];
                $(let $b = $b[k];)*
                acc[k] = $value;
            }
        }};
    }
    macro_rules! products {
        ($pairs:expr, $join:ident) => {
            for &[left, right] in $pairs {
                each!(a, b = left, c = right => simd.$join(a, simd.mul_f64s(b, c)));
            }
        };
    }
    macro_rules! listed_products {
        ($list:expr, $skipped:expr, $join:ident, $fused:ident) => {{
            let pairs = tape.operands[$list.range()].as_chunks::<2>().0;
            if tape.fuses(pairs.len()) {
                for &[left, right] in &pairs[$skipped..] {
                    each!(a, b = left, c = right => math::$fused(simd, a, b, c));
                }
            } else {
                products!(&pairs[$skipped..], $join);
            }
        }};
    }
    macro_rules! finish_by_lane {
        ($finish:expr) => {{
            registers.put(0, acc);
            by_lane(registers.numbers(), lanes, used, &$finish);
            acc = *registers.at(0);
        }};
    }

    for _ in 0..repeats {
        for op in ops {
            match *op {
                Op::Load(r) => acc = *registers.at(r),
                Op::LoadNumber(c) => acc = [simd.splat_f64s(c); N],
                Op::Store(r) => registers.put(r, acc),
                Op::Add(r) => each!(a, b = r => simd.add_f64s(a, b)),
                Op::Sub(r) => each!(a, b = r => simd.sub_f64s(a, b)),
                Op::SubFrom(r) => each!(a, b = r => simd.sub_f64s(b, a)),
                Op::Mul(r) => each!(a, b = r => simd.mul_f64s(a, b)),
                Op::Div(r) => each!(a, b = r => simd.div_f64s(a, b)),
                Op::DivInto(r) => each!(a, b = r => simd.div_f64s(b, a)),
                Op::AddNumber(c) => each!(a => simd.add_f64s(a, simd.splat_f64s(c))),
                Op::SubFromNumber(c) => each!(a => simd.sub_f64s(simd.splat_f64s(c), a)),
                Op::MulNumber(c) => each!(a => simd.mul_f64s(a, simd.splat_f64s(c))),
                Op::DivNumber(c) => each!(a => simd.div_f64s(a, simd.splat_f64s(c))),
                Op::Scaled(r, c) => each!(_, b = r => simd.mul_f64s(b, simd.splat_f64s(c))),
                Op::AddScaled(r, c) => {
                    each!(a, b = r => simd.add_f64s(a, simd.mul_f64s(b, simd.splat_f64s(c))))
                }
                Op::Product(left, right) => each!(_, b = left, c = right => simd.mul_f64s(b, c)),
                Op::AddProduct(left, right) => products!(&[[left, right]], add_f64s),
                Op::SubProduct(left, right) => products!(&[[left, right]], sub_f64s),
                Op::Products(list) => {
                    let pairs = tape.operands[list.range()].as_chunks::<2>().0;
                    each!(_, b = pairs[0][0], c = pairs[0][1] => simd.mul_f64s(b, c));
                    listed_products!(list, 1, add_f64s, add_product);
                }
                Op::AddProducts(list) => listed_products!(list, 0, add_f64s, add_product),
                Op::SubProducts(list) => listed_products!(list, 0, sub_f64s, sub_product),
                Op::Min(r) => {
                    each!(a, b = r => math::unless_nan(simd, b, math::select(simd, simd.less_than_f64s(b, a), b, a)))
                }
                Op::Max(r) => each!(a, b = r => math::unless_nan(simd, b, math::larger(simd, b, a))),
                Op::Less(r) => each!(a, b = r => math::truth(simd, simd.less_than_f64s(a, b), a, b)),
                Op::LessEqual(r) => {
                    each!(a, b = r => math::truth(simd, simd.less_than_or_equal_f64s(a, b), a, b))
                }
                Op::Equal(r) => each!(a, b = r => math::truth(simd, simd.equal_f64s(a, b), a, b)),
                Op::Select(yes, no) => {
                    each!(a, b = yes, c = no => math::unless_nan(simd, a, math::select(simd, simd.equal_f64s(a, one), b, c)));
                }
                Op::Neg => each!(a => math::neg(simd, a)),
                Op::Abs => each!(a => math::abs(simd, a)),
                Op::Sqrt => each!(a => simd.sqrt_f64s(a)),
                Op::Floor => each!(a => math::floor(simd, a)),
                Op::Flush => each!(a => math::flush(simd, a)),
                Op::Exponent => each!(a => math::exponent(simd, a)),
                Op::Rescaler => each!(a => math::rescaler(simd, a)),
                Op::Exp => {
                    let mut top = zero;
                    for a in acc {
                        top = math::larger(simd, math::abs(simd, a), top);
                    }
                    let is_unusual = math::largest::<S>(top) > math::EXP_RANGE;
                    if is_unusual {
                        registers.put(1, acc);
                    }
                    each!(a => math::exp(simd, a));
                    if is_unusual {
                        finish_by_lane!(|y, x: f64, _| if x.abs() > math::EXP_RANGE { x.exp() } else { y });
                    }
                }
                Op::Log => {
                    registers.put(1, acc);
                    let arguments = &registers.numbers()[lanes..lanes + used];
                    let is_usual = arguments.iter().fold(true, |all, &x| all & math::is_log_argument(x));
                    each!(a => math::log(simd, a));
                    if !is_usual {
                        finish_by_lane!(|y, x: f64, _| if math::is_log_argument(x) { y } else { x.ln() });
                    }
                }
                Op::Pow(r) => {
                    registers.put(1, acc);
                    registers.put(2, *registers.at(r));
                    each!(a, b = r => simd.mul_f64s(math::log(simd, a), b));
                    // The error of this route grows with the size of the logarithm, so large ones take the other.
                    each!(a => math::select(simd,
                        simd.less_than_f64s(math::abs(simd, a), simd.splat_f64s(16.0)),
                        math::exp(simd, a),
                        zero,
                    ));
                    finish_by_lane!(|value, base: f64, power: f64| {
                        let is_ordinary =
                            value > 0.0 && math::is_log_argument(base) && power as i32 as f64 != power;
                        if is_ordinary { value } else { crate::Operation::Pow.of(base, power) }
                    });
                }
                Op::Library(function) => finish_by_lane!(|x, _, _| function.of(x).unwrap_or(f64::NAN)),
                Op::Lookup(r, number) => {
                    registers.put(1, *registers.at(r));
                    let lookup = &tape.lookups[number as usize];
                    finish_by_lane!(|time, replicate, _| lookup.at(time, replicate));
                }
                Op::Horner(list) => {
                    let [at, lowest, ref middle @ .., highest] = tape.operands[list.range()] else {
                        continue;
                    };
                    acc = *registers.at(highest);
                    for &coefficient in middle.iter().rev() {
                        each!(a, s = at, c = coefficient => simd.add_f64s(simd.mul_f64s(a, s), c));
                    }
                    each!(a, s = at, c = lowest => math::select(simd, simd.equal_f64s(s, zero), c, simd.add_f64s(simd.mul_f64s(a, s), c)));
                }
                Op::Tail(list) => {
                    acc = [zero; N];
                    for r in tape.operands[list.range()].as_chunks::<TAIL_TERMS>().0 {
                        each!(a, c0 = r[0], c1 = r[1], c2 = r[2], c3 = r[3], c4 = r[4], c5 = r[5] => {
                            math::unless_nan(simd, a, math::larger(simd, a, math::tail(simd, [c0, c1, c2, c3, c4, c5])))
                        });
                    }
                }
                Op::Matrix(number) => {
                    // Every other product starts with the rows that the last one left in the cache.
                    let product = (&tape.matrices[number as usize], number % 2 == 1);
                    multiply(simd, product, registers.numbers(), (lanes, used), gathered);
                    acc = [zero; N];
                }
            }
        }
    }
    registers.put(0, acc);
}

/// Here the vectors run along the rows, not across the lanes, so that a single run uses them fully too.
#[inline(never)]
fn multiply<S: Simd>(
    simd: S,
    (product, is_backward): (&MatrixProduct, bool),
    memory: &mut [f64],
    (lanes, used): (usize, usize),
    gathered: &mut Vec<f64>,
) {
    const ROWS: usize = 8;
    gathered.clear();
    for lane in 0..used {
        gathered.extend(product.sources.iter().map(|&source| memory[source as usize * lanes + lane]));
    }
    let mut bands = product.rows.chunks(ROWS).zip(product.targets.chunks(ROWS));
    while let Some((rows, targets)) = if is_backward { bands.next_back() } else { bands.next() } {
        let rows = std::array::from_fn(|k| &*rows[k.min(rows.len() - 1)]);
        for (lane, vector) in gathered.chunks(product.sources.len()).enumerate() {
            let sums = simd.vectorize(Dots::<ROWS> { rows, vector });
            targets.iter().zip(sums).for_each(|(&target, sum)| memory[target as usize * lanes + lane] = sum);
        }
    }
}

struct Dots<'a, const ROWS: usize> {
    rows: [&'a [f64]; ROWS],
    vector: &'a [f64],
}

impl<const ROWS: usize> pulp::WithSimd for Dots<'_, ROWS> {
    type Output = [f64; ROWS];

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> [f64; ROWS] {
        let (body, rest) = S::as_simd_f64s(self.vector);
        let rows = self.rows.map(|row| &S::as_simd_f64s(row).0[..body.len()]);
        let mut sums = [simd.splat_f64s(0.0); ROWS];
        for (j, &entries) in body.iter().enumerate() {
            for k in 0..ROWS {
                sums[k] = simd.mul_add_e_f64s(rows[k][j], entries, sums[k]);
            }
        }
        let mut totals = [0.0; ROWS];
        for k in 0..ROWS {
            let ends = self.rows[k][self.vector.len() - rest.len()..].iter().zip(rest);
            totals[k] =
                simd.reduce_sum_f64s(sums[k]) + ends.map(|(weight, entry)| weight * entry).sum::<f64>();
        }
        totals
    }
}
