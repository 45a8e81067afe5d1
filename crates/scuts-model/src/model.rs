//! The problem: two stages, of which the second is a template over the scenario table.

use std::ops::Deref;
use std::sync::{Arc, OnceLock};

use crate::neighbours::{Destinations, Index};
use crate::scenarios::{Ambiguity, Distances, Scenarios};
use crate::squares::{self, Square};
use crate::units::{Units, value_unit};
use crate::validate::{INFINITE_BOUND, ModelError, validate};

/// A number of the model: the same in every scenario, or a column of the scenario table.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Number {
    /// The same in every scenario. Only bounds and sides may be infinite.
    Fixed(f64),
    /// The index of a column of the scenario table. Only in the second stage.
    Column(usize),
}

impl Number {
    /// The value in the scenario with these parameters; the first stage passes none.
    #[inline]
    pub fn at(self, parameters: &[f64]) -> f64 {
        match self {
            Self::Fixed(value) => value,
            Self::Column(column) => parameters[column],
        }
    }

    /// The same for a bound or side, which is infinite from a size of [`INFINITE_BOUND`] on.
    #[inline]
    pub fn side_at(self, parameters: &[f64]) -> f64 {
        match self.at(parameters) {
            side if side.abs() >= INFINITE_BOUND => side * f64::INFINITY,
            side => side,
        }
    }

    /// The value, if it is the same in every scenario.
    pub fn fixed(self) -> Option<f64> {
        match self {
            Self::Fixed(value) => Some(value),
            Self::Column(_) => None,
        }
    }
}

impl From<f64> for Number {
    fn from(value: f64) -> Self {
        Self::Fixed(value)
    }
}

impl Default for Number {
    fn default() -> Self {
        Self::Fixed(0.0)
    }
}

/// The direction of optimisation.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub enum Sense {
    /// Least objective.
    #[default]
    Minimize,
    /// Greatest objective.
    Maximize,
}

impl Sense {
    /// The factor that turns the objective into one to minimise, and back.
    pub fn sign(self) -> f64 {
        match self {
            Self::Minimize => 1.0,
            Self::Maximize => -1.0,
        }
    }

    /// Costs in this sense, as those of a minimisation.
    pub fn minimised(self, costs: &[f64]) -> Vec<f64> {
        costs.iter().map(|cost| self.sign() * cost).collect()
    }
}

/// The values that a variable may take between its bounds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    /// Any real number.
    Continuous,
    /// Any integer.
    Integer,
    /// An integer whose bounds validation has shown to lie within 0 and 1.
    Binary,
}

/// A decision variable.
#[derive(Debug, Clone, PartialEq)]
pub struct Variable {
    /// Unique over both stages.
    pub name: String,
    /// Continuous or integer.
    pub kind: Kind,
    /// The lower bound, or minus infinity.
    pub lower: Number,
    /// The upper bound, or infinity.
    pub upper: Number,
}

impl Variable {
    /// Whether it is an integer or binary variable.
    pub fn is_integer(&self) -> bool {
        self.kind != Kind::Continuous
    }
}

/// A coefficient times a variable. A variable appears at most once in a list of terms.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Term {
    /// The index over both stages: the first stage's variables come first.
    pub variable: usize,
    /// Its coefficient.
    pub coefficient: Number,
}

/// A sum of terms and a constant.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct Affine {
    /// The linear part.
    pub terms: Vec<Term>,
    /// The constant.
    pub constant: Number,
}

/// `lower <= terms <= upper`.
#[derive(Debug, Clone, PartialEq)]
pub struct Constraint {
    /// The user's name for it.
    pub name: Option<String>,
    /// The row.
    pub terms: Vec<Term>,
    /// The lower side, or minus infinity.
    pub lower: Number,
    /// The upper side, or infinity.
    pub upper: Number,
}

