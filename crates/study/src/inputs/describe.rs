//! How each input is taken, in words.

use verhulst_model::{Definition, Input, Interpolation, Model, Outside, Quantity};
use verhulst_words::{counted, listed, short};

/// A sentence for each input, without its capital and full stop.
pub fn describe(model: &Model) -> Vec<String> {
    model
        .inputs()
        .map(|(line, input)| format!("the input `{}` {}", line.name, course(model, line, input)))
        .collect()
}

fn course(model: &Model, line: &Definition, input: &Input) -> String {
    if input.is_constant() {
        let values =
            model.elements(&line.name).map(|element| short(model.value(Quantity::Parameter(element))));
        return format!("is taken as a constant, which the model has at {}", listed(values));
    }
    let Some(table) = &input.table else { return "has no values yet".to_owned() };
    let origin = table.origin.as_deref().map_or(String::new(), |file| format!(" of {file}"));
    let Some(samples) = table.replicates.iter().flatten().find(|samples| !samples.times.is_empty()) else {
        return format!("is a treatment: a column{origin} that is constant within each run");
    };
    let between = match model.interpolation(input) {
        Interpolation::Linear => "is linear between",
        Interpolation::Steps => "keeps each value until the next of",
        Interpolation::Smooth => "is a monotone cubic through",
    };
    let [first, last] = [0, samples.times.len() - 1].map(|row| short(samples.times[row]));
    let calendar = table.calendar.as_ref().map_or(String::new(), |calendar| format!(" ({calendar})"));
    let rows = match table.replicates.len() {
        1 => format!("{}{origin}, from t = {first} to {last}{calendar}", counted(samples.times.len(), "row")),
        _ => format!("each replicate's own rows{origin}"),
    };
    let own = model.series().find(|series| series.name.split('[').next() == Some(&line.name));
    let period = own
        .and_then(|series| series.replicates.iter().find_map(|it| it.period()))
        .map(short)
        .unwrap_or_default();
    let outside = match input.outside {
        Outside::Error => String::new(),
        Outside::Hold => ", and keeps its first and last values beyond them".to_owned(),
        Outside::Repeat(Some(_)) => format!(", and repeats every {period}"),
        Outside::Repeat(None) => format!(", and repeats every {period} (`repeat PERIOD` sets that)"),
    };
    format!("{between} {rows}{outside}")
}
