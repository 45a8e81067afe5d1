//! Reads a model and writes it again, reporting the time of each step on stderr.
//!
//! ```text
//! cargo run --release -p scuts-formats --example convert -- MODEL [OUTPUT [--csv]]
//! ```

use std::error::Error;
use std::path::Path;
use std::process::ExitCode;
use std::time::Instant;

use scuts_formats::{read_model, write_model, write_model_with_csv};

fn convert(arguments: &[String]) -> Result<(), Box<dyn Error>> {
    let input = arguments
        .first()
        .ok_or("usage: convert MODEL [OUTPUT [--csv]]")?;
    let start = Instant::now();
    let model = read_model(Path::new(input))?;
    let (numbers, time) = (model.scenarios.values.len(), start.elapsed());
    eprintln!("read and validated {numbers} table values in {time:.2?}");
    for warning in model.warnings() {
        eprintln!("warning: {warning}");
    }
    let start = Instant::now();
    match &arguments[1..] {
        [] => return Ok(()),
        [output] => write_model(&model, Path::new(output))?,
        [output, flag] if flag == "--csv" => drop(write_model_with_csv(&model, Path::new(output))?),
        _ => return Err("usage: convert MODEL [OUTPUT [--csv]]".into()),
    }
    eprintln!("wrote in {:.2?}", start.elapsed());
    Ok(())
}

fn main() -> ExitCode {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    match convert(&arguments) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::from(2)
        }
    }
}
