//! A model as LaTeX mathematics (with `amsmath`).

use crate::printer::Precedence;
use crate::{
    AddOp, Builtin, Definition, Equations, Expr, ExprKind, Factor, Kernel, Model, Reduction, Relation, Shift,
    Trigger,
};

#[rustfmt::skip]
const GREEK: [(char, &str); 35] = [
    ('α', "alpha"), ('β', "beta"), ('γ', "gamma"), ('δ', "delta"), ('ε', "epsilon"), ('ζ', "zeta"), ('η', "eta"),
    ('θ', "theta"), ('ι', "iota"), ('κ', "kappa"), ('λ', "lambda"), ('μ', "mu"), ('ν', "nu"), ('ξ', "xi"), ('π', "pi"),
    ('ρ', "rho"), ('σ', "sigma"), ('τ', "tau"), ('υ', "upsilon"), ('φ', "phi"), ('χ', "chi"), ('ψ', "psi"),
    ('ω', "omega"), ('Γ', "Gamma"), ('Δ', "Delta"), ('Θ', "Theta"), ('Λ', "Lambda"), ('Ξ', "Xi"), ('Π', "Pi"),
    ('Σ', "Sigma"), ('Υ', "Upsilon"), ('Φ', "Phi"), ('Ψ', "Psi"), ('Ω', "Omega"), ('ς', "varsigma"),
];

/// The `let`s, equations, events, `out`s and observations, as an `aligned` block.
pub fn equations(model: &Model) -> String {
    let syntax = model.syntax();
    let plain = |line: &Definition| format!("{} &= {}", left_side(line), expression(&line.value));
    let mut rows: Vec<String> = syntax.lets.iter().chain(&syntax.terminal).map(plain).collect();
    rows.extend(syntax.equations.iter().map(|line| match syntax.form {
        Equations::Derivatives => {
            format!(r"\frac{{d{}}}{{dt}} &= {}", left_side(line), expression(&line.value))
        }
        Equations::Updates => format!("{}(t+1) &= {}", left_side(line), expression(&line.value)),
        Equations::Bellman => plain(line),
    }));
    for event in &syntax.events {
        let trigger = match &event.trigger {
            Trigger::Every { period, first: None } => format!(r"\text{{every }} {}", expression(period)),
            Trigger::Every { period, first: Some(first) } => {
                format!(r"\text{{every }} {} \text{{ from }} {}", expression(period), expression(first))
            }
            Trigger::At(times) => format!(r"\text{{at }} t = {}", list(times, Precedence::Or, ", ")),
            Trigger::Steady => r"\text{once settled}".to_owned(),
            Trigger::When(condition) => format!(r"\text{{when }} {}", expression(condition)),
        };
        rows.extend(event.jumps.iter().map(|jump| {
            format!(r"{} &\leftarrow {} \quad {trigger}", left_side(jump), expression(&jump.value))
        }));
        rows.extend(event.stops.then(|| format!(r"&\text{{stop}} \quad {trigger}")));
    }
    rows.extend(syntax.outs.iter().map(plain));
    rows.extend(syntax.observations.iter().map(|line| {
        let column =
            symbol(&line.column.replace(|c: char| !c.is_alphanumeric() && c != '_', ""), &line.subscripts);
        let arguments = bracketed(&list(&line.arguments, Precedence::Or, ", "));
        format!(r"{column} &\sim \operatorname{{{}}}{arguments}", line.distribution.name())
    }));
    format!("\\begin{{aligned}}\n{}\n\\end{{aligned}}", rows.join(" \\\\\n"))
}

fn left_side(line: &Definition) -> String {
    let arguments: Vec<_> = line.arguments.iter().map(|argument| symbol(argument, &[])).collect();
    let name = symbol(&line.name, &line.subscripts);
    if arguments.is_empty() { name } else { format!("{name}({})", arguments.join(", ")) }
}

