//! Writes as norms the absolute values that a second stage spells with linear rows.
//!
//! A cost of `p` for each unit by which a row exceeds its target and `q` for each unit by which
//! it falls short is `(p + q) / 2 * |excess| + (p - q) / 2 * excess`. The variables that measured
//! the excess leave the model, and get their values back from their rows.

mod find;

use std::collections::BTreeMap;

use self::find::{Found, Kink, find};
use crate::restate::derived::Derived;
use crate::restate::spelling::{Definition, Reading, Spelling, restate};
use crate::{ModelData, Norm, NormRow, Number, Role, Stage, Term};

/// Costs on the two sides that differ by more than this factor would cancel too many digits.
const WIDEST_RATIO: f64 = 1e5;

/// The model's parts with every kink as a norm. Nothing if no kink holds an integer, or one is not convex.
pub(crate) fn rewrite(model: &ModelData) -> Option<(ModelData, Spelling)> {
    let first = model.first.variables.len();
    let found = find(model);
    let mut is_kept = vec![true; first + model.second.variables.len()];
    found.replaced.iter().for_each(|it| is_kept[it.0] = false);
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
    (applies && model.scenarios.always(|row| costs.are_convex(row))).then_some(())?;

    let (mut second, mut derived) = (model.second.clone(), Derived::new(&model.scenarios));
    let mut last = None;
    for kink in &found.kinks {
        let weight = derived.number(|parameters| costs.half(kink, 1.0, parameters));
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
    costs.tilt(&mut second, &mut derived);
    let reading = Reading::AbsoluteValues(found.kinks.len());
    let replaced = found.replaced.into_iter();
    let replaced = replaced.map(|(variable, rows)| (variable, Definition::Rows(rows)));
    Some(restate(model, reading, second, derived, replaced.collect()))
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

    /// `(p + sign * q) / 2`.
    fn half(&self, kink: &Kink, sign: f64, parameters: &[f64]) -> f64 {
        let [p, q] = self.slopes(kink, parameters);
        0.5 * (p + sign * q)
    }

    /// Adds each kink's `(p - q) / 2 * excess` to the objective.
    fn tilt(&self, stage: &mut Stage, derived: &mut Derived<'_>) {
        let table = &self.model.scenarios;
        let is_tilted = |kink: &&Kink| !table.always(|row| self.half(kink, -1.0, row) == 0.0);
        let tilted: Vec<&Kink> = self.found.kinks.iter().filter(is_tilted).collect();
        let mut uses: BTreeMap<usize, Vec<(&Kink, Number)>> = BTreeMap::new();
        for &kink in &tilted {
            for term in &kink.terms {
                (uses.entry(term.variable).or_default()).push((kink, term.coefficient));
            }
        }
        let objective = &mut stage.objective;
        objective.constant = derived.number(|parameters| {
            let shifts = tilted
                .iter()
                .map(|kink| self.half(kink, -1.0, parameters) * kink.target.at(parameters));
            objective.constant.at(parameters) - shifts.sum::<f64>()
        });
        (objective.terms).retain(|term| !uses.contains_key(&term.variable));
        for (variable, uses) in uses {
            let coefficient = derived.number(|parameters| {
                let shifts = uses
                    .iter()
                    .map(|(kink, a)| self.half(kink, -1.0, parameters) * a.at(parameters));
                self.of(variable, parameters) + shifts.sum::<f64>()
            });
            objective.terms.push(Term {
                variable,
                coefficient,
            });
        }
    }
}
