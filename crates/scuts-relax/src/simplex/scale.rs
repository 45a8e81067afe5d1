//! Geometric scaling by powers of two, which changes no digit of the data.

use super::lines::Lines;

const PASSES: usize = 4;
/// A matrix whose entries are all within this factor of 1 is left alone.
const WELL_SCALED: f64 = 4.0;
/// Entries further than this below the largest of their line do not pull its scale.
const SPREAD: f64 = 1e-6;
const LARGEST_COLUMN_SCALE: f64 = (1u64 << 20) as f64;
const LARGEST_ROW_SCALE: f64 = (1u64 << 50) as f64;

/// The power of two nearest to a positive number.
pub fn power_of_two(value: f64) -> f64 {
    const EXPONENT: u64 = 0x7ff << 52;
    f64::from_bits((value * std::f64::consts::SQRT_2).to_bits() & EXPONENT)
}

/// The reciprocal of a power of two, without a division.
#[inline]
pub fn reciprocal(power: f64) -> f64 {
    f64::from_bits(2 * 1f64.to_bits() - power.to_bits())
}

/// The smallest and largest magnitude in a line.
#[derive(Clone, Copy)]
struct Extent(f64, f64);

impl Extent {
    const EMPTY: Self = Self(f64::INFINITY, 0.0);

    fn with(self, value: f64) -> Self {
        Self(self.0.min(value.abs()), self.1.max(value.abs()))
    }

    /// The factor that centres the extent on 1.
    fn scale(self, limit: f64) -> f64 {
        if self.1 == 0.0 {
            return 1.0;
        }
        let centre = (self.0.max(self.1 * SPREAD) * self.1).sqrt();
        power_of_two(centre.recip().clamp(limit.recip(), limit))
    }
}

/// The factor for a row with these nonzeros, once its columns are scaled.
pub fn row_scale(entries: impl Iterator<Item = (usize, f64)>, column_scales: &[f64]) -> f64 {
    let scaled = entries.map(|(column, a)| a * column_scales[column]);
    scaled
        .fold(Extent::EMPTY, Extent::with)
        .scale(LARGEST_ROW_SCALE)
}

/// The factor for each column of a matrix stored by row.
pub fn column_scales(rows: &Lines, columns: usize) -> Vec<f64> {
    let mut scales = vec![1.0; columns];
    let moderate = |a: &f64| (WELL_SCALED.recip()..=WELL_SCALED).contains(&a.abs());
    if rows.value.iter().all(moderate) {
        return scales;
    }
    let mut extents = vec![Extent::EMPTY; columns];
    for _ in 0..PASSES {
        for row in 0..rows.len() {
            let scale = row_scale(rows.line(row), &scales);
            for (column, a) in rows.line(row) {
                extents[column] = extents[column].with(a * scale);
            }
        }
        for (scale, extent) in scales.iter_mut().zip(&mut extents) {
            *scale = std::mem::replace(extent, Extent::EMPTY).scale(LARGEST_COLUMN_SCALE);
        }
    }
    scales
}

/// A power of two near the geometric mean of the nonzero magnitudes, or 1 if there are none.
pub fn typical_size(values: &[f64]) -> f64 {
    let (mut exponents, mut count) = (0, 0);
    for value in values {
        let exponent = value.abs().to_bits() >> 52;
        exponents += exponent;
        count += u64::from(exponent != 0);
    }
    exponents
        .checked_div(count)
        .map_or(1.0, |mean| f64::from_bits(mean << 52))
}
