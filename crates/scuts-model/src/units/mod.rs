//! The model as the search sees it: in units in which its numbers are moderate, and with each
//! square held as a product.
//!
//! Every unit is a power of two, so the change alters no digit and is undone exactly. Integer
//! variables keep the unit 1.

mod rewrite;
mod sizes;
mod spread;

use std::ops::RangeInclusive;

use self::sizes::Sizes;
pub use self::spread::widest_spreads;
use crate::{ModelData, Point};

/// A variable whose size lies in this range keeps the user's unit, and any other gets the size
/// `VALUE_TARGET`. That is above 1, so that absolute tolerances leave it ten digits or more.
const MODERATE_VALUES: RangeInclusive<f64> = 0.0625..=16_384.0;
const VALUE_TARGET: f64 = 64.0;

/// The same for the size of the objective.
const MODERATE_COSTS: RangeInclusive<f64> = 0.125..=1_048_576.0;
const COST_TARGET: f64 = 256.0;

/// What one inner unit of each variable, and of the objective, is in the user's units.
#[derive(Debug, Clone, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Units {
    variables: Vec<f64>,
    /// The size that each variable is expected to have, in the user's units.
    sizes: Vec<f64>,
    cost: f64,
    /// The size of the objective at a known point, in the user's units.
    objective: Option<f64>,
}

impl Units {
    /// The user's own units.
    pub fn given(model: &ModelData) -> Self {
        let count = model.first.variables.len() + model.second.variables.len();
        Self {
            variables: vec![1.0; count],
            sizes: vec![1.0; count],
            cost: 1.0,
            objective: None,
        }
    }

    /// Units for the sizes that the model's sides and bounds suggest.
    pub fn from_data(model: &ModelData) -> Self {
        let sizes = Sizes::new(model);
        let variables = sizes.of_variables();
        Self::new(model, sizes.of_objective(&variables), variables)
    }

    /// Units for the sizes at a point with this objective. Where it is zero, these units stay.
    #[must_use]
    pub fn refitted(&self, model: &ModelData, point: &Point, objective: f64) -> Self {
        let mut sizes: Vec<f64> = point.first.iter().map(|value| value.abs()).collect();
        sizes.resize(self.sizes.len(), 0.0);
        let recourse = (point.first.len()..sizes.len()).cycle();
        for (variable, value) in recourse.zip(&point.second) {
            sizes[variable] = sizes[variable].max(value.abs());
        }
        for (size, old) in sizes.iter_mut().zip(&self.sizes) {
            if *size == 0.0 {
                *size = old.min(1.0);
            }
        }
        let mut units = Self::new(model, 1.0, sizes);
        units.cost = match objective == 0.0 {
            true => self.cost.min(1.0),
            false => power_of_two(objective.abs() / COST_TARGET),
        };
        units.objective = Some(objective.abs()).filter(|size| size.is_normal());
        units
    }

    fn new(model: &ModelData, objective: f64, sizes: Vec<f64>) -> Self {
        let unit = |(index, &size): (usize, &f64)| match model.variable(index).is_integer() {
            true => 1.0,
            false => value_unit(size),
        };
        Self {
            variables: sizes.iter().enumerate().map(unit).collect(),
            cost: match MODERATE_COSTS.contains(&objective) {
                true => 1.0,
                false => power_of_two(objective / COST_TARGET),
            },
            sizes,
            objective: None,
        }
    }

    /// The unit of the objective.
    pub fn cost(&self) -> f64 {
        self.cost
    }

    /// The unit of each variable, over both stages.
    pub fn variables(&self) -> &[f64] {
        &self.variables
    }

    /// Whether they measure every variable and the objective as the other units do.
    pub fn agree_with(&self, other: &Self) -> bool {
        self.cost == other.cost && self.variables == other.variables
    }

    /// A point in the user's units, from one in these.
    pub fn outward(&self, point: &Point) -> Point {
        self.convert(point, |value, unit| value * unit)
    }

    /// A point in these units, from one in the user's.
    pub fn inward(&self, point: &Point) -> Point {
        self.convert(point, |value, unit| value / unit)
    }

    fn convert(&self, point: &Point, apply: fn(f64, f64) -> f64) -> Point {
        let (first, second) = self.variables.split_at(point.first.len());
        let convert = |values: &[f64], units: &[f64]| {
            let pairs = values.iter().zip(units.iter().cycle());
            pairs.map(|(&value, &unit)| apply(value, unit)).collect()
        };
        Point {
            first: convert(&point.first, first),
            second: convert(&point.second, second),
        }
    }
}

/// The unit of a continuous quantity of this size.
pub(crate) fn value_unit(size: f64) -> f64 {
    if MODERATE_VALUES.contains(&size) {
        1.0
    } else {
        power_of_two(size / VALUE_TARGET)
    }
}

/// The power of two nearest to a size, or 1 if that is zero or not finite. Its exponent stays
/// within 200, so that products of a few units cannot overflow.
pub fn power_of_two(size: f64) -> f64 {
    if size > 0.0 && size.is_finite() {
        2_f64.powi(size.log2().round().clamp(-200.0, 200.0) as i32)
    } else {
        1.0
    }
}
