//! Solution tables, standard output, the files that no output replaces, and the log's lines.

use crate::harness::{ANSWERS, EXAMPLES, Folder};

#[test]
fn a_table_has_one_number_to_a_row_and_no_formula() {
    let folder = Folder::with(EXAMPLES);
    let model = folder
        .read("depot.json")
        .replace("trucks", "=trucks")
        .replace("peak", "@peak");
    std::fs::write(folder.path("m.json"), model).unwrap();
    // An earlier table may be replaced.
    for output in ["s.csv", "s.csv", "s.csv.gz", "s.csv.gz"] {
        folder
            .run(&format!("solve m.json --duals -o {output}"))
            .exits(0);
    }
    let table = folder.read("s.csv");
    assert!(
        table.starts_with("kind,scenario,probability,name,value\nstatus,,,optimal,\n"),
        "{table}"
    );
    for row in [
        "variable,,,'=trucks,3",
        "variable,'@peak,0.4,pallets,24",
        "slack,calm,0.6,fleet,7",
    ] {
        assert!(table.lines().any(|line| line == row), "{row} in {table}");
    }
}

#[test]
fn a_dash_is_standard_output_and_nothing_else_goes_there() {
    let folder = Folder::with(EXAMPLES);
    for options in ["", "--json"] {
        let run = folder.run(&format!("solve depot.json -o - {options}"));
        assert_eq!(run.exits(0).json()["scenarios"][1]["values"]["pallets"], 24);
        std::fs::write(folder.path("s.json"), &run.stdout).unwrap();
    }
    let run = folder.run("evaluate depot.json --decision s.json -o -");
    assert!(run.stdout.starts_with("name,probability,") && run.stdout.lines().count() == 3);
    let generated = folder
        .run("generate scmip --category 5.10.1 --scenarios 2 -o -")
        .json();
    assert_eq!(generated["format"], "tss-cmip");
    folder
        .run("solve depot.json --trace -")
        .is_refused(&["--trace"]);
    assert!(!folder.path("-").exists());
}

#[test]
fn no_output_replaces_a_model_or_its_table() {
    let folder = Folder::with(ANSWERS);
    folder.run("solve farmer.json --trace t.jsonl").exits(0);
    folder.run("export farmer.json -o packed.json.gz").exits(0);
    let model = folder.read("farmer.json");
    std::fs::write(folder.path("typo.json"), model.replace("upper", "uper")).unwrap();
    std::fs::write(
        folder.path("text.json"),
        model.replace("farmer.csv", "yields.txt"),
    )
    .unwrap();
    std::fs::copy(folder.path("farmer.csv"), folder.path("yields.txt")).unwrap();
    let commands = [
        "solve text.json -o",
        "solve text.json --trace",
        "report t.jsonl -o",
    ];
    let victims = ["farmer.json", "typo.json", "packed.json.gz", "farmer.csv"];
    let pairs = commands
        .iter()
        .flat_map(|command| victims.map(|victim| (command, victim)));
    for (command, victim) in pairs.chain([(&commands[0], "yields.txt")]) {
        let before = std::fs::read(folder.path(victim)).unwrap();
        folder
            .run(&format!("{command} {victim}"))
            .is_refused(&[victim]);
        assert_eq!(std::fs::read(folder.path(victim)).unwrap(), before);
    }
}

#[test]
fn a_name_cannot_start_a_line() {
    let folder = Folder::with(ANSWERS);
    let model = folder
        .read("newline-name.json")
        .replace("Status: optimal", "forged");
    let model = model
        .replace("trucks", "t\\r\\u001b[2J\\u2028forged")
        .replace("peak", "p\\nforged");
    std::fs::write(folder.path("m.json"), model).unwrap();
    for command in [
        "solve m.json --duals -o s.json",
        "inspect m.json",
        "value m.json",
        "evaluate m.json --decision s.json",
    ] {
        let run = folder.run(command);
        let text = format!("{}{}", run.exits(0).stdout, run.stderr);
        let is_clean = !text.contains("\nforged") && !text.contains(['\r', '\x1b', '\u{2028}']);
        run.ensure(text.contains("forged") && is_clean, "escaped names");
    }
}

#[test]
fn the_log_states_the_effort_and_a_gap_may_be_a_percentage() {
    let folder = Folder::with(ANSWERS);
    let run = folder.run("solve farmer.json --gap 1% --threads 3 --trace t.jsonl");
    for text in [
        "Threads: 3; gap sought: 1%",
        "\nLP iterations: ",
        "\nTime: ",
    ] {
        run.ensure(
            run.stderr.contains(text) && !run.stderr.contains("iterations: 0"),
            text,
        );
    }
    assert!(folder.read("t.jsonl").contains("\"gap\":0.01,"));
    let run = folder.run("solve farmer.json --gap 5 -q");
    run.exits(0).ensure(
        run.stderr.contains("warning: --gap 5 means 500%"),
        "a warning",
    );
    folder.run("solve farmer.json --gap %").is_refused(&["1%"]);
}

#[test]
fn the_trace_and_its_report_hold_the_decision() {
    let folder = Folder::with(EXAMPLES);
    folder.run("solve depot.json --trace t.jsonl").exits(0);
    folder
        .run("report t.jsonl -o -")
        .prints(r#""values":[{"name":"trucks","value":3.0}]"#);
}

#[cfg(unix)]
#[test]
fn an_interrupted_write_leaves_no_file() {
    use std::process::{Command, Stdio};

    for signal in ["INT", "TERM"] {
        let folder = Folder::new();
        let files = || std::fs::read_dir(folder.path("")).unwrap().flatten();
        let mut command =
            folder.command("generate scmip --category 25.50.5 --scenarios 2000 -o m.json.gz");
        let mut child = command.stderr(Stdio::null()).spawn().unwrap();
        while !files().any(|file| file.metadata().is_ok_and(|it| it.len() > 0)) {
            assert!(child.try_wait().unwrap().is_none());
            std::thread::sleep(std::time::Duration::from_millis(1));
        }
        Command::new("sh")
            .args(["-c", &format!("kill -{signal} {}", child.id())])
            .status()
            .unwrap();
        child.wait().unwrap();
        assert!(files().all(|file| file.file_name() == "m.json.gz"));
    }
}
