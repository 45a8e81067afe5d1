//! Estimates of how large each variable and the objective are at a solution.
//!
//! A row that zero violates, such as a demand, says how large its variables must be. Any other,
//! such as a capacity, only says how large they may be, and may hold a big M. So a *need* counts
//! for more than a *limit*, and of several limits only the least counts. A poor estimate costs
//! accuracy, never validity.

use crate::squares::{self, Combination, Factor, Square};
use crate::{ModelData, Number, Role, Stage, Term};

/// A column of the table is represented by its median over this many scenarios.
const SAMPLES: usize = 7;

/// The most rows through which a size is passed on.
const MOST_HOPS: usize = 6;

/// A row, by the absolute values of its numbers.
#[derive(Default)]
struct Row {
    terms: Vec<(usize, f64)>,
    need: Option<f64>,
    limit: Option<f64>,
}

/// A cone: the product of the sizes of `factors` is the square of the size of `entries`.
struct Cone {
    entries: Vec<Row>,
    factors: Vec<Row>,
    /// What the square costs, if it is in the objective. It then has no factors.
    weight: f64,
}

/// What is known of one variable, or of several that share a unit.
#[derive(Clone, Default)]
struct Evidence {
    needs: Vec<f64>,
    limit: Option<f64>,
}

impl Evidence {
    fn limit_to(&mut self, limit: f64) {
        self.limit = Some(self.limit.map_or(limit, |old| old.min(limit)));
    }
}

pub(super) struct Sizes<'a> {
    model: &'a ModelData,
}

impl<'a> Sizes<'a> {
    pub fn new(model: &'a ModelData) -> Self {
        Self { model }
    }

    fn stages(&self) -> [&'a Stage; 2] {
        [&self.model.first, &self.model.second]
    }

    /// The sampled value of median size, zeros and infinities aside; zero if there is none.
    pub fn typical(&self, number: &Combination) -> f64 {
        if number.columns.is_empty() {
            return number.constant;
        }
        let table = &self.model.scenarios;
        let count = SAMPLES.min(table.len());
        let values =
            (0..count).map(|sample| number.at(&table.parameters(sample * table.len() / count)));
        let mut values: Vec<f64> = values
            .filter(|value| *value != 0.0 && value.abs() < crate::INFINITE_BOUND)
            .collect();
        values.sort_by(|a, b| a.abs().total_cmp(&b.abs()));
        values.get(values.len() / 2).copied().unwrap_or(0.0)
    }

    pub fn value(&self, number: Number) -> f64 {
        number
            .fixed()
            .unwrap_or_else(|| self.typical(&Combination::of(number)))
    }

    fn terms(&self, terms: &[Term]) -> Vec<(usize, f64)> {
        let terms = terms
            .iter()
            .map(|term| (term.variable, self.value(term.coefficient)));
        terms.filter(|term| term.1 != 0.0).collect()
    }

    /// `lower <= terms <= upper`. A side counts as it is where the row's largest binary term
    /// brings it nearest to zero, which cancels a big M.
    fn row(&self, lower: f64, mut terms: Vec<(usize, f64)>, upper: f64) -> Row {
        let is_binary = |variable: usize| {
            let variable = self.model.variable(variable);
            variable.is_integer()
                && self.value(variable.lower) >= 0.0
                && self.value(variable.upper) <= 1.0
        };
        let binaries = terms
            .iter()
            .filter(|term| is_binary(term.0))
            .map(|term| term.1);
        let switch = binaries
            .max_by(|a, b| a.abs().total_cmp(&b.abs()))
            .unwrap_or(0.0);
        let mut row = Row::default();
        for (side, sign) in [(lower, 1.0), (upper, -1.0)] {
            let sides = [side, side - switch].into_iter();
            let sides = sides.filter(|side| side.is_finite() && side.abs() > 1e-14 * switch.abs());
            if let Some(side) = sides.min_by(|a, b| a.abs().total_cmp(&b.abs())) {
                *(if sign * side > 0.0 {
                    &mut row.need
                } else {
                    &mut row.limit
                }) = Some(side.abs());
            }
        }
        terms.retain(|term| !is_binary(term.0));
        terms.iter_mut().for_each(|term| term.1 = term.1.abs());
        Row { terms, ..row }
    }

    /// An affine function that is near zero if its constant is met.
    fn entry(&self, terms: &[Term], constant: Number) -> Row {
        let constant = self.value(constant);
        self.row(constant, self.terms(terms), constant)
    }

