//! `solve_conic` on programs whose answers are known by construction or by hand.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use scuts_model::{Cone, Program, ProgramBuilder, p_norm};
use scuts_relax::{
    Duals, Relaxed, Solved, Stop, Trouble, dual_bound, infeasibility_margin, solve_conic,
};

const INF: f64 = f64::INFINITY;
const SEEDS: u64 = 300;

fn solve(program: &Program) -> Relaxed {
    solve_conic(program, &program.lower, &program.upper, &Stop::default())
}

/// Solves, and says what is wrong with the answer if it misses the optimum by more than `tolerance`.
fn check(program: &Program, optimum: f64, tolerance: f64) -> Result<Solved, String> {
    let solved = match solve(program) {
        Relaxed::Solved(solved) => solved,
        Relaxed::Undecided(trouble) => return Err(format!("{trouble:?}")),
        other => panic!("{other:?} instead of {optimum}"),
    };
    let scale = optimum.abs().max(1.0);
    assert!(
        solved.bound <= optimum + 1e-9 * scale,
        "{} > {optimum}",
        solved.bound
    );
    if solved.bound == -INF {
        return Err("no bound".into());
    }
    let proven = dual_bound(program, &program.lower, &program.upper, &solved.duals).unwrap();
    assert!(proven >= solved.bound - 1e-12 * scale);
    let miss = (optimum - solved.bound).max((program.objective(&solved.point) - optimum).abs());
    if miss > tolerance * scale {
        return Err(format!("off by {:.1e}", miss / scale));
    }
    Ok(solved)
}

fn for_all_seeds(test: impl Fn(&mut ChaCha8Rng) -> Result<(), String>) {
    let run = |seed| Some((seed, test(&mut ChaCha8Rng::seed_from_u64(seed)).err()?));
    let failures: Vec<_> = (0..SEEDS).filter_map(run).collect();
    assert!(
        failures.is_empty(),
        "{} failures: {failures:?}",
        failures.len()
    );
}

/// Sides around `value`, and a multiplier that is complementary to them, often degenerately.
fn complementary(rng: &mut ChaCha8Rng, value: f64) -> (f64, f64, f64) {
    let dual = f64::from(rng.random_range(0..4));
    let room = [1.0, 7.0, 1e4, INF, INF, INF][rng.random_range(0..6)];
    match rng.random_range(0..7) {
        0 | 1 => (value, value + room, dual),
        2 => (value - room, value, -dual),
        3 => (value, value, dual - 1.0),
        4 => (value - 2.0, value + room, 0.0),
        5 => (value - room, value + 3.0, 0.0),
        _ => (-INF, INF, 0.0),
    }
}

