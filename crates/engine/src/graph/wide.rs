//! Copies of expressions that hold for numbers of any size, however far below the least double.
//!
//! A number that may be tiny is m·eˢ, with nodes for its mantissa m and its scale s. A product adds scales, and a sum
//! takes the larger one out. Scales are kept as linear forms, so that those of a term and a divisor cancel exactly.
//!
//! Each node also keeps its plain value. That is the model's own arithmetic, to the bit, unless a divisor, or the
//! argument of a logarithm or power, is too small for it.
//!
//! Choices between scales are [held](Unary::Held) over a step. Either choice is right, so they need no guards.

use std::f64::consts::{LN_2, LOG2_E, LOG10_E};

use rustc_hash::FxHashMap;
use verhulst_model::Builtin;

use super::{Graph, Id, ListId, Node, Operation, Unary};

/// Below this, a divisor could bring back a product of a few small numbers that has underflowed.
const SMALL_DIVISOR: f64 = 1e-50;
/// Below this, a plain number is about to lose its digits.
const SMALL_ARGUMENT: f64 = 1e-250;
/// Below this scale, sin x = x and the like hold to the last digit, even after the longest step that is allowed.
const LINEAR_SCALE: f64 = -80.0;
/// An exponential with a larger argument than this is a scale.
const LARGE_ARGUMENT: f64 = 256.0;
/// Where nothing moves, a term this much smaller in scale than another may as well be no smaller. It keeps `exp` fast.
const WIDEST_GAP: f64 = -300.0;

/// `Σ coefficient·node`
type Scale = Vec<(Id, f64)>;

#[derive(Clone, Debug)]
struct Scaled {
    mantissa: Id,
    scale: Scale,
}

/// What stands for one node.
#[derive(Clone, Debug)]
struct Wide {
    plain: Id,
    /// `None` for a number that cannot be tiny.
    scaled: Option<Scaled>,
    /// 1 where it is 0 by its form, as an absent species is. Its scale then means nothing.
    is_zero: Id,
    /// 1 where plain arithmetic on it would go wrong.
    is_fragile: Id,
}

impl Wide {
    fn parts(&self) -> Scaled {
        self.scaled.clone().unwrap_or(Scaled { mantissa: self.plain, scale: Vec::new() })
    }
}

fn combined(a: &Scale, factor: f64, b: &Scale) -> Scale {
    let mut sum = a.clone();
    for &(node, coefficient) in b {
        match sum.iter_mut().find(|term| term.0 == node) {
            Some(term) => term.1 += factor * coefficient,
            None => sum.push((node, factor * coefficient)),
        }
    }
    sum.retain(|term| term.1 != 0.0);
    sum
}

pub(crate) struct Widener<'g> {
    pub graph: &'g mut Graph,
    /// Whether the copies are to be followed through a step of a flow.
    is_continuous: bool,
    values: FxHashMap<Id, Wide>,
    /// The plain items of a matrix product's vector; their mantissas at one scale; and what stands for any row.
    vectors: FxHashMap<ListId, (ListId, ListId, Wide)>,
    zero: Id,
    one: Id,
}

impl<'g> Widener<'g> {
    pub fn new(graph: &'g mut Graph, is_continuous: bool) -> Self {
        let [zero, one] = [0.0, 1.0].map(|number| graph.constant(number));
        Self { graph, is_continuous, values: FxHashMap::default(), vectors: FxHashMap::default(), zero, one }
    }

    /// Says what a variable stands for: `plain`, or `mantissa·exp(scale)`.
    pub fn define(&mut self, variable: Id, plain: Id, (mantissa, scale): (Id, Id), is_zero: Id) {
        let scale = if self.graph.is_zero(scale) { Vec::new() } else { vec![(scale, 1.0)] };
        let scaled = Some(Scaled { mantissa, scale });
        self.values.insert(variable, Wide { plain, scaled, is_zero, is_fragile: self.zero });
    }

    /// Copies the roots. What does not depend on the `moving` variables is left as it is.
    pub fn copy(&mut self, roots: &[Id], moving: impl IntoIterator<Item = Id>) {
        let order = self.graph.reachable(roots.iter().copied());
        let moves = self.graph.depending_on(&order, moving);
        for id in order {
            if !self.values.contains_key(&id) {
                let value = if moves[id.index()] { self.widened(id) } else { self.stepwise(id) };
                self.values.insert(id, value);
            }
        }
    }

