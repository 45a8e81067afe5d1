//! Free MPS. Fields start in the columns of fixed MPS where they fit, so that a reader which
//! guesses the variant line by line is right either way.

use std::io::{self, Write};

use scuts_model::Sense;

use super::Exact;
use super::portable::{Relation, Sheet};

pub(super) fn write(sheet: &Sheet, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "NAME          {}", sheet.name)?;
    if sheet.sense == Sense::Maximize {
        writeln!(out, "OBJSENSE\n    MAX")?;
    }
    rows(sheet, out)?;
    columns(sheet, out)?;
    sides(sheet, out)?;
    bounds(sheet, out)?;
    let columns = &sheet.labels.columns;
    for (cone, name) in sheet.program.cones.iter().zip(&sheet.labels.cones) {
        writeln!(out, "QCMATRIX      {name}")?;
        for &member in &cone.members {
            entry(out, "", &columns[member], &columns[member], 1.0)?;
        }
        let head = &columns[cone.head];
        match cone.factor.map(|factor| &columns[factor]) {
            None => entry(out, "", head, head, -1.0)?,
            Some(factor) => {
                entry(out, "", head, factor, -0.5)?;
                entry(out, "", factor, head, -0.5)?;
            }
        }
    }
    writeln!(out, "ENDATA")
}

fn entry(out: &mut dyn Write, kind: &str, first: &str, second: &str, value: f64) -> io::Result<()> {
    writeln!(out, " {kind:<2} {first:<8}  {second:<8}  {}", Exact(value))
}

fn rows(sheet: &Sheet, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "ROWS\n N  {}", sheet.objective)?;
    for (sides, name) in sheet.sides.iter().zip(&sheet.labels.rows) {
        let kind = match sides.relation {
            Relation::AtLeast => 'G',
            Relation::AtMost => 'L',
            Relation::Equal => 'E',
        };
        writeln!(out, " {kind}  {name}")?;
    }
    (sheet.labels.cones.iter()).try_for_each(|name| writeln!(out, " L  {name}"))
}

fn columns(sheet: &Sheet, out: &mut dyn Write) -> io::Result<()> {
    let program = &sheet.program;
    let marker = |out: &mut dyn Write, kind| {
        writeln!(out, "    MARKER    'MARKER'                 '{kind}'")
    };
    writeln!(out, "COLUMNS")?;
    let mut in_integers = false;
    for (j, column) in program.matrix.to_csc().outer_iterator().enumerate() {
        if program.integer[j] != in_integers {
            in_integers = !in_integers;
            marker(out, if in_integers { "INTORG" } else { "INTEND" })?;
        }
        let name = &sheet.labels.columns[j];
        // A column exists only if it has an entry.
        if program.cost[j] != 0.0 || column.nnz() == 0 {
            entry(out, "", name, &sheet.objective, program.cost[j])?;
        }
        for (row, &value) in column.iter() {
            entry(out, "", name, &sheet.labels.rows[row], value)?;
        }
    }
    if in_integers {
        marker(out, "INTEND")?;
    }
    Ok(())
}

fn sides(sheet: &Sheet, out: &mut dyn Write) -> io::Result<()> {
    let rows = sheet.labels.rows.iter().zip(&sheet.sides);
    let sides = rows.clone().map(|(name, sides)| (name, sides.side));
    writeln!(out, "RHS")?;
    let constant = (&sheet.objective, -sheet.program.offset);
    for (name, side) in [constant].into_iter().chain(sides) {
        if side != 0.0 {
            entry(out, "", "RHS", name, side)?;
        }
    }
    let ranges = rows.filter_map(|(name, sides)| Some((name, sides.range?)));
    for (index, (name, range)) in ranges.enumerate() {
        if index == 0 {
            writeln!(out, "RANGES")?;
        }
        entry(out, "", "RNG", name, range)?;
    }
    Ok(())
}

/// Readers differ on the default bounds of an integer, and on the lower bound under a negative
/// upper one, so neither is left to a default.
fn bounds(sheet: &Sheet, out: &mut dyn Write) -> io::Result<()> {
    let program = &sheet.program;
    writeln!(out, "BOUNDS")?;
    for (j, name) in sheet.labels.columns.iter().enumerate() {
        let (lower, upper, is_integer) = (program.lower[j], program.upper[j], program.integer[j]);
        let mut bound = |kind, value: f64| match value.is_finite() {
            true => entry(out, kind, "BND", name, value),
            false => writeln!(out, " {kind} BND       {name}"),
        };
        if lower == upper {
            bound("FX", lower)?;
        } else if lower.is_infinite() && upper.is_infinite() {
            bound("FR", lower)?;
        } else {
            if lower != 0.0 || is_integer {
                bound(if lower.is_finite() { "LO" } else { "MI" }, lower)?;
            }
            if upper.is_finite() || is_integer {
                bound(if upper.is_finite() { "UP" } else { "PL" }, upper)?;
            }
        }
    }
    Ok(())
}
