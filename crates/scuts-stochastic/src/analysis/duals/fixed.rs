//! Solves the continuous problem that is left when some variables are fixed, for its reduced costs.
//!
//! Where a continuous first stage enters the scenarios, its optimum lies at a kink of their costs.
//! Only the duals of the extensive form then agree with each other. Otherwise each scenario stands alone.

use rayon::prelude::*;
use scuts_cuts::{Block, Formulation, Relax};
use scuts_model::{Ambiguity, Destination, Model, Point, Program, check_relaxed};
use scuts_relax::Stop;

use super::optimum::{Optimum, optimise};
use crate::ambiguity::{Risk, expectation};

/// A scenario whose weight is below this share of an equal one is solved alone, since the extensive
/// form does not resolve its costs.
const LEAST_WEIGHT: f64 = 1e-4;

/// The scenarios that one task solves in turn.
const CHUNK: usize = 64;

/// A Wasserstein set gets more pairs of scenarios while they raise the worst expectation by this share.
const PAIR_GAP: f64 = 1e-9;

/// An optimum of the minimisation.
pub(super) struct Priced {
    pub values: Point,
    /// The reduced cost of each variable. Those of a scenario are rates of its own cost.
    pub rates: Point,
}

/// Fixes the flagged variables, over both stages, at their values in `point`.
pub(super) fn solve(
    model: &Model,
    point: &Point,
    is_fixed: &[bool],
    stop: &Stop,
) -> Option<Priced> {
    let (first, second) = is_fixed.split_at(point.first.len());
    let problem = Problem {
        formulation: &Formulation::plain(model),
        point,
        is_fixed: [first, second],
        stop,
    };
    let linking = problem.formulation.tenders().variables();
    if linking.iter().all(|&variable| first[variable]) {
        problem.separately()
    } else {
        problem.together()
    }
}

struct Problem<'a> {
    formulation: &'a Formulation,
    point: &'a Point,
    is_fixed: [&'a [bool]; 2],
    stop: &'a Stop,
}

/// The optimum of one scenario at a fixed first stage.
struct Alone {
    values: Vec<f64>,
    rates: Vec<f64>,
    /// The rate of its cost in each tender that it uses.
    slopes: Vec<(usize, f64)>,
}

