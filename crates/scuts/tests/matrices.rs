//! The bulk constructor. Stock costs 1 a unit, and demand of 2 or 6 that it misses costs 3.

use scuts::{Ambiguity, Matrices, Matrix, Model, NormMatrices, Settings, Values};

fn stock() -> Matrices {
    let mut model = Matrices::default();
    model.probabilities = vec![0.75, 0.25];
    (model.first.integer, model.first.cost) = (vec![true], [1.0].into());
    (model.second.integer, model.second.cost) = (vec![false], [3.0].into());
    model.second.matrix = Matrix::sparse(vec![0, 2], vec![0, 1], [1.0, 1.0]);
    model.second.row_lower = Values::default().vary(0, [2.0, 6.0]);
    model
}

#[track_caller]
fn assert_optimum(model: &Model, expected: f64) {
    let found = scuts::solve(model, &Settings::default())
        .unwrap()
        .objective();
    assert!((found.unwrap() - expected).abs() < 1e-4, "{found:?}");
}

#[test]
fn sides_coefficients_and_bounds_may_vary() {
    assert_optimum(&stock().build().unwrap(), 2.0 + 0.25 * 3.0 * 4.0);

    // Stock counts double in the second scenario, where a third unit then saves 1.5.
    let mut model = stock();
    model.second.matrix = Matrix::dense(1, 2, Values::from([1.0, 1.0]).vary(0, [1.0, 2.0]));
    assert_optimum(&model.build().unwrap(), 3.0);

    let mut model = stock();
    model.second.upper = Values::default().vary(0, [f64::INFINITY, 1.0]);
    assert_optimum(&model.build().unwrap(), 5.0 + 0.25 * 3.0);
}

#[test]
fn a_square_may_be_a_cost_or_have_limits() {
    // With (y - 2)^2 added, y is 1/2 and costs 3.75 in the first scenario, and must be 2 in the other.
    let mut square = NormMatrices::default();
    (square.p, square.squared) = (2.0, true);
    (square.matrix, square.target) = (Matrix::dense(1, 2, [0.0, 1.0]), [2.0].into());
    let mut model = stock();
    (model.first.lower, model.first.upper) = ([4.0].into(), [4.0].into());
    model.second.norms = vec![square.clone()];
    assert_optimum(
        &model.clone().build().unwrap(),
        4.0 + 0.75 * 3.75 + 0.25 * 6.0,
    );

    // (y - 2)^2 <= x / 4 keeps y at 1 or more.
    square.limits = Matrix::sparse(vec![0, 1, 1], vec![0], [1.0]);
    square.limit_constants = [0.0, 0.25].into();
    model.second.norms = vec![square];
    assert_optimum(&model.build().unwrap(), 4.0 + 0.75 * 3.0 + 0.25 * 6.0);
}

#[test]
fn an_ambiguity_set_can_be_put_on_and_taken_off() {
    // The radius moves 0.05 over a distance of 5, so a shortage of 4 has probability 0.3.
    let set = Ambiguity::Wasserstein {
        radius: 0.25,
        norm: 2.0,
        points: Some(vec![0.0, 0.0, 3.0, 4.0]),
    };
    let robust = stock().build().unwrap().with_ambiguity(Some(set)).unwrap();
    assert_optimum(&robust, 2.0 + 0.3 * 12.0);
    assert_optimum(&robust.with_ambiguity(None).unwrap(), 5.0);
}

#[test]
fn sizes_that_disagree_are_named() {
    let refusal = |change: fn(&mut Matrices)| {
        let mut model = stock();
        change(&mut model);
        model.build().unwrap_err().to_string()
    };
    let messages = [
        (
            refusal(|it| it.first.cost = [1.0, 2.0].into()),
            "first-stage cost has 2 entries, not 1",
        ),
        (
            refusal(|it| it.probabilities = vec![1.0]),
            "has 2 values for 1 scenarios",
        ),
        (
            refusal(|it| it.second.cost = Values::default().vary(1, [1.0, 2.0])),
            "has no entry 1",
        ),
        (
            refusal(|it| it.first.cost = Values::default().vary(0, [1.0, 2.0])),
            "only the second stage",
        ),
        (
            refusal(|it| it.second.matrix = Matrix::sparse(vec![0, 3], vec![0], [1.0])),
            "row starts",
        ),
        (
            refusal(|it| it.second.matrix = Matrix::dense(1, 3, [1.0; 3])),
            "has a column 2",
        ),
        (
            refusal(|it| it.second.names = vec![String::new(); 2]),
            "2 names for 1 variables",
        ),
    ];
    for (message, expected) in messages {
        assert!(message.contains(expected), "{message}");
    }
}
