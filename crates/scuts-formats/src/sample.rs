//! Draws of scenarios that are the same on every platform and in every release.
//!
//! Only ChaCha8's raw output is taken from a crate. The mappings to distributions are fixed here,
//! and `libm` stands in for the system's maths. Changing any of it changes users' samples.

use std::f64::consts::TAU;
use std::num::NonZeroUsize;
use std::path::Path;
use std::sync::Arc;

use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{RngCore, SeedableRng};
use scuts_model::{Holders, Model, ModelData, Scenarios, Sense, memory};

use crate::error::{Parsed, fail};
use crate::limits;
use crate::sieve::{Sieve, own_rows};

/// A request for equally likely, independent draws in place of a model's distribution.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Sample {
    /// The number of scenarios.
    pub count: NonZeroUsize,
    /// With one seed, a smaller sample is the start of a larger one.
    pub seed: u64,
}

/// How to read a model.
#[derive(Debug, Clone, Copy, Default)]
pub struct Reading<'a> {
    /// A sample in place of the model's distribution.
    pub sample: Option<Sample>,
    /// Whether each SMPS scenario starts from the core, whatever its parent, as in the DSP solver.
    pub ignore_parents: bool,
    /// The sense, in place of the file's own.
    pub sense: Option<Sense>,
    /// A table of scenarios in place of the model's. A sample is drawn from this one.
    pub scenarios: Option<&'a Path>,
    /// The bytes that the process may hold, besides what the system allows it.
    pub memory_limit: Option<u64>,
    /// The ranks that are all reading the model, each to keep only its own scenarios.
    pub among: Option<&'a Arc<dyn Holders>>,
}

impl Reading<'_> {
    /// Refuses to list or draw a table for which there is no memory.
    pub(crate) fn ensure_room(&self, scenarios: usize, width: usize) -> Parsed<()> {
        let values = own_rows(self.among, scenarios) as u64 * width as u64 + scenarios as u64;
        let bytes = values * size_of::<f64>() as u64;
        let Some(shortage) = memory::shortage(bytes, self.memory_limit) else {
            return Ok(());
        };
        let advice = match self.sample {
            Some(_) => "give --sample a smaller number",
            None => "draw fewer with --sample N",
        };
        let table = format!("the table of {scenarios} scenarios and {width} random elements");
        fail(
            None,
            format!("{table} {shortage}; {advice}, or allow more memory"),
        )
    }
}

impl Sample {
    pub(crate) fn probability(self) -> f64 {
        1.0 / self.count.get() as f64
    }

    /// The count, unless a table with this many columns would be too large.
    pub(crate) fn within_limits(self, width: usize) -> Parsed<usize> {
        let (count, most) = (self.count.get(), limits::most_scenarios(width));
        if count > most {
            let cause = format!("a sample of {count} scenarios is too large");
            let message = format!("{cause}; the limit is {most} for {width} random elements");
            return fail(None, message);
        }
        Ok(count)
    }

    /// Draws rows of a model's scenario table, with replacement.
    pub(crate) fn of_table(self, model: &Model, reading: &Reading) -> Parsed<Model> {
        if !model.is_two_stage() {
            return fail(None, "the model has no scenarios to sample; drop --sample");
        }
        if model.ambiguity.is_some() {
            let cause = "the ambiguity set refers to the model's own scenarios";
            return fail(None, format!("{cause}, so they cannot be sampled"));
        }
        let table = &model.scenarios;
        let count = self.within_limits(table.columns.len())?;
        reading.ensure_room(count, table.columns.len())?;
        let weights = Weights::new(&table.probabilities);
        let values = Sieve::fill(reading.among, (count, table.columns.len()), |add| {
            for index in 0..count {
                add(&table.parameters(Draws::new(self.seed, index).outcome(&weights)));
            }
        })?;
        let mut data = ModelData::clone(model);
        data.scenarios = Scenarios {
            columns: table.columns.clone(),
            names: None,
            probabilities: vec![self.probability(); count],
            values,
        };
        let sampled = Model::with_notes(data, model.notes().clone())
            .or_else(|error| fail(None, error.message))?;
        let mut earlier = model.warnings().to_vec();
        earlier.retain(|warning| !sampled.warnings().contains(warning));
        Ok(sampled.with_warnings(earlier))
    }
}

/// The running sums of probabilities, up to the last positive one.
pub(crate) struct Weights(Vec<f64>);

impl Weights {
    pub fn new(probabilities: &[f64]) -> Self {
        let last = probabilities.iter().rposition(|&p| p > 0.0).unwrap_or(0);
        let sums = probabilities[..last].iter().scan(0.0, |sum, p| {
            *sum += p;
            Some(*sum)
        });
        Self(sums.collect())
    }
}

/// The random numbers of one scenario, which has a stream of its own.
pub(crate) struct Draws(ChaCha8Rng);

impl Draws {
    pub fn new(seed: u64, scenario: usize) -> Self {
        let mut key = [0; 32];
        key[..8].copy_from_slice(&seed.to_le_bytes());
        let mut generator = ChaCha8Rng::from_seed(key);
        generator.set_stream(scenario as u64);
        Self(generator)
    }

    /// Uniform on [0, 1), from the top 53 bits of a word.
    pub fn unit(&mut self) -> f64 {
        (self.0.next_u64() >> 11) as f64 / (1_u64 << 53) as f64
    }

    /// Standard normal, by the Box-Muller transform.
    pub fn normal(&mut self) -> f64 {
        let radius = libm::sqrt(-2.0 * libm::log(1.0 - self.unit()));
        radius * libm::cos(TAU * self.unit())
    }

    /// An index, by inversion. It never has probability 0.
    pub fn outcome(&mut self, weights: &Weights) -> usize {
        let unit = self.unit();
        weights.0.partition_point(|&sum| sum <= unit)
    }
}
