use super::common::{assert_close, assert_says};
use super::{Folder, assert_values, table};

const GROWTH: &str = "param r = 1\ninit N = 1\nN' = r*N";
const DOSED: &str = "param r = 1, k = 1\ninput dose\ninit N = 1\nN' = (r - k*dose)*N";

/// Each well's labels, first value and rate.
fn wells(header: &str, wells: &[(&str, f64, f64)]) -> String {
    let rows = wells.iter().flat_map(|well| (0..5).map(move |t| (well, f64::from(t))));
    table(header, rows, |((labels, first, rate), t)| format!("{labels},{t},{}", first * (rate * t).exp()))
}

#[test]
fn each_well_is_fitted_alone_into_one_table() {
    let data =
        wells("strain,rep,t,N", &[("wt,1", 2.0, 0.5), ("wt,2", 3.0, 0.4), ("ko,1", 4.0, 0.1)]) + "ko,2,0,1\n";
    let folder = Folder::new(GROWTH).with("d.csv", &data);
    for columns in ["strain,rep", "strain --replicate rep"] {
        let each = folder.call(&format!("fit m.pop d.csv --replicate {columns} --each --plot p.svg")).ok();
        assert_eq!((each.cells("strain"), each.cells("status")[3]), (vec!["wt", "wt", "ko", "ko"], "failed"));
        each.column("r")
            .into_iter()
            .zip([0.5, 0.4, 0.1])
            .for_each(|(found, rate)| assert_close(found, rate, 1e-8));
        assert!(each.err.contains("ko/2 is not fitted"));
    }
    let wide = folder
        .with("d.csv", &table("t,A1,A2", 0..4, |t| format!("{t},{},{}", 2f64.powi(t), 5.0 * 3f64.powi(t))));
    assert_values(
        &wide.fit("--each")["estimates"],
        &[("r@A1", 2f64.ln()), ("r@A2", 3f64.ln()), ("N@A2", 5.0)],
        1e-8,
    );
}

#[test]
fn a_treatment_reaches_each_run() {
    let folder = Folder::new(DOSED).with(
        "d.csv",
        &wells("well,dose,t,N", &[("A,0", 10.0, 0.5), ("B,1", 10.0, 0.2), ("C,1", 10.0, 0.2)]),
    );
    let rates = [("r", 0.5), ("k", 0.3)];
    for (flags, first) in [
        ("", "N"),
        ("--replicate well", "N@C"),
        ("--replicate dose --fix dose", "N@1"),
        ("--replicate well --shared N", "N"),
    ] {
        assert_values(&folder.fit(flags)["estimates"], &[rates[0], rates[1], (first, 10.0)], 1e-8);
    }
    let laid_out = folder
        .with("d.csv", &wells("well,t,N", &[("A", 10.0, 0.5), ("B", 7.0, -0.1)]))
        .with("plate.csv", "well,dose\nB,2\nA,0\n");
    assert_values(&laid_out.fit("--replicate well --inputs plate.csv")["estimates"], &rates, 1e-8);
}

#[test]
fn each_site_has_its_own_series_and_its_own_start() {
    // x gains g·∫u, where u is t at one site and 10 − t at the other.
    let rows = [("a", 0.0), ("a", 1.0), ("a", 3.0), ("b", 2.0), ("b", 4.0), ("b", 5.0)];
    let row = |(site, t): (&str, f64)| match site {
        "a" => format!("a,{t},{t},{}", 1.0 + t * t),
        _ => format!("b,{t},{},{}", 10.0 - t, 8.0 + 20.0 * (t - 2.0) - (t * t - 4.0)),
    };
    let folder = Folder::new("param g = 1\ninput u\ninit x = 1\nx' = g*u")
        .with("d.csv", &table("site,t,u,x", rows, row));
    assert_values(
        &folder.fit("--replicate site")["estimates"],
        &[("g", 2.0), ("x@a", 1.0), ("x@b", 8.0)],
        1e-8,
    );
}

#[test]
fn a_first_value_that_becomes_shared_is_named() {
    let data = "site,year,N\nA,0,100\nA,1,111\nA,2,122\nA,3,134\nB,0,50\nB,1,55\nB,2,61\nB,3,67\n";
    let folder = Folder::new(GROWTH).with("d.csv", data);
    assert_says(&folder.fit("--replicate site --separate r")["warnings"], "`--separate r,N` fits far better");
    assert!(
        !folder.fit("--replicate site --separate r --shared N")["warnings"]
            .to_string()
            .contains("far better")
    );
}

#[test]
fn pairs_are_fitted_by_group_and_a_row_may_be_a_trial() {
    let data = "spp,density,alive\nA,10,4\nA,10,6\nA,20,10\nB,10,2\nB,30,8\n";
    let folder = Folder::new("param a = 1\ninit N = 1\nN' = -a*N").with("d.csv", data);
    // The likeliest chance of survival is the share that survived.
    let rates = [("a@A", 2f64.ln()), ("a@B", 4f64.ln())];
    let pairs = "--from N=density --observe N=alive --noise binomial --replicate spp";
    assert_values(&folder.fit(&format!("{pairs} --separate a --plot p.svg"))["estimates"], &rates, 1e-7);
    assert_values(&folder.fit(&format!("{pairs} --each"))["estimates"], &rates, 1e-7);
    let trials = folder.with("m.pop", "param a = 1\ninput density\ninit N = density\nN' = -a*N\nobserve alive ~ binomial(density, N/density)\ntime 0..2");
    let fit = trials.fit("--replicate spp --separate a --plot p.svg");
    assert_values(&fit["estimates"], &rates.map(|(name, rate)| (name, rate / 2.0)), 1e-7);
    assert_values(&fit["errors"], &[("a@A", 0.5 / 40f64.sqrt())], 1e-6);
}
