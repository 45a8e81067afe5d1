//! A search over boxes of tenders (Ahmed, Tawarmalani and Sahinidis, 2004), for integer recourse
//! whose cost is a monotone step function of them.
//!
//! A box is bounded by the cheapest first stage that reaches its low corner, plus the exact recourse
//! at its high corner. It is split at a jump of that cost, so the search is finite and exact.

mod listing;
mod menu;
mod steps;

use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::time::Instant;

use scuts_cuts::Formulation;
use scuts_mip::{End, NodeRecord, Reporter, SearchResult, Source, phase};
use scuts_model::tolerance::{INTEGRALITY, POLISHED};
use scuts_model::{Point, Program, ProgramBuilder};
use scuts_relax::polish;
use scuts_relax::simplex::{Effort, Outcome, Simplex};

use self::steps::{Corner, Steps};
use crate::progress::Observer;
use crate::run::{Ending, Run};
use crate::trace::say;

/// The share of the gap that the searches for the recourse may leave open.
const RECOURSE_SHARE: f64 = 0.1;

/// Progress is first judged after this much work, and then whenever the work has doubled.
const FIRST_REVIEW: u64 = 200_000_000;

/// The search gives way to the extensive form if a review finds more than this share of the last one's gap.
const SLOW_PROGRESS: f64 = 0.7;

/// It also gives way once its open boxes hold about this many bytes.
const MOST_BYTES: usize = 600 << 20;

/// Why the search does not apply to a model, or else the direction in which each tender helps.
pub(crate) fn directions(formulation: &Formulation) -> Result<Vec<f64>, &'static str> {
    if !formulation.model().is_two_stage() {
        Err("the model has one stage")
    } else if !formulation.first_stage().cones.is_empty() {
        Err("the first stage has cones")
    } else {
        formulation.step_directions()
    }
}

/// A box, with bounds on the first stage's columns.
#[derive(Clone)]
struct Node {
    /// The bounds of the first stage's columns, and then the box's low corner.
    lower: Vec<f64>,
    upper: Vec<f64>,
    /// The high corner. It bounds the recourse, and need not bound the first stage.
    high: Vec<f64>,
    /// The recourse at a corner at or above `high`.
    corner: Option<Corner>,
    bound: f64,
    parent: Option<u64>,
    depth: u32,
    branching: Option<(usize, f64, f64)>,
}

struct Search<'a> {
    run: Run<'a>,
    observer: &'a Observer<'a>,
    /// The first stage, with one more column for each tender.
    program: Program,
    first_tender: usize,
    simplex: Simplex,
    steps: Steps<'a>,
    /// The width of each tender's range at the root.
    units: Vec<f64>,
    /// The least bound of the boxes that have been closed.
    floor: f64,
    found: Option<Source>,
}

pub(crate) fn solve(run: Run<'_>, formulation: &Formulation, directions: &[f64]) -> Ending {
    let _phase = phase!("formulation");
    let Some(steps) = Steps::new(formulation, directions, run.stop) else {
        return Ending::Open;
    };
    say!(
        run,
        "Boxes: {} linking rows; {}",
        directions.len(),
        steps.describe()
    );
    let mut builder = ProgramBuilder::from(formulation.first_stage());
    let first_tender = builder.cost.len();
    for (tender, &direction) in directions.iter().enumerate() {
        let column = builder.column(0.0, f64::NEG_INFINITY, f64::INFINITY, false);
        builder.row(
            0.0,
            formulation
                .tenders()
                .terms(0, tender)
                .chain([(column, -direction)]),
            0.0,
        );
    }
    let program = builder.build();
    let name = &|column: usize| match column.checked_sub(first_tender) {
        Some(tender) => (format!("(linking row {})", tender + 1), None),
        None => (run.model.first.variables[column].name.clone(), None),
    };
    let observer = &Observer {
        tracker: run.tracker,
        referee: None,
        columns: None,
        name,
    };
    let simplex = Simplex::new(&program);
    let mut search = Search {
        run,
        observer,
        program,
        first_tender,
        simplex,
        steps,
        units: Vec::new(),
        floor: f64::INFINITY,
        found: None,
    };
    let _phase = phase!("tree");
    let (end, bound) = search.run();
    run.end_search(&SearchResult {
        end,
        bound,
        incumbent: None,
        work: 0,
    })
}

