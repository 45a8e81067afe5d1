//! Splits the text of an MPS, time or stoch file into cards (lines) and fields.

use std::io::Read;
use std::ops::Range;
use std::path::Path;

use crate::error::{Parsed, Position, fail, quote};
use crate::{input, limits};

/// The fields kept of a card. No valid card has this many, so an overlong one is still detected.
const MOST_FIELDS: usize = 8;
/// The character columns, from 0, of the six fields of fixed MPS. The two numeric fields include
/// the blank columns around them, into which long numbers spill.
const FIXED_FIELDS: [Range<usize>; 6] = [1..3, 4..12, 14..22, 23..38, 39..47, 48..72];
/// The indices in [`FIXED_FIELDS`] of the fields that hold names.
const NAME_FIELDS: [usize; 3] = [1, 2, 4];

/// The whole text of a file. A line that is not UTF-8 is taken as Latin-1.
pub(crate) fn text(path: &Path) -> Parsed<String> {
    let mut bytes = Vec::new();
    let mut input = input::open(path)?;
    let is_break = |byte: &u8| matches!(byte, b'\n' | b'\r');
    // Each read is bounded, so a line over the limit is refused before all of it is in memory.
    let mut open_line = 0;
    loop {
        let room = limits::LINE_BYTES + 1 - open_line;
        if (&mut input).take(room as u64).read_to_end(&mut bytes)? < room {
            break;
        }
        open_line = bytes
            .iter()
            .rev()
            .take_while(|byte| !is_break(byte))
            .count();
        if open_line > limits::LINE_BYTES {
            let at = line(1 + bytes.iter().filter(|&&byte| byte == b'\n').count() as u64);
            limits::check(open_line, limits::LINE_BYTES, "bytes in a line", at)?;
        }
    }
    Ok(String::from_utf8(bytes).unwrap_or_else(|error| {
        let mut text = String::new();
        for line in error.as_bytes().split_inclusive(|&byte| byte == b'\n') {
            match str::from_utf8(line) {
                Ok(line) => text.push_str(line),
                Err(_) => text.extend(line.iter().map(|&byte| char::from(byte))),
            }
        }
        text
    }))
}

/// A line that is neither blank nor a comment. It has at least one field.
#[derive(Clone, Copy)]
pub(crate) struct Card<'a> {
    pub at: Position,
    pub text: &'a str,
    fields: [&'a str; MOST_FIELDS],
    count: usize,
}

impl<'a> Card<'a> {
    fn new(at: Position, text: &'a str, fields: impl Iterator<Item = &'a str>) -> Self {
        let mut card = Self {
            at,
            text,
            fields: [""; MOST_FIELDS],
            count: 0,
        };
        for field in fields.take(MOST_FIELDS) {
            card.fields[card.count] = field;
            card.count += 1;
        }
        card
    }

    pub fn fields(&self) -> &[&'a str] {
        &self.fields[..self.count]
    }

    pub fn first(&self) -> &'a str {
        self.fields[0]
    }

    pub fn is_indented(&self) -> bool {
        is_indented(self.text)
    }

    /// Drops a trailing comment: a field from index `from` on that starts with `$` or `*` and is
    /// no declared name, and all after it.
    pub fn without_comment(mut self, from: usize, is_name: impl Fn(&str) -> bool) -> Self {
        let opens = |&i: &usize| self.fields[i].starts_with(['$', '*']) && !is_name(self.fields[i]);
        self.count = (from..self.count).find(opens).unwrap_or(self.count);
        self
    }

    /// Any number but NaN. Fortran's `1.0D3` is 1000.
    pub fn number(&self, field: &str) -> Parsed<f64> {
        match number(field) {
            Some(value) => Ok(value),
            None => fail(self.at, format!("{} is not a number", quote(field))),
        }
    }

    pub fn finite(&self, field: &str) -> Parsed<f64> {
        match self.number(field)? {
            value if value.is_finite() => Ok(value),
            _ => fail(self.at, format!("{} is not a finite number", quote(field))),
        }
    }

    pub fn expected<T>(&self, form: &str) -> Parsed<T> {
        let found = quote(&self.fields().join(" "));
        fail(self.at, format!("expected {form}, found {found}"))
    }
}

pub(crate) fn number(field: &str) -> Option<f64> {
    let fortran = || field.replacen(['d', 'D'], "e", 1).parse().ok();
    let value: f64 = field.parse().ok().or_else(fortran)?;
    (!value.is_nan()).then_some(value)
}

