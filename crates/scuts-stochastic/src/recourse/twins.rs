//! Scenarios with equal data, which are solved once.

use scuts_model::Model;

use crate::ambiguity::Risk;

/// Each scenario that repeats an earlier one, with the first of its kind, in increasing order.
#[derive(Debug, Clone, Default)]
pub(super) struct Twins(Vec<(usize, usize)>);

impl Twins {
    pub fn find(model: &Model) -> Self {
        let (table, risk) = (&model.scenarios, Risk::of(model));
        let mix = |hash: u64, value: &f64| {
            (hash.rotate_left(23) ^ value.to_bits()).wrapping_mul(0x9e37_79b9_7f4a_7c15)
        };
        // A sample of a wide row tells nearly all rows apart.
        let stride = table.parameters(0).len() / 256 + 1;
        let hash = |scenario: usize| {
            table
                .parameters(scenario)
                .iter()
                .step_by(stride)
                .fold(0, mix)
        };
        let mut order: Vec<(u64, usize)> = (0..table.len())
            .map(|scenario| (hash(scenario), scenario))
            .collect();
        let bits = |scenario: usize| {
            table
                .parameters(scenario)
                .iter()
                .map(|value| value.to_bits())
        };
        let compare = |a: &(u64, usize), b: &(u64, usize)| {
            a.0.cmp(&b.0)
                .then_with(|| risk.ignores(a.1).cmp(&risk.ignores(b.1)))
                .then_with(|| bits(a.1).cmp(bits(b.1)))
        };
        order.sort_by(compare);
        let kinds = order.chunk_by(|a, b| compare(a, b).is_eq());
        let mut pairs: Vec<_> = kinds
            .flat_map(|kind| kind[1..].iter().map(|twin| (twin.1, kind[0].1)))
            .collect();
        pairs.sort_unstable();
        Self(pairs)
    }

    pub fn is_repeat(&self, scenario: usize) -> bool {
        self.0
            .binary_search_by_key(&scenario, |pair| pair.0)
            .is_ok()
    }

    /// Gives each repeat in `rows` the row, of this width, of the first of its kind.
    pub fn copy<T: Copy>(&self, rows: &mut [T], width: usize) {
        let count = rows.len() / width.max(1);
        for &(repeat, first) in self.0.iter().take_while(|pair| pair.0 < count) {
            rows.copy_within(first * width..(first + 1) * width, repeat * width);
        }
    }
}
