//! What the cuts give: in one scenario, and over all.

/// What the cuts give in one scenario, at every feasible first stage.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Hull {
    /// It has no integer variable.
    Continuous,
    /// Its integrality is redundant.
    Exact,
    /// It has the paper's structure, but relaxing it only gives a lower bound.
    Approximate,
    /// Its structure is not recognised, or it gets no cuts. It keeps its integrality.
    Unrecognised,
}

impl Hull {
    /// Whether the scenario's relaxation has its integer optimum.
    pub fn is_tight(self) -> bool {
        matches!(self, Self::Exact | Self::Continuous)
    }
}

/// What the cuts give over all scenarios.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Convexification {
    /// Every scenario's integrality is redundant.
    Exact,
    /// They only tighten.
    Approximate,
    /// They are exact for some scenarios.
    Partial,
    /// They give nothing.
    None,
}

impl Convexification {
    /// Its name in `inspect --json`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Exact => "exact",
            Self::Approximate => "approximate",
            Self::Partial => "partial",
            Self::None => "none",
        }
    }
}
