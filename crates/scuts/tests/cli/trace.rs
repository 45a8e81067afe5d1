//! The trace, the report that reads it, and the log's filters.

use serde_json::Value;

use crate::harness::{CASES, Folder};

const FROZEN: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/frozen");

fn events(folder: &Folder, kind: &str) -> Vec<Value> {
    let text = folder.read("t.jsonl");
    let all = text
        .lines()
        .map(|line| serde_json::from_str::<Value>(line).unwrap());
    all.filter(|event| kind.is_empty() || event["event"] == kind)
        .collect()
}

#[test]
fn each_counted_node_has_one_event_and_the_search_is_the_same() {
    let folder = Folder::with(CASES);
    let options = [
        "scmip-5.10.5.json --method benders",
        "scmip-5.6.3.json --method no-scut --node-limit 60",
        "scmip-5.6.3.json --method extensive",
        "scmip-5.10.1.json --method with-scuts",
        "maximize-with-constant.json",
        "unbounded.json",
        "infeasible-with-unbounded-relaxation.json",
    ];
    for options in options {
        let [mut plain, mut traced] = ["", "--trace t.jsonl"].map(|trace| {
            folder
                .run(&format!("solve {options} --json {trace}"))
                .json()
        });
        (
            plain["statistics"]["seconds"],
            traced["statistics"]["seconds"],
        ) = (Value::Null, Value::Null);
        assert_eq!(plain, traced, "{options}");

        let nodes = events(&folder, "node");
        assert_eq!(plain["statistics"]["nodes"], nodes.len(), "{options}");
        for (id, node) in nodes.iter().enumerate() {
            assert!(node["id"] == id && node["fate"].is_string() && node.get("bound").is_some());
            let depth = node["parent"]
                .as_u64()
                .map(|parent| nodes[parent as usize]["depth"].as_u64().unwrap() + 1);
            assert_eq!(node["depth"], depth.unwrap_or(0));
            assert_eq!(
                node["branching"]["variable"].is_string(),
                depth.is_some()
                    && nodes[node["parent"].as_u64().unwrap() as usize]["fate"] != "postponed"
            );
        }
        let all = events(&folder, "");
        assert!(all.is_sorted_by_key(|event| event["time"].as_f64().unwrap()));
        let (start, end) = (&all[0], &all[all.len() - 1]);
        assert!(start["format"] == "tss-cmip-trace" && start["version"] == 1);
        assert!(
            end["event"] == "end"
                && ["status", "objective", "bound"]
                    .iter()
                    .all(|key| end[key] == plain[key])
        );
        if let Some(objective) = plain["objective"].as_f64() {
            assert_eq!(
                events(&folder, "incumbent").pop().unwrap()["objective"],
                objective,
                "{options}"
            );
        }
    }
}

#[test]
fn a_stopped_search_still_has_one_event_a_node() {
    let folder = Folder::with(CASES);
    let run = folder.run(
        "solve scmip-5.10.1.json --method no-scut --gap 0 --time-limit 0.2 --json --trace t.jsonl",
    );
    assert_eq!(
        run.json()["statistics"]["nodes"],
        events(&folder, "node").len()
    );
}

#[test]
fn a_decomposition_tells_of_its_structure_cuts_rounds_and_phases() {
    let folder = Folder::with(CASES);
    folder
        .run("solve scmip-5.10.5.json --trace t.jsonl")
        .exits(0);
    assert_eq!(events(&folder, "structure")[0]["convexification"], "exact");
    let cuts = &events(&folder, "root_cuts")[0];
    assert!(cuts["bound_before"].as_f64().unwrap() <= cuts["bound_after"].as_f64().unwrap() + 1e-6);
    assert_eq!(events(&folder, "benders_round")[0]["round"], 1);
    let phases = events(&folder, "phases").pop().unwrap();
    assert!(
        ["read", "structure", "relaxation", "scenarios", "recourse"]
            .iter()
            .all(|phase| phases["seconds"][phase].is_number())
    );
    let histogram = &events(&folder, "scenario_costs")[0]["histogram"];
    let mass: f64 = histogram
        .as_array()
        .unwrap()
        .iter()
        .filter_map(Value::as_f64)
        .sum();
    assert!((mass - 1.0).abs() < 1e-9);
}

