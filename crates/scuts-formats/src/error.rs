//! Errors that say where, what, and what to do.

use std::fmt;
use std::io;
use std::path::{Path, PathBuf};

/// A place in a text file.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Position {
    /// The line, from 1.
    pub line: u64,
    /// The character in the line, from 1, where it is known.
    pub column: Option<u64>,
}

/// Why a file could not be read. Prints as `file:line:column: cause`.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub struct ReadError {
    /// The file at fault, which may be one that the model refers to.
    pub path: PathBuf,
    /// The place in it, unless the fault is in the file as a whole.
    pub position: Option<Position>,
    /// The cause, and the remedy where one is known.
    pub message: String,
}

impl fmt::Display for ReadError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.path.display())?;
        if let Some(Position { line, column }) = self.position {
            write!(f, ":{line}")?;
            if let Some(column) = column {
                write!(f, ":{column}")?;
            }
        }
        write!(f, ": {}", self.message)
    }
}

/// Why a file could not be written. A regular file that was there is unchanged.
#[derive(Debug, thiserror::Error)]
#[error("cannot write {}: {cause}", path.display())]
#[non_exhaustive]
pub struct WriteError {
    /// The file.
    pub path: PathBuf,
    /// What the system or the writer reported.
    pub cause: io::Error,
}

/// A [`ReadError`] before its file is named.
#[derive(Debug)]
pub(crate) struct Fault {
    pub position: Option<Position>,
    pub message: String,
}

pub(crate) type Parsed<T> = Result<T, Fault>;

impl Fault {
    pub fn in_file(self, path: &Path) -> ReadError {
        ReadError {
            path: path.to_owned(),
            position: self.position,
            message: self.message,
        }
    }
}

impl From<io::Error> for Fault {
    fn from(error: io::Error) -> Self {
        Self {
            position: None,
            message: format!("cannot read the file: {error}"),
        }
    }
}

pub(crate) fn fail<T>(at: impl Into<Option<Position>>, message: impl Into<String>) -> Parsed<T> {
    Err(Fault {
        position: at.into(),
        message: message.into(),
    })
}

/// Messages cut a quoted text after this many characters.
const SHOWN_CHARACTERS: usize = 60;
/// Messages cut a list after this many names.
const SHOWN_NAMES: usize = 10;

/// A text from a file, quoted, escaped and cut short.
pub(crate) fn quote(text: &str) -> String {
    match text.char_indices().nth(SHOWN_CHARACTERS) {
        Some((end, _)) => format!("{:?}...", &text[..end]),
        None => format!("{text:?}"),
    }
}

/// `"a", "b" and 20 more`.
pub(crate) fn list(names: &[impl AsRef<str>]) -> String {
    let shown = names.iter().take(SHOWN_NAMES);
    let shown: Vec<_> = shown.map(|name| quote(name.as_ref())).collect();
    match names.len() - shown.len() {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}

/// `; did you mean "upper"?` if a known name is within a typing slip of `name`.
pub(crate) fn suggest<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> Option<String> {
    let length = name.chars().count();
    if length > SHOWN_CHARACTERS {
        return None;
    }
    let slips = (length + 1) / 3;
    let name = name.trim().to_lowercase();
    let (distance, nearest) = known
        .into_iter()
        .map(|other| (strsim::osa_distance(&name, &other.to_lowercase()), other))
        .min_by_key(|&(distance, _)| distance)?;
    (distance <= slips).then(|| format!("; did you mean {}?", quote(nearest)))
}

/// A suggestion among a few fixed words, or else all of them.
pub(crate) fn suggest_or_list(word: &str, known: &[&str]) -> String {
    suggest(word, known.iter().copied())
        .unwrap_or_else(|| format!("; expected one of {}", list(known)))
}