    fn factor(&self, factor: &Factor) -> Row {
        let terms = factor
            .terms
            .iter()
            .map(|(&variable, a)| (variable, self.typical(a)));
        let constant = self.typical(&factor.constant);
        self.row(
            -constant,
            terms.filter(|term| term.1 != 0.0).collect(),
            -constant,
        )
    }

    fn rows_and_cones(&self, squares: &[Vec<Option<Square>>]) -> (Vec<Row>, Vec<Cone>) {
        let (mut rows, mut cones) = (Vec::new(), Vec::new());
        for (stage, squares) in self.stages().into_iter().zip(squares) {
            for row in &stage.constraints {
                let mut row = self.row(
                    self.value(row.lower),
                    self.terms(&row.terms),
                    self.value(row.upper),
                );
                // A tiny bound only keeps its variable away from zero.
                row.need = row
                    .need
                    .filter(|need| !matches!(row.terms[..], [(_, a)] if *need < 1e-4 * a));
                rows.push(row);
            }
            for (norm, square) in stage.norms.iter().zip(squares) {
                let skipped = square.as_ref().and_then(|square| square.row);
                let entries = || {
                    let kept = norm
                        .rows
                        .iter()
                        .enumerate()
                        .filter(|row| Some(row.0) != skipped);
                    kept.map(|(_, row)| self.entry(&row.terms, row.target))
                };
                rows.extend(entries());
                let factors = match (square, &norm.role) {
                    (Some(square), _) => square
                        .factors
                        .iter()
                        .map(|factor| self.factor(factor))
                        .collect(),
                    (None, Role::AtMost(limit)) => vec![self.entry(&limit.terms, limit.constant)],
                    (None, Role::SquareWeight(_)) => Vec::new(),
                    (None, _) => continue,
                };
                cones.push(Cone {
                    entries: entries().collect(),
                    factors,
                    weight: self.value(norm.role.weight().unwrap_or_default()).abs(),
                });
            }
        }
        (rows, cones)
    }

    /// The expected size of each variable; 1 where nothing is known.
    pub fn of_variables(&self) -> Vec<f64> {
        let variables = || self.stages().into_iter().flat_map(|stage| &stage.variables);
        let count = variables().count();
        let squares = self.stages().map(|stage| squares::find(self.model, stage));
        let mut norms = self.stages().into_iter().flat_map(|stage| &stage.norms);
        let has_squares = squares.iter().flatten().any(Option::is_some)
            || norms.any(|norm| norm.role.is_squared());
        if variables().all(|variable| variable.is_integer()) && !has_squares {
            return vec![1.0; count];
        }
        let (rows, cones) = self.rows_and_cones(&squares);
        let class = self.classes(&rows, count);
        let mut evidence = vec![Evidence::default(); count];
        for (index, variable) in variables().enumerate() {
            let (lower, upper) = (self.value(variable.lower), self.value(variable.upper));
            let evidence = &mut evidence[class[index]];
            evidence
                .needs
                .extend(Some(lower.max(-upper)).filter(|&need| need > 1.0));
            let limit = lower.abs().max(upper.abs());
            if limit > 0.0 && limit.is_finite() {
                evidence.limit_to(limit);
            }
        }
        for row in &rows {
            for &(variable, a) in &row.terms {
                let evidence = &mut evidence[class[variable]];
                evidence.needs.extend(row.need.map(|need| need / a));
                row.limit
                    .into_iter()
                    .for_each(|limit| evidence.limit_to(limit / a));
            }
        }
        let mut sizes = vec![None; count];
        let mut prices = vec![0.0; count];
        for term in self
            .stages()
            .into_iter()
            .flat_map(|stage| &stage.objective.terms)
        {
            prices[term.variable] += self.value(term.coefficient).abs();
        }
        // Needs spread first, and only then the limits of the variables that they have not reached.
        for takes_limits in [false, true] {
            for hop in 0..MOST_HOPS {
                if !settle(&mut evidence, &mut sizes, takes_limits) && hop > 0 {
                    break;
                }
                pass_on(&rows, &cones, &prices, &class, &sizes, &mut evidence);
            }
        }
        class
            .iter()
            .map(|&class| sizes[class].unwrap_or(1.0))
            .collect()
    }

