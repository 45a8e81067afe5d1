//! `scuts reproduce`.

use std::collections::BTreeMap;

use crate::harness::Folder;

/// SCMIP.5.10.5 with 8 scenarios.
const SMALL: &str = "reproduce --table 6 --quick --rows 6 -o t.csv";

type Line = BTreeMap<String, String>;

fn lines(folder: &Folder) -> Vec<Line> {
    let mut reader = csv::Reader::from_path(folder.path("t.csv")).unwrap();
    reader.deserialize().map(Result::unwrap).collect()
}

fn column(folder: &Folder, name: &str) -> Vec<String> {
    lines(folder).iter().map(|it| it[name].clone()).collect()
}

fn figure(line: &Line, name: &str) -> f64 {
    line[name].parse().unwrap()
}

#[test]
fn a_row_agrees_with_solving_the_generated_file() {
    let folder = Folder::new();
    let run = folder.run(SMALL);
    run.exits(0).prints("T-BDC").prints("68502");
    let methods = ["no-scut", "with-scuts", "benders", "auto"];
    assert_eq!(column(&folder, "method"), methods);
    // 5 x and 2 rows; each scenario has 50 y, 2 rows of W and 15 rows of norms.
    assert_eq!(column(&folder, "integer_variables"), ["405", "5", "5", "5"]);
    assert_eq!(column(&folder, "constraints")[0], "138");
    assert_eq!(column(&folder, "cuts"), ["0", "120", "120", "120"]);
    assert!(
        folder
            .read("t.md")
            .contains("| paper | SCMIP.5.10.5 | 500 |")
    );
    assert!(folder.read("t.svg").contains("BD-WITH-SCUTS"));

    let generate = "generate scmip --category 5.10.5 --scenarios 8 -o m.json";
    folder.run(generate).exits(0);
    let [cp, pcut, mip] = ["no-scut --relax", "with-scuts --relax", "extensive"].map(|method| {
        let run = folder.run(&format!("solve m.json --json --gap 1e-7 --method {method}"));
        run.json()["objective"].as_f64().unwrap()
    });
    for line in lines(&folder) {
        assert!((figure(&line, "objective") / mip - 1.0).abs() <= 1e-4);
        assert!((figure(&line, "v_cp") / cp - 1.0).abs() <= 2e-6);
        let improvement = 100.0 * (pcut - cp) / (mip - cp);
        assert!((figure(&line, "improvement_percent") - improvement).abs() < 0.05);
        assert!((figure(&line, "approximation_percent") - 100.0).abs() < 3e-4);
    }
}

#[test]
fn a_run_resumes_after_a_torn_line() {
    let folder = Folder::new();
    let command = format!("{SMALL} --methods auto --seeds 2");
    let run = folder.run(&command);
    run.exits(0)
        .ensure(!run.stderr.contains("v_"), "no other solve");
    let whole = folder.read("t.csv");
    std::fs::write(folder.path("t.csv"), whole.trim_end()).unwrap();
    folder.run(&command).exits(0);
    assert_eq!(folder.read("t.csv"), whole);

    std::fs::write(folder.path("t.csv"), &whole[..whole.len() - 4]).unwrap();
    let run = folder.run(&command);
    run.exits(0)
        .ensure(run.stderr.contains("t.csv:3: dropping"), "a warning");
    assert_eq!(column(&folder, "seed"), ["1", "2"]);
    assert_eq!(folder.read("t.csv").lines().nth(1), whole.lines().nth(1));

    // A further method joins the results that are there, and fills in their ImprG.
    let command = format!("{SMALL} --methods with-scuts");
    folder.run(&command).exits(0).prints("T-auto");
    assert_eq!(column(&folder, "method"), ["auto", "auto", "with-scuts"]);
    assert_ne!(column(&folder, "improvement_percent")[0], "");
    let (whole, run) = (folder.read("t.csv"), folder.run(&command));
    run.ensure(!run.stderr.contains("nodes"), "no solve");
    assert_eq!(folder.read("t.csv"), whole);
}

