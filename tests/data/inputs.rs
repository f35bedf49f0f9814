use super::common::{assert_close, assert_near, assert_says};
use super::{Folder, assert_all, assert_values, table};

const RAIN: &str = "t,Rain (mm)\n0,0\n1,4\n3,2\n4,2\n";

fn pond(clauses: &str) -> Folder {
    Folder::new(&format!("input rain from \"r.csv\" {clauses}\ninit w = 0\nw' = rain")).with("r.csv", RAIN)
}

#[test]
fn every_method_integrates_between_rows_exactly() {
    for method in ["auto", "stiff", "rk4 --dt 0.7", "heun --dt 0.7"] {
        let flags = format!("--method {method} --every 4");
        assert_all(&pond("").run(&flags).column("w"), &[0.0, 2.0 + 6.0 + 2.0]);
        assert_all(&pond("steps").run(&flags).column("w"), &[0.0, 8.0 + 2.0]);
    }
    // A cubic adds h²(d₀ − d₁)/12 to each trapezium. Only the first slope, 4 + 5/3, is not 0.
    assert_close(pond("smooth").run("").last("w"), 10.0 + 17.0 / 36.0, 1e-12);
}

#[test]
fn outside_its_table_an_input_holds_repeats_or_is_refused() {
    pond("").call("run m.pop --to 5").fails(2, "needed at t = 5, but its table runs from 0 to 4");
    pond("").call("sweep m.pop --vary w=0,1 --to 5").fails(2, "`hold` or `repeat`");
    assert_close(pond("hold").run("--to 7").last("w"), 16.0, 1e-12);
    // The cycle is closed by a line from 2 back to 0.
    assert_close(pond("repeat").run("--to 500").last("w"), 100.0 * 11.0, 1e-11);
    assert_close(pond("repeat 6").run("--to 600").last("w"), 100.0 * 12.0, 1e-11);
    let closed = pond("repeat").with("r.csv", "t,rain\n0,1\n1,3\n2,1\n");
    assert_close(closed.run("--to 10").last("w"), 20.0, 1e-12);
    pond("repeat 3").call("run m.pop").fails(2, "the table spans 4");
}

#[test]
fn a_map_reads_its_row_and_earlier_ones() {
    let fishery = Folder::new("input catch\ninit B = 100\nB(t+1) = 1.5*B - catch")
        .with("c.csv", "year,catch\n1990,10\n1991,NA\n1992,30\n");
    fishery.call("run m.pop").fails(2, "--inputs FILE");
    let run = fishery.run("--inputs c.csv --to 1993");
    assert_eq!((run.column("t")[0], run.column("B")), (1990.0, vec![100.0, 140.0, 200.0, 270.0]));
    assert!(run.err.contains("has 1 gap, filled in"));
    assert_eq!(fishery.run("--set catch=50 --to 2").last("B"), 100.0);
    let lagged = fishery.with("m.pop", "input catch\ninit B = 0\nB(t+1) = catch(t - 2)\ntime 1992..1995");
    assert_eq!(lagged.run("--inputs c.csv").column("B"), [0.0, 10.0, 10.0, 30.0]);
}

#[test]
fn indexed_inputs_take_a_column_each() {
    let model = "index i in 1..2\ninput T[i] from \"w.csv\"\ninit x[i] = T[i]\nx[i]' = T[i]";
    let folder = Folder::new(model).with("w.csv", "t,T_2,T_1\n0,10,1\n2,20,3\n");
    let run = folder.run("");
    assert_all(&[run.last("x[1]"), run.last("x[2]")], &[5.0, 40.0]);
    folder.with("w.csv", "t,T1,North\n0,1,1\n2,1,1\n").call("run m.pop").fails(2, "no column `T[2]`");
}

#[test]
fn a_step_of_an_input_sets_off_a_when_and_ends_a_slide() {
    let flood = "input u from [[0, 0], [1, 5], [2, 0], [3, 5]] steps hold\ninit x = 0, n = 0\nx' = 1\nwhen u > 2: n = n + x";
    assert_close(Folder::new(flood).run("--to 4").last("n"), 1.0 + 3.0, 1e-12);
    // x rests on 1 until the inflow outdoes the pump, at t = 4.
    let pump = "input u from [[0, 1], [4, 3]] steps hold\ninit x = 0\nx' = u - if(x > 1, 2, 0)";
    assert_close(Folder::new(pump).run("--to 6").last("x"), 3.0, 1e-9);
}

#[test]
fn a_repeating_input_makes_seasons() {
    // Over a period of 2 the growth is exp(∫u) = e³, and Beverton–Holt's map then has its fixed point.
    let folder = Folder::new("input u from [[0, 1], [1, 2]] steps repeat\ninit N = 0.5\nN' = u*N - N^2");
    let found = folder.call("equilibria m.pop --json").json();
    let e = std::f64::consts::E;
    let rest = (e.powi(3) - 1.0) / (e - 1.0 + e * (e * e - 1.0) / 2.0);
    assert_near(&found["equilibria"][1]["state"]["N"], &[rest], 1e-8);
    assert_says(&found["notes"], "repeats every 2");
    assert_near(&folder.call("matrix m.pop --json").json()["lambda"], &[e.powi(3)], 1e-7);
    pond("hold").call("equilibria m.pop").fails(2, "does not handle inputs");
}

