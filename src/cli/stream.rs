//! Prints a sweep as its rows come, so that memory does not grow with the grid.

use std::io::{self, Write};

use indicatif::{ProgressBar, ProgressStyle};
use serde_json::{Value, json};
use verhulst_simulate::sweep::{SweepPicture, SweepRows};
use verhulst_study::{JSON_FORMAT, number};
use verhulst_table::{Writer, csv_row};

use super::session::Session;
use crate::analysis::remarks;
use crate::analysis::simulate::plan;
use crate::output::{closed_pipe, say};
use crate::{Model, Result, Style, SweepOptions};

/// Each row comes after a comma.
fn json_rows(rows: &SweepRows) -> Vec<u8> {
    let row = |(numbers, words): (&[f64], &[&str])| {
        numbers.iter().copied().map(number).chain(words.iter().map(|&word| word.into())).collect::<Value>()
    };
    rows.iter().map(row).flat_map(|row| format!(",{row}").into_bytes()).collect()
}

fn csv_rows(rows: &SweepRows) -> Vec<u8> {
    let mut bytes = Vec::new();
    rows.iter().for_each(|(numbers, words)| csv_row(&mut bytes, numbers, words));
    bytes
}

pub(super) fn sweep(session: &Session, model: &Model, options: &SweepOptions) -> Result<()> {
    let plan = plan(model.checked(), options)?;
    let mut picture = session.plot.is_some().then(|| SweepPicture::new(&plan)).transpose()?;
    let (mut output, style) = session.open()?;
    let is_json = session.wants_json();
    let is_drawn = picture.is_some();
    let is_aligned = style == Style::Aligned && !is_json;

    // It hides itself when standard error is not a terminal.
    let template = ProgressStyle::with_template("{wide_bar} {human_pos}/{human_len} runs, {eta} left");
    let bar =
        ProgressBar::new(plan.runs()).with_style(template.unwrap_or_else(|_| ProgressStyle::default_bar()));
    let mut aligned = is_aligned.then(|| Writer::new(io::stdout(), style, &plan.columns()));
    let head = match () {
        _ if is_json => {
            write!(output, "{{\"format\":{JSON_FORMAT},\"columns\":{},\"rows\":[", json!(plan.columns()))
        }
        _ if is_aligned => Ok(()),
        _ => Writer::new(&mut output, style, &plan.columns()).finish(),
    };
    head.map_err(|error| output.explain(&error))?;

    // Rows are turned into text on the threads that made them.
    let prepare = |rows: SweepRows| {
        let text = if is_json {
            json_rows(&rows)
        } else if is_aligned {
            Vec::new()
        } else {
            csv_rows(&rows)
        };
        (text, (is_aligned || is_drawn).then_some(rows))
    };
    let mut comma = usize::from(is_json);
    let mut closed = None;
    let deliver = |(text, rows): (Vec<u8>, Option<SweepRows>)| {
        picture.iter_mut().zip(&rows).for_each(|(picture, rows)| picture.add(rows));
        let written = match (&mut aligned, &rows) {
            _ if closed.is_some() => Ok(()),
            (Some(writer), Some(rows)) => bar.suspend(|| {
                rows.iter()
                    .try_for_each(|(numbers, words)| writer.numbers(numbers, words))
                    .and_then(|()| writer.flush())
            }),
            _ => output.write_all(&text[std::mem::take(&mut comma)..]),
        };
        match written.map_err(|error| output.explain(&error)) {
            // The figure is still wanted when the reader of the table has left.
            Err(error) if is_drawn && error == closed_pipe() => closed = Some(error),
            other => other?,
        }
        Ok(())
    };
    let tally = plan.stream(&prepare, deliver, &|runs| bar.inc(runs));
    bar.finish_and_clear();
    let notes = [plan.notes(), remarks::on(model, "sweep")].concat();
    let warnings = tally?.warnings();

    picture.into_iter().try_for_each(|picture| session.draw(&picture.finish(), true))?;
    let tail = match aligned {
        Some(writer) => writer.finish(),
        None if is_json => {
            writeln!(output, "],\"notes\":{},\"warnings\":{}}}", json!(notes), json!(warnings))
        }
        None => Ok(()),
    };
    tail.map_err(|error| output.explain(&error))?;
    output.finish(true)?;
    say("note", notes);
    say("warning", warnings);
    Ok(())
}
