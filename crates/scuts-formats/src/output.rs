//! Writes a file whole or not at all.

use std::fs::{self, File, OpenOptions};
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use flate2::Compression;
use flate2::write::GzEncoder;
use tempfile::NamedTempFile;

use crate::error::WriteError;
use crate::input::is_gzip_name;

const BUFFER_BYTES: usize = 1 << 16;
/// As many symbolic links as Linux follows in one path.
const MOST_LINKS: usize = 40;

/// The temporary files that exist now, or nothing once the process has begun to exit.
static UNFINISHED: Mutex<Option<Vec<PathBuf>>> = Mutex::new(Some(Vec::new()));

fn unfinished() -> MutexGuard<'static, Option<Vec<PathBuf>>> {
    UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Removes the temporary file of every write that is under way, and makes later writes fail.
pub fn discard_unfinished() {
    let mut paths = unfinished();
    for path in paths.take().into_iter().flatten() {
        fs::remove_file(path).ok();
    }
}

/// A temporary file, which is on the list for as long as it exists.
struct Temporary {
    file: NamedTempFile,
    _entry: Entry,
}

struct Entry(PathBuf);

impl Drop for Entry {
    fn drop(&mut self) {
        if let Some(paths) = unfinished().as_mut() {
            paths.retain(|path| *path != self.0);
        }
    }
}

/// Writes a file, gzipped if its name ends in `.gz`. The name `-` is standard output.
///
/// A regular file is written beside its destination and renamed over it, so a failure leaves the
/// old one intact. Symbolic links are followed. Devices and pipes are written directly.
pub fn write_file(
    path: &Path,
    content: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<(), WriteError> {
    stage(path, content)?.commit()
}

/// Fails if [`write_file`] would be refused, without changing or leaving any file.
pub fn ensure_writable(path: &Path) -> Result<(), WriteError> {
    let probe = || match destination(path)? {
        Destination::Regular(target) => temporary_beside(&target).map(drop),
        // Opening a pipe would block, or end its reader's input.
        _ => Ok(()),
    };
    probe().map_err(|cause| error(path, cause))
}

/// A file that is complete but not yet in its place. Dropping it discards it.
pub(crate) struct Staged<'a> {
    path: &'a Path,
    rename: Option<(Temporary, PathBuf)>,
}

impl Staged<'_> {
    pub fn commit(self) -> Result<(), WriteError> {
        if let Some((temporary, target)) = self.rename {
            let renamed = temporary.file.persist(target);
            renamed.map_err(|failure| error(self.path, failure.error))?;
        }
        Ok(())
    }
}

pub(crate) fn stage(
    path: &Path,
    content: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<Staged<'_>, WriteError> {
    let gzip = is_gzip_name(path);
    let write = || {
        match destination(path)? {
            Destination::Stdout => encode(&mut io::stdout().lock(), gzip, content)?,
            Destination::Stderr => encode(&mut io::stderr().lock(), gzip, content)?,
            Destination::Special => {
                encode(&mut File::options().append(true).open(path)?, gzip, content)?;
            }
            Destination::Regular(target) => {
                let mut temporary = temporary_beside(&target)?;
                encode(temporary.file.as_file_mut(), gzip, content)?;
                temporary.file.as_file().sync_all()?;
                return Ok(Some((temporary, target)));
            }
        }
        Ok(None)
    };
    let rename = write().map_err(|cause| error(path, cause))?;
    Ok(Staged { path, rename })
}

/// Whether a path names a device or a pipe rather than a file in a folder.
pub(crate) fn is_stream(path: &Path) -> bool {
    !matches!(destination(path), Ok(Destination::Regular(_)) | Err(_))
}

pub(crate) fn error(path: &Path, cause: io::Error) -> WriteError {
    let path = path.to_owned();
    WriteError { path, cause }
}

fn encode(
    sink: &mut dyn Write,
    gzip: bool,
    content: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<()> {
    let buffered = |sink: &mut dyn Write| {
        let mut buffer = BufWriter::with_capacity(BUFFER_BYTES, sink);
        content(&mut buffer)?;
        buffer.flush()
    };
    if gzip {
        // Higher levels take several times as long on tables of digits.
        let mut encoder = GzEncoder::new(sink, Compression::new(2));
        buffered(&mut encoder)?;
        encoder.finish()?.flush()
    } else {
        buffered(sink)
    }
}

enum Destination {
    /// The standard streams are written through their handles, which keeps what else the program
    /// prints in order even when they are redirected to a file.
    Stdout,
    Stderr,
    /// A device, a pipe or an open descriptor, which a rename would destroy or miss.
    Special,
    /// A file that may not exist yet, with its links resolved.
    Regular(PathBuf),
}

fn destination(path: &Path) -> io::Result<Destination> {
    let is_folder = || io::Error::new(ErrorKind::IsADirectory, "it is a directory");
    let mut target = path.to_owned();
    for _ in 0..MOST_LINKS {
        match target.to_str() {
            Some("") => return Err(io::Error::other("the file name is empty")),
            Some("-" | "/dev/stdout" | "/dev/fd/1") => return Ok(Destination::Stdout),
            Some("/dev/stderr" | "/dev/fd/2") => return Ok(Destination::Stderr),
            Some(name) if name.ends_with(std::path::is_separator) => return Err(is_folder()),
            _ if target.starts_with("/dev/fd") || target.starts_with("/proc/self/fd") => {
                return fs::metadata(&target).map(|_| Destination::Special);
            }
            _ => {}
        }
        match fs::symlink_metadata(&target) {
            Ok(file) if file.is_symlink() => target = folder(&target).join(fs::read_link(&target)?),
            Ok(file) if file.is_dir() => return Err(is_folder()),
            Ok(file) if !file.is_file() => return Ok(Destination::Special),
            Err(error) if error.kind() != ErrorKind::NotFound => return Err(error),
            _ => return Ok(Destination::Regular(target)),
        }
    }
    Err(io::Error::other("too many levels of symbolic links"))
}

fn folder(path: &Path) -> &Path {
    let parent = path.parent().filter(|dir| !dir.as_os_str().is_empty());
    parent.unwrap_or(Path::new("."))
}

/// An empty file with the permissions that `target` has, or would be created with.
fn temporary_beside(target: &Path) -> io::Result<Temporary> {
    // A rename would replace even a write-protected file, so ask the file itself first.
    let permissions = match OpenOptions::new().write(true).open(target) {
        Ok(existing) => Some(existing.metadata()?.permissions()),
        Err(error) if error.kind() == ErrorKind::NotFound => None,
        Err(error) => return Err(error),
    };
    let folder = folder(target);
    if !folder.is_dir() {
        let message = format!("the directory {} does not exist", folder.display());
        return Err(io::Error::new(ErrorKind::NotFound, message));
    }
    let temporary = {
        let mut paths = unfinished();
        let paths = paths.as_mut().ok_or(ErrorKind::Interrupted)?;
        let file = tempfile::Builder::new()
            .prefix(".scuts-")
            .suffix(".tmp")
            .make_in(folder, |path| File::create_new(path))?;
        paths.push(file.path().to_owned());
        let _entry = Entry(file.path().to_owned());
        Temporary { file, _entry }
    };
    if let Some(permissions) = permissions {
        temporary.file.as_file().set_permissions(permissions)?;
    }
    Ok(temporary)
}
