//! The Conic Benchmark Format.
//!
//! It has no bounds but signs, so the others are rows. A norm of order other than 2 gets a share
//! `r_i` for each member: `r_i^(1/p) t^(1 - 1/p) >= |z_i|` and `sum r_i = t`.

use std::collections::BTreeMap;
use std::io::{self, Write};

use scuts_model::{Program, Sense};

use super::Exact;
use super::portable::{Relation, Sheet};

#[derive(Debug, Clone, Copy, PartialEq)]
enum Cone {
    /// A linear cone. Adjacent ones of the same name are written as one.
    Linear(&'static str),
    Quadratic,
    Rotated,
    /// With its index in `POWCONES`.
    Power(usize),
}

const NONNEGATIVE: Cone = Cone::Linear("L+");
const NONPOSITIVE: Cone = Cone::Linear("L-");
const ZERO: Cone = Cone::Linear("L=");

/// The cones of the variables or of the rows, with their sizes.
#[derive(Default)]
struct Domain(Vec<(Cone, usize)>);

impl Domain {
    fn push(&mut self, cone: Cone, size: usize) {
        match self.0.last_mut() {
            Some(last) if last.0 == cone && matches!(cone, Cone::Linear(_)) => last.1 += size,
            _ => self.0.push((cone, size)),
        }
    }

    fn write(&self, keyword: &str, out: &mut dyn Write) -> io::Result<()> {
        let size: usize = self.0.iter().map(|cone| cone.1).sum();
        if size > 0 {
            writeln!(out, "\n{keyword}\n{size} {}", self.0.len())?;
        }
        self.0.iter().try_for_each(|(cone, size)| match cone {
            Cone::Linear(name) => writeln!(out, "{name} {size}"),
            Cone::Quadratic => writeln!(out, "Q {size}"),
            Cone::Rotated => writeln!(out, "QR {size}"),
            Cone::Power(index) => writeln!(out, "@{index}:POW {size}"),
        })
    }
}

/// The file's structure, and the rows that it has after those of the program.
#[derive(Default)]
struct Layout {
    variables: Domain,
    rows: Domain,
    /// The constant of every row.
    constants: Vec<f64>,
    /// `(row, variable, coefficient)` in the added rows.
    added: Vec<(usize, usize, f64)>,
    /// The order of each kind of power cone.
    orders: Vec<f64>,
}

impl Layout {
    fn new(sheet: &Sheet) -> Self {
        let mut layout = Self::default();
        for sides in &sheet.sides {
            let cone = match sides.relation {
                Relation::AtLeast => NONNEGATIVE,
                Relation::AtMost => NONPOSITIVE,
                Relation::Equal => ZERO,
            };
            layout.rows.push(cone, 1);
            layout.constants.push(-sides.side);
        }
        layout.bounds(&sheet.program);
        layout.cones(&sheet.program);
        layout
    }

    /// Adds a row for each of these variables, less `side`, and puts them in one cone.
    fn unit_rows(&mut self, cone: Cone, variables: &[usize], side: f64) {
        self.rows.push(cone, variables.len());
        for &variable in variables {
            self.added.push((self.constants.len(), variable, 1.0));
            self.constants.push(-side);
        }
    }

    fn bounds(&mut self, program: &Program) {
        let (mut lowers, mut uppers) = (Vec::new(), Vec::new());
        for (j, (&lower, &upper)) in program.lower.iter().zip(&program.upper).enumerate() {
            let sign = match (lower, upper) {
                (0.0, 0.0) => ZERO,
                (0.0, _) => NONNEGATIVE,
                (_, 0.0) => NONPOSITIVE,
                _ => Cone::Linear("F"),
            };
            self.variables.push(sign, 1);
            lowers.push((NONNEGATIVE, j, lower));
            uppers.push((NONPOSITIVE, j, upper));
        }
        for (cone, j, bound) in lowers.into_iter().chain(uppers) {
            if bound.is_finite() && bound != 0.0 {
                self.unit_rows(cone, &[j], bound);
            }
        }
    }

