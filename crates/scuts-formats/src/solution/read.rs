//! Reads a solution file, which another program may have written.

use std::collections::{HashMap, HashSet};
use std::path::Path;

use scuts_model::{Model, Point, StageId, Status};

use crate::error::{Parsed, Position, ReadError, fail, quote, suggest};
use crate::json::{FileKind, Reader, Token};

const KEYS: &[&str] = &[
    "format",
    "version",
    "status",
    "relaxed",
    "objective",
    "bound",
    "first_stage",
    "scenarios",
];

const STATUSES: [Status; 9] = [
    Status::Optimal,
    Status::Infeasible,
    Status::Unbounded,
    Status::Approximate,
    Status::TimeLimit,
    Status::NodeLimit,
    Status::MemoryLimit,
    Status::Interrupted,
    Status::NumericalTrouble,
];

/// What a solution file claims. None of it has been checked.
#[derive(Debug, Clone, PartialEq, Default)]
#[non_exhaustive]
pub struct ReadSolution {
    /// The status, if the file gives one.
    pub status: Option<Status>,
    /// Whether the file says that it solves only the continuous relaxation.
    pub relaxed: bool,
    /// The claimed objective.
    pub objective: Option<f64>,
    /// The claimed bound.
    pub bound: Option<f64>,
    /// The claimed cost of each scenario, where given; empty without a point.
    pub costs: Vec<Option<f64>>,
    /// The point, with zero for each omitted value. `None` if the file has neither an objective
    /// nor any value or scenario.
    pub point: Option<Point>,
}

/// Reads a solution of `model`, which may be gzipped. Unknown keys are passed over.
pub fn read_solution(model: &Model, path: impl AsRef<Path>) -> Result<ReadSolution, ReadError> {
    FileKind::SOLUTION.read(path.as_ref(), |json| SolutionReader::new(model).read(json))
}

/// Reads only the first stage of a solution, whose scenarios may be others or absent. An omitted value is zero.
pub fn read_decision(model: &Model, path: impl AsRef<Path>) -> Result<Vec<f64>, ReadError> {
    FileKind::SOLUTION.read(path.as_ref(), |json| {
        let (mut reader, mut has_objective) = (SolutionReader::new(model), false);
        let fields = json.fields(
            "a solution, as a JSON object",
            KEYS,
            |json, key| match key {
                "format" | "version" => FileKind::SOLUTION.header_field(json, key),
                _ if json.null()? => Ok(()),
                "first_stage" => reader.values(json, StageId::First),
                _ => {
                    has_objective |= key == "objective";
                    json.skip()
                }
            },
        )?;
        let is_blank = fields.has("status")
            && !has_objective
            && reader.last_object.iter().all(|&object| object == 0);
        if is_blank || !fields.has("first_stage") {
            return fail(fields.start, "the file holds no first stage");
        }
        Ok(reader.point.first)
    })
}

struct SolutionReader<'a> {
    model: &'a Model,
    /// The index over both stages of each variable.
    indices: HashMap<&'a str, usize>,
    /// For each variable, the number of the last object of values that held it.
    last_object: Vec<usize>,
    object: usize,
    point: Point,
    costs: Vec<Option<f64>>,
    names: Vec<Option<(String, Position)>>,
}

impl<'a> SolutionReader<'a> {
    fn new(model: &'a Model) -> Self {
        let variables = model.first.variables.iter().chain(&model.second.variables);
        let indices: HashMap<_, _> = variables.map(|v| v.name.as_str()).zip(0..).collect();
        Self {
            model,
            last_object: vec![0; indices.len()],
            object: 0,
            indices,
            point: Point {
                first: vec![0.0; model.first.variables.len()],
                second: Vec::new(),
            },
            costs: Vec::new(),
            names: Vec::new(),
        }
    }

