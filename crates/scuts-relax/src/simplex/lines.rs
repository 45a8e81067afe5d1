//! Compressed sparse rows or columns.

/// A sparse vector as `(index, value)` pairs in any order.
pub type Packed = Vec<(u32, f64)>;

/// A list of sparse vectors, stored end to end.
#[derive(Debug, Clone)]
pub struct Lines {
    start: Vec<usize>,
    pub index: Vec<u32>,
    pub value: Vec<f64>,
}

impl Default for Lines {
    fn default() -> Self {
        Self {
            start: vec![0],
            index: Vec::new(),
            value: Vec::new(),
        }
    }
}

impl Lines {
    /// The number of closed lines.
    #[inline]
    pub fn len(&self) -> usize {
        self.start.len() - 1
    }

    #[inline]
    pub fn nonzeros(&self) -> usize {
        self.index.len()
    }

    #[inline]
    pub fn range(&self, line: usize) -> std::ops::Range<usize> {
        self.start[line]..self.start[line + 1]
    }

    #[inline]
    pub fn line(&self, line: usize) -> impl ExactSizeIterator<Item = (usize, f64)> + '_ {
        let range = self.range(line);
        entries(&self.index[range.clone()], &self.value[range])
    }

    /// Adds an entry to the open line.
    #[inline]
    pub fn push(&mut self, index: usize, value: f64) {
        self.index.push(index as u32);
        self.value.push(value);
    }

    /// Adds entries to the open line. `place` gives each its new index, and whether it is wanted. There is no branch to mispredict.
    #[inline]
    pub fn push_some(
        &mut self,
        entries: impl ExactSizeIterator<Item = (usize, f64)>,
        place: impl Fn(usize) -> (u32, bool),
    ) {
        let mut end = self.index.len();
        self.index.resize(end + entries.len(), 0);
        self.value.resize(end + entries.len(), 0.0);
        let (indices, values) = (&mut self.index[..], &mut self.value[..]);
        for (index, value) in entries {
            let (index, is_wanted) = place(index);
            (indices[end], values[end]) = (index, value);
            end += usize::from(is_wanted);
        }
        self.index.truncate(end);
        self.value.truncate(end);
    }

    /// Closes the open line.
    #[inline]
    pub fn close(&mut self) {
        self.start.push(self.index.len());
    }

    pub fn truncate(&mut self, lines: usize) {
        self.start.truncate(lines + 1);
        self.index.truncate(self.start[lines]);
        self.value.truncate(self.start[lines]);
    }

    /// The number of empty lines before the first other one.
    pub fn leading_empty(&self) -> usize {
        self.start[1..].partition_point(|&end| end == 0)
    }

    /// Adds a multiple of a sorted line to a dense vector, and returns the line's length.
    #[inline]
    pub fn add_to(&self, line: usize, multiple: f64, dense: &mut [f64]) -> usize {
        let range = self.range(line);
        add_multiple(
            &self.index[range.clone()],
            &self.value[range.clone()],
            multiple,
            dense,
        );
        range.len()
    }

    /// Becomes the transpose of `other`, whose indices are below `lines`.
    pub fn transpose_from(&mut self, other: &Self, lines: usize) {
        self.start.clear();
        self.start.resize(lines + 2, 0);
        for &index in &other.index {
            self.start[index as usize + 2] += 1;
        }
        for line in 2..lines + 2 {
            self.start[line] += self.start[line - 1];
        }
        self.start.pop();
        self.scatter(other);
    }

    /// The same, given the length of each new line.
    pub fn transpose_counted(&mut self, other: &Self, counts: &[u32]) {
        let starts = counts.iter().scan(0, |end, &count| {
            Some(std::mem::replace(end, *end + count as usize))
        });
        self.start.truncate(1);
        self.start.extend(starts);
        self.scatter(other);
    }

    /// Fills in the transpose of `other`. Each line's start is held where its end belongs.
    fn scatter(&mut self, other: &Self) {
        self.index.resize(other.nonzeros(), 0);
        self.value.resize(other.nonzeros(), 0.0);
        let (ends, indices, values) = (
            &mut self.start[1..],
            &mut self.index[..],
            &mut self.value[..],
        );
        for line in other.leading_empty()..other.len() {
            for (index, value) in other.line(line) {
                let next = ends[index];
                (indices[next], values[next], ends[index]) = (line as u32, value, next + 1);
            }
        }
    }

    /// Keeps the flagged lines, in order.
    pub fn retain(&mut self, keep: impl Fn(usize) -> bool) {
        let (mut kept, mut from) = (0, 0);
        for line in 0..self.len() {
            let end = self.start[line + 1];
            if keep(line) {
                let to = self.start[kept];
                self.index.copy_within(from..end, to);
                self.value.copy_within(from..end, to);
                kept += 1;
                self.start[kept] = to + end - from;
            }
            from = end;
        }
        self.truncate(kept);
    }
}

/// The `(index, value)` pairs of a line.
#[inline]
pub fn entries<'a>(
    index: &'a [u32],
    value: &'a [f64],
) -> impl ExactSizeIterator<Item = (usize, f64)> + 'a {
    (index.iter().zip(value)).map(|(&index, &value)| (index as usize, value))
}

/// Adds a multiple of a line to a dense vector. Its indices must increase, so that a block of
/// consecutive ones shows at its ends and can be vectorised.
#[inline]
pub fn add_multiple(index: &[u32], value: &[f64], multiple: f64, dense: &mut [f64]) {
    const BLOCK: usize = 8;
    let scatter = |index, value, dense: &mut [f64]| {
        entries(index, value).for_each(|(index, value)| dense[index] += multiple * value);
    };
    let ((indices, last_indices), (values, last_values)) =
        (index.as_chunks::<BLOCK>(), value.as_chunks::<BLOCK>());
    for (index, value) in indices.iter().zip(values) {
        let first = index[0] as usize;
        match dense.get_mut(first..first + BLOCK) {
            Some(block) if index[BLOCK - 1] as usize == first + BLOCK - 1 => {
                let sums: [f64; BLOCK] =
                    std::array::from_fn(|lane| block[lane] + multiple * value[lane]);
                block.copy_from_slice(&sums);
            }
            _ => scatter(index, value, dense),
        }
    }
    scatter(last_indices, last_values, dense);
}

/// Makes `vector` hold `length` copies of `value`, reusing its memory.
pub fn refill<T: Clone>(vector: &mut Vec<T>, length: usize, value: T) {
    vector.clear();
    vector.resize(length, value);
}
