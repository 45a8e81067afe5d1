//! Sums up a detection and puts it into words.

use crate::detection::Detection;
use crate::stage_rows::{Purpose, StageRows};
use crate::structure::{Diagnosis, Obstacle, StackKind};
use crate::{Convexification, Hull};

/// What the cuts give over a stage's scenarios, and why. `cuts` counts those of the whole model.
pub(crate) fn summarise(detection: &Detection, cuts: u64) -> (Convexification, String) {
    let stage_rows = &detection.stage_rows;
    let example = |hull| (detection.findings.examples.iter()).find(|found| found.1.hull() == hull);
    let sentence = |&(scenario, diagnosis): &(usize, Diagnosis)| {
        let place = match diagnosis {
            Diagnosis::Unrecognised(Obstacle::Uncut) => String::new(),
            Diagnosis::Continuous => String::new(),
            _ if !stage_rows.is_second() => String::new(),
            Diagnosis::Exact(_) | Diagnosis::Secants(_) | Diagnosis::Approximate(..)
                if detection.findings.examples.len() == 1 =>
            {
                String::new()
            }
            _ => format!(
                "in scenario {:?}, ",
                stage_rows.model().scenarios.name(scenario)
            ),
        };
        capitalised(&format!("{place}{}.", explain(detection, diagnosis)))
    };
    let inexact = [Hull::Approximate, Hull::Unrecognised].map(example);
    let failures: Vec<String> = inexact.into_iter().flatten().map(sentence).collect();
    let failures = failures.join(" ");
    match example(Hull::Exact) {
        Some(exact) if failures.is_empty() => (Convexification::Exact, sentence(exact)),
        Some(exact) => {
            let (all, exact) = (detection.scenarios, sentence(exact));
            let count = (0..all)
                .filter(|&s| detection.hull(s) == Hull::Exact)
                .count();
            let share = format!("The cuts are exact in {count} of {all} scenarios (Theorem 5).");
            let reason = format!("{share} {exact} {failures}");
            (Convexification::Partial, reason)
        }
        None if failures.is_empty() => (
            Convexification::Exact,
            sentence(&(0, Diagnosis::Continuous)),
        ),
        None if example(Hull::Approximate).is_some() => (Convexification::Approximate, failures),
        None if cuts > 0 => {
            let reason = format!("{failures} The cuts that are valid still tighten the bound.");
            (Convexification::Approximate, reason)
        }
        None => (Convexification::None, failures),
    }
}

fn capitalised(text: &str) -> String {
    let mut characters = text.chars();
    let first = characters.next().map(|first| first.to_ascii_uppercase());
    first.into_iter().chain(characters).collect()
}

fn explain(detection: &Detection, diagnosis: Diagnosis) -> String {
    let stage_rows = &detection.stage_rows;
    let stage = if stage_rows.is_second() {
        "the second stage"
    } else {
        "the model"
    };
    match diagnosis {
        Diagnosis::Continuous if stage_rows.is_second() => {
            "there is no integer recourse, so the second stage is convex as it stands".into()
        }
        Diagnosis::Continuous => "the model has no integer variable, so it is convex".into(),
        Diagnosis::Exact(form) => format!(
            "{stage} has {}. With the cuts and rounded sides its integrality is redundant",
            describe(form)
        ),
        Diagnosis::Secants(form) => format!(
            "{stage} has {}. With the secants of its squares between the integers its integrality \
             is redundant",
            describe(form)
        ),
        Diagnosis::Approximate(form, norm) => {
            let (name, norm) = (norm_name(stage_rows, norm), &stage_rows.norms[norm]);
            let cause = match norm.purpose {
                Purpose::AtMost(..) => "is a constraint".into(),
                Purpose::SquareWeight(_) => "is squared".into(),
                Purpose::Weight(_) if form == StackKind::OneIntegerRow => {
                    "has a continuous row that is bounded away from its target".into()
                }
                Purpose::Weight(_) => format!("has p = {}", norm.p),
            };
            format!(
                "{stage} has {}. As {name} {cause}, relaxing its integrality only gives a bound, \
                 which the cuts tighten",
                describe(form)
            )
        }
        Diagnosis::Unrecognised(obstacle) => {
            format!(
                "{}, so integrality is kept",
                obstruction(detection, obstacle)
            )
        }
    }
}

fn describe(form: StackKind) -> &'static str {
    match form {
        StackKind::OneIntegerRow => {
            "norms with one integer row, whose other rows are each a continuous variable of their own"
        }
        StackKind::OneVariableNorms => {
            "norms that are each over one variable, and totally unimodular constraints"
        }
        StackKind::Network => "constraints and norm rows that form a network matrix",
        StackKind::BoundsOnly => {
            "totally unimodular norm rows, and no constraint that joins two variables"
        }
        StackKind::Transportation => {
            "the transportation form of the paper's facility model: constraints sum the flows by \
             source, and norm rows sum them by destination"
        }
        StackKind::Linear => "totally unimodular constraints on its integer variables",
        StackKind::Unimodular => "constraints and norm rows that are totally unimodular together",
    }
}

fn obstruction(detection: &Detection, obstacle: Obstacle) -> String {
    let stage_rows = &detection.stage_rows;
    let own = |variable: usize| &stage_rows.stage().variables[variable].name;
    let kind = if stage_rows.is_second() {
        "second-stage "
    } else {
        ""
    };
    match obstacle {
        Obstacle::Uncut => match detection.cut_scenarios() {
            0 => "no scenario cuts were asked for".into(),
            count => format!("the scenarios after the first {count} get no cuts"),
        },
        Obstacle::UnequalCoefficients { row } => format!(
            "the {kind}coefficients of {} differ in size and no multiple of it is totally \
             unimodular",
            row_name(stage_rows, row)
        ),
        Obstacle::NotUnimodular { variable } => format!(
            "the constraints and norm rows connected to {:?} are not recognised as totally \
             unimodular when taken together",
            own(variable)
        ),
        Obstacle::ContinuousLink { row, link } => format!(
            "{} holds the continuous first-stage variable {:?}",
            row_name(stage_rows, row),
            stage_rows.model().variable(link).name
        ),
        Obstacle::FractionalLink { row } => format!(
            "the first-stage coefficients of {} are not multiples of its second-stage ones",
            row_name(stage_rows, row)
        ),
        Obstacle::FractionalSide { row } => format!(
            "{} holds a continuous variable, and its side or target is not a multiple of its \
             coefficients",
            row_name(stage_rows, row)
        ),
        Obstacle::FractionalBound { variable } => format!(
            "the continuous variable {:?} is connected to integer ones and has a fractional bound",
            own(variable)
        ),
    }
}

fn named(kind: &str, name: Option<&String>, index: usize) -> String {
    match name {
        Some(name) => format!("{kind} {name:?}"),
        None => format!("{kind} {}", index + 1),
    }
}

fn norm_name(stage_rows: &StageRows, norm: usize) -> String {
    let index = stage_rows.norms[norm].index;
    named("norm", stage_rows.stage().norms[index].name.as_ref(), index)
}

fn row_name(stage_rows: &StageRows, row: usize) -> String {
    match (stage_rows.norms.iter()).position(|norm| norm.rows.contains(&row)) {
        Some(norm) => {
            let place = row - stage_rows.norms[norm].rows.start + 1;
            format!("row {place} of {}", norm_name(stage_rows, norm))
        }
        None => {
            let name = stage_rows.stage().constraints[row].name.as_ref();
            named("constraint", name, row)
        }
    }
}
