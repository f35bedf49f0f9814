//! Runs a command inside another program, which takes the answer instead of having it printed. Python, `report` and
//! `explore` all come through here, so they have the command's own options, checks and messages.

use std::path::Path;
use std::sync::Mutex;

use clap::{CommandFactory, Parser};
pub use verhulst_halt::Halt;

use super::{Arguments, dispatch};
use crate::{Answer, Error, Model, Result};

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
    let all = ["verhulst"].into_iter().chain(arguments.iter().map(String::as_str));
    let Arguments { command, mut session } = Arguments::try_parse_from(all).map_err(|error| {
        let message = error.to_string();
        Error::input(message.trim_start_matches("error: ").split("\n\n").next().unwrap_or_default())
    })?;
    session.host = Some(Host { models, answer: Mutex::new(None) });
    dispatch(command, &session)?;
    let answer = session.host.and_then(|host| host.answer.into_inner().ok().flatten());
    answer.ok_or_else(|| Error::input("this command runs only from the command line"))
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
