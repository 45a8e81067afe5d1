//! The parts of a problem: two stages, of which the second is a template over the scenario table.

use crate::scenarios::{Ambiguity, Scenarios};

/// A fixed bound or side of this size or more is infinite.
pub const INFINITE_BOUND: f64 = 1e20;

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

impl Affine {
    /// The constant 1.
    pub const ONE: Self = Self {
        terms: Vec::new(),
        constant: Number::Fixed(1.0),
    };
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
    /// The same for the square of the Euclidean norm.
    SquareWeight(Number),
    /// The norm may not exceed this.
    AtMost(Affine),
    /// The square of the Euclidean norm may not exceed the product of these, which are nonnegative.
    Product([Affine; 2]),
}

impl Role {
    /// The weight of a norm, or of its square, that is a cost. A constraint has none.
    pub fn weight(&self) -> Option<Number> {
        match *self {
            Self::Weight(weight) | Self::SquareWeight(weight) => Some(weight),
            Self::AtMost(_) | Self::Product(_) => None,
        }
    }

    /// Whether the sum of squares stands in place of the norm.
    pub fn is_squared(&self) -> bool {
        matches!(self, Self::SquareWeight(_) | Self::Product(_))
    }

    /// The square may not exceed `limit`.
    pub fn square_at_most(limit: Affine) -> Self {
        Self::Product([limit, Affine::ONE])
    }

    /// What bounds the norm: nothing, its limit, or the factors of its square.
    pub fn limits(&self) -> &[Affine] {
        match self {
            Self::Weight(_) | Self::SquareWeight(_) => &[],
            Self::AtMost(limit) => std::slice::from_ref(limit),
            Self::Product(factors) => factors,
        }
    }

    /// The same, to be changed.
    pub fn limits_mut(&mut self) -> &mut [Affine] {
        match self {
            Self::Weight(_) | Self::SquareWeight(_) => &mut [],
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
