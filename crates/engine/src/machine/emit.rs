//! Graph to instructions. A value that is used once stays in the accumulator on its way to that use.

use rustc_hash::{FxHashMap, FxHashSet};

use super::tape::{MatrixProduct, Op, Operands, Register, Tape};
use crate::graph::ListId;
use crate::{Graph, Id, Node, Operation, Unary, Var};

/// A tape whose registers are still node indices, with each routine's assignments left to be made.
pub(super) fn emit(graph: &Graph, fixed: &[Var], routines: &[Vec<(Var, Id)>]) -> Tape {
    let everything = graph.reachable(routines.iter().flatten().map(|&(_, root)| root));
    let fixed: FxHashSet<Id> = fixed.iter().map(|variable| variable.id).collect();
    let changing = graph.variable_nodes().map(|(id, _)| id).filter(|id| !fixed.contains(id));
    let varies = graph.depending_on(&everything, changing);

    let mut tape = Tape { routines: vec![Vec::new()], ..Tape::default() };
    let mut prepared = Vec::new();
    for routine in routines {
        let roots: Vec<Id> = routine.iter().map(|&(_, root)| root).collect();
        let (code, mut borrowed) = Emitter::run(graph, &mut tape, &roots, |id| varies[id.index()]);
        prepared.append(&mut borrowed);
        tape.routines.push(code);
    }
    let (code, mut constants) =
        Emitter::run(graph, &mut tape, &prepared, |id| graph.as_constant(id).is_none());
    constants.sort_unstable();
    constants.dedup();
    let load = |id: Id| {
        [Op::LoadNumber(graph.as_constant(id).unwrap_or(f64::NAN)), Op::Store(id.index() as Register)]
    };
    tape.routines[0] = constants.into_iter().flat_map(load).chain(code).collect();
    tape
}

/// How a node gets its value: the operand that arrives in the accumulator, and a product that is added on the way.
#[derive(Clone, Copy, Default)]
struct Route {
    through: Option<Id>,
    product: Option<Id>,
}

struct Emitter<'a> {
    graph: &'a Graph,
    tape: &'a mut Tape,
    code: Vec<Op>,
    is_own: Vec<bool>,
    uses: Vec<u32>,
    /// Nodes that never reach a register.
    is_folded: Vec<bool>,
    routes: Vec<Route>,
    rows: FxHashMap<ListId, Vec<Id>>,
    /// Nodes read from registers that something else must fill.
    borrowed: Vec<Id>,
}

impl<'a> Emitter<'a> {
    /// The code for those nodes that `computes` accepts, and the others that it reads.
    fn run(
        graph: &'a Graph,
        tape: &'a mut Tape,
        roots: &[Id],
        computes: impl Fn(Id) -> bool,
    ) -> (Vec<Op>, Vec<Id>) {
        let mut emitter = Self {
            graph,
            tape,
            code: Vec::new(),
            is_own: vec![false; graph.size()],
            uses: vec![0; graph.size()],
            is_folded: vec![false; graph.size()],
            routes: vec![Route::default(); graph.size()],
            rows: FxHashMap::default(),
            borrowed: Vec::new(),
        };
        let mut order = graph.reachable(roots.iter().copied());
        order.retain(|&id| computes(id) && !matches!(graph.node(id), Node::Variable(_)));
        order.iter().for_each(|&id| emitter.count_uses(id));
        for &root in roots {
            emitter.uses[root.index()] += 2;
            emitter.register(root);
        }
        emitter.emit_all(order);
        (emitter.code, emitter.borrowed)
    }

    /// A use that needs the value in a register counts twice.
    fn count_uses(&mut self, id: Id) {
        let node = self.graph.node(id);
        self.is_own[id.index()] = true;
        node.operands().for_each(|operand| self.uses[operand.index()] += 1);
        let mut listed = node.list();
        if let Node::Row(_, list) = node {
            let group = self.rows.entry(list).or_default();
            listed = listed.filter(|_| group.is_empty());
            group.push(id);
            self.uses[id.index()] += 2;
        }
        listed
            .iter()
            .flat_map(|&list| self.graph.list(list).iter())
            .for_each(|it| self.uses[it.index()] += 2);
    }

    fn is_single(&self, id: Id) -> bool {
        self.is_own[id.index()] && self.uses[id.index()] == 1
    }