    pub fn plain(&self, id: Id) -> Id {
        self.values[&id].plain
    }

    /// The mantissa and the scale. That of 0 is 0.
    pub fn parts(&mut self, id: Id) -> (Id, Id) {
        let value = self.values[&id].clone();
        let Scaled { mantissa, scale } = value.parts();
        let scale = self.sum(&scale);
        (mantissa, self.graph.select(value.is_zero, self.zero, scale))
    }

    pub fn quotient(&mut self, a: Id, b: Id) -> Id {
        let [a, b] = [a, b].map(|id| self.values[&id].clone());
        let quotient = self.product(Operation::Div, &a, &b);
        self.unscaled(&quotient, a.is_zero)
    }

    fn sum(&mut self, scale: &Scale) -> Id {
        self.graph.weighted_sum(scale.iter().map(|&(node, coefficient)| (coefficient, node)))
    }

    fn unscaled(&mut self, number: &Scaled, is_zero: Id) -> Id {
        let scale = self.sum(&number.scale);
        let scale = self.graph.select(is_zero, self.zero, scale);
        let factor = self.graph.unary(Unary::Exp, scale);
        self.graph.mul(number.mantissa, factor)
    }

    fn ordinary(&self, plain: Id, is_zero: Id) -> Wide {
        Wide { plain, scaled: None, is_zero, is_fragile: self.zero }
    }

    /// A plain number whose powers may be out of range, as those of 1/(1 + x) are after a map's outbreak.
    fn splitting(&mut self, plain: Id, is_zero: Id) -> Wide {
        let (mantissa, scale) = self.graph.normalised((plain, self.zero));
        Wide { scaled: Some(Scaled { mantissa, scale: vec![(scale, 1.0)] }), ..self.ordinary(plain, is_zero) }
    }

    fn stepwise(&mut self, plain: Id) -> Wide {
        let is_zero = self.graph.equals_zero(plain);
        self.ordinary(plain, is_zero)
    }

    /// The plain value is `usual`, except where that is fragile.
    fn scaled(&mut self, usual: Id, scaled: Scaled, is_zero: Id, is_fragile: Id) -> Wide {
        let careful = self.unscaled(&scaled, is_zero);
        Wide {
            plain: self.graph.select(is_fragile, careful, usual),
            scaled: Some(scaled),
            is_zero,
            is_fragile,
        }
    }

    fn is_below(&mut self, a: Id, limit: f64) -> Id {
        let excess = self.graph.offset(-limit, a);
        let held = self.graph.unary(Unary::Held, excess);
        self.graph.less(held, self.zero)
    }

    /// To within a factor of 2. It goes by the exponent, which has no corner at 0 and is never NaN.
    fn is_smaller(&mut self, a: Id, limit: f64) -> Id {
        let exponent = self.graph.unary(Unary::Exponent, a);
        self.is_below(exponent, Unary::Exponent.of(limit))
    }

    /// Where it is fragile already, or smaller than the limit.
    fn is_small(&mut self, a: &Wide, limit: f64) -> Id {
        let is_small = self.is_smaller(a.plain, limit);
        let is_small = self.graph.select(a.is_zero, self.zero, is_small);
        self.graph.either(a.is_fragile, is_small)
    }

    fn widened(&mut self, id: Id) -> Wide {
        let of = |operand: Id| self.values[&operand].clone();
        match self.graph.node(id) {
            Node::Unary(function, a) => self.unary(function, &of(a)),
            Node::Binary(operation, a, b) => self.binary(operation, &of(a), &of(b)),
            Node::Select(condition, yes, no) => self.select(of(condition).plain, &of(yes), &of(no)),
            Node::Row(row, list) => self.row(row, list),
            _ => self.ordinary(id, self.zero),
        }
    }

