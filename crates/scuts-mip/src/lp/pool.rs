//! Globally valid cuts, kept outside the LP until a point violates them.

use std::sync::Arc;

/// A cut is violated if it is missed by more than `max(RELATIVE_VIOLATION * |side|, ABSOLUTE_VIOLATION)`.
const RELATIVE_VIOLATION: f64 = 1e-10;

/// Above the simplex's own tolerance, or a cut in the LP could count as violated.
const ABSOLUTE_VIOLATION: f64 = 2e-7;

/// The pool forgets its least used cuts once it holds this many nonzeros.
const POOL_NONZEROS: usize = 400_000;

/// A cut is stored as dense runs of columns. A run bridges at most this many zeros.
const WIDEST_GAP: usize = 3;

/// `terms >= lower`.
#[derive(Debug, Clone)]
pub struct Cut {
    pub terms: Vec<(usize, f64)>,
    pub lower: f64,
    /// The epigraph column that it bounds. Of a family's violated cuts only the deepest is added.
    pub family: Option<usize>,
}

impl Cut {
    /// By how much the point violates the cut, if by more than the tolerance.
    pub fn violation(&self, point: &[f64]) -> Option<f64> {
        violation(
            self.lower,
            self.terms
                .iter()
                .map(|&(column, a)| a * point[column])
                .sum(),
        )
    }
}

fn violation(lower: f64, activity: f64) -> Option<f64> {
    Some(lower - activity)
        .filter(|&violation| violation > ABSOLUTE_VIOLATION.max(RELATIVE_VIOLATION * lower.abs()))
}

#[derive(Debug, Clone)]
struct Entry {
    cut: Arc<Cut>,
    lower: f64,
    /// The number of its runs.
    runs: usize,
    /// The scan at which it was last of use.
    used: u64,
}

/// A scan reads every cut, so their coefficients are also packed in one array, as runs over
/// consecutive columns.
#[derive(Debug, Clone, Default)]
pub(super) struct Pool {
    entries: Vec<Entry>,
    /// The first column and the length of each run, cut after cut.
    runs: Vec<(u32, u32)>,
    coefficients: Vec<f64>,
    scans: u64,
    /// The cuts that the other workers have not seen.
    pub fresh: Vec<Arc<Cut>>,
    /// The coefficients read so far.
    pub work: u64,
}

impl Pool {
    pub fn insert(&mut self, cut: Arc<Cut>) {
        self.pack(cut, self.scans);
    }

    fn pack(&mut self, cut: Arc<Cut>, used: u64) {
        let before = self.runs.len();
        for run in cut
            .terms
            .chunk_by(|a, b| a.0 < b.0 && b.0 - a.0 <= WIDEST_GAP + 1)
        {
            let (first, start) = (run[0].0, self.coefficients.len());
            let length = run[run.len() - 1].0 - first + 1;
            self.coefficients.resize(start + length, 0.0);
            run.iter()
                .for_each(|&(column, a)| self.coefficients[start + column - first] = a);
            self.runs.push((first as u32, length as u32));
        }
        self.entries.push(Entry {
            lower: cut.lower,
            cut,
            runs: self.runs.len() - before,
            used,
        });
    }

    fn activities(&self, point: &[f64]) -> impl Iterator<Item = (&Entry, f64)> {
        let (mut runs, mut rest) = (self.runs.iter(), &self.coefficients[..]);
        self.entries.iter().map(move |entry| {
            let mut activity = 0.0;
            for &(first, length) in runs.by_ref().take(entry.runs) {
                let (run, later) = rest.split_at(length as usize);
                activity += dot(run, &point[first as usize..][..run.len()]);
                rest = later;
            }
            (entry, activity)
        })
    }

    pub fn cuts(&self) -> impl Iterator<Item = &Arc<Cut>> {
        self.entries.iter().map(|entry| &entry.cut)
    }

    /// Every cut, with its slack at the point.
    pub fn slacks(&self, point: &[f64]) -> Vec<(&Cut, f64)> {
        self.activities(point)
            .map(|(entry, activity)| (&*entry.cut, activity - entry.lower))
            .collect()
    }

    /// The violated cuts: the deepest of each family, and those without one.
    pub fn violated(&mut self, point: &[f64]) -> Vec<Arc<Cut>> {
        self.scans += 1;
        self.work += (self.coefficients.len() / 4 + 2 * self.runs.len()) as u64;
        let mut found: Vec<_> = self
            .activities(point)
            .enumerate()
            .filter_map(|(index, (entry, activity))| {
                violation(entry.lower, activity)
                    .map(|violation| (entry.cut.family, violation, index))
            })
            .collect();
        found.sort_by(|a, b| a.0.cmp(&b.0).then(b.1.total_cmp(&a.1)));
        found.dedup_by(|later, first| first.0.is_some() && first.0 == later.0);
        let take = |(_, _, index): (_, _, usize)| {
            self.entries[index].used = self.scans;
            self.entries[index].cut.clone()
        };
        found.into_iter().map(take).collect()
    }

    /// Forgets the least used cuts if there are too many, sparing those that are in the LP.
    pub fn trim(&mut self, in_use: impl Fn(&Arc<Cut>) -> bool) {
        if self.coefficients.len() <= POOL_NONZEROS {
            return;
        }
        let mut entries = std::mem::take(&mut self.entries);
        for entry in entries.iter_mut().filter(|entry| in_use(&entry.cut)) {
            entry.used = self.scans;
        }
        entries.sort_by_key(|entry| std::cmp::Reverse(entry.used));
        self.runs.clear();
        self.coefficients.clear();
        for entry in entries {
            if self.coefficients.len() < POOL_NONZEROS * 3 / 4 || entry.used == self.scans {
                self.pack(entry.cut, entry.used);
            }
        }
    }
}

/// A dot product in four partial sums, so that it vectorises.
#[inline]
fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<4>(), b.as_chunks::<4>());
    let mut sums = [0.0; 4];
    for (a, b) in a.iter().zip(b) {
        (0..4).for_each(|lane| sums[lane] += a[lane] * b[lane]);
    }
    let rest: f64 = a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum();
    (sums[0] + sums[2]) + (sums[1] + sums[3]) + rest
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_deepest_violated_cut_of_each_family_is_found() {
        let point: Vec<f64> = (0..20).map(f64::from).collect();
        let mut pool = Pool::default();
        // Each row is 0 + 1 + 2 + 4 + 5 + 19 - 3 = 28 at the point.
        for (lower, family) in [(29.0, Some(7)), (31.0, Some(7)), (28.0, None), (30.0, None)] {
            let terms = [0, 1, 2, 4, 5, 19]
                .map(|column| (column, 1.0))
                .into_iter()
                .chain([(3, -1.0)])
                .collect();
            pool.insert(Arc::new(Cut {
                terms,
                lower,
                family,
            }));
        }
        let sides: Vec<_> = pool.violated(&point).iter().map(|cut| cut.lower).collect();
        assert_eq!(sides, [30.0, 31.0]);
    }
}