#[test]
fn a_constant_input_is_a_parameter_that_says_so() {
    let folder = Folder::new("input K = 3\ninit N = 1\nN' = N*(K - N)");
    assert_says(
        &folder.call("equilibria m.pop --json").json()["notes"],
        "`K` is taken as a constant, which the model has at 3",
    );
    assert_close(folder.call("sweep m.pop --vary K=2,5").ok().last("N"), 5.0, 1e-9);
}

#[test]
fn a_fit_finds_the_lag_of_an_input_with_exact_derivatives() {
    // A pulse of 1 from t = 2 to 4, felt 1.3 later with the gain 2.
    let level = |t: f64| 1.0 + 2.0 * (t - 3.3).clamp(0.0, 2.0);
    let folder = Folder::new("param g = 1, lag = 1\ninput u from [[0, 0], [2, 1], [4, 0]] steps hold\ninit x = 1\nx' = g*u(t - lag)")
        .with("d.csv", &table("t,x", 0..16, |k| format!("{},{}", 0.5 * f64::from(k), level(0.5 * f64::from(k)))));
    assert_values(&folder.fit("--starts 1")["estimates"], &[("g", 2.0), ("lag", 1.3), ("x", 1.0)], 1e-7);
}

#[test]
fn dated_tables_share_one_calendar_and_a_saved_model_keeps_its_inputs() {
    // temp is the day of the run, so log N gains r·t²/2.
    let count = |day: i32| 5.0 * (0.005 * f64::from(day * day - 100)).exp();
    let folder = Folder::new("param r = 1\ninput temp from \"w.csv\"\ninit N = 1\nN' = r*temp*N")
        .with("w.csv", &table("date,temp", 0..31, |day| format!("2021-03-{:02},{day}", day + 1)))
        .with(
            "d.csv",
            &table("date,N", [10, 13, 20, 25], |day| format!("2021-03-{},{}", day + 1, count(day))),
        );
    assert_values(&folder.fit("--save s.pop")["estimates"], &[("r", 0.01), ("N", 5.0)], 1e-8);
    assert_values(&folder.fit("--time-unit week")["estimates"], &[("r", 0.07)], 1e-8);
    folder.call("fit m.pop d.csv --to 2021-04-09").fails(2, "needed at t = 39");
    std::fs::remove_file(folder.0.path().join("w.csv")).unwrap();
    assert_close(folder.call("run s.pop --to 2021-03-31").ok().last("N"), count(30), 1e-7);
}

#[test]
fn the_fitted_table_feeds_an_input_even_where_the_response_is_missing() {
    let folder = Folder::new("param r = 1\ninput catch = 0\ninit B = 100\nB(t+1) = r*B - catch")
        .with("d.csv", "year,catch,B\n2000,10,100\n2001,20,110\n2002,40,NA\n2003,0,94.4\n2004,0,113.28\n");
    let fit = folder.fit("");
    assert_values(&fit["estimates"], &[("r", 1.2), ("B", 100.0)], 1e-9);
    assert!(fit["estimates"]["catch"].is_null());
}

#[test]
fn a_column_that_cannot_reach_the_model_is_offered_input() {
    let folder = Folder::new("param r = 0.5, dose = 0\ninit N = 1\nN' = (r - dose)*N")
        .with("d.csv", "t,dose,N\n0,1,1\n1,1,2\n2,1,4\n3,1,7\n");
    assert_says(&folder.fit("--fix dose")["warnings"], "write `input dose`");
    folder.with("m.pop", "init N = 1\nN' = -dose").call("check m.pop").fails(2, "`input dose`");
}

#[test]
fn a_table_indexed_by_time_is_offered_input() {
    let table = "index i in 0..2\nparam T[i] = [1, 2, 3]\ninit x = 0\n";
    Folder::new(&format!("{table}x(t+1) = T[t]")).call("check m.pop").fails(2, "write `input T from");
    let summed = Folder::new(&format!("{table}x' = sum(i, (floor(t) == i)*T[i])")).run("--to 3");
    assert!(summed.err.contains("write `input T from") && (summed.last("x") - 6.0).abs() < 1e-12);
}

#[test]
fn a_set_input_stays_set_and_the_time_stays_as_its_table_made_it() {
    let folder =
        Folder::new("input u\ninit x = 0\nx' = u").with("d.csv", "year,u,x\n1990,1,0\n1991,1,1\n1992,1,2\n");
    assert_values(&folder.fit("--evaluate --set u=3"), &[("rss", 4.0 + 16.0)], 1e-10);
    assert_values(&folder.fit("--evaluate --set u=3 --inputs d.csv"), &[("rss", 4.0 + 16.0)], 1e-10);
    assert_close(folder.run("--inputs d.csv --set u=3").last("x"), 6.0, 1e-12);
    assert_close(folder.run("--data d.csv").last("x"), 2.0, 1e-12);
    let lagged = folder.with("m.pop", "input u from \"d.csv\"\ninit x = 0\nx' = u(t - 0.5)");
    assert_eq!(lagged.run("").column("t")[0], 1990.5);
}
