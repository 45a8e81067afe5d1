//! `solve --duals`, against the textbook and against finite differences.

use serde_json::{Value, json};

use crate::harness::{ANSWERS, Folder};

const STEP: f64 = 1e-2;

fn solved(model: &Value, options: &str) -> Value {
    let folder = Folder::new();
    let mut model = model.clone();
    (model["format"], model["version"]) = ("tss-cmip".into(), 1.into());
    std::fs::write(folder.path("m.json"), model.to_string()).unwrap();
    let command = format!("solve m.json --threads 1 --gap 1e-9 --absolute-gap 1e-7 -o - {options}");
    folder.run(&command).json()
}

#[track_caller]
fn assert_near(value: &Value, expected: f64) {
    let is_near = |value: f64| (value - expected).abs() <= 1e-5 * expected.abs().max(1.0);
    assert!(
        value.as_f64().is_some_and(is_near),
        "{value} is not {expected}"
    );
}

/// Birge and Louveaux, section 1.1. In the bad year corn is bought at 210, and wheat is sold at 170, not bought at 238.
#[test]
fn the_farmers_land_is_worth_275() {
    let folder = Folder::with(ANSWERS);
    for method in ["auto", "no-scut", "extensive"] {
        let run = folder.run(&format!(
            "solve farmer.json --duals --method {method} --json -o s.json"
        ));
        let result = run.exits(0).json();
        assert_near(&result["duals"]["land"], 275.0);
        assert!(result["slacks"]["land"] == 0 && result["reduced_costs"]["wheat"] == 0);
        let bad = &serde_json::from_str::<Value>(&folder.read("s.json")).unwrap()["scenarios"][2];
        assert_near(&bad["duals"]["feed_corn"], -210.0);
        assert_near(&bad["reduced_costs"]["buy_wheat"], 170.0 - 238.0);
        folder.run("check farmer.json s.json").exits(0);
    }
    folder
        .run("solve farmer.json --duals")
        .prints("land          275\n");
    assert!(
        folder
            .run("solve farmer.json --json")
            .json()
            .get("duals")
            .is_none()
    );
}

/// Capacity `x` and whole modules `n` serve a demand, with whole rentals and a shortage under a cone.
fn plant(sign: f64, first_type: &str, ambiguity: Value) -> Value {
    let mut model = json!({
        "sense": if sign > 0.0 { "minimize" } else { "maximize" },
        "first_stage": {
            "variables": [{"name": "x", "type": first_type, "upper": 50}, {"name": "w", "upper": 3}, {"name": "n", "type": "integer", "upper": 2}],
            "objective": {"terms": {"x": sign * 2.0, "w": sign * -1.5, "n": sign * 3.0}},
            "constraints": [{"name": "space", "terms": {"x": 400, "w": 300}, "upper": 3100},
                            {"name": "idle", "terms": {"x": 1, "n": 1}, "upper": 90}]
        },
        "second_stage": {
            "variables": [{"name": "made"}, {"name": "short"}, {"name": "bought", "upper": 1.5}, {"name": "rent", "type": "integer", "upper": 1}],
            "objective": {"terms": {"made": sign, "short": sign * 9.0, "bought": "price", "rent": sign * 4.0}},
            "constraints": [{"name": "capacity", "terms": {"made": 1, "x": -1, "n": -2, "rent": -1.25}, "upper": 0},
                            {"name": "demand", "terms": {"made": 1, "short": 1, "bought": 1}, "lower": "demand"}],
            "norms": [{"name": "strain", "p": 2, "rows": [{"terms": {"made": 1}}, {"terms": {"bought": 3}}],
                       "at_most": {"terms": {"x": 0.1}, "constant": 11.5}}]
        },
        "scenarios": {"columns": ["probability", "demand", "price"],
                      "rows": [[0.5, 8.3, sign * 5.0], [0.3, 12.1, sign * 2.0], [0.2, 17.7, sign * 3.0], [0, 15.2, sign * 4.0]]}
    });
    if !ambiguity.is_null() {
        model["ambiguity"] = ambiguity;
    }
    model
}

