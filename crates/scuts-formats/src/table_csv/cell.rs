//! The text of one cell, and the number in it.

use std::borrow::Cow;

use encoding_rs::{Encoding, WINDOWS_1252};

use crate::limits::NUMBER_BYTES;
use crate::number;

const CURRENCIES: [char; 4] = ['$', '€', '£', '¥'];
/// Hyphen, minus sign and en dash.
const MINUSES: [char; 3] = ['-', '\u{2212}', '\u{2013}'];
/// Spaces and apostrophes, which group digits and never mark decimals.
const GROUPERS: [char; 6] = [' ', '\u{a0}', '\u{2009}', '\u{202f}', '\'', '\u{2019}'];

/// Drops white space of any kind, and zero-width spaces, from both ends.
pub(super) fn trim(text: &str) -> &str {
    text.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{200b}' | '\u{feff}'))
}

/// UTF-8 as it is, and anything else by the code page.
pub(super) fn decode<'a>(bytes: &'a [u8], code_page: &'static Encoding) -> Cow<'a, str> {
    match str::from_utf8(bytes) {
        Ok(text) => text.into(),
        // The default is only a guess, so UTF-8 with a stray byte keeps its other characters.
        Err(_) if code_page == WINDOWS_1252 => {
            let mut text = String::new();
            for chunk in bytes.utf8_chunks() {
                text += chunk.valid();
                text += &code_page.decode_without_bom_handling(chunk.invalid()).0;
            }
            text.into()
        }
        Err(_) => code_page.decode_without_bom_handling(bytes).0,
    }
}

#[inline]
pub(super) fn is_blank(bytes: &[u8]) -> bool {
    !bytes.first().is_some_and(u8::is_ascii_graphic)
        && trim(&decode(bytes, WINDOWS_1252)).is_empty()
}

/// A decimal mark.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Mark {
    Point,
    Comma,
}

/// What a cell says as a number.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Reading {
    /// The same under either decimal mark.
    Plain(f64),
    /// A number only under this mark: `0,5`, or `1.234.567`.
    Under(Mark, f64),
    /// `1.234` or `1,234`: its values under a decimal point and under a decimal comma.
    Ambiguous([f64; 2]),
}

/// Reads a cell as a finite number. `known` is the file's mark, if that is settled.
#[inline]
pub(super) fn reading(bytes: &[u8], known: Option<Mark>) -> Option<Reading> {
    if bytes.len() > NUMBER_BYTES {
        return None;
    }
    if let Some(value) = number::finite(bytes) {
        if known == Some(Mark::Point) {
            return Some(Reading::Plain(value));
        }
        match bytes.iter().rposition(|&byte| byte == b'.') {
            None => return Some(Reading::Plain(value)),
            Some(point) if point + 4 != bytes.len() => {
                return Some(Reading::Under(Mark::Point, value));
            }
            Some(_) => {}
        }
    }
    let text = decode(bytes, WINDOWS_1252);
    if !text.is_ascii() {
        return formatted(trim(&text.chars().map(narrow).collect::<String>()));
    }
    formatted(trim(&text))
}

/// The ASCII for a full-width digit or sign, as East Asian keyboards type them.
fn narrow(character: char) -> char {
    match character {
        '\u{ff01}'..='\u{ff5e}' => char::from((u32::from(character) - 0xfee0) as u8),
        _ => character,
    }
}

/// A number as a spreadsheet shows it: `−1 234,5`, `60 %`, `($1,200.00)`.
fn formatted(text: &str) -> Option<Reading> {
    let bracketed = text.strip_prefix('(').and_then(|t| t.strip_suffix(')'));
    let text = bracketed.unwrap_or(text);
    let percentage = text.strip_suffix('%');
    let text = percentage.or(text.strip_suffix(CURRENCIES)).unwrap_or(text);
    let text = trim(text.strip_prefix(CURRENCIES).unwrap_or(text));
    let (negative, text) = match (
        text.strip_prefix(MINUSES).or(text.strip_suffix(MINUSES)),
        bracketed,
    ) {
        (Some(_), Some(_)) => return None,
        (Some(rest), None) => (true, rest),
        (None, _) => (bracketed.is_some(), text.strip_prefix('+').unwrap_or(text)),
    };
    let text = text.strip_prefix(CURRENCIES).unwrap_or(text);
    let (digits, exponent) = match text.split_once(['e', 'E']) {
        Some((digits, power)) => (digits, Some(power.replace(MINUSES, "-").parse().ok()?)),
        None => (text, None::<i32>),
    };
    // Shifting the exponent rounds once, so 17.4% is exactly the number 0.174.
    let power = i64::from(exponent.unwrap_or(0)) - 2 * i64::from(percentage.is_some());
    let under = |mark: char, other: char| {
        let (whole, fraction) = digits.split_once(mark).unwrap_or((digits, ""));
        let groups = whole.split(|c| c == other || GROUPERS.contains(&c));
        let is_digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
        if !is_digits(fraction) || !(is_digits(whole) || exponent.is_none() && is_grouped(groups)) {
            return None;
        }
        let mut plain = Vec::with_capacity(digits.len() + 8);
        plain.extend(whole.bytes().filter(u8::is_ascii_digit));
        plain.push(b'.');
        plain.extend(fraction.bytes());
        plain.push(b'e');
        plain.extend(itoa::Buffer::new().format(power).bytes());
        number::finite(&plain).map(|value| if negative { -value } else { value })
    };
    Some(match (under('.', ','), under(',', '.')) {
        (Some(point), Some(comma)) if point == comma => Reading::Plain(point),
        (Some(point), Some(comma)) => Reading::Ambiguous([point, comma]),
        (Some(value), None) => Reading::Under(Mark::Point, value),
        (None, Some(value)) => Reading::Under(Mark::Comma, value),
        (None, None) => return None,
    })
}

/// Whether these are one to three digits without a leading zero, then threes.
fn is_grouped<'a>(mut groups: impl Iterator<Item = &'a str>) -> bool {
    let is_digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
    let leads = |group: &str| (1..=3).contains(&group.len()) && !group.starts_with('0');
    groups.next().is_some_and(|g| leads(g) && is_digits(g))
        && groups.all(|group| group.len() == 3 && is_digits(group))
}
