//! The options of a solve, from `scuts._options.Options`.

use std::path::PathBuf;
use std::time::Duration;

use pyo3::prelude::*;
use scuts::{Method, NodeSolver, Settings};

use crate::errors::OptionError;
use crate::ranks::Ranks;

const METHODS: [Method; 6] = [
    Method::Auto,
    Method::NoScut,
    Method::WithScuts,
    Method::Benders,
    Method::Extensive,
    Method::Boxes,
];

/// Time limits are capped at this, about 30 years, so that a deadline cannot overflow.
const LONGEST_SECONDS: f64 = 1e9;
const MEGABYTE: f64 = 1024.0 * 1024.0;

/// The Python side has checked that no number is negative.
#[derive(FromPyObject)]
pub struct Options {
    method: String,
    gap: f64,
    absolute_gap: f64,
    time_limit: Option<f64>,
    node_limit: Option<u64>,
    memory_limit: Option<f64>,
    threads: Option<usize>,
    relax: bool,
    convexify: Option<usize>,
    node_solver: String,
    duals: bool,
    start: Option<Vec<f64>>,
    checkpoint: Option<PathBuf>,
    checkpoint_interval: f64,
    resume: Option<PathBuf>,
    ranks: Option<Py<Ranks>>,
    pub replications: Option<u64>,
    pub trace: Option<PathBuf>,
    pub progress: Option<Py<PyAny>>,
}

impl Options {
    pub fn settings(&self) -> PyResult<Settings> {
        let mut settings = Settings::default();
        settings.method = choose("method", &self.method, METHODS.map(|it| (it.name(), it)))?;
        let solvers = [
            ("clarabel", NodeSolver::Clarabel),
            ("simplex", NodeSolver::Simplex),
        ];
        settings.node_solver = choose("node_solver", &self.node_solver, solvers)?;
        settings.gap = self.gap;
        settings.absolute_gap = self.absolute_gap;
        let duration = |seconds: f64| Duration::from_secs_f64(seconds.min(LONGEST_SECONDS));
        settings.time_limit = self.time_limit.map(duration);
        settings.node_limit = self.node_limit;
        settings.memory_limit = (self.memory_limit).map(|size| (size * MEGABYTE).ceil() as u64);
        settings.threads = self.threads;
        settings.relax = self.relax;
        settings.convexify = self.convexify;
        settings.duals = self.duals;
        settings.start.clone_from(&self.start);
        settings.checkpoint.clone_from(&self.checkpoint);
        settings.checkpoint_interval = duration(self.checkpoint_interval);
        settings.resume.clone_from(&self.resume);
        settings.ranks = self.ranks.as_ref().map(|ranks| ranks.get().0.clone());
        Ok(settings)
    }
}

fn choose<T: Copy, const N: usize>(option: &str, word: &str, known: [(&str, T); N]) -> PyResult<T> {
    let found = known.iter().find(|it| it.0 == word).map(|it| it.1);
    found.ok_or_else(|| {
        let names = known.map(|it| it.0).join(", ");
        OptionError::new_err(format!("{option} must be one of {names}, not {word:?}"))
    })
}
