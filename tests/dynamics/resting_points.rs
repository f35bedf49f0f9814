//! The equilibria that one Jacobian does not describe, whole communities, and where the model's run ends.

use serde_json::{Value, json};
use verhulst::{Attracts, EquilibriaOptions, Model, Outcome, Regularity};

use crate::common::{answer, assert_near, assert_says, numbers, verhulst_with};
use crate::{each, states, values};

fn found(model: &str) -> Value {
    answer("equilibria -", model)
}

fn forced_sir(transmission: f64, recovery: f64) -> String {
    format!(
        "param mu = 1/(50*365)\ninit S = 1/17, I = 1e-4\nlet beta = {transmission}*(1 + 0.1*sin(2*pi*t/365))\n\
         S' = mu - beta*S*I - mu*S\nI' = beta*S*I - ({recovery} + mu)*I\ntime 0..3650"
    )
}

#[test]
fn a_multiplier_may_overflow_or_underflow() {
    // At S = 1 the sine averages out, so I grows by 365(β − γ − μ) a season, and S returns by −365μ.
    for (transmission, recovery, rate) in [(3.4, 0.2, 1167.98), (1.0, 4.0, -1095.02)] {
        let all = found(&forced_sir(transmission, recovery));
        let free = &all["equilibria"][0];
        assert_near(&values(&free["state"]), &[1.0, 0.0], 1e-10);
        assert_near(&free["invasion"]["I"], &[rate], 1e-8);
        assert_near(
            &free["log_multipliers"],
            &[f64::max(rate, -0.02), 0.0, f64::min(rate, -0.02), 0.0],
            1e-8,
        );
        assert_eq!(free["stable"], rate < 0.0);
        assert_says(&all["notes"], "beyond the range of floating point");
    }
    assert!(verhulst_with("equilibria -", &forced_sir(3.4, 0.2)).ok().out.contains("1.767132e507"));

    // The exponents at (0, 0) and at (2000, 0).
    let all = found("init x = 2000, y = 1\nx(t+1) = x*exp(1.5*(1 - x/2000))\ny(t+1) = y*exp(900 - x - y)");
    assert_near(&each(&each(&all["equilibria"], "invasion"), "y")[0], &[900.0], 1e-12);
    assert_near(&all["equilibria"][1]["invasion"]["y"], &[-1100.0], 1e-12);
}

#[test]
fn coupled_multipliers_keep_the_small_one() {
    let model = "param mu = 1/(50*365), N = 1e7\ninit S = 0.06*N, E = 1000, I = 1000\n\
        let f = 3.4*(1 + 0.1*sin(2*pi*t/365))*S*I/N\nS' = mu*(N - S) - f\nE' = f - (1/8 + mu)*E\nI' = E/8 - (0.2 + mu)*I";
    // The largest from SciPy's DOP853, and the smallest from Liouville's formula.
    let logs = [178.863427141, 0.0, -0.02, 0.0, -297.528427141, 0.0];
    assert_near(&found(model)["equilibria"][0]["log_multipliers"], &logs, 1e-7);
}

#[test]
fn a_strong_seasonal_repeller_is_found() {
    // SciPy's DOP853 backwards in time, and the integral of the slope along that orbit.
    let all = found("init N = 50\nN' = 0.3*N*(N/(20 + 8*sin(2*pi*t/365)) - 1)*(1 - N/100)");
    assert_near(&states(&all["equilibria"]), &[0.0, 20.563630375231, 100.0], 1e-8);
    assert_near(&all["equilibria"][1]["log_multipliers"], &[87.6092386607, 0.0], 1e-7);

    let all =
        found("init x = 0.3, y = 0.2\nx' = x*(1 + 0.2*cos(2*pi*t/365) - x - 1.8*y)\ny' = y*(1 - 1.6*x - y)");
    assert_eq!(each(&all["equilibria"], "stable"), json!([false, true, true, false]));
}

