//! A rhythm in words, as a table and as JSON.

use serde_json::{Value, json};
use verhulst_figure::Figure;
use verhulst_study::{Answer, Result, maybe, number, numbers};
use verhulst_table::{Cell, Table};
use verhulst_words::{listed, rounded};

use super::Rhythm;
use super::classify::SeriesStatistics;
use super::laminar::LaminarPhases;
use super::pattern::Pattern;
use super::settling::Objection;
use super::trend::Trend;
use crate::ending::Ending;
use crate::heteroclinic::Heteroclinic;

const COLUMNS: [&str; 7] = ["cv", "lead", "coherence", "mean", "sd", "min", "max"];

/// A fading series that keeps within this part of its size is at rest to three digits, and gets no warning.
const AT_REST: f64 = 1e-3;
/// A series that correlates with itself this well repeats, to all appearance.
const EXACT: f64 = 1.0 - 1e-9;

fn values(series: &SeriesStatistics) -> [Option<f64>; 7] {
    let of = series.variation;
    [of.cv(), series.lead, series.coherence, Some(of.mean), Some(of.sd), Some(of.min), Some(of.max)]
}

fn calm_phases(calm: &LaminarPhases) -> String {
    let of = calm.variation();
    let [min, max, mean] = [of.min, of.max, of.mean].map(|length| rounded(length, 3));
    let is_even = of.range() <= 0.02 * of.mean;
    let lengths = if is_even { mean } else { format!("from {min} to {max}, {mean} on average") };
    format!("{} calm phases last {lengths}", calm.lengths.len())
}

impl Rhythm {
    /// The names of the series that pass a test.
    fn those(&self, passes: impl Fn(&SeriesStatistics) -> bool) -> Vec<&String> {
        self.names.iter().zip(&self.reading.series).filter(|at| passes(at.1)).map(|at| at.0).collect()
    }

    fn extinction(&self) -> Option<String> {
        Ending::of(self.run.as_ref()?).extinction
    }

    pub(super) fn in_words(&self) -> String {
        let reading = &self.reading;
        let predator = &self.names[self.roles.predator];
        let is_observed = self.record.is_observed();
        let period = rounded(reading.period.unwrap_or(f64::NAN), if is_observed { 3 } else { 4 });
        let period = self.unit.map_or(period.clone(), |unit| format!("{period} {}s", unit.name()));
        let prey = self.roles.prey.map_or("", |prey| &self.names[prey]);
        let pacemaker = reading.pacemaker.map_or("", |pacemaker| &self.names[pacemaker]);
        let lead =
            format!("{prey} leads {predator} by {:.2} of a cycle", reading.prey_lead.unwrap_or(f64::NAN));
        let spread = |series: usize| {
            let of = reading.series[series].variation;

            let cv = of.cv().filter(|_| !self.record.is_automaton());
            cv.map_or(format!("sd {}", rounded(of.sd, 2)), |cv| format!("cv {}", rounded(cv, 2)))
        };
        let drifting = listed(self.those(|series| series.trend == Trend::Drifting));
        if let Some(cycle) = self.heteroclinic() {
            return format!("Heteroclinic cycling: {}.", cycle.in_words());
        }
        match (reading.pattern, &reading.calm) {
            (Pattern::Steady, _) if is_observed => "Steady: no series shows a cycle, or varies much.".into(),
            (Pattern::Steady, _) if self.run.as_ref().is_some_and(|run| run.damping.is_some()) => {
                "Steady in the end: the swings die away, but very slowly.".to_owned()
            }
            (Pattern::Steady, _) => match (&self.objection, self.extinction()) {
                (Some(Objection::Invasible(names)), _) => {
                    format!("Steady, but only in the absence of {names}.")
                }
                (_, Some(extinction)) => format!("Steady: {extinction}, and nothing goes on swinging."),
                _ => "Steady: the run settles, and nothing goes on swinging.".to_owned(),
            },
            (Pattern::QuarterLag, _) => format!("Quarter-lag cycles of period {period}: {lead}."),
            (Pattern::Antiphase, _) => format!("Antiphase cycles of period {period}: {lead}."),
            (Pattern::InPhase, _) => {
                format!("Cycles of period {period}, in which {prey} and {predator} peak together.")
            }
            (Pattern::Cryptic, _) => format!(
                "Cryptic cycles of period {period}: {predator} swings ({}) while {prey} hardly moves ({}).",
                spread(self.roles.predator),
                spread(self.roles.prey.unwrap_or(0))
            ),
            (Pattern::Intermittent, Some(calm)) => {
                format!("Intermittent: {pacemaker} comes in bursts, between which {}.", calm_phases(calm))
            }
            (Pattern::Irregular, _) if is_observed => {
                "Irregular: the series vary, but show no cycle that noise would not.".to_owned()
            }
            (Pattern::Irregular, _) => {
                format!("Irregular: {pacemaker} swings about every {period}, without repeating.")
            }
            (Pattern::Unsettled, _) => {
                let reason = match (&self.objection, reading.growth) {
                    (Some(Objection::Unstable), _) => {
                        return "Unsettled: the run sits exactly on an unstable equilibrium, which the least disturbance would end. Start a little way off it.".to_owned();
                    }
                    (_, Some(growth)) if !matches!(self.objection, Some(Objection::Undecided(_))) => {
                        let way = if growth > 1.0 { "growing" } else { "shrinking" };
                        format!("swings of period {period} are still {way}")
                    }
                    (Some(Objection::Undecided(reason)), _) => reason.clone(),
                    _ if reading.pacemaker.is_none() => {
                        format!("there is a drift in {drifting}, with no swings")
                    }
                    _ => "the span holds too few swings to show a rhythm".to_owned(),
                };
                let advice =
                    self.run.as_ref().map(|run| format!(", so the long run is undecided. {}", run.advice()));
                format!("Unsettled: {reason}{}.", advice.unwrap_or_default())
            }
            _ => format!("Regular cycles of period {period}."),
        }
    }
}

