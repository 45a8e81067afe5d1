//! The cones of a program.

/// `|| x[members] ||_p <= x[head]` for a finite `p > 1`, or with a factor the rotated cone
/// `sum x[members]^2 <= x[head] x[factor]`, whose head and factor are nonnegative.
///
/// A column has at most one place in one cone.
#[derive(Debug, Clone, PartialEq)]
pub struct Cone {
    /// The order of the norm: 2 in a rotated cone.
    pub p: f64,
    /// The column that bounds the norm.
    pub head: usize,
    /// The second factor of a rotated cone. If one of the two is a constant, it is this one.
    pub factor: Option<usize>,
    /// The columns inside the norm.
    pub members: Vec<usize>,
}

impl Cone {
    /// `|| x[members] ||_p <= x[head]`.
    pub fn norm(p: f64, head: usize, members: Vec<usize>) -> Self {
        Self {
            p,
            head,
            factor: None,
            members,
        }
    }

    /// `sum x[members]^2 <= x[head] x[factor]`.
    pub fn rotated(head: usize, factor: usize, members: Vec<usize>) -> Self {
        Self {
            p: 2.0,
            head,
            factor: Some(factor),
            members,
        }
    }

    /// The head, and the factor if there is one.
    pub fn heads(&self) -> impl Iterator<Item = usize> + Clone + use<> {
        [self.head].into_iter().chain(self.factor)
    }

    /// The members, and then the heads.
    pub fn columns(&self) -> impl Iterator<Item = usize> + Clone + '_ {
        self.members.iter().copied().chain(self.heads())
    }

    /// The same cone on other columns.
    #[must_use]
    pub fn renumbered(&self, column: impl Fn(usize) -> usize) -> Self {
        Self {
            p: self.p,
            head: column(self.head),
            factor: self.factor.map(&column),
            members: self.members.iter().map(|&j| column(j)).collect(),
        }
    }

    /// The norm of the members at a point.
    pub fn length(&self, point: &[f64]) -> f64 {
        p_norm(self.p, self.members.iter().map(|&j| point[j]))
    }

    /// The greatest length that the heads allow at a point; negative if one of them is.
    pub fn radius(&self, point: &[f64]) -> f64 {
        let head = point[self.head];
        match self.factor.map(|factor| point[factor]) {
            Some(factor) if head.min(factor) <= 0.0 => head.min(factor),
            Some(factor) => head.sqrt() * factor.sqrt(),
            None => head,
        }
    }
}

/// The p-norm for any `p >= 1` or infinity, scaled by the largest entry so that no power overflows.
pub fn p_norm(p: f64, entries: impl Iterator<Item = f64> + Clone) -> f64 {
    if p == 1.0 {
        return entries.fold(0.0, |sum, entry| sum + entry.abs());
    }
    let largest = entries
        .clone()
        .fold(0.0, |max: f64, entry| max.max(entry.abs()));
    if largest == 0.0 || p.is_infinite() {
        return largest;
    }
    let scaled = entries.map(|entry| entry.abs() / largest);
    if p == 2.0 {
        largest * scaled.map(|entry| entry * entry).sum::<f64>().sqrt()
    } else {
        largest * scaled.map(|entry| entry.powf(p)).sum::<f64>().powf(1.0 / p)
    }
}