fn word(text: &str) -> String {
    let spelled = if text == "eps" { "epsilon" } else { text };
    let letter = |c: char| match GREEK.iter().find(|(letter, _)| *letter == c) {
        Some((_, name)) => format!(r"\{name} "),
        None if c == '_' => r"\_".to_owned(),
        None if c.is_ascii() => c.to_string(),
        None => format!(r"\text{{{c}}}"),
    };
    let letters: String = text.chars().map(letter).collect();
    match GREEK.iter().find(|(_, name)| *name == spelled) {
        Some((_, name)) => format!(r"\{name}"),
        None if text.chars().count() == 1 || text.bytes().all(|b| b.is_ascii_digit()) => {
            letters.trim_end().to_owned()
        }
        None => format!(r"\mathit{{{}}}", letters.trim_end()),
    }
}

/// `K1`, `K_max` and `K[i]` all get subscripts.
fn symbol(name: &str, subscripts: &[Expr]) -> String {
    let lower = |c: char| {
        if ('₀'..='₉').contains(&c) { char::from((c as u32 - '₀' as u32) as u8 + b'0') } else { c }
    };
    let name: String = name.chars().map(lower).collect();
    let digits = name.split_at(name.trim_end_matches(|c: char| c.is_ascii_digit()).len());
    let (stem, tag) =
        name.split_once('_').filter(|(stem, tag)| !stem.is_empty() && !tag.is_empty()).unwrap_or(digits);
    let below: Vec<_> =
        (!tag.is_empty()).then(|| word(tag)).into_iter().chain(subscripts.iter().map(expression)).collect();
    if below.is_empty() { word(stem) } else { format!("{}_{{{}}}", word(stem), below.join(",")) }
}

fn bracketed(inner: &str) -> String {
    format!(r"\left({inner}\right)")
}

fn holding(expr: &Expr, needed: Precedence) -> String {
    let is_open_ended = matches!(expr.kind, ExprKind::Reduce(..)) && needed > Precedence::Product;
    let is_scientific = matches!(&expr.kind, ExprKind::Number(n) if n.text.contains(['e', 'E']))
        && needed == Precedence::Atom;
    if expr.binding() >= needed && !is_open_ended && !is_scientific {
        expression(expr)
    } else {
        bracketed(&expression(expr))
    }
}

fn list(items: &[Expr], needed: Precedence, separator: &str) -> String {
    items.iter().map(|item| holding(item, needed)).collect::<Vec<_>>().join(separator)
}

fn product(factors: &[(Factor, Expr)]) -> String {
    let side = |wanted: Factor, alone: Precedence| {
        let parts: Vec<&Expr> =
            factors.iter().filter(|(place, _)| *place == wanted).map(|(_, factor)| factor).collect();
        let mut text = String::new();
        for (k, part) in parts.iter().enumerate() {
            let is_last = k + 1 == parts.len();
            let piece = holding(
                part,
                if parts.len() == 1 {
                    alone
                } else if is_last {
                    Precedence::Product
                } else {
                    Precedence::Power
                },
            );
            if k > 0 {
                text += if piece.starts_with(|c: char| c.is_ascii_digit() || c == '.') {
                    r" \cdot "
                } else {
                    r" \, "
                };
            }
            text += &piece;
        }
        text
    };
    match side(Factor::Over, Precedence::Or) {
        below if below.is_empty() => side(Factor::Times, Precedence::Product),
        below => format!(r"\frac{{{}}}{{{below}}}", side(Factor::Times, Precedence::Or)),
    }
}

fn call(function: Builtin, arguments: &[Expr]) -> String {
    let inner = list(arguments, Precedence::Or, ", ");
    match function {
        Builtin::Sqrt => format!(r"\sqrt{{{inner}}}"),
        Builtin::Abs => format!(r"\left|{inner}\right|"),
        Builtin::Floor => format!(r"\left\lfloor {inner}\right\rfloor"),
        Builtin::Ceil => format!(r"\left\lceil {inner}\right\rceil"),
        Builtin::If => {
            let [condition, yes, no] = [0, 1, 2].map(|k| expression(&arguments[k]));
            format!(
                r"\begin{{cases}} {yes} & \text{{if }} {condition} \\ {no} & \text{{otherwise}} \end{{cases}}"
            )
        }
        Builtin::Log10 => format!(r"\log_{{10}}{}", bracketed(&inner)),
        Builtin::Asin | Builtin::Acos | Builtin::Atan => {
            format!(r"\arc{}{}", &function.name()[1..], bracketed(&inner))
        }
        Builtin::Asinh
        | Builtin::Acosh
        | Builtin::Atanh
        | Builtin::Mod
        | Builtin::Clamp
        | Builtin::Expm1
        | Builtin::Log1p => {
            format!(r"\operatorname{{{}}}{}", function.name(), bracketed(&inner))
        }
        _ => format!(r"\{}{}", function.name(), bracketed(&inner)),
    }
}

