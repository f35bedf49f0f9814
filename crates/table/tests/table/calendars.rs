use verhulst_table::Calendar;

use crate::read;

fn calendar(dates: &str, flags: &str) -> Calendar {
    let rows: String = dates.split(' ').map(|date| format!("{date},1\n")).collect();
    read(format!("date,x\n{rows}"), flags).unwrap().time().unwrap().calendar.unwrap()
}

#[test]
fn a_calendar_reads_back_from_its_text_and_dates_from_their_times() {
    let cases = [
        ("2020-03-01 2020-03-08", "", "days from 2020-03-01"),
        ("2020-03-01T06:30 2020-03-08T07:00", "--time-unit hour", "hours from 2020-03-01T06:30:00"),
        ("2020-03-01 2020-03-08", "--time-unit year", "calendar years"),
        ("2020-03-01 2020-03-08", "--time-unit month", "mean months from 2020-03-01"),
        ("2000-06-30 2005-06-30", "", "calendar years from 2000-06-30"),
        ("2020-01-31 2020-02-29", "", "months from 2020-01-31 at month ends"),
        ("2020-01-15 2020-02-15", "--time-unit year", "calendar years by month from 2020-01-15"),
    ];
    for (dates, flags, text) in cases {
        let calendar = calendar(dates, flags);
        assert_eq!(calendar.text(), text);
        assert_eq!(text.parse(), Ok(calendar.clone()));
        for date in ["1969-12-31", "2020-02-29", "2020-03-31", "2031-07-04T12:00:00"] {
            assert_eq!(calendar.date_of(calendar.time_of(date).unwrap()), date, "{text}");
        }
        assert_eq!(calendar.date_of(1e300), "1e300");
    }
    assert!("years from 2020-01-01".parse::<Calendar>().is_err());
}

#[test]
fn another_table_is_counted_on_the_same_scale() {
    let days = calendar("2020-03-01 2020-03-08", "");
    let months = read("date,x\n2020-02,1\n2020-03,1\n2020-04,1\n", "").unwrap();
    assert_eq!(months.time_in(Some(&days)).unwrap().values, [-29.0, 0.0, 31.0]);
    assert_eq!(read("t,x\n3,1\n4,1\n", "").unwrap().time_in(Some(&days)).unwrap().values, [3.0, 4.0]);
    let months = months.time().unwrap().calendar.unwrap();
    assert_eq!([days.convert(1.5, &months), months.convert(46.0, &days)], [15.5, 2.5]);
    // 183 of the 366 days from one census to the next.
    assert_eq!(calendar("2000-06-30 2005-06-30", "").time_of("2003-12-30"), Ok(2003.5));
}
