//! Small models whose units, squares or big-M rows lead a tolerance astray, under every method.

use serde_json::{Value, json};

use crate::harness::Folder;

const MODELS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/magnitudes");

#[test]
fn every_model_gives_its_answer() {
    let folder = Folder::with(MODELS);
    for line in folder.read("expected.tsv").lines().skip(1) {
        let [file, options, status, optimum, _] = line.split('\t').collect::<Vec<_>>()[..] else {
            panic!("{line}")
        };
        for method in ["auto", "extensive", "no-scut", "with-scuts"] {
            let run = folder.run(&format!(
                "solve {file} --json --method {method} -o out.json {options}"
            ));
            let result = run.exits(0).json();
            run.ensure(result["status"] == status, status);
            if let Ok(optimum) = optimum.parse::<f64>() {
                let slack = if optimum == 0.0 {
                    1e-6
                } else {
                    1e-4 * optimum.abs()
                };
                for key in ["objective", "bound"] {
                    run.ensure(
                        (result[key].as_f64().unwrap() - optimum).abs() <= slack,
                        key,
                    );
                }
                folder.run(&format!("check {file} out.json")).exits(0);
            }
        }
    }
}

/// The exit code of `check` on a one-stage point.
fn check(file: &str, point: Value) -> Option<i32> {
    let folder = Folder::with(MODELS);
    let solution = json!({"format": "tss-cmip-solution", "version": 1, "first_stage": point});
    std::fs::write(folder.path("point.json"), solution.to_string()).unwrap();
    folder.run(&format!("check {file} point.json")).code
}

#[test]
fn a_big_m_buys_no_slack() {
    let jobs = |[s0, s1, s2]: [f64; 3], y: f64| json!({"s0": s0, "s1": s1, "s2": s2, "y01": y, "y02": y, "y12": y});
    assert_eq!(
        check("three-jobs-big-m.mps", jobs([3.0, 1.0, 0.0], 1.0)),
        Some(0)
    );
    assert_eq!(
        check("three-jobs-big-m.mps", jobs([0.0, 0.0, 0.0], 1.0)),
        Some(1)
    );
    // Nor does an order that is integral only within the tolerance.
    assert_eq!(
        check("three-jobs-big-m.mps", jobs([0.0, 0.0, 0.0], 1e-7)),
        Some(1)
    );
}

#[test]
fn a_square_holds_relative_to_itself() {
    for (file, x) in [
        ("square-of-5000.cbf", 5e3),
        ("square-as-plain-cone.cbf", 1e4),
    ] {
        let short_by = |share: f64| check(file, json!({"x0": x, "x1": x * x * (1.0 - share)}));
        assert_eq!(
            (short_by(5e-7), short_by(2e-6)),
            (Some(0), Some(1)),
            "{file}"
        );
    }
    let switched_off = |z: f64| {
        check(
            "perspective-switched-off.cbf",
            json!({"x0": 0, "x1": 1e5, "x2": z}),
        )
    };
    assert_eq!((switched_off(0.0), switched_off(0.1)), (Some(0), Some(1)));
}

#[test]
fn a_repeated_coefficient_draws_a_warning() {
    let folder = Folder::with(MODELS);
    let text = folder.read("binary-fixed-before-bv.mps").replace(
        "    a         one",
        "    a         OBJ       2\n    a         one",
    );
    std::fs::write(folder.path("twice.mps"), text).unwrap();
    let run = folder.run("solve twice.mps --json");
    run.ensure(
        run.stderr
            .contains("column \"a\" in row \"OBJ\" is given twice (line 8)"),
        "a warning",
    );
    run.ensure(run.json()["objective"] == 7.0, "the sum of both");
}

/// The optimum, 0, is the difference of two costs of 1e17, whose last digit is worth 16.
#[test]
fn numerical_trouble_names_what_to_rescale() {
    let folder = Folder::new();
    let model = json!({"format": "tss-cmip", "version": 1, "first_stage": {
        "variables": [{"name": "x"}, {"name": "y"}],
        "objective": {"terms": {"x": 1, "y": 1}, "constant": -5_f64.sqrt() * 1e17},
        "constraints": [{"name": "vast", "terms": {"x": 1}, "lower": 1e17}],
        "norms": [{"p": 2, "rows": [{"terms": {"x": 1}}, {"terms": {"x": 0.726542528005361}}],
                   "at_most": {"terms": {"y": 1}}}]}});
    std::fs::write(folder.path("vast.json"), model.to_string()).unwrap();
    let run = folder.run("solve vast.json --json");
    let result = run.exits(1).json();
    run.ensure(result["status"] == "numerical_trouble", "numerical_trouble");
    run.ensure(
        result["rescale"].to_string().contains("vast") && run.stderr.contains("\"vast\""),
        "the row's name",
    );
}
