//! The `.dro` file of DSP: a Wasserstein ball around the first scenarios of an SMPS model.
//!
//! Its numbers are the radius; the count R of reference scenarios; their probabilities; and for each
//! scenario, its distances from the R.

use scuts_model::{Ambiguity, Distances, Model, ModelData, rescale_probabilities};

use crate::error::{Parsed, fail, quote};
use crate::mps::cards;

/// The model under the ambiguity set that the text describes.
pub(super) fn apply(text: &str, model: &Model) -> Parsed<Model> {
    let mut words = (1..).zip(text.lines()).flat_map(|(line, text)| {
        let words = text.split(|c: char| c == ',' || c.is_whitespace());
        words
            .filter(|word| !word.is_empty())
            .map(move |word| (cards::line(line), word))
    });
    let mut next = |what: &str| match words.next() {
        None => fail(
            cards::line(text.lines().count().max(1) as u64),
            format!("the file ends before {what}"),
        ),
        Some((at, word)) => {
            match cards::number(word).filter(|number| number.is_finite() && *number >= 0.0) {
                Some(number) => Ok((at, number)),
                None => fail(
                    at,
                    format!(
                        "expected {what}, a number of at least 0, found {}",
                        quote(word)
                    ),
                ),
            }
        }
    };
    let scenarios = model.scenarios.len();
    let radius = next("the radius")?.1;
    let (at, count) = next("the number of reference scenarios")?;
    if count.fract() != 0.0 || !(1.0..=scenarios as f64).contains(&count) {
        return fail(
            at,
            format!(
                "there are {count} reference scenarios, and the stoch file allows 1 to {scenarios}"
            ),
        );
    }
    let mut data = ModelData::clone(model);
    data.scenarios.probabilities.fill(0.0);
    let (references, mut last) = (&mut data.scenarios.probabilities[..count as usize], at);
    for probability in references.iter_mut() {
        (last, *probability) = next("a reference scenario's probability")?;
    }
    let mut warnings = Vec::new();
    rescale_probabilities(references, "the reference probabilities", &mut warnings)
        .or_else(|error| fail(last, error.message))?;
    let mut rows = vec![Vec::new(); scenarios];
    for scenario in 1..=scenarios {
        let what = format!("a distance of scenario {scenario} of {scenarios}");
        for (reference, row) in (1..).zip(&mut rows[..count as usize]) {
            let (at, distance) = next(&what)?;
            if reference == scenario && distance != 0.0 {
                let message = format!(
                    "scenario {scenario} is at distance {distance} from itself; that must be 0"
                );
                return fail(at, message);
            }
            row.push(distance);
        }
    }
    if let Some((at, _)) = words.next() {
        return fail(
            at,
            format!("there are more distances than the stoch file's {scenarios} scenarios need"),
        );
    }
    data.ambiguity = Some(Ambiguity::Wasserstein {
        radius,
        distances: Distances::Matrix(rows),
    });
    let model = Model::new(data).or_else(|error| fail(None, error.message))?;
    Ok(model.with_warnings(warnings))
}