#[test]
fn a_surface_is_divided_and_the_run_ends_on_it() {
    let all = found(
        "param b = 0.5, c = 0.1, g = 0.2\ninit S1 = 0.999, I1 = 0.001, S2 = 1, I2 = 0\n\
         S1' = -S1*(b*I1 + c*I2)\nI1' = S1*(b*I1 + c*I2) - g*I1\nS2' = -S2*(c*I1 + b*I2)\nI2' = S2*(c*I1 + b*I2) - g*I2",
    );
    let families = each(&all["equilibria"], "family");
    assert_eq!(each(&families, "attracting"), json!([true, false]));
    assert_eq!(families[0]["free"], json!(["S1", "S2"]));
    // On the border, det(diag(S)·B − g) = 0.
    let border = numbers(&values(&families[0]["border"]));
    assert!(((0.5 * border[0] - 0.2) * (0.5 * border[2] - 0.2) - 0.01 * border[0] * border[2]).abs() < 1e-12);
    // The final-size equations log(S/S₀) = B(S − 1)/g, by SciPy's fsolve.
    assert_near(&values(&all["fate"]["state"]), &[0.05945021, 0.0, 0.05951776, 0.0], 1e-8);
    assert_eq!(all["fate"]["equilibrium"], 0);
}

#[test]
fn a_state_that_only_events_change_is_free() {
    let text = "param g = 0.2, N = 1e6\ninit S = N - 10, I = 10, R = 0, beta = 0.5\nS' = -beta*S*I/N\n\
        I' = beta*S*I/N - g*I\nR' = g*I\nwhen I > 1e4: beta = 0.15\ntime 0..400";
    let all = Model::parse(text).unwrap().equilibria(&EquilibriaOptions::default()).unwrap();
    assert!(all.list().iter().all(|part| part.state[1] == 0.0 && part.free_states() == [0, 3]));
    let part = &all.list()[all.fate().equilibrium.unwrap()];
    assert_eq!((all.list().len(), part.attracts), (2, Attracts::All));
    assert_eq!(part.attracting_where().unwrap(), ["S*beta < g*N"]);
    // S + I − (gN/β)·log S is constant before the lockdown, and again after it.
    assert!((all.fate().state[0] - 956_563.923_504_9).abs() < 1e-3);
}

#[test]
fn a_singular_point_says_what_it_attracts() {
    // Near the origin u = x/y grows at the rate 1.4 − (a + 0.8u)/(1 + u), and at u = 0 both species decline.
    let ratio = |a: f64| {
        format!("init x = 0.5, y = 0.3\nx' = x*(1 - x) - {a}*x*y/(x + y)\ny' = -0.4*y + 0.8*x*y/(x + y)")
    };
    // The prevalence tends to a level at which the host declines.
    let fatal =
        "init S = 1e6, I = 10\nlet N = S + I\nS' = 0.5*S*(1 - N/1e7) - 0.3*S - 3*S*I/N\nI' = 3*S*I/N - 1.3*I";
    for (model, attracts) in [
        (&ratio(1.55)[..], "some"),
        (&ratio(0.9), "none"),
        (fatal, "all"),
        // The prey runs out in a finite time where x is below about y².
        ("init x = 0.5, y = 0.1\nx' = x*(1 - x) - sqrt(x)*y\ny' = -0.7*y + sqrt(x)*y", "some"),
        // Leslie–Gower and Gompertz: the prey grows whenever all is rare.
        ("init x = 0.5, y = 0.3\nx' = x*(1 - x) - x*y/(x + 0.2)\ny' = 0.3*y*(1 - y/x)", "none"),
        ("init x = 5\nx' = x*log(100/x)", "none"),
    ] {
        let origin = &found(model)["equilibria"][0];
        assert!(numbers(&values(&origin["state"])).iter().all(|&x| x == 0.0), "{model}");
        assert_eq!(
            (&origin["regularity"], &origin["attracts"]),
            (&json!("singular"), &json!(attracts)),
            "{model}"
        );
    }
    // Healthy hosts alone would grow, so the origin is not stable.
    let all = found(fatal);
    assert_eq!((&all["fate"]["equilibrium"], &all["equilibria"][0]["stable"]), (&json!(0), &Value::Null));

    // Vectors infect the last hosts at once, and so have the prevalence 0.3/(0.3 + 0.1) as those die out.
    let all = found(
        "init S = 1e5, I = 10, U = 1e6, V = 0\nlet N = S + I\nS' = 0.02*S*(1 - N/1e6) - 0.3*S*V/N\nI' = 0.3*S*V/N - 0.1*I\n\
         U' = 1e5 - 0.3*U*I/N - 0.1*U\nV' = 0.3*U*I/N - 0.1*V",
    );
    let end = &all["equilibria"][1];
    assert_near(&values(&end["state"]), &[0.0, 0.0, 2.5e5, 7.5e5], 1e-2);
    assert_eq!(end["attracts"], "all");
}

