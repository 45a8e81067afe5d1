//! The kernels' inputs: the paper's families at seed 1, at a fixed first stage.

use scuts_cuts::{Block, Formulation, Separable};
use scuts_experiments::{FirstStage, Map, Module, Sample};
use scuts_model::Program;
use scuts_relax::Stop;
use scuts_relax::network::{ArcCost, GROUND, Power, Tension};

/// The number of scenarios of every instance.
pub const SCENARIOS: usize = 32;

const SAMPLE: Sample = Sample {
    scenarios: SCENARIOS,
    distributions: None,
    seed: 1,
};

/// A model with its cuts, and a first stage at which every scenario is feasible.
pub struct Instance {
    pub name: &'static str,
    pub formulation: Formulation,
    pub x: Vec<f64>,
}

impl Instance {
    /// An SCMIP category at x = 1.
    pub fn scmip(name: &'static str) -> Self {
        let category = name.parse().expect("a category");
        let model = scuts_experiments::scmip(&category, FirstStage::Packing, &SAMPLE);
        let model = model.expect("a valid model");
        Self {
            name,
            formulation: Formulation::with_cuts(&model, SCENARIOS),
            x: vec![1.0; model.first.variables.len()],
        }
    }

    /// The facility model with one module of each size everywhere, and nothing sent ahead.
    pub fn facility() -> Self {
        let map = Map::random(SAMPLE.seed);
        let modules: [Module; 2] = ["1000", "4000"].map(|size| size.parse().expect("a module"));
        let model = scuts_experiments::facility(&map, &modules, &SAMPLE).expect("a valid model");
        let x = (model.first.variables.iter())
            .map(|variable| f64::from(variable.name.starts_with('x')))
            .collect();
        Self {
            name: "facility",
            formulation: Formulation::with_cuts(&model, SCENARIOS),
            x,
        }
    }

    /// Each scenario's lifted problem at `x`.
    pub fn programs(&self) -> Vec<Program> {
        let tenders = self.formulation.tenders();
        let mut values = vec![0.0; tenders.len()];
        let program = |scenario| {
            let mut block = Block::default();
            self.formulation.fill(scenario, &mut block);
            tenders.evaluate(scenario, &self.x, &mut values);
            for link in &block.links {
                block.program.row_lower[link.row] -= link.factor * values[link.tender];
                block.program.row_upper[link.row] -= link.factor * values[link.tender];
            }
            block.program
        };
        (0..SCENARIOS).map(program).collect()
    }

    /// Each scenario's tension problem at `x`.
    pub fn networks(&self) -> Vec<Network> {
        (0..SCENARIOS)
            .map(|scenario| self.formulation.separable(scenario, &self.x))
            .map(|problem| Network::new(&problem.expect("a unimodular scenario")))
            .collect()
    }
}

/// A scenario whose rows are differences, with each norm replaced by its p-th power.
pub struct Network {
    pub nodes: usize,
    ends: Vec<[u32; 2]>,
    costs: Vec<ArcCost>,
}

impl Network {
    fn new(problem: &Separable) -> Self {
        let nodes = problem.cost.len();
        let (mut ends, mut costs) = (Vec::new(), Vec::new());
        let mut add = |terms: &[(usize, f64)], lower, upper, linear, power| {
            let mut arc = [GROUND; 2];
            for &(variable, sign) in terms {
                arc[usize::from(sign > 0.0)] = variable as u32;
            }
            ends.push(arc);
            costs.push(ArcCost {
                lower,
                upper,
                linear,
                power,
            });
        };
        for node in 0..nodes {
            let (lower, upper) = (problem.lower[node], problem.upper[node]);
            add(&[(node, 1.0)], lower, upper, problem.cost[node], None);
        }
        for row in &problem.rows {
            add(&row.terms, row.lower, row.upper, 0.0, None);
        }
        for norm in &problem.norms {
            for row in &norm.rows {
                let power = Some(Power {
                    p: norm.p,
                    weight: norm.weight,
                    scale: row.scale,
                    target: row.target,
                });
                add(&row.terms, f64::NEG_INFINITY, f64::INFINITY, 0.0, power);
            }
        }
        Self { nodes, ends, costs }
    }

    /// Loads and solves it, and returns its optimum.
    pub fn solve(&self, tension: &mut Tension) -> f64 {
        let stop = Stop::default();
        let loaded = tension.load(self.nodes, &self.ends, &self.costs, &stop);
        (loaded.and_then(|()| tension.solve(&stop))).expect("an optimum")
    }
}
