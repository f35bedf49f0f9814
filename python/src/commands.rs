//! Describes the commands' options, from which `generate.py` writes the Python methods.

use std::any::TypeId;
use std::path::PathBuf;

use clap::{Arg, ArgAction, Command};
use pyo3::prelude::*;
use serde_json::{Value, json};

fn kind(option: &Arg) -> &'static str {
    let is = |id: TypeId| option.get_value_parser().type_id() == id;
    match () {
        _ if matches!(option.get_action(), ArgAction::SetTrue) => "flag",
        _ if is(TypeId::of::<PathBuf>()) => "path",
        _ if option.get_value_names().is_some_and(|names| names == ["T|DATE"]) => "time",
        _ if is(TypeId::of::<f64>()) => "number",
        _ if [TypeId::of::<usize>(), TypeId::of::<u64>(), TypeId::of::<u32>(), TypeId::of::<u16>()]
            .into_iter()
            .any(is) =>
        {
            "whole"
        }
        _ => "text",
    }
}

fn describe(command: &Command) -> Value {
    let option = |option: &Arg| {
        let choices = option.get_possible_values().into_iter().filter(|choice| !choice.is_hide_set());
        json!({
            "name": option.get_long().unwrap_or(option.get_id().as_str()),
            "kind": kind(option),
            "help": option.get_help().map(ToString::to_string).unwrap_or_default(),
            "choices": choices.map(|choice| choice.get_name().to_owned()).collect::<Vec<_>>(),
            "is_positional": option.is_positional(),
            "is_required": option.is_required_set(),
            "repeats": matches!(option.get_action(), ArgAction::Append),
        })
    };
    let analysis = verhulst::cli::hosted::find(command.get_name());
    json!({
        "takes": analysis.map(|analysis| format!("{:?}", analysis.takes)),
        "gives": analysis.map(|analysis| format!("{:?}", analysis.gives)),
        "name": command.get_name(),
        "about": command.get_about().map(ToString::to_string),
        "options": command.get_arguments().filter(|option| !option.is_hide_set()).map(option).collect::<Value>(),
    })
}

/// JSON: each command's name, purpose and options.
#[pyfunction]
pub fn commands() -> String {
    verhulst::cli::hosted::commands().get_subcommands().map(describe).collect::<Value>().to_string()
}
