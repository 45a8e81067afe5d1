//! A search between two rounds, in a form that a later search of the same program can go on from.
//!
//! These types are part of the checkpoint format: a change to them needs a new version of it.

use std::collections::HashMap;
use std::sync::Arc;

use scuts_model::{Fingerprint, Program};
use serde::{Deserialize, Serialize};

use super::node::{Branch, Node, Path};
use super::worker::Worker;
use super::{Occasion, Relaxation};
use crate::domain::Change;
use crate::gap::resolution;
use crate::lp::{Cut, LpRelaxation};

/// Where a search leaves its snapshots, and finds an earlier one's.
pub trait Archive: Sync {
    /// The snapshot with this fingerprint, if there is one.
    fn find(&self, fingerprint: u64) -> Option<Arc<Snapshot>>;

    /// Whether it wants a snapshot now. It always takes the last.
    fn is_due(&self) -> bool;

    fn keep(&self, snapshot: Snapshot);

    /// Whether it wants the cuts now, from a search that is in the middle of a node.
    fn wants_cuts(&self) -> bool;

    /// Takes those in a snapshot of the root. The tree of an earlier snapshot stays, and a new one is still due.
    fn keep_cuts(&self, root: Snapshot);
}

/// A column and its bounds.
type Bounds = (usize, f64, f64);

/// Terms, side and family.
type SavedCut = (Vec<(usize, f64)>, f64, Option<usize>);

#[derive(Debug, Clone, Serialize, Deserialize)]
struct SavedNode {
    bound: f64,
    depth: u32,
    /// Its place among the paths.
    path: Option<usize>,
    /// The branching that made it, that branching's distance, and the parent's bound.
    branch: Option<(Bounds, f64, f64)>,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Snapshot {
    /// That of the program and its LP.
    pub fingerprint: u64,
    /// Whether this solve made it. No search goes on from such a one, so saving changes no result.
    #[serde(skip)]
    pub is_own: bool,
    /// The least bound of what has been discarded.
    floor: f64,
    /// The bounds that each solved node added, after the place of its parent.
    paths: Vec<(Option<usize>, Vec<Bounds>)>,
    nodes: Vec<SavedNode>,
    cuts: Vec<SavedCut>,
    /// For each observed column and direction, the sum and number of its rates.
    pseudocosts: Vec<(usize, bool, f64, u32)>,
    /// A point that the relaxation knew to be good.
    best_point: Option<Vec<f64>>,
}

pub(super) fn fingerprint(program: &Program, lp: Option<&LpRelaxation>) -> u64 {
    let mut fingerprint = Fingerprint::default();
    [program]
        .into_iter()
        .chain(lp.map(LpRelaxation::base))
        .for_each(|program| fingerprint.program(program));
    fingerprint.value()
}

fn bounds(change: &Change) -> Bounds {
    (change.column, change.lower, change.upper)
}

fn change(&(column, lower, upper): &Bounds) -> Change {
    Change {
        column,
        lower,
        upper,
    }
}

impl Snapshot {
    /// Whether an archive holds a search of this program and LP to go on from.
    pub fn is_in(archive: &dyn Archive, program: &Program, lp: &LpRelaxation) -> bool {
        archive.find(fingerprint(program, Some(lp))).is_some()
    }

    /// That of a root which is still being solved, and has this bound.
    pub fn of_root(
        program: &Program,
        lp: Option<&LpRelaxation>,
        bound: f64,
        best_point: Option<&[f64]>,
    ) -> Self {
        let cuts = lp.into_iter().flat_map(LpRelaxation::cuts);
        Self {
            fingerprint: fingerprint(program, lp),
            is_own: false,
            floor: f64::INFINITY,
            paths: Vec::new(),
            nodes: vec![SavedNode {
                bound,
                depth: 0,
                path: None,
                branch: None,
            }],
            cuts: cuts
                .map(|cut| (cut.terms.clone(), cut.lower, cut.family))
                .collect(),
            pseudocosts: Vec::new(),
            best_point: best_point.map(<[f64]>::to_vec),
        }
    }

    /// That of workers who have just met, with the nodes that none of them holds.
    pub(super) fn of_tree<'a, R: Relaxation>(
        workers: &mut [Worker<'_, R>],
        open: impl Iterator<Item = &'a Node<R::Start>>,
    ) -> Self
    where
        R::Start: 'a,
    {
        let first = &mut workers[0];
        let best_point = first.relaxation.best_point().map(<[f64]>::to_vec);
        let mut snapshot = Self::of_root(
            first.indexed.program,
            first.relaxation.lp().as_deref(),
            0.0,
            best_point.as_deref(),
        );
        snapshot.nodes.clear();
        snapshot.pseudocosts = first.pseudocosts.totals().collect();
        snapshot.floor = workers
            .iter()
            .map(|worker| worker.floor)
            .fold(f64::INFINITY, f64::min);
        let mut places = HashMap::new();
        open.for_each(|node| snapshot.add(node, &mut places));
        workers
            .iter()
            .flat_map(|worker| worker.next.iter().chain(&worker.aside))
            .for_each(|node| snapshot.add(node, &mut places));
        snapshot
    }

