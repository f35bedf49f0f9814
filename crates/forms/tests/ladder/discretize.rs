use verhulst_forms::discretize;

use super::*;

fn map(flow: &Model, flags: &str) -> Model {
    let text = discretize(flow, &options(flags)).unwrap().model.to_string();
    Model::parse(&text).unwrap()
}

fn shows(map: &Model, line: &str) -> bool {
    map.to_string().lines().any(|shown| shown == line)
}

#[test]
fn cryptic_cycles_give_the_published_map_as_published() {
    let map = map(&example("cryptic"), "");
    assert!(shows(&map, "x(t+1) = x*(1 + dt)/(1 + dt*(x + y + z))"), "{map}");
    assert!(shows(&map, "y(t+1) = y*(1 + dt*(1 - delta))/(1 + dt*((1 + nu)*x + y + lambda*z))"));
    assert!(shows(&map, "z(t+1) = z*(1 + dt*mu*(x + rho*y))/(1 + dt*gamma)"));
    for name in ["cryptic", "saturating-cryptic"] {
        let bundled = example(&format!("{name}-map")).to_string().replace("h = 0.1", "dt = 0.1, h = dt");
        assert_same(&self::map(&example(name), ""), &Model::parse(&bundled).unwrap());
    }
}

#[test]
fn lets_and_indices_are_kept() {
    assert!(shows(
        &map(&example("saturating-cryptic"), ""),
        "x(t+1) = x*(1 + dt)/(1 + dt*(x + y + hunting))"
    ));
    let flow = model(
        "index i, j in 1..40; param r[i] = i, a[i,j] = 1/(i + j); init x[i] = 1; x[i]' = x[i]*(r[i] - sum(j, a[i,j]*x[j]))",
    );
    assert!(shows(&map(&flow, ""), "x[i](t+1) = x[i]*(1 + dt*r[i])/(1 + dt*sum(j, a[i,j]*x[j]))"));
}

#[test]
fn edges_and_mixed_signs_are_taken_element_by_element() {
    let chain = model(
        "param k = 1; index i in 1..3; init x[i] = 1; x[i]' = if(i > 1, k*x[i-1], 0) - if(i < 3, k*x[i], 0)",
    );
    assert_equations(
        &map(&chain, ""),
        &["x[1]/(1 + dt*k)", "(x[2] + dt*k*x[1])/(1 + dt*k)", "x[3] + dt*k*x[2]"],
    );
    let web = model(
        "index i, j in 1..2; param a[i,j] = [[-1, -2], [3, -4]]; init x[i] = 1; x[i]' = x[i]*sum(j, a[i,j]*x[j])",
    );
    // 1/(1 + 1 + 2) and (1 + 3)/(1 + 4).
    assert_eq!(orbit(&map(&web, "--dt 1"), 1)[1], [0.25, 0.8]);
}

#[test]
fn the_sequential_scheme_reads_new_values() {
    let expected = ["S/(1 + dt*r*I)", "I*(1 + dt*r*S(t+1))/(1 + dt*s)", "R + dt*s*I(t+1)"];
    assert_equations(&map(&example("sir"), "--sequential"), &expected);
}

#[test]
fn exponentials_and_seasons_have_signs() {
    let flow = model(
        "param a = 0.5 in (0, 1); init x = 1, y = 1; x' = (1 + a*cos(t))*x*exp(-y) - x; y' = y*(1 - exp(-x)) - y^2; time 2..3",
    );
    let expected =
        ["x*(1 + dt*(1 + a*cos(2 + dt*t))*exp(-y))/(1 + dt)", "y*(1 + dt*(1 - exp(-x)))/(1 + dt*y)"];
    assert_equations(&map(&flow, ""), &expected);
}

#[test]
fn a_term_of_unknown_sign_is_named_with_its_remedy() {
    let attempt = |text| discretize(&model(text), &Default::default());
    assert_refused(
        attempt("param a = -1 in (-inf, inf); init x = 1; x' = a*x - x^2"),
        &["`a*x`", "`in (-inf, 0)`"],
    );
    assert_refused(
        attempt("param a = 0.5; init x = 1; x' = (1 + a*sin(t))*x"),
        &["sin(t)", "`a`", "`in (0, 1)`"],
    );
    assert_refused(attempt("init x = 1; x' = x*sin(x)"), &["sin(x)", "no range"]);
    assert_refused(attempt("param K = 2; init x = 1; x' = x*log(K)"), &["log(K)", "`in (1, inf)`"]);
    assert_refused(attempt("init x = -1; x' = -x"), &["below zero"]);
}

#[test]
fn a_declared_ceiling_is_not_relied_on() {
    let flow = model("init x = 0.5 in (0, 1); x' = x*(1 - x)");
    assert_equations(&map(&flow, ""), &["x*(1 + dt)/(1 + dt*x)"]);
}