    fn unary(&mut self, function: Unary, a: &Wide) -> Wide {
        use Builtin::*;
        let usual = self.graph.unary(function, a.plain);
        if function == Unary::Exp {
            let is_moderate = self.is_smaller(a.plain, LARGE_ARGUMENT);
            let mantissa = self.graph.select(is_moderate, usual, self.one);
            let scale = vec![(self.graph.select(is_moderate, self.zero, a.plain), 1.0)];
            return self.scaled(usual, Scaled { mantissa, scale }, self.zero, self.zero);
        }
        let Some(Scaled { mantissa, scale }) = a.scaled.clone() else {
            return match function {
                Unary::Floor => self.stepwise(usual),
                Unary::Neg | Unary::Abs | Unary::Sqrt => self.ordinary(usual, a.is_zero),
                _ => self.ordinary(usual, self.zero),
            };
        };
        let of_mantissa = self.graph.unary(function, mantissa);
        let is_small = self.is_small(a, SMALL_ARGUMENT);
        let power =
            |factor: f64| Scaled { mantissa: of_mantissa, scale: combined(&Vec::new(), factor, &scale) };
        let logarithm = |this: &mut Self, unit: f64| {
            let shift = this.sum(&power(unit).scale);
            let careful = this.graph.add(of_mantissa, shift);
            let plain = this.graph.select(is_small, careful, usual);
            this.ordinary(plain, this.zero)
        };
        match function {
            Unary::Neg | Unary::Abs => self.scaled(usual, power(1.0), a.is_zero, a.is_fragile),
            Unary::Sqrt => self.scaled(usual, power(0.5), a.is_zero, is_small),
            Unary::Rescaler => {
                let whole = Scaled { mantissa: usual, scale: Vec::new() };
                let scaled = self.chosen(is_small, &power(-1.0), &whole);
                self.scaled(usual, scaled, self.zero, is_small)
            }
            Unary::Log => logarithm(self, 1.0),
            Unary::Library(Log10) => logarithm(self, LOG10_E),
            Unary::Exponent => logarithm(self, LOG2_E),
            Unary::Library(Expm1 | Log1p | Sin | Tan | Asin | Atan | Sinh | Tanh | Asinh | Atanh) => {
                let total = self.sum(&scale);
                let is_linear = self.is_below(total, LINEAR_SCALE);
                let scaled =
                    self.chosen(is_linear, &a.parts(), &Scaled { mantissa: usual, scale: Vec::new() });
                self.scaled(usual, scaled, a.is_zero, self.zero)
            }
            Unary::Floor => self.stepwise(usual),
            _ => self.ordinary(usual, self.zero),
        }
    }

    fn product(&mut self, operation: Operation, a: &Wide, b: &Wide) -> Scaled {
        let [a, b] = [a, b].map(Wide::parts);
        let scale = combined(&a.scale, if operation == Operation::Mul { 1.0 } else { -1.0 }, &b.scale);
        Scaled { mantissa: self.graph.binary(operation, a.mantissa, b.mantissa), scale }
    }

