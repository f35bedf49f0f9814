use verhulst_forms::{continuize, discretize};

use super::*;

fn subs(list: &str) -> verhulst_forms::ContinuizeOptions {
    options(&list.split(", ").map(|sub| format!("--sub {sub} ")).collect::<String>())
}

fn flow(map: &Model, options: verhulst_forms::ContinuizeOptions) -> Model {
    let derived = continuize(map, &options).unwrap();
    assert_eq!(derived.degenerate, None);
    Model::parse(&derived.model.to_string()).unwrap()
}

#[test]
fn epidemic_maps_tend_to_their_flows() {
    let sir = flow(&example("sir-map"), subs("x = eps*S, y = eps*I, a = 1 - eps*s, b = 1 - r, c = 1 - r"));
    assert_equations(&sir, &["-r*S*I", "r*S*I - s*I"]);
    // s = (1 − a)/eps, with the new eps at 1.
    assert_eq!(sir.value(sir.quantity("s").unwrap()), 0.25);
    let extended =
        flow(&example("extended-sir-map"), subs("x = sqrt(eps)*S, y = eps^(1/2)*I, kappa = 1 - eps*lambda"));
    assert_same(&extended, &example("extended-sir"));
    let scalings = subs("x = eps*x, y = eps*y, a = eps^2*mu*M, b = 1 - eps*mu, p = 1 - eps*nu, q = 1/eps");
    assert_same(&flow(&example("sirs-map"), scalings), &example("sirs-reduced"));
    assert_same(&flow(&example("cryptic-map"), options("--small h")), &example("cryptic"));
    assert_equations(&flow(&example("morisita"), subs("g = exp(r*eps)")), &["r*N*(1 - N/K)"]);
}

#[test]
fn the_integrable_sir_maps_have_degenerate_limits() {
    for constraint in ["c = a", "c = a^2"] {
        let derived = continuize(
            &example("sir-map"),
            &subs(&format!("x = eps*S, y = eps*I, a = 1 - eps*s, b = a, {constraint}")),
        )
        .unwrap();
        assert!(derived.degenerate.is_some_and(|reason| reason.contains("rate of S")));
        assert_equations(&derived.model, &["0", "-s*I"]);
    }
}

#[test]
fn limits_that_diverge_or_vanish_are_refused_with_a_remedy() {
    assert_refused(continuize(&example("sir-map"), &subs("x = eps*S")), &["diverges", "`S`"]);
    let slow = model("param dt = 0.1; init x = 1; x(t+1) = x/(1 + dt^2*x)");
    assert_refused(continuize(&slow, &options("")), &["degenerate", "--step \"dt*dt\""]);
    assert_equations(&flow(&slow, options("--step dt*dt")), &["-x^2"]);
    assert_refused(
        continuize(&model("param dt = 1; init x = 1; x(t+1) = x + exp(1/dt)"), &options("")),
        &["exp(1/dt)"],
    );
    assert_refused(continuize(&example("sir-map"), &options("")), &["--small"]);
    assert_refused(continuize(&example("sir-map"), &subs("x = eps*k*S")), &["2 new names"]);
}

#[test]
fn functions_of_the_step_are_expanded() {
    let limit = |rule: &str| {
        flow(&model(&format!("param dt = 0.1, r = 2; init x = 0.5; x(t+1) = {rule}")), options(""))
    };
    // Each is the first Taylor coefficient in dt.
    assert_equations(&limit("x*exp(r*dt*(1 - x))"), &["r*x*(1 - x)"]);
    assert_equations(&limit("(1 + r/x)^dt*x"), &["x*log(1 + r/x)"]);
    assert_equations(&limit("x + (1 - cos(dt*x))/dt"), &["x^2/2"]);
    assert_equations(&limit("max(x, x + dt*(r - x))"), &["max(0, r - x)"]);
}

