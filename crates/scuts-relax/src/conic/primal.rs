//! Checks of points and rays against the original program.

use scuts_model::{Program, p_norm};

/// A ray may leave a row or cone by this much, relative to the terms that it sums.
const RAY_RESIDUAL: f64 = 1e-9;

/// A ray lowers the cost by at least this much, relative to the terms that it sums.
const RAY_DESCENT: f64 = 1e-7;

/// Entries of a ray below each of these in turn are taken for zero.
const RAY_NOISE: [f64; 5] = [0.0, 1e-12, 1e-10, 1e-8, 1e-6];

const RAY_SWEEPS: usize = 10;

/// A row's violation is measured against at least this share of its terms, for their round-off.
const TERM_SHARE: f64 = 1e-4;

/// The largest relative violation of a row or cone by a finite point.
pub(super) fn violation(program: &Program, point: &[f64]) -> f64 {
    let rows = (0..program.rows()).map(|row| {
        let (activity, terms) = signed_and_absolute(program.row(row), point);
        let nearest = activity
            .max(program.row_lower[row])
            .min(program.row_upper[row]);
        (activity - nearest).abs() / nearest.abs().max(TERM_SHARE * terms).max(1.0)
    });
    let cones = program.cones.iter().map(|cone| {
        let norm = p_norm(cone.p, cone.members.iter().map(|&j| point[j]));
        (norm - point[cone.head]) / norm.max(1.0)
    });
    rows.chain(cones).fold(0.0, f64::max)
}

/// A direction of recession near this one that lowers the cost, with largest entry 1.
pub(super) fn verified_ray(
    program: &Program,
    lower: &[f64],
    upper: &[f64],
    mut direction: Vec<f64>,
) -> Option<Vec<f64>> {
    for (column, entry) in direction.iter_mut().enumerate() {
        let bound = if *entry > 0.0 {
            upper[column]
        } else {
            lower[column]
        };
        if bound.is_finite() {
            *entry = 0.0;
        }
    }
    let direction = normalized(direction)?;
    RAY_NOISE.iter().find_map(|&noise| {
        let denoised = direction
            .iter()
            .map(|&d| if d.abs() < noise { 0.0 } else { d });
        let mut ray: Vec<f64> = denoised.collect();
        (0..RAY_SWEEPS).find(|_| recedes_or_mend(program, &mut ray))?;
        let (slope, terms) = signed_and_absolute(program.cost.iter().copied().enumerate(), &ray);
        normalized(ray).filter(|_| slope < -RAY_DESCENT * terms)
    })
}

/// Whether the ray stays within every row and cone. Where not, it is moved onto them, signs kept.
fn recedes_or_mend(program: &Program, ray: &mut [f64]) -> bool {
    let mut recedes = true;
    for row in 0..program.rows() {
        let (slope, terms) = signed_and_absolute(program.row(row), ray);
        let side = if slope > 0.0 {
            program.row_upper[row]
        } else {
            program.row_lower[row]
        };
        if side.is_finite() && slope.abs() > RAY_RESIDUAL * terms {
            recedes = false;
            for (column, a) in program.row(row).filter(|term| term.1 != 0.0) {
                ray[column] -= slope / terms * a.signum() * ray[column].abs();
            }
        }
    }
    for cone in &program.cones {
        let norm = p_norm(cone.p, cone.members.iter().map(|&j| ray[j]));
        if norm - ray[cone.head] > RAY_RESIDUAL * norm {
            recedes = false;
            ray[cone.head] = ray[cone.head].max(0.0);
            let shrink = if norm > 0.0 {
                ray[cone.head] / norm
            } else {
                0.0
            };
            cone.members.iter().for_each(|&j| ray[j] *= shrink);
        }
    }
    recedes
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
