//! Public instances against their published answers. The folder is `$SCUTS_PUBLIC`.

use scuts_model::{Ambiguity, Distances};

use crate::harness::Folder;

/// How far an objective may be from the published one at the default gap.
const TOLERANCE: f64 = 2e-4;

/// Instances marked hard only have to reach this gap, with a checked point and a valid bound.
const HARD_GAP: f64 = 0.05;

/// `method` holds options of `solve` alone, and `reading` those of every command.
fn verify(prefix: &str, method: &str, reading: &str) {
    let public = std::env::var("SCUTS_PUBLIC").expect("SCUTS_PUBLIC names the folder");
    let table = std::fs::read_to_string(format!("{public}/expected.tsv")).unwrap();
    let rows: Vec<Vec<_>> = table
        .lines()
        .filter(|line| line.starts_with(prefix))
        .map(|line| line.split('\t').collect())
        .collect();
    assert!(!rows.is_empty());
    let folder = Folder::new();
    let solve = |file: &str, options: &str| {
        folder.run_on(
            &format!("solve --json {reading} {options}"),
            &[&format!("{public}/{file}")],
        )
    };
    for row in rows {
        let [file, status, optimum, note] = row[..] else {
            panic!("{row:?}")
        };
        let is_hard = note.starts_with("hard");
        let run = solve(
            file,
            &format!(
                "{method} -o out.json --gap {}",
                if is_hard { HARD_GAP } else { 1e-4 }
            ),
        );
        if status == "refused" {
            run.is_refused(&[]);
            continue;
        }
        let result = run.exits(0).json();
        let optimum = match status {
            "reads" => solve(file, "--method extensive").exits(0).json()["objective"].as_f64(),
            _ => optimum.parse().ok(),
        };
        let Some(optimum) = optimum else {
            run.ensure(result["status"] == status, status);
            continue;
        };
        let [objective, bound] = ["objective", "bound"].map(|key| result[key].as_f64().unwrap());
        let slack = TOLERANCE * optimum.abs() + 1e-6;
        let bracket = objective.min(bound) - slack..=objective.max(bound) + slack;
        run.ensure(
            bracket.contains(&optimum),
            "the optimum lies between the objective and the bound",
        );
        run.ensure(
            is_hard || (objective - optimum).abs() <= slack,
            "the published optimum",
        );
        folder
            .run_on(
                &format!("check {reading}"),
                &[&format!("{public}/{file}"), "out.json"],
            )
            .exits(0);
    }
}

#[test]
#[ignore = "reads $SCUTS_PUBLIC"]
fn smps_files_give_their_answers() {
    verify("smps/", "", "");
}

#[test]
#[ignore = "reads $SCUTS_PUBLIC"]
fn cbf_files_give_their_answers() {
    verify("cbf/", "", "");
}

#[test]
#[ignore = "reads $SCUTS_PUBLIC"]
fn mps_files_give_their_answers() {
    verify("mps/", "", "");
}

/// The published optima are DSP's, which ignores the scenarios' parents.
#[test]
#[ignore = "reads $SCUTS_PUBLIC"]
fn dro_files_give_their_answers() {
    for method in ["auto", "extensive"] {
        verify("robust/", &format!("--method {method}"), "--ignore-parents");
    }
}

/// The files' own distances are those between the scenarios as their parents make them.
#[test]
#[ignore = "reads $SCUTS_PUBLIC"]
fn dro_files_are_written_with_inheritance() {
    let public = std::env::var("SCUTS_PUBLIC").expect("SCUTS_PUBLIC names the folder");
    let folder = Folder::with(&format!("{public}/robust"));
    for file in ["drslp_5_5_5_5.cor", "sslp_5_25_15_BB.cor"] {
        let fits = |reading: &str| {
            folder
                .run(&format!("export {file} -o m.json {reading}"))
                .exits(0);
            let model = scuts_formats::read_model(&folder.path("m.json")).unwrap();
            let Some(Ambiguity::Wasserstein {
                distances: Distances::Matrix(rows),
                ..
            }) = &model.ambiguity
            else {
                panic!("{file}")
            };
            let euclidean = |from, to| Distances::Norm(2.0).between(&model.scenarios, from, to);
            let sources = rows
                .iter()
                .enumerate()
                .filter(|row| model.scenarios.probabilities[row.0] > 0.0);
            sources.into_iter().all(|(from, row)| {
                (row.iter().enumerate())
                    .all(|(to, listed)| (listed - euclidean(from, to)).abs() < 1e-9)
            })
        };
        assert!(fits("") && !fits("--ignore-parents"), "{file}");
    }
}

/// Its perspective cones are switched off by binaries. The optimum is that of Coey, Lubin and Vielma.
#[test]
#[ignore = "reads $SCUTS_FIELD"]
fn clay0203h_gives_its_optimum() {
    let field = std::env::var("SCUTS_FIELD").expect("SCUTS_FIELD names the folder");
    let (folder, file) = (Folder::new(), format!("{field}/cblib/clay0203h.cbf.gz"));
    let run = folder.run_on("solve --json -o out.json", &[&file]);
    let objective = run.exits(0).json()["objective"].as_f64().unwrap();
    run.ensure(
        (objective / 41573.262 - 1.0).abs() <= 1e-4,
        "the published optimum",
    );
    folder.run_on("check", &[&file, "out.json"]).exits(0);
}
