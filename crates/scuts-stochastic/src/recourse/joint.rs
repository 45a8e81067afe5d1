//! One linear scenario in the space of its recourse and the linking variables together.
//!
//! General cuts there hold at every integral decision, and the scenario's Benders cuts project them
//! onto the first stage (Bodur, Dash, Günlük and Luedtke, 2017). For any prices `p`, the integer optimum
//! `L(p)` of `cost - p x` gives the cut `Q(x) >= L(p) + p x`: a strengthened cut at the LP's own slopes,
//! and a Lagrangian cut at the best combination of recent ones (Chen and Luedtke, 2022).

use std::collections::VecDeque;

use scuts_cuts::{Block, Formulation};
use scuts_mip::presolve::presolve_with_parameters;
use scuts_mip::{
    Domain, Emphasis, Gap, LpRelaxation, Occasion, Outcome, Precision, Pruning, nested_search,
};
use scuts_model::{Program, ProgramBuilder};
use scuts_relax::Stop;
use scuts_relax::simplex::{self, Effort, Simplex};
use serde::{Deserialize, Serialize};

use super::memory::dot;

/// The most nonzeros of all the scenarios' joint programs, which then need some 200 MB.
const MOST_NONZEROS: usize = 1_000_000;

/// The most nodes of a search for `L(p)`. Its bound makes a cut wherever it ends.
const NODES: u64 = 100;

/// Cuts and searches stop within this share of the scenario's cost.
const ACCURACY: f64 = 1e-4;

/// A Lagrangian cut combines this many slopes, and takes at most so many searches.
const DIRECTIONS: usize = 10;
const SEARCHES: usize = 6;

/// The solutions of this many searches are kept, to predict `L`.
const SOLUTIONS: usize = 60;

/// How much is done for a scenario's cut. Each includes those before it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) enum Strength {
    /// Solve under the general cuts found so far.
    Projected,
    /// Look for more of them.
    Separated,
    Strengthened,
    Lagrangian,
}

impl Strength {
    /// For the log.
    pub fn describe(self) -> &'static str {
        match self {
            Self::Projected | Self::Separated => "general cuts, which their Benders cuts project",
            Self::Strengthened => "strengthened Benders cuts",
            Self::Lagrangian => "Lagrangian cuts",
        }
    }
}

#[derive(Clone)]
pub(super) struct Joint {
    /// What presolve leaves of the block's columns, and then the linking variables.
    program: Program,
    lp: LpRelaxation,
    /// The latest slopes of its searches.
    directions: VecDeque<Vec<f64>>,
    /// The linking variables and recourse cost of the solutions that those found.
    solutions: VecDeque<(Vec<f64>, f64)>,
}

/// Whether the scenarios are linear, have integers to cut on, and are small enough to keep as joint programs.
pub(crate) fn can_be_joint(formulation: &Formulation) -> bool {
    let (mut block, linking) = (Block::default(), formulation.tenders().variables());
    formulation.fill(0, &mut block);
    let program = joint_program(formulation, 0, &block);
    let size = program.matrix.nnz() + program.rows() + program.columns();
    block.program.cones.is_empty()
        && !linking.is_empty()
        && program.integer.contains(&true)
        && size * formulation.model().scenarios.len() <= MOST_NONZEROS
}

/// From a block that its tenders have not moved. It gets the first stage's rows over linking variables alone.
fn joint_program(formulation: &Formulation, scenario: usize, block: &Block) -> Program {
    let (own, first, tenders) = (
        &block.program,
        formulation.first_stage(),
        formulation.tenders(),
    );
    let mut builder = ProgramBuilder::default();
    for j in 0..own.columns() {
        builder.column(own.cost[j], own.lower[j], own.upper[j], own.integer[j]);
    }
    let mut places = vec![None; first.columns()];
    for &j in tenders.variables() {
        places[j] = Some(builder.column(0.0, first.lower[j], first.upper[j], first.integer[j]));
    }
    let mut links = block.links.iter().peekable();
    for row in 0..own.rows() {
        let linked = links
            .next_if(|link| link.row == row)
            .into_iter()
            .flat_map(|link| {
                let terms = tenders.terms(scenario, link.tender);
                terms.filter_map(|(j, a)| Some((places[j]?, link.factor * a)))
            });
        builder.row(
            own.row_lower[row],
            own.row(row).chain(linked),
            own.row_upper[row],
        );
    }
    for row in 0..first.rows() {
        let terms: Option<Vec<_>> = first.row(row).map(|(j, a)| Some((places[j]?, a))).collect();
        if let Some(terms) = terms {
            builder.row(first.row_lower[row], terms, first.row_upper[row]);
        }
    }
    builder.offset = own.offset;
    builder.build()
}

