//! Limits and Ctrl-C in the middle of a search.

use crate::harness::Folder;

/// A folder with a `hard.json` of this category and number of scenarios.
fn cover(category: &str, scenarios: usize) -> Folder {
    let folder = Folder::new();
    let options = format!("--category {category} --scenarios {scenarios} --first-stage cover");
    folder
        .run(&format!("generate scmip {options} -o hard.json"))
        .exits(0);
    folder
}

/// A model that takes some nodes under every method, and many under `no-scut`.
fn hard() -> Folder {
    cover("10.25.3", 8)
}

/// The solution file has this status, and its point, if any, passes the checker and respects the bound.
fn verify(folder: &Folder, status: &str) -> serde_json::Value {
    let result: serde_json::Value = serde_json::from_str(&folder.read("out.json")).unwrap();
    assert_eq!(result["status"], status);
    let code = i32::from(result["objective"].is_null());
    folder.run("check hard.json out.json").exits(code);
    result
}

#[test]
fn every_method_answers_at_a_time_or_memory_limit() {
    // Every method is still far from closing this after many seconds.
    let folder = cover("240.120.1", 20);
    for method in ["no-scut", "with-scuts", "benders", "extensive"] {
        for (limit, status) in [
            ("--time-limit 0.05", "time_limit"),
            ("--memory-limit 1", "memory_limit"),
        ] {
            folder
                .run(&format!(
                    "solve hard.json --method {method} --gap 0 {limit} -o out.json"
                ))
                .exits(1);
            verify(&folder, status);
        }
    }
}

#[test]
fn an_extensive_form_that_cannot_fit_is_not_built() {
    let run = cover("5.10.5", 20)
        .run("solve hard.json --sample 50000 --method extensive --memory-limit 700 --json");
    run.exits(1).ensure(
        run.json()["status"] == "memory_limit"
            && run.stderr.contains("the extensive form needs about"),
        "a refusal with the size",
    );
}

#[test]
fn a_node_limit_is_met_exactly_and_leaves_a_bound() {
    let folder = hard();
    for method in ["no-scut", "benders"] {
        folder
            .run(&format!(
                "solve hard.json --method {method} --node-limit 5 -o out.json"
            ))
            .exits(1);
        let result = verify(&folder, "node_limit");
        assert_eq!(result["statistics"]["nodes"], 5);
        assert!(result["bound"].is_number());
    }
}

/// Sends this signal to a search that has an incumbent, and expects it to end as after Ctrl-C.
#[cfg(unix)]
fn interrupt_with(signal: &str) {
    use std::io::{BufRead, BufReader};
    use std::process::{Command, Stdio};

    let folder = hard();
    folder
        .run("solve hard.json --gap 50% -o plan.json")
        .exits(0);
    let mut command =
        folder.command("solve hard.json --method no-scut --gap 0 --start plan.json -o out.json");
    let mut child = command
        .stdout(Stdio::null())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let mut log = BufReader::new(child.stderr.take().unwrap())
        .lines()
        .map(Result::unwrap);
    // A row of the table has a gap once there is a bound as well.
    assert!(log.any(|line| line.contains("% ")));
    Command::new("sh")
        .args(["-c", &format!("kill -{signal} {}", child.id())])
        .status()
        .unwrap();
    assert_eq!(child.wait().unwrap().code(), Some(1));
    let result = verify(&folder, "interrupted");
    assert!(result["bound"].as_f64().unwrap() <= result["objective"].as_f64().unwrap());
}

#[cfg(unix)]
#[test]
fn ctrl_c_and_sigterm_keep_the_incumbent_and_the_bound() {
    interrupt_with("INT");
    interrupt_with("TERM");
}

/// A process that inherits an ignored SIGHUP, as under `nohup`, goes on ignoring it.
#[cfg(target_os = "linux")]
#[test]
fn a_hangup_does_the_same_unless_it_is_ignored() {
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    let ignored = status
        .lines()
        .find_map(|line| line.strip_prefix("SigIgn:"))
        .unwrap();
    // Under MPI's library, the redirected output of a test counts as `nohup`.
    if u128::from_str_radix(ignored.trim(), 16).unwrap() & 1 == 0 && !cfg!(feature = "mpi") {
        interrupt_with("HUP");
    }
    // The model is a pipe that stays empty, so the run lasts until its limit.
    let (input, _held_open) = std::io::pipe().unwrap();
    let script = r#"trap '' HUP; exec 3<&0; "$0" solve /dev/stdin --time-limit 1 <&3 2>&1 & sleep 0.3; kill -HUP $!; wait"#;
    let mut shell = std::process::Command::new("sh");
    let output = shell
        .args(["-c", script, env!("CARGO_BIN_EXE_scuts")])
        .stdin(input)
        .output()
        .unwrap();
    assert!(
        String::from_utf8(output.stdout)
            .unwrap()
            .contains("time_limit")
    );
}

#[test]
fn the_other_questions_obey_the_limits() {
    let folder = hard();
    folder
        .run("solve hard.json --gap 50% -o plan.json")
        .exits(0);
    for command in [
        "evaluate hard.json --decision plan.json",
        "value hard.json",
        "explain hard.json",
    ] {
        for (limit, status) in [
            ("--time-limit 0", "time_limit"),
            ("--memory-limit 1", "memory_limit"),
        ] {
            let run = folder.run(&format!("{command} {limit} --json"));
            assert_eq!(run.exits(1).json()["status"], status);
        }
    }
}
