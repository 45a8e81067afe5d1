//! Whether a program's equations have any solution in integers, whatever the bounds.
//!
//! The continuous columns are eliminated first. What is left is solved as by Hermite's normal form:
//! Euclid's algorithm on the columns leaves each equation one unknown, which has to come out whole.
//! Branching can need a node for every integer point to find the same.

use std::collections::BTreeMap;

use scuts_model::Program;
use scuts_model::tolerance::{FEASIBILITY, ROUND_OFF};

use scuts_model::Step;

/// The test gives up after reading this many terms.
const MOST_WORK: usize = 5_000_000;

/// Whole coefficients stay below this, so that their sums and products are exact.
const LARGEST_COEFFICIENT: f64 = 1e7;

/// `terms = side`, give or take `slack`.
struct Equation {
    terms: BTreeMap<usize, f64>,
    side: f64,
    slack: f64,
}

/// True only if the equations have no solution, even within the tolerance on each.
pub fn has_no_integer_solution(program: &Program) -> bool {
    let rows = (0..program.rows()).filter(|&row| program.row_lower[row] == program.row_upper[row]);
    let equations = rows.map(|row| {
        let (fixed, open): (Vec<_>, Vec<_>) = program
            .row(row)
            .partition(|term| program.lower[term.0] == program.upper[term.0]);
        let fixed = fixed.iter().map(|&(j, a)| a * program.lower[j]);
        let size = fixed
            .clone()
            .fold(program.row_upper[row].abs(), |size, term| size + term.abs());
        Equation {
            terms: open.into_iter().filter(|term| term.1 != 0.0).collect(),
            side: program.row_upper[row] - fixed.sum::<f64>(),
            slack: FEASIBILITY + ROUND_OFF * size,
        }
    });
    let mut work = MOST_WORK;
    let over_integers = eliminate_continuous(equations.collect(), &program.integer, &mut work);
    refute(
        over_integers.into_iter().filter_map(whole).collect(),
        &mut work,
    )
    .is_some()
}

/// The combinations of the equations that hold only integer columns.
fn eliminate_continuous(
    mut equations: Vec<Equation>,
    integer: &[bool],
    work: &mut usize,
) -> Vec<Equation> {
    let mut over_integers = Vec::new();
    while let Some(pivot) = equations.pop().filter(|_| *work > 0) {
        let continuous = pivot.terms.iter().filter(|term| !integer[*term.0]);
        let Some((&column, &a)) = continuous.max_by(|a, b| a.1.abs().total_cmp(&b.1.abs())) else {
            over_integers.push(pivot);
            continue;
        };
        *work = work.saturating_sub(equations.len());
        for equation in &mut equations {
            let Some(multiple) = equation.terms.get(&column).map(|b| b / a) else {
                continue;
            };
            for (&j, &b) in &pivot.terms {
                let sum = equation.terms.remove(&j).unwrap_or(0.0) - multiple * b;
                if sum.abs() > ROUND_OFF * (multiple * b).abs() {
                    equation.terms.insert(j, sum);
                }
            }
            equation.side -= multiple * pivot.side;
            equation.slack += multiple.abs() * pivot.slack;
            *work = work.saturating_sub(pivot.terms.len());
        }
    }
    over_integers
}

/// The equation divided by the common step of its coefficients, if they have one.
fn whole(mut equation: Equation) -> Option<Equation> {
    let mut step = Step::Any;
    equation.terms.values().for_each(|&a| step.include(a));
    let step = step.size()?;
    equation
        .terms
        .values_mut()
        .for_each(|a| *a = (*a / step).round());
    (equation.side, equation.slack) = (equation.side / step, equation.slack / step);
    equation
        .terms
        .values()
        .all(|a| a.abs() < LARGEST_COEFFICIENT)
        .then_some(equation)
}

/// Something if equations with whole coefficients contradict each other.
fn refute(mut equations: Vec<Equation>, work: &mut usize) -> Option<()> {
    // A slack that covers two integers leaves the side unknown.
    equations.retain(|equation| equation.slack < 0.25);
    for equation in &mut equations {
        if (equation.side - equation.side.round()).abs() > equation.slack {
            return Some(());
        }
        equation.side = equation.side.round();
    }
    loop {
        let last = equations.last()?;
        let smallest = last
            .terms
            .iter()
            .min_by(|a, b| a.1.abs().total_cmp(&b.1.abs()));
        let (column, a) = smallest.map_or((usize::MAX, f64::INFINITY), |(&j, &a)| (j, a));
        let others = last.terms.iter().filter(|term| *term.0 != column);
        let multiples: Vec<_> = others.map(|(&j, b)| (j, (b / a).round())).collect();
        let mut value = 0.0;
        if multiples.is_empty() {
            if last.side % a != 0.0 {
                return Some(());
            }
            value = equations.pop()?.side / a;
        }
        *work = work.checked_sub(equations.len() + 1)?;
        for equation in &mut equations {
            let Some(&b) = equation.terms.get(&column) else {
                continue;
            };
            *work = work.checked_sub(multiples.len())?;
            for &(j, multiple) in &multiples {
                let sum = equation.terms.remove(&j).unwrap_or(0.0) - multiple * b;
                (sum.abs() < LARGEST_COEFFICIENT).then_some(())?;
                equation.terms.extend((sum != 0.0).then_some((j, sum)));
            }
            if multiples.is_empty() {
                equation.terms.remove(&column);
                equation.side -= b * value;
                ((b * value).abs().max(equation.side.abs()) < LARGEST_COEFFICIENT.powi(2))
                    .then_some(())?;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use scuts_model::ProgramBuilder;

    use super::*;

    /// Over integers `a` and `b`, and a continuous `u`.
    fn is_refuted(rows: &[([f64; 3], f64)]) -> bool {
        let mut builder = ProgramBuilder::default();
        for integer in [true, true, false] {
            builder.column(0.0, f64::NEG_INFINITY, f64::INFINITY, integer);
        }
        for &(terms, side) in rows {
            builder.row(side, terms.into_iter().enumerate(), side);
        }
        has_no_integer_solution(&builder.build())
    }

    #[test]
    fn a_sum_and_a_difference_have_one_parity() {
        let system = |difference| [([1.0, 1.0, 0.0], 7.0), ([1.0, -1.0, 0.0], difference)];
        assert!(is_refuted(&system(2.0)) && !is_refuted(&system(3.0)));
    }

    /// `a + 0.1 u = 0` and `b + 0.3 u = side` leave `b - 3 a = side`.
    #[test]
    fn a_continuous_column_is_eliminated_first() {
        let system = |side| [([1.0, 0.0, 0.1], 0.0), ([0.0, 1.0, 0.3], side)];
        assert!(is_refuted(&system(0.4)) && !is_refuted(&system(4.0)));
        assert!(!is_refuted(&system(0.4)[1..]));
    }
}
