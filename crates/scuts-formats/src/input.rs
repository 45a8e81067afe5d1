//! Opens a file as UTF-8 text: the one place that knows of compression and encodings.

use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::Path;

use flate2::read::MultiGzDecoder;

use crate::error::{Parsed, fail};

pub(crate) type Input = Box<dyn Read>;

/// Reads forwards only, so that pipes work too.
pub(crate) fn open(path: &Path) -> Parsed<Input> {
    let mut input: Input = Box::new(File::open(path)?);
    let mut start = first_bytes(&mut input)?;
    if start.starts_with(&[0x1f, 0x8b]) {
        input = Box::new(Gzip(MultiGzDecoder::new(Cursor::new(start).chain(input))));
        start = first_bytes(&mut input)?;
    }
    match start[..] {
        [] => return fail(None, "the file is empty"),
        [0xef, 0xbb, 0xbf, ..] => drop(start.drain(..3)),
        [0xff, 0xfe, ..] | [0xfe, 0xff, ..] | [0, 1..=255, 0, _] | [1..=255, 0, _, 0] => {
            return fail(None, "the file is encoded as UTF-16; save it as UTF-8");
        }
        [b'P', b'K', 3, 4] | [0xd0, 0xcf, 0x11, 0xe0] => {
            let message = "the file is a workbook or a zip archive; save it as plain UTF-8 text";
            return fail(None, message);
        }
        _ => {}
    }
    Ok(Box::new(Cursor::new(start).chain(input)))
}

fn first_bytes(input: &mut Input) -> io::Result<Vec<u8>> {
    let mut start = Vec::new();
    input.take(4).read_to_end(&mut start)?;
    Ok(start)
}

/// Says in the decoder's errors that they are about compression.
struct Gzip<R>(MultiGzDecoder<R>);

impl<R: Read> Read for Gzip<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).map_err(|error| {
            let message = format!("its gzip data is damaged or cut short ({error})");
            io::Error::new(error.kind(), message)
        })
    }
}
