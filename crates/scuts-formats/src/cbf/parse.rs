//! The sections of a CBF file. Memory follows what the file holds, never what it declares.

use scuts_model::Sense;

use super::lines::{Field, Lines, at, shown};
use crate::error::{Parsed, fail, suggest};
use crate::input::Input;
use crate::limits;

const NEWEST_VERSION: usize = 4;

const KEYWORDS: &[&str] = &[
    "VER",
    "OBJSENSE",
    "POWCONES",
    "POW*CONES",
    "VAR",
    "INT",
    "CON",
    "OBJACOORD",
    "OBJBCOORD",
    "ACOORD",
    "BCOORD",
];

/// Sections that start with a count, and are harmless when it is 0.
const SEMIDEFINITE: &[&str] = &[
    "PSDVAR",
    "PSDCON",
    "OBJFCOORD",
    "FCOORD",
    "HCOORD",
    "DCOORD",
];

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Cone {
    Free,
    Nonnegative,
    Nonpositive,
    Zero,
    /// `x0 >= ||(x1, ...)||`, in the norm of this order.
    Norm(f64),
    /// `2 x0 x1 >= ||(x2, ...)||^2` with `x0, x1 >= 0`.
    Rotated,
    /// `x0^a x1^b >= ||(x2, ...)||^(a + b)` with `x0, x1 >= 0`, for these weights `a` and `b`.
    Power([f64; 2]),
}

/// Consecutive variables or rows in one cone.
#[derive(Debug, Clone, Copy)]
pub(super) struct Slice {
    pub cone: Cone,
    pub start: usize,
    pub size: usize,
    pub line: u64,
}

/// A `VAR` or `CON` section.
#[derive(Debug, Default)]
pub(super) struct Domain {
    pub size: usize,
    pub slices: Vec<Slice>,
    pub line: u64,
}

/// A coordinate. An index that its section does not have is 0.
#[derive(Debug, Clone, Copy)]
pub(super) struct Entry {
    pub row: usize,
    pub variable: usize,
    pub value: f64,
    pub line: u64,
}

/// What a file states. Each list of entries is sorted by row and variable, and has no repeats.
#[derive(Debug, Default)]
pub(super) struct Problem {
    pub sense: Sense,
    pub variables: Domain,
    pub rows: Domain,
    pub integers: Vec<Entry>,
    pub costs: Vec<Entry>,
    pub constant: f64,
    pub matrix: Vec<Entry>,
    pub offsets: Vec<Entry>,
    /// The line at which the file goes on to a second model.
    pub change: Option<u64>,
}

pub(super) fn parse(input: Input) -> Parsed<Problem> {
    let mut parser = Parser {
        lines: Lines::new(input),
        problem: Problem::default(),
        seen: Vec::new(),
        weights: Vec::new(),
    };
    while parser.lines.advance()? {
        if parser.lines.text() == b"CHANGE" {
            parser.problem.change = Some(parser.lines.line);
            break;
        }
        parser.section()?;
    }
    for keyword in ["VER", "OBJSENSE", "VAR"] {
        if !parser.seen.contains(&keyword) {
            let message = format!("the file ends without the {keyword} section that CBF requires");
            return fail(at(parser.lines.line), message);
        }
    }
    Ok(parser.problem)
}

struct Parser {
    lines: Lines,
    problem: Problem,
    seen: Vec<&'static str>,
    /// The weights of each power cone.
    weights: Vec<Vec<f64>>,
}

