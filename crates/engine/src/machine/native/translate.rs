//! A routine as machine code. Each instruction gives the same bits as it does in the interpreter.
//!
//! A routine is a System V function of (registers, constants, context, repeats), whose body is one loop.
//!
//! | register | holds |
//! |---|---|
//! | `rbx` | the address of the machine's registers, plus [`BIAS`]. Each is `width` vectors long |
//! | `rbp` | the address of the constants, which stand before the code. It is no frame pointer |
//! | `r12` | the address of the context for calls to the interpreter, which begins with the function to call |
//! | `r13` | the repeats that are left |
//! | `rdi`, `esi` | in such a call, the context and the instruction's place in the routine |
//! | vectors 0 to `width` − 1 | the accumulator; `width` is at most 8 |
//! | vectors 8 to 11 | [`T`], for values within one instruction. `exp` takes all from 8 to the last |
//! | `ymm15`, or `k1` with AVX-512 | the outcome of the last comparison |
//!
//! The vectors are `ymm0`–`ymm15`, or `zmm0`–`zmm31` with AVX-512. None survives a call, so the accumulator crosses
//! one in the machine's register 0. Nothing is ever spilled to the stack, which holds only what the caller keeps:
//!
//! ```text
//! rsp + 40   the return address
//! rsp + 32   rbx
//! rsp + 24   rbp
//! rsp + 16   r12
//! rsp + 8    r13
//! rsp        rax, only to align the stack to 16 bytes for calls
//! ```

use super::assembler::Operand::{At, In, Number};
use super::assembler::*;
use crate::graph::{FLUSH_BELOW, TAIL_FLOOR, TAIL_TERMS};
use crate::machine::math::{
    EXP_RANGE, EXP_ROUNDER, EXP_SERIES, EXPONENT_BITS, LN_2, LOG_POWERS, LOG_RANGE, TWO_TO_52,
};
use crate::machine::tape::{Op, Register, Tape};

/// `rbx` is this far into the registers, so that short offsets, which are signed, reach twice as many.
pub(super) const BIAS: i32 = 8192;
const MAGNITUDE: Operand = Number(f64::from_bits(u64::MAX >> 1));
const EXPONENT: Operand = Number(f64::from_bits(EXPONENT_BITS));
/// Free between instructions, whatever the width of the accumulator.
const T: [Vector; 4] = [8, 9, 10, 11];

pub(super) struct Translator<'a> {
    pub out: Assembler,
    pub tape: &'a Tape,
    /// The vectors in the accumulator; at most 8.
    pub width: Vector,
}

