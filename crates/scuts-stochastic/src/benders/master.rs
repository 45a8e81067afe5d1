//! The master program, and the cuts that the scenarios' relaxations give it.
//!
//! Its columns are the lifted first stage; the total recourse cost; the tenders, if cuts are written
//! over them; the cost of each group of scenarios; and the averaged recourse.

use std::ops::Range;

use rayon::prelude::*;
use scuts_cuts::Formulation;
use scuts_model::tolerance::ROUND_OFF;
use scuts_model::{Program, ProgramBuilder};

use super::mean::Mean;
use crate::linear::Cut;
use crate::recourse::{Proof, Recourse, Risk};

/// The most feasibility cuts of one evaluation.
const FEASIBILITY_CUTS: usize = 8;

/// A slope is left out of a cut, at the cost of its side, if between its coordinate's bounds it
/// moves the cut's value by less than this share. A value counts as 1 to 1,000: a steep cut
/// matters where it has fallen far below its own.
const SLIGHT_SLOPE: f64 = 1e-11;

/// A slope this small beside the cut's largest is summed again, to see whether it is round-off.
const SUSPECT_SLOPE: f64 = 1e-10;

/// A cut's side gives way by this share of the terms that it sums.
pub(super) const SUM_ERROR: f64 = 4.0 * f64::EPSILON;

/// More groups give a better model of the recourse from each evaluation, and a denser master.
const MOST_GROUPS: usize = 32;

pub(crate) struct Master<'a> {
    pub program: Program,
    pub(super) formulation: &'a Formulation,
    /// The column of the total recourse cost.
    pub(super) total: usize,
    pub(super) mean: Option<Mean>,
    /// The column of the first tender, if the tenders have columns.
    tenders: Option<usize>,
    /// The bounds of each coordinate of a slope.
    ranges: Vec<(f64, f64)>,
    /// The budget that one unit of the price's column is the price of.
    budget_unit: f64,
    groups: Vec<Range<usize>>,
    /// The column of the first group's cost. Unless each group is one scenario, every distribution
    /// has its own set of these columns.
    costs: usize,
    /// The column that prices the ambiguity set's budget, if it has one. A group's cost is then what
    /// its probability costs wherever the set moves it, less the price of the budget used.
    price: Option<usize>,
    /// The column of the greatest cost of any scenario, if that has a share of its own.
    peak: Option<usize>,
    /// The rows that bound the total by sums of other columns.
    pub(super) sums: Vec<usize>,
}

/// An affine function of the master's columns, written around the point of an evaluation.
#[derive(Debug, Clone, Default)]
pub(super) struct Support {
    pub value: f64,
    /// The slope in each tender, or else in each first-stage variable.
    pub slope: Vec<f64>,
}

impl Support {
    fn add(&mut self, weight: f64, other: &Self) {
        self.value += weight * other.value;
        for (sum, slope) in self.slope.iter_mut().zip(&other.slope) {
            *sum += weight * slope;
        }
    }
}

/// What the scenarios' relaxations say of one first stage.
#[derive(Debug, Default)]
pub(super) struct Evaluation {
    pub cuts: Vec<Cut>,
    /// The relaxed total cost, if every scenario was solved.
    pub total: Option<Support>,
    pub infeasible: bool,
    pub unbounded: bool,
}

