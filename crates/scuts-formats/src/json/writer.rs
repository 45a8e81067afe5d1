//! Builds JSON text a piece at a time, with the layout left to the caller.

use std::io::{self, Write};

use super::FileKind;
use crate::number;

/// Text is handed to the sink in pieces of about this size.
const PIECE_BYTES: usize = 1 << 16;

pub(crate) struct Writer<W> {
    sink: W,
    text: Vec<u8>,
}

impl<W: Write> Writer<W> {
    /// Opens the top-level object with its `format` and `version`.
    pub fn start(sink: W, kind: FileKind) -> Self {
        let text = Vec::new();
        let mut writer = Self { sink, text };
        writer.raw("{\n  ").key("format").string(kind.format);
        writer.line(1, "version").number(kind.version.into());
        writer
    }

    /// Closes the top-level object.
    pub fn finish(mut self) -> io::Result<()> {
        self.raw("\n}\n");
        self.sink.write_all(&self.text)?;
        self.sink.flush()
    }

    pub fn raw(&mut self, text: &str) -> &mut Self {
        self.text.extend_from_slice(text.as_bytes());
        self
    }

    pub fn string(&mut self, text: &str) -> &mut Self {
        serde_json::to_writer(&mut self.text, text).expect("writing to memory cannot fail");
        self
    }

    /// A number, or `null` if it is not finite.
    pub fn number(&mut self, value: f64) -> &mut Self {
        if !value.is_finite() {
            return self.raw("null");
        }
        number::push(&mut self.text, value);
        self
    }

    /// A key, with nothing before it.
    pub fn key(&mut self, key: &str) -> &mut Self {
        self.string(key).raw(": ")
    }

    /// A further key on the same line.
    pub fn field(&mut self, key: &str) -> &mut Self {
        self.raw(", ").key(key)
    }

    /// A further key on a new line.
    pub fn line(&mut self, depth: usize, key: &str) -> &mut Self {
        self.raw(",").indent(depth).key(key)
    }

    /// Starts a new line.
    pub fn indent(&mut self, depth: usize) -> &mut Self {
        self.text.push(b'\n');
        self.text.resize(self.text.len() + 2 * depth, b' ');
        self
    }

    /// Items on one line, between the two characters of `brackets`.
    pub fn inline<T>(
        &mut self,
        brackets: &str,
        items: impl IntoIterator<Item = T>,
        mut write: impl FnMut(&mut Self, T) -> &mut Self,
    ) -> &mut Self {
        self.raw(&brackets[..1]);
        for (index, item) in items.into_iter().enumerate() {
            if index > 0 {
                self.raw(", ");
            }
            write(self, item);
        }
        self.raw(&brackets[1..])
    }

    /// Items a line each, as the value of a key at `depth`.
    pub fn lines<T>(
        &mut self,
        brackets: &str,
        depth: usize,
        items: impl IntoIterator<Item = T>,
        mut write: impl FnMut(&mut Self, T) -> io::Result<()>,
    ) -> io::Result<()> {
        self.raw(&brackets[..1]);
        let mut separator = "";
        for item in items {
            write(self.raw(separator).indent(depth + 1), item)?;
            separator = ",";
            if self.text.len() >= PIECE_BYTES {
                self.sink.write_all(&self.text)?;
                self.text.clear();
            }
        }
        if !separator.is_empty() {
            self.indent(depth);
        }
        self.raw(&brackets[1..]);
        Ok(())
    }
}
