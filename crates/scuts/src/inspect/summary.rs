//! The sizes and coefficient ranges of a model, for the log of `solve` and for `inspect`.

use scuts_formats::AmbiguityJson;
use scuts_model::{Distances, Kind, Model, Number, Role, Scenarios, Sense, Stage, Subject, Term};
use serde::Serialize;

use crate::text::{counted, field, number};

/// The most columns of a Wasserstein set that are named in a line.
const SHOWN_COLUMNS: usize = 8;

/// Its fields are those of `inspect --json`.
#[derive(Debug, Serialize)]
pub struct Summary {
    name: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    description: Option<String>,
    sense: &'static str,
    scenarios: usize,
    parameters: usize,
    ambiguity: Option<AmbiguityJson<usize, Metric>>,
    first_stage: Sizes,
    second_stage: Option<Sizes>,
    ranges: Ranges,
}

#[derive(Debug, Serialize)]
struct Metric {
    /// The columns that it measures, unless it has a matrix of distances.
    #[serde(skip_serializing_if = "Option::is_none")]
    columns: Option<Vec<String>>,
}

impl Summary {
    /// Takes one pass over the model and one over its table.
    pub fn new(model: &Model) -> Self {
        Self {
            name: model.name.clone(),
            description: model.notes().descriptions.get(&Subject::Model).cloned(),
            sense: match model.sense {
                Sense::Minimize => "minimize",
                Sense::Maximize => "maximize",
            },
            scenarios: model.scenarios.len(),
            parameters: model.given_columns().len(),
            ambiguity: model.ambiguity.as_ref().map(|set| {
                AmbiguityJson::new(set, <[_]>::len, |distances| Metric {
                    columns: measured(distances, &model.scenarios.columns),
                })
            }),
            first_stage: Sizes::new(&model.first),
            second_stage: model.is_two_stage().then(|| Sizes::new(&model.second)),
            ranges: Ranges::new(model),
        }
    }

    /// The summary for a person.
    pub fn lines(&self) -> Vec<String> {
        let name = self.name.as_deref().unwrap_or("unnamed");
        let mut lines = vec![field("Model", format!("{name}, {}", self.sense))];
        lines.extend(self.description.iter().map(|text| {
            let words: Vec<_> = text
                .split(|c: char| c.is_whitespace() || c.is_control())
                .filter(|word| !word.is_empty())
                .collect();
            field("Description", words.join(" "))
        }));
        lines.push(field("First stage", self.first_stage.describe()));
        if let Some(second) = &self.second_stage {
            let (rows, columns) = (self.scenarios, counted(self.parameters, "parameter"));
            lines.push(field("Second stage", second.describe()));
            lines.push(field("Scenarios", format!("{rows}, with {columns}")));
        }
        let ambiguity = self.ambiguity.as_ref().map(|set| match *set {
            AmbiguityJson::Finite { distributions } => {
                format!("the worst of {}", counted(distributions, "distribution"))
            }
            AmbiguityJson::Cvar { level, weight } => {
                format!("CVaR at level {level}, with weight {weight}")
            }
            AmbiguityJson::TotalVariation { radius } => {
                format!("total variation of at most {radius}")
            }
            AmbiguityJson::Wasserstein { radius, ref metric } => {
                let over = (metric.columns)
                    .as_deref()
                    .map(|columns| format!(", over {}", listed(columns)));
                format!(
                    "Wasserstein distance of at most {radius}{}",
                    over.unwrap_or_default()
                )
            }
        });
        lines.extend(ambiguity.map(|text| field("Ambiguity", text)));
        lines.push(field("Ranges", self.ranges.describe()));
        lines
    }
}

fn measured(distances: &Distances, names: &[String]) -> Option<Vec<String>> {
    match distances {
        Distances::Norm(_) => Some(names.to_vec()),
        Distances::Columns(_, columns) => Some(
            columns
                .iter()
                .map(|&column| names[column].clone())
                .collect(),
        ),
        Distances::Matrix(_) => None,
    }
}

