//! `scuts export`, judged by solving what it writes. `benches/peers` does so with other solvers.

use std::fs;

use crate::harness::{CASES, EXAMPLES, Folder};

const AWKWARD: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/awkward");
/// The gap asked for, plus the precision of the expected values.
const PRECISION: f64 = 1e-5;

#[track_caller]
fn assert_solves(folder: &Folder, file: &str, status: &str, optimum: Option<f64>) {
    let run = folder.run(&format!("solve {file} --json --gap 1e-6 --node-limit 5000"));
    let result = run.json();
    run.ensure(result["status"] == status, status);
    if let Some(optimum) = optimum {
        let error = (result["objective"].as_f64().unwrap() - optimum).abs();
        let is_near = error <= PRECISION * optimum.abs().max(1.0);
        run.ensure(is_near, &format!("the objective {optimum}"));
    }
}

#[test]
fn exports_keep_the_known_answers() {
    for source in [CASES, AWKWARD] {
        let folder = Folder::with(source);
        for line in folder.read("expected.tsv").lines().skip(1) {
            let fields: Vec<_> = line.split('\t').collect();
            let (file, status, optimum) = (fields[0], fields[1], fields[2].parse().ok());
            // Without their structure the generated models take too long. The peers solve them.
            let is_large = file.starts_with("scmip");
            if is_large || status == "refused" {
                continue;
            }
            for (method, ending) in [
                ("no-scut", "mps"),
                ("no-scut", "cbf.gz"),
                ("no-scut", "json"),
                ("with-scuts", "MPS.gz"),
                ("with-scuts", "cbf"),
            ] {
                let out = format!("{file}.{method}.{ending}");
                let run = folder.run(&format!("export {file} --method {method} -o {out}"));
                if run.stderr.contains("has p = 3") {
                    run.is_refused(&["export to .cbf"]);
                    assert!(!ending.contains("cbf") && !folder.path(&out).exists());
                } else if run.exits(0).stderr.contains("approximation") {
                    assert_eq!(method, "with-scuts");
                } else {
                    assert_solves(&folder, &out, status, optimum);
                }
            }
        }
    }
}

#[test]
fn an_approximation_is_announced() {
    let folder = Folder::with(CASES);
    let export = "export second-order-gap.json -q --method with-scuts -o out.cbf";
    let run = folder.run(export);
    let is_warned = run
        .stderr
        .starts_with("warning: the export is an approximation");
    run.exits(0).ensure(is_warned, "a warning");
    assert_solves(&folder, "out.cbf", "optimal", Some(0.5_f64.sqrt()));

    let run = folder.run(&format!("{export} --convexify 0"));
    run.exits(0).ensure(run.stderr.is_empty(), "no warning");
    assert_solves(&folder, "out.cbf", "optimal", Some(0.952_769_26));
}

#[test]
fn names_and_integers_follow_the_model() {
    let folder = Folder::with(EXAMPLES);
    let export = |options: &str| {
        let run = folder.run(&format!("export depot.json -o out.lp {options}"));
        run.exits(0).ensure(run.stdout.is_empty(), "no stdout");
        folder.read("out.lp")
    };
    let plain = export("");
    assert!(plain.contains(" fleet@peak: - 8 trucks + pallets@peak <= 0\n"));
    assert!(plain.contains(" miss.1@calm: + pallets@calm + miss.1.below@calm - miss.1.above@calm"));
    assert!(plain.ends_with("Generals\n trucks pallets@calm pallets@peak\nEnd\n"));
    assert!(export("--method with-scuts").ends_with("Generals\n trucks\nEnd\n"));
    let partial = export("--method with-scuts --convexify 1");
    assert!(partial.ends_with("Generals\n trucks pallets@peak\nEnd\n"));
}

#[test]
fn bad_outputs_are_refused_and_nothing_is_lost() {
    let folder = Folder::with(CASES);
    let export = |arguments: &str| folder.run(&format!("export {arguments}"));
    export("big-m.json -o out.txt").is_refused(&["out.txt", ".mps, .lp, .cbf or .json"]);
    export("big-m.json -o none/out.lp").is_refused(&["does not exist"]);
    export("big-m.json -o ./big-m.json").is_refused(&["would overwrite the input"]);
    export("big-m.json -o out.lp --method benders").is_refused(&["with-scuts"]);

    for name in ["old.mps", "old.tim", "old.sto"] {
        fs::write(folder.path(name), "kept").unwrap();
    }
    export("old -o old.mps").is_refused(&["would overwrite the input"]);
    export("old.sto -o old.mps").is_refused(&["would overwrite the input"]);
    export("third-order-norm.json -o old.mps").is_refused(&["p = 3", ".cbf"]);
    export("misspelt-key.json -o old.mps").is_refused(&["uper"]);
    assert_eq!(folder.read("old.mps"), "kept");
}

/// With `u = 2` and `v = 5`, the largest `z` in the cone with weights `a, b` is their weighted
/// geometric mean.
#[test]
fn power_cones_with_rational_exponents_are_solved() {
    let folder = Folder::new();
    for (a, b) in [(1.0, 1.0), (1.0, 2.0), (3.0, 1.0), (0.3, 0.7), (5.0, 8.0)] {
        let text = format!(
            "VER|3|POWCONES|1 2|2|{a}|{b}|OBJSENSE|MAX|VAR|3 1|@0:POW 3|CON|2 1|L- 2|\
             OBJACOORD|1|2 1|ACOORD|2|0 0 1|1 1 1|BCOORD|2|0 -2|1 -5"
        );
        fs::write(folder.path("mean.cbf"), text.replace('|', "\n")).unwrap();
        let mean = 2_f64.powf(a / (a + b)) * 5_f64.powf(b / (a + b));
        assert_solves(&folder, "mean.cbf", "optimal", Some(mean));
    }
}
