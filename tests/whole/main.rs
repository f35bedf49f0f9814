//! What must hold across all the commands.

#[path = "../common/mod.rs"]
mod common;

mod compatibility;
mod report;
mod survey;
