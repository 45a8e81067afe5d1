//! Disjoint sets whose members each carry a sign relative to the others.

/// A union-find forest with signs.
#[derive(Debug, Clone)]
pub struct Partition {
    /// Each member's parent, and whether their signs differ.
    parents: Vec<(usize, bool)>,
}

impl Partition {
    /// Every member in a set of its own.
    pub fn new(members: usize) -> Self {
        Self {
            parents: (0..members).map(|member| (member, false)).collect(),
        }
    }

    /// The member that stands for this one's set.
    pub fn root(&mut self, member: usize) -> usize {
        self.find(member).0
    }

    /// Merges two sets, whatever the signs.
    pub fn join(&mut self, a: usize, b: usize) {
        self.relate(a, b, false);
    }

    /// Merges two sets so that the members' signs differ or agree.
    /// False if they were already related the other way.
    pub fn relate(&mut self, a: usize, b: usize, differ: bool) -> bool {
        let ((a, a_flipped), (b, b_flipped)) = (self.find(a), self.find(b));
        let flipped = a_flipped ^ b_flipped ^ differ;
        if a == b {
            return !flipped;
        }
        self.parents[a.max(b)] = (a.min(b), flipped);
        true
    }

    fn find(&mut self, mut member: usize) -> (usize, bool) {
        let mut flipped = false;
        while self.parents[member].0 != member {
            let (parent, first) = self.parents[member];
            let (grandparent, second) = self.parents[parent];
            self.parents[member] = (grandparent, first ^ second);
            flipped ^= first ^ second;
            member = grandparent;
        }
        (member, flipped)
    }
}
