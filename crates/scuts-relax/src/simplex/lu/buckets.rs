//! Rows or columns listed by their number of nonzeros.

use crate::simplex::lines::refill;

const NONE: u32 = u32::MAX;

/// A doubly linked list for each count. The nodes after the items are the heads of the lists.
#[derive(Debug, Clone, Default)]
pub struct Buckets {
    items: usize,
    next: Vec<u32>,
    previous: Vec<u32>,
}

impl Buckets {
    pub fn reset(&mut self, items: usize, largest_count: usize) {
        self.items = items;
        refill(&mut self.next, items + largest_count + 1, NONE);
        refill(&mut self.previous, items, NONE);
    }

    #[inline]
    pub fn insert(&mut self, item: usize, count: usize) {
        let head = self.items + count;
        let next = std::mem::replace(&mut self.next[head], item as u32);
        (self.previous[item], self.next[item]) = (head as u32, next);
        if next != NONE {
            self.previous[next as usize] = item as u32;
        }
    }

    /// Removes an item that is listed.
    #[inline]
    pub fn remove(&mut self, item: usize) {
        let (previous, next) = (
            std::mem::replace(&mut self.previous[item], NONE),
            self.next[item],
        );
        self.next[previous as usize] = next;
        if next != NONE {
            self.previous[next as usize] = previous;
        }
    }

    pub fn contains(&self, item: usize) -> bool {
        self.previous[item] != NONE
    }

    #[inline]
    pub fn with_count(&self, count: usize) -> impl Iterator<Item = usize> + '_ {
        let after = |&node: &usize| {
            Some(self.next[node])
                .filter(|&n| n != NONE)
                .map(|n| n as usize)
        };
        std::iter::successors(after(&(self.items + count)), after)
    }
}
