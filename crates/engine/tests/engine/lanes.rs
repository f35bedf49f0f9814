use verhulst_engine::{Cause, CodePath, Failure, Method, Settings, Solver};

use crate::{PATHS, assert_ends, finish, system};

type Outcome = Result<Vec<u64>, Failure>;

fn in_blocks(text: &str, values: &[f64], to: f64, path: CodePath, block: usize) -> Vec<Outcome> {
    let solver = Solver::new(system(text, &["r"]), Settings { path, ..Settings::default() });
    let mut batch = solver.batch(block);
    let mut outcomes = Vec::new();
    for values in values.chunks(block.min(batch.lanes())) {
        batch.start(&values.iter().map(|&value| [value]).collect::<Vec<_>>());
        batch.advance(to);
        let bits = |lane| batch.states(lane).into_iter().map(f64::to_bits).collect();
        outcomes
            .extend((0..values.len()).map(|lane| batch.failure(lane).map_or_else(|| Ok(bits(lane)), Err)));
    }
    outcomes
}

#[test]
fn a_lane_does_not_feel_its_neighbours() {
    let values: Vec<f64> = (0..45).map(|k| -1.0 + 0.13 * k as f64).collect();
    for (text, to, some_fail) in [
        ("param r = 1\ninit x = 0.3\nx(t+1) = r*x*(1 - x)", 3000.0, true),
        (
            "param r = 1\ninit x = 0.3\nx(t+1) = x*exp(r^4*(1 - x))/(1 + x^1.5) + log(1 + x(t-1))",
            200.0,
            false,
        ),
        (
            "param r = 1\ninit x = 1, y = 0\nx' = (r - 3)*x^2 + max(0, sin(t))\ny' = 10^(2*r)*(x - y)",
            8.0,
            true,
        ),
        ("param r = 1\ninit x = 1\nx' = r*x\nwhen x > 3: x = 1\nevery 1 + r^2: x = x + 1", 9.0, false),
        (
            "param r = 1\nindex i, j in 1..21\ninit x[i] = 1/i\nx[i]' = x[i]*(r - sum(j, exp(-abs(i - j))*x[j]))",
            5.0,
            false,
        ),
    ] {
        for path in PATHS {
            let alone = in_blocks(text, &values, to, path, 1);
            assert!(
                alone.iter().any(Result::is_ok) && (!some_fail || alone.iter().any(Result::is_err)),
                "{text}"
            );
            for block in [3, 7, 32] {
                assert_eq!(in_blocks(text, &values, to, path, block), alone, "{text} in blocks of {block}");
            }
        }
    }
}

#[test]
fn maps_follow_lags_time_and_new_values() {
    let check = |text: &str, to, expected: &[f64]| {
        assert_ends(&system(text, &[]), &[Method::Auto], to, expected, 0.0)
    };
    // Fibonacci's F(78); a swap; and the sum of t from 10 to 2009.
    check("init x = 1, x(-1) = 0\nx(t+1) = x + x(t-1)", 77.0, &[8944394323791464.0]);
    check("init x = 1, y = 2\nx(t+1) = y\ny(t+1) = x", 2001.0, &[2.0, 1.0]);
    check(
        "time 10..20\ninit x = 0, y = 0\nx(t+1) = x + t\ny(t+1) = x(t+1) - x",
        2010.0,
        &[2019000.0, 2009.0],
    );
}

#[test]
fn maps_fail_at_the_very_step() {
    // F(79) is the first past 2^53; 1.5·2^1024 overflows; and the root is first undefined in the step from 1501.
    for (text, cause, time) in [
        ("init x = 1, x(-1) = 0\nx(t+1) = max(0, x + x(t-1))", Cause::Inexact, 78.0),
        ("init x = 1.5\nx(t+1) = 2*x", Cause::BlowUp(0), 1024.0),
        ("init y = 1, x = 0.5\ny(t+1) = y\nx(t+1) = max(0, sqrt(1500 - t))", Cause::Undefined(1), 1502.0),
    ] {
        for path in PATHS {
            assert_eq!(finish(&system(text, &[]), Method::Auto, path, 5000.0), Err(Failure { time, cause }));
        }
    }
}

#[test]
fn a_long_chaotic_run_ends_on_the_same_bits_when_its_code_is_generated() {
    let system =
        system("init x = 1, y = 1, z = 20\nx' = 10*(y - x)\ny' = x*(28 - z) - y\nz' = x*y - 8/3*abs(z)", &[]);
    let ends = [PATHS[1], PATHS[2], PATHS[3]].map(|path| finish(&system, Method::Auto, path, 100.0).unwrap());
    assert!(ends[0] == ends[1] && ends[0] == ends[2], "{ends:?}");
}
