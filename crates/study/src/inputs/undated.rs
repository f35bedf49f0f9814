//! An input that has a unit of time but no dates, in a model that has dates.

use clap::ValueEnum;
use verhulst_model::InputTable;
use verhulst_numerics::extent;
use verhulst_table::{Calendar, TimeUnit};
use verhulst_words::significant;

/// A climatology covers at least this part of a year.
const LEAST_COVER: f64 = 0.5;
/// Smaller numbers of years are ages or durations.
const FIRST_YEAR: f64 = 1000.0;

/// Counts its times on the calendar, and says how. `None` if they suit it as they stand.
pub(super) fn place(table: &mut InputTable, repeats: bool, calendar: &Calendar) -> Option<String> {
    let unit = TimeUnit::from_str(table.unit?, true).ok()?;
    let name = unit.name();
    let (first, last) = extent(table.replicates.iter().flatten().flat_map(|it| it.times.iter().copied()));
    let in_year = TimeUnit::Year.seconds() / unit.seconds();
    let is_climatology = repeats
        && matches!(unit, TimeUnit::Day | TimeUnit::Week | TimeUnit::Month)
        && first >= 1.0
        && last < in_year + 1.0
        && last - first >= LEAST_COVER * in_year;
    let scaled = |time: f64| significant(time * unit.seconds() / calendar.unit().seconds(), 15);
    let january = calendar.new_year(calendar.first_year().unwrap_or(2000).into());
    let (change, how): (&dyn Fn(f64) -> f64, _) = match () {
        () if is_climatology => {
            (&|time| january + scaled(time - 1.0), format!("{name} 1 is taken to begin on 1 January"))
        }
        () if unit == calendar.unit() => return None,
        () if unit == TimeUnit::Year && first >= FIRST_YEAR => {
            (&|year| calendar.new_year(year), "each of its years is taken to begin on 1 January".into())
        }
        () => (&scaled, format!("its {name}s are counted from t = 0, in {}s", calendar.unit().name())),
    };
    table.retime(change);
    (table.calendar, table.unit) = (Some(calendar.text()), None);
    Some(how)
}
