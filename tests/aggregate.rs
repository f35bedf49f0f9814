//! `aggregate`, through the command.

mod common;

use common::{Outcome, assert_close, verhulst, verhulst_in, verhulst_with};
use serde_json::{Value, json};

const PAIR: &str = r#"--into x[1] --into "y = x[2] + x[3]""#;

fn ask(options: &str, model: &str) -> Value {
    verhulst_with(&format!("aggregate - --json {options}"), model).json()
}

fn run(model: &str) -> Outcome {
    verhulst_with("run - --to 8 --every 1", model).ok()
}

/// The reduced model's column must follow this expression in the full model.
#[track_caller]
fn assert_follows(answer: &Value, name: &str, model: &str, expression: &str) {
    assert_eq!(answer["exact"], true, "{answer}");
    let reduced = run(answer["model"].as_str().unwrap()).column(name);
    let full = run(&format!("{model}\nout wanted = {expression}")).column("wanted");
    assert_eq!(reduced.len(), 9);
    reduced.iter().zip(full).for_each(|(&found, expected)| assert_close(found, expected, 1e-9));
}

fn example(name: &str) -> String {
    verhulst(&format!("examples {name}")).ok().out
}

/// Sorted, with the two sides of each equation too.
fn cases(answer: &Value) -> Vec<Vec<String>> {
    let equation = |text: &Value| {
        let mut sides: Vec<&str> = text.as_str().unwrap().split(" = ").collect();
        sides.sort_unstable();
        sides.join(" = ")
    };
    let case = |case: &Value| {
        let mut equations: Vec<String> = case.as_array().unwrap().iter().map(equation).collect();
        equations.sort();
        equations
    };
    let mut cases: Vec<_> = answer["conditions"].as_array().unwrap().iter().map(case).collect();
    cases.sort();
    cases
}

#[track_caller]
fn assert_cases(options: &str, model: &str, expected: Value) -> Value {
    let answer = ask(&format!("{options} --conditions"), model);
    assert_eq!(cases(&answer), cases(&json!({ "conditions": expected })));
    answer
}

const TWO_PREY: &str = "param r1 = 1, r2 = 1.2, K1 = 4, K2 = 5, c12 = 0.9, c21 = 0.8, m = 0.4
    param a1 = 1, a2 = 0.8, e1 = 0.5, e2 = 0.6, h1 = 0.5 in [0, inf), h2 = 0.6 in [0, inf)
    init x1 = 1, x2 = 1, P = 1
    x1' = r1*x1*(1 - (x1 + c12*x2)/K1) - f1*P
    x2' = r2*x2*(1 - (x2 + c21*x1)/K2) - f2*P
    P' = (e1*f1 + e2*f2 - m)*P\n";

#[test]
fn a_reduced_model_runs_through_a_pipe() {
    let text = verhulst(&format!("aggregate three-competitors {PAIR}")).ok().out;
    let answer = ask(PAIR, &example("three-competitors"));
    assert_eq!(
        (&answer["model"], &answer["dimension"], &answer["all_parameters"]),
        (&json!(text), &json!(2), &json!(false))
    );
    assert_follows(&answer, "y", &example("three-competitors"), "x[2] + x[3]");
}

#[test]
fn ratios_frequencies_and_radii_close() {
    let shared = "index i, j in 1..3\nparam r[i] = [1, 2, 1.5], K = 10\ninit x[i] = i\nx[i]' = x[i]*(r[i] - sum(j, x[j])/K)";
    let answer = ask("--into q=x[1]/x[2]", shared);
    assert_eq!(answer["all_parameters"], true);
    // q' = (r[1] − r[2])q = −q, from ½.
    assert_close(run(answer["model"].as_str().unwrap()).last("q"), 0.5 * (-8.0f64).exp(), 1e-9);
    let answer = ask("--into p[i]=x[i]/sum(j,x[j])", shared);
    assert_eq!(answer["dimension"], 2);
    assert_follows(&answer, "p3", shared, "x[3]/sum(j, x[j])");

    let hopf = "init x = -0.1, y = -0.2\nx' = x*(1 - x^2 - y^2) - 2*y\ny' = y*(1 - x^2 - y^2) + 2*x";
    for model in [hopf, &hopf.replace("-0.", "0.")] {
        assert_follows(&ask("--into R=x^2+y^2", model), "R", model, "x^2 + y^2");
        assert_eq!(ask("--into R=x^2+2*y^2", model)["exact"], false);
    }
}