#[test]
fn patankar_keeps_totals_and_signs_at_any_step() {
    let flows = [
        (example("sir"), vec![1.0; 3]),
        (example("sirs"), vec![1.0; 3]),
        (
            model("param k = 2; init A = 1, B = 2, C = 0; A' = C - k*A*B; B' = C - k*A*B; C' = k*A*B - C"),
            vec![1.0, 1.0, 2.0],
        ),
        (
            model("param e = 0.25; init N = 3, P = 1; let f = N*P/(1 + N); N' = P/e - f/e; P' = f - P"),
            vec![1.0, 4.0],
        ),
        (
            model(
                "index i, j in 1..6; param m[i,j] = i/j; init x[i] = i; x[i]' = sum(j, m[j,i]*x[j] - m[i,j]*x[i])",
            ),
            vec![1.0; 6],
        ),
    ];
    for ((flow, weights), dt) in flows.iter().flat_map(|flow| [0.01, 3.0, 1e6].map(|dt| (flow, dt))) {
        let total = |state: &[f64]| state.iter().zip(weights).map(|(x, w)| x * w).sum::<f64>();
        for state in orbit(&map(flow, &format!("--scheme patankar --dt {dt}")), 8) {
            assert!(
                state.iter().all(|x| *x >= 0.0)
                    && (total(&state) / total(flow.initial_values()) - 1.0).abs() < 1e-13,
                "{flow}"
            );
        }
    }
}

#[test]
fn patankar_solves_its_implicit_equations() {
    let residuals = [
        "S(t+1) - S - dt*(beta*R(t+1) - alpha*I*S(t+1))",
        "I(t+1) - I - dt*(alpha*I*S(t+1) - gamma*I(t+1))",
        "R(t+1) - R - dt*(delta*I(t+1) - beta*R(t+1))",
    ];
    let map = map(&example("sirs"), "--scheme patankar");
    let system = SymbolicSystem::new(&map).unwrap();
    assert!(residuals.iter().all(|residual| read(&system, residual).is_zero()));
}

#[test]
fn kahan_solves_its_implicit_equations() {
    let map = map(&example("sir"), "--scheme kahan");
    let system = SymbolicSystem::new(&map).unwrap();
    assert!(read(&system, "I(t+1) - I - dt*(r*(S(t+1)*I + S*I(t+1))/2 - s*(I + I(t+1))/2)").is_zero());
    assert!(read(&system, "S(t+1) + I(t+1) + R(t+1) - S - I - R").is_zero());
    // Too long for closed formulas, so it is solved in steps. It is reversible.
    let forward = self::map(&example("cryptic"), "--scheme kahan --dt 0.7");
    let back = stepper(
        &Model::parse(&forward.to_string().replace("dt = 0.7", "dt = -0.7").replace("time", "#")).unwrap(),
    )(&orbit(&forward, 1)[1]);
    assert!(back.iter().all(|x| (x - 0.1).abs() < 1e-15));
    assert_refused(discretize(&example("extended-sir"), &options("--scheme kahan")), &["degree 2"]);
}

#[test]
fn euler_turns_logistic_growth_into_the_logistic_map() {
    let map = map(&example("logistic"), "--scheme euler");
    let system = SymbolicSystem::new(&map).unwrap();
    let scaled = |state: &str| format!("(dt*h/(1 + r*dt)*{state})");
    assert!(
        read(&system, &format!("{} - (1 + r*dt)*{x}*(1 - {x})", scaled("N(t+1)"), x = scaled("N"))).is_zero()
    );
}

#[test]
fn exact_maps_match_closed_forms() {
    // The solution of each equation at t = 3, by separation of variables.
    let logistic = 10.0 / (1.0 + 9.0 * (-1.5f64).exp());
    let cases = [
        ("param r = 0.5, K = 10; init x = 1; x' = r*x*(1 - x/K)", logistic),
        ("init x = 1; let f(u) = u*(10 - u); x' = f(x)/20", logistic),
        ("param b = 0.7, d = 0.2; init x = 1; x' = b*x - (d + x/20)*x", logistic),
        ("param a = 3, m = 2; init x = 1; x' = a - m*x", 1.5 - 0.5 * (-6.0f64).exp()),
        ("param b = 1, d = 1; init x = 1; x' = (b - d)*x - x^2", 0.25),
        ("init x = 1; x' = -x^2", 0.25),
        ("param a = 0.04; init x = 0; x' = a + x^2", 0.2 * 0.6f64.tan()),
        ("param H = 0.75; init x = 2; x' = x*(2 - x) - H", 1.0 + 0.5 / (1.5 + 0.5f64.atanh()).tanh()),
    ];
    for (flow, expected) in cases {
        let found = orbit(&map(&model(flow), "--exact --dt 1.5"), 2)[2][0];
        assert!((found / expected - 1.0).abs() < 1e-13, "{flow}: {found}");
    }
    assert_equations(&map(&example("logistic"), "--exact"), &["g*N/(1 + (g - 1)*N/(r/h))"]);
    assert_refused(discretize(&example("sir"), &options("--exact")), &["depends on `I`"]);
}

