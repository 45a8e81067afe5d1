//! The exact solve of a scenario whose norms lie over a totally unimodular integer system.
//!
//! A norm `n` is the least of its tangents, taken as a function of `n^p`, over a radius `r > 0`:
//!
//! ```text
//! n = min  (r / p) (n / r)^p + r (1 - 1 / p)
//! ```
//!
//! At fixed radii the cost is separable and convex, and a [`Kernel`] minimises it over the integers.
//! What remains is a search over one radius for each norm.

mod chords;
mod differences;
mod minorant;
mod part;
mod radii;
#[cfg(test)]
mod tests;

pub(crate) use self::differences::difference_signs;

use scuts_cuts::Separable;
use scuts_relax::Stop;
use scuts_relax::network::Unsolved;

use self::chords::Chords;
use self::differences::Differences;
use self::part::Part;
use scuts_mip::Precision;

/// Minimises a part's cost with each norm replaced by its tangent.
trait Kernel {
    /// Writes an optimal integer point, and a price for each entry of the part's norms.
    ///
    /// The bound returned is that of the Lagrangian with those prices: it is at most the least
    /// `linear cost + sum price (t - target)` plus each entry's least `tangent - price (t - target)`.
    /// Entries without variables are left out of the prices and the bound.
    fn solve(
        &mut self,
        radii: &[f64],
        point: &mut [f64],
        prices: &mut [f64],
    ) -> Result<f64, Unsolved>;

    fn work(&self) -> u64;
}

/// What the method found.
#[derive(Debug, Clone)]
pub(crate) struct Found {
    /// A proven bound: infinite if there is no feasible point.
    pub bound: f64,
    /// The best point, which is yet to be checked.
    pub point: Option<Vec<f64>>,
    /// Whether it reached the tolerance or the limit on nodes, so that no other search is due.
    pub is_final: bool,
    pub work: u64,
}

impl Found {
    fn nothing(reason: Unsolved) -> Self {
        let is_final = reason == Unsolved::Infeasible;
        Self {
            bound: if is_final {
                f64::INFINITY
            } else {
                f64::NEG_INFINITY
            },
            point: None,
            is_final,
            work: 0,
        }
    }
}

/// The work space for a run of scenarios: a network for each independent part.
#[derive(Clone, Default)]
pub(crate) struct SeparableSolver {
    networks: Vec<differences::Network>,
}

impl SeparableSolver {
    /// A node of `precision` is one solve of a kernel.
    pub fn solve(&mut self, problem: &Separable, precision: Precision, stop: &Stop) -> Found {
        let Some(parts) = Part::split(problem) else {
            return Found::nothing(Unsolved::Infeasible);
        };
        self.networks.resize_with(parts.len(), Default::default);
        let precision = Precision {
            tolerance: precision.tolerance / parts.len() as f64,
            ..precision
        };
        let mut whole = Found {
            bound: problem.offset,
            point: Some(vec![0.0; problem.cost.len()]),
            is_final: true,
            work: 0,
        };
        for (part, network) in parts.iter().zip(&mut self.networks) {
            let found = match Differences::new(part, network, stop) {
                Some(Ok(mut kernel)) => radii::search(part, &mut kernel, precision, stop),
                Some(Err(reason)) => Found::nothing(reason),
                None => radii::search(part, &mut Chords::new(part, stop), precision, stop),
            };
            whole.work += found.work;
            if found.bound == f64::INFINITY {
                return Found {
                    work: whole.work,
                    ..found
                };
            }
            whole.bound += found.bound;
            whole.is_final &= found.is_final;
            whole.point = whole.point.zip(found.point).map(|(mut point, values)| {
                for (&variable, value) in part.variables.iter().zip(values) {
                    point[variable] = value + 0.0;
                }
                point
            });
        }
        whole
    }
}
