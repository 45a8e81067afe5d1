//! Splits a quadratic cost into squares of sums and differences.
//!
//! A reader splits `v' Q v` by elimination, whose rows are rarely unimodular:
//! `a^2 + (a - b)^2 + b^2` comes back as `2 (a - b / 2)^2 + 3 b^2 / 2`. Here the squares are multiplied
//! out again. The smallest product that is left grows into a set of variables whose products all
//! agree in sign with one signed sum, and that sum's square is taken out. This recovers differences
//! along a graph, sums over nested sets, and the row and column sums of a table.

use std::collections::{BTreeMap, BTreeSet};

use super::derived::Derived;
use super::spelling::{Reading, Spelling, restate};
use crate::squares::Combination;
use crate::{ModelData, Norm, NormRow, Number, Role, Term};

/// An entry of `Q` within this share of `sqrt(Q_ii Q_jj)` is the round-off of the elimination.
const NOISE: f64 = 1e-13;

/// A target is multiplied out only within this many times its row's largest coefficient. Its square
/// has to cancel, and further out the round-off of that would show in a bound.
const FARTHEST_TARGET: f64 = 2000.0;

/// The most entries of `Q` that may be written or compared.
const MOST_STEPS: usize = 2_000_000;

/// `(variable, coefficient)`.
type Terms = Vec<(usize, f64)>;

/// `weight * (terms - target)^2`, with its weight in the model's sense.
struct Square {
    weight: f64,
    terms: Terms,
    target: Number,
}

/// The rows of a square in the objective, if only their targets are random.
fn squares(norm: &Norm) -> Option<Vec<Square>> {
    let Role::SquareWeight(Number::Fixed(weight)) = norm.role else {
        return None;
    };
    let fixed = |term: &Term| Some((term.variable, term.coefficient.fixed()?));
    let square = |row: &NormRow| {
        Some(Square {
            weight,
            terms: row.terms.iter().map(fixed).collect::<Option<_>>()?,
            target: row.target,
        })
    };
    norm.rows.iter().map(square).collect()
}

/// Nothing if no squared row has coefficients of several sizes, a target is too large, or the cost
/// does not split so.
pub(crate) fn regroup(model: &ModelData) -> Option<(ModelData, Spelling)> {
    let (mut first, mut second, mut old) = (model.first.clone(), model.second.clone(), Vec::new());
    (second.norms).retain(|norm| squares(norm).map(|rows| old.extend(rows)).is_none());
    let is_uneven = |it: &Square| it.terms.iter().any(|a| a.1.abs() != it.terms[0].1.abs());
    old.iter().any(is_uneven).then_some(())?;
    // The elimination leaves to the first stage what remains of the products that span both.
    let used: BTreeSet<usize> = old.iter().flat_map(|it| &it.terms).map(|a| a.0).collect();
    let is_used = |it: &Square| it.terms.iter().any(|a| used.contains(&a.0));
    first.norms.retain(|norm| {
        let rows = squares(norm).filter(|rows| rows.iter().any(is_used));
        rows.map(|rows| old.extend(rows)).is_none()
    });

    let is_near = |it: &Square| {
        let size = it.terms.iter().fold(0.0, |size, a| a.1.abs().max(size));
        model
            .scenarios
            .always(|at| it.target.at(at).abs() <= FARTHEST_TARGET * size)
    };
    old.iter().all(is_near).then_some(())?;

    let sign = model.sense.sign();
    for (weight, terms) in Matrix::of(&old, sign)?.split()? {
        let is_early = terms.iter().all(|a| a.0 < first.variables.len());
        let terms = terms.into_iter().map(|(variable, a)| Term {
            variable,
            coefficient: a.into(),
        });
        let stage = if is_early { &mut first } else { &mut second };
        stage.norms.push(Norm {
            name: None,
            p: 2.0,
            rows: vec![NormRow {
                terms: terms.collect(),
                target: 0.0.into(),
            }],
            role: Role::SquareWeight((sign * weight).into()),
        });
    }

    let (objective, mut derived) = (&mut second.objective, Derived::new(&model.scenarios));
    let costs = objective.terms.iter();
    let mut costs: BTreeMap<_, _> =
        (costs.map(|term| (term.variable, Combination::of(term.coefficient)))).collect();
    for square in &old {
        for &(j, a) in &square.terms {
            (costs.entry(j).or_default()).add(-2.0 * square.weight * a, square.target);
        }
    }
    let term = |(variable, cost): (usize, Combination)| Term {
        variable,
        coefficient: derived.times(1.0, &cost),
    };
    objective.terms = costs.into_iter().map(term).collect();
    objective.constant = derived.number(|at| {
        let constants = old.iter().map(|it| it.weight * it.target.at(at).powi(2));
        objective.constant.at(at) + constants.sum::<f64>()
    });
    let (data, spelling) = restate(model, Reading::Regrouped, second, derived, Vec::new());
    Some((ModelData { first, ..data }, spelling))
}