impl Parser {
    fn section(&mut self) -> Parsed<()> {
        let keyword = self.keyword()?;
        let here = at(self.lines.line);
        match keyword {
            "VER" => {
                let [field] = self.lines.fields(|| "the version".into())?;
                if !(1..=NEWEST_VERSION).contains(&field.whole("version")?) {
                    let cause = format!("CBF version {} is not supported", shown(field.text));
                    let message = format!("{cause}; versions 1 to {NEWEST_VERSION} are");
                    return fail(at(field.line), message);
                }
            }
            "OBJSENSE" => {
                let [field] = self.lines.fields(|| "MIN or MAX".into())?;
                self.problem.sense = match &field.text.to_ascii_uppercase()[..] {
                    b"MIN" => Sense::Minimize,
                    b"MAX" => Sense::Maximize,
                    _ => {
                        let message = format!("expected MIN or MAX, found {}", shown(field.text));
                        return fail(at(field.line), message);
                    }
                };
            }
            "POWCONES" => self.weights = self.power_weights(keyword)?,
            // A cone that uses these is refused, by its own name.
            "POW*CONES" => drop(self.power_weights(keyword)?),
            "VAR" => {
                self.problem.variables = self.domain(keyword, limits::VARIABLES, "variables")?
            }
            "CON" => self.problem.rows = self.domain(keyword, limits::ROWS, "rows")?,
            "INT" => self.problem.integers = self.entries(keyword)?,
            "OBJACOORD" => self.problem.costs = self.entries(keyword)?,
            "ACOORD" => self.problem.matrix = self.entries(keyword)?,
            "BCOORD" => self.problem.offsets = self.entries(keyword)?,
            "OBJBCOORD" => {
                let [field] = self.lines.fields(|| "the objective's constant".into())?;
                self.problem.constant = field.number()?;
            }
            _ => {
                if !matches!(self.lines.fields(String::new), Ok([count]) if count.text == b"0") {
                    let cause = "scuts has no semidefinite cones";
                    let message = format!("the {keyword} section is not supported: {cause}");
                    return fail(here, message);
                }
            }
        }
        Ok(())
    }

    /// The keyword on the current line, if it may come here.
    fn keyword(&mut self) -> Parsed<&'static str> {
        let (text, here) = (self.lines.text(), at(self.lines.line));
        let known = KEYWORDS.iter().chain(SEMIDEFINITE).copied();
        let keyword = known.clone().find(|keyword| keyword.as_bytes() == text);
        let message = match (keyword, self.seen.last()) {
            (Some(keyword), _) if self.seen.contains(&keyword) => {
                format!("the file has a second {keyword} section")
            }
            (Some(keyword @ "VER"), _) | (Some(keyword), Some(_)) => {
                self.seen.push(keyword);
                return Ok(keyword);
            }
            (_, None) => format!("a CBF file starts with VER, not {}", shown(text)),
            (None, Some(last)) => {
                let advice = suggest(&String::from_utf8_lossy(text), known)
                    .unwrap_or_else(|| format!("; is {last} longer than it declares?"));
                format!("expected a CBF keyword, found {}{advice}", shown(text))
            }
        };
        fail(here, message)
    }

    fn power_weights(&mut self, keyword: &str) -> Parsed<Vec<Vec<f64>>> {
        let expected = || format!("the numbers of cones and of weights in {keyword}");
        let [cones, total] = self.lines.fields(expected)?;
        let line = cones.line;
        let cones = cones.count(limits::ROWS, "power cones")?;
        let total = total.count(limits::NONZEROS, "weights")?;
        let mut all = Vec::new();
        for cone in 0..cones {
            let expected = || format!("the number of weights of power cone {cone}");
            let [count] = self.lines.fields(expected)?;
            let mut weights = Vec::new();
            for _ in 0..count.count(limits::NONZEROS, "weights")? {
                let expected = || format!("a weight of power cone {cone}");
                let [field] = self.lines.fields(expected)?;
                let weight = field.number()?;
                if weight <= 0.0 {
                    let message = format!("a power cone's weight must be positive, not {weight}");
                    return fail(at(field.line), message);
                }
                weights.push(weight);
            }
            all.push(weights);
        }
        let found: usize = all.iter().map(Vec::len).sum();
        if found != total {
            let message = format!("{keyword} declares {total} weights, but lists {found}");
            return fail(at(line), message);
        }
        Ok(all)
    }

    fn domain(&mut self, keyword: &str, limit: usize, things: &str) -> Parsed<Domain> {
        let expected = || format!("the numbers of {things} and of cones in {keyword}");
        let [size, cones] = self.lines.fields(expected)?;
        let line = size.line;
        let (size, cones) = (size.count(limit, things)?, cones.count(limit, "cones")?);
        let (mut slices, mut start) = (Vec::new(), 0);
        for slice in 1..=cones {
            let expected =
                || format!("a cone and its size (entry {slice} of {cones} in {keyword})");
            let [name, length] = self.lines.fields(expected)?;
            let (cone, length) = (cone(name, &self.weights)?, length.count(limit, things)?);
            let least = match cone {
                Cone::Norm(_) => 1,
                Cone::Rotated | Cone::Power(_) => 2,
                _ => 0,
            };
            if length < least {
                let name_shown = shown(name.text);
                let message = format!("the cone {name_shown} needs a size of {least} or more");
                return fail(at(name.line), message);
            }
            if length > size - start {
                let message = format!("the cones hold more than the {size} {things} of {keyword}");
                return fail(at(name.line), message);
            }
            slices.push(Slice {
                cone,
                start,
                size: length,
                line: name.line,
            });
            start += length;
        }
        if start != size {
            let message = format!("{keyword} declares {size} {things}, but its cones hold {start}");
            return fail(at(line), message);
        }
        Ok(Domain { size, slices, line })
    }

    fn entries(&mut self, keyword: &str) -> Parsed<Vec<Entry>> {
        let declared = |name, domain: &Domain| self.seen.contains(&name).then_some(domain.size);
        let rows = declared("CON", &self.problem.rows);
        let variables = declared("VAR", &self.problem.variables);
        let row = |field: Field| field.index("row index", "CON", rows);
        let variable = |field: Field| field.index("variable index", "VAR", variables);

        let lines = &mut self.lines;
        let [count] = lines.fields(|| format!("the number of entries in {keyword}"))?;
        let count = count.count(limits::NONZEROS, "coordinates")?;
        let mut entries = Vec::new();
        for entry in 1..=count {
            let expected = |what| move || format!("{what} (entry {entry} of {count} in {keyword})");
            let (row, variable, value) = match keyword {
                "INT" => {
                    let [j] = lines.fields(expected("a variable index"))?;
                    (0, variable(j)?, 1.0)
                }
                "OBJACOORD" => {
                    let [j, value] = lines.fields(expected("a variable index and a number"))?;
                    (0, variable(j)?, value.number()?)
                }
                "BCOORD" => {
                    let [i, value] = lines.fields(expected("a row index and a number"))?;
                    (row(i)?, 0, value.number()?)
                }
                _ => {
                    let what = "a row index, a variable index and a number";
                    let [i, j, value] = lines.fields(expected(what))?;
                    (row(i)?, variable(j)?, value.number()?)
                }
            };
            entries.push(Entry {
                row,
                variable,
                value,
                line: lines.line,
            });
        }
        sort_without_repeats(&mut entries, keyword)?;
        Ok(entries)
    }
}

