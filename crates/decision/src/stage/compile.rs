//! Turns the equation into routines for the engine: where to read, the value, and which choices give it.

use std::collections::HashMap;
use std::rc::Rc;

use verhulst_engine::{Graph, Id, Node, Operation, Program, Unary, Var};

use crate::bellman::{Bellman, Optimum, Read, Special};

/// In place of a choice's number: none is made, or it is made after a random event and differs with that.
pub(crate) const NO_CHOICE: i32 = -1;
pub(crate) const VARIES: i32 = -2;

/// What may be spent on remembering the parts that are the same at every stage.
const MEMORY: f64 = 1e9;

/// The routines of a [`Compiled`].
#[derive(Clone, Copy)]
pub(super) enum Routine {
    FixedPlaces,
    MovingPlaces,
    Costly,
    Value,
    Choices,
}

/// Reads whose places are found by one routine.
#[derive(Default)]
pub(super) struct Group {
    /// Each with the variables that hold its place.
    pub reads: Vec<(Read, Vec<Var>)>,
    /// How often they must be repeated, since one may be the place of another.
    pub rounds: usize,
}

pub(super) struct Compiled {
    pub program: Program,
    /// Those whose places are the same at every stage, and the rest.
    pub fixed: Group,
    pub moving: Group,
    /// Logarithms, powers and the like that are the same at every stage.
    pub costly: Vec<Var>,
    /// The coordinates that are still needed once the fixed parts are known.
    pub reads_state: bool,
    pub value: Var,
    /// Each choice's number, and then the count of decisions that are best.
    pub picks: Vec<Var>,
}

/// The nodes behind [`Compiled::picks`].
type Picks = Rc<[Id]>;

struct Compiler<'a> {
    bellman: &'a Bellman<'a>,
    graph: Graph,
    copies: HashMap<Id, Id>,
    picks: HashMap<Id, Picks>,
    no_picks: Picks,
}

impl Compiler<'_> {
    fn picks_of(&self, id: Id) -> Picks {
        self.picks.get(&id).unwrap_or(&self.no_picks).clone()
    }

    fn either(&mut self, condition: Id, yes: &[Id], no: &[Id]) -> Picks {
        yes.iter().zip(no).map(|(&yes, &no)| self.graph.select(condition, yes, no)).collect()
    }

    fn equals(&mut self, id: Id, value: f64) -> Id {
        let value = self.graph.constant(value);
        self.graph.binary(Operation::Equal, id, value)
    }

    /// The choices of two parts that both count.
    fn both(&mut self, a: &[Id], b: &[Id]) -> Picks {
        let (ways, varies) = (a.len() - 1, self.graph.constant(VARIES.into()));
        let mut picks = Vec::new();
        for (&a, &b) in a.iter().zip(b).take(ways) {
            let agree = self.graph.binary(Operation::Equal, a, b);
            let mut pick = self.graph.select(agree, a, varies);
            for (absent, other) in [(a, b), (b, a)] {
                let is_absent = self.equals(absent, NO_CHOICE.into());
                pick = self.graph.select(is_absent, other, pick);
            }
            picks.push(pick);
        }
        picks.into_iter().chain([self.graph.max(a[ways], b[ways])]).collect()
    }

    fn optimum(&mut self, optimum: &Optimum) -> (Id, Picks) {
        let (graph, copies) = (&mut self.graph, &self.copies);
        let (worst, zero) = (graph.constant(optimum.worst()), graph.constant(0.0));
        let (mut values, mut best) = (Vec::new(), None);
        for candidate in &optimum.candidates {
            let value = copies[&candidate.value];
            let value =
                candidate.allowed.map_or(value, |allowed| graph.select(copies[&allowed], value, worst));
            best = Some(best.map_or(value, |best| graph.binary(optimum.sense, best, value)));
            values.push(value);
        }
        let (best, is_max) = (best.unwrap_or(worst), optimum.sense == Operation::Max);
        let [less, more] = [-1.0, 1.0].map(|sign| graph.scale(1.0 + sign * self.bellman.tie(), best));
        let bar = graph.binary(if is_max { Operation::Min } else { Operation::Max }, less, more);

        // From the last to the first, so that the first of equals is the one given.
        let (mut picks, mut ways) = (self.no_picks.to_vec(), zero);
        for (number, (candidate, value)) in optimum.candidates.iter().zip(values).enumerate().rev() {
            let (low, high) = if is_max { (bar, value) } else { (value, bar) };
            let is_best = self.graph.binary(Operation::LessEqual, low, high);
            let mut own = self.picks_of(candidate.value).to_vec();
            own[optimum.choice] = self.graph.constant(number as f64);
            ways = self.graph.add_product(ways, is_best, own[own.len() - 1]);
            picks = self.either(is_best, &own, &picks).to_vec();
        }
        picks.pop();
        picks.push(ways);
        let is_hopeless = self.equals(best, optimum.worst());
        (best, self.either(is_hopeless, &self.no_picks.clone(), &picks))
    }

    /// `is_careful` makes 0 times a later value 0 even where that is off the grid or infinite, at some cost in speed.
    fn copy(&mut self, id: Id, is_careful: bool) -> Id {
        let (graph, copies) = (&mut self.graph, &self.copies);
        match (graph.node(id), self.bellman.special(id)) {
            (Node::Unary(function, a), _) => graph.unary(function, copies[&a]),
            (Node::Select(condition, yes, no), _) => {
                graph.select(copies[&condition], copies[&yes], copies[&no])
            }
            (Node::Binary(operation, a, b), _) => {
                let result = graph.binary(operation, copies[&a], copies[&b]);
                let Some(weight) =
                    self.bellman.weight(id).filter(|_| is_careful).map(|weight| copies[&weight])
                else {
                    return result;
                };
                let is_zero = self.equals(weight, 0.0);
                self.graph.select(is_zero, weight, result)
            }
            (_, Some(Special::Optimum(optimum))) => {
                let (best, picks) = self.optimum(optimum);
                self.picks.insert(id, picks);
                best
            }
            _ => id,
        }
    }

    fn pass_picks(&mut self, id: Id) -> Option<Picks> {
        Some(match self.graph.node(id) {
            Node::Unary(_, a) => self.picks_of(a),
            Node::Select(condition, yes, no) => {
                self.either(self.copies[&condition], &self.picks_of(yes), &self.picks_of(no))
            }
            Node::Binary(operation, a, b) if self.bellman.is_either_or(operation) => {
                let first_wins = self.graph.binary(Operation::Equal, self.copies[&a], self.copies[&id]);
                self.either(first_wins, &self.picks_of(a), &self.picks_of(b))
            }
            Node::Binary(_, a, b) => match (self.picks.get(&a).cloned(), self.picks.get(&b).cloned()) {
                (Some(a), Some(b)) => self.both(&a, &b),
                (a, b) => a.or(b)?,
            },
            _ => return None,
        })
    }
}

