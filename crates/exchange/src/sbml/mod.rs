//! SBML core: Levels 2 and 3 are read, and Level 3 Version 2 is written.
//!
//! `document` checks the XML and gathers its parts, `symbols` decides what each id is, `mathml` reads formulas,
//! and `build` makes the statements, which `rates` and `start` complete.

mod build;
mod document;
mod events;
mod mathml;
mod rates;
mod start;
mod symbols;
mod write;

use std::sync::Arc;

use verhulst_model::Source;

pub use write::to_sbml;

use crate::{Imported, Result};

const SYMBOLS: &str = "http://www.sbml.org/sbml/symbols/";

pub(crate) fn read(source: &Arc<Source>) -> Result<Imported> {
    let xml = document::parse(&source.text)?;
    let document = document::Document::new(&xml)?;
    build::draft(&document)?.finish(source)
}
