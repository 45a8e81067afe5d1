//! Writes a model file, a line for each variable, constraint, row of a norm and scenario.

use std::borrow::Cow;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use scuts_model::{
    Affine, Ambiguity, Constraint, Distances, Kind, Model, Norm, Number, Place, Role, Scenarios,
    Sense, Stage, StageId, Subject, Term, Variable,
};
use serde::Serialize;
use serde::ser::{SerializeSeq, Serializer};

use super::{AmbiguityJson, KINDS};
use crate::error::WriteError;
use crate::json::{self, FileKind, Layout, List, Object};
use crate::output::{self, write_file};
use crate::{input, table_csv};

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
    let csv = if input::is_gzip_name(path) {
        path.with_extension("").with_extension("scenarios.csv.gz")
    } else {
        path.with_extension("scenarios.csv")
    };
    let Some(name) = csv.file_name().and_then(|name| name.to_str()) else {
        let cause = io::Error::other("the model needs a UTF-8 file name to refer to its CSV");
        return Err(output::error(path, cause));
    };
    let model_file = output::stage(path, |sink| write(model, Some(name), sink))?;
    write_file(&csv, |sink| table_csv::write(&given_table(model), sink))?;
    model_file.commit()?;
    Ok(Some(csv))
}

/// The table without its multiples, which the stage spells out.
fn given_table(model: &Model) -> Cow<'_, Scenarios> {
    match model.given_columns().len() {
        width if width == model.scenarios.columns.len() => Cow::Borrowed(&model.scenarios),
        width => Cow::Owned(model.scenarios.select(&Vec::from_iter(0..width))),
    }
}

fn write(model: &Model, csv: Option<&str>, sink: impl Write) -> io::Result<()> {
    let (parts, table) = (Parts(model), &*given_table(model));
    let row = |scenario: usize| RowJson {
        name: table.names.as_ref().map(|names| &*names[scenario]),
        probability: table.probabilities[scenario],
        parameters: table.parameters(scenario),
    };
    let scenarios = match csv {
        Some(file) => TableJson::File { file },
        None => TableJson::Inline {
            columns: table_csv::written_columns(table).collect(),
            rows: List((0..table.len()).map(row)),
        },
    };
    let file = ModelJson {
        format: FileKind::MODEL.format,
        version: FileKind::MODEL.version,
        name: model.name.as_deref(),
        description: parts.description(Subject::Model),
        sense: (model.sense == Sense::Maximize).then_some("maximize"),
        first_stage: parts.stage(StageId::First, &model.first),
        second_stage: model
            .is_two_stage()
            .then(|| parts.stage(StageId::Second, &model.second)),
        scenarios: model.is_two_stage().then_some(scenarios),
        ambiguity: model
            .ambiguity
            .as_ref()
            .map(|set| ambiguity(set, &model.scenarios)),
    };
    // The scalar keys of the ambiguity set share a line with its type.
    let scalars = match file.ambiguity {
        Some(AmbiguityJson::Finite { .. }) => 0,
        Some(AmbiguityJson::Wasserstein {
            metric: MetricJson::Matrix { .. },
            ..
        }) => 1,
        _ => 2,
    };
    let layout = |key: &str| match key {
        "scenarios" if csv.is_some() => Layout::Inline,
        "ambiguity" => Layout::Lines(scalars),
        "objective" | "at_most" | "times" | "terms" | "columns" => Layout::Inline,
        _ => Layout::Lines(0),
    };
    json::write(&file, layout, sink)
}

#[derive(Serialize)]
struct ModelJson<'a, S, T, A> {
    format: &'a str,
    version: u32,
    #[serde(skip_serializing_if = "Option::is_none")]
    name: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    description: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    sense: Option<&'a str>,
    first_stage: S,
    #[serde(skip_serializing_if = "Option::is_none")]
    second_stage: Option<S>,
    #[serde(skip_serializing_if = "Option::is_none")]
    scenarios: Option<T>,
    #[serde(skip_serializing_if = "Option::is_none")]
    ambiguity: Option<A>,
}

