//! Times as agencies, loggers and yearbooks write them. The dates of weeks are those of Python's `date.fromisocalendar`
//! and of the CDC's calendars.

use proptest::prelude::*;

use crate::{assert_all, assert_says, read};

/// A table from its header and its rows, which spaces part and in which `~` is a space. Each row gains a count.
fn table(text: &str) -> String {
    let row = |(k, row): (usize, &str)| match k {
        0 => format!("{row},x\n"),
        _ => format!("{row},{}\n", 7 * k * k + 1),
    };
    text.split(' ').enumerate().map(row).collect::<String>().replace('~', " ")
}

/// The times, their unit or calendar, and any warnings; or the error.
fn described(file: &str, flags: &str) -> String {
    let text = read(file, flags).and_then(|data| data.time()).map(|time| {
        let values = time.values.iter().map(|&x| ((x * 1e6).round() / 1e6).to_string());
        let unit = time.unit.map(|unit| format!("{}s", unit.name()));
        let scale = time.calendar.map(|calendar| calendar.text()).or(unit);
        values
            .chain(scale)
            .chain(time.warnings.iter().map(|warning| format!("! {warning}")))
            .collect::<Vec<_>>()
            .join(" ")
    });
    text.unwrap_or_else(|error| error.to_string())
}

#[track_caller]
fn assert_times(cases: &[(&str, &str, &str)]) {
    assert_all(cases.iter().map(|&(text, flags, expected)| (text, described(&table(text), flags), expected)));
}

#[test]
fn week_codes_count_on_through_the_new_year() {
    let iso = "0 1 2 3 weeks from 2019-12-16 in ISO weeks";
    assert_times(&[
        ("week 201951 201952 202001 202002", "", iso),
        ("week 2019-51 2019-52 2020-01 2020-02", "", iso),
        ("YearWeek 2019_51 2019_52 2020_1 2020_2", "", iso),
        ("week 2019.51 2019.52 2020.01 2020.02", "", iso),
        ("week 2019.51 2019.52 2020.1 2020.2", "", iso),
        ("week 201951.0 201952.0 202001.0 202002.0", "", iso),
        ("t 201951 201952 202001 202002", "", iso),
        ("date 201951 201952 202001 202002", "", iso),
        ("period 2019/51 2019/52 2020/01 2020/02", "", iso),
        ("year,week 2019,201951 2019,201952 2020,202001 2020,202002", "", iso),
        ("week 2019W51 2019W52 2020W01 2020W02", "--time-unit week", iso),
        ("KW 2019-KW51 2019-KW52 2020-KW01 2020-KW02", "--time-unit week", iso),
        ("week 2019-W52 2020-W01", "", "0 7 days from 2019-12-23 in ISO weeks"),
        ("week 2020.08 2020.09 2020.1 2020.11", "", "0 1 2 3 weeks from 2020-02-17 in ISO weeks"),
        ("week 2020-01 2020-02", "", "0 1 weeks from 2019-12-30 in ISO weeks"),
        ("date 2020-01 2020-02", "--weeks mmwr", "0 1 weeks from 2019-12-29 in MMWR weeks"),
        ("week 51/2019 52/2019 01/2020 02/2020", "", iso),
        ("week ２０１９５１ \"201,952\" 2.02001e5 202002", "", iso),
        ("week 1951 1952 2001 2002", "", iso),
        ("period Week~52~2019 Week~1~2020", "", "0 7 days from 2019-12-23 in ISO weeks"),
        ("week 2020-01-06/2020-01-12 2020-01-13/2020-01-19", "", "0 7 days from 2020-01-06"),
        ("week 202002 202001 201952", "", "2 1 0 weeks from 2019-12-23 in ISO weeks"),
    ]);
}

#[test]
fn the_weeks_53_tell_the_rule() {
    assert_times(&[
        ("week 201552 201553 201601", "", "0 1 2 weeks from 2015-12-21 in ISO weeks"),
        ("week 201452 201453 201501", "", "0 1 2 weeks from 2014-12-21 in MMWR weeks"),
        ("week 2014-W52 2014-W53 2015-W01", "", "0 7 14 days from 2014-12-21 in MMWR weeks"),
        ("week 201551 201552 201601", "", "0 1 2 weeks from 2015-12-20 in MMWR weeks"),
        ("epiweek 202052 202053 202101", "", "0 1 2 weeks from 2020-12-20 in MMWR weeks"),
        (
            "week 201952 201953 202001",
            "--weeks january --time-unit day",
            "0 7 8 days from 2019-12-24 in weeks of 1 January",
        ),
        (
            "week 201952 202000 202001",
            "--weeks monday --time-unit day",
            "0 2 7 days from 2019-12-30 in weeks of the first Monday",
        ),
    ]);
}

