//! The comparison as a table, a sentence and JSON.

use serde_json::{Map, Value, json};
use verhulst_figure::Figure;
use verhulst_study::{Answer, number};
use verhulst_table::{Cell, Table};
use verhulst_words::{listed, short};

use super::picture::{self, label};
use super::{Comparison, FormRow};
use crate::Result;
use crate::stability::{FixedPoint, Stability};

impl FormRow {
    fn cells(&self, flow: &FormRow) -> Vec<Cell> {
        let count = |test: &dyn Fn(&Stability, &Stability) -> bool| {
            let pairs = self.stability.iter().zip(&flow.stability);
            let count = pairs.filter(|(own, flow)| test(own, flow)).count();
            Cell::from((!self.stability.is_empty()).then_some(count as f64))
        };
        vec![
            self.form.into(),
            self.dt.into(),
            if self.run.least() < 0.0 { "no" } else { "yes" }.into(),
            self.run.least().into(),
            count(&|own, _| own.is_fixed),
            count(&|own, _| own.is_fixed && own.stable == Some(true)),
            count(&|own, flow| own.differs(flow)),
            self.run.drift().into(),
            self.error.into(),
            self.lyapunov.into(),
            self.long_run.as_str().into(),
        ]
    }
}

impl Comparison {
    /// The least step tried at which each thing goes wrong in one map.
    fn faults(&self, form: &str) -> String {
        let flow = &self.rows[0].stability;
        let first = |fault: &'static str, test: &dyn Fn(&FormRow) -> bool| {
            Some((self.rows.iter().find(|row| row.form == form && test(row))?.dt?, fault))
        };
        let differs = |row: &FormRow| row.stability.iter().zip(flow).any(|(own, flow)| own.differs(flow));
        let faults = [
            first("changes the stability of an equilibrium", &differs),
            first("turns negative", &|row| row.run.least() < 0.0),
            first("is chaotic", &|row| row.long_run == "chaotic"),
            first("diverges", &|row| row.long_run == "diverges"),
        ];
        let mut faults: Vec<_> = faults.into_iter().flatten().collect();
        faults.sort_by(|a, b| a.0.total_cmp(&b.0));
        let at_one_step = |group: &[(f64, &str)]| {
            format!("{} at dt = {}", listed(group.iter().map(|fault| fault.1)), short(group[0].0))
        };
        let faults: Vec<String> = faults.chunk_by(|a, b| a.0 == b.0).map(at_one_step).collect();
        let outcome = match &faults[..] {
            [] if self.equilibria.is_empty() => "stays positive at every step tried",
            [] => "stays positive and keeps the stability of each equilibrium at every step tried",
            faults => &faults.join(", and "),
        };
        format!("{}{} {outcome}.", if form == "euler" { "" } else { "The " }, label(form).0)
    }
}

impl Answer for Comparison {
    fn summary(&self) -> Option<String> {
        Some(self.maps.iter().map(|(form, _)| self.faults(form)).collect::<Vec<_>>().join(" "))
    }

    fn table(&self) -> Option<Table> {
        let mut table = Table::new([
            "form",
            "dt",
            "positive",
            "least",
            "equilibria",
            "stable",
            "changed",
            "drift",
            "error",
            "lyapunov",
            "long_run",
        ]);
        self.rows.iter().for_each(|row| table.push(row.cells(&self.rows[0])));
        Some(table)
    }

    fn json(&self) -> Value {
        let mut json = self.table().map_or(Value::Null, |table| table.to_json());
        let equilibrium = |(k, point): (usize, &FixedPoint)| {
            let state: Map<String, Value> =
                self.states.iter().cloned().zip(point.state.iter().copied().map(number)).collect();
            let in_form = |row: &FormRow| {
                let found = row.stability.get(k)?;
                Some(
                    json!({ "form": row.form, "dt": row.dt, "fixed": found.is_fixed, "stable": found.stable, "growth": number(found.growth) }),
                )
            };
            json!({ "state": state, "forms": self.rows.iter().filter_map(in_form).collect::<Vec<_>>() })
        };
        json["summary"] = self.summary().into();
        json["equilibria"] = self.equilibria.iter().enumerate().map(equilibrium).collect();
        json
    }

    fn figure(&self) -> Result<Figure> {
        picture::figure(self)
    }

    fn warnings(&self) -> Vec<String> {
        self.warnings.clone()
    }

    fn notes(&self) -> Vec<String> {
        self.summary().into_iter().chain(self.notes.clone()).collect()
    }
}
