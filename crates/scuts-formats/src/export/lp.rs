//! CPLEX's LP format.

use std::fmt::{self, Write as _};
use std::io::{self, Write};

use scuts_model::Sense;

use super::Exact;
use super::portable::{Relation, Sheet};

/// A line is broken before a term that would pass this width. One term with the longest name is
/// well within the 510 characters that the strictest readers take.
const WIDTH: usize = 100;

pub(super) fn write(sheet: &Sheet, out: &mut dyn Write) -> io::Result<()> {
    let sense = match sheet.sense {
        Sense::Minimize => "Minimize",
        Sense::Maximize => "Maximize",
    };
    writeln!(out, "\\ {}\n{sense}", sheet.name)?;
    let mut page = Page {
        out,
        columns: &sheet.labels.columns,
        piece: String::new(),
        width: 0,
    };
    objective(sheet, &mut page)?;
    writeln!(page.out, "Subject To")?;
    constraints(sheet, &mut page)?;
    bounds(sheet, page.out)?;
    if sheet.program.integer.contains(&true) {
        writeln!(page.out, "Generals")?;
        let columns = page.columns.iter().zip(&sheet.program.integer);
        for (name, _) in columns.filter(|column| *column.1) {
            page.put(format_args!("{name}"))?;
        }
        page.end_line()?;
    }
    writeln!(page.out, "End")
}

fn objective(sheet: &Sheet, page: &mut Page) -> io::Result<()> {
    let program = &sheet.program;
    // Readers number the columns as they meet them, so listing them all keeps their order.
    page.sum(&sheet.objective, program.cost.iter().copied().enumerate())?;
    if program.offset != 0.0 {
        let (sign, size) = signed(program.offset);
        page.put(format_args!("{sign} {size}"))?;
    }
    page.end_line()
}

fn constraints(sheet: &Sheet, page: &mut Page) -> io::Result<()> {
    for (row, (name, sides)) in sheet.labels.rows.iter().zip(&sheet.sides).enumerate() {
        let relation = match sides.relation {
            Relation::AtLeast => ">=",
            Relation::AtMost => "<=",
            Relation::Equal => "=",
        };
        page.sum(name, sheet.program.row(row))?;
        page.put(format_args!("{relation} {}", Exact(sides.side)))?;
        page.end_line()?;
    }
    let columns = page.columns;
    for (cone, name) in sheet.program.cones.iter().zip(&sheet.labels.cones) {
        page.put(format_args!("{name}: ["))?;
        for (index, &member) in cone.members.iter().enumerate() {
            let sign = if index == 0 { "" } else { "+ " };
            page.put(format_args!("{sign}{} ^2", columns[member]))?;
        }
        let head = &columns[cone.head];
        match cone.factor {
            None => page.put(format_args!("- {head} ^2 ] <= 0"))?,
            Some(factor) => {
                page.put(format_args!("- {head}"))?;
                page.put(format_args!("* {} ] <= 0", columns[factor]))?;
            }
        }
        page.end_line()?;
    }
    Ok(())
}

fn bounds(sheet: &Sheet, out: &mut dyn Write) -> io::Result<()> {
    let program = &sheet.program;
    writeln!(out, "Bounds")?;
    for (j, name) in sheet.labels.columns.iter().enumerate() {
        let (lower, upper) = (Exact(program.lower[j]), Exact(program.upper[j]));
        match (lower.0, upper.0) {
            (0.0, f64::INFINITY) if !program.integer[j] => {}
            (f64::NEG_INFINITY, f64::INFINITY) => writeln!(out, " {name} free")?,
            (f64::NEG_INFINITY, _) => writeln!(out, " -inf <= {name} <= {upper}")?,
            (_, f64::INFINITY) => writeln!(out, " {lower} <= {name} <= +inf")?,
            _ if lower.0 == upper.0 => writeln!(out, " {name} = {lower}")?,
            _ => writeln!(out, " {lower} <= {name} <= {upper}")?,
        }
    }
    Ok(())
}

fn signed(value: f64) -> (char, Exact) {
    (if value < 0.0 { '-' } else { '+' }, Exact(value.abs()))
}

/// Breaks lines between the pieces that it is given.
struct Page<'a> {
    out: &'a mut dyn Write,
    columns: &'a [String],
    piece: String,
    width: usize,
}

impl Page<'_> {
    fn put(&mut self, piece: fmt::Arguments) -> io::Result<()> {
        self.piece.clear();
        write!(self.piece, " {piece}").map_err(io::Error::other)?;
        if self.width > 0 && self.width + self.piece.len() > WIDTH {
            self.end_line()?;
            self.piece.insert_str(0, "  ");
        }
        self.width += self.piece.len();
        self.out.write_all(self.piece.as_bytes())
    }

    fn end_line(&mut self) -> io::Result<()> {
        self.width = 0;
        writeln!(self.out)
    }

    /// `name: + 2 x - y`. The format has no empty sum, so that is zero times the first column.
    fn sum(&mut self, name: &str, terms: impl Iterator<Item = (usize, f64)>) -> io::Result<()> {
        self.put(format_args!("{name}:"))?;
        let mut terms = terms.peekable();
        let filler = terms.peek().is_none().then_some((0, 0.0));
        for (column, value) in terms.chain(filler) {
            let (name, (sign, size)) = (&self.columns[column], signed(value));
            if size.0 == 1.0 {
                self.put(format_args!("{sign} {name}"))?;
            } else {
                self.put(format_args!("{sign} {size} {name}"))?;
            }
        }
        Ok(())
    }
}
