//! Cuts a set of scenarios that is infeasible down to a minimal set of constraints and bounds.

use scuts_cuts::Formulation;
use scuts_model::{Model, Status};
use scuts_relax::simplex::{Effort, Outcome, Simplex};
use scuts_relax::{Relaxed, solve_conic};
use tracing::{debug, info};

use super::filter::filter;
use super::flat::{Member, Part, flatten, members};
use super::scenarios::restricted;
use super::{Explanation, Inquiry, Requirement};
use crate::analysis::side::solve_silently;
use crate::settings::Settings;

/// The nodes of a test in each pass: a fixed number, and so many more for each node of the first
/// proof. Without a limit, branching on integers that have lost their bounds might never end. The
/// first pass leaves the second little to decide.
const PASSES: [(u64, u64); 2] = [(50, 2), (5_000, 10)];

/// An interior point's multiplier below this share of the largest is taken for zero.
const NEGLIGIBLE: f64 = 1e-7;

/// Publishes ever smaller conflicts within these scenarios, whose proof took this many nodes.
pub(super) fn minimise(inquiry: Inquiry<'_>, mut scenarios: Vec<usize>, nodes: u64) {
    let Inquiry { model, stop, .. } = inquiry;
    let [quick, thorough] = PASSES.map(|(spare, multiple)| Search {
        inquiry,
        settings: Settings {
            node_limit: Some(nodes.saturating_mul(multiple).saturating_add(spare)),
            ..Settings::default()
        },
        names: [&model.first, &model.second].map(|stage| stage.requirement_names()),
    });
    thorough.publish(&members(model, &scenarios));
    filter(&mut scenarios, stop, |rest| {
        let verdict = thorough.decide(&restricted(model, rest)?);
        if verdict == Some(true) {
            thorough.publish(&members(model, rest));
        }
        verdict
    });

    let mut set = members(model, &scenarios);
    info!(
        "Conflict: among {} constraints and bounds, of the first stage and {} of the scenarios",
        set.len(),
        scenarios.len()
    );
    if let Some(support) = thorough
        .certificate(&set)
        .filter(|it| thorough.test(it) == Some(true))
    {
        set = support;
    }
    let is_minimal = [&quick, &thorough]
        .iter()
        .any(|pass| filter(&mut set, stop, |rest| pass.test(rest)));
    quick.drop_sides(&mut set);
    let relaxed = flatten(model, &set, false).and_then(|flat| thorough.decide(&flat.model));
    (inquiry.publish)(Explanation {
        is_minimal,
        needs_integrality: relaxed == Some(false),
        ..thorough.describe(&set)
    });
}

struct Search<'a> {
    inquiry: Inquiry<'a>,
    settings: Settings,
    /// The names of the constraints and limited norms of either stage.
    names: [Vec<String>; 2],
}

impl Search<'_> {
    /// Whether a model without costs is infeasible, if that can be proven either way.
    fn decide(&self, model: &Model) -> Option<bool> {
        let stage = &model.first;
        if !model.is_two_stage() && stage.variables.is_empty() {
            return Some(!scuts_model::check(model, &scuts_model::Point::default()).is_feasible());
        }
        let (status, tracker) = solve_silently(model, &self.settings, self.inquiry.stop);
        debug!(
            variables = stage.variables.len(),
            rows = stage.constraints.len(),
            nodes = tracker.nodes(),
            seconds = tracker.snapshot().seconds,
            status = status.map(Status::name),
            "tested a subset"
        );
        match status {
            Some(Status::Infeasible) => Some(true),
            _ => tracker.objective().is_finite().then_some(false),
        }
    }

    /// The same for some members, which are published if they conflict.
    fn test(&self, set: &[Member]) -> Option<bool> {
        // A table may hold a side that no value can meet, which no model of one stage can.
        let is_hopeless = |it: &Member| it.lower == f64::INFINITY || it.upper == f64::NEG_INFINITY;
        let is_infeasible = set.iter().any(is_hopeless)
            || self.decide(&flatten(self.inquiry.model, set, true)?.model)?;
        if is_infeasible {
            self.publish(set);
        }
        Some(is_infeasible)
    }

    /// The members that a Farkas proof of their continuous relaxation seems to use.
    fn certificate(&self, set: &[Member]) -> Option<Vec<Member>> {
        let (flat, stop) = (flatten(self.inquiry.model, set, false)?, self.inquiry.stop);
        let formulation = Formulation::plain(&flat.model);
        let program = formulation.first_stage();
        let (duals, noise) = match Simplex::new(program).solve(Effort::full(stop)) {
            Outcome::Infeasible(certificate) => (certificate.duals.rows, 0.0),
            _ if program.cones.is_empty() => return None,
            _ => match solve_conic(program, &program.lower, &program.upper, stop) {
                Relaxed::Infeasible(certificate) => (certificate.duals.rows, NEGLIGIBLE),
                _ => return None,
            },
        };
        let least = noise
            * duals
                .iter()
                .fold(0.0, |most: f64, dual| most.max(dual.abs()));
        let is_used = |row: usize| duals.get(row).is_some_and(|dual| dual.abs() > least);
        let mut is_mentioned = vec![false; program.columns()];
        for (column, _) in (0..program.rows())
            .filter(|&row| is_used(row))
            .flat_map(|row| program.row(row))
        {
            is_mentioned[column] = true;
        }
        // A lifted stage starts with its variables and its constraints.
        let used = set
            .iter()
            .zip(flat.places)
            .filter(|(member, place)| match member.part {
                Part::Row(_) => is_used(*place),
                Part::Norm(_) => true,
                Part::Bounds(_) => is_mentioned[*place],
            });
        Some(used.map(|entry| *entry.0).collect())
    }

    /// Keeps only one side of each member that has two, where one is enough.
    fn drop_sides(&self, set: &mut [Member]) {
        for index in 0..set.len() {
            let both = set[index];
            if both.lower == f64::NEG_INFINITY || both.upper == f64::INFINITY {
                continue;
            }
            let sides = [
                Member {
                    upper: f64::INFINITY,
                    ..both
                },
                Member {
                    lower: f64::NEG_INFINITY,
                    ..both
                },
            ];
            let is_enough = sides.into_iter().any(|side| {
                set[index] = side;
                !self.inquiry.stop.requested() && self.test(set) == Some(true)
            });
            if !is_enough {
                set[index] = both;
            }
        }
    }

    fn publish(&self, set: &[Member]) {
        (self.inquiry.publish)(self.describe(set));
    }

    fn describe(&self, set: &[Member]) -> Explanation {
        let model = self.inquiry.model;
        let stages = [&model.first, &model.second];
        let limited = stages.map(|stage| stage.limited_norms().map(|it| it.0).collect::<Vec<_>>());
        let mut found = Explanation::bare(Status::Infeasible);
        for member in set {
            let which = usize::from(member.scenario.is_some());
            let (stage, names) = (stages[which], &self.names[which]);
            let (list, name) = match member.part {
                Part::Row(index) => (&mut found.constraints, &names[index]),
                Part::Norm(index) => {
                    let before = limited[which].partition_point(|&other| other < index);
                    (
                        &mut found.constraints,
                        &names[stage.constraints.len() + before],
                    )
                }
                Part::Bounds(index) => (&mut found.bounds, &stage.variables[index].name),
            };
            list.push(Requirement {
                name: name.clone(),
                scenario: member.scenario,
                lower: Some(member.lower).filter(|&side| side > f64::NEG_INFINITY),
                upper: Some(member.upper).filter(|&side| side < f64::INFINITY),
            });
        }
        found
    }
}
