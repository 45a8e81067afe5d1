//! Reads `first_stage` and `second_stage`.

use scuts_model::{
    Affine, Constraint, Kind, Norm, NormRow, Number, Place, Role, Stage, StageId, Term, Variable,
};

use super::KINDS;
use super::names::Names;
use crate::error::{Parsed, Position, fail, quote};
use crate::json::{Lexer, Token};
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
    /// For each variable id, the number of the last list of terms that held it.
    last_list: Vec<usize>,
    list: usize,
    /// The counts so far that have limits.
    declared: usize,
    rows: usize,
    nonzeros: usize,
}

/// Reads a stage whose terms and numbers hold the ids of `context`.
pub(super) fn read(lexer: &mut Lexer, id: StageId, context: &mut Context) -> Parsed<Stage> {
    StageReader { id, context }.stage(lexer)
}

struct StageReader<'a> {
    id: StageId,
    context: &'a mut Context,
}

impl StageReader<'_> {
    fn stage(&mut self, lexer: &mut Lexer) -> Parsed<Stage> {
        let mut stage = Stage::default();
        let keys = &["variables", "objective", "constraints", "norms"];
        let fields = lexer.fields("a stage, as an object", keys, |lexer, key| {
            match key {
                "variables" => {
                    stage.variables = self.parts(lexer, Place::Variable, Self::variable)?;
                }
                "objective" => {
                    let place = (Place::Objective(self.id), lexer.position()?);
                    self.context.places.push(place);
                    stage.objective = self.affine(lexer, "the objective")?;
                }
                "constraints" => {
                    stage.constraints = self.parts(lexer, Place::Constraint, Self::constraint)?;
                }
                _ => stage.norms = self.parts(lexer, Place::Norm, Self::norm)?,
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
        lexer: &mut Lexer,
        place: fn(StageId, usize) -> Place,
        part: fn(&mut Self, &mut Lexer) -> Parsed<T>,
    ) -> Parsed<Vec<T>> {
        let mut index = 0;
        lexer.collect("a list", |lexer| {
            let place = (place(self.id, index), lexer.position()?);
            self.context.places.push(place);
            index += 1;
            part(self, lexer)
        })
    }

    fn count_row(&mut self, lexer: &mut Lexer) -> Parsed<()> {
        self.context.rows += 1;
        limits::check(self.context.rows, ROWS, "rows", lexer.position()?)
    }

    fn variable(&mut self, lexer: &mut Lexer) -> Parsed<Variable> {
        self.context.declared += 1;
        limits::check(
            self.context.declared,
            VARIABLES,
            "variables",
            lexer.position()?,
        )?;
        let (mut name, mut kind) = (None, Kind::Continuous);
        let (mut lower, mut upper) = (Some(Number::Fixed(0.0)), None);
        let keys = &["name", "type", "lower", "upper"];
        let fields = lexer.fields("a variable, as an object", keys, |lexer, key| {
            match key {
                "name" => name = Some(lexer.string("a name in double quotes")?),
                "type" => kind = lexer.keyword("variable type", KINDS)?,
                "lower" => lower = self.bound(lexer)?,
                _ => upper = self.bound(lexer)?,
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

    fn constraint(&mut self, lexer: &mut Lexer) -> Parsed<Constraint> {
        self.count_row(lexer)?;
        let (mut name, mut terms) = (None, Vec::new());
        let (mut lower, mut upper, mut equals) = (None, None, None);
        let keys = &["name", "terms", "lower", "upper", "equals"];
        let fields = lexer.fields("a constraint, as an object", keys, |lexer, key| {
            match key {
                "name" => name = optional_name(lexer)?,
                "terms" => terms = self.terms(lexer)?,
                "lower" => lower = self.bound(lexer)?,
                "upper" => upper = self.bound(lexer)?,
                _ => equals = Some(self.number(lexer)?),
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

    fn norm(&mut self, lexer: &mut Lexer) -> Parsed<Norm> {
        let mut norm = Norm {
            name: None,
            p: f64::NAN,
            rows: Vec::new(),
            role: Role::Weight(Number::Fixed(1.0)),
        };
        let keys = &["name", "p", "rows", "weight", "at_most"];
        let fields = lexer.fields("a norm, as an object", keys, |lexer, key| {
            match key {
                "name" => norm.name = optional_name(lexer)?,
                "p" => norm.p = order(lexer)?,
                "rows" => norm.rows = lexer.collect("a list", |lexer| self.norm_row(lexer))?,
                "weight" => norm.role = Role::Weight(self.number(lexer)?),
                _ => norm.role = Role::AtMost(self.affine(lexer, "\"at_most\"")?),
            }
            Ok(())
        })?;
        let owner = || called("norm", &norm.name);
        fields.strict(&["p", "rows"], owner)?;
        if fields.has("weight") && fields.has("at_most") {
            let cause = "has both \"weight\" and \"at_most\"; a norm is a cost or a constraint";
            return fail(fields.start, format!("{} {cause}", owner()));
        }
        Ok(norm)
    }

    fn norm_row(&mut self, lexer: &mut Lexer) -> Parsed<NormRow> {
        self.count_row(lexer)?;
        let (terms, target) = self.terms_and(lexer, &["terms", "target"], "a row of a norm")?;
        Ok(NormRow { terms, target })
    }

    fn affine(&mut self, lexer: &mut Lexer, owner: &str) -> Parsed<Affine> {
        let (terms, constant) = self.terms_and(lexer, &["terms", "constant"], owner)?;
        Ok(Affine { terms, constant })
    }

    /// An object of `terms` and one number, both optional.
    fn terms_and(
        &mut self,
        lexer: &mut Lexer,
        keys: &'static [&'static str; 2],
        owner: &str,
    ) -> Parsed<(Vec<Term>, Number)> {
        if lexer.token()? != Token::Object {
            return lexer.unexpected(&format!("an object with \"terms\" or {:?}", keys[1]));
        }
        let (mut terms, mut number) = (Vec::new(), Number::default());
        let fields = lexer.fields("an object", keys, |lexer, key| {
            match key {
                "terms" => terms = self.terms(lexer)?,
                _ => number = self.number(lexer)?,
            }
            Ok(())
        })?;
        fields.strict(&[], || owner.to_owned())?;
        Ok((terms, number))
    }

    fn terms(&mut self, lexer: &mut Lexer) -> Parsed<Vec<Term>> {
        let mut terms = Vec::new();
        self.context.list += 1;
        lexer.members("terms such as {\"x\": 2}", |lexer, name, at| {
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
            let coefficient = self.number(lexer)?;
            terms.push(Term {
                variable,
                coefficient,
            });
            Ok(())
        })?;
        terms.shrink_to_fit();
        Ok(terms)
    }

    fn bound(&mut self, lexer: &mut Lexer) -> Parsed<Option<Number>> {
        lexer.nullable(|lexer| self.number(lexer))
    }

    fn number(&mut self, lexer: &mut Lexer) -> Parsed<Number> {
        let expected = match self.id {
            StageId::First => "a number",
            StageId::Second => "a number or the name of a column",
        };
        if lexer.token()? != Token::String {
            return lexer.number(expected).map(Number::Fixed);
        }
        let at = lexer.position()?;
        let name = lexer.string(expected)?;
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

pub(super) fn optional_name(lexer: &mut Lexer) -> Parsed<Option<String>> {
    lexer.nullable(|lexer| lexer.string("a name in double quotes"))
}

pub(super) fn order(lexer: &mut Lexer) -> Parsed<f64> {
    let expected = "a number or \"inf\" for p";
    if lexer.token()? != Token::String {
        return lexer.number(expected);
    }
    let at = lexer.position()?;
    match lexer.string(expected)?.as_str() {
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
