//! The steps of a carried run as its observers see them, with each logarithm turned back into a population.
//!
//! One step of u = log x may span many decades, where no polynomial follows x. So it is halved until the series of
//! exp u has converged on every piece, or the population is too small to show there.

use super::segment::Segment;
use crate::Polynomial;
use crate::logarithms::LEAST_SHOWN;

const TERMS: usize = 22;
/// A series has converged when its last terms are this small a part of its first: a few roundings.
const CONVERGED: f64 = 1e-15;
/// Pieces are no shorter than this part of their step, whose times could hardly be told apart.
const SHORTEST: f64 = 1e-12;

/// The coefficients of p(from + width·s), by Horner's shift.
fn restricted(polynomial: &Polynomial, from: f64, width: f64) -> [f64; TERMS] {
    let mut terms = [0.0; TERMS];
    let count = polynomial.coefficients().len();
    terms[..count].copy_from_slice(polynomial.coefficients());
    for pass in 0..count {
        (pass + 1..count).rev().for_each(|k| terms[k - 1] += from * terms[k]);
        terms[pass] *= width.powi(pass as i32);
    }
    terms
}

/// The series of exp u, from y′ = y·u′, if it will do.
fn exponential(log: &[f64; TERMS]) -> Option<[f64; TERMS]> {
    let mut terms = [0.0; TERMS];
    let swing: f64 = log[1..].iter().map(|term| term.abs()).sum();
    if log[0] + swing < LEAST_SHOWN.ln() {
        return Some(terms);
    }
    terms[0] = log[0].exp();
    for k in 1..TERMS {
        terms[k] = (1..=k).map(|j| j as f64 * log[j] * terms[k - j]).sum::<f64>() / k as f64;
    }
    let tail = terms[TERMS - 2].abs() + terms[TERMS - 1].abs();
    (swing < 2.0 && tail <= CONVERGED * terms[0]).then_some(terms)
}

/// Shows the listed series of a step, in pieces. Each is marked if it is a logarithm.
pub(super) fn show(step: &Segment<'_>, series: &[(usize, bool)], mut observer: impl FnMut(&Segment<'_>)) {
    let polynomials =
        Vec::from_iter(series.iter().map(|&(series, is_log)| (step.polynomial(series), is_log)));
    let addresses = Vec::from_iter(0..TERMS * series.len());
    let time = |part: f64| if part == 1.0 { step.end } else { step.start + part * (step.end - step.start) };
    let mut pending = vec![(0.0, 1.0)];
    while let Some((from, to)) = pending.pop() {
        let terms = |(polynomial, is_log): &(Polynomial, bool)| {
            let terms = restricted(polynomial, from, to - from);
            let constant = || std::array::from_fn(|k| if k == 0 { terms[0].exp() } else { 0.0 });
            if *is_log {
                exponential(&terms).or_else(|| (to - from < SHORTEST).then(constant))
            } else {
                Some(terms)
            }
        };
        match polynomials.iter().map(terms).collect::<Option<Vec<_>>>() {
            Some(memory) if time(to) > time(from) => observer(&Segment {
                start: time(from),
                end: time(to),
                theta: 1.0,
                terms: TERMS,
                addresses: &addresses,
                memory: memory.as_flattened(),
                outputs: step.outputs,
            }),
            Some(_) => {}
            None => pending.extend([(0.5 * (from + to), to), (from, 0.5 * (from + to))]),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_pieces_follow_the_exponential() {
        // u = −120 − 3000·θ·(1 − θ)
        let memory = &[-120.0, -3000.0, 3000.0];
        let step = Segment {
            start: 0.0,
            end: 1.0,
            theta: 1.0,
            terms: 3,
            addresses: &[0, 1, 2],
            memory,
            outputs: None,
        };
        let mut reached = 0.0;
        show(&step, &[(0, true)], |piece| {
            assert_eq!(std::mem::replace(&mut reached, piece.end), piece.start);
            let exact = (-120.0 - 3000.0 * piece.end * (1.0 - piece.end)).exp();
            let found = piece.value(0, piece.end);
            assert!((found - exact).abs() < 1e-12 * exact || found == 0.0 && exact < LEAST_SHOWN);
        });
        assert_eq!(reached, 1.0);
    }
}
