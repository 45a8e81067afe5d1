//! Numbers and labelled lines as a person reads them.

use std::fmt;

/// The digits of a number that a person reads. The JSON has all of them.
const SIGNIFICANT_DIGITS: usize = 10;

/// A line of a report, with the values of all lines in one column.
pub fn field(label: &str, value: impl fmt::Display) -> String {
    format!("{:<15} {}", one_line(label), one_line(&value.to_string()))
}

/// The text with its control characters escaped, so that a name from a file can neither start a
/// line of its own nor drive the terminal.
pub fn one_line(text: &str) -> String {
    let mut line = String::with_capacity(text.len());
    for character in text.chars() {
        // The separators of lines and paragraphs, and the marks that reorder text.
        let is_layout = matches!(character, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
        if character.is_control() || is_layout {
            line.extend(character.escape_default());
        } else {
            line.push(character);
        }
    }
    line
}

/// A number without its rounding noise, or `none`.
pub fn number(value: impl Into<Option<f64>>) -> String {
    let Some(value) = value.into() else {
        return "none".into();
    };
    let scientific = format!("{value:.*e}", SIGNIFICANT_DIGITS - 1);
    let rounded = scientific.parse().unwrap_or(value) + 0.0;
    if rounded == 0.0 || (1e-4..1e15).contains(&rounded.abs()) {
        rounded.to_string()
    } else {
        format!("{rounded:e}")
    }
}

/// `1 norm`, `2 norms`.
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
