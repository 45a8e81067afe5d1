//! Sequential pairing (Guan, Ahmed and Nemhauser, 2007) of the cuts on one epigraph column.
//!
//! If `t + a x >= g` and `t + b x >= h` hold with `g <= h` over nonnegative integers `x`, so does
//!
//! ```text
//! t + c x >= h    with    c = min(a + h - g, max(a, b))
//! ```
//!
//! Where some `x` with a clipped coefficient is positive the first cut implies it, and elsewhere the
//! second. Chains of such steps give the mixing and step inequalities.

use std::collections::BTreeMap;

use scuts_model::{Program, tolerance};

use super::Cut;

/// A chain is drawn from this many of a family's cuts, the tightest at the point.
const CANDIDATES: usize = 12;

fn pair(a: f64, b: f64, rise: f64) -> f64 {
    (a + rise).min(a.max(b))
}

/// The most violated chain of each family. `cuts` come with their slack at the point.
pub(super) fn separate(
    program: &Program,
    cuts: Vec<(&Cut, f64)>,
    point: &[f64],
    work: &mut u64,
) -> Vec<Cut> {
    // Each family's tightest cuts, in order. Twice as many as are needed, since some may not pair.
    let mut families = vec![Vec::new(); point.len()];
    for (cut, slack) in cuts {
        let Some(family) = cut.family.map(|column| &mut families[column]) else {
            continue;
        };
        if family
            .get(2 * CANDIDATES - 1)
            .is_none_or(|last: &(&Cut, f64)| slack < last.1)
        {
            family.truncate(2 * CANDIDATES - 1);
            family.insert(
                family.partition_point(|entry| entry.1 <= slack),
                (cut, slack),
            );
        }
    }
    let is_pairable = |cut: &&Cut| {
        let fits = |&(j, a): &(usize, f64)| {
            if Some(j) == cut.family {
                a == 1.0
            } else {
                program.integer[j] && program.lower[j] >= 0.0
            }
        };
        cut.terms.iter().all(fits)
    };
    let chain = |family: &Vec<(&Cut, f64)>| {
        let mut candidates: Vec<_> = family
            .iter()
            .map(|entry| entry.0)
            .filter(is_pairable)
            .take(CANDIDATES)
            .collect();
        candidates.sort_by(|a, b| a.lower.total_cmp(&b.lower));
        best_chain(&candidates, point, work).filter(|cut| cut.violation(point).is_some())
    };
    families.iter().filter_map(chain).collect()
}

/// The cuts are by increasing side. Each is put on the best chain that ends below it.
fn best_chain(cuts: &[&Cut], point: &[f64], work: &mut u64) -> Option<Cut> {
    let family = cuts.first()?.family;
    let columns = cuts.iter().flat_map(|cut| &cut.terms).map(|term| term.0);
    let mut support: Vec<_> = columns
        .filter(|&j| Some(j) != family && point[j] > tolerance::INTEGRALITY)
        .collect();
    support.sort_unstable();
    support.dedup();
    *work += (4 * cuts.len() * cuts.len() * (support.len() + 1)) as u64;
    // For each cut: the chain's value and coefficients on the support, and the cut before it.
    let mut chains: Vec<(f64, Vec<f64>, Option<usize>)> = Vec::new();
    for cut in cuts {
        let mut own = vec![0.0; support.len()];
        for &(column, a) in &cut.terms {
            if let Ok(place) = support.binary_search(&column) {
                own[place] = a;
            }
        }
        let paired = |below: Option<usize>, place: usize| {
            below.map_or(own[place], |below| {
                pair(
                    chains[below].1[place],
                    own[place],
                    cut.lower - cuts[below].lower,
                )
            })
        };
        let value = |below| {
            cut.lower
                - support
                    .iter()
                    .enumerate()
                    .map(|(place, &j)| paired(below, place) * point[j])
                    .sum::<f64>()
        };
        let choices = (0..chains.len()).map(|below| (value(Some(below)), Some(below)));
        let (value, below) = choices.fold((value(None), None), |best, next| {
            if next.0 > best.0 { next } else { best }
        });
        let coefficients = (0..support.len())
            .map(|place| paired(below, place))
            .collect();
        chains.push((value, coefficients, below));
    }
    let top = (0..cuts.len())
        .filter(|&top| chains[top].2.is_some())
        .max_by(|&a, &b| chains[a].0.total_cmp(&chains[b].0))?;
    (chains[top].0 > point[family?]).then_some(())?;
    let order: Vec<_> = std::iter::successors(Some(top), |&index| chains[index].2).collect();
    let mut upwards = order.into_iter().rev().map(|index| cuts[index]);
    let bottom = upwards.next()?.clone();
    Some(upwards.fold(bottom, |lower, higher| join(&lower, higher)))
}

fn join(lower: &Cut, higher: &Cut) -> Cut {
    let mut both: BTreeMap<usize, [f64; 2]> = BTreeMap::new();
    for (side, cut) in [lower, higher].into_iter().enumerate() {
        cut.terms
            .iter()
            .for_each(|&(j, a)| both.entry(j).or_default()[side] = a);
    }
    let rise = (higher.lower - lower.lower).max(0.0).next_up();
    let coefficient = |a: f64, b: f64| {
        if b <= a {
            a
        } else {
            (a + rise).next_up().min(b)
        }
    };
    Cut {
        terms: both
            .into_iter()
            .map(|(j, [a, b])| (j, coefficient(a, b)))
            .filter(|term| term.1 != 0.0)
            .collect(),
        lower: higher.lower,
        family: higher.family,
    }
}

#[cfg(test)]
mod tests {
    use scuts_model::ProgramBuilder;

    use super::*;

    /// `t >= 10 (1 - x)` and `t >= 6 (1 - y)` give the step inequality `t >= 10 - 4 x - 6 y`.
    #[test]
    fn two_paths_give_their_step_inequality() {
        let mut builder = ProgramBuilder::default();
        let [x, y] = [(); 2].map(|()| builder.column(0.0, 0.0, 1.0, true));
        let t = builder.column(1.0, 0.0, f64::INFINITY, false);
        let path = |j, height| Cut {
            terms: vec![(j, height), (t, 1.0)],
            lower: height,
            family: Some(t),
        };
        let (first, second) = (path(x, 10.0), path(y, 6.0));
        let cuts = separate(
            &builder.build(),
            vec![(&first, 0.0), (&second, 0.0)],
            &[0.7, 0.5, 3.0],
            &mut 0,
        );
        let [cut] = &cuts[..] else { panic!("{cuts:?}") };
        assert_eq!(
            (cut.lower, cut.terms[1], cut.terms[2]),
            (10.0, (y, 6.0), (t, 1.0))
        );
        assert!((4.0..4.0 + 1e-12).contains(&cut.terms[0].1));
    }
}