    fn cones(&mut self, program: &Program) {
        let (mut share, mut kinds) = (program.columns(), BTreeMap::new());
        for cone in &program.cones {
            if let Some(factor) = cone.factor {
                // The format's rotated cone is `2 u v >= ||z||^2`.
                let second = self.added.len() + 1;
                let entries = [&[cone.head, factor], &cone.members[..]].concat();
                self.unit_rows(Cone::Rotated, &entries, 0.0);
                self.added[second].2 = 0.5;
                continue;
            }
            if cone.p == 2.0 {
                let entries = [&[cone.head], &cone.members[..]].concat();
                self.unit_rows(Cone::Quadratic, &entries, 0.0);
                continue;
            }
            let kind = *kinds.entry(cone.p.to_bits()).or_insert_with(|| {
                self.orders.push(cone.p);
                self.orders.len() - 1
            });
            let shares = share..share + cone.members.len();
            share = shares.end;
            self.variables.push(NONNEGATIVE, shares.len());
            for (share, &member) in shares.clone().zip(&cone.members) {
                self.unit_rows(Cone::Power(kind), &[share, cone.head, member], 0.0);
            }
            let row = self.constants.len();
            self.unit_rows(ZERO, &[cone.head], 0.0);
            self.added.extend(shares.map(|share| (row, share, -1.0)));
        }
    }
}

pub(super) fn write(sheet: &Sheet, out: &mut dyn Write) -> io::Result<()> {
    let (program, layout) = (&sheet.program, Layout::new(sheet));
    let sense = match sheet.sense {
        Sense::Minimize => "MIN",
        Sense::Maximize => "MAX",
    };
    // Power cones came with version 3. Without them the first version reaches the most readers.
    let version = if layout.orders.is_empty() { 1 } else { 3 };
    writeln!(out, "# {}\nVER\n{version}", sheet.name)?;
    if let count @ 1.. = layout.orders.len() {
        writeln!(out, "\nPOWCONES\n{count} {}", 2 * count)?;
        for p in &layout.orders {
            writeln!(out, "2\n1\n{}", Exact(p - 1.0))?;
        }
    }
    writeln!(out, "\nOBJSENSE\n{sense}")?;
    layout.variables.write("VAR", out)?;
    let integers = (0..program.columns()).filter(|&j| program.integer[j]);
    section(out, "INT", integers, |out, j| writeln!(out, "{j}"))?;
    layout.rows.write("CON", out)?;

    vector(out, "OBJACOORD", &program.cost)?;
    if program.offset != 0.0 {
        writeln!(out, "\nOBJBCOORD\n{}", Exact(program.offset))?;
    }
    let own = (0..program.rows()).flat_map(|i| program.row(i).map(move |(j, a)| (i, j, a)));
    let entries = own.chain(layout.added.iter().copied());
    section(out, "ACOORD", entries, |out, (i, j, a)| {
        writeln!(out, "{i} {j} {}", Exact(a))
    })?;
    vector(out, "BCOORD", &layout.constants)?;

    writeln!(out, "\n# The variables:")?;
    (sheet.labels.columns.iter().enumerate())
        .try_for_each(|(j, name)| writeln!(out, "# {j} {name}"))
}

/// A counted list, unless it is empty.
fn section<T>(
    out: &mut dyn Write,
    keyword: &str,
    mut entries: impl Iterator<Item = T> + Clone,
    line: impl Fn(&mut dyn Write, T) -> io::Result<()>,
) -> io::Result<()> {
    if let count @ 1.. = entries.clone().count() {
        writeln!(out, "\n{keyword}\n{count}")?;
    }
    entries.try_for_each(|entry| line(out, entry))
}

fn vector(out: &mut dyn Write, keyword: &str, values: &[f64]) -> io::Result<()> {
    let nonzero = values.iter().enumerate().filter(|entry| *entry.1 != 0.0);
    section(out, keyword, nonzero, |out, (index, &value)| {
        writeln!(out, "{index} {}", Exact(value))
    })
}
