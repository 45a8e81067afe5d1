//! What makes the variables, constraints and norms of the two stages valid.

use std::collections::HashSet;

use super::{ModelError, Place, StageId, label, refuse};
use crate::data::{Affine, INFINITE_BOUND, Kind, ModelData, Norm, Number, Sense, Stage, Term};
use crate::scenarios::{Ambiguity, Distances};

/// Checks both stages, given the least and greatest value of each column. Returns the warnings.
pub(super) fn validate(
    data: &ModelData,
    ranges: Vec<(f64, f64)>,
    sources: &[usize],
) -> Result<Vec<String>, ModelError> {
    let mut stages = StageValidator {
        data,
        used: vec![false; ranges.len()],
        crossing: crossing_bounds(data, &ranges),
        ranges,
        names: HashSet::new(),
        last_list: vec![0; data.first.variables.len() + data.second.variables.len()],
        list: 0,
        crossed: None,
    };
    stages.stage(StageId::First)?;
    stages.stage(StageId::Second)?;
    let measured = match &data.ambiguity {
        Some(Ambiguity::Wasserstein {
            distances: Distances::Columns(_, columns),
            ..
        }) => &columns[..],
        _ => &[],
    };
    for &column in sources.iter().chain(measured) {
        stages.used[column] = true;
    }
    let unused = unused_columns(data, &stages.used);
    Ok([stages.crossed, unused].into_iter().flatten().collect())
}

/// The pairs of bounds in the second stage that cross in some scenario. One walk over the table serves them all.
fn crossing_bounds(data: &ModelData, ranges: &[(f64, f64)]) -> Vec<(Number, Number)> {
    let (stage, table) = (&data.second, &data.scenarios);
    let bounds = stage.variables.iter().map(|it| (it.lower, it.upper));
    let sides = stage.constraints.iter().map(|it| (it.lower, it.upper));
    let range = |number| match number {
        Number::Fixed(value) => Some((value, value)),
        Number::Column(column) => ranges.get(column).copied(),
    };
    let may_cross = |&(lower, upper): &(Number, Number)| {
        lower != upper && (range(lower).zip(range(upper))).is_some_and(|(a, b)| a.1 > b.0)
    };
    let (mut open, mut crossing) = (
        Vec::from_iter(bounds.chain(sides).filter(may_cross)),
        Vec::new(),
    );
    for scenario in 0..if open.is_empty() { 0 } else { table.len() } {
        let row = &*table.parameters(scenario);
        crossing.extend(open.extract_if(.., |(lower, upper)| lower.at(row) > upper.at(row)));
    }
    crossing
}

fn unused_columns(data: &ModelData, used: &[bool]) -> Option<String> {
    let mut unused = data
        .scenarios
        .columns
        .iter()
        .zip(used)
        .filter(|(_, used)| !**used);
    let (name, _) = unused.next()?;
    let columns = match unused.count() {
        0 => format!("column {name:?} of the scenario table"),
        more => format!("column {name:?} and {more} more of the table"),
    };
    Some(match data.ambiguity {
        Some(Ambiguity::Wasserstein {
            distances: Distances::Norm(_),
            ..
        }) => format!(
            "the Wasserstein distance also measures {columns}, which no stage refers to, and that \
             changes the optimum; list the columns to measure under \"columns\" in \"ambiguity\""
        ),
        _ => format!("the model does not use {columns}"),
    })
}

/// Checks the stages of a model whose table is known to be sound.
struct StageValidator<'a> {
    data: &'a ModelData,
    ranges: Vec<(f64, f64)>,
    /// Whether each column has been referred to.
    used: Vec<bool>,
    /// The variable names so far.
    names: HashSet<&'a str>,
    /// For each variable, the number of the last list of terms that held it.
    last_list: Vec<usize>,
    list: usize,
    crossing: Vec<(Number, Number)>,
    /// The warning about the first pair of crossed bounds.
    crossed: Option<String>,
}

