//! A table of observations, with uneven times and gaps, as an even record.

use verhulst_study::{Error, MethodName, Result};
use verhulst_table::{Column, Data};
use verhulst_words::short;

use super::grid::{Observations, usual_spacing};
use super::record::{Provenance, Record};
use super::roles::Roles;
use super::variation::Variation;
use super::{Pattern, Rhythm, RhythmOptions};

const LEAST_OBSERVATIONS: usize = 8;
/// The grid has at most this many times for each one in the table.
const SPARSEST: f64 = 50.0;
/// A column is a total if it matches one to this part, which allows for a table that is rounded to four digits.
const SAME_TOTAL: f64 = 1e-3;

/// A series that is the sum of two or more neighbouring ones, and those.
fn total(series: &[Vec<f64>]) -> Option<(usize, Vec<usize>)> {
    let count = series.len().min(12);
    let runs = (0..count).flat_map(|first| (first + 2..=count).map(move |end| first..end));
    let mut pairs = runs.flat_map(|parts| (0..count).map(move |total| (total, parts.clone())));
    let is_sum = |(total, parts): &(usize, std::ops::Range<usize>)| {
        let sum = |k: usize| series[parts.clone()].iter().map(|part| part[k]).sum::<f64>();
        let excess = |k: usize| sum(k) / series[*total][k] - 1.0;
        let mut excesses = (0..series[0].len()).map(excess).filter(|excess| !excess.is_nan()).peekable();
        !parts.contains(total)
            && excesses.peek().is_some()
            && excesses.all(|excess| excess.abs() < SAME_TOTAL)
    };
    pairs.find(is_sum).map(|(total, parts)| (total, parts.collect()))
}

fn roles(series: &[Vec<f64>], against: Option<usize>, prey: Option<usize>) -> Roles {
    let total = total(series);
    let in_total = |k: &usize| total.as_ref().is_some_and(|(total, parts)| k == total || parts.contains(k));
    let outsider = (0..series.len()).find(|k| !in_total(k)).filter(|_| total.is_some());
    let usual = outsider.or([1, 0].into_iter().find(|&k| k < series.len() && Some(k) != prey)).unwrap_or(0);
    let against = against.unwrap_or(usual);
    let predator =
        if Some(against) == prey || outsider.is_some() && in_total(&against) { usual } else { against };
    let hidden = total.as_ref().map(|(total, _)| *total).filter(|_| outsider.is_some());
    let prey =
        prey.or(hidden).or((0..series.len()).find(|&k| k != predator)).filter(|&prey| prey != predator);
    let parts = total.filter(|(total, _)| Some(*total) == prey).map_or(Vec::new(), |(_, parts)| parts);
    Roles { against, predator, prey, parts, counters: Vec::new() }
}

