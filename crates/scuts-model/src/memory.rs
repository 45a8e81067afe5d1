//! How much memory the process can still take, so that work which cannot fit is refused before it starts.
//!
//! This is the crate's only I/O. The system's limits are read from Linux's `/proc` and
//! `/sys/fs/cgroup`; elsewhere only the caller's own limit is known.

use std::fmt;
use std::fs::read_to_string;
use std::path::Path;

/// A request this small is granted without a look at the system.
const SMALL_BYTES: u64 = 16_000_000;

/// The memory that is left under the tightest limit.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Available {
    /// The bytes.
    pub bytes: u64,
    /// The limit, as it reads after "under".
    pub limit: &'static str,
}

/// More memory is needed than is available. It displays as "needs about 3.4 GB, and ...".
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Shortage {
    /// The bytes that are needed.
    pub needed: u64,
    /// What there is.
    pub available: Available,
}

impl fmt::Display for Shortage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let size = |bytes: u64| match bytes as f64 {
            bytes @ ..1e9 => format!("{:.0} MB", bytes / 1e6),
            bytes => format!("{:.1} GB", bytes / 1e9),
        };
        let (needed, left) = (size(self.needed), size(self.available.bytes));
        write!(
            f,
            "needs about {needed} of memory, and {left} is left under {}",
            self.available.limit
        )
    }
}

/// The shortage, if the process cannot take `needed` more bytes. `limit` is the user's own, on all that it holds.
pub fn shortage(needed: u64, limit: Option<u64>) -> Option<Shortage> {
    let available = (needed > SMALL_BYTES).then(|| available(limit))??;
    (needed > available.bytes).then_some(Shortage { needed, available })
}

/// The least that is left under the user's `limit`, the limits of the process and of its container,
/// and the machine's memory and swap. Nothing if none of them is known.
pub fn available(limit: Option<u64>) -> Option<Available> {
    available_in(limit, &|path| read_to_string(path).unwrap_or_default())
}

/// The text of a file of the system, which is empty if there is none.
type Files<'a> = &'a dyn Fn(&Path) -> String;

fn available_in(limit: Option<u64>, read: Files) -> Option<Available> {
    let [status, limits, machine] = ["/proc/self/status", "/proc/self/limits", "/proc/meminfo"]
        .map(|path| read(Path::new(path)));
    let kilobytes = |text: &str, key: &str| field(text, key).map(|size| size.saturating_mul(1024));
    let left = |limit: Option<u64>, used: &str| {
        Some(limit?.saturating_sub(kilobytes(&status, used).unwrap_or(0)))
    };
    let swap = kilobytes(&machine, "SwapFree:").unwrap_or(0);
    [
        (left(limit, "VmRSS:"), "--memory-limit"),
        (
            left(field(&limits, "Max address space"), "VmSize:"),
            "the process's limit (ulimit -v)",
        ),
        (
            left(field(&limits, "Max data size"), "VmData:"),
            "the process's limit (ulimit -d)",
        ),
        (left_in_container(read), "the container's limit"),
        (
            kilobytes(&machine, "MemAvailable:").map(|free| free + swap),
            "the machine's limit",
        ),
    ]
    .into_iter()
    .filter_map(|(bytes, limit)| {
        Some(Available {
            bytes: bytes?,
            limit,
        })
    })
    .min_by_key(|available| available.bytes)
}

/// The least over the process's control group and those above it. Cached files give way to the
/// process, so only anonymous memory counts as used.
fn left_in_container(read: Files) -> Option<u64> {
    let groups = read(Path::new("/proc/self/cgroup"));
    let left = groups.lines().filter_map(|line| {
        let (controllers, path) = line.split_once(':')?.1.split_once(':')?;
        let (root, limit, used) = match controllers {
            "" => ("/sys/fs/cgroup", "memory.max", "anon "),
            _ if controllers.split(',').any(|name| name == "memory") => (
                "/sys/fs/cgroup/memory",
                "memory.limit_in_bytes",
                "total_rss ",
            ),
            _ => return None,
        };
        let left =
            Path::new(path.trim_start_matches('/'))
                .ancestors()
                .filter_map(|group| {
                    let folder = Path::new(root).join(group);
                    let limit = field(&read(&folder.join(limit)), "")?;
                    Some(limit.saturating_sub(
                        field(&read(&folder.join("memory.stat")), used).unwrap_or(0),
                    ))
                });
        left.min()
    });
    left.min()
}

/// The number after `key` at the start of a line. `unlimited` and `max` are none.
fn field(text: &str, key: &str) -> Option<u64> {
    let rest = text.lines().find_map(|line| line.strip_prefix(key))?;
    rest.split_whitespace().next()?.parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn left(limit: Option<u64>, files: &[(&str, &str)]) -> Option<(u64, &'static str)> {
        let status = (
            "/proc/self/status",
            "VmSize:\t 3 kB\nVmRSS:\t 1 kB\nVmData:\t 2 kB\n",
        );
        let read = |path: &Path| {
            let found = files
                .iter()
                .chain([&status])
                .find(|file| Path::new(file.0) == path);
            found.map_or(String::new(), |file| file.1.to_owned())
        };
        available_in(limit, &read).map(|available| (available.bytes, available.limit))
    }

    #[test]
    fn the_tightest_limit_counts_less_what_is_used() {
        assert_eq!(left(None, &[]), None);
        let limits =
            "Max data size   unlimited unlimited bytes\nMax address space  5000 unlimited bytes";
        let files = [
            ("/proc/self/limits", limits),
            ("/proc/meminfo", "MemAvailable: 9 kB\nSwapFree: 1 kB"),
        ];
        assert_eq!(
            left(None, &files[1..]),
            Some((10_240, "the machine's limit"))
        );
        assert_eq!(
            left(None, &files),
            Some((1928, "the process's limit (ulimit -v)"))
        );
        assert_eq!(left(Some(2000), &files), Some((976, "--memory-limit")));
    }

    #[test]
    fn a_group_above_the_process_limits_it_in_either_version() {
        let second = [
            ("/proc/self/cgroup", "0::/a/b\n"),
            ("/sys/fs/cgroup/a/b/memory.max", "max\n"),
            ("/sys/fs/cgroup/a/memory.max", "1000\n"),
            (
                "/sys/fs/cgroup/a/memory.stat",
                "anon_thp 0\nanon 300\nfile 600\n",
            ),
        ];
        let first = [
            ("/proc/self/cgroup", "5:cpu:/\n4:memory:/docker/1\n"),
            ("/sys/fs/cgroup/memory/memory.limit_in_bytes", "1000\n"),
            ("/sys/fs/cgroup/memory/memory.stat", "total_rss 300\n"),
        ];
        for files in [&second[..], &first] {
            assert_eq!(left(None, files), Some((700, "the container's limit")));
        }
    }
}
