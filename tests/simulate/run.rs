use crate::common::{assert_close, verhulst, verhulst_with};

#[test]
fn food_limited_growth_depends_on_the_step() {
    // The flow is from SciPy; the maps and the fixed step are their recurrences, iterated in Python.
    assert_close(verhulst("run food-limited").ok().last("N"), 174.29996697221, 1e-12);
    for (dt, steps, expected) in [
        (5.0, 10, 185.72768494),
        (1.0, 50, 176.50348814),
        (0.2, 250, 174.73727977),
        (0.04, 1250, 174.38729364),
    ] {
        assert_close(
            verhulst(&format!("run food-limited-map --set dt={dt} --to {steps}")).ok().last("N"),
            expected,
            1e-10,
        );
    }
    assert_close(verhulst("run food-limited --method heun --dt 1/8").ok().last("N"), 174.2986237397, 1e-12);
}

#[test]
fn converge_finds_the_textbook_orders() {
    for line in [
        "converge food-limited --json",
        "converge lotka-volterra --json",
        "converge food-limited --dt 1 0.5 --dt 0.25,0.125 --json",
    ] {
        let orders = &verhulst(line).json()["orders"];
        for (method, order) in [("euler", 1.0), ("heun", 2.0), ("rk4", 4.0)] {
            assert_close(orders[method].as_f64().unwrap(), order, 0.04);
        }
    }
    let exact = verhulst_with("converge - --method rk4 --json", "init y = 0\ny' = t").ok();
    assert!(exact.err.contains("rk4 has no order") && exact.json()["orders"]["rk4"].is_null());
    verhulst("converge ricker").fails(2, "compares the steps of a flow");
}

#[test]
fn lotka_volterra_drifts_under_fixed_steps() {
    // The ends are from SciPy, and the drifts from the textbook recurrences, iterated in Python.
    for (x, y, end, euler, rk4) in [
        (6.0, 2.6, [6.164431171301, 2.690948952582], 0.0212279374, -1.13135e-8),
        (5.0, 2.0, [8.204564749471, 2.332966597251], 2.9502927673, -2.13086e-6),
        (1.0, 1.0, [0.912979293882, 5.288194368959], 47.479933675, -5.60042e-4),
    ] {
        let run =
            |options: &str| verhulst(&format!("run lotka-volterra --set x={x} --set y={y} {options}")).ok();
        let drift = |method: &str| {
            let run = run(&format!("--method {method} --dt 0.015625"));
            run.last("V") - run.column("V")[0]
        };
        assert_close(run("").last("x"), end[0], 1e-10);
        assert_close(run("").last("y"), end[1], 1e-10);
        assert_close(drift("euler"), euler, 1e-8);
        assert_close(drift("rk4"), rk4, 1e-5);
    }
}

#[test]
fn a_fixed_step_that_makes_a_population_negative_is_reported() {
    let run = verhulst("run lotka-volterra --set x=1 --set y=1 --method euler --dt 0.03125 --to 0.75").ok();
    assert_close(run.last("x"), -0.302120125, 1e-8);
    assert!(run.err.contains("x became negative") && run.err.contains("t = 0.75"), "{}", run.err);
    assert_eq!(
        verhulst_with("run - --method euler --dt 0.01 --to 20", "init x = 1, y = 0\nx' = y\ny' = -x")
            .ok()
            .err,
        ""
    );
}

#[test]
fn food_chains_and_maps_reach_the_known_states() {
    // The flows are from SciPy, Nicholson–Bailey is iterated in Python, and the rest are fixed points in closed form:
    // that of the seasons is mu·(R − exp(mu))/(c·(exp(mu) − 1)).
    for (line, expected) in [
        ("run food-chain", &[("x", 11.735331488305), ("y", 3.823824952373), ("z", 0.799623034558)][..]),
        ("run hastings-powell", &[("x", 0.750425060374), ("y", 0.124836875931), ("z", 13.749832543117)]),
        ("run nicholson-bailey --to 50", &[("H", 0.119480025305), ("P", 1.264940301159)]),
        ("run beverton-holt --to 100", &[("N", 0.5 / 0.005)]),
        ("run fujita-utida --to 100", &[("N", (1.0 / 1.9 - 0.1) / 0.002)]),
        ("run seasonal-breeding --to 50", &[("N", 181.224112381)]),
    ] {
        let run = verhulst(line).ok();
        expected.iter().for_each(|&(name, value)| assert_close(run.last(name), value, 1e-10));
    }
}

