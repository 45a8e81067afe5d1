//! Traces as one page that needs nothing else.

mod read;

use std::path::Path;

use crate::{Error, files};

/// Writes the HTML page that shows one trace file, or compares several.
///
/// # Errors
///
/// A trace cannot be read or is malformed, or the page cannot be written.
pub fn write_report(traces: &[impl AsRef<Path>], page: impl AsRef<Path>) -> Result<(), Error> {
    let runs = traces.iter().map(|path| read::run(path.as_ref()));
    let runs: Vec<_> = runs.collect::<Result<_, _>>().map_err(Error::file)?;
    let data = serde_json::to_string(&runs).map_err(Error::file)?;
    // Without a `<` in it, no name can end the script element that holds the data.
    let data = data.replace('<', "\\u003c");
    files::write(page, |out| {
        write!(
            out,
            include_str!("page.html"),
            style = include_str!("page.css"),
            data = data,
            script = concat!(
                include_str!("charts.js"),
                include_str!("tree.js"),
                include_str!("page.js")
            ),
        )
    })
}
