//! The records arranged by row and method, for the table and the plot.

use scuts_model::Status;

use super::journal::Record;
use super::paper::{self, Printed};
use super::plan::{METHODS, Plan};
use super::rows::Row;
use super::worker::Job;

/// What a run selects, and whatever else its CSV holds.
pub struct Results<'a> {
    pub plan: &'a Plan,
    pub rows: Vec<&'a Row>,
    pub methods: Vec<Job>,
    records: &'a [Record],
}

/// The solves of one method on one row, a seed each.
pub struct Cell<'a>(pub Vec<&'a Record>);

impl<'a> Results<'a> {
    pub fn new(plan: &'a Plan, records: &'a [Record]) -> Self {
        let is_held = |row: &&Row| records.iter().any(|record| record.is_in(row));
        let others = plan.other_rows.iter().filter(is_held);
        let mut rows: Vec<_> = plan.rows.iter().chain(others).collect();
        rows.sort_by_key(|row| row.number);
        let methods = METHODS.into_iter().filter(|job| {
            plan.methods.contains(job) || records.iter().any(|record| record.method == job.name())
        });
        Self {
            plan,
            rows,
            methods: methods.collect(),
            records,
        }
    }

    pub fn title(&self) -> String {
        let table = self.plan.table;
        let sizes = self.plan.quick.then_some(", at reduced sizes");
        let (subject, sizes) = (paper::subject(table), sizes.unwrap_or_default());
        format!("Table {table}: {subject}{sizes}")
    }

    pub fn cell(&self, row: &Row, job: Job) -> Cell<'a> {
        let is_here = |record: &&Record| record.is_in(row) && record.method == job.name();
        Cell(self.records.iter().filter(is_here).collect())
    }

    /// One record of each of a row's instances: the first, which has its percentages if any has.
    pub fn instances(&self, row: &Row) -> Cell<'a> {
        let mut records: Vec<_> = self.records.iter().filter(|it| it.is_in(row)).collect();
        records.sort_by_key(|record| record.seed);
        records.dedup_by_key(|record| record.seed);
        Cell(records)
    }
}

impl Cell<'_> {
    /// The mean over the seeds that have a figure.
    pub fn mean(&self, figure: impl Fn(&Record) -> Option<f64>) -> Option<f64> {
        let figures: Vec<f64> = self.0.iter().filter_map(|record| figure(record)).collect();
        (!figures.is_empty()).then(|| figures.iter().sum::<f64>() / figures.len() as f64)
    }

    /// The mean time of the solves that finished.
    pub fn seconds(&self) -> Option<f64> {
        self.mean(|record| record.is_finished().then_some(record.seconds))
    }

    /// The mark of each solve that did not finish.
    pub fn marks(&self) -> Vec<&'static str> {
        let unfinished = self.0.iter().filter(|record| !record.is_finished());
        let marks = unfinished.map(|record| match record.status.as_str() {
            status if status == Status::TimeLimit.name() => "TL",
            status if status == Status::MemoryLimit.name() => "OM",
            status if status == Status::NumericalTrouble.name() => "NUM",
            _ => "ERR",
        });
        marks.collect()
    }
}

/// The paper's time for a method, which is empty if it has none.
pub fn printed_time(printed: &Printed, job: Job) -> &str {
    match job {
        Job::NoScut => &printed.t_ef,
        Job::WithScuts => &printed.t_efc,
        Job::Benders => &printed.t_bdc,
        _ => "",
    }
}

/// The paper's name for a method.
pub fn label(job: Job) -> &'static str {
    match job {
        Job::NoScut => "NO-SCUT",
        Job::WithScuts => "WITH-SCUTS",
        Job::Benders => "BD-WITH-SCUTS",
        other => other.name(),
    }
}
