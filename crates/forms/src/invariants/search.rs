//! First integrals of a flow or a rational map, by undetermined coefficients.
//!
//! For I = Σ c[k]·φ[k] over the terms of an ansatz, ∇I·f = 0 or I∘f − I = 0 is linear in c. Its null space at random
//! points modulo a prime shows cheaply which terms take part. The coefficients of those few are then solved for by
//! exact elimination, as rational functions of the parameters, and the result is proved by expanding its change to
//! zero. Functional independence is the rank of the gradients at a random point.
//!
//! A map is also searched for quotients of discrete Darboux polynomials, P∘f = C·P (Celledoni et al. 2019). The only
//! cofactors C that are tried are the Jacobian determinant and its negative.

use std::collections::BTreeMap;

use verhulst_algebra::{
    Budget, Echelon, Field, Fraction, Modular, Monomial, Poly, Row, Var, determinant, spend,
};
use verhulst_numerics::Random;

use super::ansatz::{Ansatz, TrialTerm};
use super::dynamics::{Constraint, Dynamics};

impl Dynamics<'_> {
    /// Proved invariants in the ansatz, functionally independent of each other and of those known.
    pub fn discover(&self, ansatz: &Ansatz, known: &[Fraction]) -> Vec<Fraction> {
        let mut all = known.to_vec();
        self.add_invariants(ansatz, &mut all);
        self.as_totals(all.split_off(known.len()))
    }

    /// The same, added to those known as each is proved.
    pub fn add_invariants(&self, ansatz: &Ansatz, known: &mut Vec<Fraction>) {
        if ansatz.is_linear() {
            self.add_totals(known);
            return;
        }
        let mut gradients = self.gradients(known);
        for vector in self.null_vectors(&ansatz.terms, None) {
            if self.jet(&ansatz.terms, &vector).is_some_and(|jet| !gradients.reduce(jet.1).is_empty()) {
                let candidate = self.lift(&ansatz.terms, &vector, None);
                known.extend(candidate.filter(|f| self.is_new_invariant(&mut gradients, f)));
            }
        }
    }

    /// Adds the invariants of a map that are quotients of two Darboux polynomials, as those of integrable maps that
    /// preserve a measure are. `None` if the determinant is too large.
    pub fn add_quotients(&self, ansatz: &Ansatz, known: &mut Vec<Fraction>) -> Option<()> {
        let jacobian =
            Budget(300_000).run("expanding a determinant", || self.jacobian_determinant()).ok()??;
        let mut terms = [&[TrialTerm::Monomial(Vec::new())], &ansatz.terms[..]].concat();
        terms.retain(|term| matches!(term, TrialTerm::Monomial(powers) if powers.iter().all(|p| p.1 > 0)));
        let mut gradients = self.gradients(known);
        for cofactor in [-&jacobian, jacobian] {
            let vectors = self.null_vectors(&terms, Some(&cofactor));
            for vector in vectors.iter().skip(1) {
                let quotient = || {
                    // The gradient of p/q is parallel to q·∇p − p·∇q.
                    let (p, of_p) = self.jet(&terms, vector)?;
                    let (q, of_q) = self.jet(&terms, &vectors[0])?;
                    let times = |row: Row<Modular>, factor: Modular| {
                        row.into_iter().map(move |(k, x)| (k, x * factor))
                    };
                    gradients.reduce(times(of_p, q).chain(times(of_q, -p))).first()?;
                    let lift = |vector| self.lift(&terms, vector, Some(&cofactor));
                    lift(vector)?.divide(&lift(&vectors[0])?)
                };
                known.extend(quotient().filter(|f| self.is_new_invariant(&mut gradients, f)));
            }
        }
        Some(())
    }

    /// The invariants that a condition adds to those known. `None` if it adds none, or only replaces some.
    pub fn extra_where(
        &self,
        solved: &Constraint,
        ansatz: &Ansatz,
        known: &[Fraction],
    ) -> Option<Vec<Fraction>> {
        let there = self.with(solved)?;
        let kept: Vec<Fraction> = known.iter().filter_map(|f| self.specialised(f, solved)).collect();
        let narrowed = ansatz.has_logarithms().then(|| there.ansatz(ansatz.degree));
        let extra = there.discover(narrowed.as_ref().unwrap_or(ansatz), &kept);
        (there.gradients(&kept).rank() + extra.len() > known.len() && !extra.is_empty()).then_some(extra)
    }

    /// Whether it is conserved and functionally independent of those in `gradients`, which it then joins.
    pub fn is_new_invariant(&self, gradients: &mut Echelon<Modular>, quantity: &Fraction) -> bool {
        self.conserves(quantity) && self.is_independent(gradients, quantity)
    }

    /// Whether it is no function of those in `gradients`, which it then joins.
    pub fn is_independent(&self, gradients: &mut Echelon<Modular>, quantity: &Fraction) -> bool {
        self.gradient(quantity).is_some_and(|gradient| gradients.insert(gradient))
    }

    pub fn gradients(&self, quantities: &[Fraction]) -> Echelon<Modular> {
        quantities.iter().filter_map(|quantity| self.gradient(quantity)).collect()
    }

    /// At the test point.
    fn gradient(&self, quantity: &Fraction) -> Option<Row<Modular>> {
        let leaves = self.symbols.leaves(quantity);
        let used = self.coordinates.iter().enumerate().filter(|(_, var)| leaves.binary_search(var).is_ok());
        let slope =
            |(position, &var)| Some((position, self.symbols.derivative(quantity, var).eval(self.point(0))?));
        used.map(slope).collect()
    }

    /// The linear equations on the coefficients of the terms: one for each monomial in the states.
    pub fn equations(&self, terms: &[TrialTerm], cofactor: Option<&Fraction>) -> Option<Vec<Row<Fraction>>> {
        self.vanishing(&terms.iter().map(|term| self.change_of(term, cofactor)).collect::<Option<Vec<_>>>()?)
    }

    /// The equations that make a combination of these changes zero.
    pub fn vanishing(&self, changes: &[Fraction]) -> Option<Vec<Row<Fraction>>> {
        let moves = |var| self.symbols.moves(var);
        // Factors in the parameters alone stay in the entries, so sparse models give short rows.
        let split = |change: &Fraction| {
            let constant = change.denominator().content(moves);
            Some((change.denominator().divide(&constant)?, constant))
        };
        let denominators: Vec<(Poly, Poly)> = changes.iter().map(split).collect::<Option<_>>()?;
        let common = denominators.iter().fold(Poly::one(), |common, denominator| common.lcm(&denominator.0));
        let mut rows: BTreeMap<Monomial, Row<Fraction>> = BTreeMap::new();
        for (column, (change, (moving, constant))) in changes.iter().zip(denominators).enumerate() {
            for (monomial, entry) in (change.numerator() * common.divide(&moving)?).collect(moves) {
                rows.entry(monomial).or_default().push((column, Fraction::new(entry, constant.clone())?));
            }
        }
        let mut rows: Vec<_> = rows.into_values().collect();
        rows.sort_by_cached_key(|row| row.iter().map(|entry| entry.1.size()).sum::<usize>());
        Some(rows)
    }

    /// The combinations of terms that do not change, at one random choice of the parameters.
    pub fn null_vectors(&self, terms: &[TrialTerm], cofactor: Option<&Fraction>) -> Vec<Row<Modular>> {
        self.null_vectors_at(terms, cofactor, &self.point(0))
    }

    pub fn null_vectors_at(
        &self,
        terms: &[TrialTerm],
        cofactor: Option<&Fraction>,
        parameters: &dyn Fn(Var) -> Modular,
    ) -> Vec<Row<Modular>> {
        let of_log = |term: &TrialTerm| {
            (!matches!(term, TrialTerm::Monomial(_))).then(|| self.change_of(term, None))?
        };
        let logs: Vec<Option<Fraction>> = terms.iter().map(of_log).collect();
        let sample = |index: u64| -> Option<Vec<Modular>> {
            let point = |var| if self.symbols.moves(var) { self.point(index)(var) } else { parameters(var) };
            let now: Vec<Modular> = self.coordinates.iter().map(|&var| point(var)).collect();
            let rules: Vec<Modular> =
                self.rules.iter().map(|rule| rule.eval(point)).collect::<Option<_>>()?;
            let cofactor = cofactor.map_or(Some(Modular::one()), |cofactor| cofactor.eval(point))?;
            let inverses = |values: &[Modular]| values.iter().map(Field::inverse).collect::<Vec<_>>();
            let per_now = inverses(&now);
            let per_rule = inverses(&rules);
            let change = |(term, log): (&TrialTerm, &Option<Fraction>)| {
                let TrialTerm::Monomial(powers) = term else { return log.as_ref()?.eval(point) };
                let product = |values: &[Modular], inverses: &[Option<Modular>]| {
                    let factor = |&(k, n): &(usize, i32)| {
                        Some(if n < 0 { inverses[k]? } else { values[k] }.raised(n.unsigned_abs()))
                    };
                    powers.iter().try_fold(Modular::one(), |product, power| Some(product * factor(power)?))
                };
                let value = product(&now, &per_now)?;
                if !self.is_flow {
                    // A state that is always 0 has no negative powers; any unrelated number rules them out.
                    return Some(product(&rules, &per_rule).unwrap_or(value * value) - cofactor * value);
                }
                let part = |&(k, n): &(usize, i32)| Some(whole(n) * rules[k] * per_now[k]?);
                Some(value * powers.iter().try_fold(Modular::zero(), |sum, power| Some(sum + part(power)?))?)
            };
            terms.iter().zip(&logs).map(change).collect()
        };
        spend(terms.len().pow(2));
        Modular::null_space((1..=terms.len() as u64 + 2).filter_map(sample), terms.len())
    }

    /// The exact combination with the same terms as a modular one.
    fn lift(
        &self,
        terms: &[TrialTerm],
        vector: &Row<Modular>,
        cofactor: Option<&Fraction>,
    ) -> Option<Fraction> {
        let support: Vec<TrialTerm> = vector.iter().map(|entry| terms[entry.0].clone()).collect();
        self.only_solution(&support, self.equations(&support, cofactor)?)
    }

    /// The null space must be one line, so the other equations are left to the proof.
    pub fn only_solution(&self, support: &[TrialTerm], rows: Vec<Row<Fraction>>) -> Option<Fraction> {
        let mut echelon = Echelon::new();
        for row in rows {
            if echelon.rank() + 1 < support.len() {
                echelon.insert(row);
            }
        }
        self.combine(support, &echelon.null_space(support.len()).pop()?)
    }

    pub fn combine(&self, terms: &[TrialTerm], vector: &Row<Fraction>) -> Option<Fraction> {
        let parts = vector.iter().map(|(column, c)| Some(c * self.value_of(&terms[*column])?));
        Some(self.tidy(&parts.sum::<Option<_>>()?))
    }

    fn value_of(&self, term: &TrialTerm) -> Option<Fraction> {
        let at = |position: usize| Fraction::var(self.coordinates[position]);
        match term {
            TrialTerm::Monomial(powers) => TrialTerm::product(powers, at),
            TrialTerm::Log(poly) => self.symbols.log_of_size(&poly.clone().into()),
            &TrialTerm::WeightedLog(weight, position) => {
                Some(at(weight) * self.symbols.log_of_size(&at(position))?)
            }
        }
    }

    pub fn change_of(&self, term: &TrialTerm, cofactor: Option<&Fraction>) -> Option<Fraction> {
        let value = self.value_of(term)?;
        let change = self.change(&value)?;
        Some(match cofactor {
            Some(cofactor) => change + (Fraction::one() - cofactor) * value,
            None => change,
        })
    }

    /// The value and gradient of a modular combination at the test point. Logarithms add no value.
    fn jet(&self, terms: &[TrialTerm], vector: &Row<Modular>) -> Option<(Modular, Row<Modular>)> {
        let point = self.point(0);
        let at = |position: usize| point(self.coordinates[position]);
        let mut total = Modular::zero();
        let mut slopes = Vec::new();
        for &(column, coefficient) in vector {
            match &terms[column] {
                TrialTerm::Monomial(powers) => {
                    let value = coefficient * TrialTerm::product(powers, at)?;
                    total = total + value;
                    for &(position, n) in powers {
                        slopes.push((position, value * whole(n) * at(position).inverse()?));
                    }
                }
                logarithmic => {
                    let gradient = self.gradient(&self.value_of(logarithmic)?)?;
                    slopes.extend(
                        gradient.into_iter().map(|(position, slope)| (position, coefficient * slope)),
                    );
                }
            }
        }
        Some((total, slopes))
    }

    /// Random values; those of the parameters are the same in every sample.
    pub fn point(&self, sample: u64) -> impl Fn(Var) -> Modular {
        let seed = move |var| u64::from(var) | if self.symbols.moves(var) { sample << 32 } else { 0 };
        move |var| Modular::random(&mut Random::new(seed(var)))
    }

    fn jacobian_determinant(&self) -> Option<Fraction> {
        let mut rows = Vec::new();
        let mut scale = Poly::one();
        for rule in &self.rules {
            let row: Vec<Fraction> =
                self.coordinates.iter().map(|&var| self.symbols.derivative(rule, var)).collect();
            let common = row.iter().fold(Poly::one(), |common, entry| common.lcm(entry.denominator()));
            let cleared =
                row.iter().map(|entry| Some(entry.numerator() * common.divide(entry.denominator())?));
            rows.push(cleared.collect::<Option<_>>()?);
            scale = scale * common;
        }
        Fraction::new(determinant(rows), scale)
    }
}

fn whole(n: i32) -> Modular {
    let size = Modular::new(n.unsigned_abs().into());
    if n < 0 { -size } else { size }
}

#[cfg(test)]
mod tests {
    use verhulst_model::Model;
    use verhulst_symbolic::SymbolicSystem;

    use super::*;

    #[test]
    fn a_rotation_keeps_its_radius_and_a_spiral_nothing() {
        for (damping, expected) in [(0, vec!["x^2 + y^2"]), (1, vec![])] {
            let model = Model::parse(&format!("init x = 1, y = 0\nx' = y\ny' = -x - {damping}*y")).unwrap();
            let system = SymbolicSystem::new(&model).unwrap();
            let read = |text| system.expression(&model.expression(text).unwrap()).unwrap();
            let found = Dynamics::of(&system, &[]).unwrap().discover(&Ansatz::laurent(2, 4), &[]);
            assert_eq!(found, expected.into_iter().map(read).collect::<Vec<_>>());
        }
    }
}
