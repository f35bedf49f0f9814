//! Calls in XPPAUT's formulas: its built-in functions, `if`, `sum`, `shift`, and the file's own.

use verhulst_model::{Binary, Builtin, Expr, ExprKind, Factor, Sign};

use super::expression::Parser;
use super::scope::Role;
use crate::formula::{apply, choose, total};
use crate::{Result, unsupported};

/// The feature that a function belongs to, if that is one we lack.
fn lacking(function: &str) -> Option<String> {
    let feature = match function {
        "ran" | "normal" | "poisson" => "noise",
        "delay" | "del_shft" => "delays",
        "besselj" | "bessely" | "besseli" | "erf" | "erfc" | "lgamma" => "special functions",
        "hom_bcs" => "boundary value problems",
        _ => return None,
    };
    Some(format!("{feature} (`{function}`)"))
}

impl Parser<'_, '_> {
    /// What follows a word that has a bracket after it.
    pub fn call(&mut self, word: &str) -> Result<Expr> {
        let (lower, line) = (word.to_ascii_lowercase(), self.line);
        let declared = self.context.scope.get(word);
        match (lower.as_str(), declared.map(|entry| (entry, entry.role))) {
            (_, Some((entry, Role::Function(count)))) => {
                Ok(apply(entry.name.clone(), self.list(word, count)?))
            }
            (_, Some((entry, Role::Network))) => {
                let place = self.bracketed()?;
                let place = self.whole(&place)?;
                self.context.network_value(&entry.name, place, line)
            }
            ("if", _) => {
                let condition = self.bracketed()?;
                Ok(choose(condition, self.clause("then")?, self.clause("else")?))
            }
            ("sum", _) => self.unrolled_sum(),
            ("shift", _) => self.shift(),
            ("heav", _) => self.helper("heav", 1),
            ("sign", _) => self.helper("sign", 1),
            ("atan2", _) => self.helper("atan2", 2),
            ("flr", _) => Ok(Expr::call(Builtin::Floor, self.list(word, 1)?)),
            ("min", _) => Ok(Expr::call(Builtin::Min, self.list(word, 2)?)),
            ("max", _) => Ok(Expr::call(Builtin::Max, self.list(word, 2)?)),
            // XPPAUT's `mod` is the usual one only for a positive divisor.
            ("mod", _) => match self.list(word, 2)? {
                sides if value_of(&sides[1], &mut |_| None).is_some_and(|divisor| divisor > 0.0) => {
                    Ok(Expr::call(Builtin::Mod, sides))
                }
                sides => self.context.draft.helper("xpp_mod", sides),
            },
            (name, _) => {
                match (Builtin::from_name(name).filter(|function| function.of(0.0).is_some()), lacking(name))
                {
                    (Some(function), _) => Ok(Expr::call(function, self.list(word, 1)?)),
                    (_, Some(feature)) => Err(unsupported(line.span, &feature)),
                    _ if declared.is_some() => Err(line
                        .error(format!("`{word}` is not a function"))
                        .help(format!("for a product, write `{word}*(...)`"))),
                    _ => Err(line.error(format!("there is no function `{word}`"))),
                }
            }
        }
    }

    fn helper(&mut self, function: &'static str, count: usize) -> Result<Expr> {
        let arguments = self.list(function, count)?;
        self.context.draft.helper(function, arguments)
    }

    fn list(&mut self, function: &str, count: usize) -> Result<Vec<Expr>> {
        self.expect("(")?;
        let mut arguments = vec![self.sum()?];
        while self.eat(",") {
            arguments.push(self.sum()?);
        }
        self.expect(")")?;
        if arguments.len() != count {
            let plural = if count == 1 { "" } else { "s" };
            return Err(self
                .line
                .error(format!("`{function}` takes {count} argument{plural}, not {}", arguments.len())));
        }
        Ok(arguments)
    }

