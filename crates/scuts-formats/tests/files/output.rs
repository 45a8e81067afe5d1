//! Files are replaced whole or not at all.

use std::{fs, io};

use scuts_formats::{ensure_writable, write_file};

use crate::Folder;

#[test]
fn a_failed_write_leaves_the_old_file_and_nothing_else() {
    let folder = Folder::new();
    let path = folder.put("out", "old");
    let result = write_file(&path, |sink| {
        sink.write_all(&[b'x'; 200_000])?;
        Err(io::Error::other("disk full"))
    });
    assert!(result.unwrap_err().to_string().ends_with("out: disk full"));
    ensure_writable(&path).unwrap();
    ensure_writable(&folder.path("new")).unwrap();
    assert_eq!(fs::read(&path).unwrap(), b"old");
    assert_eq!(fs::read_dir(folder.path("")).unwrap().count(), 1);
}

#[test]
fn unwritable_paths_are_reported_beforehand() {
    let folder = Folder::new();
    let cause = |name| ensure_writable(&folder.path(name)).unwrap_err().to_string();
    assert!(cause("absent/out").ends_with("absent does not exist"));
    assert!(cause(".").ends_with("it is a directory"));
}

#[cfg(unix)]
#[test]
fn links_permissions_and_devices_are_kept() {
    use std::os::unix::fs::{FileTypeExt, PermissionsExt, symlink};

    let folder = Folder::new();
    let (link, target) = (folder.path("link"), folder.path("target"));
    let mode = |path| fs::metadata(path).unwrap().permissions().mode() & 0o777;
    symlink("target", &link).unwrap();
    write_file(&link, |sink| sink.write_all(b"one")).unwrap();
    let ordinary = folder.put("ordinary", "");
    assert_eq!(mode(&target), mode(&ordinary));

    fs::set_permissions(&target, fs::Permissions::from_mode(0o640)).unwrap();
    write_file(&link, |sink| sink.write_all(b"two")).unwrap();
    assert!(link.is_symlink());
    assert_eq!(
        (fs::read(&target).unwrap(), mode(&target)),
        (b"two".into(), 0o640)
    );

    // A socket of our own stands for any special file: it cannot be opened, and must survive.
    let socket = folder.path("socket");
    let _listener = std::os::unix::net::UnixListener::bind(&socket).unwrap();
    assert!(write_file(&socket, |sink| sink.write_all(b"x")).is_err());
    assert!(fs::metadata(&socket).unwrap().file_type().is_socket());
}
