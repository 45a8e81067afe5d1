//! The master program, and the cuts that the scenarios' relaxations give it.
//!
//! Its columns are the lifted first stage; the total recourse cost; the tenders, if cuts are written
//! over them; the cost of each group of scenarios; and the averaged recourse.

use scuts_cuts::Formulation;
use scuts_mip::Cut;
use scuts_model::{Program, ProgramBuilder};
use scuts_relax::Stop;

use super::mean::Mean;
use crate::ambiguity::Risk;
use crate::recourse::{GroupCut, Grouping, RelaxedCosts, Support, widest_cut};

/// A slope is left out of a cut, at the cost of its side, if between its coordinate's bounds it
/// moves the cut's value by less than this share. A value counts as 1 to 1,000: a steep cut
/// matters where it has fallen far below its own.
const SLIGHT_SLOPE: f64 = 1e-11;

/// A cut's side gives way by this share of the terms that it sums.
pub(super) const SUM_ERROR: f64 = 4.0 * f64::EPSILON;

/// More groups give a better model of the recourse from each evaluation, and a denser master.
const MOST_GROUPS: usize = 32;

/// Up to this many scenarios are each a group if their cuts are sparse.
const MOST_SPARSE_GROUPS: usize = 2000;

/// A cut is sparse if it holds at most one linking variable in this many.
const SPARSITY: usize = 10;

/// Over this few tenders, one cut for all scenarios converges nearly as fast as one for each group.
const FEW_TENDERS: usize = 10;

/// Whether the first stage needs a search, and is larger than all the scenarios together.
fn outweighs_scenarios(formulation: &Formulation) -> bool {
    let (model, first) = (formulation.model(), formulation.first_stage());
    first.integer.contains(&true)
        && model.ambiguity.is_none()
        && model.scenarios.len() * model.second.variables.len() <= first.matrix.nnz()
}

/// Whether the linking variables are integers, and the first scenarios' cuts hold few of them.
fn has_sparse_cuts(formulation: &Formulation, stop: &Stop) -> bool {
    let (first, linking) = (formulation.first_stage(), formulation.tenders().variables());
    formulation.model().scenarios.len() <= MOST_SPARSE_GROUPS
        && linking.len() >= 4 * SPARSITY
        && linking
            .iter()
            .all(|&j| first.integer[j] && first.lower[j] >= 0.0)
        && widest_cut(formulation, stop).is_some_and(|terms| terms * SPARSITY <= linking.len())
}

/// How a master is laid out. Each adds to the one before, in which a checkpoint may have been saved.
#[derive(Debug, Clone, Copy)]
pub(super) enum Layout<'p> {
    Plain,
    /// With groups to suit the first stage: one for a hard search, and more for a wide continuous one.
    Fitted,
    /// With this in place of the first stage.
    Presolved(&'p Program),
}

impl Layout<'_> {
    /// Those before it, the latest first.
    pub fn earlier(self) -> &'static [Layout<'static>] {
        match self {
            Self::Plain => &[],
            Self::Fitted => &[Layout::Plain],
            Self::Presolved(_) => &[Layout::Fitted, Layout::Plain],
        }
    }
}

pub(crate) struct Master<'a> {
    pub program: Program,
    pub(super) formulation: &'a Formulation,
    /// The column of the total recourse cost.
    pub(super) total: usize,
    pub(super) mean: Option<Mean>,
    /// The column of the first tender, if the tenders have columns.
    tenders: Option<usize>,
    /// The bounds of each tender, if they have columns.
    ranges: Vec<(f64, f64)>,
    /// The budget that one unit of the price's column is the price of.
    budget_unit: f64,
    pub(super) grouping: Grouping,
    /// Whether each scenario has its own cuts, over few integers.
    pub(super) has_sparse_cuts: bool,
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