    fn clause(&mut self, word: &str) -> Result<Expr> {
        if self.eat_word(word) { self.bracketed() } else { Err(self.expected(&format!("`{word}(...)`"))) }
    }

    /// `sum(low, high)of(term)`: the term is read again for each value of `i'`.
    fn unrolled_sum(&mut self) -> Result<Expr> {
        if self.counter.is_some() {
            return Err(self.line.error("XPPAUT has one `i'`, so a sum cannot hold another"));
        }
        let ends = self.list("sum", 2)?;
        let (low, high, body) = (self.whole(&ends[0])?, self.whole(&ends[1])?, self.rest);
        let mut terms = Vec::new();
        // An empty sum is still read once, to find its end.
        for counter in low..=high.max(low) {
            (self.counter, self.rest) = (Some(counter), body);
            terms.push(self.clause("of")?);
            self.context.draft.spend((body.len() - self.rest.len()) / 64, self.line.span)?;
        }
        self.counter = None;
        Ok(total(terms.into_iter().filter(|_| low <= high)))
    }

    fn shift(&mut self) -> Result<Expr> {
        self.expect("(")?;
        let (word, scope) = (self.word()?, self.context.scope);
        if self.argument(word).is_some() {
            return Err(unsupported(self.line.span, "`shift` of a function's argument"));
        }
        self.expect(",")?;
        let offset = self.sum()?;
        self.expect(")")?;
        Ok(Expr::name(scope.shifted(scope.find(word, self.line)?, self.whole(&offset)?, self.line)?))
    }

    /// The integer part of a formula in numbers and parameters.
    fn whole(&mut self, expr: &Expr) -> Result<i64> {
        let mut used = Vec::new();
        let value = value_of(expr, &mut |name| {
            let entry = self.context.scope.get(name).filter(|_| self.argument(name).is_none())?;
            used.push(entry.name.clone());
            entry.value
        });
        self.context.sizes.extend(used);
        value.filter(|value| value.abs() < 1e9).map(|value| value as i64).ok_or_else(|| {
            unsupported(
                self.line.span,
                "an index or a sum's limit that is not plain arithmetic on numbers and parameters",
            )
        })
    }
}

/// The value of plain arithmetic.
fn value_of(expr: &Expr, named: &mut impl FnMut(&str) -> Option<f64>) -> Option<f64> {
    Some(match &expr.kind {
        ExprKind::Number(number) => number.value,
        ExprKind::Pi => std::f64::consts::PI,
        ExprKind::Var { name, .. } => named(name)?,
        ExprKind::Neg(inner) => -value_of(inner, named)?,
        ExprKind::Sum(terms) => terms.iter().try_fold(0.0, |sum, (sign, term)| {
            Some(if *sign == Sign::Plus { Binary::Add } else { Binary::Sub }.of(sum, value_of(term, named)?))
        })?,
        ExprKind::Product(factors) => factors.iter().try_fold(1.0, |product, (place, factor)| {
            Some(
                if *place == Factor::Times { Binary::Mul } else { Binary::Div }
                    .of(product, value_of(factor, named)?),
            )
        })?,
        ExprKind::Power(base, exponent) => value_of(base, named)?.powf(value_of(exponent, named)?),
        ExprKind::Call(function, arguments) => {
            let values =
                arguments.iter().map(|argument| value_of(argument, named)).collect::<Option<Vec<_>>>()?;
            match (function, &values[..]) {
                (Builtin::Mod, &[a, b]) => Binary::Mod.of(a, b),
                (Builtin::Min, &[a, b]) => a.min(b),
                (Builtin::Max, &[a, b]) => a.max(b),
                (Builtin::If, &[condition, yes, no]) => [yes, no][usize::from(condition == 0.0)],
                _ => function.of(values[0])?,
            }
        }
        ExprKind::Compare(comparison, a, b) => {
            f64::from(comparison.holds(value_of(a, named)?, value_of(b, named)?))
        }
        _ => return None,
    })
}