/// What is left of `Q`.
struct Matrix {
    /// Both triangles and the diagonal, without zeros.
    entries: BTreeMap<(usize, usize), f64>,
    /// The bits of the size, and the place, of each entry above the diagonal.
    products: BTreeSet<(u64, usize, usize)>,
    /// The root of each diagonal entry at the start.
    scales: BTreeMap<usize, f64>,
    steps_left: usize,
}

impl Matrix {
    fn of(squares: &[Square], sign: f64) -> Option<Self> {
        let mut scales = BTreeMap::<usize, f64>::new();
        for square in squares {
            for &(j, a) in &square.terms {
                let scale = scales.entry(j).or_default();
                *scale = scale.hypot(a * square.weight.abs().sqrt());
            }
        }
        let mut matrix = Self {
            entries: BTreeMap::new(),
            products: BTreeSet::new(),
            scales,
            steps_left: MOST_STEPS,
        };
        for square in squares {
            matrix.add(sign * square.weight, &square.terms)?;
        }
        Some(matrix)
    }

    /// Adds a multiple of the square of some terms. Nothing if that makes a square's weight negative.
    fn add(&mut self, weight: f64, terms: &[(usize, f64)]) -> Option<()> {
        self.steps_left = self.steps_left.checked_sub(terms.len() * terms.len())?;
        for &(i, a) in terms {
            for &(j, b) in terms {
                let old = self.entries.remove(&(i, j)).unwrap_or(0.0);
                let new = old + weight * (a * b);
                self.products.remove(&(old.abs().to_bits(), i, j));
                if new.abs() > NOISE * (self.scales[&i] * self.scales[&j]) {
                    (i != j || new > 0.0).then_some(())?;
                    self.entries.insert((i, j), new);
                    self.products
                        .extend((i < j).then_some((new.abs().to_bits(), i, j)));
                }
            }
        }
        Some(())
    }

    /// Weights, and the signed sums whose squares they multiply.
    fn split(mut self) -> Option<Vec<(f64, Terms)>> {
        let mut squares = Vec::new();
        while let Some(&(size, i, j)) = self.products.first() {
            let mut sum = vec![(i, 1.0), (j, self.entries[&(i, j)].signum())];
            for (&(_, k), entry) in self.entries.range((i, 0)..(i + 1, 0)) {
                let agrees = |&(m, sign): &(usize, f64)| {
                    let product = self.entries.get(&(m, k)).filter(|_| m != k);
                    product.is_some_and(|product| product.signum() == sign * entry.signum())
                };
                self.steps_left = self.steps_left.checked_sub(sum.len())?;
                if sum.iter().all(agrees) {
                    sum.push((k, entry.signum()));
                }
            }
            self.add(-f64::from_bits(size), &sum)?;
            squares.push((f64::from_bits(size), sum));
        }
        let diagonal = self.entries.into_iter();
        squares.extend(diagonal.map(|((j, _), weight)| (weight, vec![(j, 1.0)])));
        Some(squares)
    }
}
