//! A rough solve of the relaxation, for the sake of a later search.

use super::Benders;
use crate::gap::Gap;
use crate::linear::Cut;
use crate::recourse::Worst;
use crate::relaxation::Goal;

#[derive(Clone)]
pub(crate) struct Pilot<'a> {
    /// The worst distribution at its best point; any member of the set, if it found none.
    pub worst: Worst<'a>,
    /// Its scenario cuts, which hold in every master of the formulation.
    pub(super) cuts: Vec<Cut>,
}

impl<'a> Benders<'a> {
    /// Solves the relaxation to this gap.
    pub fn pilot(mut self, gap: Gap) -> Pilot<'a> {
        let blank = Pilot {
            worst: self.recourse.worst().clone(),
            cuts: Vec::new(),
        };
        self.pilot = Some(blank.clone());
        self.converge_alone(Goal::alone(gap));
        self.pilot.unwrap_or(blank)
    }

    /// Takes over a pilot's cuts, unless the master has integers: its general cuts come from the rows
    /// of the averaged recourse, and find little once other cuts bound the total instead.
    pub fn inherit(&mut self, pilot: Pilot<'_>) {
        if !self.master.program.integer.contains(&true) {
            for cut in pilot.cuts {
                self.polyhedron.keep(cut, "Benders");
            }
        }
    }
}
