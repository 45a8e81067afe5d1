//! Seeded programs: every integer point is enumerated, before and after presolve.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use scuts_mip::presolve::{Followed, presolve};
use scuts_model::{Cone, Program, ProgramBuilder, p_norm};
use scuts_relax::{Relaxed, Stop, solve_conic};

const INF: f64 = f64::INFINITY;
const TOLERANCE: f64 = 1e-5;

/// A program around a planted point, which a few rows then cut off. Integers are bounded.
fn random_program(rng: &mut ChaCha8Rng) -> Program {
    let mut builder = ProgramBuilder::default();
    let (integers, continuous) = (rng.random_range(1..=5), rng.random_range(0..=4));
    let mut planted = Vec::new();
    for column in 0..integers + continuous {
        let is_integer = column < integers;
        let (lower, upper) = match rng.random_range(0..3) {
            0 | 1 if is_integer => (0, 1),
            _ => (rng.random_range(-1..=0), rng.random_range(0..=2)),
        };
        planted.push(f64::from(rng.random_range(lower..=upper)));
        let mut bound = |value: i32, none: f64| {
            if !is_integer && rng.random_bool(0.3) {
                none
            } else {
                f64::from(value)
            }
        };
        let (lower, upper) = (bound(lower, -INF), bound(upper, INF));
        builder.column(
            f64::from(rng.random_range(-2..=3)),
            lower,
            upper,
            is_integer,
        );
    }
    let mut terms: Vec<(usize, f64)> = Vec::new();
    for _ in 0..rng.random_range(1..=6) {
        if rng.random_bool(0.15) {
            terms.iter_mut().for_each(|term| term.1 *= -1.5);
        } else {
            let sizes = [1.0, 1.0, 1.0, 1.0, 2.0, 3.0, 0.5, 0.3, 20.0];
            let length = rng.random_range(1..=4);
            let term = |_| {
                let size = sizes[rng.random_range(0..sizes.len())];
                (
                    rng.random_range(0..planted.len()),
                    if rng.random() { size } else { -size },
                )
            };
            terms = (0..length).map(term).collect();
        }
        let value: f64 = terms.iter().map(|&(j, a)| a * planted[j]).sum();
        let room = [0.0, 0.0, 0.5, 1.0, 1.0, 2.0, 3.3, -0.75][rng.random_range(0..8)];
        let (lower, upper) = match rng.random_range(0..8) {
            0 | 1 => (value, value),
            2 => (value - 1.0, value + room),
            3..6 => (-INF, value + room),
            _ => (value - room, INF),
        };
        builder.row(lower, terms.iter().copied(), upper);
    }
    if planted.len() > 2 && rng.random_bool(0.25) {
        // This cost ties with no other, or the optimum might be approached but never reached.
        let head = builder.column(1.37, 0.0, [INF, 1.7][rng.random_range(0..2)], false);
        let members = vec![rng.random_range(0..planted.len() - 1), planted.len() - 1];
        builder.cones.push(Cone {
            factor: None,
            p: 2.0,
            head,
            members,
        });
    }
    builder.build()
}

fn violation(program: &Program, point: &[f64]) -> f64 {
    let columns = point.iter().enumerate().map(|(j, &value)| {
        let fraction = if program.integer[j] {
            (value - value.round()).abs()
        } else {
            0.0
        };
        fraction
            .max(program.lower[j] - value)
            .max(value - program.upper[j])
    });
    let rows = (0..program.rows()).map(|row| {
        let activity = program.activity(row, point);
        (program.row_lower[row] - activity).max(activity - program.row_upper[row])
    });
    let cones = (program.cones.iter())
        .map(|cone| p_norm(cone.p, cone.members.iter().map(|&j| point[j])) - point[cone.head]);
    columns.chain(rows).chain(cones).fold(0.0, f64::max)
}

/// The optimum, and the best point for each feasible value of the integers. None if a continuous
/// solve fails, or if implied integers have made the box too large.
fn enumerate(program: &Program) -> Option<(f64, Vec<Vec<f64>>)> {
    let integers: Vec<_> = (0..program.columns())
        .filter(|&j| program.integer[j])
        .collect();
    let width = |j: usize| program.upper[j] - program.lower[j] + 1.0;
    let count: f64 = integers.iter().map(|&j| width(j)).product();
    let (mut optimum, mut points) = (INF, Vec::new());
    for mut code in 0..(count <= 2000.0).then_some(count as usize)? {
        let (mut lower, mut upper) = (program.lower.clone(), program.upper.clone());
        for &j in &integers {
            lower[j] += (code % width(j) as usize) as f64;
            upper[j] = lower[j];
            code /= width(j) as usize;
        }
        let point = if lower == upper {
            Some(lower).filter(|point| violation(program, point) < 1e-9)
        } else {
            match solve_conic(program, &lower, &upper, &Stop::default()) {
                Relaxed::Solved(solved) => Some(solved.point),
                Relaxed::Infeasible(_) => None,
                // A ray proves nothing without a point, so the program is solved again for one.
                Relaxed::Unbounded(_) => {
                    let costless = Program {
                        cost: vec![0.0; lower.len()],
                        ..program.clone()
                    };
                    match solve_conic(&costless, &lower, &upper, &Stop::default()) {
                        Relaxed::Solved(_) => return Some((-INF, points)),
                        Relaxed::Infeasible(_) => None,
                        _ => return None,
                    }
                }
                Relaxed::Undecided(_) => return None,
            }
        };
        if let Some(point) = point {
            optimum = optimum.min(program.objective(&point));
            points.push(point);
        }
    }
    Some((optimum, points))
}

#[test]
fn reduced_programs_keep_the_optimum_and_restore_feasible_points() {
    let programs = std::env::var("SCUTS_MODELS").map_or(3000, |count| count.parse().unwrap());
    let (mut compared, mut shrunk, mut unbounded, mut infeasible) = (0, 0, 0, 0);
    for seed in 0..programs {
        let program = random_program(&mut ChaCha8Rng::seed_from_u64(seed));
        let Some((optimum, points)) = enumerate(&program) else {
            continue;
        };
        for point in &points {
            let known: Vec<_> = point.iter().copied().enumerate().collect();
            let followed = presolve(&program, &known, &|| false).1;
            assert!(
                !matches!(followed, Followed::Lost(_)),
                "seed {seed}: {followed:?}"
            );
        }
        let Some(reduced) = presolve(&program, &[], &|| false).0 else {
            assert_eq!(optimum, INF, "seed {seed}");
            infeasible += 1;
            continue;
        };
        let Some((found, points)) = enumerate(&reduced.program) else {
            continue;
        };
        assert!(
            found == optimum
                || (found - optimum).abs() <= TOLERANCE * optimum.abs().clamp(1.0, 1e3),
            "seed {seed}: {found} for {optimum}"
        );
        for point in points {
            let restored = reduced.postsolve.restore(&point);
            assert!(
                violation(&program, &restored) <= TOLERANCE,
                "seed {seed}: {restored:?}"
            );
            let change = program.objective(&restored) - reduced.program.objective(&point);
            assert!(
                change.abs() <= TOLERANCE,
                "seed {seed}: the cost moves by {change}"
            );
        }
        compared += 1;
        shrunk += u64::from(reduced.program.columns() < program.columns());
        unbounded += u64::from(optimum == -INF);
    }
    assert!(
        2 * compared > programs && 2 * shrunk > compared,
        "{compared}, {shrunk}"
    );
    assert!(unbounded > 0 && infeasible > 0);
}