#[test]
fn sliding_motion_has_resting_points() {
    // N′ is 24 below the threshold and −8 above. The equilibria of the two sides, 100 and 20, are virtual.
    let text = "init N = 10\nN' = N*(1 - N/100) - if(N > 40, 0.8*N, 0)";
    let all = Model::parse(text).unwrap().equilibria(&EquilibriaOptions::default()).unwrap();
    let [_, held] = all.list() else { panic!("{:?}", all.list()) };
    assert_eq!(
        (&held.state[..], held.stable, held.regularity),
        (&[40.0][..], Some(true), Regularity::Sliding)
    );
    assert_eq!(
        (all.is_complete(), all.fate().outcome, all.fate().equilibrium),
        (true, Outcome::Equilibrium, Some(1))
    );

    // On x = 2 the control is u = (0.8 − y/2)/0.9, which leaves y′ = 8/15 − 19y/30.
    let all = found(
        "init x = 1, y = 1\nlet u = x > 2\nx' = x*(1 - x/10) - x*y/2 - 0.9*u*x\ny' = x*y/10 - y/2 + 0.6*u",
    );
    assert_near(&values(&all["equilibria"][1]["state"]), &[2.0, 16.0 / 19.0], 1e-12);
    assert_near(&all["equilibria"][1]["eigenvalues"], &[-19.0 / 30.0, 0.0], 1e-12);
    assert_eq!(all["fate"]["equilibrium"], 1);

    // Both patches are held at their thresholds.
    let all = found(
        "index i in 1..2 cyclic\ninit N[i] = 10*i\nN[i]' = N[i]*(1 - N[i]/100) - if(N[i] > 30 + 5*i, 0.9*N[i], 0) + (N[i+1] - N[i])/20",
    );
    assert_near(&states(&all["equilibria"]), &[0.0, 0.0, 35.0, 40.0], 1e-12);
    assert_eq!(all["equilibria"][1]["stable"], true);
}

#[test]
fn a_switch_may_be_crossed_in_a_spiral_or_be_a_stair() {
    // The predator's growth depends on x alone, so a Lyapunov function changes at the rate c(x − 3)² for x′ = x(1 + cx − y/2).
    for (c, stable) in [(-0.1, true), (0.1, false)] {
        let all = found(&format!(
            "init x = 1, y = 1\nx' = x*(1 + {c}*x - y/2)\ny' = y*(0.2*x - 0.3 - if(x < 3, 0.9, 0))\ntime 0..5"
        ));
        let point = all["equilibria"].as_array().unwrap().last().unwrap();
        assert_near(&values(&point["state"]), &[3.0, 2.0 + 6.0 * c], 1e-12);
        assert_eq!(point["stable"], stable);
    }
    // Growth per head is 0.1 just below 50, and −0.3 just above.
    let all = found("init N = 10\nN' = N*(1 - N/100 - 0.4*floor(N/25))");
    assert_near(&states(&all["equilibria"]), &[0.0, 50.0], 1e-8);
}

#[test]
fn switches_and_corners_are_judged_from_both_sides() {
    for (line, attracts) in [
        ("if(N < 20, -N, N*(1 - N/100))", json!(["all", "none", "all"])),
        ("N*(1 - N/100) - if(N > 0, 16, 0)", json!(["all", "none", "all"])),
        ("N*(1 - N/100) - if(N >= 40, 0.6*N, 0)", json!(["none", "all"])),
        ("min(40 - N, 3*(40 - N))", json!(["all"])),
        ("abs(40 - N)", json!(["some"])),
    ] {
        assert_eq!(
            each(&found(&format!("init N = 30\nN' = {line}"))["equilibria"], "attracts"),
            attracts,
            "{line}"
        );
    }
}

#[test]
fn every_set_of_a_community_is_solved() {
    let all = found(include_str!("community.pop"));
    let present = |state: &Value| {
        (1..).zip(numbers(&values(state))).filter(|pair| pair.1 > 0.0).map(|pair| pair.0).collect()
    };
    let stable = all["equilibria"].as_array().unwrap().iter().filter(|point| point["stable"] == true);
    let stable: Vec<Vec<usize>> = stable.map(|point| present(&point["state"])).collect();
    // NumPy, over all 2²⁰ sets.
    assert_eq!(stable, [vec![2, 3, 4, 9, 10, 14, 15, 16], vec![1, 2, 7, 8, 9, 10, 14, 15, 16]]);
    assert_eq!((&all["total"], &all["complete"]), (&json!(15063), &json!(false)));
    assert_eq!(present(&all["fate"]["state"]), stable[0]);
    assert_says(&all["summary"], "N[16] = ");
}