#[test]
fn cases_that_trip_other_tools() {
    // The least y is the small root of the conserved 0.02(x + y) − 0.4 log x − 0.1 log y, at x = 20.
    let swings = "init x = 100, y = 50\nx' = x*(0.1 - 0.02*y)\ny' = y*(0.02*x - 0.4)";
    let least = verhulst_with("run - --to 400 --every 0.02", swings)
        .ok()
        .column("y")
        .into_iter()
        .fold(f64::INFINITY, f64::min);
    assert_close(least, 1.5966e-7, 1e-4);

    // The reference solution at t = 1e11 in the Test Set for IVP Solvers (problem ROBER).
    let robertson = verhulst("run robertson").ok();
    assert_close(robertson.last("a"), 2.0833e-8, 1e-4);
    assert_close(robertson.last("b"), 8.3333e-14, 1e-4);

    // The area of a triangle, and then x = 1/(1 − t).
    for every in ["20", "7", "0.3", "1"] {
        assert_close(
            verhulst_with(&format!("run - --to 20 --every {every}"), "init y = 0\ny' = max(0, 1 - t)")
                .ok()
                .last("y"),
            0.5,
            1e-14,
        );
    }

    let blow_up =
        verhulst_with("run - --to 2 --every 0.25", "init x = 1\nx' = x^2").fails(1, "blow-up near t = 1:");
    assert_eq!(blow_up.column("t"), [0.0, 0.25, 0.5, 0.75]);
    assert_close(blow_up.last("x"), 4.0, 1e-11);
}

#[test]
fn rows_include_both_ends_and_show_the_values_after_a_jump() {
    let run = verhulst_with(
        "run - --to 0.35 --every 0.1",
        "init n = 0\nn' = 0\nevery 0.1: n = n + 1\nout twice = 2*n",
    )
    .ok();
    assert_eq!(run.out, "t,n,twice\n0,0,0\n0.1,1,2\n0.2,2,4\n0.3,3,6\n0.35,3,6\n");
    assert_eq!(verhulst("run ricker --to 0").ok().out, "t,x\n0,0.5\n");
    assert_eq!(verhulst("run lynx-hare --to 1900").ok().column("t"), [1900.0]);
}

#[test]
fn automata_are_exact_or_stop() {
    let model =
        "param K = 2\ninit X = 4, Y = -17\nX(t+1) = X - max(0, X + Y)\nY(t+1) = Y + max(-K, X + X(t+1))";
    assert_eq!(
        verhulst_with("run - --to 6", model).ok().cells("Y"),
        ["-17", "-9", "-1", "4", "2", "0", "-2"]
    );
    let doubling = verhulst_with("run - --to 99", "init x = 1\nx(t+1) = max(0, 2*x + 1)").fails(1, "2^53");
    assert_eq!(doubling.cells("x").last(), Some(&"9007199254740991"));
}

#[test]
fn lost_numbers_are_reported() {
    let decay = "param r = 1\ninit x = 1\nx' = -r*x";
    let fixed = "--to 1000 --method rk4 --dt 0.1";
    assert!(verhulst_with(&format!("run - {fixed}"), decay).ok().err.contains("x was lost to underflow"));
    let sweep = verhulst_with(&format!("sweep - --vary r=0.1,1,2 --measure final {fixed}"), decay).ok();
    assert!(
        sweep.err.contains("in 2 runs a state was lost to underflow") && sweep.cells("status") == ["ok"; 3]
    );
    assert!(
        verhulst_with("run - --to 2", "init x = 1\nx' = -1\nout root = sqrt(x)")
            .ok()
            .err
            .contains("root is not a number")
    );
}

#[test]
fn bad_options_are_refused_with_the_mend() {
    for (line, status, message) in [
        ("run predator-pray", 2, "did you mean the example `predator-prey`"),
        ("run predator-prey --set k=2", 2, "did you mean `K`"),
        ("run predator-prey --method rk4", 2, "needs its step"),
        ("run predator-prey --dt 0.1", 2, "chooses its own steps"),
        ("run predator-prey --every 0", 2, "must be positive"),
        ("run predator-prey --every 1e-9", 2, "the limit is"),
        ("run predator-prey --to -1", 2, "not after the model's start"),
        ("run predator-prey --to nan", 2, "not a finite number"),
        ("run predator-prey --axes x,z", 2, "no column `z`"),
        ("run predator-prey --plot x.gif", 2, ".svg"),
        ("run ricker --to 1.5", 2, "whole number"),
        ("run ricker --to 1e13 --every 1e12", 1, "budget"),
        ("run predator-prey --to 1e15 --tol 1e-3", 1, "budget"),
    ] {
        verhulst(line).fails(status, message);
    }
}

#[test]
fn check_reports_the_model() {
    let check = verhulst("check predator-prey --set K=7 --json").json();
    assert_eq!(
        (&check["kind"], &check["parameters"]["K"], &check["states"][1]),
        (&"flow".into(), &7.into(), &"y".into())
    );
    assert!(verhulst("check predator-prey --latex").ok().out.contains(r"\frac{dx}{dt}"));
}

#[test]
fn every_example_has_notes_and_reads_back() {
    for name in verhulst::examples() {
        let text = verhulst(&format!("examples {name}")).ok().out;
        assert!(
            text.lines().take(2).all(|line| line.starts_with('#')),
            "{name} needs a title and what to look for"
        );
        verhulst_with("check -", &text).ok();
    }
}
