//! `fit` and `growth`, through the command.

mod common;

use common::{Outcome, assert_close, shared, verhulst, verhulst_in, verhulst_with};
use serde_json::Value;

const CENSUS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/data/us-census.csv");

#[track_caller]
fn assert_values(found: &Value, expected: &[(&str, f64)], tolerance: f64) {
    expected.iter().for_each(|&(name, value)| assert_close(found[name].as_f64().unwrap(), value, tolerance));
}

#[test]
fn the_saved_model_runs_through_the_fitted_values() {
    let folder = tempfile::tempdir().unwrap();
    let line =
        format!("fit logistic-growth \"{CENSUS}\" --save usa.pop --plot usa.svg --to 2000 --show residuals");
    let fitted = verhulst_in(folder.path(), &line, b"").ok();
    let run = verhulst_in(folder.path(), "run usa.pop --every 10", b"").ok();
    assert_eq!(run.column("t"), fitted.column("t"));
    run.column("N")
        .into_iter()
        .zip(fitted.column("fitted"))
        .for_each(|(run, fitted)| assert_close(run, fitted, 1e-9));
    assert!(std::fs::read_to_string(folder.path().join("usa.svg")).unwrap().contains("confidence band"));
}

#[test]
fn the_result_has_its_keys_and_does_not_depend_on_the_threads() {
    let [one, two] = [1, 2].map(|threads| {
        verhulst(&format!("fit logistic-growth \"{CENSUS}\" --json --threads {threads}")).json()
    });
    assert_eq!(one, two);
    // From SciPy's least_squares on the closed form.
    assert_values(&one["estimates"], &[("K", 315.5446), ("r", 0.02462817)], 1e-5);
    assert_values(&one, &[("rss", 276.7714)], 1e-6);
    assert!(one["errors"]["K"].is_f64() && one["intervals"]["K"][1].is_f64() && one["aic"].is_f64());
    assert!(
        one["summary"].as_str().unwrap().contains("K = 315.5") && one["warnings"] == serde_json::json!([])
    );
}

#[test]
fn a_flow_and_its_exact_map_tie_in_a_ranking_of_piped_data() {
    let ranks =
        verhulst_with("fit logistic-growth morisita -", &std::fs::read_to_string(CENSUS).unwrap()).ok();
    // Equal AICs share Akaike's weight equally.
    assert_eq!(ranks.column("weight").len(), 2);
    ranks.column("weight").into_iter().for_each(|weight| assert_close(weight, 0.5, 1e-6));
    assert!(ranks.err.contains("about as well"));
}

#[test]
fn an_awkward_table_gives_what_a_clean_one_does() {
    let clean = "year,N\n2001,1200.5\n2002,2100\n2003,3300.25\n2004,4300\n2005,4900\n";
    let awkward = "\u{feff}Counts\r\n\r\nDate;n [head]\r\n31.12.2001;1.200,5\r\n31.12.2002;2.100\r\n31.12.2003;3.300,25\r\n\
                   31.12.2004;4.300\r\n31.12.2005;4.900\r\nSource: made up\r\n";
    for line in ["growth -", "fit logistic-growth -", "fit --morisita -", "growth - --morisita"] {
        assert_eq!(verhulst_with(line, awkward).ok().out, verhulst_with(line, clean).ok().out);
    }
}

#[test]
fn mistakes_on_the_command_line_are_explained() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::copy(CENSUS, folder.path().join("usa.csv")).unwrap();
    for (line, words) in [
        ("fit logistic", "a model and then a table"),
        ("fit logistic usa.csv --morisita", "takes no model"),
        ("fit logistic usa.csv --save ./usa.csv", "overwrite the data"),
        ("fit logistic nothing.csv", "nothing.csv"),
        ("fit - -", "only once"),
        ("fit sir usa.csv", "--observe"),
        ("growth usa.csv --every 0", "must be positive"),
    ] {
        verhulst_in(folder.path(), line, b"").fails(2, words);
    }
}

fn with_shared(command: &str, file: &str, flags: &str, model: &str) -> Outcome {
    verhulst_with(&format!("{command} \"{}\" {flags}", shared(file).display()), model)
}

fn fit_shared(model: &str, file: &str, flags: &str) -> Value {
    with_shared("fit -", file, &format!("{flags} --json"), model).json()
}

#[test]
#[ignore = "needs ../shared"]
fn nists_certified_values_are_met_from_both_starts() {
    let rows = |file: &str, name: &str| -> Vec<Vec<String>> {
        let text = std::fs::read_to_string(shared(file)).unwrap();
        text.lines()
            .filter(|line| line.starts_with(name))
            .map(|line| line.split(',').map(str::to_owned).collect())
            .collect()
    };
    for (name, equations, flags) in [
        ("Rat42", "init y = b1/(1 + exp(b2))\ny' = b3*y*(1 - y/b1)", "--start 0"),
        ("Rat42", "init z = 0\nz' = 0\nout y = b1/(1 + exp(b2 - b3*t))", ""),
        ("Misra1a", "init y = 0\ny' = b2*(b1 - y)", "--start 0 --fix y"),
        ("Misra1a", "init z = 0\nz' = 0\nout y = b1*(1 - exp(-b2*t))", ""),
    ] {
        let certified = rows("nist_certified_parameters.csv", name);
        for (start, search) in [(2, "--starts 1"), (3, "--starts 1"), (2, ""), (3, "")] {
            let values: String =
                certified.iter().map(|row| format!("param {} = {}\n", row[1], row[start])).collect();
            let found = fit_shared(
                &(values + equations),
                &format!("nist_{}.csv", name.to_lowercase()),
                &format!("{flags} {search}"),
            );
            for row in &certified {
                assert_values(&found["estimates"], &[(&row[1], row[4].parse().unwrap())], 1e-8);
                assert_values(&found["errors"], &[(&row[1], row[5].parse().unwrap())], 1e-6);
            }
            assert_values(
                &found,
                &[("rss", rows("nist_certified_fits.csv", name)[0][2].parse().unwrap())],
                1e-8,
            );
        }
    }
}

