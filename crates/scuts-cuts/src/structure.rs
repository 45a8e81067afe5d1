//! Decides what the cuts give in one scenario.
//!
//! At an integer first stage, a lifted row is a convex piecewise-linear function with its
//! breakpoints on the row's grid. A sum of such functions over a totally unimodular system with
//! integral sides has an integral minimiser (Theorems 6 and 7), so integrality is redundant.
//! Only the connected components that hold an integer variable need to be such a system.
//! The [secants](crate::secants) of a squared row make it such a function too.
//!
//! Any other norm gives just a bound, with one exception: structure (a). If all its rows but one
//! each range over a cone of their own (a line, or a half-line that starts at the target), then
//! minimising those out leaves a nonnegative multiple of the remaining distance, by homogeneity,
//! which is the linear case again. Any other bound on those rows leaves a strictly convex
//! function of that distance, and the lifted relaxation can then fall below the integer value.

use scuts_model::Number;

use crate::Hull;
use crate::grid::Grid;
use crate::stage_rows::{Demand, NormRows, Purpose, Spacing, StageRows};
use crate::unimodularity::{SignedRow, recognise};
use scuts_model::Partition;

/// Two coefficients this close, relative to their size, are the same.
const SAME_SIZE: f64 = 1e-14;

/// The forms that the paper names.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum StackKind {
    /// (a): one row of a norm is integer, and each other is a continuous variable.
    OneIntegerRow,
    /// (b): each norm is over a single variable.
    OneVariableNorms,
    /// (c): W and E are network matrices.
    Network,
    /// (d): W only bounds single variables.
    BoundsOnly,
    /// The facility model: each variable is in one constraint and one norm row.
    Transportation,
    /// No norm holds an integer variable.
    Linear,
    /// Any other totally unimodular stack.
    Unimodular,
}

/// The first condition that fails. Rows and variables are those of the [`StageRows`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Obstacle {
    /// The scenario gets no cuts.
    Uncut,
    UnequalCoefficients {
        row: usize,
    },
    NotUnimodular {
        variable: usize,
    },
    /// `link` is a first-stage variable.
    ContinuousLink {
        row: usize,
        link: usize,
    },
    FractionalLink {
        row: usize,
    },
    FractionalSide {
        row: usize,
    },
    FractionalBound {
        variable: usize,
    },
}

/// A [`Hull`] with its grounds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Diagnosis {
    Continuous,
    Exact(StackKind),
    /// Exact once its squares have their secants.
    Secants(StackKind),
    /// With the norm, among the stage's, that is not linear in its distances.
    Approximate(StackKind, usize),
    Unrecognised(Obstacle),
}

impl Diagnosis {
    pub fn hull(self) -> Hull {
        match self {
            Self::Continuous => Hull::Continuous,
            Self::Exact(_) | Self::Secants(_) => Hull::Exact,
            Self::Approximate(..) => Hull::Approximate,
            Self::Unrecognised(_) => Hull::Unrecognised,
        }
    }
}

/// A norm row whose only own variable is continuous and appears nowhere else.
#[derive(Debug, Clone, Copy)]
struct PrivateRow {
    row: usize,
    variable: usize,
    coefficient: f64,
}

/// A totally unimodular stack: all that depends on W and E alone.
#[derive(Debug, Clone)]
pub(crate) struct Stack {
    /// Each row that shares a component with an integer variable, and the size of its own coefficients.
    units: Vec<(usize, f64)>,
    /// The continuous variables of those components.
    continuous: Vec<usize>,
    /// The norms that reach those components and are not sums of distances in the objective,
    /// with their other rows if they have the pattern of structure (a).
    nonlinear: Vec<(usize, Option<Vec<PrivateRow>>)>,
    form: StackKind,
}

impl Stack {
    /// The table columns that a stage's stack depends on.
    pub fn random_columns(stage_rows: &StageRows) -> Vec<usize> {
        let limits = stage_rows
            .norms
            .iter()
            .flat_map(|norm| norm.purpose.limits());
        let forms = stage_rows.rows.iter().map(|row| &row.terms).chain(limits);
        let terms = forms.flat_map(|form| &form.own);
        let column = |term: &(usize, Number)| match term.1 {
            Number::Column(column) => Some(column),
            Number::Fixed(_) => None,
        };
        terms.filter_map(column).collect()
    }

