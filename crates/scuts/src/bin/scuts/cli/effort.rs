//! The options of the commands that solve many problems.

use std::time::Duration;

use scuts::Settings;

use crate::cli::{limits, values};

#[derive(clap::Args)]
#[command(next_help_heading = "Effort")]
pub struct Effort {
    /// The relative gap of each solve [default: 1e-6 for evaluate, 1e-4 for value]
    #[arg(long, value_parser = values::gap, allow_hyphen_values = true)]
    gap: Option<f64>,
    /// Stop each step after this much wall time
    #[arg(long, value_name = "SECONDS", value_parser = values::seconds, allow_hyphen_values = true)]
    time_limit: Option<Duration>,
    /// The number of threads, which never changes the result [default: all cores]
    #[arg(long, value_name = "N", value_parser = values::threads)]
    threads: Option<usize>,
}

impl Effort {
    /// The settings, which Ctrl-C interrupts from now on.
    pub fn settings(&self, default_gap: f64) -> Settings {
        let mut settings = Settings::default();
        settings.gap = self.gap.unwrap_or(default_gap);
        (settings.time_limit, settings.threads) = (self.time_limit, self.threads);
        limits::handle_ctrl_c(&settings.interrupt);
        settings
    }
}
