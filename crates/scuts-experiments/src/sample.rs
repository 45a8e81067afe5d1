//! The scenario table and the ambiguity set, which both families draw in the same way.

use scuts_model::{Ambiguity, Scenarios};

use crate::InstanceError;
use crate::random::{Random, Stream};

/// The limit on the numbers in a scenario table and its distributions together. At 8 bytes each
/// they take 4 GB, over twice as much as in the paper's largest instance.
const MOST_NUMBERS: usize = 500_000_000;

/// The most distributions; the paper has up to 50.
const MOST_DISTRIBUTIONS: usize = 100_000;

/// How much to draw, and from which seed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Sample {
    /// The number of equally likely scenarios.
    pub scenarios: usize,
    /// The size of a finite ambiguity set, if the model is to be distributionally robust.
    pub distributions: Option<usize>,
    /// The seed of every draw.
    pub seed: u64,
}

impl Sample {
    /// Draws the table; `fill` appends one scenario's value for each of the columns.
    pub(crate) fn draw(
        &self,
        columns: Vec<String>,
        fill: impl Fn(&mut Random, &mut Vec<f64>),
    ) -> Result<(Scenarios, Option<Ambiguity>), InstanceError> {
        self.check_size(columns.len())?;
        let mut values = reserve(self.scenarios * columns.len())?;
        for scenario in 0..self.scenarios {
            let mut random = Random::new(self.seed, Stream::Scenario(scenario));
            fill(&mut random, &mut values);
        }
        let table = Scenarios {
            columns,
            names: None,
            probabilities: vec![1.0 / self.scenarios as f64; self.scenarios],
            values: values.into(),
        };
        let distributions = self
            .distributions
            .map(|count| (0..count).map(|index| self.distribution(index)).collect())
            .transpose()?;
        Ok((table, distributions.map(Ambiguity::Finite)))
    }

    fn check_size(&self, width: usize) -> Result<(), InstanceError> {
        let refuse = |message: String| Err(InstanceError::Parameter(message));
        if self.scenarios == 0 {
            return refuse("an instance needs at least 1 scenario".into());
        }
        if let Some(count) = self.distributions
            && !(1..=MOST_DISTRIBUTIONS).contains(&count)
        {
            return refuse(format!(
                "the number of distributions must be from 1 to {MOST_DISTRIBUTIONS}, not {count}"
            ));
        }
        let each = width + 1 + self.distributions.unwrap_or(0);
        if self.scenarios > MOST_NUMBERS / each {
            return refuse(format!(
                "{} scenarios of {each} numbers each exceed the limit of {MOST_NUMBERS} numbers; \
                 ask for at most {} scenarios",
                self.scenarios,
                MOST_NUMBERS / each
            ));
        }
        Ok(())
    }

    /// Normalised uniform weights. The paper's range of 10000 cancels.
    fn distribution(&self, index: usize) -> Result<Vec<f64>, InstanceError> {
        let mut random = Random::new(self.seed, Stream::Distribution(index));
        let mut weights = reserve(self.scenarios)?;
        weights.extend((0..self.scenarios).map(|_| random.unit()));
        let total: f64 = weights.iter().sum();
        weights.iter_mut().for_each(|weight| *weight /= total);
        Ok(weights)
    }
}

fn reserve(numbers: usize) -> Result<Vec<f64>, InstanceError> {
    let mut values = Vec::new();
    values.try_reserve_exact(numbers).map_err(|_| {
        InstanceError::Parameter(format!(
            "there is not enough memory for {numbers} numbers; ask for fewer scenarios"
        ))
    })?;
    Ok(values)
}
