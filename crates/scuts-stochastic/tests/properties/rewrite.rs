//! Changes to a model whose effect on the optimum is known.

use rand::Rng;
use rand::seq::SliceRandom;
use rand_chacha::ChaCha8Rng;
use scuts_model::{
    Affine, Ambiguity, Distances, Kind, ModelData, Norm, NormRow, Number, Role, Sense, Stage, Term,
    Variable,
};

use crate::random::{add_column, pick, row, term};

pub fn times(data: &mut ModelData, number: &mut Number, factor: f64) {
    *number = match *number {
        Number::Fixed(value) => (value * factor).into(),
        Number::Column(_) => {
            let table = &data.scenarios;
            let scaled = |scenario| number.at(table.gathered(scenario)) * factor;
            let values: Vec<_> = (0..table.len()).map(scaled).collect();
            add_column(data, &values)
        }
    };
}

pub fn each_stage(data: &mut ModelData, mut change: impl FnMut(&mut ModelData, &mut Stage, usize)) {
    let (mut first, mut second) = (data.first.clone(), data.second.clone());
    change(data, &mut first, 0);
    change(data, &mut second, first.variables.len());
    (data.first, data.second) = (first, second);
}

/// Multiplies the objective. A negative factor turns a minimisation into a maximisation.
pub fn scale_objective(data: &mut ModelData, factor: f64) {
    if factor < 0.0 {
        data.sense = Sense::Maximize;
    }
    each_stage(data, |data, stage, _| {
        times(data, &mut stage.objective.constant, factor);
        for term in &mut stage.objective.terms {
            times(data, &mut term.coefficient, factor);
        }
        for norm in &mut stage.norms {
            if let Role::Weight(weight) | Role::SquareWeight(weight) = &mut norm.role {
                times(data, weight, factor);
            }
        }
    });
}

/// Multiplies each constraint, and the rows of each weighted norm, by a factor of its own.
pub fn scale_rows(data: &mut ModelData, rng: &mut ChaCha8Rng) {
    each_stage(data, |data, stage, _| {
        for row in &mut stage.constraints {
            let factor = pick(rng, &[1e-3, 0.1, -1.0, 7.0, -1e3, 1e5]);
            let coefficients = row.terms.iter_mut().map(|term| &mut term.coefficient);
            for number in coefficients.chain([&mut row.lower, &mut row.upper]) {
                times(data, number, factor);
            }
            if factor < 0.0 {
                (row.lower, row.upper) = (row.upper, row.lower);
            }
        }
        for norm in &mut stage.norms {
            let Role::Weight(weight) = &mut norm.role else {
                continue;
            };
            let factor = pick(rng, &[1e-2, 1.0, -3.0, 1e3]);
            times(data, weight, 1.0 / f64::abs(factor));
            for row in &mut norm.rows {
                let coefficients = row.terms.iter_mut().map(|term| &mut term.coefficient);
                for number in coefficients.chain([&mut row.target]) {
                    times(data, number, factor);
                }
            }
        }
    });
}

/// Writes the bounds of the variables as constraints.
pub fn bounds_to_rows(data: &mut ModelData) {
    each_stage(data, |_, stage, start| {
        for (index, variable) in stage.variables.iter_mut().enumerate() {
            if variable.kind != Kind::Binary && variable.lower != f64::NEG_INFINITY.into() {
                let terms = vec![term(start + index, 1.0)];
                (stage.constraints).push(row(variable.lower, terms, variable.upper));
                (variable.lower, variable.upper) = (f64::NEG_INFINITY.into(), f64::INFINITY.into());
            }
        }
    });
}

/// Splits one scenario in two, and shuffles them all.
pub fn split_and_shuffle(data: &mut ModelData, rng: &mut ChaCha8Rng) {
    let count = data.scenarios.len();
    if count == 0 {
        return;
    }
    let split = rng.random_range(0..count);
    let mut parts: Vec<_> = (0..count).map(|scenario| (scenario, 1.0)).collect();
    parts[split].1 = 0.25;
    parts.push((split, 0.75));
    parts.shuffle(rng);
    let table = &mut data.scenarios;
    let values = parts.iter().flat_map(|part| table.gathered(part.0));
    table.values = values.copied().collect();
    if let Some(Ambiguity::Wasserstein {
        distances: Distances::Matrix(rows),
        ..
    }) = &mut data.ambiguity
    {
        let row = |from: &(usize, f64)| parts.iter().map(|to| rows[from.0][to.0]).collect();
        *rows = parts.iter().map(row).collect();
    }
    let mut distributions = vec![&mut table.probabilities];
    if let Some(Ambiguity::Finite(listed)) = &mut data.ambiguity {
        distributions.extend(listed);
    }
    for distribution in distributions {
        let shares = parts
            .iter()
            .map(|&(scenario, share)| distribution[scenario] * share);
        *distribution = shares.collect();
    }
}

