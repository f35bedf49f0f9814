//! On random models, the commands must agree with each other. `VERHULST_CASES=500` tries more of them.

mod models;

use serde_json::Value;

use crate::common::{Outcome, answer, verhulst_with};
use models::{Case, Maker};

/// Tries the property on each seed. It says whether it had anything to check, which most cases must have.
fn for_cases(
    usual: u64,
    make: impl Fn(Maker, u64) -> Case,
    property: impl Fn(&Case) -> Result<bool, String>,
) {
    let count = std::env::var("VERHULST_CASES").map_or(usual, |count| count.parse().unwrap());
    let mut checked = 0;
    let mut failures = Vec::new();
    for seed in 0..count {
        let case = make(Maker::new(seed), seed);
        match property(&case) {
            Ok(was_checked) => checked += u64::from(was_checked),
            Err(why) => failures.push(format!("seed {seed}: {why}\n{}", case.text)),
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
    assert!(5 * checked >= count, "only {checked} of {count} cases had anything to check");
}

fn require(holds: bool, why: impl FnOnce() -> String) -> Result<(), String> {
    if holds { Ok(()) } else { Err(why()) }
}

fn items<'a>(answer: &'a Value, key: &str) -> &'a [Value] {
    answer[key].as_array().map_or(&[], Vec::as_slice)
}

impl Case {
    fn answer(&self, command: &str, options: &str) -> Result<Value, String> {
        let outcome = verhulst_with(&format!("{command} - {options} --json"), &self.text);
        require(outcome.status == 0, || format!("{command} failed: {}", outcome.err))?;
        Ok(outcome.json())
    }

    /// With rows at the ends of this many equal parts of so many paces.
    fn run(&self, paces: f64, parts: f64, options: &str) -> Result<Outcome, String> {
        let to = paces * self.pace;
        let outcome = verhulst_with(&format!("run - --to {to} --every {} {options}", to / parts), &self.text);
        require(outcome.status == 0, || format!("run failed: {}", outcome.err))?;
        Ok(outcome)
    }

    /// The options that start a run at a state.
    fn starting(&self, value: impl Fn(&str) -> f64) -> String {
        self.states.iter().map(|name| format!(" --set {name}={:e}", value(name))).collect()
    }

    fn distance(&self, state: &Value, run: &Outcome) -> f64 {
        let gap = |name: &String| Some((state[name].as_f64()? - run.last(name)).abs() / self.size);
        self.states.iter().filter_map(gap).fold(0.0, f64::max)
    }
}

fn any_kind(maker: Maker, seed: u64) -> Case {
    match seed % 3 {
        0 => maker.predation(),
        1 => maker.competition(),
        _ => maker.epidemic(false),
    }
}

#[test]
fn a_run_ends_on_a_listed_attractor() {
    for_cases(36, any_kind, |case| {
        let logs: String = case.states.iter().map(|name| format!(" --show \"log({name})\"")).collect();
        let run = case.run(6006.0, 6006.0, &logs)?;
        let late = |name: &str| run.column(name).split_off(5000);
        let swing = |name: &String| verhulst_numerics::extent(late(name));
        let swing =
            case.states.iter().map(swing).map(|(low, high)| (high - low) / case.size).fold(0.0, f64::max);
        let is_invading = |name: &String| {
            let logs = late(&format!("log({name})"));
            logs[logs.len() - 1] > logs[0] + 0.01
        };
        if swing < 1e-9 && !case.states.iter().any(is_invading) {
            let found = case.answer("equilibria", "")?;
            let holds_the_end = |row: &&Value| {
                let state = if row["family"].is_object() { &found["fate"]["state"] } else { &row["state"] };
                let attracts = row["stable"] != false || row["attracts"] == "some";
                attracts && state.is_object() && case.distance(state, &run) < 1e-6
            };
            require(items(&found, "equilibria").iter().any(|row| holds_the_end(&row)), || {
                format!("the run rests at {:?}, but {}", run.out.lines().last(), found["summary"])
            })?;
            return Ok(true);
        }
        // In a plane, what swings as widely as ever is a cycle.
        let earlier = verhulst_numerics::extent(run.column(&case.states[0])[2000..3000].iter().copied());
        let is_lasting = (earlier.1 - earlier.0) / case.size < 1.01 * swing;
        if swing < 0.01 || !is_lasting || case.is_map || case.states.len() != 2 {
            return Ok(false);
        }
        let found = case.answer("cycles", "")?;
        let passes = |cycle: &Value| {
            items(cycle, "points").iter().any(|point| case.distance(point, &run) < 0.1 * swing)
        };
        require(
            items(&found, "cycles").iter().any(|cycle| cycle["stable"] == true && passes(cycle)),
            || format!("the run cycles, but {}", found["summary"]),
        )?;
        Ok(true)
    });
}