/// A program built around a point and duals that meet the optimality conditions, and its optimum.
/// Rows and columns are scaled by up to `2^spread` either way.
fn planted(rng: &mut ChaCha8Rng, p: Option<f64>, spread: i32) -> (Program, f64) {
    let mut builder = ProgramBuilder::default();
    let (mut point, mut units) = (Vec::new(), Vec::new());
    let unit = |rng: &mut ChaCha8Rng| 2f64.powi(rng.random_range(-spread..=spread));
    for _ in 0..rng.random_range(2..25) {
        let (x, unit) = (f64::from(rng.random_range(-5..10)), unit(rng));
        let (lower, upper, dual) = complementary(rng, x);
        builder.column(dual / unit, lower * unit, upper * unit, false);
        point.push(x * unit);
        units.push(unit);
    }
    for p in std::iter::repeat_n(p, rng.random_range(1..4)).flatten() {
        let x: Vec<f64> = (0..rng.random_range(1..5))
            .map(|_| f64::from(rng.random_range(-4..5)))
            .collect();
        let norm = p_norm(p, x.iter().copied());
        let weight = f64::from(rng.random_range(0..3));
        let gradient = |x: f64| {
            if x == 0.0 {
                0.0
            } else {
                x.signum() * (x.abs() / norm).powf(p - 1.0)
            }
        };
        let members = x
            .iter()
            .map(|&x| builder.column(-weight * gradient(x), -INF, INF, false))
            .collect();
        let head = builder.column(weight, if rng.random() { 0.0 } else { -INF }, INF, false);
        builder.cones.push(Cone::norm(p, head, members));
        point.extend(x);
        point.push(if weight == 0.0 { norm + 1.0 } else { norm });
        units.resize(point.len(), 1.0);
    }
    let mut rows = Vec::new();
    for _ in 0..rng.random_range(1..30) {
        let mut terms = Vec::new();
        for _ in 0..rng.random_range(1..6) {
            let column = rng.random_range(0..point.len());
            terms.push((column, f64::from(rng.random_range(-3..4)) / units[column]));
        }
        let (lower, upper, dual) =
            complementary(rng, terms.iter().map(|&(j, a)| a * point[j]).sum());
        rows.push((terms, lower, upper, dual));
    }
    for (terms, lower, upper, dual) in rows {
        let unit = unit(rng);
        terms.iter().for_each(|&(j, a)| builder.cost[j] += a * dual);
        builder.row(
            lower * unit,
            terms.iter().map(|&(j, a)| (j, a * unit)),
            upper * unit,
        );
    }
    // A cap on each head bounds the optimal set in the cones, where rounded costs could tilt it.
    for cone in builder.cones.clone() {
        builder.row(-INF, [(cone.head, 1.0)], point[cone.head] + 50.0);
    }
    builder.offset = 3.0;
    let program = builder.build();
    let optimum = program.objective(&point);
    (program, optimum)
}

fn reaches_planted_optima(p: Option<f64>, spread: i32, tolerance: f64) {
    for_all_seeds(|rng| {
        let (program, optimum) = planted(rng, p, spread);
        check(&program, optimum, tolerance).map(drop)
    });
}

#[test]
fn linear_programs() {
    reaches_planted_optima(None, 0, 1e-7);
}

#[test]
fn badly_scaled_linear_programs() {
    reaches_planted_optima(None, 10, 1e-6);
}

#[test]
fn second_order_cones() {
    reaches_planted_optima(Some(2.0), 0, 1e-6);
}

#[test]
fn badly_scaled_second_order_cones() {
    reaches_planted_optima(Some(2.0), 7, 1e-6);
}

#[test]
fn power_cones() {
    reaches_planted_optima(Some(1.5), 0, 1e-6);
    reaches_planted_optima(Some(3.0), 0, 1e-6);
}

/// Asking for a cost below the optimum is infeasible.
#[test]
fn infeasible_programs_have_certificates() {
    for_all_seeds(|rng| {
        let p = [None, Some(1.5), Some(2.0), Some(3.0)][rng.random_range(0..4)];
        let (program, optimum) = planted(rng, p, 2);
        let mut builder = ProgramBuilder::from(&program);
        builder.row(
            -INF,
            program.cost.iter().copied().enumerate(),
            optimum - program.offset - 0.1,
        );
        // Bounded below, so that no ray is an answer too.
        builder.row(
            optimum - 100.0,
            program.cost.iter().copied().enumerate(),
            INF,
        );
        let program = builder.build();
        let Relaxed::Infeasible(proof) = solve(&program) else {
            return Err(format!("no certificate for {p:?}"));
        };
        let margin = infeasibility_margin(&program, &program.lower, &program.upper, &proof.duals);
        assert!(proof.margin > 0.0 && (margin.unwrap() - proof.margin).abs() < 1e-9);
        Ok(())
    });
}

