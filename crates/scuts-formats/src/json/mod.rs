//! JSON as a stream through serde_json, with a line and a column for every value.

mod events;
mod header;
mod plain_row;
mod reader;
mod source;
mod writer;

pub(crate) use header::FileKind;
pub(crate) use reader::Reader;
pub(crate) use source::Token;
pub(crate) use writer::{Layout, List, Object, write};
