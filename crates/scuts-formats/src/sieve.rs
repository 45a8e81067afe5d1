//! Keeps the rows of a table that belong to this rank, as a reader meets them.

use std::path::Path;
use std::sync::Arc;

use scuts_model::{Deal, Fingerprint, Holders, Key, Values};

use crate::error::{Parsed, fail};
use crate::input::is_rereadable;

/// The ranks among which a table is to be dealt, if any.
pub(crate) type Among<'a> = Option<&'a Arc<dyn Holders>>;

#[derive(Default)]
pub(crate) enum Sieve {
    #[default]
    All,
    /// No row is kept, since only their number is wanted.
    Counting,
    Own {
        holders: Arc<dyn Holders>,
        deal: Deal,
        count: usize,
        /// Of every row, so that ranks which have read different tables cannot mix them.
        hash: Fingerprint,
    },
}

impl Sieve {
    /// For a table of this many rows.
    pub fn new(among: Among<'_>, count: usize) -> Self {
        among.map_or(Self::All, |holders| Self::Own {
            holders: holders.clone(),
            deal: Deal::new(count, holders.seat()),
            count,
            hash: Fingerprint::default(),
        })
    }

    /// Reads a file that does not state its number of rows. That number decides who owns which, so
    /// ranks read the file twice, unless `count` finds no rows in it. Of a pipe they keep every row.
    pub fn read<T, E>(
        path: &Path,
        among: Among<'_>,
        mut read: impl FnMut(Self) -> Result<T, E>,
        count: impl FnOnce(&T) -> usize,
    ) -> Result<T, E> {
        let among = among.filter(|_| is_rereadable(path));
        let first = read(among.map_or(Self::All, |_| Self::Counting))?;
        match count(&first) {
            count if count > 0 && among.is_some() => {
                drop(first);
                read(Self::new(among, count))
            }
            _ => Ok(first),
        }
    }

    /// A row's place among those that are kept, if it is.
    pub fn place(&self, row: usize) -> Option<usize> {
        match self {
            Self::All => Some(row),
            Self::Counting => None,
            Self::Own { deal, .. } => deal.place(row),
        }
    }

    /// Takes in the next row, and returns whether to keep it.
    pub fn keeps(&mut self, row: usize, values: &[f64]) -> bool {
        if let Self::Own { hash, .. } = self {
            values.iter().for_each(|value| hash.word(value.to_bits()));
        }
        self.place(row).is_some()
    }

    /// The table of this count and width, of which these rows were kept.
    pub fn finish(self, mut kept: Vec<f64>, (rows, width): (usize, usize)) -> Parsed<Values> {
        kept.shrink_to_fit();
        match self {
            Self::All | Self::Counting => Ok(kept.into()),
            Self::Own { count, .. } if count != rows => {
                fail(None, "the file changed while it was being read")
            }
            Self::Own {
                holders, mut hash, ..
            } => {
                hash.word(rows as u64);
                hash.word(width as u64);
                let key = Key::Table(hash.value());
                Ok(Values::dealt(&holders, key, (rows, width), kept))
            }
        }
    }

    /// The table of this count and width whose rows `draw` passes to its argument, in order.
    pub fn fill(
        among: Among<'_>,
        (count, width): (usize, usize),
        draw: impl FnOnce(&mut dyn FnMut(&[f64])),
    ) -> Parsed<Values> {
        let (mut sieve, mut rows) = (Self::new(among, count), 0);
        let mut kept = Vec::with_capacity(own_rows(among, count) * width);
        draw(&mut |values| {
            if sieve.keeps(rows, values) {
                kept.extend_from_slice(values);
            }
            rows += 1;
        });
        sieve.finish(kept, (rows, width))
    }
}

/// How many of a table's rows this rank keeps.
pub(crate) fn own_rows(among: Among<'_>, count: usize) -> usize {
    let deal = Deal::new(count, among.map_or((0, 1), |holders| holders.seat()));
    deal.own().map(|chunk| chunk.len()).sum()
}
