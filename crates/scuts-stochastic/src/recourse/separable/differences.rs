//! The kernel for parts whose rows are all differences, once some variables are negated.

use scuts_relax::Stop;
use scuts_relax::network::{ArcCost, GROUND, Tension, Unsolved};

use super::Kernel;
use super::part::Part;

/// Memory that outlasts a scenario.
#[derive(Clone, Default)]
pub(super) struct Network {
    tension: Tension,
    ends: Vec<[u32; 2]>,
    costs: Vec<ArcCost>,
}

pub(super) struct Differences<'a> {
    part: &'a Part<'a>,
    tension: &'a mut Tension,
    /// A variable is its node's potential times this.
    signs: Vec<f64>,
    /// The arc of the first norm entry with variables. The others follow.
    first_entry: usize,
    stop: &'a Stop,
}

impl<'a> Differences<'a> {
    /// Nothing, if the part is not a tension problem.
    pub fn new(
        part: &'a Part<'a>,
        network: &'a mut Network,
        stop: &'a Stop,
    ) -> Option<Result<Self, Unsolved>> {
        let signs = signs(part)?;
        let (problem, Network { ends, costs, .. }) = (part.problem, &mut *network);
        ends.clear();
        costs.clear();
        for (node, (&variable, &sign)) in part.variables.iter().zip(&signs).enumerate() {
            let bounds = [problem.lower[variable], problem.upper[variable]].map(|b| sign * b);
            ends.push([GROUND, node as u32]);
            costs.push(ArcCost {
                lower: bounds[0].min(bounds[1]),
                upper: bounds[0].max(bounds[1]),
                linear: sign * problem.cost[variable],
                power: None,
            });
        }
        let mut add = |terms: &[(usize, f64)], (lower, upper), power| {
            let mut arc = [GROUND; 2];
            for (node, sign) in part.local(terms) {
                arc[usize::from(sign == signs[node])] = node as u32;
            }
            ends.push(arc);
            costs.push(ArcCost {
                lower,
                upper,
                linear: 0.0,
                power,
            });
        };
        let free = (f64::NEG_INFINITY, f64::INFINITY);
        for row in &part.rows {
            add(&row.terms, (row.lower, row.upper), None);
        }
        for (row, power) in &part.absolutes {
            add(&row.terms, free, Some(*power));
        }
        for norm in &part.norms {
            for entry in part.entries(norm) {
                if !entry.row.terms.is_empty() {
                    add(&entry.row.terms, free, Some(norm.power(entry, 1.0)));
                }
            }
        }
        let loaded = (network.tension).load(signs.len(), &network.ends, &network.costs, stop);
        Some(loaded.map(|()| Self {
            part,
            tension: &mut network.tension,
            first_entry: signs.len() + part.rows.len() + part.absolutes.len(),
            signs,
            stop,
        }))
    }
}

impl Kernel for Differences<'_> {
    fn solve(
        &mut self,
        radii: &[f64],
        point: &mut [f64],
        prices: &mut [f64],
    ) -> Result<f64, Unsolved> {
        let mut arc = self.first_entry;
        for (norm, &radius) in self.part.norms.iter().zip(radii) {
            for entry in self.part.entries(norm) {
                if !entry.row.terms.is_empty() {
                    self.tension.set_power(arc, norm.power(entry, radius));
                    arc += 1;
                }
            }
        }
        let bound = self.tension.solve(self.stop)?;
        let values = self.tension.potentials().iter().zip(&self.signs);
        for (value, (potential, sign)) in point.iter_mut().zip(values) {
            *value = sign * potential;
        }
        let entries = self.part.entries.iter().zip(prices);
        let moving = entries.filter(|(entry, _)| !entry.row.terms.is_empty());
        for (arc, (_, price)) in (self.first_entry..).zip(moving) {
            *price = self.tension.flow(arc);
        }
        Ok(bound)
    }

    fn work(&self) -> u64 {
        self.tension.work()
    }
}

fn signs(part: &Part<'_>) -> Option<Vec<f64>> {
    let rows = (part.rows.iter().map(|row| &row.terms))
        .chain(part.absolutes.iter().map(|(row, _)| &row.terms))
        .chain(part.entries.iter().map(|entry| &entry.row.terms));
    difference_signs(part.variables.len(), rows.map(|terms| part.local(terms)))
}

/// Signs for the variables under which every row of two terms is a difference, if no row has more.
pub(crate) fn difference_signs(
    variables: usize,
    rows: impl Iterator<Item = impl Iterator<Item = (usize, f64)>>,
) -> Option<Vec<f64>> {
    /// The root of a variable's set, and its sign against that root. Halves the path.
    fn root(leader: &mut [(usize, f64)], mut variable: usize) -> (usize, f64) {
        let mut sign = 1.0;
        while leader[variable].0 != variable {
            let (parent, own) = leader[variable];
            leader[variable] = (leader[parent].0, own * leader[parent].1);
            sign *= leader[variable].1;
            variable = leader[variable].0;
        }
        (variable, sign)
    }
    let mut leader: Vec<_> = (0..variables).map(|j| (j, 1.0)).collect();
    for mut terms in rows {
        let (Some((one, a)), Some((other, b))) = (terms.next(), terms.next()) else {
            continue;
        };
        if terms.next().is_some() {
            return None;
        }
        let ((one, s), (other, t)) = (root(&mut leader, one), root(&mut leader, other));
        let relative = -a * b * s * t;
        if one != other {
            leader[other] = (one, relative);
        } else if relative < 0.0 {
            return None;
        }
    }
    Some((0..leader.len()).map(|j| root(&mut leader, j).1).collect())
}
