//! The `tss-cmip-solution` file, and the same solution as a table.

mod read;
mod table;
mod write;

pub use read::{ReadSolution, read_decision, read_solution};
pub use table::{SOLUTION_COLUMNS, as_text_cell, write_solution_table};
pub use write::{write_result, write_solution, write_solution_to};
