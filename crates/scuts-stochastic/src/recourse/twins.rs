//! Scenarios with equal data, which are solved once.

use std::cmp::Ordering;
use std::hash::{DefaultHasher, Hasher};

use scuts_model::{Model, Scenarios};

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
        // Sorting would fetch the rows of a dealt table over and over, so there a digest stands for each.
        let digests = table.values.holders().map(|_| digests(table, &order));
        let compare_rows = |a: usize, b: usize| match &digests {
            Some(digests) => digests[a].cmp(&digests[b]),
            None => compare_bits(&table.parameters(a), &table.parameters(b)),
        };
        let compare = |a: &(u64, usize), b: &(u64, usize)| {
            a.0.cmp(&b.0)
                .then_with(|| risk.ignores(a.1).cmp(&risk.ignores(b.1)))
                .then_with(|| compare_rows(a.1, b.1))
        };
        order.sort_by(compare);
        let kinds = order.chunk_by(|a, b| compare(a, b).is_eq());
        let mut pairs: Vec<_> = kinds
            .flat_map(|kind| kind[1..].iter().map(|twin| (twin.1, kind[0].1)))
            .collect();
        pairs.sort_unstable();
        Self(pairs)
    }

    /// The first scenario of this one's kind.
    pub fn original(&self, scenario: usize) -> usize {
        let place = self.0.binary_search_by_key(&scenario, |pair| pair.0);
        place.map_or(scenario, |place| self.0[place].1)
    }

    pub fn is_repeat(&self, scenario: usize) -> bool {
        self.original(scenario) != scenario
    }

    /// Gives each repeat in `rows` the row, of this width, of the first of its kind.
    pub fn copy<T: Copy>(&self, rows: &mut [T], width: usize) {
        let count = rows.len() / width.max(1);
        for &(repeat, first) in self.0.iter().take_while(|pair| pair.0 < count) {
            rows.copy_within(first * width..(first + 1) * width, repeat * width);
        }
    }
}

fn compare_bits(a: &[f64], b: &[f64]) -> Ordering {
    let [a, b] = [a, b].map(|row| row.iter().map(|value| value.to_bits()));
    a.cmp(b)
}

/// 128 bits of SipHash for each scenario that shares its first hash with another, and zeros for the rest.
fn digests(table: &Scenarios, hashes: &[(u64, usize)]) -> Vec<[u64; 2]> {
    let mut sorted: Vec<_> = hashes.iter().map(|entry| entry.0).collect();
    sorted.sort_unstable();
    let digest = |&(hash, scenario): &(u64, usize)| {
        if sorted.get(sorted.partition_point(|&other| other < hash) + 1) != Some(&hash) {
            return [0; 2];
        }
        let row = table.parameters(scenario);
        [0, 1].map(|salt| {
            let mut hasher = DefaultHasher::new();
            hasher.write_u64(salt);
            row.iter()
                .for_each(|value| hasher.write_u64(value.to_bits()));
            hasher.finish()
        })
    };
    hashes.iter().map(digest).collect()
}