/// The entry `terms - target` of a norm's vector.
#[derive(Debug, Clone, PartialEq)]
pub struct NormRow {
    /// The paper's `e y + f x`.
    pub terms: Vec<Term>,
    /// The paper's `h`.
    pub target: Number,
}

/// What a norm does in its stage.
#[derive(Debug, Clone, PartialEq)]
pub enum Role {
    /// This multiple of the norm is added to the objective. Times [`Sense::sign`], it is never negative.
    Weight(Number),
    /// The norm may not exceed this.
    AtMost(Affine),
    /// The square of the Euclidean norm may not exceed the product of these, which are nonnegative.
    Product([Affine; 2]),
}

impl Role {
    /// What bounds the norm: nothing, its limit, or the factors of its square.
    pub fn limits(&self) -> &[Affine] {
        match self {
            Self::Weight(_) => &[],
            Self::AtMost(limit) => std::slice::from_ref(limit),
            Self::Product(factors) => factors,
        }
    }

    /// The same, to be changed.
    pub fn limits_mut(&mut self) -> &mut [Affine] {
        match self {
            Self::Weight(_) => &mut [],
            Self::AtMost(limit) => std::slice::from_mut(limit),
            Self::Product(factors) => factors,
        }
    }
}

/// A p-norm of affine rows.
#[derive(Debug, Clone, PartialEq)]
pub struct Norm {
    /// The user's name for it.
    pub name: Option<String>,
    /// The order: at least 1, and possibly infinite.
    pub p: f64,
    /// The entries of the vector.
    pub rows: Vec<NormRow>,
    /// A cost or a constraint.
    pub role: Role,
}

/// The variables, costs and constraints of one stage.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct Stage {
    /// The variables decided in this stage.
    pub variables: Vec<Variable>,
    /// The linear cost, in the model's sense.
    pub objective: Affine,
    /// The linear constraints.
    pub constraints: Vec<Constraint>,
    /// The norms.
    pub norms: Vec<Norm>,
}

impl Stage {
    /// Every term of its objective, constraints and norms.
    pub fn terms_mut(&mut self) -> impl Iterator<Item = &mut Term> {
        let mut lists = vec![&mut self.objective.terms];
        lists.extend(self.constraints.iter_mut().map(|row| &mut row.terms));
        for norm in &mut self.norms {
            lists.extend(norm.rows.iter_mut().map(|row| &mut row.terms));
            lists.extend(
                norm.role
                    .limits_mut()
                    .iter_mut()
                    .map(|limit| &mut limit.terms),
            );
        }
        lists.into_iter().flatten()
    }
}

/// The parts of a model, before validation.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct ModelData {
    /// The user's name for it.
    pub name: Option<String>,
    /// The direction of optimisation.
    pub sense: Sense,
    /// The stage decided before the scenario is known.
    pub first: Stage,
    /// The template of every scenario's recourse. Empty in a one-stage model.
    pub second: Stage,
    /// The scenario table. It has no rows in a one-stage model.
    pub scenarios: Scenarios,
    /// The distributions over which the worst expectation is taken.
    pub ambiguity: Option<Ambiguity>,
}

impl ModelData {
    /// The variable with this index over both stages.
    pub fn variable(&self, index: usize) -> &Variable {
        match index.checked_sub(self.first.variables.len()) {
            Some(recourse) => &self.second.variables[recourse],
            None => &self.first.variables[index],
        }
    }

    /// Whether there is a second stage.
    pub fn is_two_stage(&self) -> bool {
        !self.scenarios.is_empty()
    }
}

/// A validated model, whose distributions each sum to 1. Cloning shares the data.
#[derive(Debug, Clone)]
pub struct Model {
    data: Arc<ModelData>,
    warnings: Vec<String>,
    /// The index of a Wasserstein set's metric, built at its first use.
    neighbours: Arc<OnceLock<Index>>,
    /// The square that each norm of either stage is, if any.
    squares: Arc<[Vec<Option<Square>>; 2]>,
    /// Whether each variable, over both stages, is an integer.
    is_integer: Arc<[bool]>,
    origin: Option<Arc<Origin>>,
}

