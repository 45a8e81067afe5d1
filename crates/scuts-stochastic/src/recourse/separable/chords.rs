//! The kernel for any totally unimodular part: the dual simplex, with chords added as they are needed.
//!
//! Each norm row has a column above the chords of its power between consecutive integers. A vertex
//! that meets all of them is integral, but one of a partial set need not be: it gets the chord that
//! it lies under.

use scuts_model::ProgramBuilder;
use scuts_model::tolerance::INTEGRALITY;
use scuts_relax::Stop;
use scuts_relax::network::{Power, Unsolved};
use scuts_relax::simplex::{Effort, NewRow, Outcome, Simplex};

use super::Kernel;
use super::part::Part;

/// The rounds of chords in one solve. Each about halves the distance to the optimum.
const MOST_ROUNDS: usize = 300;

/// A cost that chords this far from the targets leave unbounded is left to the general search.
const FARTHEST_CHORD: f64 = 1e9;

/// A chord with a larger slope or side, as a high power has, is beyond the simplex's accuracy.
const STEEPEST_CHORD: f64 = 1e14;

/// The factor by which chords are spread to stop a ray.
const SPREAD: f64 = 8.0;

/// The LP is rebuilt in new units once a tangent's slope is this far from what it was.
const UNIT_RANGE: f64 = 1e3;

/// A norm row with variables, whose column is in units of `power`.
struct RowCost<'a> {
    terms: &'a [(usize, f64)],
    power: Power,
    /// Its index among the part's entries, unless its p is 1.
    entry: Option<usize>,
    /// The left ends of its chords.
    chords: Vec<f64>,
}

pub(super) struct Chords<'a> {
    part: &'a Part<'a>,
    simplex: Simplex,
    /// The radii at which the row_costs' columns cost 1. None before the first solve.
    units: Option<Vec<f64>>,
    row_costs: Vec<RowCost<'a>>,
    /// The row_cost and slope of each row after the part's own.
    slopes: Vec<(usize, f64)>,
    /// The work of earlier LPs.
    spent: u64,
    stop: &'a Stop,
}

impl<'a> Chords<'a> {
    pub fn new(part: &'a Part<'a>, stop: &'a Stop) -> Self {
        Self {
            part,
            simplex: Simplex::new(&Default::default()),
            units: None,
            row_costs: Vec::new(),
            slopes: Vec::new(),
            spent: 0,
            stop,
        }
    }

    /// The part's variables and rows.
    fn constraints(&self) -> ProgramBuilder {
        let (mut program, problem) = (ProgramBuilder::default(), self.part.problem);
        for &j in &self.part.variables {
            program.column(problem.cost[j], problem.lower[j], problem.upper[j], false);
        }
        for row in &self.part.rows {
            program.row(row.lower, self.part.local(&row.terms), row.upper);
        }
        program
    }

    /// Chords exclude no point, so infeasibility must show without them.
    fn is_infeasible(&self) -> bool {
        let outcome = Simplex::new(&self.constraints().build()).solve(Effort::full(self.stop));
        matches!(outcome, Outcome::Infeasible(_))
    }

    /// Starts an LP with the chords around each target, and around the last point.
    fn rebuild(&mut self, radii: &[f64], point: &[f64]) -> Result<(), Unsolved> {
        let part = self.part;
        let row_cost = |terms, power, entry| RowCost {
            terms,
            power,
            entry,
            chords: Vec::new(),
        };
        let absolutes = part.absolutes.iter();
        self.row_costs =
            (absolutes.map(|(row, power)| row_cost(&row.terms, *power, None))).collect();
        for (norm, &radius) in part.norms.iter().zip(radii) {
            for (index, entry) in norm.entries.clone().zip(part.entries(norm)) {
                if !entry.row.terms.is_empty() {
                    let power = norm.power(entry, radius);
                    (self.row_costs).push(row_cost(&entry.row.terms, power, Some(index)));
                }
            }
        }
        let mut program = self.constraints();
        for _ in &self.row_costs {
            program.column(1.0, 0.0, f64::INFINITY, false);
        }
        self.spent += self.simplex.work();
        self.simplex = Simplex::new(&program.build());
        self.slopes.clear();
        let is_warm = self.units.replace(radii.to_vec()).is_some();
        self.add_chords(|row_cost| {
            let middle = row_cost.power.target.floor();
            let last = if is_warm {
                part.activity(row_cost.terms, point)
            } else {
                middle
            };
            [middle - 1.0, middle, middle + 1.0, last - 1.0, last]
        })?;
        Ok(())
    }

