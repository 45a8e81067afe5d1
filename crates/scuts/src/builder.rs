//! Models built in Rust.

use scuts_model::{
    Affine, Ambiguity, Constraint, Distances, Kind, ModelData, Norm, NormRow, Role, Sense, Stage,
    Term,
};

use crate::{Error, Model};

/// The index of the first second-stage variable while the first stage can still grow.
/// `build` renumbers them.
const SECOND_STAGE_OFFSET: usize = usize::MAX / 2;

/// A variable of the builder that made it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Variable(usize);

/// A number of the model: an `f64`, or in the second stage a [parameter](ModelBuilder::parameter).
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Number(scuts_model::Number);

impl From<f64> for Number {
    fn from(value: f64) -> Self {
        Self(value.into())
    }
}

/// A sum of coefficients times variables, each variable at most once.
#[derive(Debug, Clone, Default)]
pub struct Terms(Vec<Term>);

impl Terms {
    /// One term.
    pub fn of(coefficient: impl Into<Number>, variable: Variable) -> Self {
        Self::default().plus(coefficient, variable)
    }

    /// These terms and one more.
    #[must_use]
    pub fn plus(mut self, coefficient: impl Into<Number>, variable: Variable) -> Self {
        self.0.push(Term {
            variable: variable.0,
            coefficient: coefficient.into().0,
        });
        self
    }
}

/// Builds a [`Model`]. Every fault is reported by [`build`](Self::build).
///
/// ```
/// use scuts::{ModelBuilder, Settings, Terms};
///
/// let mut builder = ModelBuilder::minimize();
/// let demand = builder.parameter("demand", [2.25, 5.0]);
/// let stock = builder.first_stage().integer("stock", 0.0, 10.0);
/// builder.first_stage().objective(Terms::of(1.0, stock), 0.0);
/// let mut second = builder.second_stage();
/// let sold = second.integer("sold", 0.0, f64::INFINITY);
/// second.constraint(f64::NEG_INFINITY, Terms::of(1.0, sold).plus(-1.0, stock), 0.0);
/// second.norm(1.0, [(Terms::of(1.0, sold), demand)], 4.0);
///
/// let solution = scuts::solve(&builder.build()?, &Settings::default())?;
/// assert_eq!(solution.objective(), Some(5.5));
/// # Ok::<(), scuts::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct ModelBuilder {
    data: ModelData,
    /// Each parameter's value in every scenario.
    parameters: Vec<Vec<f64>>,
}

impl ModelBuilder {
    /// An empty model to minimise.
    pub fn minimize() -> Self {
        Self {
            data: ModelData::default(),
            parameters: Vec::new(),
        }
    }

    /// An empty model to maximise.
    pub fn maximize() -> Self {
        let mut builder = Self::minimize();
        builder.data.sense = Sense::Maximize;
        builder
    }

    /// Adds a column of the scenario table, with its value in each scenario.
    pub fn parameter(&mut self, name: &str, values: impl IntoIterator<Item = f64>) -> Number {
        self.data.scenarios.columns.push(name.to_owned());
        self.parameters.push(values.into_iter().collect());
        Number(scuts_model::Number::Column(self.parameters.len() - 1))
    }

    /// Sets the probability of each scenario. Without this they are equally likely.
    pub fn probabilities(&mut self, probabilities: impl IntoIterator<Item = f64>) {
        self.data.scenarios.probabilities = probabilities.into_iter().collect();
    }

    /// The stage that is decided before the scenario is known.
    pub fn first_stage(&mut self) -> StageBuilder<'_> {
        StageBuilder {
            stage: &mut self.data.first,
            start: 0,
        }
    }

    /// The recourse, which may also use the first stage's variables.
    pub fn second_stage(&mut self) -> StageBuilder<'_> {
        StageBuilder {
            stage: &mut self.data.second,
            start: SECOND_STAGE_OFFSET,
        }
    }

    /// Takes the worst expectation over these distributions. A model has one ambiguity set: the last given.
    pub fn finite_ambiguity(&mut self, distributions: Vec<Vec<f64>>) {
        self.data.ambiguity = Some(Ambiguity::Finite(distributions));
    }

    /// Takes `1 - weight` times the mean plus `weight` times the CVaR of the second-stage cost.
    pub fn cvar(&mut self, level: f64, weight: f64) {
        self.data.ambiguity = Some(Ambiguity::Cvar { level, weight });
    }

    /// Takes the worst expectation within this total-variation distance of the probabilities.
    pub fn total_variation(&mut self, radius: f64) {
        self.data.ambiguity = Some(Ambiguity::TotalVariation { radius });
    }

    /// Takes the worst expectation within this Wasserstein distance, by the norm 1, 2 or infinity of the parameters.
    pub fn wasserstein(&mut self, radius: f64, norm: f64) {
        self.data.ambiguity = Some(Ambiguity::Wasserstein {
            radius,
            distances: Distances::Norm(norm),
        });
    }

    /// The same over these [parameters](Self::parameter) only.
    pub fn wasserstein_over(
        &mut self,
        radius: f64,
        norm: f64,
        parameters: impl IntoIterator<Item = Number>,
    ) {
        // A fixed number is the same in every scenario, and adds no distance.
        let columns = parameters
            .into_iter()
            .filter_map(|parameter| match parameter.0 {
                scuts_model::Number::Column(column) => Some(column),
                scuts_model::Number::Fixed(_) => None,
            });
        self.data.ambiguity = Some(Ambiguity::Wasserstein {
            radius,
            distances: Distances::Columns(norm, columns.collect()),
        });
    }

    /// The same with a row of distances from each scenario.
    pub fn wasserstein_by_distances(&mut self, radius: f64, distances: Vec<Vec<f64>>) {
        self.data.ambiguity = Some(Ambiguity::Wasserstein {
            radius,
            distances: Distances::Matrix(distances),
        });
    }

    /// Validates the model.
    ///
    /// # Errors
    ///
    /// The parameters differ in length, or the model breaks a rule of the model format.
    pub fn build(self) -> Result<Model, Error> {
        let Self {
            mut data,
            parameters,
        } = self;
        let table = &mut data.scenarios;
        if table.probabilities.is_empty() {
            let count = parameters.first().map_or(0, Vec::len);
            table.probabilities = vec![1.0 / count as f64; count];
        }
        if let Some((name, values)) = table
            .columns
            .iter()
            .zip(&parameters)
            .find(|(_, values)| values.len() != table.len())
        {
            return Err(Error::Model {
                message: format!(
                    "the parameter {name:?} has {} values for {} scenarios",
                    values.len(),
                    table.len()
                ),
            });
        }
        let rows = (0..table.len())
            .flat_map(|scenario| parameters.iter().map(move |values| values[scenario]));
        table.values = rows.collect::<Vec<_>>().into();
        let first = data.first.variables.len();
        renumber(&mut data.first, first);
        renumber(&mut data.second, first);
        scuts_model::Model::new(data)
            .map(Model)
            .map_err(|error| Error::Model {
                message: error.message,
            })
    }
}

