//! Works through the instances of a table, and skips what the journal already holds.

use std::time::Instant;

use scuts_stochastic::Interrupt;
use tracing::info;

use super::Error;
use super::child::{self, FAILED};
use super::journal::{Journal, Record};
use super::measures::{Bracket, REFERENCES, References, contradiction};
use super::plan::Plan;
use super::rows::Row;
use super::worker::{Counts, Job, Outcome, Request, TIGHT_GAP};

/// Why a run ended early.
pub enum Halt {
    Interrupted,
    /// The time that `--quick` has for the whole table is spent.
    OutOfTime,
    Error(Error),
}

pub struct Campaign<'a> {
    pub plan: &'a Plan,
    pub journal: &'a mut Journal,
    pub interrupt: Interrupt,
    pub deadline: Option<Instant>,
    /// Whether a solve failed or two disagreed.
    pub has_faults: bool,
}

impl Campaign<'_> {
    /// Solves each instance in turn, and calls `publish` after it.
    pub fn run(&mut self, publish: impl Fn(&Journal) -> Result<(), Error>) -> Result<(), Halt> {
        let plan = self.plan;
        let total = plan.rows.len() as u64 * plan.seeds;
        let instances = (plan.rows.iter()).flat_map(|row| (1..=plan.seeds).map(move |s| (row, s)));
        for (index, (row, seed)) in (1..).zip(instances) {
            let (name, scenarios) = (&row.instance, row.recipe.scenarios);
            let plural = if scenarios == 1 { "" } else { "s" };
            let robust = (row.recipe.distributions).map(|count| format!(", {count} distributions"));
            let (number, robust) = (row.number, robust.unwrap_or_default());
            info!(
                "[{index}/{total}] Row {number}: {name}, {scenarios} scenario{plural}{robust}, seed {seed}"
            );
            for &job in &plan.methods {
                self.time(row, seed, job)?;
            }
            if plan.has_measures() {
                self.measure(row, seed)?;
            }
            if let Some((high, low)) = contradiction(&self.records(row, seed).collect::<Vec<_>>()) {
                tracing::error!(
                    "on row {number}, the bound of {high} exceeds the objective of {low}"
                );
                self.has_faults = true;
            }
            publish(self.journal).map_err(Halt::Error)?;
        }
        Ok(())
    }

    fn records(&self, row: &Row, seed: u64) -> impl Iterator<Item = &Record> {
        (self.journal.records.iter()).filter(move |record| record.is_of(row, seed))
    }

    fn halt(&self) -> Option<Halt> {
        if self.interrupt.requested() {
            return Some(Halt::Interrupted);
        }
        (self.deadline.is_some_and(|end| Instant::now() >= end)).then_some(Halt::OutOfTime)
    }

    fn solve(&mut self, row: &Row, seed: u64, job: Job) -> Result<(Option<Counts>, Outcome), Halt> {
        let request = Request {
            recipe: row.recipe.clone(),
            seed,
            job,
            conditions: self.plan.conditions.clone(),
        };
        let (counts, outcome) = child::solve(&request, &|| self.halt().is_some())
            .map_err(|cause| Halt::Error(format!("cannot run a solve: {cause}").into()))?
            .ok_or_else(|| self.halt().unwrap_or(Halt::Interrupted))?;
        self.has_faults |= outcome.status == FAILED;
        info!(
            "  {:<11} {:<12} {:>9.3} s {:>8} nodes  objective {}, bound {}",
            job.name(),
            outcome.status,
            outcome.seconds,
            outcome.nodes.map_or("-".into(), |nodes| nodes.to_string()),
            (self.plan.show_number)(outcome.objective),
            (self.plan.show_number)(outcome.bound),
        );
        Ok((counts, outcome))
    }

    /// Runs one of the methods that the table compares.
    fn time(&mut self, row: &Row, seed: u64, job: Job) -> Result<(), Halt> {
        if let Some(kept) = (self.journal.find(row, seed, job)).filter(|it| it.status != FAILED) {
            let (name, status) = (job.name(), &kept.status);
            info!("  {name:<11} {status:<12} from an earlier run");
            return Ok(());
        }
        let (counts, outcome) = self.solve(row, seed, job)?;
        let records = &mut self.journal.records;
        records.retain(|record| !(record.is_of(row, seed) && record.method == job.name()));
        records.push(Record {
            table: self.plan.table,
            instance: row.instance.clone(),
            scenarios: row.recipe.scenarios,
            distributions: row.recipe.distributions,
            seed,
            method: job.name().into(),
            status: outcome.status,
            seconds: (outcome.seconds * 1e6).round() / 1e6,
            objective: outcome.objective,
            bound: outcome.bound,
            integer_variables: counts.map(|counts| counts.integer_variables),
            constraints: counts.map(|counts| counts.constraints),
            cuts: counts.map(|counts| counts.cuts),
            nodes: outcome.nodes,
            gap: outcome.gap,
            peak_megabytes: outcome.peak_megabytes,
            options: self.plan.options.clone(),
            ..Record::default()
        });
        self.journal.save().map_err(Halt::Error)
    }

    /// Finds the values behind ImprG and R, and writes them to every record of the instance.
    fn measure(&mut self, row: &Row, seed: u64) -> Result<(), Halt> {
        let mut values = References::gather(self.records(row, seed));
        for job in REFERENCES {
            let finished = |timed| self.journal.find(row, seed, timed).map(Record::is_finished);
            // A method that hit a limit at the usual gap would hit it again at a tighter one.
            let is_affordable = match job {
                Job::Optimum => finished(Job::Auto) != Some(false),
                Job::Approximation => finished(Job::WithScuts) == Some(true),
                _ => true,
            };
            let is_known = values.get(job).is_some_and(Bracket::is_tight);
            if is_affordable && !is_known && !values.is_sought(job) {
                let (_, outcome) = self.solve(row, seed, job)?;
                let (status, objective, bound) = (outcome.status, outcome.objective, outcome.bound);
                let bracket = if job == Job::Approximation {
                    Bracket::of_approximation(&status, objective, bound, TIGHT_GAP)
                } else {
                    Bracket::of_optimum(objective, bound)
                };
                values.offer(job, bracket);
                if status != FAILED {
                    values.mark_sought(job);
                }
            }
            let records = self.journal.records.iter_mut();
            (records.filter(|record| record.is_of(row, seed))).for_each(|it| values.write(it));
            self.journal.save().map_err(Halt::Error)?;
        }
        Ok(())
    }
}
