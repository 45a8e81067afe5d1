//! Changes, limits and trials, against cold solves.

use rand::Rng;
use rand_chacha::ChaCha8Rng;
use scuts_model::{Program, ProgramBuilder};
use scuts_relax::Stop;
use scuts_relax::simplex::{Effort, NewRow, Outcome, Simplex, Standing};

use crate::judge::{INF, assert_proven, certified_value, close, cold_value, solve};
use crate::random::{bounds_around, number, program, seeds, terms};

fn with_rows(program: &Program, keep: &[bool]) -> Program {
    let mut builder = ProgramBuilder::default();
    builder.offset = program.offset;
    for j in 0..program.columns() {
        builder.column(program.cost[j], program.lower[j], program.upper[j], false);
    }
    for row in (0..program.rows()).filter(|&row| keep[row]) {
        builder.row(
            program.row_lower[row],
            program.row(row),
            program.row_upper[row],
        );
    }
    builder.build()
}

/// Makes the same random change to a program and to its simplex.
fn change(program: &mut Program, simplex: &mut Simplex, point: &[f64], rng: &mut ChaCha8Rng) {
    let (column, degenerate) = (rng.random_range(0..program.columns()), rng.random_bool(0.5));
    match rng.random_range(0..8) {
        0 | 1 => {
            (program.lower[column], program.upper[column]) =
                bounds_around(rng, point[column], degenerate);
            simplex.set_bounds(column, program.lower[column], program.upper[column]);
        }
        2 if program.rows() > 0 => {
            let row = rng.random_range(0..program.rows());
            let (lower, upper) = bounds_around(rng, program.activity(row, point), degenerate);
            (program.row_lower[row], program.row_upper[row]) = (lower, upper);
            simplex.set_sides(row, lower, upper);
        }
        3 => {
            program.cost[column] = number(rng, degenerate);
            simplex.set_cost(column, program.cost[column]);
        }
        4 => {
            let keep: Vec<bool> = (0..program.rows()).map(|_| rng.random_bool(0.9)).collect();
            *program = with_rows(program, &keep);
            simplex.retain_rows(&keep);
        }
        5 => {
            let mut basis = simplex.basis().to_vec();
            for _ in 0..rng.random_range(0..10) {
                let standings = [
                    Standing::Basic,
                    Standing::Lower,
                    Standing::Upper,
                    Standing::Zero,
                ];
                let variable = rng.random_range(0..basis.len());
                basis[variable] = standings[rng.random_range(0..4)];
            }
            simplex.set_basis(&basis);
        }
        6 => {
            program
                .cost
                .iter_mut()
                .for_each(|cost| *cost *= rng.random_range(0.5..2.0));
            program.offset = number(rng, degenerate);
            simplex.load_vectors(program);
        }
        _ => {
            let mut builder = ProgramBuilder::from(&*program);
            for _ in 0..3 {
                let terms = terms(rng, program.columns(), 6, degenerate);
                let activity = terms.iter().map(|&(column, a)| a * point[column]).sum();
                let (lower, upper) = bounds_around(rng, activity, degenerate);
                simplex.add_rows(&[NewRow {
                    lower,
                    terms: &terms,
                    upper,
                }]);
                builder.row(lower, terms, upper);
            }
            *program = builder.build();
        }
    }
}

#[test]
fn warm_solves_match_cold_ones() {
    let stop = Stop::default();
    for (case, mut rng) in seeds(150) {
        let (mut program, point) = program(&mut rng, 1..40);
        let mut simplex = Simplex::new(&program);
        for step in 0..30 {
            for _ in 0..rng.random_range(1..4) {
                change(&mut program, &mut simplex, &point, &mut rng);
            }
            let case = format!("{case}, step {step}");
            let cold = cold_value(&program, &case);
            if rng.random_bool(0.3) {
                let (before, pivots) = (simplex.pivots(), rng.random_range(0..4));
                let outcome = simplex.solve(Effort {
                    pivots,
                    ..Effort::full(&stop)
                });
                assert!(simplex.pivots() - before <= pivots as u64, "{case}");
                if let Outcome::Bounded(bound) = outcome
                    && bound.is_finite()
                {
                    assert_proven(&program, &simplex, bound, &case);
                    assert!(bound <= cold || close(bound, cold, 1e-9), "{case}");
                }
            } else {
                let warm = certified_value(&program, &mut simplex, &case);
                assert!(close(warm, cold, 1e-7), "{case}: warm {warm}, cold {cold}");
            }
        }
    }
}

