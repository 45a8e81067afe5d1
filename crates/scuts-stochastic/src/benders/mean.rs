//! The averaged recourse: a relaxation of the expected cost that the master can carry.
//!
//! Where all scenarios share a matrix, their mean recourse satisfies the averaged rows and bounds.
//! That alone is Jensen's bound. A row with columns of its own, such as a lifted norm row, gives more.
//! Write it as a convex cost `f_w(v_w)` of `v_w = s_w + b`, where `b` is its tender and the rest `s_w`
//! lies in `[lo, hi]` by the bounds. Then for every tilt `t`
//!
//! ```text
//! E f_w(v_w) >= t E v_w + E min { f_w(v) - t v : b + lo <= v <= b + hi }
//! ```
//!
//! The last term is convex in `b`, so its tangents are cuts in three master columns. They keep the
//! whole distribution of each such row, and relax only the coupling between rows to its mean.

use rayon::prelude::*;
use scuts_cuts::{Block, Formulation};
use scuts_model::{Program, ProgramBuilder};

use super::master::SUM_ERROR;
use super::piecewise::{Piece, PiecewiseCost};
use scuts_mip::Cut;

/// The most nonzeros of a scenario that the master takes on.
const MOST_NONZEROS: usize = 20_000;

/// The most pairs of a scenario and a row that get a piecewise-linear cost.
const MOST_ROW_COSTS: usize = 500_000;

/// The fewest piecewise-linear costs that are worth a thread.
const PARALLEL_ROW_COSTS: usize = 1000;

/// A row that is kept as a distribution of piecewise-linear costs.
#[derive(Debug)]
struct PiecewiseRow {
    /// Each scenario's probability and piecewise-linear cost.
    functions: Vec<(f64, PiecewiseCost)>,
    /// The slopes that every piecewise-linear cost spans, increasing: one of them is the best tilt.
    tilts: Vec<f64>,
    /// The range of the rest of the row.
    range: (f64, f64),
    /// The master column of its tender, and the factor on it.
    tender: Option<(usize, f64)>,
    /// The master column of `E v`.
    mean: usize,
    /// The master column of `E f`.
    cost: usize,
}

#[derive(Debug)]
pub(super) struct Mean {
    rows: Vec<PiecewiseRow>,
    /// The master row that bounds the total.
    pub sum: usize,
}

/// The scenarios' vectors, averaged and compared.
struct Averages {
    /// The first scenario's block, with mean bounds, sides and offset.
    block: Block,
    /// The widest bounds of each column.
    widest: Vec<(f64, f64)>,
    cost_varies: Vec<bool>,
    /// Whether each row's sides differ between scenarios.
    sides_vary: Vec<bool>,
}

impl Averages {
    fn new(formulation: &Formulation, weighted: &[(usize, f64)]) -> Self {
        let (mut first, mut block) = (Block::default(), Block::default());
        formulation.fill(weighted[0].0, &mut first);
        let mut averages = Self {
            block: first.clone(),
            widest: vec![(f64::INFINITY, f64::NEG_INFINITY); first.program.columns()],
            cost_varies: vec![false; first.program.columns()],
            sides_vary: vec![false; first.program.rows()],
        };
        let (mean, first) = (&mut averages.block.program, &first.program);
        // Summing differences from the first scenario leaves constant data exact.
        let add = |mean: &mut f64, p: f64, value: f64, first: f64| {
            if value != first && mean.is_finite() {
                *mean += p * (value - first);
            }
        };
        for &(scenario, p) in weighted {
            formulation.fill(scenario, &mut block);
            let program = &block.program;
            add(&mut mean.offset, p, program.offset, first.offset);
            for j in 0..program.columns() {
                add(&mut mean.lower[j], p, program.lower[j], first.lower[j]);
                add(&mut mean.upper[j], p, program.upper[j], first.upper[j]);
                averages.widest[j] = (
                    averages.widest[j].0.min(program.lower[j]),
                    averages.widest[j].1.max(program.upper[j]),
                );
                averages.cost_varies[j] |= program.cost[j] != first.cost[j];
            }
            for i in 0..program.rows() {
                add(
                    &mut mean.row_lower[i],
                    p,
                    program.row_lower[i],
                    first.row_lower[i],
                );
                add(
                    &mut mean.row_upper[i],
                    p,
                    program.row_upper[i],
                    first.row_upper[i],
                );
                averages.sides_vary[i] |= (program.row_lower[i], program.row_upper[i])
                    != (first.row_lower[i], first.row_upper[i]);
            }
        }
        averages
    }
}

impl Mean {
    /// Whether the formulation has the shape for it; its costs may still rule it out.
    pub fn suits(formulation: &Formulation) -> bool {
        let mut block = Block::default();
        formulation.fill(0, &mut block);
        formulation.has_fixed_matrix()
            && block.program.cones.is_empty()
            && block.program.matrix.nnz() <= MOST_NONZEROS
    }