#[test]
fn month_and_quarter_codes_are_dates() {
    let months = "0 1 2 months from 2019-11-01";
    assert_times(&[
        ("month 201911 201912 202001", "", months),
        ("yyyymm 201911 201912 202001", "", months),
        ("time 201911 201912 202001", "", months),
        ("month 2019.11 2019.12 2020.01", "", months),
        ("year 2019.11 2019.12 2020.01", "", months),
        ("period 2019M11 2019M12 2020M01", "", months),
        ("date Nov-19 Dec-19 Jan-20", "", months),
        ("date 19-Nov 19-Dec 20-Jan", "", months),
        ("month Nov-99 Dec-99 Jan-00", "", "0 1 2 months from 1999-11-01"),
        ("month 9911 9912 0001", "", "0 1 2 months from 1999-11-01"),
        ("Monat 11.2019 12.2019 01.2020", "", months),
        ("date 11/19 12/19 01/20", "", months),
        ("period 2019-S2 2020-S1", "", "0 6 months from 2019-07-01"),
        ("date 30/06/68 30/06/69", "", "1968 1969 calendar years from 1968-06-30"),
        ("quarter 20193 20194 20201", "", "0 3 6 months from 2019-07-01"),
        ("year 2019.3 2019.4 2020.1", "", "0 3 6 months from 2019-07-01"),
        ("year 2019.25 2019.5 2019.75 2020.0", "", "2019.25 2019.5 2019.75 2020 years"),
        ("year 2019.1 2019.2 2019.3", "", "2019.1 2019.2 2019.3 years"),
        ("seconds 201911 201912 202001", "", "201911 201912 202001 seconds"),
        ("time 201911 201912 202001", "--wrap 0", "201911 201912 202001"),
        ("when 20191231 20200101", "", "0 1 days from 2019-12-31"),
        ("MESS_DATUM 2019123123 2020010105", "", "0 0.25 days from 2019-12-31T23:00:00"),
        ("date 2019361 2020001", "", "0 5 days from 2019-12-27"),
        ("date 191230 191231 200101", "--date-order ymd", "0 1 2 days from 2019-12-30"),
    ]);
}

#[test]
fn times_that_start_again_are_counted_on() {
    assert_times(&[
        ("week 51 52 1 2", "", "51 52 53 54 weeks"),
        ("week 52 53 1 2", "", "52 53 54 55 weeks"),
        ("week 52 1", "", "52 53 weeks"),
        ("week 2 1 52 51", "", "54 53 52 51 weeks"),
        ("week W51 W52 W01", "", "51 52 53 weeks"),
        ("month 11 12 1 2", "", "11 12 13 14 months"),
        ("month Nov Dec Jan Feb", "", "11 12 13 14 months"),
        ("month 7 10 1 4 7 10 1", "", "7 10 13 16 19 22 25 months"),
        ("doy 364 365 1 2", "", "364 365 366 367 days"),
        ("doy 365 366 1 2", "", "365 366 367 368 days"),
        ("day 29 30 1 2", "", "29 30 31 32 days"),
        ("date 30-Dec 31-Dec 1-Jan", "", "364 365 366 days"),
        ("date 30/12 31/12 01/01", "", "364 365 366 days"),
        ("Datum 30.01 31.01 01.02", "", "30 31 32 days"),
        ("time 8.30 8.45 9.00 9.15", "", "8.5 8.75 9 9.25 hours"),
        ("time 0:00 30:00 1:00:00 1.00:30:00", "", "0 0.5 1 24.5 hours"),
        ("hour 22 23 0 1", "", "22 23 24 25 hours"),
        ("time 23:00 23:30 00:00 00:30", "", "23 23.5 24 24.5 hours"),
        ("time 11:00~PM 12:00~AM 1:00~AM", "--time-unit minute", "1380 1440 1500 minutes"),
        ("time 11:30 12:00 12:30 1:00", "", "11.5 12 12.5 13 hours"),
        ("time 2300 2330 0 30 100", "", "23 23.5 24 24.5 25 hours"),
        ("year 98 99 00 01", "", "1998 1999 2000 2001 years"),
        ("year 90 95 0 5", "", "1990 1995 2000 2005 years"),
        ("year 00 01 98 99", "", "2000 2001 1998 1999 years"),
        ("year 98 99 2000 2001", "", "1998 1999 2000 2001 years"),
        ("t 5 6 7 1 2", "--wrap 7", "5 6 7 8 9"),
        ("month 1 7 1 7", "--wrap 12", "1 7 13 19 months"),
        ("week 1 2 51 52", "--wrap 52", "53 54 51 52 weeks"),
        ("week 51 52 1 2", "--wrap 0", "51 52 1 2 weeks"),
        ("site,week A,51 A,52 A,1 B,51 B,52 B,1 C,1 C,2", "", "51 52 53 51 52 53 53 54 weeks"),
        ("site,week A,52 B,52 A,1 B,1 A,2 B,2", "", "52 52 53 53 54 54 weeks"),
    ]);
}

