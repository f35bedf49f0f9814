use super::common::{assert_close, assert_near, assert_says};
use super::{Folder, assert_all, assert_values, table};

const HARVEST: &str = "param take = 25/4\ninit stock = 2\nstock' = stock*(5 - stock) - take\ntime 0..5\n";

#[test]
fn a_dose_is_given_once_at_each_time_and_at_the_start() {
    let folder = Folder::new(
        "param first = 0\ninit drug = 0\ndrug' = -drug/2\nat first, 1.5, 9: drug = drug + 10\ntime 0..2",
    );
    for method in ["auto", "stiff", "rk4 --dt 0.007"] {
        let run = folder.run(&format!("--every 1.5 --method {method}"));
        let second = 10.0 + 10.0 * (-0.75f64).exp();
        assert_all(&run.column("drug"), &[10.0, second, second * (-0.25f64).exp()]);
    }
    assert!(folder.run("--set first=-1").err.contains("`at -1` is before the start"));
    let sweep = folder.call("sweep m.pop --vary first=0,1,2").ok();
    assert_all(
        &sweep.column("drug"),
        &[1.0f64, 0.5, 0.0].map(|loss| 10.0 * ((-loss).exp() + (-0.25f64).exp())),
    );
    folder
        .with("m.pop", "init x = 0\nx' = 0\nat 23/03/2020: x = 1")
        .call("run m.pop")
        .fails(2, "looks like a date");
}

#[test]
fn a_map_takes_doses_and_stops() {
    let folder = Folder::new(
        "param h = 3\ninit N = 8\nN(t+1) = N - h\nat 0, 2: N = N + 1\nwhen N <= 0: N = 0, stop\nout u = t\ntime 0..9",
    );
    let run = folder.run("");
    assert_eq!((run.column("N"), run.last("u")), (vec![9.0, 6.0, 4.0, 1.0, 0.0], 4.0));
    assert_eq!(folder.call("run m.pop --every 3 --json").json()["stopped_at"], 4);
    let sweep = folder.call("sweep m.pop --vary h=3,9,0.5 --measure mean").ok();
    assert_all(&sweep.column("N_mean"), &[4.0, 4.5, 7.55]);
    assert_eq!((sweep.cells("stopped_at"), sweep.cells("status")), (vec!["4", "1", ""], vec!["ok"; 3]));
    folder.with("m.pop", "init N = 1\nN(t+1) = N\nat 1.5: N = 0").call("run m.pop").fails(2, "whole numbers");
}

#[test]
fn a_run_ends_at_its_stop_and_a_sweep_measures_when() {
    // With u = stock − 5/2, u′ = −u² − (take − 25/4).
    let folder = Folder::new(&format!("{HARVEST}when stock <= 0: stop"));
    let run = folder.call("run m.pop --every 0.4 --json").json();
    assert_near(&run["stopped_at"], &[1.6], 1e-11);
    assert_eq!(run["rows"].as_array().unwrap().len(), 5);
    assert_near(&run["rows"][4], &[1.6, 0.0], 1e-11);
    assert!(folder.call("run m.pop --set take=1 --json").json()["stopped_at"].is_null());
    for measure in ["--measure stop", "--of t"] {
        let times =
            folder.call(&format!("sweep m.pop --vary take=6.25,7.25,1 {measure}")).ok().column("stopped_at");
        assert_all(&times[..2], &[1.6, 2.5f64.atan() - 0.5f64.atan()]);
        assert!(times[2].is_nan());
    }
    folder.call("equilibria m.pop").fails(2, "does not handle `stop`");
    folder.call("sweep m.pop --vary take=1,2 --measure period").fails(2, "does not handle `stop`");
}

#[test]
fn a_fit_keeps_a_dose_that_comes_before_the_data_and_can_find_its_time() {
    let level = |t: f64| 7.0 * (-0.3 * (t - 0.4)).exp();
    let folder = Folder::new("param D = 1, k = 1, T = 0.4\ninit c = 0\nc' = -k*c\nat T: c = c + D")
        .with("d.csv", &table("t,c", [1.0, 2.0, 4.0, 8.0], |t| format!("{t},{}", level(t))));
    assert_values(&folder.fit("")["estimates"], &[("D", 7.0), ("k", 0.3)], 1e-8);
    assert_values(
        &folder.fit("--set D=7 --set T=0.8 --free k,T --starts 1")["estimates"],
        &[("T", 0.4)],
        1e-7,
    );
    assert_says(&folder.fit("--start 1 --free k,c")["warnings"], "`at 0.4` is before the start");
}

#[test]
fn after_a_stop_a_fit_sees_the_states_that_it_stopped_in() {
    // y keeps the time at which x ran out, which is 6/h.
    let folder = Folder::new("param h = 1.2\ninit x = 6, y = 0\nx' = -h\ny' = 1\nwhen x <= 0: stop")
        .with("d.csv", "t,y\n0,0\n2,2\n6,3.9\n7,4.1\n8,4\n");
    let fit = folder.fit("--free h --starts 1");
    assert_values(&fit["estimates"], &[("h", 1.5)], 1e-8);
    // Three rows have the slope −6/h², and the variance is 0.02/4.
    assert_values(&fit["errors"], &[("h", (0.005f64 / 3.0).sqrt() * 2.25 / 6.0)], 1e-6);
}