#[test]
fn lags_seasons_and_exponentials_are_kept() {
    let lagged =
        "init x = 0.1, y = 0.2, x(-1) = 0.3\nlet g = exp(1 - x(t-1) - y(t-1))\nx(t+1) = g*x\ny(t+1) = g*y";
    assert_follows(&ask("--into z=x+y", lagged), "z", lagged, "x + y");
    assert_eq!(ask("--into z=x+2*y", lagged)["exact"], false);
    let forced = "init x = 1, y = 2\nx' = max(x, 0)*sin(t) + exp(-x)*exp(-y)\ny' = y*sin(t) + 1";
    assert_follows(&ask("--into z=x+y", forced), "z", forced, "x + y");
}

#[test]
fn a_failure_shows_its_term_and_two_states() {
    let answer = ask("--into N=x+y", "param a = 2, b = 3\ninit x = 1, y = 4\nx' = a*x - x*y\ny' = b*y + x*y");
    assert_eq!((&answer["exact"], &answer["model"]), (&json!(false), &Value::Null));
    // N' = ax + by = aN + (b − a)y.
    assert_eq!(answer["breaking_terms"], json!(["(b - a)*y"]));
    let witness = &answer["witness"];
    let state = |k: usize| ["x", "y"].map(|name| witness["states"][k][name].as_f64().unwrap());
    assert_eq!(state(0)[0] + state(0)[1], state(1)[0] + state(1)[1]);
    (0..2).for_each(|k| {
        assert_close(witness["rates"][k].as_f64().unwrap(), 2.0 * state(k)[0] + 3.0 * state(k)[1], 1e-15)
    });
    assert!(witness["rates"][0] != witness["rates"][1] && witness["proved"] == true);
}

#[test]
fn nothing_slips_past_the_decision() {
    for model in [
        "init x = 1, y = 2\nx' = if(x > 900, -x, x)\ny' = y",
        "init x = 1, y = 2\nx' = floor(x/50)\ny' = 1",
        "init x = 1, y = 2\nx' = x*sin(t)\ny' = 0",
        "init x = 1e9, y = 2e9\nx' = x + 1e-40*x*y\ny' = y",
        "init x = 1e-9, y = 2e-9\nx(t+1) = x*exp(-1e9*x)\ny(t+1) = y*exp(-1e9*y)",
    ] {
        assert_eq!(ask("--into s=x+y", model)["exact"], false, "{model}");
        assert_eq!(ask("", model)["summary"], "No species can be merged.");
    }
    let disguised = "init x = 1, y = 2\nx' = sin(2*x) - 2*sin(x)*cos(x)\ny' = 1";
    verhulst_with("aggregate - --into s=x+y", disguised).fails(1, "undecided");
}

#[test]
fn three_competitors_need_five_conditions() {
    // By equating the coefficients of x[2] and x[3] in x[1]' and in (x[2] + x[3])' with those of a function of their sum.
    let five = [
        "r[2] = r[3]",
        "K[2] = K[3]",
        "alpha[1,2] = alpha[1,3]",
        "alpha[2,1] = alpha[3,1]",
        "alpha[2,3] + alpha[3,2] = 2",
    ];
    let model = example("three-competitors");
    assert_eq!(assert_cases(PAIR, &model, json!([five]))["exact"], true);
    for setting in ["r[3]=0.7", "K[3]=81", "alpha[1,3]=0.4", "alpha[3,1]=0.5", "alpha[3,2]=0.8000000001"] {
        let answer = assert_cases(&format!("{PAIR} --set {setting}"), &model, json!([five]));
        let unmet =
            answer["conditions_met"][0].as_array().unwrap().iter().filter(|met| **met == false).count();
        assert_eq!((&answer["exact"], unmet), (&json!(false), 1));
    }
}