/// Adds two variables `0 <= u <= v` to the last stage. In the scenarios marked, and always in a
/// one-stage model, the cost falls without end along `u = v`; elsewhere they are best at zero.
pub fn add_ray(data: &mut ModelData, bottomless: &[bool], rng: &mut ChaCha8Rng) {
    let u = data.first.variables.len() + data.second.variables.len();
    let (cost, stage) = if data.is_two_stage() {
        let cost = |&falls: &bool| if falls { -2.0 } else { 1.0 };
        let costs: Vec<_> = bottomless.iter().map(cost).collect();
        (add_column(data, &costs), &mut data.second)
    } else {
        (Number::from(-2.0), &mut data.first)
    };
    for name in ["u", "v"] {
        let kind = pick(rng, &[Kind::Integer, Kind::Continuous]);
        stage.variables.push(unbounded(name, kind));
    }
    stage
        .objective
        .terms
        .extend([term(u, cost), term(u + 1, 1.0)]);
    if rng.random_bool(0.7) {
        let terms = vec![term(u, 1.0), term(u + 1, -1.0)];
        stage.constraints.push(row(f64::NEG_INFINITY, terms, 0.0));
    } else {
        let entry = |coefficient: f64| NormRow {
            terms: vec![term(u, coefficient)],
            target: 0.0.into(),
        };
        stage.norms.push(Norm {
            name: None,
            p: 2.0,
            rows: vec![entry(3.0), entry(4.0)],
            role: Role::AtMost(Affine {
                terms: vec![term(u + 1, 5.0)],
                constant: 0.0.into(),
            }),
        });
    }
}

/// Fixes the first-stage integers by constraints, which leaves the recourse's structure as it is.
pub fn fix_integers(data: &mut ModelData, x: &[f64]) {
    for (index, &value) in x.iter().enumerate() {
        if data.first.variables[index].is_integer() {
            (data.first.constraints).push(row(value, vec![term(index, 1.0)], value));
        }
    }
}

/// Replaces each infinite bound of a variable by one that is merely huge.
pub fn close_bounds(data: &mut ModelData, huge: f64) {
    each_stage(data, |_, stage, _| {
        for variable in &mut stage.variables {
            for bound in [&mut variable.lower, &mut variable.upper] {
                if let Some(infinite) = bound.fixed().filter(|bound| bound.is_infinite()) {
                    *bound = huge.copysign(infinite).into();
                }
            }
        }
    });
}

/// Calls `change` on every list of terms in a stage, with the numbers that stand against it and
/// the sign that they have there.
fn each_sum(stage: &mut Stage, mut change: impl FnMut(&mut Vec<Term>, &mut [&mut Number], f64)) {
    let objective = &mut stage.objective;
    change(&mut objective.terms, &mut [&mut objective.constant], -1.0);
    for row in &mut stage.constraints {
        change(&mut row.terms, &mut [&mut row.lower, &mut row.upper], 1.0);
    }
    for norm in &mut stage.norms {
        for row in &mut norm.rows {
            change(&mut row.terms, &mut [&mut row.target], 1.0);
        }
        if let Role::AtMost(limit) = &mut norm.role {
            change(&mut limit.terms, &mut [&mut limit.constant], -1.0);
        }
    }
}

/// Adds `factor * other` to a finite number.
fn add(data: &mut ModelData, number: &mut Number, factor: f64, other: Number) {
    *number = match (*number, other) {
        (Number::Fixed(value), _) if value.is_infinite() => return,
        (Number::Fixed(value), Number::Fixed(other)) => (value + factor * other).into(),
        _ => {
            let table = &data.scenarios;
            let sum = |row: &[f64]| number.at(row) + factor * other.at(row);
            let values: Vec<_> = (0..table.len()).map(|s| sum(table.gathered(s))).collect();
            add_column(data, &values)
        }
    };
}

/// Measures one variable from an origin that lies `distance` lower.
pub fn move_origin(data: &mut ModelData, distance: f64, rng: &mut ChaCha8Rng) {
    let count = data.first.variables.len() + data.second.variables.len();
    let moved = rng.random_range(0..count.max(1));
    each_stage(data, |data, stage, start| {
        let index = moved.checked_sub(start);
        if let Some(variable) = index.and_then(|index| stage.variables.get_mut(index)) {
            if variable.kind == Kind::Binary {
                variable.kind = Kind::Integer;
            }
            add(data, &mut variable.lower, distance, 1.0.into());
            add(data, &mut variable.upper, distance, 1.0.into());
        }
        each_sum(stage, |terms, numbers, sign| {
            if let Some(term) = terms.iter().find(|term| term.variable == moved) {
                for number in numbers {
                    add(data, number, sign * distance, term.coefficient);
                }
            }
        });
    });
}

/// Adds `0 <= u <= v`, with `u` in the first stage and `v` in the second at a cost of 1.
/// The cost falls without end if `u` earns more than that; otherwise both are best at zero.
pub fn add_linking_ray(data: &mut ModelData, earning: f64, rng: &mut ChaCha8Rng) {
    let u = data.first.variables.len();
    let v = u + 1 + data.second.variables.len();
    each_sum(&mut data.second, |terms, _, _| {
        for term in terms.iter_mut().filter(|term| term.variable >= u) {
            term.variable += 1;
        }
    });
    data.first
        .variables
        .push(unbounded("earner", Kind::Integer));
    data.first.objective.terms.push(term(u, -earning));
    let kind = pick(rng, &[Kind::Integer, Kind::Continuous]);
    data.second.variables.push(unbounded("payer", kind));
    data.second.objective.terms.push(term(v, 1.0));
    let terms = vec![term(u, 1.0), term(v, -1.0)];
    (data.second.constraints).push(row(f64::NEG_INFINITY, terms, 0.0));
}

fn unbounded(name: &str, kind: Kind) -> Variable {
    Variable {
        name: name.to_owned(),
        kind,
        lower: 0.0.into(),
        upper: f64::INFINITY.into(),
    }
}
