//! Where two scales of time meet: counts and dates, inputs and data, options and tables.

use super::{Folder, assert_all, assert_values, table};
use crate::common::{assert_close, assert_says};

#[test]
fn a_count_covers_the_period_that_its_row_names() {
    let model = "dated \"days from 2021-01-01\"\nparam a = 5, b = 5\nout n = incidence(if(t < 59, a, b))";
    let truth = [("a", 100.0), ("b", 30.0)];
    // The rate changes on 1 March, which begins week 9. Some periods have no row.
    for (header, rows) in [
        ("month", "2021-01,3100\n2021-02,2800\n2021-04,900"),
        ("month", "Jan 2021,3100\nFeb 2021,2800\nMar 2021,930"),
        ("year,month", "2021,1,3100\n2021,2,2800\n2021,3,930"),
        ("quarter", "2021Q1,6830\n2021Q2,2730\n2021Q3,2760"),
        ("week", "2021-W06,700\n2021-W08,700\n2021-W09,210"),
        ("year,week", "2021,7,700\n2021,8,700\n2021,9,210"),
        ("week_starting", "2021-02-15,700\n2021-02-22,700\n2021-03-01,210"),
        ("period", "2021-02-20 to 2021-02-28,900\n2021-03-01 to 2021-03-02,60\n2021-03-03 to 2021-03-04,60"),
    ] {
        let found = Folder::new(model).with("d.csv", &format!("{header},n\n{rows}\n")).fit("");
        assert_values(&found["estimates"], &truth, 1e-8);
        assert_close(found["rss"].as_f64().unwrap() + 1.0, 1.0, 1e-8);
        assert_says(&found["notes"], "--interval");
    }
    let folder = Folder::new(model).with("d.csv", "week,n\n2021-W08,700\n2021-W09,700\n2021-W10,210\n");
    assert_values(&folder.fit("--interval before")["estimates"], &truth, 1e-8);
}

#[test]
fn a_yearly_count_is_put_on_either_side_and_other_columns_stay_at_their_rows() {
    let model =
        "param q = 2\ninput effort steps\ninit B = 50\nB' = -q*effort\nout catch = incidence(q*effort)";
    let folder =
        Folder::new(model).with("d.csv", "year,effort,B,catch\n2000,1,100,3\n2001,4,97,12\n2002,2,85,6\n");
    assert_says(&folder.fit("")["warnings"], "give --interval after");
    let found = folder.fit("--interval after");
    assert_values(&found["estimates"], &[("q", 3.0), ("B", 100.0)], 1e-8);
    folder.call("fit m.pop d.csv --interval after --only --observe B=B").fails(2, "--interval is for counts");
}

#[test]
fn an_input_without_dates_is_counted_on_the_calendar() {
    let model = |clauses| {
        format!("dated \"days from 2021-03-01\"\ninput u from \"u.csv\" steps {clauses}\nout y = u")
    };
    let values = |clauses, rows: String, flags| {
        Folder::new(&model(clauses)).with("u.csv", &rows).run(flags).column("y")
    };
    let numbered = |header, last| table(header, 1..=last, |k| format!("{k},{k}"));
    // 1 March is day 60, in the ninth seven days.
    assert_all(&values("repeat", numbered("doy,u", 365), "--to 365 --every 365"), &[60.0, 60.0]);
    assert_all(&values("repeat", numbered("week,u", 52), "--to 14 --every 14"), &[9.0, 11.0]);
    assert_all(&values("repeat", numbered("month,u", 12), "--to 300 --every 150")[1..], &[7.0, 12.0]);
    assert_all(&values("hold", numbered("hour,u", 72), "--to 2 --every 1")[1..], &[24.0, 48.0]);
    let years = "year,u\n2021,1\n2022,2\n2023,3\n".to_owned();
    assert_all(&values("", years, "--to 306 --every 305"), &[1.0, 1.0, 2.0]);
}

#[test]
fn tables_in_different_units_are_named() {
    let folder = Folder::new("param a = 1\ninput u hold\ninit N = 1\nN' = a*u")
        .with("d.csv", "hours,N\n0,0\n12,6\n24,12\n");
    let folder = folder.with("u.csv", "day,u\n0,1\n1,2\n");
    assert_says(&folder.fit("--inputs u.csv")["warnings"], "are in days, but are taken to be in hours");
    let folder = folder.with("u.csv", "date,u\n2021-05-01,1\n2021-05-02,2\n");
    folder.call("fit m.pop d.csv --inputs u.csv").fails(2, "dated \"hours from");
    let folder = folder
        .with("u.csv", "year,u\n2000,1\n2001,2\n")
        .with("d.csv", "date,N\n2001-07-01,1\n2002-07-01,3\n2003-07-01,5\n");
    assert_says(&folder.fit("--inputs u.csv")["warnings"], "if they begin on 1 January");
}

#[test]
fn a_dated_dose_falls_on_its_step() {
    let model = "param R = 1.5, f = 0.7\ninit N = 10\nN(t+1) = R*N\nat 2021-03-15: N = f*N\n";
    let folder = Folder::new(model)
        .with("d.csv", "date,N\n2021-03-01,10\n2021-03-08,20\n2021-03-15,10\n2021-03-22,20\n");
    assert_values(&folder.fit("--step 7 --save s.pop")["estimates"], &[("R", 2.0), ("f", 0.25)], 1e-8);
    assert_all(&folder.call("run s.pop --to 2").ok().column("N"), &[10.0, 20.0, 10.0]);
    let folder = folder.with("m.pop", &format!("{model}dated \"days from 2021-03-01\""));
    folder.call("fit m.pop d.csv --step 7").fails(2, "weeks from");
}

#[test]
fn an_option_takes_a_time_as_the_table_writes_it() {
    for (header, times, since, to, expected) in [
        ("yr", ["94", "98", "99", "00"], "98", "2001", 800.0),
        ("week", ["50", "51", "52", "1"], "51", "54", 800.0),
        ("week", ["51", "52", "1", "2"], "1", "55", 800.0),
        ("time", ["22:00", "23:00", "00:00", "01:00"], "23:00", "26", 800.0),
    ] {
        let rows =
            table(&format!("{header},N"), times.iter().zip([99, 100, 200, 400]), |(t, n)| format!("{t},{n}"));
        let outcome = Folder::new("")
            .with("d.csv", &rows)
            .call(&format!("growth d.csv --since {since} --to {to}"))
            .ok();
        assert_close(outcome.last("population"), expected, 1e-9);
    }
}

#[test]
fn a_column_of_text_is_not_dropped_in_silence() {
    let folder = Folder::new("param r = 1\ninit N = 1\nN' = r*N");
    let folder = folder.with("d.csv", "t,season,N\n0,wet,1\n0,dry,1.1\n1,wet,2\n1,dry,2.1\n");
    assert_says(&folder.fit("")["warnings"], "not used: `season`");
    let folder = folder.with("m.pop", "param k = 1\ninput n\nobserve y ~ binomial(n, 1 - exp(-k*t))");
    folder
        .with("d.csv", "age,n,y\n0-2,50,3\n2-4,40,19\n4-6,70,33\n")
        .call("fit m.pop d.csv")
        .fails(2, "--time");
}
