//! Runs one command for the page.

use std::any::TypeId;
use std::path::PathBuf;

use base64::prelude::{BASE64_STANDARD, Engine};
use serde::Deserialize;
use serde_json::{Value, json};
use verhulst_figure::{Frame, Scale, Span, Theme};

use super::folder::{Folder, Sent};
use super::routes::Reply;
use crate::cli::hosted::{self, AnyAnswer};
use crate::{Error, Format, Result, Style, html};

const COMMANDS: [&str; 11] = [
    "run",
    "sweep",
    "phase",
    "equilibria",
    "bifurcate",
    "discretize",
    "ultradiscretize",
    "continuize",
    "fit",
    "spread",
    "policy",
];
/// Commands whose tables are too long to be worth building for the page.
const ONLY_DRAWN: [&str; 5] = ["run", "sweep", "phase", "policy", "spread"];
const MOST_ROWS: usize = 24;

#[derive(Deserialize)]
pub struct Question {
    #[serde(flatten)]
    model: Sent,
    command: String,
    /// Long names and their values. A flag has none.
    #[serde(default)]
    options: Vec<(String, Option<String>)>,
    table: Option<Upload>,
    /// Asks for a file: `csv`, `svg`, `png` or `pdf`.
    format: Option<String>,
    /// The figure's width and height; without them, none is drawn.
    size: Option<(f64, f64)>,
    #[serde(default)]
    dark: bool,
}

#[derive(Deserialize)]
struct Upload {
    name: String,
    base64: String,
}

/// Only a command's own options pass, and of those none that names a file.
fn flags(question: &Question) -> Result<Vec<String>> {
    let (all, name) = (hosted::commands(), question.command.as_str());
    let command = all.find_subcommand(name).filter(|_| COMMANDS.contains(&name));
    let command = command.ok_or_else(|| Error::input(format!("the page has no command `{name}`")))?;
    let flag = |(name, value): &(String, Option<String>)| {
        let option = command.get_arguments().find(|option| option.get_long() == Some(name));
        option
            .filter(|option| option.get_value_parser().type_id() != TypeId::of::<PathBuf>())
            .map(|_| value.as_ref().map_or_else(|| format!("--{name}"), |value| format!("--{name}={value}")))
            .ok_or_else(|| Error::input(format!("the page has no option `{name}`")))
    };
    question.options.iter().map(flag).collect()
}

pub fn answer(folder: &Folder, question: &Question) -> Result<Reply> {
    let (flags, model) = (flags(question)?, folder.model(&question.model)?);
    let mut inputs = vec![folder.file_name.clone()];
    let mut shown = inputs.clone();
    let failed = |error: &dyn std::fmt::Display| Error::input(format!("cannot take the table: {error}"));
    let scratch =
        question.table.as_ref().map(|_| tempfile::tempdir()).transpose().map_err(|error| failed(&error))?;
    let prefix = scratch.as_ref().map(|scratch| scratch.path().join("").to_string_lossy().into_owned());
    if let Some((table, prefix)) = question.table.as_ref().zip(prefix.as_ref()) {
        let name = table.name.replace(|c: char| !(c.is_alphanumeric() || " -_.".contains(c)), "_");
        let bytes = BASE64_STANDARD.decode(&table.base64).map_err(|error| failed(&error))?;
        std::fs::write(format!("{prefix}{name}"), bytes).map_err(|error| failed(&error))?;
        inputs.push(format!("{prefix}{name}"));
        shown.push(name);
    }
    // Messages should call the table what its owner does.
    let plain = |text: String| prefix.as_ref().map_or(text.clone(), |prefix| text.replace(prefix, ""));
    let command = [question.command.clone()];
    let arguments = [&command[..], &flags, &["--".to_owned()], &inputs].concat();
    let answer = hosted::call(&arguments, vec![(folder.file_name.clone(), model)])
        .map_err(|error| Error::input(plain(error.to_string())))?;
    if let Some(format) = &question.format {
        return file(&answer, format).map(Reply::file);
    }

    let settings: Vec<String> = question.model.set.iter().map(|setting| format!("--set={setting}")).collect();
    let messages = |messages: Vec<String>| {
        messages.into_iter().map(|text| html::prose(&plain(text))).collect::<Vec<_>>()
    };
    let mut reply = json!({
        "command": html::command_line(&[&command[..], &shown, &settings, &flags].concat()),
        "notes": messages(answer.notes()),
        "warnings": messages(answer.warnings()),
        "failure": answer.failure().map(|failure| plain(failure.to_string())),
        "summary": answer.summary().map(|summary| html::prose(&plain(summary))),
    });
    if !ONLY_DRAWN.contains(&question.command.as_str()) {
        reply["table"] = answer.table().map(|table| html::table(&hosted::abridged(table, MOST_ROWS))).into();
        reply["json"] = answer.json();
    }
    if let Some((width, height)) = question.size {
        let mut figure = answer.figure()?.size(width.clamp(280.0, 2400.0), height.clamp(200.0, 1600.0));
        figure.title.clear();
        let svg = figure.svg(if question.dark { Theme::Dark } else { Theme::Light })?;
        let panel = |(frame, panel): (&Frame, &verhulst_figure::Panel)| {
            let axis = |span: Span, label: &str| json!({ "from": span.from, "to": span.to, "isLog": span.scale == Scale::Log, "label": label });
            json!({
                "left": frame.left, "top": frame.top, "width": frame.width, "height": frame.height,
                "x": axis(frame.x, &panel.x.label), "y": axis(frame.y, &panel.y.label),
            })
        };
        reply["frames"] = svg.panels.iter().zip(&figure.panels).map(panel).collect::<Value>();
        reply["svg"] = svg.text.into();
    }
    Ok(Reply::json(reply))
}

fn file(answer: &AnyAnswer, format: &str) -> Result<Vec<u8>> {
    if format != "csv" {
        return Ok(answer.figure()?.render(Format::from_path(format!("figure.{format}"))?)?);
    }
    let table = answer.table().ok_or_else(|| Error::input("this picture has no table behind it"))?;
    Ok(table.to_text(Style::Csv).into_bytes())
}
