//! Ultradiscretization (Tokihiro, Takahashi, Matsukidaira and Satsuma 1996), from a map to a max-plus automaton.
//!
//! Put x = exp(X/ε) for each state and parameter, take ε·log of each equation, and let ε → 0⁺. Then × becomes +,
//! ÷ becomes −, + becomes max, and positive numbers become 0.

mod check;
mod diagnosis;
mod limit;
mod prepare;
mod values;

use std::collections::BTreeSet;

use verhulst_algebra::{Budget, Inequality, Poly, Sign, feasible};
use verhulst_model::{Definition, Expr, ExprKind, Feature, Model, Name, Relation, Syntax};
use verhulst_study::Error;

use self::diagnosis::no_limit;
use self::limit::Limit;
use self::prepare::{Ordered, prepare};
pub(crate) use self::values::SCALE;
use crate::discretize::{STEP, map_of};
use crate::edit::{defines, ends, has_corners, left_side, name_read, prune, reads};
use crate::flatten::keeping_indices;
use crate::reader::LineReader;
use crate::{Derivation, DiscretizeOptions, Result, budgeted, refusal};

/// The check of the limit allows this error however little it falls: far above rounding, and far below one unit.
const CHECK_TOLERANCE: f64 = 1e-6;

#[derive(Clone, Debug, Default, clap::Args)]
#[non_exhaustive]
pub struct UltradiscretizeOptions {
    /// Name an exponent, as in "N = K*exp(-U/eps)" or "1 - delta = exp(-D/eps)"; other names stay (repeatable)
    #[arg(long, value_name = "OLD = NEW", allow_hyphen_values = true)]
    pub sub: Vec<String>,
    /// A linear inequality between exponents, as in "E > D > 0", which may settle maxima (repeatable)
    #[arg(long, value_name = "INEQUALITY", allow_hyphen_values = true)]
    pub assume: Vec<String>,
    /// Given a flow, start from its sequential positive scheme
    #[arg(long)]
    pub sequential: bool,
}

/// The automaton that a subtraction-free map tends to. A flow is first discretized by the positive scheme.
pub fn ultradiscretize(model: &Model, options: &UltradiscretizeOptions) -> Result<Derivation> {
    let mut notes = Vec::new();
    let mut warnings = Vec::new();
    // A linear map with whole values reads as an automaton too, and does have a limit to take.
    if model.has(Feature::Exact) && has_corners(model) {
        return Err(Error::input("`ultradiscretize` takes a map or a flow, and this is an automaton")
            .help("it is already the limit of a map"));
    }
    let map = if model.has(Feature::Continuous) {
        notes.push("The flow was first made a map by the positive scheme, with the step dt.".to_owned());
        // The limit keeps only the greater of 1 and dt·rate, so at a short step nothing would move.
        let dt = model.time().map(|(start, end)| end - start).filter(|length| *length > 0.0).or(Some(100.0));
        let positive = DiscretizeOptions { sequential: options.sequential, dt, ..Default::default() };
        let map = map_of(model, &positive)?;
        warnings = map.warnings;
        map.model.derive(Syntax { time: None, ..map.model.syntax().clone() })?
    } else {
        model.clone()
    };
    budgeted("taking the ultradiscrete limit", || {
        notes.push(match &options.sub[..] {
            [] => "Each name x now stands for the exponent in exp(x/eps), as eps tends to 0.".to_owned(),
            subs => format!("The limit as eps tends to 0 with {}. Any other name x stands for the exponent in exp(x/eps).", subs.join(", ")),
        });
        let (map, orders) = prepare(&map, &options.sub, &mut notes)?;
        let derived =
            keeping_indices(&map, |map| automaton(model, map, &orders, &options.assume, notes.clone()))?;
        Ok(Derivation { warnings, ..derived })
    })
}

