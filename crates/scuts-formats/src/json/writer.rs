//! Writes JSON through serde_json, in a layout that keeps one part of a model to a line.

use std::io::{self, BufWriter, Write};

use serde::{Serialize, Serializer};
use serde_json::ser::Formatter;

use crate::number;

/// How the entries of a list or object are set.
#[derive(Clone, Copy)]
pub(crate) enum Layout {
    /// `[1, 2]`
    Inline,
    /// `[1,2]`, for a row of the table, where the spaces would be a fifth of a large file.
    Tight,
    /// An entry to a line, except that this many entries after the first share its line.
    Lines(usize),
}

/// A list of what an iterator yields, written without collecting it.
pub(crate) struct List<I>(pub I);

impl<I: Iterator<Item: Serialize> + Clone> Serialize for List<I> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.0.clone())
    }
}

/// An object of the pairs that an iterator yields, in their order.
pub(crate) struct Object<I>(pub I);

impl<K: Serialize, V: Serialize, I: Iterator<Item = (K, V)> + Clone> Serialize for Object<I> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.clone())
    }
}

/// Writes a file. `layout` is asked about the list or object that is the value of each key.
pub(crate) fn write(
    value: &impl Serialize,
    layout: impl Fn(&str) -> Layout,
    sink: impl Write,
) -> io::Result<()> {
    let mut sink = BufWriter::with_capacity(1 << 16, sink);
    let (open, key) = Default::default();
    let formatter = Layouter { layout, open, key };
    value.serialize(&mut serde_json::Serializer::with_formatter(
        &mut sink, formatter,
    ))?;
    sink.write_all(b"\n")?;
    sink.flush()
}

struct Layouter<F> {
    layout: F,
    /// The opening bracket, layout and entries so far of each open list and object.
    open: Vec<(u8, Layout, usize)>,
    /// The latest key.
    key: String,
}

impl<F: Fn(&str) -> Layout> Layouter<F> {
    fn begin(&mut self, bracket: u8, sink: &mut (impl Write + ?Sized)) -> io::Result<()> {
        let layout = match self.open.last() {
            None => Layout::Lines(0),
            Some((b'{', ..)) => (self.layout)(&self.key),
            Some(_) if bracket == b'[' && self.key == "rows" => Layout::Tight,
            Some(_) => Layout::Inline,
        };
        self.open.push((bracket, layout, 0));
        sink.write_all(&[bracket])
    }

    fn entry(&mut self, sink: &mut (impl Write + ?Sized)) -> io::Result<()> {
        let Some((_, layout, count)) = self.open.last_mut() else {
            return Ok(());
        };
        *count += 1;
        match (*layout, *count - 1) {
            (Layout::Lines(_), 0) => self.new_line(sink),
            (_, 0) => Ok(()),
            (Layout::Lines(joined), index) if index > joined => {
                sink.write_all(b",")?;
                self.new_line(sink)
            }
            _ => sink.write_all(b", "),
        }
    }

    fn end(&mut self, bracket: u8, sink: &mut (impl Write + ?Sized)) -> io::Result<()> {
        if let Some((_, Layout::Lines(_), 1..)) = self.open.pop() {
            self.new_line(sink)?;
        }
        sink.write_all(&[bracket])
    }

    fn new_line(&self, sink: &mut (impl Write + ?Sized)) -> io::Result<()> {
        sink.write_all(b"\n")?;
        let mut levels = self
            .open
            .iter()
            .filter(|open| matches!(open.1, Layout::Lines(_)));
        levels.try_for_each(|_| sink.write_all(b"  "))
    }
}

impl<F: Fn(&str) -> Layout> Formatter for Layouter<F> {
    fn begin_array<W: Write + ?Sized>(&mut self, sink: &mut W) -> io::Result<()> {
        self.begin(b'[', sink)
    }

    #[inline(always)]
    fn begin_array_value<W: Write + ?Sized>(
        &mut self,
        sink: &mut W,
        first: bool,
    ) -> io::Result<()> {
        match self.open.last() {
            Some((_, Layout::Tight, _)) if !first => sink.write_all(b","),
            _ => self.entry(sink),
        }
    }

    fn end_array<W: Write + ?Sized>(&mut self, sink: &mut W) -> io::Result<()> {
        self.end(b']', sink)
    }

    fn begin_object<W: Write + ?Sized>(&mut self, sink: &mut W) -> io::Result<()> {
        self.begin(b'{', sink)
    }

    fn begin_object_key<W: Write + ?Sized>(&mut self, sink: &mut W, _: bool) -> io::Result<()> {
        self.key.clear();
        self.entry(sink)
    }

    fn begin_object_value<W: Write + ?Sized>(&mut self, sink: &mut W) -> io::Result<()> {
        sink.write_all(b": ")
    }

    fn end_object<W: Write + ?Sized>(&mut self, sink: &mut W) -> io::Result<()> {
        self.end(b'}', sink)
    }

    fn write_string_fragment<W: Write + ?Sized>(
        &mut self,
        sink: &mut W,
        text: &str,
    ) -> io::Result<()> {
        if self.key.is_empty() {
            self.key.push_str(text);
        }
        sink.write_all(text.as_bytes())
    }

    #[inline(always)]
    fn write_f64<W: Write + ?Sized>(&mut self, sink: &mut W, value: f64) -> io::Result<()> {
        number::with_text(value, |digits| sink.write_all(digits))
    }
}
