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

#[test]
fn a_square_under_a_cost_is_exact() {
    let first =
        json!({"variables": [{"name": "x", "type": "integer"}], "objective": {"terms": {"x": 1}}});
    let rows = json!([{"terms": {"t": 1}, "target": 1}, {"terms": {"miss": 2}}]);
    let second = json!({
        "variables": [{"name": "y", "type": "integer"}, {"name": "miss", "lower": null}, {"name": "t"}],
        "objective": {"terms": {"t": 3}},
        "constraints": [
            {"terms": {"y": 1, "x": -1}, "upper": 0},
            {"terms": {"y": 1, "miss": -1}, "equals": "d"}
        ],
        "norms": [{"p": 2, "rows": rows, "at_most": {"terms": {"t": 1}, "constant": 1}}]
    });
    let folder = folder(&first, &second, [0.5, 1.25, 3.5]);
    // The squares sum to 0.25 + 0.0625 + (3.5 - x)^2 from x = 1 to 3, which is best at 3.
    solves_to(&folder, "benders", 3.5625);
    let run = folder.run("inspect model.json");
    run.prints("Convexification exact")
        .prints("secants of its squares");
    run.prints("substituted into the cones")
        .prints("read as that cost");
}

#[test]
fn a_quadratic_objective_of_differences_is_exact() {
    // x / 10 + (a - x)^2 + (a - b)^2 + b^2 + c b, with c = -3 or -9.
    let core = "NAME chain\nROWS\n N cost\n L early\n G late\nCOLUMNS\n x cost 0.1 early 1\n a late 1\n b cost -3\n\
        RHS\n rhs early 9\nBOUNDS\n UI set x 2\n LI set a 0\n LI set b 0\n\
        QUADOBJ\n x x 2\n x a -2\n a a 4\n a b -2\n b b 4\nENDATA\n";
    let time = "TIME chain\nPERIODS\n x early one\n a late two\nENDATA\n";
    let stoch = "STOCH chain\nINDEP DISCRETE\n b cost -3 two 0.5\n b cost -9 two 0.5\nENDATA\n";
    let folder = Folder::new();
    for (name, text) in [("m.cor", core), ("m.tim", time), ("m.sto", stoch)] {
        std::fs::write(folder.path(name), text).unwrap();
    }
    let run = folder.run("inspect m.cor");
    run.prints("Convexification exact")
        .prints("sums and differences");
    // At x = 2 the scenarios cost -2 with (a, b) = (2, 2), and -18 with (3, 4). At x = 1, -2 and -16.
    for method in ["benders", "extensive", "with-scuts"] {
        let run = folder.run(&format!("solve m.cor --json --method {method}"));
        let result = run.exits(0).json();
        let error = (result["objective"].as_f64().unwrap() + 9.8).abs();
        run.ensure(result["status"] == "optimal" && error < 1e-9, "the optimum");
    }
}

#[test]
fn squares_do_not_hide_a_ray() {
    let variables = json!([{"name": "a", "type": "integer"}, {"name": "b", "type": "integer"}]);
    let square = json!({"p": 2, "squared": true, "rows": [{"terms": {"a": 1, "b": -1, "x": 1}, "target": "d"}]});
    let first = json!({"variables": [{"name": "x", "type": "binary"}]});
    let second =
        json!({"variables": variables, "objective": {"terms": {"a": -1}}, "norms": [square]});
    let folder = folder(&first, &second, [0.5, 1.25, 3.5]);
    for method in ["benders", "extensive", "with-scuts"] {
        let run = folder.run(&format!("solve model.json --json --method {method}"));
        run.ensure(run.json()["status"] == "unbounded", "unbounded");
    }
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

#[test]
fn the_first_stage_is_presolved_for_the_search_but_not_for_the_relaxation() {
    let first = json!({
        "variables": [{"name": "open", "type": "binary"}, {"name": "x", "upper": 4}],
        "objective": {"terms": {"open": 5, "x": 1}},
        "constraints": [{"terms": {"x": 1, "open": -1000}, "upper": 0}]
    });
    let second = json!({
        "variables": [{"name": "short"}],
        "objective": {"terms": {"short": 3}},
        "constraints": [{"terms": {"x": 1, "short": 1}, "lower": "d"}]
    });
    // Staying shut costs 12. Opening with x = 4 costs 5 + 4 + 2, and the relaxation pays only 0.02 of the 5.
    let folder = folder(&first, &second, [2.0, 4.0, 6.0]);
    solves_to(&folder, "benders", 11.0);
    let run = folder.run("solve model.json");
    run.ensure(run.stderr.contains("Presolve of the first stage"), "it");
    let relaxed = folder.run("solve model.json --relax --json").json();
    assert!((relaxed["objective"].as_f64().unwrap() - 6.02).abs() < 1e-6);
}
