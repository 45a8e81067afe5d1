//! The work on one chunk of scenarios, as a value that this process or another can carry out.

use std::ops::Range;

use rayon::prelude::*;
use scuts_mip::{Gap, Precision};
use scuts_model::CheckedChunk;
use serde::{Deserialize, Serialize};

use super::assess::{Assessed, assess};
use super::remote::Request;
use super::scenario::{Decision, ScenarioOutcome};
use super::{Reach, Recourse, Strength};

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) enum Task {
    /// Solve the relaxations. Each scenario remembers the result if it has slots for that.
    Relax {
        reach: Reach,
        slots: usize,
    },
    /// The same from what they remember.
    Recall,
    /// The same as joint programs, with slopes in the first-stage variables.
    Joint(Strength),
    /// Solve exactly, from these bounds. A scenario that exceeds its bound by its allowance rules the decision out.
    Complete {
        precision: Precision,
        bounds: Vec<f64>,
        allowances: Vec<f64>,
        /// Whether the recourse stays where it is found. The answer then has an empty list in its place.
        stays: bool,
    },
    Assess(Gap),
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) enum Answer {
    /// With a row of slopes for each scenario.
    Relaxed {
        outcomes: Vec<ScenarioOutcome>,
        #[serde(with = "crate::ranks::block")]
        slopes: Vec<f64>,
    },
    Completed {
        bounds: Vec<f64>,
        values: Option<Vec<f64>>,
    },
    Assessed(Vec<Assessed>),
    Product(Vec<f64>),
    /// In the searched model, and in the user's if that is another.
    Checked(Box<(CheckedChunk, Option<CheckedChunk>)>),
}

/// A chunk's answer, after its number and all the work that it has done so far.
pub(crate) type Done = (usize, u64, Answer);

impl Recourse<'_> {
    /// Carries out a task for each of some chunks, wherever they live. The answers come by increasing
    /// chunk; only after a stop can some be missing.
    pub(super) fn perform(&mut self, x: &[f64], tasks: Vec<(usize, Task)>) -> Vec<(usize, Answer)> {
        let (session, stop) = (self.session.take(), self.stop);
        let mut done = match &session {
            Some(session) => {
                let request = |tasks| Request::Work {
                    session: session.number(),
                    x: x.to_vec(),
                    tasks,
                };
                session.share(tasks, stop, request, |own| self.perform_here(x, own))
            }
            None => {
                self.formulation.model().scenarios.values.gather();
                self.perform_here(x, tasks)
            }
        };
        self.session = session;
        done.sort_by_key(|done| done.0);
        let record = |(chunk, work, answer): Done| {
            self.chunks[chunk].solver.work = work;
            (chunk, answer)
        };
        done.into_iter().map(record).collect()
    }

    /// Carries them out on this process's threads.
    pub fn perform_here(&mut self, x: &[f64], tasks: Vec<(usize, Task)>) -> Vec<Done> {
        let tenders = self.fixed_tenders(x);
        let decision = Decision {
            formulation: self.formulation,
            x,
            tenders: tenders.as_deref(),
            stop: self.stop,
        };
        if matches!(tasks.first(), Some((_, Task::Relax { .. })))
            && !std::mem::replace(&mut self.has_basis, true)
        {
            self.share_first_basis(decision);
        }
        let (width, size, total) = (
            self.formulation.tenders().len().max(1),
            self.chunk_size,
            self.formulation.model().scenarios.len(),
        );
        let mut chunks: Vec<_> = self.chunks.iter_mut().map(Some).collect();
        let tasks: Vec<_> = tasks
            .into_iter()
            .filter_map(|(index, task)| Some((index, chunks[index].take()?, task)))
            .collect();
        let twins = &self.twins;
        let stays = matches!(
            tasks.first(),
            Some((_, _, Task::Complete { stays: true, .. }))
        );
        // Relaxations take much the same time each, so a thread may as well take several at once.
        let batch = if matches!(
            tasks.first(),
            Some((_, _, Task::Relax { .. } | Task::Recall))
        ) {
            usize::MAX
        } else {
            1
        };
        let done = tasks
            .into_par_iter()
            .with_max_len(batch)
            .map(|(index, chunk, task)| {
                let scenarios = chunk.first..total.min(chunk.first + size);
                let blank = || {
                    (
                        vec![ScenarioOutcome::Undecided; scenarios.len()],
                        vec![0.0; scenarios.len() * width],
                    )
                };
                let answer = match task {
                    Task::Relax { reach, slots } => {
                        let (mut outcomes, mut slopes) = blank();
                        chunk.solver.reach = reach;
                        chunk.relax(decision, twins, slots, &mut outcomes, &mut slopes);
                        Answer::Relaxed { outcomes, slopes }
                    }
                    Task::Recall => {
                        let (mut outcomes, mut slopes) = blank();
                        chunk.recall(decision, &mut outcomes, &mut slopes);
                        Answer::Relaxed { outcomes, slopes }
                    }
                    Task::Joint(strength) => {
                        let mut slopes = vec![0.0; scenarios.len() * x.len()];
                        let rows = scenarios.zip(slopes.chunks_mut(x.len()));
                        let outcomes =
                            rows.map(|(scenario, slope)| match twins.is_repeat(scenario) {
                                true => ScenarioOutcome::Undecided,
                                false => chunk.relax_jointly(decision, scenario, strength, slope),
                            });
                        Answer::Relaxed {
                            outcomes: outcomes.collect(),
                            slopes,
                        }
                    }
                    Task::Complete {
                        precision,
                        mut bounds,
                        allowances,
                        ..
                    } => {
                        let values =
                            chunk.complete(decision, twins, &mut bounds, precision, &allowances);
                        Answer::Completed { bounds, values }
                    }
                    Task::Assess(gap) => Answer::Assessed(
                        scenarios
                            .map(|scenario| assess(&mut chunk.solver, decision, scenario, gap))
                            .collect(),
                    ),
                };
                (index, chunk.solver.work, answer)
            });
        let mut done: Vec<Done> = done.collect();
        for (chunk, _, answer) in done.iter_mut().filter(|_| stays) {
            if let Answer::Completed {
                values: Some(values),
                ..
            } = answer
            {
                self.found.insert(*chunk, std::mem::take(values));
            }
        }
        done
    }

    pub(super) fn scenarios_of(&self, chunk: usize) -> Range<usize> {
        let count = self.formulation.model().scenarios.len();
        chunk * self.chunk_size..count.min((chunk + 1) * self.chunk_size)
    }

    /// Solves the first scenario, so that no chunk has to start from cold.
    fn share_first_basis(&mut self, decision: Decision<'_>) {
        let mut slope = vec![0.0; self.width()];
        if let [first, others @ ..] = &mut self.chunks[..]
            && !others.is_empty()
        {
            first.solver.load(decision, 0);
            first.solver.relax(decision, None, &mut slope);
            others
                .iter_mut()
                .for_each(|chunk| chunk.solver.start_from(&first.solver));
        }
    }
}