#[test]
#[ignore = "needs ../shared"]
fn the_census_and_the_yeast_are_logistic() {
    let model = "param r = 1, K = 1\ninit N = 1\nN' = r*N*(1 - N/K)";
    // Both from SciPy's least squares on the closed form.
    let census = fit_shared(model, "us_census.csv", "");
    assert_values(&census["estimates"], &[("K", 440.8336), ("r", 0.0216059)], 1e-6);
    assert_values(&census, &[("rss", 457.80562)], 1e-7);
    let yeast = fit_shared(model, "yeast_carlson1913.csv", "");
    assert_values(&yeast["estimates"], &[("K", 663.022), ("r", 0.5469947), ("N", 9.135517)], 1e-6);
    assert_values(&yeast, &[("rss", 194.32538)], 1e-7);
}

#[test]
#[ignore = "needs ../shared"]
fn gauses_competitors_have_the_published_rates() {
    let model = "index i, j in 1..2\nparam r[i] = 1, a[i,j] = -1\ninit N[i] = 1\nN[i]' = N[i]*(r[i] + sum(j, a[i,j]*N[j]))";
    let found =
        fit_shared(model, "gause_mixture_volume.csv", "--observe N[1]=caudatum --observe N[2]=aurelia");
    // The rates are the fit of the authors of R's gauseR, and the RSS is from SciPy.
    let effects =
        [("a[1,1]", -0.007675), ("a[1,2]", -0.010787), ("a[2,1]", -0.001688), ("a[2,2]", -0.005377)];
    assert_values(&found["estimates"], &[("r[1]", 1.7349), ("r[2]", 0.8104)], 1e-4);
    assert_values(&found["estimates"], &effects, 3e-4);
    assert_values(&found, &[("rss", 3874.2214)], 1e-7);
}

#[test]
#[ignore = "needs ../shared"]
fn cod_follow_rickers_curve_and_barely_identify_beverton_and_holts() {
    let curve = |formula: &str| {
        let model = format!("param a = 1, b = 1\ninit S = 1\nS(t+1) = {formula}");
        fit_shared(&model, "cod_norwegian.csv", "--from S=stock --observe S=recruits --noise lognormal")
    };
    let ricker = curve("a*S*exp(-b*S)");
    // As fitted by R's FSA package.
    assert_values(&ricker["estimates"], &[("a", 5.919256), ("b", 0.01836117)], 1e-6);
    assert_values(&ricker["errors"], &[("a", 1.246)], 5e-4);
    assert!(curve("a*S/(1 + b*S)")["warnings"].to_string().contains("separate a from b"));
}

#[test]
#[ignore = "needs ../shared"]
fn lynx_and_hare_reach_their_optimum_from_rates_of_1() {
    let model = "param a = 1, b = 1, c = 1, d = 1\ninit H = 1, L = 1\nH' = (a - b*L)*H\nL' = (-c + d*H)*L";
    for seed in 0..2 {
        let found = fit_shared(model, "lynx_hare.csv", &format!("--noise lognormal --seed {seed}"));
        // From SciPy, by least squares on the logarithms.
        let rates =
            [("a", 0.54016), ("b", 0.027165), ("c", 0.79639), ("d", 0.023695), ("H", 34.602), ("L", 5.8445)];
        assert_values(&found["estimates"], &rates, 3e-5);
        assert_values(&found, &[("rss", 2.0186612)], 1e-7);
    }
}

#[test]
#[ignore = "needs ../shared"]
fn published_censuses_are_read_as_they_were_saved() {
    let growth = |file: &str, flags: &str| with_shared("growth", file, flags, "");
    // 100((N₁₉₂₅/N₁₉₂₀)^(1/5) − 1). The other values are cells of the files.
    assert_close(growth("japan_census.csv", "").ok().column("rate")[0], 1.3137, 4e-5);

    let vital = growth("messy/japan_mhlw_mi010000.csv", "--of 総数").ok();
    assert_eq!(
        [vital.column("start")[0], vital.column("to")[1], vital.column("end")[1]],
        [43_404_000.0, 1901.0, 44_359_000.0]
    );
    assert_eq!([vital.last("to"), vital.last("end")], [2015.0, 125_319_299.0]);

    growth("messy/worldbank_API_SP.POP.TOTL.csv", "").fails(2, "--row");
    let bank = growth("messy/worldbank_API_SP.POP.TOTL.csv", "--row Japan").ok();
    assert_eq!([bank.column("from")[0], bank.column("start")[0]], [1960.0, 92_500_572.0]);

    let german = growth("messy/destatis_12411-0001.csv", "").ok();
    assert_eq!(german.column("rate").len(), 68);
    assert_eq!([german.column("start")[0], german.last("end")], [50_958_125.0, 83_019_213.0]);
}

#[test]
fn ridges_that_share_unknowns_get_one_warning() {
    // Only a + b + c can be known, so two of the three must be held.
    let model = "param a = 0.01, b = 0.005, c = 0.002\ninit N = 4\nN' = (a + b + c)*N";
    let warnings = common::answer(&format!("fit - {CENSUS} --starts 1"), model)["warnings"].to_string();
    assert_eq!(warnings.matches("cannot separate").count(), 1, "{warnings}");
    assert!(warnings.contains("a, b and c") && warnings.contains("hold 2 of them"), "{warnings}");
}
