//! Ties the column names that a model uses to its scenario table.

use std::collections::{HashMap, HashSet};

use scuts_model::{INFINITE_BOUND, Scenarios, memory};

use crate::error::{Parsed, fail, quote, suggest};
use crate::sieve::own_rows;
use crate::table::{PROBABILITY, Table};
use crate::{limits, multiple};

/// An unused column is suspect if it sums to one of these, within what rounding explains.
const PROBABILITY_SUMS: [(f64, f64); 2] = [(1.0, 0.020_001), (100.0, 1.000_1)];

/// Where a model's names are in its table, once the multiples are appended to that.
pub(super) struct Columns {
    /// The column of each name.
    pub indices: Vec<usize>,
    /// The name, the factor and the source of each column to append.
    multiples: Vec<(String, f64, usize)>,
}

impl Columns {
    /// Fails with the place among the distinct `names` of the first that the table cannot serve.
    pub fn resolve(table: &Scenarios, names: &[&str]) -> Result<Self, usize> {
        let given: HashMap<&str, usize> =
            table.columns.iter().map(String::as_str).zip(0..).collect();
        let (mut indices, mut multiples) = (Vec::new(), Vec::new());
        for (place, &name) in names.iter().enumerate() {
            if let Some(&index) = given.get(name) {
                indices.push(index);
                continue;
            }
            let (factor, source) = multiple::parse(name).ok_or(place)?;
            indices.push(table.columns.len() + multiples.len());
            multiples.push((name.to_owned(), factor, *given.get(source).ok_or(place)?));
        }
        Ok(Self { indices, multiples })
    }

    /// The columns of which the appended ones are multiples.
    pub fn sources(&self) -> Vec<usize> {
        self.multiples.iter().map(|multiple| multiple.2).collect()
    }

    pub fn append_multiples(&self, table: &mut Scenarios) -> Parsed<()> {
        if self.multiples.is_empty() {
            return Ok(());
        }
        let width = table.columns.len() + self.multiples.len();
        limits::check_table(table.len(), width, None)?;
        let rows = own_rows(table.values.holders(), table.len());
        if let Some(shortage) = memory::shortage((rows * width * size_of::<f64>()) as u64, None) {
            return fail(
                None,
                format!("the scenario table with its multiples {shortage}"),
            );
        }
        let multiples = self.multiples.clone();
        table.values = table.mapped(width, move |row, values| {
            values.extend_from_slice(row);
            values.extend(
                multiples
                    .iter()
                    .map(|&(_, factor, source)| match row[source] {
                        // An absent bound stays absent.
                        value if value.abs() >= INFINITE_BOUND && factor != 0.0 => {
                            value * factor.signum()
                        }
                        value => value * factor + 0.0,
                    }),
            );
        });
        table
            .columns
            .extend(self.multiples.iter().map(|multiple| multiple.0.clone()));
        Ok(())
    }

    /// Refuses an unused column that looks like the probabilities, by its name or by its sum,
    /// since the scenarios would be equally likely without a word.
    pub fn refuse_lost_probabilities(&self, table: &Table) -> Parsed<()> {
        if table.has_probabilities {
            return Ok(());
        }
        let (given, at) = (&table.scenarios, table.header_position);
        let used: HashSet<usize> = self.indices.iter().copied().chain(self.sources()).collect();
        let unused: Vec<_> = (0..given.columns.len())
            .filter(|column| !used.contains(column))
            .collect();
        let is_misspelt = |column: &&String| {
            let lower = column.trim().to_lowercase();
            matches!(lower.trim_end_matches('.'), "prob" | "probs")
                || lower.starts_with("probabilit")
                || suggest(&lower, [PROBABILITY]).is_some()
        };
        let names = unused.iter().map(|&column| &given.columns[column]);
        if let Some(column) = names.chain(&table.ignored).find(is_misspelt) {
            let cause = format!("column {} is not used by the model", quote(column));
            return fail(at, format!("{cause}; did you mean {PROBABILITY:?}?"));
        }
        // A negative value rules a column out.
        let mut sums = vec![0.0; unused.len()];
        for row in (0..given.len()).map(|scenario| given.parameters(scenario)) {
            for (sum, &column) in sums.iter_mut().zip(&unused) {
                *sum += if row[column] < 0.0 {
                    f64::INFINITY
                } else {
                    row[column]
                };
            }
        }
        for (&column, sum) in unused.iter().zip(sums).filter(|_| given.len() > 1) {
            if let Some((whole, _)) = PROBABILITY_SUMS
                .iter()
                .find(|(whole, slack)| (sum - whole).abs() <= *slack)
            {
                let scale = if *whole > 1.0 {
                    " and divide it by 100"
                } else {
                    ""
                };
                return fail(
                    at,
                    format!(
                        "column {} is not used by the model and sums to {whole}, so it is likely to \
                     hold the probabilities; rename it {PROBABILITY:?}{scale}, or delete it if the \
                     scenarios are equally likely",
                        quote(&given.columns[column])
                    ),
                );
            }
        }
        Ok(())
    }
}
