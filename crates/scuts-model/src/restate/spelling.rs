//! A second stage without the variables that only spell a cost, and the way back to their values.

use std::ops::Range;

use super::derived::Derived;
use super::sides;
use crate::squares::Square;
use crate::{ModelData, Point, Stage, Term};

/// How a restatement reads the model.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Reading {
    /// So many absolute values that are written as linear rows are norms.
    AbsoluteValues(usize),
    /// Variables that equations define are substituted into the squares.
    Definitions,
    /// Squares under variables with a cost are costs.
    Epigraphs,
    /// The squares of the objective are multiplied out, and split in another way.
    Regrouped,
}

impl Reading {
    /// What it says to the user.
    pub fn sentence(self) -> &'static str {
        match self {
            Self::AbsoluteValues(_) => {
                "Absolute values that are written as linear rows are read as norms."
            }
            Self::Definitions => {
                "Variables that an equation defines are substituted into the cones."
            }
            Self::Epigraphs => "Cones that only put squares under a cost are read as that cost.",
            Self::Regrouped => "The quadratic cost is read as squares of sums and differences.",
        }
    }
}

/// What gives a replaced variable its value.
#[derive(Debug)]
pub(crate) enum Definition {
    /// It is as low as 0 and these rows allow.
    Rows(Vec<usize>),
    Equation(usize),
    /// It is as low as this norm allows, which is a square under a multiple of it and a constant.
    Square(usize, Square),
}

/// How the points of a restated model and of its source correspond.
#[derive(Debug)]
pub(crate) struct Spelling {
    pub reading: Reading,
    /// The source's second-stage variables that remain.
    kept: Vec<usize>,
    /// In the order in which they get values.
    replaced: Vec<(usize, Definition)>,
}

/// The model's parts with this second stage, less the replaced variables, their rows and their costs.
pub(crate) fn restate(
    model: &ModelData,
    reading: Reading,
    mut second: Stage,
    derived: Derived<'_>,
    replaced: Vec<(usize, Definition)>,
) -> (ModelData, Spelling) {
    let first = model.first.variables.len();
    let mut is_kept = vec![true; first + second.variables.len()];
    let mut is_row_kept = vec![true; second.constraints.len()];
    for (variable, definition) in &replaced {
        is_kept[*variable] = false;
        match definition {
            Definition::Rows(rows) => rows.iter().for_each(|&row| is_row_kept[row] = false),
            Definition::Equation(row) => is_row_kept[*row] = false,
            Definition::Square(..) => {}
        }
    }
    let kept: Vec<usize> = (0..second.variables.len())
        .filter(|j| is_kept[first + j])
        .collect();
    second.variables = kept.iter().map(|&j| second.variables[j].clone()).collect();
    second.objective.terms.retain(|term| is_kept[term.variable]);
    let mut is_row_kept = is_row_kept.into_iter();
    (second.constraints).retain(|_| is_row_kept.next() == Some(true));
    for term in second.terms_mut().filter(|term| term.variable >= first) {
        term.variable = first + kept.partition_point(|&j| first + j < term.variable);
    }
    let data = ModelData {
        name: model.name.clone(),
        sense: model.sense,
        first: model.first.clone(),
        second,
        scenarios: derived.into_table(),
        ambiguity: model.ambiguity.clone(),
    };
    let spelling = Spelling {
        reading,
        kept,
        replaced,
    };
    (data, spelling)
}

impl Spelling {
    /// The source's point, with a value for each replaced variable in these scenarios.
    pub fn outward(&self, source: &ModelData, scenarios: Range<usize>, point: Point) -> Point {
        let start = point.first.len();
        let width = source.second.variables.len();
        let mut second = Vec::with_capacity(width * scenarios.len());
        let mut values = point.first.clone();
        for (own, scenario) in point.second.chunks(self.kept.len()).zip(scenarios) {
            let parameters = &*source.scenarios.parameters(scenario);
            values.truncate(start);
            values.resize(start + width, 0.0);
            self.kept
                .iter()
                .zip(own)
                .for_each(|(j, &value)| values[start + j] = value);
            for (variable, definition) in &self.replaced {
                values[*variable] = definition.value(source, *variable, &values, parameters) + 0.0;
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

impl Definition {
    /// The value of its variable, which is 0 in `values`.
    fn value(
        &self,
        source: &ModelData,
        variable: usize,
        values: &[f64],
        parameters: &[f64],
    ) -> f64 {
        let activity = |terms: &[Term]| -> f64 {
            let term = |term: &Term| term.coefficient.at(parameters) * values[term.variable];
            terms.iter().map(term).sum()
        };
        let need = |&row: &usize| {
            let row = &source.second.constraints[row];
            let own = row.terms.iter().find(|term| term.variable == variable);
            let own = own.map_or(0.0, |term| term.coefficient.at(parameters));
            (sides(row, own).0.at(parameters) - activity(&row.terms)) / own
        };
        match self {
            Self::Rows(rows) => rows.iter().map(need).fold(0.0, f64::max),
            Self::Equation(row) => need(row),
            Self::Square(norm, square) => {
                let entries = (square.entries(&source.second.norms[*norm]))
                    .map(|row| (activity(&row.terms) - row.target.at(parameters)).powi(2));
                let [head, factor] = &square.factors;
                let least = entries.sum::<f64>() / factor.constant.at(parameters);
                (least - head.constant.at(parameters)) / head.terms[&variable].at(parameters)
            }
        }
    }
}