#[derive(Serialize)]
#[serde(untagged)]
enum TableJson<'a, R> {
    File { file: &'a str },
    Inline { columns: Vec<&'a str>, rows: R },
}

/// A row of the table, written as one flat list.
struct RowJson<'a> {
    name: Option<&'a str>,
    probability: f64,
    parameters: scuts_model::Row<'a>,
}

impl Serialize for RowJson<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut row = serializer.serialize_seq(None)?;
        if let Some(name) = self.name {
            row.serialize_element(name)?;
        }
        row.serialize_element(&self.probability)?;
        for value in &*self.parameters {
            row.serialize_element(value)?;
        }
        row.end()
    }
}

#[derive(Serialize)]
#[serde(untagged)]
enum MetricJson<R> {
    Norm {
        norm: Cell<'static>,
    },
    Columns {
        norm: Cell<'static>,
        columns: Vec<String>,
    },
    Matrix {
        distances: R,
    },
}

/// A number, which is `null` if infinite, or a string.
#[derive(Clone, Copy, Serialize)]
#[serde(untagged)]
enum Cell<'a> {
    Number(f64),
    Text(&'a str),
}

/// The keys of every part of a stage, in the order written. Each part sets those that it has.
#[derive(Default, Serialize)]
struct PartJson<'a> {
    #[serde(skip_serializing_if = "Option::is_none")]
    name: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    r#type: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    terms: Option<Object<std::vec::IntoIter<(&'a str, Cell<'a>)>>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    lower: Option<Cell<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    upper: Option<Cell<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    equals: Option<Cell<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    constant: Option<Cell<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    target: Option<Cell<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    description: Option<&'a str>,
}

/// The parts of a model, with names in place of its indices and defaults left out.
#[derive(Clone, Copy)]
struct Parts<'a>(&'a Model);

