//! A model lifted to conic form: its first stage, and a block for each scenario.

use std::sync::{Arc, Weak};

use scuts_model::{Model, Number, Program};

use crate::detection::Detection;
use crate::lifting::Lifting;
use crate::reason::summarise;
use crate::stage_rows::{StageRows, Terms};
use crate::tenders::TenderPool;
use crate::{Convexification, GridSquare, Hull, Link, Tenders};

/// One scenario's lifted recourse problem, as a minimisation.
///
/// Every scenario of a formulation has the same rows, columns, cones and sparsity pattern.
#[derive(Debug, Clone, Default)]
pub struct Block {
    /// The problem with all tenders at zero. Its first columns are the second-stage variables,
    /// in order, with their integrality.
    pub program: Program,
    /// Where the first stage enters, by increasing row; at most one link a row.
    pub links: Vec<Link>,
    /// Each of its cones, if secants may stand in for them all. Otherwise none.
    pub squares: Vec<GridSquare>,
    /// The formulation whose pattern it has, so that another one sets it up anew.
    origin: Weak<Lifting>,
}

/// The model with its absolute values as norms and its squares as costs, if it spells them
/// otherwise and the cuts then make the integrality of one of its first scenarios redundant.
pub fn with_hidden_norms(model: &Model) -> Option<Model> {
    let sample = model.scenarios.len().min(8);
    let is_tight = |model: &Model| {
        let formulation = Formulation::with_cuts(model, sample);
        (0..sample).any(|scenario| formulation.hull(scenario).is_tight())
    };
    let with_secants = |model: Model| {
        let model = model.with_kinks_as_norms().unwrap_or(model);
        (Formulation::with_cuts(&model, sample).has_secants()).then_some(model)
    };
    model.with_kinks_as_norms().filter(is_tight).or_else(|| {
        let costs = model.with_squares_as_costs();
        let regrouped = || costs.as_ref().unwrap_or(model).with_squares_regrouped();
        (costs.clone().and_then(with_secants)).or_else(|| with_secants(regrouped()?))
    })
}

/// A model lifted to conic form, with the cuts in some of its scenarios.
#[derive(Debug, Clone)]
pub struct Formulation {
    first_stage: Program,
    /// Whether the first stage was lifted with its cuts.
    pub(crate) cuts_first_stage: bool,
    pub(crate) recourse: Detection,
    pub(crate) lifting: Arc<Lifting>,
    /// The second stage's costs on first-stage variables that the blocks carry.
    pub(crate) linking_cost: Terms,
    tenders: Tenders,
    has_fixed_matrix: bool,
    has_mixed_rows: bool,
    cuts: u64,
    convexification: Convexification,
    reason: String,
}

impl Formulation {
    /// The lifted model with no cuts and no rounding: its relaxation is the paper's V_cp.
    pub fn plain(model: &Model) -> Self {
        Self::new(model, false, 0, false)
    }

    /// With the cuts in the first stage and in the first `scenarios` scenarios.
    pub fn with_cuts(model: &Model, scenarios: usize) -> Self {
        Self::new(model, true, scenarios, true)
    }

    /// The same without secants, which a solver has to add: every cut is then a row of the program.
    pub fn with_fixed_cuts(model: &Model, scenarios: usize) -> Self {
        Self::new(model, true, scenarios, false)
    }

    fn new(model: &Model, cuts_first_stage: bool, scenarios: usize, wants_secants: bool) -> Self {
        let first = Detection::new(StageRows::first(model), 1, usize::from(cuts_first_stage));
        let second = StageRows::second(model, wants_secants);
        let recourse = Detection::new(second, model.scenarios.len(), scenarios);
        let mut pool = TenderPool::default();

        let lifting = Lifting::new(&first, &Terms::new(), &mut pool);
        let is_first_mixed = lifting.has_mixed_rows;
        let mut first_stage = lifting.template.clone();
        lifting.write(&first, 0, &mut first_stage, &mut []);
        let linking_cost = move_costs(&recourse.stage_rows, &mut first_stage.cost);

        let lifting = Lifting::new(&recourse, &linking_cost, &mut pool);
        let cuts = first.findings.cuts + recourse.findings.cuts;
        let last = if model.is_two_stage() {
            &recourse
        } else {
            &first
        };
        let (convexification, reason) = summarise(last, cuts);
        Self {
            first_stage,
            cuts_first_stage,
            has_mixed_rows: is_first_mixed || lifting.has_mixed_rows,
            has_fixed_matrix: lifting.has_fixed_matrix(&recourse),
            recourse,
            lifting: Arc::new(lifting),
            linking_cost,
            tenders: pool.finish(model),
            cuts,
            convexification,
            reason,
        }
    }

