//! Cuts the text of an LP file into tokens, labels and section headers.

use crate::error::{Parsed, Position, fail, quote};
use crate::limits::{self, NUMBER_BYTES, TOKEN_BYTES};
use crate::mps::cards::line;
use crate::mps::matrix::RowType;

/// The comment by which Gurobi's files are known. Its names end only at white space.
const GUROBI_MARK: &str = "\\ LP format - for model browsing";
/// The leading lines that are searched for it.
const MARK_LINES: usize = 8;

/// The most bytes between the brackets of a subscript, as in `flow[New-York,-1]`.
const SUBSCRIPT_BYTES: usize = 255;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Token<'a> {
    Name(&'a str),
    Number(f64),
    /// 1 or -1.
    Sign(f64),
    Relation(RowType),
    /// `->` or `<->`.
    Arrow,
    Symbol(u8),
    End,
}

/// A place in the text, always at the start of a token. Copying it gives a look ahead.
#[derive(Clone, Copy)]
pub(super) struct Scanner<'a> {
    rest: &'a str,
    line: u64,
    /// Whether no token comes before this one in its line, and whether no space does either.
    pub starts_line: bool,
    pub is_unindented: bool,
    is_spaced: bool,
}

impl<'a> Scanner<'a> {
    pub fn new(text: &'a str) -> Self {
        let mut scanner = Self {
            rest: text,
            line: 1,
            starts_line: true,
            is_unindented: true,
            is_spaced: text
                .split(['\r', '\n'])
                .take(MARK_LINES)
                .any(|line| line.starts_with(GUROBI_MARK)),
        };
        scanner.skip_blanks();
        scanner
    }

    pub fn at(&self) -> Position {
        line(self.line)
    }

    fn skip_blanks(&mut self) {
        while let Some(character) = self.rest.chars().next() {
            let length = match character {
                '\r' | '\n' => {
                    (self.line, self.starts_line, self.is_unindented) = (self.line + 1, true, true);
                    1 + usize::from(self.rest.starts_with("\r\n"))
                }
                '\\' => self.rest.find(['\r', '\n']).unwrap_or(self.rest.len()),
                // Control-Z ends a DOS file.
                _ if character.is_whitespace() || character == '\x1a' => {
                    self.is_unindented = false;
                    character.len_utf8()
                }
                _ => return,
            };
            self.rest = &self.rest[length..];
        }
    }

