//! The cost of a row's own columns, as a convex piecewise-linear function of the rest of the row.

/// A range of values that one column, or the row's slack, can absorb at a constant cost per unit.
#[derive(Debug, Clone, Copy)]
pub(super) struct Piece {
    pub from: f64,
    pub to: f64,
    pub slope: f64,
}

/// A convex piecewise-linear function, finite everywhere.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct PiecewiseCost {
    /// The slope left of the first kink.
    pub first_slope: f64,
    /// At least one, by increasing position and slope.
    pub kinks: Vec<Kink>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Kink {
    pub at: f64,
    pub value: f64,
    /// The slope to its right.
    pub slope: f64,
}

impl PiecewiseCost {
    /// The least cost of splitting a value among the pieces, if it is finite everywhere and has a kink.
    pub fn of(pieces: &mut [Piece]) -> Option<Self> {
        let first_slope = pieces
            .iter()
            .filter(|piece| piece.from == f64::NEG_INFINITY)
            .map(|piece| piece.slope)
            .reduce(f64::max)?;
        let last_slope = pieces
            .iter()
            .filter(|piece| piece.to == f64::INFINITY)
            .map(|piece| piece.slope)
            .reduce(f64::min)?;
        if first_slope >= last_slope || pieces.iter().any(|piece| piece.from > piece.to) {
            return None;
        }
        // At the first kink the cheap pieces are full and all others empty; then they fill by slope.
        pieces.sort_by(|a, b| a.slope.total_cmp(&b.slope));
        let (mut at, mut value) = (0.0, 0.0);
        for piece in pieces.iter() {
            let share = if piece.slope <= first_slope {
                piece.to
            } else {
                piece.from
            };
            at += share;
            value += piece.slope * share;
        }
        let mut kinks = Vec::new();
        for piece in pieces.iter().filter(|piece| {
            first_slope < piece.slope && piece.slope < last_slope && piece.from < piece.to
        }) {
            kinks.push(Kink {
                at,
                value,
                slope: piece.slope,
            });
            at += piece.to - piece.from;
            value += piece.slope * (piece.to - piece.from);
        }
        kinks.push(Kink {
            at,
            value,
            slope: last_slope,
        });
        Some(Self { first_slope, kinks })
    }

    pub fn last_slope(&self) -> f64 {
        self.kinks[self.kinks.len() - 1].slope
    }

    /// The greatest minimiser of `f(v) - tilt v`, for a tilt between the first and the last slope.
    pub fn last_minimiser(&self, tilt: f64) -> f64 {
        self.kinks
            .iter()
            .find(|kink| kink.slope > tilt)
            .map_or(f64::INFINITY, |kink| kink.at)
    }

    /// The least `f(v) - tilt v` over `from <= v <= to`, and its derivative as that range moves.
    pub fn tilted_minimum(&self, tilt: f64, from: f64, to: f64) -> (f64, f64) {
        let best = self
            .kinks
            .iter()
            .find(|kink| kink.slope >= tilt)
            .unwrap_or(&self.kinks[self.kinks.len() - 1]);
        let v = best.at.max(from).min(to);
        if v == best.at {
            return (best.value - tilt * v, 0.0);
        }
        let (kink, slope) = match self.kinks.iter().rfind(|kink| kink.at <= v) {
            Some(kink) => (kink, kink.slope),
            None => (&self.kinks[0], self.first_slope),
        };
        (kink.value + slope * (v - kink.at) - tilt * v, slope - tilt)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// `|v - 2.25|` interpolated between 2 and 3: slopes -1, 0.5 and 1, less its constant 0.25.
    fn chord() -> PiecewiseCost {
        let piece = |from, to, slope| Piece { from, to, slope };
        let mut pieces = [
            piece(0.0, f64::INFINITY, 1.0),
            piece(2.0, 2.0, 0.0),
            piece(0.0, 1.0, 0.5),
            piece(f64::NEG_INFINITY, 0.0, -1.0),
        ];
        PiecewiseCost::of(&mut pieces).unwrap()
    }

    #[test]
    fn pieces_fill_in_order_of_slope() {
        let kinks = [
            Kink {
                at: 2.0,
                value: 0.0,
                slope: 0.5,
            },
            Kink {
                at: 3.0,
                value: 0.5,
                slope: 1.0,
            },
        ];
        assert_eq!(
            chord(),
            PiecewiseCost {
                first_slope: -1.0,
                kinks: kinks.to_vec()
            }
        );
    }

    #[test]
    fn the_tilted_minimum_moves_with_its_range() {
        assert_eq!(chord().tilted_minimum(0.75, 0.0, 9.0), (0.5 - 2.25, 0.0));
        assert_eq!(chord().tilted_minimum(0.0, 5.0, 9.0), (2.5, 1.0));
        assert_eq!(chord().tilted_minimum(0.0, -9.0, 1.0), (1.0, -1.0));
    }
}
