//! The matrix by column, kept in step with rows that come and go at its end.

use std::ops::Range;

use super::lines::{Lines, add_multiple, entries, refill};

/// Once rows have been added, each column has room for half as many entries again, and for this many.
const SPARE: usize = 8;

/// A line for each column, by increasing row, and then one for each logical.
#[derive(Debug, Clone, Default)]
pub struct Columns {
    /// A column may grow up to the start of the next line.
    spans: Vec<Range<usize>>,
    index: Vec<u32>,
    value: Vec<f64>,
    nonzeros: usize,
    /// The number of leading rows that are unchanged since the last update, if any has changed.
    unchanged: Option<usize>,
}

impl Columns {
    /// The number of columns and logicals.
    pub fn len(&self) -> usize {
        self.spans.len()
    }

    pub fn nonzeros(&self) -> usize {
        self.nonzeros
    }

    #[inline]
    pub fn line(&self, line: usize) -> impl ExactSizeIterator<Item = (usize, f64)> + '_ {
        let span = &self.spans[line];
        entries(&self.index[span.clone()], &self.value[span.clone()])
    }

    /// Adds a multiple of a line to a dense vector, and returns the line's length.
    #[inline]
    pub fn add_to(&self, line: usize, multiple: f64, dense: &mut [f64]) -> usize {
        let span = &self.spans[line];
        let (index, value) = (&self.index[span.clone()], &self.value[span.clone()]);
        add_multiple(index, value, multiple, dense);
        index.len()
    }

    /// Notes that this row and those after it have changed.
    pub fn outdate_from(&mut self, row: usize) {
        self.unchanged = Some(self.unchanged.map_or(row, |known| known.min(row)));
    }

    /// Follows the rows if they have changed, and then returns the work.
    pub fn update(&mut self, rows: &Lines, width: usize) -> Option<usize> {
        let first = self.unchanged.take()?;
        let is_new = self.spans.is_empty();
        let mut work = 0;
        if is_new || self.refill_from(first, rows, width, &mut work).is_none() {
            self.lay_out(rows, width, !is_new);
            self.refill_from(0, rows, width, &mut work);
        }
        self.nonzeros = rows.nonzeros() + rows.len();
        Some(work)
    }

    /// Makes empty columns with room for the rows.
    fn lay_out(&mut self, rows: &Lines, width: usize, may_grow: bool) {
        refill(&mut self.spans, width, 0..0);
        (rows.index.iter()).for_each(|&column| self.spans[column as usize].end += 1);
        let mut next = 0;
        for span in &mut self.spans {
            let room = span.end + usize::from(may_grow) * (span.end / 2 + SPARE);
            (*span, next) = (next..next, next + room);
        }
        self.index.resize(next, 0);
        self.value.resize(next, 0.0);
    }

    /// Writes the rows from `first` on again, with all the logicals. Nothing if a column lacks room.
    fn refill_from(
        &mut self,
        first: usize,
        rows: &Lines,
        width: usize,
        work: &mut usize,
    ) -> Option<()> {
        let end = (self.spans.get(width)).map_or(self.index.len(), |logical| logical.start);
        self.spans.truncate(width);
        self.index.truncate(end);
        self.value.truncate(end);
        for span in &mut self.spans {
            let is_old = |row: &u32| (*row as usize) < first;
            let line = &self.index[span.clone()];
            if !line.last().is_none_or(is_old) {
                span.end = span.start + line.partition_point(is_old);
            }
        }
        for row in 0..rows.len() {
            self.spans.push(end + row..end + row + 1);
            self.index.push(row as u32);
            self.value.push(-1.0);
        }
        *work += self.spans.len();
        for row in first..rows.len() {
            for (column, a) in rows.line(row) {
                let place = self.spans[column].end;
                (place < self.spans[column + 1].start).then_some(())?;
                (self.index[place], self.value[place]) = (row as u32, a);
                self.spans[column].end += 1;
            }
            *work += 2 * rows.range(row).len();
        }
        Some(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_columns_follow_rows_that_come_and_go() {
        let (mut rows, mut columns) = (Lines::default(), Columns::default());
        for step in 0..60 {
            if step % 7 == 6 {
                rows.retain(|row| row != step / 3);
                columns.outdate_from(step / 3);
            } else {
                columns.outdate_from(rows.len());
                (step % 3..3).for_each(|column| rows.push(column, (step + column + 1) as f64));
                rows.close();
            }
            columns.update(&rows, 3).unwrap();
            let mut expected = Lines::default();
            expected.transpose_from(&rows, 3);
            assert!((0..3).all(|column| columns.line(column).eq(expected.line(column))));
            assert!((0..rows.len()).all(|row| columns.line(3 + row).eq([(row, -1.0)])));
            assert_eq!(columns.len(), 3 + rows.len());
        }
    }
}