/// A new column that undoes a free one in every row, at a profit, makes a ray.
#[test]
fn unbounded_programs_have_rays() {
    for_all_seeds(|rng| {
        let p = [None, Some(2.0), Some(3.0)][rng.random_range(0..3)];
        let (mut base, _) = planted(rng, p, 2);
        base.upper[0] = INF;
        let mut builder = ProgramBuilder::default();
        for j in 0..base.columns() {
            builder.column(base.cost[j], base.lower[j], base.upper[j], false);
        }
        let twin = builder.column(-base.cost[0] - 1.0, 0.0, INF, false);
        for row in 0..base.rows() {
            let undo = base
                .row(row)
                .filter(|term| term.0 == 0)
                .map(|(_, a)| (twin, -a));
            builder.row(
                base.row_lower[row],
                base.row(row).chain(undo),
                base.row_upper[row],
            );
        }
        builder.cones = base.cones;
        let program = builder.build();
        let Relaxed::Unbounded(ray) = solve(&program) else {
            return Err(format!("no ray for {p:?}"));
        };
        assert!(program.objective(&ray) < 0.0);
        for row in 0..program.rows() {
            let slope = program.activity(row, &ray);
            assert!(slope < 1e-6 || program.row_upper[row] == INF);
            assert!(slope > -1e-6 || program.row_lower[row] == -INF);
        }
        Ok(())
    });
}

/// Benders cuts rest on this: the bound is linear in the sides, and stays below the new optimum.
#[test]
fn duals_carry_over_to_other_sides() {
    for_all_seeds(|rng| {
        let p = rng.random_bool(0.5).then_some(2.0);
        let (mut program, optimum) = planted(rng, p, 0);
        let solved = check(&program, optimum, 1e-6)?;
        let mut predicted = solved.bound;
        for row in 0..program.rows() {
            let shift = if rng.random_bool(0.2) {
                rng.random_range(-0.5..0.5)
            } else {
                0.0
            };
            program.row_lower[row] += shift;
            program.row_upper[row] += shift;
            predicted += solved.duals.rows[row] * shift;
        }
        let bound = dual_bound(&program, &program.lower, &program.upper, &solved.duals).unwrap();
        assert!((bound - predicted).abs() <= 1e-6 * predicted.abs().max(1.0));
        match solve(&program) {
            Relaxed::Solved(moved) => assert!(bound <= program.objective(&moved.point) + 1e-5),
            Relaxed::Infeasible(_) => {}
            other => return Err(format!("{other:?}")),
        }
        Ok(())
    });
}

/// `min weight ||y - h||_p` over `sum y = total` with free costless `y` spreads the excess evenly.
#[test]
fn distance_to_a_hyperplane() {
    for_all_seeds(|rng| {
        let p = [1.1, 1.5, 2.0, 2.0, 3.0, 8.0][rng.random_range(0..6)];
        let weight = 10f64.powi(rng.random_range(-4..4));
        let size = 10f64.powi(rng.random_range(0..5));
        let targets: Vec<f64> = (0..rng.random_range(2..20))
            .map(|_| size * rng.random::<f64>())
            .collect();
        let excess = size * f64::from(rng.random_range(0..3));
        let mut builder = ProgramBuilder::default();
        let (mut sum, mut members) = (Vec::new(), Vec::new());
        for &target in &targets {
            let y = builder.column(0.0, -INF, INF, false);
            let distance = builder.column(0.0, 0.0, INF, false);
            builder.row(-target, [(distance, 1.0), (y, -1.0)], INF);
            builder.row(target, [(distance, 1.0), (y, 1.0)], INF);
            sum.push((y, 1.0));
            members.push(distance);
        }
        builder.row(targets.iter().sum::<f64>() + excess, sum, INF);
        let head = builder.column(weight, -INF, INF, false);
        builder.cones.push(Cone::norm(p, head, members));
        builder.offset = weight * size;
        let optimum = builder.offset + weight * excess * (targets.len() as f64).powf(1.0 / p - 1.0);
        check(&builder.build(), optimum, 1e-7).map(drop)
    });
}

/// `||(x, y)|| <= 1` and `x >= 1` leave the single point (1, 0).
#[test]
fn cone_without_interior() {
    for (y_cost, tolerance) in [(0.0, 1e-7), (-1.0, 1e-3)] {
        let mut builder = ProgramBuilder::default();
        let x = builder.column(1.0, 1.0, INF, false);
        let y = builder.column(y_cost, 0.0, INF, false);
        let head = builder.column(0.0, 1.0, 1.0, false);
        builder.cones.push(Cone {
            factor: None,
            p: 2.0,
            head,
            members: vec![x, y],
        });
        check(&builder.build(), 1.0, tolerance).unwrap();
    }
}

