//! The pieces of `max`, `min`, `abs` and `if`, each with the conditions under which it is the one that counts.

use verhulst_algebra::{Fraction, Poly, Var};
use verhulst_model::{Builtin, Relation};
use verhulst_symbolic::{Symbol, SymbolicSystem};

/// The condition that a value compares so with zero.
pub type Condition = (Fraction, Relation);

pub type Piece = (Fraction, Vec<Condition>);

/// Whether a value compares so with zero, if the ranges settle that.
pub fn decided(system: &SymbolicSystem<'_>, value: &Fraction, relation: Relation) -> Option<bool> {
    let sign = system.sign(value);
    let possible = [(-1, !sign.is_nonnegative()), (0, !sign.is_nonzero()), (1, !sign.is_nonpositive())];
    let mut verdicts = possible.into_iter().filter(|side| side.1).map(|side| relation.holds(side.0, 0));
    let first = verdicts.next()?;
    verdicts.all(|verdict| verdict == first).then_some(first)
}

pub fn negation(relation: Relation) -> Relation {
    match relation {
        Relation::Less => Relation::GreaterEqual,
        Relation::LessEqual => Relation::Greater,
        Relation::Greater => Relation::LessEqual,
        Relation::GreaterEqual => Relation::Less,
        Relation::Equal => Relation::NotEqual,
        Relation::NotEqual => Relation::Equal,
    }
}

/// Some piecewise function of the states in the equations, and its pieces.
pub fn split(system: &SymbolicSystem<'_>, equations: &[Poly]) -> Option<(Var, Vec<Piece>)> {
    let mut atoms: Vec<Var> = equations.iter().flat_map(Poly::vars).collect();
    while let Some(atom) = atoms.pop() {
        let symbol = system.symbol(atom);
        let winning = |pieces: &[Fraction], relation: Relation| -> Vec<Piece> {
            let leads = |own: &Fraction| pieces.iter().map(|other| (own - other, relation)).collect();
            pieces.iter().map(|own| (own.clone(), leads(own))).collect()
        };
        let either = |yes: Fraction, no: Fraction, value: &Fraction, relation: Relation| {
            vec![(no, vec![(value.clone(), negation(relation))]), (yes, vec![(value.clone(), relation)])]
        };
        let is_test = |&var: &Var| system.moves(var) && matches!(*system.symbol(var), Symbol::Compare(..));
        let pieces = match &*symbol {
            _ if !system.moves(atom) => continue,
            Symbol::Call(Builtin::Max, pieces) => winning(pieces, Relation::GreaterEqual),
            Symbol::Call(Builtin::Min, pieces) => winning(pieces, Relation::LessEqual),
            Symbol::Call(Builtin::Abs, inner) => {
                winning(&[inner[0].clone(), -&inner[0]], Relation::GreaterEqual)
            }
            Symbol::Call(Builtin::If, parts)
                if let Some(test) = parts[0].vars().into_iter().find(is_test) =>
            {
                atoms.push(test);
                continue;
            }
            Symbol::Call(Builtin::If, parts) => {
                either(parts[1].clone(), parts[2].clone(), &parts[0], Relation::NotEqual)
            }
            Symbol::Compare(relation, value) => either(Fraction::one(), Fraction::zero(), value, *relation),
            _ => {
                atoms.extend(symbol.arguments().into_iter().flat_map(Fraction::vars));
                continue;
            }
        };
        return Some((atom, pieces));
    }
    None
}
