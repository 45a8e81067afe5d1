//! Opens a file as text: the one place that knows of compression and marked encodings.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, Read};
use std::path::{Path, PathBuf};

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;
use flate2::bufread::GzDecoder;

use crate::error::{Parsed, fail};
use crate::limits::{DECOMPRESSED_BYTES, EXPANSION_RATIO, FREE_EXPANSION_BYTES};

pub(crate) type Input = Box<dyn Read>;

/// The leading bytes that are examined for gzip, UTF-16 and formats that are not read.
const SAMPLE_BYTES: u64 = 256;

const BUFFER_BYTES: usize = 32 << 10;

/// Undoes gzip, drops a byte-order mark and turns UTF-16 into UTF-8. Any other bytes pass as they
/// are, valid UTF-8 or not. Reads forwards only, so that pipes work too.
pub(crate) fn open(path: &Path) -> Parsed<Input> {
    let (start, input) = decompress(path)?;
    text(start, input)
}

/// The bytes of a file that holds a scenario table.
pub(crate) enum TableInput {
    Text(Input),
    /// A zip archive, as a workbook is.
    Archive(Input),
}

/// As [`open`], for a file that may be a workbook.
pub(crate) fn open_table(path: &Path) -> Parsed<TableInput> {
    let (start, input) = decompress(path)?;
    match start[..] {
        [b'P', b'K', 3, 4, ..] => Ok(TableInput::Archive(Box::new(
            Cursor::new(start).chain(input),
        ))),
        [0xd0, 0xcf, 0x11, 0xe0, ..] => fail(
            None,
            "the file is an .xls workbook or an encrypted one; save it as .xlsx, .ods or CSV, without a password",
        ),
        _ => text(start, input).map(TableInput::Text),
    }
}

/// The first bytes of a file, and the rest.
fn decompress(path: &Path) -> Parsed<(Vec<u8>, Input)> {
    let mut input: Input = Box::new(File::open(path)?);
    let mut start = first_bytes(&mut input)?;
    if start.starts_with(&[0x1f, 0x8b]) {
        input = Box::new(Gzip::new(Cursor::new(start).chain(input)));
        start = first_bytes(&mut input)?;
    }
    Ok((start, input))
}

fn text(mut start: Vec<u8>, mut input: Input) -> Parsed<Input> {
    if let Some(kind) = foreign_kind(&start) {
        return fail(None, format!("the file is {kind}"));
    }
    if let Some(encoding) = utf16(&start) {
        let mut decoder = DecodeReaderBytesBuilder::new();
        decoder.encoding(Some(encoding));
        input = Box::new(decoder.build(Cursor::new(start).chain(input)));
        start = first_bytes(&mut input)?;
    }
    // A tool that adds a mark does not always look for one that is there.
    while start.starts_with("\u{feff}".as_bytes()) {
        start.drain(..3);
    }
    if start.is_empty() {
        return fail(None, "the file is empty");
    }
    Ok(Box::new(Cursor::new(start).chain(input)))
}

pub(crate) fn is_gzip_name(path: &Path) -> bool {
    path.extension()
        .is_some_and(|e| e.eq_ignore_ascii_case("gz"))
}

/// Whether a file can be read again, which a pipe or a descriptor cannot.
pub(crate) fn is_rereadable(path: &Path) -> bool {
    path.is_file() && !path.starts_with("/dev/fd") && path != Path::new("/dev/stdin")
}

/// `a/b.COR.gz` is `a/b` and `cor`.
pub(crate) fn split_extension(path: &Path) -> (PathBuf, String) {
    let plain = match is_gzip_name(path) {
        true => path.with_extension(""),
        false => path.to_owned(),
    };
    let extension = plain.extension().unwrap_or_default();
    let extension = extension.to_string_lossy().to_ascii_lowercase();
    (plain.with_extension(""), extension)
}