impl Problem<'_> {
    fn recourse(&self, scenario: usize) -> &[f64] {
        let width = self.is_fixed[1].len();
        &self.point.second[scenario * width..][..width]
    }

    fn separately(&self) -> Option<Priced> {
        let (model, width) = (self.formulation.model(), self.point.first.len());
        let mut program = self.formulation.first_stage().clone();
        fix(&mut program, 0, self.is_fixed[0], &self.point.first);
        let first = optimise(&mut program, self.stop)?;
        let mut priced = Priced {
            values: Point {
                first: first.columns[..width].to_vec(),
                second: Vec::new(),
            },
            rates: Point {
                first: first.reduced_costs[..width].to_vec(),
                second: Vec::new(),
            },
        };
        let scenarios: Vec<_> = (0..model.scenarios.len()).collect();
        let solved = self.each_alone(&scenarios, &priced.values.first)?;
        for alone in &solved {
            priced.values.second.extend(&alone.values);
            priced.rates.second.extend(&alone.rates);
        }
        let costs = model
            .sense
            .minimised(&check_relaxed(model, &priced.values).costs);
        let weights = Risk::of(model).worst(&costs).distribution;
        for (scenario, alone) in solved.iter().enumerate() {
            for &(tender, slope) in &alone.slopes {
                for (variable, a) in self.formulation.tenders().terms(scenario, tender) {
                    priced.rates.first[variable] += weights[scenario] * slope * a;
                }
            }
        }
        Some(priced)
    }

    fn each_alone(&self, scenarios: &[usize], x: &[f64]) -> Option<Vec<Alone>> {
        let chunk = |scenarios: &[usize]| {
            let mut block = Block::default();
            let solved = scenarios
                .iter()
                .map(|&scenario| self.alone(scenario, x, &mut block));
            solved.collect::<Option<Vec<_>>>()
        };
        let chunks: Option<Vec<_>> = scenarios.par_chunks(CHUNK).map(chunk).collect();
        Some(chunks?.into_iter().flatten().collect())
    }

    fn alone(&self, scenario: usize, x: &[f64], block: &mut Block) -> Option<Alone> {
        self.formulation.fill(scenario, block);
        for link in &block.links {
            let terms = self.formulation.tenders().terms(scenario, link.tender);
            let used = link.factor * terms.map(|(j, a)| a * x[j]).sum::<f64>();
            block.program.row_lower[link.row] -= used;
            block.program.row_upper[link.row] -= used;
        }
        fix(
            &mut block.program,
            0,
            self.is_fixed[1],
            self.recourse(scenario),
        );
        let optimum = optimise(&mut block.program, self.stop)?;
        let width = self.is_fixed[1].len();
        let slopes = block
            .links
            .iter()
            .map(|link| (link.tender, -link.factor * optimum.duals[link.row]));
        Some(Alone {
            values: optimum.columns[..width].to_vec(),
            rates: optimum.reduced_costs[..width].to_vec(),
            slopes: slopes.filter(|slope| slope.1 != 0.0).collect(),
        })
    }

    fn together(&self) -> Option<Priced> {
        let model = self.formulation.model();
        let (starts, optimum) = self.extensive()?;
        let [first_width, width] = self.is_fixed.map(<[bool]>::len);
        let unpack = |columns: &[f64]| Point {
            first: columns[..first_width].to_vec(),
            second: starts
                .iter()
                .flat_map(|&start| &columns[start..][..width])
                .copied()
                .collect(),
        };
        let (mut values, mut rates) = (unpack(&optimum.columns), unpack(&optimum.reduced_costs));
        let cost_unit = model.units().map_or(1.0, scuts_model::Units::cost);
        let mut light = Vec::new();
        for scenario in 0..starts.len() {
            let rates = &mut rates.second[scenario * width..][..width];
            let weight = match model.ambiguity {
                // The rate of the shift of its cost, which is in the user's units.
                Some(_) => rates[width - 1] * cost_unit,
                None => model.scenarios.probabilities[scenario],
            };
            if weight * starts.len() as f64 >= LEAST_WEIGHT {
                rates.iter_mut().for_each(|rate| *rate /= weight);
            } else {
                light.push(scenario);
            }
        }
        let solved = (self.each_alone(&light, &values.first))
            .or_else(|| self.each_alone(&light, &self.point.first))?;
        for (scenario, alone) in light.into_iter().zip(solved) {
            values.second[scenario * width..][..width].copy_from_slice(&alone.values);
            rates.second[scenario * width..][..width].copy_from_slice(&alone.rates);
        }
        Some(Priced { values, rates })
    }

    /// The optimum of the extensive form, and the column at which each scenario starts in it.
    fn extensive(&self) -> Option<(Vec<usize>, Optimum)> {
        let model = self.formulation.model();
        let mut pairs = matches!(model.ambiguity, Some(Ambiguity::Wasserstein { .. })).then(|| {
            let stay = |scenario| {
                vec![Destination {
                    scenario,
                    distance: 0.0,
                }]
            };
            let mut pairs: Vec<_> = (0..model.scenarios.len()).map(stay).collect();
            let costs = model
                .sense
                .minimised(&check_relaxed(model, self.point).costs);
            add_pairs(model, &costs, &mut pairs);
            pairs
        });
        loop {
            let mut form = self
                .formulation
                .extensive_over(Relax::Exact, pairs.as_deref());
            fix(&mut form.program, 0, self.is_fixed[0], &self.point.first);
            for (scenario, &start) in form.starts.iter().enumerate() {
                fix(
                    &mut form.program,
                    start,
                    self.is_fixed[1],
                    self.recourse(scenario),
                );
            }
            let optimum = optimise(&mut form.program, self.stop)?;
            let is_short = pairs.as_mut().is_some_and(|pairs| {
                let (costs, value) = (
                    form.costs(&optimum.columns),
                    form.program.objective(&optimum.columns),
                );
                let (worst, is_new) = add_pairs(model, &costs, pairs);
                let first_cost = self.formulation.first_stage().objective(&optimum.columns);
                is_new && first_cost + worst - value > PAIR_GAP * value.abs().max(1.0)
            });
            if !is_short {
                return Some((form.starts, optimum));
            }
        }
    }
}

/// Adds the pairs between which a Wasserstein set's worst distribution at these costs moves
/// probability. Returns the worst expectation, and whether any pair is new.
fn add_pairs(model: &Model, costs: &[f64], pairs: &mut [Vec<Destination>]) -> (f64, bool) {
    let (worst, mut is_new) = (Risk::of(model).worst(costs), false);
    if let Some(Ambiguity::Wasserstein { distances, .. }) = &model.ambiguity {
        for moved in &worst.moves {
            let known = &mut pairs[moved.from];
            if known.iter().all(|known| known.scenario != moved.to) {
                let distance = distances.between(model.given_table(), moved.from, moved.to);
                known.push(Destination {
                    scenario: moved.to,
                    distance,
                });
                is_new = true;
            }
        }
    }
    (expectation(&worst.distribution, costs), is_new)
}

fn fix(program: &mut Program, start: usize, is_fixed: &[bool], values: &[f64]) {
    for (j, &value) in values.iter().enumerate().filter(|entry| is_fixed[entry.0]) {
        (program.lower[start + j], program.upper[start + j]) = (value, value);
    }
}
