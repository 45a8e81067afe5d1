//! A scenario's search among only the solutions that cost little more than its relaxation.
//!
//! Reduced costs fix most variables of such solutions, so the search is small. If it finds one,
//! that is the optimum; if not, the bound has risen by the margin that was allowed.

use scuts_mip::{Emphasis, Judge, Precision, SearchResult, nested_search, resolution};
use scuts_model::Program;
use scuts_relax::Stop;

/// The first margin, as a share of the relaxation's bound.
const FIRST_SHARE: f64 = 0.002;

/// The factor on the margin after a search that did not reach the optimum, and the most searches.
const GROWTH: f64 = 8.0;
const MOST_SEARCHES: usize = 2;

/// A continuous variable keeps at least this range, which is well clear of the tolerances.
const LEAST_RANGE: f64 = 1e-3;

/// A program with fewer integer columns is searched whole.
pub(super) const FEWEST_INTEGERS: usize = 30;

/// A relaxation's bound, with the reduced costs that prove it.
#[derive(Clone, Copy)]
pub(super) struct Priced<'a> {
    pub bound: f64,
    pub reduced_costs: &'a [f64],
}

/// The results of ever wider searches, each with a bound for the whole program. There is none
/// once a margin leaves half of the integers open.
pub(super) fn searches<'a>(
    program: &'a Program,
    priced: Priced<'a>,
    judge: Judge<'a>,
    precision: Precision,
    stop: &'a Stop,
) -> impl Iterator<Item = SearchResult> {
    let first = (FIRST_SHARE * priced.bound.abs()).max(2.0 * precision.tolerance);
    let margins = std::iter::successors(Some(first), |margin| Some(GROWTH * margin));
    margins.take(MOST_SEARCHES).map_while(move |margin| {
        let margin = margin.min(precision.ceiling - priced.bound + resolution(priced.bound));
        let narrowed = narrow(program, priced.reduced_costs, margin)?;
        let mut found = nested_search(&narrowed, judge, precision, Emphasis::Neighbourhood, stop);
        found.bound = found.bound.min(priced.bound + margin);
        Some(found)
    })
}

/// The program without the values that alone would cost more than the margin.
fn narrow(program: &Program, reduced_costs: &[f64], margin: f64) -> Option<Program> {
    let open = |lower: &[f64], upper: &[f64]| {
        (0..lower.len())
            .filter(|&j| program.integer[j] && lower[j] < upper[j])
            .count()
    };
    let before = open(&program.lower, &program.upper);
    (before >= FEWEST_INTEGERS && margin > 0.0).then_some(())?;
    let (mut lower, mut upper) = (program.lower.clone(), program.upper.clone());
    for (j, &cost) in reduced_costs
        .iter()
        .enumerate()
        .filter(|entry| *entry.1 != 0.0)
    {
        let (from, range) = (
            if cost > 0.0 { lower[j] } else { upper[j] },
            margin / cost.abs(),
        );
        let range = match program.integer[j] && from.fract() == 0.0 {
            true => (range * (1.0 + 1e-9)).floor(),
            false => range.max(LEAST_RANGE * from.abs().max(1.0)),
        };
        if from.is_finite() && range < 1e6 {
            (lower[j], upper[j]) = (lower[j].max(from - range), upper[j].min(from + range));
        }
    }
    (2 * open(&lower, &upper) <= before).then(|| Program {
        lower,
        upper,
        ..program.clone()
    })
}
