//! The `tss-cmip-solution` file.

mod read;
mod write;

pub use read::{ReadSolution, read_decision, read_solution};
pub use write::{write_result, write_solution};
