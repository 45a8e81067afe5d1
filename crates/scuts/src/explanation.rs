//! The library's view of why a model has no optimum.

use std::fmt;
use std::io::{self, Write};

use serde_json::{Value, json};

use crate::text::{counted, field, number, one_line};
use crate::{Direction, Requirement, Status};

/// The most entries of one list that the text shows.
const MOST_SHOWN: usize = 50;

/// The result of [`explain`](crate::explain). It displays as `scuts explain` prints it.
#[derive(Clone)]
pub struct Explanation {
    pub(crate) model: scuts_model::Model,
    pub(crate) found: scuts_stochastic::Explanation,
}

impl Explanation {
    /// The model's status, or the limit that ended the work.
    pub fn status(&self) -> Status {
        self.found.status
    }

    /// The constraints of a conflict. With its [`bounds`](Self::bounds), and with the integer variables
    /// kept integer, they are proven infeasible. After a limit they are the smallest such set so far, if any.
    pub fn constraints(&self) -> &[Requirement] {
        &self.found.constraints
    }

    /// The bounds of the conflict, by their variables' names.
    pub fn bounds(&self) -> &[Requirement] {
        &self.found.bounds
    }

    /// The scenarios that the conflict or the ray involves, in order.
    pub fn scenarios(&self) -> Vec<usize> {
        let members = self.constraints().iter().chain(self.bounds());
        let moves = self.ray().iter().chain(self.bend());
        let all = members
            .map(|it| it.scenario)
            .chain(moves.map(|it| it.scenario));
        let mut scenarios: Vec<usize> = all.flatten().collect();
        scenarios.sort_unstable();
        scenarios.dedup();
        scenarios
    }

    /// Whether it is proven that the conflict ends when any one of its members is dropped.
    pub fn is_minimal(&self) -> bool {
        self.found.is_minimal
    }

    /// Whether the conflict is known to end when the variables may be fractional.
    pub fn needs_integrality(&self) -> bool {
        self.found.needs_integrality
    }

    /// The variables that move along a ray on which the objective improves for ever. The largest moves by 1.
    pub fn ray(&self) -> &[Direction] {
        &self.found.ray
    }

    /// The variables that must also grow, at no cost, with the square of the distance along the ray.
    /// In `max x` with `x^2 <= t` that is `t`.
    pub fn bend(&self) -> &[Direction] {
        &self.found.bend
    }

    fn has_conflict(&self) -> bool {
        !self.constraints().is_empty() || !self.bounds().is_empty()
    }

    fn scenario_names(&self) -> Vec<String> {
        let name = |scenario| self.model.scenarios.name(scenario).into_owned();
        self.scenarios().into_iter().map(name).collect()
    }

    /// Writes the object that `scuts explain --json` prints.
    pub fn write_json(&self, mut out: impl Write) -> io::Result<()> {
        let entry = |name: &str, scenario: Option<usize>, numbers: &[(&str, Option<f64>)]| {
            let mut entry = json!({"name": name});
            if let Some(scenario) = scenario {
                entry["scenario"] = self.model.scenarios.name(scenario).into();
            }
            for (key, value) in numbers.iter().filter(|number| number.1.is_some()) {
                entry[key] = json!(value);
            }
            entry
        };
        let members = |list: &[Requirement]| -> Value {
            let sides = |it: &Requirement| [("lower", it.lower), ("upper", it.upper)];
            list.iter()
                .map(|it| entry(&it.name, it.scenario, &sides(it)))
                .collect()
        };
        let moves = |list: &[Direction]| -> Value {
            list.iter()
                .map(|it| entry(&it.name, it.scenario, &[("direction", Some(it.direction))]))
                .collect()
        };
        let mut object = json!({"status": self.status().name()});
        if self.has_conflict() {
            object["scenarios"] = self.scenario_names().into();
            object["constraints"] = members(self.constraints());
            object["bounds"] = members(self.bounds());
            object["minimal"] = self.is_minimal().into();
            object["needs_integrality"] = self.needs_integrality().into();
        } else if self.status() == Status::Unbounded {
            object["scenarios"] = self.scenario_names().into();
            object["ray"] = moves(self.ray());
            if !self.bend().is_empty() {
                object["bend"] = moves(self.bend());
            }
        }
        writeln!(out, "{object:#}")
    }