    fn binary(&mut self, operation: Operation, a: &Wide, b: &Wide) -> Wide {
        use Operation::*;
        let usual = self.graph.binary(operation, a.plain, b.plain);
        let is_fragile = self.graph.either(a.is_fragile, b.is_fragile);
        let is_ordinary = a.scaled.is_none() && b.scaled.is_none();
        // As in 1 + x, where x is never needed but as a plain number.
        let swamps = |a: &Wide| a.scaled.is_none() && a.is_zero == self.zero && is_fragile == self.zero;
        let is_swamped = is_ordinary || swamps(a) || swamps(b);
        match operation {
            Mul | Div => {
                let is_zero =
                    if operation == Mul { self.graph.either(a.is_zero, b.is_zero) } else { a.is_zero };
                if is_ordinary && operation == Div && !self.is_continuous {
                    return self.splitting(usual, is_zero);
                }
                if is_ordinary {
                    return self.ordinary(usual, is_zero);
                }
                let divides = operation == Div && b.scaled.is_some();
                let is_small = if divides { self.is_small(b, SMALL_DIVISOR) } else { self.zero };
                let is_fragile = self.graph.either(is_fragile, is_small);
                let scaled = self.product(operation, a, b);
                self.scaled(usual, scaled, is_zero, is_fragile)
            }
            Add | Sub => {
                let is_zero = self.graph.both(a.is_zero, b.is_zero);
                if is_swamped {
                    return self.ordinary(usual, is_zero);
                }
                let ([a, b], scale) = self.aligned(a, b);
                let mantissa = self.graph.binary(operation, a, b);
                self.scaled(usual, Scaled { mantissa, scale }, is_zero, is_fragile)
            }
            Pow => {
                let is_split = a.scaled.is_none() && !self.is_continuous;
                let a = &if is_split { self.splitting(a.plain, a.is_zero) } else { a.clone() };
                let Some(base) = &a.scaled else { return self.ordinary(usual, self.zero) };
                let total = self.sum(&base.scale);
                let (scale, is_zero) = match self.graph.as_constant(b.plain) {
                    Some(power) => (combined(&Vec::new(), power, &base.scale), a.is_zero),
                    None => (
                        vec![(self.graph.mul(b.plain, total), 1.0)],
                        self.graph.select(b.is_zero, self.zero, a.is_zero),
                    ),
                };
                let mantissa = self.graph.pow(base.mantissa, b.plain);
                let is_small = self.is_small(a, SMALL_ARGUMENT);
                self.scaled(usual, Scaled { mantissa, scale }, is_zero, is_small)
            }
            Min | Max => {
                let second_wins =
                    if operation == Max { self.binary(Less, a, b) } else { self.binary(Less, b, a) };
                self.select(second_wins.plain, b, a)
            }
            Lookup(_) => self.stepwise(usual),
            Less | LessEqual | Equal if is_swamped => self.stepwise(usual),
            Less | LessEqual | Equal => {
                let ([left, right], _) = self.aligned(a, b);
                let careful = self.graph.binary(operation, left, right);
                let [small_a, small_b] = [a, b].map(|side| {
                    let is_small = self.is_small(side, SMALL_ARGUMENT);
                    self.graph.either(side.is_zero, is_small)
                });
                let are_small = self.graph.both(small_a, small_b);
                let plain = self.graph.select(are_small, careful, usual);
                self.stepwise(plain)
            }
        }
    }

    /// What two scales share, and the rest of each.
    fn shared(&mut self, a: &Scale, b: &Scale) -> (Scale, [Id; 2]) {
        let shared: Scale = a.iter().copied().filter(|term| b.contains(term)).collect();
        let rests = [a, b].map(|scale| self.sum(&combined(scale, -1.0, &shared)));
        (shared, rests)
    }

    fn with_choice(&mut self, mut scale: Scale, condition: Id, yes: Id, no: Id) -> Scale {
        let chosen = self.graph.select(condition, yes, no);
        scale.extend((chosen != self.zero).then_some((chosen, 1.0)));
        scale
    }

    /// The two mantissas at the larger scale.
    fn aligned(&mut self, a: &Wide, b: &Wide) -> ([Id; 2], Scale) {
        let [left, right] = [a, b].map(Wide::parts);
        let (shared, [own_a, own_b]) = self.shared(&left.scale, &right.scale);
        if own_a == own_b {
            return ([left.mantissa, right.mantissa], left.scale);
        }
        let difference = self.graph.sub(own_a, own_b);
        let is_less = self.is_below(difference, 0.0);
        let is_less = self.graph.select(b.is_zero, self.zero, is_less);
        let b_leads = self.graph.either(a.is_zero, is_less);
        let opposite = self.graph.neg(difference);
        let gap = self.graph.select(b_leads, difference, opposite);
        let has_zero = self.graph.either(a.is_zero, b.is_zero);
        let gap = self.graph.select(has_zero, self.zero, gap);
        let factor = self.shrinkage(gap);
        let [small_a, small_b] = [&left, &right].map(|side| self.graph.mul(side.mantissa, factor));
        let mantissas = [(small_a, left.mantissa), (right.mantissa, small_b)];
        (
            mantissas.map(|(yes, no)| self.graph.select(b_leads, yes, no)),
            self.with_choice(shared, b_leads, own_b, own_a),
        )
    }

