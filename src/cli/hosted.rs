//! Runs a command inside another program, which takes the answer instead of having it printed. Python, `report` and
//! `explore` all come through here, so they have the command's own options, checks and messages.

use std::path::Path;
use std::sync::Mutex;

use clap::{CommandFactory, Parser};
pub use verhulst_halt::Halt;

pub use super::output::save_figure;
use super::{Arguments, Command, Session, dispatch, simulate};
use crate::{Answer, Error, Model, Result, Table};

pub type AnyAnswer = Box<dyn Answer + Send + Sync>;

/// As on the main thread: deeply nested models need it.
const STACK_BYTES: usize = 16 << 20;

pub(super) struct Host {
    models: Vec<(String, Model)>,
    answer: Mutex<Option<AnyAnswer>>,
}

impl Host {
    pub(super) fn model(&self, path: &Path) -> Option<Model> {
        self.models.iter().find(|(name, _)| Path::new(name) == path).map(|(_, model)| model.clone())
    }

    pub(super) fn keep(&self, answer: AnyAnswer) {
        if let Ok(mut kept) = self.answer.lock() {
            *kept = Some(answer);
        }
    }
}

/// The answer to `verhulst ARGUMENTS`. A model's name among them stands for that model, and not for a file.
pub fn call(arguments: &[String], models: Vec<(String, Model)>) -> Result<AnyAnswer> {
    host(arguments, models, dispatch)
}

/// As [`call`] for a sweep, whose shards have been computed elsewhere.
pub fn join(arguments: &[String], models: Vec<(String, Model)>, shards: Vec<Table>) -> Result<AnyAnswer> {
    host(arguments, models, |command, session| match command {
        Command::Simulate(simulate::Command::Sweep(arguments)) => session
            .study(arguments, |model, options| verhulst_study::sweep::join(model.plan(options)?, &shards)),
        _ => Err(Error::input("only a sweep has shards")),
    })
}

fn host(
    arguments: &[String],
    models: Vec<(String, Model)>,
    run: impl FnOnce(Command, &Session) -> Result<()>,
) -> Result<AnyAnswer> {
    let all = ["verhulst"].into_iter().chain(arguments.iter().map(String::as_str));
    let Arguments { command, mut session } = Arguments::try_parse_from(all).map_err(|error| {
        let message = error.to_string();
        Error::input(message.trim_start_matches("error: ").split("\n\n").next().unwrap_or_default())
    })?;
    session.host = Some(Host { models, answer: Mutex::new(None) });
    session.begin()?;
    run(command, &session)?;
    let answer = session.host.and_then(|host| host.answer.into_inner().ok().flatten());
    answer.ok_or_else(|| Error::input("this command runs only from the command line"))
}

/// Raises its halt when whoever waits for the work has gone.
pub struct HaltOnDrop(pub Halt);

impl Drop for HaltOnDrop {
    fn drop(&mut self) {
        self.0.raise();
    }
}

/// Does the work on threads of its own, all of which stop when `halt` is raised. It then gives nothing.
pub fn haltable<T: Send>(
    halt: &Halt,
    threads: Option<usize>,
    work: impl FnOnce() -> T + Send,
) -> Result<Option<T>> {
    let halt = halt.clone();
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(threads.unwrap_or_else(rayon::current_num_threads))
        .stack_size(STACK_BYTES)
        .start_handler(move |_| halt.attach())
        .build()
        .map_err(|error| Error::math(format!("cannot start threads: {error}")))?;
    Ok(Halt::catch(|| pool.install(work)))
}

/// The commands and their options.
pub fn commands() -> clap::Command {
    Arguments::command()
}

/// The first and last rows of a long table, around one that says how many are left out.
pub fn abridged(mut table: Table, most: usize) -> Table {
    let count = table.rows.len();
    if count > most + 1 {
        let mut gap = vec![crate::Cell::Empty; table.columns.len()];
        gap.iter_mut().take(1).for_each(|cell| *cell = format!("… {} more", count - most).into());
        table.rows.splice(most - most / 4..count - most / 4, [gap]);
    }
    table
}
