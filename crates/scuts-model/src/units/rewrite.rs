//! Writes a model in other units.

use std::collections::HashMap;
use std::ops::RangeInclusive;

use super::sizes::Sizes;
use super::{Units, power_of_two, value_unit};
use crate::squares::{Combination, Factor, Square};
use crate::{
    Affine, Constraint, INFINITE_BOUND, ModelData, Norm, NormRow, Number, Role, Scenarios, Stage,
    Term, Variable,
};

/// A row keeps its scale if a coefficient lies in this range and its variables keep their units.
const MODERATE_COEFFICIENTS: RangeInclusive<f64> = 0.03125..=32.0;

/// The same for a row over integers, whose whole coefficients are worth keeping.
const MODERATE_STEPS: RangeInclusive<f64> = 0.03125..=1024.0;

/// The entries of a square in the objective keep their scale if their size lies in this range, and
/// otherwise get the size `ROOT_TARGET`. The square is then moderate too.
const MODERATE_ROOTS: RangeInclusive<f64> = 0.25..=128.0;
const ROOT_TARGET: f64 = 16.0;

impl Units {
    /// A model's parts in these units, with its squares as products. Nothing if that changes nothing.
    pub(crate) fn rewrite(
        &self,
        model: &ModelData,
        squares: &[Vec<Option<Square>>; 2],
    ) -> Option<ModelData> {
        let mut rewriter = Rewriter {
            model,
            units: self,
            sizes: Sizes::new(model),
            columns: vec![None; model.scenarios.columns.len()],
            appended: HashMap::new(),
        };
        if self.agree_with(&Self::given(model))
            && squares.iter().flatten().all(Option::is_none)
            && rewriter.keeps_rows()
        {
            return None;
        }
        Some(ModelData {
            name: model.name.clone(),
            sense: model.sense,
            first: rewriter.stage(&model.first, 0, &squares[0]),
            second: rewriter.stage(&model.second, model.first.variables.len(), &squares[1]),
            scenarios: rewriter.table().unwrap_or_else(|| model.scenarios.clone()),
            ambiguity: model.ambiguity.clone(),
        })
    }
}

/// A column of the new table.
#[derive(Clone, PartialEq)]
struct Column {
    source: Combination,
    factor: f64,
    /// Whether it holds sides, which stay infinite where they are.
    is_side: bool,
}

struct Rewriter<'a> {
    model: &'a ModelData,
    units: &'a Units,
    sizes: Sizes<'a>,
    /// The first use of each column takes its place, so that runs of columns stay runs.
    columns: Vec<Option<Column>>,
    /// The places of the other columns, by the bits of their numbers.
    appended: HashMap<Vec<u64>, usize>,
}

