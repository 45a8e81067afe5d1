//! The `format` and `version` keys that open each of our JSON files.

use std::path::Path;

use super::reader::{Reader, read_file};
use crate::error::{Fault, Parsed, ReadError, fail, quote};
use crate::input;

/// One of our JSON formats.
#[derive(Clone, Copy)]
pub(crate) struct FileKind {
    pub format: &'static str,
    /// The version that is written, and the newest that is read.
    pub version: u32,
    noun: &'static str,
}

impl FileKind {
    pub const MODEL: Self = Self {
        format: "tss-cmip",
        version: 1,
        noun: "model",
    };
    pub const SOLUTION: Self = Self {
        format: "tss-cmip-solution",
        version: 1,
        noun: "solution",
    };

    /// Runs `parse` over a whole file.
    pub fn read<T>(
        self,
        path: &Path,
        parse: impl FnOnce(&mut Reader) -> Parsed<T>,
    ) -> Result<T, ReadError> {
        let input = input::open(path).map_err(|fault| fault.in_file(path))?;
        read_file(input, parse)
            .map_err(|fault| self.header_fault(path).unwrap_or(fault).in_file(path))
    }

    /// Reads and checks the value of `format` or `version`.
    pub fn header_field(self, json: &mut Reader, key: &str) -> Parsed<()> {
        let at = json.position();
        if key == "format" {
            let format = json.string("the name of the format")?;
            let kinds = [Self::MODEL, Self::SOLUTION];
            return match kinds.iter().find(|kind| kind.format == format) {
                Some(kind) if kind.format == self.format => Ok(()),
                Some(kind) => {
                    let (found, wanted) = (kind.noun, self.noun);
                    fail(at, format!("this is a {found} file, not a {wanted} file"))
                }
                None => {
                    let (found, wanted) = (quote(&format), self.format);
                    fail(at, format!("unknown format {found}; expected {wanted:?}"))
                }
            };
        }
        let (version, newest) = (json.number("a version number")?, self.version);
        if version < 1.0 || version.fract() != 0.0 {
            fail(at, format!("unknown version {version}; expected {newest}"))
        } else if version > f64::from(newest) {
            let cause = format!("version {version} of the format is newer than this program");
            fail(
                at,
                format!("{cause}, which reads version {newest}; update scuts"),
            )
        } else {
            Ok(())
        }
    }

    /// A wrong format or version explains any other fault, but its key may come after that
    /// fault. So look for the two again, unless the file is a pipe that cannot be reread.
    fn header_fault(self, path: &Path) -> Option<Fault> {
        let input = input::open(Some(path).filter(|path| path.is_file())?).ok()?;
        let (mut found, mut unchecked) = (None, 2);
        let mut member = |json: &mut Reader, key: &str, _| {
            if !matches!(key, "format" | "version") {
                return json.skip();
            }
            found = self.header_field(json, key).err();
            unchecked -= 1;
            if found.is_some() || unchecked == 0 {
                return fail(None, "");
            }
            Ok(())
        };
        let _stopped = read_file(input, |json| json.members("", &mut member));
        found
    }
}
