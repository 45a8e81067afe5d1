//! Notices a row that sums up the others, which must not pass for a scenario.

use super::header::fold;
use crate::error::{Parsed, Position, fail, quote};
use crate::table::Table;

/// Row labels, in lower case, that mark a total. Such a row is refused.
const TOTALS: &str = "total totals subtotal sum sums summe gesamt gesamtergebnis insgesamt somme \
    totale totaal totalt suma summa soma razem celkem итого всего 合計 合计 总计";
/// Row labels that mark a statistic. A scenario may have such a name too, so they only warn.
const STATISTICS: &str = "average avg mean median min max minimum maximum count stdev \
    mittelwert durchschnitt moyenne media promedio";
/// A text longer than this is not compared with those labels.
const LABEL_BYTES: usize = 40;
/// If `|sum(p) - 1|` is at most this, every row with `p > 0` is a scenario, whatever its label.
const EXACT_SUM: f64 = 1e-6;
/// The last row counts as the sum or mean of the others if `|sum or mean - last|` is at most this
/// times `|last|`, which allows for a spreadsheet's rounding.
const DISPLAY_ROUNDING: f64 = 1e-4;

/// Among fewer other rows than this, `average` is the scenario between `good` and `bad`. It is then
/// taken for a statistic only at the foot of the table.
const SUMMARISED_ROWS: usize = 7;

/// The first row with each kind of label.
#[derive(Default)]
pub(super) struct Labels {
    total: Option<(usize, String)>,
    statistic: Option<(usize, String)>,
    /// The first row of the latest run of statistics with its label, and the row after that run.
    run: Option<((usize, String), usize)>,
}

impl Labels {
    /// Looks at the first text of a row.
    pub fn see(&mut self, row: usize, text: &str) {
        // Numbered names, such as s17, are most names, and no labels.
        let numbered = text.ends_with(|c: char| c.is_ascii_digit()) && !text.contains(' ');
        if text.len() > LABEL_BYTES || numbered {
            return;
        }
        let label = fold(text.trim_matches(|c: char| !c.is_alphanumeric()));
        let label = label.strip_prefix("grand ").unwrap_or(&label);
        let first = label.split([' ', ':']).next().unwrap_or_default();
        if TOTALS.split(' ').any(|word| word == label) {
            self.total.get_or_insert_with(|| (row, text.to_owned()));
        } else if STATISTICS.split(' ').any(|word| word == label)
            || TOTALS.split(' ').any(|word| word == first)
        {
            self.statistic.get_or_insert_with(|| (row, text.to_owned()));
            let start = self.run.take().filter(|run| run.1 >= row).map(|run| run.0);
            self.run = Some((start.unwrap_or_else(|| (row, text.to_owned())), row + 1));
        }
    }

    /// Refuses a row labelled as a total, and warns of one that only looks like a summary.
    /// `used` lists the parameters that the model uses.
    pub fn judge(self, table: &Table, used: &[usize]) -> Parsed<Option<(Position, String)>> {
        let probabilities = &table.scenarios.probabilities;
        let exact = (probabilities.iter().sum::<f64>() - 1.0).abs() <= EXACT_SUM;
        let suspect = |row: usize| !(table.has_probabilities && exact && probabilities[row] > 0.0);
        if let Some((row, label)) = self.total.filter(|&(row, _)| suspect(row)) {
            let cause = format!("the row {} looks like a total", quote(&label));
            let message = cause + "; delete it, or rename it if it is a scenario";
            return fail(table.row_positions[row], message);
        }
        let last = probabilities.len() - 1;
        let footer = self
            .run
            .filter(|(start, end)| start.0 > 0 && *end > last)
            .map(|run| run.0);
        let statistic = footer.or(self.statistic.filter(|_| last >= SUMMARISED_ROWS));
        let (row, sign) = match statistic.filter(|&(row, _)| suspect(row)) {
            Some((row, label)) => (row, format!("is labelled {}", quote(&label))),
            None if !suspect(last) => return Ok(None),
            None if last_row_is(table, used, 1.0) => (last, "is the sum of those above".into()),
            None if last_row_is(table, used, last as f64) => {
                (last, "is the mean of those above".into())
            }
            None => return Ok(None),
        };
        let message =
            format!("this row {sign}; it is read as a scenario, so delete it if it is none");
        Ok(Some((table.row_positions[row], message)))
    }
}

/// Whether the last row equals `sum(rows above) / divisor`, has two or more rows above it, and
/// differs from the first row.
fn last_row_is(table: &Table, used: &[usize], divisor: f64) -> bool {
    let (table, last) = (&table.scenarios, table.scenarios.len() - 1);
    let value = |row, column: usize| table.parameters(row)[column];
    let agrees = |&column: &usize| {
        let sum: f64 = (0..last).map(|row| value(row, column)).sum();
        (sum / divisor - value(last, column)).abs() <= DISPLAY_ROUNDING * value(last, column).abs()
    };
    let varies = |&column: &usize| value(0, column) != value(last, column);
    last >= 2 && used.iter().any(varies) && used.iter().all(agrees)
}
