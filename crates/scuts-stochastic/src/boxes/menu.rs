//! The solutions of one component in one scenario, each with the tenders that it needs.
//!
//! Tenders are turned so that more is better. A solution is open to a corner that is at least its
//! needs, and the component costs as much as the cheapest open one.

use std::sync::Arc;

use scuts_mip::{Emphasis, End, Precision, nested_search};
use scuts_model::Program;
use scuts_model::tolerance::{FEASIBILITY, ROUND_OFF};
use scuts_relax::Stop;

use super::listing::Sparse;

/// A row of the component that reads `sign * row <= limit + rate * tender`.
#[derive(Debug, Clone, Copy)]
pub(super) struct Supply {
    pub row: usize,
    /// Its place among the component's tenders.
    pub tender: usize,
    pub sign: f64,
    pub limit: f64,
    /// Positive.
    pub rate: f64,
}

/// A choice from a menu, or `NOTHING` if no solution is open.
pub(super) type Choice = u32;
pub(super) const NOTHING: Choice = Choice::MAX;

pub(super) struct Menu {
    /// The number of tenders.
    width: usize,
    /// The cost of each solution, and then its needs.
    table: Vec<f64>,
    source: Source,
}

enum Source {
    /// The table holds every undominated solution, the cheapest first. Each is one of these points.
    Listed {
        points: Arc<Vec<Sparse>>,
        chosen: Vec<u32>,
    },
    /// The table holds the optima at the corners that have been asked for.
    Searched(Box<Searched>),
}

struct Searched {
    program: Program,
    supplies: Vec<Supply>,
    /// For each solution, the corner at which it is optimal, the bound there, and its values.
    optima: Vec<(Vec<f64>, f64, Sparse)>,
    /// Corners to which no solution is open.
    infeasible: Vec<Vec<f64>>,
}

#[inline]
fn fits(needs: &[f64], corner: &[f64]) -> bool {
    needs
        .iter()
        .zip(corner)
        .fold(true, |all, (need, have)| all & (need <= have))
}

/// Appends the cost of a point and its needs, given the activity of each supply's row.
fn describe(
    supplies: &[Supply],
    width: usize,
    cost: f64,
    activity: impl Fn(usize) -> f64,
    table: &mut Vec<f64>,
) {
    let start = table.len() + 1;
    table.push(cost);
    table.resize(start + width, f64::NEG_INFINITY);
    for (index, supply) in supplies.iter().enumerate() {
        let need = &mut table[start + supply.tender];
        *need = need.max((supply.sign * activity(index) - supply.limit) / supply.rate);
    }
}

impl Menu {
    /// The undominated ones of these points, which meet the rows without a tender.
    pub fn listed(
        program: &Program,
        supplies: &[Supply],
        width: usize,
        points: Arc<Vec<Sparse>>,
    ) -> Self {
        let mut rows = vec![0.0; supplies.len() * program.columns()];
        for (supply, row) in supplies
            .iter()
            .zip(rows.chunks_mut(program.columns().max(1)))
        {
            program
                .row(supply.row)
                .for_each(|(column, a)| row[column] = a);
        }
        let mut all = Vec::with_capacity(points.len() * (width + 1));
        for point in points.iter() {
            let sum = |factors: &[f64]| {
                point
                    .iter()
                    .map(|&(j, value)| factors[j] * value)
                    .sum::<f64>()
            };
            describe(
                supplies,
                width,
                sum(&program.cost),
                |index| sum(&rows[index * program.columns()..]),
                &mut all,
            );
        }
        let mut order: Vec<u32> = (0..points.len() as u32).collect();
        let entry = |index: u32| &all[index as usize * (width + 1)..][..width + 1];
        order.sort_by(|&a, &b| entry(a)[0].total_cmp(&entry(b)[0]));
        let mut table = Vec::new();
        order.retain(|&index| {
            let is_dominated = table
                .chunks_exact(width + 1)
                .rev()
                .any(|kept: &[f64]| fits(&kept[1..], &entry(index)[1..]));
            table.extend_from_slice(if is_dominated { &[] } else { entry(index) });
            !is_dominated
        });
        order.shrink_to_fit();
        Self {
            width,
            table,
            source: Source::Listed {
                points,
                chosen: order,
            },
        }
    }

    /// An empty menu, which a search fills on demand.
    pub fn searched(program: Program, supplies: Vec<Supply>, width: usize) -> Self {
        let searched = Searched {
            program,
            supplies,
            optima: Vec::new(),
            infeasible: Vec::new(),
        };
        Self {
            width,
            table: Vec::new(),
            source: Source::Searched(Box::new(searched)),
        }
    }

    pub fn is_listed(&self) -> bool {
        matches!(self.source, Source::Listed { .. })
    }

    /// The numbers that it holds.
    pub fn size(&self) -> usize {
        self.table.len()
    }

