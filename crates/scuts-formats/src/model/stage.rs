//! Reads `first_stage` and `second_stage`.

use scuts_model::{
    Affine, Constraint, Kind, Norm, NormRow, Notes, Number, Place, Role, Stage, StageId, Subject,
    Term, Variable,
};

use super::KINDS;
use super::names::Names;
use crate::error::{Parsed, Position, fail, quote};
use crate::json::{Reader, Token};
use crate::limits::{self, NONZEROS, ROWS, VARIABLES};

const NO_LOWER: Number = Number::Fixed(f64::NEG_INFINITY);
const NO_UPPER: Number = Number::Fixed(f64::INFINITY);

/// What the stages of one file share.
#[derive(Default)]
pub(super) struct Context {
    pub variables: Names,
    pub columns: Names,
    /// Where each part starts, for the errors of validation.
    pub places: Vec<(Place, Position)>,
    pub notes: Notes,
    /// For each variable id, the number of the last list of terms that held it.
    last_list: Vec<usize>,
    list: usize,
    /// The counts so far that have limits.
    declared: usize,
    rows: usize,
    nonzeros: usize,
}

impl Context {
    pub fn describe(&mut self, json: &mut Reader, subject: Subject) -> Parsed<()> {
        let text = json.nullable(|json| json.string("a description in double quotes"))?;
        self.notes
            .descriptions
            .extend(text.map(|text| (subject, text)));
        Ok(())
    }
}

/// Reads a stage whose terms and numbers hold the ids of `context`.
pub(super) fn read(json: &mut Reader, id: StageId, context: &mut Context) -> Parsed<Stage> {
    StageReader { id, context }.stage(json)
}

struct StageReader<'a> {
    id: StageId,
    context: &'a mut Context,
}

