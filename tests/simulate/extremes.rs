//! Runs through numbers that are very small or very large, and along switches.

use crate::common::{assert_close, verhulst_with};

#[test]
fn an_ivlev_response_keeps_its_digits() {
    let gause = "init x = 1, y = 1\nx' = x*(1 - x/30) - (1 - exp(-x))*y\ny' = y*(1 - exp(-x) - 0.5)";
    // SciPy, in logarithms.
    let run = verhulst_with("run - --to 1000 --every 1000", gause).ok();
    assert_close(run.last("x"), 28.160935, 1e-7);
    assert_close(run.last("y"), 2.675095, 1e-6);
}

#[test]
fn parameters_keep_their_digits_and_the_new_names_are_not_reserved() {
    let model = "param p = 1 - exp(-1e-20), q = log1p(1e-20), r = expm1(1e-20)\ninit x = p + q + r\nx' = 0";
    assert_close(verhulst_with("run - --to 1", model).ok().last("x"), 3e-20, 1e-15);
    let own = "param log1p = 2\nlet expm1(u) = u + 1\ninit x = expm1(log1p)\nx' = 0";
    assert_eq!(verhulst_with("run - --to 1", own).ok().last("x"), 3.0);
}

#[test]
fn the_algebra_takes_expm1_and_log1p() {
    let model = "init x = 1, y = 1\nx' = expm1(y) - log1p(x)\ny' = 1 - exp(y) + log(1 + x)";
    assert!(verhulst_with("invariants -", model).ok().out.contains("x + y"));
}

#[test]
fn algae_and_fish_come_back_from_their_troughs() {
    let bloom = "init x = 1, y = 1\nx' = x*(1 - x/3000) - x*y/(1 + x)\ny' = y*(x/(1 + x) - 0.5)";
    // SciPy, in logarithms.
    let run = verhulst_with("run - --to 20000 --every 5000 --show log10(y)", bloom).ok();
    assert_close(run.column("log10(y)")[1], -1078.39572028, 1e-9);
    assert_close(run.last("log10(y)"), -428.42395613, 1e-9);
    assert_close(run.last("x"), 3000.0, 1e-9);
    assert!(run.err.contains("carried in logarithms") && !run.err.contains("warning"), "{}", run.err);
}

#[test]
fn hosts_and_parasitoids_are_followed_into_their_crash() {
    let model = "init H = 20, P = 10\nlet escape = exp(-0.05*P)\nH(t+1) = 2*H*escape\nP(t+1) = H - H*escape";
    // The recurrence in mpmath.
    let run = verhulst_with("run - --to 100 --every 50 --show log(P)", model).ok();
    assert_close(run.column("log(P)")[1], -3.07608578712215, 1e-11);
    assert_close(run.last("log(P)"), -12833875.7869825, 1e-11);
}

#[test]
fn a_sweep_of_thresholds_gives_the_surplus_yield() {
    let model = "param T = 40\ninit N = 10\nout landed = if(N > T, 0.8*N, 0)\nN' = N*(1 - N/100) - landed";
    let sweep = verhulst_with("sweep - --vary T=30,50,90 --of landed --measure mean --skip 50", model).ok();
    // T·(1 − T/100)
    for (found, expected) in sweep.column("landed_mean").into_iter().zip([21.0, 25.0, 9.0]) {
        assert_close(found, expected, 1e-10);
    }
}

#[test]
fn doubling_goes_on_rounded() {
    let run = verhulst_with("run - --every 50", "init x = 1\nx(t+1) = 2*x").ok();
    assert_eq!(run.last("x"), 2f64.powi(100));
    assert!(run.err.contains("2^53 at t = 53"), "{}", run.err);
}

#[test]
fn a_hidden_bystander_changes_no_other_state() {
    for name in verhulst::examples() {
        let text = std::fs::read_to_string(format!("examples/{name}.pop")).unwrap();
        let bystander = match verhulst::Model::parse(&text).unwrap().kind().to_string().as_str() {
            "flow" => "init rare = 1e-250\nrare' = -rare",
            "map" => "init rare = 1e-290\nrare(t+1) = 1e-30*rare",
            _ => continue,
        };
        let [plain, carried] =
            ["", bystander].map(|more| verhulst_with("run - --json", &format!("{text}\n{more}")).json());
        // An early row, before chaos can magnify the rounding.
        for (column, name) in plain["columns"].as_array().unwrap().iter().enumerate() {
            let other = carried["columns"].as_array().unwrap().iter().position(|it| it == name).unwrap();
            let [plain, carried] = [&plain["rows"][5][column], &carried["rows"][5][other]];
            assert_close(carried.as_f64().unwrap(), plain.as_f64().unwrap(), 1e-9);
        }
    }
}
