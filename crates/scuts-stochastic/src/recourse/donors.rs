//! Finds a start for a scenario that has no basis yet: that of the earlier scenario whose duals bound it best.

use scuts_model::Program;

use super::memory::dot;

/// The most scenarios that are compared.
const MOST_DONORS: usize = 256;

/// They are compared only while a solve has this many times the work of that.
const ADVANTAGE: u64 = 4;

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
    pub fn add(&mut self, place: usize, program: &Program, bound: f64, duals: &[f64], work: u64) {
        if self.donors.len() < MOST_DONORS {
            (self.donors).push((place, bound - dot(duals, &sides(program))));
            self.duals.extend(duals);
            self.work += work;
        }
    }

    /// The place of the best donor for a program, if looking is worth it. The work of that is added.
    pub fn best(&self, program: &Program, work: &mut u64) -> Option<usize> {
        let (count, cost) = (self.donors.len() as u64, self.duals.len() as u64 / 4);
        (count > 1 && cost > 0 && self.work >= ADVANTAGE * cost * count).then_some(())?;
        *work += cost;
        let sides = sides(program);
        let bounds = (self.donors.iter().zip(self.duals.chunks(sides.len())))
            .map(|(&(place, constant), duals)| (place, constant + dot(duals, &sides)));
        Some(bounds.max_by(|a, b| a.1.total_cmp(&b.1))?.0)
    }
}

/// A finite side of each row, or zero.
fn sides(program: &Program) -> Vec<f64> {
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
    use scuts_model::ProgramBuilder;

    use super::*;

    /// The cost of `y >= a, y >= b` is the greater side, so the donor is the one that had the same row tight.
    #[test]
    fn the_donor_is_the_scenario_with_the_same_tight_row() {
        let program = |a: f64, b: f64| {
            let mut builder = ProgramBuilder::default();
            builder.column(1.0, 0.0, f64::INFINITY, false);
            for side in [a, b] {
                builder.row(side, [(0, 1.0)], f64::INFINITY);
            }
            builder.build()
        };
        let mut donors = Donors::default();
        donors.add(3, &program(5.0, 1.0), 5.0, &[1.0, 0.0], 100);
        donors.add(4, &program(1.0, 2.0), 2.0, &[0.0, 1.0], 100);
        assert_eq!(donors.best(&program(2.0, 1.0), &mut 0), Some(3));
        assert_eq!(donors.best(&program(5.0, 6.0), &mut 0), Some(4));
    }
}