/// Puts the second stage's variables after the `first` of the first stage.
fn renumber(stage: &mut Stage, first: usize) {
    for term in stage
        .terms_mut()
        .filter(|term| term.variable >= SECOND_STAGE_OFFSET)
    {
        term.variable = term.variable - SECOND_STAGE_OFFSET + first;
    }
}

fn affine(terms: Terms, constant: impl Into<Number>) -> Affine {
    Affine {
        terms: terms.0,
        constant: constant.into().0,
    }
}

/// Adds to one stage of a [`ModelBuilder`]. An absent bound or side is infinite.
#[derive(Debug)]
pub struct StageBuilder<'a> {
    stage: &'a mut Stage,
    start: usize,
}

impl StageBuilder<'_> {
    /// Adds a continuous variable.
    pub fn continuous(
        &mut self,
        name: &str,
        lower: impl Into<Number>,
        upper: impl Into<Number>,
    ) -> Variable {
        self.variable(name, Kind::Continuous, lower.into(), upper.into())
    }

    /// Adds an integer variable.
    pub fn integer(
        &mut self,
        name: &str,
        lower: impl Into<Number>,
        upper: impl Into<Number>,
    ) -> Variable {
        self.variable(name, Kind::Integer, lower.into(), upper.into())
    }

    fn variable(&mut self, name: &str, kind: Kind, lower: Number, upper: Number) -> Variable {
        self.stage.variables.push(scuts_model::Variable {
            name: name.to_owned(),
            kind,
            lower: lower.0,
            upper: upper.0,
        });
        Variable(self.start + self.stage.variables.len() - 1)
    }

    /// Sets the linear part of the stage's objective.
    pub fn objective(&mut self, terms: Terms, constant: impl Into<Number>) {
        self.stage.objective = affine(terms, constant);
    }

    /// Adds `lower <= terms <= upper`.
    pub fn constraint(&mut self, lower: impl Into<Number>, terms: Terms, upper: impl Into<Number>) {
        self.stage.constraints.push(Constraint {
            name: None,
            terms: terms.0,
            lower: lower.into().0,
            upper: upper.into().0,
        });
    }

    /// Adds to the objective `weight` times the p-norm of the rows' `terms - target`.
    pub fn norm(
        &mut self,
        p: f64,
        rows: impl IntoIterator<Item = (Terms, Number)>,
        weight: impl Into<Number>,
    ) {
        self.add_norm(p, rows, Role::Weight(weight.into().0));
    }

    /// Keeps that norm at or below `terms + constant`.
    pub fn norm_at_most(
        &mut self,
        p: f64,
        rows: impl IntoIterator<Item = (Terms, Number)>,
        terms: Terms,
        constant: impl Into<Number>,
    ) {
        self.add_norm(p, rows, Role::AtMost(affine(terms, constant)));
    }

    /// Adds to the objective `weight` times the sum of the squares of the rows' `terms - target`.
    pub fn squares(
        &mut self,
        rows: impl IntoIterator<Item = (Terms, Number)>,
        weight: impl Into<Number>,
    ) {
        self.add_norm(2.0, rows, Role::SquareWeight(weight.into().0));
    }

    /// Keeps that sum of squares at or below `terms + constant`.
    pub fn squares_at_most(
        &mut self,
        rows: impl IntoIterator<Item = (Terms, Number)>,
        terms: Terms,
        constant: impl Into<Number>,
    ) {
        self.add_norm(2.0, rows, Role::square_at_most(affine(terms, constant)));
    }

    /// Keeps it at or below the product of two factors `terms + constant`, and both of them
    /// nonnegative: a rotated cone.
    pub fn squares_at_most_product(
        &mut self,
        rows: impl IntoIterator<Item = (Terms, Number)>,
        factors: [(Terms, Number); 2],
    ) {
        let factors = factors.map(|(terms, constant)| affine(terms, constant));
        self.add_norm(2.0, rows, Role::Product(factors));
    }

    fn add_norm(&mut self, p: f64, rows: impl IntoIterator<Item = (Terms, Number)>, role: Role) {
        let rows = rows
            .into_iter()
            .map(|(terms, target)| NormRow {
                terms: terms.0,
                target: target.0,
            })
            .collect();
        self.stage.norms.push(Norm {
            name: None,
            p,
            rows,
            role,
        });
    }
}
