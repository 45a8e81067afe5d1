//! One pass over the scenario table, which finds every scenario's grids, cuts and hull.

use std::borrow::Cow;
use std::ops::Range;

use rayon::prelude::*;

use crate::Hull;
use crate::cmir::rounding_cut;
use crate::stage_rows::{Demand, StageRows};
use crate::structure::{Diagnosis, Obstacle, Stack};

/// The scenarios of one parallel task.
const CHUNK: usize = 64;

/// What was found in the scenarios that get cuts.
#[derive(Debug, Clone, Default)]
pub(crate) struct Findings {
    hulls: Vec<Hull>,
    /// The grids that depend on the scenario, record after record.
    records: Vec<f64>,
    /// The number of cuts.
    pub cuts: u64,
    /// Whether secants make a scenario exact.
    pub has_secants: bool,
    /// Whether each row has a cut in any scenario.
    pub is_ever_cut: Vec<bool>,
    /// The first scenario with each hull, and its grounds.
    pub examples: Vec<(usize, Diagnosis)>,
}

impl Findings {
    fn new(stage_rows: &StageRows) -> Self {
        Self {
            is_ever_cut: vec![false; stage_rows.rows.len()],
            ..Self::default()
        }
    }

    fn note(&mut self, scenario: usize, diagnosis: Diagnosis) {
        self.has_secants |= matches!(diagnosis, Diagnosis::Secants(_));
        let mut examples = self.examples.iter();
        if examples.all(|example| example.1.hull() != diagnosis.hull()) {
            self.examples.push((scenario, diagnosis));
        }
    }

    fn append(&mut self, later: Self) {
        self.hulls.extend(later.hulls);
        self.records.extend(later.records);
        self.cuts += later.cuts;
        self.has_secants |= later.has_secants;
        for (ever, later) in self.is_ever_cut.iter_mut().zip(later.is_ever_cut) {
            *ever |= later;
        }
        for (scenario, diagnosis) in later.examples {
            self.note(scenario, diagnosis);
        }
    }
}

/// A stage, and what the cuts give in each of its scenarios.
#[derive(Debug, Clone)]
pub(crate) struct Detection {
    pub stage_rows: StageRows,
    pub findings: Findings,
    /// The number of scenarios, with or without cuts.
    pub scenarios: usize,
    /// The stack, if it is the same in every scenario.
    stack: Option<Result<Stack, Obstacle>>,
    has_integers: bool,
}

impl Detection {
    /// Detects the structure of the first `cut` of a stage's `scenarios`.
    pub fn new(stage_rows: StageRows, scenarios: usize, cut: usize) -> Self {
        let cut = cut.min(scenarios);
        let random_columns = Stack::random_columns(&stage_rows);
        let mut detection = Self {
            findings: Findings::default(),
            scenarios,
            stack: random_columns
                .is_empty()
                .then(|| Stack::new(&stage_rows, &[])),
            has_integers: stage_rows.stage().variables.iter().any(|y| y.is_integer()),
            stage_rows,
        };
        let scan = |start: usize| detection.scan(start..cut.min(start + CHUNK), &random_columns);
        // A single task does not wake, or create, a thread pool.
        let chunks: Vec<Findings> = if cut <= CHUNK {
            vec![scan(0)]
        } else {
            (0..cut).into_par_iter().step_by(CHUNK).map(scan).collect()
        };
        let mut findings = Findings::new(&detection.stage_rows);
        (findings.records).reserve_exact(cut * detection.stage_rows.record_length);
        chunks.into_iter().for_each(|chunk| findings.append(chunk));
        if cut < scenarios {
            findings.note(cut, detection.uncut());
        }
        detection.findings = findings;
        detection
    }

    fn scan(&self, scenarios: Range<usize>, random_columns: &[usize]) -> Findings {
        let stage_rows = &self.stage_rows;
        let mut findings = Findings::new(stage_rows);
        let mut record = vec![0.0; stage_rows.record_length];
        let mut spacings = Vec::with_capacity(stage_rows.rows.len());
        let mut latest: Option<(scuts_model::Row<'_>, Cow<'_, _>)> = None;
        for scenario in scenarios {
            let held = stage_rows.parameters(scenario);
            let parameters = &*held;
            spacings.clear();
            for (row, is_ever_cut) in stage_rows.rows.iter().zip(&mut findings.is_ever_cut) {
                let spacing = row.scan(parameters, &mut record);
                if let (Demand::Near(target), Some(grid)) = (row.demand, spacing.grid())
                    && rounding_cut(grid, target.at(parameters)).is_some()
                {
                    *is_ever_cut = true;
                    findings.cuts += 1;
                }
                spacings.push(spacing);
            }
            findings.records.extend_from_slice(&record);
            let diagnosis = if self.has_integers {
                latest.take_if(|(old, _)| random_columns.iter().any(|&k| old[k] != parameters[k]));
                let (_, stack) = latest.get_or_insert_with(|| (held.clone(), self.stack(scenario)));
                match &**stack {
                    Ok(stack) => stack.diagnosis(stage_rows, parameters, &spacings),
                    Err(obstacle) => Diagnosis::Unrecognised(*obstacle),
                }
            } else {
                Diagnosis::Continuous
            };
            findings.hulls.push(diagnosis.hull());
            findings.note(scenario, diagnosis);
        }
        findings
    }

    fn uncut(&self) -> Diagnosis {
        if self.has_integers {
            Diagnosis::Unrecognised(Obstacle::Uncut)
        } else {
            Diagnosis::Continuous
        }
    }

    /// A scenario's stack, or why it is not recognised.
    pub fn stack(&self, scenario: usize) -> Cow<'_, Result<Stack, Obstacle>> {
        match &self.stack {
            Some(stack) => Cow::Borrowed(stack),
            None => Cow::Owned(Stack::new(
                &self.stage_rows,
                &self.stage_rows.parameters(scenario),
            )),
        }
    }

    pub fn hull(&self, scenario: usize) -> Hull {
        let hull = self.findings.hulls.get(scenario).copied();
        hull.unwrap_or_else(|| self.uncut().hull())
    }

    /// The number of scenarios that get cuts: they come first.
    pub fn cut_scenarios(&self) -> usize {
        self.findings.hulls.len()
    }

    /// A scenario's record of grids, if it gets cuts.
    #[inline]
    pub fn record(&self, scenario: usize) -> Option<&[f64]> {
        let length = self.stage_rows.record_length;
        (scenario < self.cut_scenarios())
            .then(|| &self.findings.records[scenario * length..][..length])
    }
}
