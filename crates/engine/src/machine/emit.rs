//! Graph to instructions. A value that is used once stays in the accumulator on its way to that use.

use rustc_hash::FxHashMap;

use super::tape::{MatrixProduct, Op, Operands, Register, Tape};
use crate::graph::ListId;
use crate::{Graph, Id, Node, Operation, Unary, Var};

/// A tape whose registers are still node indices, with each routine's assignments left to be made.
pub(super) struct Draft {
    pub tape: Tape,
    pub assignments: Vec<Vec<(Var, Id)>>,
}

pub(super) fn emit(graph: &Graph, fixed: &[Var], routines: &[Vec<(Var, Id)>]) -> Draft {
    let everything = graph.reachable(routines.iter().flatten().map(|&(_, root)| root));
    let mut is_fixed = vec![false; graph.variable_count()];
    fixed.iter().for_each(|variable| is_fixed[variable.number as usize] = true);
    let changing = everything
        .iter()
        .copied()
        .filter(|&id| matches!(graph.node(id), Node::Variable(k) if !is_fixed[k as usize]));
    let varies = graph.depending_on(&everything, changing);

    let mut tape = Tape { routines: vec![Vec::new()], ..Tape::default() };
    let mut prepared = Vec::new();
    for routine in routines {
        let roots: Vec<Id> = routine.iter().map(|&(_, root)| root).collect();
        let mut emitter = Emitter::new(graph, &mut tape, &roots, |id| varies[id.index()]);
        emitter.emit_all();
        prepared.append(&mut emitter.borrowed);
        let code = emitter.code;
        tape.routines.push(code);
    }
    let mut emitter =
        Emitter::new(graph, &mut tape, &prepared, |id| !matches!(graph.node(id), Node::Constant(_)));
    emitter.emit_all();
    let mut constants = std::mem::take(&mut emitter.borrowed);
    constants.sort_unstable();
    constants.dedup();
    let load = |id: Id| {
        [Op::LoadNumber(graph.as_constant(id).unwrap_or(f64::NAN)), Op::Store(id.index() as Register)]
    };
    tape.routines[0] = constants.into_iter().flat_map(load).chain(emitter.code).collect();
    Draft { tape, assignments: routines.to_vec() }
}

/// How a node gets its value: the operand that arrives in the accumulator, and a product that is added on the way.
#[derive(Clone, Copy, Default)]
struct Plan {
    through: Option<Id>,
    product: Option<Id>,
}

struct Emitter<'a> {
    graph: &'a Graph,
    tape: &'a mut Tape,
    code: Vec<Op>,
    /// The nodes that this routine computes, in order.
    order: Vec<Id>,
    is_own: Vec<bool>,
    uses: Vec<u32>,
    /// Nodes that never reach a register.
    is_folded: Vec<bool>,
    plans: Vec<Plan>,
    rows: FxHashMap<ListId, Vec<Id>>,
    /// Nodes read from registers that something else must fill.
    borrowed: Vec<Id>,
}

impl<'a> Emitter<'a> {
    fn new(graph: &'a Graph, tape: &'a mut Tape, roots: &[Id], computes: impl Fn(Id) -> bool) -> Self {
        let mut order = graph.reachable(roots.iter().copied());
        order.retain(|&id| computes(id) && !matches!(graph.node(id), Node::Variable(_)));
        let (mut is_own, mut uses, mut rows) =
            (vec![false; graph.size()], vec![0; graph.size()], FxHashMap::<_, Vec<_>>::default());
        for &id in &order {
            let node = graph.node(id);
            is_own[id.index()] = true;
            node.operands().for_each(|operand| uses[operand.index()] += 1);
            let mut listed = node.list();
            if let Node::Row(_, list) = node {
                let group = rows.entry(list).or_default();
                listed = listed.filter(|_| group.is_empty());
                group.push(id);
                uses[id.index()] += 2;
            }
            listed.iter().flat_map(|&list| graph.list(list).iter()).for_each(|item| uses[item.index()] += 2);
        }
        roots.iter().for_each(|root| uses[root.index()] += 2);
        let (is_folded, plans) = (vec![false; graph.size()], vec![Plan::default(); graph.size()]);
        let mut emitter = Self {
            graph,
            tape,
            code: Vec::new(),
            order,
            is_own,
            uses,
            is_folded,
            plans,
            rows,
            borrowed: Vec::new(),
        };
        for &root in roots {
            emitter.register(root);
        }
        emitter
    }

