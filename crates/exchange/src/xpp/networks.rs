//! Tables that a formula fills, and the `special` sums that take their weights from one.

use rustc_hash::FxHashMap;
use verhulst_model::{Builtin, Definition, Expr, Name};

use super::expression::Context;
use super::lines::Line;
use super::statement::number;
use crate::draft::definition;
use crate::formula::{apply, total};
use crate::{Result, unsupported};

struct Table {
    /// The function that gives the k-th value, from 0.
    entry: Name,
    count: i64,
    /// Names for the values that serve as weights, so that each is worked out once.
    weights: FxHashMap<i64, Name>,
}

#[derive(Clone, Copy)]
enum Wiring {
    /// A convolution reflected at its ends, cut off there, or joined into a ring.
    Even,
    Zero,
    Periodic,
    Matrix,
}

#[derive(Clone)]
struct Network {
    wiring: Wiring,
    count: i64,
    /// The reach of a convolution to each side, or the length of a matrix's row.
    width: i64,
    table: Name,
    first: Name,
}

#[derive(Default)]
pub(super) struct Networks {
    tables: FxHashMap<Name, Table>,
    networks: FxHashMap<Name, Network>,
    values: FxHashMap<(Name, i64), Name>,
}

impl Network {
    /// Each weight's place in the table, with the place of the variable that it multiplies.
    fn links(&self, at: i64) -> Vec<(i64, i64)> {
        let (count, width) = (self.count, self.width);
        let source = |step: i64| match self.wiring {
            Wiring::Periodic => Some((at + step).rem_euclid(count)),
            Wiring::Even => Some((at + step).abs())
                .filter(|&place| place < 2 * count)
                .map(|place| if place < count { place } else { (2 * count - 2 - place).abs() }),
            _ => Some(at + step).filter(|place| (0..count).contains(place)),
        };
        match self.wiring {
            Wiring::Matrix => (0..width).map(|column| (at * width + column, column)).collect(),
            _ => (-width..=width).filter_map(|step| Some((step + width, source(step)?))).collect(),
        }
    }
}