fn is_costly(node: Node) -> bool {
    matches!(
        node,
        Node::Unary(Unary::Exp | Unary::Log | Unary::Library(_), _) | Node::Binary(Operation::Pow, ..)
    )
}

pub(super) fn compile(bellman: &Bellman, root: Id, is_careful: bool) -> Compiled {
    let mut graph = bellman.graph.clone();
    let (none, one) = (graph.constant(NO_CHOICE.into()), graph.constant(1.0));
    let no_picks = bellman.chosen.iter().map(|_| none).chain([one]).collect();
    let mut compiler = Compiler { bellman, graph, copies: HashMap::new(), picks: HashMap::new(), no_picks };
    let (order, mut reads) = (bellman.order(&[root]), Vec::new());
    for &id in &order {
        let copy = compiler.copy(id, is_careful);
        compiler.copies.insert(id, copy);
        if let Some(picks) = bellman.traits(id).decides.then(|| compiler.pass_picks(id)).flatten() {
            compiler.picks.insert(id, picks);
        }
        reads.extend(if let Some(Special::Read(read)) = bellman.special(id) { Some(read) } else { None });
    }
    let picks = compiler.picks_of(root);
    let Compiler { mut graph, copies, .. } = compiler;

    let changes = |id: Id| bellman.traits(id).reads_time || bellman.traits(id).reads_future;
    let costly_count = order.iter().filter(|&&id| !changes(id) && is_costly(graph.node(id))).count();
    let bytes = reads.len() * (4 + 8 * bellman.lattice.strides.len()) + 8 * costly_count;
    let remembers = root == bellman.value && bytes as f64 * bellman.lattice.size as f64 <= MEMORY;
    let (mut groups, mut routines): ([Group; 2], [Vec<(Var, Id)>; 5]) = Default::default();
    let mut holders: HashMap<(usize, Id), Var> = HashMap::new();
    for read in &reads {
        let side = usize::from(!remembers || read.at.iter().any(|&at| changes(at)));
        let hold = |at: &Id| {
            *holders.entry((side, *at)).or_insert_with(|| {
                routines[side].push((graph.variable(), copies[at]));
                routines[side][routines[side].len() - 1].0
            })
        };
        groups[side].reads.push(((*read).clone(), read.at.iter().map(hold).collect()));
        groups[side].rounds = groups[side].rounds.max(bellman.traits(read.variable.id).depth);
    }
    let (value, pick_variables) = (graph.variable(), graph.variables(picks.len()));
    routines[Routine::Value as usize] = vec![(value, copies[&root])];
    routines[Routine::Choices as usize] =
        pick_variables.iter().copied().zip(picks.iter().copied()).chain([(value, copies[&root])]).collect();

    let each_stage =
        [Routine::MovingPlaces, Routine::Value, Routine::Choices].map(|routine| routine as usize);
    let mut roots: Vec<Id> =
        each_stage.iter().flat_map(|&routine| &routines[routine]).map(|pair| pair.1).collect();
    let mut costly = Vec::new();
    if remembers {
        let changing = order.iter().copied().filter(|&id| changes(id)).map(|id| copies[&id]);
        let is_changing = graph.depending_on(&graph.reachable(roots.iter().copied()), changing);
        roots = graph.rewrite(&roots, |graph, old, copy| {
            if is_changing[old.index()] || !is_costly(graph.node(old)) {
                return copy;
            }
            costly.push((graph.variable(), old));
            costly[costly.len() - 1].0.id
        });
    }
    let needed = graph.reachable(roots.iter().copied());
    costly.retain(|(variable, _)| needed.binary_search(&variable.id).is_ok());
    let mut roots = roots.into_iter();
    each_stage.iter().for_each(|&routine| {
        routines[routine].iter_mut().zip(roots.by_ref()).for_each(|(pair, root)| pair.1 = root)
    });
    routines[Routine::Costly as usize].clone_from(&costly);

    let [fixed, moving] = groups;
    Compiled {
        program: Program::new(&graph, &[bellman.time], &routines),
        reads_state: bellman
            .coordinates
            .iter()
            .any(|coordinate| needed.binary_search(&coordinate.id).is_ok()),
        costly: costly.into_iter().map(|(variable, _)| variable).collect(),
        picks: pick_variables,
        fixed,
        moving,
        value,
    }
}
