//! The fast path for a row of the scenario table that holds numbers and at most one string.
//!
//! It takes a row whole or not at all. Any other row, valid or not, is left to serde_json.

use super::source::{Source, after, is_space};
use crate::error::Position;
use crate::limits::{COLUMNS, NUMBER_BYTES, TOKEN_BYTES};
use crate::number;

/// A row longer than this is not buffered, and goes through serde_json.
const ROW_BYTES: usize = 64 << 20;

/// A string in a row: its column, its text and its position.
pub(crate) type Text = (usize, String, Position);

/// Takes the cells after a row's `[` and leaves its `]`. A string's place in `cells` holds 0.
pub(super) fn take(source: &mut Source, cells: &mut Vec<f64>, texts: &mut Vec<Text>) {
    let (before, at, mut wanted) = (cells.len(), source.here, 1);
    let (text, end) = loop {
        let text = source.ahead(wanted);
        match row_end(text) {
            Some(end) => break (text, end),
            None if text.len() < wanted || text.len() > ROW_BYTES => return,
            None => wanted = text.len() + text.len() / 2 + 1,
        }
    };
    if parse(text, end, at, cells, texts).is_some() {
        source.skip(end);
    } else {
        cells.truncate(before);
        texts.clear();
    }
}

/// The index of the first `]` outside quotes.
fn row_end(text: &[u8]) -> Option<usize> {
    let mut quoted = false;
    memchr::memchr2_iter(b']', b'"', text).find(|&index| {
        quoted ^= text[index] == b'"' && !text[..index].ends_with(b"\\");
        text[index] == b']' && !quoted
    })
}

/// Reads the cells in `text[..end]`, which starts at `at`.
fn parse(
    text: &[u8],
    end: usize,
    at: Position,
    cells: &mut Vec<f64>,
    texts: &mut Vec<Text>,
) -> Option<()> {
    let (before, mut next) = (cells.len(), 0);
    // Finding the commas first lets the processor work on several numbers at once.
    for block in (0..=end).step_by(64) {
        let mut commas = match text[block..].first_chunk() {
            Some(bytes) => comma_bits(bytes),
            None => comma_bits(&std::array::from_fn(|i| *text.get(block + i).unwrap_or(&0))),
        };
        if end - block < 64 {
            let bracket = 1 << (end - block);
            commas = commas & (bracket - 1) | bracket;
        }
        while commas != 0 {
            let comma = block + commas.trailing_zeros() as usize;
            commas &= commas - 1;
            let start = next + usize::from(text[next] == b' ');
            let value = match text[start..].first_chunk().and_then(number::short) {
                Some((value, length)) if start + length == comma => value,
                _ => match long_number(&text[start..comma]) {
                    Some(value) => value,
                    None => {
                        match other_cell(&text[..comma], start, at, cells.len() - before, texts)? {
                            Some(value) => value,
                            None => continue,
                        }
                    }
                },
            };
            cells.push(value);
            next = comma + 1;
        }
        if cells.len() - before > COLUMNS + 2 {
            return None;
        }
    }
    (next > end).then_some(())
}

/// The cell `row[start..]`: a number with white space around it, or the row's one string.
/// `Some(None)` if it is a string that goes on after the comma.
#[inline(never)]
fn other_cell(
    row: &[u8],
    start: usize,
    at: Position,
    column: usize,
    texts: &mut Vec<Text>,
) -> Option<Option<f64>> {
    let start = start + row[start..].iter().position(|&byte| !is_space(byte))?;
    let cell = &row[start..=row.iter().rposition(|&byte| !is_space(byte))?];
    match cell {
        [b'"', ..] if cell.len() > TOKEN_BYTES || !texts.is_empty() => None,
        [b'"', .., b'"'] => {
            let text = serde_json::from_slice(cell).ok()?;
            texts.push((column, text, after(at, &row[..start])));
            Some(Some(0.0))
        }
        [b'"', ..] => Some(None),
        _ => long_number(cell).map(Some),
    }
}

/// The value of a text that is exactly one JSON number.
#[inline(never)]
fn long_number(text: &[u8]) -> Option<f64> {
    if text.len() > NUMBER_BYTES || number::json_length(text)? != text.len() {
        return None;
    }
    number::finite(text)
}

/// A bit for each comma of a block, treating eight bytes as one word.
#[inline]
fn comma_bits(block: &[u8; 64]) -> u64 {
    const EACH_BYTE: u64 = 0x0101_0101_0101_0101;
    const LOW_BITS: u64 = EACH_BYTE * 0x7f;
    let (words, _) = block.as_chunks();
    words.iter().rev().fold(0, |bits, &word| {
        let word = u64::from_le_bytes(word) ^ (EACH_BYTE * u64::from(b','));
        // The top bit of each zero byte; the product gathers the eight into the top byte.
        let zeros = !(((word & LOW_BITS) + LOW_BITS) | word | LOW_BITS);
        bits << 8 | (zeros >> 7).wrapping_mul(0x0102_0408_1020_4080) >> 56
    })
}
