//! `scuts reproduce`.

use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use scuts::{Interrupt, Method, NodeSolver};
use scuts_experiments::{FirstStage, reproduce};

use crate::cli::exit::{Exit, Refusal};
use crate::cli::{console, signals, text, values};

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
    output: Option<PathBuf>,
    /// The rows to run, such as 1,4-6 [default: all]
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = range)]
    rows: Vec<RangeInclusive<usize>>,
    /// The methods to run [default: the paper's for the table, and auto]
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = values::choice([
        ("no-scut", Method::NoScut, "NO-SCUT"),
        ("with-scuts", Method::WithScuts, "WITH-SCUTS"),
        ("benders", Method::Benders, "BD-WITH-SCUTS"),
        ("auto", Method::Auto, "The default of solve; alone, it skips the solves for ImprG and R"),
    ]))]
    methods: Vec<Method>,
    /// Average each row over the seeds 1 to K [default: 1]
    #[arg(long, value_name = "K", value_parser = clap::value_parser!(u32).range(1..))]
    seeds: Option<u32>,
    /// An OR-Library file for Tables 4 and 5; the paper uses cap41.txt [default: a random map]
    #[arg(long, value_name = "FILE")]
    orlib: Option<PathBuf>,
    /// The direction of the first-stage rows in Tables 6 to 9
    #[arg(long, value_name = "ROWS", default_value = "packing", value_parser = values::first_stage())]
    first_stage: FirstStage,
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

pub fn run(arguments: Arguments, started: Instant) -> Result<Exit, Refusal> {
    let options = reproduce::Options {
        table: arguments.table,
        quick: arguments.quick,
        output: arguments.output,
        rows: arguments.rows,
        methods: arguments.methods,
        seeds: arguments.seeds,
        orlib: arguments.orlib,
        first_stage: arguments.first_stage,
        time_limit: arguments.time_limit,
        memory_limit: arguments.memory_limit,
        node_solver: arguments.node_solver,
        threads: arguments.threads,
        show_number: text::number,
    };
    let interrupt = Interrupt::default();
    signals::interrupt_on_signal(&interrupt);
    let (table, is_success) = reproduce::run(&options, interrupt, started)?;
    let printed = console::print(|out| out.write_all(table.as_bytes()));
    Ok(printed.max(Exit::success_if(is_success)))
}
