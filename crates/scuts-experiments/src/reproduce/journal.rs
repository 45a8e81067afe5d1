//! The results so far, and the CSV file that keeps them across interruptions.

use std::fs::{self, OpenOptions};
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};

use scuts_model::Status;
use serde::{Deserialize, Serialize};

use super::Error;
use super::rows::Row;
use super::worker::Job;

/// One method on one instance: a line of the CSV.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Record {
    pub table: u8,
    pub instance: String,
    pub scenarios: usize,
    pub distributions: Option<usize>,
    pub seed: u64,
    pub method: String,
    pub status: String,
    pub seconds: f64,
    pub objective: Option<f64>,
    pub bound: Option<f64>,
    pub integer_variables: Option<usize>,
    pub constraints: Option<usize>,
    pub cuts: Option<u64>,
    pub improvement_percent: Option<f64>,
    pub approximation_percent: Option<f64>,
    pub relaxation_percent: Option<f64>,
    pub nodes: Option<u64>,
    pub gap: Option<f64>,
    pub peak_megabytes: Option<f64>,
    pub v_cp: Option<f64>,
    pub v_cp_error: Option<f64>,
    pub v_pcut: Option<f64>,
    pub v_pcut_error: Option<f64>,
    pub v_mip: Option<f64>,
    pub v_mip_error: Option<f64>,
    pub v_approx: Option<f64>,
    pub v_approx_error: Option<f64>,
    /// The names of the values above that have been sought, found or not.
    pub sought: String,
    /// Every option on which a result depends.
    pub options: String,
}

impl Record {
    pub fn is_of(&self, row: &Row, seed: u64) -> bool {
        self.seed == seed && self.is_in(row)
    }

    pub fn is_in(&self, row: &Row) -> bool {
        self.instance == row.instance
            && self.scenarios == row.recipe.scenarios
            && self.distributions == row.recipe.distributions
    }

    /// Whether the method ran to its end.
    pub fn is_finished(&self) -> bool {
        is_finished(&self.status)
    }
}

pub fn is_finished(status: &str) -> bool {
    [Status::Optimal.name(), Status::Approximate.name()].contains(&status)
}

pub struct Journal {
    pub records: Vec<Record>,
    path: Option<PathBuf>,
    /// The file as it was last read or written.
    content: Vec<u8>,
}

impl Journal {
    /// Takes up the results in a file, which must be of this table and these options.
    pub fn open(path: Option<&Path>, table: u8, options: &str) -> Result<Self, Error> {
        let mut journal = Self {
            records: Vec::new(),
            path: path.map(Into::into),
            content: Vec::new(),
        };
        if let Some(path) = path {
            journal.content = read(path)?;
            journal.records = parse(&journal.content, path, table, options)?;
            journal.save()?;
        }
        Ok(journal)
    }

    pub fn find(&self, row: &Row, seed: u64, job: Job) -> Option<&Record> {
        (self.records.iter()).find(|record| record.is_of(row, seed) && record.method == job.name())
    }

    /// Brings the file up to date: by appending if that is enough, or else by replacing it whole.
    pub fn save(&mut self) -> Result<(), Error> {
        let Some(path) = &self.path else {
            return Ok(());
        };
        let (shown, content) = (path.display(), render(&self.records)?);
        let found = read(path)?;
        if found != self.content && !found.is_empty() {
            return Err(format!("{shown} was changed by another program during this run").into());
        }
        match content.strip_prefix(&found[..]) {
            Some([]) => {}
            Some(more) => (OpenOptions::new().append(true).create(true).open(path))
                .and_then(|mut file| file.write_all(more))
                .map_err(|cause| format!("cannot write {shown}: {cause}"))?,
            None => scuts_formats::write_file(path, |out| out.write_all(&content))?,
        }
        self.content = content;
        Ok(())
    }
}

/// The bytes of a regular file; none if it does not exist.
pub fn read(path: &Path) -> Result<Vec<u8>, Error> {
    let shown = path.display();
    if fs::metadata(path).is_ok_and(|found| !found.is_file()) {
        return Err(format!("cannot keep results in {shown}: it is not a regular file").into());
    }
    match fs::read(path) {
        Err(cause) if cause.kind() == ErrorKind::NotFound => Ok(Vec::new()),
        read => Ok(read.map_err(|cause| format!("cannot read {shown}: {cause}"))?),
    }
}

fn render(records: &[Record]) -> Result<Vec<u8>, Error> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    if records.is_empty() {
        // The header comes only with a record.
        let mut header = render(&[Record::default()])?;
        let end = header.iter().position(|&byte| byte == b'\n');
        header.truncate(end.map_or(0, |end| end + 1));
        return Ok(header);
    }
    for record in records {
        writer.serialize(record)?;
    }
    Ok(writer.into_inner().map_err(|error| error.into_error())?)
}

fn parse(content: &[u8], path: &Path, table: u8, options: &str) -> Result<Vec<Record>, Error> {
    const ADVICE: &str = "choose another --output";
    let (shown, header) = (path.display(), render(&[])?);
    if header.starts_with(content) {
        return Ok(Vec::new());
    }
    let last = content.iter().rposition(|&byte| byte == b'\n');
    let (lines, tail) = content.split_at(last.map_or(0, |last| last + 1));
    // The options end every line, so a line without them was cut short.
    let is_torn = !tail.is_empty() && !tail.ends_with(options.as_bytes());
    let mut reader = csv::Reader::from_reader(if is_torn { lines } else { content });
    let columns = header.trim_ascii_end().split(|&byte| byte == b',');
    if !(reader.byte_headers()).is_ok_and(|found| found.iter().eq(columns)) {
        return Err(format!("{shown}:1: this is not a CSV of scuts reproduce; {ADVICE}").into());
    }
    let mut records: Vec<Record> = Vec::new();
    for (line, record) in (2..).zip(reader.deserialize()) {
        let record: Record = record.map_err(|error| {
            format!("{shown}:{line}: {error}; remove that line to solve it again")
        })?;
        if record.table != table {
            let other = record.table;
            return Err(format!("{shown}:{line}: it holds Table {other}; {ADVICE}").into());
        }
        if record.options != options {
            let apart = |these: &str, those: &str| {
                let differs = |word: &&str| those.split(' ').all(|other| other != *word);
                let words: Vec<_> = these.split(' ').filter(differs).collect();
                words.join(" ")
            };
            let (old, new) = (
                apart(&record.options, options),
                apart(options, &record.options),
            );
            return Err(format!(
                "{shown}:{line}: its results are for {old:?}, and this run has {new:?}; \
                 repeat its options to resume, or {ADVICE}"
            )
            .into());
        }
        let key = |r: &Record| (r.scenarios, r.distributions, r.seed);
        if let Some(index) = records.iter().position(|earlier| {
            (key(earlier), &earlier.instance, &earlier.method)
                == (key(&record), &record.instance, &record.method)
        }) {
            let earlier = index + 2;
            return Err(format!("{shown}:{line}: it repeats line {earlier}; remove one").into());
        }
        records.push(record);
    }
    if is_torn {
        let (line, text) = (records.len() + 2, String::from_utf8_lossy(tail));
        tracing::warn!("{shown}:{line}: dropping the unfinished line {text:?}");
    }
    Ok(records)
}
