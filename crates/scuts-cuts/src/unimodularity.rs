//! Sufficient tests for total unimodularity (TU).
//!
//! A matrix is TU exactly when each connected component is, and dropping a unit, repeated or
//! negated row or column changes nothing. What remains is tried against the classes below, by
//! rows and by columns. Anything else is "not recognised", which is always safe.

use crate::intervals::can_be_intervals;
use scuts_model::Partition;

/// The most rows on which all `3^rows` signed subsets are tried.
const EXHAUSTIVE_ROWS: usize = 10;

/// The reductions may visit each nonzero this often, so that no matrix takes quadratic time.
const VISITS_PER_NONZERO: usize = 64;

/// The visits that any matrix is allowed, however small.
const FREE_VISITS: usize = 2_000_000;

/// The most rows times nonzeros for which an order with consecutive ones is sought.
const REORDERING_WORK: usize = 200_000_000;

/// A row of entries 1 and -1: `(column, is_negative)` by increasing column.
pub(crate) type SignedRow = Vec<(usize, bool)>;

#[derive(Debug, Clone)]
struct Matrix {
    rows: Vec<SignedRow>,
    columns: usize,
}

/// Proves these rows TU, or returns one column of a component that was not recognised.
pub(crate) fn recognise(rows: Vec<SignedRow>, columns: usize) -> Result<(), usize> {
    let matrix = Matrix { rows, columns };
    let mut budget = FREE_VISITS + VISITS_PER_NONZERO * matrix.nonzeros();
    for (column, component) in matrix.components() {
        let mut open = vec![component];
        while let Some(part) = open.pop() {
            let nonzeros = part.nonzeros();
            budget = budget.checked_sub(nonzeros).ok_or(column)?;
            if part.is_in_known_class() || part.transposed().is_in_known_class() {
                continue;
            }
            let reduced = part.without_redundant_rows().transposed();
            let reduced = reduced.without_redundant_rows().transposed();
            if reduced.nonzeros() < nonzeros {
                open.extend(reduced.components().into_iter().map(|(_, part)| part));
            } else if !(reduced.has_consecutive_ones_in_some_order()
                || reduced.transposed().has_consecutive_ones_in_some_order()
                || reduced.passes_exhaustive_test())
            {
                return Err(column);
            }
        }
    }
    Ok(())
}

impl Matrix {
    fn nonzeros(&self) -> usize {
        self.rows.iter().map(Vec::len).sum()
    }

    fn transposed(&self) -> Self {
        let mut rows = vec![Vec::new(); self.columns];
        for (index, row) in self.rows.iter().enumerate() {
            for &(column, is_negative) in row {
                rows[column].push((index, is_negative));
            }
        }
        let columns = self.rows.len();
        Self { rows, columns }
    }

    /// The components that have a row of two or more entries, each with its first column.
    /// Rows and columns keep their order.
    fn components(mut self) -> Vec<(usize, Self)> {
        self.rows.retain(|row| row.len() > 1);
        let mut partition = Partition::new(self.columns);
        for pair in self.neighbours() {
            partition.join(pair[0].0, pair[1].0);
        }
        let empty = Self {
            rows: Vec::new(),
            columns: 0,
        };
        let mut parts = vec![empty; self.columns];
        let mut renumbered = Vec::with_capacity(self.columns);
        for column in 0..self.columns {
            let part = &mut parts[partition.root(column)];
            renumbered.push(part.columns);
            part.columns += 1;
        }
        for mut row in self.rows {
            let root = partition.root(row[0].0);
            row.iter_mut().for_each(|(j, _)| *j = renumbered[*j]);
            parts[root].rows.push(row);
        }
        let parts = parts.into_iter().enumerate();
        parts.filter(|(_, part)| !part.rows.is_empty()).collect()
    }

    /// Less its empty, unit, repeated and negated rows. The others keep their order.
    fn without_redundant_rows(mut self) -> Self {
        self.rows.retain(|row| row.len() > 1);
        for row in &mut self.rows {
            let flip = row[0].1;
            row.iter_mut().for_each(|entry| entry.1 ^= flip);
        }
        let mut seen = std::collections::HashSet::new();
        let is_new: Vec<bool> = self.rows.iter().map(|row| seen.insert(row)).collect();
        let mut is_new = is_new.into_iter();
        self.rows.retain(|_| is_new.next() == Some(true));
        self
    }

    fn is_in_known_class(&self) -> bool {
        self.is_graph() || self.has_consecutive_ones()
    }

    /// Whether negating some columns leaves each row at most one 1 and one -1: the arcs of a digraph.
    fn is_graph(&self) -> bool {
        let mut signs = Partition::new(self.columns);
        self.rows.iter().all(|row| match row[..] {
            [] | [_] => true,
            [(a, a_sign), (b, b_sign)] => signs.relate(a, b, a_sign == b_sign),
            _ => false,
        })
    }

    /// Whether negating some rows and columns leaves each row one interval of ones.
    fn has_consecutive_ones(&self) -> bool {
        self.neighbours().all(|pair| pair[1].0 == pair[0].0 + 1) && self.can_be_nonnegative()
    }

    /// The same after also reordering the columns. False if it is too large to try.
    fn has_consecutive_ones_in_some_order(&self) -> bool {
        let support = |row: &SignedRow| row.iter().map(|entry| entry.0).collect();
        let supports = || self.rows.iter().map(support).collect::<Vec<_>>();
        self.rows.len().saturating_mul(self.nonzeros()) <= REORDERING_WORK
            && self.can_be_nonnegative()
            && can_be_intervals(&supports(), self.columns)
    }

