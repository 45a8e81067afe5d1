//! Short ways to state a model and to solve its relaxations.

use scuts_cuts::{Block, Formulation};
use scuts_model::{
    Constraint, Kind, Model, ModelData, Norm, NormRow, Number, Program, Role, Scenarios, Stage,
    Term, Variable,
};
use scuts_relax::{Relaxed, Stop, solve_conic};

pub const INF: f64 = f64::INFINITY;

/// What the interior-point solves are trusted to.
const ACCURACY: f64 = 2e-6;

pub fn variable(name: &str, kind: Kind, lower: f64, upper: f64) -> Variable {
    Variable {
        name: name.into(),
        kind,
        lower: lower.into(),
        upper: upper.into(),
    }
}

/// The terms of a dense row.
pub fn terms(row: &[f64]) -> Vec<Term> {
    let nonzeros = row.iter().enumerate().filter(|entry| *entry.1 != 0.0);
    let term = |(variable, &a): (usize, &f64)| Term {
        variable,
        coefficient: a.into(),
    };
    nonzeros.map(term).collect()
}

pub fn constraint(lower: f64, row: &[f64], upper: f64) -> Constraint {
    Constraint {
        name: None,
        terms: terms(row),
        lower: lower.into(),
        upper: upper.into(),
    }
}

/// A norm of weight 1 over `(dense row, target)`.
pub fn norm(p: f64, rows: &[(&[f64], f64)]) -> Norm {
    let row = |&(row, target): &(&[f64], f64)| NormRow {
        terms: terms(row),
        target: target.into(),
    };
    Norm {
        name: None,
        p,
        rows: rows.iter().map(row).collect(),
        role: Role::Weight(Number::Fixed(1.0)),
    }
}

/// Equally likely scenarios with these rows of parameters.
pub fn table(rows: &[Vec<f64>]) -> Scenarios {
    Scenarios {
        columns: (0..rows[0].len()).map(|k| format!("c{k}")).collect(),
        names: None,
        probabilities: vec![1.0 / rows.len() as f64; rows.len()],
        values: rows.concat().into(),
    }
}

/// One integer `x` in 0 to 2, then integers `y1`, `y2`, ... in -3 to 3, and one scenario.
pub fn two_stage(recourse: usize) -> ModelData {
    let y = |j| variable(&format!("y{j}"), Kind::Integer, -3.0, 3.0);
    let stage = |variables| Stage {
        variables,
        ..Stage::default()
    };
    ModelData {
        first: stage(vec![variable("x", Kind::Integer, 0.0, 2.0)]),
        second: stage((1..=recourse).map(y).collect()),
        scenarios: table(&[vec![0.0]]),
        ..ModelData::default()
    }
}

pub fn with_cuts(data: &ModelData) -> Formulation {
    Formulation::with_cuts(&Model::new(data.clone()).unwrap(), usize::MAX)
}

/// A scenario's block with the first stage moved into its sides.
pub fn recourse(formulation: &Formulation, scenario: usize, x: &[f64], block: &mut Block) {
    formulation.fill(scenario, block);
    let mut tenders = vec![f64::NAN; formulation.tenders().len()];
    formulation.tenders().evaluate(scenario, x, &mut tenders);
    for link in &block.links {
        block.program.row_lower[link.row] -= link.factor * tenders[link.tender];
        block.program.row_upper[link.row] -= link.factor * tenders[link.tender];
    }
}

/// The value of a relaxation with some columns fixed: infinite if it is infeasible,
/// and none if the solver proves nothing.
pub fn relaxation(program: &Program, fixed: impl IntoIterator<Item = (usize, f64)>) -> Option<f64> {
    let (mut lower, mut upper) = (program.lower.clone(), program.upper.clone());
    for (column, value) in fixed {
        lower[column] = lower[column].max(value);
        upper[column] = upper[column].min(value);
    }
    let columns = lower.iter().zip(&upper);
    let rows = program.row_lower.iter().zip(&program.row_upper);
    if columns.chain(rows).any(|(lower, upper)| lower > upper) {
        return Some(INF);
    }
    match solve_conic(program, &lower, &upper, &Stop::default()) {
        Relaxed::Solved(solved) => Some(program.objective(&solved.point)),
        Relaxed::Infeasible(_) => Some(INF),
        Relaxed::Unbounded(_) | Relaxed::Undecided(_) => None,
    }
}

pub fn is_close(a: f64, b: f64) -> bool {
    a == b || (a - b).abs() <= ACCURACY * (1.0 + a.abs().min(b.abs()))
}
