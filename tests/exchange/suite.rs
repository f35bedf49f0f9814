//! The core cases of the SBML Test Suite, at its own tolerances.

use std::fs;
use std::path::Path;
use std::process::Command;

use verhulst::{Answer, Model, RunOptions};

struct Case {
    settings: String,
    results: String,
}

impl Case {
    fn list(&self, key: &str) -> Vec<&str> {
        let line =
            self.settings.lines().find_map(|line| line.strip_prefix(key)?.strip_prefix(':')).unwrap_or("");
        line.split(',').map(str::trim).filter(|item| !item.is_empty()).collect()
    }

    fn number(&self, key: &str) -> f64 {
        self.list(key)[0].parse().unwrap()
    }

    /// The suite asks for amounts or concentrations, whichever the id means in formulas.
    fn formula(&self, id: &str, xml: &str) -> String {
        let tag = |name: &str, id: &str| {
            let mut tags = xml.split('<').filter(|tag| tag.starts_with(&format!("{name} ")));
            tags.find(|tag| tag.contains(&format!(" id=\"{id}\"")))
        };
        let Some(species) = tag("species", id) else {
            return if id == "time" { "time_" } else { id }.to_owned();
        };
        let compartment = species.split(" compartment=\"").nth(1).unwrap().split('"').next().unwrap();
        let is_amount = species.contains("hasOnlySubstanceUnits=\"true\"")
            || tag("compartment", compartment).unwrap().contains("spatialDimensions=\"0\"");
        match (is_amount, self.list("amount").contains(&id), self.list("concentration").contains(&id)) {
            (false, true, _) => format!("{id}*{compartment}"),
            (true, _, true) => format!("{id}/{compartment}"),
            _ => id.to_owned(),
        }
    }

    fn check(&self, file: &Path) -> Result<(), String> {
        let xml = fs::read_to_string(file).unwrap();
        let mut options = RunOptions::default();
        options.to = Some(self.number("start") + self.number("duration"));
        options.every = Some(self.number("duration") / self.number("steps"));
        options.show = self.list("variables").iter().map(|id| self.formula(id, &xml)).collect();
        let run =
            Model::load(file).and_then(|model| model.run(&options)).map_err(|error| error.to_string())?;
        if let Some(failure) = run.failure() {
            return Err(failure.to_string());
        }
        let rows: Vec<&str> = self.results.lines().skip(1).filter(|row| !row.trim().is_empty()).collect();
        for (place, formula) in options.show.iter().enumerate() {
            let column = run
                .column(formula)
                .filter(|column| column.len() == rows.len())
                .ok_or(format!("no full column {formula}"))?;
            for (row, &found) in rows.iter().zip(column.iter()) {
                let expected: f64 = row.split(',').nth(1 + place).unwrap().trim().parse().unwrap();
                let allowed = self.number("absolute") + self.number("relative") * expected.abs();
                let is_close = expected.is_finite() && (found - expected).abs() <= allowed;
                if !(is_close || found == expected || found.is_nan() && expected.is_nan()) {
                    return Err(format!("{formula} is {found} in the row {row}"));
                }
            }
        }
        Ok(())
    }
}

#[test]
#[ignore = "needs ../shared"]
fn every_core_case_passes_at_both_levels() {
    let folder = tempfile::tempdir().unwrap();
    let archive = crate::common::shared("sbml-cases.tar.gz");
    assert!(
        Command::new("tar").arg("-xzf").arg(archive).arg("-C").arg(folder.path()).status().unwrap().success()
    );
    let (mut cases, mut files, mut failures) = (0, 0, Vec::new());
    for entry in fs::read_dir(folder.path().join("sbml-cases")).unwrap().map(Result::unwrap) {
        let file = |ending: &str| entry.path().join(format!("{}-{ending}", entry.file_name().display()));
        let [settings, results] =
            ["settings.txt", "results.csv"].map(|ending| fs::read_to_string(file(ending)).unwrap());
        let case = Case { settings, results };
        cases += 1;
        for model in ["sbml-l2v4.xml", "sbml-l3v2.xml"].map(file).iter().filter(|model| model.exists()) {
            files += 1;
            failures.extend(
                case.check(model)
                    .err()
                    .map(|error| format!("{}: {error}", model.file_name().unwrap().display())),
            );
        }
    }
    failures.sort();
    assert!(failures.is_empty(), "{} fail:\n{}", failures.len(), failures.join("\n"));
    assert_eq!((cases, files), (479, 861));
}
