//! The results of the library, as dictionaries and arrays.

use std::ops::Range;
use std::path::PathBuf;

use numpy::{PyArray1, PyArray2, PyArrayMethods};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::job;

/// The names of the columns, and an array with a row for each scenario.
type Table<'a, 'py> = (Vec<&'a str>, Bound<'py, PyArray2<f64>>);

fn table<'a, 'py, Row: Iterator<Item = (&'a str, f64)>>(
    py: Python<'py>,
    scenarios: Range<usize>,
    row: impl Fn(usize) -> Row,
) -> PyResult<Table<'a, 'py>> {
    let names: Vec<_> = row(0).map(|entry| entry.0).collect();
    let shape = [scenarios.len(), names.len()];
    let mut values = Vec::with_capacity(shape[0] * shape[1]);
    values.extend(scenarios.flat_map(row).map(|entry| entry.1));
    Ok((names, PyArray1::from_vec(py, values).reshape(shape)?))
}

#[pyclass(frozen, module = "scuts._native")]
pub struct Solution(pub scuts::Solution);

#[pymethods]
impl Solution {
    /// All but the recourse and the prices.
    fn summary<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let (solution, summary) = (&self.0, PyDict::new(py));
        let array = |values| PyArray1::from_slice(py, values);
        summary.set_item("status", solution.status().name())?;
        summary.set_item("method", solution.method().name())?;
        summary.set_item("objective", solution.objective())?;
        summary.set_item("bound", solution.bound())?;
        summary.set_item("gap", solution.gap())?;
        summary.set_item("decision", array(solution.decision().unwrap_or_default()))?;
        summary.set_item("scenario_costs", array(solution.scenario_costs()))?;
        summary.set_item("worst_case", array(solution.worst_case_probabilities()))?;
        summary.set_item("sampling_gap", solution.sampling_gap().map(|gap| gap.0))?;
        summary.set_item("has_duals", solution.has_duals())?;
        summary.set_item("seconds", solution.seconds())?;
        summary.set_item("nodes", solution.nodes())?;
        summary.set_item("cuts", solution.cuts())?;
        Ok(summary)
    }

    /// The second-stage values of the scenarios from `start` to `end`.
    fn recourse<'py>(&self, py: Python<'py>, start: usize, end: usize) -> PyResult<Table<'_, 'py>> {
        table(py, start..end, |scenario| self.0.second_stage(scenario))
    }

    /// The duals, reduced costs and slacks of the scenarios, or as one row those of the first stage.
    fn prices<'py>(&self, py: Python<'py>, of_scenarios: bool) -> PyResult<[Table<'_, 'py>; 3]> {
        let count = if of_scenarios {
            self.0.scenario_costs().len()
        } else {
            1
        };
        let stage = |scenario| of_scenarios.then_some(scenario);
        Ok([
            table(py, 0..count, |at| self.0.duals(stage(at)))?,
            table(py, 0..count, |at| self.0.reduced_costs(stage(at)))?,
            table(py, 0..count, |at| self.0.slacks(stage(at)))?,
        ])
    }

    fn write(&self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        job::run(py, || self.0.write(path))
    }
}

#[pyclass(frozen, module = "scuts._native")]
pub struct Evaluation(pub scuts::Evaluation);

#[pymethods]
impl Evaluation {
    fn summary<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let (evaluation, summary) = (&self.0, PyDict::new(py));
        let scenarios = || evaluation.scenarios.iter();
        let statuses: Vec<_> = scenarios().map(|one| one.0.name()).collect();
        let costs = scenarios().map(|one| one.1.unwrap_or(f64::NAN));
        summary.set_item("status", evaluation.status.name())?;
        summary.set_item("objective", evaluation.objective)?;
        summary.set_item("bound", evaluation.bound)?;
        summary.set_item("first_stage_cost", evaluation.first_stage_cost)?;
        summary.set_item("scenario_statuses", statuses)?;
        summary.set_item("scenario_costs", PyArray1::from_iter(py, costs))?;
        summary.set_item("mean", evaluation.mean())?;
        summary.set_item("mean_interval", evaluation.mean_interval())?;
        Ok(summary)
    }

    fn quantile(&self, level: f64) -> Option<f64> {
        self.0.quantile(level)
    }

    fn cvar(&self, level: f64) -> Option<f64> {
        self.0.cvar(level)
    }
}

/// Each figure is its value and the ends of its interval.
pub fn value<'py>(py: Python<'py>, value: &scuts::Value) -> PyResult<Bound<'py, PyDict>> {
    let summary = PyDict::new(py);
    summary.set_item("status", value.status.name())?;
    summary.set_item("mean_value_decision", &value.mean_value_decision)?;
    for (key, estimate) in [
        ("stochastic", value.stochastic),
        ("wait_and_see", value.wait_and_see),
        ("mean_value", value.mean_value),
        ("mean_value_result", value.mean_value_result),
        ("evpi", value.evpi),
        ("vss", value.vss),
    ] {
        summary.set_item(key, (estimate.value, estimate.lower, estimate.upper))?;
    }
    Ok(summary)
}