impl<'a> Master<'a> {
    /// The averaged recourse, if there is one, takes the distribution `typical`, which must be in the ambiguity set.
    pub fn new(formulation: &'a Formulation, typical: &[f64]) -> Self {
        let (model, forms) = (formulation.model(), formulation.tenders());
        let risk = Risk::of(model);
        let mut builder = ProgramBuilder::from(formulation.first_stage());
        let free = |builder: &mut ProgramBuilder, cost: f64| {
            builder.column(cost, f64::NEG_INFINITY, f64::INFINITY, false)
        };
        let total = free(&mut builder, 1.0);

        let fixed: Option<Vec<_>> = (0..forms.len()).map(|tender| forms.fixed(tender)).collect();
        let averaged = fixed.is_some() && Mean::suits(formulation);
        let tenders = fixed
            .filter(|fixed| averaged || fixed.len() < forms.variables().len())
            .map(|fixed| {
                for terms in fixed {
                    let column = free(&mut builder, 0.0);
                    builder.row(0.0, terms.iter().copied().chain([(column, -1.0)]), 0.0);
                }
                total + 1
            });

        let first = formulation.first_stage();
        let range = |(least, most): (f64, f64), (j, a): (usize, f64)| {
            let ends = (a * first.lower[j], a * first.upper[j]);
            (least + ends.0.min(ends.1), most + ends.0.max(ends.1))
        };
        let ranges = match tenders {
            Some(_) => (0..forms.len())
                .map(|tender| forms.terms(0, tender).fold((0.0, 0.0), range))
                .collect(),
            None => (0..model.first.variables.len())
                .map(|j| (first.lower[j], first.upper[j]))
                .collect(),
        };
        let budget_unit = model.distance_unit();

        let scenarios = model.scenarios.len();
        let count = scenarios.min(MOST_GROUPS);
        let groups: Vec<_> = (0..count)
            .map(|group| group * scenarios / count..(group + 1) * scenarios / count)
            .collect();
        let price = risk.budget().map(|budget| {
            let lower = if budget.is_exact {
                f64::NEG_INFINITY
            } else {
                0.0
            };
            (
                builder.column(0.0, lower, f64::INFINITY, false),
                -budget.amount / budget_unit,
            )
        });
        let share = Some(risk.peak_share()).filter(|&share| share > 0.0);
        let peak = share.map(|share| (free(&mut builder, 0.0), -share));
        let (costs, mut sums) = (builder.cost.len(), Vec::new());
        for (index, distribution) in risk.listed().iter().enumerate() {
            if index == 0 || count < scenarios {
                groups.iter().for_each(|_| _ = free(&mut builder, 0.0));
            }
            let weights = groups
                .iter()
                .map(|group| -distribution[group.clone()].iter().sum::<f64>());
            let terms = (builder.cost.len() - count..)
                .zip(weights)
                .chain(price)
                .chain(peak)
                .filter(|term| term.1 != 0.0);
            sums.push(builder.row(0.0, terms.chain([(total, 1.0)]), f64::INFINITY));
        }
        let mean = tenders
            .filter(|_| averaged)
            .and_then(|tenders| Mean::add_to(&mut builder, formulation, typical, tenders, total));
        sums.extend(mean.as_ref().map(|mean| mean.sum));
        Self {
            ranges,
            budget_unit,
            price: price.map(|term| term.0),
            peak: peak.map(|term| term.0),
            sums,
            program: builder.build(),
            formulation,
            total,
            mean,
            tenders,
            groups,
            costs,
        }
    }

    pub fn has_averaged_recourse(&self) -> bool {
        self.mean.is_some()
    }

    /// What it is made of, for the log.
    pub fn describe(&self) -> String {
        let forms = self.formulation.tenders();
        let space = match self.tenders {
            Some(_) => format!("{} linking rows", forms.len()),
            None => format!("{} linking variables", forms.variables().len()),
        };
        let mean = if self.mean.is_some() {
            ", and the averaged recourse"
        } else {
            ""
        };
        format!(
            "{} rows, {} columns; cuts for {} groups of scenarios over {space}{mean}",
            self.program.rows(),
            self.program.columns(),
            self.groups.len()
        )
    }