impl Translator<'_> {
    /// Appends a routine, and gives where it starts.
    pub fn routine(&mut self, ops: &[Op]) -> usize {
        let entry = self.out.code.len();
        let top = self.out.enter();
        for (place, &op) in ops.iter().enumerate() {
            match op {
                Op::Pow(_) | Op::Library(_) | Op::Lookup(..) | Op::Matrix(_) => self.interpret(place),
                Op::Exp => self.exp(place),
                Op::Log => self.log(place),
                Op::Products(list) | Op::AddProducts(list) | Op::SubProducts(list) => {
                    self.products(op, self.tape.operands[list.range()].as_chunks().0)
                }
                Op::Horner(list) => self.horner(&self.tape.operands[list.range()]),
                Op::Tail(list) => self.tail(self.tape.operands[list.range()].as_chunks().0),
                _ => self.each(op),
            }
        }
        self.out.leave(top);
        entry
    }

    /// For each vector of the accumulator: its number, and where a register has the part that goes with it.
    fn vectors(&self) -> impl Iterator<Item = (Vector, impl Fn(Register) -> Operand + use<>)> + use<> {
        let width = i32::from(self.width);
        let bytes = self.out.vector_bytes();
        (0..self.width).map(move |a| (a, move |r| At((r as i32 * width + i32::from(a)) * bytes - BIAS)))
    }

    /// Hands one instruction to the interpreter, with the accumulator in register 0.
    fn interpret(&mut self, place: usize) {
        self.each(Op::Store(0));
        self.out.call_back(place as u32);
        self.each(Op::Load(0));
    }

    fn each(&mut self, op: Op) {
        self.vectors().for_each(|(a, at)| self.out.simple(op, a, at));
    }

    fn products(&mut self, op: Op, pairs: &[[Register; 2]]) {
        let is_subtracted = matches!(op, Op::SubProducts(_));
        for (term, &[r, s]) in pairs.iter().enumerate() {
            if term == 0 && matches!(op, Op::Products(_)) {
                self.each(Op::Product(r, s));
            } else if self.tape.fuses(pairs.len()) {
                for (a, at) in self.vectors() {
                    self.out.load(T[0], at(r));
                    self.out.apply(if is_subtracted { SUB_PRODUCT } else { ADD_PRODUCT }, a, T[0], at(s));
                }
            } else {
                self.each(if is_subtracted { Op::SubProduct(r, s) } else { Op::AddProduct(r, s) });
            }
        }
    }

    fn horner(&mut self, operands: &[Register]) {
        let [point, lowest, ref middle @ .., highest] = *operands else { return };
        self.each(Op::Load(highest));
        for &coefficient in middle.iter().rev().chain([&lowest]) {
            for (a, at) in self.vectors() {
                self.out.apply(MUL, a, a, at(point));
                self.out.apply(ADD, a, a, at(coefficient));
            }
        }
        for (a, at) in self.vectors() {
            self.out.load(T[0], at(point));
            self.out.compare(T[0], Test::Equal, Number(0.0));
            self.out.choose(a, at(lowest), a);
        }
    }

    fn tail(&mut self, series: &[[Register; TAIL_TERMS]]) {
        let [term, size, last, magnitude] = T;
        self.out.load(magnitude, MAGNITUDE);
        self.each(Op::LoadNumber(0.0));
        for terms in series {
            for (a, at) in self.vectors() {
                let out = &mut self.out;
                out.apply(AND, size, magnitude, at(terms[3]));
                for k in [2, 1, 0] {
                    out.apply(MUL, size, size, Number(1.0 / 16.0));
                    out.apply(AND, term, magnitude, at(terms[k]));
                    out.apply(ADD, size, size, In(term));
                }
                out.apply(ADD, size, size, Number(TAIL_FLOOR));
                out.apply(AND, last, magnitude, at(terms[4]));
                out.apply(AND, term, magnitude, at(terms[5]));
                out.apply(ADD, last, last, In(term));
                out.apply(DIV, last, last, In(size));
                out.apply(MAX, last, a, In(last));
                out.unless_nan(a, a, last);
            }
        }
    }

    /// Lets the interpreter have the instruction if the last comparison held anywhere. `usual` is given the width.
    fn unless_unusual(&mut self, place: usize, usual: impl FnOnce(&mut Assembler, Vector)) {
        let to_usual = self.out.skip_if_none();
        self.interpret(place);
        let to_end = self.out.skip();
        self.out.land(to_usual);
        usual(&mut self.out, self.width);
        self.out.land(to_end);
    }

    fn exp(&mut self, place: usize) {
        self.out.load(T[0], Number(0.0));
        for a in 0..self.width {
            self.out.apply(AND, T[1], a, MAGNITUDE);
            self.out.apply(MAX, T[0], T[1], In(T[0]));
        }
        self.out.compare(T[0], Test::Greater, Number(EXP_RANGE));
        self.unless_unusual(place, |out, width| {
            // The series is one long chain, so as many vectors as the registers allow go through it in step.
            let count = (out.vector_registers() - T[0]) / 2;
            let all: Vec<[Vector; 3]> =
                (0..width).map(|a| [a, T[0] + a % count, T[0] + count + a % count]).collect();
            for group in all.chunks(count.into()) {
                for &[a, biased, series] in group {
                    out.load(biased, Number(EXP_ROUNDER));
                    out.apply(ADD_PRODUCT, biased, a, Number(std::f64::consts::LOG2_E));
                    out.apply(SUB, series, biased, Number(EXP_ROUNDER));
                    out.apply(ADD_PRODUCT, a, series, Number(-LN_2.0));
                    out.apply(ADD_PRODUCT, a, series, Number(-LN_2.1));
                    out.load(series, Number(EXP_SERIES[0]));
                    out.shift(biased, 52);
                }
                for &coefficient in EXP_SERIES[1..].iter().chain(&[1.0, 1.0]) {
                    for &[a, _, series] in group {
                        out.apply(HORNER, series, a, Number(coefficient));
                    }
                }
                group.iter().for_each(|&[a, power, series]| out.apply(MUL, a, series, In(power)));
            }
        });
    }

    fn log(&mut self, place: usize) {
        self.out.load(T[0], Number(0.0));
        for a in 0..self.width {
            // Only a number in the range is left as it is by clamping, and equals itself.
            self.out.apply(MAX, T[1], a, Number(LOG_RANGE.0));
            self.out.apply(MIN, T[1], T[1], Number(LOG_RANGE.1));
            self.out.compare(a, Test::Differs, In(T[1]));
            self.out.choose(T[0], Number(1.0), T[0]);
        }
        self.out.compare(T[0], Test::Greater, Number(0.0));
        self.unless_unusual(place, |out, width| {
            let [square, e, s, series] = T;
            for f in 0..width {
                out.apply(MUL, s, f, Number(std::f64::consts::SQRT_2));
                out.exponent(e, s);
                out.rescaler(s);
                out.apply(MUL, f, f, In(s));
                out.apply(SUB, f, f, Number(1.0));
                out.apply(ADD, s, f, Number(2.0));
                out.apply(DIV, s, f, In(s));
                out.apply(MUL, square, s, In(s));
                out.load(series, Number(2.0 / LOG_POWERS[0]));
                for power in &LOG_POWERS[1..] {
                    out.apply(HORNER, series, square, Number(2.0 / power));
                }
                out.apply(MUL, series, series, In(square));
                out.apply(SUB, series, series, In(f));
                out.apply(MUL, series, s, In(series));
                out.apply(ADD_PRODUCT, series, e, Number(LN_2.1));
                out.apply(ADD, f, series, In(f));
                out.apply(ADD_PRODUCT, f, e, Number(LN_2.0));
            }
        });
    }
}

