//! Both kernels and the search over radii, against enumeration, each other and the general search.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use scuts_cuts::{Block, Formulation, SeparableNorm, SeparableNormRow, SeparableRow};
use scuts_experiments::{Category, FirstStage, Sample, scmip};
use scuts_model::p_norm;

use super::*;
use scuts_mip::Gap;
use scuts_mip::Search;
use scuts_mip::{Engine, Monolithic};

const EXACT: Precision = Precision {
    ceiling: f64::INFINITY,
    enough: f64::INFINITY,
    tolerance: 1e-6,
    nodes: u64::MAX,
};

#[derive(Clone, Copy)]
enum Shape {
    /// Differences of variables, some of them negated.
    Tension,
    /// Consecutive ones.
    Intervals,
}

fn random(seed: u64, shape: Shape, variables: usize, size: f64) -> Separable {
    let rng = &mut ChaCha8Rng::seed_from_u64(seed);
    let signs: Vec<f64> = (0..variables)
        .map(|_| if rng.random() { 1.0 } else { -1.0 })
        .collect();
    let terms = |rng: &mut ChaCha8Rng| {
        let [a, b] = [(); 2].map(|()| rng.random_range(0..variables));
        let (a, b) = (a.min(b), a.max(b));
        match shape {
            _ if rng.random_bool(0.05) => Vec::new(),
            Shape::Tension if a < b => vec![(a, signs[a]), (b, -signs[b])],
            _ => (a..=b).map(|j| (j, signs[j])).collect(),
        }
    };
    let rows = (0..rng.random_range(0..=variables / 2 + 1)).map(|_| {
        let lower = rng.random_range(-size..0.5 * size).round();
        SeparableRow {
            terms: terms(rng),
            lower,
            upper: lower + [0.0, size, f64::INFINITY, f64::INFINITY][rng.random_range(0..4)],
        }
    });
    let rows = rows.collect();
    let norms = (0..rng.random_range(0..=3)).map(|_| {
        let is_integral = rng.random_bool(0.3);
        let rows = (0..rng.random_range(1..=variables)).map(|_| {
            let target = rng.random_range(-size..size);
            SeparableNormRow {
                terms: terms(rng),
                scale: [1.0, 1.0, 0.5, 3.0][rng.random_range(0..4)],
                target: if is_integral { target.round() } else { target },
            }
        });
        SeparableNorm {
            is_squared: false,
            rows: rows.collect(),
            p: [1.0, 1.5, 2.0, 2.0, 3.0][rng.random_range(0..5)],
            weight: rng.random_range(-0.3..4.0_f64).max(0.0),
        }
    });
    let norms = norms.collect();
    let costs = if rng.random_bool(0.7) { 1.0 } else { 0.0 };
    let mut draw = |low: f64, high: f64| -> Vec<f64> {
        let values = (0..variables).map(|_| rng.random_range(low..high));
        values.collect()
    };
    Separable {
        cost: draw(-1.0, 1.0).iter().map(|g| costs * g).collect(),
        offset: 2.5,
        lower: draw(-size, 0.0).iter().map(|b| b.round()).collect(),
        upper: draw(0.0, size).iter().map(|b| b.round()).collect(),
        rows,
        norms,
    }
}

/// Infinite at an infeasible point.
fn cost(problem: &Separable, y: &[f64]) -> f64 {
    let at = |terms: &[(usize, f64)]| terms.iter().map(|&(j, a)| a * y[j]).sum::<f64>();
    let is_inside = |j: usize| (problem.lower[j]..=problem.upper[j]).contains(&y[j].round());
    if !(0..y.len()).all(|j| is_inside(j) && y[j].fract() == 0.0)
        || !(problem.rows.iter()).all(|row| (row.lower..=row.upper).contains(&at(&row.terms)))
    {
        return f64::INFINITY;
    }
    let norms = problem.norms.iter().map(|norm| {
        let entries = (norm.rows.iter()).map(|row| row.scale * (at(&row.terms) - row.target));
        norm.weight * p_norm(norm.p, entries)
    });
    let linear = problem.cost.iter().zip(y).map(|(g, y)| g * y);
    problem.offset + norms.chain(linear).sum::<f64>()
}

fn enumerate(problem: &Separable) -> f64 {
    let (mut y, mut least) = (problem.lower.clone(), f64::INFINITY);
    loop {
        least = least.min(cost(problem, &y));
        let Some(j) = (0..y.len()).find(|&j| y[j] < problem.upper[j]) else {
            return least;
        };
        y[j] += 1.0;
        y[..j].copy_from_slice(&problem.lower[..j]);
    }
}

fn solve(problem: &Separable, precision: Precision) -> Found {
    SeparableSolver::default().solve(problem, precision, &Stop::default())
}

fn assert_optimal(problem: &Separable, found: &Found, optimum: f64, seed: u64) {
    assert!(found.is_final, "seed {seed}: {found:?} for {optimum}");
    if optimum == f64::INFINITY {
        assert_eq!(found.bound, optimum, "seed {seed}");
        return;
    }
    let value = cost(problem, found.point.as_ref().unwrap());
    let slack = EXACT.tolerance + 1e-7 * value.abs();
    assert!(
        found.bound <= optimum + 1e-10 * (1.0 + optimum.abs()) && value - found.bound <= slack,
        "seed {seed}: {value} and {} for {optimum}",
        found.bound
    );
}

