//! Settles whether a file has decimal points or decimal commas, while it streams past.
//!
//! Only the columns that the model uses count as evidence: elsewhere `1.2` may be a version or a
//! date. An ambiguous number waits until the evidence has come.

use super::cell::{Mark, Reading};
use crate::error::{Parsed, Position, fail};

/// A cell as messages name it: `"1,5" in column "demand" of scenario 3`.
pub(super) type Witness = (String, Position);

pub(super) struct Marks {
    /// The file's mark, and the cell that showed it.
    settled: Option<(Mark, Witness)>,
    /// Commas between cells make `1.234` a decimal, as in every plain CSV.
    comma_separated: bool,
    /// The first used cell, such as `1.234`, that was read as a decimal only because of the delimiter.
    presumed: Option<Witness>,
    /// The first used cell in `waiting`.
    ambiguous: Option<Witness>,
    /// The row, column and two readings of each number that is still open.
    waiting: Vec<(u32, u32, [f64; 2])>,
    /// For each unused column, the marks that its numbers need.
    needs: Vec<[bool; 2]>,
}

impl Marks {
    pub fn new(delimiter: u8, columns: usize) -> Self {
        Self {
            settled: None,
            comma_separated: delimiter == b',',
            presumed: None,
            ambiguous: None,
            waiting: Vec::new(),
            needs: vec![[false; 2]; columns],
        }
    }

    #[inline]
    pub fn known(&self) -> Option<Mark> {
        self.settled.as_ref().map(|&(mark, _)| mark)
    }

    /// The value of a cell, which [`Self::finish`] may still replace.
    pub fn value(
        &mut self,
        reading: Reading,
        (row, column): (usize, usize),
        used: bool,
        witness: impl FnOnce() -> Witness,
    ) -> Parsed<f64> {
        match (reading, self.known()) {
            (Reading::Plain(value), _) => Ok(value),
            (Reading::Ambiguous(values), Some(mark)) => Ok(values[mark as usize]),
            (Reading::Ambiguous([point, comma]), None)
                if self.comma_separated && point.abs() < comma.abs() =>
            {
                if used {
                    self.presumed.get_or_insert_with(witness);
                } else {
                    self.needs[column][Mark::Point as usize] = true;
                }
                Ok(point)
            }
            (Reading::Ambiguous(values), None) => {
                if used {
                    self.ambiguous.get_or_insert_with(witness);
                }
                self.waiting.push((row as u32, column as u32, values));
                Ok(values[0])
            }
            (Reading::Under(mark, value), _) if !used => {
                self.needs[column][mark as usize] = true;
                Ok(value)
            }
            (Reading::Under(mark, value), Some(known)) if mark == known => Ok(value),
            (Reading::Under(mark, value), _) => {
                let presumed = self.presumed.as_ref().filter(|_| mark == Mark::Comma);
                let contrary = self.settled.as_ref().map(|(_, cell)| cell).or(presumed);
                let (cell, at) = witness();
                if let Some((other, other_at)) = contrary {
                    let [this, that] = match mark {
                        Mark::Point => ["point", "comma"],
                        Mark::Comma => ["comma", "point"],
                    };
                    let message = format!(
                        "{cell} needs a decimal {this}, but {other} (line {}) a decimal {that}; \
                         write all decimals with a point, and no thousands separator",
                        other_at.line
                    );
                    return fail(at, message);
                }
                self.settled = Some((mark, (cell, at)));
                Ok(value)
            }
        }
    }

    /// Calls `set` with the row, column and value of each number that waited. Returns for each
    /// column whether its numbers are in doubt, which only those of an unused one can be.
    pub fn finish(self, mut set: impl FnMut(usize, usize, f64)) -> Parsed<Vec<bool>> {
        let known = self.known();
        if let (None, Some((cell, at))) = (known, self.ambiguous) {
            let message = format!(
                "{cell} is ambiguous: nothing in the used columns shows whether its mark is for \
                 decimals or thousands; remove the mark for thousands, or add a 0 for decimals"
            );
            return fail(at, message);
        }
        let in_doubt = |&[point, comma]: &[bool; 2]| match known {
            Some(Mark::Point) => comma,
            Some(Mark::Comma) => point,
            None => point && comma,
        };
        let mut doubtful: Vec<_> = self.needs.iter().map(in_doubt).collect();
        for (row, column, values) in self.waiting {
            match known {
                Some(mark) => set(row as usize, column as usize, values[mark as usize]),
                None => doubtful[column as usize] = true,
            }
        }
        Ok(doubtful)
    }
}