    fn is_single(&self, id: Id) -> bool {
        self.is_own[id.index()] && self.uses[id.index()] == 1
    }

    /// A product used once, of values that are in registers anyway.
    fn is_plain_product(&self, id: Id) -> bool {
        self.is_single(id)
            && matches!(self.graph.node(id), Node::Binary(Operation::Mul, a, b) if !self.is_single(a) && !self.is_single(b))
    }

    fn plan(&self, id: Id) -> Plan {
        use Operation::*;
        let through = |id| Plan { through: Some(id), product: None };
        match self.graph.node(id) {
            Node::Binary(Add | Sub, a, b) if self.is_plain_product(b) => {
                Plan { through: Some(a), product: Some(b) }
            }
            Node::Binary(Add, a, b) if self.is_plain_product(a) => {
                Plan { through: Some(b), product: Some(a) }
            }
            Node::Binary(Add | Sub | Mul | Div | Min | Max | Equal, a, b)
                if !self.is_single(a) && self.is_single(b) =>
            {
                through(b)
            }
            Node::Binary(Add | Sub | Mul, a, b) if self.graph.as_constant(a).is_some() => through(b),
            Node::Unary(_, a) | Node::Binary(_, a, _) | Node::Select(a, ..) => through(a),
            _ => Plan::default(),
        }
    }

    fn emit_all(&mut self) {
        let order = std::mem::take(&mut self.order);
        for &id in &order {
            let plan = self.plan(id);
            self.plans[id.index()] = plan;
            for operand in plan.through.into_iter().chain(plan.product) {
                self.is_folded[operand.index()] = self.is_single(operand);
            }
        }
        let mut chain = Vec::new();
        for id in order {
            if let Node::Row(_, list) = self.graph.node(id) {
                self.matrix(list);
            } else if !self.is_folded[id.index()] {
                chain.push(id);
                while let Some(operand) = chain.last().and_then(|link| self.plans[link.index()].through) {
                    if !self.is_folded[operand.index()] {
                        self.load(operand);
                        break;
                    }
                    chain.push(operand);
                }
                while let Some(link) = chain.pop() {
                    let op = self.operation(link);
                    self.push(op);
                }
                self.code.push(Op::Store(id.index() as Register));
            }
        }
    }

    fn register(&mut self, id: Id) -> Register {
        if !self.is_own[id.index()] && !matches!(self.graph.node(id), Node::Variable(_)) {
            self.borrowed.push(id);
        }
        id.index() as Register
    }

    fn load(&mut self, id: Id) {
        let op = self.graph.as_constant(id).map_or_else(|| Op::Load(self.register(id)), Op::LoadNumber);
        self.code.push(op);
    }

    fn operands(&mut self, registers: &[Register]) -> Operands {
        self.tape.operands.extend(registers);
        Operands { start: (self.tape.operands.len() - registers.len()) as u32, len: registers.len() as u32 }
    }

    fn listed(&mut self, list: ListId) -> Vec<Register> {
        self.graph.list(list).iter().map(|&item| self.register(item)).collect()
    }

    /// All the rows that share a vector are done together, when the first is due.
    fn matrix(&mut self, list: ListId) {
        let Some(group) = self.rows.remove(&list) else { return };
        let mut product = MatrixProduct { sources: self.listed(list), ..MatrixProduct::default() };
        for id in group {
            if let Node::Row(row, _) = self.graph.node(id) {
                product.rows.push(self.graph.weights(row).clone());
                product.targets.push(id.index() as Register);
            }
        }
        self.code.push(Op::Matrix(self.tape.matrices.len() as u32));
        self.tape.matrices.push(product);
    }

