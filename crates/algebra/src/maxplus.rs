//! Max-plus forms: maxima of linear forms, and the piecewise-linear functions built from them.

use std::collections::BTreeMap;

use crate::{Inequality, Poly, Rational, Var, feasible};

/// The positions of the linear forms that can be the strict maximum somewhere in the region. The others
/// can be dropped without changing the maximum there. Of equal forms the first stays.
pub fn winners(forms: &[Poly], region: &[Inequality]) -> Vec<usize> {
    let mut kept: Vec<usize> = (0..forms.len()).collect();
    let mut uses: BTreeMap<Var, usize> = BTreeMap::new();
    for var in forms.iter().chain(region.iter().map(|bound| &bound.form)).flat_map(Poly::vars) {
        *uses.entry(var).or_default() += 1;
    }
    // A form with a free variable of its own can always win.
    for candidate in (0..forms.len()).rev().filter(|&k| forms[k].vars().iter().all(|var| uses[var] > 1)) {
        let rivals = kept.iter().filter(|&&rival| rival != candidate);
        let wins = rivals.map(|&rival| Inequality::positive(&forms[candidate] - &forms[rival]));
        if kept.len() > 1 && feasible(&wins.chain(region.iter().cloned()).collect::<Vec<_>>()).is_none() {
            kept.retain(|&index| index != candidate);
        }
    }
    kept
}

/// Continuous piecewise-linear functions, as linear forms in variables some of which stand for maxima.
#[derive(Clone, Debug)]
pub struct Maxima {
    first: Var,
    definitions: Vec<Vec<Poly>>,
}

impl Maxima {
    /// Variables from `first` on are reserved for maxima.
    pub fn new(first: Var) -> Self {
        Maxima { first, definitions: Vec::new() }
    }

    /// The maximum of one or more linear forms, which may use earlier maxima.
    pub fn max(&mut self, mut forms: Vec<Poly>) -> Poly {
        forms.sort();
        forms.dedup();
        if forms.len() == 1 {
            return forms.remove(0);
        }
        let index = self.definitions.iter().position(|known| *known == forms).unwrap_or_else(|| {
            self.definitions.push(forms);
            self.definitions.len() - 1
        });
        Poly::var(self.first + index as Var)
    }

    /// The value at a point, whose missing coordinates are 0.
    pub fn eval(&self, form: &Poly, point: &BTreeMap<Var, Rational>) -> Rational {
        let mut point = point.clone();
        let at = |form: &Poly, point: &BTreeMap<Var, Rational>| {
            form.eval(|var| point.get(&var).cloned().unwrap_or_default()).unwrap_or_default()
        };
        for (var, forms) in (self.first..).zip(&self.definitions) {
            let greatest = forms.iter().map(|form| at(form, &point)).max().unwrap_or_default();
            point.insert(var, greatest);
        }
        at(form, &point)
    }

    /// A point of the region where the function is not zero; `None` proves that it vanishes throughout.
    /// Every piece on which the function is linear is visited. The region must not mention maxima.
    pub fn nonzero_point(&self, form: &Poly, region: &[Inequality]) -> Option<BTreeMap<Var, Rational>> {
        if form.is_zero() {
            return None;
        }
        let Some(var) = self.innermost(form) else {
            return [form.clone(), -form].into_iter().find_map(|side| {
                feasible(&region.iter().cloned().chain([Inequality::positive(side)]).collect::<Vec<_>>())
            });
        };
        let mut forms = self.definitions[(var - self.first) as usize].clone();
        forms.sort();
        forms.dedup();
        forms.iter().enumerate().find_map(|(index, winner)| {
            // Ties go to the earlier form, so the pieces cover the region without overlap.
            let wins = forms.iter().enumerate().filter(|(other, _)| *other != index);
            let wins = wins.map(|(other, rival)| Inequality { form: winner - rival, strict: other < index });
            let piece: Vec<Inequality> = region.iter().cloned().chain(wins).collect();
            feasible(&piece)?;
            let resolve = |form: &Poly| form.substitute(|v| (v == var).then(|| winner.clone()));
            let definitions =
                self.definitions.iter().map(|forms| forms.iter().map(resolve).collect()).collect();
            Maxima { first: self.first, definitions }.nonzero_point(&resolve(form), &piece)
        })
    }

    /// A maximum that the form depends on, and that depends on no other.
    fn innermost(&self, form: &Poly) -> Option<Var> {
        let var = form.vars().into_iter().find(|var| *var >= self.first)?;
        self.definitions[(var - self.first) as usize]
            .iter()
            .find_map(|form| self.innermost(form))
            .or(Some(var))
    }
}
