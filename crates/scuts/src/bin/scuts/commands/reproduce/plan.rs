//! The options of `scuts reproduce`, and the run that they ask for.

use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::time::Duration;

use scuts::NodeSolver;
use scuts_experiments::Map;

use super::paper;
use super::rows::{self, Row};
use super::worker::{Conditions, Job};
use crate::commands::Refusal;
use crate::values;

const TIME_LIMIT: Duration = Duration::from_secs(600);
const QUICK_TIME_LIMIT: Duration = Duration::from_secs(15);
/// The time for a whole quick table.
const QUICK_BUDGET: Duration = Duration::from_secs(110);

const EXAMPLES: &str = "\
Examples:
  scuts reproduce --table 6 --quick
  scuts reproduce --table 7 --rows 14-17,21 --seeds 5 --output table7.csv
  scuts reproduce --table 4 --methods auto --orlib cap41.txt --output table4.csv

Exit codes:
  0  the table was printed; a solve that hits a limit is a cell of it
  1  Ctrl-C, a solve failed, two methods disagree, or a file could not be written
  2  bad input or usage";

/// Run the experiments of one of Tables 4 to 9 of Bansal and Zhang (2021)
#[derive(clap::Args)]
#[command(allow_negative_numbers = true, after_help = EXAMPLES)]
pub struct Arguments {
    /// The table, from 4 to 9
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(4..=9))]
    table: u8,
    /// Use a few small rows, which take under two minutes
    #[arg(long)]
    quick: bool,
    /// Keep the results in this CSV and resume from it; a .md and a .svg go beside it
    #[arg(short, long, value_name = "FILE.csv")]
    pub output: Option<PathBuf>,
    /// The rows to run, such as 1,4-6 [default: all]
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = range)]
    rows: Vec<RangeInclusive<usize>>,
    /// The methods to run [default: the paper's for the table, and auto]
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = values::choice([
        ("no-scut", Job::NoScut, "NO-SCUT"),
        ("with-scuts", Job::WithScuts, "WITH-SCUTS"),
        ("benders", Job::Benders, "BD-WITH-SCUTS"),
        ("auto", Job::Auto, "The default of solve; alone, it skips the solves for ImprG and R"),
    ]))]
    methods: Vec<Job>,
    /// Average each row over the seeds 1 to K [default: 1]
    #[arg(long, value_name = "K", value_parser = clap::value_parser!(u32).range(1..))]
    seeds: Option<u32>,
    /// An OR-Library file for Tables 4 and 5; the paper uses cap41.txt [default: a random map]
    #[arg(long, value_name = "FILE")]
    orlib: Option<PathBuf>,
    /// The direction of the first-stage rows in Tables 6 to 9
    #[arg(long, value_name = "ROWS", default_value = "packing", action = clap::ArgAction::Set, value_parser = values::choice([
        ("packing", false, "A x <= b"),
        ("cover", true, "A x >= b"),
    ]))]
    first_stage: bool,
    /// The wall time of each solve [default: 600, or 15 with --quick]
    #[arg(long, value_name = "SECONDS", value_parser = values::seconds)]
    time_limit: Option<Duration>,
    /// The memory of each solve
    #[arg(long, value_name = "MB", value_parser = values::megabytes)]
    memory_limit: Option<u64>,
    /// What solves the nodes of both no-scut and with-scuts
    #[arg(long, value_name = "SOLVER", default_value = "clarabel", value_parser = values::node_solver())]
    node_solver: NodeSolver,
    /// The number of threads of each solve [default: all cores]
    #[arg(long, value_name = "N", value_parser = values::threads)]
    threads: Option<usize>,
}

fn range(text: &str) -> Result<RangeInclusive<usize>, String> {
    let (first, last) = text.split_once('-').unwrap_or((text, text));
    match (first.trim().parse(), last.trim().parse()) {
        (Ok(first @ 1..), Ok(last)) if first <= last => Ok(first..=last),
        _ => Err("expected a row number from 1, or a rising range such as 4-6".into()),
    }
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
}

/// The methods in the order of the table's columns.
pub const METHODS: [Job; 4] = [Job::NoScut, Job::WithScuts, Job::Benders, Job::Auto];

impl Plan {
    pub fn new(arguments: &Arguments) -> Result<Self, Refusal> {
        let (table, quick, ranges) = (arguments.table, arguments.quick, &arguments.rows);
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
            .filter(|job| match &arguments.methods[..] {
                [] => *job != Job::Benders || paper::has_benders(table),
                chosen => chosen.contains(job),
            });
        let conditions = conditions(arguments)?;
        let asks_for_more = arguments
            .time_limit
            .is_some_and(|limit| limit > QUICK_TIME_LIMIT)
            || arguments.seeds.is_some_and(|seeds| seeds > 1);
        Ok(Self {
            table,
            quick,
            rows,
            other_rows,
            methods: methods.collect(),
            seeds: arguments.seeds.map_or(1, u64::from),
            options: options(table, quick, &conditions),
            conditions,
            budget: (quick && !asks_for_more).then_some(QUICK_BUDGET),
        })
    }

    /// Whether the run finds ImprG and R, which are about the paper's methods.
    pub fn has_measures(&self) -> bool {
        self.methods != [Job::Auto]
    }
}

fn conditions(arguments: &Arguments) -> Result<Conditions, Refusal> {
    let table = arguments.table;
    let applies = |option: &str, is_given: bool, tables: RangeInclusive<u8>| {
        if is_given && !tables.contains(&table) {
            tracing::warn!("{option} has no effect on Table {table}");
        }
        is_given && tables.contains(&table)
    };
    let orlib = arguments.orlib.as_deref().map(read_orlib).transpose()?;
    let simplex = arguments.node_solver == NodeSolver::Simplex;
    let usual_limit = if arguments.quick {
        QUICK_TIME_LIMIT
    } else {
        TIME_LIMIT
    };
    Ok(Conditions {
        time_limit: arguments.time_limit.unwrap_or(usual_limit),
        memory_limit: arguments.memory_limit,
        threads: arguments.threads,
        simplex: applies("--node-solver simplex", simplex, 4..=6),
        cover: applies("--first-stage cover", arguments.first_stage, 6..=9),
        orlib: orlib.filter(|_| applies("--orlib", true, 4..=5)),
    })
}

/// The text of a valid OR-Library file, read once so that every solve gets the same map.
fn read_orlib(path: &Path) -> Result<String, Refusal> {
    let bytes =
        std::fs::read(path).map_err(|cause| format!("cannot read {}: {cause}", path.display()))?;
    let text = String::from_utf8_lossy(&bytes).into_owned();
    Map::parse_orlib(&text, path)?;
    Ok(text)
}

fn options(table: u8, quick: bool, conditions: &Conditions) -> String {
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
