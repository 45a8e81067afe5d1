//! The relaxation of a scenario whose cones are squares over grids: an LP that gets their secants
//! as they are needed. Those that one scenario leaves serve the next.

use std::panic::{AssertUnwindSafe, catch_unwind};

use scuts_cuts::{Block, GridSquare};
use scuts_relax::Stop;
use scuts_relax::simplex::{Effort, NewRow, Outcome, Simplex, Standing};

use super::{Decision, ScenarioOutcome, ScenarioSolver, write_slope};

/// The most rounds of secants in one solve. Each about halves the distance to the optimum.
const MOST_ROUNDS: usize = 200;

/// A solve starts by dropping the slack secants if there are more than this many for each square.
const MOST_SECANTS: usize = 8;

/// To stop a ray, secants are spread by this factor, up to this many steps from the targets.
const SPREAD: i64 = 8;
const FARTHEST: i64 = 1 << 24;

impl ScenarioSolver {
    /// Nothing, unless the loaded scenario has such squares and the LP settles it.
    pub(super) fn relax_secants(
        &mut self,
        decision: Decision<'_>,
        slope: &mut [f64],
    ) -> Option<ScenarioOutcome> {
        let block = Some(&self.block).filter(|block| !block.squares.is_empty())?;
        let suits = |solver: &SecantSolver| {
            decision.formulation.has_fixed_matrix() && solver.squares == block.squares
        };
        let mut solver =
            (self.secants.take().filter(suits)).unwrap_or_else(|| SecantSolver::new(block));
        let before = solver.simplex.work();
        let outcome = catch_unwind(AssertUnwindSafe(|| solver.solve(block, decision.stop)));
        self.work += solver.simplex.work() - before + 4 * block.program.columns() as u64;
        let outcome = outcome.ok()??;
        let simplex = &self.secants.insert(solver).simplex;
        match outcome {
            Outcome::Optimal(bound) if bound.is_finite() => {
                write_slope(block, simplex.duals(), slope);
                simplex.point().clone_into(&mut self.point);
                Some(ScenarioOutcome::Bound(bound))
            }
            Outcome::Infeasible(proof) => {
                write_slope(block, &proof.duals.rows, slope);
                Some(ScenarioOutcome::Infeasible(proof.margin))
            }
            _ => None,
        }
    }
}

#[derive(Clone)]
pub(super) struct SecantSolver {
    simplex: Simplex,
    squares: Vec<GridSquare>,
    /// The square and the position of each row after the block's own.
    rows: Vec<(usize, i64)>,
    /// The positions of each square's secants.
    positions: Vec<Vec<i64>>,
}

impl SecantSolver {
    fn new(block: &Block) -> Self {
        let mut solver = Self {
            simplex: Simplex::new(&block.program),
            squares: block.squares.clone(),
            rows: Vec::new(),
            positions: vec![Vec::new(); block.squares.len()],
        };
        solver.add((0..block.squares.len()).flat_map(|square| [(square, -1), (square, 0)]));
        solver
    }

    /// Solves a block that has its matrix and squares. Nothing if the secants do not settle.
    fn solve(&mut self, block: &Block, stop: &Stop) -> Option<Outcome> {
        self.drop_slack(block);
        self.simplex.load_vectors(&block.program);
        let mut reach = 1;
        for _ in 0..MOST_ROUNDS {
            match self.simplex.solve(Effort::full(stop)) {
                Outcome::Optimal(_) if self.add(self.violated()) => {}
                Outcome::Unbounded(_) if reach < FARTHEST => {
                    reach *= SPREAD;
                    let ends = |square| [(square, -reach), (square, reach)];
                    self.add((0..self.squares.len()).flat_map(ends));
                }
                outcome => return Some(outcome),
            }
        }
        None
    }

    /// The secant that each square's point lies under, if any, and its neighbours.
    fn violated(&self) -> Vec<(usize, i64)> {
        let (point, mut found) = (self.simplex.point(), Vec::new());
        for (index, square) in self.squares.iter().enumerate() {
            if square.is_violated(point) {
                let k = square.position(point);
                found.extend((k - 1..=k + 1).map(|k| (index, k)));
            }
        }
        found
    }

    /// Returns whether any of these secants is new.
    fn add(&mut self, secants: impl IntoIterator<Item = (usize, i64)>) -> bool {
        let before = self.rows.len();
        for (square, k) in secants {
            if !self.positions[square].contains(&k) {
                let (terms, lower) = self.squares[square].secant(k);
                self.simplex.add_rows(&[NewRow {
                    lower,
                    terms: &terms,
                    upper: f64::INFINITY,
                }]);
                self.positions[square].push(k);
                self.rows.push((square, k));
            }
        }
        self.rows.len() > before
    }

    fn drop_slack(&mut self, block: &Block) {
        if self.rows.len() <= MOST_SECANTS * self.squares.len() {
            return;
        }
        let (own, basis) = (block.program.rows(), self.simplex.basis());
        let mut keep = vec![true; own];
        let standings = &basis[block.program.columns() + own..];
        keep.extend(standings.iter().map(|&it| it != Standing::Basic));
        self.simplex.retain_rows(&keep);
        let mut is_kept = keep[own..].iter();
        self.rows.retain(|_| is_kept.next() == Some(&true));
        self.positions.iter_mut().for_each(Vec::clear);
        for &(square, k) in &self.rows {
            self.positions[square].push(k);
        }
    }
}

#[cfg(test)]
mod tests {
    use scuts_cuts::Formulation;
    use scuts_model::{Constraint, Kind, Model, ModelData, Norm, NormRow, Role, Term, Variable};

    use super::*;

    /// With `y <= x`, the least `(y - 1000.25)^2` is 1000.25^2 at x = 0, halfway from 10.25^2 to
    /// 9.25^2 at x = 990.5, and 0.25^2 from x = 1000 on.
    #[test]
    fn the_relaxation_interpolates_the_integer_cost() {
        let integer = |name: &str| Variable {
            name: name.into(),
            kind: Kind::Integer,
            lower: 0.0.into(),
            upper: f64::INFINITY.into(),
        };
        let term = |variable, a: f64| Term {
            variable,
            coefficient: a.into(),
        };
        let mut data = ModelData::default();
        data.scenarios.probabilities = vec![1.0];
        data.first.variables.push(integer("x"));
        data.second.variables.push(integer("y"));
        data.second.constraints.push(Constraint {
            name: None,
            terms: vec![term(0, -1.0), term(1, 1.0)],
            lower: f64::NEG_INFINITY.into(),
            upper: 0.0.into(),
        });
        let row = NormRow {
            terms: vec![term(1, 1.0)],
            target: 1000.25.into(),
        };
        data.second.norms.push(Norm {
            name: None,
            p: 2.0,
            rows: vec![row],
            role: Role::SquareWeight(1.0.into()),
        });
        let formulation = &Formulation::with_cuts(&Model::new(data).unwrap(), 1);
        let mut solver = ScenarioSolver::new(formulation);
        for (x, cost) in [(0.0, 1_000_500.062_5), (990.5, 95.3125), (2000.0, 0.0625)] {
            let decision = Decision {
                formulation,
                x: &[x],
                tenders: None,
                stop: &Stop::default(),
            };
            solver.load(decision, 0);
            let outcome = solver.relax(decision, None, &mut [0.0]);
            assert!(
                matches!(outcome, ScenarioOutcome::Bound(bound) if (bound / cost - 1.0).abs() < 1e-9),
                "{outcome:?} at {x}"
            );
        }
    }
}
