//! The figures that the paper prints in Tables 4 to 9.

use serde::Deserialize;

const FIGURES: &str = include_str!("../../paper-tables.csv");

/// One line of a table. A figure is text: a number as printed, `TL`, `OM` or nothing.
#[derive(Debug, Clone, Deserialize)]
pub struct Printed {
    pub table: u8,
    pub instance: String,
    pub scenarios: usize,
    pub distributions: Option<usize>,
    pub no_scut_integers: String,
    pub constraints: String,
    pub t_ef: String,
    pub with_scuts_integers: String,
    pub cuts: String,
    pub t_efc: String,
    pub t_bdc: String,
    pub improvement_percent: String,
}

/// The lines of a table, grouped by setting: Table 8 prints three instances of each.
pub fn settings(table: u8) -> csv::Result<Vec<Vec<Printed>>> {
    let mut reader = csv::ReaderBuilder::new()
        .comment(Some(b'#'))
        .from_reader(FIGURES.as_bytes());
    let mut lines: Vec<Printed> = reader.deserialize().collect::<Result<_, _>>()?;
    lines.retain(|line| line.table == table);
    let groups = lines.chunk_by(|a, b| {
        (&a.instance, a.scenarios, a.distributions) == (&b.instance, b.scenarios, b.distributions)
    });
    Ok(groups.map(<[Printed]>::to_vec).collect())
}

/// What a table is about.
pub fn subject(table: u8) -> &'static str {
    match table {
        4 => "stochastic facility location",
        5 => "distributionally robust facility location",
        6 => "SCMIP with p = 1 and network E",
        7 => "SCMIP with p = 2 and E = I",
        8 => "distributionally robust SCMIP with p = 2 and E = I",
        _ => "SCMIP with p = 2 and network E",
    }
}

/// Whether a table is about facility location.
pub fn is_facility(table: u8) -> bool {
    table <= 5
}

/// Whether the paper runs BD-WITH-SCUTS in a table.
pub fn has_benders(table: u8) -> bool {
    table == 6
}
