//! The scenario table and the ambiguity set over its rows.

use std::borrow::Cow;

use crate::{Row, Values, p_norm};

/// A dense table with a row of parameters for each scenario. Cloning shares the values.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct Scenarios {
    /// The names of the parameter columns; `name` and `probability` are not among them.
    pub columns: Vec<String>,
    /// The name of each scenario, if the user gave any.
    pub names: Option<Vec<String>>,
    /// The probability of each scenario.
    pub probabilities: Vec<f64>,
    /// The parameters, scenario after scenario. All are finite.
    pub values: Values,
}

impl Scenarios {
    /// The number of scenarios.
    pub fn len(&self) -> usize {
        self.probabilities.len()
    }

    /// Whether there are none, as in a one-stage model.
    pub fn is_empty(&self) -> bool {
        self.probabilities.is_empty()
    }

    /// The parameters of one scenario, for [`crate::Number::at`].
    #[inline]
    pub fn parameters(&self, scenario: usize) -> Row<'_> {
        self.values.row(scenario, self.columns.len())
    }

    /// The same for work that reads the rows in any order, so that this rank has to hold them all.
    #[inline]
    pub fn gathered(&self, scenario: usize) -> &[f64] {
        let width = self.columns.len();
        &self.values.gather()[scenario * width..][..width]
    }

    /// The rows of this width that `formula` appends for each scenario's parameters.
    pub fn mapped(
        &self,
        width: usize,
        formula: impl Fn(&[f64], &mut Vec<f64>) + Send + Sync + 'static,
    ) -> Values {
        let (old, old_width) = (self.values.clone(), self.columns.len());
        let row = move |scenario, new: &mut _| formula(&old.row(scenario, old_width), new);
        self.values.derive((self.len(), width), row)
    }

    /// The rows of these scenarios.
    pub fn picked(&self, scenarios: Vec<usize>) -> Values {
        let (old, width) = (self.values.clone(), self.columns.len());
        self.values
            .derive((scenarios.len(), width), move |place, new| {
                new.extend_from_slice(&old.row(scenarios[place], width));
            })
    }

    /// The table with only these columns, all of it on this rank.
    #[must_use]
    pub fn select(&self, columns: &[usize]) -> Self {
        let row = |scenario| {
            let parameters = self.parameters(scenario);
            columns.iter().map(move |&column| parameters[column])
        };
        Self {
            columns: columns
                .iter()
                .map(|&column| self.columns[column].clone())
                .collect(),
            values: (0..self.len()).flat_map(row).collect(),
            ..self.clone()
        }
    }

    /// The user's name for a scenario, or else `s1`, `s2` and so on.
    pub fn name(&self, scenario: usize) -> Cow<'_, str> {
        match &self.names {
            Some(names) => Cow::Borrowed(&names[scenario]),
            None => Cow::Owned(format!("s{}", scenario + 1)),
        }
    }
}

/// A set of distributions over the scenarios. The objective takes the worst of them.
#[derive(Debug, Clone, PartialEq)]
pub enum Ambiguity {
    /// Exactly these distributions, each with a probability for every scenario.
    Finite(Vec<Vec<f64>>),
    /// `(1 - weight)` times the mean plus `weight` times the conditional value at risk.
    Cvar {
        /// The share of the probability below the tail, from 0 to less than 1.
        level: f64,
        /// From 0 to 1.
        weight: f64,
    },
    /// The distributions `q` with `sum |q - p| / 2 <= radius`, where `p` is the table's.
    TotalVariation {
        /// At least 0.
        radius: f64,
    },
    /// The distributions that moving the table's probabilities between its scenarios can reach.
    Wasserstein {
        /// The most probability times distance.
        radius: f64,
        /// The distances.
        distances: Distances,
    },
}

/// What it costs to move a unit of probability from one scenario to another.
#[derive(Debug, Clone, PartialEq)]
pub enum Distances {
    /// The norm of this order, 1, 2 or infinity, of the difference of their parameters.
    Norm(f64),
    /// The same over these columns only.
    Columns(f64, Vec<usize>),
    /// A row for each scenario moved from, with zero on the diagonal. It may be empty for one of probability 0.
    Matrix(Vec<Vec<f64>>),
}

impl Distances {
    /// The distance from a scenario that has probability.
    pub fn between(&self, table: &Scenarios, from: usize, to: usize) -> f64 {
        match *self {
            Self::Matrix(ref rows) => rows[from][to],
            Self::Columns(p, ref columns) => {
                let (from, to) = (table.gathered(from), table.gathered(to));
                p_norm(p, columns.iter().map(|&column| from[column] - to[column]))
            }
            Self::Norm(p) => {
                let (from, to) = (table.gathered(from), table.gathered(to));
                p_norm(p, from.iter().zip(to).map(|(a, b)| a - b))
            }
        }
    }
}
