//! What each line of an `.ode` file says. Formulas stay text until every name is known.

use verhulst_model::Expr;

use super::lines::Line;
use crate::{Result, unsupported};

pub(super) enum Statement<'l> {
    /// `x'=`, `dx/dt=` or `x(t+1)=`
    Equation {
        name: &'l str,
        formula: &'l str,
        is_map: bool,
    },
    Fixed {
        name: &'l str,
        formula: &'l str,
    },
    /// `!name=`
    Derived {
        name: &'l str,
        formula: &'l str,
    },
    Aux {
        name: &'l str,
        formula: &'l str,
    },
    Function {
        name: &'l str,
        arguments: Vec<&'l str>,
        formula: &'l str,
    },
    /// `x(0)=`
    Start {
        name: &'l str,
        formula: &'l str,
    },
    Init {
        name: &'l str,
        value: Expr,
    },
    Parameter {
        name: &'l str,
        value: Expr,
    },
    Option {
        name: &'l str,
        value: &'l str,
    },
    Global(&'l str),
    /// What follows the keyword.
    Table {
        name: &'l str,
        rest: &'l str,
    },
    Special {
        name: &'l str,
        formula: &'l str,
    },
    /// A line with no bearing on a run, and the note that says so.
    Aside(&'static str),
}

#[derive(Clone, Copy)]
enum Keyword {
    Parameter,
    Init,
    Aux,
    Global,
    Table,
    Special,
    Aside(&'static str),
    Unsupported(&'static str),
}

const BOUNDARY: Keyword =
    Keyword::Aside("boundary conditions are left aside: the model starts from its initial values");

/// Each keyword, with the fewest letters that XPPAUT takes for it.
const KEYWORDS: [(&str, usize, Keyword); 18] = [
    ("parameters", 1, Keyword::Parameter),
    ("numbers", 1, Keyword::Parameter),
    ("initial", 1, Keyword::Init),
    ("auxiliary", 2, Keyword::Aux),
    ("global", 1, Keyword::Global),
    ("table", 1, Keyword::Table),
    ("special", 2, Keyword::Special),
    ("bdry", 1, BOUNDARY),
    ("bndry", 1, BOUNDARY),
    ("boundary", 1, BOUNDARY),
    ("set", 2, Keyword::Aside("named sets of values are not applied: give values with --set")),
    ("only", 2, Keyword::Aside("`only` is left aside: every variable has a column")),
    ("wiener", 1, Keyword::Unsupported("noise (`wiener`)")),
    ("markov", 1, Keyword::Unsupported("Markov chains (`markov`)")),
    ("volterra", 1, Keyword::Unsupported("integral (Volterra) equations")),
    ("solve", 2, Keyword::Unsupported("algebraic equations (`solve`)")),
    ("export", 1, Keyword::Unsupported("compiled libraries (`export`)")),
    ("options", 2, Keyword::Unsupported("option files (`options`)")),
];

pub(super) fn is_name_letter(letter: char) -> bool {
    letter.is_ascii_alphanumeric() || matches!(letter, '_' | '.')
}

/// The name that the text starts with, and the rest.
pub(super) fn split_name(text: &str) -> (&str, &str) {
    let starts_well = text.starts_with(|first: char| first.is_ascii_alphabetic() || first == '_');
    text.split_at(if starts_well {
        text.find(|letter| !is_name_letter(letter)).unwrap_or(text.len())
    } else {
        0
    })
}

fn is_name(text: &str) -> bool {
    !text.is_empty() && split_name(text).1.is_empty()
}

/// A plain decimal number.
pub(super) fn number(text: &str) -> Option<f64> {
    text.trim().parse().ok().filter(|value: &f64| value.is_finite())
}

pub(super) fn read_all(lines: &[Line]) -> Result<Vec<(&Line, Statement<'_>)>> {
    let mut all = Vec::new();
    for line in lines {
        all.extend(read(line)?.into_iter().map(|statement| (line, statement)));
    }
    Ok(all)
}

fn read(line: &Line) -> Result<Vec<Statement<'_>>> {
    let text = line.text.as_str();
    if let Some(list) = text.strip_prefix('@') {
        return Ok(pairs(list)
            .into_iter()
            .map(|(name, value)| Statement::Option { name, value: value.unwrap_or("") })
            .collect());
    }
    if let Some(rest) = text.strip_prefix('!') {
        return assignment(line, rest).map(|(name, formula)| vec![Statement::Derived { name, formula }]);
    }
    if let Some((left, formula)) = text.split_once('=')
        && let Some(statement) = definition(line, left.trim(), formula)?
    {
        return Ok(vec![statement]);
    }
    let (word, rest) = text.split_once(char::is_whitespace).unwrap_or((text, ""));
    let (lower, rest) = (word.to_ascii_lowercase(), rest.trim());
    let abbreviates = |(full, fewest, _): &&(&str, usize, Keyword)| {
        is_name(word) && (lower.len() >= *fewest && full.starts_with(&lower) || lower.starts_with(&full[..3]))
    };
    let Some(&(.., keyword)) = KEYWORDS.iter().find(abbreviates) else {
        return if lower == "end" { Ok(Vec::new()) } else { Err(unknown(line, word)) };
    };
    Ok(vec![match keyword {
        Keyword::Parameter => return values(line, rest, |name, value| Statement::Parameter { name, value }),
        Keyword::Init => return values(line, rest, |name, value| Statement::Init { name, value }),
        // Nothing reads an `aux`, so XPPAUT lets any text name it.
        Keyword::Aux => {
            match rest.split_once('=').filter(|(name, _)| !name.trim().is_empty() && !name.contains('@')) {
                Some((name, formula)) => Statement::Aux { name: name.trim(), formula },
                None => return Err(line.error("expected `aux name=formula`")),
            }
        }
        Keyword::Global => Statement::Global(rest),
        Keyword::Table => match split_name(rest) {
            ("", _) => return Err(line.error("expected `table name % points low high formula`")),
            (name, rest) => Statement::Table { name, rest: rest.trim() },
        },
        Keyword::Special => {
            assignment(line, rest).map(|(name, formula)| Statement::Special { name, formula })?
        }
        Keyword::Aside(note) => Statement::Aside(note),
        Keyword::Unsupported(feature) => return Err(unsupported(line.span, feature)),
    }])
}

fn unknown(line: &Line, word: &str) -> verhulst_model::Diagnostic {
    let word: String =
        word.chars().take(30).map(|letter| if letter.is_control() { '?' } else { letter }).collect();
    unsupported(line.span, &format!("the statement `{word}`, which XPPAUT's manual does not have"))
}

fn assignment<'l>(line: &Line, text: &'l str) -> Result<(&'l str, &'l str)> {
    let parts = text.split_once('=').map(|(name, formula)| (name.trim(), formula));
    parts.filter(|(name, _)| is_name(name)).ok_or_else(|| line.error("expected `name=formula`"))
}

/// A line that has no keyword. That its left side has one of these shapes is what tells `p = 2` from `p a=2`.
fn definition<'l>(line: &Line, left: &'l str, formula: &'l str) -> Result<Option<Statement<'l>>> {
    if left == "0" {
        return Err(unsupported(line.span, "algebraic equations (`0=`)"));
    }
    let (name, rest) = split_name(left);
    let mark = rest.split_whitespace().collect::<String>().to_ascii_lowercase();
    let inside = rest.trim().strip_prefix('(').and_then(|rest| rest.strip_suffix(')'));
    Ok(Some(match (mark.as_str(), inside) {
        _ if name.is_empty() => return Ok(None),
        ("", _) => Statement::Fixed { name, formula },
        ("'" | "(t+1)", _) => Statement::Equation { name, formula, is_map: mark != "'" },
        ("/dt", _) if name.starts_with(['d', 'D']) && is_name(&name[1..]) => {
            Statement::Equation { name: &name[1..], formula, is_map: false }
        }
        ("(0)", _) => Statement::Start { name, formula },
        (_, Some(inside)) => {
            let arguments: Vec<_> = inside.split(',').map(str::trim).collect();
            if !arguments.iter().all(|argument| is_name(argument)) {
                return Err(line.error(format!("`{left}` is not the left side of an equation or a function")));
            }
            Statement::Function { name, arguments, formula }
        }
        _ => return Ok(None),
    }))
}

/// `a=1, b = 2 c`: commas and spaces both separate.
fn pairs(list: &str) -> Vec<(&str, Option<&str>)> {
    let is_gap = |letter: char| letter == ',' || letter.is_whitespace();
    let (mut pairs, mut rest) = (Vec::new(), list.trim_start_matches(is_gap));
    while !rest.is_empty() {
        let (name, after) =
            rest.split_at(rest.find(|letter| is_gap(letter) || letter == '=').unwrap_or(rest.len()));
        let given = after.trim_start().strip_prefix('=').map(str::trim_start);
        let given = given.map(|text| text.split_at(text.find(is_gap).unwrap_or(text.len())));
        pairs.push((name, given.map(|(value, _)| value)));
        rest = given.map_or(after, |(_, after)| after).trim_start_matches(is_gap);
    }
    pairs
}

/// The list of a `par` or `init` line. A name alone has the value 0.
fn values<'l>(
    line: &Line,
    list: &'l str,
    make: fn(&'l str, Expr) -> Statement<'l>,
) -> Result<Vec<Statement<'l>>> {
    let read = |(name, value): (&'l str, Option<&str>)| {
        if !is_name(name) {
            return Err(line.error(format!("expected `name=number`, but found `{name}`")));
        }
        let text = value.unwrap_or("0");
        let value = number(text.trim_end_matches(';')).ok_or_else(|| {
            line.error(format!("the value of `{name}` must be a plain number, but it is `{text}`"))
                .help("XPPAUT would read only its leading digits; for a formula, write `!name=formula`")
        })?;
        Ok(make(name, Expr::number(value)))
    };
    pairs(list).into_iter().map(read).collect()
}