    /// Recognises the stack of a scenario.
    pub fn new(stage_rows: &StageRows, parameters: &[f64]) -> Result<Self, Obstacle> {
        let incidence = Incidence::new(stage_rows, parameters);
        let mut units = Vec::new();
        let mut signed: Vec<SignedRow> = Vec::new();
        for (row, terms) in incidence.rows.iter().enumerate() {
            if incidence.row_matters(row) {
                let unit = terms[0].1.abs();
                let differs = |term: &(usize, f64)| (term.1.abs() - unit).abs() > SAME_SIZE * unit;
                if terms.iter().any(differs) {
                    return Err(Obstacle::UnequalCoefficients { row });
                }
                units.push((row, unit));
                signed.push(terms.iter().map(|&(j, a)| (j, a < 0.0)).collect());
            }
        }
        let variables = &stage_rows.stage().variables;
        recognise(signed, variables.len())
            .map_err(|variable| Obstacle::NotUnimodular { variable })?;
        let nonlinear: Vec<_> = (stage_rows.norms.iter().enumerate())
            .filter(|(_, norm)| incidence.is_nonlinear(norm))
            .map(|(index, norm)| (index, incidence.private_rows(norm)))
            .collect();
        let is_pattern = !nonlinear.is_empty() && nonlinear.iter().all(|norm| norm.1.is_some());
        Ok(Self {
            units,
            continuous: (0..variables.len())
                .filter(|&j| incidence.matters[j] && !variables[j].is_integer())
                .collect(),
            nonlinear,
            form: if is_pattern {
                StackKind::OneIntegerRow
            } else {
                incidence.form()
            },
        })
    }

    /// Checks the rest of a scenario with this stack, given the spacing of each of its rows.
    pub fn diagnosis(
        &self,
        stage_rows: &StageRows,
        parameters: &[f64],
        spacings: &[Spacing],
    ) -> Diagnosis {
        if let Err(obstacle) = self.check_integral_data(stage_rows, parameters, spacings) {
            return Diagnosis::Unrecognised(obstacle);
        }
        let is_cone = |private: &PrivateRow| {
            let row = &stage_rows.rows[private.row];
            let variable = &stage_rows.stage().variables[private.variable];
            [variable.lower, variable.upper].iter().all(|bound| {
                let bound = bound.side_at(parameters);
                let apex = private.coefficient * bound + spacings[private.row].shift;
                let is_at_target =
                    matches!(row.demand, Demand::Near(h) if h.at(parameters) == apex);
                bound.is_infinite() || (is_at_target && !row.is_linked)
            })
        };
        let is_homogeneous = |rows: &Vec<PrivateRow>| rows.iter().all(is_cone);
        let mut norms = self.nonlinear.iter();
        let has_secants = stage_rows.admits_secants
            && (self.nonlinear.iter()).all(|norm| stage_rows.norms[norm.0].is_square_cost())
            && (stage_rows.squared_rows()).all(|row| spacings[row].grid().is_some());
        match norms.find(|(_, rows)| !rows.as_ref().is_some_and(is_homogeneous)) {
            Some(_) if has_secants => Diagnosis::Secants(self.form),
            Some(&(norm, _)) => Diagnosis::Approximate(self.form, norm),
            None => Diagnosis::Exact(self.form),
        }
    }

    /// Whether, at an integer first stage, the system divided by its units has integral data.
    /// All-integer rows and integer bounds are rounded or cut; the others must be so already.
    fn check_integral_data(
        &self,
        stage_rows: &StageRows,
        parameters: &[f64],
        spacings: &[Spacing],
    ) -> Result<(), Obstacle> {
        for &(row, unit) in &self.units {
            let spacing = &spacings[row];
            if let Some(link) = spacing.continuous_link {
                return Err(Obstacle::ContinuousLink { row, link });
            }
            // The step divides the unit, so it is either the unit or at most half of it.
            let Some(step) = spacing.step.size().filter(|&step| step > 0.75 * unit) else {
                return Err(Obstacle::FractionalLink { row });
            };
            if spacing.is_mixed {
                let shift = spacing.shift;
                let holds = |side: Number| Grid { step, shift }.holds(side.side_at(parameters));
                let is_integral = match stage_rows.rows[row].demand {
                    Demand::Between(lower, upper) => holds(lower) && holds(upper),
                    Demand::Near(target) => holds(target),
                };
                if !is_integral {
                    return Err(Obstacle::FractionalSide { row });
                }
            }
        }
        for &variable in &self.continuous {
            let bounds = &stage_rows.stage().variables[variable];
            let holds = |bound: Number| Grid::INTEGERS.holds(bound.side_at(parameters));
            if !(holds(bounds.lower) && holds(bounds.upper)) {
                return Err(Obstacle::FractionalBound { variable });
            }
        }
        Ok(())
    }
}

/// Which of a stage's own variables are in which rows, in one scenario.
struct Incidence<'a> {
    stage_rows: &'a StageRows,
    parameters: &'a [f64],
    /// The nonzero terms of each row on variables that are not fixed.
    rows: Vec<Vec<(usize, f64)>>,
    /// Whether rows connect each variable to an integer one.
    matters: Vec<bool>,
    /// The number of rows and `at_most` limits that each variable is in.
    appearances: Vec<usize>,
}

