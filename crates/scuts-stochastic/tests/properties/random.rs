//! Tiny random models that the oracle can solve.

use rand::Rng;
use rand_chacha::ChaCha8Rng;
use scuts_model::{
    Affine, Ambiguity, Constraint, Kind, ModelData, Norm, NormRow, Number, Role, Stage, Term,
    Variable,
};

const INFINITY: f64 = f64::INFINITY;
const ORDERS: [f64; 5] = [1.0, 1.5, 2.0, 3.0, INFINITY];

/// A weight above the costs that a variable can have in both stages together.
const HOLDING_WEIGHT: f64 = 6.5;

/// The coefficients that a stage's own variables get in its rows.
#[derive(Clone, Copy, PartialEq)]
enum Matrix {
    /// Differences of two variables: totally unimodular.
    Network,
    /// Runs of ones: totally unimodular.
    Intervals,
    /// Any signs, so that the stack may or may not be unimodular.
    Signs,
    /// Differences times a step that is not 1.
    Steps,
    General,
}

pub fn pick<T: Copy>(rng: &mut ChaCha8Rng, items: &[T]) -> T {
    items[rng.random_range(0..items.len())]
}

pub fn term(variable: usize, coefficient: impl Into<Number>) -> Term {
    Term {
        variable,
        coefficient: coefficient.into(),
    }
}

pub fn row(lower: impl Into<Number>, terms: Vec<Term>, upper: impl Into<Number>) -> Constraint {
    Constraint {
        name: None,
        terms,
        lower: lower.into(),
        upper: upper.into(),
    }
}

/// Adds a column to the scenario table.
pub fn add_column(data: &mut ModelData, values: &[f64]) -> Number {
    let table = &mut data.scenarios;
    let rows = values.iter().enumerate();
    let rows = rows.flat_map(|(scenario, &value)| [table.gathered(scenario), &[value]].concat());
    table.values = rows.collect();
    table.columns.push(format!("c{}", table.columns.len()));
    Number::Column(table.columns.len() - 1)
}

/// A minimisation that is bounded below, with at most one continuous variable a stage.
pub fn model(rng: &mut ChaCha8Rng) -> ModelData {
    let scenarios = match rng.random_range(0..100) {
        0..10 => 0,
        10 => pick(rng, &[33, 40, 65, 70]),
        _ => rng.random_range(1..=4),
    };
    let continuous_link = (1..=2).contains(&scenarios) && rng.random_bool(0.25);
    let mut builder = Builder {
        matrix: Matrix::General,
        varying_matrix: rng.random_bool(0.25),
        varying_costs: rng.random_bool(0.5),
        fractional_links: rng.random_bool(0.25),
        open_bounds: rng.random_bool(0.2) && !continuous_link,
        is_second: false,
        links: Vec::new(),
        anchor: Vec::new(),
        data: ModelData::default(),
        rng,
    };
    builder.distributions(scenarios);
    let rng = &mut *builder.rng;
    // Sizes keep the enumeration short, and the extensive form within reach of plain branching.
    let (first, second) = if continuous_link {
        let mixed = rng.random_bool(0.5);
        let integers = rng.random_range(usize::from(!mixed)..=2 - usize::from(mixed));
        let integers = if mixed && scenarios > 1 { 0 } else { integers };
        ((rng.random_range(0..=1), true), (integers, mixed))
    } else if scenarios > 4 {
        let mixed = rng.random_bool(0.3);
        let integers = if mixed { 0 } else { rng.random_range(1..=2) };
        ((rng.random_range(1..=2), false), (integers, mixed))
    } else {
        let mixed = rng.random_bool(0.25);
        let integers = pick(rng, &[0, 1, 1, 2, 2, 2, 3, 3]).min(3 - usize::from(mixed));
        let first = pick(rng, &[0, 1, 1, 2, 2, 2, 3, 3]).min(4 - integers + usize::from(!mixed));
        ((first, rng.random_bool(0.2)), (integers, mixed))
    };
    builder.data.first = builder.stage(first.0, first.1);
    if scenarios > 0 {
        let is_linked = !builder.rng.random_bool(0.04);
        let links = first.0 + usize::from(continuous_link);
        builder.links = (0..links).filter(|_| is_linked).collect();
        builder.is_second = true;
        builder.data.second = if second == (1, true) && builder.rng.random_bool(0.3) {
            builder.corollary()
        } else {
            builder.stage(second.0, second.1)
        };
    }
    // A free first-stage integer may be held by the recourse alone, which leaves the master unbounded.
    let ModelData { first, second, .. } = &mut builder.data;
    let holds_integer = |norm: &mut Norm| {
        norm.role == Role::Weight(HOLDING_WEIGHT.into())
            && first.variables[norm.rows[0].terms[0].variable].is_integer()
    };
    if scenarios > 0 && builder.rng.random_bool(0.7) {
        second.norms.extend(first.norms.pop_if(holds_integer));
    }
    builder.data
}

