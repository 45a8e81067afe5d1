//! A model, and the work that can be done on it.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::time::Instant;

use numpy::PyArray1;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use scuts::trace::Recorder;
use scuts::{Export, Progress, ReadOptions, Settings};

use crate::answers::{self, Evaluation, Solution};
use crate::arrays;
use crate::errors::{Error, Failure, FileError, OptionError};
use crate::job::{self, Watch};
use crate::options::Options;
use crate::ranks::Channel;

#[pyclass(frozen, module = "scuts._native")]
pub struct Model {
    model: scuts::Model,
    /// The file and the options, if the model is a sample of which others can be drawn.
    sampled: Option<(PathBuf, ReadOptions)>,
}

impl Model {
    fn new(model: scuts::Model) -> Self {
        model.warnings().for_each(|text| tracing::warn!("{text}"));
        let sampled = None;
        Self { model, sampled }
    }

    fn solve_traced(
        &self,
        settings: &Settings,
        recorder: &Recorder,
        trace: Option<&Path>,
        report: &mut dyn FnMut(&Progress),
    ) -> Result<scuts::Solution, Failure> {
        let unwritable = |error| {
            let shown = trace.unwrap_or(Path::new("the trace")).display();
            FileError::new_err(format!("cannot write {shown}: {error}"))
        };
        if let Some(path) = trace {
            let name = Path::new(self.model.name().unwrap_or("model"));
            (recorder.open(path, name, settings, Instant::now())).map_err(unwritable)?;
            recorder.describe(&self.model);
        }
        tracing::info!("{}", self.model);
        let solution = scuts::solve_with_progress(&self.model, settings, report)?;
        // A failed write must not lose the result.
        if let Err(error) = recorder.close(&solution) {
            tracing::error!("the trace is incomplete: {error}");
        }
        Ok(solution)
    }
}

/// Runs work that takes the settings and reports its progress.
fn watched<T: Send>(
    py: Python<'_>,
    options: &Options,
    recorder: Option<&Recorder>,
    work: impl FnOnce(&Settings, &mut dyn FnMut(&Progress)) -> Result<T, Failure> + Send,
) -> PyResult<T> {
    let settings = options.settings()?;
    let watch = Watch {
        interrupt: &settings.interrupt,
        progress: options.progress.as_ref(),
        recorder,
    };
    job::run_watched(py, &watch, |report| work(&settings, report))
}

#[pymethods]
impl Model {
    #[staticmethod]
    fn read(
        py: Python<'_>,
        path: PathBuf,
        sample: Option<NonZeroUsize>,
        seed: u64,
        ignore_parents: bool,
        scenarios: Option<PathBuf>,
        maximize: Option<bool>,
    ) -> PyResult<Self> {
        let mut options = ReadOptions::default();
        (options.sample, options.seed, options.ignore_parents) = (sample, seed, ignore_parents);
        (options.scenarios, options.maximize) = (scenarios, maximize);
        let read = job::run(py, || {
            scuts::Model::read_with(&path, &options).map(Self::new)
        })?;
        let sampled = sample.map(|_| (path, options));
        Ok(Self { sampled, ..read })
    }

    #[staticmethod]
    fn build(py: Python<'_>, matrices: &Bound<'_, PyAny>) -> PyResult<Self> {
        let matrices = arrays::matrices(matrices)?;
        job::run(py, || matrices.build().map(Self::new))
    }

    fn with_ambiguity(&self, py: Python<'_>, set: Option<&Bound<'_, PyAny>>) -> PyResult<Self> {
        let set = set.map(arrays::ambiguity).transpose()?;
        job::run(py, || self.model.with_ambiguity(set).map(Self::new))
    }

    fn with_scenarios(&self, py: Python<'_>, table: PathBuf) -> PyResult<Self> {
        job::run(py, || self.model.with_scenarios(table).map(Self::new))
    }

    fn name(&self) -> Option<&str> {
        self.model.name()
    }

    fn maximizes(&self) -> bool {
        self.model.maximizes()
    }

