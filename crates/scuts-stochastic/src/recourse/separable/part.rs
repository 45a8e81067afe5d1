//! The independent parts of a separable problem.

use std::ops::Range;

use scuts_cuts::{Separable, SeparableNorm, SeparableNormRow, SeparableRow};
use scuts_model::{Partition, p_norm};
use scuts_relax::network::Power;

/// A norm this small, relative to one step of its rows, is all but zero.
const VANISHING: f64 = 1e-10;

/// One row of a norm with p > 1.
pub(super) struct Entry<'a> {
    pub row: &'a SeparableNormRow,
    /// The range of its terms that the variables' bounds allow.
    pub lower: f64,
    pub upper: f64,
}

/// A norm with p > 1 and a positive weight.
pub(super) struct Norm {
    pub p: f64,
    pub weight: f64,
    pub entries: Range<usize>,
    /// The least that it can be, with each row at its nearest integer.
    pub least: f64,
    /// If that is all but zero, a lower bound on its other values.
    pub next: Option<f64>,
}

impl Norm {
    /// An entry's share of the tangent at a radius.
    #[inline]
    pub fn power(&self, entry: &Entry<'_>, radius: f64) -> Power {
        Power {
            p: self.p,
            weight: self.weight * radius / self.p,
            scale: entry.row.scale / radius,
            target: entry.row.target,
        }
    }

    /// The smallest radius worth a solve. Where the norm can vanish, the tangent there without its
    /// constant is an exact penalty: zero at zero, and at least the norm at its other values.
    pub fn least_radius(&self) -> f64 {
        let penalty = |next| next * self.p.powf(-1.0 / (self.p - 1.0));
        self.next.map_or(self.least, penalty)
    }

    /// The constant of a tangent.
    pub fn intercept(&self, radius: f64) -> f64 {
        self.weight * radius * (1.0 - 1.0 / self.p)
    }

    /// How far that tangent lies above the weighted norm, where the norm is `length`.
    pub fn overshoot(&self, radius: f64, length: f64) -> f64 {
        let power = radius / self.p * (length / radius).powf(self.p);
        self.weight * (power - length) + self.intercept(radius)
    }
}

/// Variables that share no row and no norm of p > 1 with the others. Points are over its own variables.
pub(super) struct Part<'a> {
    pub problem: &'a Separable,
    pub variables: Vec<usize>,
    pub rows: Vec<&'a SeparableRow>,
    /// The rows that each have a cost of their own: those of squares, and of norms with p = 1.
    pub absolutes: Vec<(&'a SeparableNormRow, Power)>,
    pub norms: Vec<Norm>,
    pub entries: Vec<Entry<'a>>,
    /// The cost of the norm rows and norms that have no variables.
    pub constant: f64,
    /// Each variable's place in its part.
    places: std::rc::Rc<[usize]>,
}

impl<'a> Part<'a> {
    /// A part for each set of connected norms; the first also takes all that no such norm touches.
    /// There are none if bounds or sides cross.
    pub fn split(problem: &'a Separable) -> Option<Vec<Self>> {
        let crosses = |lower: f64, upper: f64| {
            lower > upper || lower == f64::INFINITY || upper == f64::NEG_INFINITY
        };
        let is_broken = |row: &SeparableRow| {
            crosses(row.lower, row.upper)
                || (row.terms.is_empty() && (row.lower > 0.0 || row.upper < 0.0))
        };
        let mut bounds = problem.lower.iter().zip(&problem.upper);
        if problem.rows.iter().any(is_broken) || bounds.any(|(&l, &u)| crosses(l, u)) {
            return None;
        }
        let (owner, count) = owners(problem);
        let mut variables = vec![Vec::new(); count];
        let places = owner.iter().enumerate().map(|(variable, &part)| {
            variables[part].push(variable);
            variables[part].len() - 1
        });
        let places: std::rc::Rc<[usize]> = places.collect();
        let parts = variables.into_iter().map(|variables| Self {
            problem,
            variables,
            rows: Vec::new(),
            absolutes: Vec::new(),
            norms: Vec::new(),
            entries: Vec::new(),
            constant: 0.0,
            places: places.clone(),
        });
        let mut parts: Vec<_> = parts.collect();
        for row in &problem.rows {
            if let Some(&(variable, _)) = row.terms.first() {
                parts[owner[variable]].rows.push(row);
            }
        }
        for norm in problem.norms.iter().filter(|norm| norm.weight > 0.0) {
            let (p, weight) = (norm.p, norm.weight);
            if is_rowwise(norm) {
                for row in &norm.rows {
                    let power = Power {
                        p,
                        weight,
                        scale: row.scale,
                        target: row.target,
                    };
                    match row.terms.first() {
                        Some(term) => parts[owner[term.0]].absolutes.push((row, power)),
                        None => parts[0].constant += power.at(0.0),
                    }
                }
            } else if let Some(term) = norm.rows.iter().find_map(|row| row.terms.first()) {
                parts[owner[term.0]].add_norm(p, weight, &norm.rows);
            } else {
                let entries = norm.rows.iter().map(|row| row.scale * row.target);
                parts[0].constant += weight * p_norm(p, entries);
            }
        }
        Some(parts)
    }

