//! The ambiguity sets in files.

use crate::harness::{CASES, Folder};

/// Writes the model whose scenarios cost 0 and 10, with probabilities 1 and 0, under another set.
fn under(set: &str) -> Folder {
    let folder = Folder::with(CASES);
    let text = folder.read("wasserstein-zero-probability.json");
    let head = text.split_once("\"ambiguity\"").unwrap().0;
    std::fs::write(
        folder.path("m.json"),
        format!("{head}\"ambiguity\": {set}}}"),
    )
    .unwrap();
    folder
}

#[test]
fn each_set_is_read_written_and_gives_its_worst_case() {
    let sets = [
        (r#"{"level": 0.9, "type": "cvar"}"#, 0.0),
        (r#"{"type": "total_variation", "radius": 0.25}"#, 0.25),
        (
            r#"{"type": "wasserstein", "radius": 5, "norm": "inf"}"#,
            0.5,
        ),
        (
            r#"{"type": "wasserstein", "radius": 1, "distances": [[0, 8], [1, 0]]}"#,
            0.125,
        ),
    ];
    for (set, moved) in sets {
        let folder = under(set);
        folder.run("export m.json -o again.json").exits(0);
        let result = folder
            .run("solve again.json --json -o out.json")
            .exits(0)
            .json();
        assert!(
            (result["objective"].as_f64().unwrap() - 10.0 * moved).abs() < 1e-6,
            "{set}"
        );
        assert_eq!(
            result["worst_case_probabilities"][1].as_f64(),
            Some(moved),
            "{set}"
        );
        folder.run("check m.json out.json").exits(0);
    }
}

#[test]
fn a_bad_set_is_refused_with_its_place() {
    let sets = [
        (r#"{"type": "cvar", "level": 1}"#, "below 1"),
        (
            r#"{"type": "cvar", "level": 0.5, "weight": 2}"#,
            "the weight is 2",
        ),
        (r#"{"type": "cvar"}"#, "needs the key \"level\""),
        (
            r#"{"type": "total_variation", "radius": -1}"#,
            "the radius is -1",
        ),
        (
            r#"{"type": "total_variation", "radius": 1, "norm": 2}"#,
            "has no \"norm\"",
        ),
        (
            r#"{"type": "wasserstein", "radius": 1, "norm": 3}"#,
            "the norm is 3",
        ),
        (
            r#"{"type": "wasserstein", "radius": 1, "norm": 1, "distances": []}"#,
            "keep one",
        ),
        (
            r#"{"type": "wasserstein", "radius": 1, "distances": [[0, 1]]}"#,
            "1 rows for 2",
        ),
        (
            r#"{"type": "wasserstein", "radius": 1, "distances": [[0, 1], [1, 2]]}"#,
            "from itself",
        ),
    ];
    for (set, words) in sets {
        under(set)
            .run("solve m.json")
            .is_refused(&["m.json:17:", words]);
    }
}

/// The same model as SMPS: `min y` with `y >= h`, where `h` is 0 in the core.
fn smps_with(stoch: &str, dro: &str) -> Folder {
    let folder = Folder::new();
    let write = |name: &str, text: &str| std::fs::write(folder.path(name), text).unwrap();
    write(
        "m.cor",
        "NAME m\nROWS\n N obj\n L a\n G b\nCOLUMNS\n x obj 1 a 1\n y obj 1 b 1\nRHS\n rhs a 1\nENDATA\n",
    );
    write("m.tim", "TIME m\nPERIODS\n x a T1\n y b T2\nENDATA\n");
    write("m.sto", &format!("STOCH m\n{stoch}ENDATA\n"));
    write("m.dro", dro);
    folder
}

/// The second scenario has its parent's `h` of 10, or else the core's 0; no probability moves.
#[test]
fn parents_are_followed_with_a_warning_or_ignored_on_request() {
    let dro = "0\n2\n0.5,0.5\n0,1\n1,0\n";
    let stoch = "SCENARIOS\n SC one ROOT 0.5 T2\n rhs b 10\n SC two one 0.5 T2\n";
    let solve = |folder: &Folder, options: &str| {
        let run = folder.run(&format!("solve m.cor --json {options}"));
        let is_warned = run
            .stderr
            .contains("scenario \"two\" takes values from its parent");
        (
            run.exits(0).json()["objective"].as_f64().unwrap(),
            is_warned,
        )
    };
    let folder = smps_with(stoch, dro);
    assert_eq!(solve(&folder, ""), (10.0, true));
    assert_eq!(solve(&folder, "--ignore-parents"), (5.0, false));
    let complete = smps_with(&format!("{stoch} rhs b 4\n"), dro);
    assert_eq!(solve(&complete, ""), (7.0, false));
    folder.run("export m.cor -o m.json").exits(0);
    folder
        .run("solve m.json --ignore-parents")
        .is_refused(&["m.json", "SMPS"]);
}

/// Nothing is refused for its number of pairs but an export. Scenario `k` of 4000 costs `k`, at
/// distance 1 from the next, so every unit of the radius adds 1 to the mean.
#[test]
fn sixteen_million_pairs_are_solved_under_every_method() {
    let folder = Folder::new();
    let rows: Vec<_> = (0..4000).map(|k| format!("[{k}]")).collect();
    let model = format!(
        r#"{{"format": "tss-cmip", "version": 1,
            "first_stage": {{"variables": [{{"name": "x", "type": "binary"}}]}},
            "second_stage": {{"variables": [{{"name": "y", "lower": "h"}}], "objective": {{"terms": {{"y": 1}}}}}},
            "scenarios": {{"columns": ["h"], "rows": [{}]}},
            "ambiguity": {{"type": "wasserstein", "radius": 100}}}}"#,
        rows.join(",")
    );
    std::fs::write(folder.path("m.json"), model).unwrap();
    for method in ["benders", "extensive", "no-scut", "with-scuts"] {
        let result = folder
            .run(&format!("solve m.json --json --method {method}"))
            .exits(0)
            .json();
        assert!(
            (result["objective"].as_f64().unwrap() - 2099.5).abs() < 1e-3,
            "{method}"
        );
    }
    folder
        .run("export m.json -o m.mps")
        .is_refused(&["16000000 pairs"]);
}

#[test]
fn a_dro_file_beside_an_smps_model_is_its_ambiguity_set() {
    let folder = smps_with(
        "INDEP DISCRETE\n rhs b 0 0.5\n rhs b 10 0.5\n",
        "1\n1\n1.0\n0\n4\n",
    );
    folder.run("export m.cor -o m.json").exits(0);
    for file in ["m.cor", "m.json"] {
        let result = folder.run(&format!("solve {file} --json")).exits(0).json();
        assert!((result["objective"].as_f64().unwrap() - 2.5).abs() < 1e-6);
    }
    folder
        .run("solve m.cor --sample 5")
        .is_refused(&["m.dro", "sampled"]);
    let faults = [
        ("1\n3\n", "m.dro:2"),
        ("1\n1\n1\n0\n", "ends before"),
        ("1\n1\n1\n0\n4\n5\n", "m.dro:6"),
        ("1\n1\nx\n", "m.dro:3"),
        ("1\n1\n0.5\n0\n4\n", "m.dro:3"),
        ("1\n1\n1\n2\n4\n", "m.dro:4"),
    ];
    for (text, words) in faults {
        std::fs::write(folder.path("m.dro"), text).unwrap();
        folder.run("solve m.cor").is_refused(&[words]);
    }
}