    fn first_stage_names(&self) -> Vec<&str> {
        self.model.first_stage_names().collect()
    }

    fn scenario_names(&self) -> Vec<String> {
        let scenarios = 0..self.model.scenario_count();
        scenarios.map(|it| self.model.scenario_name(it)).collect()
    }

    fn probabilities<'py>(&self, py: Python<'py>) -> Bound<'py, PyArray1<f64>> {
        PyArray1::from_slice(py, self.model.probabilities())
    }

    fn summary(&self) -> String {
        self.model.to_string()
    }

    /// The JSON of `scuts inspect`.
    fn inspect(&self, py: Python<'_>) -> PyResult<String> {
        job::run(py, || {
            let json = serde_json::to_string(&scuts::inspect(&self.model));
            json.map_err(|error| Error::new_err(error.to_string()))
        })
    }

    fn export(&self, py: Python<'_>, path: PathBuf, convexify: Option<usize>) -> PyResult<()> {
        job::run(py, || {
            let mut export = Export::to(path)?;
            export.convexify = convexify;
            export.write(&self.model)
        })
    }

    /// Whether the solution file is valid, and the text of `scuts check`.
    fn check(&self, py: Python<'_>, path: PathBuf) -> PyResult<(bool, String)> {
        let check = job::run(py, || scuts::check(&self.model, path))?;
        Ok((check.is_valid(), check.to_string()))
    }

    fn read_decision(&self, py: Python<'_>, path: PathBuf) -> PyResult<Vec<f64>> {
        job::run(py, || self.model.read_decision(path))
    }

    fn solve(&self, py: Python<'_>, options: Options) -> PyResult<Solution> {
        if options.replications.is_some() && self.sampled.is_none() {
            let message = "replications need a model that was read with sample=";
            return Err(OptionError::new_err(message));
        }
        let (recorder, trace) = (Recorder::default(), options.trace.as_deref());
        let work = |settings: &Settings, report: &mut dyn FnMut(&Progress)| {
            let started = Instant::now();
            let mut solution = self.solve_traced(settings, &recorder, trace, report)?;
            if let (Some(count), Some((path, reading))) = (options.replications, &self.sampled) {
                let sample = |replication| {
                    let mut reading = reading.clone();
                    reading.seed = reading.seed.wrapping_add(replication);
                    scuts::Model::read_with(path, &reading)
                };
                if let Err(error) = solution.replicate(count, sample, settings, started) {
                    tracing::error!("no interval on the optimality gap: {error}");
                }
            }
            Ok(Solution(solution))
        };
        watched(py, &options, trace.map(|_| &recorder), work)
    }

    /// Solves scenarios for rank 0 until that dismisses this rank.
    fn serve(&self, py: Python<'_>, channel: Bound<'_, PyAny>, options: Options) -> PyResult<()> {
        let channel = Channel::new(channel)?;
        watched(py, &options, None, |settings, _| {
            scuts::ranks::serve(&channel, Ok(&self.model), settings);
            Ok(())
        })
    }

    fn evaluate(
        &self,
        py: Python<'_>,
        decision: Vec<f64>,
        options: Options,
    ) -> PyResult<Evaluation> {
        watched(py, &options, None, |settings, report| {
            let found = scuts::evaluate_with_progress(&self.model, &decision, settings, report);
            Ok(Evaluation(found?))
        })
    }

    fn value<'py>(&self, py: Python<'py>, options: Options) -> PyResult<Bound<'py, PyDict>> {
        let value = watched(py, &options, None, |settings, report| {
            Ok(scuts::value_with_progress(&self.model, settings, report)?)
        })?;
        answers::value(py, &value)
    }

    /// The JSON and the text of `scuts explain`.
    fn explain(&self, py: Python<'_>, options: Options) -> PyResult<(Vec<u8>, String)> {
        let explanation = watched(py, &options, None, |settings, report| {
            Ok(scuts::explain_with_progress(&self.model, settings, report)?)
        })?;
        let mut json = Vec::new();
        explanation.write_json(&mut json)?;
        Ok((json, explanation.to_string()))
    }
}