    /// The instruction that makes a node of what is in the accumulator.
    fn operation(&mut self, id: Id) -> Op {
        let plan = self.plans[id.index()];
        match self.graph.node(id) {
            Node::Binary(operation, a, b) => match plan.product.map(|product| self.graph.node(product)) {
                Some(Node::Binary(_, left, right)) => {
                    self.product_term(operation == Operation::Sub, left, right)
                }
                _ if plan.through == Some(a) => self.binary(operation, b, false),
                _ => self.binary(operation, a, true),
            },
            Node::Select(_, yes, no) => Op::Select(self.register(yes), self.register(no)),
            Node::Unary(function, _) => match function {
                Unary::Neg => Op::Neg,
                Unary::Abs => Op::Abs,
                Unary::Sqrt => Op::Sqrt,
                Unary::Exp => Op::Exp,
                Unary::Log => Op::Log,
                Unary::Floor => Op::Floor,
                Unary::Flush => Op::Flush,
                Unary::Exponent => Op::Exponent,
                Unary::Rescaler => Op::Rescaler,
                Unary::Library(function) => Op::Library(function),
            },
            node @ (Node::Horner(list) | Node::Tail(list)) => {
                let registers = self.listed(list);
                let operands = self.operands(&registers);
                if matches!(node, Node::Horner(_)) { Op::Horner(operands) } else { Op::Tail(operands) }
            }
            Node::Constant(_) | Node::Variable(_) | Node::Row(..) => {
                unreachable!("these are never links of a chain")
            }
        }
    }

    fn product_term(&mut self, is_subtracted: bool, a: Id, b: Id) -> Op {
        let sign = if is_subtracted { -1.0 } else { 1.0 };
        match (self.graph.as_constant(a), self.graph.as_constant(b)) {
            (Some(factor), _) => Op::AddScaled(self.register(b), sign * factor),
            (_, Some(factor)) => Op::AddScaled(self.register(a), sign * factor),
            _ if is_subtracted => Op::SubProduct(self.register(a), self.register(b)),
            _ => Op::AddProduct(self.register(a), self.register(b)),
        }
    }

    /// `other` is the left operand if `is_left`.
    fn binary(&mut self, operation: Operation, other: Id, is_left: bool) -> Op {
        let with_register: fn(Register) -> Op = match (operation, self.graph.as_constant(other), is_left) {
            (Operation::Add, Some(number), _) => return Op::AddNumber(number),
            (Operation::Sub, Some(number), false) => return Op::AddNumber(-number),
            (Operation::Sub, Some(number), true) => return Op::SubFromNumber(number),
            (Operation::Mul, Some(number), _) => return Op::MulNumber(number),
            (Operation::Div, Some(number), false) => return Op::DivNumber(number),
            (Operation::Add, ..) => Op::Add,
            (Operation::Sub, _, false) => Op::Sub,
            (Operation::Sub, _, true) => Op::SubFrom,
            (Operation::Mul, ..) => Op::Mul,
            (Operation::Div, _, false) => Op::Div,
            (Operation::Div, _, true) => Op::DivInto,
            (Operation::Pow, ..) => Op::Pow,
            (Operation::Min, ..) => Op::Min,
            (Operation::Max, ..) => Op::Max,
            (Operation::Less, ..) => Op::Less,
            (Operation::LessEqual, ..) => Op::LessEqual,
            (Operation::Equal, ..) => Op::Equal,
        };
        with_register(self.register(other))
    }

    /// Appends an instruction, merged with the one before where one instruction does both.
    fn push(&mut self, op: Op) {
        let Some(last) = self.code.pop() else { return self.code.push(op) };
        let merged = match (last, op) {
            (Op::Load(a), Op::Mul(b)) => Op::Product(a, b),
            (Op::Load(a), Op::MulNumber(factor)) => Op::Scaled(a, factor),
            (Op::Product(a, b), Op::AddProduct(c, d)) => Op::Products(self.operands(&[a, b, c, d])),
            (Op::AddProduct(a, b), Op::AddProduct(c, d)) => Op::AddProducts(self.operands(&[a, b, c, d])),
            (Op::SubProduct(a, b), Op::SubProduct(c, d)) => Op::SubProducts(self.operands(&[a, b, c, d])),
            (Op::Products(list), Op::AddProduct(a, b)) => Op::Products(self.extended(list, a, b)),
            (Op::AddProducts(list), Op::AddProduct(a, b)) => Op::AddProducts(self.extended(list, a, b)),
            (Op::SubProducts(list), Op::SubProduct(a, b)) => Op::SubProducts(self.extended(list, a, b)),
            _ => {
                let is_in_accumulator =
                    matches!(last, Op::Load(register) if self.code.last() == Some(&Op::Store(register)));
                self.code.extend((!is_in_accumulator).then_some(last));
                op
            }
        };
        self.code.push(merged);
    }

    /// The last instruction's operands are the last on the tape, so they can grow in place.
    fn extended(&mut self, list: Operands, a: Register, b: Register) -> Operands {
        self.tape.operands.extend([a, b]);
        Operands { start: list.start, len: list.len + 2 }
    }
}