/// `min 10 x - y` over `y <= M x`, `y <= 5` has `x = 5 / M`.
#[test]
fn big_m_rows() {
    for big in [1e3, 1e6, 1e9, 1e12] {
        let mut builder = ProgramBuilder::default();
        let x = builder.column(10.0, 0.0, 1.0, false);
        let y = builder.column(-1.0, 0.0, 5.0, false);
        builder.row(-INF, [(y, 1.0), (x, -big)], 0.0);
        check(&builder.build(), 50.0 / big - 5.0, 1e-7).unwrap();
    }
}

/// `x0 >= 1` and `x(i+1) >= 1000 x(i)` look infeasible to a solver, and are not.
#[test]
fn a_distant_optimum_is_not_called_infeasible() {
    for length in 1..=4 {
        let mut builder = ProgramBuilder::default();
        builder.column(0.0, 1.0, INF, false);
        for i in 1..=length {
            builder.column(f64::from(i == length), 0.0, INF, false);
            builder.row(0.0, [(i, 1.0), (i - 1, -1e3)], INF);
        }
        let tolerance = if length < 4 { 1e-6 } else { 1e-2 };
        check(&builder.build(), 1e3f64.powi(length as i32), tolerance).unwrap();
    }
}

#[test]
fn crossed_bounds_and_sides_are_infeasible() {
    let mut builder = ProgramBuilder::default();
    let x = builder.column(1.0, 0.0, 9.0, false);
    let crossed_bounds = solve_conic(&builder.clone().build(), &[2.0], &[1.0], &Stop::default());
    builder.row(3.0, [(x, 1.0)], 2.0);
    for outcome in [crossed_bounds, solve(&builder.build())] {
        assert!(matches!(outcome, Relaxed::Infeasible(proof) if proof.margin == 1.0));
    }
}

#[test]
fn programs_with_nothing_left_to_solve() {
    check(&Program::default(), 0.0, 0.0).unwrap();
    let mut builder = ProgramBuilder::default();
    let members = [3.0, -4.0]
        .map(|x| builder.column(1.0, x, x, false))
        .to_vec();
    let head = builder.column(2.0, 5.0, 5.0, false);
    builder.cones.push(Cone {
        factor: None,
        p: 2.0,
        head,
        members,
    });
    let mut program = builder.build();
    check(&program, 9.0, 1e-12).unwrap();
    (program.lower[head], program.upper[head]) = (4.0, 4.0);
    assert!(
        matches!(solve(&program), Relaxed::Infeasible(proof) if (proof.margin - 1.0).abs() < 1e-9)
    );
}

#[test]
fn a_stop_request_is_honoured() {
    let (program, _) = planted(&mut ChaCha8Rng::seed_from_u64(1), Some(2.0), 0);
    let stop = Stop::default();
    stop.request();
    let outcome = solve_conic(&program, &program.lower, &program.upper, &stop);
    assert_eq!(outcome, Relaxed::Undecided(Trouble::Stopped));
}

/// `min x` over `x >= 2`: the multiplier `y` proves `2 y + min (1 - y) x`.
#[test]
fn wrong_multipliers_prove_less_or_nothing() {
    let mut builder = ProgramBuilder::default();
    let x = builder.column(1.0, 0.0, INF, false);
    builder.row(2.0, [(x, 1.0)], INF);
    let program = builder.build();
    let bound = |dual: f64, upper: f64| {
        let duals = Duals {
            rows: vec![dual],
            cones: Vec::new(),
        };
        dual_bound(&program, &[0.0], &[upper], &duals).map(|bound| (bound * 1e9).round() / 1e9)
    };
    assert_eq!(bound(0.5, INF), Some(1.0));
    assert_eq!(bound(-1.0, INF), Some(0.0));
    assert_eq!(bound(1.5, 10.0), Some(-2.0));
    assert_eq!(bound(1.000_001, INF), None);
    assert_eq!(bound(f64::NAN, 10.0).unwrap_or(0.0), 0.0);
}