#[test]
fn both_kernels_match_enumeration() {
    let (mut solver, mut infeasible) = (SeparableSolver::default(), 0);
    for seed in 0..3000 {
        let shape = [Shape::Tension, Shape::Intervals][seed as usize % 2];
        let problem = random(seed, shape, 1 + seed as usize % 5, 4.0);
        let optimum = enumerate(&problem);
        infeasible += usize::from(optimum == f64::INFINITY);
        let found = solver.solve(&problem, EXACT, &Stop::default());
        assert_optimal(&problem, &found, optimum, seed);
    }
    assert!((100..1500).contains(&infeasible));
}

#[test]
fn the_network_matches_the_simplex_over_wide_ranges() {
    let stop = Stop::default();
    for seed in 0..150 {
        let mut problem = random(seed, Shape::Tension, 16, 300.0);
        for j in (0..16).step_by(3) {
            (problem.lower[j], problem.upper[j]) = (f64::NEG_INFINITY, f64::INFINITY);
            problem.cost[j] = 0.0;
        }
        let Some(parts) = Part::split(&problem) else {
            continue;
        };
        let mut optimum = problem.offset;
        for part in &parts {
            let found = radii::search(part, &mut Chords::new(part, &stop), EXACT, &stop);
            assert!(found.is_final, "seed {seed}: {found:?}");
            optimum += found.point.map_or(f64::INFINITY, |y| {
                let norms = (part.norms.iter()).map(|norm| norm.weight * part.length(norm, &y));
                part.constant + part.linear_cost(&y) + norms.sum::<f64>()
            });
        }
        assert_optimal(&problem, &solve(&problem, EXACT), optimum, seed);
    }
}

#[test]
fn rough_solves_and_extreme_orders_keep_their_bounds_valid() {
    // At seed 4055 huge flows cancel, and hide an excess.
    for seed in (0..1200).chain([4055]) {
        let shape = [Shape::Tension, Shape::Intervals][seed as usize % 2];
        let mut problem = random(seed, shape, 4, 4.0);
        let mut precision = EXACT;
        match [None, Some(1.001), Some(12.0), Some(400.0)][seed as usize / 2 % 4] {
            Some(p) => problem.norms.iter_mut().for_each(|norm| norm.p = p),
            None => precision.nodes = 2,
        }
        let (found, optimum) = (solve(&problem, precision), enumerate(&problem));
        assert!(found.bound <= optimum + 1e-9, "seed {seed}: {found:?}");
        if precision.nodes == 2 {
            let value = found.point.map_or(f64::INFINITY, |y| cost(&problem, &y));
            assert_eq!(value.is_finite(), optimum.is_finite(), "seed {seed}");
        } else if found.is_final {
            assert_optimal(&problem, &found, optimum, seed);
        }
    }
}

/// `min -slope y + ||(y - 0.5, 3)||` over all integers.
fn hyperbola(slope: f64) -> Separable {
    let row = |terms, target| SeparableNormRow {
        terms,
        scale: 1.0,
        target,
    };
    Separable {
        cost: vec![-slope],
        offset: 0.0,
        lower: vec![f64::NEG_INFINITY],
        upper: vec![f64::INFINITY],
        rows: Vec::new(),
        norms: vec![SeparableNorm {
            is_squared: false,
            p: 2.0,
            weight: 1.0,
            rows: vec![row(vec![(0, 1.0)], 0.5), row(Vec::new(), 3.0)],
        }],
    }
}

#[test]
fn a_norm_can_bound_a_cost_that_is_unbounded_alone() {
    let problem = hyperbola(0.99);
    let values = (0..100).map(|y| cost(&problem, &[f64::from(y)]));
    let optimum = values.fold(f64::INFINITY, f64::min);
    assert_optimal(&problem, &solve(&problem, EXACT), optimum, 0);
}

#[test]
fn an_unbounded_cost_is_left_to_the_general_search() {
    let found = solve(&hyperbola(1.01), EXACT);
    assert!(!found.is_final);
    assert_eq!(found.bound, f64::NEG_INFINITY);
}

#[test]
fn the_paper_s_scenarios_match_the_general_search() {
    let (stop, mut solver) = (Stop::default(), SeparableSolver::default());
    let mut closed = 0;
    for seed in 0..12 {
        let category = Category {
            first_variables: 2,
            first_rows: 1,
            norms: 2,
            norm_variables: 5,
            recourse_rows: 3,
            arcs: (seed % 4 > 0).then_some(4),
            p: [1.5, 2.0, 3.0][seed as usize % 3],
        };
        let sample = Sample {
            scenarios: 2,
            distributions: None,
            seed,
        };
        let model = scmip(&category, FirstStage::Packing, &sample).unwrap();
        let (formulation, mut block) = (Formulation::with_cuts(&model, 2), Block::default());
        for scenario in 0..2 {
            // The block's sides are those of x = 0.
            let problem = formulation.separable(scenario, &[0.0; 2]).unwrap();
            formulation.fill(scenario, &mut block);
            let judge = |point: &[f64], _: f64| {
                Some(cost(&problem, &point[..problem.cost.len()])).filter(|cost| cost.is_finite())
            };
            let monolithic = Monolithic::new(&block.program, Engine::SerialSimplex, &judge, &stop);
            let general = Search::new(&block.program, Gap::FINEST, 100, &stop).run(monolithic);
            let found = solver.solve(&problem, EXACT, &stop);
            let value = cost(&problem, found.point.as_ref().unwrap());
            let other = general.incumbent.and_then(|best| judge(&best.point, 0.0));
            assert_optimal(&problem, &found, value.min(other.unwrap_or(value)), seed);
            assert!(general.bound <= value + 1e-6, "seed {seed}");
            closed += usize::from(value - general.bound < 1e-4);
        }
    }
    assert!(closed >= 12, "the general search proved {closed} of 24");
}
