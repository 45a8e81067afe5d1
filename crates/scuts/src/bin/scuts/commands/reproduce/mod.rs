//! `scuts reproduce`.

mod campaign;
mod child;
mod journal;
mod measures;
mod paper;
mod plan;
mod plot;
mod results;
mod rows;
mod table;
pub mod worker;

use std::path::Path;
use std::time::Instant;

use scuts::Interrupt;
use tracing::{info, warn};

use super::{Exit, Refusal};
use crate::{console, limits};
use campaign::{Campaign, Halt};
use journal::Journal;
pub use plan::Arguments;
use plan::Plan;
use results::Results;

/// The last line of the files beside the CSV. A file without it is someone's own work.
const SIGNATURE: &str = "<!-- Written by scuts reproduce -->";

/// The extension and the content of each file beside the CSV.
type View = (&'static str, fn(&Results) -> String);
const VIEWS: [View; 2] = [("md", table::markdown), ("svg", plot::svg)];

pub fn run(arguments: &Arguments, started: Instant) -> Result<Exit, Refusal> {
    let plan = Plan::new(arguments)?;
    let output = arguments.output.as_deref();
    output.map(ensure_outputs).transpose()?;
    let interrupt = Interrupt::default();
    limits::handle_ctrl_c(&interrupt);
    let mut journal = Journal::open(output, plan.table, &plan.options)?;
    info!("{}", Results::new(&plan, &[]).title());
    if output.is_none() {
        info!("Nothing is saved; --output FILE.csv keeps the results and lets a run resume");
    }

    let publish = |journal: &Journal| -> Result<(), Refusal> {
        let Some(output) = output else {
            return Ok(());
        };
        let results = Results::new(&plan, &journal.records);
        for (extension, render) in VIEWS {
            scuts_formats::write_file(&output.with_extension(extension), |out| {
                writeln!(out, "{}\n{SIGNATURE}", render(&results))
            })?;
        }
        Ok(())
    };
    let mut campaign = Campaign {
        plan: &plan,
        journal: &mut journal,
        interrupt,
        deadline: plan.budget.map(|budget| started + budget),
        has_faults: false,
    };
    let ending = campaign.run(publish);
    let mut is_success = !campaign.has_faults;
    if let Err(halt) = ending {
        let advice = output.map_or("", |_| "; the same command resumes the run");
        is_success &= matches!(halt, Halt::OutOfTime);
        match &halt {
            Halt::Interrupted => warn!("interrupted{advice}"),
            Halt::OutOfTime => warn!("the time for a quick table is spent{advice}"),
            Halt::Error(error) => tracing::error!("{error}"),
        }
        if !matches!(halt, Halt::Error(_))
            && let Err(error) = publish(&journal)
        {
            tracing::error!("{error}");
            is_success = false;
        }
    }
    let text = table::text(&Results::new(&plan, &journal.records));
    let printed = console::print(|out| out.write_all(text.as_bytes()));
    Ok(if is_success { printed } else { Exit::Failure })
}

/// Refuses, before any long work, files that cannot be written or that would destroy other work.
fn ensure_outputs(output: &Path) -> Result<(), Refusal> {
    if !(output.extension()).is_some_and(|extension| extension.eq_ignore_ascii_case("csv")) {
        return Err(format!("the output {} must end in .csv", output.display()).into());
    }
    scuts_formats::ensure_writable(output)?;
    for (extension, _) in VIEWS {
        let path = output.with_extension(extension);
        let content = journal::read(&path)?;
        if !content.is_empty() && !content.trim_ascii_end().ends_with(SIGNATURE.as_bytes()) {
            return Err(format!(
                "{} is not as scuts reproduce wrote it, and would be overwritten; \
                 move it, or choose another --output",
                path.display()
            )
            .into());
        }
        scuts_formats::ensure_writable(&path)?;
    }
    Ok(())
}
