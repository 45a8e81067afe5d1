//! How a search tells its caller what it is doing.

/// The observer of a main search. A nested search has none.
pub trait Reporter: Sync {
    /// Takes a proven bound on the whole program.
    fn bound(&self, bound: f64);

    /// Takes the state of the tree between rounds, with the source of a new incumbent.
    fn tree(&self, bound: f64, open: usize, found: Option<Source>);

    /// Counts solved nodes, whose records are empty unless `wants_records`.
    fn nodes(&self, count: u64, records: &[NodeRecord]);

    /// Takes the number of the root's general cuts, and its bound before and after them.
    fn root_cuts(&self, count: usize, before: f64, after: f64);

    /// The nodes counted so far, earlier searches included. Records are numbered from there.
    fn nodes_so_far(&self) -> u64;

    /// Whether each node is to be recorded.
    fn wants_records(&self) -> bool;

    /// Whether a search that has done this much work, and proven this bound, should go on.
    fn goes_on(&self, work: u64, bound: f64) -> bool;

    /// A checked solution below this value that another search has found. Only its integer columns count.
    fn better_solution(&self, value: f64) -> Option<(f64, Vec<f64>)>;
}

/// Where a solution came from.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Source {
    /// A node's relaxation was integral.
    Relaxation,
    Rounding,
    Diving,
    /// A search near the incumbent.
    Neighbourhood,
    /// The caller.
    Start,
}

impl Source {
    pub fn name(self) -> &'static str {
        match self {
            Self::Relaxation => "relaxation",
            Self::Rounding => "rounding",
            Self::Diving => "diving",
            Self::Neighbourhood => "neighbourhood",
            Self::Start => "start",
        }
    }
}

/// A solved node, for the trace.
#[derive(Debug)]
pub struct NodeRecord {
    pub id: u64,
    pub parent: Option<u64>,
    pub depth: u32,
    /// The column that made it, and that column's new bounds.
    pub branching: Option<(usize, f64, f64)>,
    pub bound: f64,
    pub fate: &'static str,
    pub seconds: f64,
}

/// Enters a phase until the returned guard is dropped. With a condition, only if that holds.
#[macro_export]
macro_rules! phase {
    ($name:literal) => {
        tracing::debug_span!($name).entered()
    };
    ($name:literal, $condition:expr) => {
        $condition.then(|| tracing::debug_span!($name).entered())
    };
}
