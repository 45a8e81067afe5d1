//! The spelling of a multiple of a column: `-yield`, `0.9*yield` or `yield*0.9`.

use crate::number;

/// The factor and the column, if a text reads as a multiple.
pub(crate) fn parse(text: &str) -> Option<(f64, &str)> {
    let factor = |text: &str| number::finite(text.trim().as_bytes());
    let leading = text
        .split_once('*')
        .and_then(|(left, right)| Some((factor(left)?, right)));
    let (factor, column) = leading.or_else(|| {
        let unsigned = text.trim_start().strip_prefix('-');
        let (sign, rest) = unsigned.map_or((1.0, text), |rest| (-1.0, rest));
        let trailing = rest
            .rsplit_once('*')
            .and_then(|(left, right)| Some((sign * factor(right)?, left)));
        trailing.or(unsigned.map(|column| (sign, column)))
    })?;
    Some((factor, column.trim())).filter(|(_, column)| !column.is_empty())
}

/// The column that a text names, if it is no column itself.
pub(crate) fn base(text: &str) -> &str {
    parse(text).map_or(text, |(_, column)| column)
}

#[cfg(test)]
mod tests {
    use super::parse;

    #[test]
    fn spellings() {
        for (text, factor) in [
            ("-a b", -1.0),
            ("0.9*a b", 0.9),
            (" -2e1 * a b", -20.0),
            ("-a b*3", -3.0),
        ] {
            assert_eq!(parse(text), Some((factor, "a b")), "{text}");
        }
        for text in ["a", "a*b", "-", "2*", "nan*a", "1e999*a"] {
            assert_eq!(parse(text), None, "{text}");
        }
    }
}
