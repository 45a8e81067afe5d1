//! The relaxation of a scenario whose rows are differences, as a tension problem.

use std::sync::Arc;

use scuts_cuts::{Block, Distance as Lifted, Formulation};
use scuts_model::Program;
use scuts_relax::Stop;
use scuts_relax::network::{
    ArcCost, Costs, Distance, GROUND, LastOptimum, NormArcs, RelaxedTension, Shape,
};

use super::separable::difference_signs;

/// How the blocks of a formulation are read as tension problems.
struct Reading {
    shape: Shape,
    /// A variable is its node's potential times this.
    signs: Vec<f64>,
    /// The activity of each constraint, and then each distance, is its arc's tension times this.
    scales: Vec<f64>,
    constraints: usize,
    distances: Vec<Lifted>,
    heads: Vec<usize>,
    cost_row: Option<usize>,
    /// The arc, counted from the first constraint's, whose flow prices each row.
    arc_of_row: Vec<Option<u32>>,
}

/// Its clones share the analysis.
#[derive(Clone)]
pub(super) struct TensionSolver {
    reading: Arc<Reading>,
    costs: Costs,
    kernel: RelaxedTension,
}

fn first_row(distance: &Lifted) -> usize {
    let (Lifted::Pieces { row, .. } | Lifted::Lines { row, .. } | Lifted::Signed { row }) =
        distance;
    *row
}

impl TensionSolver {
    /// Nothing, unless each row is a multiple of one variable or of a difference, once some are
    /// negated, and the norms are in the objective and all linear or all cones.
    pub fn new(formulation: &Formulation) -> Option<Self> {
        let outline = formulation.outline()?;
        let (mut distances, mut norms, mut heads) = (Vec::new(), Vec::new(), Vec::new());
        for norm in &outline.norms {
            if norm.p.is_infinite() || norm.distances.is_empty() {
                return None;
            }
            let start = distances.len();
            distances.extend_from_slice(norm.distances);
            if let Some(head) = norm.head {
                heads.push(head);
                norms.push(NormArcs {
                    p: norm.p,
                    distances: start..distances.len(),
                });
            }
        }
        if !norms.is_empty() && norms.len() < outline.norms.len() {
            return None;
        }
        let nodes = outline.is_free.len();
        let rows = (0..outline.constraints).chain(distances.iter().map(first_row));
        let terms = |row| (outline.template.row(row)).filter(|&(column, _)| column < nodes);
        let (mut scales, mut arc_of_row) = (Vec::new(), vec![None; outline.template.rows()]);
        for (arc, row) in (0..).zip(rows.clone()) {
            let scale = terms(row).next()?.1.abs();
            if scale == 0.0 || terms(row).any(|(_, a)| a.abs() != scale) {
                return None;
            }
            scales.push(scale);
            arc_of_row[row] = Some(arc);
        }
        let units = |row| terms(row).map(|(column, a)| (column, a.signum()));
        let signs = difference_signs(nodes, rows.clone().map(units))?;
        let mut ends: Vec<_> = (0..nodes as u32).map(|node| [GROUND, node]).collect();
        for row in rows {
            let mut arc = [GROUND; 2];
            for (node, sign) in units(row) {
                arc[usize::from(sign == signs[node])] = node as u32;
            }
            ends.push(arc);
        }
        let reading = Reading {
            shape: Shape::new(&outline.is_free, ends, nodes + outline.constraints, norms)?,
            signs,
            scales,
            constraints: outline.constraints,
            distances,
            heads,
            cost_row: outline.cost_row,
            arc_of_row,
        };
        Some(Self {
            reading: Arc::new(reading),
            costs: Costs::default(),
            kernel: RelaxedTension::default(),
        })
    }

