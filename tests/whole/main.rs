//! What must hold across all the commands.

#[path = "../common/mod.rs"]
mod common;

mod absurd;
mod agreement;
mod compatibility;
mod interrupt;
mod proofs;
mod report;
mod survey;
mod tables;
mod times;

/// One of each kind, and some that take other routes.
const SOME: [&str; 14] = [
    "sir",
    "food-limited-map",
    "ricker",
    "semelparous",
    "sirs-automaton",
    "seasonal-breeding",
    "threshold-harvest",
    "allee-invasion",
    "patch-choice",
    "optimal-harvest",
    "outbreak",
    "plankton-seasons",
    "treatment",
    "body-growth",
];

/// `VERHULST_SURVEY=all` takes every example, which is best done with `--release`.
fn examples() -> Vec<&'static str> {
    let is_all = std::env::var("VERHULST_SURVEY").is_ok_and(|choice| choice == "all");
    verhulst::examples().filter(|name| is_all || SOME.contains(name)).collect()
}