#[test]
fn r0_is_above_one_just_where_a_rare_infection_grows() {
    for_cases(
        24,
        |maker, seed| maker.epidemic(seed % 4 == 0),
        |case| {
            let found = case.answer("equilibria", "")?;
            let numbers = items(&found, "reproduction_numbers");
            let strains = case.states.iter().filter(|name| name.starts_with('I')).count();
            require(numbers.len() == strains, || format!("{strains} strains, but {}", found["summary"]))?;
            for number in numbers {
                let ill =
                    items(number, "infected").iter().filter_map(Value::as_str).find(|it| it.starts_with('I'));
                let ill = ill.ok_or("no infectious stage is named")?;
                let free = |name: &str| number["disease_free"][name].as_f64().unwrap_or(0.0);
                require(free("S") <= case.size * (1.0 + 1e-9), || {
                    format!("{number} is outside the population")
                })?;
                let start = case.starting(|name| if name == ill { 1e-150 } else { free(name) });
                let logs = case
                    .run(80.0, 2.0, &format!("{start} --show \"log({ill})\""))?
                    .column(&format!("log({ill})"));
                let r0 = number["R0"].as_f64().ok_or("R0 is no number")?;
                require((r0 > 1.0) == (logs[2] > logs[1]), || {
                    format!("R0 is {r0}, but log {ill} is {logs:?}")
                })?;
            }
            Ok(true)
        },
    );
}

#[test]
fn a_proved_invariant_does_not_drift() {
    for_cases(
        16,
        |maker, seed| if seed % 4 == 3 { maker.epidemic(false) } else { maker.conservative() },
        |case| {
            let found = case.answer("invariants", "--degree 2")?;
            let proved = items(&found, "found").iter().filter(|one| one["holds"] == true);
            let formulas: Vec<&str> = proved.filter_map(|one| one["expression"].as_str()).collect();
            for formula in &formulas {
                let model =
                    Case { text: format!("{}out V = {formula}", case.text), states: Vec::new(), ..*case };
                let (low, high) = verhulst_numerics::extent(model.run(12.0, 50.0, "")?.column("V"));
                let size = low.abs().max(high.abs());
                require(size > 0.0 && high - low <= 1e-8 * size, || {
                    format!("{formula} goes from {low} to {high}")
                })?;
            }
            Ok(!formulas.is_empty())
        },
    );
}

#[test]
fn an_exact_reduction_tracks_the_full_run() {
    for_cases(
        24,
        |maker, _| maker.twins(),
        |case| {
            let found = answer("aggregate - --into \"T = x + y\" --into z", &case.text);
            let Some(text) = found["model"].as_str() else { return Ok(false) };
            let full = case.run(2.0, 10.0, "")?;
            let reduced = Case { text: text.to_owned(), states: Vec::new(), ..*case }.run(2.0, 10.0, "")?;
            let gaps =
                [full.last("x") + full.last("y") - reduced.last("T"), full.last("z") - reduced.last("z")];
            require(gaps.iter().all(|gap| gap.abs() < 1e-9 * case.size), || {
                format!("{text} is off by {gaps:?}")
            })?;
            Ok(true)
        },
    );
}

#[test]
fn a_stable_cycle_has_no_positive_exponent() {
    for_cases(
        20,
        |maker, seed| if seed % 4 == 3 { maker.competition() } else { maker.predation() },
        |case| {
            let found = case.answer("cycles", "")?;
            let stable: Vec<&Value> =
                items(&found, "cycles").iter().filter(|it| it["stable"] == true).collect();
            for cycle in &stable {
                let start = case.starting(|name| cycle["points"][0][name].as_f64().unwrap_or(0.0));
                let spectrum = case.answer("lyapunov", &start)?;
                require(spectrum["signs"][0] != 1, || {
                    format!("{}, but {}", found["summary"], spectrum["summary"])
                })?;
            }
            Ok(!stable.is_empty())
        },
    );
}
