//! Squared norms in the model file, the builder and the exports.

use scuts::{ModelBuilder, Settings, Terms};
use serde_json::{Value, json};

use crate::harness::Folder;

fn folder(mut model: Value) -> Folder {
    (model["format"], model["version"]) = (json!("tss-cmip"), json!(1));
    Folder::of(&[("m.json", &model.to_string())])
}

/// Stock costs `price`, and `y <= stock` pays the square of its distance from the demand.
fn shortfall(kind: &str, price: f64, demands: [f64; 2]) -> Value {
    json!({
        "first_stage": {
            "variables": [{"name": "stock", "type": kind}],
            "objective": {"terms": {"stock": price}}
        },
        "second_stage": {
            "variables": [{"name": "y", "type": kind}],
            "constraints": [{"terms": {"y": 1, "stock": -1}, "upper": 0}],
            "norms": [{"p": 2, "squared": true, "rows": [{"terms": {"y": 1}, "target": "demand"}]}]
        },
        "scenarios": {"columns": ["demand"], "rows": demands.map(|demand| [demand])}
    })
}

/// `2 x + (7.3 - x)^2 / 2` is least at the integer 5, and the low demand adds `0.4^2 / 2`.
const INTEGER_SHORTFALL: f64 = 10.0 + 2.645 + 0.08;

#[test]
fn a_weighted_square_is_solved_and_lists_only_the_users_variables() {
    let folder = folder(shortfall("integer", 2.0, [2.4, 7.3]));
    for method in ["auto", "no-scut", "benders"] {
        folder.solves(
            &format!("m.json --method {method} -o s.json"),
            INTEGER_SHORTFALL,
        );
        let solution: Value = serde_json::from_str(&folder.read("s.json")).unwrap();
        assert_eq!(solution["first_stage"], json!({"stock": 5}));
        assert_eq!(solution["scenarios"][0]["values"], json!({"y": 2}));
        folder.run("check m.json s.json").exits(0);
    }
}

/// `c x + (d - x)^2 / 2` is least at `x = d - c`, where it is `c d - c^2 / 2`.
#[test]
fn a_weighted_square_is_solved_at_any_scale() {
    for (c, d) in [
        (2.0, 7.0),
        (2e5, 7e5),
        (1.0, 1e6),
        (0.02, 0.07),
        (1e-3, 1e4),
    ] {
        let folder = folder(shortfall("continuous", c, [d / 4.0, d]));
        for method in ["no-scut", "benders"] {
            folder.solves(&format!("m.json --method {method}"), c * d - c * c / 2.0);
        }
    }
}

/// `max x + y` over `x^2 + y^2 <= t u` with `t <= 2` and `u <= 1` is 2, and over `<= t + 6` it is 4.
fn ball(limit: Value, times: Option<Value>) -> Value {
    let mut norm = json!({"p": 2, "squared": true, "at_most": limit,
                          "rows": [{"terms": {"x": 1}}, {"terms": {"y": 1}}]});
    if let Some(times) = times {
        norm["times"] = times;
    }
    json!({"sense": "maximize", "first_stage": {
        "variables": [{"name": "x"}, {"name": "y"}, {"name": "t", "upper": 2}, {"name": "u", "upper": 1}],
        "objective": {"terms": {"x": 1, "y": 1}},
        "norms": [norm]
    }})
}

#[test]
fn squares_keep_their_optimum_through_every_export() {
    for (model, optimum) in [
        (shortfall("integer", 2.0, [2.4, 7.3]), INTEGER_SHORTFALL),
        (
            ball(json!({"terms": {"t": 1}}), Some(json!({"terms": {"u": 1}}))),
            2.0,
        ),
        (ball(json!({"terms": {"t": 1}, "constant": 6}), None), 4.0),
    ] {
        let folder = folder(model);
        folder.solves("m.json", optimum);
        for output in ["e.json", "e.cbf", "e.mps", "e.lp"] {
            folder.run(&format!("export m.json -o {output}")).exits(0);
            folder.solves(output, optimum);
        }
    }
}

#[test]
fn a_square_that_is_misstated_is_refused() {
    for (key, value, words) in [
        ("p", json!(1), "needs p = 2"),
        ("weight", json!(-1), "would not be convex"),
        ("times", json!({"constant": 1}), "\"at_most\""),
        ("squared", json!("yes"), "true or false"),
    ] {
        let mut model = shortfall("integer", 2.0, [2.4, 7.3]);
        model["second_stage"]["norms"][0][key] = value;
        folder(model)
            .run("solve m.json")
            .is_refused(&["m.json:1:", words]);
    }
}

/// `(x - 5)^2 + t + y` with `x^2 <= t` is least at `x = 2.5`, and `9 <= y u` with `u <= 2` at `y = 4.5`.
#[test]
fn the_builder_takes_squares() {
    let mut builder = ModelBuilder::minimize();
    let mut stage = builder.first_stage();
    let [x, t, y] = ["x", "t", "y"].map(|name| stage.continuous(name, 0.0, f64::INFINITY));
    let u = stage.continuous("u", 0.0, 2.0);
    let row = |variable, target: f64| (Terms::of(1.0, variable), target.into());
    stage.objective(Terms::of(1.0, t).plus(1.0, y), 0.0);
    stage.squares([row(x, 5.0)], 1.0);
    stage.squares_at_most([row(x, 0.0)], Terms::of(1.0, t), 0.0);
    stage.squares_at_most_product([(Terms::default(), 3.0.into())], [row(y, 0.0), row(u, 0.0)]);
    let solution = scuts::solve(&builder.build().unwrap(), &Settings::default()).unwrap();
    assert!((solution.objective().unwrap() - 17.0).abs() < 2e-3);
}