pub fn of_table(data: Data, options: &RhythmOptions) -> Result<Rhythm> {
    let told = &options.integration;
    if told.method != MethodName::Auto || told.dt.or(told.tol).or(told.max_steps).is_some() {
        return Err(Error::input("the options for integration do not apply to a table"));
    }
    let wanted: Vec<&str> =
        options.of.iter().chain(&options.against).chain(&options.prey).map(String::as_str).collect();
    let data = data.spread_for(&wanted)?;
    let time = data.time()?;
    let (skip, to) = options.span(Some((&data, &time)))?;
    let mut columns: Vec<&Column> = if options.of.is_empty() { data.measurements(&time) } else { Vec::new() };
    let mut place = |name: &String| -> Result<usize> {
        let column = data.column(name)?;
        Ok(columns.iter().position(|known| std::ptr::eq(*known, column)).unwrap_or_else(|| {
            columns.push(column);
            columns.len() - 1
        }))
    };
    options.of.iter().try_for_each(|name| place(name).map(drop))?;
    let against = options.against.as_ref().map(&mut place).transpose()?;
    let prey = options.prey.as_ref().map(&mut place).transpose()?;
    if columns.is_empty() {
        return Err(Error::input(format!("{} has no column of numbers beside the times", data.file())));
    }

    let is_wanted = |time: f64| skip.is_none_or(|skip| time >= skip) && to.is_none_or(|to| time <= to);
    let mut rows: Vec<usize> = (0..data.rows()).filter(|&row| is_wanted(time.values[row])).collect();
    rows.sort_by(|&a, &b| time.values[a].total_cmp(&time.values[b]));
    let groups: Vec<&[usize]> = rows.chunk_by(|&a, &b| time.values[a] == time.values[b]).collect();
    let times = groups.iter().map(|group| time.values[group[0]]);
    let mut all_points = Vec::new();
    for column in &columns {
        let values = column.numbers()?;
        let mean =
            |group: &&[usize]| Variation::of(&group.iter().map(|&row| values[row]).collect::<Vec<_>>()).mean;
        let points = times.clone().zip(groups.iter().map(mean));
        all_points.push(points.filter(|point| !point.1.is_nan()).collect::<Vec<_>>());
    }
    let most = all_points.iter().map(Vec::len).max().unwrap_or(0);
    if most < LEAST_OBSERVATIONS {
        let help =
            if rows.len() < data.rows() { "--skip and --to leave too few" } else { "give a longer table" };
        let need = format!("a rhythm needs observations at {LEAST_OBSERVATIONS} times or more");
        return Err(Error::input(format!("{need}, and {} has them at {most}", data.file())).help(help));
    }

    let (start, end) = (time.values[rows[0]], time.values[rows[rows.len() - 1]]);
    let steps = ((end - start) / usual_spacing(times)).round();
    if steps > SPARSEST * groups.len() as f64 {
        return Err(Error::input(format!("the times in {} are nearly all gap", data.file()))
            .help("choose one stretch of them with --skip and --to"));
    }
    let step = (end - start) / steps;
    let observed: Vec<Observations> =
        all_points.iter().map(|points| Observations::new(points, start, step, steps as usize + 1)).collect();
    let series: Vec<Vec<f64>> = observed.iter().map(|one| one.on_grid(&one.values)).collect();
    let mut roles = roles(&series, against, prey);
    let provenance = Provenance::Observed;
    let record = Record { start, step, series, provenance, repeat: None, integrated: Vec::new(), observed };
    let mut reading = record.classify(&roles);
    // With nothing said of the pair, the one that follows the other is the predator.
    let is_open = against.or(prey).is_none() && roles.parts.is_empty();
    if let Some(follower) = roles.prey.filter(|_| is_open && reading.prey_lead > Some(0.625)) {
        roles = Roles {
            against: follower,
            predator: follower,
            prey: Some(roles.predator),
            parts: Vec::new(),
            counters: Vec::new(),
        };
        reading = record.classify(&roles);
    }
    // A series that does not keep step with the cycle is no reference for it.
    let is_unrelated = against.is_none() && reading.pattern == Pattern::Periodic;
    if let Some(pacemaker) = reading.pacemaker.filter(|&k| is_unrelated && reading.series[k].lead.is_none()) {
        roles.against = pacemaker;
        reading = record.classify(&roles);
    }
    // Straight lines cut the corners off a series, so its variation comes from the observations themselves.
    for (series, points) in reading.series.iter_mut().zip(&all_points) {
        series.variation = Variation::of(&points.iter().map(|point| point.1).collect::<Vec<_>>());
    }

    let [start, end] =
        [start, end].map(|at| time.calendar.as_ref().map_or(short(at), |calendar| calendar.date_of(at)));
    let name = if time.dated { String::new() } else { format!("{} = ", time.name) };
    let grid = format!("measured from {name}{start} to {end}, at even steps of {}", short(step));
    let (idle, lost) = data.left_out(Some(&time), &columns, !options.of.is_empty());
    let lost = lost.map(|lost| format!("{lost}; --of names the series"));
    let notes = data.notes().iter().cloned().chain([time.note.clone(), grid]).chain(idle);
    let shared = (groups.len() < rows.len()).then(|| {
        let row = data.row_option(&time);
        format!("rows with the same time were averaged; if they are replicates that run out of step, choose one with {row}")
    });
    let unit = time.unit.filter(|_| time.dated);
    Ok(Rhythm {
        title: verhulst_study::file_title(data.file()),
        time_name: unit.map_or(time.name.clone(), |unit| format!("{}s", unit.name())),
        unit,
        names: columns.iter().map(|column| column.name().to_owned()).collect(),
        roles,
        record,
        reading,
        notes: notes.collect(),
        run: None,
        objection: None,
        warnings: time.warnings.into_iter().chain(lost).chain(shared).collect(),
    })
}
