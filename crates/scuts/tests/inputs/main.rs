//! Models as people and other programs write them, solved through the command and the library.

mod dialects;
#[path = "../cli/harness.rs"]
#[allow(dead_code, reason = "the harness serves two test targets")]
mod harness;
mod memory;
mod squares;
mod tables;

use harness::{Folder, Run};

const FILES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/inputs/files");

impl Folder {
    /// A folder with these files.
    fn of(files: &[(&str, &str)]) -> Self {
        let folder = Self::new();
        for (name, text) in files {
            std::fs::write(folder.path(name), text).unwrap();
        }
        folder
    }

    /// Solves with these arguments, and requires this optimum.
    #[track_caller]
    fn solves(&self, arguments: &str, optimum: f64) -> Run {
        let run = self.run(&format!("solve --json --threads 1 --gap 1e-6 {arguments}"));
        let result = run.exits(0).json();
        let found = result["objective"].as_f64().unwrap_or(f64::NAN);
        let is_near = (found - optimum).abs() <= 1e-5 * optimum.abs().max(1.0);
        run.ensure(
            result["status"] == "optimal" && is_near,
            &format!("the optimum {optimum}"),
        );
        run
    }
}
