//! The arguments of a command that answers one question about a model.

use std::path::PathBuf;
use std::time::Instant;

use scuts::{Model, Settings};

use crate::cli::effort::Effort;
use crate::cli::exit::{Exit, Refusal};
use crate::cli::files;

#[derive(clap::Args)]
pub struct Question {
    /// The model
    file: PathBuf,
    /// Print the result as one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    effort: Effort,
    #[command(flatten)]
    reading: files::Reading,
}

impl Question {
    /// Reads the model, and gives `work` that, the settings, and whether to print JSON.
    pub fn answer(
        self,
        started: Instant,
        work: impl FnOnce(&Model, &Settings, bool) -> Result<Exit, Refusal>,
    ) -> Result<Exit, Refusal> {
        let reading = self.effort.limit(self.reading);
        self.effort.after_reading(
            Settings::default().gap,
            (started, self.json),
            move || files::read_model(&self.file, reading),
            |model, settings| work(&model, settings, self.json),
        )
    }
}
