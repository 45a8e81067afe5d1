//! Writes a model file, a line for each variable, constraint, row of a norm and scenario.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use scuts_model::{
    Affine, Ambiguity, Constraint, Distances, Kind, Model, Norm, Number, Role, Sense, Stage, Term,
    Variable,
};

use super::KINDS;
use crate::error::WriteError;
use crate::json::{FileKind, Writer};
use crate::output::{self, write_file};
use crate::table_csv;

/// Writes a model with its scenarios inline, gzipped if the name ends in `.gz`.
pub fn write_model(model: &Model, path: &Path) -> Result<(), WriteError> {
    write_file(path, |sink| write(model, None, sink))
}

/// Writes a model with its scenarios inline to a stream.
pub fn write_model_to(model: &Model, sink: impl Write) -> io::Result<()> {
    write(model, None, sink)
}

/// Writes a model with its scenarios in a CSV beside it: `depot.json` gets `depot.scenarios.csv`,
/// and `depot.json.gz` gets `depot.scenarios.csv.gz`. Neither file is replaced until both are
/// written. Returns the path of the CSV, of which a one-stage model has none.
pub fn write_model_with_csv(model: &Model, path: &Path) -> Result<Option<PathBuf>, WriteError> {
    if !model.is_two_stage() {
        return write_model(model, path).map(|()| None);
    }
    if output::is_stream(path) {
        let cause = io::Error::other("it is not a regular file, so no CSV can go beside it");
        return Err(output::error(path, cause));
    }
    let csv = if output::is_gzip(path) {
        path.with_extension("").with_extension("scenarios.csv.gz")
    } else {
        path.with_extension("scenarios.csv")
    };
    let Some(name) = csv.file_name().and_then(|name| name.to_str()) else {
        let cause = io::Error::other("the model needs a UTF-8 file name to refer to its CSV");
        return Err(output::error(path, cause));
    };
    let model_file = output::stage(path, |sink| write(model, Some(name), sink))?;
    write_file(&csv, |sink| table_csv::write(&model.scenarios, sink))?;
    model_file.commit()?;
    Ok(Some(csv))
}

fn write(model: &Model, csv: Option<&str>, sink: impl Write) -> io::Result<()> {
    let mut writer = Writer::start(sink, FileKind::MODEL);
    let (json, parts) = (&mut writer, Parts(model));
    if let Some(name) = &model.name {
        json.line(1, "name").string(name);
    }
    if model.sense == Sense::Maximize {
        json.line(1, "sense").string("maximize");
    }
    parts.stage(json.line(1, "first_stage"), &model.first)?;
    if model.is_two_stage() {
        parts.stage(json.line(1, "second_stage"), &model.second)?;
        json.line(1, "scenarios").raw("{");
        if let Some(name) = csv {
            json.key("file").string(name).raw("}");
        } else {
            parts.table(json)?;
            json.indent(1).raw("}");
        }
    }
    if let Some(set) = &model.ambiguity {
        write_ambiguity(json, set)?;
    }
    writer.finish()
}

/// Writes the parts of a model, with names in place of its indices and defaults left out.
struct Parts<'a>(&'a Model);

