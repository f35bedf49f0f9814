//! Measures and summaries of runs with long plateaus and deep troughs.

use verhulst::Answer;
use verhulst_model::Model;
use verhulst_simulate::run::{RunOptions, run};

use crate::common::{assert_close, verhulst_with};

/// Scheffer and others (1997), with no fish and no inflow.
const PLANKTON: &str = "param K = 100\ninit A = 1, Z = 1
    A' = 0.5*A*(1 - A/K) - 0.4*Z*A/(A + 0.6)\nZ' = 0.24*Z*A/(A + 0.6) - 0.15*Z";

#[test]
fn a_plateau_is_one_peak() {
    // The periods are from an independent integration in logarithms.
    let sweep = verhulst_with("sweep - --vary K=100,120,200 --measure period --to 40000", PLANKTON).ok();
    for (found, expected) in sweep.column("period").into_iter().zip([1628.183, 1953.76, 3257.265]) {
        assert_close(found, expected, 3e-6);
    }
    let orbit = verhulst_with("sweep - --vary K=100 --measure orbit --skip 5000 --to 21282", PLANKTON).ok();
    assert!((9..=10).contains(&orbit.column("A").len()));
}

#[test]
fn a_population_that_rises_in_a_trough_is_not_steady() {
    let sweep = verhulst_with("sweep - --vary K=200,1000 --measure period --to 365", PLANKTON).ok();
    assert_eq!(sweep.cells("status"), ["aperiodic"; 2]);
    // After the first step y is e^−2000, and then it changes by e^r a step.
    let map = "param r = 0\ninit x = 1, y = 1\nx(t+1) = 0\ny(t+1) = y*exp(r - 2000*x)";
    let sweep = verhulst_with("sweep - --vary r=-0.1,0.1 --measure period --to 100", map).ok();
    assert_eq!(sweep.cells("status"), ["ok", "aperiodic"]);
}

#[test]
fn a_minimum_that_only_shows_as_zero_is_pointed_out() {
    let says = |size: u32| {
        verhulst_with(&format!("sweep - --vary K={size} --measure min --to 20000"), PLANKTON).ok().err
    };
    assert!(says(1000).contains("below 1e-290") && !says(10).contains("below 1e-290"));
}

#[test]
fn the_summary_of_a_run_sees_a_recovery() {
    let summary =
        |text: &str| run(&Model::parse(text).unwrap(), &RunOptions::default()).unwrap().summary().unwrap();
    // log y = c·(t²/2 − 60t), which is least at t = 60.
    for (depth, words) in [(0.1, "before rising again"), (1.0, "is rising again")] {
        let found = summary(&format!("init x = 0, y = 1\nx' = 1 - x\ny' = {depth}*(t - 60)*y\ntime 0..100"));
        assert!(found.contains(words) && !found.contains("levels off"), "{found}");
    }
    assert!(summary("init y = 1\ny' = -y\ntime 0..100").contains("falls to about 0"));
}
