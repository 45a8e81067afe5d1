//! Models given in bulk, as vectors and sparse matrices.

use std::collections::{HashMap, HashSet};

use scuts_model::{
    Affine, Constraint, INFINITE_BOUND, Kind, ModelData, Norm, NormRow, Notes, Number, Role,
    Scenarios, Sense, Stage, Term, Variable,
};

use crate::{Error, Model};

/// A vector, any entry of which may differ between the scenarios. An empty one takes its default.
#[derive(Debug, Clone, Default)]
pub struct Values {
    fixed: Vec<f64>,
    /// The position of each entry that varies, and its value in every scenario.
    varying: Vec<(usize, Vec<f64>)>,
}

impl Values {
    /// The same vector, whose entry at `position` takes these values, one for each scenario.
    #[must_use]
    pub fn vary(mut self, position: usize, by_scenario: impl Into<Vec<f64>>) -> Self {
        self.varying.push((position, by_scenario.into()));
        self
    }
}

impl<T: Into<Vec<f64>>> From<T> for Values {
    fn from(fixed: T) -> Self {
        Self {
            fixed: fixed.into(),
            varying: Vec::new(),
        }
    }
}

/// A matrix with a column for each variable of `x` and then of `y`. The default has no rows.
#[derive(Debug, Clone, Default)]
pub struct Matrix {
    starts: Vec<usize>,
    columns: Vec<usize>,
    values: Values,
}

impl Matrix {
    /// Compressed sparse rows: row `i` has the `columns` and `values` from `starts[i]` to `starts[i + 1]`.
    pub fn sparse(starts: Vec<usize>, columns: Vec<usize>, values: impl Into<Values>) -> Self {
        Self {
            starts,
            columns,
            values: values.into(),
        }
    }

    /// The `values` of a matrix of this size, row after row.
    pub fn dense(rows: usize, columns: usize, values: impl Into<Values>) -> Self {
        let starts = (0..=rows).map(|row| row * columns).collect();
        Self::sparse(starts, (0..rows).flat_map(|_| 0..columns).collect(), values)
    }

    fn rows(&self) -> usize {
        self.starts.len().saturating_sub(1)
    }
}

/// The norm `||[F E] (x, y) - h||_p`, as a cost or as a constraint.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct NormMatrices {
    /// Its name in messages.
    pub name: Option<String>,
    /// The order: at least 1, and possibly infinite.
    pub p: f64,
    /// Whether the sum of squares stands in place of the norm, whose order must then be 2.
    pub squared: bool,
    /// `[F E]`.
    pub matrix: Matrix,
    /// `h`. Default: 0.
    pub target: Values,
    /// One number, by which a norm without limits is multiplied in the objective. Default: 1.
    pub weight: Values,
    /// With one row, the norm is at most that row. A square may be at most the product of two.
    pub limits: Matrix,
    /// The constant of each of those rows. Default: 0.
    pub limit_constants: Values,
}

/// One stage of [`Matrices`].
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct StageMatrices {
    /// Whether each variable is an integer. Its length is the number of variables.
    pub integer: Vec<bool>,
    /// The names of the variables. Default: `x[0]`, `x[1]` and so on, or the same with `y`.
    pub names: Vec<String>,
    /// Their lower bounds. Default: 0.
    pub lower: Values,
    /// Their upper bounds. Default: infinity.
    pub upper: Values,
    /// Their costs, `c` or `g`. Default: 0.
    pub cost: Values,
    /// In the second stage, a further cost of each first-stage variable. Default: 0.
    pub first_stage_cost: Values,
    /// One number, which is added to the objective. Default: 0.
    pub constant: Values,
    /// The constraints' matrix, `A` or `[T W]`.
    pub matrix: Matrix,
    /// The lower side of each row, `b` or `r`. Default: minus infinity.
    pub row_lower: Values,
    /// The upper side of each row. Default: infinity.
    pub row_upper: Values,
    /// The names of the rows. Default: `A[0]`, `A[1]` and so on, or the same with `W`.
    pub row_names: Vec<String>,
    /// The norms.
    pub norms: Vec<NormMatrices>,
}