impl Parts<'_> {
    fn stage(&self, json: &mut Writer<impl Write>, stage: &Stage) -> io::Result<()> {
        json.raw("{").indent(2).key("variables");
        json.lines("[]", 2, &stage.variables, |json, variable| {
            self.variable(json, variable);
            Ok(())
        })?;
        if stage.objective != Affine::default() {
            self.affine(json.line(2, "objective"), &stage.objective);
        }
        if !stage.constraints.is_empty() {
            json.line(2, "constraints");
            json.lines("[]", 2, &stage.constraints, |json, row| {
                self.constraint(json, row);
                Ok(())
            })?;
        }
        if !stage.norms.is_empty() {
            json.line(2, "norms");
            json.lines("[]", 2, &stage.norms, |json, norm| self.norm(json, norm))?;
        }
        json.indent(1).raw("}");
        Ok(())
    }

    fn variable(&self, json: &mut Writer<impl Write>, variable: &Variable) {
        json.raw("{").key("name").string(&variable.name);
        if let Some((word, _)) = KINDS.iter().find(|(_, kind)| *kind == variable.kind) {
            json.field("type").string(word);
        }
        if variable.lower != Number::Fixed(0.0) {
            self.number(json.field("lower"), variable.lower);
        }
        let default_upper = match variable.kind {
            Kind::Binary => 1.0,
            _ => f64::INFINITY,
        };
        if variable.upper != Number::Fixed(default_upper) {
            self.number(json.field("upper"), variable.upper);
        }
        json.raw("}");
    }

    fn constraint(&self, json: &mut Writer<impl Write>, row: &Constraint) {
        open_named(json, &row.name);
        self.terms(json, &row.terms);
        let has_upper = row.upper != Number::Fixed(f64::INFINITY);
        if row.lower == row.upper {
            self.number(json.field("equals"), row.lower);
        } else {
            // A row with neither side still needs one key, and gets `"lower": null`.
            if row.lower != Number::Fixed(f64::NEG_INFINITY) || !has_upper {
                self.number(json.field("lower"), row.lower);
            }
            if has_upper {
                self.number(json.field("upper"), row.upper);
            }
        }
        json.raw("}");
    }

    fn norm(&self, json: &mut Writer<impl Write>, norm: &Norm) -> io::Result<()> {
        open_named(json, &norm.name);
        if norm.p.is_finite() {
            json.key("p").number(norm.p);
        } else {
            json.key("p").string("inf");
        }
        match &norm.role {
            Role::Weight(weight) => self.number(json.field("weight"), *weight),
            Role::AtMost(limit) => self.affine(json.field("at_most"), limit),
            Role::Product([limit, factor]) => {
                json.field("squared").raw("true");
                self.affine(json.field("at_most"), limit);
                self.affine(json.field("times"), factor);
            }
        }
        json.field("rows").lines("[]", 3, &norm.rows, |json, row| {
            self.terms_and(json, &row.terms, "target", row.target);
            Ok(())
        })?;
        json.raw("}");
        Ok(())
    }

    fn affine(&self, json: &mut Writer<impl Write>, affine: &Affine) {
        self.terms_and(json, &affine.terms, "constant", affine.constant);
    }

    fn terms_and(&self, json: &mut Writer<impl Write>, terms: &[Term], key: &str, number: Number) {
        self.terms(json.raw("{"), terms);
        if number != Number::default() {
            self.number(json.field(key), number);
        }
        json.raw("}");
    }

    fn terms(&self, json: &mut Writer<impl Write>, terms: &[Term]) {
        json.key("terms").inline("{}", terms, |json, term| {
            json.key(&self.0.variable(term.variable).name);
            self.number(json, term.coefficient);
            json
        });
    }

    fn number(&self, json: &mut Writer<impl Write>, number: Number) {
        match number {
            Number::Fixed(value) => json.number(value),
            Number::Column(column) => json.string(&self.0.scenarios.columns[column]),
        };
    }

    fn table(&self, json: &mut Writer<impl Write>) -> io::Result<()> {
        let table = &self.0.scenarios;
        json.indent(2).key("columns");
        json.inline("[]", table_csv::written_columns(table), |json, name| {
            json.string(name)
        });
        json.line(2, "rows");
        json.lines("[]", 2, 0..table.len(), |json, scenario| {
            json.raw("[");
            if let Some(names) = &table.names {
                json.string(&names[scenario]).raw(",");
            }
            json.number(table.probabilities[scenario]);
            // No space after these commas: it would be a fifth of a large file.
            for &value in table.parameters(scenario) {
                json.raw(",").number(value);
            }
            json.raw("]");
            Ok(())
        })
    }
}

fn open_named(json: &mut Writer<impl Write>, name: &Option<String>) {
    json.raw("{");
    if let Some(name) = name {
        json.key("name").string(name).raw(", ");
    }
}

fn write_ambiguity<W: Write>(json: &mut Writer<W>, set: &Ambiguity) -> io::Result<()> {
    let write_rows = |json: &mut Writer<W>, key: &str, rows: &[Vec<f64>]| {
        // Nothing moves from a scenario without probability, so its missing distances may be any.
        let filler = vec![
            0.0;
            if rows.iter().any(Vec::is_empty) {
                rows.len()
            } else {
                0
            }
        ];
        json.line(2, key).lines("[]", 2, rows, |json, row| {
            json.inline(
                "[]",
                if row.is_empty() { &filler } else { row },
                |json, &entry| json.number(entry),
            );
            Ok(())
        })
    };
    json.line(1, "ambiguity").raw("{").indent(2).key("type");
    match set {
        Ambiguity::Finite(distributions) => {
            write_rows(json.string("finite"), "distributions", distributions)?
        }
        Ambiguity::Cvar { level, weight } => {
            _ = json
                .string("cvar")
                .field("level")
                .number(*level)
                .field("weight")
                .number(*weight)
        }
        Ambiguity::TotalVariation { radius } => {
            _ = json
                .string("total_variation")
                .field("radius")
                .number(*radius)
        }
        Ambiguity::Wasserstein { radius, distances } => {
            json.string("wasserstein").field("radius").number(*radius);
            match distances {
                Distances::Norm(p) if p.is_infinite() => _ = json.field("norm").string("inf"),
                Distances::Norm(p) => _ = json.field("norm").number(*p),
                Distances::Matrix(rows) => write_rows(json, "distances", rows)?,
            }
        }
    }
    json.indent(1).raw("}");
    Ok(())
}
