//! The machine's instructions.

use std::sync::Arc;

use verhulst_model::Builtin;

use crate::graph::Lookup;

/// A register. Until registers are allocated, it is the index of the node whose value it holds.
pub(super) type Register = u32;

/// The registers at the front that the kernels keep for themselves. The variables' registers follow.
pub(super) const SCRATCH: Register = 3;

/// A stretch of [`Tape::operands`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Operands {
    pub start: u32,
    pub len: u32,
}

impl Operands {
    pub fn range(self) -> std::ops::Range<usize> {
        self.start as usize..(self.start + self.len) as usize
    }
}

/// Each one changes the accumulator `a`. `r` is its register, and `c` its number.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Op {
    Load(Register),
    LoadNumber(f64),
    Store(Register),
    Add(Register),
    Sub(Register),
    /// `r − a`
    SubFrom(Register),
    Mul(Register),
    Div(Register),
    /// `r / a`
    DivInto(Register),
    AddNumber(f64),
    SubFromNumber(f64),
    MulNumber(f64),
    DivNumber(f64),
    /// `c·r`
    Scaled(Register, f64),
    /// `a + c·r`
    AddScaled(Register, f64),
    /// `r·r`
    Product(Register, Register),
    AddProduct(Register, Register),
    SubProduct(Register, Register),
    /// The sum of the products of pairs of registers.
    Products(Operands),
    AddProducts(Operands),
    SubProducts(Operands),
    Min(Register),
    Max(Register),
    Less(Register),
    LessEqual(Register),
    Equal(Register),
    /// `a^r`
    Pow(Register),
    /// The first register where `a` is 1, and the second where it is 0.
    Select(Register, Register),
    Neg,
    Abs,
    Sqrt,
    Exp,
    Log,
    Floor,
    Flush,
    Exponent,
    Rescaler,
    Library(Builtin),
    /// One of [`Tape::lookups`], at the time `a` in the replicate `r`.
    Lookup(Register, u32),
    Horner(Operands),
    Tail(Operands),
    /// One of [`Tape::matrices`]. It leaves anything in the accumulator.
    Matrix(u32),
}

/// `targets = rows × sources`
#[derive(Clone, Debug, Default)]
pub(super) struct MatrixProduct {
    pub sources: Vec<Register>,
    pub rows: Vec<Arc<[f64]>>,
    pub targets: Vec<Register>,
}

/// The kernels rely on every register named here being below `registers`.
#[derive(Clone, Debug, Default)]
pub(super) struct Tape {
    /// The first prepares for the others.
    pub routines: Vec<Vec<Op>>,
    pub operands: Vec<Register>,
    pub matrices: Vec<MatrixProduct>,
    pub lookups: Vec<Lookup>,
    pub registers: usize,
    /// Whether a long sum of products may round once for each term, instead of twice.
    pub may_fuse: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Access {
    Read,
    Write,
}

impl Tape {
    /// Short sums are as a rule the model's own, whose terms may be meant to cancel exactly.
    #[inline(always)]
    pub fn fuses(&self, products: usize) -> bool {
        self.may_fuse && products >= 4
    }

    /// Shows `visit` every register that an instruction names, those read first.
    pub fn registers_of(&mut self, routine: usize, at: usize, mut visit: impl FnMut(&mut Register, Access)) {
        use Op::*;
        let mut read = |register: &mut Register| visit(register, Access::Read);
        match &mut self.routines[routine][at] {
            Store(r) => visit(r, Access::Write),
            Load(r) | Add(r) | Sub(r) | SubFrom(r) | Mul(r) | Div(r) | DivInto(r) | Pow(r) => read(r),
            Min(r) | Max(r) | Less(r) | LessEqual(r) | Equal(r) | Scaled(r, _) | AddScaled(r, _) => read(r),
            Op::Lookup(r, _) => read(r),
            Product(a, b) | AddProduct(a, b) | SubProduct(a, b) | Select(a, b) => {
                [a, b].into_iter().for_each(read)
            }
            Products(list) | AddProducts(list) | SubProducts(list) | Horner(list) | Tail(list) => {
                self.operands[list.range()].iter_mut().for_each(read);
            }
            Matrix(number) => {
                let product = &mut self.matrices[*number as usize];
                product.sources.iter_mut().for_each(read);
                product.targets.iter_mut().for_each(|target| visit(target, Access::Write));
            }
            LoadNumber(_) | AddNumber(_) | SubFromNumber(_) | MulNumber(_) | DivNumber(_) | Neg | Abs
            | Sqrt | Exp | Log | Floor | Flush | Exponent | Rescaler | Library(_) => {}
        }
    }
}
