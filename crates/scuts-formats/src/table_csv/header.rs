//! Finds the header, its delimiter and its code page by the column names that the model uses.

use std::collections::{HashMap, HashSet};

use encoding_rs as pages;
use encoding_rs::Encoding;

use super::cell::{decode, is_blank, reading, trim};
use super::labels;
use super::records::{Record, Records, Span, at};
use crate::error::{Parsed, fail, quote};
use crate::limits::{self, CSV_TITLE_BYTES, CSV_TITLE_LINES, TOKEN_BYTES};
use crate::multiple;
use crate::table::{NAME, PROBABILITY};

/// The delimiters tried on the header; of two that fit equally well, the earlier is used. The
/// semicolon leads so that `1,5` in a table of one column is one number and not two cells.
const DELIMITERS: &[u8] = b";,\t|";

/// The encodings tried on a header that is not UTF-8; of two that match equally many of the
/// model's column names, the earlier is used.
static CODE_PAGES: [&Encoding; 15] = [
    &pages::WINDOWS_1252_INIT,
    &pages::WINDOWS_1250_INIT,
    &pages::WINDOWS_1251_INIT,
    &pages::WINDOWS_1253_INIT,
    &pages::WINDOWS_1254_INIT,
    &pages::WINDOWS_1255_INIT,
    &pages::WINDOWS_1256_INIT,
    &pages::WINDOWS_1257_INIT,
    &pages::WINDOWS_1258_INIT,
    &pages::WINDOWS_874_INIT,
    &pages::SHIFT_JIS_INIT,
    &pages::GBK_INIT,
    &pages::BIG5_INIT,
    &pages::EUC_KR_INIT,
    &pages::MACINTOSH_INIT,
];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    Name,
    Probability,
    Used,
    Unused,
}

/// The top of a file, up to and a little past its header.
pub(super) struct Head {
    /// The columns as the model spells them. Some unused ones may have no name.
    pub columns: Vec<String>,
    pub roles: Vec<Role>,
    pub delimiter: u8,
    pub code_page: &'static Encoding,
    pub line: u64,
    /// Whether every column that the model uses is there.
    pub complete: bool,
    /// How many of the names that the model uses are.
    pub matched: usize,
    /// Whether the header calls the probabilities percentages.
    pub has_percentages: bool,
    pub above: Vec<Record>,
    pub below: Vec<Record>,
}

/// A name without its case, and with one space for each run of spaces and underscores.
pub(super) fn fold(name: &str) -> String {
    let words = trim(name).split(|c: char| c.is_whitespace() || c == '_');
    let words: Vec<_> = words.filter(|word| !word.is_empty()).collect();
    // By way of upper case, so that ß matches SS.
    words.join(" ").to_uppercase().to_lowercase()
}

/// For each folded header, the names of the model that it would serve: itself and its multiples.
type Wanted = HashMap<String, Vec<usize>>;

fn wanted(used: &[&str]) -> Wanted {
    let mut wanted = Wanted::new();
    for (index, name) in used.iter().enumerate() {
        for column in [name, multiple::base(name)] {
            wanted.entry(fold(column)).or_default().push(index);
        }
    }
    wanted
}

/// The columns that the model needs of this header. One with the very name of a multiple wins.
fn needed<'a>(used: &[&'a str], columns: &[String]) -> Vec<&'a str> {
    let (present, mut seen): (HashSet<_>, _) = (
        columns.iter().map(|name| fold(name)).collect(),
        HashSet::new(),
    );
    let column = |&name: &&'a str| {
        if present.contains(&fold(name)) {
            name
        } else {
            multiple::base(name)
        }
    };
    let needed = used
        .iter()
        .map(column)
        .filter(|&name| name != NAME && name != PROBABILITY);
    needed.filter(|&name| seen.insert(name)).collect()
}

/// Refuses a table whose scenarios are its columns: the best header is then one of the model's
/// names followed by numbers, and no number stands under that name.
fn refuse_transposed(best: &Candidate, seen: &[Record]) -> Parsed<()> {
    let is_number = |bytes: &[u8]| reading(bytes, None).is_some();
    let mut values = best
        .columns
        .iter()
        .skip(best.anchor + 1)
        .filter(|cell| !cell.is_empty());
    let numbers = values
        .by_ref()
        .take_while(|cell| is_number(cell.as_bytes()))
        .count();
    if best.score.0 == 0 || numbers == 0 || values.next().is_some() {
        return Ok(());
    }
    let mut cells = Vec::new();
    for record in &seen[best.index + 1..] {
        record.split(best.delimiter, &mut cells)?;
        if cells
            .get(best.anchor)
            .is_some_and(|&cell| is_number(record.bytes(cell)))
        {
            return Ok(());
        }
    }
    let message = format!(
        "the table is transposed: {} starts a row, so the scenarios are its columns; give each \
         scenario a row, under a header with the names of the parameters",
        quote(&best.columns[best.anchor])
    );
    fail(at(seen[best.index].line), message)
}

