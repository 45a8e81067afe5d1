//! The library's view of a model.

use std::fmt;
use std::num::NonZeroUsize;
use std::path::Path;

use crate::Error;

/// A validated model. Cloning is cheap: clones share the data.
#[derive(Clone)]
pub struct Model(pub(crate) scuts_model::Model);

impl Model {
    /// Reads a model in any format that the command reads, plain or gzipped, with the files
    /// that belong to it.
    ///
    /// # Errors
    ///
    /// A file cannot be read, or the model is not valid.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        let model = scuts_formats::read_model(path.as_ref()).map_err(Error::file)?;
        Ok(Self(model))
    }

    /// Reads a model with `count` equally likely draws in place of its distribution.
    ///
    /// # Errors
    ///
    /// As for [`read`](Self::read), or the model has one stage or an ambiguity set.
    pub fn read_sample(
        path: impl AsRef<Path>,
        count: NonZeroUsize,
        seed: u64,
    ) -> Result<Self, Error> {
        let sample = Some(scuts_formats::Sample { count, seed });
        scuts_formats::read_sampled_model(path.as_ref(), sample)
            .map(Self)
            .map_err(Error::file)
    }

    /// The same model with the scenarios of a CSV file.
    ///
    /// # Errors
    ///
    /// The file cannot be read, or lacks a column that the model uses.
    pub fn with_scenarios(&self, csv: impl AsRef<Path>) -> Result<Self, Error> {
        scuts_formats::read_scenarios(&self.0, csv.as_ref())
            .map(Self)
            .map_err(Error::file)
    }

    /// Writes a `tss-cmip` file with the scenarios inline, gzipped if the path ends in `.gz`.
    ///
    /// # Errors
    ///
    /// The file cannot be written.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        scuts_formats::write_model(&self.0, path.as_ref()).map_err(Error::file)
    }

    /// The name that the file gives the model.
    pub fn name(&self) -> Option<&str> {
        self.0.name.as_deref()
    }

    /// The number of scenarios, which is 0 for a one-stage model.
    pub fn scenario_count(&self) -> usize {
        self.0.scenarios.len()
    }

    /// What was accepted but deserves a look, such as probabilities that were rescaled.
    pub fn warnings(&self) -> impl Iterator<Item = &str> {
        self.0.warnings().iter().map(String::as_str)
    }
}

impl fmt::Debug for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Model")
            .field("name", &self.name())
            .field("scenarios", &self.scenario_count())
            .finish_non_exhaustive()
    }
}
