mod common;

use common::{assert_close, shared, verhulst, verhulst_in};

#[test]
#[ignore = "needs ../shared"]
fn the_lynx_and_hare_model_is_drawn_over_the_pelt_counts() {
    let (folder, pelts) = (tempfile::tempdir().unwrap(), shared("lynx_hare.csv"));
    verhulst_in(
        folder.path(),
        &format!("run lynx-hare --data \"{}\" --plot pelts.svg", pelts.display()),
        b"",
    )
    .ok();
    let figure = std::fs::read_to_string(folder.path().join("pelts.svg")).unwrap();
    assert!(figure.contains("hare, observed") && figure.contains("lynx, observed"));

    // The curves that were drawn leave the residual that SciPy finds for these estimates.
    let (run, table) = (verhulst("run lynx-hare --every 1").ok(), std::fs::read_to_string(pelts).unwrap());
    let squares = |(column, name): (usize, &str)| {
        let counts = table
            .lines()
            .skip(1)
            .map(|line| line.split(',').nth(column).unwrap().trim().parse::<f64>().unwrap());
        counts.zip(run.column(name)).map(|(count, model)| (count / model).ln().powi(2)).sum::<f64>()
    };
    assert_close([(1, "lynx"), (2, "hare")].map(squares).iter().sum(), 2.0186612, 1e-6);
}
