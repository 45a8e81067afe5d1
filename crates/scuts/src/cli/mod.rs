//! The `scuts` command, over the library's public API. The binary and the Python package both run it.

mod commands;
mod console;
mod effort;
mod exit;
mod figures;
mod files;
mod launch;
mod limits;
mod log;
mod outputs;
mod question;
mod signals;
mod values;

use std::ffi::OsString;
use std::time::Instant;

use clap::{CommandFactory, Parser, Subcommand};
use scuts::ranks::{Peer, Ranks};
use scuts_experiments::reproduce::{WORKER_COMMAND, run_worker};

use crate::text;
use commands::{
    check, completions, evaluate, explain, export, generate, inspect, report, reproduce, solve,
    value,
};
use exit::Exit;
use launch::Part;

const EXAMPLES: &str = "\
Examples:
  scuts generate scmip --category 5.10.5 --scenarios 100 -o model.json
  scuts inspect model.json
  scuts solve model.json --output solution.json
  scuts check model.json solution.json";

/// Solves two-stage stochastic and distributionally robust p-order conic mixed-integer programs
#[derive(Parser)]
#[command(name = "scuts", version, propagate_version = true, after_help = EXAMPLES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    verbosity: log::Verbosity,
}

#[derive(Subcommand)]
enum Command {
    Solve(solve::Arguments),
    Inspect(inspect::Arguments),
    Check(check::Arguments),
    Explain(explain::Arguments),
    Evaluate(evaluate::Arguments),
    Value(value::Arguments),
    Generate(generate::Arguments),
    Export(export::Arguments),
    Reproduce(reproduce::Arguments),
    Report(report::Arguments),
    Completions(completions::Arguments),
    #[command(name = WORKER_COMMAND, hide = true)]
    Worker,
}

/// Runs a command line, whose first word is the program, and returns the exit code.
pub fn run(words: impl IntoIterator<Item = OsString>) -> u8 {
    let started = Instant::now();
    let parsed = Cli::try_parse_from(words);
    if matches!(
        parsed,
        Ok(Cli {
            command: Command::Worker,
            ..
        })
    ) {
        return lead(parsed, None, started);
    }
    launch::join(|part| match part {
        Part::Leader(ranks) => lead(parsed, ranks, started),
        Part::Follower(peer) => follow(parsed.ok().map(|cli| cli.command), peer),
        Part::Copy(refusal) => refusal.map_or(Exit::Success, |refusal| {
            eprintln!("error: {refusal}");
            Exit::BadInput
        }) as u8,
    })
}

/// Serves rank 0, with the command's model if its scenarios can be shared out.
fn follow(command: Option<Command>, peer: &Peer) -> u8 {
    let mut settings = scuts::Settings::default();
    signals::interrupt_on_signal(&settings.interrupt);
    signals::handle();
    let model = match command {
        Some(Command::Solve(arguments)) => arguments.read_as_follower(peer, &mut settings),
        Some(Command::Evaluate(arguments)) => arguments.read_as_follower(peer, &mut settings),
        _ => Err("it was given another command".into()),
    };
    scuts::ranks::serve(peer, model.as_ref().map_err(ToString::to_string), &settings);
    Exit::Success as u8
}

fn lead(parsed: Result<Cli, clap::Error>, ranks: Option<(&Ranks, &Peer)>, started: Instant) -> u8 {
    let cli = match parsed {
        Ok(cli) => cli,
        Err(usage) => {
            usage.print().ok();
            return usage.exit_code() as u8;
        }
    };
    let traces = matches!(&cli.command, Command::Solve(arguments) if arguments.trace.is_some());
    let recorder = scuts::trace::Recorder::default();
    log::start(&cli.verbosity, traces.then_some(&recorder), started);
    // The parent of a worker decides what a signal means.
    if !matches!(cli.command, Command::Worker) {
        signals::handle();
    }
    if let Some((ranks, _)) =
        ranks.filter(|_| !matches!(cli.command, Command::Solve(_) | Command::Evaluate(_)))
    {
        tracing::info!(
            "Ranks: this cannot be shared out, so it runs on rank 0 of {}, and the others wait",
            ranks.size()
        );
    }
    let outcome = match cli.command {
        Command::Solve(arguments) => solve::run(&arguments, ranks, &recorder, started),
        Command::Inspect(arguments) => inspect::run(&arguments),
        Command::Check(arguments) => check::run(&arguments),
        Command::Evaluate(arguments) => evaluate::run(arguments, ranks, started),
        Command::Explain(arguments) => explain::run(arguments, started),
        Command::Value(arguments) => value::run(arguments, started),
        Command::Generate(arguments) => generate::run(&arguments),
        Command::Export(arguments) => export::run(&arguments),
        Command::Reproduce(arguments) => reproduce::run(arguments, started),
        Command::Report(arguments) => report::run(&arguments),
        Command::Completions(arguments) => Ok(completions::run(&arguments, Cli::command())),
        Command::Worker => run_worker().map(|()| Exit::Success),
    };
    let exit = outcome.unwrap_or_else(|error| {
        tracing::error!("{error}");
        Exit::BadInput
    });
    exit as u8
}