    fn add_norm(&mut self, p: f64, weight: f64, rows: &'a [SeparableNormRow]) {
        let first = self.entries.len();
        for row in rows {
            let (mut lower, mut upper) = (0.0, 0.0);
            for &(variable, sign) in &row.terms {
                let ends = [&self.problem.lower, &self.problem.upper].map(|b| sign * b[variable]);
                lower += ends[0].min(ends[1]);
                upper += ends[0].max(ends[1]);
            }
            self.entries.push(Entry { row, lower, upper });
        }
        let entries = first..self.entries.len();
        let nearest = |Entry { row, lower, upper }: &Entry| {
            row.scale * (row.target.round().max(*lower).min(*upper) - row.target)
        };
        let least = p_norm(p, self.entries[first..].iter().map(nearest));
        let step = (rows.iter().map(|row| row.scale)).fold(f64::INFINITY, f64::min);
        let next = (least <= VANISHING * step).then_some(step - least);
        self.norms.push(Norm {
            p,
            weight,
            entries,
            least,
            next,
        });
    }

    /// The terms of a row, over the part's variables.
    pub fn local(&self, terms: &[(usize, f64)]) -> impl Iterator<Item = (usize, f64)> {
        (terms.iter()).map(|&(variable, sign)| (self.places[variable], sign))
    }

    pub fn activity(&self, terms: &[(usize, f64)], point: &[f64]) -> f64 {
        (self.local(terms).map(|(place, sign)| sign * point[place])).sum()
    }

    pub fn entries(&self, norm: &Norm) -> &[Entry<'a>] {
        &self.entries[norm.entries.clone()]
    }

    /// A norm at a point, without its weight.
    pub fn length(&self, norm: &Norm, point: &[f64]) -> f64 {
        let entry =
            |Entry { row, .. }: &Entry| row.scale * (self.activity(&row.terms, point) - row.target);
        p_norm(norm.p, self.entries(norm).iter().map(entry))
    }

    /// The cost at a point, apart from the norms with p > 1 and the constant.
    pub fn linear_cost(&self, point: &[f64]) -> f64 {
        let costs = (self.variables.iter().zip(point)).map(|(&j, y)| self.problem.cost[j] * y);
        let absolutes =
            (self.absolutes.iter()).map(|(row, power)| power.at(self.activity(&row.terms, point)));
        costs.chain(absolutes).sum()
    }

    /// A lower bound on that cost, from the variables' bounds alone.
    pub fn least_linear_cost(&self) -> f64 {
        let least = |&variable: &usize| match self.problem.cost[variable] {
            0.0 => 0.0,
            cost if cost > 0.0 => cost * self.problem.lower[variable],
            cost => cost * self.problem.upper[variable],
        };
        self.variables.iter().map(least).sum()
    }

    pub fn is_one_norm_alone(&self) -> bool {
        self.norms.len() == 1
            && self.absolutes.is_empty()
            && self.variables.iter().all(|&j| self.problem.cost[j] == 0.0)
    }
}

/// Whether it is a sum of one cost for each row.
fn is_rowwise(norm: &SeparableNorm) -> bool {
    norm.p == 1.0 || norm.is_squared
}

/// The part of each variable, and the number of parts, which is at least 1.
fn owners(problem: &Separable) -> (Vec<usize>, usize) {
    fn join<'a>(
        sets: &mut Partition,
        mut terms: impl Iterator<Item = &'a (usize, f64)>,
    ) -> Option<usize> {
        let first = terms.next()?.0;
        terms.for_each(|term| sets.join(first, term.0));
        Some(first)
    }
    let variables = problem.cost.len();
    let mut sets = Partition::new(variables);
    for row in &problem.rows {
        join(&mut sets, row.terms.iter());
    }
    let mut anchors = Vec::new();
    for norm in problem.norms.iter().filter(|norm| norm.weight > 0.0) {
        let rows = norm.rows.iter();
        if !is_rowwise(norm) {
            anchors.extend(join(&mut sets, rows.flat_map(|row| &row.terms)));
        } else {
            for row in rows {
                join(&mut sets, row.terms.iter());
            }
        }
    }
    let (mut part_of_root, mut count) = (vec![None; variables], 0);
    for anchor in anchors {
        part_of_root[sets.root(anchor)].get_or_insert_with(|| {
            count += 1;
            count - 1
        });
    }
    let owner = (0..variables).map(|j| part_of_root[sets.root(j)].unwrap_or(0));
    (owner.collect(), count.max(1))
}
