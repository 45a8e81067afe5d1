//! Checks of points and rays against the original program.

use scuts_model::Program;
use scuts_model::tolerance::POLISHED;

use crate::{Stop, polish};

/// A ray lowers the cost by at least this much, relative to the terms that it sums.
const RAY_DESCENT: f64 = 1e3 * POLISHED;

/// Entries of a ray below each of these in turn are taken for zero.
const RAY_NOISE: [f64; 4] = [0.0, 1e-10, 1e-8, 1e-6];

/// A row's violation is measured against at least this share of its terms, for their round-off.
const TERM_SHARE: f64 = 1e-8;

/// The largest violation of a row or cone by a finite point, relative to the largest term that
/// the solver could move, or to the square, where that exceeds 1.
pub(super) fn violation(program: &Program, point: &[f64], is_fixed: impl Fn(usize) -> bool) -> f64 {
    let rows = (0..program.rows()).map(|row| {
        let (activity, terms) = signed_and_absolute(program.row(row), point);
        let excess = (program.row_lower[row] - activity).max(activity - program.row_upper[row]);
        if excess <= 0.0 {
            return 0.0;
        }
        let open = program.row(row).filter(|term| !is_fixed(term.0));
        excess
            / open
                .map(|(j, a)| (a * point[j]).abs())
                .fold((TERM_SHARE * terms).max(1.0), f64::max)
    });
    let cones = program.cones.iter().map(|cone| {
        let (length, radius) = (cone.length(point), cone.radius(point));
        match cone.factor {
            Some(_) => (length * length - radius * radius.abs()) / (length * length).max(1.0),
            None => (length - radius) / length.max(1.0),
        }
    });
    rows.chain(cones).fold(0.0, f64::max)
}

/// The directions in which a program's points can go on for ever, as a program.
pub fn recession_cone(program: &Program, lower: &[f64], upper: &[f64]) -> Program {
    let homogeneous = |sides: &[f64]| {
        sides
            .iter()
            .map(|&side| if side.is_finite() { 0.0 } else { side })
            .collect()
    };
    Program {
        offset: 0.0,
        lower: homogeneous(lower),
        upper: homogeneous(upper),
        integer: vec![false; program.columns()],
        row_lower: homogeneous(&program.row_lower),
        row_upper: homogeneous(&program.row_upper),
        ..program.clone()
    }
}

/// A direction of recession near this one that lowers the cost, with largest entry 1.
///
/// It meets every row and cone up to the round-off of their own terms. So a square under a
/// constant factor has no member in it: a parabola holds no ray but its axis.
pub(super) fn verified_ray(
    program: &Program,
    lower: &[f64],
    upper: &[f64],
    direction: Vec<f64>,
    stop: &Stop,
) -> Option<Vec<f64>> {
    let descends = |ray: &[f64]| {
        let (slope, terms) = signed_and_absolute(program.cost.iter().copied().enumerate(), ray);
        slope < -RAY_DESCENT * terms
    };
    let direction = normalized(direction).filter(|direction| descends(direction))?;
    let mut recession = recession_cone(program, lower, upper);
    for cone in &program.cones {
        if cone.heads().any(|head| upper[head].is_finite()) {
            cone.members
                .iter()
                .for_each(|&j| (recession.lower[j], recession.upper[j]) = (0.0, 0.0));
        }
    }
    RAY_NOISE.iter().find_map(|&noise| {
        let denoised: Vec<f64> = direction
            .iter()
            .map(|&d| if d.abs() < noise { 0.0 } else { d })
            .collect();
        normalized(polish(&recession, &denoised, stop)?).filter(|ray| descends(ray))
    })
}

fn normalized(mut ray: Vec<f64>) -> Option<Vec<f64>> {
    let largest = ray.iter().fold(0.0, |max: f64, entry| max.max(entry.abs()));
    ray.iter_mut().for_each(|entry| *entry /= largest);
    ray.iter().all(|entry| entry.is_finite()).then_some(ray)
}

/// The value of the terms at a point, and the sum of their absolute values.
pub(super) fn signed_and_absolute(
    terms: impl Iterator<Item = (usize, f64)>,
    point: &[f64],
) -> (f64, f64) {
    let products = terms.map(|(column, a)| a * point[column]);
    products.fold((0.0, 0.0), |(sum, size), term| {
        (sum + term, size + term.abs())
    })
}