/// Each list comes from equating coefficients: the sums' rates must not change when one member replaces another.
#[test]
fn conditions_of_other_models() {
    let patches = "param b11 = 0.3, b12 = 0.1, b21 = 0.2, b22 = 0.4, g1 = 0.1, g2 = 0.2, m = 0.05, w = 0.02
        init S1 = 1, S2 = 2, I1 = 0.01, I2 = 0
        S1' = -S1*(b11*I1 + b12*I2) - m*S1 + w*S2\nS2' = -S2*(b21*I1 + b22*I2) + m*S1 - w*S2
        I1' = S1*(b11*I1 + b12*I2) - g1*I1 - m*I1 + w*I2\nI2' = S2*(b21*I1 + b22*I2) - g2*I2 + m*I1 - w*I2";
    assert_cases(
        "--into S=S1+S2 --into I=I1+I2",
        patches,
        json!([["b11 = b12", "b11 = b21", "b11 = b22", "g1 = g2"]]),
    );

    let alike = ["r1 = r2", "K1 = K2", "c12 + c21 = 2", "a1 = a2", "e1 = e2"];
    let together = format!("{TWO_PREY}let f1 = a1*x1/(1 + h1*x1 + h2*x2), f2 = a2*x2/(1 + h1*x1 + h2*x2)");
    assert_cases("--into x=x1+x2 --into P", &together, json!(vec![[&alike[..], &["h1 = h2"]].concat()]));
    let apart = format!("{TWO_PREY}let f1 = a1*x1/(1 + h1*x1), f2 = a2*x2/(1 + h2*x2)");
    assert_cases(
        "--into x=x1+x2 --into P",
        &apart,
        json!(vec![[&alike[..], &["h1 = 0", "h2 = 0"]].concat()]),
    );
    assert_cases("--into x=x1+x2 --into P", &apart.replace("[0, inf)", "(0, inf)"), json!([]));

    let ricker = "param r = 1, s = 2, a = 0.1, b = 0.2, c = 0.1, d = 0.3\ninit x = 1, y = 2
        x(t+1) = x*exp(r - a*x - b*y)\ny(t+1) = y*exp(s - c*x - d*y)";
    assert_eq!(assert_cases("--into p=x/(x+y)", ricker, json!([["a = c", "b = d"]]))["complete"], false);
    assert_cases("--into N=x+y", ricker, json!([["r = s", "a = b", "a = c", "a = d"]]));
}

/// The five conditions of three competitors, for each pair within a guild and across the two.
#[test]
fn six_competitors_in_two_guilds() {
    let guilds = [[1, 3, 4], [2, 5, 6]];
    let mut expected = Vec::new();
    for (own, other) in [(guilds[0], guilds[1]), (guilds[1], guilds[0])] {
        for i in own {
            expected.extend(
                ["r", "K"].into_iter().filter(|_| i != own[0]).map(|p| format!("{p}[{}] = {p}[{i}]", own[0])),
            );
            expected.extend(
                own.iter().filter(|&&j| i < j).map(|j| format!("alpha[{i},{j}] + alpha[{j},{i}] = 2")),
            );
            let across = other.iter().filter(|&&j| (i, j) != (own[0], other[0]));
            expected.extend(across.map(|j| format!("alpha[{},{}] = alpha[{i},{j}]", own[0], other[0])));
        }
    }
    assert_cases(
        "--into A=x[1]+x[3]+x[4] --into B=x[2]+x[5]+x[6]",
        &example("two-guilds"),
        json!([expected]),
    );
}

/// s' is the rate given, so it closes where the coefficient of each power of x vanishes, or where it is a function of x + y.
#[test]
fn cases_are_listed_apart_and_respect_the_ranges() {
    let model = |rate: &str| {
        format!(
            "param a = 1 in (-inf, inf), b = 2, c = 0.5 in (0, 1), d = 3 in (2, 5), e = 0.5 in (0, 1)\ninit x = 1, y = 2\nx' = {rate}\ny' = 0"
        )
    };
    let check = |rate: &str, expected: Value| drop(assert_cases("--into s=x+y", &model(rate), expected));
    check("a*(b - c)*(c - d)*(b + e)*x", json!([["a = 0"], ["b = c"]]));
    check("a*(b - c)*x + a*(b - e)*x^2", json!([["a = 0"], ["b = c", "b = e"]]));
    check("(c + e - d)*x", json!([]));
    // Each is possible alone, but together they need d < 2.
    check("(b - c - e)*x + (b - d)*x^2", json!([]));
    check("(a^2 + b^2 - d^2)*x", json!([["a^2 + b^2 = d^2"]]));
    check("a*(x + y)", json!([[]]));
    assert_cases("--into s=x+y --hold b", &model("(b - a)*x"), json!([["a = 2"]]));
}

#[test]
fn keep_finds_the_smallest_space() {
    let epidemic = example("patch-epidemic");
    let answer = ask("--keep infected", &epidemic);
    assert_eq!((&answer["dimension"], &answer["all_parameters"]), (&json!(3), &json!(true)));
    assert_follows(&answer, "S", &epidemic, "sum(j, S[j])");

    let weighted = "param a = 2, b = 3, c = 1\ninit x = 1, y = 2, z = 1, w = 1\nx' = -c*x\ny' = -c*y\nz' = a*x + b*y - z^2\nw' = z";
    let answer = ask("--keep u=z^2", weighted);
    assert_eq!((&answer["dimension"], &answer["all_parameters"]), (&json!(2), &json!(true)));
    assert_follows(&answer, "u", weighted, "z^2");

    let answer = ask("--keep x[1]", &example("three-competitors"));
    assert_eq!((&answer["groups"], &answer["all_parameters"]), (&json!([["x[2]", "x[3]"]]), &json!(false)));
    let answer = ask("--keep x[1]", &example("two-guilds"));
    // No two of these species are quite alike, so none can be spared.
    assert_eq!(answer["dimension"], 6);
    assert_follows(&answer, "x[1]", &example("two-guilds"), "x[1]");
}

