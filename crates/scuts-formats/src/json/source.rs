//! Feeds serde_json a file, tracks the line and column, and words what serde_json refuses.
//!
//! serde_json reads one byte at a time and looks at most one ahead. So the last byte that it took
//! is the first of a key or list item that it is about to parse, or the one that it refused.

use std::cell::RefCell;
use std::io::{self, Read};

use crate::error::{Parsed, Position, fail, quote};
use crate::input::Input;
use crate::limits::{self, NUMBER_BYTES, TOKEN_BYTES};
use crate::number;

/// The bytes read from the file at a time.
const CHUNK_BYTES: usize = 1 << 18;

/// What a value is, going by its start.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Token {
    Object,
    Array,
    String,
    Number,
    Null,
    Bool(bool),
    Other,
}

pub(super) struct Source {
    input: Input,
    buffer: Vec<u8>,
    ended: bool,
    /// The index in `buffer` of the next byte, and its position.
    next: usize,
    pub here: Position,
    /// The index of the last byte that serde_json took, or of the file's end.
    taken: usize,
    /// The last two bytes that it took, white space aside. The file's end counts as 0.
    pub last: [u8; 2],
    /// The position of the last comma that it took.
    pub comma: Position,
    /// The index of the first byte of the latest [`Self::token`].
    start: usize,
    /// serde_json gets no byte from this index on, which bounds a string or number.
    pub stop: Option<usize>,
    /// Why the file could not be read to its end.
    pub failure: Option<io::Error>,
}

/// The handle through which serde_json reads.
pub(super) struct Feed<'a>(pub &'a RefCell<Source>);

impl Read for Feed<'_> {
    #[inline]
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        let Some(slot) = into.first_mut() else {
            return Ok(0);
        };
        Ok(self.0.borrow_mut().take().map_or(0, |byte| {
            *slot = byte;
            1
        }))
    }
}

impl Source {
    pub fn new(input: Input) -> Self {
        let (line, column) = (1, Some(1));
        let here = Position { line, column };
        Self {
            input,
            buffer: Vec::new(),
            ended: false,
            next: 0,
            here,
            taken: 0,
            last: [0; 2],
            comma: here,
            start: 0,
            stop: None,
            failure: None,
        }
    }

    /// The unread bytes: at least `wanted` of them, unless the file ends first.
    #[inline]
    pub fn ahead(&mut self, wanted: usize) -> &[u8] {
        if self.buffer.len() - self.next < wanted && !self.ended {
            self.refill(wanted.max(CHUNK_BYTES));
        }
        &self.buffer[self.next..]
    }

    #[cold]
    fn refill(&mut self, count: usize) {
        // The last byte taken stays, since a token may start with it.
        let used = self.next.saturating_sub(1);
        self.buffer.drain(..used);
        self.next -= used;
        self.taken = self.taken.saturating_sub(used);
        self.start = self.start.saturating_sub(used);
        let read = (&mut self.input)
            .take(count as u64)
            .read_to_end(&mut self.buffer);
        self.ended = !matches!(read, Ok(read) if read == count);
        self.failure = read.err();
    }

    #[inline]
    fn take(&mut self) -> Option<u8> {
        let is_stopped = self.stop == Some(self.next);
        let byte = self.ahead(1).first().copied().filter(|_| !is_stopped);
        self.taken = self.next;
        if !byte.is_some_and(is_space) {
            self.last = [self.last[1], byte.unwrap_or(0)];
        }
        if byte == Some(b',') {
            self.comma = self.here;
        }
        step(&mut self.here, byte?);
        self.next += 1;
        byte
    }

    /// Passes over bytes that serde_json is not to see.
    pub fn skip(&mut self, count: usize) {
        self.here = after(self.here, &self.buffer[self.next..][..count]);
        self.next += count;
    }

    /// The kind and position of the next value, of which serde_json may have `peeked` one byte.
    #[inline]
    pub fn token(&mut self, peeked: bool) -> (Token, Position) {
        while !peeked && self.ahead(1).first().copied().is_some_and(is_space) {
            self.take();
        }
        self.start = if peeked { self.taken } else { self.next };
        let mut at = self.here;
        if self.start < self.next && !is_continuation(self.buffer[self.start]) {
            at.column = at.column.map(|column| column - 1);
        }
        // The whole token stays in the buffer for its error message.
        self.ahead(TOKEN_BYTES + 4);
        let token = match self.buffer.get(self.start) {
            Some(b'{') => Token::Object,
            Some(b'[') => Token::Array,
            Some(b'"') => Token::String,
            Some(b'-' | b'0'..=b'9') => Token::Number,
            _ => match self.word() {
                b"null" => Token::Null,
                b"true" => Token::Bool(true),
                b"false" => Token::Bool(false),
                _ => Token::Other,
            },
        };
        (token, at)
    }