#[test]
fn replicates_and_any_order_are_left_alone() {
    assert_times(&[
        ("well,hour A,0 A,8 A,16 B,0 B,8 B,16", "", "0 8 16 0 8 16 hours"),
        ("well,hour 1,8 1,16 1,24 2,0 2,8 2,16", "", "8 16 24 0 8 16 hours"),
        ("well,hour A,6 ,12 ,18 ,24 B,6 ,12 ,18 ,24", "", "6 12 18 24 6 12 18 24 hours"),
        ("site,month A,12 A,8 A,4 B,12 B,8 B,4", "", "12 8 4 12 8 4 months"),
        ("hour 0 12 24 0 12 24", "", "0 12 24 0 12 24 hours"),
        ("hour 0 2 4 6 0 2 4 6", "", "0 2 4 6 0 2 4 6 hours"),
        ("day 7 14 21 28 7 14 21 28", "", "7 14 21 28 7 14 21 28 days"),
        ("t 1 2 3 0 1 2 3", "", "1 2 3 0 1 2 3"),
        ("week 30 10 50 2 20 40", "", "30 10 50 2 20 40 weeks"),
        ("month 1 10 11 12 2 3 4 5 6 7 8 9", "", "1 10 11 12 2 3 4 5 6 7 8 9 months"),
        ("month 1 12", "", "1 12 months"),
        ("year 2003 2004 2005 2000 2001 2002", "", "2003 2004 2005 2000 2001 2002 years"),
        ("year 2000 2001 2003 2004 2002", "", "2000 2001 2003 2004 2002 years"),
        ("t 2 4 6 1 3 5", "", "2 4 6 1 3 5"),
        ("t 0 20 40 100", "", "0 20 40 100"),
        ("census 1920 1940 2000 2020", "", "1920 1940 2000 2020 years"),
        ("age,year 10-11,2000 12-13,2000 10-11,2001 12-13,2001", "", "2000 2000 2001 2001 years"),
        ("t 0 1 10 100 1000", "", "0 1 10 100 1000"),
        ("t 0 15 30 45 100 200", "", "0 15 30 45 100 200"),
    ]);
}