#[test]
fn a_large_reduced_model_names_its_shared_parts() {
    let ring = example("patch-epidemic").replace("n = 20", "n = 60");
    let answer = ask("--into S --into I --into Z=sum(j,R[j])", &ring);
    assert!(answer["model"].as_str().unwrap().contains("\nlet "));
    assert_follows(&answer, "I[2]", &ring, "I[2]");
}

#[test]
fn with_no_options_groups_are_listed() {
    assert_eq!(ask("", &example("three-competitors"))["groups"], json!([["x[2]", "x[3]"]]));
    assert_eq!(ask("", &example("patch-epidemic"))["dimension"], 3);
    for name in ["logistic", "predator-prey", "sir", "sir-automaton", "nicholson-bailey", "delayed-logistic"]
    {
        let answer = ask("", &example(name));
        assert!(answer["summary"].as_str().unwrap().starts_with("No species can be merged"), "{name}");
    }
}

#[test]
fn an_approximation_finds_the_guilds_and_states_its_error_fairly() {
    let (model, folder) = (example("two-guilds"), tempfile::tempdir().unwrap());
    let answer =
        verhulst_in(folder.path(), "aggregate two-guilds --approximate --size 2 --json --plot fit.svg", b"")
            .json();
    assert_eq!(
        (&answer["groups"], &answer["exact"]),
        (&json!([["x[1]", "x[3]", "x[4]"], ["x[2]", "x[5]", "x[6]"]]), &json!(false))
    );
    assert!(std::fs::read_to_string(folder.path().join("fit.svg")).unwrap().contains("reduced"));
    let column = |model: &str| verhulst_with("run - --every 0.5", model).ok().column("x_1_3_4");
    let (reduced, full) = (
        column(answer["model"].as_str().unwrap()),
        column(&format!("{model}\nout x_1_3_4 = x[1] + x[3] + x[4]")),
    );
    let squares: f64 = reduced.iter().zip(&full).map(|(a, b)| (a - b).powi(2)).sum();
    let (error, stated) = (
        (squares / full.iter().map(|x| x * x).sum::<f64>()).sqrt(),
        answer["errors"]["worst"].as_f64().unwrap(),
    );
    assert!(error < stated && stated < 0.02, "{error} {stated}");

    let scaled =
        model.replace("/K[i]", "/(1e9*K[i])").replace("r[i]*x", "1e-6*r[i]*x").replace("0..40", "0..4e7");
    let scaled = ask(
        "--approximate --size 2",
        &scaled.replace("[2, 5, 1, 3, 4, 6]", "[2e9, 5e9, 1e9, 3e9, 4e9, 6e9]"),
    );
    assert_eq!(scaled["groups"], answer["groups"]);
    assert_close(scaled["errors"]["worst"].as_f64().unwrap(), stated, 1e-3);
    assert_eq!(ask(&format!("{PAIR} --approximate"), &example("three-competitors"))["exact"], true);
}

/// On the unit square, E[(x + 3y)s]/E[s²] = 2 for s = x + y. What is left, y - x, has the mean square 1/6, of 29/6.
#[test]
fn the_fit_over_a_region_is_the_least_squares_one() {
    let answer = ask(
        "--into s=x+y --approximate --region x=0:1 --region y=0:1 --to 1",
        "init x = 1, y = 1\nx' = -x\ny' = -3*y",
    );
    let end = verhulst_with("run - --to 1", answer["model"].as_str().unwrap()).ok().last("s");
    assert_close((2.0 / end).ln(), 2.0, 0.02);
    assert_close(answer["errors"]["rates"].as_f64().unwrap(), (1.0f64 / 29.0).sqrt(), 0.06);
}

#[test]
fn bad_input_is_explained() {
    for (line, message) in [
        ("pulse-vaccination", "needs a flow or a map"),
        ("sir --conditions", "needs the macro-variables"),
        ("sir --into y=S+Q", "`Q` is not defined"),
        ("sir --into y=2", "depends on no state"),
        ("sir --into y=S --into y=I", "given twice"),
        ("sir --into r=S", "cannot name a new variable"),
        ("sir --into S --keep I", "cannot be used together"),
        ("sir --size 2", "add --approximate"),
        ("sir --approximate --size 3", "choose from 1 to 2"),
        ("sir --approximate --region S=2:1", "lower end"),
        ("sir --approximate --region r=1:2", "not a state"),
        ("logistic --approximate", "one state"),
    ] {
        verhulst(&format!("aggregate {line}")).fails(2, message);
    }
}
