//! Each expected range follows by hand from the rate on the face, or from the image.

use verhulst_model::Model;

use super::*;
use crate::Setup;

fn ranges(text: &str, find: fn(&Model) -> Region) -> String {
    let model = Model::parse(&text.replace(';', "\n")).unwrap();
    let region = find(&model);
    let system = SymbolicSystem::within(&model, Setup::default(), &region).unwrap();
    let states: Vec<Fraction> = (0..model.states().len() as u32).map(Fraction::var).collect();
    [system.assumptions(&states), region.totals().to_vec()].concat().join("; ")
}

#[track_caller]
fn assert_ranges(find: fn(&Model) -> Region, cases: &[(&str, &str)]) {
    let wrong = cases.iter().map(|&(text, expected)| (text, expected, ranges(text, find)));
    let wrong: Vec<_> = wrong.filter(|case| case.1 != case.2).collect();
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
fn populations_stay_positive() {
    assert_ranges(
        Region::general,
        &[
            (
                "param a = 1, h = 2; init x = 1, y = 1; let f = a*x*y/(1 + a*h*x); x' = x*(1 - x) - f; y' = f - y",
                "x, y > 0",
            ),
            (
                "param b = 2; init S = 9, I = 1, R = 0; let f = b*S*I/(S + I + R); S' = -f; I' = f - I; R' = I",
                "S, I > 0; R >= 0",
            ),
            (
                "param a = 1; init x = 1, y = 1; x' = x - y*(1 - exp(-a*x)); y' = y*(1 - exp(-a*x)) - y",
                "x, y > 0",
            ),
            ("param K = 9; init x = 1; x' = x*log(K/x)", "x > 0"),
            ("param K = 9, q = 0.4; init x = 1; x' = x*(1 - (x/K)^q)", "x > 0"),
            ("init x = 1; x' = x^(2/3) - x", "x > 0"),
            ("init x = 1; x' = -sqrt(x)", "x >= 0"),
            ("param T = 1, H = 3; init x = 2; x' = x - if(x > T, H, 0) - max(0, x - T) - min(x, H)", "x > 0"),
            ("param H = 3; init x = 2; x' = if(x > 0, x - H, 0)", "x >= 0"),
            (
                "param b = 0.3; init S = 9, I = 0, V = 1; let f = b*V/(S + I); S' = -f*S; I' = f*S - I; V' = I/(S + I) - V",
                "S, V > 0; I >= 0",
            ),
            (
                "init x = 1, y = 1, z = 1; let f = x*y/(x + y), g = y*z/(y + 2*z); x' = x - f; y' = f - g - y; z' = g - z",
                "x, y, z > 0",
            ),
            (
                "index i, j in 1..2; param a[i,j] = [[-1, 2], [-3, 0]]; init x[i] = 1; x[i]' = x[i]*sum(j, a[i,j]*x[j])",
                "x[1], x[2] > 0",
            ),
            (
                "index i, j in 1..80; init x[i] = 1; let all = sum(j, x[j]); x[i]' = x[i]*(1 - all) - x[i]^2/all + sum(j, x[j] - x[i])",
                "x[1], ..., x[80] > 0",
            ),
            (
                "index i, j in 1..30; init x[i] = 1; x[i]' = -x[i]*sum(j, x[j]/(j + x[j]))",
                "x[1], ..., x[30] > 0",
            ),
            (
                "param a = 1; init H = 1, P = 1; H(t+1) = 2*H*exp(-a*P); P(t+1) = H*(1 - exp(-a*P))",
                "H, P > 0",
            ),
            ("param H = 3; init x = 5; x(t+1) = 2.5*x - min(x, H)", "x > 0"),
            ("param H = 3; init x = 5; x(t+1) = if(x > H, x - H, 0)", "x >= 0"),
            ("param p = 0.5 in (0, 1); init x = 1; x' = -x; every 1: x = (1 - p)*x", "x > 0"),
            ("init x = 1; x' = x; when x >= 10: x = x - 5", "x > 0"),
            ("init x = 1, x(-1) = 2; x(t+1) = x*exp(1 - x(t-1))", "x > 0"),
        ],
    );
}

#[test]
fn what_can_turn_negative_has_no_sign() {
    assert_ranges(
        Region::present,
        &[
            ("param k = 0.5, w = -5; init T = 10, D = 0; T' = k*(w - T); D' = max(0, T)", "D >= 0"),
            // Only y's sign is lost at first, and x's with it.
            ("init x = 1, y = 1, z = 1; x' = y; y' = -1; z' = x*z", "z > 0"),
            // The total falls at the rate 1, through the corner where each rate looks like 0.
            ("init x = 1, y = 1; x' = -x/(x + y); y' = -y/(x + y)", ""),
            ("init x = 1; x' = -sqrt(abs(x))", ""),
            ("init x = 1; x' = if(x == 0, 0, -1)", ""),
            ("init x = 1; x' = -1/x", ""),
            ("init x = 1; x' = sin(t) - x", ""),
            ("init x = 1; x' = x; every 1: x = x - 5", ""),
            ("init x = 1, x(-1) = -2; x(t+1) = x + x(t-1)", ""),
            ("init x = 0.5; x(t+1) = 4.1*x*(1 - x)", ""),
            ("param a = -1 in (0, inf); init x = 1; x' = a", ""),
        ],
    );
    assert_ranges(
        Region::general,
        &[
            ("param a = -1 in (0, inf); init x = 1; x' = a", ""),
            ("param d = 0.1; init x = 1; x(t+1) = (1 - d)*x", ""),
        ],
    );
    assert_ranges(Region::present, &[("param d = 0.1; init x = 1; x(t+1) = (1 - d)*x", "x > 0")]);
}

#[test]
fn a_range_is_used_as_far_as_it_is_kept() {
    let sir = "S' = -b*S*I; I' = b*S*I - I; R' = I";
    assert_ranges(
        Region::general,
        &[
            ("param s = -1; init p = 0.1 in (0, 1); p' = s*p*(1 - p)", "0 < p < 1"),
            ("param w = 2; init p = 0.1 in (0, 1); p(t+1) = w*p/(w*p + 1 - p)", "0 < p < 1"),
            ("param r = 3.7 in (0, 4]; init x = 0.2 in [0, 1]; x(t+1) = r*x*(1 - x)", "0 <= x <= 1"),
            ("param K = 5; init x = 1 in (0, K); x' = x*(1 - x/K)", "0 < x < K"),
            ("init x = 6 in (5, 7); x' = -x", "0 < x < 7"),
            ("init x = 6 in (0, 5); x' = -x", "x > 0"),
            (&format!("param b = 2; init S = 999, I = 1 in (0, 10), R = 0; {sir}"), "S, I > 0; R >= 0"),
            (
                &format!("param b = 2, N = 10; init S = 9 in (0, N), I = 1 in (0, N), R = 0; {sir}"),
                "R >= 0; 0 < S < N; 0 < I <= N; S + I <= N",
            ),
            (
                "param b = 2, v = 1; init S = 0.9, I = 0.1; S' = v*(1 - S - I) - b*S*I; I' = b*S*I - I",
                "0 < S < 1; 0 < I <= 1; S + I <= 1",
            ),
        ],
    );
    assert_ranges(Region::present, &[("init x = 0.2; x(t+1) = 3.7*x*(1 - x)", "0 < x < 1")]);
}