#[test]
fn other_results_are_neither_mixed_in_nor_lost() {
    let folder = Folder::new();
    let command = format!("{SMALL} --methods auto");
    folder.run(&command).exits(0);
    let kept = folder.read("t.csv");
    let cover = folder.run(&format!("{command} --first-stage cover"));
    cover.is_refused(&["t.csv:2", "packing", "cover"]);
    let other = folder.run("reproduce --table 7 --quick -o t.csv");
    other.is_refused(&["Table 6"]);
    assert_eq!(folder.read("t.csv"), kept);

    let twice = format!("{kept}{}\n", kept.lines().nth(1).unwrap());
    for (name, content, place) in [
        ("t.csv", "day,demand\n1,2\n", "t.csv:1"),
        ("t.csv", "no line end", "t.csv:1"),
        ("t.csv", &kept.replace("\n6,", "\nsix,"), "t.csv:2"),
        ("t.csv", &twice, "t.csv:3"),
        ("t.md", "# My notes\n", "t.md"),
    ] {
        std::fs::write(folder.path(name), content).unwrap();
        folder.run(&command).is_refused(&[place]);
        assert_eq!(folder.read(name), content);
    }
}

#[test]
fn limits_are_cells() {
    for (limit, status, cell) in [
        ("--time-limit 0", "time_limit", " TL "),
        ("--memory-limit 1", "memory_limit", " OM "),
    ] {
        let folder = Folder::new();
        let run = folder.run(&format!("{SMALL} {limit}"));
        run.exits(0).prints(cell);
        assert_eq!(column(&folder, "status"), [status; 4]);
        assert_eq!(column(&folder, "improvement_percent"), [""; 4]);
    }
}

#[test]
fn a_map_file_is_used_and_remembered() {
    let folder = Folder::new();
    let command = "reproduce --table 4 --quick --rows 1 --methods auto --orlib map.txt -o t.csv";
    std::fs::write(folder.path("map.txt"), "1 2  0 0  900 1800  500 2000").unwrap();
    folder.run(command).exits(0);
    // One facility: 2 module counts, 2 shipments and a subcontract.
    assert_eq!(column(&folder, "integer_variables"), ["5"]);
    std::fs::write(folder.path("map.txt"), "1 2  0 0  900 1800  500 2500").unwrap();
    folder.run(command).is_refused(&["map=orlib"]);
}

#[test]
fn bad_options_are_refused() {
    let folder = Folder::new();
    for (options, word) in [
        ("3", "4..=9"),
        ("8 --rows 2-4", "rows 1 to 3"),
        ("8 --rows 0", "row number"),
        ("8 --seeds 0", "--seeds"),
        ("8 --methods cplex", "no-scut"),
        ("8 -o t.md", ".csv"),
        ("8 -o missing/t.csv", "missing"),
        ("4 --orlib missing.txt", "missing.txt"),
    ] {
        let run = folder.run(&format!("reproduce --table {options}"));
        run.is_refused(&[word]);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_killed_solve_is_a_cell_and_ctrl_c_keeps_it() {
    use std::process::{Command, Stdio};

    let folder = Folder::new();
    // NO-SCUT would need hours for either row.
    let run = folder
        .command("reproduce --table 9 --rows 10,11 --methods no-scut --threads 1 -o t.csv")
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let id = run.id().to_string();
    let signal = |name: &str, id: &str| {
        let kill = format!("kill -s {name} {id}");
        let status = Command::new("sh").args(["-c", &kill]).status();
        assert!(status.unwrap().success());
    };
    let is_child = |process: &String| {
        let status = std::fs::read_to_string(format!("/proc/{process}/status"));
        status.is_ok_and(|status| status.contains(&format!("\nPPid:\t{id}\n")))
    };
    let next_child = |known: &str| {
        let found = (0..3000).find_map(|_| {
            std::thread::sleep(std::time::Duration::from_millis(10));
            let entries = std::fs::read_dir("/proc").unwrap().flatten();
            let mut names = entries.filter_map(|entry| entry.file_name().into_string().ok());
            names.find(|name| name != known && is_child(name))
        });
        found.expect("no solve was started")
    };
    let first = next_child("");
    signal("KILL", &first);
    let second = next_child(&first);
    signal("INT", &id);

    let output = run.wait_with_output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert!(String::from_utf8_lossy(&output.stdout).contains(" OM "));
    assert_eq!(column(&folder, "status"), ["memory_limit"]);
    assert!(!is_child(&second));
}
