//! Solution files: ours, and those of other programs.

use std::fs;

use scuts_formats::{write_result, write_solution};
use scuts_model::{Method, Point, Solution, Statistics, Status};
use serde_json::{Value, json};

use crate::{Folder, MODEL, SOLUTION, assert_refusals, csv_model, model, solution};

fn sample() -> Solution {
    Solution {
        status: Status::TimeLimit,
        method: Method::Benders,
        relaxed: false,
        objective: Some(237.25),
        bound: Some(474.5),
        point: Some(Point {
            first: vec![3.0, 1.0, -0.5],
            second: vec![17.0, 0.0, 24.0, 0.25],
        }),
        costs: vec![-24.0, -111.5],
        worst_case: Vec::new(),
        dealt_recourse: None,
        sampling_gap: None,
        duals: None,
        statistics: Statistics {
            seconds: 0.5,
            nodes: 7,
            cuts: 2,
        },
    }
}

fn written(solution: &Solution) -> String {
    let folder = Folder::new();
    write_solution(&model(MODEL).unwrap(), solution, folder.path("s.json")).unwrap();
    fs::read_to_string(folder.path("s.json")).unwrap()
}

#[test]
fn the_result_is_the_solution_file_without_its_scenarios() {
    assert_eq!(written(&sample()), SOLUTION);
    let mut text = Vec::new();
    write_result(&model(MODEL).unwrap(), &sample(), &mut text).unwrap();
    let mut expected: Value = serde_json::from_str(SOLUTION).unwrap();
    expected.as_object_mut().unwrap().remove("scenarios");
    assert_eq!(serde_json::from_slice::<Value>(&text).unwrap(), expected);
    let error = solution(&model(MODEL).unwrap(), text).unwrap_err();
    assert!(
        error.contains("use the file that --output writes"),
        "{error}"
    );
}

#[test]
fn a_solution_without_a_point_round_trips() {
    let text = written(&Solution {
        status: Status::Infeasible,
        relaxed: true,
        objective: None,
        bound: Some(f64::NEG_INFINITY),
        point: None,
        costs: Vec::new(),
        ..sample()
    });
    let value: Value = serde_json::from_str(&text).unwrap();
    let keys = [
        "objective",
        "bound",
        "gap",
        "first_stage",
        "scenarios",
        "relaxed",
    ];
    let found = keys.map(|key| value.get(key).unwrap());
    assert_eq!(json!(found), json!([null, null, null, {}, [], true]));
    let read = solution(&model(MODEL).unwrap(), text).unwrap();
    assert_eq!(
        (read.status, read.relaxed, read.point),
        (Some(Status::Infeasible), true, None)
    );
}

#[test]
fn other_programs_may_omit_values_and_add_keys() {
    let unnamed = csv_model("demand,yield\n1,2\n3,4\n").unwrap();
    let text = r#"{"scenarios": [{"name": "s0", "duals": [1]}, {"name": "s1", "values": {"y": 3}}],
                   "solver": {"flags": [true, null]}, "status": "optimal", "first_stage": {}}"#;
    let read = solution(&unnamed, text).unwrap();
    let point = read.point.unwrap();
    assert_eq!((point.first, point.second), (vec![0.0], vec![0.0, 3.0]));
    assert_eq!(read.costs, [None, None]);
    let error = solution(&unnamed, text.replace("s0", "s2")).unwrap_err();
    assert!(
        error.contains("expected scenario \"s1\", found \"s2\""),
        "{error}"
    );
}

#[test]
fn faults_of_a_solution() {
    let model = model(MODEL).unwrap();
    assert_refusals(
        SOLUTION,
        |text| solution(&model, text),
        r#"
        "trucks" | "truck" | s.json:10:5: unknown variable "truck"; did you mean "trucks"?
        "trucks" | "spare" | variable "spare" belongs to the second stage
        "spare" | "trucks" | variable "trucks" belongs to the first stage
        "spare" | "pallets" | duplicate value for "pallets"
        "open": 1 | "open": null | expected a number, found null
        "calm" | "storm" | s.json:15:14: expected scenario "calm", found "storm"
        0.25}} | 0.25}}, {} | more scenarios than the model's 2
        {"name": "calm", "cost": -24, "values": {"pallets": 17}}, | | has 1 of the model's 2 scenarios
        "time_limit" | "done" | unknown status "done"
        "version": 1 | "version": 2 | newer than this program
    "#,
    );
    assert!(
        solution(&model, MODEL)
            .unwrap_err()
            .contains("this is a model file")
    );
    assert!(
        solution(&model, "{}")
            .unwrap_err()
            .contains("not a solution")
    );
}