/// A model in the notation of Bansal and Zhang (2021). Any number of the second stage may vary:
///
/// ```text
/// min c x + E[min g y + sum_j w_j ||E_j y + F_j x - h_j||_p : T x + W y >= r] : A x >= b
/// ```
///
/// ```
/// use scuts::{Matrices, Matrix, NormMatrices, Settings, Values};
///
/// let mut miss = NormMatrices::default();
/// (miss.p, miss.weight) = (1.0, [4.0].into());
/// miss.matrix = Matrix::dense(1, 2, [0.0, 1.0]);
/// miss.target = Values::from([0.0]).vary(0, [2.25, 5.0]);
///
/// let mut model = Matrices::default();
/// model.probabilities = vec![0.5, 0.5];
/// (model.first.integer, model.first.cost) = (vec![true], [1.0].into());
/// (model.second.integer, model.second.norms) = (vec![true], vec![miss]);
/// (model.second.matrix, model.second.row_lower) = (Matrix::dense(1, 2, [1.0, -1.0]), [0.0].into());
///
/// let solution = scuts::solve(&model.build()?, &Settings::default())?;
/// assert_eq!(solution.objective(), Some(5.5));
/// # Ok::<(), scuts::Error>(())
/// ```
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Matrices {
    /// The model's name.
    pub name: Option<String>,
    /// Whether the objective is maximised.
    pub maximize: bool,
    /// The stage that is decided before the scenario is known.
    pub first: StageMatrices,
    /// The recourse.
    pub second: StageMatrices,
    /// The probability of each scenario. A one-stage model has none.
    pub probabilities: Vec<f64>,
    /// The names of the scenarios. Default: `s1`, `s2` and so on.
    pub scenario_names: Option<Vec<String>>,
}

impl Matrices {
    /// Validates the model. Its scenario table gets a column for each distinct number that varies.
    ///
    /// # Errors
    ///
    /// The sizes disagree, or the model breaks a rule of the model format.
    pub fn build(self) -> Result<Model, Error> {
        validated(self.into_data().map_err(invalid)?, Notes::default())
    }

    fn into_data(mut self) -> Result<ModelData, String> {
        let mut names = default_names(&mut self.first, "x", "A")?;
        names.extend(default_names(&mut self.second, "y", "W")?);
        let mut filler = Filler {
            names,
            table: Table {
                scenarios: self.probabilities.len(),
                ..Table::default()
            },
        };
        let first = filler.stage(self.first, 0, "first-stage")?;
        let second = filler.stage(self.second, first.variables.len(), "second-stage")?;
        Ok(ModelData {
            name: self.name,
            sense: [Sense::Minimize, Sense::Maximize][usize::from(self.maximize)],
            first,
            second,
            scenarios: Scenarios {
                values: filler.table.by_rows().into(),
                columns: filler.table.names,
                names: self.scenario_names,
                probabilities: self.probabilities,
            },
            ambiguity: None,
        })
    }
}

pub(crate) fn validated(data: ModelData, notes: Notes) -> Result<Model, Error> {
    let model = scuts_model::Model::with_notes(data, notes);
    model.map(Model).map_err(|error| invalid(error.message))
}

pub(crate) fn invalid(message: String) -> Error {
    Error::Model { message }
}

/// Names the stage's unnamed rows, and takes the names of its variables.
fn default_names(
    stage: &mut StageMatrices,
    letter: &str,
    row: &str,
) -> Result<Vec<String>, String> {
    let lists = [
        (&mut stage.names, stage.integer.len(), letter, "variables"),
        (&mut stage.row_names, stage.matrix.rows(), row, "rows"),
    ];
    for (names, count, letter, noun) in lists {
        if names.is_empty() {
            names.extend((0..count).map(|index| format!("{letter}[{index}]")));
        } else if names.len() != count {
            let given = names.len();
            return Err(format!("{letter} has {given} names for {count} {noun}"));
        }
    }
    Ok(std::mem::take(&mut stage.names))
}

/// The distinct columns of the scenario table.
#[derive(Default)]
struct Table {
    scenarios: usize,
    columns: Vec<Vec<f64>>,
    names: Vec<String>,
    taken_names: HashSet<String>,
    by_hash: HashMap<u64, usize>,
}

impl Table {
    /// The number that has these values in the scenarios.
    fn number(&mut self, values: Vec<f64>, name: impl FnOnce() -> String) -> Number {
        if values.iter().all(|&value| value == values[0]) {
            return Number::Fixed(values[0]);
        }
        let fold = |hash: u64, value: &f64| {
            (hash.rotate_left(23) ^ (value + 0.0).to_bits()).wrapping_mul(0x9E37_79B9_7F4A_7C15)
        };
        let known = self.by_hash.entry(values.iter().fold(0, fold));
        let known = *known.or_insert(self.columns.len());
        if self.columns.get(known) == Some(&values) {
            return Number::Column(known);
        }
        let mut name = name();
        while !self.taken_names.insert(name.clone()) {
            name.push('\'');
        }
        self.names.push(name);
        self.columns.push(values);
        Number::Column(self.columns.len() - 1)
    }