#[test]
fn a_time_spans_columns() {
    let weeks = "0 1 2 weeks from 2019-12-16 in ISO weeks";
    assert_times(&[
        ("year,week 2019,51 2019,52 2020,1", "", weeks),
        ("week,year 51,2019 52,2019 1,2020", "--time week,year", weeks),
        ("ISO_YEAR,ISO_WEEK 2019,51 2019,52 2020,1", "", weeks),
        ("year,month,week 2019,12,51 2019,12,52 2020,1,1", "", weeks),
        ("season,week 2019/20,51 2019/20,52 2019/20,1", "", weeks),
        ("season,week 2019/20,1 2019/20,51 2019/20,52", "", "2 0 1 weeks from 2019-12-16 in ISO weeks"),
        ("season,week 2019/20,40 2019/20,44 2019/20,48", "", "0 4 8 weeks from 2019-09-30 in ISO weeks"),
        ("year,month 2019/20,Feb 2019/20,Mar 2020/21,Apr", "", "0 1 2 months from 2020-02-01"),
        ("a,b 2019,51 2019,52 2020,1", "--time a,b", weeks),
        ("year,quarter 2019,Q3 2019,Q4 2020,Q1", "", "0 3 6 months from 2019-07-01"),
        ("year,month 2019,Nov ,Dec 2020,Jan", "", "0 1 2 months from 2019-11-01"),
        ("yyyy,mm 2019,11 2019,12 2020,1", "", "0 1 2 months from 2019-11-01"),
        ("年,月 2019年,11月 2019年,12月 2020年,1月", "", "0 1 2 months from 2019-11-01"),
        ("year,month 99,11 99,12 00,1", "", "0 1 2 months from 1999-11-01"),
        ("year,doy 2020,365 2020,366 2021,1", "", "0 1 2 days from 2020-12-30"),
        (
            "year,doy,time 2020,366,2330 2021,1,0 2021,1,30 2021,1,100",
            "--time-unit hour",
            "0 0.5 1 1.5 hours from 2020-12-31T23:30:00",
        ),
        (
            "year,month,day,hour 2020,2,29,12 2020,2,29,18 2020,3,1,0",
            "",
            "0 0.25 0.5 days from 2020-02-29T12:00:00",
        ),
        (
            "date,hour 2020-02-29,12 2020-02-29,18 2020-03-01,0",
            "",
            "0 0.25 0.5 days from 2020-02-29T12:00:00",
        ),
        ("date,time 20200229,6:00~PM 20200301,6:00~AM", "", "0 0.5 days from 2020-02-29T18:00:00"),
        (
            "YY,MM,DD,hh,mm 19,12,31,23,30 20,1,1,0,0 20,1,1,0,30",
            "--time-unit minute",
            "0 30 60 minutes from 2019-12-31T23:30:00",
        ),
        ("Year,Period 2019,M11 2019,M12 2020,M01", "", "0 1 2 months from 2019-11-01"),
        ("UPDATED,TIME_PERIOD 01/02/24,2019 01/02/24,2020", "", "2019 2020 years"),
        ("day,time 0,09:00 1,09:15 2,08:50", "", "0 1 2 days"),
        ("day,time 0,06:00 0,18:00 1,06:00", "", "0.25 0.75 1.25 days"),
        ("day,hour 1,12 1,18 2,0 2,6", "", "1.5 1.75 2 2.25 days"),
        ("month,day 1,30 1,31 2,1", "", "30 31 32 days"),
        ("date,epi_week 2020-01-06,2 2020-01-13,3", "", "0 7 days from 2020-01-06"),
        ("year,week 2020,3 2020,4", "", "3 4 weeks"),
    ]);
}

#[test]
fn seasons_and_marked_years_are_years() {
    let seasons = "2011 2012 2013 calendar years of seasons";
    let years = "2011 2012 2013 years";
    assert_times(&[
        ("winter 2011/12 2012/13 2013/14", "", seasons),
        ("year 2011-12 2012-13 2013-14", "", seasons),
        ("season 2011/2012 2012/2013 2013/2014", "", seasons),
        ("season 11/12 12/13 13/14", "", seasons),
        ("year 201112 201213 201314", "", seasons),
        ("period 1998/00 1999/01 2001/03", "", "1998 1999 2001 calendar years of seasons"),
        ("period 2001/03 2002/04", "", "2001 2002 calendar years of seasons"),
        ("date 2001/03 2002/03", "", "2001 2002 calendar years from 2001-03-01"),
        ("date 2011-12 2012-01", "", "0 1 months from 2011-12-01"),
        ("年 2011年 2012年 2013年", "", years),
        ("年度 平成23年度 平成24年度 平成25年度", "", years),
        ("年次 平成30年 令和元年 2年", "", "2018 2019 2020 years"),
        ("year 2011 2012~(a) 2013*", "", years),
    ]);
    assert_all(
        [
            ("site,2011/12,2012/13,2013/14\nA,1,2,3\n", "", seasons),
            ("geo\t2013 \t2012 \t2011 \nXX\t121 p\t: c\t100 be\n", "", "2013 2012 2011 years"),
            ("site,2019-52,2020-01,2020-02\nA,1,2,3\n", "", "0 1 2 weeks from 2019-12-23 in ISO weeks"),
            ("site,Nov-19,Dec-19,Jan-20\nA,1,2,3\n", "", "0 1 2 months from 2019-11-01"),
            ("week,51,52,1\nA,1,2,3\n", "--across", "51 52 53 weeks"),
            ("Cycle Nr.,1,2,3\nTime [s],0,900,1800\nA1,1,2,4\n", "--across", "0 900 1800 seconds"),
            ("well,0 min,30 min,1 h 30 min\nA1,1,2,4\n", "--across", "0 0.5 1.5 hours"),
        ]
        .map(|(file, flags, expected)| (file, described(file, flags), expected)),
    );
    let flagged = read("year,x\n2011,121 p\n2012,: c\n2013,1 200 be\n", "").unwrap();
    assert_eq!(format!("{:?}", flagged.column("x").unwrap().numbers().unwrap()), "[121.0, NaN, 1200.0]");
    assert_says(&flagged.notes().join("\n"), &["flags"]);
    assert_eq!(read("t,age,x\n0,5 d,1\n1,7 d,2\n", "").unwrap().series().len(), 1);
}

