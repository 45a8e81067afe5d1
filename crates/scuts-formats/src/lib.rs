//! The file readers and writers of the scuts solver.
//!
//! This crate is internal to `scuts`; the supported API is that of the `scuts` crate.
//!
//! Every reader takes its bytes from `input`, which undoes compression and encoding, and every
//! writer goes through `output`, which replaces a file whole or not at all. A reader builds a
//! `ModelData` and leaves the judging of it to `Model::new`, adding the position to its error.

mod cbf;
mod error;
mod export;
mod input;
mod json;
mod limits;
mod model;
mod mps;
mod multiple;
mod number;
mod output;
mod quadratic;
mod read;
mod sample;
mod sieve;
mod smps;
mod solution;
mod table;
mod table_csv;
mod table_file;
mod workbook;

pub use error::{Position, ReadError, WriteError};
pub use export::{Export, ProgramFormat, write_program};
pub use model::{AmbiguityJson, read_scenarios, write_model, write_model_to, write_model_with_csv};
pub use output::{discard_unfinished, ensure_writable, write_file};
pub use read::{model_files, read_model, read_model_as};
pub use sample::{Reading, Sample};
pub use solution::{
    ReadSolution, SOLUTION_COLUMNS, as_text_cell, read_decision, read_solution, write_result,
    write_solution, write_solution_table, write_solution_to,
};
