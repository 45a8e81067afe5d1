//! `scuts export`.

use std::path::{Path, PathBuf};

use scuts_cuts::{Formulation, Hull, Relax};
use scuts_formats::{Export, ProgramFormat};
use scuts_model::{Ambiguity, Model};

use super::{Exit, Refusal};
use crate::console::counted;
use crate::{files, values};

/// The most pairs of scenarios for which the dual of a Wasserstein set is written out.
const MOST_PAIRS: usize = 10_000_000;

const EXAMPLES: &str = "\
Examples:
  scuts export model.json -o extensive.mps
  scuts export model.json --method with-scuts -o extensive.lp.gz
  scuts export model.cor --sample 100 -o model.json";

/// The endings of the output. JSON holds the model itself, and not a program.
const FORMATS: [(&str, Option<ProgramFormat>); 4] = [
    (".mps", Some(ProgramFormat::Mps)),
    (".lp", Some(ProgramFormat::Lp)),
    (".cbf", Some(ProgramFormat::Cbf)),
    (".json", None),
];

/// Write a model's extensive form for another solver, or the model itself as JSON
#[derive(clap::Args)]
#[command(allow_negative_numbers = true, after_help = EXAMPLES)]
pub struct Arguments {
    /// The model
    file: PathBuf,
    /// The file to write: .mps, .lp, .cbf or .json, and then .gz to compress it
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    /// Which extensive form to write
    #[arg(long, value_enum, default_value_t = Method::NoScut)]
    method: Method,
    /// Give the cuts only to the first N scenarios [default: all]
    #[arg(long, value_name = "N", value_parser = values::whole::<usize>)]
    convexify: Option<usize>,
    #[command(flatten)]
    reading: files::Reading,
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Method {
    /// No cuts, and every integer kept
    NoScut,
    /// The cuts, and continuous recourse where the structure is recognised
    WithScuts,
}

pub fn run(arguments: &Arguments) -> Result<Exit, Refusal> {
    let output = &arguments.output;
    let format = format(output)?;
    refuse_overwriting(&arguments.file, output)?;
    scuts_formats::ensure_writable(output)?;
    let has_cuts = arguments.method == Method::WithScuts;
    if format.is_none() && (has_cuts || arguments.convexify.is_some()) {
        tracing::warn!("a .json file holds the model itself, so it gets no cuts");
    } else if !has_cuts && arguments.convexify.is_some() {
        tracing::warn!("--convexify has no effect without --method with-scuts");
    }

    let model = files::read_model(&arguments.file, arguments.reading)?;
    match format {
        Some(format) => {
            scuts_formats::write_program(extensive(&model, arguments)?, format, output)?
        }
        None => scuts_formats::write_model(&model, output)?,
    }
    tracing::info!("Wrote {}", output.display());
    Ok(Exit::Success)
}

fn format(output: &Path) -> Result<Option<ProgramFormat>, Refusal> {
    let name = output.to_string_lossy().to_lowercase();
    let name = name.strip_suffix(".gz").unwrap_or(&name);
    let found = FORMATS.iter().find(|(ending, _)| name.ends_with(ending));
    let (_, format) = found.ok_or_else(|| {
        let rule = "its name must end in .mps, .lp, .cbf or .json, with or without .gz";
        format!("cannot tell the format of {}: {rule}", output.display())
    })?;
    Ok(*format)
}

fn refuse_overwriting(model: &Path, output: &Path) -> Result<(), Refusal> {
    let Ok(target) = output.canonicalize() else {
        return Ok(());
    };
    for input in scuts_formats::model_files(model)? {
        if input.canonicalize().is_ok_and(|source| source == target) {
            let (output, input) = (output.display(), input.display());
            return Err(format!("writing {output} would overwrite the input {input}").into());
        }
    }
    Ok(())
}

fn extensive(model: &Model, arguments: &Arguments) -> Result<Export, Refusal> {
    let formulation = match arguments.method {
        Method::NoScut => Formulation::plain(model),
        Method::WithScuts => {
            Formulation::with_cuts(model, arguments.convexify.unwrap_or(usize::MAX))
        }
    };
    let table = &model.scenarios;
    let sources = table.probabilities.iter().filter(|&&p| p > 0.0).count();
    let pairs = sources.saturating_mul(table.len());
    if matches!(model.ambiguity, Some(Ambiguity::Wasserstein { .. })) && pairs > MOST_PAIRS {
        return Err(format!(
            "an export of this Wasserstein set needs a row for each of {pairs} pairs of scenarios, \
             and the limit is {MOST_PAIRS}; `scuts solve` has no such limit"
        )
        .into());
    }
    let extensive = formulation.extensive(Relax::Paper);
    let program = &extensive.program;
    tracing::info!(
        "Extensive form: {} ({} integer, {} relaxed), {}, {}, {}",
        counted(program.columns(), "column"),
        program.integer.iter().filter(|&&is| is).count(),
        extensive.relaxed,
        counted(program.rows(), "row"),
        counted(program.cones.len(), "cone"),
        counted(formulation.cuts() as usize, "scenario cut"),
    );
    let hulls = (0..model.scenarios.len()).map(|scenario| formulation.hull(scenario));
    if let count @ 1.. = hulls.filter(|&hull| hull == Hull::Approximate).count() {
        tracing::warn!(
            "the export is an approximation: the cuts do not replace the integrality that it drops \
             in {}, so its optimum is only a bound on the model's; --method no-scut is exact",
            counted(count, "scenario")
        );
    }
    Ok(Export {
        name: model.name.clone(),
        sense: model.sense,
        labels: formulation.labels(&extensive),
        program: extensive.program,
    })
}