    fn take(&mut self, length: usize) -> &'a str {
        let taken;
        (taken, self.rest) = self.rest.split_at(length);
        (self.starts_line, self.is_unindented) = (false, false);
        self.skip_blanks();
        taken
    }

    /// The length of the word here, which ends at white space or at one of `ends` outside brackets.
    fn word_length(&self, ends: &str) -> usize {
        let mut inside_until = 0;
        for (index, character) in self.rest.char_indices() {
            if index < inside_until {
                continue;
            } else if index > 0
                && matches!(character, '[' | '(')
                && let Some(length) = subscript(&self.rest[index..])
            {
                inside_until = index + length;
            } else if character.is_whitespace() || ends.contains(character) || index > TOKEN_BYTES {
                return index;
            }
        }
        self.rest.len()
    }

    pub fn peek(mut self) -> Parsed<Token<'a>> {
        self.next()
    }

    pub fn next(&mut self) -> Parsed<Token<'a>> {
        let (token, length) = match self.rest.as_bytes() {
            [] => (Token::End, 0),
            [b'-', b'>', ..] => (Token::Arrow, 2),
            [b'<', b'-', b'>', ..] => (Token::Arrow, 3),
            [b'<', b'=', ..] | [b'=', b'<', ..] => (Token::Relation(RowType::AtMost), 2),
            [b'>', b'=', ..] | [b'=', b'>', ..] => (Token::Relation(RowType::AtLeast), 2),
            [b'=', b'=', ..] => (Token::Relation(RowType::Equal), 2),
            [b'<', ..] => (Token::Relation(RowType::AtMost), 1),
            [b'>', ..] => (Token::Relation(RowType::AtLeast), 1),
            [b'=', ..] => (Token::Relation(RowType::Equal), 1),
            [b'+', ..] => (Token::Sign(1.0), 1),
            [b'-', ..] => (Token::Sign(-1.0), 1),
            [
                symbol @ (b'*' | b'^' | b'/' | b':' | b'[' | b']' | b','),
                ..,
            ] => (Token::Symbol(*symbol), 1),
            [b'0'..=b'9' | b'.', ..] => self.number()?,
            _ => {
                let length = self.word_length(if self.is_spaced {
                    "\\\x1a"
                } else {
                    "+-*^<>=:[]\\\x1a"
                });
                limits::check(length, TOKEN_BYTES, "bytes in a name", self.at())?;
                let name = &self.rest[..length];
                // These come from a word processor, and would join the terms around them into a name.
                if let Some(sign) = name
                    .chars()
                    .find(|&c| "\u{2212}\u{2013}\u{2264}\u{2265}\u{b2}\u{d7}\u{b7}".contains(c))
                {
                    let cause = format!("{} holds the sign {sign}", quote(name));
                    return fail(
                        self.at(),
                        format!("{cause}; write operators in ASCII, as in -, <= and ^2"),
                    );
                }
                (Token::Name(name), length)
            }
        };
        self.take(length);
        Ok(token)
    }

    fn number(&self) -> Parsed<(Token<'a>, usize)> {
        let bytes = self.rest.as_bytes();
        let count = |from: usize, is_part: fn(&u8) -> bool| {
            bytes[from..]
                .iter()
                .take_while(|byte| is_part(byte))
                .count()
        };
        let mut length = count(0, |byte| byte.is_ascii_digit() || *byte == b'.');
        let exponent = match bytes[length..] {
            [b'e' | b'E', b'0'..=b'9', ..] => 1,
            [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] => 2,
            _ => 0,
        };
        length += exponent + count(length + exponent, u8::is_ascii_digit);
        limits::check(length, NUMBER_BYTES, "characters in a number", self.at())?;
        match self.rest[..length].parse() {
            Ok(value) => Ok((Token::Number(value), length)),
            Err(_) => fail(
                self.at(),
                format!("{} is not a number", quote(&self.rest[..length])),
            ),
        }
    }

    /// Takes this token if it is the next.
    pub fn accept(&mut self, token: Token) -> Parsed<bool> {
        let mut ahead = *self;
        let is_next = ahead.next()? == token;
        if is_next {
            *self = ahead;
        }
        Ok(is_next)
    }

    /// Takes the name of a row and its colon, if they come next. Such a name may hold signs.
    pub fn label(&mut self) -> Option<&'a str> {
        let mut ahead = *self;
        let length = match &self.rest[..self.word_length("<>=\\")] {
            word if self.is_spaced && word.ends_with(':') => word.len() - 1,
            _ => self.word_length(":<>=\\"),
        };
        let name = ahead.take(length);
        if !ahead.rest.starts_with(':') || ahead.line != self.line {
            return None;
        }
        ahead.take(1);
        *self = ahead;
        Some(name)
    }

    /// Takes these words if they come next, in any case and on one line. Returns the first as it is spelt.
    pub fn words(&mut self, words: &str) -> Option<&'a str> {
        let (mut ahead, mut first) = (*self, None);
        for word in words.split(' ') {
            let (own, after) = ahead.rest.split_at_checked(word.len())?;
            let ends = after
                .chars()
                .next()
                .is_none_or(|c| c.is_whitespace() || "\\:\x1a".contains(c));
            if !(own.eq_ignore_ascii_case(word) && ends && ahead.line == self.line) {
                return None;
            }
            first.get_or_insert(ahead.take(word.len()));
        }
        *self = ahead;
        first
    }

    /// Whether the last token was the last of its line.
    pub fn is_after_line(&self) -> bool {
        self.starts_line || self.rest.is_empty()
    }

    pub fn expected<T>(&self, what: &str) -> Parsed<T> {
        let message = match self.rest.split(['\r', '\n']).next() {
            None | Some("") => {
                format!("the file ends without End, so it is probably truncated: expected {what}")
            }
            Some(found) => format!("expected {what}, found {}", quote(found.trim_end())),
        };
        fail(self.at(), message)
    }
}

/// The length of the brackets at the start of a text, if they close within its word.
fn subscript(text: &str) -> Option<usize> {
    let mut depth = 0;
    for (index, byte) in text.bytes().take(SUBSCRIPT_BYTES + 2).enumerate() {
        match byte {
            b'[' | b'(' => depth += 1,
            b']' | b')' if depth == 1 => return Some(index + 1),
            b']' | b')' => depth -= 1,
            _ if byte.is_ascii_whitespace() => break,
            _ => {}
        }
    }
    None
}
