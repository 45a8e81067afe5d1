//! One call of Clarabel, and the settings to try in turn.

use std::panic::{AssertUnwindSafe, catch_unwind};

use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultInfo, DefaultSettings, DefaultSolution, DefaultSolver, IPSolver};

use super::form::{Scaling, StandardForm};
use crate::{Stop, Trouble};

/// The absolute residual that an attempt aims at, in multiples of its tolerance.
const RESIDUAL_ALLOWANCE: f64 = 20.0;

/// The solver cannot be expected to do better than this.
const FINEST_TOLERANCE: f64 = 1e-13;

/// One way to put a program to the solver.
#[derive(Debug, Clone, Copy)]
pub(super) struct Attempt {
    pub scaling: Scaling,
    /// The search ends here if the best answer so far has no larger error.
    pub good_enough: f64,
    tolerance: f64,
    regularization: f64,
    /// The largest factor that equilibration may apply; 1 turns it off.
    equilibration: f64,
    step_fraction: f64,
}

const FIRST: Attempt = Attempt {
    scaling: Scaling {
        horizon: 1e7,
        by_largest_cost: false,
        by_sides: false,
        by_expected_sizes: false,
    },
    good_enough: 2e-8,
    tolerance: 1e-10,
    regularization: 1e-8,
    equilibration: 1e4,
    step_fraction: 0.99,
};

const WHOLE: Scaling = Scaling {
    horizon: 1e20,
    ..FIRST.scaling
};

const CAREFUL: Attempt = Attempt {
    scaling: WHOLE,
    good_enough: 1e-6,
    tolerance: FINEST_TOLERANCE,
    ..FIRST
};

/// In the sizes of the attempt before, which equilibration would only undo.
const FITTED: Attempt = Attempt {
    scaling: Scaling {
        by_expected_sizes: true,
        by_largest_cost: true,
        ..FIRST.scaling
    },
    good_enough: 5e-8,
    tolerance: 1e-11,
    regularization: 1e-10,
    equilibration: 1.0,
    ..FIRST
};

/// The attempts, in order.
pub(super) const ATTEMPTS: [Attempt; 11] = [
    FIRST,
    FITTED,
    Attempt {
        scaling: Scaling {
            by_sides: true,
            ..FIRST.scaling
        },
        good_enough: 5e-8,
        regularization: 1e-10,
        step_fraction: 0.9,
        ..CAREFUL
    },
    FITTED,
    FITTED,
    Attempt {
        good_enough: 1e-7,
        regularization: 1e-12,
        equilibration: 1e8,
        ..CAREFUL
    },
    Attempt {
        scaling: Scaling {
            by_largest_cost: true,
            by_sides: true,
            ..WHOLE
        },
        good_enough: 3e-7,
        step_fraction: 0.8,
        ..CAREFUL
    },
    Attempt {
        good_enough: 1e-6,
        ..FITTED
    },
    Attempt {
        regularization: 1e-10,
        equilibration: 1.0,
        step_fraction: 0.9,
        ..CAREFUL
    },
    Attempt {
        scaling: Scaling {
            by_sides: true,
            ..WHOLE
        },
        regularization: 1e-15,
        equilibration: 1e8,
        step_fraction: 0.7,
        ..CAREFUL
    },
    Attempt {
        tolerance: 1e-8,
        regularization: 1e-7,
        step_fraction: 0.95,
        ..CAREFUL
    },
];

impl Attempt {
    /// Runs the solver. Nothing in its answer is verified.
    pub fn run(&self, form: &StandardForm, stop: &Stop) -> Result<DefaultSolution<f64>, Trouble> {
        let solve = || {
            let no_quadratic = CscMatrix::zeros((form.q.len(), form.q.len()));
            let (a, settings) = (form.matrix(), self.settings(form));
            let mut solver =
                DefaultSolver::new(&no_quadratic, &form.q, &a, &form.b, &form.cones, settings)
                    .map_err(|_| Trouble::Numerical)?;
            let stop = stop.clone();
            solver.set_termination_callback(move |_: &DefaultInfo<f64>| stop.requested());
            solver.solve();
            Ok(solver.solution)
        };
        catch_unwind(AssertUnwindSafe(solve)).unwrap_or(Err(Trouble::Panicked))
    }

    fn settings(&self, form: &StandardForm) -> DefaultSettings<f64> {
        // The solver measures its residual against the length of all the sides together.
        let sides = form.b.iter().map(|side| side * side).sum::<f64>().sqrt();
        let feasibility = (self.tolerance * RESIDUAL_ALLOWANCE / sides).max(FINEST_TOLERANCE);
        DefaultSettings {
            verbose: false,
            presolve_enable: false,
            max_threads: 1,
            tol_gap_abs: self.tolerance,
            tol_gap_rel: self.tolerance,
            tol_feas: feasibility.min(self.tolerance),
            tol_infeas_rel: self.tolerance,
            static_regularization_constant: self.regularization,
            equilibrate_enable: self.equilibration > 1.0,
            equilibrate_min_scaling: 1.0 / self.equilibration,
            equilibrate_max_scaling: self.equilibration,
            max_step_fraction: self.step_fraction,
            ..DefaultSettings::default()
        }
    }
}
