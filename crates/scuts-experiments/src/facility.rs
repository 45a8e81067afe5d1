//! Multi-module capacitated facility location with subcontracting: (11) to (18), with the costs
//! of Section 7.1.
//!
//! Facility i installs `x_ik` modules of kind k, subcontracts `u_i` units and sends `z_ij` to
//! retailer j. Once the demands are known it sends `y_ij` more, at a surcharge. What it has left
//! is inventory, and each retailer's shortage or surplus is penalised.

use std::str::FromStr;

use scuts_model::{Constraint, Model, ModelData, Norm, NormRow, Number, Role, Stage, Term};

use crate::parts::{integer, linear, term};
use crate::random::{Random, Stream};
use crate::{InstanceError, Map, Sample};

/// The cost of a unit of subcontracted capacity.
const SUBCONTRACT_COST: f64 = 4.0;
/// The cost of a unit of capacity that is not shipped.
const INVENTORY_COST: f64 = 0.35;
/// A last-minute order costs this multiple of the transport cost.
const SURCHARGE: f64 = 3.0;
/// The cost of each unit by which a delivery misses the demand.
const DEMAND_PENALTY: f64 = 100.0;
const MOST_SUBCONTRACTED: f64 = 2000.0;
const MOST_MODULES: f64 = 4.0;
/// The capacity and the installation cost of each kind of module.
const MODULES: [(u32, u32); 4] = [(1000, 2700), (4000, 9000), (10000, 18000), (16000, 25000)];

/// One of the paper's four kinds of module, parsed from its capacity.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Module {
    capacity: u32,
    cost: u32,
}

impl FromStr for Module {
    type Err = InstanceError;

    fn from_str(text: &str) -> Result<Self, InstanceError> {
        let known = MODULES.map(|(capacity, _)| capacity.to_string());
        let index = known.iter().position(|known| known == text.trim());
        let (capacity, cost) = index.map(|index| MODULES[index]).ok_or_else(|| {
            InstanceError::Parameter(format!(
                "unknown module \"{text}\"; the capacities are {}",
                known.join(", ")
            ))
        })?;
        Ok(Self { capacity, cost })
    }
}

/// Draws the demands on a map. The order of the modules does not matter.
pub fn facility(map: &Map, modules: &[Module], sample: &Sample) -> Result<Model, InstanceError> {
    let mut modules = modules.to_vec();
    modules.sort();
    if let Some(pair) = modules.windows(2).find(|pair| pair[0] == pair[1]) {
        let message = format!("the module {} is listed twice", pair[0].capacity);
        return Err(InstanceError::Parameter(message));
    }

    let mut random = Random::new(sample.seed, Stream::Template);
    let laws: Vec<(f64, f64)> = (map.retailers.iter())
        .map(|retailer| {
            let variance = random.uniform(0.1, 0.3) * retailer.mean_demand;
            (retailer.mean_demand, libm::sqrt(variance))
        })
        .collect();
    let columns = (0..laws.len()).map(|j| format!("demand{j}")).collect();
    let (scenarios, ambiguity) = sample.draw(columns, |random, values| {
        for (mean, deviation) in &laws {
            values.push((mean + deviation * random.normal()).max(0.0));
        }
    })?;

    let layout = Layout { map, modules };
    let name = match ambiguity {
        Some(_) => "MM-DRFLP-S",
        None => "MM-SFLP-S",
    };
    Ok(Model::new(ModelData {
        name: Some(name.into()),
        first: layout.first_stage(),
        second: layout.second_stage(),
        scenarios,
        ambiguity,
        ..ModelData::default()
    })?)
}

/// The variables come in the order x, z, u, y, and each of those facility by facility.
struct Layout<'a> {
    map: &'a Map,
    modules: Vec<Module>,
}