impl<'a> Incidence<'a> {
    fn new(stage_rows: &'a StageRows, parameters: &'a [f64]) -> Self {
        let variables = &stage_rows.stage().variables;
        let mut partition = Partition::new(variables.len());
        let mut appearances = vec![0; variables.len()];
        let mut rows = vec![Vec::new(); stage_rows.rows.len()];
        for (row, terms) in stage_rows.rows.iter().zip(&mut rows) {
            if !row.is_free() {
                terms.extend(stage_rows.moving(&row.terms, parameters));
            }
            for &(variable, _) in terms.iter() {
                partition.join(terms[0].0, variable);
                appearances[variable] += 1;
            }
        }
        for norm in &stage_rows.norms {
            for limit in norm.purpose.limits() {
                for (variable, _) in stage_rows.moving(limit, parameters) {
                    appearances[variable] += 1;
                }
            }
        }
        let mut has_integer = vec![false; variables.len()];
        for (index, variable) in variables.iter().enumerate() {
            has_integer[partition.root(index)] |= variable.is_integer();
        }
        Self {
            stage_rows,
            parameters,
            rows,
            matters: (0..variables.len())
                .map(|variable| has_integer[partition.root(variable)])
                .collect(),
            appearances,
        }
    }

    fn row_matters(&self, row: usize) -> bool {
        (self.rows[row].first()).is_some_and(|term| self.matters[term.0])
    }

    fn is_nonlinear(&self, norm: &NormRows) -> bool {
        let rows_matter = norm.rows.clone().any(|row| self.row_matters(row));
        match &norm.purpose {
            Purpose::Weight(_) => norm.p > 1.0 && rows_matter,
            limited => {
                let mut terms = limited
                    .limits()
                    .flat_map(|limit| self.stage_rows.moving(limit, self.parameters));
                rows_matter || terms.any(|term| self.matters[term.0])
            }
        }
    }

    /// The other rows of a weighted norm in which just one row matters, if all are private.
    fn private_rows(&self, norm: &NormRows) -> Option<Vec<PrivateRow>> {
        let others = norm.rows.clone().filter(|&row| !self.row_matters(row));
        let private = |row: usize| match self.rows[row][..] {
            [(variable, coefficient)] if self.appearances[variable] == 1 => Some(PrivateRow {
                row,
                variable,
                coefficient,
            }),
            _ => None,
        };
        let rows: Vec<_> = others.map(private).collect::<Option<_>>()?;
        let is_weighted = matches!(norm.purpose, Purpose::Weight(_));
        (is_weighted && rows.len() + 1 == norm.rows.len()).then_some(rows)
    }

    /// The name of a stack that is already known to be totally unimodular.
    fn form(&self) -> StackKind {
        let split = self.stage_rows.stage().constraints.len();
        let mattering = |rows: std::ops::Range<usize>| -> Vec<&[(usize, f64)]> {
            let rows = rows.filter(|&row| self.row_matters(row));
            rows.map(|row| &self.rows[row][..]).collect()
        };
        let (w, e) = (mattering(0..split), mattering(split..self.rows.len()));
        let has_long_row = |rows: &[&[(usize, f64)]]| rows.iter().any(|row| row.len() > 1);
        let are_disjoint_sums = |rows: &[&[(usize, f64)]]| {
            let mut seen = vec![false; self.matters.len()];
            rows.iter().all(|row| {
                let is_sum = row.iter().all(|term| term.1 * row[0].1 > 0.0);
                is_sum && (row.iter()).all(|term| !std::mem::replace(&mut seen[term.0], true))
            })
        };
        let is_arc = |row: &&[(usize, f64)]| match row {
            [_] => true,
            [tail, head] => tail.1 * head.1 < 0.0,
            _ => false,
        };
        let is_over_one_variable = |norm: &NormRows| {
            let mut terms = self.rows[norm.rows.clone()].iter().flatten();
            let first = terms.next();
            terms.all(|term| first.is_some_and(|first| first.0 == term.0))
        };
        if e.is_empty() {
            StackKind::Linear
        } else if self.stage_rows.norms.iter().all(is_over_one_variable) {
            StackKind::OneVariableNorms
        } else if !has_long_row(&w) {
            StackKind::BoundsOnly
        } else if has_long_row(&e) && are_disjoint_sums(&w) && are_disjoint_sums(&e) {
            StackKind::Transportation
        } else if w.iter().chain(&e).all(is_arc) {
            StackKind::Network
        } else {
            StackKind::Unimodular
        }
    }
}
