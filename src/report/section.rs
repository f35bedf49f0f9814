//! Runs a report's commands, each within its time.

use std::sync::Mutex;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use verhulst_figure::Theme;

use super::plan::Topic;
use crate::cli::hosted::{self, AnyAnswer, Halt};
use crate::{Error, Model, Result, html};

const MOST_ROWS: usize = 24;

pub(super) struct Section {
    pub title: &'static str,
    pub command: String,
    pub outcome: Outcome,
}

pub(super) enum Outcome {
    Done(Content),
    Failed(String),
    /// The analysis does not apply, and why.
    LeftOut(String),
}

pub(super) struct Content {
    pub summary: String,
    /// Equations, the figure and the table.
    pub html: String,
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
}

/// Runs as many at a time as there are threads, and keeps their order.
pub(super) fn run_all(model: &Model, topics: Vec<Topic>, limit: Duration) -> Vec<Section> {
    let halts: Vec<_> = topics.iter().map(|_| Halt::default()).collect();
    let threads = rayon::current_num_threads();
    let waiting = Mutex::new(topics.iter().zip(&halts).enumerate());
    let (sender, finished) = channel();
    let mut sections = Vec::new();
    std::thread::scope(|scope| {
        // If this thread is halted, so are the others.
        let _guards: Vec<_> = halts.iter().cloned().map(hosted::HaltOnDrop).collect();
        for sender in vec![sender; threads.min(topics.len())] {
            let next = || waiting.lock().ok()?.next();
            scope.spawn(move || {
                while let Some((place, (topic, halt))) = next() {
                    let _ = sender.send((place, run(model, topic, halt, threads, limit)));
                }
            });
        }
        loop {
            verhulst_halt::check();
            match finished.recv_timeout(Duration::from_millis(50)) {
                Ok(section) => sections.push(section),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => break,
            }
        }
    });
    sections.sort_by_key(|&(place, _)| place);
    sections.into_iter().map(|(_, section)| section).collect()
}

/// What the commands call the model: its file or example, if it has one.
pub(super) fn name_of(model: &Model) -> &str {
    match model.checked().source_name() {
        "model" | "standard input" => "model.pop",
        name => name,
    }
}

fn run(model: &Model, topic: &Topic, halt: &Halt, threads: usize, limit: Duration) -> Section {
    let name = name_of(model).to_owned();
    let line = |inputs: &[String], more: &[String]| {
        [&[topic.command.to_owned()], inputs, more, &topic.options].concat()
    };
    let inputs: Vec<String> = [name.clone()].into_iter().chain(topic.table.clone()).collect();
    let arguments = [line(&[], &[]), vec!["--".to_owned()], inputs.clone()].concat();
    let work = || {
        hosted::call(&arguments, vec![(name.clone(), model.clone())])
            .and_then(|answer| content(model, topic, &answer))
    };

    let outcome = std::thread::scope(|scope| {
        let (_running, ended) = channel::<()>();
        scope.spawn(move || {
            (ended.recv_timeout(limit) == Err(RecvTimeoutError::Timeout)).then(|| halt.raise())
        });
        std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| hosted::haltable(halt, Some(threads), work)))
    });
    let outcome = match outcome
        .unwrap_or_else(|_| Err(Error::math("it met an internal error")))
        .and_then(|outcome| outcome.transpose())
    {
        Ok(Some(outcome)) => outcome,
        Ok(None) => Outcome::Failed(format!(
            "it was given up after {} s. Run the command by itself, or raise --budget.",
            limit.as_secs_f64()
        )),
        Err(error) if topic.is_optional || error.is_bad_input() && !topic.is_asked_for => {
            Outcome::LeftOut(error.to_string())
        }
        Err(error) => Outcome::Failed(error.to_string()),
    };

    let settings: Vec<String> = model.settings.iter().map(|setting| format!("--set={setting}")).collect();
    let mut typed = line(&inputs, &settings);
    typed.extend(topic.has_figure.then(|| format!("--plot={}.svg", topic.command)));
    Section { title: topic.title, command: html::command_line(&typed), outcome }
}

fn content(model: &Model, topic: &Topic, answer: &AnyAnswer) -> Result<Outcome> {
    let summary = answer.summary().unwrap_or_default();
    if topic.has_nothing.is_some_and(|has_nothing| has_nothing(&answer.json())) {
        return Ok(Outcome::LeftOut(summary));
    }
    let mut body = topic.preface.map_or_else(String::new, |preface| preface(model, &answer.json()));
    match (topic.has_figure.then(|| answer.figure()).transpose(), answer.failure()) {
        (Ok(Some(mut figure)), _) => {
            figure.title.clear();
            body += &format!("<figure>{}</figure>", figure.svg(Theme::Light)?.text);
        }
        (Err(error), failure) => return Err(failure.unwrap_or(error)),
        (Ok(None), _) => {}
    }
    let table = topic.has_table.then(|| answer.table()).flatten().filter(|table| !table.rows.is_empty());
    body.extend(table.map(|table| html::table(&hosted::abridged(table, MOST_ROWS))));
    let notes =
        answer.notes().into_iter().filter(|note| *note != summary && !note.contains("--plot")).collect();
    let warnings =
        answer.failure().map(|failure| failure.to_string()).into_iter().chain(answer.warnings()).collect();
    Ok(Outcome::Done(Content { summary, html: body, notes, warnings }))
}