    /// A tender has to lie this far below a need for a search not to take the need for met.
    pub fn resolution(&self) -> f64 {
        match &self.source {
            Source::Listed { .. } => 0.0,
            Source::Searched(searched) => {
                let resolution = |supply: &Supply| {
                    4.0 * (FEASIBILITY + ROUND_OFF * supply.limit.abs()) / supply.rate
                };
                searched.supplies.iter().map(resolution).fold(0.0, f64::max)
            }
        }
    }

    #[inline]
    pub fn cost(&self, choice: Choice) -> f64 {
        self.table
            .get(choice as usize * (self.width + 1))
            .copied()
            .unwrap_or(f64::INFINITY)
    }

    /// A proven bound on the cost at a corner whose best choice this is.
    #[inline]
    pub fn bound(&self, choice: Choice) -> f64 {
        match &self.source {
            Source::Searched(searched) if choice != NOTHING => searched.optima[choice as usize].1,
            _ => self.cost(choice),
        }
    }

    #[inline]
    pub fn needs(&self, choice: Choice) -> &[f64] {
        &self.table[choice as usize * (self.width + 1) + 1..][..self.width]
    }

    pub fn values(&self, choice: Choice) -> &Sparse {
        match &self.source {
            Source::Listed { points, chosen } => &points[chosen[choice as usize] as usize],
            Source::Searched(searched) => &searched.optima[choice as usize].2,
        }
    }

    /// The cheapest known solution that is open to a corner. `above` is the best at a corner above it, or 0.
    #[inline]
    pub fn cheapest_known(&self, corner: &[f64], above: Choice) -> Choice {
        let start = if self.is_listed() { above } else { 0 };
        let entries = self
            .table
            .get(start as usize * (self.width + 1)..)
            .unwrap_or_default();
        let mut open = (start..)
            .zip(entries.chunks_exact(self.width + 1))
            .filter(|(_, entry)| fits(&entry[1..], corner));
        let best = if self.is_listed() {
            open.next()
        } else {
            open.min_by(|a, b| a.1[0].total_cmp(&b.1[0]))
        };
        best.map_or(NOTHING, |best| best.0)
    }

    /// The optimum at a corner, and the work that took. Nothing if a search cannot tell.
    pub fn optimum(
        &mut self,
        corner: &[f64],
        above: Choice,
        tolerance: f64,
        stop: &Stop,
    ) -> Option<(Choice, u64)> {
        let Source::Searched(searched) = &self.source else {
            let choice = self.cheapest_known(corner, above);
            return Some((choice, 4 + u64::from(choice.wrapping_sub(above) % 256)));
        };
        let work = self.table.len() as u64;
        // An optimum at a corner above stays one for as long as it is open.
        let mut optima = (0..).zip(&searched.optima);
        if let Some((choice, _)) = optima
            .find(|(choice, optimum)| fits(corner, &optimum.0) && fits(self.needs(*choice), corner))
        {
            return Some((choice, work));
        } else if searched
            .infeasible
            .iter()
            .any(|infeasible| fits(corner, infeasible))
        {
            return Some((NOTHING, work));
        }
        self.search(corner, tolerance, stop)
    }

    fn search(&mut self, corner: &[f64], tolerance: f64, stop: &Stop) -> Option<(Choice, u64)> {
        /// The most nodes of one search.
        const NODES: u64 = 20_000;
        /// The work of setting a search up.
        const SET_UP: u64 = 20_000;
        let Source::Searched(searched) = &mut self.source else {
            return None;
        };
        let program = &mut searched.program;
        for supply in &searched.supplies {
            let side = supply.sign * (supply.limit + supply.rate * corner[supply.tender]);
            *(if supply.sign > 0.0 {
                &mut program.row_upper
            } else {
                &mut program.row_lower
            }
            .get_mut(supply.row)?) = side;
        }
        let judge = |point: &[f64], tolerance: f64| {
            program
                .admits(point, tolerance)
                .then(|| program.objective(point))
        };
        let found = nested_search(
            program,
            &judge,
            Precision::new(tolerance, NODES),
            Emphasis::Full,
            stop,
        );
        (found.end == End::Exhausted).then_some(())?;
        let Some(best) = found.incumbent else {
            searched.infeasible.push(corner.to_vec());
            return (found.bound == f64::INFINITY).then_some((NOTHING, SET_UP + found.work));
        };
        let activity = |index: usize| program.activity(searched.supplies[index].row, &best.point);
        describe(
            &searched.supplies,
            self.width,
            best.value,
            activity,
            &mut self.table,
        );
        let values = best
            .point
            .iter()
            .copied()
            .enumerate()
            .filter(|entry| entry.1 != 0.0);
        searched
            .optima
            .push((corner.to_vec(), found.bound, values.collect()));
        Some((searched.optima.len() as Choice - 1, SET_UP + found.work))
    }
}
