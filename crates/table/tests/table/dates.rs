use verhulst_table::TimeUnit;

use crate::{assert_all, assert_says, points, read};

fn times(first: &str, second: &str, flags: &str) -> String {
    points(format!("date;x\n{first};1\n{second};2\n"), flags, "x")
}

#[test]
fn every_spelling_counts_the_same_days() {
    // 31 January to 2 March in a leap year is 31 days.
    let pairs = [
        ("2024-01-31", "2024-03-02"),
        ("2024/1/31", "2024/3/2"),
        ("31/01/2024", "02/03/2024"),
        ("1/31/2024", "3/2/2024"),
        ("31.01.2024", "02.03.2024"),
        ("31 Jan 2024", "2 Mar 2024"),
        ("31-Jan-24", "02-Mar-24"),
        ("Wednesday, January 31st, 2024", "Sat March 2, 2024"),
        ("31. Januar 2024", "2. März 2024"),
        ("2024年1月31日", "2024年3月2日"),
        ("20240131", "20240302"),
        ("45322", "45353"),
        ("2024-01-31T12:00:00Z", "2024-03-02T13:30:00+01:30"),
        ("1/31/2024 12:00 PM", "3/2/2024 12:00 PM"),
    ];
    assert_all(pairs.map(|(first, second)| (first, times(first, second, ""), "0:1 31:2")));
    assert_eq!(points("year,month,day,x\n2024,1,31,1\n2024,3,2,2\n", "", "x"), "0:1 31:2");
    assert_eq!(points("date,day,x\n2024-01-31,31,1\n2024-03-02,2,2\n", "", "x"), "0:1 31:2");
    assert_eq!(points("date,time,x\n2024-01-31,06:00,1\n2024-01-31,18:00,2\n", "", "x"), "0:1 0.5:2");
    assert_eq!(points("Time,x\n0:15:00,1\n25:30:00,2\n", "", "x"), "0.25:1 25.5:2");
}

#[test]
fn an_open_order_is_asked_for() {
    assert_says(&times("01/02/2024", "03/02/2024", ""), &["line 2", "`01/02/2024`", "--date-order"]);
    assert_eq!(times("01/02/2024", "03/02/2024", "--date-order dmy"), "0:1 2:2");
    assert_eq!(times("01/02/2024", "03/02/2024", "--date-order mdy --time-unit days"), "0:1 60:2");
    assert_says(&times("24-01-22", "24-01-23", ""), &["--date-order"]);
    assert_eq!(times("24-01-22", "24-01-23", "--date-order ymd"), "0:1 1:2");
    assert_says(&times("13/01/2024", "01/14/2024", ""), &["line 3", "same order"]);
    assert_says(
        &points("date,x\n2023-02-27,1\n2023-02-28,1\n2023-02-29,2\n", "", "x"),
        &["line 4", "`2023-02-29`"],
    );
}

#[test]
fn calendar_steps_come_out_whole() {
    assert_eq!(times("31.12.1951", "31.12.1952", ""), "1951:1 1952:2");
    assert_eq!(times("2023-11", "2024-03", ""), "0:1 4:2");
    assert_eq!(times("2024-01-31", "2024-02-29", ""), "0:1 1:2");
    assert_eq!(times("2023Q4", "2024Q2", "--time-unit years"), "2023.75:1 2024.25:2");
    assert_eq!(times("2020-W52", "2021-W01", "--time-unit weeks"), "0:1 2:2");
    let data = read("date,x\n2024-01-01,1\n2024-07-02,2\n", "").unwrap();
    assert_says(&data.time().unwrap().note, &["days since 2024-01-01"]);
    assert_eq!(data.time_preferring(TimeUnit::Year).unwrap().values, [2024.0, 2024.5]);
}
