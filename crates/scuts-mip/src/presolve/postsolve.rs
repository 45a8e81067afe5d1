//! From a point of the reduced program to one of the original.

/// How to compute a column from those that were present when it left.
#[derive(Debug, Clone)]
pub(super) enum Step {
    /// It is `scale * target + shift`.
    Affine {
        column: usize,
        target: usize,
        scale: f64,
        shift: f64,
    },
    /// It is the value nearest zero, within its bounds, at which its only row holds.
    Singleton {
        column: usize,
        coefficient: f64,
        others: Vec<(usize, f64)>,
        sides: (f64, f64),
        bounds: (f64, f64),
    },
}

/// Restores the columns that presolve removed.
#[derive(Debug, Clone)]
pub struct Postsolve {
    /// The original index of each reduced column.
    kept: Vec<usize>,
    /// An original point that holds the values of the fixed columns.
    values: Vec<f64>,
    steps: Vec<Step>,
}

impl Postsolve {
    pub(super) fn new(kept: Vec<usize>, values: Vec<f64>, steps: Vec<Step>) -> Self {
        Self {
            kept,
            values,
            steps,
        }
    }

    pub(super) fn identity(columns: usize) -> Self {
        Self::new((0..columns).collect(), vec![0.0; columns], Vec::new())
    }

    /// The original index of each column of the reduced program, in increasing order.
    pub fn kept(&self) -> &[usize] {
        &self.kept
    }

    /// The original point. It is feasible if the reduced one is, and costs the same.
    pub fn restore(&self, reduced: &[f64]) -> Vec<f64> {
        let mut point = self.values.clone();
        for (&column, &value) in self.kept.iter().zip(reduced) {
            point[column] = value;
        }
        for step in self.steps.iter().rev() {
            match step {
                Step::Affine {
                    column,
                    target,
                    scale,
                    shift,
                } => {
                    point[*column] = scale * point[*target] + shift + 0.0;
                }
                Step::Singleton {
                    column,
                    coefficient,
                    others,
                    sides,
                    bounds,
                } => {
                    let rest: f64 = others.iter().map(|&(j, a)| a * point[j]).sum();
                    let [a, b] = [sides.0, sides.1].map(|side| (side - rest) / coefficient);
                    let meet_row = |value: f64| value.max(a.min(b)).min(a.max(b));
                    let within = meet_row(0.0).max(bounds.0).min(bounds.1);
                    // An excess goes where it is smaller: into the bound or into the row.
                    let is_steep = coefficient.abs() > 1.0;
                    point[*column] = if is_steep { meet_row(within) } else { within } + 0.0;
                }
            }
        }
        point
    }
}
