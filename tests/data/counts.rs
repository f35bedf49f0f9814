use super::common::{assert_close, assert_says};
use super::{Folder, assert_all, assert_values, table};

const DECAY: &str = "param k = 0.5, rho = 0.9\ninit N = 1000\nN' = -k*N\nout deaths = rho*incidence(k*N)";

/// For k = 0.2 and rho = 0.5, from a start at t = 0.
fn deaths(from: f64, to: f64) -> f64 {
    500.0 * ((-0.2 * from).exp() - (-0.2 * to).exp())
}

#[test]
fn late_counts_keep_their_digits() {
    for method in ["auto", "stiff"] {
        let run = Folder::new(DECAY)
            .run(&format!("--set k=0.2 --set rho=0.5 --to 1003 --every 10 --method {method}"));
        let times = run.column("t");
        let expected = times.windows(2).map(|pair| deaths(pair[0], pair[1]));
        assert_eq!(run.column("deaths")[0], 0.0);
        run.column("deaths")[1..]
            .iter()
            .zip(expected)
            .for_each(|(&found, expected)| assert_close(found, expected, 1e-8));
        assert!(run.err.contains("over only 3 in the last"));
    }
}

#[test]
fn a_map_sums_over_its_steps_and_a_sweep_counts_from_the_start() {
    let folder =
        Folder::new("param p = 0.5\ninit N = 64\nN(t+1) = (1 - p)*N\nout deaths = incidence(p*N)\ntime 0..4");
    assert_all(&folder.run("--every 2").column("deaths"), &[0.0, 48.0, 12.0]);
    assert_all(&folder.call("sweep m.pop --vary p=0.5,1 --of deaths").ok().column("deaths"), &[60.0, 64.0]);
    assert_all(
        &folder.call("sweep m.pop --vary p=0.5,1 --of deaths --measure max").ok().column("deaths_max"),
        &[32.0, 64.0],
    );
    folder
        .with("m.pop", "init N = 1\nlet c = incidence(N)\nN' = c")
        .call("check m.pop")
        .fails(2, "only `out` and `observe`");
}

#[test]
fn uneven_intervals_and_gaps_are_counted_rightly() {
    let ends = [0.0, 2.0, 4.0, 5.0, 8.0, 9.0, 13.0];
    let row = |pair: &[f64]| {
        format!("{},{}", pair[1], if pair[1] == 8.0 { f64::NAN } else { deaths(pair[0], pair[1]) })
    };
    let folder = Folder::new(DECAY).with("d.csv", &table("t,deaths", ends.windows(2), row));
    let fit = folder.fit("");
    assert_values(&fit["estimates"], &[("k", 0.2), ("rho", 0.5)], 1e-8);
    assert_says(&fit["notes"], "the first since t = 0, one interval before");
    let curve = folder.call("fit m.pop d.csv --show curve --to 21").ok().column("fitted");
    assert_close(curve[7], deaths(17.0, 21.0), 1e-7);

    let later = folder.with(
        "d.csv",
        &table("t,deaths", [0.0, 5.0, 6.0, 7.0, 8.0].windows(2), |pair| {
            format!("{},{}", pair[1], deaths(pair[0], pair[1]))
        }),
    );
    assert_values(&later.fit("--start 0")["estimates"], &[("k", 0.2), ("rho", 0.5)], 1e-8);
    assert_says(&later.fit("--start 5")["warnings"], "the count on line 2 is left out");
}

#[test]
fn weekly_counts_beside_daily_ones_cover_their_weeks() {
    let weekly = |day: f64| if day % 7.0 == 0.0 && day != 21.0 { deaths(day - 7.0, day) } else { f64::NAN };
    let row = |day: f64| format!("{day},{},{}", deaths(day - 1.0, day), weekly(day));
    let folder = Folder::new(&format!("{DECAY}\nout burials = deaths"))
        .with("d.csv", &table("day,deaths,burials", (1..=42).map(f64::from), row));
    let fit = folder.fit("");
    assert_values(&fit["estimates"], &[("k", 0.2), ("rho", 0.5)], 1e-8);
    assert!(fit["rss"].as_f64().unwrap() < 1e-12);
}

#[test]
fn a_counter_that_is_read_after_its_reset_is_offered_incidence() {
    let sir = "param beta = 0.4, gamma = 0.2, rho = 0.5 in (0, 1)\ninit S = 995, I = 5\nS' = -beta*S*I/1000\nI' = beta*S*I/1000 - gamma*I\n";
    let folder =
        Folder::new(&format!("{sir}init C = 0\nC' = beta*S*I/1000\nevery 7: C = 0\nout cases = rho*C"))
            .with("d.csv", "day,cases\n7,14\n14,55\n21,120\n28,117\n35,58\n42,22\n49,8\n");
    let flags = "--start 0 --free beta,rho --noise poisson";
    let trapped = folder.call(&format!("fit m.pop d.csv {flags} --starts 2"));
    assert!(trapped.err.contains("write `incidence(beta*S*I/1000)`") && !trapped.err.contains("no effect"));
    assert!(folder.run("--every 7").err.contains("just after `every 7: C = 0`"));
    // By SciPy.
    let mended = folder.with("m.pop", &format!("{sir}out cases = rho*incidence(beta*S*I/1000)"));
    assert_values(&mended.fit(flags)["estimates"], &[("beta", 0.4138), ("rho", 0.4938)], 1e-4);
    assert_says(&mended.call("equilibria m.pop --json").json()["summary"], "R₀ of I is 2.");
}

#[test]
fn a_running_total_is_not_quietly_fitted_as_counts() {
    let totals = Folder::new(DECAY)
        .with("d.csv", &table("t,deaths", (1..12).map(f64::from), |t| format!("{t},{}", deaths(0.0, t))));
    assert!(totals.call("fit m.pop d.csv --starts 1").err.contains("as a running total does"));
}