/// The value is convex in a side, so the price lies between the slopes to its left and right.
#[track_caller]
fn assert_between_slopes(price: &Value, model: &Value, pointers: &[String]) {
    let [below, at, above] = [-STEP, 0.0, STEP].map(|step| {
        let mut model = model.clone();
        for pointer in pointers {
            let side = model.pointer_mut(pointer).unwrap();
            *side = (side.as_f64().unwrap() + step).into();
        }
        solved(&model, "--method extensive")["objective"]
            .as_f64()
            .unwrap()
    });
    let (left, right) = ((at - below) / STEP, (above - at) / STEP);
    let range = left.min(right) - 1e-3..=left.max(right) + 1e-3;
    assert!(
        range.contains(&price.as_f64().unwrap()),
        "{pointers:?}: {price} is not in {range:?} for {model}"
    );
}

fn fix(variable: &mut Value, value: &Value) {
    let value = if value.is_null() { &json!(0) } else { value };
    *variable = json!({"name": variable["name"], "lower": value, "upper": value});
}

fn verify(model: &Value) {
    let result = solved(model, "--duals");
    let scenarios = result["scenarios"].as_array().unwrap();
    let mut fixed = model.clone();
    for variable in fixed["first_stage"]["variables"].as_array_mut().unwrap() {
        if variable["type"] == "integer" {
            fix(
                variable,
                &result["first_stage"][variable["name"].as_str().unwrap()],
            );
        }
    }
    fix(&mut fixed["second_stage"]["variables"][3], &json!("rented"));
    fixed["scenarios"]["columns"]
        .as_array_mut()
        .unwrap()
        .push("rented".into());
    for (row, scenario) in fixed["scenarios"]["rows"]
        .as_array_mut()
        .unwrap()
        .iter_mut()
        .zip(scenarios)
    {
        row.as_array_mut()
            .unwrap()
            .push(scenario["values"]["rent"].as_f64().unwrap_or(0.0).into());
    }
    let first = |pointers: &[&str]| -> Vec<_> {
        pointers
            .iter()
            .map(|it| format!("/first_stage/{it}"))
            .collect()
    };
    assert_between_slopes(
        &result["duals"]["space"],
        &fixed,
        &first(&["constraints/0/upper"]),
    );
    assert_between_slopes(
        &result["reduced_costs"]["n"],
        &fixed,
        &first(&["variables/2/lower", "variables/2/upper"]),
    );
    assert_eq!(result["duals"]["idle"], 0);

    for (index, scenario) in scenarios.iter().enumerate().skip(1) {
        let mut alone = fixed.clone();
        alone.as_object_mut().unwrap().remove("ambiguity");
        alone["first_stage"]["constraints"] = json!([]);
        for variable in alone["first_stage"]["variables"].as_array_mut().unwrap() {
            fix(
                variable,
                &result["first_stage"][variable["name"].as_str().unwrap()],
            );
        }
        alone["scenarios"]["rows"] = json!([fixed["scenarios"]["rows"][index]]);
        alone["scenarios"]["rows"][0][0] = 1.into();
        let mut prices = vec![
            (
                &scenario["duals"]["capacity"],
                "/second_stage/constraints/0/upper",
            ),
            (&scenario["duals"]["demand"], "/scenarios/rows/0/1"),
        ];
        if model["second_stage"]["norms"][0].is_object() {
            prices.push((
                &scenario["duals"]["strain"],
                "/second_stage/norms/0/at_most/constant",
            ));
        }
        for (price, pointer) in prices {
            assert_between_slopes(price, &alone, &[pointer.into()]);
        }
    }
}

#[test]
fn prices_match_finite_differences_with_integers_cones_and_either_sense() {
    verify(&plant(1.0, "continuous", Value::Null));
    verify(&plant(-1.0, "continuous", Value::Null));
    verify(&plant(-1.0, "integer", Value::Null));
}

#[test]
fn prices_match_finite_differences_under_every_ambiguity_set() {
    let distances = [[0, 1, 4, 3], [1, 0, 3, 2], [4, 3, 0, 1], [3, 2, 1, 0]];
    let sets = [
        json!({"type": "finite", "distributions": [[0.6, 0.2, 0.1, 0.1], [0.1, 0.9, 0, 0]]}),
        json!({"type": "cvar", "level": 0.6, "weight": 0.5}),
        json!({"type": "total_variation", "radius": 0.15}),
        json!({"type": "wasserstein", "radius": 0.7, "distances": distances}),
    ];
    for (set, sign) in sets.into_iter().zip([1.0, -1.0, 1.0, -1.0]) {
        for first_type in ["continuous", "integer"] {
            let mut model = plant(sign, first_type, set.clone());
            model["second_stage"]["norms"] = json!([]);
            verify(&model);
        }
    }
}