    /// Adds the averaged recourse to a master whose tenders start at column `tenders`, as a bound on
    /// column `total`. Adds nothing if a column that joins rows has a random cost.
    pub fn add_to(
        master: &mut ProgramBuilder,
        formulation: &Formulation,
        distribution: &[f64],
        tenders: usize,
        total: usize,
    ) -> Option<Self> {
        let weighted: Vec<_> = distribution
            .iter()
            .copied()
            .enumerate()
            .filter(|&(_, p)| p > 0.0)
            .collect();
        let averages = Averages::new(formulation, &weighted);
        let program = &averages.block.program;
        let mut appearances = vec![0; program.columns()];
        program
            .matrix
            .indices()
            .iter()
            .for_each(|&column| appearances[column] += 1);
        let is_own = |column: usize| appearances[column] == 1;
        let mut functions = find_row_costs(formulation, &weighted, &averages, is_own);

        let mut absorbed = vec![false; program.columns()];
        for row in (0..program.rows()).filter(|&row| functions[row].is_some()) {
            program
                .row(row)
                .for_each(|(column, a)| absorbed[column] |= is_own(column) && a != 0.0);
        }
        if (0..program.columns()).any(|column| averages.cost_varies[column] && !absorbed[column]) {
            return None;
        }
        let copy = |j: usize| {
            (!absorbed[j]).then(|| master.column(0.0, program.lower[j], program.upper[j], false))
        };
        let columns: Vec<_> = (0..program.columns()).map(copy).collect();
        let mut objective: Vec<_> = columns
            .iter()
            .zip(&program.cost)
            .filter_map(|(column, cost)| Some(((*column)?, -cost)))
            .collect();
        let mut links = vec![None; program.rows()];
        for link in &averages.block.links {
            links[link.row] = Some((tenders + link.tender, link.factor));
        }
        let mut rows = Vec::new();
        for (row, &tender) in links.iter().enumerate() {
            let shared = program
                .row(row)
                .filter(|&(column, a)| !absorbed[column] && a != 0.0);
            let terms = shared
                .clone()
                .filter_map(|(column, a)| Some((columns[column]?, a)))
                .chain(tender);
            let Some((functions, tilts)) = functions[row].take() else {
                master.row(program.row_lower[row], terms, program.row_upper[row]);
                continue;
            };
            let range = shared.fold((0.0, 0.0), |(lo, hi), (column, a)| {
                let ends = (a * averages.widest[column].0, a * averages.widest[column].1);
                (lo + ends.0.min(ends.1), hi + ends.0.max(ends.1))
            });
            let [mean, cost] =
                [(); 2].map(|()| master.column(0.0, f64::NEG_INFINITY, f64::INFINITY, false));
            master.row(0.0, terms.chain([(mean, -1.0)]), 0.0);
            objective.push((cost, -1.0));
            let piecewise_row = PiecewiseRow {
                functions,
                tilts,
                range,
                tender,
                mean,
                cost,
            };
            // The two asymptotes keep the master bounded.
            for tilt in [
                piecewise_row.tilts[0],
                piecewise_row.tilts[piecewise_row.tilts.len() - 1],
            ] {
                let (least, _) =
                    piecewise_row.tilted_minimum(tilt, f64::NEG_INFINITY, f64::INFINITY);
                master.row(least, [(cost, 1.0), (mean, -tilt)], f64::INFINITY);
            }
            rows.push(piecewise_row);
        }
        objective.retain(|term| term.1 != 0.0);
        let sum = master.row(
            program.offset,
            objective.into_iter().chain([(total, 1.0)]),
            f64::INFINITY,
        );
        Some(Self { rows, sum })
    }

    /// Cuts that the master's point violates, unless their violations sum to at most `tolerance`.
    pub fn separate(&self, point: &[f64], tolerance: f64) -> Vec<Cut> {
        let functions = self.rows.first().map_or(1, |row| row.functions.len());
        let mut cuts: Vec<_> = self
            .rows
            .par_iter()
            .with_min_len(PARALLEL_ROW_COSTS.div_ceil(functions))
            .map(|row| row.cut_at(point))
            .filter_map(|cut| Some((cut.violation(point)?, cut)))
            .collect();
        if cuts.iter().map(|cut| cut.0).sum::<f64>() <= tolerance {
            return Vec::new();
        }
        cuts.retain(|cut| cut.0 * self.rows.len() as f64 > tolerance / 2.0);
        cuts.into_iter().map(|cut| cut.1).collect()
    }

    /// The work of one separation.
    pub fn work(&self) -> u64 {
        self.rows
            .iter()
            .map(|row| 4 * row.functions.len() as u64 * u64::from(2 + row.tilts.len().ilog2()))
            .sum()
    }
}

