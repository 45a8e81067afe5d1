//! Writes as norms the absolute values that a second stage spells with linear rows.
//!
//! A cost of `p` for each unit by which a row exceeds its target and `q` for each unit by which
//! it falls short is `(p + q) / 2 * |excess| + (p - q) / 2 * excess`. The variables that measured
//! the excess leave the model, and get their values back from their rows.

mod find;

use std::collections::BTreeMap;

use self::find::{Found, Kink, find, sides};
use crate::{Affine, ModelData, Norm, NormRow, Number, Point, Role, Scenarios, Stage, Term};

/// Costs on the two sides that differ by more than this factor would cancel too many digits.
const WIDEST_RATIO: f64 = 1e5;

/// How the points of a model with norms and of its source correspond.
#[derive(Debug)]
pub(crate) struct Spelling {
    /// The source's second-stage variables that remain.
    kept: Vec<usize>,
    replaced: Vec<(usize, Vec<usize>)>,
}

/// A number of the new model, as a function of a scenario's parameters.
type Formula<'a> = Box<dyn Fn(&[f64]) -> f64 + 'a>;

/// The model's parts with every kink as a norm. Nothing if no kink holds an integer, or one is not convex.
pub(crate) fn rewrite(model: &ModelData) -> Option<(ModelData, Spelling)> {
    let first = model.first.variables.len();
    model
        .second
        .variables
        .iter()
        .any(|variable| variable.is_integer())
        .then_some(())?;
    let found = find(model);
    let mut is_kept = vec![true; first + model.second.variables.len()];
    let mut is_row_kept = vec![true; model.second.constraints.len()];
    for (variable, rows) in &found.replaced {
        is_kept[*variable] = false;
        rows.iter().for_each(|&row| is_row_kept[row] = false);
    }
    let terms = || found.kinks.iter().flat_map(|kink| &kink.terms);
    let applies = terms()
        .any(|term| term.variable >= first && model.variable(term.variable).is_integer())
        && terms().all(|term| is_kept[term.variable])
        && found
            .totals
            .iter()
            .flat_map(|total| &total.parts)
            .all(|part| !is_kept[part.0]);
    let costs = Costs::new(model, &found);
    (applies
        && (0..model.scenarios.len())
            .all(|scenario| costs.are_convex(&model.scenarios.parameters(scenario))))
    .then_some(())?;

    let (variables, formulas) = costs.formulas(&is_kept);
    let (numbers, scenarios) = tabulate(&model.scenarios, &formulas);
    let (weights, rest) = numbers.split_at(found.kinks.len());
    let kept: Vec<usize> = (0..model.second.variables.len())
        .filter(|j| is_kept[first + j])
        .collect();
    let is_untouched =
        |term: &&Term| is_kept[term.variable] && variables.binary_search(&term.variable).is_err();
    let changed = variables
        .iter()
        .zip(&rest[1..])
        .map(|(&variable, &coefficient)| Term {
            variable,
            coefficient,
        });
    let mut second = Stage {
        variables: kept
            .iter()
            .map(|&j| model.second.variables[j].clone())
            .collect(),
        objective: Affine {
            terms: model
                .second
                .objective
                .terms
                .iter()
                .filter(is_untouched)
                .copied()
                .chain(changed)
                .collect(),
            constant: rest[0],
        },
        constraints: model
            .second
            .constraints
            .iter()
            .zip(is_row_kept)
            .filter(|row| row.1)
            .map(|row| row.0.clone())
            .collect(),
        norms: model.second.norms.clone(),
    };
    let mut last = None;
    for (kink, &weight) in found.kinks.iter().zip(weights) {
        if last.replace(weight) != Some(weight) {
            second.norms.push(Norm {
                name: None,
                p: 1.0,
                rows: Vec::new(),
                role: Role::Weight(weight),
            });
        }
        second.norms.last_mut()?.rows.push(NormRow {
            terms: kink.terms.clone(),
            target: kink.target,
        });
    }
    for term in second.terms_mut().filter(|term| term.variable >= first) {
        term.variable = first + kept.partition_point(|&j| first + j < term.variable);
    }
    let data = ModelData {
        name: model.name.clone(),
        sense: model.sense,
        first: model.first.clone(),
        second,
        scenarios,
        ambiguity: model.ambiguity.clone(),
    };
    drop(formulas);
    Some((
        data,
        Spelling {
            kept,
            replaced: found.replaced,
        },
    ))
}

/// What the kinks cost, in the model's sense.
struct Costs<'a> {
    model: &'a ModelData,
    found: &'a Found,
    /// Each variable's cost as a sum of `(multiple, number)`: its own, and those of its totals.
    sums: Vec<Vec<(f64, Number)>>,
}

impl<'a> Costs<'a> {
    fn new(model: &'a ModelData, found: &'a Found) -> Self {
        let mut sums = vec![Vec::new(); model.first.variables.len() + model.second.variables.len()];
        model
            .second
            .objective
            .terms
            .iter()
            .for_each(|term| sums[term.variable].push((1.0, term.coefficient)));
        for total in &found.totals {
            for &(part, rate) in &total.parts {
                let share = sums[total.variable].first().map(|cost| (rate, cost.1));
                sums[part].extend(share);
            }
        }
        Self { model, found, sums }
    }

    fn of(&self, variable: usize, parameters: &[f64]) -> f64 {
        self.sums[variable]
            .iter()
            .map(|(multiple, cost)| multiple * cost.at(parameters))
            .sum()
    }

    /// The cost of a unit of excess, and of a unit of shortfall.
    fn slopes(&self, kink: &Kink, parameters: &[f64]) -> [f64; 2] {
        kink.payers.map(|payer| {
            payer.map_or(0.0, |payer| {
                payer.rate * self.of(payer.variable, parameters)
            })
        })
    }

