//! An ambiguity set as a JSON object, in a model file and in its summary.

use scuts_model::{Ambiguity, Distances};
use serde::Serialize;

/// A set, with `L` for its list of distributions and the keys of `M` for its distances.
#[derive(Debug, Serialize)]
#[serde(tag = "type", rename_all = "snake_case")]
#[allow(missing_docs, reason = "they are those of `Ambiguity`")]
pub enum AmbiguityJson<L, M> {
    Finite {
        distributions: L,
    },
    Cvar {
        level: f64,
        weight: f64,
    },
    TotalVariation {
        radius: f64,
    },
    Wasserstein {
        radius: f64,
        #[serde(flatten)]
        metric: M,
    },
}

impl<L, M> AmbiguityJson<L, M> {
    /// A set, with its long parts as these functions give them.
    pub fn new<'a>(
        set: &'a Ambiguity,
        list: impl FnOnce(&'a [Vec<f64>]) -> L,
        metric: impl FnOnce(&'a Distances) -> M,
    ) -> Self {
        match set {
            Ambiguity::Finite(rows) => Self::Finite {
                distributions: list(rows),
            },
            &Ambiguity::Cvar { level, weight } => Self::Cvar { level, weight },
            &Ambiguity::TotalVariation { radius } => Self::TotalVariation { radius },
            Ambiguity::Wasserstein { radius, distances } => Self::Wasserstein {
                radius: *radius,
                metric: metric(distances),
            },
        }
    }
}
