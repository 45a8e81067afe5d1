//! The tokens of JSON, read through a fixed buffer.

use std::io::Read;

use crate::error::{Fault, Parsed, Position, fail, quote};
use crate::input::Input;
use crate::limits::{self, NUMBER_BYTES, TOKEN_BYTES};
use crate::number;

const BUFFER_BYTES: usize = 1 << 16;

/// What the next value is, going by its first character.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Token {
    Object,
    Array,
    String,
    Number,
    Other,
}

pub(crate) struct Lexer {
    input: Input,
    buffer: Vec<u8>,
    /// The index in `buffer` of the next byte.
    next: usize,
    /// The bytes that came before `buffer`.
    consumed: u64,
    ended: bool,
    line: u64,
    /// The offset of the line's start, moved on so that columns count characters, not bytes.
    line_start: u64,
    /// The allocation of the string being read.
    scratch: Vec<u8>,
}

impl Lexer {
    pub fn new(input: Input) -> Self {
        Self {
            input,
            buffer: Vec::with_capacity(BUFFER_BYTES),
            next: 0,
            consumed: 0,
            ended: false,
            line: 1,
            line_start: 0,
            scratch: Vec::new(),
        }
    }

    /// The unread bytes: at least `wanted` of them, unless the file ends first.
    #[inline]
    fn ahead(&mut self, wanted: usize) -> Parsed<&[u8]> {
        if self.buffer.len() - self.next < wanted && !self.ended {
            self.refill()?;
        }
        Ok(&self.buffer[self.next..])
    }

    #[cold]
    fn refill(&mut self) -> Parsed<()> {
        self.buffer.drain(..self.next);
        self.consumed += self.next as u64;
        self.next = 0;
        let kept = self.buffer.len();
        self.buffer.resize(BUFFER_BYTES, 0);
        let mut filled = kept;
        while filled < BUFFER_BYTES && !self.ended {
            match self.input.read(&mut self.buffer[filled..]) {
                Ok(0) => self.ended = true,
                Ok(count) => filled += count,
                Err(error) if error.kind() == std::io::ErrorKind::Interrupted => {}
                Err(error) => return Err(Fault::from(error)),
            }
        }
        self.buffer.truncate(filled);
        Ok(())
    }

    fn here(&self) -> Position {
        Position {
            line: self.line,
            column: Some(self.consumed + self.next as u64 - self.line_start + 1),
        }
    }

    /// Skips white space and returns the next byte without taking it.
    #[inline]
    pub(super) fn peek(&mut self) -> Parsed<Option<u8>> {
        loop {
            match self.ahead(1)?.first().copied() {
                Some(b' ' | b'\t' | b'\r') => self.next += 1,
                Some(b'\n') => {
                    self.next += 1;
                    self.line += 1;
                    self.line_start = self.consumed + self.next as u64;
                }
                other => return Ok(other),
            }
        }
    }

    /// Takes the next byte if it is this one.
    #[inline]
    pub(super) fn eat(&mut self, byte: u8) -> Parsed<bool> {
        let found = self.peek()? == Some(byte);
        self.next += usize::from(found);
        Ok(found)
    }

    /// Where the next token starts.
    pub fn position(&mut self) -> Parsed<Position> {
        self.peek()?;
        Ok(self.here())
    }

    pub fn token(&mut self) -> Parsed<Token> {
        Ok(match self.peek()? {
            Some(b'{') => Token::Object,
            Some(b'[') => Token::Array,
            Some(b'"') => Token::String,
            Some(b'-' | b'0'..=b'9') => Token::Number,
            _ => Token::Other,
        })
    }

    /// The bare word or number that comes next, which may be empty.
    fn word(&mut self) -> Parsed<&[u8]> {
        self.peek()?;
        let ahead = self.ahead(NUMBER_BYTES + 1)?;
        let in_word = |byte: &&u8| byte.is_ascii_alphanumeric() || b"+-._%".contains(byte);
        let length = ahead.iter().take(NUMBER_BYTES + 1).take_while(in_word);
        Ok(&ahead[..length.count()])
    }

    /// Takes `null`, `true` or `false` if it comes next.
    pub fn literal(&mut self, literal: &str) -> Parsed<bool> {
        let found = self.token()? == Token::Other && self.word()? == literal.as_bytes();
        if found {
            self.next += literal.len();
        }
        Ok(found)
    }

