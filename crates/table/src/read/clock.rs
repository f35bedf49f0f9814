//! Times of day, and lengths of time.

use super::date::is_year;
use super::names::time_unit;
use super::options::TimeUnit;
use super::steps::distinct;

/// Seconds after midnight UTC, from `13:05`, `1:05:30 pm` or `13:05:00+01:00`.
pub(super) fn time_of_day(text: &str) -> Option<f64> {
    let (clock, rest) =
        text.split_at(text.find(|c: char| !c.is_ascii_digit() && !":.".contains(c)).unwrap_or(text.len()));
    let seconds = duration(clock).filter(|&seconds| seconds <= 86_400.0)?;
    match rest.trim() {
        "" | "z" | "utc" | "gmt" => Some(seconds),
        "am" => Some(seconds % 43_200.0),
        "pm" => Some(seconds % 43_200.0 + 43_200.0),
        zone => {
            let digits = zone.strip_prefix(['+', '-'])?.replace(':', "");
            let offset = f64::from(digits.parse::<u16>().ok()?) * if digits.len() <= 2 { 100.0 } else { 1.0 };
            let offset = (offset / 100.0).floor() * 3600.0 + offset % 100.0 * 60.0;
            Some(if zone.starts_with('+') { seconds - offset } else { seconds + offset })
        }
    }
}

/// Seconds from `H:MM` or `H:MM:SS`, as plate readers write elapsed time. Some put days first: `1.02:30:00`.
pub(super) fn duration(cell: &str) -> Option<f64> {
    let (hours, rest) = cell.split_once(':')?;
    let (days, hours) = hours.split_once('.').filter(|_| rest.contains(':')).unwrap_or(("0", hours));
    let hours = 24.0 * f64::from(days.parse::<u8>().ok()?) + f64::from(hours.parse::<u32>().ok()?);
    let (minutes, seconds) = rest.split_once(':').unwrap_or((rest, "0"));
    let minutes = minutes.parse::<u8>().ok().filter(|&m| m < 60 && minutes.len() == 2)?;
    let seconds = seconds.parse::<f64>().ok().filter(|s| (0.0..61.0).contains(s))?;
    Some(hours * 3600.0 + f64::from(minutes) * 60.0 + seconds)
}

/// Seconds from a length of time or a time of day.
pub(super) fn seconds(cell: &str) -> Option<f64> {
    duration(cell).or_else(|| cell.contains(':').then(|| time_of_day(&cell.to_lowercase()))?)
}

/// Hours from numbers such as `0830`, `2330` or `8.45`, if they have four digits or only so run evenly.
pub(super) fn military(numbers: &[f64], texts: &[String]) -> Option<Vec<f64>> {
    let has_point =
        texts.iter().all(|text| text.split_once(['.', ',']).is_some_and(|(_, minutes)| minutes.len() == 2));
    let split = |&x: &f64| {
        let x = if has_point { (100.0 * x).round() } else { x };
        ((0.0..=2400.0).contains(&x) && x.fract() == 0.0 && x % 100.0 < 60.0)
            .then(|| ((x / 100.0).floor(), x % 100.0))
    };
    let times: Vec<(f64, f64)> = numbers.iter().map(split).collect::<Option<_>>()?;
    let is_padded = !has_point
        && texts.iter().all(|text| text.len() == 4)
        && texts.iter().any(|text| text.starts_with('0'))
        && times.iter().any(|time| time.0 > 0.0);
    let steps = times.windows(2).map(|pair| 60.0 * (pair[1].0 - pair[0].0) + pair[1].1 - pair[0].1);
    // A step back is one past midnight, or the start of another series.
    let steps: Vec<f64> = steps
        .map(|step| if step < -1200.0 { step + 1440.0 } else { step })
        .filter(|&step| step > 0.0)
        .collect();
    // Elapsed times run 0, 20, 40, 100 too, and censuses 1920, 1940, 2000.
    let least_hours = if times[0].0 == 0.0 { 4 } else { 2 };
    let is_even = steps.len() > 2
        && steps.iter().all(|&step| step == steps[0] && step % 60.0 != 0.0)
        && distinct(&times.iter().map(|time| time.0).collect::<Vec<_>>()).len() >= least_hours
        && !numbers.iter().all(|&x| is_year(x));
    (is_padded || is_even).then(|| times.iter().map(|(hours, minutes)| hours + minutes / 60.0).collect())
}

/// The amounts in `900s`, `1 h 30 min` or `day 3`, each with its unit.
pub(super) fn amounts(cell: &str) -> Option<Vec<(f64, TimeUnit)>> {
    let is_numeral = |c: char| c.is_ascii_digit() || c == '.';
    let numbers = cell.split(|c| !is_numeral(c)).filter(|part| !part.is_empty());
    let units: Vec<&str> = cell.split(is_numeral).map(str::trim).filter(|part| !part.is_empty()).collect();
    if units.is_empty() || numbers.clone().count() != units.len() || cell.contains(['-', '−']) {
        return None;
    }
    numbers.zip(units).map(|(number, unit)| Some((number.parse().ok()?, time_unit(unit)?))).collect()
}
