//! `bifurcate` in a plane: points of codimension two, the curves that start at them, and the regions.

use serde_json::{Value, json};
use verhulst::{AttractorKind, BifurcateOptions, BifurcationKind, Model};

use crate::common::{answer, assert_close, assert_near, assert_says, numbers, verhulst, verhulst_with};
use crate::values;

const BUDWORM: &str = "param r = 0.5, q = 10\ninit u = 1\nu' = r*u*(1 - u/q) - u^2/(1 + u^2)";

fn plane(first: &str, second: &str, model: &str) -> Value {
    answer(&format!("bifurcate - --vary {first} --vary {second}"), model)
}

fn of_kind<'a>(list: &'a Value, kind: &str) -> Vec<&'a Value> {
    list.as_array().unwrap().iter().filter(|item| item["kind"] == kind).collect()
}

/// The parameters of the points of one kind.
fn places(found: &Value, kind: &str) -> Value {
    of_kind(&found["points"], kind).iter().map(|point| values(&point["parameters"])).collect()
}

/// The parameters along a curve.
fn course(curve: &Value) -> Vec<Vec<f64>> {
    curve["points"].as_array().unwrap().iter().map(|point| numbers(&values(&point["parameters"]))).collect()
}

/// Checks every region's label against a function of the parameters, at all its samples.
#[track_caller]
fn assert_labels(found: &Value, count: usize, expected: impl Fn(f64, f64) -> &'static str) {
    let regions = found["regions"].as_array().unwrap();
    assert_eq!(regions.len(), count);
    for region in regions {
        for sample in region["samples"].as_array().unwrap() {
            let at = numbers(&values(&sample["parameters"]));
            assert_eq!(region["label"], expected(at[0], at[1]), "at {at:?}");
        }
    }
}

#[test]
fn the_budworm_has_a_cusp_as_a_flow_and_as_a_map() {
    // f = f′ = f″ = 0 at u = √3.
    let cusp = [3.0 * 3f64.sqrt() / 8.0, 3.0 * 3f64.sqrt()];
    let map = "param r = 0.5, q = 10\ninit N = 1e7\nlet u = N/1e7\nN(t+1) = N*exp(r*(1 - u/q) - u/(1 + u^2))";
    for model in [BUDWORM, map] {
        let found = plane("r=0.1:0.8", "q=2:30", model);
        assert_near(&places(&found, "cusp"), &cusp, 1e-10);
        // The equilibria solve u³ − qu² + (1 + q/r)u − q = 0, which has three roots if its discriminant is positive.
        assert_labels(&found, 2, |r, q| {
            let c = 1.0 + q / r;
            let discriminant = (18.0 * c + c * c - 4.0 * q * q - 27.0) * q * q - 4.0 * c.powi(3);
            if discriminant > 0.0 { "2 equilibria" } else { "equilibrium" }
        });
    }
    let table = verhulst_with("bifurcate - --vary r=0.1:0.8 --vary q=2:30", BUDWORM).ok();
    assert_eq!((table.cells("kind")[0], table.cells("curve")[0]), ("cusp", ""));
}

#[test]
fn bazykins_model_has_two_bogdanov_takens_points_and_a_cusp() {
    // In units that make the prey 1e7 and the rates 1e-4. The points are from SymPy's nsolve at 30 digits.
    let model = "param alpha = 0.3, delta = 0.1\ninit X = 5e7, Y = 2e3\nlet x = X/1e7\nlet y = Y/1e3
        X' = 1e-4*X*(1 - y/(1 + alpha*x) - 0.01*x)\nY' = 1e-4*Y*(-1 + x/(1 + alpha*x) - delta*y)";
    let found = plane("alpha=0.01:1", "delta=0.001:0.6", model);
    assert_near(
        &places(&found, "bogdanov-takens"),
        &[0.453624327778129, 0.175127592950217, 0.860704459309851, 0.0060587943940129],
        1e-10,
    );
    assert_near(&places(&found, "cusp"), &[0.901232691938992, 0.00356841936127227], 1e-10);
    assert_eq!(["hopf", "homoclinic"].map(|kind| of_kind(&found["curves"], kind).len()), [2, 2]);
    assert_says(&found["summary"], "a cusp point at alpha = 0.9012327");
}

#[test]
fn the_bogdanov_takens_normal_form_has_its_three_curves() {
    let model = "param a = -0.1, b = -0.5\ninit x = -0.1, y = 0.1\nx' = y\ny' = a + b*x + x^2 - x*y";
    let found = plane("a=-0.5:0.5", "b=-1:1", model);
    assert_near(&places(&found, "bogdanov-takens"), &[0.0, 0.0], 1e-10);
    // For b > 0 the trace vanishes at a saddle, which is no Hopf point.
    let [hopf] = of_kind(&found["curves"], "hopf")[..] else { panic!() };
    assert!(course(hopf).iter().all(|at| at[0].abs() < 1e-10 && at[1] < 1e-10));
    // From SciPy's DOP853 at 1e-12, by making the saddle's two manifolds meet.
    let [homoclinic] = of_kind(&found["curves"], "homoclinic")[..] else { panic!() };
    let edge = course(homoclinic).into_iter().find(|at| at[1] == -1.0).unwrap();
    assert_close(edge[0], -0.2136021984, 1e-5);
}