#[test]
fn what_is_open_is_named_with_its_option() {
    let cases: &[(&str, &str, &[&str])] = &[
        ("week 201952 201953 202001", "", &["line 3", "no week 53", "--weeks january"]),
        ("week 201952 202000 202001", "", &["line 3", "no week 0", "--weeks monday"]),
        ("iso_week 202051 202052 202101", "", &["0 1 3 weeks", "! 2020 has a week 53", "--weeks"]),
        ("month 201912 201913", "", &["line 3", "`201913` is no month", "--weeks"]),
        ("date 191230 191231 200101", "", &["line 2", "--date-order"]),
        ("date 20190228 20190229", "", &["line 3", "`20190229` is not a date"]),
        ("date Nov-19 Nov-20 Nov-21", "", &["line 2", "--time-unit day"]),
        ("month 3 6 9 12 3 6 9 12", "", &["3 6 9 12 3", "! ", "`12` on line 5", "--wrap 12"]),
        ("t 50 51 52 1 2", "", &["50 51 52 1 2 !", "--wrap 52"]),
        ("t 5 6 7 1 2 3 4", "", &["5 6 7 1 2 3 4 !", "`7` on line 4", "--wrap"]),
        ("week 1 2 51 52", "", &["1 2 51 52 weeks !", "--wrap 52"]),
        ("year,week 2019,51 2019,52 2020,1 2020,2", "--time week", &["!", "--time year,week"]),
        ("date,time 2020-01-01,22 2020-01-01,23 2020-01-02,0 2020-01-02,1", "", &["!", "--time date,time"]),
        ("year,week 2019,1 2019,2 2020,3 2020,4", "", &["`year`, `week`", "--time"]),
        ("year 2000 2001 2020 2003 2004", "", &["! ", "`2020` on line 4", "between `2001` and `2003`"]),
        ("year 2000 2001 2002 2003 20004", "", &["! ", "`20004` on line 6"]),
        ("date 2019-12-30 2019-12-31 2019-01-01 2019-01-02", "", &["! ", "`2019-01-01` on line 4"]),
        ("year,month 2019,Oct 2019,Nov 2019,Dec 2019,Jan 2019,Feb", "", &["! ", "`2019 Jan` on line 5"]),
        ("year,month,day 2019,2,28 2019,2,30", "", &["line 3", "`2019 2 30`"]),
        ("period 1990-1995 1995-2000 2000-2020", "", &["! ", "different numbers of years"]),
        ("date,time 2020-01-01,23:00 2020-01-02,25:00", "", &["line 3", "25:00"]),
        ("date 01/02 01/03", "", &["line 2", "--date-order"]),
        ("date 27~Feb 28~Feb 1~Mar", "", &["58 59 60 days !", "28 days"]),
        ("week 201951 201952 201999 202001", "", &["line 4", "`201999`", "--ignore-lines"]),
        ("t 201951 201952 202000 202001", "", &["line 4", "--weeks monday"]),
        ("date Nov-19 Dec-19 later Feb-20", "", &["line 4", "`later`"]),
        ("time 1:00 2:00 3:60 4:00", "", &["line 4", "`3:60`"]),
        ("t 1 99 2", "--wrap 52", &["line 3", "`99`", "--wrap 52"]),
        ("month,week 1,1 1,2", "--time month,week", &["make no time together"]),
    ];
    let faults = cases.iter().map(|(text, flags, parts)| (text, described(&table(text), flags), parts));
    let faults: Vec<_> =
        faults.filter(|(_, said, parts)| !parts.iter().all(|part| said.contains(part))).collect();
    assert!(faults.is_empty(), "{faults:#?}");
    assert_says(&described("site,2011,2012,later,2013\nA,1,2,3,4\n", "--across"), &["! left out", "`later`"]);
}

