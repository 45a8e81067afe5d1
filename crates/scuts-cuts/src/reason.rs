//! Sums up a survey and puts it into words.

use crate::layout::{Layout, Purpose};
use crate::structure::{Form, Obstacle, Verdict};
use crate::survey::Survey;
use crate::{Convexification, Hull};

/// What the cuts give over a stage's scenarios, and why. `cuts` counts those of the whole model.
pub(crate) fn summarise(survey: &Survey, cuts: u64) -> (Convexification, String) {
    let layout = &survey.layout;
    let example = |hull| (survey.findings.examples.iter()).find(|found| found.1.hull() == hull);
    let sentence = |&(scenario, verdict): &(usize, Verdict)| {
        let place = match verdict {
            Verdict::Unrecognised(Obstacle::Uncut) => String::new(),
            Verdict::Continuous => String::new(),
            _ if !layout.is_second() => String::new(),
            Verdict::Exact(_) | Verdict::Approximate(..) if survey.findings.examples.len() == 1 => {
                String::new()
            }
            _ => format!(
                "in scenario {:?}, ",
                layout.model().scenarios.name(scenario)
            ),
        };
        capitalised(&format!("{place}{}.", explain(survey, verdict)))
    };
    let inexact = [Hull::Approximate, Hull::Unrecognised].map(example);
    let failures: Vec<String> = inexact.into_iter().flatten().map(sentence).collect();
    let failures = failures.join(" ");
    match example(Hull::Exact) {
        Some(exact) if failures.is_empty() => (Convexification::Exact, sentence(exact)),
        Some(exact) => {
            let (all, exact) = (survey.scenarios, sentence(exact));
            let count = (0..all).filter(|&s| survey.hull(s) == Hull::Exact).count();
            let share = format!("The cuts are exact in {count} of {all} scenarios (Theorem 5).");
            let reason = format!("{share} {exact} {failures}");
            (Convexification::Partial, reason)
        }
        None if failures.is_empty() => {
            (Convexification::Exact, sentence(&(0, Verdict::Continuous)))
        }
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

fn explain(survey: &Survey, verdict: Verdict) -> String {
    let layout = &survey.layout;
    let stage = if layout.is_second() {
        "the second stage"
    } else {
        "the model"
    };
    match verdict {
        Verdict::Continuous if layout.is_second() => {
            "there is no integer recourse, so the second stage is convex as it stands".into()
        }
        Verdict::Continuous => "the model has no integer variable, so it is convex".into(),
        Verdict::Exact(form) => format!(
            "{stage} has {}. With the cuts and rounded sides its integrality is redundant",
            describe(form)
        ),
        Verdict::Approximate(form, norm) => {
            let (name, norm) = (norm_name(layout, norm), &layout.norms[norm]);
            let cause = match norm.purpose {
                Purpose::AtMost(..) => "is a constraint".into(),
                Purpose::Weight(_) if form == Form::OneIntegerRow => {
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
        Verdict::Unrecognised(obstacle) => {
            format!("{}, so integrality is kept", obstruction(survey, obstacle))
        }
    }
}

fn describe(form: Form) -> &'static str {
    match form {
        Form::OneIntegerRow => {
            "the paper's structure (a): one row of a norm is integer, and each other is a \
             continuous variable of its own"
        }
        Form::OneVariableNorms => {
            "the paper's structure (b): each norm is over one variable, and the constraints are \
             totally unimodular"
        }
        Form::Network => {
            "the paper's structure (c): the constraints and the norm rows form a network matrix"
        }
        Form::BoundsOnly => {
            "the paper's structure (d): the norm rows are totally unimodular, and no constraint \
             joins two variables"
        }
        Form::Transportation => {
            "the transportation form of the paper's facility model: constraints sum the flows by \
             source, and norm rows sum them by destination"
        }
        Form::Linear => "totally unimodular constraints on its integer variables",
        Form::Unimodular => {
            "constraints and norm rows that are totally unimodular together, which generalises \
             the paper's structures (b) to (d)"
        }
    }
}

fn obstruction(survey: &Survey, obstacle: Obstacle) -> String {
    let layout = &survey.layout;
    let own = |variable: usize| &layout.stage().variables[variable].name;
    let kind = if layout.is_second() {
        "second-stage "
    } else {
        ""
    };
    match obstacle {
        Obstacle::Uncut => match survey.cut_scenarios() {
            0 => "no scenario cuts were asked for".into(),
            count => format!("the scenarios after the first {count} get no cuts"),
        },
        Obstacle::UnequalCoefficients { row } => format!(
            "the {kind}coefficients of {} differ in size and no multiple of it is totally \
             unimodular",
            row_name(layout, row)
        ),
        Obstacle::NotUnimodular { variable } => format!(
            "the constraints and norm rows connected to {:?} are not recognised as totally \
             unimodular when taken together",
            own(variable)
        ),
        Obstacle::ContinuousLink { row, link } => format!(
            "{} holds the continuous first-stage variable {:?}",
            row_name(layout, row),
            layout.model().variable(link).name
        ),
        Obstacle::FractionalLink { row } => format!(
            "the first-stage coefficients of {} are not multiples of its second-stage ones",
            row_name(layout, row)
        ),
        Obstacle::FractionalSide { row } => format!(
            "{} holds a continuous variable, and its side or target is not a multiple of its \
             coefficients",
            row_name(layout, row)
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

fn norm_name(layout: &Layout, norm: usize) -> String {
    let index = layout.norms[norm].index;
    named("norm", layout.stage().norms[index].name.as_ref(), index)
}

fn row_name(layout: &Layout, row: usize) -> String {
    match (layout.norms.iter()).position(|norm| norm.rows.contains(&row)) {
        Some(norm) => {
            let place = row - layout.norms[norm].rows.start + 1;
            format!("row {place} of {}", norm_name(layout, norm))
        }
        None => {
            let name = layout.stage().constraints[row].name.as_ref();
            named("constraint", name, row)
        }
    }
}
