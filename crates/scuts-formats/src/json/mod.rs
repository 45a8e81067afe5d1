//! JSON as a stream. Readers pull one value at a time, and every value has a position.

mod header;
mod lexer;
mod values;
mod writer;

pub(crate) use header::FileKind;
pub(crate) use lexer::{Lexer, Token};
pub(crate) use writer::Writer;