#[test]
fn a_column_for_each_month_can_be_one_series() {
    let file = "Year,Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec,Annual\n\
        2000,0,1,2,3,4,5,6,7,8,9,10,11,66\n2001,12,13,14,15,16,17,18,19,20,21,22,23,210\n";
    assert_says(&described(file, ""), &["2000 2001 years !", "--time Year,month"]);
    let data = read(file, "--time year,month").unwrap();
    let time = data.time().unwrap();
    assert_eq!(time.values, data.only_series("--of").unwrap().numbers().unwrap());
    assert_says(&time.warnings.concat(), &["`Annual`"]);
}

proptest! {
    #[test]
    fn labelled_series_keep_their_times(
        (name, last) in prop::sample::select(vec![("week", 52), ("month", 12), ("hour", 24), ("day", 31), ("year", 99), ("t", 60)]),
        (first, step, missing) in (0..3, 1..4, 0..40),
        labels in prop::sample::select(vec![&["A", "B"][..], &["1", "2", "3"], &["0.5", "0"]]),
        (is_falling, is_interleaved) in any::<(bool, bool)>(),
    ) {
        let times = (first..=last).step_by(step as usize);
        let mut rows: Vec<(&str, i32)> = labels.iter().flat_map(|&label| times.clone().map(move |time| (label, time))).collect();
        rows.remove(missing as usize % rows.len());
        rows.sort_by_key(|&(_, time)| if is_interleaved { time } else { 0 });
        if is_falling {
            rows.reverse();
        }
        let cells: String = rows.iter().map(|(label, time)| format!(" {label},{time}")).collect();
        let time = read(table(&format!("site,{name}{cells}")), "").unwrap().time().unwrap();
        prop_assert_eq!(time.values, rows.iter().map(|row| f64::from(row.1)).collect::<Vec<_>>());
        prop_assert_eq!(time.warnings, Vec::<String>::new());
    }

    #[test]
    fn any_cells_give_finite_times_or_an_error(
        names in prop::collection::vec(prop::sample::select(NAMES.split(' ').collect::<Vec<_>>()), 1..4),
        cells in prop::collection::vec(prop::sample::select(CELLS.split(' ').collect::<Vec<_>>()), 6),
        picks in prop::collection::vec(0..2usize, 3..21),
        flags in prop::sample::select(vec!["", "--time 1", "--time 1,2", "--time 1,2,3", "--wrap 1", "--wrap 52", "--weeks monday", "--across"]),
    ) {
        let row = |picks: &[usize]| (0..names.len()).map(|k| cells[2 * k + picks[k]]).collect::<Vec<_>>().join(",");
        let rows: Vec<String> = picks.chunks_exact(3).map(row).collect();
        if let Ok(data) = read(table(&format!("{} {}", names.join(","), rows.join(" "))), flags)
            && let Ok(time) = data.time()
        {
            prop_assert!(time.values.len() == data.rows() && time.values.iter().all(|t| t.is_finite()));
            data.left_out(Some(&time), &data.labels(&time), false);
        }
    }
}

const NAMES: &str = "year season quarter month week day doy hour minute date time t a";
const CELLS: &str = "0 1 00 12 52 53 99 366 9999 -1 1e308 -1e308 0.5 2019 2019.9 201953 2019-00 2019-W53 2019-S2 2019/20 \
    99/00 Nov-19 31-Feb Dec Q4 23:59 0830 4294967295:00 9999-12-31 0000-01-01 20191231 30/12 1~h 平成255年 é1234 NA ";