struct Builder<'a> {
    rng: &'a mut ChaCha8Rng,
    data: ModelData,
    matrix: Matrix,
    varying_matrix: bool,
    varying_costs: bool,
    fractional_links: bool,
    open_bounds: bool,
    is_second: bool,
    /// The first-stage variables that the second stage may name.
    links: Vec<usize>,
    /// A point near which the sides are drawn, so that most models are feasible.
    anchor: Vec<f64>,
}

impl Builder<'_> {
    fn chance(&mut self, probability: f64) -> bool {
        self.rng.random_bool(probability)
    }

    fn distributions(&mut self, scenarios: usize) {
        if scenarios == 0 {
            return;
        }
        let zeros = pick(self.rng, &[0.0, 0.0, 0.0, 0.4]);
        let distribution = |rng: &mut ChaCha8Rng| {
            let mut weights: Vec<f64> = (0..scenarios)
                .map(|_| f64::from(rng.random_range(1..=9) * i32::from(!rng.random_bool(zeros))))
                .collect();
            weights[rng.random_range(0..scenarios)] +=
                if rng.random_bool(0.05) { 1e7 } else { 1.0 };
            let total: f64 = weights.iter().sum();
            weights.iter().map(|weight| weight / total).collect()
        };
        self.data.scenarios.probabilities = distribution(self.rng);
        if self.chance(0.3) {
            let count = self.rng.random_range(1..=3);
            let all = (0..count).map(|_| distribution(self.rng)).collect();
            self.data.ambiguity = Some(Ambiguity::Finite(all));
        }
    }

    /// One draw, or in the second stage perhaps one for each scenario.
    fn number(
        &mut self,
        varies: bool,
        mut draw: impl FnMut(&mut ChaCha8Rng, usize) -> f64,
    ) -> Number {
        if !(varies && self.is_second) {
            return draw(self.rng, 0).into();
        }
        let scenarios = 0..self.data.scenarios.len();
        let values: Vec<_> = scenarios.map(|scenario| draw(self.rng, scenario)).collect();
        add_column(&mut self.data, &values)
    }

    fn coefficient(&mut self, choices: &[f64]) -> Number {
        let varies = self.varying_matrix && self.chance(0.4);
        self.number(varies, |rng, _| pick(rng, choices))
    }

    /// A multiple of 0.1 in a range, often whole.
    fn tenths(rng: &mut ChaCha8Rng, low: i32, high: i32) -> f64 {
        if rng.random_bool(0.3) {
            f64::from(rng.random_range(low..=high))
        } else {
            f64::from(rng.random_range(10 * low..=10 * high)) / 10.0
        }
    }

    /// The value of the terms at the anchor in each scenario, plus a draw from a range.
    fn near_anchor(&mut self, terms: &[Term], low: i32, high: i32) -> Number {
        let (table, anchor) = (self.data.scenarios.clone(), self.anchor.clone());
        let (is_second, varies) = (self.is_second, self.chance(0.8));
        self.number(varies, |rng, scenario| {
            let parameters = if is_second {
                table.gathered(scenario)
            } else {
                &[]
            };
            let product = |term: &Term| term.coefficient.at(parameters) * anchor[term.variable];
            let value = terms.iter().map(product).sum::<f64>() + Self::tenths(rng, low, high);
            (value * 100.0).round() / 100.0
        })
    }

    fn variable(&mut self, kind: Kind) -> Variable {
        let name = format!("v{}", self.anchor.len());
        let (lower, width) = match kind {
            Kind::Binary => (0, 1),
            _ => (
                pick(self.rng, &[0, 0, 0, -1, -2, 1]),
                pick(self.rng, &[0, 1, 2, 2, 2, 3, 3, 3, 3, 3]),
            ),
        };
        self.anchor
            .push(f64::from(lower + self.rng.random_range(0..=width)));
        let loose = kind != Kind::Binary && self.chance(0.15);
        let mut bound = |value: i32, sign: f64| {
            let extras: &[f64] = if loose { &[0.0, 0.4, 1.0] } else { &[0.0] };
            self.number(loose, |rng, _| f64::from(value) + sign * pick(rng, extras))
        };
        Variable {
            name,
            kind,
            lower: bound(lower, -1.0),
            upper: bound(lower + width, 1.0),
        }
    }

    /// A row over the stage's own variables and the links.
    fn terms(&mut self, own: &[usize]) -> Vec<Term> {
        let mut terms = Vec::new();
        if !own.is_empty() {
            let ends = [0, 1].map(|_| self.rng.random_range(0..own.len()));
            let step = match self.matrix {
                Matrix::Steps => pick(self.rng, &[0.5, 2.0, 3.0, 0.3, 1.0]),
                _ => 1.0,
            };
            for (index, &variable) in own.iter().enumerate() {
                let matrix = self.matrix;
                let coefficient = match matrix {
                    Matrix::Network | Matrix::Steps if index == ends[0] => step.into(),
                    Matrix::Network | Matrix::Steps if index == ends[1] => (-step).into(),
                    Matrix::Intervals
                        if (ends[0].min(ends[1])..=ends[0].max(ends[1])).contains(&index) =>
                    {
                        1.0.into()
                    }
                    Matrix::Signs if self.chance(0.8) => self.coefficient(&[-1.0, 1.0, 1.0, 0.0]),
                    Matrix::General if self.chance(0.8) => self
                        .coefficient(&[-3.0, -2.0, -1.0, -0.7, 0.5, 1.0, 1.0, 1.3, 2.0, 3.0, 5.0]),
                    _ => continue,
                };
                terms.push(term(variable, coefficient));
            }
        }
        self.link(&mut terms);
        terms
    }

    fn link(&mut self, terms: &mut Vec<Term>) {
        let choices: &[f64] = if self.fractional_links {
            &[-1.5, -0.5, 0.3, 0.5, 1.0]
        } else {
            &[-2.0, -1.0, -1.0, 1.0, 1.0, 2.0]
        };
        for variable in self.links.clone() {
            if self.chance(0.5) {
                terms.push(term(variable, self.coefficient(choices)));
            }
        }
    }

    fn constraint(&mut self, own: &[usize]) -> Constraint {
        let terms = self.terms(own);
        // A side beyond the anchor may leave a scenario, or the model, infeasible.
        let beyond = i32::from(self.chance(0.15));
        let (mut lower, mut upper) = (Number::from(-INFINITY), Number::from(INFINITY));
        match self.rng.random_range(0..10) {
            0..4 => lower = self.near_anchor(&terms, -2, beyond),
            4..8 => upper = self.near_anchor(&terms, -beyond, 2),
            8 => {
                (lower, upper) = (
                    self.near_anchor(&terms, -1, 0),
                    self.near_anchor(&terms, 0, 1),
                )
            }
            _ => {
                lower = self.near_anchor(
                    &terms,
                    0,
                    if self.data.scenarios.len() > 1 {
                        0
                    } else {
                        beyond
                    },
                );
                upper = lower;
            }
        }
        // Sides drawn for one scenario's matrix may cross in another.
        if matches!(
            (lower, upper),
            (Number::Fixed(_), Number::Column(_)) | (Number::Column(_), Number::Fixed(_))
        ) && lower != (-INFINITY).into()
        {
            upper = INFINITY.into();
        }
        row(lower, terms, upper)
    }

    fn weight(&mut self) -> Role {
        let largest = if self.chance(0.1) { 1e4 } else { 10.0 };
        let weights = [0.0, 0.5, 1.0, 1.0, 2.0, 3.5, 6.0, largest];
        Role::Weight(self.number(self.varying_costs, |rng, _| pick(rng, &weights)))
    }

    fn norm_row(&mut self, terms: Vec<Term>, spread: i32) -> NormRow {
        NormRow {
            target: self.near_anchor(&terms, -spread, spread),
            terms,
        }
    }

    fn norm(&mut self, own: &[usize], p: f64) -> Norm {
        let is_limit = self.chance(0.2);
        let rows = (0..self.rng.random_range(1..=3))
            .map(|_| {
                let terms = self.terms(own);
                self.norm_row(terms, if is_limit { 1 } else { 2 })
            })
            .collect();
        let role = if is_limit {
            let terms = if self.chance(0.4) {
                self.terms(own)
            } else {
                Vec::new()
            };
            // Off the data's grid, so that no cone just touches a row.
            let constant = self.number(true, |rng, _| Self::tenths(rng, 1, 4) + 0.0137);
            Role::AtMost(Affine { terms, constant })
        } else {
            self.weight()
        };
        Norm {
            name: None,
            p,
            rows,
            role,
        }
    }

    fn objective(&mut self, own: &[usize]) -> Affine {
        let whole = self.chance(0.3);
        let cost = |rng: &mut ChaCha8Rng, _| {
            let cost = Self::tenths(rng, -3, 3);
            if whole { cost.round() } else { cost }
        };
        let mut objective = Affine::default();
        let mut variables = own.to_vec();
        if self.chance(0.25) {
            variables.extend(&self.links);
        }
        for variable in variables {
            if self.chance(0.85) {
                objective
                    .terms
                    .push(term(variable, self.number(self.varying_costs, cost)));
            }
        }
        if self.chance(0.3) {
            objective.constant = self.number(true, |rng, _| Self::tenths(rng, -20, 20));
        }
        objective
    }

    fn stage(&mut self, integers: usize, continuous: bool) -> Stage {
        use Matrix::{General, Intervals, Network, Signs, Steps};
        self.matrix = pick(
            self.rng,
            &[Network, Network, Intervals, Signs, Steps, General, General],
        );
        let is_large = self.data.scenarios.len() > 4;
        let binary = pick(
            self.rng,
            &[0.0, 0.0, 0.3, if self.is_second { 0.0 } else { 1.0 }],
        );
        let start = self.anchor.len();
        let mut stage = Stage::default();
        for _ in 0..integers {
            let kind = if self.chance(binary) {
                Kind::Binary
            } else {
                Kind::Integer
            };
            stage.variables.push(self.variable(kind));
        }
        if continuous {
            stage.variables.push(self.variable(Kind::Continuous));
        }
        let own: Vec<_> = (start..self.anchor.len()).collect();
        stage.objective = self.objective(&own);
        let is_main = self.is_second || self.data.scenarios.is_empty();
        for _ in 0..pick(
            self.rng,
            if is_main {
                &[0, 1, 1, 2, 2, 3]
            } else {
                &[0, 0, 1, 2]
            },
        ) {
            stage.constraints.push(self.constraint(&own));
        }
        let linear = self.chance(if is_large { 0.7 } else { 0.3 });
        for _ in 0..pick(
            self.rng,
            if is_main {
                &[0, 1, 1, 1, 2, 2]
            } else {
                &[0, 0, 0, 1]
            },
        ) {
            let p = if linear { 1.0 } else { pick(self.rng, &ORDERS) };
            let p = if self.chance(0.02) {
                pick(self.rng, &[1.05, 12.0])
            } else {
                p
            };
            stage.norms.push(self.norm(&own, p));
        }
        if self.chance(0.1) {
            self.add_big_m(&mut stage, &own);
        }
        if self.open_bounds && !own.is_empty() {
            let variable = pick(self.rng, &own);
            self.open(&mut stage, variable, start);
        }
        stage
    }

    /// Lets a variable be positive only where an integer is.
    fn add_big_m(&mut self, stage: &mut Stage, own: &[usize]) {
        let start = self.data.first.variables.len();
        let is_integer = |&variable: &usize| match variable.checked_sub(start) {
            Some(index) => stage.variables[index].is_integer(),
            None => self.data.first.variables[variable].is_integer(),
        };
        let switches: Vec<_> = own
            .iter()
            .chain(&self.links)
            .copied()
            .filter(is_integer)
            .collect();
        if own.is_empty() || switches.is_empty() {
            return;
        }
        let (variable, switch) = (pick(self.rng, own), pick(self.rng, &switches));
        if variable != switch {
            let big = pick(self.rng, &[1e3, 1e5, 1e6, 1e7]);
            let terms = vec![term(variable, 1.0), term(switch, -big)];
            stage.constraints.push(row(-INFINITY, terms, 0.0));
        }
    }

    /// Drops a variable's bounds, and holds it by a cost that outgrows every other.
    fn open(&mut self, stage: &mut Stage, variable: usize, start: usize) {
        let is_free = self.chance(0.5);
        let opened = &mut stage.variables[variable - start];
        if opened.kind == Kind::Binary {
            opened.kind = Kind::Integer;
        }
        opened.upper = INFINITY.into();
        if is_free {
            opened.lower = (-INFINITY).into();
            stage.norms.push(Norm {
                name: None,
                p: 1.0,
                rows: vec![self.norm_row(vec![term(variable, 1.0)], 1)],
                role: Role::Weight(HOLDING_WEIGHT.into()),
            });
        } else {
            stage
                .objective
                .terms
                .retain(|term| term.variable != variable);
            let cost = if self.is_second { 0.5 } else { 3.5 };
            stage.objective.terms.push(term(variable, cost));
        }
    }

    /// The recourse of Corollaries 1 and 2, or one that just misses their conditions.
    fn corollary(&mut self) -> Stage {
        let start = self.anchor.len();
        let mut variables = vec![
            self.variable(Kind::Integer),
            self.variable(Kind::Continuous),
        ];
        let mut rows = Vec::new();
        for (index, variable) in variables.iter_mut().enumerate() {
            if self.chance(0.8) {
                variable.upper = INFINITY.into();
                variable.lower = pick(self.rng, &[0.0, -INFINITY]).into();
            }
            let mut terms = vec![term(start + index, 1.0)];
            if index == 0 || self.chance(0.3) {
                self.link(&mut terms);
            }
            rows.push(self.norm_row(terms, 2));
        }
        let cost = |index| {
            term(
                start + index,
                self.number(true, |rng, _| Self::tenths(rng, -1, 1)),
            )
        };
        Stage {
            variables,
            objective: Affine {
                terms: (0..2).map(cost).collect(),
                ..Affine::default()
            },
            constraints: Vec::new(),
            norms: vec![Norm {
                name: None,
                p: pick(self.rng, &[2.0, 2.0, 2.0, 3.0]),
                rows,
                role: Role::Weight(pick(self.rng, &[2.0, 3.5]).into()),
            }],
        }
    }
}