    fn read(mut self, json: &mut Reader) -> Parsed<ReadSolution> {
        let mut solution = ReadSolution::default();
        let mut scenarios_at = None;
        let fields = json.fields("a solution, as a JSON object", KEYS, |json, key| {
            match key {
                "format" | "version" => FileKind::SOLUTION.header_field(json, key)?,
                _ if json.null()? => {}
                "status" => {
                    let words = STATUSES.map(|status| (status.name(), status));
                    solution.status = Some(json.keyword("status", &words)?);
                }
                "relaxed" => {
                    let Token::Bool(relaxed) = json.token() else {
                        return json.unexpected("true or false");
                    };
                    solution.relaxed = relaxed;
                    json.skip()?;
                }
                "objective" => solution.objective = Some(json.number("a number or null")?),
                "bound" => solution.bound = Some(json.number("a number or null")?),
                "first_stage" => self.values(json, StageId::First)?,
                _ => {
                    scenarios_at = Some(json.position());
                    json.list("a list of scenarios", |json| self.scenario(json))?;
                }
            }
            Ok(())
        })?;
        if !fields.has("status") && !fields.has("first_stage") {
            let message = "this is not a solution: it has neither \"status\" nor \"first_stage\"";
            return fail(fields.start, message);
        }
        let has_values = self.last_object.iter().any(|&object| object > 0);
        if solution.objective.is_none() && !has_values && self.costs.is_empty() {
            return Ok(solution);
        }
        let (given, count) = (self.costs.len(), self.model.scenarios.len());
        if given != count {
            let Some(at) = scenarios_at else {
                let advice = "use the file that --output writes, since --json leaves them out";
                return fail(
                    fields.start,
                    format!("the solution has no \"scenarios\"; {advice}"),
                );
            };
            return fail(
                at,
                format!("the solution has {given} of the model's {count} scenarios"),
            );
        }
        self.check_order()?;
        solution.costs = self.costs;
        solution.point = Some(self.point);
        Ok(solution)
    }

    fn scenario(&mut self, json: &mut Reader) -> Parsed<()> {
        let count = self.model.scenarios.len();
        if self.costs.len() == count {
            let message = format!("the solution has more scenarios than the model's {count}");
            return fail(json.position(), message);
        }
        let length = self.point.second.len() + self.model.second.variables.len();
        self.point.second.resize(length, 0.0);
        let (mut name, mut cost) = (None, None);
        let keys = &["name", "cost", "values"];
        let _any_keys = json.fields("a scenario, as an object", keys, |json, key| {
            let at = json.position();
            match key {
                _ if json.null()? => {}
                "name" if json.token() == Token::Number => {
                    name = Some((json.number("a name")?.to_string(), at));
                }
                "name" => name = Some((json.string("a name")?, at)),
                "cost" => cost = Some(json.number("a number or null")?),
                _ => self.values(json, StageId::Second)?,
            }
            Ok(())
        })?;
        self.names.push(name);
        self.costs.push(cost);
        Ok(())
    }

    /// Reads the values of the first stage, or of the latest scenario.
    fn values(&mut self, json: &mut Reader, stage: StageId) -> Parsed<()> {
        let model = self.model;
        let (variables, offset, values) = match stage {
            StageId::First => (&model.first.variables, 0, &mut self.point.first),
            StageId::Second => {
                let offset = model.first.variables.len();
                (&model.second.variables, offset, &mut self.point.second)
            }
        };
        let start = values.len() - variables.len();
        self.object += 1;
        json.members("values such as {\"x\": 2}", |json, name, at| {
            let Some(&index) = self.indices.get(name) else {
                let advice = suggest(name, variables.iter().map(|v| v.name.as_str()));
                let advice = advice
                    .as_deref()
                    .unwrap_or("; is this another model's solution?");
                return fail(at, format!("unknown variable {}{advice}", quote(name)));
            };
            if !(offset..offset + variables.len()).contains(&index) {
                let other = if index < offset { "first" } else { "second" };
                let name = quote(name);
                return fail(at, format!("variable {name} belongs to the {other} stage"));
            }
            if std::mem::replace(&mut self.last_object[index], self.object) == self.object {
                return fail(at, format!("duplicate value for {}", quote(name)));
            }
            values[start + index - offset] = json.number("a number")?;
            Ok(())
        })
    }

    /// Named scenarios must match one for one. Other programs may call unnamed ones what they
    /// like, so those are only refused if they have our own names in another order.
    fn check_order(&self) -> Parsed<()> {
        let table = &self.model.scenarios;
        let mut entries = self.names.iter().enumerate();
        let Some((index, (name, at))) = entries.find_map(|(index, entry)| {
            Some((
                index,
                entry
                    .as_ref()
                    .filter(|(name, _)| *name != table.name(index))?,
            ))
        }) else {
            return Ok(());
        };
        let given: HashSet<_> = self
            .names
            .iter()
            .flatten()
            .map(|(name, _)| &**name)
            .collect();
        if table.names.is_none() && !(0..table.len()).all(|s| given.contains(&*table.name(s))) {
            return Ok(());
        }
        let (expected, found) = (quote(&table.name(index)), quote(name));
        let cause = format!("expected scenario {expected}, found {found}");
        fail(
            *at,
            format!("{cause}; scenarios follow the order of the model's table"),
        )
    }
}