#[test]
fn a_trace_never_overwrites_another_file_of_the_run() {
    let folder = Folder::with(CASES);
    folder
        .run("solve big-m.json --trace big-m.json")
        .is_refused(&["overwrite"]);
    folder
        .run("solve big-m.json --trace t.jsonl -o t.jsonl")
        .is_refused(&["both name"]);
    folder
        .run("solve big-m.json --trace absent/t.jsonl")
        .is_refused(&["absent"]);
    folder.run("solve big-m.json --trace t.jsonl").exits(0);
    folder
        .run("report t.jsonl -o t.jsonl")
        .is_refused(&["overwrite"]);
}

#[test]
fn the_frozen_trace_opens_whole_and_cut_short_anywhere() {
    let folder = Folder::with(FROZEN);
    let trace = folder.read("trace-1.jsonl");
    let nodes = |folder: &Folder| {
        let page = folder.read("page.html");
        let data = page
            .split_once("id=\"data\">")
            .unwrap()
            .1
            .split_once("</script>")
            .unwrap()
            .0;
        serde_json::from_str::<Value>(data).unwrap()[0]["nodes"]
            .as_array()
            .unwrap()
            .len()
    };
    let first_line = trace.find('\n').unwrap();
    for end in (first_line..trace.len())
        .step_by(trace.len() / 40)
        .chain([trace.len()])
    {
        std::fs::write(folder.path("t.jsonl"), &trace[..end]).unwrap();
        folder.run("report t.jsonl -o page.html").exits(0);
        let whole = trace[..end].lines().filter(|line| {
            serde_json::from_str::<Value>(line).is_ok_and(|event| event["event"] == "node")
        });
        assert_eq!(nodes(&folder), whole.count());
    }
    assert!(nodes(&folder) > 1);
}

#[test]
fn a_bad_trace_is_refused_with_its_line() {
    let folder = Folder::with(FROZEN);
    let trace = folder.read("trace-1.jsonl");
    let faults = [
        (String::new(), "empty"),
        ("{\n}".to_owned(), ":1: this is not a trace"),
        (
            trace.replace("\"version\":1", "\"version\":2"),
            ":1: the trace has version 2",
        ),
        (trace.replacen('\n', "\nnonsense\n", 1), "t.jsonl:2:"),
        (trace.replace("\"id\":1,", "\"id\":7,"), "expected node 1"),
        (trace.repeat(2), "a second trace"),
    ];
    for (text, words) in faults {
        std::fs::write(folder.path("t.jsonl"), text).unwrap();
        folder
            .run("report t.jsonl -o page.html")
            .is_refused(&[words]);
    }
    assert!(!folder.path("page.html").exists());
}

#[test]
fn rust_log_filters_by_crate_and_phase_and_a_pipe_gets_plain_lines() {
    let folder = Folder::with(CASES);
    let log = |wishes: &str| {
        let output = folder
            .command("solve scmip-5.10.5.json")
            .env("RUST_LOG", wishes)
            .output()
            .unwrap();
        String::from_utf8(output.stderr).unwrap()
    };
    assert!(!log("").contains(['\x1b', '\r']) && !log("").contains("scuts_search"));
    assert_eq!(log("off"), "");
    let (by_crate, by_phase) = (log("scuts_search=trace"), log("scuts_search[cuts]=trace"));
    assert!(
        by_crate.contains("scuts_search[cuts]: ")
            && by_crate.contains("scuts_search[relaxation]: ")
    );
    assert!(
        by_phase.contains("scuts_search[cuts]: ")
            && !by_phase.contains("scuts_search[relaxation]: ")
    );
    assert!(log("scuts=loud").starts_with("warning: RUST_LOG is ignored"));
}

#[test]
fn every_command_has_examples_and_completions() {
    let folder = Folder::new();
    for command in [
        "solve",
        "inspect",
        "check",
        "explain",
        "evaluate",
        "value",
        "generate",
        "export",
        "reproduce",
        "report",
        "completions",
    ] {
        folder
            .run(&format!("{command} --help"))
            .exits(0)
            .prints(&format!("\n  scuts {command} "));
    }
    for shell in ["bash", "zsh", "fish", "powershell"] {
        folder
            .run(&format!("completions {shell}"))
            .exits(0)
            .prints("node-solver");
    }
}