fn first_bytes(input: &mut Input) -> io::Result<Vec<u8>> {
    let mut start = Vec::new();
    input.take(SAMPLE_BYTES).read_to_end(&mut start)?;
    Ok(start)
}

fn foreign_kind(start: &[u8]) -> Option<&'static str> {
    Some(match start {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => "encoded as UTF-32; save it as UTF-8",
        [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, 0x11, 0xe0, ..] => {
            "a workbook or a zip archive; save it as plain UTF-8 text"
        }
        [0xfd, b'7', b'z', b'X', b'Z', 0, ..]
        | [0x28, 0xb5, 0x2f, 0xfd, ..]
        | [b'B', b'Z', b'h', _, b'1', b'A', b'Y', ..] => {
            "compressed, but not with gzip; decompress it first"
        }
        _ => return None,
    })
}

/// Without a mark, UTF-16 shows in the zero half of its digits, punctuation and line ends, which
/// other text never has. A few characters of other scripts have a zero in the other half.
fn utf16(start: &[u8]) -> Option<&'static Encoding> {
    let (units, _) = start.as_chunks::<2>();
    let ascii = |low: usize| {
        let is_ascii = |unit: &&[u8; 2]| unit[1 - low] == 0 && (1..0x80).contains(&unit[low]);
        units.iter().filter(is_ascii).count()
    };
    let (little, big) = (ascii(0), ascii(1));
    match start {
        [0xff, 0xfe, ..] => Some(UTF_16LE),
        [0xfe, 0xff, ..] => Some(UTF_16BE),
        _ if little.max(big) * 8 <= units.len() => None,
        _ if little > big => Some(UTF_16LE),
        _ => Some(UTF_16BE),
    }
}

/// Decompresses within the limits, and says in its errors that they are about compression.
struct Gzip<R> {
    /// The member that is being read, of several that may follow each other.
    member: Option<GzDecoder<io::Take<BufReader<R>>>>,
    produced: u64,
}

impl<R: Read> Gzip<R> {
    fn new(compressed: R) -> Self {
        Self {
            // `Take` serves only to count the bytes.
            member: Some(GzDecoder::new(
                BufReader::with_capacity(BUFFER_BYTES, compressed).take(u64::MAX),
            )),
            produced: 0,
        }
    }

    /// Reads on into the next member. Zeros may pad one, as tape archives and some servers leave them.
    fn inflate(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = self.member.as_mut().filter(|_| !buffer.is_empty()) {
            if let count @ 1.. = member.read(buffer)? {
                return Ok(count);
            }
            let rest = member.get_mut();
            while let zeros @ 1.. = rest
                .fill_buf()?
                .iter()
                .take_while(|&&byte| byte == 0)
                .count()
            {
                rest.consume(zeros);
            }
            let has_more = !rest.fill_buf()?.is_empty();
            let ended = self.member.take().filter(|_| has_more);
            self.member = ended.map(|member| GzDecoder::new(member.into_inner()));
        }
        Ok(0)
    }
}

impl<R: Read> Read for Gzip<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.inflate(buffer).map_err(|error| {
            let message = format!("its gzip data is damaged or cut short ({error})");
            io::Error::new(error.kind(), message)
        })?;
        self.produced += count as u64;
        let Some(member) = &self.member else {
            return Ok(count);
        };
        // What the buffer holds has been read of the file too.
        let consumed =
            u64::MAX - member.get_ref().limit() + member.get_ref().get_ref().buffer().len() as u64;
        let limit = if self.produced > DECOMPRESSED_BYTES {
            format!("{} GiB", DECOMPRESSED_BYTES >> 30)
        } else if self.produced > FREE_EXPANSION_BYTES + EXPANSION_RATIO * consumed {
            format!("{EXPANSION_RATIO} times its size")
        } else {
            return Ok(count);
        };
        Err(io::Error::other(format!(
            "its gzip data expands past the limit of {limit}; if that is meant, decompress it first"
        )))
    }
}
