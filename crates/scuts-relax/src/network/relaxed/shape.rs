//! What problems with the same arcs and norms share.

use std::ops::Range;

use super::ldl::Pattern;
use crate::network::graph::{GROUND, Graph, Incidence};

/// A factorisation with more products than this for each arc is left to a general solver.
const PRODUCTS_PER_ARC: usize = 500;

/// One norm.
#[derive(Debug, Clone)]
pub struct NormArcs {
    /// Finite and above 1.
    pub p: f64,
    /// Its entries among the distances, which the norms share out in order.
    pub distances: Range<usize>,
}

/// An arc in the Newton system.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Placed {
    /// Its index, or `GROUND` for the sum of a norm's loose entries.
    pub arc: u32,
    /// The positions of its ends, and the place that joins them.
    pub tail: u32,
    pub head: u32,
    pub joint: u32,
    /// The places that join the tail and the head to the radius of its norm.
    pub to_radius: [u32; 2],
}

/// A norm in the Newton system.
#[derive(Debug, Clone)]
pub(super) struct PlacedNorm {
    pub radius: usize,
    pub entries: Range<usize>,
    /// Its distances that can always take their least value.
    pub loose: Vec<usize>,
}

/// The arcs and norms of a problem, analysed.
#[derive(Debug, Clone, Default)]
pub struct Shape {
    pub(super) nodes: usize,
    pub(super) ends: Vec<[u32; 2]>,
    pub(super) first_distance: usize,
    pub(super) norms: Vec<NormArcs>,
    /// A spanning forest of the distances' arcs: nodes after their parents, with the arc to each.
    pub(super) forest: Vec<(u32, Incidence)>,
    pub(super) pattern: Pattern,
    /// The nodes that must be free and without cost.
    pub(super) loose: Vec<usize>,
    /// The other nodes that the Newton system leaves out, having no arc but their own.
    pub(super) lonely: Vec<usize>,
    pub(super) bounded: Vec<Placed>,
    pub(super) entries: Vec<Placed>,
    pub(super) placed_norms: Vec<PlacedNorm>,
}

impl Shape {
    /// Arc `i` leads from [`GROUND`] to node `i`, for each node in `is_free`, which says whether it
    /// never has a bound or a cost. Nothing, if the factorisation would be dense.
    pub fn new(
        is_free: &[bool],
        ends: Vec<[u32; 2]>,
        first_distance: usize,
        norms: Vec<NormArcs>,
    ) -> Option<Self> {
        let mut shape = Self {
            nodes: is_free.len(),
            ends,
            first_distance,
            norms,
            ..Self::default()
        };
        let graph = Graph::new(shape.nodes, shape.ends.clone());
        shape.span(&graph);
        if !shape.norms.is_empty() {
            let is_kept = shape.peel(&graph, is_free);
            shape.place(&is_kept)?;
        }
        Some(shape)
    }

    fn span(&mut self, graph: &Graph) {
        let (first, mut is_seen, mut pending) =
            (self.first_distance, vec![false; self.nodes], Vec::new());
        let distances = |node| {
            graph
                .around(node)
                .iter()
                .filter(move |end| end.arc as usize >= first)
        };
        for &node in &graph.nodes {
            if let Some(&end) = distances(node).find(|end| end.other == GROUND) {
                is_seen[node as usize] = true;
                self.forest.push((node, end));
                pending.push(node);
            }
        }
        let mut roots = graph.nodes.iter().copied();
        while let Some(node) = pending
            .pop()
            .or_else(|| roots.find(|&root| !is_seen[root as usize]))
        {
            is_seen[node as usize] = true;
            for &Incidence { arc, other, sign } in distances(node) {
                if other != GROUND && !std::mem::replace(&mut is_seen[other as usize], true) {
                    self.forest.push((
                        other,
                        Incidence {
                            arc,
                            other: node,
                            sign: -sign,
                        },
                    ));
                    pending.push(other);
                }
            }
        }
    }

    /// A free leaf can give its arc any tension, so both go. Returns which arcs stay.
    fn peel(&mut self, graph: &Graph, is_free: &[bool]) -> Vec<bool> {
        let mut is_kept = vec![true; self.ends.len()];
        let others = |node: usize| {
            graph
                .around(node as u32)
                .iter()
                .filter(move |end| end.arc as usize != node)
        };
        let mut degree: Vec<usize> = (0..self.nodes).map(|node| others(node).count()).collect();
        let mut pending: Vec<usize> = (0..self.nodes).collect();
        while let Some(node) = pending.pop() {
            if !is_kept[node] || degree[node] > usize::from(is_free[node]) {
                continue;
            }
            is_kept[node] = false;
            let Some(end) = others(node).find(|end| is_kept[end.arc as usize]) else {
                self.lonely.push(node);
                continue;
            };
            self.loose.push(node);
            is_kept[end.arc as usize] = false;
            if end.other != GROUND {
                degree[end.other as usize] -= 1;
                pending.push(end.other as usize);
            }
        }
        is_kept
    }

    /// Lays out the Newton system, whose unknowns are the radii and the nodes that stay.
    fn place(&mut self, is_kept: &[bool]) -> Option<()> {
        let (mut unknowns, mut size) = (Vec::new(), self.norms.len());
        for &is_kept in &is_kept[..self.nodes] {
            unknowns.push(size);
            size += usize::from(is_kept);
        }
        let unknown = |node: u32| unknowns.get(node as usize).copied();
        let kept = |arcs: Range<usize>| arcs.filter(|&arc| is_kept[arc]);
        let first = self.first_distance;
        let arcs_of = |norm: &NormArcs| first + norm.distances.start..first + norm.distances.end;
        let mut edges = Vec::new();
        for arc in kept(0..self.ends.len()) {
            if let [Some(tail), Some(head)] = self.ends[arc].map(unknown) {
                edges.push([tail, head]);
            }
        }
        for (radius, norm) in self.norms.iter().enumerate() {
            let ends = kept(arcs_of(norm)).flat_map(|arc| self.ends[arc]);
            edges.extend(ends.filter_map(unknown).map(|end| [radius, end]));
        }
        let pattern = Pattern::new(size, &edges, PRODUCTS_PER_ARC * self.ends.len())?;
        let placed = |arc: usize, radius: u32| {
            let ends = self.ends.get(arc).copied().unwrap_or([GROUND; 2]);
            let [tail, head] =
                ends.map(|end| unknown(end).map_or(size as u32, |end| pattern.position[end]));
            Placed {
                arc: arc as u32,
                tail,
                head,
                joint: pattern.place(tail, head),
                to_radius: [tail, head].map(|end| pattern.place(end, radius)),
            }
        };
        self.bounded = kept(0..first).map(|arc| placed(arc, size as u32)).collect();
        for (norm, &radius) in self.norms.iter().zip(&pattern.position) {
            let loose = norm
                .distances
                .clone()
                .filter(|index| !is_kept[first + index]);
            let (loose, start): (Vec<_>, _) = (loose.collect(), self.entries.len());
            let arcs = kept(arcs_of(norm)).chain((!loose.is_empty()).then_some(GROUND as usize));
            self.entries.extend(arcs.map(|arc| placed(arc, radius)));
            self.placed_norms.push(PlacedNorm {
                radius: radius as usize,
                entries: start..self.entries.len(),
                loose,
            });
        }
        self.pattern = pattern;
        Some(())
    }
}