/// The format forbids a repeated coordinate, and readers differ on whether it adds or replaces.
fn sort_without_repeats(entries: &mut [Entry], keyword: &str) -> Parsed<()> {
    let place = |entry: &Entry| (entry.row, entry.variable);
    entries.sort_unstable_by_key(|entry| (place(entry), entry.line));
    let repeats = entries.windows(2);
    let repeats = repeats.filter(|pair| place(&pair[0]) == place(&pair[1]));
    let Some([first, second]) = repeats.min_by_key(|pair| pair[1].line) else {
        return Ok(());
    };
    let what = match keyword {
        "ACOORD" => format!("row {}, variable {}", first.row, first.variable),
        "BCOORD" => format!("row {}", first.row),
        _ => format!("variable {}", first.variable),
    };
    let message = format!("{keyword} gives {what} twice, first on line {}", first.line);
    fail(at(second.line), message)
}

fn cone(name: Field, weights: &[Vec<f64>]) -> Parsed<Cone> {
    let power = name.text.strip_prefix(b"@");
    let power = power.and_then(|rest| rest.strip_suffix(b":POW"));
    let cause = match (name.text, power) {
        (b"F", _) => return Ok(Cone::Free),
        (b"L+", _) => return Ok(Cone::Nonnegative),
        (b"L-", _) => return Ok(Cone::Nonpositive),
        (b"L=", _) => return Ok(Cone::Zero),
        (b"Q", _) => return Ok(Cone::Norm(2.0)),
        (b"ONENORM", _) => return Ok(Cone::Norm(1.0)),
        (b"INFNORM", _) => return Ok(Cone::Norm(f64::INFINITY)),
        (b"QR", _) => return Ok(Cone::Rotated),
        (_, Some(text)) => {
            let field = Field { text, ..name };
            match weights[field.index("power cone", "POWCONES", Some(weights.len()))?][..] {
                [_] => return Ok(Cone::Norm(2.0)),
                [a, b] => return Ok(Cone::Power([a, b])),
                ref other => format!("it has {} weights, and scuts takes one or two", other.len()),
            }
        }
        _ => "scuts takes F, L+, L-, L=, Q, QR, ONENORM, INFNORM and POW with one or two weights"
            .to_owned(),
    };
    let message = format!("the cone {} is not supported: {cause}", shown(name.text));
    fail(at(name.line), message)
}