impl StageReader<'_> {
    fn stage(&mut self, json: &mut Reader) -> Parsed<Stage> {
        let mut stage = Stage::default();
        let keys = &[
            "variables",
            "objective",
            "constraints",
            "norms",
            "description",
        ];
        let fields = json.fields("a stage, as an object", keys, |json, key| {
            match key {
                "variables" => {
                    stage.variables = self.parts(json, Place::Variable, Self::variable)?;
                }
                "description" => self.context.describe(json, Subject::Stage(self.id))?,
                "objective" => {
                    let place = (Place::Objective(self.id), json.position());
                    self.context.places.push(place);
                    stage.objective = self.affine(json, "the objective")?;
                }
                "constraints" => {
                    stage.constraints = self.parts(json, Place::Constraint, Self::constraint)?;
                }
                _ => stage.norms = self.parts(json, Place::Norm, Self::norm)?,
            }
            Ok(())
        })?;
        fields.strict(&["variables"], || match self.id {
            StageId::First => "the first stage".to_owned(),
            StageId::Second => "the second stage".to_owned(),
        })?;
        Ok(stage)
    }

    fn parts<T>(
        &mut self,
        json: &mut Reader,
        place: fn(StageId, usize) -> Place,
        part: fn(&mut Self, &mut Reader, Subject) -> Parsed<T>,
    ) -> Parsed<Vec<T>> {
        let mut index = 0;
        json.collect("a list", |json| {
            let place = (place(self.id, index), json.position());
            self.context.places.push(place);
            index += 1;
            part(self, json, Subject::Part(place.0))
        })
    }

    fn count_row(&mut self, json: &mut Reader) -> Parsed<()> {
        self.context.rows += 1;
        limits::check(self.context.rows, ROWS, "rows", json.position())
    }

    fn variable(&mut self, json: &mut Reader, subject: Subject) -> Parsed<Variable> {
        self.context.declared += 1;
        limits::check(
            self.context.declared,
            VARIABLES,
            "variables",
            json.position(),
        )?;
        let (mut name, mut kind) = (None, Kind::Continuous);
        let (mut lower, mut upper) = (Some(Number::Fixed(0.0)), None);
        let keys = &["name", "type", "lower", "upper", "description"];
        let fields = json.fields("a variable, as an object", keys, |json, key| {
            match key {
                "name" => name = Some(json.string("a name in double quotes")?),
                "description" => self.context.describe(json, subject)?,
                "type" => kind = json.keyword("variable type", KINDS)?,
                "lower" => lower = self.bound(json)?,
                _ => upper = self.bound(json)?,
            }
            Ok(())
        })?;
        fields.strict(&["name"], || called("variable", &name))?;
        let (no_lower, no_upper) = match kind {
            Kind::Binary => (Number::Fixed(0.0), Number::Fixed(1.0)),
            _ => (NO_LOWER, NO_UPPER),
        };
        Ok(Variable {
            name: name.unwrap_or_default(),
            kind,
            lower: lower.unwrap_or(no_lower),
            upper: upper.unwrap_or(no_upper),
        })
    }

    fn constraint(&mut self, json: &mut Reader, subject: Subject) -> Parsed<Constraint> {
        self.count_row(json)?;
        let (mut name, mut terms) = (None, Vec::new());
        let (mut lower, mut upper, mut equals) = (None, None, None);
        let keys = &["name", "terms", "lower", "upper", "equals", "description"];
        let fields = json.fields("a constraint, as an object", keys, |json, key| {
            match key {
                "name" => name = optional_name(json)?,
                "description" => self.context.describe(json, subject)?,
                "terms" => terms = self.terms(json)?,
                "lower" => lower = self.bound(json)?,
                "upper" => upper = self.bound(json)?,
                _ => equals = Some(self.number(json)?),
            }
            Ok(())
        })?;
        let owner = || called("constraint", &name);
        fields.strict(&[], owner)?;
        let side = ["lower", "upper"].into_iter().find(|key| fields.has(key));
        let cause = match (equals, side) {
            (Some(_), Some(side)) => format!("has both \"equals\" and {side:?}; keep one"),
            (None, None) => "needs \"lower\", \"upper\" or \"equals\"".to_owned(),
            _ => {
                return Ok(Constraint {
                    name,
                    terms,
                    lower: equals.or(lower).unwrap_or(NO_LOWER),
                    upper: equals.or(upper).unwrap_or(NO_UPPER),
                });
            }
        };
        fail(fields.start, format!("{} {cause}", owner()))
    }

    fn norm(&mut self, json: &mut Reader, subject: Subject) -> Parsed<Norm> {
        let mut norm = Norm {
            name: None,
            p: f64::NAN,
            rows: Vec::new(),
            role: Role::Weight(Number::Fixed(1.0)),
        };
        let (mut is_squared, mut times) = (false, None);
        let keys = &[
            "name",
            "p",
            "rows",
            "weight",
            "at_most",
            "squared",
            "times",
            "description",
        ];
        let fields = json.fields("a norm, as an object", keys, |json, key| {
            match key {
                "name" => norm.name = optional_name(json)?,
                "description" => self.context.describe(json, subject)?,
                "p" => norm.p = order(json)?,
                "rows" => norm.rows = json.collect("a list", |json| self.norm_row(json))?,
                "weight" => norm.role = Role::Weight(self.number(json)?),
                "squared" => is_squared = json.boolean()?,
                "times" => times = Some(self.affine(json, "\"times\"")?),
                _ => norm.role = Role::AtMost(self.affine(json, "\"at_most\"")?),
            }
            Ok(())
        })?;
        let owner = || called("norm", &norm.name);
        fields.strict(&["p", "rows"], owner)?;
        if fields.has("weight") && fields.has("at_most") {
            let cause = "has both \"weight\" and \"at_most\"; a norm is a cost or a constraint";
            return fail(fields.start, format!("{} {cause}", owner()));
        }
        if times.is_some() && !(is_squared && fields.has("at_most")) {
            let cause = "has \"times\", which needs \"squared\": true and \"at_most\"";
            return fail(fields.start, format!("{} {cause}", owner()));
        }
        norm.role = match norm.role {
            Role::Weight(weight) if is_squared => Role::SquareWeight(weight),
            Role::AtMost(limit) if is_squared => {
                Role::Product([limit, times.unwrap_or(Affine::ONE)])
            }
            role => role,
        };
        Ok(norm)
    }

    fn norm_row(&mut self, json: &mut Reader) -> Parsed<NormRow> {
        self.count_row(json)?;
        let (terms, target) = self.terms_and(json, &["terms", "target"], "a row of a norm")?;
        Ok(NormRow { terms, target })
    }

    fn affine(&mut self, json: &mut Reader, owner: &str) -> Parsed<Affine> {
        let (terms, constant) = self.terms_and(json, &["terms", "constant"], owner)?;
        Ok(Affine { terms, constant })
    }

    /// An object of `terms` and one number, both optional.
    fn terms_and(
        &mut self,
        json: &mut Reader,
        keys: &'static [&'static str; 2],
        owner: &str,
    ) -> Parsed<(Vec<Term>, Number)> {
        if json.token() != Token::Object {
            return json.unexpected(&format!("an object with \"terms\" or {:?}", keys[1]));
        }
        let (mut terms, mut number) = (Vec::new(), Number::default());
        let fields = json.fields("an object", keys, |json, key| {
            match key {
                "terms" => terms = self.terms(json)?,
                _ => number = self.number(json)?,
            }
            Ok(())
        })?;
        fields.strict(&[], || owner.to_owned())?;
        Ok((terms, number))
    }

    fn terms(&mut self, json: &mut Reader) -> Parsed<Vec<Term>> {
        let mut terms = Vec::new();
        self.context.list += 1;
        json.members("terms such as {\"x\": 2}", |json, name, at| {
            let context = &mut *self.context;
            context.nonzeros += 1;
            limits::check(context.nonzeros, NONZEROS, "coefficients", at)?;
            let variable = context.variables.id(name, at);
            if variable == context.last_list.len() {
                context.last_list.push(0);
            }
            if std::mem::replace(&mut context.last_list[variable], context.list) == context.list {
                let name = quote(name);
                return fail(
                    at,
                    format!("duplicate term for {name}; give it one coefficient"),
                );
            }
            let coefficient = self.number(json)?;
            terms.push(Term {
                variable,
                coefficient,
            });
            Ok(())
        })?;
        terms.shrink_to_fit();
        Ok(terms)
    }

    fn bound(&mut self, json: &mut Reader) -> Parsed<Option<Number>> {
        json.nullable(|json| self.number(json))
    }

    fn number(&mut self, json: &mut Reader) -> Parsed<Number> {
        let expected = match self.id {
            StageId::First => "a number",
            StageId::Second => "a number or the name of a column",
        };
        if json.token() != Token::String {
            return json.number(expected).map(Number::Fixed);
        }
        let at = json.position();
        let name = json.string(expected)?;
        if self.id == StageId::Second {
            return Ok(Number::Column(self.context.columns.id(&name, at)));
        }
        let advice = quoted_number_advice(&name).unwrap_or("; only the second stage names columns");
        let name = quote(&name);
        fail(
            at,
            format!("expected a number, found the string {name}{advice}"),
        )
    }
}

/// What to do about a string that was probably meant as a number.
pub(super) fn quoted_number_advice(text: &str) -> Option<&'static str> {
    match text.trim().parse::<f64>().ok()? {
        value if value.is_finite() => Some("; write a number without quotes"),
        _ => Some("; numbers must be finite, and a missing bound is written null"),
    }
}

pub(super) fn optional_name(json: &mut Reader) -> Parsed<Option<String>> {
    json.nullable(|json| json.string("a name in double quotes"))
}

pub(super) fn order(json: &mut Reader) -> Parsed<f64> {
    let expected = "a number or \"inf\" for p";
    if json.token() != Token::String {
        return json.number(expected);
    }
    let at = json.position();
    match json.string(expected)?.as_str() {
        "inf" => Ok(f64::INFINITY),
        other => fail(
            at,
            format!("expected {expected}, found the string {}", quote(other)),
        ),
    }
}

fn called(noun: &str, name: &Option<String>) -> String {
    match name {
        Some(name) => format!("{noun} {}", quote(name)),
        None => format!("this {noun}"),
    }
}