    /// An indented line about a constraint or variable.
    fn item(&self, name: &str, scenario: Option<usize>, what: &str) -> String {
        let place = scenario
            .map(|scenario| format!(", in scenario {}", self.model.scenarios.name(scenario)));
        one_line(&format!("  {name}{what}{}", place.unwrap_or_default()))
    }

    fn conflict(&self) -> Vec<String> {
        let (constraints, bounds) = (self.constraints(), self.bounds());
        let sizes = [
            counted(constraints.len(), "constraint"),
            counted(bounds.len(), "bound"),
        ];
        let whole = if self.needs_integrality() {
            " in whole numbers"
        } else {
            ""
        };
        let mut lines = vec![
            field(
                "Conflict",
                format!("{} cannot all hold{whole}", sizes.join(" and ")),
            ),
            field(
                "Minimal",
                match self.is_minimal() {
                    true => "yes: without any one of them the others can",
                    false => "not proven: some of them may not be needed",
                },
            ),
        ];
        let names = self.scenario_names();
        if !names.is_empty() {
            let shown = names[..names.len().min(MOST_SHOWN)].join(", ");
            let more = if names.len() > MOST_SHOWN {
                ", ..."
            } else {
                ""
            };
            let (count, all) = (names.len(), self.model.scenarios.len());
            lines.push(field(
                "Scenarios",
                format!("{count} of {all}: {shown}{more}"),
            ));
        }
        for (heading, members) in [("Constraints", constraints), ("Bounds", bounds)] {
            let line = |it: &Requirement| {
                let sides = match (it.lower, it.upper) {
                    (Some(lower), Some(upper)) if lower == upper => format!(" = {}", number(lower)),
                    (Some(lower), Some(upper)) => {
                        format!(" >= {} and <= {}", number(lower), number(upper))
                    }
                    (Some(lower), None) => format!(" >= {}", number(lower)),
                    (None, Some(upper)) => format!(" <= {}", number(upper)),
                    (None, None) => String::new(),
                };
                self.item(&it.name, it.scenario, &sides)
            };
            lines.extend(listed(heading, members, line));
        }
        lines
    }

    fn path(&self) -> Vec<String> {
        let line = |it: &Direction| {
            let verb = if it.direction > 0.0 { "rises" } else { "falls" };
            self.item(
                &it.name,
                it.scenario,
                &format!(" {verb} by {}", number(it.direction.abs())),
            )
        };
        let ray = "The objective improves without end as, in each step:";
        let bend = "And, with the square of the number of steps:";
        [
            listed(ray, self.ray(), line),
            listed(bend, self.bend(), line),
        ]
        .concat()
    }
}

/// A heading and the first entries, or nothing if there are none.
fn listed<T>(heading: &str, entries: &[T], line: impl Fn(&T) -> String) -> Vec<String> {
    let heading = (!entries.is_empty()).then(|| heading.to_owned());
    let more = entries.len().saturating_sub(MOST_SHOWN);
    let rest = (more > 0).then(|| format!("  and {more} more; --json lists them all"));
    heading
        .into_iter()
        .chain(entries.iter().take(MOST_SHOWN).map(line))
        .chain(rest)
        .collect()
}

impl fmt::Display for Explanation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut lines = vec![field("Status", self.status().name())];
        match self.status() {
            _ if self.has_conflict() => lines.extend(self.conflict()),
            Status::Unbounded if !self.ray().is_empty() => lines.extend(self.path()),
            Status::Optimal => lines
                .push("The model is feasible and bounded, so there is nothing to explain.".into()),
            _ => lines.push("No conflict and no ray was found.".into()),
        }
        f.write_str(&lines.join("\n"))
    }
}

impl fmt::Debug for Explanation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.found.fmt(f)
    }
}