impl Rewriter<'_> {
    fn combination(&mut self, source: &Combination, factor: f64, is_side: bool) -> Number {
        let is_side = is_side && factor != 1.0;
        let column = Column {
            source: source.clone(),
            factor,
            is_side,
        };
        match source.columns[..] {
            [] => return Number::Fixed(source.constant * factor),
            [(index, _)]
                if *self.columns[index].get_or_insert_with(|| column.clone()) == column =>
            {
                return Number::Column(index);
            }
            _ => {}
        }
        let parts = source
            .columns
            .iter()
            .flat_map(|&(index, multiple)| [index as u64, multiple.to_bits()]);
        let key = parts.chain([
            source.constant.to_bits(),
            factor.to_bits(),
            u64::from(is_side),
        ]);
        let place = *self
            .appended
            .entry(key.collect())
            .or_insert(self.columns.len());
        if place == self.columns.len() {
            self.columns.push(Some(column));
        }
        Number::Column(place)
    }

    fn number(&mut self, number: Number, factor: f64) -> Number {
        self.combination(&Combination::of(number), factor, false)
    }

    fn side(&mut self, number: Number, factor: f64) -> Number {
        self.combination(&Combination::of(number), factor, true)
    }

    fn terms(&mut self, terms: &[Term], factor: f64) -> Vec<Term> {
        let scaled = |term: &Term| Term {
            variable: term.variable,
            coefficient: self.number(
                term.coefficient,
                factor * self.units.variables[term.variable],
            ),
        };
        terms.iter().map(scaled).collect()
    }

    fn affine(&mut self, affine: &Affine, factor: f64) -> Affine {
        Affine {
            terms: self.terms(&affine.terms, factor),
            constant: self.number(affine.constant, factor),
        }
    }

    /// The factor that brings a continuous coefficient of these terms to 1, or an integer one if
    /// there is none. `steps` is the range in which the latter are left alone.
    fn row_factor<'t>(
        &self,
        terms: impl Iterator<Item = &'t Term> + Clone,
        steps: RangeInclusive<f64>,
    ) -> f64 {
        let is_continuous = |term: &&Term| !self.model.variable(term.variable).is_integer();
        let unit = |term: &Term| self.units.variables[term.variable];
        let is_mixed = terms.clone().any(|term| is_continuous(&term));
        let moderate = if is_mixed {
            MODERATE_COEFFICIENTS
        } else {
            steps
        };
        let keeps_units = terms.clone().all(|term| unit(term) == 1.0);
        let (mut smallest, mut largest) = (f64::INFINITY, 0.0_f64);
        for term in terms.filter(|term| !is_mixed || is_continuous(term)) {
            let size = self.sizes.value(term.coefficient).abs() * unit(term);
            if keeps_units && moderate.contains(&size) {
                return 1.0;
            } else if size > 0.0 {
                (smallest, largest) = (smallest.min(size), largest.max(size));
            }
        }
        power_of_two(1.0 / smallest.max(1.0).min(largest))
    }

    fn stage(&mut self, stage: &Stage, start: usize, squares: &[Option<Square>]) -> Stage {
        let variables = stage.variables.iter().zip(&self.units.variables[start..]);
        let variables = variables.map(|(variable, unit)| Variable {
            lower: self.side(variable.lower, 1.0 / unit),
            upper: self.side(variable.upper, 1.0 / unit),
            ..variable.clone()
        });
        let variables = variables.collect();
        let constraints = stage
            .constraints
            .iter()
            .map(|row| self.constraint(row))
            .collect();
        let norms = stage
            .norms
            .iter()
            .zip(squares)
            .map(|(norm, square)| match square {
                Some(square) => self.square(norm, square),
                None => self.norm(norm),
            });
        Stage {
            variables,
            constraints,
            norms: norms.collect(),
            objective: self.affine(&stage.objective, 1.0 / self.units.cost),
        }
    }

    /// Whether every row and norm keeps its scale.
    fn keeps_rows(&self) -> bool {
        let keeps = |stage: &Stage| {
            let constraints = stage
                .constraints
                .iter()
                .map(|row| self.constraint_factor(row));
            constraints
                .chain(stage.norms.iter().map(|norm| self.norm_factor(norm)))
                .all(|factor| factor == 1.0)
        };
        keeps(&self.model.first) && keeps(&self.model.second)
    }

    /// Scaling a row over integers down would only widen the tolerance on it.
    fn constraint_factor(&self, row: &Constraint) -> f64 {
        self.row_factor(row.terms.iter(), *MODERATE_STEPS.start()..=f64::INFINITY)
    }

    fn norm_factor(&self, norm: &Norm) -> f64 {
        let Role::SquareWeight(weight) = norm.role else {
            return self.row_factor(norm.rows.iter().flat_map(|row| &row.terms), MODERATE_STEPS);
        };
        let sizes =
            (norm.rows.iter()).map(|row| self.size(&Factor::new(&row.terms, 1.0, row.target)));
        // An entry can be far smaller than its terms, but its square seldom outweighs the objective.
        let affordable = self.units.objective.map_or(f64::INFINITY, |objective| {
            (objective / self.sizes.value(weight).abs()).sqrt()
        });
        match sizes.fold(0.0, f64::max).min(affordable) {
            size if MODERATE_ROOTS.contains(&size) => 1.0,
            size => power_of_two(ROOT_TARGET / size),
        }
    }

    fn constraint(&mut self, row: &Constraint) -> Constraint {
        let factor = self.constraint_factor(row);
        Constraint {
            name: row.name.clone(),
            terms: self.terms(&row.terms, factor),
            lower: self.side(row.lower, factor),
            upper: self.side(row.upper, factor),
        }
    }

    fn entries<'r>(
        &mut self,
        rows: impl Iterator<Item = &'r NormRow>,
        factor: f64,
    ) -> Vec<NormRow> {
        let entry = |row: &NormRow| NormRow {
            terms: self.terms(&row.terms, factor),
            target: self.number(row.target, factor),
        };
        rows.map(entry).collect()
    }

    fn norm(&mut self, norm: &Norm) -> Norm {
        let factor = self.norm_factor(norm);
        let role = match &norm.role {
            Role::Weight(weight) => {
                Role::Weight(self.number(*weight, 1.0 / (factor * self.units.cost)))
            }
            Role::SquareWeight(weight) => {
                Role::SquareWeight(self.number(*weight, 1.0 / (factor * factor * self.units.cost)))
            }
            Role::AtMost(limit) => Role::AtMost(self.affine(limit, factor)),
            Role::Product(_) => unreachable!("a product is a square"),
        };
        Norm {
            name: norm.name.clone(),
            p: norm.p,
            rows: self.entries(norm.rows.iter(), factor),
            role,
        }
    }

    /// The expected size of an affine function, in the user's units.
    fn size(&self, factor: &Factor) -> f64 {
        let terms = factor
            .terms
            .iter()
            .map(|(&j, a)| self.sizes.typical(a).abs() * self.units.sizes[j]);
        terms.fold(self.sizes.typical(&factor.constant).abs(), f64::max)
    }

    /// Scales the entries to a moderate size, and the two factors to the same size.
    fn square(&mut self, norm: &Norm, square: &Square) -> Norm {
        let rows = square.entries(norm);
        let sizes = rows
            .clone()
            .map(|row| self.size(&Factor::new(&row.terms, 1.0, row.target)));
        let scale = 1.0 / value_unit(sizes.fold(0.0, f64::max));
        let [a, b] = square.factors.each_ref().map(|factor| self.size(factor));
        let balance = power_of_two((b / a).sqrt());
        let factors = [(0, scale * balance), (1, scale / balance)].map(|(index, scale)| {
            let factor = &square.factors[index];
            let terms = factor.terms.iter().map(|(&variable, a)| Term {
                variable,
                coefficient: self.combination(a, scale * self.units.variables[variable], false),
            });
            Affine {
                terms: terms.collect(),
                constant: self.combination(&factor.constant, scale, false),
            }
        });
        Norm {
            name: norm.name.clone(),
            p: 2.0,
            rows: self.entries(rows, scale),
            role: Role::Product(factors),
        }
    }

    /// The new table, unless the old one serves.
    fn table(&self) -> Option<Scenarios> {
        let old = &self.model.scenarios;
        let is_kept = |(index, column): (usize, &Option<Column>)| {
            column.as_ref().is_none_or(|column| {
                column.factor == 1.0 && column.source == Combination::of(Number::Column(index))
            })
        };
        if self.columns.iter().enumerate().all(is_kept) {
            return None;
        }
        let new = self.columns.clone();
        let values = old.mapped(new.len(), move |parameters, values| {
            values.extend(new.iter().map(|column| {
                column
                    .as_ref()
                    .map_or(0.0, |column| match column.source.at(parameters) {
                        side if column.is_side && side.abs() >= INFINITE_BOUND => side,
                        value => value * column.factor,
                    })
            }));
        });
        let mut columns = old.columns.clone();
        columns.resize(self.columns.len(), String::new());
        Some(Scenarios {
            columns,
            names: old.names.clone(),
            probabilities: old.probabilities.clone(),
            values,
        })
    }
}