pub fn expression(expr: &Expr) -> String {
    match &expr.kind {
        ExprKind::Number(number) => match number.text.split_once(['e', 'E']) {
            Some((digits, power)) => format!(r"{digits} \times 10^{{{}}}", power.trim_start_matches('+')),
            None => number.text.to_string(),
        },
        ExprKind::Pi => r"\pi".to_owned(),
        ExprKind::Infinity => r"\infty".to_owned(),
        ExprKind::Date(text, _) => format!(r"\text{{{text}}}"),
        ExprKind::Time => "t".to_owned(),
        ExprKind::Var { name, subscripts, shift } => match shift {
            Shift::Now => symbol(name, subscripts),
            Shift::Next => format!("{}(t+1)", symbol(name, subscripts)),
            Shift::Lag(lag) => {
                format!("{}(t-{})", symbol(name, subscripts), holding(lag, Precedence::Product))
            }
        },
        ExprKind::Neg(inner) => format!("-{}", holding(inner, Precedence::Product)),
        ExprKind::Sum(terms) => {
            terms[1..].iter().fold(holding(&terms[0].1, Precedence::Sum), |text, (sign, term)| {
                format!(
                    "{text} {} {}",
                    if *sign == AddOp::Plus { '+' } else { '-' },
                    holding(term, Precedence::Product)
                )
            })
        }
        ExprKind::Product(factors) => product(factors),
        ExprKind::Power(base, exponent) => {
            format!("{{{}}}^{{{}}}", holding(base, Precedence::Atom), expression(exponent))
        }
        ExprKind::Compare(comparison, a, b) => {
            let symbol = match comparison {
                Relation::Less => "<",
                Relation::LessEqual => r"\le",
                Relation::Greater => ">",
                Relation::GreaterEqual => r"\ge",
                Relation::Equal => "=",
                Relation::NotEqual => r"\ne",
            };
            format!("{} {symbol} {}", holding(a, Precedence::Sum), holding(b, Precedence::Sum))
        }
        ExprKind::And(parts) => list(parts, Precedence::Not, r" \text{ and } "),
        ExprKind::Or(parts) => list(parts, Precedence::And, r" \text{ or } "),
        ExprKind::Not(inner) => format!(r"\text{{not }} {}", holding(inner, Precedence::Atom)),
        ExprKind::Call(function, arguments) => call(*function, arguments),
        ExprKind::Apply { name, subscripts, arguments } => {
            symbol(name, subscripts) + &bracketed(&list(arguments, Precedence::Or, ", "))
        }
        ExprKind::Reduce(reduction, over, body) => {
            let operator = match reduction {
                Reduction::Maximize => "max",
                Reduction::Minimize => "min",
                _ => reduction.name(),
            };
            format!(r"\{operator}_{{{}}} {}", symbol(over, &[]), holding(body, Precedence::Product))
        }
        ExprKind::Incidence(rate) => format!(r"\operatorname{{incidence}}{}", bracketed(&expression(rate))),
        ExprKind::Disperse(density, kernel) => {
            let kernel = match &**kernel {
                Kernel::Formula(distance, formula) => {
                    format!(r"\left[{} \mapsto {}\right]", symbol(distance, &[]), expression(formula))
                }
                named => {
                    format!(r"\operatorname{{{}}}{}", named.name(), bracketed(&expression(named.argument())))
                }
            };
            bracketed(&format!(r"{kernel} \ast {}", holding(density, Precedence::Product)))
        }
        ExprKind::List(items) => format!(r"\left[{}\right]", list(items, Precedence::Or, ", ")),
        ExprKind::Table(_, table) => format!(r"\text{{a table, }} {} \times {}", table.rows, table.columns),
    }
}
