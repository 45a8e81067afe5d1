//! Finds the continuous variables of the recourse that only measure how far a row is from its side.

use crate::restate::uses::candidates;
use crate::restate::{is_absent, is_equation, sides};
use crate::{Constraint, ModelData, Number, Term};

/// Two rows are multiples of each other if their numbers agree to this share.
const AGREEMENT: f64 = 4.0 * f64::EPSILON;

/// A cost that is linear on either side of `excess = terms - target = 0`.
pub(super) struct Kink {
    pub terms: Vec<Term>,
    pub target: Number,
    /// What pays for a positive excess, and for a negative one.
    pub payers: [Option<Payer>; 2],
    /// A second row, which has to be a multiple of the first in every scenario.
    mirror: Option<(Vec<Term>, Number)>,
}

/// A variable that rises with the excess.
#[derive(Clone, Copy)]
pub(super) struct Payer {
    pub variable: usize,
    /// Its rise for each unit of excess.
    pub rate: f64,
}

/// A variable that only sums others, as in `t >= d1 + d2`.
pub(super) struct Total {
    pub variable: usize,
    /// Each of them, with the rise of the total for each of its units.
    pub parts: Vec<(usize, f64)>,
}

/// The kinks and totals of a model's second stage.
#[derive(Default)]
pub(super) struct Found {
    pub kinks: Vec<Kink>,
    pub totals: Vec<Total>,
    /// The variables that they replace, each with its rows, in the order in which they get values.
    pub replaced: Vec<(usize, Vec<usize>)>,
}

/// The `(row, coefficient)` entries of each variable that could be replaced: a continuous one
/// outside the norms, with fixed coefficients, no upper bound, and a lower bound of at most 0.
fn entries(model: &ModelData) -> Vec<Option<Vec<(usize, f64)>>> {
    let mut entries = vec![None; model.first.variables.len() + model.second.variables.len()];
    for (variable, uses) in candidates(model) {
        let lower = model.variable(variable).lower.fixed();
        if uses.norms.is_empty() && lower.is_some_and(|lower| lower <= 0.0) {
            let entry = |&(row, a): &(usize, Number)| Some((row, a.fixed().filter(|&a| a != 0.0)?));
            entries[variable] = uses.rows.iter().map(entry).collect();
        }
    }
    entries
}

pub(super) fn find(model: &ModelData) -> Found {
    let (rows, mut entries, mut found) =
        (&model.second.constraints, entries(model), Found::default());
    let mut sums = Vec::new();
    for (variable, own) in entries.iter().enumerate() {
        let Some(&[(row, a)]) = own.as_deref() else {
            continue;
        };
        let others = rows[row]
            .terms
            .iter()
            .filter(|term| term.variable != variable);
        let part = |term: &Term| {
            Some((term.variable, -term.coefficient.fixed()? / a)).filter(|part| {
                part.1 > 0.0 && entries[part.0].as_ref().is_some_and(|own| own.len() > 1)
            })
        };
        let (side, other) = sides(&rows[row], a);
        if let Some(parts) = others.map(part).collect::<Option<Vec<_>>>()
            && side == Number::Fixed(0.0)
            && (other == side || is_absent(other))
        {
            found.totals.push(Total { variable, parts });
            sums.push((variable, vec![row]));
        }
    }
    let mut is_taken = vec![false; rows.len()];
    sums.iter().for_each(|sum| is_taken[sum.1[0]] = true);
    entries
        .iter_mut()
        .flatten()
        .for_each(|own| own.retain(|entry| !is_taken[entry.0]));
    for (variable, own) in entries.iter().enumerate() {
        let Some(own) = own
            .as_deref()
            .filter(|own| own.iter().all(|entry| !is_taken[entry.0]))
        else {
            continue;
        };
        let kink = match *own {
            [(row, a)] => slacks(model, &entries, variable, row, a),
            [first, second] => epigraph(rows, variable, first, second),
            _ => None,
        };
        if let Some(kink) = kink.filter(|kink| kink.has_even_steps(model)) {
            own.iter().for_each(|entry| is_taken[entry.0] = true);
            let mut payers: Vec<usize> = kink
                .payers
                .iter()
                .flatten()
                .map(|payer| payer.variable)
                .collect();
            payers.dedup();
            found.replaced.extend(
                payers
                    .into_iter()
                    .map(|payer| (payer, own.iter().map(|entry| entry.0).collect())),
            );
            found.kinks.push(kink);
        }
    }
    found.replaced.extend(sums);
    found
}