impl Layout<'_> {
    fn x(&self, i: usize, k: usize) -> usize {
        i * self.modules.len() + k
    }

    fn z(&self, i: usize, j: usize) -> usize {
        self.x(self.map.facilities, 0) + i * self.map.retailers.len() + j
    }

    fn u(&self, i: usize) -> usize {
        self.z(self.map.facilities, 0) + i
    }

    fn y(&self, i: usize, j: usize) -> usize {
        self.u(self.map.facilities) + i * self.map.retailers.len() + j
    }

    /// Every `(facility, retailer, unit transport cost)`.
    fn routes(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        (0..self.map.facilities).flat_map(|i| {
            let retailers = self.map.retailers.iter().enumerate();
            retailers.map(move |(j, retailer)| (i, j, retailer.transport[i]))
        })
    }

    /// Every `(facility, kind, module)`.
    fn slots(&self) -> impl Iterator<Item = (usize, usize, Module)> {
        (0..self.map.facilities)
            .flat_map(|i| (self.modules.iter().enumerate()).map(move |(k, &module)| (i, k, module)))
    }

    /// What facility `i` has sent in the first stage, less its capacity and subcontracts.
    fn overdraft(&self, i: usize) -> Vec<Term> {
        let modules = self.modules.iter().enumerate();
        modules
            .map(|(k, module)| term(self.x(i, k), -f64::from(module.capacity)))
            .chain((0..self.map.retailers.len()).map(|j| term(self.z(i, j), 1.0)))
            .chain([term(self.u(i), -1.0)])
            .collect()
    }

    /// (11) to (15).
    fn first_stage(&self) -> Stage {
        let facilities = 0..self.map.facilities;
        let (variables, costs) = (self.slots())
            .map(|(i, _, module)| (format!("x{i}_{}", module.capacity), module.cost.into()))
            .chain(self.routes().map(|(i, j, t)| (format!("z{i}_{j}"), t)))
            .chain((facilities.clone()).map(|i| (format!("u{i}"), SUBCONTRACT_COST)))
            .enumerate()
            .map(|(index, (name, cost))| (integer(name, 0.0, f64::INFINITY), term(index, cost)))
            .unzip();

        let mut constraints = Vec::new();
        for i in facilities.clone() {
            let installed = (0..self.modules.len()).map(|k| term(self.x(i, k), 1.0));
            let name = format!("modules{i}");
            constraints.push(at_most(name, installed.collect(), MOST_MODULES));
        }
        for i in facilities.clone() {
            constraints.push(at_most(format!("capacity{i}"), self.overdraft(i), 0.0));
        }
        let subcontracted = facilities.map(|i| term(self.u(i), 1.0)).collect();
        let name = "subcontracting".into();
        constraints.push(at_most(name, subcontracted, MOST_SUBCONTRACTED));
        Stage {
            variables,
            objective: linear(costs),
            constraints,
            norms: Vec::new(),
        }
    }

    /// (16) to (18).
    fn second_stage(&self) -> Stage {
        let facilities = 0..self.map.facilities;
        let retailers = 0..self.map.retailers.len();
        let costs = (self.slots())
            .map(|(i, k, module)| term(self.x(i, k), INVENTORY_COST * f64::from(module.capacity)))
            .chain((self.routes()).map(|(i, j, _)| term(self.z(i, j), -INVENTORY_COST)))
            .chain((facilities.clone()).map(|i| term(self.u(i), INVENTORY_COST)))
            .chain(
                (self.routes()).map(|(i, j, t)| term(self.y(i, j), SURCHARGE * t - INVENTORY_COST)),
            );
        let constraints = facilities.clone().map(|i| {
            let mut terms = self.overdraft(i);
            terms.extend(retailers.clone().map(|j| term(self.y(i, j), 1.0)));
            at_most(format!("stock{i}"), terms, 0.0)
        });
        let deliveries = retailers.clone().map(|j| NormRow {
            terms: (facilities.clone().map(|i| term(self.z(i, j), 1.0)))
                .chain(facilities.clone().map(|i| term(self.y(i, j), 1.0)))
                .collect(),
            target: Number::Column(j),
        });
        Stage {
            variables: (self.routes())
                .map(|(i, j, _)| integer(format!("y{i}_{j}"), 0.0, f64::INFINITY))
                .collect(),
            objective: linear(costs.collect()),
            constraints: constraints.collect(),
            norms: vec![Norm {
                name: Some("mismatch".into()),
                p: 1.0,
                rows: deliveries.collect(),
                role: Role::Weight(DEMAND_PENALTY.into()),
            }],
        }
    }
}

fn at_most(name: String, terms: Vec<Term>, side: f64) -> Constraint {
    Constraint {
        name: Some(name),
        terms,
        lower: f64::NEG_INFINITY.into(),
        upper: side.into(),
    }
}
