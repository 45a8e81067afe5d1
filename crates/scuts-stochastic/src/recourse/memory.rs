//! Each scenario's last few affine minorants, whose maximum bounds its cost without a solve.
//!
//! They are a multi-cut model that the master never has to hold. It is asked first, and the scenarios
//! are solved only where it cannot rule the point out (on-demand accuracy: Oliveira and Sagastizábal, 2014).

use super::{Recourse, ScenarioOutcome, Task};

/// The scenarios remember if solving them is this many times dearer, and the master's groups hold so many each.
const ADVANTAGE: u64 = 8;
const SMALLEST_GROUP: usize = 4;

/// The most minorants of a scenario, and the fewest that are worth keeping.
const MOST_SLOTS: usize = 16;
const FEWEST_SLOTS: usize = 4;

/// The most bytes of all of them.
const MOST_BYTES: usize = 128 << 20;

impl Recourse<'_> {
    /// The minorants that each scenario may keep of the next `relax`. The first is kept on trial.
    pub(super) fn slots(&self) -> usize {
        let is_wanted = self.strength.is_none()
            && match self.memory {
                Memory::Off => false,
                Memory::Allowed => self.relaxations == 0,
                Memory::On => true,
            };
        if is_wanted { self.room() } else { 0 }
    }

    /// The number of minorants that each scenario has room for.
    fn room(&self) -> usize {
        let scenarios = self.formulation.model().scenarios.len();
        MOST_SLOTS.min(MOST_BYTES / (8 * scenarios * (self.width() + 2)))
    }

    /// Lets the scenarios remember, if the master has this many groups and they hold enough each.
    pub(super) fn allow_memory(&mut self, groups: usize) {
        let count = self.formulation.model().scenarios.len();
        if count >= SMALLEST_GROUP * groups
            && !self.formulation.tenders().is_empty()
            && self.room() >= FEWEST_SLOTS
        {
            self.memory = Memory::Allowed;
        }
    }

    /// Takes the work of the last `relax`, which shows whether remembering is worth it.
    pub(super) fn weigh_memory(&mut self, work: u64) {
        if self.memory == Memory::Allowed && work >= ADVANTAGE * self.pass_work() {
            self.memory = Memory::On;
        }
        if self.memory == Memory::On {
            self.memory_work += self.pass_work();
        }
    }

    /// As `relax`, from memory. Returns whether there is one.
    pub(super) fn recall(&mut self, x: &[f64]) -> bool {
        if self.memory == Memory::On {
            self.memory_work += self.pass_work();
            self.outcomes.fill(ScenarioOutcome::Undecided);
            self.gather(x, &Vec::from_iter(0..self.chunks.len()), &Task::Recall);
            self.conclude();
        }
        self.memory == Memory::On
    }

    fn pass_work(&self) -> u64 {
        let tenders = self.formulation.tenders();
        let random = (0..tenders.len()).filter(|&tender| tenders.fixed(tender).is_none());
        let terms: usize = random.map(|tender| tenders.terms(0, tender).count()).sum();
        (self.outcomes.len() * (50 + MOST_SLOTS / 4 * self.width() + terms)) as u64
    }
}

/// Whether the scenarios keep minorants.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Memory {
    Off,
    /// They will, once a `relax` has been dear enough.
    Allowed,
    On,
}

#[derive(Debug, Clone, Default)]
pub(super) struct Minorants {
    /// Each one's value at zero, and when it was last the highest.
    constants: Vec<(f64, u64)>,
    slopes: Vec<f64>,
    clock: u64,
}

impl Minorants {
    /// The highest at these tenders: its place and value.
    fn highest(&self, tenders: &[f64]) -> Option<(usize, f64)> {
        let lines = self.constants.iter().zip(self.slopes.chunks(tenders.len()));
        lines
            .map(|(constant, slope)| constant.0 + dot(slope, tenders))
            .enumerate()
            .max_by(|a, b| a.1.total_cmp(&b.1))
    }

    /// Keeps the result of a solve, if it is new, in place of the one that has longest been of no use.
    pub fn learn(&mut self, slots: usize, tenders: &[f64], bound: f64, slope: &[f64]) {
        self.clock += 1;
        let error = rounding(bound, slope, tenders);
        if let Some((place, _)) = self
            .highest(tenders)
            .filter(|old| old.1 >= bound - 1e3 * error)
        {
            self.constants[place].1 = self.clock;
            return;
        }
        let entry = (bound - dot(slope, tenders) - error, self.clock);
        match (0..self.constants.len()).min_by_key(|&place| self.constants[place].1) {
            Some(place) if self.constants.len() >= slots => {
                self.constants[place] = entry;
                self.slopes[place * slope.len()..][..slope.len()].copy_from_slice(slope);
            }
            _ => {
                self.constants.push(entry);
                self.slopes.extend(slope);
            }
        }
    }

    /// The best bound at these tenders, with its slope.
    pub fn recall(&mut self, tenders: &[f64], slope: &mut [f64]) -> ScenarioOutcome {
        self.clock += 1;
        self.highest(tenders)
            .map_or(ScenarioOutcome::Undecided, |(place, value)| {
                self.constants[place].1 = self.clock;
                slope.copy_from_slice(&self.slopes[place * slope.len()..][..slope.len()]);
                ScenarioOutcome::Bound(value - rounding(value, slope, tenders))
            })
    }
}

pub(super) fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<4>(), b.as_chunks::<4>());
    let sums = a.iter().zip(b).fold([0.0; 4], |sums, (a, b)| {
        std::array::from_fn(|lane| sums[lane] + a[lane] * b[lane])
    });
    sums.into_iter()
        .chain(a_rest.iter().zip(b_rest).map(|(a, b)| a * b))
        .sum()
}

/// What rounding can add to `value - slope * tenders`.
fn rounding(value: f64, slope: &[f64], tenders: &[f64]) -> f64 {
    4.0 * f64::EPSILON
        * slope
            .iter()
            .zip(tenders)
            .fold(value.abs(), |sum, (a, b)| sum + (a * b).abs())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The tangents of `t^2` at 1 and 3 give 1 at 1, 3 at 2 and 15 at 4. With two slots, that at -1 displaces one.
    #[test]
    fn the_highest_tangent_is_recalled_and_the_stalest_forgotten() {
        let (mut minorants, mut slope) = (Minorants::default(), [0.0]);
        let mut at = |minorants: &mut Minorants, t: f64| match minorants.recall(&[t], &mut slope) {
            ScenarioOutcome::Bound(bound) => (bound.round(), slope[0]),
            other => panic!("{other:?}"),
        };
        [1.0, 3.0]
            .into_iter()
            .for_each(|t| minorants.learn(2, &[t], t * t, &[2.0 * t]));
        assert_eq!(
            [1.0, 4.0].map(|t| at(&mut minorants, t)),
            [(1.0, 2.0), (15.0, 6.0)]
        );
        minorants.learn(2, &[-1.0], 1.0, &[-2.0]);
        assert_eq!(at(&mut minorants, 1.0).0, -3.0);
    }
}
