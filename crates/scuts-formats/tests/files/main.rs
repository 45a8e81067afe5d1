//! The model and solution files, through the crate's interface.

mod cbf;
mod export;
mod frozen;
mod limits;
mod mutation;
mod output;
mod refusals;
mod round_trip;
mod sheets;
mod solutions;
mod workbooks;

use std::fs;
use std::path::{Path, PathBuf};

use scuts_formats::{ReadError, ReadSolution, read_model, read_solution};
use scuts_model::Model;

const MODEL: &str = include_str!("../frozen/model-v1.json");
const CSV_MODEL: &str = include_str!("../frozen/model-v1-csv.json");
const CSV: &str = include_str!("../frozen/model-v1-csv.csv");
const SOLUTION: &str = include_str!("../frozen/solution-v1.json");

/// A scratch folder.
struct Folder(tempfile::TempDir);

impl Folder {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn put(&self, name: &str, content: impl AsRef<[u8]>) -> PathBuf {
        fs::write(self.path(name), content).unwrap();
        self.path(name)
    }

    /// The error as a user in this folder would see it.
    fn local(&self, mut error: ReadError) -> String {
        error.path = Path::new(error.path.file_name().unwrap()).to_owned();
        error.to_string()
    }
}

fn model(text: impl AsRef<[u8]>) -> Result<Model, String> {
    let folder = Folder::new();
    read_model(&folder.put("m.json", text)).map_err(|error| folder.local(error))
}

fn csv_model(table: impl AsRef<[u8]>) -> Result<Model, String> {
    let folder = Folder::new();
    folder.put("t.csv", table);
    let text = edit(CSV_MODEL, "model-v1-csv.csv", "t.csv");
    read_model(&folder.put("m.json", text)).map_err(|error| folder.local(error))
}

fn solution(model: &Model, text: impl AsRef<[u8]>) -> Result<ReadSolution, String> {
    let folder = Folder::new();
    read_solution(model, folder.put("s.json", text)).map_err(|error| folder.local(error))
}

#[track_caller]
fn edit(text: &str, from: &str, to: &str) -> String {
    assert!(text.contains(from), "the sample has no {from}");
    text.replacen(from, to, 1)
}

/// Each line of `cases` is `text | its replacement | a part of the error`.
#[track_caller]
fn assert_refusals<T>(sample: &str, read: impl Fn(String) -> Result<T, String>, cases: &str) {
    let mut wrong = Vec::new();
    for case in cases.trim().lines() {
        let [from, to, expected] = case.split('|').map(str::trim).collect::<Vec<_>>()[..] else {
            panic!("malformed case {case}");
        };
        let error = read(edit(sample, from, to)).err();
        if !error.as_ref().is_some_and(|error| error.contains(expected)) {
            wrong.push(format!(
                "{case}\n    gave {}",
                error.unwrap_or("no error".into())
            ));
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}