    /// Whether negating some rows and columns leaves no -1.
    fn can_be_nonnegative(&self) -> bool {
        let mut signs = Partition::new(self.columns);
        (self.neighbours()).all(|pair| signs.relate(pair[0].0, pair[1].0, pair[0].1 != pair[1].1))
    }

    /// Each entry with the next of its row.
    fn neighbours(&self) -> impl Iterator<Item = &[(usize, bool)]> {
        self.rows.iter().flat_map(|row| row.windows(2))
    }

    /// Ghouila-Houri: a matrix is TU exactly when every set of rows can be signed so that
    /// each column sums to -1, 0 or 1. False if it is too large to try.
    fn passes_exhaustive_test(self) -> bool {
        let tall = if self.columns <= self.rows.len() {
            self
        } else {
            self.transposed()
        };
        let size = tall.columns;
        // Heller: a TU matrix has no more rows than this that differ by more than their sign.
        if size > EXHAUSTIVE_ROWS || tall.rows.len() > size * (size + 1) / 2 {
            return false;
        }
        let mask = |row: &SignedRow, keep: fn(bool) -> bool| {
            let kept = row.iter().filter(|entry| keep(entry.1));
            kept.fold(0u32, |mask, entry| mask | 1 << entry.0)
        };
        let lines: Vec<(u32, u32)> = (tall.rows.iter())
            .map(|row| (mask(row, |_| true), mask(row, |is_negative| is_negative)))
            .collect();
        let balances = |set: u32, negated: u32| {
            lines.iter().all(|&(support, negative)| {
                let present = support & set;
                let below = present & (negative ^ negated);
                present.count_ones().abs_diff(2 * below.count_ones()) <= 1
            })
        };
        (1..1u32 << size).all(|set| {
            let next = |&subset: &u32| subset.checked_sub(1).map(|less| less & set);
            std::iter::successors(Some(set), next).any(|negated| balances(set, negated))
        })
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;

    fn is_recognised(dense: &[Vec<i32>]) -> bool {
        let signed = |row: &Vec<i32>| {
            let nonzeros = row.iter().enumerate().filter(|entry| *entry.1 != 0);
            nonzeros.map(|(j, &a)| (j, a < 0)).collect()
        };
        recognise(dense.iter().map(signed).collect(), dense[0].len()).is_ok()
    }

    /// Laplace expansion of the minor on two sets of equal size.
    fn determinant(dense: &[Vec<i32>], rows: u32, columns: u32) -> i32 {
        if rows == 0 {
            return 1;
        }
        let row = &dense[rows.trailing_zeros() as usize];
        let chosen = (0..row.len()).filter(|j| columns >> j & 1 == 1).enumerate();
        let minor = |j: usize| determinant(dense, rows & (rows - 1), columns & !(1 << j));
        let nonzeros = chosen.filter(|&(_, j)| row[j] != 0);
        nonzeros
            .map(|(k, j)| [1, -1][k % 2] * row[j] * minor(j))
            .sum()
    }

    fn is_unimodular(dense: &[Vec<i32>]) -> bool {
        (1..1u32 << dense.len()).all(|rows| {
            (1..1u32 << dense[0].len())
                .filter(|columns| columns.count_ones() == rows.count_ones())
                .all(|columns| determinant(dense, rows, columns).abs() <= 1)
        })
    }

    #[test]
    fn agrees_with_all_determinants_on_small_matrices() {
        let mut random = ChaCha8Rng::seed_from_u64(1);
        let mut outcomes = [0; 2];
        for _ in 0..6000 {
            let (rows, columns) = (random.random_range(2..=6), random.random_range(2..=6));
            let density = random.random_range(0.3..0.8);
            let negative = [0.0, 0.2, 0.5][random.random_range(0..3)];
            let mut entry = || match random.random_bool(density) {
                true if random.random_bool(negative) => -1,
                present => i32::from(present),
            };
            let dense: Vec<Vec<i32>> = (0..rows)
                .map(|_| (0..columns).map(|_| entry()).collect())
                .collect();
            let expected = is_unimodular(&dense);
            assert_eq!(is_recognised(&dense), expected, "{dense:?}");
            outcomes[usize::from(expected)] += 1;
        }
        assert!(outcomes.iter().all(|&count| count > 1000), "{outcomes:?}");
    }

    fn ones(rows: usize, columns: usize, is_one: impl Fn(usize, usize) -> bool) -> Vec<Vec<i32>> {
        let row = |i| (0..columns).map(|j| i32::from(is_one(i, j))).collect();
        (0..rows).map(row).collect()
    }

    #[test]
    fn recognises_large_members_of_each_class() {
        let cycle = |n| ones(n, n, |i, j| j == i || j == (i + 1) % n);
        assert!(is_recognised(&cycle(40)));
        assert!(!is_recognised(&cycle(41)));
        assert!(is_recognised(&ones(30, 36, |i, j| (i..i + 7).contains(&j))));
        assert!(is_recognised(&ones(36, 30, |i, j| (j..j + 7).contains(&i))));
        let is_in_shuffled_interval = |i: usize, j: usize| (i..i + 7).contains(&(j * 11 % 36));
        assert!(is_recognised(&ones(30, 36, is_in_shuffled_interval)));
        // Supplies and demands of a transportation problem, each stated twice, and the identity.
        assert!(is_recognised(&ones(192, 144, |i, j| match i / 12 {
            0 | 2 => j / 12 == i % 12,
            1 | 3 => j % 12 == i % 12,
            _ => j == i - 48,
        })));
    }
}
