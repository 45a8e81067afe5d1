//! Seeded random programs, solved cold.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use scuts_model::{Program, ProgramBuilder};
use scuts_relax::{Relaxed, Stop, solve_conic};

use crate::judge::{INF, close, cold_value};

/// The seeds of a test. `SCUTS_SEED_FACTOR` multiplies their number, for a longer search.
pub fn seeds(count: u64) -> impl Iterator<Item = (String, ChaCha8Rng)> {
    let factor = std::env::var("SCUTS_SEED_FACTOR").map_or(1, |factor| factor.parse().unwrap());
    (0..count * factor).map(|seed| (format!("seed {seed}"), ChaCha8Rng::seed_from_u64(seed)))
}

/// A small integer, which makes ties, or a real number.
pub fn number(rng: &mut ChaCha8Rng, degenerate: bool) -> f64 {
    if degenerate {
        f64::from(rng.random_range(-2..=2))
    } else {
        rng.random_range(-10.0..10.0)
    }
}

/// Free, one-sided, fixed or boxed bounds that hold at `value`.
pub fn bounds_around(rng: &mut ChaCha8Rng, value: f64, degenerate: bool) -> (f64, f64) {
    let mut room = || {
        if degenerate && rng.random_bool(0.6) {
            0.0
        } else {
            number(rng, degenerate).abs()
        }
    };
    let (lower, upper) = (value - room(), value + room());
    match rng.random_range(0..12) {
        0 => (-INF, INF),
        1 => (value, value),
        2..5 => (lower, INF),
        5..8 => (-INF, upper),
        _ => (lower, upper),
    }
}

/// About `length` terms, with explicit zeros where degenerate.
pub fn terms(
    rng: &mut ChaCha8Rng,
    columns: usize,
    length: usize,
    degenerate: bool,
) -> Vec<(usize, f64)> {
    let density = (length as f64 / columns as f64).min(0.8);
    let term = |column| {
        rng.random_bool(density)
            .then(|| (column, number(rng, degenerate)))
    };
    (0..columns).filter_map(term).collect()
}

/// A multiplier of a sign that these bounds can absorb, and often zero.
fn multiplier(rng: &mut ChaCha8Rng, (lower, upper): (f64, f64), degenerate: bool) -> f64 {
    let price = number(rng, degenerate);
    if (if price > 0.0 { lower } else { upper }).is_finite() {
        price
    } else {
        0.0
    }
}

/// A program built around a feasible point and feasible duals. One in three has some sides moved,
/// which may make it infeasible, and one in three has arbitrary costs, which may make it unbounded.
pub fn program(rng: &mut ChaCha8Rng, size: std::ops::Range<usize>) -> (Program, Vec<f64>) {
    let (rows, columns) = (rng.random_range(size.clone()), rng.random_range(size));
    let (degenerate, moved, arbitrary) = (
        rng.random_bool(0.5),
        rng.random_ratio(1, 3),
        rng.random_ratio(1, 3),
    );
    let length = rng.random_range(2..12);
    let point: Vec<f64> = (0..columns).map(|_| number(rng, degenerate)).collect();
    let mut builder = ProgramBuilder::default();
    builder.offset = number(rng, degenerate);
    for &value in &point {
        let (lower, upper) = bounds_around(rng, value, degenerate);
        let cost = if arbitrary {
            number(rng, degenerate)
        } else {
            multiplier(rng, (lower, upper), degenerate)
        };
        builder.column(cost, lower, upper, false);
    }
    for _ in 0..rows {
        let terms = terms(rng, columns, length, degenerate);
        let mut activity = terms.iter().map(|&(column, a)| a * point[column]).sum();
        if moved && rng.random_bool(0.2) {
            activity += 3.0 * number(rng, degenerate);
        }
        let (lower, upper) = bounds_around(rng, activity, degenerate);
        let dual = multiplier(rng, (lower, upper), degenerate);
        for &(column, a) in &terms {
            builder.cost[column] += a * dual;
        }
        builder.row(lower, terms, upper);
    }
    (builder.build(), point)
}