#[test]
fn it_undoes_every_scheme() {
    let flows = [
        example("sirs"),
        example("cryptic"),
        model(
            "param a = 0.5 in (0, 1); init x = 1; let season = 1 + a*cos(t); x' = season*x - x^2; time 0..7",
        ),
        model(
            "param d = 0.1; index i, j in 1..4 cyclic; init x[i] = i; x[i]' = x[i]*(1 - sum(j, x[j])) + d*(x[i+1] - x[i])",
        ),
    ];
    for (flow, scheme) in
        flows.iter().flat_map(|flow| ["positive", "patankar", "kahan", "euler"].map(|scheme| (flow, scheme)))
    {
        let back = self::flow(
            &discretize(flow, &options(&format!("--scheme {scheme}"))).unwrap().model,
            options(""),
        );
        assert_same(&back, flow);
        assert_eq!((back.time(), back.initial_values()), (flow.time(), flow.initial_values()));
    }
    for flow in [example("logistic"), model("param H = 0.1; init x = 1; x' = x*(1 - x) - H")] {
        assert_same(&self::flow(&discretize(&flow, &options("--exact")).unwrap().model, options("")), &flow);
    }
}

fn leslie(n: usize, s: &str, b: &str) -> Model {
    model(&format!(
        "index i, j in 1..{n} cyclic; param s[i] = {s}; param b[i,j] = {b}; init u[i] = 0.001*i; u[i+1](t+1) = s[i]*exp(-sum(j, b[i,j]*u[j]))*u[i]"
    ))
}

#[test]
fn three_year_cycles_give_the_tabulated_matrices() {
    let cases = [
        // Each first row is A[1,k] = −Σₘ d[k+m]·b[1+m,k+m], with d = (1, 0.8, 0.4) and cyclic subscripts.
        ("[[1, 2, 1.5], [1.5, 1, 2], [2, 1.5, 1]]", [-2.2, -4.4, -3.3]),
        ("[[1, 0.5, 0.4], [0.3, 1, 0.5], [0.5, 0.2, 1]]", [-2.2, -1.1, -0.62]),
    ];
    for (b, row) in cases {
        let matrix =
            continuize(&leslie(3, "[0.8, 0.5, 2.6]", b), &options("--period 3")).unwrap().interactions;
        assert!(
            (0..9).all(|k| (matrix[k / 3][(k / 3 + k % 3) % 3] - row[k % 3]).abs() < 1e-12),
            "{matrix:?}"
        );
    }
    let (own, other) = ("(b[1,1] + s[1]*b[2,2])", "(b[2,1] + s[1]*b[1,2])");
    let expected =
        [format!("u[1]*(1 - {own}*u[1] - {other}*u[2])"), format!("u[2]*(1 - {other}*u[1] - {own}*u[2])")];
    assert_equations(&flow(&leslie(2, "[0.5, 2.1]", "i + j"), options("--period 2")), &expected);
    assert_refused(continuize(&leslie(3, "1.01", "1"), &options("--period 2")), &["after 3 steps"]);
    assert_refused(continuize(&example("sirs-map"), &options("--period 2")), &["permutation"]);
}

#[test]
fn n_steps_of_the_map_are_one_step_of_the_flow() {
    let h: f64 = 1e-5;
    let cicada = leslie(17, &format!("if(i < 17, 0.9, {}/0.9^16)", h.exp()), "1 + mod(3*i + j, 5)");
    let two_stages = model(&format!(
        "init J = 1, A = 1; J(t+1) = {}*A/(1 + J + 2*A); A(t+1) = 0.5*J*exp(-3*A)",
        2.0 * (-h).exp()
    ));
    for (map, survival) in [(cicada, 0.9f64), (two_stages, 0.5)] {
        let n = map.states().len();
        let x: Vec<f64> = (0..n).map(|i| 0.01 * (1 + i % 3) as f64).collect();
        let rates = stepper(&flow(&map, options(&format!("--period {n}"))))(&x);
        let scale = |i: usize| h * survival.powi(i as i32);
        let end = (0..n).fold((0..n).map(|i| scale(i) * x[i]).collect::<Vec<_>>(), |u, _| stepper(&map)(&u));
        assert!((0..n).all(|i| ((end[i] / scale(i) - x[i]) / h / rates[i] - 1.0).abs() < 1e-3));
    }
}

#[test]
fn lags_shrink_with_the_step() {
    let lagged =
        |rule: &str| model(&format!("param dt = 0.1, r = 2; init x = 0.5, x(-1) = 1; x(t+1) = {rule}"));
    assert_equations(&flow(&lagged("x*(1 + r*dt)/(1 + r*dt*x(t-2))"), options("")), &["r*x*(1 - x)"]);
    // With x for x(t-1), this would be x' = 2*r*x, twice the rate that the leapfrog scheme follows.
    assert_refused(continuize(&lagged("x(t-1) + 2*dt*r*x"), &options("")), &["no limit was found", "lags"]);
}