    /// A safe and close bound on the block's relaxation, with its slope in the tenders.
    pub fn relax(
        &mut self,
        block: &Block,
        last: Option<&mut LastOptimum>,
        slope: &mut [f64],
        stop: &Stop,
    ) -> Option<f64> {
        let (reading, program) = (&*self.reading, &block.program);
        reading.read(program, &mut self.costs);
        let bound = self.kernel.solve(&reading.shape, &self.costs, last, stop)?;
        slope.fill(0.0);
        for link in &block.links {
            // The three lines of a distance move together, so the first takes the whole flow.
            if let Some(arc) = reading.arc_of_row[link.row] {
                let flow = self.kernel.flow(reading.signs.len() + arc as usize);
                slope[link.tender] += link.factor * flow / reading.scales[arc as usize];
            } else if reading.cost_row == Some(link.row) {
                slope[link.tender] += link.factor * program.cost[program.columns() - 1];
            }
        }
        Some(bound)
    }

    /// Feasible values of the second-stage variables, which are optimal if the block is linear.
    pub fn values(&self) -> impl Iterator<Item = f64> {
        (self.kernel.potentials().iter().zip(&self.reading.signs)).map(|(y, sign)| y * sign + 0.0)
    }

    /// The size of a scenario's last optimum.
    pub fn warm_bytes(&self) -> usize {
        let reading = &self.reading;
        let numbers = 2 * reading.signs.len() + reading.scales.len();
        usize::from(reading.heads.is_empty()) * numbers * size_of::<f64>()
    }

    pub fn work(&self) -> u64 {
        self.kernel.work() + 8 * self.costs.arcs.len() as u64
    }
}

impl Reading {
    fn read(&self, program: &Program, costs: &mut Costs) {
        let arc = |lower, upper, linear| ArcCost {
            lower,
            upper,
            linear,
            power: None,
        };
        costs.offset = program.offset;
        if let Some(row) = self.cost_row {
            costs.offset -= program.cost[program.columns() - 1] * program.row_lower[row];
        }
        costs.arcs.clear();
        costs
            .arcs
            .extend(self.signs.iter().enumerate().map(|(j, &sign)| {
                if sign > 0.0 {
                    arc(program.lower[j], program.upper[j], program.cost[j])
                } else {
                    arc(-program.upper[j], -program.lower[j], -program.cost[j])
                }
            }));
        let (row_scales, distance_scales) = self.scales.split_at(self.constraints);
        costs
            .arcs
            .extend(row_scales.iter().enumerate().map(|(row, scale)| {
                arc(
                    program.row_lower[row] / scale,
                    program.row_upper[row] / scale,
                    0.0,
                )
            }));
        let free = arc(f64::NEG_INFINITY, f64::INFINITY, 0.0);
        (costs.arcs).resize(self.signs.len() + self.scales.len(), free);
        costs.distances.clear();
        for (&lifted, scale) in self.distances.iter().zip(distance_scales) {
            let distance = read_distance(program, lifted);
            costs.distances.push(Distance {
                left: distance.left / scale,
                right: distance.right / scale,
                height: distance.height,
                slope: distance.slope * scale,
                rate: distance.rate * scale,
            });
        }
        costs.weights.clear();
        (costs.weights).extend(self.heads.iter().map(|&head| program.cost[head]));
    }
}

/// A norm row's distance in terms of its activity. At `p = 1` it is weighted, and its height is
/// in the program's offset.
#[inline]
fn read_distance(program: &Program, lifted: Lifted) -> Distance {
    let target = program.row_upper[first_row(&lifted)];
    let mut distance = Distance {
        left: target,
        right: target,
        height: 0.0,
        slope: 0.0,
        rate: 1.0,
    };
    match lifted {
        Lifted::Pieces { below, within, .. } => {
            distance.rate = program.cost[below];
            if let Some(within) = within {
                distance.right += program.upper[within];
                distance.slope = program.cost[within];
            }
        }
        Lifted::Lines {
            row,
            has_chord: true,
            ..
        } if program.row_upper[row + 2].is_finite() => {
            // The chord `slope s - side` meets `target - s` and `s - target`.
            let first = |row| program.row(row).next().map_or(0.0, |(_, a)| a);
            let (slope, side) = (first(row + 2) / first(row), program.row_upper[row + 2]);
            let rise = (slope * target - side).max(0.0);
            distance.height = rise / (1.0 + slope);
            distance.left -= distance.height;
            distance.right += rise / (1.0 - slope);
            distance.slope = slope;
        }
        Lifted::Lines { .. } | Lifted::Signed { .. } => {}
    }
    distance
}
