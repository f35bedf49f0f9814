//! `observe` lines: how a column of data scatters about the model.

use crate::layout::element_name;
use crate::{Builtin, Diagnostic, Expr, ExprKind, Model, Reduction, Relation, Result, Span, shape};

macro_rules! distributions {
    ($($variant:ident $name:literal $arguments:expr),* $(,)?) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Distribution { $($variant),* }

        impl Distribution {
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            pub fn name(self) -> &'static str {
                match self { $(Self::$variant => $name),* }
            }

            pub fn arguments(self) -> &'static [&'static str] {
                match self { $(Self::$variant => &$arguments),* }
            }
        }
    };
}

distributions! {
    Normal "normal" ["mean", "sd"],
    Lognormal "lognormal" ["meanlog", "sdlog"],
    Gamma "gamma" ["shape", "rate"],
    Beta "beta" ["a", "b"],
    Uniform "uniform" ["low", "high"],
    Exponential "exponential" ["rate"],
    Cauchy "cauchy" ["centre", "scale"],
    Student "student" ["df", "centre", "scale"],
    Poisson "poisson" ["mean"],
    Negbin "negbin" ["mean", "size"],
    Binomial "binomial" ["n", "p"],
}

impl Distribution {
    /// `negbin(mean, size)`
    pub fn usage(self) -> String {
        format!("{}({})", self.name(), self.arguments().join(", "))
    }

    /// The mean; for the lognormal and the heavy-tailed laws, the median.
    fn centre(self, arguments: &[Expr]) -> Expr {
        let argument = |k: usize| arguments[k].clone();
        match (self, &arguments[0].kind) {
            (Self::Normal | Self::Cauchy | Self::Poisson | Self::Negbin, _) => argument(0),
            (Self::Student, _) => argument(1),
            (Self::Lognormal, ExprKind::Call(Builtin::Log, inner)) => inner[0].clone(),
            (Self::Lognormal, _) => Expr::call(Builtin::Exp, vec![argument(0)]),
            (Self::Gamma, _) => argument(0) / argument(1),
            (Self::Beta, _) => argument(0) / (argument(0) + argument(1)),
            (Self::Uniform, _) => (argument(0) + argument(1)) / Expr::whole(2),
            (Self::Exponential, _) => Expr::whole(1) / argument(0),
            (Self::Binomial, _) => argument(0) * argument(1),
        }
    }
}

/// `observe column[subscripts] ~ distribution(arguments)`
#[derive(Clone, Debug, PartialEq)]
pub struct Observe {
    pub column: String,
    pub subscripts: Vec<Expr>,
    pub distribution: Distribution,
    pub arguments: Vec<Expr>,
    pub span: Span,
}

/// One column of an `observe` line. Its expressions have no free index.
#[derive(Clone, Debug)]
pub struct Observed {
    pub column: String,
    pub distribution: Distribution,
    pub arguments: Vec<Expr>,
    pub centre: Expr,
    pub span: Span,
}

impl Model {
    pub fn observed(&self) -> &[Observed] {
        &self.observed
    }

    /// Those whose columns have no name in the model.
    pub fn expected(&self) -> impl Iterator<Item = &Observed> {
        self.observed
            .iter()
            .filter(|observed| !self.declares(observed.column.split('[').next().unwrap_or_default()))
    }

    pub(crate) fn unroll_observations(&self) -> Result<Vec<Observed>> {
        let mut all: Vec<Observed> = Vec::new();
        for line in &self.syntax.observations {
            let counters = self.counters_in(&line.subscripts);
            let is_plain = line.subscripts.iter().all(|subscript| subscript.as_name().is_some());
            let mut ranges = Vec::from_iter(counters.iter().map(|counter| counter.range));
            if counters.is_empty() {
                let mut numbers = crate::Expander::new(self, crate::Numeric);
                let only = |subscript| numbers.whole(subscript).map(|at| shape::Dimension::between(at, at));
                ranges = line.subscripts.iter().map(only).collect::<Result<_>>()?;
            } else if !is_plain || counters.len() != line.subscripts.len() {
                return Err(Diagnostic::new(
                    line.span,
                    "a column's subscripts are all indices, or all numbers",
                ));
            }
            for offset in 0..shape::size(ranges.iter().copied()) {
                // A sum that keeps one term gives an index its value, and still lets it wrap round.
                let bound = |expr: &Expr| {
                    counters.iter().zip(shape::subscripts(&ranges, offset)).fold(
                        expr.clone(),
                        |body, (index, at)| {
                            let [name, at] = [Expr::name(&index.name), Expr::whole(at)].map(Box::new);
                            let is_this = ExprKind::Compare(Relation::Equal, name, at).into();
                            let term = Expr::call(Builtin::If, vec![is_this, body, Expr::whole(0)]);
                            ExprKind::Reduce(Reduction::Sum, index.name.clone(), Box::new(term)).into()
                        },
                    )
                };
                let column = element_name(&line.column, &ranges, offset);
                if all.iter().any(|earlier| earlier.column == column) {
                    return Err(Diagnostic::new(line.span, format!("`{column}` is observed twice"))
                        .help("keep one of the lines"));
                }
                all.push(Observed {
                    column,
                    distribution: line.distribution,
                    arguments: line.arguments.iter().map(bound).collect(),
                    centre: bound(&line.distribution.centre(&line.arguments)),
                    span: line.span,
                });
            }
        }
        Ok(all)
    }
}
