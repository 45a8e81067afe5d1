//! Decimal numbers to and from text, exactly and fast.

/// Below this size every integer is an `f64`, and prints without a point.
const EXACT_INTEGERS: f64 = (1_u64 << 53) as f64;

/// The bytes that [`short`] may read: a sign, two 8-byte words and a point, rounded up.
pub(crate) const WINDOW: usize = 24;

const POWERS_OF_TEN: [u64; 8] = [1, 10, 100, 1_000, 10_000, 100_000, 1_000_000, 10_000_000];

/// Appends the shortest text that reads back as this finite value.
pub(crate) fn push(text: &mut Vec<u8>, value: f64) {
    with_text(value, |digits| text.extend_from_slice(digits));
}

/// Passes on the shortest text that reads back as this finite value.
#[inline]
pub(crate) fn with_text<T>(value: f64, take: impl FnOnce(&[u8]) -> T) -> T {
    let integer = value as i64;
    if integer as f64 == value && value.abs() < EXACT_INTEGERS {
        take(itoa::Buffer::new().format(integer).as_bytes())
    } else {
        take(ryu::Buffer::new().format(value).as_bytes())
    }
}

/// The value and length of a leading `-12` or `3.25` with at most 7 digits either side of the
/// point. The caller checks that the number ends there.
///
/// The digits and the power of ten are exact in an `f64`, so one division rounds correctly
/// (Clinger, 1990). Sign and length take no branch, since random tables defeat its prediction.
#[inline(always)]
pub(crate) fn short(window: &[u8; WINDOW]) -> Option<(f64, usize)> {
    let sign = usize::from(window[0] == b'-');
    let (whole, digits) = leading_digits(window, sign)?;
    if (window[sign] == b'0') & (digits > 1) {
        return None;
    }
    let mut length = sign + digits;
    let mut value = whole as i64 as f64;
    if window[length] == b'.' {
        let (fraction, digits) = leading_digits(window, length + 1)?;
        let scale = POWERS_OF_TEN[digits];
        value = (whole * scale + fraction) as i64 as f64 / scale as i64 as f64;
        length += 1 + digits;
    }
    Some((
        f64::from_bits(value.to_bits() | (sign as u64) << 63),
        length,
    ))
}

/// The value and count of the 1 to 7 digits at `start`, treating eight bytes as one word.
#[inline(always)]
fn leading_digits(window: &[u8; WINDOW], start: usize) -> Option<(u64, usize)> {
    const EACH_BYTE: u64 = 0x0101_0101_0101_0101;
    let word = u64::from_le_bytes(*window[start..].first_chunk()?) ^ (EACH_BYTE * 0x30);
    // A digit is now at most 9, so adding 0x76 sets the top bit of every other byte.
    let others = (word.wrapping_add(EACH_BYTE * 0x76) | word) & (EACH_BYTE * 0x80);
    let count = others.trailing_zeros() as usize / 8;
    if !(1..8).contains(&count) {
        return None;
    }
    // Pad with leading zeros, then join neighbours into 2, 4 and 8 digits.
    let word = word << (64 - 8 * count);
    let word = (word * 10 + (word >> 8)) & 0x00ff_00ff_00ff_00ff;
    let word = (word * 100 + (word >> 16)) & 0x0000_ffff_0000_ffff;
    Some((
        (word.wrapping_mul(10_000) + (word >> 32)) & 0xffff_ffff,
        count,
    ))
}

/// The length of the longest JSON number at the start of `text`.
#[inline]
pub(crate) fn json_length(text: &[u8]) -> Option<usize> {
    let digits_end = |start: usize| {
        let digits = text.get(start..)?.iter();
        let count = digits.take_while(|byte| byte.is_ascii_digit()).count();
        (count > 0).then_some(start + count)
    };
    let start = usize::from(text.first() == Some(&b'-'));
    let mut end = match text.get(start)? {
        b'0' => start + 1,
        _ => digits_end(start)?,
    };
    if text.get(end) == Some(&b'.') {
        end = digits_end(end + 1)?;
    }
    if let Some(b'e' | b'E') = text.get(end) {
        end = digits_end(end + 1 + usize::from(matches!(text.get(end + 1), Some(b'+' | b'-'))))?;
    }
    Some(end)
}

/// Any finite decimal number, correctly rounded.
#[inline]
pub(crate) fn finite(text: &[u8]) -> Option<f64> {
    let value: f64 = fast_float2::parse(text).ok()?;
    value.is_finite().then_some(value)
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;

    /// The standard library's parser is the judge of values, and serde_json of the grammar.
    #[test]
    fn the_short_path_agrees_with_reference_parsers() {
        let mut rng = ChaCha8Rng::seed_from_u64(1);
        let alphabet = b"00123456789012345678901234567899-..e+/:\xb9";
        let mut taken = 0;
        for _ in 0..200_000 {
            let length = rng.random_range(1..18);
            let mut window = [b','; WINDOW];
            window[..length].fill_with(|| alphabet[rng.random_range(0..alphabet.len())]);
            let text = String::from_utf8_lossy(&window[..length]);
            let is_json = json_length(&window) == Some(length);
            match serde_json::from_str::<f64>(&text) {
                Ok(value) => assert!(
                    is_json && finite(&window[..length]) == Some(value),
                    "{text}"
                ),
                Err(_) => assert!(!is_json || finite(&window[..length]).is_none(), "{text}"),
            }
            if let Some((value, _)) = short(&window).filter(|found| found.1 == length) {
                assert!(is_json, "{text}");
                assert_eq!(
                    value.to_bits(),
                    text.parse::<f64>().unwrap().to_bits(),
                    "{text}"
                );
                taken += 1;
            }
        }
        assert!(taken > 20_000);
    }

    #[test]
    fn integers_print_without_a_point() {
        let values = [3.0, -120.0, -0.0, 0.1, 1e15, 1e21, -2.5e-9];
        let texts = [
            "3",
            "-120",
            "0",
            "0.1",
            "1000000000000000",
            "1e21",
            "-2.5e-9",
        ];
        for (value, expected) in values.into_iter().zip(texts) {
            let mut text = Vec::new();
            push(&mut text, value);
            assert_eq!(text, expected.as_bytes());
        }
    }
}
