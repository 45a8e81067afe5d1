//! The linear forms through which the first stage enters the recourse.

use std::collections::HashMap;

use scuts_model::{Model, Number};

/// The most nonzeros for which a first stage is treated as sparse.
const SPARSE_SUPPORT: usize = 32;

/// A run is read entry by entry only when it is this many times longer than the support of `x`.
const SPARSE_ADVANTAGE: usize = 4;

/// The independent partial sums of a dot product, which let it vectorise.
const LANES: usize = 8;

/// Consecutive variables whose coefficients are consecutive columns of the scenario table.
#[derive(Debug, Clone, Copy)]
struct Run {
    variable: usize,
    column: usize,
    length: usize,
}

#[derive(Debug, Clone, Default)]
struct Tender {
    fixed: Vec<(usize, f64)>,
    random: Vec<Run>,
}

/// The distinct linear forms in the first-stage variables that enter the recourse: the rows of T and F.
#[derive(Debug, Clone)]
pub struct Tenders {
    model: Model,
    tenders: Vec<Tender>,
    variables: Vec<usize>,
    has_long_runs: bool,
}

impl Tenders {
    /// Their number.
    pub fn len(&self) -> usize {
        self.tenders.len()
    }

    /// Whether the recourse does not depend on the first stage.
    pub fn is_empty(&self) -> bool {
        self.tenders.is_empty()
    }

    /// The first-stage variables that appear in any, in increasing order.
    pub fn variables(&self) -> &[usize] {
        &self.variables
    }

    /// A tender's `(variable, coefficient)` terms, if they are the same in every scenario.
    pub fn fixed(&self, tender: usize) -> Option<&[(usize, f64)]> {
        let tender = &self.tenders[tender];
        tender.random.is_empty().then_some(&tender.fixed)
    }

    /// A tender's `(variable, coefficient)` terms in a scenario, in no particular order.
    pub fn terms(&self, scenario: usize, tender: usize) -> impl Iterator<Item = (usize, f64)> {
        let parameters = self.model.scenarios.parameters(scenario);
        let tender = &self.tenders[tender];
        let places = tender
            .random
            .iter()
            .flat_map(|run| (run.variable..).zip(run.column..run.column + run.length));
        let random = places.map(move |(variable, column)| (variable, parameters[column]));
        tender.fixed.iter().copied().chain(random)
    }

    /// Writes each tender's value in a scenario at the first stage `x`.
    pub fn evaluate(&self, scenario: usize, x: &[f64], values: &mut [f64]) {
        let parameters = &*self.model.scenarios.parameters(scenario);
        let mut buffer = [0; SPARSE_SUPPORT];
        let support = self.sparse_support(x, &mut buffer);
        for (tender, value) in self.tenders.iter().zip(values) {
            let mut sum = (tender.fixed.iter()).fold(0.0, |sum, &(j, a)| sum + a * x[j]);
            for run in &tender.random {
                let coefficients = &parameters[run.column..][..run.length];
                match support {
                    Some(support) if support.len() * SPARSE_ADVANTAGE <= run.length => {
                        for &j in support {
                            if let Some(a) = coefficients.get(j.wrapping_sub(run.variable)) {
                                sum += a * x[j];
                            }
                        }
                    }
                    _ => sum += dot(coefficients, &x[run.variable..][..run.length]),
                }
            }
            *value = sum;
        }
    }

    /// Adds `weights[t]` times tender `t` of a scenario to `gradient`, which is indexed like `x`.
    pub fn accumulate(&self, scenario: usize, weights: &[f64], gradient: &mut [f64]) {
        let parameters = &*self.model.scenarios.parameters(scenario);
        for (tender, &weight) in self.tenders.iter().zip(weights) {
            if weight == 0.0 {
                continue;
            }
            for &(variable, coefficient) in &tender.fixed {
                gradient[variable] += weight * coefficient;
            }
            for run in &tender.random {
                let coefficients = &parameters[run.column..][..run.length];
                for (entry, coefficient) in gradient[run.variable..].iter_mut().zip(coefficients) {
                    *entry += weight * coefficient;
                }
            }
        }
    }

