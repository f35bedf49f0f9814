//! Sparse Gaussian elimination that is written out as a chain of `let`s, for the linearly implicit schemes.
//!
//! The equations are d[i]·x⁺[i] = r[i] + Σⱼ l[i,j]·x⁺[j]. Eliminating x⁺[k] adds l[i,k]·l[k,j]/d[k] to l[i,j]. Each
//! such product stays a pair of names, so the work is that of the same elimination on numbers. The next pivot is the
//! one that makes the fewest products (Markowitz 1957).

use std::collections::{BTreeMap, BTreeSet};

use verhulst_algebra::{Fraction, Range, Var, spend};
use verhulst_model::Expr;
use verhulst_symbolic::{joined, length, times};

use super::rules::MapRules;
use crate::reader::LineReader;

/// A sum of more products than this is written term by term, without a search for a shorter form.
const MOST_ARRANGED: usize = 3;
/// A slack that is longer than this to read gets a name, or it would nest ever deeper along a chain.
const MOST_UNNAMED: usize = 30;
/// What writing and checking one product costs, in steps of the budget.
const PRODUCT_STEPS: usize = 40;

pub(super) type ByState = BTreeMap<usize, Fraction>;

#[derive(Default)]
pub(super) struct ImplicitStep {
    /// l[i,j], for i ≠ j.
    pub links: BTreeMap<(usize, usize), Fraction>,
    pub diagonal: ByState,
    pub right: ByState,
    /// Whether `diagonal` holds only what d[j] has beyond Σᵢ l[i,j]. Then nothing is ever subtracted, as in the
    /// elimination of Grassmann, Taksar and Heyman (1985).
    pub holds_slack: bool,
}

/// A value, and the products that have been added to it, each as two places in [`Names::factors`].
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Entry {
    first: Fraction,
    products: Vec<[usize; 2]>,
}

struct Names<'a, 'm> {
    reader: &'a LineReader<'m>,
    rules: &'a mut MapRules,
    factors: Vec<(Fraction, Expr)>,
    places: BTreeMap<Fraction, usize>,
    /// Where patches are alike, so are their entries, and one name serves them all.
    known: BTreeMap<Entry, Fraction>,
}

impl Names<'_, '_> {
    fn factor(&mut self, value: Fraction) -> usize {
        *self.places.entry(value).or_insert_with_key(|value| {
            self.factors.push((value.clone(), self.reader.write(value)));
            self.factors.len() - 1
        })
    }

    /// `None` if it is too long to be worth arranging.
    fn total(&self, entry: &Entry) -> Option<Fraction> {
        let products = entry.products.iter().map(|&[a, b]| &self.factors[a].0 * &self.factors[b].0);
        (entry.products.len() <= MOST_ARRANGED).then(|| products.chain([entry.first.clone()]).sum())
    }

    fn written(&self, entry: &Entry) -> Expr {
        spend(PRODUCT_STEPS * entry.products.len());
        let product = |&[a, b]: &[usize; 2]| times(self.factors[a].1.clone(), self.factors[b].1.clone());
        let first = (!entry.first.is_zero()).then(|| self.reader.write(&entry.first));
        joined(first.into_iter().chain(entry.products.iter().map(product)).collect())
    }

    fn name(&mut self, hint: &str, state: usize, entry: Entry) -> Fraction {
        if let Some(known) = self.known.get(&entry) {
            return known.clone();
        }
        let hint = format!("{hint}_{}", self.reader.name(state as Var));
        let name = match self.total(&entry) {
            Some(value) => self.rules.name(self.reader, &hint, value),
            None => {
                let value = self.written(&entry);
                self.rules.declare(self.reader, &hint, value)
            }
        };
        self.known.insert(entry, name.clone());
        name
    }
}

impl ImplicitStep {
    /// The new value of each state, in terms of others. `None` if a pivot is zero.
    pub fn solve(self, reader: &LineReader, rules: &mut MapRules) -> Option<BTreeMap<usize, Expr>> {
        let entry = |first| Entry { first, products: Vec::new() };
        let entries = |values: ByState| -> BTreeMap<usize, Entry> {
            values.into_iter().map(|(state, value)| (state, entry(value))).collect()
        };
        let mut diagonal = entries(self.diagonal);
        let mut right = entries(self.right);
        let size = diagonal.last_key_value()?.0 + 1;
        let mut rows: Vec<BTreeMap<usize, Entry>> = vec![BTreeMap::new(); size];
        let mut columns = vec![BTreeSet::new(); size];
        for ((i, j), link) in self.links {
            rows[i].insert(j, entry(link));
            columns[j].insert(i);
        }
        let (factors, places, known) = Default::default();
        let mut names = Names { reader, rules, factors, places, known };
        let mut values = BTreeMap::new();
        while let Some(k) = diagonal.keys().copied().min_by_key(|&k| rows[k].len() * columns[k].len()) {
            spend(diagonal.len() + (rows[k].len() + 1) * (columns[k].len() + 1));
            let mut out = Vec::new();
            for i in std::mem::take(&mut columns[k]) {
                out.push((i, names.name("to", k, rows[i].remove(&k)?)));
            }
            let mut into = Vec::new();
            for (j, link) in std::mem::take(&mut rows[k]) {
                columns[j].remove(&k);
                into.push((j, names.name("into", k, link)));
            }
            let own_right = names.name("pool", k, right.remove(&k)?);
            let own = diagonal.remove(&k)?;
            let (pivot, slack) = if self.holds_slack {
                // The slack is passed on to each state that feeds this one.
                let is_short =
                    |slack: &Fraction| into.is_empty() || length(&reader.write(slack)) <= MOST_UNNAMED;
                let short = names.total(&own).filter(is_short);
                let slack = short.unwrap_or_else(|| names.name("rest", k, own));
                let pivot = out.iter().map(|link| link.1.clone()).chain([slack.clone()]).sum();
                (names.name("share", k, entry(pivot)), Some(reader.group(slack)))
            } else {
                (names.name("pivot", k, own), None)
            };
            let per = pivot.inverse()?;
            let mut arriving = entry(own_right.clone());
            let own_right = names.factor(own_right);
            let slack = slack.map(|slack| names.factor(slack * &per));
            let out: Vec<_> = out.into_iter().map(|(i, link)| (i, names.factor(link * &per))).collect();
            for (j, link) in into {
                let inward = names.factor(link.clone());
                arriving.products.push([inward, names.factor(reader.new_value(j, Range::positive()))]);
                diagonal.get_mut(&j)?.products.extend(slack.map(|slack| [slack, inward]));
                for &(i, outward) in &out {
                    if i != j {
                        rows[i].entry(j).or_default().products.push([outward, inward]);
                        columns[j].insert(i);
                    } else if slack.is_none() {
                        let lowered = names.factor(-&names.factors[outward].0);
                        diagonal.get_mut(&j)?.products.push([lowered, inward]);
                    }
                }
            }
            for (i, outward) in out {
                right.get_mut(&i)?.products.push([outward, own_right]);
            }
            let value = match names.total(&arriving) {
                Some(sum) => reader.write(&(reader.group(sum) * per)),
                None => names.written(&arriving) / reader.write(&pivot),
            };
            values.insert(k, value);
        }
        Some(values)
    }
}
