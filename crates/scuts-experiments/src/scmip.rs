//! The SCMIP family of Section 7.2.
//!
//! ```text
//! min  c x + E[ min g y + sum_j w_j || E_j y_j + F_j x - h_j ||_p  :  W y + T x >= r ]
//! ```
//!
//! x and y are integer. W and each E are fixed; g, w, T, r, F and h are drawn for each scenario.

use scuts_model::{Constraint, Model, ModelData, Norm, NormRow, Number, Role, Stage, Term};

use crate::parts::{integer, linear, term};
use crate::random::{Random, Stream};
use crate::{Category, InstanceError, Sample};

/// The bound on `|y|` where y has a cost.
const RECOURSE_BOX: f64 = 100.0;

/// The direction of the first-stage rows. Both directions get the same numbers from a seed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum FirstStage {
    /// `A x <= b`, which gives the paper's reported gaps.
    Packing,
    /// `A x >= b`, as the paper prints it.
    Cover,
}

/// Draws an instance of a category.
pub fn scmip(
    category: &Category,
    direction: FirstStage,
    sample: &Sample,
) -> Result<Model, InstanceError> {
    let mut random = Random::new(sample.seed, Stream::Template);
    let first = first_stage(category, direction, &mut random);
    let mut columns = Columns::default();
    let second = second_stage(category, &mut random, &mut columns);
    let (scenarios, ambiguity) = sample.draw(columns.names, |random, values| {
        values.extend(columns.laws.iter().map(|law| match *law {
            Law::Integer(limit) => random.integer(limit),
            Law::Uniform(low, high) => random.uniform(low, high),
        }));
    })?;
    Ok(Model::new(ModelData {
        name: Some(format!("SCMIP.{category}")),
        first,
        second,
        scenarios,
        ambiguity,
        ..ModelData::default()
    })?)
}

/// How a column of the scenario table is drawn.
#[derive(Clone, Copy)]
enum Law {
    /// An integer of at most this size.
    Integer(usize),
    /// A real between these.
    Uniform(f64, f64),
}

/// The columns of the scenario table so far.
#[derive(Default)]
struct Columns {
    names: Vec<String>,
    laws: Vec<Law>,
}

impl Columns {
    fn add(&mut self, name: String, law: Law) -> Number {
        self.names.push(name);
        self.laws.push(law);
        Number::Column(self.laws.len() - 1)
    }

    /// A dense row of T or F. Its columns are consecutive, so its product with x reads one slice.
    fn link(&mut self, row: &str, variables: usize, law: Law) -> Vec<Term> {
        (0..variables)
            .map(|x| term(x, self.add(format!("{row}x{x}"), law)))
            .collect()
    }
}

fn first_stage(category: &Category, direction: FirstStage, random: &mut Random) -> Stage {
    let count = category.first_variables;
    let dense = |random: &mut Random, high: f64| -> Vec<Term> {
        (0..count)
            .map(|x| term(x, random.uniform(0.0, high)))
            .collect()
    };
    let objective = linear(dense(random, 10.0));
    let constraints = (0..category.first_rows).map(|_| {
        let terms = dense(random, 100.0);
        let side = random.uniform(0.0, 100.0);
        let (lower, upper) = match direction {
            FirstStage::Packing => (f64::NEG_INFINITY, side),
            FirstStage::Cover => (side, f64::INFINITY),
        };
        Constraint {
            name: None,
            terms,
            lower: lower.into(),
            upper: upper.into(),
        }
    });
    Stage {
        variables: (0..count)
            .map(|x| integer(format!("x{x}"), 0.0, f64::INFINITY))
            .collect(),
        objective,
        constraints: constraints.collect(),
        norms: Vec::new(),
    }
}

fn second_stage(category: &Category, random: &mut Random, columns: &mut Columns) -> Stage {
    let first = category.first_variables;
    let count = category.norms * category.norm_variables;
    let network: Vec<[Term; 2]> = (0..category.recourse_rows)
        .map(|_| arc(random, first, count))
        .collect();

    // A y in W is free, so that every x has a recourse, and so it can have no cost.
    let mut boxed = vec![category.arcs.is_some(); count];
    for end in network.iter().flatten() {
        boxed[end.variable - first] = false;
    }
    let variables = (0..count).map(|y| {
        let size = if boxed[y] {
            RECOURSE_BOX
        } else {
            f64::INFINITY
        };
        integer(format!("y{y}"), -size, size)
    });
    let costs = (0..count).filter(|&y| boxed[y]).map(|y| {
        let cost = columns.add(format!("g{y}"), Law::Uniform(-1.0, 1.0));
        term(first + y, cost)
    });
    let objective = linear(costs.collect());

    let constraints = network.iter().enumerate().map(|(row, ends)| {
        let mut terms = columns.link(&format!("T{row}"), first, Law::Integer(100));
        terms.extend(ends);
        Constraint {
            name: None,
            terms,
            lower: columns.add(format!("r{row}"), Law::Integer(100)),
            upper: f64::INFINITY.into(),
        }
    });
    Stage {
        variables: variables.collect(),
        objective,
        constraints: constraints.collect(),
        norms: (0..category.norms)
            .map(|index| norm(category, index, random, columns))
            .collect(),
    }
}

fn norm(category: &Category, index: usize, random: &mut Random, columns: &mut Columns) -> Norm {
    let first = category.first_variables;
    let start = first + index * category.norm_variables;
    let weight = match category.arcs {
        Some(_) => columns.add(format!("w{index}"), Law::Uniform(0.0, 10.0)),
        None => 1.0.into(),
    };
    let rows = (0..category.arcs.unwrap_or(category.norm_variables)).map(|row| {
        let mut terms = columns.link(&format!("F{index}_{row}"), first, Law::Integer(10));
        match category.arcs {
            Some(_) => terms.extend(arc(random, start, category.norm_variables)),
            None => terms.push(term(start + row, 1.0)),
        }
        let target = columns.add(format!("h{index}_{row}"), Law::Uniform(-10.0, 10.0));
        NormRow { terms, target }
    });
    Norm {
        name: None,
        p: category.p,
        rows: rows.collect(),
        role: Role::Weight(weight),
    }
}

/// -1 at the lower and +1 at the higher of two distinct variables, so arcs form no directed cycle.
fn arc(random: &mut Random, start: usize, count: usize) -> [Term; 2] {
    let one = random.index(count);
    let other = (one + 1 + random.index(count - 1)) % count;
    [
        term(start + one.min(other), -1.0),
        term(start + one.max(other), 1.0),
    ]
}
