//! The SMPS reader for two-stage models (Birge et al., 1987; Gassmann and Schweitzer, 2001).
//!
//! The core file is MPS or LP. The time file splits it into stages, and the stoch file makes some of its
//! numbers random; each of those becomes a column of the scenario table.

mod distribution;
mod dro;
mod element;
mod files;
mod stoch;
mod template;
mod time;

use scuts_model::{Model, Scenarios};

use crate::error::{Fault, ReadError, fail, quote};
use crate::mps::{self, cards, stages};
use crate::sample::Reading;
use crate::sieve::Sieve;
use distribution::Distribution;
pub(crate) use files::Files;
use template::Template;

pub(crate) fn read(files: &Files, reading: &Reading) -> Result<Model, ReadError> {
    let sample = reading.sample;
    let in_core = |fault: Fault| fault.in_file(&files.core);
    let in_time = |fault: Fault| fault.in_file(&files.time);
    let in_stoch = |fault: Fault| fault.in_file(&files.stoch);

    let core_text = cards::text(&files.core).map_err(in_core)?;
    let core = mps::parse(&files.core, &core_text, reading.sense).map_err(in_core)?;
    let time_text = cards::text(&files.time).map_err(in_time)?;
    let time = time::parse(&time_text, &core).map_err(in_time)?;
    let stoch_text = cards::text(&files.stoch).map_err(in_stoch)?;
    let mut stoch = stoch::parse(&stoch_text, &core, time.periods).map_err(in_stoch)?;
    if reading.ignore_parents {
        stoch.forget_parents();
    } else if let Some(heir) = files.dro.as_ref().and_then(|_| stoch.first_heir()) {
        stoch.warnings.push(format!(
            "scenario {} takes values from its parent, as SMPS prescribes; DSP, the source of the \
             .dro format, takes them from the core instead, and so does --ignore-parents",
            quote(heir)
        ));
    }

    let is_listed = sample.is_none() && stoch.sources.len() == 1;
    let names = Some(stoch.scenario_names).filter(|names| is_listed && !names.is_empty());
    let names = names.map(|names| names.into_iter().map(str::to_owned).collect());
    let mut warnings = stoch.warnings;
    if stoch.sources.is_empty() {
        warnings.push("the stoch file makes nothing random; the core is the only scenario".into());
    }
    let distribution =
        Distribution::new(&core, stoch.sources, reading.memory_limit).map_err(in_stoch)?;
    drop(stoch_text);
    let template = Template::new(&core, &time.split, &distribution).map_err(in_stoch)?;
    let data = stages::build(&core, &time.split, &template.overrides).map_err(in_core)?;

    let width = template.columns.len();
    let count = distribution.count(width, sample).map_err(in_stoch)?;
    reading.ensure_room(count, width).map_err(in_stoch)?;
    let mut probabilities = Vec::with_capacity(count);
    let values = Sieve::fill(reading.among, (count, width), |add_row| {
        let mut row = Vec::with_capacity(width);
        let add = |probability, scenario: &[f64]| {
            probabilities.push(probability);
            row.clear();
            template.extend(&mut row, scenario);
            add_row(&row);
        };
        match sample {
            Some(sample) => distribution.sample(sample, add),
            None => distribution.enumerate(add),
        }
    });
    warnings.extend(distribution.warnings);
    let scenarios = Scenarios {
        columns: template.columns,
        names,
        probabilities,
        values: values.map_err(in_stoch)?,
    };
    // A fault with no line in the core file is one of the table.
    let model = stages::validate(&core, &time.split, data, scenarios);
    let model = model.map_err(|fault| match fault.position {
        Some(_) => in_core(fault),
        None => in_stoch(fault),
    })?;
    let model = match &files.dro {
        None => model,
        Some(path) => {
            let text = match sample {
                Some(_) => fail(
                    None,
                    "this ambiguity set refers to the listed scenarios, so they cannot be sampled",
                ),
                None => cards::text(path),
            };
            text.and_then(|text| dro::apply(&text, &model))
                .map_err(|fault| fault.in_file(path))?
        }
    };
    Ok(model.with_warnings(warnings))
}
