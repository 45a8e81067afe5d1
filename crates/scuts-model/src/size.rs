//! The size of an extensive form, estimated from the model alone.

use crate::{Ambiguity, ModelData, Stage};

/// The bytes of a [`crate::Program`] for a column, a row and a coefficient.
const BYTES: [u64; 3] = [25, 24, 16];

/// The counts of an extensive form. The scenario cuts and the pairs of a Wasserstein set are left out.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub struct ExtensiveSize {
    /// The columns.
    pub columns: u64,
    /// The rows.
    pub rows: u64,
    /// The coefficients of the matrix.
    pub nonzeros: u64,
}

impl ExtensiveSize {
    /// Takes one pass over the stages, and none over the scenarios.
    pub fn of(model: &ModelData) -> Self {
        let mut block = Self::of_stage(&model.second);
        if let Some(set) = &model.ambiguity {
            let costs = model.second.objective.terms.len() as u64;
            let links = match set {
                Ambiguity::Finite(distributions) => distributions.len() as u64,
                _ => 3,
            };
            block.add(
                1,
                Self {
                    columns: 2,
                    rows: 2,
                    nonzeros: 1 + costs + links,
                },
            );
        }
        let mut size = Self::of_stage(&model.first);
        size.add(model.scenarios.len() as u64, block);
        size
    }

    /// The most that the scenario cuts add to it.
    pub fn of_cuts(model: &ModelData) -> Self {
        let (mut block, mut size) = (Self::default(), Self::default());
        for norm in &model.second.norms {
            for terms in norm.rows.iter().map(|row| row.terms.len() as u64) {
                block.add(
                    1,
                    match norm.p {
                        1.0 => Self {
                            columns: 1,
                            rows: 0,
                            nonzeros: 1,
                        },
                        _ => Self {
                            columns: 0,
                            rows: 2,
                            nonzeros: 2 * (terms + 1),
                        },
                    },
                );
            }
        }
        size.add(model.scenarios.len() as u64, block);
        size
    }

    fn of_stage(stage: &Stage) -> Self {
        let (mut columns, mut rows) = (stage.variables.len(), stage.constraints.len());
        let mut nonzeros: usize = stage.constraints.iter().map(|row| row.terms.len()).sum();
        for norm in &stage.norms {
            let (entries, limits) = (norm.rows.len(), norm.role.limits());
            let terms: usize = norm.rows.iter().map(|row| row.terms.len()).sum();
            let (own_columns, own_rows, own_nonzeros) = match norm.p {
                1.0 => (2 * entries, entries, terms + 2 * entries),
                f64::INFINITY => (1, 2 * entries, 2 * (terms + entries)),
                _ => (
                    entries + 1 + usize::from(norm.role.is_squared()),
                    entries,
                    terms + entries,
                ),
            };
            columns += own_columns;
            rows += own_rows + limits.len();
            nonzeros += own_nonzeros
                + limits
                    .iter()
                    .map(|limit| limit.terms.len() + 1)
                    .sum::<usize>();
        }
        Self {
            columns: columns as u64,
            rows: rows as u64,
            nonzeros: nonzeros as u64,
        }
    }

    /// Adds `count` copies of a part.
    pub fn add(&mut self, count: u64, part: Self) {
        let sum = |own: u64, other: u64| own.saturating_add(count.saturating_mul(other));
        *self = Self {
            columns: sum(self.columns, part.columns),
            rows: sum(self.rows, part.rows),
            nonzeros: sum(self.nonzeros, part.nonzeros),
        };
    }

    /// The bytes of one copy of the program. A solve needs several, and a factorisation.
    pub fn bytes(self) -> u64 {
        self.bytes_at(BYTES)
    }

    /// The bytes, at these for a column, a row and a coefficient.
    pub fn bytes_at(self, each: [u64; 3]) -> u64 {
        let counts = [self.columns, self.rows, self.nonzeros]
            .into_iter()
            .zip(each);
        counts.fold(0, |sum, (count, bytes)| {
            sum.saturating_add(count.saturating_mul(bytes))
        })
    }
}
