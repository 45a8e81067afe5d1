//! `scuts explain`, on models whose only conflict or ray is known by hand.

use serde_json::{Value, json};

use crate::harness::{ANSWERS, Folder};

fn folder_with(mut model: Value) -> Folder {
    let folder = Folder::new();
    (model["format"], model["version"]) = ("tss-cmip".into(), 1.into());
    std::fs::write(folder.path("m.json"), model.to_string()).unwrap();
    folder
}

fn explained(model: Value) -> Value {
    folder_with(model)
        .run("explain m.json --json")
        .exits(0)
        .json()
}

/// The entries as `name` or `name@scenario`, sorted.
fn names(list: &Value) -> Vec<String> {
    let name = |entry: &Value| match entry.get("scenario") {
        Some(scenario) => format!(
            "{}@{}",
            entry["name"].as_str().unwrap(),
            scenario.as_str().unwrap()
        ),
        None => entry["name"].as_str().unwrap().to_owned(),
    };
    let mut names: Vec<_> = list.as_array().unwrap().iter().map(name).collect();
    names.sort();
    names
}

#[track_caller]
fn assert_conflict(result: &Value, constraints: &[&str], bounds: &[&str]) {
    assert!(
        result["status"] == "infeasible" && result["minimal"] == true,
        "{result}"
    );
    assert_eq!(names(&result["constraints"]), constraints);
    assert_eq!(names(&result["bounds"]), bounds);
}

/// In the bad year 200 t of wheat take 100 acres of the 90, and none can be bought.
#[test]
fn the_farmer_lacks_land_in_the_bad_year_and_solve_points_there() {
    let folder = Folder::with(ANSWERS);
    let result = folder
        .run("explain farmer-infeasible.json --json")
        .exits(0)
        .json();
    let bounds = ["beets", "buy_wheat@bad", "corn", "sell_wheat@bad"];
    assert_conflict(&result, &["feed_wheat@bad", "land"], &bounds);
    assert!(result["scenarios"] == json!(["bad"]) && result["needs_integrality"] == false);
    folder
        .run("explain farmer-infeasible.json")
        .prints("buy_wheat <= 0, in scenario bad");
    let run = folder.run("solve farmer-infeasible.json");
    run.ensure(
        run.stderr.contains("scuts explain farmer-infeasible.json"),
        "a pointer",
    );
    assert_eq!(
        folder.run("explain farmer.json --json").exits(0).json(),
        json!({"status": "optimal"})
    );
}

/// Each scenario wants `x` within 10 of its target. Only the targets 0 and 20.5 are too far apart.
#[test]
fn two_scenarios_of_a_large_table_conflict() {
    let target = |k: u32| match k {
        1234 => 0.0,
        4321 => 20.5,
        _ => 1.0 + f64::from(k) * 0.003,
    };
    let rows: Vec<_> = (0..5000).map(|k| json!([target(k)])).collect();
    let result = explained(json!({
        "first_stage": {"variables": [{"name": "x", "lower": null}]},
        "second_stage": {"variables": [{"name": "y", "lower": -10, "upper": 10}],
                         "constraints": [{"name": "hit", "terms": {"x": 1, "y": 1}, "equals": "target"}]},
        "scenarios": {"columns": ["target"], "rows": rows},
        "ambiguity": {"type": "cvar", "level": 0.5}
    }));
    assert_conflict(
        &result,
        &["hit@s1235", "hit@s4322"],
        &["y@s1235", "y@s4322"],
    );
    assert_eq!(
        result["bounds"][0],
        json!({"name": "y", "scenario": "s1235", "lower": -10.0})
    );
}

/// `x` would have to be even in one scenario and odd in another, even one of probability 0.
#[test]
fn a_conflict_may_need_integer_recourse() {
    let result = explained(json!({
        "first_stage": {"variables": [{"name": "x", "upper": 9}]},
        "second_stage": {"variables": [{"name": "y", "type": "integer", "upper": 9}],
                         "constraints": [{"name": "pairs", "terms": {"x": 1, "y": -2}, "equals": "rest"},
                                         {"name": "other", "terms": {"y": 1}, "upper": 7}]},
        "scenarios": {"columns": ["probability", "rest"], "rows": [[1, 0], [0, 1]]}
    }));
    assert_conflict(&result, &["pairs@s1", "pairs@s2"], &[]);
    assert_eq!(result["needs_integrality"], true);
}