    fn by_rows(&self) -> Vec<f64> {
        let mut values = Vec::with_capacity(self.scenarios * self.columns.len());
        for scenario in 0..self.scenarios {
            values.extend(self.columns.iter().map(|column| column[scenario]));
        }
        values
    }
}

/// Turns the stages into templates, and their varying numbers into the table.
struct Filler {
    /// The variables of both stages.
    names: Vec<String>,
    table: Table,
}

/// What a vector holds. Only a bound may be infinite.
struct Expected<'a> {
    what: &'a str,
    length: usize,
    default: f64,
    is_bound: bool,
}

impl Table {
    /// The entries of a vector. `name` gives the name of an entry's column.
    fn numbers(
        &mut self,
        values: Values,
        expected: Expected<'_>,
        name: impl Fn(usize) -> String,
    ) -> Result<Vec<Number>, String> {
        let Expected { what, length, .. } = expected;
        let mut numbers: Vec<_> = match values.fixed.len() {
            0 => vec![Number::Fixed(expected.default); length],
            given if given == length => values.fixed.into_iter().map(Number::Fixed).collect(),
            given => return Err(format!("{what} has {given} entries, not {length}")),
        };
        for (position, mut column) in values.varying {
            let (given, count) = (column.len(), self.scenarios);
            if position >= length {
                return Err(format!("{what} has no entry {position}, only {length}"));
            } else if given != count || count == 0 {
                let entry = format!("entry {position} of {what}");
                return Err(format!("{entry} has {given} values for {count} scenarios"));
            }
            if expected.is_bound {
                let clamp = |value: &mut f64| *value = value.clamp(-INFINITE_BOUND, INFINITE_BOUND);
                column.iter_mut().for_each(clamp);
            }
            numbers[position] = self.number(column, || name(position));
        }
        Ok(numbers)
    }

    /// A finite number for each of `length` entries.
    fn finite(
        &mut self,
        values: Values,
        what: &str,
        (length, default): (usize, f64),
        name: impl Fn(usize) -> String,
    ) -> Result<Vec<Number>, String> {
        let expected = Expected {
            what,
            length,
            default,
            is_bound: false,
        };
        self.numbers(values, expected, name)
    }

    /// The lower and upper bounds of the variables or rows with these names.
    fn bounds(
        &mut self,
        [lower, upper]: [Values; 2],
        what: &str,
        names: &[String],
        least: f64,
    ) -> Result<Vec<(Number, Number)>, String> {
        let mut side = |values, word: &str, default| {
            let expected = Expected {
                what: &format!("the {word} {what}"),
                length: names.len(),
                default,
                is_bound: true,
            };
            self.numbers(values, expected, |at| format!("{}.{word}", names[at]))
        };
        let lower = side(lower, "lower", least)?.into_iter();
        Ok(lower.zip(side(upper, "upper", f64::INFINITY)?).collect())
    }
}

impl Filler {
    /// The stage whose first variable has the index `start`.
    fn stage(&mut self, given: StageMatrices, start: usize, stage: &str) -> Result<Stage, String> {
        let (earlier, names) = self.names[..start + given.integer.len()].split_at(start);
        let what = format!("bound of the {stage} variables");
        let bounds = (self.table).bounds([given.lower, given.upper], &what, names, 0.0)?;
        let variables = (names.iter().zip(given.integer).zip(bounds))
            .map(|((name, is_integer), (lower, upper))| Variable {
                name: name.clone(),
                kind: match (is_integer, lower.fixed(), upper.fixed()) {
                    (true, Some(0.0), Some(1.0)) => Kind::Binary,
                    (true, ..) => Kind::Integer,
                    (false, ..) => Kind::Continuous,
                },
                lower,
                upper,
            })
            .collect();

        let mut costs = Vec::new();
        for (values, names, of) in [
            (given.first_stage_cost, earlier, " of earlier variables"),
            (given.cost, names, ""),
        ] {
            let what = format!("the {stage} cost{of}");
            let name = |at: usize| format!("{}.cost", names[at]);
            costs.extend((self.table).finite(values, &what, (names.len(), 0.0), name)?);
        }
        let what = format!("the {stage} constant");
        let constant =
            (self.table).finite(given.constant, &what, (1, 0.0), |_| "constant".into())?;
        let objective = Affine {
            terms: nonzero_terms((0..).zip(costs)),
            constant: constant[0],
        };

        let (names, sides) = (given.row_names, [given.row_lower, given.row_upper]);
        let what = format!("side of the {stage} rows");
        let sides = (self.table).bounds(sides, &what, &names, f64::NEG_INFINITY)?;
        let what = format!("the {stage} matrix");
        let rows = self.rows(given.matrix, &what, |row| names[row].clone())?;
        let constraints = (names.into_iter().zip(rows).zip(sides))
            .map(|((name, terms), (lower, upper))| Constraint {
                name: Some(name),
                terms,
                lower,
                upper,
            })
            .collect();

        let norms = given.norms.into_iter().enumerate().map(|(index, norm)| {
            let label = (norm.name.clone()).unwrap_or_else(|| format!("norm{index}"));
            self.norm(norm, &label)
        });
        Ok(Stage {
            variables,
            objective,
            constraints,
            norms: norms.collect::<Result<_, _>>()?,
        })
    }

