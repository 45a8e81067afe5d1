//! Cuts a CSV into records and cells.
//!
//! csv-core splits differently in two cases that matter. It ignores a quote that follows a space,
//! so `1, "2,5"` has three cells, and it joins text to a quoted cell, so `"1"2` becomes 12.

use std::borrow::Cow;
use std::io::{BufRead, BufReader, Read};

use encoding_rs::Encoding;

use crate::error::{Parsed, Position, fail};
use crate::limits::{self, COLUMNS, CSV_ROW_BYTES, CSV_ROW_LINES};
use crate::number;

const BUFFER_BYTES: usize = 1 << 16;

/// One line, or several joined by `\n` where a quoted cell runs over them.
#[derive(Default)]
pub(super) struct Record {
    pub text: Vec<u8>,
    pub line: u64,
}

/// The place of a cell in its record, inside its quotes if it has any.
#[derive(Clone, Copy)]
pub(super) struct Span {
    start: u32,
    end: u32,
    pub quoted: bool,
}

pub(super) fn at(line: u64) -> Position {
    Position { line, column: None }
}

impl Record {
    #[inline]
    pub fn bytes(&self, span: Span) -> &[u8] {
        &self.text[span.start as usize..span.end as usize]
    }

    /// The fast path for a cell such as `-12` or `3.25`: its value. A cell with a point is
    /// taken only if the file is known to have decimal points.
    #[inline]
    pub fn short_number(&self, span: Span, has_points: bool) -> Option<f64> {
        let (value, length) = number::short(self.text[span.start as usize..].first_chunk()?)?;
        let bytes = self.bytes(span);
        (length == bytes.len() && (has_points || !bytes.contains(&b'.'))).then_some(value)
    }

    /// A cell with its doubled quotes made single.
    pub fn unescaped(&self, span: Span) -> Cow<'_, [u8]> {
        let bytes = self.bytes(span);
        if !span.quoted || !bytes.contains(&b'"') {
            return bytes.into();
        }
        let mut second = false;
        let kept = bytes.iter().copied().filter(|&byte| {
            second = byte == b'"' && !second;
            byte != b'"' || second
        });
        kept.collect::<Vec<_>>().into()
    }

    /// The record in UTF-8, if it is valid in a code page in which the second byte of a character
    /// can equal the delimiter, as it can equal a bar in Shift-JIS.
    pub fn decoded(&self, page: &'static Encoding, delimiter: u8) -> Option<Self> {
        if delimiter < b'@' || page.is_single_byte() || str::from_utf8(&self.text).is_ok() {
            return None;
        }
        let text = page.decode_without_bom_handling_and_without_replacement(&self.text)?;
        Some(Self {
            text: text.into_owned().into_bytes(),
            line: self.line,
        })
    }

    /// Refuses one more cell past the limit, to which `name` and `probability` do not count.
    #[inline]
    fn check_cells(&self, cells: &[Span]) -> Parsed<()> {
        let parameters = (cells.len() + 1).saturating_sub(2);
        limits::check(parameters, COLUMNS, "cells in this row", at(self.line))
    }

    /// Finds the cells, and says whether the last one is complete: not so inside a quote.
    pub fn split(&self, delimiter: u8, cells: &mut Vec<Span>) -> Parsed<bool> {
        let text = &self.text[..];
        let find = |from: usize, byte: u8| {
            let found = text[from..].iter().position(|&other| other == byte);
            found.map_or(text.len(), |offset| from + offset)
        };
        cells.clear();
        let mut start = 0;
        // The fast path, for all but the last cell of a row without quotes.
        if memchr::memchr(b'"', text).is_none() {
            for (index, block) in text.chunks(64).enumerate() {
                self.check_cells(cells)?;
                let mark = |bits, &byte| bits << 1 | u64::from(byte == delimiter);
                let mut bits: u64 = block.iter().rev().fold(0, mark);
                while bits != 0 {
                    let end = 64 * index + bits.trailing_zeros() as usize;
                    bits &= bits - 1;
                    cells.push(Span {
                        start: start as u32,
                        end: end as u32,
                        quoted: false,
                    });
                    start = end + 1;
                }
            }
        }
        while start <= text.len() {
            self.check_cells(cells)?;
            let first = start + padding(&text[start..], delimiter);
            let mut inside = None;
            let mut rest = start;
            if text.get(first) == Some(&b'"') {
                let mut close = find(first + 1, b'"');
                while text.get(close + 1) == Some(&b'"') {
                    close = find(close + 2, b'"');
                }
                if close == text.len() {
                    return Ok(false);
                }
                rest = close + 1 + padding(&text[close + 1..], delimiter);
                inside = Some((first + 1, close));
            }
            let end = find(rest, delimiter);
            // Text after a closing quote makes the quotes part of the cell.
            let inside = inside.filter(|_| end == rest);
            let (from, to) = inside.unwrap_or((start, end));
            cells.push(Span {
                start: from as u32,
                end: to as u32,
                quoted: inside.is_some(),
            });
            start = end + 1;
        }
        Ok(true)
    }
}