impl<'a> Master<'a> {
    /// The averaged recourse takes the distribution `typical`, which must be in the ambiguity set.
    /// Without one it is left out.
    /// With `probe`, a few scenarios are solved to see whether each can have cuts of its own.
    pub(super) fn new(
        formulation: &'a Formulation,
        typical: Option<&[f64]>,
        probe: Option<&Stop>,
        layout: Layout<'_>,
    ) -> Self {
        let (model, forms) = (formulation.model(), formulation.tenders());
        let risk = Risk::of(model);
        let first = match layout {
            Layout::Presolved(first) => first,
            _ => formulation.first_stage(),
        };
        let mut builder = ProgramBuilder::from(first);
        let free = |builder: &mut ProgramBuilder, cost: f64| {
            builder.column(cost, f64::NEG_INFINITY, f64::INFINITY, false)
        };
        let total = free(&mut builder, 1.0);

        let fixed: Option<Vec<_>> = (0..forms.len()).map(|tender| forms.fixed(tender)).collect();
        let averaged = typical.is_some() && fixed.is_some() && Mean::suits(formulation);
        let tenders = fixed
            .filter(|fixed| averaged || fixed.len() < forms.variables().len())
            .map(|fixed| {
                for terms in fixed {
                    let column = free(&mut builder, 0.0);
                    builder.row(0.0, terms.iter().copied().chain([(column, -1.0)]), 0.0);
                }
                total + 1
            });

        let range = |(least, most): (f64, f64), (j, a): (usize, f64)| {
            let ends = (a * first.lower[j], a * first.upper[j]);
            (least + ends.0.min(ends.1), most + ends.0.max(ends.1))
        };
        let ranges = (0..tenders.map_or(0, |_| forms.len()))
            .map(|tender| forms.terms(0, tender).fold((0.0, 0.0), range))
            .collect();
        let budget_unit = model.distance_unit();

        let scenarios = model.scenarios.len();
        // A master without integers is solved far less often, and can afford more.
        let is_continuous = !first.integer.contains(&true) && model.ambiguity.is_none();
        let has_sparse_cuts = tenders.is_none()
            && risk.budget().is_none()
            && probe.is_some_and(|stop| has_sparse_cuts(formulation, stop));
        let plain = match scenarios {
            _ if has_sparse_cuts => scenarios,
            _ if is_continuous && scenarios >= 16 * MOST_GROUPS => 2 * MOST_GROUPS,
            _ => scenarios.min(MOST_GROUPS),
        };
        let count = if matches!(layout, Layout::Plain) {
            plain
        } else if tenders.is_some()
            && forms.len() <= FEW_TENDERS
            && outweighs_scenarios(formulation)
        {
            1
        } else if is_continuous && scenarios >= 24 * MOST_GROUPS && forms.len() > FEW_TENDERS {
            4 * MOST_GROUPS
        } else {
            plain
        };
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
            .and_then(|tenders| Mean::add_to(&mut builder, formulation, typical?, tenders, total));
        sums.extend(mean.as_ref().map(|mean| mean.sum));
        Self {
            has_sparse_cuts,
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
            grouping: Grouping {
                groups,
                is_over_tenders: tenders.is_some(),
            },
            costs,
        }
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
        let groups = self.grouping.groups.len();
        let plural = if groups == 1 { "" } else { "s" };
        format!(
            "{} rows, {} columns; cuts for {groups} group{plural} of scenarios over {space}{mean}",
            self.program.rows(),
            self.program.columns(),
        )
    }

    /// These first columns of a master point, with zeros for the rest.
    pub(super) fn columns(&self, first: &[f64]) -> Vec<f64> {
        let mut columns = first.to_vec();
        columns.resize(self.program.columns(), 0.0);
        columns
    }

    /// The first-stage variables of a master point.
    pub(super) fn decision<'p>(&self, point: &'p [f64]) -> &'p [f64] {
        &point[..self.formulation.model().first.variables.len()]
    }

    /// The cost of a master point without its recourse.
    pub(super) fn first_cost(&self, point: &[f64]) -> f64 {
        self.program.objective(&point[..self.total])
    }

    /// The cuts of the scenarios' relaxations at `x`, and their worst expectation if all have a bound.
    pub(super) fn cuts(&self, costs: &RelaxedCosts, x: &[f64]) -> (Vec<Cut>, Option<Support>) {
        let model = self.formulation.model();
        let tenders = std::cell::OnceCell::new();
        let cut = |column, support: &Support| {
            let origin = match support.is_over_tenders {
                true => tenders.get_or_init(|| self.coordinates(support, x)),
                false => x,
            };
            self.cut(column, support, origin)
        };
        let mut cuts: Vec<_> = (costs.feasibility.iter())
            .map(|margin| cut(None, margin))
            .collect();
        let mut total = Support::default();
        let groups = self.grouping.groups.len();
        let first = self.costs
            + if groups == model.scenarios.len() {
                0
            } else {
                costs.distribution * groups
            };
        for (column, group) in (first..).zip(&costs.groups) {
            let Some(GroupCut {
                support,
                weight,
                usage,
            }) = group
            else {
                continue;
            };
            total.add(*weight, support);
            let mut cut = cut(Some(column), support);
            cut.terms.extend(
                self.price
                    .filter(|_| *usage > 0.0)
                    .map(|price| (price, usage / self.budget_unit)),
            );
            cuts.push(cut);
        }
        if let Some(costliest) = costs.peaks.first() {
            total.add(Risk::of(model).peak_share(), costliest);
        }
        cuts.extend(costs.peaks.iter().map(|peak| cut(self.peak, peak)));
        (cuts, costs.is_complete.then_some(total))
    }

    /// A first stage in the space of a support's slope.
    pub(super) fn coordinates(&self, support: &Support, x: &[f64]) -> Vec<f64> {
        let forms = self.formulation.tenders();
        if !support.is_over_tenders {
            return x.to_vec();
        }
        let mut values = vec![0.0; forms.len()];
        forms.evaluate(0, x, &mut values);
        values
    }

    /// `column >= support`, or `0 >= support` without a column. The support is written around these coordinates.
    pub(super) fn cut(&self, column: Option<usize>, support: &Support, origin: &[f64]) -> Cut {
        let tenders = self.tenders.filter(|_| support.is_over_tenders);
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
            let (least, most) = match tenders {
                Some(_) => self.ranges[index],
                None => (self.program.lower[index], self.program.upper[index]),
            };
            let worst = slope * (if slope > 0.0 { least } else { most } - origin[index]);
            if (slope * (most - least)).abs() <= slight {
                cut.lower += worst.min(0.0);
            } else {
                cut.terms.push((tenders.unwrap_or(0) + index, -slope));
                cut.lower -= slope * origin[index];
                size += (slope * origin[index]).abs();
            }
        }
        cut.lower -= SUM_ERROR * size;
        cut.terms.extend(column.map(|column| (column, 1.0)));
        cut
    }
}