#[test]
fn a_cutoff_ends_a_solve_only_with_a_proof() {
    let (stop, mut cut_off) = (Stop::default(), 0);
    for (case, mut rng) in seeds(400) {
        let (program, _) = program(&mut rng, 10..40);
        let value = cold_value(&program, &case);
        let cutoff = if value.is_finite() { value } else { 0.0 } + rng.random_range(-50.0..10.0);
        let mut simplex = Simplex::new(&program);
        if let Outcome::Bounded(bound) = simplex.solve(Effort {
            cutoff,
            ..Effort::full(&stop)
        }) {
            assert!(
                cutoff <= bound && (bound <= value || close(bound, value, 1e-9)),
                "{case}"
            );
            assert_proven(&program, &simplex, bound, &case);
            cut_off += 1;
        }
        assert!(
            close(certified_value(&program, &mut simplex, &case), value, 1e-7),
            "{case}"
        );
    }
    assert!(cut_off > 100, "{cut_off}");
}

#[test]
fn probes_match_cold_solves_and_leave_no_trace() {
    let stop = Stop::default();
    let results = |s: &Simplex| {
        (
            s.basis().to_vec(),
            [s.point(), s.activities(), s.duals(), s.reduced_costs()].concat(),
        )
    };
    for (case, mut rng) in seeds(60) {
        let (program, _) = program(&mut rng, 10..80);
        let mut simplex = Simplex::new(&program);
        let Outcome::Optimal(parent) = solve(&mut simplex) else {
            continue;
        };
        let before = results(&simplex);
        for column in 0..10 {
            let mut child = program.clone();
            let value = simplex.point()[column] + number(&mut rng, false);
            let value = value.clamp(child.lower[column], child.upper[column]);
            (child.lower[column], child.upper[column]) = (value, value);
            let cold = cold_value(&child, &case);
            let pivots = if rng.random_bool(0.5) { 2 } else { usize::MAX };
            match simplex.trial(
                column,
                value,
                value,
                Effort {
                    pivots,
                    ..Effort::full(&stop)
                },
            ) {
                Outcome::Optimal(bound) => assert!(close(bound, cold, 1e-7), "{case}"),
                Outcome::Bounded(bound) => {
                    assert!(close(bound, bound.max(parent).min(cold), 1e-7), "{case}")
                }
                Outcome::Infeasible(_) => assert_eq!(cold, INF, "{case}"),
                other => panic!("{case}: {other:?}"),
            }
            assert_eq!(results(&simplex), before, "{case}");
        }
        let pivots = simplex.pivots();
        assert!(
            close(certified_value(&program, &mut simplex, &case), parent, 1e-9),
            "{case}"
        );
        assert_eq!(simplex.pivots(), pivots, "{case}");
    }
}

#[test]
fn tableau_multipliers_isolate_their_column() {
    for (case, mut rng) in seeds(50) {
        let (program, _) = program(&mut rng, 5..40);
        let mut simplex = Simplex::new(&program);
        solve(&mut simplex);
        let basic: Vec<usize> = (0..program.columns())
            .filter(|&j| simplex.basis()[j] == Standing::Basic)
            .collect();
        for &column in &basic {
            let mut sum = vec![0.0; program.columns()];
            for (row, multiplier) in simplex.tableau_multipliers(column) {
                program.row(row).for_each(|(j, a)| sum[j] += multiplier * a);
            }
            assert!(
                basic
                    .iter()
                    .all(|&j| close(sum[j], f64::from(j == column), 1e-8)),
                "{case}"
            );
        }
    }
}

/// Kelley's method on `1e6 + sum weight (x - centre)^2`, whose cuts become nearly parallel.
#[test]
fn cutting_planes_reach_the_minimum_of_a_parabola() {
    for (case, mut rng) in seeds(20) {
        let size = rng.random_range(2..9);
        let mut builder = ProgramBuilder::default();
        let mut parabolas = Vec::new();
        for _ in 0..size {
            builder.column(0.0, 0.0, 100.0, false);
            parabolas.push((
                10f64.powf(rng.random_range(-2.0..5.0)),
                rng.random_range(0.0..100.0),
            ));
        }
        let epigraph = builder.column(1.0, -INF, INF, false);
        let mut simplex = Simplex::new(&builder.build());
        let converged = (0..2000).any(|round| {
            let (mut lower, mut terms) = (1e6, vec![(epigraph, 1.0)]);
            for (column, (&(weight, centre), x)) in
                parabolas.iter().zip(simplex.point()).enumerate()
            {
                let slope = 2.0 * weight * (x - centre);
                lower += weight * (x - centre) * (x - centre) - slope * x;
                terms.push((column, -slope));
            }
            if round % 50 == 49 {
                let rows = simplex.basis()[size + 1..].iter().enumerate();
                let keep =
                    |(row, standing)| standing != &Standing::Basic || row + 200 > simplex.rows();
                simplex.retain_rows(&rows.map(keep).collect::<Vec<_>>());
            }
            simplex.add_rows(&[NewRow {
                lower,
                terms: &terms,
                upper: INF,
            }]);
            match solve(&mut simplex) {
                Outcome::Optimal(bound) if bound <= 1e6 + 1e-4 => bound >= 1e6 - 1e-2,
                other => panic!("{case}, round {round}: {other:?}"),
            }
        });
        assert!(converged, "{case}");
    }
}