impl Answer for Rhythm {
    fn json(&self) -> Value {
        let reading = &self.reading;
        let entry = |series| Value::from_iter(COLUMNS.into_iter().zip(values(series).map(maybe)));
        let series = self.names.iter().zip(reading.series.iter().map(entry));
        let calm = reading.calm.as_ref().map(|calm| {
            let starts: Vec<f64> = calm.phases.iter().map(|phase| self.record.time(phase.0)).collect();
            json!({
                "lengths": numbers(&calm.lengths),
                "starts": numbers(&starts),
                "mean": number(calm.variation().mean),
                "cv": maybe(calm.variation().cv()),
                "share": number(calm.share),
            })
        });
        json!({
            "period": maybe(reading.period),
            "pattern": reading.pattern.name(),
            "series": series.collect::<Value>(),
            "against": self.names[self.roles.against],
            "predator": self.names[self.roles.predator],
            "prey": self.roles.prey.map(|prey| &self.names[prey]),
            "swing": maybe(reading.swing),
            "repeat": maybe(self.record.repeat),
            "regularity": maybe(reading.regularity),
            "chance": maybe(reading.p_value),
            "calm": calm,
            "decided": reading.pattern != Pattern::Unsettled,
            "saddles": self.heteroclinic().map(Heteroclinic::json),
            "summary": self.in_words(),
        })
    }

    fn table(&self) -> Option<Table> {
        let mut table = Table::new(["series"].into_iter().chain(COLUMNS).chain(["period", "pattern"]));
        for (name, series) in self.names.iter().zip(&self.reading.series) {
            let shared = [Cell::from(self.reading.period), self.reading.pattern.name().into()];
            table.push([Cell::from(name)].into_iter().chain(values(series).map(Cell::from)).chain(shared));
        }
        Some(table)
    }

    fn figure(&self) -> Result<Figure> {
        Ok(self.picture())
    }

    fn summary(&self) -> Option<String> {
        Some(self.in_words())
    }

