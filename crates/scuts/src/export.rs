//! A model's extensive form as a file for another solver.

use std::path::{Path, PathBuf};

use scuts_cuts::{Formulation, Hull, Relax};
use scuts_formats::ProgramFormat;
use scuts_model::{Ambiguity, ExtensiveSize, memory};

use crate::text::counted;
use crate::{Error, Model};

/// The dual of a Wasserstein set has a row for each pair of scenarios. An export with more is refused.
const MAX_WASSERSTEIN_PAIRS: usize = 10_000_000;

/// The peak bytes of an export for a column, a row and a coefficient: copies of the program, and its names.
const EXPORT_BYTES: [u64; 3] = [300, 100, 45];

/// The endings of the output. JSON holds the model itself, and not a program.
const FORMATS: [(&str, Option<ProgramFormat>); 4] = [
    (".mps", Some(ProgramFormat::Mps)),
    (".lp", Some(ProgramFormat::Lp)),
    (".cbf", Some(ProgramFormat::Cbf)),
    (".json", None),
];

/// A file to which a model is exported: `Export::to("model.mps")?.write(&model)?`.
#[derive(Debug, Clone)]
pub struct Export {
    /// Writes the form of [`WithScuts`](crate::Method::WithScuts), with cuts in this many scenarios.
    /// The default, `None`, writes that of [`NoScut`](crate::Method::NoScut).
    pub convexify: Option<usize>,
    /// The bytes that the process may hold. An extensive form that would not fit in these, or in
    /// what the system allows, is refused before it is built.
    pub memory_limit: Option<u64>,
    path: PathBuf,
    format: Option<ProgramFormat>,
}

impl Export {
    /// Fails unless the path ends in `.mps`, `.lp`, `.cbf` or `.json`, with or without `.gz`.
    pub fn to(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref().to_owned();
        let name = path.to_string_lossy().to_lowercase();
        let name = name.strip_suffix(".gz").unwrap_or(&name);
        let found = FORMATS.iter().find(|(ending, _)| name.ends_with(ending));
        let &(_, format) = found.ok_or_else(|| {
            let rule = "its name must end in .mps, .lp, .cbf or .json, with or without .gz";
            let shown = path.display();
            Error::file(format!("cannot tell the format of {shown}: {rule}"))
        })?;
        Ok(Self {
            convexify: None,
            memory_limit: None,
            path,
            format,
        })
    }

    /// False for `.json`, which holds the model itself.
    pub fn is_extensive_form(&self) -> bool {
        self.format.is_some()
    }

    /// Writes the file. Fails if it cannot be written, its format cannot hold the model, or
    /// the extensive form would not fit in memory.
    pub fn write(&self, model: &Model) -> Result<(), Error> {
        let Some(format) = self.format else {
            return model.write(&self.path);
        };
        ensure_room(&model.0, self.convexify.is_some(), self.memory_limit)?;
        let program = extensive(&model.0, self.convexify);
        scuts_formats::write_program(program, format, &self.path).map_err(Error::file)
    }
}

/// Refuses an extensive form that is too large, from the model's counts alone.
fn ensure_room(
    model: &scuts_model::Model,
    has_cuts: bool,
    limit: Option<u64>,
) -> Result<(), Error> {
    let (table, mut size) = (&model.scenarios, ExtensiveSize::of(model));
    if matches!(model.ambiguity, Some(Ambiguity::Wasserstein { .. })) {
        let sources = table.probabilities.iter().filter(|&&p| p > 0.0).count();
        let pairs = sources.saturating_mul(table.len());
        if pairs > MAX_WASSERSTEIN_PAIRS {
            return Err(Error::file(format!(
                "an export of this Wasserstein set needs a row for each of {pairs} pairs of scenarios, \
                 and the limit is {MAX_WASSERSTEIN_PAIRS}; `scuts solve` has no such limit"
            )));
        }
        size.add(
            pairs as u64,
            ExtensiveSize {
                columns: 0,
                rows: 1,
                nonzeros: 3,
            },
        );
    }
    if has_cuts {
        size.add(1, ExtensiveSize::of_cuts(model));
    }
    let Some(shortage) = memory::shortage(size.bytes_at(EXPORT_BYTES), limit) else {
        return Ok(());
    };
    let ExtensiveSize {
        columns,
        rows,
        nonzeros,
    } = size;
    Err(Error::Limit {
        message: format!(
            "the extensive form has about {columns} columns, {rows} rows and {nonzeros} \
             coefficients; to export it {shortage}; draw fewer scenarios with --sample N, export \
             the model itself as .json, or allow more memory"
        ),
    })
}

fn extensive(model: &scuts_model::Model, convexify: Option<usize>) -> scuts_formats::Export {
    let formulation = match convexify {
        None => Formulation::plain(model),
        Some(scenarios) => Formulation::with_fixed_cuts(model, scenarios),
    };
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
    scuts_formats::Export {
        name: model.name.clone(),
        sense: model.sense,
        labels: formulation.labels(&extensive),
        program: extensive.program,
    }
}
