//! What an output may replace: never a model, or a table that a model may use.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use flate2::read::MultiGzDecoder;
use scuts::Model;

use crate::cli::exit::Refusal;
use crate::cli::files;

/// A file is judged by this much of its start.
const SNIFFED_BYTES: u64 = 1 << 20;

/// The endings of models and their tables, but for JSON.
const INPUT_ENDINGS: [&str; 15] = [
    ".csv", ".tsv", ".xlsx", ".ods", ".mps", ".lp", ".cbf", ".smps", ".cor", ".core", ".tim",
    ".time", ".sto", ".stoch", ".dro",
];

/// Whether an output goes to stdout, in place of the usual result.
pub fn is_stdout(output: &Path) -> bool {
    output == Path::new("-")
}

/// Whether a name has this ending, perhaps before `.gz`.
pub fn has_ending(path: &Path, ending: &str) -> bool {
    let name = path.to_string_lossy().to_lowercase();
    name.trim_end_matches(".gz").ends_with(ending)
}

/// Refuses an output that would replace any model, or a part of the model in `input`.
pub fn ensure_no_model(output: &Path, input: Option<&Path>) -> Result<(), Refusal> {
    if is_stdout(output) || !output.is_file() {
        return Ok(());
    }
    if let Some(input) = input.filter(|input| input.is_file()) {
        let json = serde_json::from_str::<serde_json::Value>(&start_of(input)).unwrap_or_default();
        let table = json["scenarios"]["file"]
            .as_str()
            .map(|name| input.with_file_name("").join(name));
        for part in scuts::files::of_model(input)
            .unwrap_or_default()
            .iter()
            .chain(&table)
        {
            files::ensure_distinct(output, part)?;
        }
    }
    let start = start_of(output);
    let is_result = ["\"tss-cmip-solution\"", "\"tss-cmip-trace\""]
        .iter()
        .any(|it| start.contains(it));
    let is_input = INPUT_ENDINGS
        .iter()
        .any(|ending| has_ending(output, ending));
    // A model with a fault in it is still someone's work.
    if is_input || (!is_result && (start.contains("\"tss-cmip\"") || Model::read(output).is_ok())) {
        let shown = output.display();
        return Err(format!(
            "writing {shown} would overwrite a model or a table; choose another name"
        )
        .into());
    }
    Ok(())
}

/// Refuses a CSV output that would replace anything but an `earlier` one with the same header.
pub fn ensure_table(output: &Path, header: &[&str], earlier: &str) -> Result<(), Refusal> {
    if !is_stdout(output)
        && output
            .metadata()
            .is_ok_and(|file| file.is_file() && file.len() > 0)
        && !start_of(output).starts_with(&header.join(","))
    {
        let (shown, advice) = (output.display(), "remove it or choose another name");
        return Err(format!("{shown} exists and is not an earlier {earlier}; {advice}").into());
    }
    Ok(scuts::files::ensure_writable(output)?)
}

/// The start of a file's text, unzipped if need be. Empty if it cannot be read.
fn start_of(path: &Path) -> String {
    let read = |source: &mut dyn Read| {
        let mut bytes = Vec::new();
        source.take(SNIFFED_BYTES).read_to_end(&mut bytes)?;
        io::Result::Ok(bytes)
    };
    let unzipped = File::open(path).and_then(|file| read(&mut MultiGzDecoder::new(file)));
    let bytes = unzipped.or_else(|_| read(&mut File::open(path)?));
    let text = String::from_utf8_lossy(&bytes.unwrap_or_default()).into_owned();
    text.trim_start_matches('\u{feff}').to_owned()
}