    /// A product used once, of values that are in registers anyway.
    fn is_plain_product(&self, id: Id) -> bool {
        let Node::Binary(Operation::Mul, a, b) = self.graph.node(id) else { return false };
        self.is_single(id) && !self.is_single(a) && !self.is_single(b)
    }

    fn route(&self, id: Id) -> Route {
        use Operation::*;
        let through = |id| Route { through: Some(id), product: None };
        let adding = |product, id| Route { through: Some(id), product: Some(product) };
        match self.graph.node(id) {
            Node::Binary(Add | Sub, a, b) if self.is_plain_product(b) => adding(b, a),
            Node::Binary(Add, a, b) if self.is_plain_product(a) => adding(a, b),
            Node::Binary(Add | Sub | Mul | Div | Min | Max | Equal, a, b)
                if !self.is_single(a) && self.is_single(b) =>
            {
                through(b)
            }
            Node::Binary(Add | Sub | Mul, a, b) if self.graph.as_constant(a).is_some() => through(b),
            Node::Unary(_, a) | Node::Binary(_, a, _) | Node::Select(a, ..) => through(a),
            _ => Route::default(),
        }
    }

    fn emit_all(&mut self, order: Vec<Id>) {
        for &id in &order {
            let route = self.route(id);
            self.routes[id.index()] = route;
            for operand in route.through.into_iter().chain(route.product) {
                self.is_folded[operand.index()] = self.is_single(operand);
            }
        }
        let mut chain = Vec::new();
        for id in order {
            if let Node::Row(_, list) = self.graph.node(id) {
                self.matrix(list);
            } else if !self.is_folded[id.index()] {
                chain.push(id);
                while let Some(operand) = chain.last().and_then(|link| self.routes[link.index()].through) {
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
        let route = self.routes[id.index()];
        match self.graph.node(id) {
            Node::Binary(operation, a, b) => match route.product.map(|product| self.graph.node(product)) {
                Some(Node::Binary(_, left, right)) => self.product_term(operation, left, right),
                _ if route.through == Some(a) => self.binary(operation, b, false),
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
                Unary::Held => unreachable!("it has been expanded"),
            },
            node @ (Node::Horner(list) | Node::Tail(list)) => {
                let registers = self.listed(list);
                let operands = self.operands(&registers);
                if matches!(node, Node::Horner(_)) { Op::Horner(operands) } else { Op::Tail(operands) }
            }
            Node::Constant(_) | Node::Variable(_) | Node::Row(..) => unreachable!("not a link of a chain"),
        }
    }

    fn product_term(&mut self, operation: Operation, a: Id, b: Id) -> Op {
        let is_subtracted = operation == Operation::Sub;
        let sign = if is_subtracted { -1.0 } else { 1.0 };
        match [a, b].map(|id| self.graph.as_constant(id)) {
            [Some(factor), _] => Op::AddScaled(self.register(b), sign * factor),
            [_, Some(factor)] => Op::AddScaled(self.register(a), sign * factor),
            _ if is_subtracted => Op::SubProduct(self.register(a), self.register(b)),
            _ => Op::AddProduct(self.register(a), self.register(b)),
        }
    }

    /// `other` is the left operand if `is_left`.
    fn binary(&mut self, operation: Operation, other: Id, is_left: bool) -> Op {
        use Operation::*;
        let with_register: fn(Register) -> Op = match (operation, self.graph.as_constant(other), is_left) {
            (Add, Some(number), _) => return Op::AddNumber(number),
            (Sub, Some(number), false) => return Op::AddNumber(-number),
            (Sub, Some(number), true) => return Op::SubFromNumber(number),
            (Mul, Some(number), _) => return Op::MulNumber(number),
            (Div, Some(number), false) => return Op::DivNumber(number),
            (Lookup(number), ..) => {
                self.tape.lookups.push(self.graph.lookup(number).clone());
                return Op::Lookup(self.register(other), self.tape.lookups.len() as u32 - 1);
            }
            (Add, ..) => Op::Add,
            (Sub, _, false) => Op::Sub,
            (Sub, _, true) => Op::SubFrom,
            (Mul, ..) => Op::Mul,
            (Div, _, false) => Op::Div,
            (Div, _, true) => Op::DivInto,
            (Pow, ..) => Op::Pow,
            (Min, ..) => Op::Min,
            (Max, ..) => Op::Max,
            (Less, ..) => Op::Less,
            (LessEqual, ..) => Op::LessEqual,
            (Equal, ..) => Op::Equal,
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
