//! Cycles, logarithmic axes and basins in `phase`.

use std::f64::consts::TAU;

use serde_json::{Value, json};

use crate::common::{answer, assert_near, assert_says, numbers, verhulst};
use crate::each;

/// Each start of the grid, with its fate.
fn fates(found: &Value) -> Vec<(f64, f64, &str)> {
    let basins = &found["basins"];
    let (xs, ys) = (numbers(&basins["x"]), numbers(&basins["y"]));
    let mut all = Vec::new();
    for (row, &y) in basins["cells"].as_array().unwrap().iter().zip(&ys) {
        for (cell, &x) in row.as_array().unwrap().iter().zip(&xs) {
            all.extend(cell.as_f64().map(|fate| (x, y, basins["fates"][fate as usize].as_str().unwrap())));
        }
    }
    all
}

#[test]
fn an_unstable_cycle_parts_the_basins() {
    // The radius follows r' = g·r: to 0 from inside 1, and otherwise to 2.
    let model = "init x = 0.5 in (-inf, inf), y = 0 in (-inf, inf)\nlet s = x^2 + y^2\nlet g = (s - 1)*(4 - s)/50\nx' = g*x - y\ny' = g*y + x";
    let found = answer("phase - --basins", model);
    assert_near(&each(&found["cycles"], "period"), &[TAU, TAU], 1e-8);
    assert!(numbers(&found["window"]).iter().all(|end| end.abs() > 2.0));
    for (x, y, fate) in fates(&found) {
        assert_eq!(fate, if x.hypot(y) < 1.0 { "x = 0, y = 0" } else { "the cycle of period 6.283" });
    }
}

#[test]
fn a_singular_origin_has_a_basin() {
    // SciPy in logarithms: the first three die out, and the model's own start does not.
    let model = "init x = 0.5, y = 0.3\nx' = x*(1 - x) - 1.55*x*y/(x + y)\ny' = -0.4*y + 0.8*x*y/(x + y)";
    let found = answer("phase - --basins", model);
    let fates = fates(&found);
    let at = |x: f64, y: f64| fates.iter().find(|cell| cell.0 > x - 0.01 && cell.1 > y).unwrap().2;
    for (x, y) in [(0.03, 0.2), (0.08, 0.3), (0.12, 0.39)] {
        assert_eq!(at(x, y), "x = 0, y = 0 (singular point)");
    }
    assert_eq!(at(0.5, 0.3), "x = 0.225, y = 0.225");
    assert_eq!(found["basins"]["fates"].as_array().unwrap().len(), 2);
}

#[test]
fn rests_of_every_kind_are_named() {
    let sliding = "init N = 10\nN' = N*(1 - N/100) - if(N > 40, 0.8*N, 0)";
    let circling = "init x = 0.8, y = 0.6, z = 0.3\nx' = x*(1 - x - 0.8*y - 1.3*z)\ny' = y*(1 - 1.3*x - y - 0.8*z)\nz' = z*(1 - 0.8*x - 1.3*y - z)";
    for (line, model, fate) in [
        ("-", sliding, "N = 40"),
        ("sir", "", "a line of equilibria with I = 0"),
        // May and Leonard (1975), since 0.8 + 1.3 > 2.
        ("-", circling, "a heteroclinic cycle"),
    ] {
        let found = answer(&format!("phase {line} --basins"), model);
        assert!(fates(&found).iter().all(|cell| cell.2.starts_with(fate)), "{}", found["notes"]);
    }
}

#[test]
fn lingering_is_not_arriving() {
    // An invader from 1e-30 waits long at the saddle (1, 0), and then takes over.
    let model = "init x = 0.5, y = 0.5\nx' = x*(1 - x - 2*y)\ny' = 0.01*y*(1 - y - 0.5*x)";
    let found = answer("phase - --basins --log --window y=1e-30:1", model);
    assert_eq!(found["basins"]["fates"], json!(["x = 0, y = 1"]));
    // By symmetry, the diagonal leads to the saddle and to neither winner.
    let found =
        answer("phase - --basins", "init x = 0.1, y = 0.1\nx' = x*(1 - x - 2*y)\ny' = y*(1 - y - 2*x)");
    for (x, y, fate) in fates(&found).into_iter().filter(|cell| cell.0 != cell.1) {
        assert_eq!(fate, if x > y { "x = 1, y = 0" } else { "x = 0, y = 1" });
    }
}

#[test]
fn a_map_shows_its_cycles() {
    // The logistic map's 2-cycle has lost its stability to a 4-cycle at 1 + √6 < 3.5.
    let found = answer("phase logistic-map --set a=3.5 --basins", "");
    assert_eq!(each(&found["cycles"], "period"), json!([2, 4]));
    assert_eq!(each(&found["cycles"], "stable"), json!([false, true]));
    assert_eq!(found["basins"]["fates"], json!(["the cycle of period 4"]));
}

#[test]
fn logarithmic_axes_hold_the_cycle_and_space_the_arrows() {
    let found = answer("phase predator-prey --set K=8 --log --log-x", "");
    let window = numbers(&found["window"]);
    assert!(0.0 < window[0] && window[0] < numbers(&found["cycles"][0]["min"]["x"])[0]);
    let x: Vec<f64> = numbers(&found["field"]).into_iter().step_by(4).collect();
    assert!((x[1] / x[0] - x[20] / x[19]).abs() < 1e-9);
    // The prey's nullcline is y = (1 − x/8)(1 + x).
    let nullcline = numbers(&found["nullclines"]["x"]);
    assert!(nullcline.chunks(2).all(|p| (p[1] - (1.0 - p[0] / 8.0) * (1.0 + p[0])).abs() < 1e-6));
    assert_says(&found["notes"], "logarithmic axis");
    verhulst("phase predator-prey --log --window y=0:3").fails(2, "above 0");
}
