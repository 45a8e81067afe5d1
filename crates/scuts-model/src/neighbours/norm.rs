//! The three norms of a Wasserstein set, as types, so that their loops vectorise.

/// The maximum of two numbers, in one instruction because neither is NaN.
#[inline]
pub(super) fn larger(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

/// A norm, as the root of the joined sizes of the entries.
pub(super) trait Norm {
    #[inline]
    fn size(entry: f64) -> f64 {
        entry.abs()
    }

    #[inline]
    fn join(a: f64, b: f64) -> f64 {
        a + b
    }

    #[inline]
    fn root(total: f64) -> f64 {
        total
    }

    /// The joined sizes of the differences of two vectors.
    #[inline]
    fn apart(a: &[f64], b: &[f64]) -> f64 {
        let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<8>(), b.as_chunks::<8>());
        let mut lanes = [0.0; 8];
        for (a, b) in a.iter().zip(b) {
            (0..8).for_each(|k| lanes[k] = Self::join(lanes[k], Self::size(a[k] - b[k])));
        }
        for width in [4, 2, 1] {
            (0..width).for_each(|k| lanes[k] = Self::join(lanes[k], lanes[k + width]));
        }
        let rest = a_rest.iter().zip(b_rest).map(|(a, b)| Self::size(a - b));
        rest.fold(lanes[0], Self::join)
    }
}

pub(super) struct Sum;

impl Norm for Sum {}

pub(super) struct Squares;

impl Norm for Squares {
    #[inline]
    fn size(entry: f64) -> f64 {
        entry * entry
    }

    #[inline]
    fn root(total: f64) -> f64 {
        total.sqrt()
    }
}

pub(super) struct Largest;

impl Norm for Largest {
    #[inline]
    fn join(a: f64, b: f64) -> f64 {
        larger(a, b)
    }
}
