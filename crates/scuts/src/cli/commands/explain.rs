//! `scuts explain`.

use std::time::Instant;

use crate::cli::console;
use crate::cli::exit::{Exit, Refusal};
use crate::cli::question::Question;

const EXAMPLES: &str = "\
Examples:
  scuts explain model.json
  scuts explain model.json --time-limit 60 --json

Exit codes:
  0  infeasible, unbounded or optimal
  1  a limit was reached; a conflict, if one is printed, may not be minimal
  2  bad input or usage";

/// Find the constraints and bounds that make a model infeasible, or the ray that makes it unbounded
#[derive(clap::Args)]
#[command(allow_negative_numbers = true, after_help = EXAMPLES)]
pub struct Arguments {
    #[command(flatten)]
    question: Question,
}

pub fn run(arguments: Arguments, started: Instant) -> Result<Exit, Refusal> {
    arguments.question.answer(started, |model, settings, json| {
        let explanation = scuts::explain(model, settings)?;
        let exit = Exit::success_if(explanation.status().is_proven());
        Ok(exit.max(console::print(|out| match json {
            true => explanation.write_json(out),
            false => writeln!(out, "{explanation}"),
        })))
    })
}