    /// The model.
    pub fn model(&self) -> &Model {
        self.recourse.stage_rows.model()
    }

    /// What the cuts give in a scenario.
    pub fn hull(&self, scenario: usize) -> Hull {
        self.recourse.hull(scenario)
    }

    /// What the cuts give overall; for a one-stage model, in its only stage.
    pub fn convexification(&self) -> Convexification {
        self.convexification
    }

    /// The structure found, or the condition that fails, and what follows from it.
    pub fn reason(&self) -> &str {
        &self.reason
    }

    /// The number of conic MIR cuts.
    pub fn cuts(&self) -> u64 {
        self.cuts
    }

    /// The lifted first stage, as a minimisation. Its first columns are the first-stage variables.
    /// Its cost includes the second stage's scenario-independent costs on them, which no block has,
    /// and without an ambiguity set also the expectation of the random ones.
    pub fn first_stage(&self) -> &Program {
        &self.first_stage
    }

    /// The forms through which the first stage enters the blocks.
    pub fn tenders(&self) -> &Tenders {
        &self.tenders
    }

    /// Whether every block has the same matrix and links.
    pub fn has_fixed_matrix(&self) -> bool {
        self.has_fixed_matrix
    }

    /// Whether a norm has a row with integer variables that only separated conic MIR cuts can
    /// strengthen. Never so in the plain formulation.
    pub fn has_mixed_rows(&self) -> bool {
        self.has_mixed_rows
    }

    /// Whether a scenario is exact only with the secants of its [`Block::squares`].
    pub fn has_secants(&self) -> bool {
        self.recourse.findings.has_secants
    }

    /// Overwrites `block` with a scenario's. A default block is set up first; after that nothing is allocated.
    ///
    /// Between calls the caller may change the costs, bounds, sides and integrality, but not the
    /// matrix or the cones, of which only what depends on the scenario is written again.
    pub fn fill(&self, scenario: usize, block: &mut Block) {
        let template = &self.lifting.template;
        if block.origin.as_ptr() != Arc::as_ptr(&self.lifting)
            || block.program.matrix.shape() != template.matrix.shape()
            || block.links.len() != self.lifting.links.len()
        {
            *block = Block {
                program: template.clone(),
                links: self.lifting.links.clone(),
                squares: Vec::new(),
                origin: Arc::downgrade(&self.lifting),
            };
        }
        let Block { program, links, .. } = block;
        self.lifting.write(&self.recourse, scenario, program, links);
        block.squares.clear();
        if let Some(record) = self
            .recourse
            .record(scenario)
            .filter(|_| self.has_secants())
        {
            let stage_rows = &self.recourse.stage_rows;
            let cones = template.cones.iter().zip(stage_rows.squared_rows());
            block.squares.extend(cones.map_while(|(cone, row)| {
                Some(GridSquare::new(
                    cone,
                    stage_rows.rows[row].grid(record)?.step,
                ))
            }));
            if block.squares.len() < template.cones.len() {
                block.squares.clear();
            }
        }
    }
}

/// Adds the second stage's costs on first-stage variables to `cost`, and returns those that
/// cannot move: random ones, when the distribution is not known.
fn move_costs(recourse: &StageRows, cost: &mut [f64]) -> Terms {
    let model = recourse.model();
    let sign = model.sense.sign();
    let mut random = Terms::new();
    for &(variable, coefficient) in &recourse.objective.linking {
        match coefficient {
            Number::Fixed(coefficient) => cost[variable] += sign * coefficient,
            Number::Column(_) => random.push((variable, coefficient)),
        }
    }
    if model.ambiguity.is_some() || random.is_empty() {
        return random;
    }
    for (scenario, probability) in model.scenarios.probabilities.iter().enumerate() {
        let parameters = &*model.scenarios.parameters(scenario);
        for &(variable, coefficient) in &random {
            cost[variable] += sign * probability * coefficient.at(parameters);
        }
    }
    Terms::new()
}