impl Search<'_> {
    /// Takes the box with the least bound, and follows its better child down to a leaf.
    fn run(&mut self) -> (End, f64) {
        let (mut open, mut next) = (BinaryHeap::new(), Some(self.root()));
        let (mut nodes_left, mut review, mut last_gap) =
            (self.run.nodes_left(), FIRST_REVIEW, f64::INFINITY);
        let node_bytes = 4 * self.run.model.scenarios.len() + 24 * self.program.columns();
        loop {
            let frontier = next
                .iter()
                .chain(open.peek())
                .map(|node: &Node| node.bound)
                .fold(f64::INFINITY, f64::min);
            let bound = frontier.min(self.floor);
            self.observer.tree(
                bound,
                open.len() + usize::from(next.is_some()),
                self.found.take(),
            );
            let mut is_slow = open.len() * node_bytes > MOST_BYTES;
            if self.steps.work + self.simplex.work() >= review {
                let gap = self.run.tracker.objective() - bound;
                is_slow |=
                    gap > SLOW_PROGRESS * last_gap || (gap.is_infinite() && review > FIRST_REVIEW);
                (review, last_gap) = (2 * review, gap);
            }
            if frontier >= self.cutoff() {
                return (End::Exhausted, bound);
            } else if is_slow || self.run.stop.requested() || self.observer.tracker.is_abandoned() {
                return (End::Stopped, bound);
            } else if nodes_left == 0 {
                return (End::NodeLimit, bound);
            }
            let Some(node) = next.take().or_else(|| open.pop()) else {
                continue;
            };
            nodes_left -= 1;
            let Some(mut children) = self.expand(node) else {
                return (End::Stopped, bound);
            };
            let plunges = !self.run.tracker.objective().is_finite();
            next = children.pop_if(|_| plunges);
            open.extend(children);
        }
    }

    fn cutoff(&self) -> f64 {
        self.run.gap().cutoff(self.run.tracker.objective())
    }

    /// The box of all tenders that the first stage's relaxation can reach.
    fn root(&mut self) -> Node {
        let tenders = self.first_tender..self.program.columns();
        let mut ranges = Simplex::new(&Program {
            cost: vec![0.0; tenders.end],
            offset: 0.0,
            ..self.program.clone()
        });
        let mut high = Vec::new();
        for column in tenders {
            let [least, most] = [1.0, -1.0].map(|sign| {
                ranges.set_cost(column, sign);
                sign * match ranges.solve(Effort::full(self.run.stop)) {
                    Outcome::Optimal(bound) => bound,
                    _ => f64::NEG_INFINITY,
                }
            });
            ranges.set_cost(column, 0.0);
            high.push(reached(most));
            self.units.push(
                Some(most - least)
                    .filter(|width| width.is_normal())
                    .unwrap_or(1.0),
            );
        }
        let (lower, upper) = (self.program.lower.clone(), self.program.upper.clone());
        Node {
            lower,
            upper,
            high,
            corner: None,
            bound: f64::NEG_INFINITY,
            parent: None,
            depth: 0,
            branching: None,
        }
    }

    /// Bounds a box and returns its children, or nothing if a solve fails.
    fn expand(&mut self, mut node: Node) -> Option<Vec<Node>> {
        let (id, entered) = (self.observer.nodes_so_far(), Instant::now());
        let split = self.bound_and_split(&mut node)?;
        let fate = match split {
            Some(_) => "branched",
            None if self.found.is_some() => "solution",
            None if node.bound == f64::INFINITY => "infeasible",
            None => "pruned",
        };
        let Node {
            parent,
            depth,
            branching,
            bound,
            ..
        } = node;
        let record = self.observer.wants_records().then(|| NodeRecord {
            id,
            parent,
            depth,
            branching,
            bound,
            fate,
            seconds: entered.elapsed().as_secs_f64(),
        });
        self.observer.nodes(1, record.as_slice());
        let Some((column, below, above)) = split else {
            self.floor = self.floor.min(bound);
            return Some(Vec::new());
        };
        (node.parent, node.depth) = (Some(id), depth + 1);
        let mut down = Node {
            branching: Some((column, f64::NEG_INFINITY, below)),
            ..node.clone()
        };
        match column.checked_sub(self.first_tender) {
            Some(tender) => down.high[tender] = below,
            None => down.upper[column] = below,
        }
        (node.lower[column], node.branching) = (above, Some((column, above, f64::INFINITY)));
        Some(vec![down, node])
    }

    /// Raises the node's bound. Unless that closes it, returns a column with the greatest value of
    /// one child and the least of the other.
    fn bound_and_split(&mut self, node: &mut Node) -> Option<Option<(usize, f64, f64)>> {
        let first_cost = self.solve_first_stage(&node.lower, &node.upper)?;
        let scale = [self.run.tracker.objective(), node.bound]
            .into_iter()
            .find(|value| value.is_finite());
        self.steps.tolerance = RECOURSE_SHARE * self.run.gap().at(scale.unwrap_or(0.0));
        let inherited = node
            .corner
            .as_ref()
            .map_or(f64::NEG_INFINITY, |corner| corner.bound);
        if first_cost == f64::INFINITY || first_cost + inherited >= self.cutoff() {
            node.bound = node.bound.max(first_cost + inherited.max(f64::MIN));
            return Some(None);
        }
        let corner = self.steps.corner(&node.high, node.corner.as_ref())?;
        node.bound = node.bound.max(first_cost + corner.bound);
        let corner = &*node.corner.insert(corner);
        if node.bound >= self.cutoff() {
            return Some(None);
        }
        let point = self.simplex.point().to_vec();
        if let Some(column) = self.least_integral(&point, INTEGRALITY, &node.lower, &node.upper) {
            return Some(Some((column, point[column].floor(), point[column].ceil())));
        }
        let tenders: Vec<f64> = point[self.first_tender..]
            .iter()
            .zip(&node.lower[self.first_tender..])
            .map(|(&value, &low)| reached(value.max(low)))
            .collect();
        let shortfall = self.steps.shortfall(corner, &tenders, &self.units);
        let objective = self.run.tracker.objective();
        if first_cost + shortfall.cost <= objective - self.steps.tolerance
            || shortfall.split.is_none()
        {
            self.offer(corner, &point, &tenders, shortfall.cost);
        }
        if node.bound >= self.cutoff() {
            return Some(None);
        }
        let resolution = self.steps.resolution;
        let by_need = shortfall.split.map(|(tender, need)| {
            (
                self.first_tender + tender,
                (need - resolution).next_down(),
                need - resolution,
            )
        });
        // A big M can hide a fraction below the tolerance.
        let by_hair = || {
            self.least_integral(&point, 0.0, &node.lower, &node.upper)
                .map(|j| (j, point[j].floor(), point[j].ceil()))
        };
        Some(by_need.or_else(by_hair))
    }

    fn solve_first_stage(&mut self, lower: &[f64], upper: &[f64]) -> Option<f64> {
        (0..lower.len()).for_each(|column| {
            self.simplex
                .set_bounds(column, lower[column], upper[column])
        });
        match self.simplex.solve(Effort::full(self.run.stop)) {
            Outcome::Optimal(bound) => Some(bound),
            Outcome::Infeasible(_) => Some(f64::INFINITY),
            _ => None,
        }
    }

    /// The open integer column that lies furthest from an integer, beyond a tolerance.
    fn least_integral(
        &self,
        point: &[f64],
        tolerance: f64,
        lower: &[f64],
        upper: &[f64],
    ) -> Option<usize> {
        let distance = |j: usize| (point[j] - point[j].round()).abs();
        let open = (0..self.first_tender)
            .filter(|&j| self.program.integer[j] && lower[j] < upper[j] && distance(j) > tolerance);
        open.max_by(|&a, &b| distance(a).total_cmp(&distance(b)))
    }

    /// Offers a point's integers with the best known recourse at its tenders, or else with the
    /// corner's. The continuous variables are solved again for just what that recourse needs.
    fn offer(&mut self, corner: &Corner, point: &[f64], tenders: &[f64], cost: f64) {
        if cost.is_finite() {
            self.offer_at(corner, point, tenders);
        }
        if !cost.is_finite() || self.steps.resolution > 0.0 {
            let mut raised = tenders.to_vec();
            self.steps.raise_to_needs(corner, &mut raised);
            self.offer_at(corner, point, &raised);
        }
    }

    fn offer_at(&mut self, corner: &Corner, point: &[f64], tenders: &[f64]) {
        let (second, needs) = self.steps.values(corner, tenders);
        let mut fixed = self.program.clone();
        for j in (0..self.first_tender).filter(|&j| self.program.integer[j]) {
            (fixed.lower[j], fixed.upper[j]) = (point[j].round() + 0.0, point[j].round() + 0.0);
        }
        fixed.lower[self.first_tender..].copy_from_slice(&needs);
        if self
            .solve_first_stage(&fixed.lower, &fixed.upper)
            .is_some_and(f64::is_finite)
            && let Some(mut first) = polish(&fixed, self.simplex.point(), self.run.stop)
        {
            first.truncate(self.run.model.first.variables.len());
            let before = self.run.tracker.objective();
            if self
                .run
                .tracker
                .offer(Point { first, second })
                .is_some_and(|value| value < before)
            {
                self.found = Some(Source::Relaxation);
            }
        }
    }
}

/// The greatest need that a tender of this value meets: `0.1 + 0.2` is no more than `0.3`.
fn reached(value: f64) -> f64 {
    value + 0.01 * POLISHED * value.abs().max(1.0)
}

/// The greatest node has the least bound.
impl Ord for Node {
    fn cmp(&self, other: &Self) -> Ordering {
        other
            .bound
            .total_cmp(&self.bound)
            .then(self.depth.cmp(&other.depth))
    }
}

impl PartialOrd for Node {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Node {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other) == Ordering::Equal
    }
}

impl Eq for Node {}
