//! What the caller chooses, and the choices that are refused.

use std::time::{Duration, Instant};

use scuts_model::{Method, Point};
use scuts_relax::Stop;

const MOST_THREADS: usize = 1024;

/// What solves the node relaxations of `no-scut` and `with-scuts`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum NodeSolver {
    /// Clarabel's interior-point method, from cold at every node.
    #[default]
    Clarabel,
    /// The warm-started dual simplex if the model is linear, and otherwise Clarabel.
    Simplex,
}

/// Ends a solve from another thread. Clones share the request.
#[derive(Debug, Clone, Default)]
pub struct Interrupt(Stop);

impl Interrupt {
    /// Asks the solve to return its incumbent and bound, with the status `interrupted`.
    pub fn request(&self) {
        self.0.request();
    }

    /// Whether that has been asked.
    pub fn requested(&self) -> bool {
        self.0.requested()
    }
}

/// The settings of a solve.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Settings {
    /// The method. Default: [`Method::Auto`].
    pub method: Method,
    /// The relative gap at which a solution is optimal. Default: 1e-4.
    pub gap: f64,
    /// The absolute gap at which a solution is optimal. Default: 1e-6.
    pub absolute_gap: f64,
    /// The limit on wall time. Default: none.
    pub time_limit: Option<Duration>,
    /// The limit on nodes. Default: none.
    pub node_limit: Option<u64>,
    /// The limit on the resident memory of the whole process, in bytes. Default: none.
    pub memory_limit: Option<u64>,
    /// The number of threads, which never changes the result. Default: one for each core.
    pub threads: Option<usize>,
    /// Solve only the continuous relaxation of the method's formulation. Default: false.
    pub relax: bool,
    /// Give the cuts only to this many scenarios, the first in the table. Default: all.
    pub convexify: Option<usize>,
    /// The node solver of `no-scut` and `with-scuts`. Default: Clarabel.
    pub node_solver: NodeSolver,
    /// A value for each first-stage variable, in order, to start from. If it is infeasible, the solve warns and goes on.
    /// Default: none.
    pub start: Option<Vec<f64>>,
    /// Also find the duals, reduced costs and slacks of the solution, with its integers fixed. Default: false.
    pub duals: bool,
    /// Return within 0.3 s of a limit or an interrupt, even if a factorisation is under way, and leave
    /// that to end in the background. It suits a process that is about to exit. Default: false, so
    /// that every thread has ended when a call returns.
    pub abandon_threads: bool,
    /// Ends the solve on request.
    pub interrupt: Interrupt,
    /// A known solution, for the log to name the cut or node that loses it. Only the command sets it.
    #[doc(hidden)]
    pub debug_solution: Option<Point>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            method: Method::Auto,
            gap: 1e-4,
            absolute_gap: 1e-6,
            time_limit: None,
            node_limit: None,
            memory_limit: None,
            threads: None,
            relax: false,
            convexify: None,
            node_solver: NodeSolver::Clarabel,
            interrupt: Interrupt::default(),
            start: None,
            duals: false,
            abandon_threads: false,
            debug_solution: None,
        }
    }
}

impl Settings {
    /// The same settings, with the time that is left of a limit which counts from `started`.
    pub(crate) fn remaining(&self, started: Instant) -> Self {
        Self {
            time_limit: (self.time_limit).map(|limit| limit.saturating_sub(started.elapsed())),
            ..self.clone()
        }
    }

    pub(crate) fn thread_count(&self) -> usize {
        self.threads
            .unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from))
    }

    pub(crate) fn validate(&self) -> Result<(), SolveError> {
        for (name, gap) in [("gap", self.gap), ("absolute gap", self.absolute_gap)] {
            if !(gap.is_finite() && gap >= 0.0) {
                return Err(SolveError::Setting(format!(
                    "the {name} must be a finite number of at least 0, not {gap}"
                )));
            }
        }
        if self.duals && self.relax && self.method != Method::NoScut {
            return Err(SolveError::Setting(
                "the duals of a relaxation need the method no-scut, since the other methods round the sides".into(),
            ));
        }
        match self.threads {
            Some(threads) if !(1..=MOST_THREADS).contains(&threads) => Err(SolveError::Setting(
                format!("the number of threads must be from 1 to {MOST_THREADS}, not {threads}"),
            )),
            _ => Ok(()),
        }
    }
}

/// Why a solve did not start.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum SolveError {
    /// A setting is out of range.
    #[error("{0}")]
    Setting(String),
    /// The method could not be exact on this model.
    #[error("{0}")]
    Method(String),
    /// The system gave no threads.
    #[error("cannot start the solver's threads: {0}")]
    Threads(String),
}
