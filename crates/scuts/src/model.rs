//! The library's view of a model.

use std::fmt;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use scuts_formats::{Reading, Sample};
use scuts_model::{Holders, Sense, Subject};

use crate::{Error, Settings};
use scuts_stochastic::Peer;

/// How [`Model::read_with`] reads a model. The default reads it as it is written.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct ReadOptions {
    /// Replaces the model's distribution by this many equally likely draws from it.
    pub sample: Option<NonZeroUsize>,
    /// The same seed gives the same draws.
    pub seed: u64,
    /// Starts each SMPS scenario from the core instead of its parent, as the DSP solver does.
    pub ignore_parents: bool,
    /// Maximises if `true` and minimises if `false`, whatever the file says.
    pub maximize: Option<bool>,
    /// A table that replaces the model's scenarios, as in [`Model::with_scenarios`]. A sample is drawn from this one.
    pub scenarios: Option<PathBuf>,
    /// The bytes that the process may hold. Scenarios that would not fit in these, or in what the
    /// system allows, are refused before they are listed or drawn.
    pub memory_limit: Option<u64>,
}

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
        Self::read_with(path, &ReadOptions::default())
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
        let mut options = ReadOptions::default();
        (options.sample, options.seed) = (Some(count), seed);
        Self::read_with(path, &options)
    }

    /// Reads a model with options. It fails as [`read_sample`](Self::read_sample) does.
    pub fn read_with(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Self, Error> {
        Self::read_among(path.as_ref(), options, None).map_err(Error::file)
    }

    /// The same on every rank of a job, each of which keeps only its own scenarios. A peer reads one model.
    /// It fails also if another rank cannot read the file, or reads another table.
    pub fn read_share(
        path: impl AsRef<Path>,
        options: &ReadOptions,
        peer: &Peer,
    ) -> Result<Self, Error> {
        let read = peer.read(|among| Self::read_among(path.as_ref(), options, Some(among)));
        read.map_err(Error::file)
    }

    fn read_among(
        path: &Path,
        options: &ReadOptions,
        among: Option<&Arc<dyn Holders>>,
    ) -> Result<Self, String> {
        let seed = options.seed;
        let reading = Reading {
            sample: options.sample.map(|count| Sample { count, seed }),
            ignore_parents: options.ignore_parents,
            sense: options.maximize.map(|is_max| {
                if is_max {
                    Sense::Maximize
                } else {
                    Sense::Minimize
                }
            }),
            scenarios: options.scenarios.as_deref(),
            memory_limit: options.memory_limit,
            among,
        };
        let model = scuts_formats::read_model_as(path, reading);
        model.map(Self).map_err(|error| error.to_string())
    }

    /// Reads the first stage of a solution file, for [`evaluate`](crate::evaluate) or [`Settings::start`].
    pub fn read_decision(&self, path: impl AsRef<Path>) -> Result<Vec<f64>, Error> {
        scuts_formats::read_decision(&self.0, path).map_err(Error::file)
    }

    /// Sets the debug solution of `settings` to the point in a solution file. Fails if it has none.
    #[doc(hidden)]
    pub fn read_debug_solution(
        &self,
        path: impl AsRef<Path>,
        settings: &mut Settings,
    ) -> Result<(), Error> {
        let path = path.as_ref();
        let file = scuts_formats::read_solution(&self.0, path).map_err(Error::file)?;
        let missing = || Error::file(format!("{}: the file holds no point", path.display()));
        settings.debug_solution = Some(file.point.ok_or_else(missing)?);
        Ok(())
    }

    /// The same model with the scenarios of a CSV file, or of an `.xlsx` or `.ods` workbook.
    ///
    /// # Errors
    ///
    /// The file cannot be read, or lacks a column that the model uses.
    pub fn with_scenarios(&self, table: impl AsRef<Path>) -> Result<Self, Error> {
        scuts_formats::read_scenarios(&self.0, table.as_ref())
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

    /// The description that the file gives the model.
    pub fn description(&self) -> Option<&str> {
        self.0
            .notes()
            .descriptions
            .get(&Subject::Model)
            .map(String::as_str)
    }

    /// The number of scenarios, which is 0 for a one-stage model.
    pub fn scenario_count(&self) -> usize {
        self.0.scenarios.len()
    }

    /// The name of a scenario, counted from 0. Panics if there is no such scenario.
    pub fn scenario_name(&self, scenario: usize) -> String {
        self.0.scenarios.name(scenario).into_owned()
    }

    /// The probability of each scenario.
    pub fn probabilities(&self) -> &[f64] {
        &self.0.scenarios.probabilities
    }

    /// The names of the first-stage variables, in the order of a decision's values.
    pub fn first_stage_names(&self) -> impl Iterator<Item = &str> {
        self.0.first.variables.iter().map(|it| it.name.as_str())
    }

    /// Whether the objective is maximised.
    pub fn maximizes(&self) -> bool {
        self.0.sense == Sense::Maximize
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
