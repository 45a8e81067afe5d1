//! The checkpoint file: a line that names the format, a version, a CRC-32, and the contents in postcard's encoding.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use scuts_mip::Snapshot;
use scuts_model::{Fingerprint, Model};
use serde::{Deserialize, Serialize};

use crate::settings::SolveError;

const MAGIC: &[u8] = b"tss-cmip-checkpoint\n";
const VERSION: u32 = 1;

/// What a solve has proven, and how far its searches have come.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Checkpoint {
    /// The fingerprint of the user's model.
    pub model: u64,
    /// The incumbent's first- and second-stage values, in the user's units.
    pub incumbent: Option<(Vec<f64>, Vec<f64>)>,
    /// The bound on the objective as a minimisation, in the user's units.
    pub bound: f64,
    /// Each search, after the fingerprint of the restated model that it searched.
    pub searches: Vec<(u64, Arc<Snapshot>)>,
}

pub(crate) fn fingerprint(model: &Model) -> u64 {
    let mut fingerprint = Fingerprint::default();
    fingerprint.model(model);
    fingerprint.value()
}

/// The file that is written in full before it takes a checkpoint's name.
fn draft_of(path: &Path) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(".part");
    name.into()
}

/// Refuses a path that cannot be written, or that holds something other than a checkpoint.
pub(crate) fn ensure_writable(path: &Path) -> Result<(), SolveError> {
    let refuse =
        |cause: String| SolveError::Checkpoint(format!("cannot write {}: {cause}", path.display()));
    let mut head = Vec::new();
    match File::open(path).and_then(|file| file.take(MAGIC.len() as u64).read_to_end(&mut head)) {
        Ok(_) if head.is_empty() || head == MAGIC => {}
        Ok(_) => return Err(refuse("it exists, and is not a checkpoint".into())),
        Err(error) if error.kind() == ErrorKind::NotFound => {}
        Err(error) => return Err(refuse(error.to_string())),
    }
    let draft = draft_of(path);
    File::create(&draft)
        .and_then(|_| fs::remove_file(&draft))
        .map_err(|error| refuse(error.to_string()))
}

impl Checkpoint {
    /// Reads one that belongs to the model with this fingerprint.
    pub fn read(path: &Path, model: u64) -> Result<Self, SolveError> {
        let refuse = |cause: &str| {
            SolveError::Checkpoint(format!("cannot resume from {}: {cause}", path.display()))
        };
        let bytes = fs::read(path).map_err(|error| refuse(&error.to_string()))?;
        let damaged = || refuse("it is damaged or cut short");
        let rest = bytes
            .strip_prefix(MAGIC)
            .ok_or_else(|| refuse("it is not a checkpoint"))?;
        let (version, rest) = rest.split_first_chunk().ok_or_else(damaged)?;
        let (checksum, contents) = rest.split_first_chunk().ok_or_else(damaged)?;
        if u32::from_le_bytes(*version) != VERSION {
            return Err(refuse(&format!(
                "it has version {}, and this release reads version {VERSION}",
                u32::from_le_bytes(*version)
            )));
        } else if u32::from_le_bytes(*checksum) != crc32fast::hash(contents) {
            return Err(damaged());
        }
        let checkpoint: Self = postcard::from_bytes(contents).map_err(|_| damaged())?;
        match checkpoint.model == model {
            true => Ok(checkpoint),
            false => Err(refuse("it belongs to another model, or to other scenarios")),
        }
    }

    /// Replaces the file in one step, so that a kill leaves the old checkpoint or the new.
    pub fn write(&self, path: &Path) -> io::Result<()> {
        let (contents, draft) = (
            postcard::to_stdvec(self).map_err(io::Error::other)?,
            draft_of(path),
        );
        let written = File::create(&draft).and_then(|mut file| {
            for part in [
                MAGIC,
                &VERSION.to_le_bytes(),
                &crc32fast::hash(&contents).to_le_bytes(),
                &contents,
            ] {
                file.write_all(part)?;
            }
            file.sync_all()?;
            fs::rename(&draft, path)
        });
        written.inspect_err(|_| _ = fs::remove_file(&draft))
    }
}