    /// The first-stage variables of a master point.
    pub(super) fn decision<'p>(&self, point: &'p [f64]) -> &'p [f64] {
        &point[..self.formulation.model().first.variables.len()]
    }

    /// The cost of a master point without its recourse.
    pub(super) fn first_cost(&self, point: &[f64]) -> f64 {
        self.program.objective(&point[..self.total])
    }

    /// Solves the scenarios' relaxations at `x` and turns them into cuts.
    pub(super) fn evaluate(&self, recourse: &mut Recourse<'_>, x: &[f64]) -> Evaluation {
        recourse.relax(x);
        let (recourse, risk) = (&*recourse, Risk::of(self.formulation.model()));
        let bounds = recourse.bounds();
        let worst = recourse.worst();
        let distribution = &risk.listed()[worst.index];
        let singletons = self.groups.len() == bounds.len();
        let supports: Vec<_> = (self.groups.par_iter())
            .map(|group| {
                let weight: f64 = distribution[group.clone()].iter().sum();
                let is_shared = singletons && self.price.is_none();
                let [first, end] = [group.start, group.end]
                    .map(|from| worst.moves.partition_point(|step| step.from < from));
                let moves = &worst.moves[first..end];
                let share = |scenario: usize| {
                    if is_shared {
                        1.0
                    } else {
                        distribution[scenario] / weight
                    }
                };
                let listed = group
                    .clone()
                    .filter(|_| self.price.is_none())
                    .map(|scenario| (scenario, share(scenario)));
                let shares = listed.chain(moves.iter().map(|step| (step.to, step.mass / weight)));
                let members = shares
                    .map(|(scenario, share)| (scenario, share, bounds[scenario]))
                    .filter(|member| member.1 > 0.0);
                let is_usable = (is_shared || weight > 0.0)
                    && members.clone().all(|member| member.2.is_finite());
                let usage = moves.iter().map(|step| step.usage / weight).sum::<f64>();
                is_usable.then(|| (weight, usage, self.support(recourse, members)))
            })
            .collect();

        let origin = self.coordinates(x);
        let mut evaluation = Evaluation {
            cuts: self.feasibility_cuts(recourse, &origin),
            unbounded: recourse.proofs().contains(&Proof::Unbounded),
            ..Evaluation::default()
        };
        evaluation.infeasible = !evaluation.cuts.is_empty();
        let mut total = Support {
            value: 0.0,
            slope: vec![0.0; origin.len()],
        };
        let columns = self.costs
            + if singletons {
                0
            } else {
                worst.index * self.groups.len()
            };
        for (column, (weight, usage, support)) in (columns..)
            .zip(supports)
            .filter_map(|(column, group)| Some((column, group?)))
        {
            total.add(weight, &support);
            let mut cut = self.cut(Some(column), &support, &origin);
            cut.terms.extend(
                self.price
                    .filter(|_| usage > 0.0)
                    .map(|price| (price, usage / self.budget_unit)),
            );
            evaluation.cuts.push(cut);
        }
        let peaks = worst.peaks.iter().enumerate();
        for (rank, &scenario) in
            peaks.filter(|peak| self.peak.is_some() && bounds[*peak.1].is_finite())
        {
            let support = self.support(recourse, [(scenario, 1.0, bounds[scenario])].into_iter());
            if rank == 0 {
                total.add(risk.peak_share(), &support);
            }
            evaluation.cuts.push(self.cut(self.peak, &support, &origin));
        }
        evaluation.total = bounds
            .iter()
            .all(|bound| bound.is_finite())
            .then_some(total);
        evaluation
    }

    /// The weighted sum over `(scenario, weight, value)` of the scenarios' supports.
    fn support(
        &self,
        recourse: &Recourse<'_>,
        members: impl Iterator<Item = (usize, f64, f64)> + Clone,
    ) -> Support {
        let forms = self.formulation.tenders();
        let variables = self.formulation.model().first.variables.len();
        let mut support = Support {
            value: 0.0,
            slope: vec![0.0; self.tenders.map_or(variables, |_| forms.len())],
        };
        let mut weights = vec![0.0; forms.len()];
        for (scenario, weight, value) in members.clone() {
            support.value += weight * value;
            let slopes = recourse.slope(scenario).iter().map(|slope| weight * slope);
            if self.tenders.is_some() {
                support
                    .slope
                    .iter_mut()
                    .zip(slopes)
                    .for_each(|(sum, slope)| *sum += slope);
            } else {
                weights
                    .iter_mut()
                    .zip(slopes)
                    .for_each(|(weight, slope)| *weight = slope);
                forms.accumulate(scenario, &weights, &mut support.slope);
            }
        }
        self.drop_round_off(&mut support.slope, recourse, members);
        support
    }

    /// Zeroes the slopes in which the scenarios have cancelled. On an unbounded coordinate no side
    /// could pay for what is left of them, and it would give the master a false ray.
    fn drop_round_off(
        &self,
        slopes: &mut [f64],
        recourse: &Recourse<'_>,
        members: impl Iterator<Item = (usize, f64, f64)>,
    ) {
        let largest = slopes
            .iter()
            .fold(1.0, |largest: f64, slope| largest.max(slope.abs()));
        if !slopes
            .iter()
            .any(|slope| *slope != 0.0 && slope.abs() < SUSPECT_SLOPE * largest)
        {
            return;
        }
        let mut sizes = vec![0.0; slopes.len()];
        for (scenario, weight, _) in members {
            for (tender, slope) in recourse
                .slope(scenario)
                .iter()
                .enumerate()
                .filter(|slope| *slope.1 != 0.0)
            {
                match self.tenders {
                    Some(_) => sizes[tender] += (weight * slope).abs(),
                    None => self
                        .formulation
                        .tenders()
                        .terms(scenario, tender)
                        .for_each(|(j, a)| sizes[j] += (weight * slope * a).abs()),
                }
            }
        }
        for (slope, size) in slopes.iter_mut().zip(sizes) {
            if slope.abs() <= ROUND_OFF * size {
                *slope = 0.0;
            }
        }
    }

    /// The margin of a scenario's proof of infeasibility is affine in the tenders, and may not be positive.
    fn feasibility_cuts(&self, recourse: &Recourse<'_>, origin: &[f64]) -> Vec<Cut> {
        let mut proofs = Vec::new();
        for (scenario, proof) in recourse.proofs().iter().enumerate() {
            if let Proof::Infeasible(margin) = *proof {
                let size = recourse
                    .slope(scenario)
                    .iter()
                    .fold(0.0, |size: f64, slope| size.max(slope.abs()));
                let scale = 1.0 / if size > 0.0 { size } else { margin };
                proofs.push((scenario, scale, margin));
            }
        }
        proofs.sort_by(|a, b| (b.1 * b.2).total_cmp(&(a.1 * a.2)));
        proofs.truncate(FEASIBILITY_CUTS);
        // Scaled up, so that the master's tolerance on the cut is well inside the scenario's own.
        let cut = |(scenario, scale, margin): (usize, f64, f64)| {
            self.cut(
                None,
                &self.support(recourse, [(scenario, 100.0 * scale, margin)].into_iter()),
                origin,
            )
        };
        proofs.into_iter().map(cut).collect()
    }

    /// A first stage in the space of the slopes.
    pub(super) fn coordinates(&self, x: &[f64]) -> Vec<f64> {
        let forms = self.formulation.tenders();
        let Some(_) = self.tenders else {
            return x.to_vec();
        };
        let mut values = vec![0.0; forms.len()];
        forms.evaluate(0, x, &mut values);
        values
    }

    /// `column >= support`, or `0 >= support` without a column.
    pub(super) fn cut(&self, column: Option<usize>, support: &Support, origin: &[f64]) -> Cut {
        let slight = SLIGHT_SLOPE * support.value.abs().clamp(1.0, 1e3);
        let mut cut = Cut {
            terms: Vec::new(),
            lower: support.value,
            family: column,
        };
        let mut size = support.value.abs();
        for (index, &slope) in support
            .slope
            .iter()
            .enumerate()
            .filter(|slope| *slope.1 != 0.0)
        {
            let (least, most) = self.ranges[index];
            let worst = slope * (if slope > 0.0 { least } else { most } - origin[index]);
            if (slope * (most - least)).abs() <= slight {
                cut.lower += worst.min(0.0);
            } else {
                cut.terms.push((self.tenders.unwrap_or(0) + index, -slope));
                cut.lower -= slope * origin[index];
                size += (slope * origin[index]).abs();
            }
        }
        cut.lower -= SUM_ERROR * size;
        cut.terms.extend(column.map(|column| (column, 1.0)));
        cut
    }
}
