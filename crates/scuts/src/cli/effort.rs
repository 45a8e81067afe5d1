//! The options of the commands that solve many problems.

use std::time::{Duration, Instant};

use scuts::Settings;

use crate::cli::exit::{Exit, Refusal};
use crate::cli::files::Reading;
use crate::cli::limits::{self, Watched};
use crate::cli::text::field;
use crate::cli::{console, values};

#[derive(clap::Args)]
#[command(next_help_heading = "Effort")]
pub struct Effort {
    /// The relative gap of each solve, such as 0.01 or 1% [default: 1e-6 for evaluate, otherwise 1e-4]
    #[arg(long, value_parser = values::relative_gap, allow_hyphen_values = true)]
    gap: Option<f64>,
    /// Stop after this much wall time, reading included
    #[arg(long, value_name = "SECONDS", value_parser = values::seconds, allow_hyphen_values = true)]
    time_limit: Option<Duration>,
    /// Stop when the process holds this much memory
    #[arg(long, value_name = "MB", value_parser = values::megabytes, allow_hyphen_values = true)]
    memory_limit: Option<u64>,
    /// The number of threads, which never changes the result [default: all cores]
    #[arg(long, value_name = "N", value_parser = values::threads)]
    threads: Option<usize>,
}

impl Effort {
    /// The options of reading, under its memory limit.
    pub fn limit(&self, reading: Reading) -> Reading {
        reading.within(self.memory_limit)
    }
    /// Gives the settings its threads and its memory limit.
    pub fn share_machine(&self, settings: &mut Settings) {
        (settings.threads, settings.memory_limit) = (self.threads, self.memory_limit);
    }
    /// Reads the input within the limits, which count from `started`, and passes it on with the
    /// settings that are left. If a limit ends the reading, the result is that status alone.
    pub fn after_reading<T: Send + 'static>(
        &self,
        default_gap: f64,
        (started, is_json): (Instant, bool),
        read: impl FnOnce() -> Result<T, Refusal> + Send + 'static,
        work: impl FnOnce(T, &Settings) -> Result<Exit, Refusal>,
    ) -> Result<Exit, Refusal> {
        let mut settings = Settings::default();
        settings.gap = self.gap.unwrap_or(default_gap);
        settings.time_limit = self.time_limit;
        self.share_machine(&mut settings);
        limits::prepare(&mut settings);
        let status = match limits::watch(&settings, started, read)? {
            Watched::Finished(input) => return work(input, &limits::remaining(&settings, started)),
            Watched::Stopped(status) => status.name(),
        };
        tracing::info!("Stopped while reading the model: {status}");
        Ok(Exit::Failure.max(console::print(|out| match is_json {
            true => writeln!(out, "{:#}", serde_json::json!({"status": status})),
            false => writeln!(out, "{}", field("Status", status)),
        })))
    }
}
