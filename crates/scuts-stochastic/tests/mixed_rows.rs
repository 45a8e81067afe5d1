//! Conic MIR cuts on norm rows with continuous variables raise the root bound and keep the optimum.

use scuts_cuts::Formulation;
use scuts_model::{
    Kind, Method, Model, ModelData, Norm, NormRow, Role, Scenarios, Stage, Status, Term, Variable,
};
use scuts_stochastic::{Settings, solve};

const ROWS: usize = 6;
const ORDERS: [f64; 5] = [1.0, 1.5, 2.0, 3.0, f64::INFINITY];

/// The rows `|1.3 x + y - target|` with an integer `x` in 0 to 9 and `y` in 0 to 0.1, from variable `start` on.
fn stage(p: f64, start: usize, integer: Kind, target: f64) -> Stage {
    let variable = |j: usize| {
        let (kind, upper) = [(integer, 9.0), (Kind::Continuous, 0.1)][j % 2];
        Variable {
            name: format!("v{}", start + j),
            kind,
            lower: 0.0.into(),
            upper: upper.into(),
        }
    };
    let term = |j: usize, a: f64| Term {
        variable: start + j,
        coefficient: a.into(),
    };
    let row = |i: usize| NormRow {
        terms: vec![term(2 * i, 1.3), term(2 * i + 1, 1.0)],
        target: (target + 1.3 * i as f64).into(),
    };
    Stage {
        variables: (0..2 * ROWS).map(variable).collect(),
        norms: vec![Norm {
            name: None,
            p,
            rows: (0..ROWS).map(row).collect(),
            role: Role::Weight(1.0.into()),
        }],
        ..Stage::default()
    }
}

/// With the target 0.5 each row misses by 0.4 at best; with 1.0, by 0.3. Relaxed, none misses.
fn two_stage(p: f64, integer: Kind) -> Model {
    let data = ModelData {
        first: stage(p, 0, integer, 0.5),
        second: stage(p, 2 * ROWS, integer, 1.0),
        scenarios: Scenarios {
            columns: vec!["unused".into()],
            names: None,
            probabilities: vec![1.0],
            values: vec![0.0].into(),
        },
        ..ModelData::default()
    };
    Model::new(data).unwrap()
}

fn settings(method: Method, node_limit: Option<u64>) -> Settings {
    let mut settings = Settings::default();
    (settings.method, settings.node_limit, settings.threads) = (method, node_limit, Some(1));
    settings
}

#[test]
fn the_root_bound_rises_and_the_optimum_stays() {
    for p in ORDERS {
        let (model, optimum) = (
            two_stage(p, Kind::Integer),
            0.7 * (ROWS as f64).powf(1.0 / p),
        );
        for method in [Method::WithScuts, Method::Extensive, Method::Benders] {
            let solution = solve(&model, &settings(method, None)).unwrap();
            assert_eq!(solution.status, Status::Optimal, "{p} {method:?}");
            assert!(
                (solution.objective.unwrap() - optimum).abs() < 2e-4 * optimum,
                "{p} {method:?}"
            );

            // The master's root sees the first stage's cuts; the scenarios' act in their searches.
            let share = if method == Method::Benders {
                0.4 / 0.7
            } else {
                1.0
            };
            let bound = solve(&model, &settings(method, Some(1)))
                .unwrap()
                .bound
                .unwrap();
            assert!(
                (0.99 * share * optimum..optimum + 1e-6).contains(&bound),
                "{p} {method:?}: {bound} of {optimum}"
            );
        }
    }
}

#[test]
fn no_scut_gets_no_conic_cuts() {
    let root = solve(
        &two_stage(2.0, Kind::Integer),
        &settings(Method::NoScut, Some(1)),
    )
    .unwrap();
    // Probing one variable can prove the miss of one row, of the twelve.
    assert!(root.bound.unwrap() < 0.41, "{:?}", root.bound);
}

#[test]
fn only_mixed_rows_get_two_sides() {
    let shape = |formulation: Formulation| {
        (
            formulation.has_mixed_rows(),
            formulation.first_stage().rows(),
        )
    };
    let (mixed, continuous) = (
        two_stage(2.0, Kind::Integer),
        two_stage(2.0, Kind::Continuous),
    );
    assert_eq!(shape(Formulation::with_cuts(&mixed, 1)), (true, 2 * ROWS));
    assert_eq!(shape(Formulation::plain(&mixed)), (false, ROWS));
    assert_eq!(shape(Formulation::with_cuts(&continuous, 1)), (false, ROWS));
}
