//! Notices a search that rules out decision after decision without narrowing its gap.

/// The search has stalled after this many such decisions in a row.
const STALLED_DECISIONS: u32 = 200;

/// A decision counts only if integer recourse adds this share of the gap to its relaxed cost.
const RECOURSE_SHARE: f64 = 0.25;

/// The gap has narrowed once it has lost this share.
const NARROWING: f64 = 0.25;

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Stall {
    gap: Option<f64>,
    decisions: u32,
}

impl Stall {
    /// Takes a new decision, whose integer recourse costs `excess` more than its relaxation.
    /// The gap is infinite without an incumbent.
    pub fn observe(&mut self, excess: f64, gap: f64) {
        if excess >= RECOURSE_SHARE * gap {
            if gap.is_finite() && self.gap.is_none_or(|old| gap < (1.0 - NARROWING) * old) {
                (self.gap, self.decisions) = (Some(gap), 0);
            }
            self.decisions += 1;
        }
    }

    pub fn is_stalled(self) -> bool {
        self.decisions >= STALLED_DECISIONS
    }
}
