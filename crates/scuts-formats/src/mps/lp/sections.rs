//! The headers of an LP file. Their words may also be the names of rows and variables.

use scuts_model::Sense;

use super::scanner::{Scanner, Token};
use crate::mps::matrix::Matrix;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Section {
    Objective(Sense),
    Constraints,
    /// Lazy constraints or user cuts, which are taken as ordinary constraints.
    Pool,
    Bounds,
    Generals,
    Binaries,
    /// With what it holds.
    Unsupported(&'static str),
    End,
}

/// The spellings of each header. One that starts another comes after it.
const HEADERS: [(&[&str], Section); 13] = [
    (
        &["minimize", "minimise", "minimum", "min"],
        Section::Objective(Sense::Minimize),
    ),
    (
        &["maximize", "maximise", "maximum", "max"],
        Section::Objective(Sense::Maximize),
    ),
    (
        &["subject to", "such that", "st", "s.t.", "st."],
        Section::Constraints,
    ),
    (&["lazy constraints", "user cuts"], Section::Pool),
    (&["bounds", "bound"], Section::Bounds),
    (
        &[
            "general constraints",
            "general constraint",
            "gencons",
            "g.c.",
        ],
        Section::Unsupported("general constraints"),
    ),
    (
        &["generals", "general", "gen", "integers", "integer", "int"],
        Section::Generals,
    ),
    (&["binaries", "binary", "bin"], Section::Binaries),
    (
        &["semi-continuous", "semis", "semi"],
        Section::Unsupported("semi-continuous variables"),
    ),
    (&["sos"], Section::Unsupported("special ordered sets")),
    (
        &["pwlobj", "pwl"],
        Section::Unsupported("piecewise-linear functions"),
    ),
    (&["scenario"], Section::Unsupported("Gurobi's scenarios")),
    (&["end"], Section::End),
];

/// The header that these words could be, their first word, and the place after them.
pub(super) fn spelt<'a>(scanner: Scanner<'a>) -> Option<(Section, &'a str, Scanner<'a>)> {
    HEADERS.iter().find_map(|&(spellings, section)| {
        let mut after = scanner;
        let word = spellings.iter().find_map(|words| after.words(words))?;
        Some((section, word, after))
    })
}

/// The header that stands here, in a file that is in the section `current`, and the place after it.
/// `has_flush_names` says that the section lists variables without indenting them.
pub(super) fn header<'a>(
    scanner: Scanner<'a>,
    current: Section,
    matrix: &Matrix,
    has_flush_names: bool,
) -> Option<(Section, Scanner<'a>)> {
    let in_objective = matches!(current, Section::Objective(_));
    if !scanner.starts_line && !in_objective {
        return None;
    }
    let (section, word, mut after) = spelt(scanner)?;
    let next = after.peek().ok()?;
    let is_alone = after.is_after_line();
    let is_header = match section {
        Section::Constraints if in_objective => {
            after.accept(Token::Symbol(b':')).is_ok()
                && (scanner.is_unindented || !matrix.is_column(word))
        }
        _ if !scanner.starts_line => false,
        Section::End if next == Token::End => true,
        // Gurobi writes the level of laziness after the header.
        Section::Pool if !is_alone && matches!(next, Token::Number(_)) => after.next().is_ok(),
        Section::Pool | Section::Unsupported("general constraints") => true,
        _ if matrix.is_column(word) => is_alone && scanner.is_unindented && !has_flush_names,
        _ if is_alone => true,
        Section::Bounds => {
            !matches!(next, Token::Relation(_) | Token::Symbol(_)) && scanner.is_unindented
        }
        _ => matches!(next, Token::Name(name) if !name.eq_ignore_ascii_case("free")),
    };
    is_header.then_some((section, after))
}
