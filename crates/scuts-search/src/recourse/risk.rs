//! How the scenarios' costs are weighed.

use scuts_model::{Ambiguity, Model};

/// The distributions of which the objective takes the worst: one, unless the model is ambiguous.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Risk<'a> {
    pub distributions: &'a [Vec<f64>],
}

impl<'a> Risk<'a> {
    pub fn of(model: &'a Model) -> Self {
        match &model.ambiguity {
            Some(Ambiguity::Finite(distributions)) => Self { distributions },
            None => Self {
                distributions: std::slice::from_ref(&model.scenarios.probabilities),
            },
        }
    }

    /// Whether no distribution gives the scenario any weight.
    pub fn ignores(self, scenario: usize) -> bool {
        self.distributions
            .iter()
            .all(|distribution| distribution[scenario] == 0.0)
    }

    /// The index of the worst distribution for these costs, and its expectation.
    pub fn worst(self, costs: &[f64]) -> (usize, f64) {
        let expectation = |distribution: &Vec<f64>| -> f64 {
            distribution
                .iter()
                .zip(costs)
                .filter(|(p, _)| **p > 0.0)
                .map(|(p, cost)| p * cost)
                .sum()
        };
        let expectations = self.distributions.iter().map(expectation).enumerate();
        expectations
            .max_by(|a, b| a.1.total_cmp(&b.1))
            .unwrap_or((0, 0.0))
    }

    /// The mean of the distributions. Its expectation never exceeds the worst one.
    pub fn centre(self) -> Vec<f64> {
        let count = self.distributions.len() as f64;
        let mean = |scenario: usize| {
            self.distributions
                .iter()
                .map(|distribution| distribution[scenario])
                .sum::<f64>()
                / count
        };
        (0..self.distributions[0].len()).map(mean).collect()
    }
}