/// The length of the leading spaces, tabs and non-breaking spaces.
#[inline]
fn padding(text: &[u8], delimiter: u8) -> usize {
    let mut length = 0;
    loop {
        length += match text[length..] {
            [byte @ (b' ' | b'\t' | 0xa0), ..] if byte != delimiter => 1,
            [0xc2, 0xa0, ..] => 2,
            _ => return length,
        };
    }
}

/// The lines of a file, which end in LF, CRLF or CR.
pub(super) struct Records<'a> {
    input: BufReader<Box<dyn Read + 'a>>,
    line: u64,
    after_return: bool,
}

impl<'a> Records<'a> {
    pub fn new(input: Box<dyn Read + 'a>) -> Self {
        Self {
            input: BufReader::with_capacity(BUFFER_BYTES, input),
            line: 0,
            after_return: false,
        }
    }

    /// Replaces `record` with the next line, unless the file has ended.
    pub fn start(&mut self, record: &mut Record) -> Parsed<bool> {
        record.text.clear();
        record.line = self.line + 1;
        self.append_line(record)
    }

    /// Splits the record that was started last, adding lines while a quote is open.
    pub fn complete(
        &mut self,
        record: &mut Record,
        delimiter: u8,
        cells: &mut Vec<Span>,
    ) -> Parsed<()> {
        while !record.split(delimiter, cells)? {
            loop {
                let length = record.text.len();
                record.text.push(b'\n');
                if self.line - record.line + 1 >= CSV_ROW_LINES || !self.append_line(record)? {
                    let cause = format!("a quote is not closed within {CSV_ROW_LINES} lines");
                    return fail(at(record.line), cause + "; is it left open?");
                }
                if record.text[length..].contains(&b'"') {
                    break;
                }
            }
        }
        Ok(())
    }

    fn append_line(&mut self, record: &mut Record) -> Parsed<bool> {
        if std::mem::take(&mut self.after_return) && self.input.fill_buf()?.first() == Some(&b'\n')
        {
            self.input.consume(1);
        }
        let before = record.text.len();
        loop {
            let buffer = self.input.fill_buf()?;
            let end = memchr::memchr2(b'\n', b'\r', buffer);
            let length = end.unwrap_or(buffer.len());
            let total = record.text.len() + length;
            limits::check(total, CSV_ROW_BYTES, "bytes in this row", at(record.line))?;
            record.text.extend_from_slice(&buffer[..length]);
            if end.is_some() || buffer.is_empty() {
                self.after_return = buffer.get(length) == Some(&b'\r');
                self.input.consume(length + usize::from(end.is_some()));
                self.line += 1;
                // Some Windows programs end a file with Ctrl-Z.
                if end.is_none() && record.text.last() == Some(&0x1a) {
                    record.text.pop();
                }
                return Ok(end.is_some() || record.text.len() > before);
            }
            self.input.consume(length);
        }
    }
}
