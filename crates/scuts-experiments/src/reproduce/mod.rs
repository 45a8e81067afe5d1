//! The experiments of the paper's Tables 4 to 9, which `scuts reproduce` runs.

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
mod worker;

use std::path::Path;
use std::time::Instant;

use scuts_stochastic::Interrupt;
use tracing::{info, warn};

use campaign::{Campaign, Halt};
use journal::Journal;
pub use plan::Options;
use plan::Plan;
use results::Results;
pub use worker::{COMMAND as WORKER_COMMAND, run as run_worker};

/// A message for the user.
pub type Error = Box<dyn std::error::Error + Send + Sync>;

/// The last line of the .md and .svg files. A file that lacks it is never overwritten.
const SIGNATURE: &str = "<!-- Written by scuts reproduce -->";

/// The extension and the content of each file beside the CSV.
type View = (&'static str, fn(&Results) -> String);
const VIEWS: [View; 2] = [("md", table::markdown), ("svg", plot::svg)];

/// Runs a table. Returns it as text, and whether the run had no fault and no interrupt.
///
/// Each solve runs this program again with [`WORKER_COMMAND`], which must call [`run_worker`].
pub fn run(
    options: &Options,
    interrupt: Interrupt,
    started: Instant,
) -> Result<(String, bool), Error> {
    let plan = Plan::new(options)?;
    let output = options.output.as_deref();
    output.map(ensure_outputs).transpose()?;
    let mut journal = Journal::open(output, plan.table, &plan.options)?;
    info!("{}", Results::new(&plan, &[]).title());
    if output.is_none() {
        info!("Nothing is saved; --output FILE.csv keeps the results and lets a run resume");
    }

    let publish = |journal: &Journal| -> Result<(), Error> {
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
    Ok((text, is_success))
}

/// Refuses, before any long work, files that cannot be written or that would destroy other work.
fn ensure_outputs(output: &Path) -> Result<(), Error> {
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
