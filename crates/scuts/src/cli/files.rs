//! What every command does with its input and output files.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use clap::{Arg, ArgMatches, Command};
use scuts::ranks::Peer;
use scuts::{Model, ReadOptions};

use crate::cli::exit::Refusal;
use crate::cli::values;

/// The endings that a JSON output may not have. They would mislead, and the file could be a part of
/// the model, such as its scenario table.
const OTHER_FORMATS: [&str; 12] = [
    ".csv", ".mps", ".lp", ".cbf", ".smps", ".cor", ".core", ".tim", ".time", ".sto", ".stoch",
    ".dro",
];

/// The options of every command that reads a model.
#[derive(clap::Args, Clone, Copy)]
#[command(next_help_heading = "Scenarios")]
pub struct Reading {
    /// Replace the model's distribution by N equally likely draws from it
    #[arg(long, value_name = "N", value_parser = values::positive)]
    sample: Option<NonZeroUsize>,
    /// The same seed gives the same draws
    #[arg(long, value_name = "S", default_value = "1", requires = "sample", value_parser = values::whole::<u64>)]
    seed: u64,
    /// Start each SMPS scenario from the core instead of its parent, as the DSP solver does
    #[arg(long)]
    ignore_parents: bool,
    #[command(flatten)]
    scenarios: Scenarios,
    /// Optimize in this direction, whatever the file says; PuLP's MPS files do not state theirs
    #[arg(long, value_enum, help_heading = "Model")]
    sense: Option<Sense>,
    #[arg(skip)]
    memory_limit: Option<u64>,
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Sense {
    #[value(aliases = ["min", "minimise"])]
    Minimize,
    #[value(aliases = ["max", "maximise"])]
    Maximize,
}

/// `--scenarios`, for each command that has not declared its own. `evaluate` has, since it treats
/// the table as data that the decision has not seen.
///
/// The path lives as long as the process, so that the options can be copied to any thread.
#[derive(Clone, Copy)]
struct Scenarios(Option<&'static Path>);

impl Scenarios {
    const ID: &str = "scenario_table";
}

impl clap::Args for Scenarios {
    fn augment_args(command: Command) -> Command {
        if command
            .get_arguments()
            .any(|argument| argument.get_long() == Some("scenarios"))
        {
            return command;
        }
        let argument = Arg::new(Self::ID)
            .long("scenarios")
            .value_name("TABLE")
            .value_parser(clap::value_parser!(PathBuf))
            .help("Use the scenarios of this CSV, .xlsx or .ods file in place of the model's");
        command.arg(argument)
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl clap::FromArgMatches for Scenarios {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let path = matches.try_get_one::<PathBuf>(Self::ID).ok().flatten();
        Ok(Self(
            path.map(|path| &*Box::leak(path.clone().into_boxed_path())),
        ))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        self.0 = Self::from_arg_matches(matches)?.0.or(self.0);
        Ok(())
    }
}

impl Reading {
    /// The options for the library, with `seed_offset` added to the seed.
    pub fn options(self, seed_offset: u64) -> ReadOptions {
        ReadOptions {
            sample: self.sample,
            seed: self.seed.wrapping_add(seed_offset),
            ignore_parents: self.ignore_parents,
            maximize: self.sense.map(|sense| sense == Sense::Maximize),
            scenarios: self.scenarios.0.map(Path::to_owned),
            memory_limit: self.memory_limit,
        }
    }

    /// The same options, under which scenarios that would not fit in these bytes are refused.
    pub fn within(self, memory_limit: Option<u64>) -> Self {
        Self {
            memory_limit,
            ..self
        }
    }

    /// Refuses an output that is the table of `--scenarios`.
    pub fn ensure_distinct(self, output: &Path) -> Result<(), Refusal> {
        self.scenarios
            .0
            .map_or(Ok(()), |table| ensure_distinct(output, table))
    }
}

/// Reads a model and logs its warnings.
pub fn read_model(path: &Path, reading: Reading) -> Result<Model, Refusal> {
    read_share(path, &reading.options(0), None)
}

/// The same, keeping only the peer's own scenarios if there is one.
pub fn read_share(
    path: &Path,
    options: &ReadOptions,
    peer: Option<&Peer>,
) -> Result<Model, Refusal> {
    let model = match peer {
        Some(peer) => Model::read_share(path, options, peer)?,
        None => Model::read_with(path, options)?,
    };
    model.warnings().for_each(|text| tracing::warn!("{text}"));
    Ok(model)
}

/// Refuses, before any long work, a JSON output that cannot be written or would destroy the input.
pub fn ensure_output(output: &Path, input: Option<&Path>) -> Result<(), Refusal> {
    let shown = output.display();
    input.map_or(Ok(()), |input| ensure_distinct(output, input))?;
    let name = shown.to_string().to_lowercase();
    let name = name.trim_end_matches(".gz");
    if let Some(ending) = OTHER_FORMATS.iter().find(|&ending| name.ends_with(ending)) {
        return Err(format!("cannot write {shown}: the output is JSON, not {ending}").into());
    }
    Ok(scuts::files::ensure_writable(output)?)
}

/// Refuses an output that is the same file as an input.
pub fn ensure_distinct(output: &Path, input: &Path) -> Result<(), Refusal> {
    if let (Ok(from), Ok(to)) = (input.canonicalize(), output.canonicalize())
        && from == to
    {
        let (output, input) = (output.display(), input.display());
        return Err(format!("writing {output} would overwrite the input {input}").into());
    }
    Ok(())
}