#[test]
fn a_rate_that_acts_for_an_instant_is_named() {
    let influx =
        |term: &str| Folder::new(&format!("param day = 5, n = 1\ninit x = 1\nx' = {term} - x/5\ntime 0..10"));
    for term in ["if(t == day, n, 0)", "n*(day == t)"] {
        assert_says(&influx(term).call("run m.pop --json").json()["warnings"], "`at day: x = x + n`");
    }
    assert!(influx("n*(mod(t, 7) == 1)").run("").err.contains("`every 7 from 1: x = x + n`"));
    assert!(!influx("n*(floor(t) == day)").run("").err.contains("warning"));
    let mended = Folder::new("init x = 1\nx' = -x/5\nat 5: x = x + 1\ntime 0..10");
    assert_close(mended.run("").last("x"), (-2f64).exp() + (-1f64).exp(), 1e-11);
}

#[test]
fn a_when_that_is_true_from_the_start_is_named() {
    let folder = Folder::new(
        "param start = 0\ninit drug = 0\ndrug' = -drug\nwhen t >= start: drug = drug + 1\ntime 0..2",
    );
    assert!(folder.run("").err.contains("`at start: drug = drug + 1`"));
    assert!(!folder.run("--set start=1").err.contains("warning"));
    assert!(
        folder
            .call("sweep m.pop --vary start=0,1")
            .ok()
            .err
            .contains("in 1 run a `when` is true from the start")
    );
    let map = Folder::new("init N = 0\nN(t+1) = N/2\nwhen N < 1: stop").run("--to 3");
    assert!(map.err.contains("`when N < 1` is true from the start") && map.last("t") == 3.0);
}

#[test]
fn a_stock_that_runs_to_minus_infinity_is_named() {
    Folder::new(HARVEST)
        .call("run m.pop")
        .fails(1, "stock passes 0 at t = 1.6,")
        .fails(1, "`when stock <= 0: stop`");
    // N = 2 − eᵗ
    let linear = Folder::new("init N = 1\nN' = N - 2").run("--to 10");
    assert!(linear.err.contains("N passes 0 at t = 0.6931472,"), "{}", linear.err);
    assert!(!Folder::new("init x = 1, v = 0\nx' = v\nv' = -x").run("--to 3").err.contains("warning"));
}

#[test]
fn a_dose_may_have_a_date() {
    let model = "param D = 1\ninit c = 0\nc' = 0\nat 2020-03-02: c = c + D\n";
    let folder =
        Folder::new(model).with("d.csv", "date,c\n2020-02-27,0\n2020-03-01,0\n2020-03-02,5\n2020-03-09,5\n");
    folder.call("run m.pop").fails(2, "dated \"days from");
    assert_values(&folder.fit("--save s.pop")["estimates"], &[("D", 5.0)], 1e-9);
    assert_all(
        &folder.call("run s.pop --every 1 --to 2020-03-02").ok().column("c"),
        &[0.0, 0.0, 0.0, 0.0, 5.0],
    );
    let dated = folder.with("m.pop", &format!("{model}dated \"weeks from 2020-02-17\"\ntime 0..3"));
    assert_eq!(dated.run("--every 1").column("c"), [0.0, 0.0, 1.0, 1.0]);
    assert_says(&dated.fit("")["notes"], "t = 2 (2020-03-02)");
}

#[test]
fn a_date_is_never_quietly_a_subtraction() {
    let model = "param onset = 2020-03-23\ninit c = 0\nc' = t > onset\ntime 0..30\n";
    let folder = Folder::new(model);
    assert!(folder.run("").err.contains("is a subtraction, and gives 1994"));
    folder.call("run m.pop --set onset=2020-03-23").fails(2, "dated \"days from");
    let dated = folder.with("m.pop", &format!("{model}dated \"days from 2020-02-28\""));
    assert_all(&dated.run("--set onset=2020-03-23 --every 30").column("c"), &[0.0, 6.0]);
}

#[test]
fn a_start_that_the_model_seems_not_to_mean_is_named() {
    let data = table("t,c", [0.5, 1.0, 2.0, 4.0], |t: f64| format!("{t},{}", (-t).exp()));
    let folder = Folder::new("param k = 2\ninit c = 1\nc' = -k*c\ntime 0..4").with("d.csv", &data);
    assert_says(&folder.fit("--free k")["warnings"], "give --start 0");
    assert!(!folder.fit("")["warnings"].to_string().contains("--start"));
    let dosed = folder.with("m.pop", "param k = 2\ninit c = 1\nc' = -k*c\nevery 24 from 0: c = c + 1");
    assert_says(&dosed.fit("")["warnings"], "does not fire before the data begin");
}
