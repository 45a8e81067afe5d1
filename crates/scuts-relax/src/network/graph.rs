//! The shape of a tension problem, which scenarios with the same matrix share.

use std::ops::Range;

/// The node whose potential is zero.
pub const GROUND: u32 = u32::MAX;

/// An arc as one of its nodes sees it.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Incidence {
    pub arc: u32,
    pub other: u32,
    /// 1 at the arc's head, and -1 at its tail.
    pub sign: f64,
}

/// Nodes that are connected without passing through the ground, as ranges of the graph's lists.
#[derive(Debug, Clone)]
pub(super) struct Component {
    pub nodes: Range<usize>,
    pub arcs: Range<usize>,
}

#[derive(Debug, Clone, Default)]
pub(super) struct Graph {
    /// The tail and head of each arc.
    pub ends: Vec<[u32; 2]>,
    pub components: Vec<Component>,
    /// The nodes by component, each in breadth-first order.
    pub nodes: Vec<u32>,
    /// The arcs by component.
    pub arcs: Vec<u32>,
    pub component_of_arc: Vec<u32>,
    starts: Vec<usize>,
    incidences: Vec<Incidence>,
}

impl Graph {
    /// Each arc must join two different nodes, one of which may be the ground.
    pub fn new(nodes: usize, ends: Vec<[u32; 2]>) -> Self {
        let mut starts = vec![0; nodes + 1];
        for &node in ends.iter().flatten().filter(|&&node| node != GROUND) {
            starts[node as usize] += 1;
        }
        for node in 0..nodes {
            starts[node + 1] += starts[node];
        }
        let mut incidences = vec![Incidence::default(); starts[nodes]];
        for (arc, &[tail, head]) in ends.iter().enumerate().rev() {
            for (node, other, sign) in [(tail, head, -1.0), (head, tail, 1.0)] {
                if node != GROUND {
                    let arc = arc as u32;
                    starts[node as usize] -= 1;
                    incidences[starts[node as usize]] = Incidence { arc, other, sign };
                }
            }
        }
        let mut graph = Self {
            component_of_arc: vec![0; ends.len()],
            ends,
            starts,
            incidences,
            ..Self::default()
        };
        let mut seen = vec![false; nodes];
        for root in 0..nodes {
            if !seen[root] {
                graph.add_component(root, &mut seen);
            }
        }
        graph
    }

    fn add_component(&mut self, root: usize, seen: &mut [bool]) {
        let (first_node, first_arc) = (self.nodes.len(), self.arcs.len());
        seen[root] = true;
        self.nodes.push(root as u32);
        let mut next = first_node;
        while let Some(&node) = self.nodes.get(next) {
            next += 1;
            let around = self.starts[node as usize]..self.starts[node as usize + 1];
            for &Incidence { arc, other, sign } in &self.incidences[around] {
                if other == GROUND || sign > 0.0 {
                    self.arcs.push(arc);
                    self.component_of_arc[arc as usize] = self.components.len() as u32;
                }
                if other != GROUND && !std::mem::replace(&mut seen[other as usize], true) {
                    self.nodes.push(other);
                }
            }
        }
        self.components.push(Component {
            nodes: first_node..self.nodes.len(),
            arcs: first_arc..self.arcs.len(),
        });
    }

    #[inline]
    pub fn around(&self, node: u32) -> &[Incidence] {
        &self.incidences[self.starts[node as usize]..self.starts[node as usize + 1]]
    }
}
