//! A row of numbers for each scenario, which one process holds or several ranks share.

mod deal;
mod dealt;

use std::fmt;
use std::ops::{Deref, Range};
use std::sync::Arc;

pub use self::deal::{Deal, chunk_size};
use self::dealt::{Dealt, Source};
pub use self::dealt::{Holders, Key};

/// The rows, scenario after scenario. Cloning shares them.
///
/// Where they are dealt among ranks, reading them as one slice gathers them on this rank for good.
#[derive(Clone)]
pub struct Values(Store);

#[derive(Clone)]
enum Store {
    Whole(Arc<Vec<f64>>),
    Dealt(Arc<Dealt>),
}

/// One scenario's numbers.
#[derive(Debug, Clone)]
pub struct Row<'a>(Held<'a>);

#[derive(Debug, Clone)]
enum Held<'a> {
    Here(&'a [f64]),
    Fetched(Arc<Vec<f64>>, Range<usize>),
}

impl Values {
    /// Rows of this count and width, of which each rank offers its `own` chunks under one key.
    pub fn dealt(
        holders: &Arc<dyn Holders>,
        key: Key,
        shape: (usize, usize),
        own: Vec<f64>,
    ) -> Self {
        let own = Arc::new(own);
        holders.offer(key, own.clone());
        let dealt = Dealt::new(holders, shape, own, Source::Owners(key));
        Self(Store::Dealt(Arc::new(dealt)))
    }

    /// The rows of this count and width that `formula` appends, dealt if these are.
    pub(crate) fn derive(
        &self,
        (scenarios, width): (usize, usize),
        formula: impl Fn(usize, &mut Vec<f64>) + Send + Sync + 'static,
    ) -> Self {
        let deal = Deal::new(scenarios, self.holders().map_or((0, 1), |it| it.seat()));
        let mut own = Vec::with_capacity(deal.own().map(|chunk| chunk.len() * width).sum());
        (deal.own().flatten()).for_each(|scenario| formula(scenario, &mut own));
        let Some(holders) = self.holders() else {
            return own.into();
        };
        let source = Source::Derived(Box::new(formula));
        let dealt = Dealt::new(holders, (scenarios, width), Arc::new(own), source);
        Self(Store::Dealt(Arc::new(dealt)))
    }

    /// The ranks among which they are dealt, if they are.
    pub fn holders(&self) -> Option<&Arc<dyn Holders>> {
        match &self.0 {
            Store::Whole(_) => None,
            Store::Dealt(dealt) => Some(&dealt.holders),
        }
    }

    /// The number of values in all rows.
    pub fn len(&self) -> usize {
        match &self.0 {
            Store::Whole(values) => values.len(),
            Store::Dealt(dealt) => dealt.len(),
        }
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// A scenario's row, if all have this width.
    #[inline]
    pub fn row(&self, scenario: usize, width: usize) -> Row<'_> {
        match &self.0 {
            Store::Whole(values) => Row::from(&values[scenario * width..][..width]),
            Store::Dealt(dealt) => dealt.row(scenario),
        }
    }

    /// Shows `visit` all values in order, a part at a time.
    pub fn walk(&self, mut visit: impl FnMut(&[f64])) {
        match &self.0 {
            Store::Whole(values) => visit(values),
            Store::Dealt(dealt) => dealt.blocks().for_each(|block| visit(&block)),
        }
    }

    /// A copy of all values, which does not make this rank keep them.
    pub fn to_vec(&self) -> Vec<f64> {
        let mut all = Vec::with_capacity(self.len());
        self.walk(|part| all.extend_from_slice(part));
        all
    }

    /// Makes this rank hold them all, for work that will read them again and again.
    #[inline]
    pub fn gather(&self) -> &[f64] {
        match &self.0 {
            Store::Whole(values) => values,
            Store::Dealt(dealt) => dealt.whole(),
        }
    }
}

impl Deref for Values {
    type Target = [f64];

    fn deref(&self) -> &[f64] {
        self.gather()
    }
}

impl From<Vec<f64>> for Values {
    fn from(values: Vec<f64>) -> Self {
        Self(Store::Whole(Arc::new(values)))
    }
}

impl FromIterator<f64> for Values {
    fn from_iter<I: IntoIterator<Item = f64>>(values: I) -> Self {
        Vec::from_iter(values).into()
    }
}

impl Default for Values {
    fn default() -> Self {
        Vec::new().into()
    }
}

impl PartialEq for Values {
    fn eq(&self, other: &Self) -> bool {
        self.gather() == other.gather()
    }
}

impl fmt::Debug for Values {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Store::Whole(values) => values.fmt(out),
            Store::Dealt(dealt) => write!(out, "{} values among {:?}", dealt.len(), dealt.holders),
        }
    }
}

impl<'a> From<&'a [f64]> for Row<'a> {
    #[inline]
    fn from(values: &'a [f64]) -> Self {
        Self(Held::Here(values))
    }
}

impl Deref for Row<'_> {
    type Target = [f64];

    #[inline]
    fn deref(&self) -> &[f64] {
        match &self.0 {
            Held::Here(values) => values,
            Held::Fetched(block, range) => &block[range.clone()],
        }
    }
}