/// A row's piecewise-linear costs with their probabilities, and the tilts that all of them span.
type RowCosts = (Vec<(f64, PiecewiseCost)>, Vec<f64>);

/// The piecewise-linear costs of each row that varies between scenarios and whose own columns can absorb any value.
fn find_row_costs(
    formulation: &Formulation,
    weighted: &[(usize, f64)],
    averages: &Averages,
    is_own: impl Fn(usize) -> bool + Copy,
) -> Vec<Option<RowCosts>> {
    let program = &averages.block.program;
    let own = |row: usize| program.row(row).filter(move |&(column, _)| is_own(column));
    let is_candidate = |row: usize| {
        own(row).any(|(column, _)| averages.sides_vary[row] || averages.cost_varies[column])
    };
    let mut found: Vec<_> = (0..program.rows())
        .map(|row| is_candidate(row).then(Vec::new))
        .collect();
    if found.iter().flatten().count() * weighted.len() > MOST_ROW_COSTS {
        found.fill(None);
    }
    let mut block = Block::default();
    for &(scenario, p) in weighted {
        if found.iter().all(Option::is_none) {
            break;
        }
        formulation.fill(scenario, &mut block);
        for (row, slot) in found.iter_mut().enumerate() {
            *slot = slot.take().and_then(|mut functions| {
                functions.push((p, piecewise(&block.program, row, is_own)?));
                Some(functions)
            });
        }
    }
    let with_tilts = |functions: Vec<(f64, PiecewiseCost)>| {
        let least = functions
            .iter()
            .map(|(_, piecewise)| piecewise.first_slope)
            .reduce(f64::max)?;
        let most = functions
            .iter()
            .map(|(_, piecewise)| piecewise.last_slope())
            .reduce(f64::min)?;
        let slopes = functions
            .iter()
            .flat_map(|(_, piecewise)| piecewise.kinks.iter().map(|kink| kink.slope));
        let mut tilts: Vec<_> = slopes
            .chain([least])
            .filter(|slope| (least..=most).contains(slope))
            .collect();
        tilts.sort_by(f64::total_cmp);
        tilts.dedup();
        (least < most).then_some((functions, tilts))
    };
    found
        .into_iter()
        .map(|functions| functions.and_then(with_tilts))
        .collect()
}

/// The row reads `v = side - sum of a u` over its own columns `u`.
fn piecewise(
    program: &Program,
    row: usize,
    is_own: impl Fn(usize) -> bool,
) -> Option<PiecewiseCost> {
    let own = program
        .row(row)
        .filter(|&(column, a)| is_own(column) && a != 0.0)
        .map(|(column, a)| {
            let (lower, upper) = (program.lower[column], program.upper[column]);
            let (from, to) = if a < 0.0 {
                (lower, upper)
            } else {
                (upper, lower)
            };
            Piece {
                from: -a * from,
                to: -a * to,
                slope: -program.cost[column] / a,
            }
        });
    let slack = Piece {
        from: program.row_lower[row],
        to: program.row_upper[row],
        slope: 0.0,
    };
    PiecewiseCost::of(&mut own.chain([slack]).collect::<Vec<_>>())
}

impl PiecewiseRow {
    fn tilted_minimum(&self, tilt: f64, from: f64, to: f64) -> (f64, f64) {
        self.functions
            .iter()
            .fold((0.0, 0.0), |(value, slope), (p, piecewise)| {
                let least = piecewise.tilted_minimum(tilt, from, to);
                (value + p * least.0, slope + p * least.1)
            })
    }

    /// The deepest cut at the point: that of the least tilt whose minimisers reach the mean.
    fn cut_at(&self, point: &[f64]) -> Cut {
        let tender = self
            .tender
            .map_or(0.0, |(column, factor)| factor * point[column]);
        let (from, to) = (tender + self.range.0, tender + self.range.1);
        let reach = |tilt: f64| -> f64 {
            self.functions
                .iter()
                .map(|(p, piecewise)| p * piecewise.last_minimiser(tilt).max(from).min(to))
                .sum()
        };
        let index = self
            .tilts
            .partition_point(|&tilt| reach(tilt) < point[self.mean]);
        let tilt = self.tilts[index.min(self.tilts.len() - 1)];
        let (least, slope) = self.tilted_minimum(tilt, from, to);
        let mut terms = vec![(self.cost, 1.0), (self.mean, -tilt)];
        terms.extend(
            self.tender
                .map(|(column, factor)| (column, -slope * factor)),
        );
        terms.retain(|term| term.1 != 0.0);
        Cut {
            terms,
            lower: least - slope * tender - SUM_ERROR * (least.abs() + (slope * tender).abs()),
            family: Some(self.cost),
        }
    }
}
