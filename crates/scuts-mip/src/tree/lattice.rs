//! Sums of integers, whose values lie on a lattice.

use scuts_model::Program;

use crate::domain::slack;

/// A common divisor below this share of a coefficient is only that of its last digits.
const FINEST_STEP: f64 = 1e-12;

/// The step of a sum of integer columns: the greatest common divisor of their coefficients.
fn step(
    terms: impl Iterator<Item = (usize, f64)>,
    is_integer: impl Fn(usize) -> bool,
) -> Option<f64> {
    let mut step = 0.0;
    for (column, a) in terms.filter(|term| term.1 != 0.0) {
        if !is_integer(column) {
            return None;
        }
        let mut other = a.abs();
        while other != 0.0 {
            (step, other) = (other, step % other);
        }
        if step < FINEST_STEP * a.abs() {
            return None;
        }
    }
    (step > 0.0).then_some(step)
}

/// Whether some row over integers alone has no multiple of its step between its sides.
/// Branching would never finish that proof on unbounded integers.
pub(super) fn has_empty_row(program: &Program) -> bool {
    (0..program.rows()).any(|row| {
        let (lower, upper) = (program.row_lower[row], program.row_upper[row]);
        lower.is_finite()
            && upper.is_finite()
            && step(program.row(row), |column| program.integer[column]).is_some_and(|step| {
                ((lower - slack(lower)) / step).ceil() > ((upper + slack(upper)) / step).floor()
            })
    })
}

/// The step between the values that the optimum of a node can take, if they lie on a lattice.
///
/// A continuous column counts as an integer if each of its bounds, and of those that its rows give it
/// at integer values of the other columns, is integral: with a cost, it rests at one of them.
pub(super) fn objective_step(program: &Program) -> Option<f64> {
    let costs = || program.cost.iter().copied().enumerate();
    step(costs(), |_| true)?;
    let is_whole = |value: f64| value.is_infinite() || value.fract() == 0.0;
    let mut rests: Vec<bool> = (0..program.columns())
        .map(|j| is_whole(program.lower[j]) && is_whole(program.upper[j]))
        .collect();
    for cone in &program.cones {
        cone.columns().for_each(|column| rests[column] = false);
    }
    for row in 0..program.rows() {
        let continuous = program
            .row(row)
            .filter(|&(column, a)| !program.integer[column] && a != 0.0);
        let is_alone = continuous.clone().count() == 1;
        for (column, a) in continuous {
            let mut numbers = program
                .row(row)
                .map(|term| term.1)
                .chain([program.row_lower[row], program.row_upper[row]]);
            rests[column] &=
                is_alone && numbers.all(|number| number.is_infinite() || number % a == 0.0);
        }
    }
    step(costs(), |column| program.integer[column] || rests[column])
}

#[cfg(test)]
mod tests {
    use scuts_model::ProgramBuilder;

    use super::*;

    /// `min 4 a + 6 b + 10 u` over integers `a` and `b`, with the row `4 a - 6 b + factor u = side`.
    fn program(factor: f64, side: f64) -> Program {
        let mut builder = ProgramBuilder::default();
        let columns = [(4.0, true), (6.0, true), (10.0, false)]
            .map(|(cost, integer)| builder.column(cost, 0.0, f64::INFINITY, integer));
        builder.row(side, columns.into_iter().zip([4.0, -6.0, factor]), side);
        builder.build()
    }

    #[test]
    fn an_even_row_cannot_be_odd() {
        assert!(has_empty_row(&program(0.0, 1.0)));
        assert!(!has_empty_row(&program(0.0, 2.0)) && !has_empty_row(&program(1.0, 1.0)));
    }

    #[test]
    fn neither_factor_of_a_rotated_cone_is_on_a_lattice() {
        let mut builder = ProgramBuilder::default();
        let [member, head, factor] = [(0.0, true), (0.0, false), (1.0, false)]
            .map(|(cost, integer)| builder.column(cost, 0.0, 3.0, integer));
        builder
            .cones
            .push(scuts_model::Cone::rotated(head, factor, vec![member]));
        assert_eq!(objective_step(&builder.build()), None);
    }

    #[test]
    fn a_slack_of_integers_keeps_the_objective_on_its_lattice() {
        assert_eq!(objective_step(&program(2.0, 8.0)), Some(2.0));
        assert_eq!(objective_step(&program(2.0, 7.0)), None);
        assert_eq!(objective_step(&program(4.0, 8.0)), None);
    }
}
