//! The check of a solution file against its model.

use std::fmt;
use std::path::Path;

use scuts_formats::ReadSolution;
use scuts_model::tolerance::{FEASIBILITY, INTEGRALITY};
use scuts_model::{Check as Recomputed, Status, Violation};

use crate::text::{counted, field, number};
use crate::{Error, Model};

/// A claimed value is right if `|claim - truth| <= CLAIM_TOLERANCE * max(|truth|, 1)`.
const CLAIM_TOLERANCE: f64 = 1e-6;

/// The result of [`check`]. It displays as `scuts check` prints it.
#[derive(Debug, Clone)]
pub struct Check {
    findings: Vec<String>,
    faults: Vec<String>,
}

/// Recomputes a solution file's feasibility and objective from the model alone.
///
/// # Errors
///
/// The file cannot be read as a solution of this model. A wrong solution is no error.
pub fn check(model: &Model, solution: impl AsRef<Path>) -> Result<Check, Error> {
    let claims = scuts_formats::read_solution(&model.0, solution.as_ref()).map_err(Error::file)?;
    let (findings, faults) = match &claims.point {
        Some(point) => {
            let found = scuts_model::check_independently(&model.0, point);
            let mut faults = violations(&found, claims.relaxed);
            faults.extend(wrong_claims(&model.0, &claims, &found));
            (findings(&found), faults)
        }
        None => {
            let status = claims.status.map_or("not given", Status::name);
            let fault = format!("the file holds no point to check; its status is {status}");
            (Vec::new(), vec![fault])
        }
    };
    Ok(Check { findings, faults })
}

impl Check {
    /// Whether the file holds a feasible point and claims nothing false of it.
    pub fn is_valid(&self) -> bool {
        self.faults.is_empty()
    }
}

impl fmt::Display for Check {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut lines = self.findings.clone();
        lines.extend(self.faults.iter().map(|fault| field("Fault", fault)));
        let not = if self.is_valid() { "" } else { "not " };
        lines.push(field("Verdict", format!("{not}valid")));
        f.write_str(&lines.join("\n"))
    }
}

fn findings(found: &Recomputed) -> Vec<String> {
    let largest = |violation: &Violation| match &violation.place[..] {
        "" => "no violation".into(),
        place => format!("largest violation {:.1e}, at {place}", violation.size),
    };
    vec![
        field("Objective", number(found.objective)),
        field("Bounds", largest(&found.bounds)),
        field("Constraints", largest(&found.rows)),
        field("Integrality", largest(&found.integrality)),
    ]
}

fn violations(found: &Recomputed, relaxed: bool) -> Vec<String> {
    if found.is_feasible() {
        return Vec::new();
    }
    let mut faults: Vec<String> = [
        (&found.bounds, FEASIBILITY, "is outside its bounds"),
        (&found.rows, FEASIBILITY, "is violated"),
        (&found.integrality, INTEGRALITY, "is not an integer"),
    ]
    .into_iter()
    .filter(|(violation, tolerance, _)| violation.size > *tolerance)
    .map(|(violation, _, what)| format!("{} {what}", violation.place))
    .collect();
    if relaxed {
        faults.push("the file comes from --relax, which solves only a relaxation".into());
    } else if faults.is_empty() {
        faults.push("the point cannot be evaluated in finite numbers".into());
    }
    faults
}

fn wrong_claims(
    model: &scuts_model::Model,
    claims: &ReadSolution,
    found: &Recomputed,
) -> Vec<String> {
    let slack = |truth: f64| CLAIM_TOLERANCE * truth.abs().max(1.0);
    let agrees =
        |claim: f64, truth: f64| truth.is_finite() && (claim - truth).abs() <= slack(truth);
    let objective = number(found.objective);
    let mut faults = Vec::new();

    if let Some(claim) = claims.objective
        && !agrees(claim, found.objective)
    {
        let claim = number(claim);
        faults.push(format!(
            "the claimed objective is {claim}, but the point's is {objective}"
        ));
    }

    let costs = claims.costs.iter().zip(&found.costs).enumerate();
    let mut wrong = costs
        .filter_map(|(scenario, (&claim, &cost))| Some((scenario, claim?, cost)))
        .filter(|&(_, claim, cost)| !agrees(claim, cost));
    if let Some((scenario, claim, cost)) = wrong.next() {
        faults.push(format!(
            "the claimed cost is wrong in {}, first in \"{}\": it is {}, but the point's is {}",
            counted(1 + wrong.count(), "scenario"),
            model.scenarios.name(scenario),
            number(claim),
            number(cost),
        ));
    }

    // Only a feasible point can refute a bound or a claim of infeasibility.
    if found.is_feasible() {
        if let Some(bound) = claims.bound
            && model.sense.sign() * (bound - found.objective) > slack(found.objective)
        {
            let bound = number(bound);
            faults.push(format!(
                "the claimed bound {bound} is on the wrong side of the objective {objective}"
            ));
        }
        if claims.status == Some(Status::Infeasible) {
            faults.push("the claimed status is infeasible, but the point is feasible".into());
        }
    }
    faults
}
