//! What would not fit in memory is refused before it is built.

use scuts::{Model, ReadOptions};

use crate::FILES;
use crate::harness::Folder;

/// 2^24 scenarios, each with 24 numbers and a probability, take 3.4 GB.
#[test]
fn scenarios_are_counted_against_the_memory_limit() {
    let mut options = ReadOptions::default();
    options.memory_limit = Some(500_000_000);
    let read =
        |options: &ReadOptions| Model::read_with(format!("{FILES}/indep-2pow24.cor"), options);
    let error = read(&options).unwrap_err().to_string();
    for words in [
        "16777216 scenarios",
        "3.4 GB",
        "--memory-limit",
        "--sample N",
    ] {
        assert!(error.contains(words), "{error}");
    }
    options.sample = 10_000_000.try_into().ok();
    assert!(read(&options).unwrap_err().to_string().contains("2.0 GB"));
    options.sample = 1000.try_into().ok();
    assert_eq!(read(&options).unwrap().scenario_count(), 1000);
}

#[test]
#[cfg(target_os = "linux")]
fn scenarios_are_counted_against_the_limits_of_the_process() {
    for flag in ["-v", "-d"] {
        let script = format!("ulimit {flag} 1000000; exec \"$0\" solve \"$1\"/indep-2pow24.cor");
        let mut shell = std::process::Command::new("sh");
        let output = shell
            .args(["-c", &script, env!("CARGO_BIN_EXE_scuts"), FILES])
            .output()
            .unwrap();
        let error = String::from_utf8(output.stderr).unwrap();
        assert_eq!(output.status.code(), Some(2), "{error}");
        assert!(error.contains("needs about 3.4 GB"), "{error}");
    }
}

/// The farmer has 3 first-stage variables, and 6 variables and 3 rows in each scenario.
#[test]
fn an_export_is_estimated_first() {
    let folder = Folder::with(FILES);
    let export = |count: u32| {
        folder.run(&format!(
            "export farmer.json --sample {count} --memory-limit 200 -o e.mps"
        ))
    };
    export(500_000).is_refused(&[
        "3000003 columns, 1500001 rows",
        "--memory-limit",
        "--sample N",
    ]);
    assert!(!folder.path("e.mps").exists());
    export(100).exits(0);
}
