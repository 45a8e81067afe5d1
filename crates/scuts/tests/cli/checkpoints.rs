//! Searches that are stopped or killed, and resumed.

use std::process::Stdio;

use serde_json::Value;

use crate::harness::Folder;

const FROZEN: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/checkpoints");

fn seeded(seed: u64) -> Folder {
    let folder = Folder::new();
    folder.run(&format!("generate scmip --category 10.25.3 --scenarios 6 --first-stage cover --seed {seed} -o model.json")).exits(0);
    folder
}

fn solve(folder: &Folder, options: &str) -> Value {
    folder
        .run(&format!("solve model.json --json --gap 1e-6 {options}"))
        .json()
}

fn figure(result: &Value, key: &str, absent: f64) -> f64 {
    result[key].as_f64().unwrap_or(absent)
}

#[track_caller]
fn assert_same_optimum(result: &Value, whole: &Value) {
    let [found, right] = [result, whole].map(|result| figure(result, "objective", f64::NAN));
    assert!(
        result["status"] == "optimal" && (found - right).abs() <= 2e-6 * right.abs(),
        "{result} against {whole}"
    );
}

/// Three nodes a run could never close these, unless each run goes on where the last one stopped.
#[test]
fn a_chain_of_short_runs_never_loses_ground_and_reaches_the_optimum() {
    for (seed, method) in [(5, "benders"), (2, "benders"), (3, "auto")] {
        let folder = seeded(seed);
        let whole = solve(&folder, &format!("--method {method}"));
        let options = format!("--method {method} --node-limit 3 --checkpoint saved");
        let (mut last, mut runs) = (solve(&folder, &options), 1);
        while last["status"] == "node_limit" {
            let next = solve(
                &folder,
                &format!("{options} --resume saved --threads {}", 1 + runs % 2),
            );
            assert!(
                figure(&next, "bound", f64::NEG_INFINITY)
                    >= figure(&last, "bound", f64::NEG_INFINITY)
            );
            assert!(
                figure(&next, "objective", f64::INFINITY)
                    <= figure(&last, "objective", f64::INFINITY)
            );
            (last, runs) = (next, runs + 1);
            assert!(
                runs <= whole["statistics"]["nodes"].as_u64().unwrap() + 5,
                "{last}"
            );
        }
        assert!(runs > 2);
        assert_same_optimum(&last, &whole);
        assert_eq!(solve(&folder, "--resume saved")["statistics"]["nodes"], 0);
    }
}

#[test]
fn a_tree_saved_at_a_wide_gap_resumes_to_a_narrow_one() {
    for (folder, method) in [(seeded(3), "benders"), (Folder::with(FROZEN), "extensive")] {
        let wide = format!("solve model.json --method {method} --gap 0.01 --checkpoint saved");
        folder.run(&wide).exits(0);
        let resumed = solve(
            &folder,
            &format!("--method {method} --resume saved --node-limit 20000"),
        );
        assert_eq!(resumed["method"], method);
        assert_same_optimum(&resumed, &solve(&folder, ""));
    }
}

#[test]
fn an_extensive_form_resumes_under_its_own_method_or_another() {
    let folder = Folder::with(FROZEN);
    let whole = solve(&folder, "--method benders");
    for method in ["extensive", "no-scut"] {
        let stopped = solve(
            &folder,
            &format!("--method {method} --node-limit 2 --checkpoint saved"),
        );
        assert_eq!(stopped["status"], "node_limit");
        for other in [method, "benders"] {
            assert_same_optimum(
                &solve(&folder, &format!("--method {other} --resume saved")),
                &whole,
            );
        }
    }
}

#[test]
fn saving_changes_no_result_and_a_killed_solve_resumes() {
    let folder = seeded(4);
    let whole = solve(&folder, "");
    let saving = solve(&folder, "--checkpoint saved --checkpoint-interval 0.001");
    assert_eq!(
        (&saving["objective"], &saving["statistics"]["nodes"]),
        (&whole["objective"], &whole["statistics"]["nodes"])
    );
    for writes in 1..=5 {
        std::fs::remove_file(folder.path("saved")).unwrap();
        let mut command = folder.command("solve model.json --gap 1e-6 --threads 1 --checkpoint saved --checkpoint-interval 0.001");
        let mut child = command
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        let mut seen = Vec::new();
        while seen.len() < writes && child.try_wait().unwrap().is_none() {
            seen.extend(
                std::fs::read(folder.path("saved"))
                    .ok()
                    .filter(|bytes| seen.last() != Some(bytes)),
            );
            std::thread::sleep(std::time::Duration::from_millis(1));
        }
        child.kill().unwrap();
        child.wait().unwrap();
        assert_same_optimum(&solve(&folder, "--resume saved"), &whole);
    }
}

#[test]
fn a_damaged_or_foreign_checkpoint_is_refused_and_no_other_file_is_replaced() {
    let folder = Folder::with(FROZEN);
    let bytes = std::fs::read(folder.path("version-1.ckpt")).unwrap();
    let changed =
        |place: usize| [&bytes[..place], &[bytes[place] ^ 4], &bytes[place + 1..]].concat();
    for (contents, cause) in [
        (changed(bytes.len() / 2), "damaged"),
        (bytes[..bytes.len() - 1].to_vec(), "damaged"),
        (changed(20), "version 5"),
        (Vec::new(), "not a checkpoint"),
    ] {
        std::fs::write(folder.path("bad"), contents).unwrap();
        folder
            .run("solve model.json --resume bad")
            .is_refused(&["bad", cause]);
    }
    folder
        .run("solve model.json --sample 3 --resume version-1.ckpt")
        .is_refused(&["another model"]);
    folder
        .run("solve model.json --checkpoint model.json")
        .is_refused(&["not a checkpoint"]);
    folder
        .run("solve model.json --checkpoint missing/saved")
        .is_refused(&["cannot write"]);
    folder
        .run("solve model.json --resume version-1.ckpt -o version-1.ckpt")
        .is_refused(&["overwrite the checkpoint"]);
}

#[test]
fn the_frozen_checkpoint_of_version_1_resumes() {
    let folder = Folder::with(FROZEN);
    let run = folder.run("solve model.json --json --gap 1e-6 --resume version-1.ckpt");
    run.ensure(
        run.stderr.contains("resuming with 3 open nodes"),
        "its tree",
    );
    assert_same_optimum(&run.json(), &solve(&folder, "--method extensive"));
}

/// A new search of this model has one group of scenarios. The saved one has three, and keeps them.
#[test]
fn a_frozen_tree_goes_on_in_the_master_that_it_was_saved_from() {
    let folder = Folder::with(FROZEN);
    let solve =
        |options: &str| folder.run(&format!("solve knapsacks.json --json --gap 1e-6 {options}"));
    let (resumed, new) = (solve("--resume knapsacks-version-1.ckpt"), solve(""));
    resumed.ensure(resumed.stderr.contains("cuts for 3 groups"), "its master");
    new.ensure(new.stderr.contains("cuts for 1 group "), "one group");
    let whole = solve("--method extensive").json();
    [resumed, new]
        .iter()
        .for_each(|run| assert_same_optimum(&run.json(), &whole));
}