impl Joint {
    pub fn new(formulation: &Formulation, scenario: usize, stop: &Stop) -> Self {
        let mut block = Block::default();
        formulation.fill(scenario, &mut block);
        let program = joint_program(formulation, scenario, &block);
        let linking = formulation.tenders().variables().len();
        let reduced = presolve_with_parameters(&program, linking, &|| stop.requested());
        let program = reduced.map_or(program, |reduced| reduced.program.into_owned());
        Self {
            lp: LpRelaxation::new(&program, stop),
            program,
            directions: VecDeque::new(),
            solutions: VecDeque::new(),
        }
    }

    /// The value at `x` of a cut with this `slope`, both in the linking variables. Nothing unless the LP has an optimum.
    pub fn bound(
        &mut self,
        x: &[f64],
        strength: Strength,
        slope: &mut [f64],
        stop: &Stop,
        work: &mut u64,
    ) -> Option<f64> {
        let (first, before) = (self.program.columns() - x.len(), self.lp.work());
        for (column, &value) in (first..).zip(x) {
            self.lp.set_bounds(column, value, value);
        }
        let solve = |lp: &mut LpRelaxation| lp.solve(f64::INFINITY, Occasion::Node);
        let mut outcome = solve(&mut self.lp);
        if strength >= Strength::Separated {
            let pruning = Pruning::alone(Gap {
                relative: 100.0 * ACCURACY,
                absolute: 0.0,
            });
            outcome = (self.lp).cut_root(&Domain::new(&self.program), pruning, outcome, solve);
        }
        *work += self.lp.work() - before + 4 * self.program.columns() as u64;
        let Outcome::Solved(mut bound) = outcome else {
            return None;
        };
        slope.copy_from_slice(&self.lp.reduced_costs()[first..]);
        if strength >= Strength::Strengthened && bound.is_finite() {
            self.directions.truncate(DIRECTIONS - 1);
            self.directions.push_front(slope.to_vec());
            let tolerance = ACCURACY * bound.abs();
            bound = bound.max(self.search(slope, tolerance, stop, work) + dot(slope, x));
            for _ in (0..SEARCHES).filter(|_| strength == Strength::Lagrangian) {
                let Some(prices) = self.next_prices(x, slope, bound + 10.0 * tolerance, stop)
                else {
                    break;
                };
                let value = self.search(&prices, tolerance, stop, work) + dot(&prices, x);
                if value > bound {
                    bound = value;
                    slope.copy_from_slice(&prices);
                }
            }
        }
        bound.is_finite().then_some(bound)
    }

    /// A bound on `L(prices)`.
    fn search(&mut self, prices: &[f64], tolerance: f64, stop: &Stop, work: &mut u64) -> f64 {
        let mut priced = self.program.clone();
        let first = priced.columns() - prices.len();
        for (cost, price) in priced.cost[first..].iter_mut().zip(prices) {
            *cost -= price;
        }
        let judge = |point: &[f64], tolerance| {
            priced
                .admits(point, tolerance)
                .then(|| priced.objective(point))
        };
        let searched = nested_search(
            &priced,
            &judge,
            Precision::new(tolerance, NODES),
            Emphasis::Full,
            stop,
        );
        *work += searched.work;
        if let Some(found) = searched.incumbent {
            self.solutions.truncate(SOLUTIONS - 1);
            (self.solutions).push_front((
                found.point[first..].to_vec(),
                self.program.objective(&found.point),
            ));
        }
        // An infeasible scenario is left to the exact solve, which gets a second opinion.
        Some(searched.bound)
            .filter(|bound| bound.is_finite())
            .unwrap_or(f64::NEG_INFINITY)
    }

    /// The prices near `centre` whose cut the known solutions let be highest at `x`, if that exceeds `least`.
    fn next_prices(&self, x: &[f64], centre: &[f64], least: f64, stop: &Stop) -> Option<Vec<f64>> {
        let mut builder = ProgramBuilder::default();
        let reach = 1.0 / (self.directions.len() as f64).sqrt();
        (self.directions.iter())
            .for_each(|_| _ = builder.column(0.0, -0.5 * reach, 0.5 * reach, false));
        let height = builder.column(-1.0, f64::NEG_INFINITY, f64::INFINITY, false);
        for (decision, cost) in &self.solutions {
            let way: Vec<_> = x.iter().zip(decision).map(|(to, from)| to - from).collect();
            let terms = self
                .directions
                .iter()
                .map(|direction| -dot(direction, &way));
            builder.row(
                f64::NEG_INFINITY,
                terms.enumerate().chain([(height, 1.0)]),
                cost + dot(centre, &way),
            );
        }
        let mut lp = Simplex::new(&builder.build());
        matches!(lp.solve(Effort::full(stop)), simplex::Outcome::Optimal(bound) if -bound > least)
            .then_some(())?;
        let mut prices = centre.to_vec();
        for (direction, weight) in self.directions.iter().zip(lp.point()) {
            (prices.iter_mut().zip(direction)).for_each(|(price, entry)| *price += weight * entry);
        }
        Some(prices)
    }
}

#[cfg(test)]
mod tests;