#[test]
fn maps_and_food_chains_are_communities_too() {
    // With equal competition a, every set rests at 1/(1 + a(k − 1)). For a > 1 only single species are stable.
    let start = "index i, j in 1..8\ninit x[i] = i\nlet crowd[i] = (1.5*sum(j, x[j]) - 0.5*x[i])/1e7\n";
    for line in ["x[i]*exp(1 - crowd[i])", "2*x[i]/(1 + crowd[i])"] {
        let all = found(&format!("{start}x[i](t+1) = {line}"));
        let stable =
            each(&all["equilibria"], "stable").as_array().unwrap().iter().filter(|&it| it == true).count();
        assert_eq!((&all["total"], &all["complete"], stable), (&json!(256), &json!(true), 8), "{line}");
    }
    // Only the prey limits itself, so every other pivot is zero. Each length of the chain has one equilibrium.
    let all = found(
        "init a = 1, b = 1, c = 1, d = 1, e = 1, f = 1, g = 1\na' = a*(100 - a - b)\nb' = b*(a - 1 - c)\nc' = c*(b - 1 - d)\n\
         d' = d*(c - 1 - e)\ne' = e*(d - 1 - f)\nf' = f*(e - 1 - g)\ng' = g*(f - 1)",
    );
    assert_eq!(all["total"], 8);
    assert_near(&values(&all["equilibria"][7]["state"]), &[97.0, 3.0, 96.0, 2.0, 95.0, 1.0, 94.0], 1e-10);
}

#[test]
fn a_large_community_is_searched_and_says_so() {
    // Weak and equal competition: all 40 coexist at 1/(1 + 39/10).
    let all = found("index i, j in 1..40\ninit x[i] = i/100\nx[i]' = x[i]*(1 - 0.9*x[i] - sum(j, x[j])/10)");
    assert_near(&values(&all["fate"]["state"]), &[1.0 / 4.9; 40], 1e-12);
    assert_eq!((&all["total"], &all["complete"]), (&Value::Null, &json!(false)));
    assert_says(&all["notes"], "searched");
}

#[test]
fn the_run_is_followed_to_its_end() {
    let fate = |model: &str| found(model)["fate"].clone();
    // The loser declines at the rate 1e-5.
    let slow = fate("init x = 0.3, y = 0.3\nx' = x*(1 - x - 0.99999*y)\ny' = y*(1 - 1.00001*x - y)");
    assert_eq!((&slow["outcome"], values(&slow["state"])), (&json!("equilibrium"), json!([1, 0])));
    // The logistic map has a cycle of period 4 between 1 + √6 and 3.544.
    assert_eq!(fate("init x = 0.2\nx(t+1) = 3.5*x*(1 - x)")["period"], 4);
    assert_eq!(fate("init x = 1\nx' = x")["outcome"], "unbounded");
    assert_eq!(answer("equilibria predator-prey", "")["fate"]["outcome"], "fluctuating");
    // A species that is absent cannot invade.
    assert_eq!(answer("equilibria predator-prey --set y=0", "")["fate"]["equilibrium"], 1);
    // May and Leonard's heteroclinic cycle never settles, however long it stays near a saddle.
    let cyclic = "index i in 1..3 cyclic\ninit x[i] = i/4\nx[i]' = x[i]*(1 - x[i] - 0.8*x[i+1] - 1.3*x[i+2])";
    assert_eq!(fate(cyclic)["outcome"], "fluctuating");
    assert_says(&found(&forced_sir(3.4, 0.2))["summary"], "the list is partial");
}

#[test]
fn a_trait_that_goes_negative_is_sought_there() {
    let all = found("init N = 5000, z = 1\nN' = N*(0.5 - z^2/8 - N/2e4)\nz' = -0.05*z - 0.05");
    assert_near(&states(&all["equilibria"]), &[0.0, -1.0, 7500.0, -1.0], 1e-9);
    assert_eq!(all["fate"]["equilibrium"], 1);
    assert_says(&all["notes"], "no state but z is negative");
}

#[test]
fn formulas_do_not_pass_for_complete_without_a_sliding_point() {
    let model = "param q = 0.8\ninit N = 10\nN' = N*(1 - N/100) - if(N > 40, q*N, 0)";
    assert_eq!(answer("equilibria - --symbolic", model)["symbolic"]["complete"], false);
}
