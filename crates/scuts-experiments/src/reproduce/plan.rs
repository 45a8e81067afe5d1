//! The options of `scuts reproduce`, and the run that they ask for.

use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::time::Duration;

use scuts_model::Method;
use scuts_stochastic::NodeSolver;

use super::Error;
use super::paper;
use super::rows::{self, Row};
use super::worker::{Conditions, Job};
use crate::{FirstStage, Map};

/// The default time limits of one solve.
const TIME_LIMIT: Duration = Duration::from_secs(600);
const QUICK_TIME_LIMIT: Duration = Duration::from_secs(15);
/// The time for a whole quick table.
const QUICK_BUDGET: Duration = Duration::from_secs(110);

/// The options of `scuts reproduce`, whose help describes each.
#[expect(missing_docs)]
pub struct Options {
    pub table: u8,
    pub quick: bool,
    pub output: Option<PathBuf>,
    pub rows: Vec<RangeInclusive<usize>>,
    pub methods: Vec<Method>,
    pub seeds: Option<u32>,
    pub orlib: Option<PathBuf>,
    pub first_stage: FirstStage,
    pub time_limit: Option<Duration>,
    pub memory_limit: Option<u64>,
    pub node_solver: NodeSolver,
    pub threads: Option<usize>,
    /// How the log shows an objective or a bound.
    pub show_number: fn(Option<f64>) -> String,
}

pub struct Plan {
    pub table: u8,
    pub quick: bool,
    /// The selected rows.
    pub rows: Vec<Row>,
    /// The other rows of the table, of which the CSV may hold results.
    pub other_rows: Vec<Row>,
    pub methods: Vec<Job>,
    pub seeds: u64,
    pub conditions: Conditions,
    /// Everything on which a result depends, as words `name=value`.
    pub options: String,
    /// The time for the whole run.
    pub budget: Option<Duration>,
    pub show_number: fn(Option<f64>) -> String,
}

/// The methods in the order of the table's columns.
pub const METHODS: [Job; 4] = [Job::NoScut, Job::WithScuts, Job::Benders, Job::Auto];

impl Plan {
    pub fn new(options: &Options) -> Result<Self, Error> {
        let (table, quick, ranges) = (options.table, options.quick, &options.rows);
        let rows = rows::rows(table, quick)?;
        if let Some(range) = ranges.iter().find(|range| *range.end() > rows.len()) {
            let (count, row) = (rows.len(), range.end());
            let kind = if quick { " with --quick" } else { "" };
            return Err(
                format!("Table {table}{kind} has rows 1 to {count}, and no row {row}").into(),
            );
        }
        let (rows, other_rows) = rows.into_iter().partition(|row| {
            ranges.is_empty() || ranges.iter().any(|range| range.contains(&row.number))
        });
        let methods = METHODS
            .into_iter()
            .filter(|job| match &options.methods[..] {
                [] => *job != Job::Benders || paper::has_benders(table),
                chosen => chosen.contains(&job.method()),
            });
        let conditions = conditions(options)?;
        let asks_for_more = options
            .time_limit
            .is_some_and(|limit| limit > QUICK_TIME_LIMIT)
            || options.seeds.is_some_and(|seeds| seeds > 1);
        Ok(Self {
            table,
            quick,
            rows,
            other_rows,
            methods: methods.collect(),
            seeds: options.seeds.map_or(1, u64::from),
            options: describe(table, quick, &conditions),
            conditions,
            budget: (quick && !asks_for_more).then_some(QUICK_BUDGET),
            show_number: options.show_number,
        })
    }

    /// Whether the run finds ImprG and R, which are about the paper's methods.
    pub fn has_measures(&self) -> bool {
        self.methods != [Job::Auto]
    }
}

fn conditions(options: &Options) -> Result<Conditions, Error> {
    let table = options.table;
    let applies = |option: &str, is_given: bool, tables: RangeInclusive<u8>| {
        if is_given && !tables.contains(&table) {
            tracing::warn!("{option} has no effect on Table {table}");
        }
        is_given && tables.contains(&table)
    };
    let orlib = options.orlib.as_deref().map(read_orlib).transpose()?;
    let simplex = options.node_solver == NodeSolver::Simplex;
    let cover = options.first_stage == FirstStage::Cover;
    let usual_limit = if options.quick {
        QUICK_TIME_LIMIT
    } else {
        TIME_LIMIT
    };
    Ok(Conditions {
        time_limit: options.time_limit.unwrap_or(usual_limit),
        memory_limit: options.memory_limit,
        threads: options.threads,
        simplex: applies("--node-solver simplex", simplex, 4..=6),
        cover: applies("--first-stage cover", cover, 6..=9),
        orlib: orlib.filter(|_| applies("--orlib", true, 4..=5)),
    })
}

/// The text of a valid OR-Library file, read once so that every solve gets the same map.
fn read_orlib(path: &Path) -> Result<String, Error> {
    let bytes =
        std::fs::read(path).map_err(|cause| format!("cannot read {}: {cause}", path.display()))?;
    let text = String::from_utf8_lossy(&bytes).into_owned();
    Map::parse_orlib(&text, path)?;
    Ok(text)
}

fn describe(table: u8, quick: bool, conditions: &Conditions) -> String {
    let either = |is_first, first, second| if is_first { first } else { second };
    let family = match &conditions.orlib {
        Some(text) => format!("map=orlib-{:08x}", checksum(text)),
        None if paper::is_facility(table) => "map=random".into(),
        None => format!(
            "first-stage={}",
            either(conditions.cover, "cover", "packing")
        ),
    };
    let megabytes = |bytes: u64| (bytes as f64 / f64::from(1 << 20)).to_string();
    let cores = || std::thread::available_parallelism().map_or(1, usize::from);
    format!(
        "sizes={} {family} time-limit={} memory-limit={} node-solver={} threads={} version={}",
        either(quick, "quick", "paper"),
        conditions.time_limit.as_secs_f64(),
        conditions.memory_limit.map_or("none".into(), megabytes),
        either(conditions.simplex, "simplex", "clarabel"),
        conditions.threads.unwrap_or_else(cores),
        env!("CARGO_PKG_VERSION"),
    )
}

/// The FNV-1a hash of a text's words, whatever the spacing.
fn checksum(text: &str) -> u32 {
    let bytes = (text.split_whitespace()).flat_map(|word| word.bytes().chain([b' ']));
    bytes.fold(0x811c_9dc5, |hash, byte| {
        (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193)
    })
}