#[test]
fn a_flow_may_have_a_dt_of_its_own() {
    assert_equations(&map(&model("param dt = 2; init x = 1; x' = -dt*x"), ""), &["x/(1 + dt*dt_)"]);
}

#[test]
fn gompertz_growth_has_its_logarithm_split() {
    let flow = model("param r = 0.5, K = 100; init N = 1; N' = r*N*log(K/N)");
    let found = map(&flow, "--dt 1000");
    assert_equations(&found, &["N*(1 + dt*r*log(1 + K/N))/(1 + dt*r*log(1 + N/K))"]);
    assert_same(&verhulst_forms::continuize(&found, &options("")).unwrap().model, &flow);
}

#[test]
fn a_flow_that_can_cross_zero_gets_a_warning() {
    use verhulst_study::Answer;
    let warnings = |text, flags| discretize(&model(text), &options(flags)).unwrap().warnings();
    for flags in ["", "--scheme patankar"] {
        assert!(warnings("init x = 1, y = 1; x' = y; y' = -x", flags)[0].contains("cross zero"));
        assert!(warnings("init x = 1, y = 1; x' = y; y' = -x*y", flags).is_empty());
        assert!(warnings("init x = 1, y = 1; x' = -y*(1 - exp(-x)); y' = -y", flags).is_empty());
    }
}

#[test]
fn switches_and_the_time_have_signs() {
    let found = map(&model("init x = 2; x' = if(x > 1, -3*x, 1)"), "--dt 10");
    // 2/(1 + 10·3) and 0.5 + 10·1.
    assert_eq!([2.0, 0.5].map(|x| stepper(&found)(&[x])[0]), [2.0 / 31.0, 10.5]);
    assert!(shows(&map(&model("init x = 1; x' = -t*x"), ""), "x(t+1) = x/(1 + dt*dt*t)"));
    assert_refused(discretize(&model("init x = 1; x' = -t*x; time -1..1"), &options("")), &["sign"]);
}

#[test]
fn a_derived_model_can_be_resized_or_says_that_it_cannot() {
    let chain = |n| {
        model(&format!(
            "param n = {n}; index i in 1..n; init u[i] = i; u[i]' = u[i-1] - u[i]; u[1]' = u[n] - u[1]; u[n]' = u[n-1] - 2*u[n]"
        ))
    };
    assert_same(&map(&chain(3), "").with_settings(&["n=5"]).unwrap(), &map(&chain(5), ""));
    let crowd = model("param n = 3; index i, j in 1..n; init u[i] = 1; u[i]' = u[i]*(i - sum(j, u[j]))");
    let automaton = verhulst_forms::ultradiscretize(&crowd, &options("")).unwrap().model;
    assert!(automaton.to_string().contains("u[i](t+1)") && automaton.with_settings(&["n=4"]).is_err());
}

#[test]
fn a_negative_parameter_is_negative() {
    let flow = model("param r = 1, a = -1; init x = 1, y = 1; x' = x*(r + a*y); y' = a*y");
    let derived = discretize(&flow, &options("")).unwrap();
    assert_equations(&derived.model, &["x*(1 + dt*r)/(1 - dt*a*y)", "y/(1 - dt*a)"]);
    assert!(derived.assumptions.contains(&"a < 0".to_owned()));
}

#[test]
fn a_step_that_changes_stability_gets_a_warning() {
    use verhulst_study::Answer;
    // The multiplier at K is 1 − θ·dt·r/(1 + dt·r), which passes −1 at dt = 2.
    let flow = model("param r = 1, K = 10, theta = 3; init N = 1; N' = r*N*(1 - (N/K)^theta)");
    let warnings = |flags| discretize(&flow, &options(flags)).unwrap().warnings().concat();
    assert!(warnings("--dt 3").contains("N = 10") && warnings("--dt 3").contains("size 1.25"));
    assert_eq!(warnings("--dt 1.9"), "");
}

#[test]
fn an_exact_map_holds_where_growth_is_zero_and_beyond() {
    let found = map(&model("param r = 1, E = 1; init N = 5; N' = r*N*(1 - N/10) - E*N"), "--exact --dt 2");
    assert!(!found.to_string().contains("tan"));
    // N/(1 + t·N/10); and with E = 0.5, logistic growth at the rate 0.5 towards 5.
    assert_eq!(stepper(&found)(&[5.0]), [2.5]);
    let grown = stepper(&found.with_settings(&["E=0.5"]).unwrap())(&[1.0])[0];
    assert!((grown - 5.0 / (1.0 + 4.0 * (-1f64).exp())).abs() < 1e-14);
    let undefined = model("init x = 1; x' = x*log(exp(x)*exp(1) - exp(x + 1))");
    assert_refused(discretize(&undefined, &options("--exact")), &["undefined"]);
}