/// The one of `keywords` that `word` spells, in any case.
pub(crate) fn keyword(word: &str, keywords: &[&'static str]) -> Option<&'static str> {
    let mut keywords = keywords.iter().copied();
    keywords.find(|keyword| keyword.eq_ignore_ascii_case(word))
}

/// The cards of a text, in one layout.
pub(crate) struct Cards<'a> {
    rest: &'a str,
    line: u64,
    fixed: bool,
}

impl<'a> Cards<'a> {
    /// Fields are separated by blanks.
    pub fn free(text: &'a str) -> Self {
        Self {
            rest: text,
            line: 0,
            fixed: false,
        }
    }

    /// The error for a file whose cards ran out.
    pub fn truncated<T>(&self) -> Parsed<T> {
        let message = "the file ends without ENDATA, so it is probably truncated";
        fail(line(self.line.max(1)), message)
    }

    fn next_line(&mut self) -> Option<&'a str> {
        if self.rest.is_empty() {
            return None;
        }
        let end = self.rest.bytes().position(|b| b == b'\n' || b == b'\r');
        let (text, rest) = self.rest.split_at(end.unwrap_or(self.rest.len()));
        let rest = rest.strip_prefix('\r').unwrap_or(rest);
        self.rest = rest.strip_prefix('\n').unwrap_or(rest);
        self.line += 1;
        Some(text)
    }
}

impl<'a> Iterator for Cards<'a> {
    type Item = Card<'a>;

    fn next(&mut self) -> Option<Card<'a>> {
        loop {
            let text = self.next_line()?;
            let at = line(self.line);
            let card = match self.fixed.then(|| fixed_fields(text)).flatten() {
                Some(fields) => Card::new(at, text, fields.into_iter().filter(|f| !f.is_empty())),
                None => Card::new(at, text, text.split_whitespace()),
            };
            // Control-Z ends a DOS file.
            if !text.starts_with('*') && !matches!(card.first(), "" | "*" | "$" | "\x1a") {
                return Some(card);
            }
        }
    }
}

pub(crate) fn line(line: u64) -> Position {
    Position { line, column: None }
}

fn is_indented(text: &str) -> bool {
    text.starts_with(char::is_whitespace)
}

/// The fields of a data card, if nothing stands between them. Columns from 73 on number the card.
fn fixed_fields(text: &str) -> Option<[&str; 6]> {
    let mut fields = [""; 6];
    let (mut rest, mut column) = (text, 0);
    let mut take = |count: usize| {
        let end = rest.char_indices().nth(count).map_or(rest.len(), |c| c.0);
        let taken;
        (taken, rest) = rest.split_at(end);
        taken.trim_matches(' ')
    };
    for (index, span) in FIXED_FIELDS.iter().enumerate() {
        let gap = take(span.start - column);
        let field = take(span.len());
        if !gap.is_empty() || field.contains('\t') {
            return None;
        }
        fields[index] = field;
        column = span.end;
        if index >= 2 && field.starts_with('$') {
            break;
        }
    }
    Some(fields)
}

/// `None` unless every data card keeps to the fixed columns; else whether a name has a space.
fn fixed_with_spaces(text: &str) -> Option<bool> {
    let mut spaces = false;
    let is_data =
        |card: &Card| card.is_indented() && card.count > 1 && !card.first().starts_with('*');
    for card in Cards::free(text).filter(is_data) {
        let fields = fixed_fields(card.text)?;
        let has_space = |&i: &usize| fields[i].contains(' ') && !fields[i].starts_with(['$', '*']);
        spaces |= NAME_FIELDS.iter().any(has_space);
    }
    Some(spaces)
}

/// Parses a text in the layout that it is written in.
///
/// The layouts agree unless a name has a space. Where they may differ both are tried: exactly one
/// must succeed, and of two failures the later one is reported.
pub(crate) fn in_either_layout<'a, T>(
    text: &'a str,
    parse: impl Fn(Cards<'a>) -> Parsed<T>,
) -> Parsed<T> {
    let free = parse(Cards::free(text));
    if !fixed_with_spaces(text).is_some_and(|spaces| spaces || free.is_err()) {
        return free;
    }
    let fixed = parse(Cards {
        fixed: true,
        ..Cards::free(text)
    });
    match (free, fixed) {
        (Ok(_), Ok(_)) => fail(
            None,
            "the file reads differently in the fixed layout, with spaces in names, and in the \
             free layout; take the spaces out of the names, or move a field off its fixed column",
        ),
        (Ok(parsed), Err(_)) | (Err(_), Ok(parsed)) => Ok(parsed),
        (Err(free), Err(fixed)) => {
            let reach = |at: Option<Position>| at.map_or(u64::MAX, |at| at.line);
            let fixed_got_further = reach(fixed.position) > reach(free.position);
            Err(if fixed_got_further { fixed } else { free })
        }
    }
}
