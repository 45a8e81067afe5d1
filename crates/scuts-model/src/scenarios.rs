//! The scenario table and the ambiguity set over its rows.

use std::borrow::Cow;
use std::sync::Arc;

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
    pub values: Arc<Vec<f64>>,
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
    pub fn parameters(&self, scenario: usize) -> &[f64] {
        let width = self.columns.len();
        &self.values[scenario * width..][..width]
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
}