/// The model that another one restates in other units.
#[derive(Debug, Clone)]
pub(crate) struct Origin {
    pub model: Model,
    pub units: Units,
    /// Whether both have the same feasible points, so that a point has to pass in both.
    pub is_equivalent: bool,
}

impl PartialEq for Model {
    fn eq(&self, other: &Self) -> bool {
        self.data == other.data && self.warnings == other.warnings
    }
}

impl Model {
    /// Validates the parts and rescales their probabilities.
    pub fn new(mut data: ModelData) -> Result<Self, ModelError> {
        let warnings = validate(&mut data)?;
        Ok(Self::assemble(data, warnings, None))
    }

    fn assemble(data: ModelData, warnings: Vec<String>, origin: Option<Origin>) -> Self {
        let stages = [&data.first, &data.second];
        let variables = stages.into_iter().flat_map(|stage| &stage.variables);
        Self {
            squares: Arc::new(stages.map(|stage| squares::find(&data, stage))),
            is_integer: variables.map(Variable::is_integer).collect(),
            data: Arc::new(data),
            warnings,
            neighbours: Arc::default(),
            origin: origin.map(Arc::new),
        }
    }

    /// The model whose parts are this one's in other units.
    pub(crate) fn restated(&self, data: ModelData, units: Units) -> Self {
        let origin = Origin {
            model: self.clone(),
            units,
            is_equivalent: true,
        };
        Self::assemble(data, Vec::new(), Some(origin))
    }

    /// The model with these parts, which are its own less some bounds.
    #[must_use]
    pub fn loosened(&self, data: ModelData) -> Self {
        let origin = self.origin().map(|origin| Origin {
            is_equivalent: false,
            ..origin.clone()
        });
        Self::assemble(data, Vec::new(), origin)
    }

    pub(crate) fn origin(&self) -> Option<&Origin> {
        self.origin.as_deref()
    }

    /// Its units, if it restates another model.
    pub fn units(&self) -> Option<&Units> {
        self.origin().map(|origin| &origin.units)
    }

    pub(crate) fn squares(&self) -> &[Vec<Option<Square>>; 2] {
        &self.squares
    }

    pub(crate) fn integrality(&self) -> &[bool] {
        &self.is_integer
    }

    /// Puts a reader's warnings before those of validation.
    #[must_use]
    pub fn with_warnings(mut self, warnings: Vec<String>) -> Self {
        self.warnings.splice(..0, warnings);
        self
    }

    /// The scenarios at these finite costs, under the distances of the model's own Wasserstein set.
    pub fn destinations<'a>(
        &'a self,
        distances: &'a Distances,
        costs: &'a [f64],
    ) -> Destinations<'a> {
        // Distances are between the user's own parameters.
        if let Some(origin) = self.origin() {
            return origin.model.destinations(distances, costs);
        }
        let table = &self.scenarios;
        let index = self.neighbours.get_or_init(|| Index::new(table, distances));
        Destinations::new(table, distances, index, costs)
    }

    /// A power of two near the distances of a Wasserstein set, or 1 if they are moderate.
    pub fn distance_unit(&self) -> f64 {
        let Some(Ambiguity::Wasserstein { distances, .. }) = &self.ambiguity else {
            return 1.0;
        };
        let table = &self.origin().map_or(self, |origin| &origin.model).scenarios;
        let from = table
            .probabilities
            .iter()
            .position(|&p| p > 0.0)
            .unwrap_or(0);
        let mut found = (0..table.len()).map(|to| distances.between(table, from, to));
        found
            .find(|distance| distance.is_normal())
            .map_or(1.0, value_unit)
    }

    /// What validation accepted but the user should hear of.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}

impl Deref for Model {
    type Target = ModelData;

    fn deref(&self) -> &ModelData {
        &self.data
    }
}
