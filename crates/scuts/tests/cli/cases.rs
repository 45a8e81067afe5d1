//! Models with known answers, under every method.

use crate::harness::{CASES, EXAMPLES, Folder};

/// The default gap, within which an optimal objective may lie.
const DEFAULT_GAP: f64 = 1e-4;
/// The gap for models with cones, which is finer than what relaxing their recourse loses.
const CONIC_GAP: f64 = 1e-6;
/// The models with a p other than 1.
const CONIC: [&str; 8] = [
    "bikes.json",
    "cone-without-interior.json",
    "corollary-1.json",
    "incomplete-recourse.json",
    "scmip-5.10.1.json",
    "scmip-5.6.3.json",
    "second-order-gap.json",
    "third-order-norm.json",
];
/// The relative precision of the expected values, and of feasibility.
const PRECISION: f64 = 2e-6;

/// Solves a model, compares the result with the known one, and checks the solution file.
fn verify(folder: &Folder, file: &str, method: &str, status: &str, optimum: Option<f64>) {
    let gap = if CONIC.contains(&file) {
        CONIC_GAP
    } else {
        DEFAULT_GAP
    };
    // The limit turns a search that stalls into a failure.
    let options = format!("--json --gap {gap} --node-limit 20000 -o solution.json");
    let run = folder.run(&format!("solve {file} --method {method} {options}"));
    if method == "benders" && file == "continuous-first-stage.json" {
        return run.is_refused(&["benders", "continuous"]);
    }
    let result = run.json();
    let approximate = method == "with-scuts" && result["status"] == "approximate";
    run.exits(approximate.into());
    run.ensure(approximate || result["status"] == status, status);
    let Some(optimum) = optimum else {
        return;
    };

    let sign = if folder.read(file).contains("\"maximize\"") {
        -1.0
    } else {
        1.0
    };
    let excess = |key: &str| {
        let value = result[key].as_f64();
        run.ensure(value.is_some(), key);
        sign * (value.unwrap() - optimum) / optimum.abs().max(1.0)
    };
    let most = if approximate {
        f64::INFINITY
    } else {
        gap + PRECISION
    };
    let (objective, bound) = (excess("objective"), excess("bound"));
    let what = format!("a bound and an objective that bracket {optimum}");
    run.ensure((-PRECISION..most).contains(&objective), &what);
    run.ensure((-most..PRECISION).contains(&bound), &what);
    folder.run(&format!("check {file} solution.json")).exits(0);
}

fn verify_all(method: &str) {
    let folder = Folder::with(CASES);
    for line in folder.read("expected.tsv").lines().skip(1) {
        let cells: Vec<&str> = line.split('\t').collect();
        let (file, status, optimum) = (cells[0], cells[1], cells[2].parse().ok());
        if status != "refused" {
            verify(&folder, file, method, status, optimum);
        }
    }
    // These optima come from enumerating both stages.
    let folder = Folder::with(EXAMPLES);
    for (file, optimum) in [
        ("depot.json", 174.24),
        ("wards-agency.json", 6926.0),
        ("wards.json", 6943.4),
        ("relief.json", 183.25),
        ("bikes.json", 48.004_924_8),
    ] {
        verify(&folder, file, method, "optimal", Some(optimum));
    }
}

#[test]
fn auto() {
    verify_all("auto");
}

#[test]
fn no_scut() {
    verify_all("no-scut");
}

#[test]
fn no_scut_on_the_simplex() {
    verify_all("no-scut --node-solver simplex");
}

#[test]
fn with_scuts() {
    verify_all("with-scuts");
}

#[test]
fn benders() {
    verify_all("benders");
}

#[test]
fn extensive() {
    verify_all("extensive");
}

#[test]
fn a_partial_convex_hull_gives_the_same_optimum() {
    let folder = Folder::with(CASES);
    let method = "with-scuts --convexify 3 --node-solver simplex";
    verify(
        &folder,
        "scmip-5.10.5.json",
        method,
        "optimal",
        Some(-1948.5852),
    );
}

#[test]
fn bad_models_are_refused_with_the_cause() {
    let folder = Folder::with(CASES);
    for (file, words) in [
        ("misspelt-key.json", &["\"uper\"", "\"upper\""][..]),
        ("probabilities-short.json", &["0.8"]),
        ("negative-weight.json", &["norm", "scenario", "convex"]),
        ("unknown-parameter.json", &["\"h\"", "column"]),
        ("absent.json", &["absent.json"]),
    ] {
        for command in ["solve", "inspect"] {
            let run = folder.run(&format!("{command} {file} --json"));
            run.is_refused(words);
        }
    }
}

#[test]
fn threads_change_neither_the_result_nor_the_nodes() {
    let folder = Folder::with(CASES);
    for (file, method) in [
        ("scmip-5.10.5.json", "no-scut"),
        ("scmip-5.10.5-robust.json", "with-scuts"),
        ("scmip-5.10.5-robust.json", "benders"),
        ("scmip-5.6.3.json", "auto"),
    ] {
        let results = [1, 2, 4].map(|threads| {
            let options = format!("--method {method} --threads {threads} --node-limit 200");
            let mut result = folder.run(&format!("solve {file} --json {options}")).json();
            result["statistics"]["seconds"].take();
            result
        });
        assert_eq!(results[0], results[1], "{file} under {method}");
        assert_eq!(results[0], results[2], "{file} under {method}");
    }
}

#[test]
fn inspect_says_what_the_cuts_give() {
    let folder = Folder::with(CASES);
    for (file, expected) in [
        ("scmip-5.10.5-robust.json", "exact"),
        ("corollary-1.json", "exact"),
        ("scmip-5.6.3.json", "approximate"),
    ] {
        let found = folder.run(&format!("inspect {file} --json")).json();
        assert_eq!(found["convexification"], expected, "{file}");
        assert_ne!(found["reason"].as_str().unwrap(), "");
    }
}

#[test]
fn inspect_takes_ranges_over_the_model_and_its_table() {
    let folder = Folder::with(EXAMPLES);
    let found = folder.run("inspect depot.json --json").exits(0).json();
    assert_eq!(found["scenarios"], 2);
    assert_eq!(found["cuts"], 2);
    let ranges = serde_json::json!({
        "matrix": [1.0, 8.0], "cost": [2.0, 30.0], "bounds": [10.0, 10.0], "sides": [17.4, 30.7]
    });
    assert_eq!(found["ranges"], ranges);
}