impl<'a> StageValidator<'a> {
    fn stage(&mut self, id: StageId) -> Result<(), ModelError> {
        let stage = self.parts(id);
        for (index, variable) in stage.variables.iter().enumerate() {
            let place = Place::Variable(id, index);
            if variable.name.is_empty() {
                return refuse(place, "a variable has an empty name".into());
            }
            if !self.names.insert(&variable.name) {
                return self.refuse(
                    place,
                    "is declared twice; names are unique over both stages",
                );
            }
            self.bounds(place, variable.lower, variable.upper)?;
            if variable.kind == Kind::Binary {
                self.binary_bound(place, variable.lower)?;
                self.binary_bound(place, variable.upper)?;
            }
        }
        self.affine(Place::Objective(id), &stage.objective)?;
        for (index, row) in stage.constraints.iter().enumerate() {
            let place = Place::Constraint(id, index);
            self.terms(place, &row.terms)?;
            self.bounds(place, row.lower, row.upper)?;
        }
        for (index, norm) in stage.norms.iter().enumerate() {
            self.norm(Place::Norm(id, index), norm)?;
        }
        Ok(())
    }

    fn norm(&mut self, place: Place, norm: &Norm) -> Result<(), ModelError> {
        if norm.p < 1.0 || norm.p.is_nan() {
            return self.refuse(place, &format!("has p = {}; p must be at least 1", norm.p));
        }
        if norm.rows.is_empty() {
            return self.refuse(place, "has no rows");
        }
        for row in &norm.rows {
            self.terms(place, &row.terms)?;
            self.finite(place, row.target, "target")?;
        }
        if norm.role.is_squared() && norm.p != 2.0 {
            return self.refuse(place, "is squared, which needs p = 2");
        }
        let Some(weight) = norm.role.weight() else {
            let mut limits = norm.role.limits().iter();
            return limits.try_for_each(|limit| self.affine(place, limit));
        };
        self.finite(place, weight, "weight")?;
        let sense = self.data.sense;
        let Some((value, scenario)) = self.find(weight, |w| sense.sign() * w < 0.0) else {
            return Ok(());
        };
        let rule = match sense {
            Sense::Minimize => "a minimized objective needs weights of 0 or more",
            Sense::Maximize => "a maximized objective needs weights of 0 or less",
        };
        let cause = format!("has weight {value}{scenario}, so the problem would not be convex");
        self.refuse(place, &format!("{cause}; {rule}"))
    }

    fn affine(&mut self, place: Place, affine: &Affine) -> Result<(), ModelError> {
        self.terms(place, &affine.terms)?;
        self.finite(place, affine.constant, "constant")
    }

    fn terms(&mut self, place: Place, terms: &[Term]) -> Result<(), ModelError> {
        self.list += 1;
        for term in terms {
            let (index, count) = (term.variable, self.last_list.len());
            if index >= count {
                let cause = format!("refers to variable index {index}, of {count} variables");
                return self.refuse(place, &cause);
            }
            let name = &self.data.variable(index).name;
            if is_first_stage(place) && index >= self.data.first.variables.len() {
                let cause = format!("uses {name:?}, which is only decided in the second stage");
                return self.refuse(place, &cause);
            }
            if std::mem::replace(&mut self.last_list[index], self.list) == self.list {
                return self.refuse(place, &format!("has two terms for {name:?}"));
            }
            self.finite(place, term.coefficient, "coefficient")?;
        }
        Ok(())
    }

    fn finite(&mut self, place: Place, number: Number, noun: &str) -> Result<(), ModelError> {
        match number {
            Number::Fixed(value) if value.is_finite() => Ok(()),
            Number::Fixed(value) => self.refuse(
                place,
                &format!("has a {noun} of {value}; it must be finite"),
            ),
            Number::Column(column) => self.column(place, column),
        }
    }

    fn column(&mut self, place: Place, column: usize) -> Result<(), ModelError> {
        if is_first_stage(place) {
            return self.refuse(place, "uses a scenario column; only the second stage may");
        }
        let count = self.used.len();
        if column >= count {
            let cause = format!("refers to column index {column}, of {count} columns");
            return self.refuse(place, &cause);
        }
        self.used[column] = true;
        Ok(())
    }

