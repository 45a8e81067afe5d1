//! With 3 trucks (90), 17 pallets cost 34 + 6 = 40 when calm and 24 cost 72 + 81 = 153 at peak.

use scuts_model::Number::Fixed;
use scuts_model::{
    Affine, Ambiguity, Check, Model, ModelData, NormRow, Point, Role, Sense, Violation, check,
    check_scenario,
};

use crate::{depot, term};

fn at(data: &ModelData, trucks: f64, pallets: &[f64]) -> Check {
    let point = Point {
        first: vec![trucks],
        second: pallets.to_vec(),
    };
    check(&Model::new(data.clone()).unwrap(), &point)
}

fn violation(size: f64, place: &str) -> Violation {
    let place = place.into();
    Violation { size, place }
}

#[test]
fn a_feasible_point_has_its_expected_cost() {
    let found = at(&depot(), 3.0, &[17.0, 24.0]);
    assert!(found.is_feasible());
    assert_eq!(found.rows, Violation::default());
    assert_eq!((found.objective, found.costs), (158.25, vec![40.0, 153.0]));
}

#[test]
fn the_worst_distribution_follows_the_sense() {
    let mut data = depot();
    data.ambiguity = Some(Ambiguity::Finite(vec![vec![0.5, 0.5], vec![0.0, 1.0]]));
    assert_eq!(at(&data, 3.0, &[17.0, 24.0]).objective, 90.0 + 153.0);
    data.sense = Sense::Maximize;
    data.second.norms.clear();
    assert_eq!(at(&data, 3.0, &[17.0, 24.0]).objective, 90.0 + 53.0);
}

#[test]
fn violations_are_named_and_absolute_over_integers() {
    let mut data = depot();
    data.scenarios.probabilities = vec![1.0, 0.0];
    let found = at(&data, 15.0, &[0.25, 122.0]);
    assert_eq!(found.bounds, violation(5.0, r#"variable "trucks""#));
    assert_eq!(
        found.rows,
        violation(2.0, r#"constraint "fleet" in scenario "peak""#)
    );
    assert_eq!(
        found.integrality,
        violation(0.25, r#"variable "pallets" in scenario "calm""#)
    );
    assert!(at(&data, 3.0, &[17.0, 24.0 + 5e-7]).is_feasible());
    assert!(!at(&data, 3.0, &[17.0, 25.0]).is_feasible());
    let fractional = at(&data, 3.0, &[17.0 + 2e-6, 24.0]);
    assert!(fractional.is_feasible_relaxed() && !fractional.is_feasible());
}

/// The vector is (3, -4) in both scenarios, and its limit is 1 + 1.
#[test]
fn a_bounded_norm_counts_as_a_row() {
    for (p, length) in [
        (1.0, 7.0),
        (2.0, 5.0),
        (3.0, 91_f64.cbrt()),
        (f64::INFINITY, 4.0),
    ] {
        let mut data = depot();
        let norm = &mut data.second.norms[0];
        let row = |target| NormRow {
            terms: vec![term(1, 1.0)],
            target: Fixed(target),
        };
        norm.p = p;
        norm.rows = vec![row(0.0), row(7.0)];
        norm.role = Role::AtMost(Affine {
            terms: vec![term(0, 1.0)],
            constant: Fixed(1.0),
        });
        let found = at(&data, 1.0, &[3.0, 3.0]);
        assert!((found.rows.size - (length - 2.0)).abs() < 1e-12);
        assert_eq!(found.rows.place, r#"norm "miss" in scenario "calm""#);
        assert_eq!(found.costs, [6.0, 9.0]);
        assert!(at(&data, 6.0, &[3.0, 3.0]).is_feasible());
    }
}

#[test]
fn malformed_points_are_infeasible() {
    let points: [&[f64]; 5] = [
        &[],
        &[1.0; 3],
        &[f64::NAN, 1.0],
        &[1.0, f64::INFINITY],
        &[1e308; 2],
    ];
    for pallets in points {
        assert!(!at(&depot(), 3.0, pallets).is_feasible(), "{pallets:?}");
    }
    assert!(!at(&depot(), f64::NAN, &[0.0, 0.0]).is_feasible());
}

#[test]
fn one_scenario_is_checked_alone() {
    let model = Model::new(depot()).unwrap();
    assert_eq!(check_scenario(&model, 1, &[3.0], &[24.0]), Some(153.0));
    for pallets in [&[25.0][..], &[23.5], &[-1.0], &[f64::NAN], &[]] {
        assert_eq!(check_scenario(&model, 1, &[3.0], pallets), None);
    }
    assert_eq!(check_scenario(&model, 2, &[3.0], &[24.0]), None);
}

#[test]
fn a_large_table_gives_one_answer_on_any_pool() {
    let count = 1 << 16;
    let mut data = depot();
    data.scenarios.names = None;
    data.scenarios.probabilities = vec![1.0 / count as f64; count];
    data.scenarios.values = [17.5, 2.0].repeat(count).into();
    let mut pallets = vec![17.0; count];
    // Each costs 50 + 90, which is 100 more than the others.
    (pallets[30_000], pallets[60_000]) = (25.0, 25.0);
    for threads in [1, 3] {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
        let found = pool.unwrap().install(|| at(&data, 3.0, &pallets));
        assert_eq!(found.objective, 130.0 + 200.0 / count as f64);
        assert_eq!(
            found.rows,
            violation(1.0, r#"constraint "fleet" in scenario "s30001""#)
        );
    }
}