/// One way to read a record as the header.
struct Candidate {
    index: usize,
    delimiter: u8,
    code_page: &'static Encoding,
    columns: Vec<String>,
    /// How many of the model's names it has, how many of the reserved two, and how many cells.
    score: (usize, usize, usize),
    /// A column that it matched.
    anchor: usize,
}

impl Candidate {
    fn new(
        (index, record): (usize, &Record),
        (delimiter, cells): (u8, &[Span]),
        code_page: &'static Encoding,
        wanted: &Wanted,
    ) -> Self {
        let text = |&cell| trim(&decode(&record.unescaped(cell), code_page)).to_owned();
        let columns: Vec<_> = cells.iter().map(text).collect();
        let (mut found, mut reserved, mut anchor) = (HashSet::<usize>::new(), 0, None);
        for (column, name) in columns.iter().enumerate() {
            if name.len() > TOKEN_BYTES {
                continue;
            }
            let name = fold(name);
            let is_probability = labels::says_probability(&name);
            reserved += usize::from(name == NAME || is_probability);
            if let Some(names) = wanted.get(&name) {
                found.extend(names);
                anchor.get_or_insert(column);
            } else if is_probability {
                anchor.get_or_insert(column);
            }
        }
        Self {
            index,
            delimiter,
            code_page,
            score: (found.len(), reserved, columns.len()),
            anchor: anchor.unwrap_or(0),
            columns,
        }
    }
}

/// The delimiter in the line `sep=;`, which Excel understands.
fn declared_delimiter(line: &[u8]) -> Option<u8> {
    let line = line.strip_prefix(b"\"").unwrap_or(line);
    let (key, [delimiter, rest @ ..]) = line.split_at_checked(4)? else {
        return None;
    };
    let is_filler = |byte: &u8| byte == delimiter || b"\" ".contains(byte);
    let is_possible = delimiter.is_ascii() && *delimiter != b'"';
    (key.eq_ignore_ascii_case(b"sep=") && is_possible && rest.iter().all(is_filler))
        .then_some(*delimiter)
}

/// The header is the record with the most of the `used` names, up to the first row of numbers
/// under a record that has them all.
pub(super) fn find(records: &mut Records, used: &[&str]) -> Parsed<Head> {
    let wanted = wanted(used);
    let mut delimiters = DELIMITERS.to_vec();
    let (mut seen, mut cells, mut bytes) = (Vec::new(), Vec::new(), 0);
    let mut best: Option<Candidate> = None;
    let mut record = Record::default();
    while seen.len() <= CSV_TITLE_LINES && bytes <= CSV_TITLE_BYTES && records.start(&mut record)? {
        if best.is_none()
            && let Some(delimiter) = declared_delimiter(&record.text)
        {
            delimiters = vec![delimiter];
            continue;
        }
        if best.is_none() && is_blank(&record.text) {
            continue;
        }
        let full = best.as_ref().filter(|best| best.score.0 == used.len());
        if let Some(full) = full {
            records.complete(&mut record, full.delimiter, &mut cells)?;
            let cell = cells.get(full.anchor);
            if cell.is_some_and(|&cell| reading(record.bytes(cell), None).is_some()) {
                seen.push(record);
                break;
            }
        } else {
            // Under a wrong delimiter a closing quote can look like an opening one.
            for &delimiter in &delimiters {
                if memchr::memchr_iter(b'"', &record.text).count() % 2 == 1 {
                    records.complete(&mut record, delimiter, &mut cells)?;
                }
            }
        }
        let is_utf8 = str::from_utf8(&record.text).is_ok();
        for &delimiter in &delimiters {
            for &page in &CODE_PAGES[..if is_utf8 { 1 } else { CODE_PAGES.len() }] {
                let decoded = record.decoded(page, delimiter);
                let record = decoded.as_ref().unwrap_or(&record);
                if !record.split(delimiter, &mut cells)? {
                    continue;
                }
                let next = Candidate::new((seen.len(), record), (delimiter, &cells), page, &wanted);
                // Without a name to go by, a later record is no likelier for being wider.
                let beats = |best: &Candidate| {
                    next.score > best.score
                        && (next.index == best.index || next.score.0 + next.score.1 > 0)
                };
                if best.as_ref().is_none_or(beats) {
                    best = Some(next);
                }
            }
        }
        // A header of any length is followed by a look at one more record.
        if best.as_ref().is_none_or(|best| best.index != seen.len()) || seen.len() > 1 {
            bytes += record.text.len();
        }
        seen.push(std::mem::take(&mut record));
    }
    let Some(mut best) = best else {
        return fail(None, "the file has no header row");
    };
    refuse_transposed(&best, &seen)?;
    let below = seen.split_off(best.index + 1);
    let line = seen.pop().map_or(1, |header| header.line);
    let longest = best.columns.iter().map(String::len).max().unwrap_or(0);
    limits::check(longest, TOKEN_BYTES, "bytes in a column name", at(line))?;
    let needed = needed(used, &best.columns);
    let mut roles = assign(&mut best.columns, &needed, line)?;
    let has_percentages = assign_by_label(&best.columns, &mut roles, line)?;
    Ok(Head {
        complete: roles.iter().filter(|&&role| role == Role::Used).count() == needed.len(),
        matched: best.score.0,
        has_percentages,
        columns: best.columns,
        roles,
        delimiter: best.delimiter,
        code_page: best.code_page,
        line,
        above: seen,
        below,
    })
}

