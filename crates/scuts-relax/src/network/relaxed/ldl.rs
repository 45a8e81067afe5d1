//! A sparse LDL' factorisation whose order and arithmetic are laid out once.
//!
//! A matrix is one slice: the diagonal in the order of elimination, one spare place that takes
//! whatever belongs to the ground, and then the entries under the diagonal, column by column.

use std::collections::BTreeSet;

/// The share added to the diagonal, since potentials that can move together make it singular.
const REGULARISATION: f64 = 1e-14;

#[derive(Debug, Clone, Default)]
pub(super) struct Pattern {
    /// The place in the order of each unknown.
    pub position: Vec<u32>,
    /// The row and column of each entry under the diagonal, by column and then row.
    entries: Vec<[u32; 2]>,
    starts: Vec<usize>,
    /// Where the product of each pair of entries in a column goes.
    targets: Vec<u32>,
}

impl Pattern {
    /// Orders by least degree. Nothing, if that needs more than `budget` products.
    pub fn new(size: usize, edges: &[[usize; 2]], mut budget: usize) -> Option<Self> {
        let mut around = vec![BTreeSet::new(); size];
        for &[a, b] in edges {
            around[a].insert(b);
            around[b].insert(a);
        }
        let mut queue: BTreeSet<_> = around.iter().map(BTreeSet::len).zip(0..size).collect();
        let (mut position, mut columns) = (vec![0; size], Vec::new());
        while let Some((degree, pivot)) = queue.pop_first() {
            budget = budget.checked_sub(degree * degree / 2)?;
            position[pivot] = columns.len() as u32;
            let column = std::mem::take(&mut around[pivot]);
            for &other in &column {
                queue.remove(&(around[other].len(), other));
                around[other].remove(&pivot);
                around[other].extend(column.iter().filter(|&&third| third != other));
                queue.insert((around[other].len(), other));
            }
            columns.push(column);
        }
        let (mut entries, mut starts) = (Vec::new(), vec![0]);
        for (column, rows) in columns.iter().enumerate() {
            entries.extend(rows.iter().map(|&row| [position[row], column as u32]));
            entries[starts[column]..].sort_unstable();
            starts.push(entries.len());
        }
        let mut pattern = Self {
            position,
            entries,
            starts,
            targets: Vec::new(),
        };
        for column in 0..size {
            let entries = &pattern.entries[pattern.starts[column]..pattern.starts[column + 1]];
            for (index, &[row, _]) in entries.iter().enumerate() {
                for &[other, _] in &entries[index + 1..] {
                    let target = pattern.place(row, other);
                    pattern.targets.push(target);
                }
            }
        }
        Some(pattern)
    }

    /// The number of unknowns, which is also the spare place.
    pub fn size(&self) -> usize {
        self.position.len()
    }

    /// The length of a matrix.
    pub fn places(&self) -> usize {
        self.size() + 1 + self.entries.len()
    }

    pub fn products(&self) -> usize {
        self.targets.len() + self.entries.len()
    }

    /// The place of the entry that joins two positions, or the spare one.
    pub fn place(&self, a: u32, b: u32) -> u32 {
        let (column, row) = (a.min(b) as usize, a.max(b));
        if row as usize == self.size() {
            return row;
        }
        let entries = &self.entries[self.starts[column]..self.starts[column + 1]];
        let index = entries.partition_point(|entry| entry[0] < row);
        (self.size() + 1 + self.starts[column] + index) as u32
    }

    /// Replaces a positive semidefinite matrix with L and the inverse of D. An unknown whose
    /// pivot is lost to round-off stays at zero.
    pub fn factorise(&self, matrix: &mut [f64]) {
        let (diagonal, lower) = matrix.split_at_mut(self.size() + 1);
        diagonal
            .iter_mut()
            .for_each(|entry| *entry *= 1.0 + REGULARISATION);
        let (first, mut targets) = (diagonal.len(), self.targets.iter());
        for (column, range) in self.starts.windows(2).enumerate() {
            let pivot = diagonal[column];
            let inverse = if pivot > 0.0 { 1.0 / pivot } else { 0.0 };
            diagonal[column] = inverse;
            for entry in range[0]..range[1] {
                let factor = lower[entry] * inverse;
                diagonal[self.entries[entry][0] as usize] -= factor * lower[entry];
                for (other, &target) in (entry + 1..range[1]).zip(&mut targets) {
                    lower[target as usize - first] -= factor * lower[other];
                }
                lower[entry] = factor;
            }
        }
    }

    /// Solves in place, and clears the spare place.
    pub fn solve(&self, factors: &[f64], vector: &mut [f64]) {
        let (inverses, lower) = factors.split_at(self.size() + 1);
        for (&[row, column], factor) in self.entries.iter().zip(lower) {
            vector[row as usize] -= factor * vector[column as usize];
        }
        for (value, inverse) in vector.iter_mut().zip(inverses) {
            *value *= inverse;
        }
        for (&[row, column], factor) in self.entries.iter().zip(lower).rev() {
            vector[column as usize] -= factor * vector[row as usize];
        }
        vector[self.size()] = 0.0;
    }
}
