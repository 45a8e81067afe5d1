//! `scuts generate`.

use std::path::PathBuf;

use scuts_experiments::{CATEGORIES, Category, FirstStage, Map, Module, Sample};

use crate::cli::exit::{Exit, Refusal};
use crate::cli::text::counted;
use crate::cli::{files, values};

const SCMIP_EXAMPLES: &str =
    "  scuts generate scmip --category 25.50.5 --scenarios 500 -o model.json.gz
  scuts generate scmip --category 5.10.1 --scenarios 50 --first-stage cover --p 3 -o model.json";

const FACILITY_EXAMPLES: &str =
    "  scuts generate facility --modules 1000,4000 --scenarios 20 -o model.json
  scuts generate facility --orlib cap41.txt --scenarios 100 --distributions 5 -o model.json";

/// Write a random instance of a family of Bansal and Zhang (2021)
#[derive(clap::Args)]
#[command(after_help = format!("Examples:\n{SCMIP_EXAMPLES}\n{FACILITY_EXAMPLES}"))]
pub struct Arguments {
    #[command(subcommand)]
    family: Family,
}

#[derive(clap::Subcommand)]
enum Family {
    /// Dense random models with network recourse (the paper's Tables 1 to 3)
    #[command(allow_negative_numbers = true, after_help = scmip_help())]
    Scmip {
        /// First-stage variables, variables of each norm, and norms, such as 25.50.5
        #[arg(long, value_name = "A.B.C")]
        category: Category,
        /// The direction of the first-stage rows
        #[arg(long, value_name = "ROWS", default_value = "packing", value_parser = values::first_stage())]
        first_stage: FirstStage,
        /// The order of the norms, at least 1 or inf [default: the category's]
        #[arg(long, value_parser = values::order)]
        p: Option<f64>,
        #[command(flatten)]
        shared: Shared,
    },
    /// Multi-module capacitated facility location with subcontracting
    #[command(allow_negative_numbers = true, after_help = format!("Examples:\n{FACILITY_EXAMPLES}"))]
    Facility {
        /// An OR-Library capacitated warehouse file [default: a random 16 by 50 map]
        #[arg(long, value_name = "FILE")]
        orlib: Option<PathBuf>,
        /// The capacities of the modules, among 1000, 4000, 10000 and 16000
        #[arg(
            long,
            value_name = "LIST",
            value_delimiter = ',',
            default_value = "1000,4000"
        )]
        modules: Vec<Module>,
        #[command(flatten)]
        shared: Shared,
    },
}

#[derive(clap::Args)]
struct Shared {
    /// The number of equally likely scenarios
    #[arg(long, value_name = "N", value_parser = values::whole::<usize>)]
    scenarios: usize,
    /// Make the model robust against this many random distributions
    #[arg(long, value_name = "K", value_parser = values::whole::<usize>)]
    distributions: Option<usize>,
    /// The same seed gives the same file
    #[arg(long, default_value = "1", value_parser = values::whole::<u64>)]
    seed: u64,
    /// The model file to write; gzipped if it ends in .gz
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
}

impl Shared {
    fn sample(&self) -> Sample {
        Sample {
            scenarios: self.scenarios,
            distributions: self.distributions,
            seed: self.seed,
        }
    }
}

fn scmip_help() -> String {
    let names = CATEGORIES.map(|category| category.to_string());
    let lines: Vec<String> = names.chunks(7).map(|line| line.join("  ")).collect();
    let lines = lines.join("\n  ");
    format!("Categories:\n  {lines}\n\nExamples:\n{SCMIP_EXAMPLES}")
}

pub fn run(arguments: &Arguments) -> Result<Exit, Refusal> {
    let (model, output) = match &arguments.family {
        Family::Scmip {
            category,
            first_stage,
            p,
            shared,
        } => {
            files::ensure_output(&shared.output, None)?;
            let p = p.unwrap_or(category.p);
            let category = Category { p, ..*category };
            let model = scuts_experiments::scmip(&category, *first_stage, &shared.sample())?;
            (model, &shared.output)
        }
        Family::Facility {
            orlib,
            modules,
            shared,
        } => {
            files::ensure_output(&shared.output, orlib.as_deref())?;
            let map = match orlib {
                Some(path) => Map::read_orlib(path)?,
                None => Map::random(shared.seed),
            };
            let model = scuts_experiments::facility(&map, modules, &shared.sample())?;
            (model, &shared.output)
        }
    };
    scuts_experiments::write_model(&model, output)?;
    let scenarios = counted(model.scenarios.len(), "scenario");
    tracing::info!("Wrote {} with {scenarios}", output.display());
    Ok(Exit::Success)
}