    fn bounds(&mut self, place: Place, lower: Number, upper: Number) -> Result<(), ModelError> {
        self.bound(place, lower, "lower", f64::INFINITY)?;
        self.bound(place, upper, "upper", f64::NEG_INFINITY)?;
        let varies = lower.fixed().and(upper.fixed()).is_none();
        if self.crossed.is_none() && (!varies || self.crossing.contains(&(lower, upper))) {
            let found = self.scan(varies, |row| {
                let (lower, upper) = (lower.at(row), upper.at(row));
                (lower > upper).then_some((lower, upper))
            });
            self.crossed = found.map(|((lower, upper), scenario)| {
                format!(
                    "{} has lower bound {lower} above upper bound {upper}{scenario}, \
                     which makes the model infeasible",
                    self.describe(place)
                )
            });
        }
        Ok(())
    }

    fn bound(
        &mut self,
        place: Place,
        bound: Number,
        side: &str,
        unreachable: f64,
    ) -> Result<(), ModelError> {
        match bound {
            Number::Fixed(value) if value.is_nan() => {
                return self.refuse(place, &format!("has {side} bound NaN"));
            }
            Number::Fixed(value) if value == unreachable => {
                let cause = format!("has {side} bound {value}, which no value can meet");
                let rule = format!("a size of {INFINITE_BOUND:e} or more is infinite");
                return self.refuse(place, &format!("{cause} ({rule})"));
            }
            Number::Fixed(_) => return Ok(()),
            Number::Column(column) => self.column(place, column)?,
        }
        if let Some((value, scenario)) =
            self.find(bound, |v| v * unreachable.signum() >= INFINITE_BOUND)
        {
            let cause = format!("has {side} bound {value:e}{scenario}, which no value can meet");
            let rule = format!("a size of {INFINITE_BOUND:e} or more is infinite");
            self.crossed
                .get_or_insert(format!("{} {cause} ({rule})", self.describe(place)));
        }
        Ok(())
    }

    fn binary_bound(&self, place: Place, bound: Number) -> Result<(), ModelError> {
        match self.find(bound, |value| !(0.0..=1.0).contains(&value)) {
            None => Ok(()),
            Some((value, scenario)) => {
                let cause = format!("is binary but has the bound {value}{scenario}");
                let advice = "keep its bounds within 0 and 1, or make it an integer";
                self.refuse(place, &format!("{cause}; {advice}"))
            }
        }
    }

    fn range(&self, number: Number) -> (f64, f64) {
        match number {
            Number::Fixed(value) => (value, value),
            Number::Column(column) => self.ranges[column],
        }
    }

    /// The first value of a number that lies `outside` some interval, and where.
    fn find(&self, number: Number, outside: impl Fn(f64) -> bool) -> Option<(f64, String)> {
        let (least, greatest) = self.range(number);
        if !outside(least) && !outside(greatest) {
            return None;
        }
        let test = |row: &[f64]| Some(number.at(row)).filter(|&value| outside(value));
        self.scan(number.fixed().is_none(), test)
    }

    /// The first finding of a test on parameters, with ` in scenario "..."` if it varies.
    fn scan<T>(&self, varies: bool, test: impl Fn(&[f64]) -> Option<T>) -> Option<(T, String)> {
        if !varies {
            return Some((test(&[])?, String::new()));
        }
        let table = &self.data.scenarios;
        (0..table.len()).find_map(|scenario| {
            let found = test(&table.parameters(scenario))?;
            Some((found, format!(" in scenario {:?}", table.name(scenario))))
        })
    }

    fn parts(&self, id: StageId) -> &'a Stage {
        match id {
            StageId::First => &self.data.first,
            StageId::Second => &self.data.second,
        }
    }

    fn describe(&self, place: Place) -> String {
        let stage = if is_first_stage(place) {
            "first-stage"
        } else {
            "second-stage"
        };
        match place {
            Place::Variable(id, i) => format!("variable {:?}", self.parts(id).variables[i].name),
            Place::Constraint(id, i) => {
                label(stage, "constraint", &self.parts(id).constraints[i].name, i)
            }
            Place::Norm(id, i) => label(stage, "norm", &self.parts(id).norms[i].name, i),
            _ => format!("the {stage} objective"),
        }
    }

    fn refuse(&self, place: Place, cause: &str) -> Result<(), ModelError> {
        refuse(place, format!("{} {cause}", self.describe(place)))
    }
}

fn is_first_stage(place: Place) -> bool {
    matches!(
        place,
        Place::Variable(StageId::First, _)
            | Place::Objective(StageId::First)
            | Place::Constraint(StageId::First, _)
            | Place::Norm(StageId::First, _)
    )
}