    /// The linking variables at which `x` is not zero, if they are few and knowing them can pay.
    fn sparse_support<'a>(&self, x: &[f64], buffer: &'a mut [usize]) -> Option<&'a [usize]> {
        if !self.has_long_runs {
            return None;
        }
        let mut count = 0;
        for &variable in self.variables.iter().filter(|&&j| x[j] != 0.0) {
            *buffer.get_mut(count)? = variable;
            count += 1;
        }
        Some(&buffer[..count])
    }
}

#[inline]
fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a_blocks, a_rest), (b_blocks, b_rest)) = (a.as_chunks::<LANES>(), b.as_chunks::<LANES>());
    let rest = (a_rest.iter().zip(b_rest)).fold(0.0, |sum, (a, b)| sum + a * b);
    if a_blocks.is_empty() {
        return rest;
    }
    let mut sums = [0.0; LANES];
    for (a, b) in a_blocks.iter().zip(b_blocks) {
        for lane in 0..LANES {
            sums[lane] += a[lane] * b[lane];
        }
    }
    rest + sums.iter().sum::<f64>()
}

/// A coefficient as part of a key. A fixed one is relative to the first of its form.
#[derive(Debug, PartialEq, Eq, Hash)]
enum Key {
    Bits(u64),
    Column(usize),
}

/// Collects tenders, sharing those that are equal up to a factor.
#[derive(Debug, Default)]
pub(crate) struct TenderPool {
    tenders: Vec<Tender>,
    /// Each tender's index, and what its key was divided by.
    known: HashMap<Vec<(usize, Key)>, (usize, f64)>,
}

impl TenderPool {
    /// The tender and factor whose product is these sorted, nonzero terms, if there are any.
    pub fn share(&mut self, terms: &[(usize, Number)]) -> Option<(usize, f64)> {
        let first = terms.first()?.1.fixed().unwrap_or(1.0);
        let scales = |a: Number| a.fixed().is_some_and(|a| (a / first).is_normal());
        let can_scale = terms.iter().all(|term| scales(term.1));
        let divisor = if can_scale { first } else { 1.0 };
        let key = |&(variable, coefficient): &(usize, Number)| match coefficient {
            Number::Fixed(a) => (variable, Key::Bits((a / divisor).to_bits())),
            Number::Column(column) => (variable, Key::Column(column)),
        };
        let entry = self.known.entry(terms.iter().map(key).collect());
        let &mut (tender, original) = entry.or_insert_with(|| {
            self.tenders.push(Tender::new(terms));
            (self.tenders.len() - 1, divisor)
        });
        Some((tender, divisor / original))
    }

    pub fn finish(self, model: &Model) -> Tenders {
        let mut is_used = vec![false; model.first.variables.len()];
        let mut has_long_runs = false;
        for tender in &self.tenders {
            tender.fixed.iter().for_each(|term| is_used[term.0] = true);
            for run in &tender.random {
                is_used[run.variable..][..run.length].fill(true);
                has_long_runs |= run.length >= LANES;
            }
        }
        Tenders {
            model: model.clone(),
            tenders: self.tenders,
            variables: (0..is_used.len()).filter(|&j| is_used[j]).collect(),
            has_long_runs,
        }
    }
}

impl Tender {
    fn new(terms: &[(usize, Number)]) -> Self {
        let mut tender = Self::default();
        for &(variable, coefficient) in terms {
            match (coefficient, tender.random.last_mut()) {
                (Number::Fixed(a), _) => tender.fixed.push((variable, a)),
                (Number::Column(column), Some(run))
                    if (run.variable + run.length, run.column + run.length)
                        == (variable, column) =>
                {
                    run.length += 1;
                }
                (Number::Column(column), _) => tender.random.push(Run {
                    variable,
                    column,
                    length: 1,
                }),
            }
        }
        tender
    }
}