/// `"a", "b" and 20 more`.
fn listed(names: &[String]) -> String {
    let shown: Vec<_> = names
        .iter()
        .take(SHOWN_COLUMNS)
        .map(|name| format!("{name:?}"))
        .collect();
    match names.len() - shown.len() {
        _ if names.is_empty() => "no column".to_owned(),
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}

/// The counts of one stage; for the second, of one scenario.
#[derive(Debug, Serialize)]
struct Sizes {
    variables: usize,
    /// The binary variables are among these.
    integer_variables: usize,
    binary_variables: usize,
    constraints: usize,
    norms: usize,
    norm_rows: usize,
    /// The distinct p, in increasing order.
    #[serde(skip)]
    orders: Vec<f64>,
}

impl Sizes {
    fn new(stage: &Stage) -> Self {
        let count = |kind| stage.variables.iter().filter(|v| v.kind == kind).count();
        let mut orders: Vec<f64> = stage.norms.iter().map(|norm| norm.p).collect();
        orders.sort_by(f64::total_cmp);
        orders.dedup();
        Self {
            variables: stage.variables.len(),
            integer_variables: count(Kind::Integer) + count(Kind::Binary),
            binary_variables: count(Kind::Binary),
            constraints: stage.constraints.len(),
            norms: stage.norms.len(),
            norm_rows: stage.norms.iter().map(|norm| norm.rows.len()).sum(),
            orders,
        }
    }

    fn describe(&self) -> String {
        let binary = match self.binary_variables {
            0 => String::new(),
            count => format!(", {count} of them binary"),
        };
        let linear = format!(
            "{} ({} integer{binary}), {}",
            counted(self.variables, "variable"),
            self.integer_variables,
            counted(self.constraints, "constraint")
        );
        let orders = match self.orders[..] {
            [] => return linear,
            [p] => number(p),
            [least, .., most] => format!("{} to {}", number(least), number(most)),
        };
        let (norms, rows) = (counted(self.norms, "norm"), counted(self.norm_rows, "row"));
        format!("{linear}, {norms} (p = {orders}, {rows})")
    }
}

/// The least and the greatest absolute value of some nonzero, finite numbers, if there are any.
type Range = Option<[f64; 2]>;

fn widen(range: &mut Range, value: f64) {
    let size = value.abs();
    if size > 0.0 && size < f64::INFINITY {
        let [least, most] = range.unwrap_or([size; 2]);
        *range = Some([least.min(size), most.max(size)]);
    }
}

/// The least and the greatest such value in each column of the table: infinity and zero if it has none.
fn column_ranges(table: &Scenarios) -> [Vec<f64>; 2] {
    let [mut least, mut most] = [f64::INFINITY, 0.0].map(|none| vec![none; table.columns.len()]);
    for scenario in 0..table.len() {
        for ((least, most), value) in
            (least.iter_mut().zip(&mut most)).zip(&*table.parameters(scenario))
        {
            // Choices without branches let the compiler take several columns at once.
            let size = value.abs();
            *least = if (size > 0.0) & (size < *least) {
                size
            } else {
                *least
            };
            *most = if (size < f64::INFINITY) & (size > *most) {
                size
            } else {
                *most
            };
        }
    }
    [least, most]
}

/// The ranges over both stages and all scenarios.
#[derive(Debug, Serialize)]
struct Ranges {
    /// Coefficients in constraints and norms.
    matrix: Range,
    /// Objective coefficients and norm weights.
    cost: Range,
    bounds: Range,
    /// Sides of constraints and targets of norms.
    sides: Range,
}

impl Ranges {
    fn new(model: &Model) -> Self {
        let columns = column_ranges(&model.scenarios);
        let add = |range: &mut Range, number: Number| match number {
            Number::Fixed(value) => widen(range, value),
            Number::Column(column) => columns.iter().for_each(|ends| widen(range, ends[column])),
        };
        let add_terms = |range: &mut Range, terms: &[Term]| {
            terms.iter().for_each(|term| add(range, term.coefficient));
        };

        let [mut matrix, mut cost, mut bounds, mut sides] = [None; 4];
        for stage in [&model.first, &model.second] {
            add_terms(&mut cost, &stage.objective.terms);
            for variable in &stage.variables {
                add(&mut bounds, variable.lower);
                add(&mut bounds, variable.upper);
            }
            for constraint in &stage.constraints {
                add_terms(&mut matrix, &constraint.terms);
                add(&mut sides, constraint.lower);
                add(&mut sides, constraint.upper);
            }
            for norm in &stage.norms {
                for row in &norm.rows {
                    add_terms(&mut matrix, &row.terms);
                    add(&mut sides, row.target);
                }
                match &norm.role {
                    Role::Weight(weight) | Role::SquareWeight(weight) => add(&mut cost, *weight),
                    role => {
                        for limit in role.limits() {
                            add_terms(&mut matrix, &limit.terms);
                            add(&mut sides, limit.constant);
                        }
                    }
                }
            }
        }
        Self {
            matrix,
            cost,
            bounds,
            sides,
        }
    }

    fn describe(&self) -> String {
        let ranges = [
            ("matrix", self.matrix),
            ("cost", self.cost),
            ("bounds", self.bounds),
            ("sides", self.sides),
        ];
        let parts = ranges.map(|(name, ends)| match ends {
            Some([least, most]) => format!("{name} [{least:.0e}, {most:.0e}]"),
            None => format!("{name} none"),
        });
        parts.join(", ")
    }
}
