//! The kernel for tension problems, against the simplex and Clarabel.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use scuts_experiments::{Category, FirstStage, Sample, scmip};
use scuts_model::{Model, ModelData};

use super::*;

fn instance(category: &Category, scenarios: usize, seed: u64) -> Model {
    let sample = Sample {
        scenarios,
        distributions: None,
        seed,
    };
    scmip(category, FirstStage::Packing, &sample).unwrap()
}

/// Checks the kernel's cuts, from cold and warm starts, at fractional points against the general solver at all of them.
/// Returns how many bounds the kernel gave, and how many the general solver did.
fn compare(formulation: &Formulation, seed: u64) -> [usize; 2] {
    let (rng, stop) = (&mut ChaCha8Rng::seed_from_u64(seed), Stop::default());
    let mut solver = ScenarioSolver::new(formulation);
    let (mut cuts, mut optima, mut last) = (Vec::new(), Vec::new(), LastOptimum::default());
    for (step, reach) in [0.0, 0.02, 0.3, 3.0, 3.0, 0.3].into_iter().enumerate() {
        let variables = formulation.model().first.variables.iter();
        let x: Vec<f64> = variables.map(|_| reach * rng.random::<f64>()).collect();
        let decision = Decision {
            formulation,
            x: &x,
            tenders: None,
            stop: &stop,
        };
        solver.load(decision, 0);
        let mut slope = vec![0.0; formulation.tenders().len()];
        let general = solver.relax_generally(decision, None, &mut slope);
        let start = Some(&mut last).filter(|_| step != 3);
        let bound = solver.relax_tension(decision, start, &mut slope);
        let ScenarioOutcome::Bound(optimum) = general else {
            assert!(
                bound.is_none() || general == ScenarioOutcome::Undecided,
                "seed {seed}: {bound:?} for {general:?}"
            );
            continue;
        };
        optima.push((optimum, solver.tenders.clone()));
        if let Some(bound) = bound {
            assert!(
                optimum - bound <= 1e-5 * (1.0 + optimum.abs()),
                "seed {seed}: {bound} for {optimum}"
            );
            cuts.push((bound, slope, solver.tenders.clone()));
        }
    }
    for (bound, slope, from) in &cuts {
        for (optimum, to) in &optima {
            let cut = bound
                + (0..slope.len())
                    .map(|i| slope[i] * (to[i] - from[i]))
                    .sum::<f64>();
            assert!(
                cut <= optimum + 1e-6 * (1.0 + optimum.abs()),
                "seed {seed}: {cut} above {optimum}"
            );
        }
    }
    [cuts.len(), optima.len()]
}

fn small(seed: u64) -> Model {
    let category = Category {
        first_variables: 3,
        first_rows: 1,
        norms: 1 + seed as usize % 3,
        norm_variables: 8,
        recourse_rows: seed as usize % 7,
        arcs: [None, Some(4), Some(8), Some(14)][seed as usize % 4],
        p: [1.0, 2.0, 2.0, 1.5, 3.0][seed as usize % 5],
    };
    instance(&category, 1, seed)
}

/// Compares with and without the cuts, and asks that the kernel nearly always answers.
fn compare_all(models: impl Fn(u64) -> Model) {
    let (mut answered, mut solvable) = (0, 0);
    for seed in 0..100 {
        let model = models(seed);
        for formulation in [
            Formulation::with_cuts(&model, 1),
            Formulation::plain(&model),
        ] {
            let [kernel, general] = compare(&formulation, seed);
            (answered, solvable) = (answered + kernel, solvable + general);
        }
    }
    assert!(
        solvable > 300 && 100 * answered >= 95 * solvable,
        "{answered} of {solvable}"
    );
}

#[test]
fn the_kernel_s_cuts_are_tight_and_valid() {
    compare_all(small);
}

#[test]
fn so_they_are_with_scaled_rows_negated_variables_equations_and_open_bounds() {
    compare_all(|seed| {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let mut data = ModelData::clone(&small(seed));
        let (first, second) = (data.first.variables.len(), &mut data.second);
        for constraint in &mut second.constraints {
            if rng.random_bool(0.2) {
                constraint.upper = constraint.lower;
            }
        }
        for variable in &mut second.variables {
            match rng.random_range(0..20) {
                0 => variable.upper = f64::INFINITY.into(),
                1 => variable.lower = 0.0.into(),
                2 => (variable.lower, variable.upper) = (2.0.into(), 2.0.into()),
                _ => {}
            }
        }
        let norm_rows = second.norms.iter_mut().flat_map(|norm| &mut norm.rows);
        let rows = second.constraints.iter_mut().map(|row| &mut row.terms);
        for terms in rows.chain(norm_rows.map(|row| &mut row.terms)) {
            let scale = [1.0, -1.0, 0.5, 3.0][rng.random_range(0..4)];
            for term in terms.iter_mut().filter(|term| term.variable >= first) {
                let sign = if term.variable % 3 == 0 { -1.0 } else { 1.0 };
                term.coefficient = (sign * scale * term.coefficient.fixed().unwrap()).into();
            }
        }
        Model::new(data).unwrap()
    });
}

#[test]
fn at_an_integer_decision_the_linear_kernel_finds_the_integer_recourse() {
    let model = instance(&"5.10.5".parse().unwrap(), 20, 1);
    let (formulation, stop) = (&Formulation::with_cuts(&model, 20), &Stop::default());
    let x = &[1.0, 0.0, 2.0, 0.0, 1.0];
    let decision = Decision {
        formulation,
        x,
        tenders: None,
        stop,
    };
    let (mut solver, mut slope) = (
        ScenarioSolver::new(formulation),
        vec![0.0; formulation.tenders().len()],
    );
    for scenario in 0..20 {
        solver.load(decision, scenario);
        let bound = solver.relax_tension(decision, None, &mut slope).unwrap();
        let values: Vec<f64> = solver.tension.as_ref().unwrap().values().collect();
        let cost = check_scenario(&model, scenario, x, &values).unwrap();
        assert!(
            (cost - bound).abs() <= 1e-8 * cost.abs(),
            "{bound} for {cost}"
        );
    }
}

#[test]
fn after_a_short_step_the_last_flows_give_the_same_bound_for_less_work() {
    let model = instance(&"25.50.5".parse().unwrap(), 1, 1);
    let (formulation, stop) = (&Formulation::with_cuts(&model, 1), &Stop::default());
    let (mut solver, mut last) = (ScenarioSolver::new(formulation), LastOptimum::default());
    let mut solve = |value: f64, last: Option<&mut LastOptimum>| {
        let decision = Decision {
            formulation,
            x: &[value; 25],
            tenders: None,
            stop,
        };
        solver.load(decision, 0);
        solver.work = 0;
        let mut slope = vec![0.0; formulation.tenders().len()];
        let bound = solver.relax_tension(decision, last, &mut slope).unwrap();
        (bound, solver.work)
    };
    solve(0.1, Some(&mut last));
    let (warm, cold) = (solve(0.1001, Some(&mut last)), solve(0.1001, None));
    assert!((warm.0 - cold.0).abs() <= 1e-8 * cold.0.abs());
    assert!(warm.1 < cold.1, "{warm:?} against {cold:?}");
}