/// The most of `3 a + 4 b` in a disc of radius r is 5 r. In other units of either, only the figures scale.
#[test]
fn one_stage_has_prices_in_its_own_units_and_distinct_names() {
    for (goods, money) in [(1.0, 1.0), (1e6, 1e-3), (1e-3, 1e6)] {
        let model = json!({"sense": "maximize", "first_stage": {
            "variables": [{"name": "a"}, {"name": "b"}, {"name": "c"}],
            "objective": {"terms": {"a": 3.0 * money, "b": 4.0 * money, "c": money}},
            "constraints": [{"terms": {"c": 2}, "upper": goods}, {"name": "cap", "terms": {"a": 1}, "upper": 9.0 * goods},
                            {"name": "cap", "terms": {"c": 1}, "upper": 2.0 * goods}],
            "norms": [{"p": 2, "rows": [{"terms": {"a": 1}}, {"terms": {"b": 1}}], "at_most": {"constant": 5.0 * goods}}]
        }});
        let result = solved(&model, "--duals");
        let scaled = |value: &Value, unit: f64| json!(value.as_f64().unwrap() / unit);
        assert_near(&scaled(&result["duals"]["norm1"], money), 5.0);
        assert_near(&scaled(&result["duals"]["row1"], money), 0.5);
        assert_near(&scaled(&result["slacks"]["cap#3"], goods), 1.5);
        assert_eq!(result["duals"]["cap"], 0);
    }
}

/// With 41 units for demands of 1.5 to 100.5, one more costs 1 and sells at 5 in 60% of them.
#[test]
fn a_large_table_has_prices() {
    let rows: Vec<_> = (0..6000)
        .map(|k| json!([1.5 + f64::from(k % 100)]))
        .collect();
    let model = json!({"sense": "maximize",
        "first_stage": {"variables": [{"name": "stock"}], "objective": {"terms": {"stock": -1}},
                        "constraints": [{"name": "shelf", "terms": {"stock": 1}, "upper": 41}]},
        "second_stage": {"variables": [{"name": "sold"}], "objective": {"terms": {"sold": 5}},
                         "constraints": [{"name": "have", "terms": {"sold": 1, "stock": -1}, "upper": 0},
                                         {"name": "want", "terms": {"sold": 1}, "upper": "demand"}]},
        "scenarios": {"columns": ["demand"], "rows": rows}});
    let result = solved(&model, "--duals");
    assert_near(&result["duals"]["shelf"], 0.6 * 5.0 - 1.0);
    assert_near(&result["scenarios"][0]["duals"]["want"], 5.0);
    assert_near(&result["scenarios"][99]["duals"]["have"], 5.0);
    assert_near(&result["scenarios"][99]["slacks"]["want"], 100.5 - 41.0);
}

/// `made^2 <= open effort` allows nothing while the plant is closed, so the demand is bought at 7.
#[test]
fn a_square_that_is_switched_off_leaves_the_other_prices() {
    let model = json!({"first_stage": {
        "variables": [{"name": "open", "type": "binary"}, {"name": "effort"}, {"name": "made"}, {"name": "bought"}],
        "objective": {"terms": {"open": 100, "effort": 1, "bought": 7}},
        "constraints": [{"name": "demand", "terms": {"made": 1, "bought": 1}, "lower": 2}],
        "norms": [{"p": 2, "rows": [{"terms": {"made": 2}}, {"terms": {"effort": 1, "open": -1}}],
                   "at_most": {"terms": {"effort": 1, "open": 1}}}]
    }});
    assert_near(&solved(&model, "--duals")["duals"]["demand"], 7.0);
}

#[test]
fn a_relaxation_has_prices_only_without_the_cuts() {
    let model = json!({"first_stage": {"variables": [{"name": "n", "type": "integer"}], "objective": {"terms": {"n": 3}},
        "constraints": [{"name": "need", "terms": {"n": 2}, "lower": 3}]}});
    assert_near(
        &solved(&model, "--duals --relax --method no-scut")["duals"]["need"],
        1.5,
    );
    let whole = solved(&model, "--duals");
    assert!(
        whole["duals"]["need"] == 0
            && whole["reduced_costs"]["n"] == 3
            && whole["slacks"]["need"] == 1
    );
    Folder::with(ANSWERS)
        .run("solve farmer.json --duals --relax")
        .is_refused(&["no-scut"]);
}
