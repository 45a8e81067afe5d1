//! Globally valid cuts, kept outside the LP until a point violates them.

use std::sync::Arc;

/// A cut is violated if it is missed by more than `max(RELATIVE_VIOLATION * |side|, ABSOLUTE_VIOLATION)`.
const RELATIVE_VIOLATION: f64 = 1e-10;

/// Above the simplex's own tolerance, or a cut in the LP could count as violated.
const ABSOLUTE_VIOLATION: f64 = 2e-7;

/// The pool forgets its least used cuts once it holds this many nonzeros.
const POOL_NONZEROS: usize = 400_000;

/// It also forgets those that have been of no use in this many scans.
const IDLE_SCANS: u64 = 4000;

/// A column is stored without its zeros once it is in less than the first share of the cuts, and with them above the second.
const DENSE_SHARES: (f64, f64) = (0.2, 0.35);

/// A scan reads this many dense columns together.
const BLOCK: usize = 4;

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
    family: Option<usize>,
    /// The scan at which it was last of use.
    used: u64,
}

/// One column's coefficients in the cuts, in their order.
#[derive(Debug, Clone, Default)]
struct Column {
    /// The cut of each coefficient. It is empty if they are stored for every cut up to the last that has one.
    cuts: Vec<u32>,
    coefficients: Vec<f64>,
    nonzeros: usize,
}

impl Column {
    fn push(&mut self, cut: usize, coefficient: f64) {
        self.nonzeros += 1;
        let (is_dense, share) = (
            self.cuts.is_empty(),
            self.nonzeros as f64 / (cut + 1) as f64,
        );
        if is_dense && share < DENSE_SHARES.0 {
            let entries = std::mem::take(&mut self.coefficients).into_iter();
            (self.cuts, self.coefficients) =
                (0..).zip(entries).filter(|entry| entry.1 != 0.0).unzip();
        } else if is_dense || share > DENSE_SHARES.1 {
            if !is_dense {
                let mut dense = vec![0.0; cut];
                self.add_to(1.0, &mut dense);
                (self.cuts, self.coefficients) = (Vec::new(), dense);
            }
            self.coefficients.resize(cut, 0.0);
            return self.coefficients.push(coefficient);
        }
        self.cuts.push(cut as u32);
        self.coefficients.push(coefficient);
    }

    /// Adds a multiple of itself to the cuts' activities, and returns the work.
    fn add_to(&self, multiple: f64, activities: &mut [f64]) -> usize {
        if self.cuts.is_empty() {
            add_dense(&self.coefficients, multiple, activities);
            return self.coefficients.len() / 4;
        }
        for (&cut, a) in self.cuts.iter().zip(&self.coefficients) {
            activities[cut as usize] += multiple * a;
        }
        self.cuts.len()
    }
}

fn add_dense(coefficients: &[f64], multiple: f64, activities: &mut [f64]) {
    for (activity, a) in activities.iter_mut().zip(coefficients) {
        *activity += multiple * a;
    }
}

/// Adds multiples of several dense columns in one pass over the activities.
fn add_block(block: [(&[f64], f64); BLOCK], activities: &mut [f64]) {
    let shared = block.iter().map(|it| it.0.len()).min().unwrap_or(0);
    let heads = block.map(|(column, multiple)| (&column[..shared], multiple));
    for (cut, activity) in activities[..shared].iter_mut().enumerate() {
        *activity = heads
            .iter()
            .fold(*activity, |sum, it| sum + it.1 * it.0[cut]);
    }
    for (column, multiple) in block {
        add_dense(&column[shared..], multiple, &mut activities[shared..]);
    }
}