    fn add<S>(&mut self, node: &Node<S>, places: &mut HashMap<*const Path, usize>) {
        let ancestors = std::iter::successors(node.path.as_ref(), |path| path.parent.as_ref());
        let new: Vec<_> = ancestors
            .take_while(|path| !places.contains_key(&Arc::as_ptr(path)))
            .collect();
        for path in new.into_iter().rev() {
            let parent = path
                .parent
                .as_ref()
                .map(|parent| places[&Arc::as_ptr(parent)]);
            places.insert(Arc::as_ptr(path), self.paths.len());
            self.paths
                .push((parent, path.changes.iter().map(bounds).collect()));
        }
        self.nodes.push(SavedNode {
            bound: node.bound,
            depth: node.depth,
            path: node.path.as_ref().map(|path| places[&Arc::as_ptr(path)]),
            branch: node
                .branch
                .map(|branch| (bounds(&branch.change), branch.distance, branch.parent_bound)),
        });
    }

    /// Takes over the tree of an earlier snapshot of the same search, if that has one.
    pub fn with_tree_of(self, earlier: &Self) -> Self {
        if !earlier.has_tree() {
            return self;
        }
        Self {
            floor: earlier.floor,
            paths: earlier.paths.clone(),
            nodes: earlier.nodes.clone(),
            pseudocosts: earlier.pseudocosts.clone(),
            ..self
        }
    }

    fn has_tree(&self) -> bool {
        self.nodes.iter().any(|node| node.depth > 0)
    }

    /// The numbers of its open nodes and of its cuts.
    pub fn size(&self) -> (usize, usize) {
        (self.nodes.len(), self.cuts.len())
    }

    /// Gives a fresh worker what the search had learnt, and returns the open nodes.
    pub(super) fn restore<R: Relaxation>(&self, worker: &mut Worker<'_, R>) -> Vec<Node<R::Start>> {
        if let Some(lp) = worker.relaxation.lp() {
            for (terms, lower, family) in self.cuts.iter().cloned() {
                lp.keep(
                    Cut {
                        terms,
                        lower,
                        family,
                    },
                    "saved",
                );
            }
        }
        self.pseudocosts
            .iter()
            .for_each(|&total| worker.pseudocosts.add_total(total));
        // A search to a wider gap has discarded nodes that this one needs, so its tree starts again.
        let cutoff = worker.pruning().cutoff;
        if cutoff.is_finite() && self.floor < cutoff - 10.0 * resolution(cutoff) {
            return vec![Node::root()];
        }
        worker.discard(self.floor);
        self.best_point
            .iter()
            .for_each(|point| worker.relaxation.start_at(point));
        // A relaxation learns the bounds of the root as it solves it.
        if self.has_tree() && worker.relaxation.lp().is_some() {
            let pruning = worker.pruning();
            worker.domain.propagate(worker.indexed);
            worker
                .relaxation
                .solve(&worker.domain, pruning, Occasion::Root);
        }
        let mut paths: Vec<Arc<Path>> = Vec::new();
        for (parent, changes) in &self.paths {
            paths.push(Arc::new(Path {
                parent: parent.map(|parent| paths[parent].clone()),
                changes: changes.iter().map(change).collect(),
            }));
        }
        let node = |saved: &SavedNode| Node {
            bound: saved.bound,
            depth: saved.depth,
            rank: worker.rank_at(saved.depth),
            path: saved.path.map(|path| paths[path].clone()),
            branch: saved.branch.map(|(bounds, distance, parent_bound)| Branch {
                change: change(&bounds),
                distance,
                parent_bound,
            }),
            ..Node::root()
        };
        self.nodes.iter().map(node).collect()
    }
}

#[cfg(test)]
mod tests {
    use scuts_model::ProgramBuilder;
    use scuts_relax::Stop;

    use super::*;

    #[test]
    fn the_cuts_of_a_long_node_join_the_last_tree() {
        let mut builder = ProgramBuilder::default();
        builder.column(1.0, 0.0, 9.0, true);
        let program = builder.build();
        let mut lp = LpRelaxation::new(&program, &Stop::default());
        let mut tree = Snapshot::of_root(&program, Some(&lp), 0.0, None);
        tree.nodes[0].depth = 1;
        tree.nodes.push(tree.nodes[0].clone());
        tree.floor = 5.0;
        let (terms, lower, family) = (vec![(0, 1.0)], 1.0, None);
        lp.keep(
            Cut {
                terms,
                lower,
                family,
            },
            "test",
        );
        let joined = Snapshot::of_root(&program, Some(&lp), 0.0, None).with_tree_of(&tree);
        assert_eq!((joined.size(), joined.floor), ((2, 1), 5.0));
    }
}
