//! The interface of structure recognition and lifting.
#![allow(unused_variables)]

use scuts_model::{Model, Program};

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
        todo!()
    }
}

/// Which scenarios of an extensive form lose their integrality.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Relax {
    /// Those where it is redundant.
    Exact,
    /// Also those where that only gives a bound, as in the paper.
    Paper,
}

/// Row `row` of a block has `factor` times tender `tender` added to its activity.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Link {
    /// The row of the block's program.
    pub row: usize,
    /// The index in [`Tenders`].
    pub tender: usize,
    /// The multiple.
    pub factor: f64,
}

/// One scenario's lifted recourse problem, as a minimisation.
///
/// Every scenario of a formulation has the same rows, columns, cones and sparsity pattern.
#[derive(Debug, Clone, Default)]
pub struct Block {
    /// The problem with all tenders at zero. Its first columns are the second-stage variables,
    /// in order, with their integrality.
    pub program: Program,
    /// Where the first stage enters; at most one link a row.
    pub links: Vec<Link>,
}

/// The distinct linear forms in the first-stage variables that enter the recourse: the rows of T and F.
#[derive(Debug, Clone)]
pub struct Tenders {}

impl Tenders {
    /// Their number.
    pub fn len(&self) -> usize {
        todo!()
    }
    /// Whether the recourse does not depend on the first stage.
    pub fn is_empty(&self) -> bool {
        todo!()
    }
    /// The first-stage variables that appear in any, in increasing order.
    pub fn variables(&self) -> &[usize] {
        todo!()
    }
    /// A tender's `(variable, coefficient)` terms, if they are the same in every scenario.
    pub fn fixed(&self, tender: usize) -> Option<&[(usize, f64)]> {
        todo!()
    }
    /// Writes each tender's value in a scenario at the first stage `x`.
    pub fn evaluate(&self, scenario: usize, x: &[f64], values: &mut [f64]) {
        todo!()
    }
    /// Adds `weights[t]` times tender `t` of a scenario to `gradient`, which is indexed like `x`.
    pub fn accumulate(&self, scenario: usize, weights: &[f64], gradient: &mut [f64]) {
        todo!()
    }
}

/// The deterministic equivalent, as a minimisation.
#[derive(Debug, Clone)]
pub struct Extensive {
    /// Its first columns and rows are those of [`Formulation::first_stage`].
    pub program: Program,
    /// The column at which each scenario's second-stage variables start.
    pub starts: Vec<usize>,
    /// The integer columns that lost their integrality.
    pub relaxed: usize,
}

/// A model lifted to conic form, with the cuts in some of its scenarios.
#[derive(Debug, Clone)]
pub struct Formulation {}

impl Formulation {
    /// The lifted model with no cuts and no rounding: its relaxation is the paper's V_cp.
    pub fn plain(model: &Model) -> Self {
        todo!()
    }
    /// With the cuts in the first stage and in the first `scenarios` scenarios.
    pub fn with_cuts(model: &Model, scenarios: usize) -> Self {
        todo!()
    }
    /// The model.
    pub fn model(&self) -> &Model {
        todo!()
    }
    /// What the cuts give in a scenario.
    pub fn hull(&self, scenario: usize) -> Hull {
        todo!()
    }
    /// What the cuts give overall; for a one-stage model, in its only stage.
    pub fn convexification(&self) -> Convexification {
        todo!()
    }
    /// The structure found, or the condition that fails, and what follows from it.
    pub fn reason(&self) -> &str {
        todo!()
    }
    /// The number of conic MIR cuts.
    pub fn cuts(&self) -> u64 {
        todo!()
    }
    /// The lifted first stage, as a minimisation. Its first columns are the first-stage variables.
    /// Its cost includes the second stage's scenario-independent costs on them, which no block has.
    pub fn first_stage(&self) -> &Program {
        todo!()
    }
    /// The forms through which the first stage enters the blocks.
    pub fn tenders(&self) -> &Tenders {
        todo!()
    }
    /// Whether every block has the same matrix and links.
    pub fn has_fixed_matrix(&self) -> bool {
        todo!()
    }
    /// Overwrites `block` with a scenario's. A default block is set up first; after that nothing is allocated.
    pub fn fill(&self, scenario: usize, block: &mut Block) {
        todo!()
    }
    /// The extensive form.
    pub fn extensive(&self, relax: Relax) -> Extensive {
        todo!()
    }
}
