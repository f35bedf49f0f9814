//! Formulas for the peak and final size of an outbreak in a flow.

use verhulst_algebra::{Fraction, Range, Var};
use verhulst_model::{Builtin, Expr};

use super::outbreak::Outbreak;
use crate::exact::{ExactSystem, Total, substitute};

/// Where dI/dS is a sum of powers of S alone, I = I₀ + H(S) − H(S₀) with H its integral.
pub fn formulas(
    exact: &ExactSystem<'_>,
    outbreak: &Outbreak,
    laws: &[Total],
) -> Option<[(&'static str, String); 2]> {
    let system = &exact.system;
    let (&[i], &[s]) = (&outbreak.infected[..], &outbreak.susceptible[..]) else { return None };
    let mut slope = exact.change(i).divide(&exact.change(s))?;
    for (law, total) in laws {
        let (other, weight) = law.iter().find(|term| term.0 != i && term.0 != s)?;
        let others = |k: usize| if k == *other { Fraction::zero() } else { Fraction::var(k as Var) };
        slope = substitute(system, &slope, *other as Var, &(total - exact.sum(law, others)).divide(weight)?)?;
    }
    let s = system.state(s);
    let below = slope.denominator().coefficients(s);
    let is_plain = slope.vars().into_iter().all(|var| var == s || !system.moves(var))
        && below.iter().rev().skip(1).all(|part| part.is_zero());
    let above = is_plain.then(|| slope.numerator().coefficients(s))?;
    let named = |var: Var, mark: &str| {
        let name = Expr::name(&format!("{}{mark}", system.name(var)));
        Fraction::var(system.named(name, Range::positive(), false))
    };
    let (s0, i0) = (named(s, "(0)"), named(system.state(i), "(0)"));
    let infected_at = |at: &Fraction| {
        above.iter().enumerate().try_fold(i0.clone(), |sum, (k, part)| {
            let power = k as i32 + 2 - below.len() as i32;
            let integral = match power {
                0 => system.call(Builtin::Log, vec![at.divide(&s0)?])?,
                _ => (at.pow(power)? - s0.pow(power)?).divide(&i64::from(power).into())?,
            };
            Some(sum + Fraction::new(part.clone(), below.last()?.clone())? * integral)
        })
    };
    let nonzero: Vec<usize> = (0..above.len()).filter(|&k| !above[k].is_zero()).collect();
    let &[low, high] = &nonzero[..] else { return None };
    let level = Fraction::new(-&above[low], above[high].clone())?;
    let turning = system.power(&level, &verhulst_algebra::ratio(1, (high - low) as i64).into())?;
    let peak = system.write(&infected_at(&turning)?);
    let name = system.name(s);
    Some([
        ("peak", format!("{peak}, at {name} = {} if {name}(0) is above that", system.write(&turning))),
        ("final_size", format!("{} = 0", system.write(&infected_at(&named(s, "(∞)"))?))),
    ])
}