    fn notes(&self) -> Vec<String> {
        let reading = &self.reading;
        let swings = reading.period.zip(reading.swing).filter(|(period, swing)| *period > 1.5 * swing);
        let swings = swings.map(|(period, swing)| {
            let count = period / swing;
            let swing = rounded(swing, 4);
            format!("the period holds {count:.0} swings of {swing}, and leads are parts of one swing")
        });
        let calm = reading
            .calm
            .as_ref()
            .filter(|_| reading.pattern != Pattern::Intermittent && self.record.repeat.is_none());
        let calm = calm.map(|calm| format!("{}: too few or too even to be intermittent", calm_phases(calm)));
        let p_value = reading.p_value.map(|p_value| rounded(100.0 * p_value, 2)).map(|percent| {
            format!("noise as smooth as these data shows so clear a cycle at most {percent}% of the time; a cycle is claimed at 5% or less")
        });
        let chaos = (reading.pattern == Pattern::Irregular && !self.record.is_observed())
            .then(|| "`verhulst lyapunov` tells whether this is chaos".to_owned());
        let is_paired =
            !self.record.is_observed() || reading.prey_lead.is_some() || reading.pattern == Pattern::Cryptic;
        let roles = (self.names.len() > 1 && reading.swing.is_some())
            .then(|| self.roles.describe(&self.names, is_paired));
        let loose = self.those(|series| series.is_incoherent);
        let loose = (!loose.is_empty()).then(|| {
            let against = &self.names[self.roles.against];
            format!("no lead is given for {}, for want of coherence with {against}", listed(loose))
        });
        let is_regular = reading.period.is_some()
            && !matches!(reading.pattern, Pattern::Irregular | Pattern::Intermittent | Pattern::Unsettled);
        let is_open = is_regular
            && reading.regularity < Some(EXACT)
            && self.record.repeat.is_none()
            && self.run.as_ref().is_some_and(|run| run.clocks.is_empty());
        let open = is_open.then(|| "the states were not seen to recur all at once, so this may be one period of a quasi-periodic run; `verhulst lyapunov` tells".to_owned());
        let cycling = self.heteroclinic().map(Heteroclinic::note);
        let extinction = is_regular.then(|| self.extinction()).flatten();
        let remarks =
            [cycling, extinction, open, roles, loose, swings, calm, p_value, chaos].into_iter().flatten();
        [self.in_words()].into_iter().chain(self.notes.clone()).chain(remarks).collect()
    }

    fn warnings(&self) -> Vec<String> {
        let reading = &self.reading;
        let advice = if self.record.is_observed() { "" } else { "; try a later --skip and --to" };
        let is_said = reading.pattern == Pattern::Unsettled;
        let advice = if is_said { "" } else { advice };
        let growth = reading.growth.map(|growth| rounded(growth, 3)).map(|factor| {
            format!(
                "the swings change by a factor of {factor} across the span, so they have not settled{advice}"
            )
        });
        let moving = self.those(|&SeriesStatistics { trend, variation: of, .. }| {
            trend == Trend::Fading && of.range() > AT_REST * of.max.abs() && of.min.abs() > 0.01 * of.range()
        });
        let moving = moving.first().filter(|_| !self.record.is_automaton()).map(|name| {
            format!("{name} is taken to be coming to rest, but still moves within the span{advice}")
        });
        let cycles = reading.period.map(|period| self.record.length() / period);
        let few = cycles.filter(|&cycles| cycles < 4.0 && self.record.is_observed()).map(|cycles| {
            let cycles = rounded(cycles, 2);
            format!("the record holds only {cycles} cycles, so the period and the leads are rough")
        });
        let lost = self.names.iter().zip(&self.record.series).filter(|_| !self.record.is_observed());
        let lost = lost.filter(|(_, values)| values.iter().any(|value| !value.is_finite())).take(5);
        let lost = lost
            .map(|(name, _)| format!("{name} is not always a finite number, and those times are left out"));
        let spiky = self.those(|series| series.is_spiky).first().map(|name| {
            format!("{name} has spikes too brief for the samples, so it has no lead, and the figure may miss them; a span of a few cycles is sampled more finely")
        });
        let against = &self.names[self.roles.against];
        let is_idle = reading.swing.is_some() && reading.series[self.roles.against].trend != Trend::Swinging;
        let idle = is_idle
            .then(|| format!("{against} does not swing, so nothing leads it; choose another with --against"));
        let invaders = match &self.objection {
            Some(Objection::Invasible(names)) => {
                Some(format!("this state is steady only in the absence of {names}: a few could invade"))
            }
            _ => None,
        };
        let moving = moving.filter(|_| !is_said);
        let remarks = [growth, moving, invaders, few, spiky, idle].into_iter().flatten();
        self.warnings.iter().cloned().chain(remarks).chain(lost).collect()
    }
}
