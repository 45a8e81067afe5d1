//! Changes of units, which change the optimum by a known factor.

use rand::Rng;
use rand_chacha::ChaCha8Rng;
use scuts_model::{Ambiguity, Distances, INFINITE_BOUND, Kind, ModelData, Number, Role, Term};

use super::Known;
use super::draft::power;
use crate::oracle::{Oracle, WINDOW};
use crate::rewrite::{each_stage, scale_objective, times};
use crate::{random, sets};

/// A model of the other property test, within the window that its enumeration covers.
pub fn random_model(rng: &mut ChaCha8Rng) -> Known {
    let mut data = std::iter::repeat_with(|| random::model(rng))
        .find(|data| data.scenarios.len() <= 8)
        .unwrap();
    for variable in data
        .first
        .variables
        .iter_mut()
        .chain(&mut data.second.variables)
    {
        for bound in [&mut variable.lower, &mut variable.upper] {
            *bound = bound
                .fixed()
                .map_or(*bound, |value| value.clamp(-WINDOW, WINDOW).into());
        }
    }
    if data.is_two_stage() && rng.random_bool(0.3) {
        data.ambiguity = Some(sets::random(rng, data.scenarios.len()));
    }
    let oracle = Oracle {
        data: &data,
        bottomless: &vec![false; data.scenarios.len()],
    };
    let optimum = oracle.optimum().map_or(f64::INFINITY, |best| best.0);
    // The line search is accurate only to the root of its slack at the tip of a cone.
    Known {
        data,
        optimum,
        floor: 50.0,
    }
}

/// Measures goods, money and single rows in other units: always if `is_due`, and else at times.
pub fn disguise(known: &mut Known, rng: &mut ChaCha8Rng, is_due: bool) {
    let mut draw = |least, most| {
        if is_due || rng.random_bool(0.3) {
            power(rng, least, most)
        } else {
            1.0
        }
    };
    let (goods, money) = (draw(-3, 7), draw(-3, 9));
    // Any factor on a row with a big M would round the small part of its side away.
    let has_big_m = known
        .data
        .first
        .constraints
        .iter()
        .chain(&known.data.second.constraints)
        .any(|row| {
            row.terms
                .iter()
                .any(|term| term.coefficient.fixed().is_some_and(|a| a.abs() > 1e6))
        });
    if !has_big_m {
        change_goods(&mut known.data, goods);
        if is_due || rng.random_bool(0.2) {
            let before = known.data.clone();
            change_rows(&mut known.data, rng);
            if has_vast_side(&known.data) {
                known.data = before;
            }
        }
    }
    scale_objective(
        &mut known.data,
        if rng.random_bool(0.2) { -money } else { money },
    );
    (known.optimum, known.floor) = (known.optimum * money, known.floor * money);
}

/// Whether a side comes near the size from which a model takes it for infinite.
fn has_vast_side(data: &ModelData) -> bool {
    let is_vast = |side: f64| side.is_finite() && side.abs() > 0.1 * INFINITE_BOUND;
    let rows = data
        .first
        .constraints
        .iter()
        .chain(&data.second.constraints);
    rows.flat_map(|row| [row.lower, row.upper])
        .any(|side| match side.fixed() {
            Some(side) => is_vast(side),
            None => (0..data.scenarios.len())
                .any(|scenario| is_vast(side.at(data.scenarios.gathered(scenario)))),
        })
}

/// Every continuous variable, row, norm and distance becomes this many times as large.
fn change_goods(data: &mut ModelData, factor: f64) {
    let variables = data.first.variables.iter().chain(&data.second.variables);
    let is_continuous: Vec<bool> = variables
        .map(|variable| variable.kind == Kind::Continuous)
        .collect();
    let scale =
        |data: &mut ModelData, terms: &mut [Term], constants: &mut [&mut Number], row: f64| {
            for term in terms {
                times(
                    data,
                    &mut term.coefficient,
                    if is_continuous[term.variable] {
                        row / factor
                    } else {
                        row
                    },
                );
            }
            constants
                .iter_mut()
                .for_each(|constant| times(data, constant, row));
        };
    each_stage(data, |data, stage, _| {
        for variable in stage
            .variables
            .iter_mut()
            .filter(|variable| !variable.is_integer())
        {
            scale(
                data,
                &mut [],
                &mut [&mut variable.lower, &mut variable.upper],
                factor,
            );
        }
        scale(data, &mut stage.objective.terms, &mut [], 1.0);
        for row in &mut stage.constraints {
            scale(
                data,
                &mut row.terms,
                &mut [&mut row.lower, &mut row.upper],
                factor,
            );
        }
        for norm in &mut stage.norms {
            for row in &mut norm.rows {
                scale(data, &mut row.terms, &mut [&mut row.target], factor);
            }
            for limit in norm.role.limits_mut() {
                scale(data, &mut limit.terms, &mut [&mut limit.constant], factor);
            }
            if let Role::Weight(weight) = &mut norm.role {
                times(data, weight, 1.0 / factor);
            } else if let Role::SquareWeight(weight) = &mut norm.role {
                times(data, weight, 1.0 / (factor * factor));
            }
        }
    });
    if let Some(Ambiguity::Wasserstein {
        radius,
        distances: Distances::Matrix(rows),
    }) = &mut data.ambiguity
    {
        rows.iter_mut()
            .flatten()
            .chain([radius])
            .for_each(|distance| *distance *= factor);
    }
}

fn change_rows(data: &mut ModelData, rng: &mut ChaCha8Rng) {
    each_stage(data, |data, stage, _| {
        for row in &mut stage.constraints {
            let factor = if rng.random_bool(0.5) {
                power(rng, -3, 9)
            } else {
                1.0
            };
            let coefficients = row.terms.iter_mut().map(|term| &mut term.coefficient);
            coefficients
                .chain([&mut row.lower, &mut row.upper])
                .for_each(|number| times(data, number, factor));
        }
    });
}
