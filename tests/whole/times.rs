//! Times as people write them, in tables and in options, through `growth` and `rhythm`.

use std::f64::consts::TAU;

use crate::common::{answer, assert_close, assert_near, assert_says, verhulst, verhulst_with};

const CENSUSES: &str = "date,N\n2000-06-30,100\n2005-06-30,150\n2010-06-30,200\n2015-06-30,210\n";
const DAYS: &str = "date,N\n2020-03-01,10\n2020-03-08,20\n2020-03-15,40\n";
const WEEKS: &str = "week,N\n201950,10\n201951,20\n201952,40\n202001,80\n202002,160\n";

#[test]
fn growth_is_right_however_the_times_are_written() {
    let cases = [
        (WEEKS, "", 100.0),
        ("week,N\n2020-01,10\n2020-02,20\n2020-03,40\n", "", 100.0),
        ("week,N\n51,20\n52,40\n1,80\n2,160\n", "", 100.0),
        ("year,week,N\n2019,51,10\n2019,52,20\n2020,1,40\n2020,2,80\n", "", 100.0),
        ("year,N\n98,100\n99,110\n00,121\n01,133.1\n", "", 10.0),
        ("site,1997/99,1998/00,1999/01,2000/02,2001/03\nMarsh,100,110,121,133.1,146.41\n", "", 10.0),
        ("site,2009/10,2010/11,2011/12,2012/13,2013/14\nMarsh,100,110,121,60,6.25\n", "", -50.0),
        ("geo\t2019 \t2018 \t2017 \nXX\t121 p\t110 \t100 b\n", "", 10.0),
        ("date,N\nNov-19,10\nDec-19,20\nJan-20,40\n", "--time-unit month", 100.0),
    ];
    for (file, flags, percent) in cases {
        assert_near(&answer(&format!("growth - {flags}"), file)["mean_rate"], &[percent], 1e-11);
    }
    let plate = "Cycle Nr.,1,2,3,4\nTime [s],0,900,1800,2700\nA1,0.1,0.2,0.4,0.8\n";
    assert_near(&answer("growth - --row A1 --across", plate)["doubling_time"], &[900.0], 1e-10);
}

#[test]
fn the_sentence_has_a_unit_that_suits_the_spacing() {
    let found = answer("growth -", DAYS);
    assert_says(
        &found["summary"],
        "From 2020-03-01 to 2020-03-15, `N` grew by 100% a week on average, doubling every week.",
    );
    assert_near(&found["doubling_time"], &[7.0 / 366.0], 1e-12);
    assert_eq!(verhulst_with("growth -", DAYS).cells("to_date"), ["2020-03-08", "2020-03-15"]);
    assert_says(&answer("growth - --time-unit day", DAYS)["summary"], "doubling every 7 days");
}

#[test]
fn options_take_dates_where_the_table_has_them() {
    for (file, flags, population) in [
        (CENSUSES, "--to 2020 --since 2010-06-30", 220.5),
        (CENSUSES, "--to 2020-06-30 --since 2005-06-30", 210.0 * 1.4f64.sqrt()),
        (DAYS, "--to 2020-03-29", 160.0),
        (DAYS, "--to 20200329 --time-unit day", 160.0),
        (DAYS, "--to 29/03/2020 --time-unit day", 160.0),
        (DAYS, "--to 4*7 --time-unit day", 160.0),
        (WEEKS, "--to 202004", 640.0),
        (WEEKS, "--to 2020-04", 640.0),
        (WEEKS, "--to 2020-W04", 640.0),
        (WEEKS, "--to 6", 640.0),
        ("winter,N\n2009/10,1\n2010/11,2\n", "--to 2011/12", 4.0),
        ("winter,N\n2009/10,1\n2010/11,2\n", "--to 2012/2013", 8.0),
    ] {
        assert_close(
            verhulst_with(&format!("growth - {flags}"), file).ok().last("population"),
            population,
            1e-9,
        );
    }
    verhulst_with("growth - --to 2021", WEEKS).fails(2, "could be a year");
    verhulst_with("growth - --to 201953", WEEKS).fails(2, "not a date");
    verhulst_with("growth - --to 01/05/2020", DAYS).fails(2, "2020-05-01 or 2020-01-05");
    verhulst_with("growth - --to 2020-02-20", "t,N\n0,1\n1,2\n").fails(2, "plain numbers");
    verhulst("rhythm sir --to 2020-02-20").fails(2, "plain numbers");
}

#[test]
fn no_option_works_a_date_out_as_a_sum() {
    for date in
        ["2020-02-20", "2020/02/20", "20/02/2020", "2020-02", "2020-W05", "2012/13", "2020-02-30", "1/02/20"]
    {
        verhulst(&format!("run sir --to {date}")).fails(2, "is a date");
    }
    for (sum, value) in
        [("1/2000", 5e-4), ("2000/1000", 2.0), ("1/24/60", 1.0 / 1440.0), ("(2020-2018)", 2.0)]
    {
        assert_close(verhulst(&format!("run sir --to {sum}")).ok().last("t"), value, 1e-12);
    }
}

#[test]
fn weekly_counts_have_the_period_of_a_year() {
    // Of these years only 2015 has 53 weeks.
    let weeks =
        (2012..2020).flat_map(|year| (1..=52 + i32::from(year == 2015)).map(move |week| 100 * year + week));
    let row = |(k, code)| format!("{code},{}\n", 100.0 + 80.0 * (TAU * k as f64 * 7.0 / 365.25).cos());
    let file = format!("week,cases\n{}", weeks.enumerate().map(row).collect::<String>());
    assert_near(&answer("rhythm -", &file)["period"], &[365.25 / 7.0], 0.2);
    let part = verhulst_with("rhythm - --skip 2013-W10 --to 201901", &file).ok();
    assert!(part.err.contains("from 2013-W10 to 2019-W01"), "{}", part.err);
}

#[test]
fn a_label_is_no_series_and_no_column_is_lost_in_silence() {
    let count = |day: i32| 100.0 + 60.0 * (TAU * f64::from(day) / 10.0).sin();
    let blocks =
        [(1, 50), (2, 80)].into_iter().flat_map(|(cage, days)| (0..days).map(move |day| (day, cage)));
    let turns = (0..60).flat_map(|day| [(day, 3), (day, 8)]);
    for rows in [blocks.collect::<Vec<_>>(), turns.collect()] {
        let rows: String =
            rows.into_iter().map(|(day, label)| format!("{day},{},{label}\n", count(day))).collect();
        let found = answer("rhythm -", &format!("day,count,k\n{rows}"));
        assert_near(&found["period"], &[10.0], 0.05);
        assert!(found["prey"].is_null() && found["series"]["k"].is_null(), "{found}");
        assert_says(&found["warnings"], "not used: `k`");
        assert_says(&found["warnings"], "--row k=");
    }
    // A series that has nothing to do with the cycle is not its reference.
    let noise = std::iter::successors(Some(1u64), |x| Some(x * 48_271 % 2_147_483_647));
    let rows: String =
        (0..200).zip(noise).map(|(day, x)| format!("{day},{},{}\n", count(day), 50 + x % 100)).collect();
    let found = answer("rhythm -", &format!("day,count,rain\n{rows}"));
    assert!(found["against"] == "count" && found["series"]["rain"]["lead"].is_null(), "{found}");
    assert_says(&answer("growth -", "year,a,b\n2000,1,<5\n2001,2,<5\n2002,4,7\n")["warnings"], "`<5`");
}