/// Takes the names or the probabilities from an unused column whose header says that it holds
/// them, if no column has that role yet. Returns whether it calls the probabilities percentages.
fn assign_by_label(columns: &[String], roles: &mut [Role], line: u64) -> Parsed<bool> {
    let labelled = |roles: &[Role], role: Role, says: fn(&str) -> bool| -> Vec<usize> {
        let is_open = !roles.contains(&role);
        let unused = (0..columns.len()).filter(|&index| is_open && roles[index] == Role::Unused);
        unused
            .filter(|&index| says(&fold(&columns[index])))
            .collect()
    };
    if let Some(&index) = labelled(roles, Role::Name, labels::says_name).first() {
        roles[index] = Role::Name;
    }
    match labelled(roles, Role::Probability, labels::says_probability)[..] {
        [] => Ok(false),
        [index] => {
            roles[index] = Role::Probability;
            Ok(labels::says_percent(&fold(&columns[index])))
        }
        [one, other, ..] => {
            let (one, other) = (quote(&columns[one]), quote(&columns[other]));
            let cause = format!("columns {one} and {other} could both be the probabilities");
            fail(
                at(line),
                format!("{cause}; call the one that is meant {PROBABILITY:?}"),
            )
        }
    }
}

/// Gives each column its role and the model's spelling. Exact matches are made first.
fn assign(columns: &mut [String], used: &[&str], line: u64) -> Parsed<Vec<Role>> {
    let reserved = [(NAME, Role::Name), (PROBABILITY, Role::Probability)];
    let names = || used.iter().map(|&name| (name, Role::Used)).chain(reserved);
    let mut exact: HashMap<_, _> = names().map(|(name, role)| (name, (role, false))).collect();
    let mut roles = vec![Role::Unused; columns.len()];
    for (column, role) in columns.iter().zip(&mut roles) {
        if let Some((found, taken)) = exact.get_mut(column.as_str()) {
            if std::mem::replace(taken, true) {
                let message = format!("duplicate column {}; rename one", quote(column));
                return fail(at(line), message);
            }
            *role = *found;
        }
    }
    let mut loose = HashMap::<_, (Vec<_>, Option<String>)>::new();
    for (name, role) in names().filter(|(name, _)| !exact[name].1) {
        loose.entry(fold(name)).or_default().0.push((name, role));
    }
    for (column, role) in columns.iter_mut().zip(&mut roles) {
        if *role != Role::Unused || column.is_empty() {
            continue;
        }
        let Some((names, taken)) = loose.get_mut(&fold(column)) else {
            continue;
        };
        let (shown, name) = (quote(column), quote(names[0].0));
        let cause = if let Some(other) = taken {
            format!("columns {other} and {shown} could both be {name}")
        } else if let Some((other, _)) = names.get(1) {
            format!("column {shown} could be {name} or {}", quote(other))
        } else {
            (*column, *role, *taken) = (names[0].0.to_owned(), names[0].1, Some(shown));
            continue;
        };
        return fail(at(line), cause + "; spell the one that is meant exactly");
    }
    Ok(roles)
}