/// The same program in other units for each row and column.
fn rescaled(program: &Program, rng: &mut ChaCha8Rng) -> Program {
    let mut builder = ProgramBuilder::default();
    builder.offset = program.offset;
    let units: Vec<f64> = (0..program.columns())
        .map(|_| 10f64.powi(rng.random_range(-3..=4)))
        .collect();
    for (j, unit) in units.iter().enumerate() {
        builder.column(
            program.cost[j] * unit,
            program.lower[j] / unit,
            program.upper[j] / unit,
            false,
        );
    }
    for row in 0..program.rows() {
        let scale = 10f64.powi(rng.random_range(-3..=4));
        let terms = program
            .row(row)
            .map(|(column, a)| (column, a * units[column] * scale));
        builder.row(
            program.row_lower[row] * scale,
            terms,
            program.row_upper[row] * scale,
        );
    }
    builder.build()
}

#[test]
fn agrees_with_clarabel() {
    let mut agreed = [0; 3];
    for (case, mut rng) in seeds(600) {
        let (program, _) = program(&mut rng, 0..25);
        let value = cold_value(&program, &case);
        let (kind, agrees) =
            match solve_conic(&program, &program.lower, &program.upper, &Stop::default()) {
                Relaxed::Solved(solved) => {
                    (0, close(value, program.objective(&solved.point), 1e-5))
                }
                Relaxed::Infeasible(_) => (1, value == INF),
                Relaxed::Unbounded(_) => (2, value.is_infinite()),
                Relaxed::Undecided(_) => continue,
            };
        assert!(
            agrees,
            "{case}: {value}, where Clarabel's outcome is of kind {kind}"
        );
        agreed[kind] += 1;
    }
    assert!(agreed.iter().all(|&count| count >= 30), "{agreed:?}");
}

#[test]
fn proves_its_answers_on_larger_programs() {
    for (case, mut rng) in seeds(60) {
        cold_value(&program(&mut rng, 60..300).0, &case);
    }
}

#[test]
fn units_do_not_change_the_value() {
    for (case, mut rng) in seeds(1000) {
        let (program, _) = program(&mut rng, 1..40);
        let (plain, scaled) = (
            cold_value(&program, &case),
            cold_value(&rescaled(&program, &mut rng), &case),
        );
        assert!(
            close(plain, scaled, 1e-6),
            "{case}: {plain} became {scaled}"
        );
    }
}

/// Entries of very different sizes within one row, which no scaling evens out.
#[test]
fn proves_its_answers_with_big_m_rows() {
    for (case, mut rng) in seeds(500) {
        let (sites, customers) = (rng.random_range(2..8), rng.random_range(2..10));
        let mut builder = ProgramBuilder::default();
        let mut flows = vec![Vec::new(); customers];
        for site in 0..sites {
            let upper = if site > 0 && rng.random_bool(0.3) {
                0.0
            } else {
                1.0
            };
            let open = builder.column(10f64.powf(rng.random_range(0.0..7.0)), 0.0, upper, false);
            let mut row = vec![(open, -(10f64.powi(rng.random_range(5..=9))))];
            for flows in &mut flows {
                let flow = builder.column(rng.random_range(0.0..10.0), 0.0, INF, false);
                flows.push((flow, 1.0));
                row.push((flow, 10f64.powi(rng.random_range(-6..=0))));
            }
            builder.row(-INF, row, 0.0);
        }
        for flows in flows {
            builder.row(10f64.powf(rng.random_range(-3.0..3.0)), flows, INF);
        }
        assert!(cold_value(&builder.build(), &case).is_finite(), "{case}");
    }
}

/// Each entry has its own size, so bases are ill-conditioned in any units.
#[test]
fn proves_its_answers_with_entries_of_all_sizes() {
    for (case, mut rng) in seeds(500) {
        let (rows, columns) = (rng.random_range(2..30), rng.random_range(2..30));
        let mut builder = ProgramBuilder::default();
        for _ in 0..columns {
            let cost = 10f64.powf(rng.random_range(-3.0..6.0));
            let boxed = rng.random_bool(0.5);
            builder.column(
                if boxed { -cost } else { cost },
                0.0,
                if boxed { 10.0 } else { INF },
                false,
            );
        }
        for _ in 0..rows {
            let mut terms = terms(&mut rng, columns, 4, false);
            terms
                .iter_mut()
                .for_each(|term| term.1 *= 10f64.powi(rng.random_range(-6..=8)));
            // Every column at 1 is feasible, by enough that rounding does not decide the optimum.
            let activity: f64 = terms.iter().map(|term| term.1).sum();
            let size: f64 = terms.iter().map(|term| term.1.abs()).sum();
            builder.row(activity - 1e-6 * size, terms, INF);
        }
        assert!(cold_value(&builder.build(), &case).is_finite(), "{case}");
    }
}
