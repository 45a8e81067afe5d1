//! A sparse sum that remembers how much has cancelled in each entry.

/// One coefficient of a sum.
#[derive(Debug, Clone, Copy)]
pub(super) struct Entry {
    pub index: usize,
    pub value: f64,
    /// The sum of the absolute terms of `value`, which sets its round-off.
    pub size: f64,
}

/// Entries in the order of their first appearance.
#[derive(Debug)]
pub(super) struct Sum {
    entries: Vec<Entry>,
    position: Vec<Option<u32>>,
}

impl Sum {
    pub fn new(dimension: usize) -> Self {
        Self {
            entries: Vec::new(),
            position: vec![None; dimension],
        }
    }

    pub fn entries(&self) -> &[Entry] {
        &self.entries
    }

    pub fn contains(&self, index: usize) -> bool {
        self.position[index].is_some()
    }

    pub fn add(&mut self, index: usize, term: f64) {
        if let Some(position) = self.position[index] {
            let entry = &mut self.entries[position as usize];
            entry.value += term;
            entry.size += term.abs();
        } else if term != 0.0 {
            self.push(Entry {
                index,
                value: term,
                size: term.abs(),
            });
        }
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.clear();
        other.entries.iter().for_each(|&entry| self.push(entry));
    }

    pub fn clear(&mut self) {
        for entry in self.entries.drain(..) {
            self.position[entry.index] = None;
        }
    }

    fn push(&mut self, entry: Entry) {
        self.position[entry.index] = Some(self.entries.len() as u32);
        self.entries.push(entry);
    }
}
