//! The routes for integer recourse beyond the paper's: what they find, and what they say.

use serde_json::{Value, json};

use crate::harness::Folder;

/// A folder whose `model.json` has these stages, and three equally likely values of `d`.
fn folder(first: &Value, second: &Value, values: [f64; 3]) -> Folder {
    let scenarios = json!({"columns": ["d"], "rows": values.map(|d| [d])});
    let model = json!({"format": "tss-cmip", "version": 1, "first_stage": first, "second_stage": second, "scenarios": scenarios});
    let folder = Folder::new();
    std::fs::write(folder.path("model.json"), model.to_string()).unwrap();
    folder
}

fn solves_to(folder: &Folder, method: &str, optimum: f64) {
    let run = folder.run("solve model.json --json --gap 0 -o out.json --trace trace.jsonl");
    let result = run.exits(0).json();
    run.ensure(
        result["status"] == "optimal" && result["method"] == method,
        method,
    );
    run.ensure(
        (result["objective"].as_f64().unwrap() - optimum).abs() < 1e-9,
        "the optimum",
    );
    folder.run("check model.json out.json").exits(0);
    folder.run("report trace.jsonl -o report.html").exits(0);
}

/// A job of size `d` earns 6 if it fits a capacity that costs 1 a unit.
fn job(row: &Value) -> Folder {
    let first =
        json!({"variables": [{"name": "x", "upper": 10}], "objective": {"terms": {"x": 1}}});
    let variables = json!([{"name": "y", "type": "binary"}, {"name": "extra"}]);
    let second = json!({"variables": variables, "objective": {"terms": {"y": -6, "extra": 100}}, "constraints": [{"terms": row, "upper": 0}]});
    folder(&first, &second, [0.3, 1.7, 4.5])
}

#[test]
fn boxes_land_on_the_jump() {
    // The capacities 0, 0.3, 1.7 and 4.5 cost 0, -1.7, -2.3 and -1.5.
    let folder = job(&json!({"y": "d", "x": -1}));
    solves_to(&folder, "boxes", -2.3);
    folder
        .run("inspect model.json")
        .prints("Boxes of the linking rows are searched");
}

#[test]
fn continuous_recourse_in_a_linking_row_rules_them_out() {
    let folder = job(&json!({"y": "d", "x": -1, "extra": -1}));
    solves_to(&folder, "extensive", -2.3);
    folder
        .run("solve model.json --method boxes")
        .is_refused(&["also holds continuous recourse"]);
}

#[test]
fn shortage_less_surplus_is_exact() {
    let first = json!({"variables": [{"name": "x", "type": "integer", "upper": 5}], "objective": {"terms": {"x": 1}}});
    let second = json!({
        "variables": [{"name": "y", "type": "integer"}, {"name": "short"}, {"name": "over"}],
        "objective": {"terms": {"short": 6, "over": 3}},
        "constraints": [
            {"terms": {"y": 1, "x": -1}, "upper": 0},
            {"terms": {"y": 1, "short": 1, "over": -1}, "equals": "d"}
        ]
    });
    let folder = folder(&first, &second, [0.5, 1.25, 3.0]);
    // At x = 3 the recourse costs 1.5, 1.5 and 0. Each unit less saves 1, and loses 2 or more.
    solves_to(&folder, "benders", 4.0);
    let run = folder.run("inspect model.json --json");
    run.ensure(run.json()["convexification"] == "exact", "exact");
}

/// The optima are those of SIPLIB, mpi-sppy, CBLIB, and Chen and Luedtke.
#[test]
#[ignore = "reads $SCUTS_FIELD"]
fn files_of_the_field_give_their_optima() {
    let field = std::env::var("SCUTS_FIELD").expect("SCUTS_FIELD names the folder");
    for (file, optimum) in [
        ("dcap233_500.cor.gz", 1737.520692),
        ("dcap332_300.cor.gz", 1252.876909),
        ("sslp1_50_40_50.json.gz", -286.8),
        ("network-30-10-L-01.json.gz", 86584.8),
        ("cblib/achtziger_stolpe07-5.3flowc.cbf.gz", 7.7160522),
    ] {
        let run = Folder::new().run_on("solve --json", &[&format!("{field}/{file}")]);
        let result = run.exits(0).json();
        for key in ["objective", "bound"] {
            run.ensure(
                (result[key].as_f64().unwrap() / optimum - 1.0).abs() <= 1e-4,
                key,
            );
        }
    }
}
