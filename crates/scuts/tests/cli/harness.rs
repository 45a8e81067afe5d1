//! Runs the binary in a temporary folder.

use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

pub const CASES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/cases");
pub const ANSWERS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/answers");
pub const EXAMPLES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../data");

pub struct Folder(TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// A folder with a copy of each file of `source`.
    pub fn with(source: &str) -> Self {
        let folder = Self::new();
        for entry in std::fs::read_dir(source).unwrap() {
            let entry = entry.unwrap();
            std::fs::copy(entry.path(), folder.path(entry.file_name())).unwrap();
        }
        folder
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_scuts"));
        command.current_dir(&self.0);
        command.args(arguments.split_whitespace());
        command
    }

    pub fn run(&self, arguments: &str) -> Run {
        self.run_on(arguments, &[])
    }

    /// Runs with paths, which may hold spaces, after the other arguments.
    pub fn run_on(&self, arguments: &str, paths: &[&str]) -> Run {
        let output = self.command(arguments).args(paths).output().unwrap();
        Run {
            arguments: format!("{arguments} {}", paths.join(" ")),
            code: output.status.code(),
            stdout: String::from_utf8(output.stdout).unwrap(),
            stderr: String::from_utf8(output.stderr).unwrap(),
        }
    }
}

pub struct Run {
    pub arguments: String,
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Run {
    /// Fails with the whole transcript.
    #[track_caller]
    pub fn ensure(&self, holds: bool, what: &str) -> &Self {
        let (arguments, stdout, stderr) = (&self.arguments, &self.stdout, &self.stderr);
        assert!(
            holds,
            "expected {what}\n$ scuts {arguments}\n{stderr}{stdout}"
        );
        self
    }

    #[track_caller]
    pub fn exits(&self, code: i32) -> &Self {
        let what = format!("exit code {code}, not {:?}", self.code);
        self.ensure(self.code == Some(code), &what)
    }

    #[track_caller]
    pub fn prints(&self, text: &str) -> &Self {
        self.ensure(self.stdout.contains(text), &format!("{text:?} on stdout"))
    }

    #[track_caller]
    pub fn is_refused(&self, words: &[&str]) {
        self.exits(2).ensure(self.stdout.is_empty(), "no stdout");
        let message = self.stderr.split_once("error: ").unwrap_or_default().1;
        for word in words {
            self.ensure(message.contains(word), &format!("{word:?} in the error"));
        }
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        let parsed = serde_json::from_str(&self.stdout);
        self.ensure(parsed.is_ok(), "one JSON object");
        parsed.unwrap()
    }
}