fn without(row: &Constraint, variables: &[usize]) -> Vec<Term> {
    row.terms
        .iter()
        .copied()
        .filter(|term| !variables.contains(&term.variable))
        .collect()
}

/// Payers at their places: one with a negative coefficient absorbs a positive excess.
fn place(payers: &[(usize, f64)]) -> [Option<Payer>; 2] {
    [true, false].map(|is_negative| {
        let payer = payers.iter().find(|payer| (payer.1 < 0.0) == is_negative);
        payer.map(|&(variable, a)| Payer {
            variable,
            rate: 1.0 / a.abs(),
        })
    })
}

/// `row + shortage >= side`, or `row + shortage - surplus = side`.
fn slacks(
    model: &ModelData,
    entries: &[Option<Vec<(usize, f64)>>],
    variable: usize,
    row: usize,
    a: f64,
) -> Option<Kink> {
    let is_slack = |j: usize| {
        entries[j].as_ref().is_some_and(|own| own.len() == 1)
            && model.variable(j).lower == Number::Fixed(0.0)
    };
    let row = &model.second.constraints[row];
    let (target, other) = sides(row, a);
    let mut payers = vec![(variable, a)];
    let is_equation = is_equation(model, row);
    if is_equation {
        let mut terms = row
            .terms
            .iter()
            .filter_map(|term| Some((term.variable, term.coefficient.fixed()?)));
        payers.push(terms.find(|&(j, b)| a * b < 0.0 && is_slack(j))?);
    }
    let variables: Vec<usize> = payers.iter().map(|payer| payer.0).collect();
    let applies = is_slack(variable) && !is_absent(target) && (is_equation || is_absent(other));
    applies.then(|| Kink {
        terms: without(row, &variables),
        target,
        payers: place(&payers),
        mirror: None,
    })
}

/// `d >= p (row - side)` and `d >= -q (row - side)`.
fn epigraph(
    rows: &[Constraint],
    variable: usize,
    first: (usize, f64),
    second: (usize, f64),
) -> Option<Kink> {
    let [(terms, target), (mut other_terms, other_target)] = [first, second].map(|(row, a)| {
        let (side, other) = sides(&rows[row], a);
        (
            without(&rows[row], &[variable]),
            Some(side).filter(|&side| !is_absent(side) && is_absent(other)),
        )
    });
    let places: std::collections::HashMap<usize, usize> = terms
        .iter()
        .zip(0..)
        .map(|(term, place)| (term.variable, place))
        .collect();
    other_terms.sort_by_key(|term| places.get(&term.variable));
    terms
        .iter()
        .map(|term| term.variable)
        .eq(other_terms.iter().map(|term| term.variable))
        .then_some(())?;
    let ratios = terms
        .iter()
        .zip(&other_terms)
        .filter_map(|(a, b)| Some(b.coefficient.fixed()? / a.coefficient.fixed()?));
    // In terms of the first row, the second holds the variable with this coefficient.
    let mirrored = second.1 / ratios.into_iter().find(|ratio| ratio.is_normal())?;
    (mirrored * first.1 < 0.0).then_some(Kink {
        terms,
        target: target?,
        payers: place(&[(variable, first.1), (variable, mirrored)]),
        mirror: Some((other_terms, other_target?)),
    })
}

impl Kink {
    /// Whether its second-stage coefficients have one size, as those of a unimodular row do.
    fn has_even_steps(&self, model: &ModelData) -> bool {
        let own = self
            .terms
            .iter()
            .filter(|term| term.variable >= model.first.variables.len());
        let mut sizes = own
            .filter_map(|term| term.coefficient.fixed())
            .map(f64::abs)
            .filter(|&size| size != 0.0);
        sizes
            .next()
            .is_none_or(|first| sizes.all(|size| size == first))
    }

    /// Whether its rows have the form of a kink in this scenario.
    pub fn holds(&self, parameters: &[f64]) -> bool {
        let target = self.target.side_at(parameters);
        target.is_finite()
            && self.mirror.as_ref().is_none_or(|(terms, other_target)| {
                let pairs = || {
                    self.terms
                        .iter()
                        .zip(terms)
                        .map(|(a, b)| (a.coefficient, b.coefficient))
                };
                let ratio = pairs()
                    .filter_map(|(a, b)| Some(b.fixed()? / a.fixed()?))
                    .find(|ratio| ratio.is_normal())
                    .unwrap_or(f64::NAN);
                let agree = |a: f64, b: f64| (ratio * a - b).abs() <= AGREEMENT * (ratio * a).abs();
                agree(target, other_target.side_at(parameters))
                    && pairs().all(|(a, b)| agree(a.at(parameters), b.at(parameters)))
            })
    }
}
