//! The lines of a CBF file, less comments and blanks, and the fields on them.

use std::io::{BufRead, BufReader};

use crate::error::{Parsed, Position, fail, quote};
use crate::input::Input;
use crate::{limits, number};

/// The position of a whole line.
pub(super) fn at(line: u64) -> Position {
    Position { line, column: None }
}

pub(super) struct Lines {
    input: BufReader<Input>,
    text: Vec<u8>,
    /// The number of the current line.
    pub line: u64,
}

impl Lines {
    pub fn new(input: Input) -> Self {
        Self {
            input: BufReader::new(input),
            text: Vec::new(),
            line: 0,
        }
    }

    /// Moves to the next line that has a field, if there is one.
    pub fn advance(&mut self) -> Parsed<bool> {
        loop {
            if !self.read_line()? {
                return Ok(false);
            }
            self.line += 1;
            if let Some(comment) = self.text.iter().position(|&byte| byte == b'#') {
                self.text.truncate(comment);
            }
            if !self.text().is_empty() {
                return Ok(true);
            }
        }
    }

    /// Reads up to an LF, a CRLF or a CR, unless the file has ended.
    fn read_line(&mut self) -> Parsed<bool> {
        self.text.clear();
        loop {
            let buffer = self.input.fill_buf()?;
            let end = memchr::memchr2(b'\n', b'\r', buffer);
            let length = end.map_or(buffer.len(), |end| end + 1);
            self.text.extend_from_slice(&buffer[..length]);
            self.input.consume(length);
            limits::check(
                self.text.len(),
                limits::LINE_BYTES,
                "bytes in a line",
                at(self.line + 1),
            )?;
            if self.text.ends_with(b"\r") && self.input.fill_buf()?.starts_with(b"\n") {
                self.input.consume(1);
            }
            if end.is_some() || length == 0 {
                return Ok(!self.text.is_empty());
            }
        }
    }

    /// The current line.
    pub fn text(&self) -> &[u8] {
        self.text.trim_ascii()
    }

    /// The next line, which must hold the `N` fields that `expected` describes.
    pub fn fields<const N: usize>(
        &mut self,
        expected: impl Fn() -> String,
    ) -> Parsed<[Field<'_>; N]> {
        if !self.advance()? {
            let message = format!("the file is cut short: expected {}", expected());
            return fail(at(self.line), message);
        }
        let line = self.line;
        let words = self.text.split(u8::is_ascii_whitespace);
        let mut words = words.filter(|word| !word.is_empty());
        let fields = std::array::from_fn(|_| Field {
            text: words.next().unwrap_or_default(),
            line,
        });
        if words.next().is_some() || fields.iter().any(|field| field.text.is_empty()) {
            let found = shown(self.text());
            return fail(at(line), format!("expected {}, found {found}", expected()));
        }
        Ok(fields)
    }
}

/// A text from the file, for a message.
pub(super) fn shown(text: &[u8]) -> String {
    quote(&String::from_utf8_lossy(text))
}

/// A word of a line.
#[derive(Clone, Copy)]
pub(super) struct Field<'a> {
    pub text: &'a [u8],
    pub line: u64,
}

impl Field<'_> {
    /// A whole number. One too large to hold is past every limit, and so is the largest.
    pub fn whole(self, noun: &str) -> Parsed<usize> {
        let digits = self.text.strip_prefix(b"+").unwrap_or(self.text);
        if digits.is_empty() || !digits.iter().all(u8::is_ascii_digit) {
            let found = shown(self.text);
            let message = format!("the {noun} must be a whole number of 0 or more, not {found}");
            return fail(at(self.line), message);
        }
        let append = |sum: usize, digit: &u8| {
            sum.saturating_mul(10)
                .saturating_add(usize::from(digit - b'0'))
        };
        Ok(digits.iter().fold(0, append))
    }

    /// A declared number of `things`.
    pub fn count(self, limit: usize, things: &str) -> Parsed<usize> {
        let count = self.whole(&format!("number of {things}"))?;
        limits::check(count, limit, things, at(self.line))?;
        Ok(count)
    }

    /// An index among the `count` that `keyword` has declared.
    pub fn index(self, noun: &str, keyword: &str, count: Option<usize>) -> Parsed<usize> {
        let index = self.whole(noun)?;
        let cause = match count {
            Some(count) if index < count => return Ok(index),
            Some(count) => format!("{keyword} declares {count}, and indices start at 0"),
            None => format!("no {keyword} section comes before it"),
        };
        let index = shown(self.text);
        fail(
            at(self.line),
            format!("{noun} {index} is out of range: {cause}"),
        )
    }

    pub fn number(self) -> Parsed<f64> {
        number::finite(self.text).map_or_else(
            || {
                let message = format!("{} is not a finite number", shown(self.text));
                fail(at(self.line), message)
            },
            Ok,
        )
    }
}
