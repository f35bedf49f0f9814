//! A projection matrix from a table.

use verhulst_linalg::Matrix;
use verhulst_study::{Error, Result};
use verhulst_table::NumberGrid;
use verhulst_words::{listed, short};

use super::stages::{MOST_STAGES, StageMatrix};
use super::{MatrixOptions, Projection};

const LIFE_TABLE: &str =
    "lx mx qx px nx dx ex bx fx sx lxmx survival survivorship mortality fecundity fertility";

pub fn of_table(name: &str, table: NumberGrid, options: &MatrixOptions) -> Result<Projection> {
    let size = table.rows;
    if options.stages.is_some() || options.at_start || options.period.is_some() {
        return Err(Error::input("--stages, --at-start and --period are for models, and this is a table"));
    }
    refuse_life_table(name, &table)?;
    if size != table.columns {
        let columns = table.columns;
        let message =
            format!("{name} has {size} rows of {columns} numbers, but a projection matrix is square");
        return Err(Error::input(message)
            .help("for a table of counts through time, use `verhulst growth` or `verhulst rhythm`"));
    }
    if size > MOST_STAGES {
        return Err(Error::input(format!("{name} has {size} stages, and the limit is {MOST_STAGES}")));
    }
    if let Some(k) = table.values.iter().position(|&entry| entry < 0.0) {
        let entry = format!("entry {} is {}", k % size + 1, short(table.values[k]));
        let message = format!("{entry}, but a projection matrix has no negative entry");
        return Err(verhulst_table::Error::at(name, table.lines[k / size], message).into());
    }
    let is_turned = options.from_rows || runs_from_rows(&table);
    let entry = |i: usize, j: usize| if is_turned { table.get(j, i) } else { table.get(i, j) };
    let turned =
        is_turned.then(|| "each row holds what its stage gives, so the matrix was transposed".to_owned());
    let is_open = !is_turned && table.corner.as_deref().is_some_and(|corner| letters(corner) == "from");
    let open = is_open.then(|| {
        "the corner says `from`, which is taken to mean the columns; if it means the rows, give --from-rows".to_owned()
    });
    let source = StageMatrix {
        title: verhulst_study::file_title(name),
        stages: table.labels().map_or_else(|| (1..=size).map(|k| k.to_string()).collect(), <[_]>::to_vec),
        matrix: Matrix::from_fn(size, size, entry),
        is_rate: false,
        when: "in the long run",
        period: None,
        notes: table.notes.into_iter().chain(turned).collect(),
        warnings: Vec::from_iter(open),
    };
    let births = source.births(&options.births)?;
    Projection::new(source, births)
}

/// The letters of a label, in lower case: `lx` for `l(x)`.
fn letters(label: &str) -> String {
    label.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

fn refuse_life_table(name: &str, table: &NumberGrid) -> Result<()> {
    let labels = || table.row_labels.iter().chain(&table.column_labels).flatten();
    let is_vital = |label: &&String| LIFE_TABLE.split(' ').any(|word| word == letters(label));
    // A stage may have any name, but has it on both sides.
    let vital =
        labels().filter(is_vital).filter(|label| labels().filter(|other| other == label).count() == 1);
    let vital = listed(vital.map(|label| format!("`{label}`")));
    if vital.is_empty() {
        return Ok(());
    }
    Err(Error::input(format!("{name} is a life table, with {vital}, and not a projection matrix"))
        .help("write its Leslie matrix: the fecundities in the first row, and the survival from each age to the next below the diagonal"))
}

/// Whether the labels say that each row holds what its stage gives: `from\to`, or `to adult` over a column.
fn runs_from_rows(table: &NumberGrid) -> bool {
    let all_begin = |labels: &Option<Vec<String>>, word: &str| {
        let begins = |label: &String| {
            label.split([' ', '_', '.']).next().is_some_and(|first| first.eq_ignore_ascii_case(word))
        };
        labels.as_ref().is_some_and(|labels| labels.iter().all(begins))
    };
    let corner = letters(table.corner.as_deref().unwrap_or_default());
    ["fromto", "vonnach", "devers"].contains(&corner.as_str())
        || all_begin(&table.row_labels, "from")
        || all_begin(&table.column_labels, "to")
}