impl Context<'_> {
    /// `table name % count low high formula`: straight lines between the points, and on past the ends.
    pub fn table(&mut self, line: &Line, name: &str, mut rest: &str) -> Result<()> {
        let Some(after) = rest.strip_prefix('%') else {
            return Err(unsupported(line.span, "tables that are read from files"));
        };
        rest = after;
        let mut field = || {
            let (text, after) = rest.trim_start().split_once(char::is_whitespace)?;
            rest = after;
            number(text)
        };
        let (count, low, high) = match (field(), field(), field()) {
            (Some(count), Some(low), Some(high)) if (2.0..1e9).contains(&count) && low < high => {
                (count as i64, low, high)
            }
            _ => {
                return Err(
                    line.error("expected `table name % points low high formula`, with two points or more")
                );
            }
        };
        let step = (high - low) / (count - 1) as f64;
        let [formula, entry, blend] =
            ["formula", "entry", "between"].map(|part| self.draft.fresh(&format!("{name}_{part}")));
        let [t, k, u] = ["t", "k", "u"].map(|argument| self.draft.fresh(argument));
        let value = self.formula(line, rest, std::slice::from_ref(&t))?;

        let (point, place) = (|| Expr::name(&k), || Expr::name(&u));
        let at = |point: Expr| apply(entry.clone(), vec![point]);
        let scaled = || (place() - Expr::number(low)) / Expr::number(step);
        let below = Expr::call(Builtin::Floor, vec![scaled()]);
        let below = Expr::call(Builtin::Clamp, vec![below, Expr::whole(0), Expr::whole(count - 2)]);
        let functions = [
            (&*formula, vec![t], value),
            (
                &entry,
                vec![k.clone()],
                apply(formula.clone(), vec![Expr::number(low) + point() * Expr::number(step)]),
            ),
            (
                &blend,
                vec![k.clone(), u.clone()],
                at(point()) + (at(point() + Expr::whole(1)) - at(point())) * (place() - point()),
            ),
            (name, vec![u.clone()], apply(blend.clone(), vec![below, scaled()])),
        ];
        for (name, arguments, value) in functions {
            self.draft.syntax.lets.push(Definition { arguments, ..definition(name, value, line.span) });
        }
        self.networks.tables.insert(name.into(), Table { entry, count, weights: FxHashMap::default() });
        Ok(())
    }

    /// `special name=conv(type, count, reach, table, first)` or `mmult(columns, rows, table, first)`.
    pub fn network(&mut self, line: &Line, name: &str, formula: &str) -> Result<()> {
        let malformed =
            || line.error("expected `conv(type,n,m,table,variable)` or `mmult(m,n,table,variable)`");
        let call = formula.trim().strip_suffix(')').and_then(|call| call.split_once('('));
        let (function, list) = call.ok_or_else(malformed)?;
        let function = function.trim().to_ascii_lowercase();
        let (wiring, count, width, table, first) =
            match (&*function, &list.split(',').map(str::trim).collect::<Vec<_>>()[..]) {
                ("conv", &[ends, count, reach, table, first]) => {
                    let wiring = match ends.to_ascii_lowercase().chars().next() {
                        Some('e') => Wiring::Even,
                        Some('0' | 'z') => Wiring::Zero,
                        Some('p') => Wiring::Periodic,
                        _ => return Err(malformed()),
                    };
                    (wiring, count, reach, table, first)
                }
                ("mmult", &[columns, rows, table, first]) => (Wiring::Matrix, rows, columns, table, first),
                ("conv" | "mmult", _) => return Err(malformed()),
                ("gill", _) => return Err(unsupported(line.span, "noise (`gill`)")),
                _ => return Err(unsupported(line.span, &format!("the `special` function `{function}`"))),
            };
        let whole = |text: &str| text.parse::<u16>().map(i64::from).map_err(|_| malformed());
        let declared = |name| self.scope.find(name, line).map(|entry| entry.name.clone());
        let network = Network {
            wiring,
            count: whole(count)?,
            width: whole(width)?,
            table: declared(table)?,
            first: declared(first)?,
        };
        let needed =
            if let Wiring::Matrix = wiring { network.count * network.width } else { 2 * network.width + 1 };
        if self.networks.tables.get(&network.table).is_none_or(|table| table.count < needed) {
            return Err(line.error(format!("`{table}` must be a table of at least {needed} values")));
        }
        self.networks.networks.insert(name.into(), network);
        Ok(())
    }

    /// A `let` for one value of a `special`.
    pub fn network_value(&mut self, name: &Name, at: i64, line: &Line) -> Result<Expr> {
        if let Some(known) = self.networks.values.get(&(name.clone(), at)) {
            return Ok(Expr::name(known));
        }
        let network = self.networks.networks.get(name).filter(|network| (0..network.count).contains(&at));
        let network =
            network.cloned().ok_or_else(|| line.error(format!("`{name}({at})` has no value here")))?;
        self.draft.spend(3 * network.width as usize, line.span)?;
        let (first, mut terms) = (self.scope.find(&network.first, line)?, Vec::new());
        for (weight, source) in network.links(at) {
            terms.push(
                self.weight(&network.table, weight, line)
                    * Expr::name(self.scope.shifted(first, source, line)?),
            );
        }
        let value = self.draft.fresh(&format!("{name}{at}"));
        self.draft.syntax.lets.push(definition(&value, total(terms), line.span));
        self.networks.values.insert((name.clone(), at), value.clone());
        Ok(Expr::name(&value))
    }

    fn weight(&mut self, table: &Name, place: i64, line: &Line) -> Expr {
        let Some(Table { entry, weights, .. }) = self.networks.tables.get_mut(table) else {
            unreachable!("`network` checks that the table exists")
        };
        Expr::name(weights.entry(place).or_insert_with(|| {
            let name = self.draft.fresh(&format!("{table}_{place}"));
            self.draft.syntax.lets.push(definition(
                &name,
                apply(entry.clone(), vec![Expr::whole(place)]),
                line.span,
            ));
            name
        }))
    }
}