impl<'a> Parts<'a> {
    fn description(self, subject: Subject) -> Option<&'a str> {
        self.0
            .notes()
            .descriptions
            .get(&subject)
            .map(String::as_str)
    }

    fn stage(self, id: StageId, stage: &'a Stage) -> impl Serialize {
        #[derive(Serialize)]
        struct StageJson<'a, V, C, N> {
            #[serde(skip_serializing_if = "Option::is_none")]
            description: Option<&'a str>,
            variables: V,
            #[serde(skip_serializing_if = "Option::is_none")]
            objective: Option<PartJson<'a>>,
            #[serde(skip_serializing_if = "Option::is_none")]
            constraints: Option<C>,
            #[serde(skip_serializing_if = "Option::is_none")]
            norms: Option<N>,
        }
        let of = move |place: Place| self.description(Subject::Part(place));
        let variables = stage
            .variables
            .iter()
            .enumerate()
            .map(move |(index, variable)| PartJson {
                description: of(Place::Variable(id, index)),
                ..self.variable(variable)
            });
        let constraints = stage
            .constraints
            .iter()
            .enumerate()
            .map(move |(index, row)| PartJson {
                description: of(Place::Constraint(id, index)),
                ..self.constraint(row)
            });
        let norms = stage.norms.iter().enumerate();
        let norms = norms.map(move |(index, norm)| self.norm(norm, of(Place::Norm(id, index))));
        StageJson {
            description: self.description(Subject::Stage(id)),
            variables: List(variables),
            objective: (stage.objective != Affine::default())
                .then(|| self.affine(&stage.objective)),
            constraints: (constraints.len() > 0).then_some(List(constraints)),
            norms: (norms.len() > 0).then_some(List(norms)),
        }
    }

    fn variable(self, variable: &'a Variable) -> PartJson<'a> {
        let default_upper = match variable.kind {
            Kind::Binary => 1.0,
            _ => f64::INFINITY,
        };
        let kind = KINDS.iter().find(|(_, kind)| *kind == variable.kind);
        PartJson {
            name: Some(&variable.name),
            r#type: kind.map(|&(word, _)| word),
            lower: self.unless(0.0, variable.lower),
            upper: self.unless(default_upper, variable.upper),
            ..PartJson::default()
        }
    }

    fn constraint(self, row: &'a Constraint) -> PartJson<'a> {
        let mut json = self.terms(&row.terms);
        json.name = row.name.as_deref();
        if row.lower == row.upper {
            json.equals = Some(self.number(row.lower));
        } else {
            json.upper = self.unless(f64::INFINITY, row.upper);
            // A row with neither side still needs one key, and gets `"lower": null`.
            json.lower = match json.upper {
                Some(_) => self.unless(f64::NEG_INFINITY, row.lower),
                None => Some(self.number(row.lower)),
            };
        }
        json
    }

    fn norm(self, norm: &'a Norm, description: Option<&'a str>) -> impl Serialize {
        #[derive(Serialize)]
        struct NormJson<'a, R> {
            #[serde(skip_serializing_if = "Option::is_none")]
            name: Option<&'a str>,
            #[serde(skip_serializing_if = "Option::is_none")]
            description: Option<&'a str>,
            p: Cell<'a>,
            #[serde(skip_serializing_if = "Option::is_none")]
            weight: Option<Cell<'a>>,
            #[serde(skip_serializing_if = "Option::is_none")]
            squared: Option<bool>,
            #[serde(skip_serializing_if = "Option::is_none")]
            at_most: Option<PartJson<'a>>,
            #[serde(skip_serializing_if = "Option::is_none")]
            times: Option<PartJson<'a>>,
            rows: R,
        }
        let (weight, at_most, times) = match &norm.role {
            Role::Weight(weight) | Role::SquareWeight(weight) => {
                (Some(self.number(*weight)), None, None)
            }
            Role::AtMost(limit) => (None, Some(limit), None),
            Role::Product([limit, factor]) => (
                None,
                Some(limit),
                Some(factor).filter(|&it| *it != Affine::ONE),
            ),
        };
        NormJson {
            name: norm.name.as_deref(),
            description,
            p: order(norm.p),
            weight,
            squared: norm.role.is_squared().then_some(true),
            at_most: at_most.map(|limit| self.affine(limit)),
            times: times.map(|factor| self.affine(factor)),
            rows: List(norm.rows.iter().map(move |row| PartJson {
                target: self.unless(0.0, row.target),
                ..self.terms(&row.terms)
            })),
        }
    }

    fn affine(self, affine: &'a Affine) -> PartJson<'a> {
        PartJson {
            constant: self.unless(0.0, affine.constant),
            ..self.terms(&affine.terms)
        }
    }

    fn terms(self, terms: &'a [Term]) -> PartJson<'a> {
        let pair = |term: &Term| {
            (
                &*self.0.variable(term.variable).name,
                self.number(term.coefficient),
            )
        };
        PartJson {
            terms: Some(Object(
                terms.iter().map(pair).collect::<Vec<_>>().into_iter(),
            )),
            ..PartJson::default()
        }
    }

    fn unless(self, default: f64, number: Number) -> Option<Cell<'a>> {
        (number != Number::Fixed(default)).then(|| self.number(number))
    }

    fn number(self, number: Number) -> Cell<'a> {
        match number {
            Number::Fixed(value) => Cell::Number(value),
            Number::Column(column) => Cell::Text(&self.0.scenarios.columns[column]),
        }
    }
}

fn order(p: f64) -> Cell<'static> {
    match p.is_finite() {
        true => Cell::Number(p),
        false => Cell::Text("inf"),
    }
}

fn ambiguity<'a>(
    set: &'a Ambiguity,
    table: &Scenarios,
) -> AmbiguityJson<impl Serialize + use<'a>, MetricJson<impl Serialize + use<'a>>> {
    // Nothing moves from a scenario without probability, so its missing distances may be any.
    fn filled(rows: &[Vec<f64>]) -> impl Serialize {
        List(rows.iter().map(|row| {
            let zeros = if row.is_empty() { rows.len() } else { 0 };
            List(row.iter().chain(std::iter::repeat_n(&0.0, zeros)))
        }))
    }
    AmbiguityJson::new(set, filled, |distances| match distances {
        Distances::Norm(p) => MetricJson::Norm { norm: order(*p) },
        Distances::Columns(p, columns) => MetricJson::Columns {
            norm: order(*p),
            columns: columns.iter().map(|&k| table.columns[k].clone()).collect(),
        },
        Distances::Matrix(rows) => MetricJson::Matrix {
            distances: filled(rows),
        },
    })
}