    /// The error for a next token that is not what was `expected`.
    #[cold]
    pub fn unexpected<T>(&mut self, expected: &str) -> Parsed<T> {
        let at = self.position()?;
        let word = String::from_utf8_lossy(self.word()?).into_owned();
        let found = match self.peek()? {
            None => "the end of the file; is it cut short?".to_owned(),
            Some(b'{') => "an object".to_owned(),
            Some(b'[') => "a list".to_owned(),
            Some(b'"') => format!("the string {}", quote(&self.string(expected)?)),
            Some(b'/' | b'#') => "a comment, which JSON does not allow".to_owned(),
            Some(b'\'') => "a single quote; JSON uses double quotes".to_owned(),
            _ if matches!(word.trim_start_matches('-'), "NaN" | "Infinity") => {
                format!("{word}; numbers must be finite, and a missing bound is written null")
            }
            _ if !word.is_empty() => quote(&word).replace('"', ""),
            _ => {
                let ahead = self.ahead(4)?;
                let text = String::from_utf8_lossy(&ahead[..ahead.len().min(4)]);
                format!("{:?}", text.chars().next().unwrap_or_default())
            }
        };
        fail(at, format!("expected {expected}, found {found}"))
    }

    /// A finite number.
    pub fn number(&mut self, expected: &str) -> Parsed<f64> {
        if self.token()? != Token::Number {
            return self.unexpected(expected);
        }
        let at = self.here();
        let word = self.word()?;
        let length = word.len();
        limits::check(length, NUMBER_BYTES, "characters in this number", at)?;
        if number::json_length(word) != Some(length) {
            if word == b"-Infinity" {
                return self.unexpected(expected);
            }
            let word = quote(&String::from_utf8_lossy(word));
            return fail(
                at,
                format!("{word} is not a JSON number, such as -0.5 or 1e6"),
            );
        }
        let Some(value) = number::finite(word) else {
            let word = quote(&String::from_utf8_lossy(word));
            return fail(at, format!("the number {word} is too large"));
        };
        self.next += length;
        Ok(value)
    }

    /// The fast path for tables: inside a list, takes numbers for as long as a comma follows
    /// each. It stops before anything else, valid or not, and leaves that to the general path.
    pub fn number_run(&mut self, values: &mut Vec<f64>) {
        let buffer = &self.buffer[..];
        let (mut next, mut block) = (self.next, self.next);
        // Finding the commas first lets the processor work on several numbers at once.
        'run: while let Some(bytes) = buffer.get(block..).and_then(|rest| rest.first_chunk()) {
            let mut commas = comma_bits(bytes);
            while commas != 0 {
                let comma = block + commas.trailing_zeros() as usize;
                commas &= commas - 1;
                let start = next + usize::from(buffer[next] == b' ');
                let value = match buffer[start..].first_chunk().and_then(number::short) {
                    Some((value, length)) if start + length == comma => value,
                    _ => match long_number(&buffer[start..comma]) {
                        Some(value) => value,
                        None => break 'run,
                    },
                };
                values.push(value);
                next = comma + 1;
            }
            block += bytes.len();
            if block - next > bytes.len() {
                break;
            }
        }
        self.next = next;
    }

    pub fn string(&mut self, expected: &str) -> Parsed<String> {
        let mut text = String::new();
        self.string_into(expected, &mut text)?;
        Ok(text)
    }

    /// Replaces `text` with the next string, reusing its allocation.
    pub(super) fn string_into(&mut self, expected: &str, text: &mut String) -> Parsed<()> {
        let at = self.position()?;
        if !self.eat(b'"')? {
            return self.unexpected(expected);
        }
        self.scratch.clear();
        self.scratch.push(b'"');
        let mut has_escape = false;
        let mut escaped = false;
        loop {
            let byte = match self.ahead(1)?.first() {
                None => return fail(at, "the file ends inside this string; is it cut short?"),
                Some(b'\n' | b'\r') => return fail(at, "this string is not closed on its line"),
                Some(0..0x20) => return fail(at, "this string holds a raw control character"),
                Some(&byte) => byte,
            };
            self.next += 1;
            self.scratch.push(byte);
            if byte == b'"' && !escaped {
                break;
            }
            limits::check(
                self.scratch.len() - 1,
                TOKEN_BYTES,
                "bytes in this string",
                at,
            )?;
            escaped = byte == b'\\' && !escaped;
            has_escape |= escaped;
        }
        let Ok(raw) = str::from_utf8(&self.scratch) else {
            return fail(at, "this string is not UTF-8; save the file as UTF-8");
        };
        self.line_start += (raw.len() - raw.chars().count()) as u64;
        if !has_escape {
            raw[1..raw.len() - 1].clone_into(text);
        } else if let Ok(unescaped) = serde_json::from_str(raw) {
            *text = unescaped;
        } else {
            return fail(at, r"this string has a bad escape; write a backslash as \\");
        }
        Ok(())
    }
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

/// The value of a text that is exactly one JSON number.
#[inline(never)]
fn long_number(text: &[u8]) -> Option<f64> {
    if number::json_length(text)? != text.len() {
        return None;
    }
    number::finite(text)
}