    /// Lets serde_json take at most `bytes` bytes from the start of the token.
    pub fn limit(&mut self, bytes: usize) {
        self.stop = Some(self.start + bytes);
    }

    /// The bare word or number at the start of the token, which may be empty.
    fn word(&self) -> &[u8] {
        let text = &self.buffer[self.start..];
        let word = text.iter().take(NUMBER_BYTES + 1);
        &text[..word.take_while(|&&byte| is_in_word(byte)).count()]
    }

    /// Whether the number just parsed runs on, as `12abc` does.
    pub fn number_runs_on(&self) -> bool {
        let after = self.buffer.get(self.taken).copied();
        after.is_some_and(is_in_word) || self.taken - self.start > NUMBER_BYTES
    }

    /// The error for a token that is not what was `expected`.
    #[cold]
    pub fn unexpected<T>(&self, expected: &str, at: Position) -> Parsed<T> {
        let (text, word) = (
            &self.buffer[self.start..],
            String::from_utf8_lossy(self.word()),
        );
        let found = match text.first() {
            None => "the end of the file; is it cut short?".to_owned(),
            Some(b'{') => "an object".to_owned(),
            Some(b'[') => "a list".to_owned(),
            Some(b'"') => format!("the string {}", quote(&self.string(at)?)),
            Some(b'/' | b'#') => "a comment, which JSON does not allow".to_owned(),
            Some(b'\'') => "a single quote; JSON uses double quotes".to_owned(),
            _ if matches!(word.trim_start_matches('-'), "NaN" | "Infinity") => {
                format!("{word}; numbers must be finite, and a missing bound is written null")
            }
            _ if !word.is_empty() => quote(&word).replace('"', ""),
            _ => {
                let text = String::from_utf8_lossy(&text[..text.len().min(4)]);
                format!("{:?}", text.chars().next().unwrap_or_default())
            }
        };
        fail(at, format!("expected {expected}, found {found}"))
    }

    /// The error for a number that serde_json refused.
    #[cold]
    pub fn bad_number<T>(&self, expected: &str, at: Position) -> Parsed<T> {
        let word = self.word();
        limits::check(word.len(), NUMBER_BYTES, "characters in this number", at)?;
        let text = quote(&String::from_utf8_lossy(word));
        if word == b"-Infinity" {
            self.unexpected(expected, at)
        } else if number::json_length(word) == Some(word.len()) {
            fail(at, format!("the number {text} is too large"))
        } else {
            fail(
                at,
                format!("{text} is not a JSON number, such as -0.5 or 1e6"),
            )
        }
    }

    /// The string that the token is, or what is wrong with it.
    #[cold]
    pub fn string(&self, at: Position) -> Parsed<String> {
        let (text, mut escaped) = (&self.buffer[self.start..], false);
        for (index, &byte) in text.iter().enumerate().skip(1) {
            match byte {
                b'\n' | b'\r' => return fail(at, "this string is not closed on its line"),
                0..0x20 => return fail(at, "this string holds a raw control character"),
                b'"' if !escaped => {
                    let Ok(text) = str::from_utf8(&text[..=index]) else {
                        return fail(at, "this string is not UTF-8; save the file as UTF-8");
                    };
                    let cause = r"this string has a bad escape; write a backslash as \\";
                    return serde_json::from_str(text).or_else(|_| fail(at, cause));
                }
                _ => limits::check(index, TOKEN_BYTES, "bytes in this string", at)?,
            }
            escaped = byte == b'\\' && !escaped;
        }
        fail(at, "the file ends inside this string; is it cut short?")
    }
}

pub(super) fn is_space(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t' | b'\r' | b'\n')
}

fn is_in_word(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || matches!(byte, b'+' | b'-' | b'.' | b'_' | b'%')
}

/// Whether a byte continues a UTF-8 character, and so takes no column.
fn is_continuation(byte: u8) -> bool {
    byte & 0xc0 == 0x80
}

/// Moves past one byte.
#[inline]
fn step(at: &mut Position, byte: u8) {
    match (byte, &mut at.column) {
        (b'\n', Some(column)) => (at.line, *column) = (at.line + 1, 1),
        (_, Some(column)) => *column += u64::from(!is_continuation(byte)),
        (_, None) => {}
    }
}

/// The position after a text that starts at `at`.
pub(super) fn after(mut at: Position, text: &[u8]) -> Position {
    // As `i8`, line ends and bytes outside ASCII are below a space. This loop is vectorised.
    if text
        .iter()
        .fold(true, |all, &byte| all & (byte as i8 >= 0x20))
    {
        at.column = at.column.map(|column| column + text.len() as u64);
    } else {
        text.iter().for_each(|&byte| step(&mut at, byte));
    }
    at
}
