//! The largest input that the readers take. `docs/limits.md` states the same figures.

use crate::error::{Parsed, Position, fail};

/// Variables, over both stages.
pub(crate) const VARIABLES: usize = 100_000_000;
/// Constraints and rows of norms or cones, over both stages.
pub(crate) const ROWS: usize = 100_000_000;
/// Coefficients, over both stages.
pub(crate) const NONZEROS: usize = 2_000_000_000;
/// Rows of the scenario table.
pub(crate) const SCENARIOS: usize = 100_000_000;
/// Columns of the scenario table.
pub(crate) const COLUMNS: usize = 2_000_000;
/// Scenarios times parameters.
pub(crate) const TABLE_VALUES: usize = 4_000_000_000;
/// The variables, or the rows, that a CBF file may declare beyond its number of coordinates.
pub(crate) const UNUSED_DECLARED: usize = 1_000_000;

/// The entries that splitting a quadratic function into squares may add: for each of its terms, and in all.
pub(crate) const ELIMINATION_ENTRIES: [u64; 2] = [200, 50_000_000];
/// The steps that it may take, likewise. A dense matrix of order `n` takes `n^3 / 3`.
pub(crate) const ELIMINATION_STEPS: [u64; 2] = [100_000, 20_000_000_000];

/// The rows of a workbook's sheet.
pub(crate) const SHEET_ROWS: u64 = 1 << 20;
/// The cells that any OpenDocument workbook may span. A larger one may span one more for each byte of its XML.
pub(crate) const FREE_SHEET_CELLS: u64 = 4_000_000;

/// Scenarios listed or sampled from a distribution. This and [`EXPANDED_VALUES`] are lower than
/// the limits of a table, because a file of a few lines can ask for that much memory.
pub(crate) const EXPANDED_SCENARIOS: usize = 20_000_000;
/// Listed or sampled scenarios times their random elements.
pub(crate) const EXPANDED_VALUES: usize = 500_000_000;

/// The bytes of one line of MPS, LP, SMPS or CBF. JSON has no such limit.
pub(crate) const LINE_BYTES: usize = 1 << 20;
/// The bytes of one row of a CSV.
pub(crate) const CSV_ROW_BYTES: usize = 64 << 20;
/// The lines of one row of a CSV, where quoted cells hold line breaks.
pub(crate) const CSV_ROW_LINES: u64 = 256;
/// The lines above the header of a CSV.
pub(crate) const CSV_TITLE_LINES: usize = 1000;
/// The bytes above the header of a CSV.
pub(crate) const CSV_TITLE_BYTES: usize = 1 << 20;
/// The bytes of one name or other string.
pub(crate) const TOKEN_BYTES: usize = 1 << 16;
/// The bytes of one number. The exact decimal form of any `f64` is shorter.
pub(crate) const NUMBER_BYTES: usize = 2048;
/// The depth of JSON lists and objects.
pub(crate) const NESTING: usize = 128;

/// The bytes that a gzip file may expand to.
pub(crate) const DECOMPRESSED_BYTES: u64 = 128 << 30;
/// A gzip file may expand to [`FREE_EXPANSION_BYTES`] plus this many times the bytes read of it.
/// Tables of numbers expand 3 to 30 times, and a file of one repeated byte 1,030 times.
pub(crate) const EXPANSION_RATIO: u64 = 250;
/// The bytes that any gzip file may expand to, whatever its own size.
pub(crate) const FREE_EXPANSION_BYTES: u64 = 4 << 20;

/// The bytes that so many compressed ones may expand to.
pub(crate) fn most_expanded(bytes: u64) -> u64 {
    DECOMPRESSED_BYTES.min(FREE_EXPANSION_BYTES + EXPANSION_RATIO * bytes)
}

/// The most scenarios with `width` random elements that are listed or sampled.
pub(crate) fn most_scenarios(width: usize) -> usize {
    EXPANDED_SCENARIOS.min(EXPANDED_VALUES / width.max(1))
}

/// Refuses a `count` of `things`, such as "variables", that is above `limit`.
#[inline]
pub(crate) fn check(
    count: usize,
    limit: usize,
    things: &str,
    at: impl Into<Option<Position>>,
) -> Parsed<()> {
    if count <= limit {
        return Ok(());
    }
    fail(at, format!("too many {things}: the limit is {limit}"))
}

/// Refuses a scenario table of this shape if it is past a limit.
pub(crate) fn check_table(
    scenarios: usize,
    parameters: usize,
    at: impl Into<Option<Position>>,
) -> Parsed<()> {
    let (at, values) = (at.into(), scenarios.saturating_mul(parameters));
    check(scenarios, SCENARIOS, "scenarios", at)?;
    check(parameters, COLUMNS, "columns in the scenario table", at)?;
    check(values, TABLE_VALUES, "values in the scenario table", at)
}