    fn shrinkage(&mut self, gap: Id) -> Id {
        let widest = self.graph.constant(WIDEST_GAP);
        let gap = if self.is_continuous { gap } else { self.graph.max(gap, widest) };
        self.graph.unary(Unary::Exp, gap)
    }

    fn chosen(&mut self, condition: Id, yes: &Scaled, no: &Scaled) -> Scaled {
        let (shared, [own_yes, own_no]) = self.shared(&yes.scale, &no.scale);
        let mantissa = self.graph.select(condition, yes.mantissa, no.mantissa);
        Scaled { mantissa, scale: self.with_choice(shared, condition, own_yes, own_no) }
    }

    fn select(&mut self, condition: Id, yes: &Wide, no: &Wide) -> Wide {
        let is_scaled = yes.scaled.is_some() || no.scaled.is_some();
        Wide {
            plain: self.graph.select(condition, yes.plain, no.plain),
            scaled: is_scaled.then(|| self.chosen(condition, &yes.parts(), &no.parts())),
            is_zero: self.graph.select(condition, yes.is_zero, no.is_zero),
            is_fragile: self.graph.select(condition, yes.is_fragile, no.is_fragile),
        }
    }

    /// All rows of a product take the largest scale of its vector, which keeps it a matrix product.
    fn row(&mut self, row: u32, list: ListId) -> Wide {
        if !self.vectors.contains_key(&list) {
            let items: Vec<Wide> =
                self.graph.list(list).iter().map(|item| self.values[item].clone()).collect();
            let mut all = self.ordinary(self.zero, self.one);
            for item in &items {
                let scale = self.aligned(&all, item).1;
                all.scaled = Some(Scaled { mantissa: self.one, scale });
                all.is_zero = self.graph.both(all.is_zero, item.is_zero);
            }
            let mantissa = |item: &Wide| {
                let Scaled { mantissa, scale } = item.parts();
                let gap = self.sum(&combined(&scale, -1.0, &all.parts().scale));
                let gap = self.graph.select(item.is_zero, self.zero, gap);
                let factor = self.graph.unary(Unary::Exp, gap);
                self.graph.mul(mantissa, factor)
            };
            let mantissas: Vec<Id> = items.iter().map(mantissa).collect();
            let plain = self.graph.intern_list(&Vec::from_iter(items.iter().map(|item| item.plain)));
            self.vectors.insert(list, (plain, self.graph.intern_list(&mantissas), all));
        }
        let (plain, mantissas, all) = self.vectors[&list].clone();
        let scaled = Scaled { mantissa: self.graph.row(row, mantissas), ..all.parts() };
        Wide { plain: self.graph.row(row, plain), scaled: Some(scaled), ..all }
    }
}

impl Graph {
    /// A number as m·eˢ with 2 ≤ |m| < 4, given as any mantissa and scale.
    pub(crate) fn normalised(&mut self, (mantissa, scale): (Id, Id)) -> (Id, Id) {
        // The rescaler of a number in the top binade would be subnormal.
        let half = self.scale(0.5, mantissa);
        let rescaler = self.unary(Unary::Rescaler, half);
        let exponent = self.unary(Unary::Exponent, half);
        let shift = self.scale(LN_2, exponent);
        (self.mul(mantissa, rescaler), self.add(scale, shift))
    }

    /// 1 where some divisor in the roots is so small that states must be watched from a greater size on.
    pub(crate) fn has_small_divisor(&mut self, roots: Vec<Id>, states: &[Id]) -> Id {
        let order = self.reachable(roots);
        let moves = self.depending_on(&order, states.iter().copied());
        let mut any = self.constant(0.0);
        let limit = self.constant(SMALL_DIVISOR);
        for id in order {
            let Node::Binary(Operation::Div, _, divisor) = self.node(id) else { continue };
            let has_floor = self.node(divisor).operands().any(|term| self.as_constant(term).is_some())
                && matches!(self.node(divisor), Node::Binary(Operation::Add, ..));
            if moves[divisor.index()] && !has_floor {
                // By its exponent, so that NaN in a branch that is not taken does not spread.
                let [size, limit] = [divisor, limit].map(|number| self.unary(Unary::Exponent, number));
                let is_small = self.less(size, limit);
                any = self.either(any, is_small);
            }
        }
        any
    }
}
