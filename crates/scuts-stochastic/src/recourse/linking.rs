//! Products with the scenarios' linking rows. Where those are random and the table is dealt, each
//! rank forms the products of its own chunks.

use rayon::prelude::*;
use scuts_cuts::Tenders;
use serde::{Deserialize, Serialize};

use super::Recourse;
use super::remote::{Request, Session};
use super::tasks::{Answer, Done};

/// A scenario, its weight in a sum, and its bound or margin.
pub(super) type Member = (usize, f64, f64);

/// What is added up for each first-stage variable.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(crate) enum Summand {
    /// Each weight times each coefficient of its tender.
    Term,
    /// The sizes of those.
    Size,
}

/// A sum over some scenarios of one chunk, each with a row of weights for the tenders.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Product {
    summand: Summand,
    scenarios: Vec<usize>,
    #[serde(with = "crate::ranks::block")]
    weights: Vec<f64>,
}

impl Summand {
    fn add(self, tenders: &Tenders, scenario: usize, weights: &[f64], sum: &mut [f64]) {
        match self {
            Self::Term => tenders.accumulate(scenario, weights, sum),
            Self::Size => {
                for (tender, weight) in weights.iter().enumerate().filter(|it| *it.1 != 0.0) {
                    (tenders.terms(scenario, tender))
                        .for_each(|(j, a)| sum[j] += (weight * a).abs());
                }
            }
        }
    }
}

impl Recourse<'_> {
    fn has_fixed_tenders(&self) -> bool {
        let tenders = self.formulation.tenders();
        (0..tenders.len()).all(|tender| tenders.fixed(tender).is_some())
    }

    /// The session, if other ranks hold linking rows that this one lacks.
    fn linking_session(&self) -> Option<&Session> {
        (self.session.as_ref()).filter(|_| self.is_dealt() && !self.has_fixed_tenders())
    }

    /// For each list of members, the sum of their weighted slopes in the first-stage variables.
    ///
    /// Random linking rows are summed over each run of members in one chunk, and the runs are added in order.
    /// So the round-off is the same wherever the chunks live.
    pub(super) fn sum_slopes<I>(&self, summand: Summand, lists: &[I]) -> Vec<Vec<f64>>
    where
        I: Iterator<Item = Member> + Clone + Sync,
    {
        let Some(session) = self.linking_session() else {
            let sum = |members: &I| self.sum_slopes_here(summand, members.clone());
            return lists.par_iter().map(sum).collect();
        };
        let (mut products, mut places) = (Vec::new(), Vec::new());
        for (place, members) in lists.iter().enumerate() {
            let members: Vec<_> = members.clone().collect();
            for run in members.chunk_by(|a, b| a.0 / self.chunk_size == b.0 / self.chunk_size) {
                let scenarios = run.iter().map(|member| member.0).collect();
                let mut weights = Vec::with_capacity(run.len() * self.width());
                run.iter()
                    .for_each(|&member| weights.extend(self.weights(member)));
                let product = Product {
                    summand,
                    scenarios,
                    weights,
                };
                products.push((run[0].0 / self.chunk_size, product));
                places.push(place);
            }
        }
        let mut sums = vec![self.zeros(); lists.len()];
        for (place, mut part) in places.into_iter().zip(self.multiply(session, products)) {
            empty_into(&mut sums[place], &mut part);
        }
        sums
    }

    fn sum_slopes_here(&self, summand: Summand, members: impl Iterator<Item = Member>) -> Vec<f64> {
        let (tenders, is_fixed) = (self.formulation.tenders(), self.has_fixed_tenders());
        let (mut sum, mut part, mut weights) = (self.zeros(), self.zeros(), Vec::new());
        let mut chunk = 0;
        for member in members {
            // Fixed tenders are those of the first scenario, which rank 0 holds.
            let scenario = if is_fixed { 0 } else { member.0 };
            if std::mem::replace(&mut chunk, scenario / self.chunk_size) != chunk {
                empty_into(&mut sum, &mut part);
            }
            weights.clear();
            weights.extend(self.weights(member));
            summand.add(tenders, scenario, &weights, &mut part);
        }
        empty_into(&mut sum, &mut part);
        sum
    }

    /// A member's weighted slope in the tenders.
    pub(super) fn weights(&self, (scenario, weight, _): Member) -> impl Iterator<Item = f64> {
        self.slope(scenario).iter().map(move |slope| weight * slope)
    }

    fn zeros(&self) -> Vec<f64> {
        vec![0.0; self.formulation.model().first.variables.len()]
    }

    /// Has the owners of the chunks form these products.
    fn multiply(&self, session: &Session, products: Vec<(usize, Product)>) -> Vec<Vec<f64>> {
        let count = products.len();
        let done = session.share(products, self.stop, Request::Multiply, |own| {
            self.multiply_here(own)
        });
        if done.len() < count {
            // A partial sum would give a false cut, so the search ends here, as after a panic.
            std::panic::resume_unwind(Box::new("the other ranks have been dismissed"));
        }
        let values = |done: Done| match done.2 {
            Answer::Product(values) => values,
            _ => Vec::new(),
        };
        done.into_iter().map(values).collect()
    }

    /// Forms them on this process's threads.
    pub fn multiply_here(&self, products: Vec<(usize, Product)>) -> Vec<Done> {
        let (tenders, width) = (self.formulation.tenders(), self.width());
        let multiply = |(chunk, product): (usize, Product)| {
            let mut values = self.zeros();
            for (&scenario, weights) in product.scenarios.iter().zip(product.weights.chunks(width))
            {
                product.summand.add(tenders, scenario, weights, &mut values);
            }
            (chunk, 0, Answer::Product(values))
        };
        products.into_par_iter().map(multiply).collect()
    }
}

fn empty_into(sum: &mut [f64], part: &mut [f64]) {
    (sum.iter_mut().zip(part)).for_each(|(sum, part)| *sum += std::mem::take(part));
}