    /// Whether, in this scenario, each replaced variable is at its least in some optimum.
    fn are_convex(&self, parameters: &[f64]) -> bool {
        let sign = self.model.sense.sign();
        let is_convex = |kink: &Kink| {
            let [p, q] = self.slopes(kink, parameters).map(|slope| sign * slope);
            p + q >= 0.0
                && (p * q == 0.0 || p.abs().max(q.abs()) <= WIDEST_RATIO * p.abs().min(q.abs()))
        };
        self.found
            .totals
            .iter()
            .all(|total| sign * self.of(total.variable, parameters) >= 0.0)
            && self
                .found
                .kinks
                .iter()
                .all(|kink| is_convex(kink) && kink.holds(parameters))
    }

    /// The variables whose costs change, in order. The formulas are each kink's weight, the
    /// objective's constant, and those costs.
    fn formulas(&self, is_kept: &[bool]) -> (Vec<usize>, Vec<Formula<'_>>) {
        let half = move |kink: &Kink, sign: f64, parameters: &[f64]| {
            let [p, q] = self.slopes(kink, parameters);
            0.5 * (p + sign * q)
        };
        let table = &self.model.scenarios;
        let is_tilted = |kink: &&Kink| {
            (0..table.len()).any(|scenario| half(kink, -1.0, &table.parameters(scenario)) != 0.0)
        };
        let tilted: Vec<&Kink> = self.found.kinks.iter().filter(is_tilted).collect();
        let mut uses: BTreeMap<usize, Vec<(&Kink, Number)>> = BTreeMap::new();
        for &kink in &tilted {
            kink.terms
                .iter()
                .filter(|term| is_kept[term.variable])
                .for_each(|term| {
                    uses.entry(term.variable)
                        .or_default()
                        .push((kink, term.coefficient))
                });
        }
        let mut formulas: Vec<Formula<'_>> = Vec::new();
        for kink in &self.found.kinks {
            formulas.push(Box::new(move |parameters| half(kink, 1.0, parameters)));
        }
        formulas.push(Box::new(move |parameters| {
            let shifts = tilted
                .iter()
                .map(|kink| half(kink, -1.0, parameters) * kink.target.at(parameters));
            self.model.second.objective.constant.at(parameters) - shifts.sum::<f64>()
        }));
        let variables = uses.keys().copied().collect();
        for (variable, uses) in uses {
            formulas.push(Box::new(move |parameters| {
                let shifts = uses
                    .iter()
                    .map(|(kink, a)| half(kink, -1.0, parameters) * a.at(parameters));
                self.of(variable, parameters) + shifts.sum::<f64>()
            }));
        }
        (variables, formulas)
    }
}

/// Each formula as a number, and the table with a new column for each that varies.
fn tabulate(table: &Scenarios, formulas: &[Formula<'_>]) -> (Vec<Number>, Scenarios) {
    let rows = || (0..table.len()).map(|scenario| table.parameters(scenario));
    let mut fixed: Vec<Option<f64>> = formulas
        .iter()
        .map(|formula| Some(formula(&table.parameters(0))))
        .collect();
    for parameters in rows() {
        fixed.iter_mut().zip(formulas).for_each(|(value, formula)| {
            *value = value.filter(|&value| value == formula(&parameters))
        });
    }
    let (mut new, mut varying) = (table.clone(), Vec::new());
    let mut number = |(value, formula): (Option<f64>, _)| {
        value.map_or_else(
            || {
                varying.push(formula);
                Number::Column(table.columns.len() + varying.len() - 1)
            },
            Number::Fixed,
        )
    };
    let numbers = fixed.into_iter().zip(formulas).map(&mut number).collect();
    if !varying.is_empty() {
        new.columns
            .extend((0..varying.len()).map(|index| format!("(derived {index})")));
        let row = |parameters: &[f64]| {
            parameters
                .iter()
                .copied()
                .chain(
                    varying
                        .iter()
                        .map(|formula: &&Formula<'_>| formula(parameters)),
                )
                .collect::<Vec<_>>()
        };
        new.values = rows().flat_map(|parameters| row(&parameters)).collect();
    }
    (numbers, new)
}

impl Spelling {
    /// The source's point, with each replaced variable as low as its rows allow.
    pub fn outward(&self, source: &ModelData, point: Point) -> Point {
        let start = point.first.len();
        let width = source.second.variables.len();
        let mut second = Vec::with_capacity(width * source.scenarios.len());
        let mut values = point.first.clone();
        for (scenario, own) in point.second.chunks(self.kept.len()).enumerate() {
            let parameters = &*source.scenarios.parameters(scenario);
            values.truncate(start);
            values.resize(start + width, 0.0);
            self.kept
                .iter()
                .zip(own)
                .for_each(|(j, &value)| values[start + j] = value);
            for (variable, rows) in &self.replaced {
                let need = |&row: &usize| {
                    let row = &source.second.constraints[row];
                    let (mut own, mut activity) = (0.0, 0.0);
                    for term in &row.terms {
                        let a = term.coefficient.at(parameters);
                        activity += a * values[term.variable];
                        own = if term.variable == *variable { a } else { own };
                    }
                    (sides(row, own).0.at(parameters) - activity) / own
                };
                values[*variable] = rows.iter().map(need).fold(0.0, f64::max) + 0.0;
            }
            second.extend(&values[start..]);
        }
        Point { second, ..point }
    }

    /// A point of the source without the replaced variables.
    pub fn inward(&self, source: &ModelData, point: Point) -> Point {
        let rows = point.second.chunks(source.second.variables.len());
        Point {
            second: rows
                .flat_map(|row| self.kept.iter().map(|&j| row[j]))
                .collect(),
            ..point
        }
    }
}