/// The short sequences that need nothing of the tape.
impl Assembler {
    /// `to = left ∘ right`, by way of `to`.
    fn combine(&mut self, opcode: Opcode, to: Vector, left: Operand, right: Operand) {
        self.load(to, left);
        self.apply(opcode, to, to, right);
    }

    fn join_product(&mut self, join: Opcode, a: Vector, left: Operand, right: Operand) {
        self.combine(MUL, T[0], left, right);
        self.apply(join, a, a, In(T[0]));
    }

    /// `a = left ∘ a`
    fn reversed(&mut self, opcode: Opcode, a: Vector, left: Operand) {
        self.load(T[0], left);
        self.apply(opcode, a, T[0], In(a));
    }

    /// `to = value`, or NaN where `source` is.
    fn unless_nan(&mut self, to: Vector, source: Vector, value: Vector) {
        self.compare(source, Test::EitherIsNan, In(source));
        self.choose(to, In(source), value);
    }

    fn truth(&mut self, a: Vector, test: Test, b: Operand) {
        self.load(T[0], Number(0.0));
        self.compare(a, test, b);
        self.choose(T[0], Number(1.0), T[0]);
        self.compare(a, Test::EitherIsNan, b);
        self.choose(a, Number(f64::NAN), T[0]);
    }

    fn exponent(&mut self, to: Vector, from: Vector) {
        self.apply(AND, to, from, EXPONENT);
        self.shift(to, -52);
        self.apply(OR, to, to, Number(TWO_TO_52));
        self.apply(SUB, to, to, Number(TWO_TO_52 + 1023.0));
    }

    fn rescaler(&mut self, a: Vector) {
        self.apply(AND, a, a, EXPONENT);
        self.reversed(SUB_WORDS, a, Number(f64::from_bits(2046 << 52)));
    }

    /// One instruction for the accumulator's vector `a`. `at` gives the part of a register that goes with it.
    fn simple(&mut self, op: Op, a: Vector, at: impl Fn(Register) -> Operand) {
        match op {
            Op::Load(r) => self.load(a, at(r)),
            Op::LoadNumber(c) => self.load(a, Number(c)),
            Op::Store(r) => self.store(at(r), a),
            Op::Add(r) => self.apply(ADD, a, a, at(r)),
            Op::Sub(r) => self.apply(SUB, a, a, at(r)),
            Op::Mul(r) => self.apply(MUL, a, a, at(r)),
            Op::Div(r) => self.apply(DIV, a, a, at(r)),
            Op::SubFrom(r) => self.reversed(SUB, a, at(r)),
            Op::DivInto(r) => self.reversed(DIV, a, at(r)),
            Op::AddNumber(c) => self.apply(ADD, a, a, Number(c)),
            Op::MulNumber(c) => self.apply(MUL, a, a, Number(c)),
            Op::DivNumber(c) => self.apply(DIV, a, a, Number(c)),
            Op::SubFromNumber(c) => self.reversed(SUB, a, Number(c)),
            Op::Scaled(r, c) => self.combine(MUL, a, at(r), Number(c)),
            Op::Product(r, s) => self.combine(MUL, a, at(r), at(s)),
            Op::AddScaled(r, c) => self.join_product(ADD, a, at(r), Number(c)),
            Op::AddProduct(r, s) => self.join_product(ADD, a, at(r), at(s)),
            Op::SubProduct(r, s) => self.join_product(SUB, a, at(r), at(s)),
            Op::Min(r) | Op::Max(r) => {
                self.reversed(if op == Op::Min(r) { MIN } else { MAX }, a, at(r));
                self.unless_nan(a, T[0], a);
            }
            Op::Less(r) => self.truth(a, Test::Less, at(r)),
            Op::LessEqual(r) => self.truth(a, Test::LessEqual, at(r)),
            Op::Equal(r) => self.truth(a, Test::Equal, at(r)),
            Op::Select(yes, no) => {
                self.load(T[0], at(no));
                self.compare(a, Test::Equal, Number(1.0));
                self.choose(T[0], at(yes), T[0]);
                self.unless_nan(a, a, T[0]);
            }
            Op::Neg => self.apply(XOR, a, a, Number(-0.0)),
            Op::Abs => self.apply(AND, a, a, MAGNITUDE),
            Op::Sqrt => self.sqrt(a),
            Op::Floor => {
                self.floor(a);
                self.apply(ADD, a, a, Number(0.0));
            }
            Op::Flush => {
                self.apply(AND, T[0], a, MAGNITUDE);
                self.compare(T[0], Test::Less, Number(FLUSH_BELOW));
                self.choose(a, Number(0.0), a);
            }
            Op::Exponent => self.exponent(a, a),
            Op::Rescaler => self.rescaler(a),
            _ => unreachable!("{op:?} is translated for all the vectors at once"),
        }
    }
}
