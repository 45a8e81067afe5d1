//! The sizes that an attempt expects of the solution, learnt from the attempts before it.
//!
//! The data do not say how large a square will be. An interior-point method resolves
//! `z^2 <= a b` only while `a` and `b` are of one size, so each rotated cone is presented as
//! `z^2 <= (a / r) (b r)`, with a balance `r` near `sqrt(a / b)`.

use clarabel::solver::SolverStatus;
use scuts_model::{Cone, Program, power_of_two};

use super::presolve::Presolved;
use crate::Duals;

/// A smaller value says only that its column is near zero.
const SMALLEST_SIZE: f64 = 1e-6;

/// The size of each column, as a power of two.
pub(super) struct ExpectedSizes(pub Vec<f64>);

impl ExpectedSizes {
    /// Every column has size 1, unless it is the fixed head of a cone.
    pub fn neutral(presolved: &Presolved<'_>) -> Self {
        let mut sizes = vec![1.0; presolved.program.columns()];
        for cone in presolved
            .program
            .cones
            .iter()
            .filter(|cone| cone.factor.is_some())
        {
            if let Some(fixed) = cone.heads().find(|&head| presolved.is_fixed(head)) {
                cone.columns()
                    .for_each(|j| sizes[j] = power_of_two(presolved.lower[fixed]));
            }
        }
        Self(sizes)
    }

    /// The sizes that an answer suggests, however inexact it is.
    pub fn from_answer(
        presolved: &Presolved<'_>,
        status: SolverStatus,
        point: &[f64],
        duals: &Duals,
    ) -> Self {
        use SolverStatus::{
            AlmostDualInfeasible, AlmostPrimalInfeasible, DualInfeasible, PrimalInfeasible,
        };
        let program = presolved.program;
        // A false certificate or ray touches the cone where the solution lies, far out.
        let balance = |cone: &Cone, factor: usize| match status {
            PrimalInfeasible | AlmostPrimalInfeasible => {
                (duals.cones[factor] / duals.cones[cone.head]).sqrt()
            }
            _ if point[cone.head] >= point[factor] || presolved.is_fixed(factor) => {
                point[cone.head] / cone.length(point)
            }
            _ => cone.length(point) / point[factor],
        };
        if !matches!(
            status,
            PrimalInfeasible | AlmostPrimalInfeasible | DualInfeasible | AlmostDualInfeasible
        ) {
            return Self::around(presolved, point);
        }
        let mut guess: Vec<f64> = (0..program.columns())
            .map(|j| presolved.lower[j].max(0.0).min(presolved.upper[j]))
            .collect();
        for cone in &program.cones {
            let Some(factor) = cone.factor else { continue };
            let balance = power_of_two(balance(cone, factor));
            let length = if presolved.is_fixed(factor) {
                balance * guess[factor]
            } else {
                1.0
            };
            cone.members
                .iter()
                .for_each(|&member| guess[member] = length);
            (guess[cone.head], guess[factor]) = (length * balance, length / balance);
        }
        Self::around(presolved, &Self::spread(presolved, &guess))
    }

    fn around(presolved: &Presolved<'_>, point: &[f64]) -> Self {
        let sizes = Self::spread(presolved, point).into_iter();
        Self(
            sizes
                .map(|size| {
                    if size > 0.0 {
                        power_of_two(size.max(SMALLEST_SIZE))
                    } else {
                        1.0
                    }
                })
                .collect(),
        )
    }

    /// Each column's value, or the least value at which it would matter in a row or the objective.
    fn spread(presolved: &Presolved<'_>, point: &[f64]) -> Vec<f64> {
        let program: &Program = presolved.program;
        let mut sizes = vec![f64::INFINITY; program.columns()];
        let mut weigh = |terms: &mut dyn Iterator<Item = (usize, f64)>| {
            let terms: Vec<_> = terms
                .filter(|&(j, a)| a != 0.0 && !presolved.is_fixed(j))
                .collect();
            let largest = terms
                .iter()
                .map(|&(j, a)| (a * point[j]).abs())
                .fold(0.0, f64::max);
            for (j, a) in terms.into_iter().filter(|_| largest > 0.0) {
                sizes[j] = sizes[j].min(largest / a.abs());
            }
        };
        (0..program.rows())
            .filter(|&row| presolved.kept[row])
            .for_each(|row| weigh(&mut program.row(row)));
        weigh(&mut program.cost.iter().copied().enumerate());
        for cone in &program.cones {
            weigh(&mut cone.members.iter().map(|&j| (j, 1.0)));
            cone.heads()
                .for_each(|head| weigh(&mut [(head, 1.0)].into_iter()));
        }
        let size = |(size, value): (f64, &f64)| if size.is_finite() { size } else { value.abs() };
        sizes.into_iter().zip(point).map(size).collect()
    }
}