    /// The representative of each variable among the continuous ones that have its coefficient in
    /// some row. These are taken to measure one thing, and a common unit keeps a network a network.
    fn classes(&self, rows: &[Row], count: usize) -> Vec<usize> {
        let mut partition = crate::Partition::new(count);
        for row in rows {
            let mut terms = row.terms.clone();
            terms.retain(|term| !self.model.variable(term.0).is_integer());
            terms.sort_by(|a, b| a.1.total_cmp(&b.1));
            for pair in terms.windows(2).filter(|pair| pair[0].1 == pair[1].1) {
                partition.join(pair[0].0, pair[1].0);
            }
        }
        (0..count)
            .map(|variable| partition.root(variable))
            .collect()
    }

    /// The median of the objective's terms at these sizes, which a few penalties do not move.
    pub fn of_objective(&self, sizes: &[f64]) -> f64 {
        let mut parts = Vec::new();
        let term = |term: &Term| (self.value(term.coefficient) * sizes[term.variable]).abs();
        for stage in self.stages() {
            parts.extend(stage.objective.terms.iter().map(term));
            for norm in &stage.norms {
                if let Some(weight) = norm.role.weight() {
                    let terms = norm.rows.iter().flat_map(|row| &row.terms).take(SAMPLES);
                    let length = terms.map(term).fold(0.0, f64::max);
                    let power = if norm.role.is_squared() { 2 } else { 1 };
                    parts.push(self.value(weight).abs() * length.powi(power));
                }
            }
        }
        parts.retain(|&part| part > 0.0);
        median(&mut parts).unwrap_or(1.0)
    }
}

/// The lower of the middle values.
fn median(values: &mut [f64]) -> Option<f64> {
    let middle = values.len().checked_sub(1)? / 2;
    Some(*values.select_nth_unstable_by(middle, f64::total_cmp).1)
}

/// Gives a size to each class that has evidence and none yet. Returns whether any did.
fn settle(evidence: &mut [Evidence], sizes: &mut [Option<f64>], takes_limits: bool) -> bool {
    let mut has_changed = false;
    for (evidence, size) in evidence
        .iter_mut()
        .zip(sizes)
        .filter(|pair| pair.1.is_none())
    {
        let need = median(&mut evidence.needs).map(|need| need.min(evidence.limit.unwrap_or(need)));
        *size = need.or(evidence.limit.filter(|_| takes_limits));
        has_changed |= size.is_some();
    }
    has_changed
}

/// Takes each variable without a size to balance the others of its rows and cones. Where a square
/// leaves that open, its two sides are taken to cost the same, as they do at a marginal optimum.
fn pass_on(
    rows: &[Row],
    cones: &[Cone],
    prices: &[f64],
    class: &[usize],
    sizes: &[Option<f64>],
    evidence: &mut [Evidence],
) {
    let size = |row: &Row| {
        let terms = row
            .terms
            .iter()
            .filter_map(|&(j, a)| Some(a * sizes[class[j]]?));
        terms.chain(row.need).reduce(f64::max)
    };
    let mut suggest = |row: &Row, size: f64| {
        for &(j, a) in row
            .terms
            .iter()
            .filter(|term| sizes[class[term.0]].is_none())
        {
            evidence[class[j]].needs.push(size / a);
        }
    };
    for row in rows {
        size(row).into_iter().for_each(|size| suggest(row, size));
    }
    for Cone {
        entries,
        factors,
        weight,
    } in cones
    {
        let price = |row: &Row| {
            row.terms
                .iter()
                .map(|&(j, a)| prices[j] / a)
                .fold(0.0, f64::max)
        };
        let (Some(first), Some(last)) = (factors.first(), factors.last()) else {
            for row in entries
                .iter()
                .filter(|row| (price(row) / weight).is_normal())
            {
                suggest(row, price(row) / weight);
            }
            continue;
        };
        let length = entries.iter().filter_map(size).reduce(f64::max);
        let ratio = |other: f64| {
            Some(other / price(first)).filter(|ratio| ratio.is_normal() && factors.len() == 2)
        };
        match (length, size(first), size(last)) {
            (None, None, Some(other)) => {
                for (row, ratio) in entries
                    .iter()
                    .filter_map(|row| Some((row, ratio(price(row))?)))
                {
                    suggest(row, ratio * other);
                }
            }
            (Some(length), None, None) => {
                let balance = ratio(price(last)).unwrap_or(1.0).sqrt();
                suggest(first, length * balance);
                suggest(last, length / balance);
            }
            (Some(length), None, Some(other)) => suggest(first, length * length / other),
            (Some(length), Some(other), None) => suggest(last, length * length / other),
            (_, Some(a), Some(b)) => entries.iter().for_each(|row| suggest(row, (a * b).sqrt())),
            _ => {}
        }
    }
}
