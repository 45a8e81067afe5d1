//! Globally valid cuts, kept outside the LP until a point violates them.

use std::sync::Arc;

/// A cut is violated when it misses its side by this much, relative to the size of its terms ...
const RELATIVE_VIOLATION: f64 = 1e-10;

/// ... and by this much in any case, which is above the simplex's own tolerance.
const ABSOLUTE_VIOLATION: f64 = 2e-7;

/// The pool forgets its least used cuts once it holds this many nonzeros.
const POOL_NONZEROS: usize = 600_000;

/// `terms >= lower`.
#[derive(Debug)]
pub(crate) struct Cut {
    pub terms: Vec<(usize, f64)>,
    pub lower: f64,
    /// The epigraph column that it bounds. Of a family's violated cuts only the deepest is added.
    pub family: Option<usize>,
}

impl Cut {
    /// By how much the point violates the cut, if by more than the tolerance.
    pub fn violation(&self, point: &[f64]) -> Option<f64> {
        let activity: f64 = self
            .terms
            .iter()
            .map(|&(column, a)| a * point[column])
            .sum();
        let violation = self.lower - activity;
        (violation > ABSOLUTE_VIOLATION.max(RELATIVE_VIOLATION * self.lower.abs()))
            .then_some(violation)
    }
}

#[derive(Debug, Clone, Default)]
pub(super) struct Pool {
    /// Each cut, with the scan at which it was last of use.
    cuts: Vec<(Arc<Cut>, u64)>,
    nonzeros: usize,
    scans: u64,
    /// The cuts that the other lanes have not seen.
    pub fresh: Vec<Arc<Cut>>,
    /// The nonzeros read so far.
    pub work: u64,
}

impl Pool {
    pub fn insert(&mut self, cut: Arc<Cut>) {
        self.nonzeros += cut.terms.len();
        self.cuts.push((cut, self.scans));
    }

    /// The violated cuts: the deepest of each family, and those without one.
    pub fn violated(&mut self, point: &[f64]) -> Vec<Arc<Cut>> {
        self.scans += 1;
        self.work += self.nonzeros as u64;
        let entries = self.cuts.iter().enumerate();
        let mut found: Vec<_> = entries
            .filter_map(|(index, (cut, _))| Some((cut.family, cut.violation(point)?, index)))
            .collect();
        found.sort_by(|a, b| a.0.cmp(&b.0).then(b.1.total_cmp(&a.1)));
        found.dedup_by(|later, first| first.0.is_some() && first.0 == later.0);
        let take = |(_, _, index): (_, _, usize)| {
            self.cuts[index].1 = self.scans;
            self.cuts[index].0.clone()
        };
        found.into_iter().map(take).collect()
    }

    /// Forgets the least used cuts if there are too many, sparing those that are in the LP.
    pub fn trim(&mut self, in_use: impl Fn(&Arc<Cut>) -> bool) {
        if self.nonzeros <= POOL_NONZEROS {
            return;
        }
        for (_, used) in self.cuts.iter_mut().filter(|(cut, _)| in_use(cut)) {
            *used = self.scans + 1;
        }
        self.cuts.sort_by_key(|&(_, used)| std::cmp::Reverse(used));
        while self.nonzeros > POOL_NONZEROS * 3 / 4
            && let Some((cut, _)) = self.cuts.pop_if(|(_, used)| *used < self.scans)
        {
            self.nonzeros -= cut.terms.len();
        }
    }
}
