//! Finds a start for a scenario whose basis is missing or stale: that of the earlier scenario whose duals bound it best.

use scuts_model::Program;

use super::memory::dot;

/// The most scenarios that are compared.
const MOST_DONORS: usize = 256;

/// They are compared only while a solve has this many times the work of that.
const ADVANTAGE: u64 = 4;

/// A scenario gives up its own basis where those have cost this many times what another's does.
const STALENESS: f64 = 1.5;

/// The first few of a run keep theirs regardless, and then one in so many.
const FIRST_TRIALS: u32 = 2;
const TRIAL_SPACING: usize = 8;

/// The weight of the latest solve in the mean work from another's basis.
const RECENCY: f64 = 0.25;

/// What the two kinds of start have cost. After a long step, a scenario's own basis is further
/// from its optimum than that of another scenario at the new decision.
#[derive(Debug, Clone, Default)]
pub(super) struct Starts {
    /// The work and number of solves from their own bases, at this decision.
    own: (u64, u32),
    /// A running mean of the work from another's.
    borrowed: Option<f64>,
}

impl Starts {
    pub fn begin_decision(&mut self) {
        self.own = (0, 0);
    }

    /// Whether the scenario at this place in its run should take another's basis.
    pub fn should_borrow(&self, place: usize) -> bool {
        let (work, count) = self.own;
        let is_stale = |borrowed| work as f64 > STALENESS * borrowed * f64::from(count);
        count >= FIRST_TRIALS
            && !place.is_multiple_of(TRIAL_SPACING)
            && self.borrowed.is_some_and(is_stale)
    }

    pub fn record(&mut self, has_borrowed: bool, work: u64) {
        if has_borrowed {
            let mean = self.borrowed.get_or_insert(work as f64);
            *mean += RECENCY * (work as f64 - *mean);
        } else {
            self.own = (self.own.0 + work, self.own.1 + 1);
        }
    }
}

/// The duals of a run's scenarios at one decision.
#[derive(Debug, Default)]
pub(super) struct Donors {
    /// Each one's place in the run, and its bound if all sides were zero.
    donors: Vec<(usize, f64)>,
    duals: Vec<f64>,
    /// The work of their solves.
    work: u64,
}

impl Donors {
    pub fn add(&mut self, place: usize, sides: &[f64], bound: f64, duals: &[f64], work: u64) {
        if self.donors.len() < MOST_DONORS {
            (self.donors).push((place, bound - dot(duals, sides)));
            self.duals.extend(duals);
            self.work += work;
        }
    }

    /// The place of the best donor for these sides, if looking is worth it. The work of that is added.
    pub fn best(&self, sides: &[f64], work: &mut u64) -> Option<usize> {
        let (count, cost) = (self.donors.len() as u64, self.duals.len() as u64 / 4);
        (count > 1 && cost > 0 && self.work >= ADVANTAGE * cost * count).then_some(())?;
        *work += cost;
        let bounds = (self.donors.iter().zip(self.duals.chunks(sides.len())))
            .map(|(&(place, constant), duals)| (place, constant + dot(duals, sides)));
        Some(bounds.max_by(|a, b| a.1.total_cmp(&b.1))?.0)
    }
}

/// A finite side of each row, or zero.
pub(super) fn sides(program: &Program) -> Vec<f64> {
    let finite = |(&lower, &upper): (&f64, &f64)| {
        let mut sides = [lower, upper].into_iter();
        sides.find(|side| side.is_finite()).unwrap_or(0.0)
    };
    (program.row_lower.iter().zip(&program.row_upper))
        .map(finite)
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The cost of `y >= a, y >= b` is the greater side, so the donor is the one that had the same row tight.
    #[test]
    fn the_donor_is_the_scenario_with_the_same_tight_row() {
        let mut donors = Donors::default();
        donors.add(3, &[5.0, 1.0], 5.0, &[1.0, 0.0], 100);
        donors.add(4, &[1.0, 2.0], 2.0, &[0.0, 1.0], 100);
        assert_eq!(donors.best(&[2.0, 1.0], &mut 0), Some(3));
        assert_eq!(donors.best(&[5.0, 6.0], &mut 0), Some(4));
    }

    #[test]
    fn scenarios_borrow_only_while_their_own_bases_prove_dearer() {
        let mut starts = Starts::default();
        starts.record(true, 100);
        let mut borrowers = |own_work| {
            starts.begin_decision();
            let borrows = |&place: &usize| {
                let borrows = starts.should_borrow(place);
                starts.record(borrows, if borrows { 100 } else { own_work });
                borrows
            };
            (0..10).filter(borrows).collect::<Vec<_>>()
        };
        assert_eq!(borrowers(200), [2, 3, 4, 5, 6, 7, 9]);
        assert!(borrowers(120).is_empty());
    }
}
