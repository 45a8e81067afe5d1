//! Public instances against their published answers. The folder is `$SCUTS_PUBLIC`.

use crate::harness::Folder;

/// How far an objective may be from the published one at the default gap.
const TOLERANCE: f64 = 2e-4;

/// Instances marked hard only have to reach this gap, with a checked point and a valid bound.
const HARD_GAP: f64 = 0.05;

fn verify(prefix: &str) {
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
            &format!("solve --json {options}"),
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
                "-o out.json --gap {}",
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
            .run_on("check", &[&format!("{public}/{file}"), "out.json"])
            .exits(0);
    }
}

#[test]
#[ignore = "reads $SCUTS_PUBLIC"]
fn smps_files_give_their_answers() {
    verify("smps/");
}

#[test]
#[ignore = "reads $SCUTS_PUBLIC"]
fn cbf_files_give_their_answers() {
    verify("cbf/");
}

#[test]
#[ignore = "reads $SCUTS_PUBLIC"]
fn mps_files_give_their_answers() {
    verify("mps/");
}

/// These files give each scenario as changes to its parent, the one before, as their distances confirm.
/// Their published optima take those changes as made to the core instead, so they hold for copies in
/// which every parent is the root.
#[test]
#[ignore = "reads $SCUTS_PUBLIC"]
fn dro_files_give_their_answers() {
    let public = std::env::var("SCUTS_PUBLIC").expect("SCUTS_PUBLIC names the folder");
    let table = std::fs::read_to_string(format!("{public}/expected.tsv")).unwrap();
    let rows: Vec<_> = table
        .lines()
        .filter_map(|line| line.strip_prefix("robust/"))
        .collect();
    assert!(!rows.is_empty());
    let folder = Folder::with(&format!("{public}/robust"));
    for row in rows {
        let [file, _, published, ..] = row.split('\t').collect::<Vec<_>>()[..] else {
            panic!("{row}")
        };
        let solve = |method: &str| {
            folder
                .run(&format!("solve {file} --json --method {method}"))
                .exits(0)
                .json()["objective"]
                .as_f64()
                .unwrap()
        };
        assert!(
            (solve("benders") / solve("extensive") - 1.0).abs() <= TOLERANCE,
            "{file}"
        );
        let stoch = file.replace(".cor", ".sto");
        let from_root = |line: &str| match line.split_whitespace().collect::<Vec<_>>()[..] {
            ["SC", name, _, probability, period] => {
                format!(" SC {name} ROOT {probability} {period}\n")
            }
            _ => format!("{line}\n"),
        };
        let text: String = folder.read(&stoch).lines().map(from_root).collect();
        std::fs::remove_file(folder.path(&stoch)).unwrap();
        std::fs::write(folder.path(&stoch), text).unwrap();
        assert!(
            (solve("auto") / published.parse::<f64>().unwrap() - 1.0).abs() <= TOLERANCE,
            "{file}"
        );
    }
}
