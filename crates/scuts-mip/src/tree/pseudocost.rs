//! The rise of the bound that branching on a column has given, per unit of movement.

use scuts_model::Program;

/// A move shorter than this says too little about the rise per unit.
const SHORTEST_MOVE: f64 = 1e-4;

/// One branching's rise per unit.
#[derive(Debug, Clone, Copy)]
pub(super) struct Observation {
    column: usize,
    up: bool,
    rate: f64,
}

#[derive(Debug, Clone, Copy, Default)]
struct Mean {
    sum: f64,
    count: u32,
}

#[derive(Debug, Clone)]
pub(super) struct Pseudocosts {
    /// Down and up, for each column.
    rates: Vec<[Mean; 2]>,
    /// A column's weight before anything is known of it: a costly column tends to matter more.
    priors: Vec<f64>,
    /// The sums of the observed rates and of their columns' priors.
    calibration: (f64, f64),
    /// What this worker has seen since it last met the others.
    pub fresh: Vec<Observation>,
}

impl Pseudocosts {
    pub fn new(program: &Program, integers: &[usize]) -> Self {
        let total: f64 = integers.iter().map(|&j| program.cost[j].abs()).sum();
        let typical = if total > 0.0 {
            total / integers.len() as f64
        } else {
            1.0
        };
        Self {
            rates: vec![[Mean::default(); 2]; program.columns()],
            priors: program
                .cost
                .iter()
                .map(|cost| cost.abs() + typical)
                .collect(),
            calibration: (0.0, 0.0),
            fresh: Vec::new(),
        }
    }

    /// Records that moving a column by this signed distance raised the bound by `gain`.
    pub fn observe(&mut self, column: usize, distance: f64, gain: f64) {
        if distance.abs() >= SHORTEST_MOVE && gain.is_finite() {
            let observation = Observation {
                column,
                up: distance > 0.0,
                rate: gain.max(0.0) / distance.abs(),
            };
            self.learn(observation);
            self.fresh.push(observation);
        }
    }

    pub fn learn(&mut self, observation: Observation) {
        let mean = &mut self.rates[observation.column][usize::from(observation.up)];
        if mean.count == 0 {
            self.calibration.0 += observation.rate;
            self.calibration.1 += self.priors[observation.column];
        }
        mean.sum += observation.rate;
        mean.count += 1;
    }

    /// For each column and direction that has been observed, the sum and number of its rates.
    pub fn totals(&self) -> impl Iterator<Item = (usize, bool, f64, u32)> {
        let sides = |(column, means): (usize, &[Mean; 2])| {
            [false, true].map(|up| {
                (
                    column,
                    up,
                    means[usize::from(up)].sum,
                    means[usize::from(up)].count,
                )
            })
        };
        self.rates
            .iter()
            .enumerate()
            .flat_map(sides)
            .filter(|total| total.3 > 0)
    }

    pub fn add_total(&mut self, (column, up, sum, count): (usize, bool, f64, u32)) {
        self.learn(Observation {
            column,
            up,
            rate: sum / f64::from(count),
        });
        self.rates[column][usize::from(up)] = Mean { sum, count };
    }

    /// The expected rise from rounding this value down and up.
    pub fn gains(&self, column: usize, value: f64) -> [f64; 2] {
        let (rates, priors) = self.calibration;
        let unseen = self.priors[column] * if rates > 0.0 { rates / priors } else { 1.0 };
        let [down, up] = self.rates[column].map(|mean| {
            if mean.count > 0 {
                mean.sum / f64::from(mean.count)
            } else {
                unseen
            }
        });
        [down * (value - value.floor()), up * (value.ceil() - value)]
    }

    /// The number of observations in the direction that has fewer.
    pub fn observations(&self, column: usize) -> u32 {
        self.rates[column][0].count.min(self.rates[column][1].count)
    }
}

/// The merit of a branching: the geometric mean of its two gains, the smaller counted as
/// at least a small share of the larger.
pub(super) fn score([down, up]: [f64; 2]) -> f64 {
    let larger = down.max(up);
    (larger * down.min(up).max(1e-4 * larger)).sqrt()
}
