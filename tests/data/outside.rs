//! Published data, each with a model as one would write it. The answers were computed with SciPy.

use serde_json::Value;

use super::common::shared;
use super::{Folder, assert_values};

fn fit(model: &str, file: &str, flags: &str) -> Value {
    Folder::new(model).call(&format!("fit m.pop \"{}\" --json {flags}", shared(file).display())).json()
}

#[test]
#[ignore = "needs ../shared"]
fn the_plague_at_eyam() {
    let model = "param beta = 0.01, gamma = 2\ninit S = 254, I = 7, R = 0\nS' = -beta*S*I\nI' = beta*S*I - gamma*I\nR' = gamma*I";
    let expected = [("beta", 0.02026065), ("gamma", 3.257121), ("S", 255.8828), ("I", 5.117268)];
    assert_values(&fit(model, "eyam.csv", "--noise poisson")["estimates"], &expected, 2e-6);
}

#[test]
#[ignore = "needs ../shared"]
fn zika_on_yap() {
    let model = "param N = 7391, beta = 1, sigma = 0.2, gamma = 0.2, I0 = 1, k = 1, rho = 0.1 in (0, 1)
        init S = N - I0, E = 0, I = I0
        S' = -beta*S*I/N
        E' = beta*S*I/N - sigma*E
        I' = sigma*E - gamma*I
        observe value ~ negbin(rho*incidence(sigma*E), k)";
    let expected = [("beta", 0.5326045), ("rho", 0.0160973), ("I0", 0.0043645), ("k", 3.71208)];
    for time in ["", "--time nr"] {
        assert_values(
            &fit(model, "zika_yap.csv", &format!("--fix N,sigma,gamma {time}"))["estimates"],
            &expected,
            2e-5,
        );
    }
}

#[test]
#[ignore = "needs ../shared"]
fn yellowfin_tuna_under_their_catch() {
    let model = "param r = 0.3, K = 3e6, q = 1e-5\ninput catch\ninit B = 3e6\nB(t+1) = B + r*B*(1 - B/K) - catch\nout cpue = q*B";
    let found = fit(model, "yellowfin_schaefer.csv", "--noise lognormal");
    assert_values(
        &found["estimates"],
        &[("r", 0.2348641), ("K", 2107124.0), ("q", 5.176738e-6), ("B", 2258194.0)],
        2e-6,
    );
    assert_values(&found, &[("rss", 0.6261832)], 1e-7);
}

#[test]
#[ignore = "needs ../shared"]
fn bacteria_under_an_antibiotic() {
    let model = "param r = 1, K = 1, ec50 = 1\ninput conc\ninit N = 0.01\nN' = r/(1 + conc/ec50)*N*(1 - N/K)";
    let found = fit(model, "antibiotic.csv", "--observe N=value");
    assert_values(
        &found["estimates"],
        &[("r", 0.643013), ("K", 0.477172), ("ec50", 0.097761), ("N", 0.0153104)],
        5e-6,
    );
    assert_values(&found, &[("rss", 3.800533)], 2e-7);
}

#[test]
#[ignore = "needs ../shared"]
fn gammarus_eats_its_prey_down() {
    let flow = "param a = 1, h = 0.1\nN' = -a*N/(1 + a*h*N)\n";
    let observed =
        format!("{flow}input density\ninit N = density\nobserve eaten ~ binomial(density, 1 - N/density)");
    for (model, flags) in
        [(observed, ""), (format!("{flow}init N = 1"), "--from N=density --observe N=alive --noise binomial")]
    {
        let found = fit(&model, "gammarus.csv", &format!("--row G.d.celticus {flags}"));
        assert_values(&found["estimates"], &[("a", 2.362888), ("h", 0.1402946)], 1e-6);
        assert_values(&found, &[("log_likelihood", -249.0639)], 1e-6);
    }
}
