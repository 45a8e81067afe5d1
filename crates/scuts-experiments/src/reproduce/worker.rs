//! The hidden command that generates one instance in memory and solves it.
//!
//! It reads a [`Request`] as a line of JSON, and answers with a line for each [`Reply`].

use std::io::{self, Write};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use crate::FirstStage;
use scuts_cuts::{Block, Formulation, Hull};
use scuts_model::{Method, Model, Program};
use scuts_stochastic::{NodeSolver, Settings};
use serde::{Deserialize, Serialize};

use super::Error;
use super::rows::Recipe;

/// The subcommand with which this program starts itself as a worker.
pub const COMMAND: &str = "reproduce-worker";

/// The relative and absolute gap of the untimed solves behind ImprG and R.
pub const TIGHT_GAP: f64 = 1e-6;

/// How often the memory limit is checked while the instance is generated.
const POLL: Duration = Duration::from_millis(100);

/// The exit code of a worker whose parent has gone, as after Ctrl-C.
const ORPHANED: i32 = 130;

/// What a solve is for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Job {
    NoScut,
    WithScuts,
    Benders,
    Auto,
    /// V_cp.
    PlainRelaxation,
    /// V_pcut.
    CutRelaxation,
    /// V_mip.
    Optimum,
    /// V_approx.
    Approximation,
}

impl Job {
    pub fn name(self) -> &'static str {
        match self {
            Self::PlainRelaxation => "v_cp",
            Self::CutRelaxation => "v_pcut",
            Self::Optimum => "v_mip",
            Self::Approximation => "v_approx",
            timed => timed.method().name(),
        }
    }

    pub fn method(self) -> Method {
        match self {
            Self::NoScut => Method::NoScut,
            Self::WithScuts | Self::Approximation => Method::WithScuts,
            Self::Benders | Self::PlainRelaxation | Self::CutRelaxation => Method::Benders,
            Self::Auto | Self::Optimum => Method::Auto,
        }
    }
}

/// What every solve of a run shares.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Conditions {
    pub time_limit: Duration,
    pub memory_limit: Option<u64>,
    pub threads: Option<usize>,
    pub simplex: bool,
    pub cover: bool,
    /// The text of the OR-Library file.
    pub orlib: Option<String>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Request {
    pub recipe: Recipe,
    pub seed: u64,
    pub job: Job,
    pub conditions: Conditions,
}

#[derive(Debug, Serialize, Deserialize)]
pub enum Reply {
    /// The instance is generated, and the clock starts.
    Started(Counts),
    Ended(Outcome),
}

/// The size of a method's extensive form, before presolve.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Counts {
    pub integer_variables: usize,
    pub constraints: usize,
    pub cuts: u64,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Outcome {
    pub status: String,
    pub seconds: f64,
    pub objective: Option<f64>,
    pub bound: Option<f64>,
    pub gap: Option<f64>,
    pub nodes: Option<u64>,
    pub peak_megabytes: Option<f64>,
}

impl Request {
    fn prepare(&self) -> Result<(Counts, Model), Error> {
        let direction = match self.conditions.cover {
            true => FirstStage::Cover,
            false => FirstStage::Packing,
        };
        let orlib = self.conditions.orlib.as_deref();
        let model = self.recipe.generate(self.seed, direction, orlib)?;
        Ok((count(&model, self.job.method()), model))
    }

    fn settings(&self) -> Settings {
        let mut settings = Settings::default();
        settings.method = self.job.method();
        settings.memory_limit = self.conditions.memory_limit;
        settings.threads = self.conditions.threads;
        settings.abandon_threads = true;
        if self.conditions.simplex {
            settings.node_solver = NodeSolver::Simplex;
        }
        settings.relax = matches!(self.job, Job::PlainRelaxation | Job::CutRelaxation);
        // With no scenario cut, the decomposition solves the relaxation of `no-scut`, and sooner.
        settings.convexify = (self.job == Job::PlainRelaxation).then_some(0);
        if settings.relax || matches!(self.job, Job::Optimum | Job::Approximation) {
            (settings.gap, settings.absolute_gap) = (TIGHT_GAP, TIGHT_GAP);
        }
        settings
    }
}