/// The unit disc reaches `a + b = 1.42`, and not 1.5.
#[test]
fn a_cone_conflicts_in_one_stage() {
    let result = explained(json!({"first_stage": {
        "variables": [{"name": "a"}, {"name": "b"}, {"name": "c", "upper": 1}],
        "constraints": [{"terms": {"a": 1, "c": 1}, "upper": 5}, {"terms": {"a": 1, "b": 1}, "lower": 1.5}],
        "norms": [{"p": 1, "rows": [{"terms": {"c": 1}}]},
                  {"name": "disc", "p": 2, "rows": [{"terms": {"a": 1}}, {"terms": {"b": 1}}], "at_most": {"constant": 1}}]
    }}));
    assert_conflict(&result, &["disc", "row2"], &[]);
    assert_eq!(result["scenarios"], json!([]));
}

#[test]
fn a_conflict_of_the_first_stage_names_no_scenario() {
    let result = explained(json!({
        "first_stage": {"variables": [{"name": "x", "upper": 1}], "constraints": [{"name": "need", "terms": {"x": 1}, "lower": 2}]},
        "second_stage": {"variables": [{"name": "y", "upper": "most"}]},
        "scenarios": {"columns": ["most"], "rows": [[1], [2]]}
    }));
    assert_conflict(&result, &["need"], &["x"]);
}

/// Wheat bought at 238 sells at 270.
#[test]
fn the_farmer_trades_wheat_for_ever() {
    let result = Folder::with(ANSWERS)
        .run("explain farmer-unbounded.json --json")
        .exits(0)
        .json();
    assert_eq!(result["status"], "unbounded");
    assert_eq!(names(&result["ray"]), ["buy_wheat@good", "sell_wheat@good"]);
    assert!(result["ray"][0]["direction"] == 1.0 && result["ray"][1]["direction"] == 1.0);
}

/// Stock costs 1, and half of it sells at 3 or 4 in every scenario.
#[test]
fn a_ray_runs_through_the_first_stage_and_every_scenario() {
    let sets = [
        Value::Null,
        json!({"type": "total_variation", "radius": 0.3}),
    ];
    for (count, set) in [2, 300]
        .into_iter()
        .flat_map(|count| sets.iter().map(move |set| (count, set)))
    {
        let rows: Vec<_> = (0..count).map(|k| json!([-3 - k % 2])).collect();
        let mut model = json!({
            "first_stage": {"variables": [{"name": "stock"}], "objective": {"terms": {"stock": 1}}},
            "second_stage": {"variables": [{"name": "sold"}], "objective": {"terms": {"sold": "price"}},
                             "constraints": [{"terms": {"sold": 2, "stock": -1}, "equals": 0}]},
            "scenarios": {"columns": ["price"], "rows": rows}
        });
        if !set.is_null() {
            model["ambiguity"] = set.clone();
        }
        let result = explained(model);
        let ray = result["ray"].as_array().unwrap();
        assert_eq!(
            (ray.len(), &ray[0]),
            (
                count as usize + 1,
                &json!({"name": "stock", "direction": 1.0})
            )
        );
        assert!(
            ray[1..]
                .iter()
                .all(|it| (it["direction"].as_f64().unwrap() - 0.5).abs() < 1e-9)
        );
    }
}

/// `max x` with `x^2 <= t` has no straight ray.
#[test]
fn a_parabola_bends() {
    let result = explained(json!({"sense": "maximize", "first_stage": {
        "variables": [{"name": "x"}, {"name": "t"}], "objective": {"terms": {"x": 1}},
        "norms": [{"p": 2, "rows": [{"terms": {"x": 2}}, {"terms": {"t": 1}, "target": 1}],
                   "at_most": {"terms": {"t": 1}, "constant": 1}}]
    }}));
    assert!(names(&result["ray"]).contains(&"x".to_owned()), "{result}");
    assert_eq!(names(&result["bend"]), ["t"]);
}

/// The only conflict is a chain of 3000 rows, which takes a solve for each.
#[cfg(unix)]
#[test]
fn an_interrupt_leaves_a_conflict_that_is_not_called_minimal() {
    use std::io::{BufRead, BufReader};
    use std::process::{Command, Stdio};

    let variables: Vec<_> = (0..=3000)
        .map(|k| json!({"name": format!("x{k}"), "upper": 2999}))
        .collect();
    let link =
        |k: u32| json!({"terms": {format!("x{}", k + 1): 1, format!("x{k}"): -1}, "lower": 1});
    let chain: Vec<_> = (0..3000).map(link).collect();
    let folder =
        folder_with(json!({"first_stage": {"variables": variables, "constraints": chain}}));
    let mut command = folder.command("explain m.json --json");
    let mut child = command
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let mut log = BufReader::new(child.stderr.take().unwrap()).lines();
    assert!(log.any(|line| line.unwrap().starts_with("Conflict")));
    Command::new("sh")
        .args(["-c", &format!("kill -INT {}", child.id())])
        .status()
        .unwrap();
    let output = child.wait_with_output().unwrap();
    let result: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert!(result["status"] == "interrupted" && result["minimal"] == false);
    assert_eq!(names(&result["constraints"]).len(), 3000);
}