fn automaton(
    source: &Model,
    map: &Model,
    orders: &[Ordered],
    assume: &[String],
    mut notes: Vec<String>,
) -> Result<Derivation> {
    if let Some(state) = map.initial_values().iter().position(|value| *value < 0.0) {
        let message =
            format!("`{}` starts below zero, where it has no exponent", map.name_of(map.states()[state]));
        return Err(Error::math(message).help("start it at a positive value with --set"));
    }
    let reader = LineReader::new(map, Some(Sign::Positive))?;
    let mut limit = Limit::new(&reader);
    for Ordered { low, high, strict } in orders {
        let in_parameters = |form: &Poly| form.vars().iter().all(|&var| reader.is_parameter(var));
        let form = |side| limit.of(&reader.read(side).ok()?).filter(in_parameters);
        let gap = form(high).zip(form(low)).map(|(high, low)| high - low).filter(|gap| !gap.is_zero());
        limit.assumed.extend(gap.map(|form| Inequality { form, strict: *strict }));
    }
    for text in assume {
        limit.assumed.extend(inequalities(&reader, &map.expression(text)?).ok_or_else(|| {
            let message =
                format!("--assume \"{text}\" is not a linear inequality between exponents of parameters");
            Error::input(message).help("write it in the new names, as in \"E > D > 0\" or \"E + G > 0\"")
        })?);
    }
    if feasible(&limit.region([])).is_none() {
        return Err(Error::input("the assumptions contradict each other or the declared ranges"));
    }

    let mut syntax = map.syntax().clone();
    let carry = |line: &Definition| -> Option<Definition> {
        let form = limit.of(&reader.read(&line.value).ok()?)?;
        Some(Definition { value: limit.tidy(&form), range: None, ..line.clone() })
    };
    let equations = syntax.equations.iter().map(|line| carry(line).ok_or_else(|| no_limit(&limit, line)));
    syntax.equations = equations.collect::<Result<_>>()?;
    syntax.lets = syntax.lets.iter().filter(|line| line.arguments.is_empty()).filter_map(carry).collect();
    let lost: BTreeSet<Name> =
        syntax.outs.iter().filter(|line| carry(line).is_none()).map(|line| line.name.clone()).collect();
    notes.extend(lost.iter().map(|name| format!("The output {name} has no limit and is left out.")));
    syntax.outs = syntax.outs.iter().filter(|line| !lost.contains(&line.name)).filter_map(carry).collect();

    let mut kept = multipliers(map)?;
    notes.extend(
        kept.iter().map(|name| format!("The power {name} keeps its meaning, and becomes a multiple.")),
    );
    kept.extend(syntax.params.iter().map(|line| line.name.clone()).filter(|name| map.is_structural(name)));
    let is_quantity = |name: &Name| map.elements(name).next().is_some() && !map.is_structural(name);
    for line in syntax.params.iter_mut().filter(|line| reads(&line.value, is_quantity)) {
        if kept.insert(line.name.clone()) {
            *line = carry(line).ok_or_else(|| no_limit(&limit, line))?;
        }
    }
    values::set_parameters(&limit, &mut syntax, &kept)?;
    notes.push("Values are whole numbers near 4*log of the map's, moved where the ranges require it.".into());
    if values::set_start(&limit, &mut syntax) {
        notes.push("A state that started at zero starts far below the others.".into());
    }
    syntax.time.get_or_insert((Expr::whole(0), Expr::whole(30)));
    let whole = source.derive(syntax.clone())?;
    let errors =
        Budget(10_000_000).run("checking the limit", || check::errors(map, &whole)).ok().transpose()?;
    notes.push(match errors {
        Some([coarse, _, fine]) if !(fine.is_finite() && fine <= coarse / 10.0 + CHECK_TOLERANCE) => {
            let message = format!("the map does not approach the automaton: at eps = 0.0001 they differ by {fine:.2e}");
            return Err(Error::math(message).help("leading terms cancel: name the difference as a parameter of its own"));
        }
        Some(errors) => {
            let [a, b, c] = errors.map(|error| if error == 0.0 { "0".into() } else { format!("{error:.1e}") });
            format!("At {} points, one step differs from the map's by at most {a}, {b}, {c} at eps = 0.01, 0.001, 0.0001.", check::POINTS)
        }
        None => "The map is too large to be checked against this numerically.".into(),
    });
    if whole.declares(STEP) && errors.is_some() && check::stands_still(&whole)? {
        notes.push("At these values nothing moves. A larger dt may change that.".into());
    }
    if !whole.has(Feature::Exact) {
        notes.push("A power here is not whole, so this is a piecewise-linear map on real numbers.".into());
    }
    // Sums are written out, so their number of terms can no longer be set.
    let is_sum = |part: &Expr| matches!(part.kind, ExprKind::Reduce(..));
    if source.syntax().definitions().any(|line| line.value.contains(is_sum)) {
        for index in &mut syntax.indices {
            let (low, high) = ends(map, index)?;
            (index.low, index.high) = (Expr::number(low), Expr::number(high));
        }
    }
    prune(&mut syntax, |_| true);
    let free = syntax.params.iter().filter_map(|line| reader.read(&left_side(line)).ok()?.as_var());
    let bounds = free.filter(|&var| !kept.contains(&*reader.name(var))).filter_map(|var| limit.bounds(var));
    let mut seen = BTreeSet::new();
    let assumptions =
        bounds.chain(limit.assumed.iter().cloned()).map(|inequality| describe(&reader, &inequality));
    let assumptions = assumptions.filter(|text| seen.insert(text.clone())).collect();
    let limit_errors = check::EPSILONS.into_iter().zip(errors.into_iter().flatten()).collect();
    Ok(Derivation {
        limit_errors,
        ..Derivation::new(source, syntax, "max-plus automaton", notes, assumptions)?
    })
}

