//! The options that every command takes, and the delivery of an answer.

use std::io::{self, IsTerminal, Write};
use std::path::PathBuf;

use crate::analysis::arguments::Inputs;
use crate::output::{Output, save_figure, say};
use crate::{Answer, Error, Figure, Format, Result, Style};

#[derive(clap::Args)]
#[command(next_help_heading = "Everywhere")]
pub(super) struct Session {
    /// Change a parameter or an initial value; repeatable
    #[arg(long, value_name = "NAME=VALUE", global = true)]
    set: Vec<String>,
    /// A table with columns for the model's inputs; repeatable
    #[arg(long, value_name = "FILE", global = true)]
    inputs: Vec<PathBuf>,
    /// Print the result as JSON
    #[arg(long, global = true)]
    json: bool,
    /// Write the result to this file instead; a name ending in .json means --json
    #[arg(short, long, value_name = "FILE", global = true)]
    pub output: Option<PathBuf>,
    /// Draw the result to this file
    #[arg(long, value_name = "FILE.svg|png|pdf", global = true)]
    pub plot: Option<PathBuf>,
    /// Use this many threads [default: one for each core]
    #[arg(long, value_name = "N", global = true, value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
}

impl Session {
    /// Refuses what would otherwise fail only after the work is done, and adds `--set` and `--inputs` to the inputs.
    pub(super) fn begin(&self, inputs: Inputs) -> Result<Inputs> {
        self.plot.as_deref().map(Format::from_path).transpose()?;
        [&self.output, &self.plot].into_iter().flatten().try_for_each(|path| Output::check(path))?;
        if self.output.is_some() && self.output == self.plot {
            return Err(Error::input("-o and --plot name the same file"));
        }
        if let Some(threads) = self.threads {
            // A host program may have set the pool up already, and then its choice stands.
            let _ = rayon::ThreadPoolBuilder::new().num_threads(threads.into()).build_global();
        }
        Ok(Inputs { settings: self.set.clone(), series: self.inputs.clone(), ..inputs })
    }

    pub(super) fn wants_json(&self) -> bool {
        self.json
            || self
                .output
                .as_ref()
                .and_then(|path| path.extension())
                .is_some_and(|extension| extension == "json")
    }

    /// Where the result goes, and how a table should look there.
    pub(super) fn open(&self) -> Result<(Output, Style)> {
        let style =
            if self.output.is_none() && io::stdout().is_terminal() { Style::Aligned } else { Style::Csv };
        Ok((Output::open(self.output.as_deref())?, style))
    }

    /// Writes the result. One that is not complete does not replace an existing file.
    pub(super) fn write(
        &self,
        is_complete: bool,
        print: impl FnOnce(&mut dyn Write, Style) -> io::Result<()>,
    ) -> Result<()> {
        let (mut output, style) = self.open()?;
        print(&mut output, style).map_err(|error| output.explain(&error))?;
        output.finish(is_complete)
    }

    pub(super) fn draw(&self, figure: &Figure, is_complete: bool) -> Result<()> {
        let Some(path) = &self.plot else { return Ok(()) };
        say("warning", figure.warnings());
        save_figure(figure, path, is_complete)
    }

    fn write_answer(&self, answer: &dyn Answer, is_complete: bool) -> Result<()> {
        self.write(is_complete, |out, style| match self.wants_json() {
            true => writeln!(out, "{}", answer.to_json()),
            false => answer.print(out, style),
        })
    }

    /// Writes only the files that were asked for, and none if the answer failed.
    pub(super) fn save(&self, answer: &dyn Answer) -> Result<()> {
        if answer.failure().is_none() {
            self.plot.iter().try_for_each(|path| save_figure(&answer.figure()?, path, true))?;
            self.output.iter().try_for_each(|_| self.write_answer(answer, true))?;
        }
        Ok(())
    }

    /// Draws and prints an answer, with its messages after it, where a long table cannot push them out of sight.
    pub(super) fn print(&self, answer: &dyn Answer) -> Result<()> {
        let failure = answer.failure();
        if self.plot.is_some() {
            match (answer.figure(), &failure) {
                (Ok(figure), _) => self.draw(&figure, failure.is_none())?,
                (Err(error), None) => return Err(error),
                (Err(_), Some(_)) => {}
            }
        }
        let written = self.write_answer(answer, failure.is_none());
        say("note", answer.notes());
        say("warning", answer.warnings());
        failure.map_or(written, Err)
    }
}
