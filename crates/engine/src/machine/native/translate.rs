//! A routine as machine code. Each instruction gives the same bits as it does in the interpreter.
//!
//! The accumulator is the first vector registers, and the next ones are for passing values.

use super::assembler::Operand::{At, In, Number};
use super::assembler::*;
use crate::graph::{FLUSH_BELOW, TAIL_TERMS};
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
    pub fn routine(&mut self, ops: &[Op]) {
        let top = self.out.enter();
        for (place, &op) in ops.iter().enumerate() {
            match op {
                Op::Pow(_) | Op::Library(_) | Op::Matrix(_) => self.interpret(place),
                Op::Exp => self.exp(place),
                Op::Log => self.log(place),
                Op::Products(list) | Op::AddProducts(list) | Op::SubProducts(list) => {
                    self.products(op, self.tape.operands[list.range()].as_chunks().0)
                }
                Op::Horner(list) => self.horner(&self.tape.operands[list.range()]),
                Op::Tail(list) => self.tail(self.tape.operands[list.range()].as_chunks().0),
                _ => (0..self.width).for_each(|a| self.simple(op, a)),
            }
        }
        self.out.leave(top);
    }

    /// The part of a register that goes with the accumulator's vector `a`.
    fn at(&self, register: Register, a: Vector) -> Operand {
        At((register as i32 * i32::from(self.width) + i32::from(a)) * self.out.vector_bytes() - BIAS)
    }

    /// Hands one instruction to the interpreter, with the accumulator in register 0.
    fn interpret(&mut self, place: usize) {
        (0..self.width).for_each(|a| self.out.store(self.at(0, a), a));
        self.out.call_back(place as u32);
        (0..self.width).for_each(|a| self.out.load(a, self.at(0, a)));
    }

    /// `to = left ∘ right`, by way of `to`.
    fn combine(&mut self, opcode: Opcode, to: Vector, left: Operand, right: Operand) {
        self.out.load(to, left);
        self.out.apply(opcode, to, to, right);
    }

    fn join_product(&mut self, join: Opcode, a: Vector, left: Operand, right: Operand) {
        self.combine(MUL, T[0], left, right);
        self.out.apply(join, a, a, In(T[0]));
    }

    /// `a = left ∘ a`
    fn reversed(&mut self, opcode: Opcode, a: Vector, left: Operand) {
        self.out.load(T[0], left);
        self.out.apply(opcode, a, T[0], In(a));
    }

    /// `to = value`, or NaN where `source` is.
    fn unless_nan(&mut self, to: Vector, source: Vector, value: Vector) {
        self.out.compare(source, Test::EitherIsNan, In(source));
        self.out.choose(to, In(source), value);
    }

    fn truth(&mut self, a: Vector, test: Test, b: Operand) {
        self.out.load(T[0], Number(0.0));
        self.out.compare(a, test, b);
        self.out.choose(T[0], Number(1.0), T[0]);
        self.out.compare(a, Test::EitherIsNan, b);
        self.out.choose(a, Number(f64::NAN), T[0]);
    }

    fn exponent(&mut self, to: Vector, from: Vector) {
        self.out.apply(AND, to, from, EXPONENT);
        self.out.shift(to, -52);
        self.out.apply(OR, to, to, Number(TWO_TO_52));
        self.out.apply(SUB, to, to, Number(TWO_TO_52 + 1023.0));
    }

    fn rescaler(&mut self, a: Vector) {
        self.out.apply(AND, a, a, EXPONENT);
        self.reversed(SUB_WORDS, a, Number(f64::from_bits(2046 << 52)));
    }

    fn simple(&mut self, op: Op, a: Vector) {
        match op {
            Op::Load(r) => self.out.load(a, self.at(r, a)),
            Op::LoadNumber(c) => self.out.load(a, Number(c)),
            Op::Store(r) => self.out.store(self.at(r, a), a),
            Op::Add(r) => self.out.apply(ADD, a, a, self.at(r, a)),
            Op::Sub(r) => self.out.apply(SUB, a, a, self.at(r, a)),
            Op::Mul(r) => self.out.apply(MUL, a, a, self.at(r, a)),
            Op::Div(r) => self.out.apply(DIV, a, a, self.at(r, a)),
            Op::SubFrom(r) => self.reversed(SUB, a, self.at(r, a)),
            Op::DivInto(r) => self.reversed(DIV, a, self.at(r, a)),
            Op::AddNumber(c) => self.out.apply(ADD, a, a, Number(c)),
            Op::MulNumber(c) => self.out.apply(MUL, a, a, Number(c)),
            Op::DivNumber(c) => self.out.apply(DIV, a, a, Number(c)),
            Op::SubFromNumber(c) => self.reversed(SUB, a, Number(c)),
            Op::Scaled(r, c) => self.combine(MUL, a, self.at(r, a), Number(c)),
            Op::Product(r, s) => self.combine(MUL, a, self.at(r, a), self.at(s, a)),
            Op::AddScaled(r, c) => self.join_product(ADD, a, self.at(r, a), Number(c)),
            Op::AddProduct(r, s) => self.join_product(ADD, a, self.at(r, a), self.at(s, a)),
            Op::SubProduct(r, s) => self.join_product(SUB, a, self.at(r, a), self.at(s, a)),
            Op::Min(r) | Op::Max(r) => {
                self.reversed(if op == Op::Min(r) { MIN } else { MAX }, a, self.at(r, a));
                self.unless_nan(a, T[0], a);
            }
            Op::Less(r) => self.truth(a, Test::Less, self.at(r, a)),
            Op::LessEqual(r) => self.truth(a, Test::LessEqual, self.at(r, a)),
            Op::Equal(r) => self.truth(a, Test::Equal, self.at(r, a)),
            Op::Select(yes, no) => {
                self.out.load(T[0], self.at(no, a));
                self.out.compare(a, Test::Equal, Number(1.0));
                self.out.choose(T[0], self.at(yes, a), T[0]);
                self.unless_nan(a, a, T[0]);
            }
            Op::Neg => self.out.apply(XOR, a, a, Number(-0.0)),
            Op::Abs => self.out.apply(AND, a, a, MAGNITUDE),
            Op::Sqrt => self.out.sqrt(a),
            Op::Floor => {
                self.out.floor(a);
                self.out.apply(ADD, a, a, Number(0.0));
            }
            Op::Flush => {
                self.out.apply(AND, T[0], a, MAGNITUDE);
                self.out.compare(T[0], Test::Less, Number(FLUSH_BELOW));
                self.out.choose(a, Number(0.0), a);
            }
            Op::Exponent => self.exponent(a, a),
            Op::Rescaler => self.rescaler(a),
            _ => unreachable!("{op:?} is translated for all the vectors at once"),
        }
    }

    fn products(&mut self, op: Op, pairs: &[[Register; 2]]) {
        let (join, fused) =
            if matches!(op, Op::SubProducts(_)) { (SUB, SUB_PRODUCT) } else { (ADD, ADD_PRODUCT) };
        for (term, &[left, right]) in pairs.iter().enumerate() {
            for a in 0..self.width {
                let (left, right) = (self.at(left, a), self.at(right, a));
                if term == 0 && matches!(op, Op::Products(_)) {
                    self.combine(MUL, a, left, right);
                } else if self.tape.fuses(pairs.len()) {
                    self.out.load(T[0], left);
                    self.out.apply(fused, a, T[0], right);
                } else {
                    self.join_product(join, a, left, right);
                }
            }
        }
    }

    fn horner(&mut self, operands: &[Register]) {
        let [at, lowest, ref middle @ .., highest] = *operands else { return };
        (0..self.width).for_each(|a| self.out.load(a, self.at(highest, a)));
        for &coefficient in middle.iter().rev().chain([&lowest]) {
            for a in 0..self.width {
                self.out.apply(MUL, a, a, self.at(at, a));
                self.out.apply(ADD, a, a, self.at(coefficient, a));
            }
        }
        for a in 0..self.width {
            self.out.load(T[0], self.at(at, a));
            self.out.compare(T[0], Test::Equal, Number(0.0));
            self.out.choose(a, self.at(lowest, a), a);
        }
    }

    fn tail(&mut self, series: &[[Register; TAIL_TERMS]]) {
        let [term, size, last, magnitude] = T;
        self.out.load(magnitude, MAGNITUDE);
        (0..self.width).for_each(|a| self.out.load(a, Number(0.0)));
        for (terms, a) in
            series.iter().flat_map(|terms| (0..self.width).map(move |a| (terms, a))).collect::<Vec<_>>()
        {
            let terms = terms.map(|register| self.at(register, a));
            self.out.apply(AND, size, magnitude, terms[3]);
            for k in [2, 1, 0] {
                self.out.apply(MUL, size, size, Number(1.0 / 16.0));
                self.out.apply(AND, term, magnitude, terms[k]);
                self.out.apply(ADD, size, size, In(term));
            }
            self.out.apply(ADD, size, size, Number(1e5 * FLUSH_BELOW));
            self.out.apply(AND, last, magnitude, terms[4]);
            self.out.apply(AND, term, magnitude, terms[5]);
            self.out.apply(ADD, last, last, In(term));
            self.out.apply(DIV, last, last, In(size));
            self.out.apply(MAX, last, a, In(last));
            self.unless_nan(a, a, last);
        }
    }

    /// Lets the interpreter have the instruction if the last comparison held anywhere.
    fn unless_unusual(&mut self, place: usize, usual: impl FnOnce(&mut Self)) {
        let to_usual = self.out.skip_if_none();
        self.interpret(place);
        let to_end = self.out.skip();
        self.out.land(to_usual);
        usual(self);
        self.out.land(to_end);
    }

    fn exp(&mut self, place: usize) {
        self.out.load(T[0], Number(0.0));
        for a in 0..self.width {
            self.out.apply(AND, T[1], a, MAGNITUDE);
            self.out.apply(MAX, T[0], T[1], In(T[0]));
        }
        self.out.compare(T[0], Test::Greater, Number(EXP_RANGE));
        self.unless_unusual(place, |this| {
            // The series is one long chain, so as many vectors as there is room for go through it in step.
            let room = (this.out.vector_registers() - T[0]) / 2;
            let all: Vec<[Vector; 3]> =
                (0..this.width).map(|a| [a, T[0] + a % room, T[0] + room + a % room]).collect();
            for group in all.chunks(room.into()) {
                for &[a, biased, series] in group {
                    this.out.load(biased, Number(EXP_ROUNDER));
                    this.out.apply(ADD_PRODUCT, biased, a, Number(std::f64::consts::LOG2_E));
                    this.out.apply(SUB, series, biased, Number(EXP_ROUNDER));
                    this.out.apply(ADD_PRODUCT, a, series, Number(-LN_2.0));
                    this.out.apply(ADD_PRODUCT, a, series, Number(-LN_2.1));
                    this.out.load(series, Number(EXP_SERIES[0]));
                    this.out.shift(biased, 52);
                }
                for &coefficient in EXP_SERIES[1..].iter().chain(&[1.0, 1.0]) {
                    group
                        .iter()
                        .for_each(|&[a, _, series]| this.out.apply(HORNER, series, a, Number(coefficient)));
                }
                group.iter().for_each(|&[a, power, series]| this.out.apply(MUL, a, series, In(power)));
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
        self.unless_unusual(place, |this| {
            let [square, e, s, series] = T;
            for f in 0..this.width {
                this.out.apply(MUL, s, f, Number(std::f64::consts::SQRT_2));
                this.exponent(e, s);
                this.rescaler(s);
                this.out.apply(MUL, f, f, In(s));
                this.out.apply(SUB, f, f, Number(1.0));
                this.out.apply(ADD, s, f, Number(2.0));
                this.out.apply(DIV, s, f, In(s));
                this.out.apply(MUL, square, s, In(s));
                this.out.load(series, Number(2.0 / LOG_POWERS[0]));
                LOG_POWERS[1..]
                    .iter()
                    .for_each(|power| this.out.apply(HORNER, series, square, Number(2.0 / power)));
                this.out.apply(MUL, series, series, In(square));
                this.out.apply(SUB, series, series, In(f));
                this.out.apply(MUL, series, s, In(series));
                this.out.apply(ADD_PRODUCT, series, e, Number(LN_2.1));
                this.out.apply(ADD, f, series, In(f));
                this.out.apply(ADD_PRODUCT, f, e, Number(LN_2.0));
            }
        });
    }
}
