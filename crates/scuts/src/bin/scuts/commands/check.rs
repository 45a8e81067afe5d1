//! `scuts check`.

use std::path::PathBuf;

use scuts_formats::ReadSolution;
use scuts_model::tolerance::{FEASIBILITY, INTEGRALITY};
use scuts_model::{Check, Model, Status, Violation};

use super::{Exit, Refusal};
use crate::console::{self, counted, field, number};
use crate::files;

/// The accepted error of a claimed value, relative to the true one where that exceeds 1.
const CLAIM_TOLERANCE: f64 = 1e-6;

const EXAMPLES: &str = "\
Examples:
  scuts solve model.json --output solution.json
  scuts check model.json solution.json

Exit codes:
  0  the solution is valid
  1  it has a violation, a wrong claim or no point
  2  bad input or usage";

/// Recompute a solution's feasibility and objective from the model alone
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// The model
    file: PathBuf,
    /// The solution file, as `solve --output` writes it
    solution: PathBuf,
    #[command(flatten)]
    reading: files::Reading,
}

pub fn run(arguments: &Arguments) -> Result<Exit, Refusal> {
    let model = files::read_model(&arguments.file, arguments.reading)?;
    let claims = scuts_formats::read_solution(&model, &arguments.solution)?;
    let (mut lines, faults) = match &claims.point {
        Some(point) => {
            let found = scuts_model::check_independently(&model, point);
            let mut faults = violations(&found, claims.relaxed);
            faults.extend(wrong_claims(&model, &claims, &found));
            (findings(&found), faults)
        }
        None => {
            let status = claims.status.map_or("not given", Status::name);
            let fault = format!("the file holds no point to check; its status is {status}");
            (Vec::new(), vec![fault])
        }
    };
    let (verdict, exit) = if faults.is_empty() {
        ("valid", Exit::Success)
    } else {
        ("not valid", Exit::Failure)
    };
    lines.extend(faults.iter().map(|fault| field("Fault", fault)));
    lines.push(field("Verdict", verdict));
    Ok(exit.max(console::print(|out| writeln!(out, "{}", lines.join("\n")))))
}

fn findings(found: &Check) -> Vec<String> {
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

fn violations(found: &Check, relaxed: bool) -> Vec<String> {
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

fn wrong_claims(model: &Model, claims: &ReadSolution, found: &Check) -> Vec<String> {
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
