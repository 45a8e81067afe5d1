//! The root's cuts, from real tableau rows, against the enumeration of small programs.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::*;

const INTEGERS: usize = 4;
const VALUES: usize = 3;
const GOAL: Pruning = Pruning {
    frontier: f64::INFINITY,
    cutoff: f64::INFINITY,
    gap: Gap::FINEST,
};

/// Boxed integers, two continuous columns, rows around a feasible point, and one absolute value.
fn random_program(rng: &mut ChaCha8Rng) -> Program {
    let mut builder = ProgramBuilder::default();
    let mut inside = Vec::new();
    for j in 0..INTEGERS + 2 {
        let lower = f64::from(rng.random_range(-2..2));
        let upper = lower + (VALUES - 1) as f64;
        builder.column(rng.random_range(-5.0..5.0), lower, upper, j < INTEGERS);
        inside.push(lower + rng.random_range(0..VALUES) as f64);
    }
    for row in 0..rng.random_range(3..7) {
        let unit = [1.0, 1.0, 0.37, 100.0][rng.random_range(0..4)];
        let columns = INTEGERS + rng.random_range(0..3);
        let terms: Vec<_> = (0..columns)
            .map(|j| (j, unit * f64::from(rng.random_range(-9..10))))
            .collect();
        let value: f64 = terms.iter().map(|&(j, a)| a * inside[j]).sum();
        let side = value + unit * rng.random_range(0.0..4.0);
        if row == 0 {
            let d = builder.column(1.0 / unit, 0.0, f64::INFINITY, false);
            let with = |a: f64| terms.iter().copied().chain([(d, a)]);
            builder.row(f64::NEG_INFINITY, with(-1.0), side);
            builder.row(side, with(1.0), f64::INFINITY);
        } else if columns > INTEGERS && rng.random_bool(0.2) {
            builder.row(value, terms, value);
        } else {
            builder.row(f64::NEG_INFINITY, terms, side);
        }
    }
    builder.build()
}

/// The best point for each feasible choice of the integers. One of them is optimal.
fn enumerate(program: &Program) -> Vec<Vec<f64>> {
    let mut lp = LpRelaxation::new(program, &Stop::default());
    let best = |choice: usize| {
        for j in 0..INTEGERS {
            let value = program.lower[j] + (choice / VALUES.pow(j as u32) % VALUES) as f64;
            lp.set_bounds(j, value, value);
        }
        let outcome = lp.solve(f64::INFINITY, Occasion::Node);
        matches!(outcome, Outcome::Solved(_)).then(|| lp.point().to_vec())
    };
    (0..VALUES.pow(INTEGERS as u32)).filter_map(best).collect()
}

/// The Gomory cut of each fractional integer's tableau row, in an LP without cuts.
fn gomory_cuts(program: &Program, lp: &mut LpRelaxation) -> Vec<Option<Cut>> {
    let point = lp.point().to_vec();
    let terms: Vec<Vec<_>> = (0..program.rows())
        .map(|row| program.row(row).collect())
        .collect();
    let rows: Vec<_> = (terms.iter().enumerate())
        .map(|(row, terms)| RowView {
            lower: program.row_lower[row],
            terms,
            upper: program.row_upper[row],
        })
        .collect();
    let mut separator = Separator::new(Situation {
        rows: &rows,
        lower: &program.lower,
        upper: &program.upper,
        integer: &program.integer,
        point: &point,
    });
    let fractional = (0..INTEGERS).filter(|&j| (point[j] - point[j].round()).abs() > 0.01);
    fractional
        .map(|j| separator.gomory_cut(&lp.simplex.tableau_multipliers(j)))
        .map(|cut| {
            cut.map(|cut| Cut {
                terms: cut.terms,
                lower: cut.lower,
                family: None,
            })
        })
        .collect()
}

#[test]
fn no_root_cut_removes_a_solution() {
    let (mut tableau_rows, mut gomorys, mut later) = (0, 0, 0);
    for seed in 0..500 {
        let program = random_program(&mut ChaCha8Rng::seed_from_u64(seed));
        let mut lp = LpRelaxation::new(&program, &Stop::default());
        let resolve = |lp: &mut LpRelaxation| lp.solve(GOAL.cutoff, Occasion::Node);
        let outcome = resolve(&mut lp);
        let first = gomory_cuts(&program, &mut lp);
        let bound = lp
            .cut_root(&Domain::new(&program), GOAL, outcome, resolve)
            .bound();
        tableau_rows += first.len();
        gomorys += first.iter().flatten().count();
        later += lp.pool.fresh.len();

        let points = enumerate(&program);
        assert!(!points.is_empty(), "seed {seed}");
        for point in &points {
            let rounds = lp.pool.fresh.iter().map(|cut| &**cut);
            for cut in first.iter().flatten().chain(rounds) {
                assert_eq!(cut.violation(point), None, "seed {seed}: {cut:?}");
            }
            assert!(bound <= program.objective(point) + 1e-6, "seed {seed}");
        }
    }
    // The tableau row of a fractional integer cuts its vertex off, unless a safeguard refuses it.
    assert!(
        gomorys > 500 && gomorys * 10 >= tableau_rows * 9,
        "{gomorys} of {tableau_rows}"
    );
    assert!(later > gomorys);
}

/// `min d` over `|x + y - 1.4| <= d` with `0 <= y <= 0.1` is 0.3, and 0 with a fractional `x`.
#[test]
fn the_root_closes_a_single_mixed_row() {
    let mut builder = ProgramBuilder::default();
    let x = builder.column(0.0, 0.0, 9.0, true);
    let y = builder.column(0.0, 0.0, 0.1, false);
    let d = builder.column(1.0, 0.0, f64::INFINITY, false);
    builder.row(f64::NEG_INFINITY, [(x, 1.0), (y, 1.0), (d, -1.0)], 1.4);
    builder.row(1.4, [(x, 1.0), (y, 1.0), (d, 1.0)], f64::INFINITY);
    let (_, [_, bound]) = with_root_cuts(
        &builder.build(),
        RootCuts::ALL,
        Gap::FINEST,
        &Stop::default(),
        None,
    );
    assert!((bound - 0.3).abs() < 1e-6, "{bound}");
}