    /// Adds each row_cost's chords from the chosen integers to the next. Returns whether any is new.
    fn add_chords<const N: usize>(
        &mut self,
        choose: impl Fn(&RowCost<'_>) -> [f64; N],
    ) -> Result<bool, Unsolved> {
        let mut rows = Vec::new();
        for (index, row_cost) in self.row_costs.iter_mut().enumerate() {
            for left in choose(row_cost) {
                if row_cost.chords.contains(&left) {
                    continue;
                }
                row_cost.chords.push(left);
                let slope = row_cost.power.chord(left, 1.0);
                let side = row_cost.power.at(left) - slope * left;
                if !side.is_finite() || side.abs().max(slope.abs()) > STEEPEST_CHORD {
                    return Err(Unsolved::Undecided);
                }
                let terms = (self.part.local(row_cost.terms).filter(|_| slope != 0.0))
                    .map(|(column, sign)| (column, -slope * sign))
                    .chain([(self.part.variables.len() + index, 1.0)]);
                rows.push((side, terms.collect::<Vec<_>>()));
                self.slopes.push((index, slope));
            }
        }
        let new = rows.iter().map(|(lower, terms)| NewRow {
            lower: *lower,
            terms,
            upper: f64::INFINITY,
        });
        if !rows.is_empty() {
            self.simplex.add_rows(&new.collect::<Vec<_>>());
        }
        Ok(!rows.is_empty())
    }

    /// Prices the row_costs' columns for these radii.
    fn set_radii(&mut self, radii: &[f64], point: &[f64]) -> Result<(), Unsolved> {
        let Some(units) = &self.units else {
            return self.rebuild(radii, point);
        };
        let mut column = self.part.variables.len() + self.part.absolutes.len();
        for ((norm, radius), unit) in self.part.norms.iter().zip(radii).zip(units) {
            let cost = (unit / radius).powf(norm.p - 1.0);
            if !(1.0 / UNIT_RANGE..UNIT_RANGE).contains(&cost) {
                return self.rebuild(radii, point);
            }
            for entry in self.part.entries(norm) {
                if !entry.row.terms.is_empty() {
                    self.simplex.set_cost(column, cost);
                    column += 1;
                }
            }
        }
        Ok(())
    }
}

impl Kernel for Chords<'_> {
    fn solve(
        &mut self,
        radii: &[f64],
        point: &mut [f64],
        prices: &mut [f64],
    ) -> Result<f64, Unsolved> {
        self.set_radii(radii, point)?;
        let (part, mut reach) = (self.part, 1.0);
        for _ in 0..MOST_ROUNDS {
            let bound = match self.simplex.solve(Effort::full(self.stop)) {
                Outcome::Optimal(bound) if bound.is_finite() => bound,
                Outcome::Infeasible(_) if self.is_infeasible() => return Err(Unsolved::Infeasible),
                Outcome::Unbounded(_) if reach < FARTHEST_CHORD => {
                    reach *= SPREAD;
                    self.add_chords(|row_cost| {
                        [-reach, reach].map(|way| row_cost.power.target.floor() + way)
                    })?;
                    continue;
                }
                _ => break,
            };
            point.copy_from_slice(&self.simplex.point()[..point.len()]);
            let is_cut = self.add_chords(|row_cost| {
                let activity = part.activity(row_cost.terms, point);
                [-INTEGRALITY, INTEGRALITY].map(|nudge| (activity + nudge).floor())
            })?;
            if is_cut {
                continue;
            }
            if point.iter().any(|y| (y - y.round()).abs() > INTEGRALITY) {
                break;
            }
            point.iter_mut().for_each(|y| *y = y.round());
            prices.fill(0.0);
            let duals = &self.simplex.duals()[part.rows.len()..];
            for (&(row_cost, slope), dual) in self.slopes.iter().zip(duals) {
                if let Some(entry) = self.row_costs[row_cost].entry {
                    prices[entry] += dual * slope;
                }
            }
            return Ok(bound);
        }
        Err(Unsolved::Undecided)
    }

    fn work(&self) -> u64 {
        self.spent + self.simplex.work()
    }
}
