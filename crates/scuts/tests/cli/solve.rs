//! The options, streams and exit codes of `scuts solve`.

use crate::harness::{CASES, EXAMPLES, Folder};

#[test]
fn the_result_goes_to_stdout_and_the_log_to_stderr() {
    let folder = Folder::with(EXAMPLES);
    let run = folder.run("solve depot.json");
    run.exits(0)
        .prints("optimal")
        .prints("174.24")
        .prints("trucks");
    run.ensure(run.stderr.contains("Ranges"), "a log");

    let run = folder.run("solve depot.json --json --quiet");
    run.ensure(run.stderr.is_empty(), "no log");
    let result = run.json();
    assert_eq!(result["first_stage"]["trucks"].as_f64(), Some(3.0));
    assert!(result.get("scenarios").is_none());
}

/// Room for a pallet costs 30 / 8 = 3.75. It gains 9.6 up to 17.4 pallets and 3.6 beyond, so the
/// plain relaxation buys 17.4. With the cuts the 18th pallet gains only 3.6, so it buys 17.
#[test]
fn the_cuts_tighten_the_relaxation() {
    let folder = Folder::with(EXAMPLES);
    let plain = 3.75 * 17.4 + 0.6 * 2.0 * 17.4 + 0.4 * (3.0 * 17.4 + 12.0 * 13.3);
    let cut = 3.75 * 17.0 + 0.6 * (2.0 * 17.0 + 12.0 * 0.4) + 0.4 * (3.0 * 17.0 + 12.0 * 13.7);
    for (method, expected) in [("no-scut", plain), ("with-scuts", cut), ("benders", cut)] {
        let run = folder.run(&format!(
            "solve depot.json --relax --json --method {method}"
        ));
        let objective = run.exits(0).json()["objective"].as_f64().unwrap();
        assert!(
            (objective / expected - 1.0).abs() < 1e-4,
            "{method}: {objective}"
        );
    }
}

#[test]
fn a_limit_exits_with_1_and_still_writes_the_file() {
    for (limit, status) in [
        ("--time-limit 0", "time_limit"),
        ("--node-limit 1", "node_limit"),
        ("--memory-limit 0.5", "memory_limit"),
    ] {
        let folder = Folder::with(CASES);
        let options = format!("--method no-scut --json -o out.json {limit}");
        let run = folder.run(&format!("solve scmip-5.10.1.json {options}"));
        assert_eq!(run.exits(1).json()["status"], status);
        assert!(folder.read("out.json").contains(status));
    }
}

#[test]
fn bad_options_are_refused() {
    let folder = Folder::with(EXAMPLES);
    for (option, value) in [
        ("--gap", "-1e-3"),
        ("--gap", "NaN"),
        ("--absolute-gap", "inf"),
        ("--time-limit", "-5"),
        ("--time-limit", "NaN"),
        ("--node-limit", "-1"),
        ("--memory-limit", "0"),
        ("--threads", "0"),
        ("--method", "fast"),
    ] {
        let run = folder.run(&format!("solve depot.json {option} {value}"));
        run.is_refused(&[option, value]);
    }
}

#[test]
fn a_bad_output_is_refused_before_the_solve() {
    let folder = Folder::with(EXAMPLES);
    let inputs = || ["wards.json", "wards.csv"].map(|name| folder.read(name));
    let before = inputs();
    for output in ["absent/out.json", "./wards.json", "wards.csv"] {
        let run = folder.run(&format!("solve wards.json -o {output}"));
        run.is_refused(&[output]);
        run.ensure(run.stderr.starts_with("error: "), "no log");
    }
    assert_eq!(before, inputs());
}

#[test]
fn closed_pipes_do_not_disturb_the_solve() {
    let folder = Folder::with(EXAMPLES);
    let closed = || std::io::pipe().unwrap().1;
    let mut command = folder.command("solve depot.json --json -o out.json");
    let status = command.stdout(closed()).stderr(closed()).status().unwrap();
    assert_eq!(status.code(), Some(0));
    folder.run("check depot.json out.json").exits(0);
}

/// The model is a pipe that stays open and empty, so that reading it never ends.
#[cfg(unix)]
#[test]
fn a_time_limit_or_ctrl_c_ends_the_reading() {
    use std::io::{BufRead, BufReader};
    use std::process::{Command, Stdio};

    for (limit, status) in [("0.1", "time_limit"), ("600", "interrupted")] {
        let folder = Folder::new();
        let (input, _held_open) = std::io::pipe().unwrap();
        let mut child = folder
            .command(&format!("solve /dev/stdin --json --time-limit {limit}"))
            .stdin(input)
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        // The log starts once the handler is in place.
        let mut log = BufReader::new(child.stderr.take().unwrap());
        log.read_line(&mut String::new()).unwrap();
        if status == "interrupted" {
            let kill = format!("kill -INT {}", child.id());
            Command::new("sh").args(["-c", &kill]).status().unwrap();
        }
        let output = child.wait_with_output().unwrap();
        let result: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
        assert_eq!(output.status.code(), Some(1));
        assert_eq!(result["status"], status);
        assert!(result["objective"].is_null());
    }
}

#[test]
fn no_method_loses_an_optimum_given_as_the_debug_solution() {
    let folder = Folder::with(crate::harness::CASES);
    for case in [
        "scmip-5.10.5-robust",
        "scmip-5.6.3",
        "big-m",
        "maximize-with-constant",
    ] {
        folder
            .run(&format!("solve {case}.json --gap 1e-7 -o known.json"))
            .exits(0);
        for method in ["with-scuts", "benders", "extensive"] {
            let run = folder.run(&format!(
                "solve {case}.json --method {method} --debug-solution known.json"
            ));
            run.ensure(
                run.stderr.contains("no cut or node lost it wrongly"),
                "no fault",
            );
        }
    }
    let broken = folder.read("known.json").replace("\"x\": 2", "\"x\": 9");
    std::fs::write(folder.path("known.json"), broken).unwrap();
    folder
        .run("solve maximize-with-constant.json --debug-solution known.json")
        .is_refused(&["not feasible", "\"x\""]);
}