/// The coefficients are also kept by column, so that a scan reads only the columns that are not zero at its point.
#[derive(Debug, Clone, Default)]
pub(super) struct Pool {
    entries: Vec<Entry>,
    /// Their sides, which every scan reads.
    sides: Vec<f64>,
    columns: Vec<Column>,
    nonzeros: usize,
    scans: u64,
    /// The scan at which idle cuts are next looked for.
    next_review: u64,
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
        for &(column, a) in &cut.terms {
            if column >= self.columns.len() {
                self.columns.resize_with(column + 1, Column::default);
            }
            self.columns[column].push(self.entries.len(), a);
        }
        self.nonzeros += cut.terms.len();
        self.sides.push(cut.lower);
        self.entries.push(Entry {
            family: cut.family,
            cut,
            used,
        });
    }

    fn activities(&mut self, point: &[f64]) -> Vec<f64> {
        let mut activities = vec![0.0; self.entries.len()];
        let mut work = activities.len() + self.columns.len() / 4;
        let mut block = Vec::with_capacity(BLOCK);
        for (column, &value) in self.columns.iter().zip(point).filter(|it| *it.1 != 0.0) {
            if column.cuts.is_empty() && !column.coefficients.is_empty() {
                block.push((&column.coefficients[..], value));
                work += column.coefficients.len() / 4;
            } else {
                work += column.add_to(value, &mut activities);
            }
            if let Some(&full) = block.first_chunk() {
                add_block(full, &mut activities);
                block.clear();
            }
        }
        (block.into_iter()).for_each(|(column, value)| add_dense(column, value, &mut activities));
        self.work += work as u64;
        activities
    }

    pub fn cuts(&self) -> impl Iterator<Item = &Arc<Cut>> {
        self.entries.iter().map(|entry| &entry.cut)
    }

    /// Every cut, with its slack at the point.
    pub fn slacks(&mut self, point: &[f64]) -> Vec<(&Cut, f64)> {
        let activities = self.activities(point);
        (self.entries.iter().zip(&self.sides).zip(activities))
            .map(|((entry, lower), activity)| (&*entry.cut, activity - lower))
            .collect()
    }

    /// The violated cuts: the deepest of each family, and those without one.
    pub fn violated(&mut self, point: &[f64]) -> Vec<Arc<Cut>> {
        self.scans += 1;
        let activities = self.activities(point);
        // Each family's place among those found, and its deepest cut so far.
        let mut places = vec![usize::MAX; point.len()];
        let mut found: Vec<(Option<usize>, f64, usize)> = Vec::new();
        for (index, (&lower, activity)) in self.sides.iter().zip(activities).enumerate() {
            if lower - activity > ABSOLUTE_VIOLATION
                && let Some(violation) = violation(lower, activity)
            {
                let family = self.entries[index].family;
                match family.and_then(|family| found.get_mut(places[family])) {
                    Some(deepest) if deepest.1 >= violation => {}
                    Some(deepest) => *deepest = (family, violation, index),
                    None => {
                        family.inspect(|&family| places[family] = found.len());
                        found.push((family, violation, index));
                    }
                }
            }
        }
        found.sort_by(|a, b| a.0.cmp(&b.0).then(b.1.total_cmp(&a.1)));
        let take = |(_, _, index): (_, _, usize)| {
            self.entries[index].used = self.scans;
            self.entries[index].cut.clone()
        };
        found.into_iter().map(take).collect()
    }

    /// Forgets the cuts that have long been idle, and the least used if there are too many, sparing those that are in the LP.
    pub fn trim(&mut self, in_use: impl Fn(&Arc<Cut>) -> bool) {
        let oldest = self.scans.saturating_sub(IDLE_SCANS);
        let is_stale = self.scans >= self.next_review && {
            self.next_review = self.scans + IDLE_SCANS / 8;
            4 * self
                .entries
                .iter()
                .filter(|entry| entry.used < oldest)
                .count()
                > self.entries.len()
        };
        if self.nonzeros <= POOL_NONZEROS && !is_stale {
            return;
        }
        let mut entries = std::mem::take(&mut self.entries);
        for entry in entries.iter_mut().filter(|entry| in_use(&entry.cut)) {
            entry.used = self.scans;
        }
        entries.sort_by_key(|entry| std::cmp::Reverse(entry.used));
        (self.columns, self.sides, self.nonzeros) = (Vec::new(), Vec::new(), 0);
        for entry in entries {
            if (self.nonzeros < POOL_NONZEROS * 3 / 4 && entry.used >= oldest)
                || entry.used == self.scans
            {
                self.pack(entry.cut, entry.used);
            }
        }
    }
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

    #[test]
    fn a_column_keeps_its_coefficients_as_it_thins_and_fills() {
        let coefficient = |cut: usize| f64::from(!(3..40).contains(&cut)) * (cut + 1) as f64;
        let mut column = Column::default();
        for cut in (0..100).filter(|&cut| coefficient(cut) != 0.0) {
            column.push(cut, coefficient(cut));
            let mut activities = vec![0.0; cut + 1];
            column.add_to(2.0, &mut activities);
            assert!((0..=cut).all(|cut| activities[cut] == 2.0 * coefficient(cut)));
            assert_eq!(column.cuts.is_empty(), !(40..56).contains(&cut));
        }
    }
}