fn describe(reader: &LineReader, inequality: &Inequality) -> String {
    let (left, right) = reader.sides(&inequality.form.clone().into());
    let equal = if inequality.strict { "" } else { "=" };
    if left.as_number().is_some() {
        format!("{right} <{equal} {left}")
    } else {
        format!("{left} >{equal} {right}")
    }
}

fn inequalities(reader: &LineReader, condition: &Expr) -> Option<Vec<Inequality>> {
    let (comparison, left, right) = match &condition.kind {
        ExprKind::And(parts) => {
            let each: Option<Vec<_>> = parts.iter().map(|part| inequalities(reader, part)).collect();
            return Some(each?.concat());
        }
        ExprKind::Compare(comparison, left, right) => (comparison, left, right),
        _ => return None,
    };
    let gap = reader.read(left).ok()? - reader.read(right).ok()?;
    let gap = reader.open(&gap, &|var| reader.is_bracket(var))?;
    let gap = gap
        .as_poly()
        .filter(|gap| gap.degree() == 1 && gap.vars().iter().all(|&var| reader.is_parameter(var)))?;
    Some(vec![match comparison {
        Relation::Greater => Inequality::positive(gap.clone()),
        Relation::GreaterEqual => Inequality::nonnegative(gap.clone()),
        Relation::Less => Inequality::positive(-gap),
        Relation::LessEqual => Inequality::nonnegative(-gap),
        _ => return None,
    }])
}

/// The parameters in powers, such as b in `(1 + x)^b`. They are numbers, not quantities with an exponent.
fn multipliers(map: &Model) -> Result<BTreeSet<Name>> {
    fn sort<'e>(expr: &'e Expr, in_power: bool, found: &mut [Vec<&'e Expr>; 2]) {
        match &expr.kind {
            ExprKind::Power(base, exponent) => {
                sort(base, in_power, found);
                sort(exponent, true, found);
            }
            ExprKind::Var { .. } => found[usize::from(in_power)].push(expr),
            _ => expr.children().into_iter().for_each(|child| sort(child, in_power, found)),
        }
    }
    let mut found = Default::default();
    let Syntax { equations, lets, params, .. } = map.syntax();
    equations.iter().chain(lets).for_each(|line| sort(&line.value, false, &mut found));
    let [plain, powers] = found;
    let is_parameter = |name: &Name| defines(params, name) && !map.is_structural(name);
    let names: BTreeSet<Name> =
        powers.into_iter().filter_map(name_read).filter(|name| is_parameter(name)).cloned().collect();
    match plain.into_iter().find(|part| name_read(part).is_some_and(|name| names.contains(name))) {
        Some(part) => {
            let message = format!("`{part}` is both a power and a factor, and cannot be scaled as both");
            Err(refusal(map, part.span, message, "give the power a parameter of its own"))
        }
        None => Ok(names),
    }
}