/// Answers one request from stdin on stdout.
pub fn run() -> Result<(), Error> {
    let mut line = String::new();
    io::stdin().read_line(&mut line)?;
    let request: Request = serde_json::from_str(&line)
        .map_err(|error| format!("{COMMAND} is only for `scuts reproduce` to run: {error}"))?;
    // The parent holds stdin open, so this process cannot outlive it.
    std::thread::Builder::new().spawn(|| {
        io::copy(&mut io::stdin(), &mut io::sink()).ok();
        std::process::exit(ORPHANED);
    })?;
    // If Linux runs out of memory, it should end this process and no other.
    std::fs::write("/proc/self/oom_score_adj", "1000").ok();

    let mut settings = request.settings();
    let time_limit = request.conditions.time_limit;
    let (sender, prepared) = mpsc::channel();
    std::thread::Builder::new().spawn(move || sender.send(request.prepare()).is_ok())?;
    let mut outcome = loop {
        match prepared.recv_timeout(POLL) {
            Ok(prepared) => {
                let (counts, model) = prepared?;
                reply(&Reply::Started(counts))?;
                settings.time_limit = Some(time_limit);
                break solve(&model, &settings)?;
            }
            Err(RecvTimeoutError::Disconnected) => return Err("a worker thread failed".into()),
            Err(RecvTimeoutError::Timeout) => {}
        }
        if let Some(status) = scuts_stochastic::limit_reached(&settings, Instant::now()) {
            break Outcome {
                status: status.name().into(),
                ..Outcome::default()
            };
        }
    };
    outcome.peak_megabytes = peak_megabytes();
    reply(&Reply::Ended(outcome))
}

fn solve(model: &Model, settings: &Settings) -> Result<Outcome, Error> {
    let started = Instant::now();
    let solution = scuts_stochastic::solve(model, settings)?;
    Ok(Outcome {
        status: solution.status.name().into(),
        seconds: started.elapsed().as_secs_f64(),
        objective: solution.objective,
        bound: solution.bound,
        gap: solution.gap(),
        nodes: Some(solution.statistics.nodes),
        peak_megabytes: None,
    })
}

fn reply(reply: &Reply) -> Result<(), Error> {
    Ok(writeln!(io::stdout(), "{}", serde_json::to_string(reply)?)?)
}

/// Counts from one scenario's block, since all have the same pattern.
fn count(model: &Model, method: Method) -> Counts {
    let formulation = match method {
        Method::NoScut => Formulation::plain(model),
        _ => Formulation::with_cuts(model, usize::MAX),
    };
    let mut block = Block::default();
    formulation.fill(0, &mut block);
    let (first, second) = (formulation.first_stage(), &block.program);
    let integers = |program: &Program| program.integer.iter().filter(|&&is| is).count();
    let scenarios = model.scenarios.len();
    let integral = (0..scenarios).filter(|&scenario| match formulation.hull(scenario) {
        Hull::Exact | Hull::Continuous => false,
        Hull::Approximate => method != Method::WithScuts,
        Hull::Unrecognised => true,
    });
    // The worst expectation takes a row for each scenario's cost and for each distribution.
    let robust = match &model.ambiguity {
        Some(scuts_model::Ambiguity::Finite(distributions)) => scenarios + distributions.len(),
        _ => 0,
    };
    Counts {
        integer_variables: integers(first) + integral.count() * integers(second),
        constraints: first.rows() + scenarios * second.rows() + robust,
        cuts: formulation.cuts(),
    }
}

/// The most resident memory that this process has held, where the system says.
fn peak_megabytes() -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let line = status
        .lines()
        .find_map(|line| line.strip_prefix("VmHWM:"))?;
    let kilobytes: f64 = line.split_whitespace().next()?.parse().ok()?;
    Some((kilobytes / 102.4).round() / 10.0)
}

#[cfg(test)]
mod tests {
    use scuts_cuts::Relax;

    use super::super::rows::rows;
    use super::*;

    #[test]
    fn counts_are_those_of_the_extensive_form() {
        for row in (4..=9).flat_map(|table| rows(table, true).unwrap()) {
            let model = row.recipe.generate(1, FirstStage::Packing, None).unwrap();
            for (method, formulation) in [
                (Method::NoScut, Formulation::plain(&model)),
                (
                    Method::WithScuts,
                    Formulation::with_cuts(&model, usize::MAX),
                ),
            ] {
                let program = formulation.extensive(Relax::Paper).program;
                let integers = program.integer.iter().filter(|&&is| is).count();
                let counts = count(&model, method);
                assert_eq!(counts.integer_variables, integers, "{}", row.instance);
                assert_eq!(counts.constraints, program.rows(), "{}", row.instance);
            }
        }
    }
}