    fn norm(&mut self, given: NormMatrices, label: &str) -> Result<Norm, String> {
        let mut affine_rows = |matrix, constants, part: &str| {
            let what = |piece: &str| format!("the {piece} of norm {label:?}");
            let name = |row| format!("{label}.{part}[{row}]");
            let rows = self.rows(matrix, &what(&format!("{part}s' matrix")), name)?;
            let constants = (self.table).finite(constants, &what(part), (rows.len(), 0.0), name)?;
            Ok::<_, String>(rows.into_iter().zip(constants))
        };
        let rows = affine_rows(given.matrix, given.target, "target")?;
        let limits = affine_rows(given.limits, given.limit_constants, "limit")?;
        let mut limits = limits.map(|(terms, constant)| Affine { terms, constant });
        let has_weight = !(given.weight.fixed.is_empty() && given.weight.varying.is_empty());
        let role = match (limits.next(), limits.next(), limits.len(), given.squared) {
            (None, _, _, squared) => {
                let what = format!("the weight of norm {label:?}");
                let name = |_| format!("{label}.weight");
                let weight = (self.table).finite(given.weight, &what, (1, 1.0), name)?[0];
                match squared {
                    true => Role::SquareWeight(weight),
                    false => Role::Weight(weight),
                }
            }
            _ if has_weight => return Err(format!("norm {label:?} has a weight and a limit")),
            (Some(limit), None, _, false) => Role::AtMost(limit),
            (Some(limit), None, _, true) => Role::square_at_most(limit),
            (Some(one), Some(other), 0, true) => Role::Product([one, other]),
            _ => {
                let rule = "a norm may have one, and a square two";
                return Err(format!("norm {label:?} has too many limits; {rule}"));
            }
        };
        Ok(Norm {
            name: given.name,
            p: given.p,
            rows: (rows.map(|(terms, target)| NormRow { terms, target })).collect(),
            role,
        })
    }

    /// The terms of each row of a matrix.
    fn rows(
        &mut self,
        matrix: Matrix,
        what: &str,
        row_name: impl Fn(usize) -> String,
    ) -> Result<Vec<Vec<Term>>, String> {
        let (starts, columns, names) = (&matrix.starts, &matrix.columns, &self.names);
        let ends = [starts.first(), starts.last()].map(|end| end.copied().unwrap_or(0));
        if ends != [0, columns.len()] || !starts.is_sorted() {
            let count = columns.len();
            return Err(format!(
                "the row starts of {what} must rise from 0 to {count}"
            ));
        }
        if let Some(column) = columns.iter().find(|&&column| column >= names.len()) {
            let count = names.len();
            return Err(format!(
                "{what} has a column {column}, for {count} variables"
            ));
        }
        let name = |at: usize| {
            let row = starts.partition_point(|&start| start <= at) - 1;
            format!("{}.{}", row_name(row), names[columns[at]])
        };
        let values = (self.table).finite(matrix.values, what, (columns.len(), 0.0), name)?;
        let row =
            |ends: &[usize]| nonzero_terms((ends[0]..ends[1]).map(|at| (columns[at], values[at])));
        Ok(starts.windows(2).map(row).collect())
    }
}

fn nonzero_terms(entries: impl Iterator<Item = (usize, Number)>) -> Vec<Term> {
    entries
        .filter(|entry| entry.1 != Number::Fixed(0.0))
        .map(|(variable, coefficient)| Term {
            variable,
            coefficient,
        })
        .collect()
}
