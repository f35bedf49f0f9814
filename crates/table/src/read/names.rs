//! What column names mean.

use super::encoding::ascii_digits;
use super::options::TimeUnit;

/// A name without its letter case, spaces and punctuation. The marks of an index stay: `b[1,12]` is not `b[11,2]`.
pub(super) fn key(name: &str) -> String {
    let name = ascii_digits(name).to_lowercase();
    let mut key = String::new();
    let mut gap = false;
    for c in name.chars() {
        if c.is_alphanumeric() || "+%'".contains(c) {
            if gap && c.is_ascii_digit() && key.ends_with(|last: char| last.is_ascii_digit()) {
                key.push(',');
            }
            key.push(c);
        }
        gap = !c.is_alphanumeric();
    }
    if key.is_empty() { name } else { key }
}

/// Splits `Hare (1000s)`, `mass [g]` or `time / h` into the name and its unit. `u[1]` has no unit.
pub(super) fn split_unit(header: &str) -> (&str, Option<&str>) {
    let bracketed = [('(', ')'), ('[', ']'), ('（', '）')]
        .into_iter()
        .find_map(|(open, close)| header.strip_suffix(close)?.split_once(open))
        .filter(|(name, unit)| {
            name.ends_with(' ') || !unit.chars().all(|c| c.is_ascii_digit() || ", -".contains(c))
        });
    let worded = || {
        [" / ", ", ", " in ", "/"]
            .into_iter()
            .find_map(|mark| header.split_once(mark).filter(|(_, u)| is_unit(u)))
    };
    match bracketed.or_else(worded) {
        Some((name, unit)) if !name.trim().is_empty() => (name.trim(), Some(unit.trim())),
        _ => (header, None),
    }
}

/// Whether a cell under a name looks like its unit.
pub(super) fn is_unit(cell: &str) -> bool {
    const UNITS: &str = "s sec min h hr hrs d wk yr yrs a seconds minutes hours days weeks months years - – — % g kg mg µg t \
        l ml µl m cm mm km ha m2 km2 °c od count counts number no n individuals ind cells persons people thousand \
        thousands million millions 1000s tonnes percent unit units anzahl 人 千人";
    let cell = cell.to_lowercase();
    cell.starts_with(['(', '[', '（']) || cell.contains('/') || UNITS.split(' ').any(|unit| unit == cell)
}

/// The unit of time that a word names.
pub(super) fn time_unit(word: &str) -> Option<TimeUnit> {
    Some(match key(word).as_str() {
        "s" | "sec" | "second" | "seconds" => TimeUnit::Second,
        "min" | "minute" | "minutes" => TimeUnit::Minute,
        "h" | "hr" | "hrs" | "hour" | "hours" | "時" | "stunde" | "stunden" | "heure" | "hora" => {
            TimeUnit::Hour
        }
        "d" | "day" | "days" | "tag" | "tage" | "jour" | "día" | "dia" | "日" => TimeUnit::Day,
        "w" | "wk" | "week" | "weeks" | "woche" | "semaine" | "semana" | "週" => TimeUnit::Week,
        "month" | "months" | "monat" | "mois" | "mes" | "mês" | "月" => TimeUnit::Month,
        "y" | "yr" | "yrs" | "year" | "years" | "jahr" | "année" | "annee" | "año" | "ano" | "anno"
        | "год" | "年" | "年次" | "年度" | "西暦" | "年份" => TimeUnit::Year,
        _ => return None,
    })
}

/// The unit of a column named for one. `H`, `S` and `y` are states, and `min` is a statistic.
pub(super) fn named_for_unit(name: &str) -> Option<TimeUnit> {
    time_unit(name).filter(|_| name.len() > 1 && key(name) != "min")
}

/// The part of the calendar that a name such as `epi_week`, `YearMonth`, `Week no.` or `doy` stands for.
pub(super) fn calendar_part(name: &str) -> Option<TimeUnit> {
    const BEFORE: &str =
        "iso mmwr epidemiological epi cdc calendar kalender melde reporting report surveillance year yr jahr";
    const AFTER: &str = "number num no nr code ofyear oftheyear ofmonth ofday epidemiológica epidemiologica";
    let key = key(name);
    match key.as_str() {
        "doy" | "yday" | "jday" | "julian" | "julianday" => Some(TimeUnit::Day),
        "woy" | "yyyyww" => Some(TimeUnit::Week),
        "kw" if name == "KW" => Some(TimeUnit::Week),
        "yyyymm" | "yearmon" | "年月" => Some(TimeUnit::Month),
        "yyyy" => Some(TimeUnit::Year),
        _ => {
            let rest = BEFORE.split(' ').fold(key.as_str(), |rest, word| {
                rest.strip_prefix(word)
                    .filter(|rest| !rest.is_empty() && !AFTER.split(' ').any(|word| word == *rest))
                    .unwrap_or(rest)
            });
            let rest = AFTER.split(' ').find_map(|word| rest.strip_suffix(word)).unwrap_or(rest);
            named_for_unit(rest).filter(|_| rest != key)
        }
    }
}

pub(super) fn means_quarter(name: &str) -> bool {
    ["quarter", "qtr", "yearquarter", "yearqtr", "quartal", "trimestre", "四半期"]
        .contains(&key(name).as_str())
}

pub(super) fn means_time(name: &str) -> bool {
    const NAMES: [&str; 15] = [
        "time",
        "times",
        "timeofday",
        "hhmm",
        "hourminute",
        "timeperiod",
        "uhrzeit",
        "時刻",
        "elapsed",
        "elapsedtime",
        "zeit",
        "temps",
        "tiempo",
        "時間",
        "时间",
    ];
    name == "t" || NAMES.contains(&key(name).as_str())
}

pub(super) fn means_date(name: &str) -> bool {
    const WORDS: [&str; 9] =
        ["date", "dates", "datetime", "timestamp", "datum", "fecha", "stichtag", "日付", "日期"];
    words(name).any(|word| WORDS.contains(&word.as_str()))
}

pub(super) fn means_total(cell: &str) -> bool {
    const WORDS: &str =
        "total totals sum mean average summe gesamt insgesamt mittelwert moyenne итого 合計 計 総数 合计";
    words(cell).take(2).any(|word| WORDS.split(' ').any(|known| known == word))
}

pub(super) fn words(name: &str) -> impl Iterator<Item = String> {
    name.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).map(str::to_lowercase)
}