#[test]
fn a_fold_of_cycles_starts_at_a_bautin_point() {
    // The radius follows r' = r(a + br² − r⁴), so two cycles meet where b² + 4a = 0.
    let model = "param a = -0.1, b = 0\ninit x = -0.1, y = 0.1\nlet s = x^2 + y^2\nlet g = a + b*s - s^2\nx' = g*x - y\ny' = g*y + x";
    let found = plane("a=-1:0.5", "b=-1:1.5", model);
    assert_near(&places(&found, "bautin"), &[0.0, 0.0], 1e-10);
    let [fold] = of_kind(&found["curves"], "fold")[..] else { panic!() };
    assert_eq!(fold["on"], "cycle");
    assert!(course(fold).iter().all(|at| (at[1] * at[1] + 4.0 * at[0]).abs() < 1e-7));
    assert_labels(&found, 3, |a, b| match a > 0.0 {
        true => "cycle",
        false if b > 0.0 && b * b + 4.0 * a > 0.0 => "equilibrium + cycle",
        false => "equilibrium",
    });

    // Group defence. The point is from mpmath's findroot on the planar formula for the first Lyapunov coefficient.
    let model = "param K = 3, d = 0.3\ninit x = 1, y = 1\nlet f = x/(1 + x^2)\nx' = x*(1 - x/K) - f*y\ny' = y*(f - d)";
    let found = plane("K=1.5:3", "d=0.2:0.4", model);
    assert_near(&places(&found, "bautin"), &[1.80976659506369, 0.361953319012737], 1e-9);
    assert_eq!(of_kind(&found["curves"], "fold")[0]["on"], "cycle");
}

#[test]
fn the_pole_at_the_fold_hopf_point_of_lorenz_84_is_no_bautin_point() {
    let model = "param F = 2, G = 1\ninit x = 1, y = -0.5, z = 0.3
        x' = -y^2 - z^2 - x/4 + F/4\ny' = x*y - 4*x*z - y + G\nz' = 4*x*y + x*z - z";
    let found = plane("F=1:2", "G=1:2", model);
    // The trace vanishes at x = 9/8. With D = (1 − x)² + 16x², equilibria have G² = (F − x)D/4, and fold where
    // F − x = D/D′.
    let (x, d) = (9.0 / 8.0, 1.0 / 64.0 + 81.0 / 4.0);
    let excess: f64 = d / (34.0 * x - 2.0);
    assert_near(&places(&found, "fold-hopf"), &[x + excess, (excess * d / 4.0).sqrt()], 1e-10);
    assert_eq!(places(&found, "bautin"), json!([]));
}

#[test]
fn what_only_resembles_a_point_of_codimension_two_is_not_one() {
    // On the fold at a = 0, the other eigenvalues are b ± 1: a neutral saddle at b = 0, and unrelated zeros at b = ±1.
    let model = "param a = 0.5, b = 0.3\ninit x = -0.5, y = 0.1, z = 0.1
        x' = a - x^2\ny' = b*y + z + x\nz' = y + b*z";
    let found = plane("a=-1:1", "b=-0.7:0.6", model);
    assert_eq!(
        ["fold-hopf", "bogdanov-takens", "cusp"].map(|kind| places(&found, kind)),
        [(); 3].map(|()| json!([]))
    );
    // The prey folds at H = 1/4, where the absent predator's growth changes sign at m = 1/2.
    let model = "param H = 0.1, m = 0.6\ninit x = 0.8, y = 0.1\nx' = x*(1 - x) - H - x*y\ny' = y*(x - m)";
    assert_eq!(places(&plane("H=0.15:0.3", "m=0.4:0.7", model), "bogdanov-takens"), json!([]));
}

#[test]
fn saturated_treatment_gives_a_bogdanov_takens_point() {
    // From SymPy's nsolve at 30 digits.
    let found = plane("beta=0.003:0.008", "r=2:3.5", crate::bistability::TREATMENT);
    assert_near(&places(&found, "bogdanov-takens"), &[0.00511231519571977, 2.59657696907039], 1e-9);
    assert_says(&found["regions"], "equilibrium (S) + equilibrium (S, I)");
}

#[test]
fn regions_are_labelled_by_who_is_present() {
    // The predator enters at K = m/(1 − m), and cycles begin at K = (1 + m)/(1 − m).
    let found = answer("bifurcate predator-prey --vary K=0.2:6 --vary m=0.1:0.8 --log-x", "");
    assert_labels(&found, 3, |capacity, m| match capacity * (1.0 - m) - m {
        ..0.0 => "equilibrium (x)",
        ..1.0 => "equilibrium (x, y)",
        _ => "cycle (x, y)",
    });
    verhulst("bifurcate predator-prey --vary K=1:6 --vary m=0:0.8 --log")
        .fails(2, "--log needs a range above zero");
}

#[test]
fn a_region_with_a_missed_boundary_gets_no_label() {
    // With an Allee effect, the cycle that is born at m = (1 + A)/2 is soon lost in a heteroclinic loop.
    let model =
        "param m = 0.5, A = 0.2\ninit x = 0.7, y = 0.05\nx' = x*(x - A)*(1 - x) - x*y\ny' = y*(x - m)";
    let mut options = BifurcateOptions::default();
    options.vary = vec!["m=0.4:0.7".into(), "A=0.1:0.2".into()];
    let found = Model::parse(model).unwrap().bifurcate(&options).unwrap();
    assert_eq!(found.branches()[0].kind, Some(BifurcationKind::Hopf));
    let [cycling, resting] = found.regions() else { panic!("{} regions", found.regions().len()) };
    assert!(cycling.is_uniform == Some(false) && cycling.attractors().is_none());
    let attractors = resting.attractors().unwrap().iter().map(|one| (one.kind, one.present.len()));
    assert_eq!(
        attractors.collect::<Vec<_>>(),
        [(AttractorKind::Equilibrium, 0), (AttractorKind::Equilibrium, 2)]
    );
}
