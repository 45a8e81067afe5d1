//! Restates a program so that every reader of a format takes it the same way.

use scuts_model::{Cone, Labels, Program, ProgramBuilder, Sense};

use super::{Export, ProgramFormat, names};
use crate::error::quote;

const INFINITY: f64 = f64::INFINITY;

/// How a row stands to its right-hand side.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Relation {
    AtLeast,
    AtMost,
    Equal,
}

/// The sides of a row, as the formats state them.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Sides {
    pub relation: Relation,
    pub side: f64,
    /// The range of a two-sided row, `upper - lower`. Only MPS has this.
    pub range: Option<f64>,
}

impl Sides {
    /// `lower <= row <= upper` as one row, if that needs no rounding. One side must be finite.
    fn new(lower: f64, upper: f64, format: ProgramFormat) -> Option<Self> {
        let width = upper - lower;
        let (relation, side, range) = match (lower, upper) {
            (_, INFINITY) => (Relation::AtLeast, lower, None),
            (f64::NEG_INFINITY, _) => (Relation::AtMost, upper, None),
            _ if lower == upper => (Relation::Equal, lower, None),
            _ if format != ProgramFormat::Mps || lower > upper => return None,
            _ if lower + width == upper => (Relation::AtLeast, lower, Some(width)),
            _ if upper - width == lower => (Relation::AtMost, upper, Some(width)),
            _ => return None,
        };
        Some(Self {
            relation,
            side,
            range,
        })
    }
}

/// A program with a column at least, and without free rows, zeros or crossed bounds.
pub(super) struct Sheet {
    pub name: String,
    pub sense: Sense,
    /// Its objective is in the sheet's sense.
    pub program: Program,
    pub sides: Vec<Sides>,
    /// Valid in the format. Those of the columns are distinct, and so are all the others.
    pub labels: Labels,
    pub objective: String,
}

impl Sheet {
    pub fn new(export: Export, format: ProgramFormat) -> Result<Self, String> {
        let (source, mut labels) = (export.program, export.labels);
        let mut cones = source.cones.iter().zip(&labels.cones);
        if format != ProgramFormat::Cbf
            && let Some((Cone { p, .. }, name)) = cones.find(|(cone, _)| cone.p != 2.0)
        {
            let cause = "MPS and LP hold only p = 1, 2 and inf";
            let advice = "export to .cbf, which has power cones";
            return Err(format!(
                "norm {} has p = {p}, and {cause}; {advice}",
                quote(name)
            ));
        }
        let mut numbers = source.cost.iter().chain(source.matrix.data());
        if !(source.offset.is_finite() && numbers.all(|number| number.is_finite())) {
            return Err("a number of the extensive form overflows; rescale the model".into());
        }

        let mut draft = Draft {
            builder: ProgramBuilder::default(),
            sides: Vec::new(),
            names: Vec::new(),
            format,
        };
        for (row, name) in labels.rows.into_iter().enumerate() {
            let terms = source.row(row).filter(|term| term.1 != 0.0);
            draft.row(name, source.row_lower[row], terms, source.row_upper[row]);
        }
        draft.columns(&source, export.sense, &labels.columns);
        if labels.columns.is_empty() {
            // An empty row or objective still has to mention a column.
            draft.builder.column(0.0, 0.0, 0.0, false);
            labels.columns.push("zero".into());
        }
        draft.builder.cones = source.cones;

        let (count, mut rows) = (draft.names.len(), draft.names);
        rows.append(&mut labels.cones);
        rows.push("objective".into());
        names::fit(&mut rows, format);
        names::fit(&mut labels.columns, format);
        let objective = rows.pop().unwrap_or_default();
        (labels.cones, labels.rows) = (rows.split_off(count), rows);
        let name = export.name.filter(|name| !name.is_empty());
        Ok(Self {
            name: names::valid(name.as_deref().unwrap_or("model"), ProgramFormat::Mps).into(),
            sense: export.sense,
            program: draft.builder.build(),
            sides: draft.sides,
            labels,
            objective,
        })
    }
}

struct Draft {
    builder: ProgramBuilder,
    sides: Vec<Sides>,
    names: Vec<String>,
    format: ProgramFormat,
}

impl Draft {
    /// Adds no row, one, or one for each side.
    fn row(
        &mut self,
        name: String,
        lower: f64,
        terms: impl Iterator<Item = (usize, f64)> + Clone,
        upper: f64,
    ) {
        if lower == -INFINITY && upper == INFINITY {
            return;
        }
        if let Some(sides) = Sides::new(lower, upper, self.format) {
            self.builder.row(lower, terms, upper);
            self.sides.push(sides);
            self.names.push(name);
        } else {
            self.row(format!("{name}.lower"), lower, terms.clone(), INFINITY);
            self.row(format!("{name}.upper"), -INFINITY, terms, upper);
        }
    }

    fn columns(&mut self, source: &Program, sense: Sense, names: &[String]) {
        let mut lower = source.lower.clone();
        // Squaring a cone loses the sign of its head.
        for head in source.cones.iter().flat_map(Cone::heads) {
            lower[head] = lower[head].max(0.0);
        }
        self.builder.offset = sense.sign() * source.offset;
        for (j, (name, lower)) in names.iter().zip(lower).enumerate() {
            let (mut upper, is_integer) = (source.upper[j], source.integer[j]);
            // Some readers refuse bounds that leave no value, where a row makes it infeasible.
            if lower > upper || (is_integer && lower.ceil() > upper.floor()) {
                let term = std::iter::once((j, 1.0));
                self.row(format!("{name}.upper"), -INFINITY, term, upper);
                upper = INFINITY;
            }
            let cost = sense.sign() * source.cost[j];
            self.builder.column(cost, lower, upper, is_integer);
        }
    }
}
