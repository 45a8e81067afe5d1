//! Trial solves that leave no trace.

use super::lu::Factors;
use super::{Effort, Outcome, Simplex, State};
use crate::Trouble;

/// Trials come in batches, so the factors are renewed if about this many solves would repay it.
const EXPECTED_SOLVES: usize = 100;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
enum Mode {
    #[default]
    Idle,
    /// The trial is updating the original factors, and will roll them back.
    Updating,
    /// The trial has factors of its own, and the original ones are set aside.
    SetAside,
}

/// What a trial returns to.
#[derive(Debug, Clone, Default)]
pub struct Snapshot {
    mode: Mode,
    state: State,
    factors: Factors,
}

impl Snapshot {
    pub fn is_in_trial(&self) -> bool {
        self.mode != Mode::Idle
    }

    /// Sets aside factors that a trial must restore, before they are overwritten.
    pub fn protect(&mut self, factors: &mut Factors) {
        if self.mode == Mode::Updating {
            std::mem::swap(&mut self.factors, factors);
            self.mode = Mode::SetAside;
        }
    }

    fn take(&mut self, state: &State) {
        let State {
            standing,
            basic,
            factored,
            value,
            reduced,
            priced,
            weight,
        } = state;
        self.state.standing.clone_from(standing);
        self.state.basic.clone_from(basic);
        self.state.value.clone_from(value);
        self.state.reduced.clone_from(reduced);
        self.state.weight.clone_from(weight);
        (self.state.factored, self.state.priced) = (*factored, *priced);
        self.mode = Mode::Updating;
    }
}

impl Simplex {
    /// After an optimal solve: solves with other bounds on one column, then restores everything,
    /// the last solve's results included.
    pub fn trial(&mut self, column: usize, lower: f64, upper: f64, effort: Effort<'_>) -> Outcome {
        if !self.state.factored || self.factors.worn_after(EXPECTED_SOLVES) {
            let run = self.begin(effort);
            if self.factorise(&run).is_err() {
                return Outcome::Undecided(Trouble::Stopped);
            }
        }
        let checkpoint = self.factors.checkpoint();
        let bounds = (self.lp.lower[column], self.lp.upper[column]);
        self.snapshot.take(&self.state);
        self.work += self.variables() as u64;

        self.set_bounds(column, lower, upper);
        let outcome = self.solve(effort);

        (self.lp.lower[column], self.lp.upper[column]) = bounds;
        std::mem::swap(&mut self.state, &mut self.snapshot.state);
        if std::mem::take(&mut self.snapshot.mode) == Mode::SetAside {
            std::mem::swap(&mut self.factors, &mut self.snapshot.factors);
        }
        self.factors.roll_back(checkpoint);
        outcome
    }
}
