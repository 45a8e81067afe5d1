//! Ambiguity sets that are put on a finished model.

use std::collections::HashSet;

use scuts_model::{Distances, ModelData, Scenarios};

use crate::matrices::{invalid, validated};
use crate::{Error, Model};

/// A set of distributions over the scenarios, for [`Model::with_ambiguity`].
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum Ambiguity {
    /// These distributions, each with a probability for every scenario.
    Finite(Vec<Vec<f64>>),
    /// `1 - weight` times the mean plus `weight` times the CVaR of the second-stage cost.
    Cvar {
        /// From 0 to less than 1.
        level: f64,
        /// From 0 to 1.
        weight: f64,
    },
    /// The distributions `q` with `sum abs(q - p) / 2 <= radius`.
    TotalVariation {
        /// At least 0.
        radius: f64,
    },
    /// The distributions within a transport distance, by a norm of the scenarios' differences.
    Wasserstein {
        /// At least 0.
        radius: f64,
        /// 1, 2 or infinity.
        norm: f64,
        /// The coordinates of one scenario after another, which are added to the scenario table.
        /// Without them the distances are over the table's columns.
        points: Option<Vec<f64>>,
    },
    /// The same with a row of distances from each scenario.
    WassersteinByDistances {
        /// At least 0.
        radius: f64,
        /// Zero on the diagonal.
        distances: Vec<Vec<f64>>,
    },
}

impl Model {
    /// The same model with the worst expectation over this set, or with the plain one.
    ///
    /// # Errors
    ///
    /// The set is not valid for the model's scenarios.
    pub fn with_ambiguity(&self, set: Option<Ambiguity>) -> Result<Self, Error> {
        use scuts_model::Ambiguity as Set;
        let (mut data, mut notes) = (ModelData::clone(&self.0), self.0.notes().clone());
        data.ambiguity = match set {
            None => None,
            Some(Ambiguity::Finite(distributions)) => Some(Set::Finite(distributions)),
            Some(Ambiguity::Cvar { level, weight }) => Some(Set::Cvar { level, weight }),
            Some(Ambiguity::TotalVariation { radius }) => Some(Set::TotalVariation { radius }),
            Some(Ambiguity::Wasserstein {
                radius,
                norm,
                points,
            }) => {
                let distances = match points {
                    None => Distances::Norm(norm),
                    Some(points) => {
                        // The multiples of columns are no longer the last, so they become plain ones.
                        notes.multiples_of.clear();
                        Distances::Columns(norm, add_columns(&mut data.scenarios, &points)?)
                    }
                };
                Some(Set::Wasserstein { radius, distances })
            }
            Some(Ambiguity::WassersteinByDistances { radius, distances }) => {
                let distances = Distances::Matrix(distances);
                Some(Set::Wasserstein { radius, distances })
            }
        };
        validated(data, notes)
    }
}

/// Adds the coordinates of each scenario to its row, and returns their columns.
fn add_columns(table: &mut Scenarios, points: &[f64]) -> Result<Vec<usize>, Error> {
    let (given, count, start) = (points.len(), table.len(), table.columns.len());
    if given == 0 || given.checked_rem(count) != Some(0) {
        return Err(invalid(format!(
            "there are {given} coordinates for {count} scenarios"
        )));
    }
    let rows = points.chunks(given / count).enumerate();
    let values = rows.flat_map(|(scenario, point)| [&*table.parameters(scenario), point].concat());
    table.values = values.collect();
    let taken: HashSet<_> = table.columns.iter().cloned().collect();
    let names = (0..).map(|index| format!("point[{index}]"));
    (table.columns).extend(
        names
            .filter(|name| !taken.contains(name))
            .take(given / count),
    );
    Ok((start..table.columns.len()).collect())
}
