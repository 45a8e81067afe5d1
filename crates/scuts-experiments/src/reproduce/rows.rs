//! The rows of each table, at the paper's sizes and at those of `--quick`.

use crate::{Category, FirstStage, Map, Module, Sample};
use scuts_model::Model;
use serde::{Deserialize, Serialize};

use super::Error;
use super::paper::{self, Printed};

/// The start of a facility instance's name; its module capacities follow.
const FACILITY: &str = "FLP.";

/// How `--quick` shrinks a family.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
enum Shrink {
    /// The first facilities and retailers of the map.
    Sites(usize, usize),
    /// The numbers of x, of y in a norm, of rows of W, and of rows of a network E.
    Sizes(usize, usize, usize, usize),
}

/// The number of a row in the paper's table, from 1, how it is shrunk, and its number of scenarios.
type Sizing = (usize, Option<Shrink>, usize);

/// Sizes near the largest at which NO-SCUT ends within seconds on seed 1.
fn quick_rows(table: u8) -> Vec<Sizing> {
    let map = Some(Shrink::Sites(4, 10));
    let sizes = |x, y, rows, arcs| Some(Shrink::Sizes(x, y, rows, arcs));
    // Each run is some consecutive rows of the paper: the first, the shrinking, and the scenarios of each.
    let runs: [(usize, Option<Shrink>, &[usize]); 3] = match table {
        4 => [
            (1, map, &[5, 10, 20]),
            (5, map, &[5, 10]),
            (9, map, &[5, 10]),
        ],
        5 => [(1, map, &[8, 8]), (5, map, &[6, 6]), (9, map, &[6, 6])],
        6 => [
            (1, None, &[4, 8, 12]),
            (5, None, &[2, 4]),
            (13, None, &[8, 16, 20]),
        ],
        7 => [
            (1, sizes(5, 30, 8, 0), &[1, 2]),
            (14, None, &[8, 10, 12]),
            (21, None, &[50, 100, 200]),
        ],
        8 => [
            (1, sizes(15, 30, 10, 0), &[3]),
            (2, sizes(40, 10, 5, 0), &[5]),
            (3, None, &[100]),
        ],
        _ => [
            (10, sizes(10, 6, 4, 3), &[1, 2, 3]),
            (13, sizes(10, 10, 4, 2), &[1, 2]),
            (16, sizes(5, 3, 1, 2), &[1, 2]),
        ],
    };
    let rows = runs.into_iter().flat_map(|(first, shrink, counts)| {
        (first..).zip(counts).map(move |(row, &n)| (row, shrink, n))
    });
    rows.collect()
}

/// All that defines a row's instances but the seed.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Recipe {
    family: String,
    shrink: Option<Shrink>,
    pub scenarios: usize,
    pub distributions: Option<usize>,
}

/// A row of a table.
pub struct Row {
    /// Its place in the table, from 1.
    pub number: usize,
    /// The family at this row's sizes.
    pub instance: String,
    /// Those sizes in words, if they are not the paper's.
    pub reduction: Option<String>,
    pub recipe: Recipe,
    pub printed: Vec<Printed>,
}

/// Every row of a table.
pub fn rows(table: u8, quick: bool) -> Result<Vec<Row>, Error> {
    let settings = paper::settings(table)?;
    let sizes = if quick {
        quick_rows(table)
    } else {
        let numbered = (1..).zip(&settings);
        (numbered.map(|(number, printed)| (number, None, printed[0].scenarios))).collect()
    };
    let row = |(number, (original, shrink, scenarios)): (usize, Sizing)| {
        let printed = settings[original - 1].clone();
        let family = match printed[0].instance.as_str() {
            // Table 8 is about E = I, and its counts are those of 240.120.1.
            "SCMIP.240.120.3" if table == 8 => "SCMIP.240.120.1",
            name => name,
        };
        let recipe = Recipe {
            family: family.into(),
            shrink,
            scenarios,
            distributions: printed[0].distributions,
        };
        let (instance, reduction) = recipe.describe()?;
        Ok(Row {
            number,
            instance,
            reduction,
            recipe,
            printed,
        })
    };
    (1..).zip(sizes).map(row).collect()
}

impl Recipe {
    fn category(&self) -> Result<Category, Error> {
        let full: Category = self.family.parse()?;
        let Some(Shrink::Sizes(first_variables, norm_variables, recourse_rows, arcs)) = self.shrink
        else {
            return Ok(full);
        };
        Ok(Category {
            first_variables,
            norm_variables,
            recourse_rows,
            arcs: full.arcs.map(|_| arcs),
            ..full
        })
    }

    fn describe(&self) -> Result<(String, Option<String>), Error> {
        let family = &self.family;
        if let Some(Shrink::Sites(facilities, retailers)) = self.shrink {
            let words = format!("the first {facilities} facilities and {retailers} retailers");
            return Ok((format!("{family}/{facilities}x{retailers}"), Some(words)));
        }
        if family.starts_with(FACILITY) {
            return Ok((family.clone(), None));
        }
        let category = self.category()?;
        let words = self.shrink.map(|_| {
            let (a, w) = (category.first_rows, category.recourse_rows);
            let e = category.arcs.map(|arcs| format!(", {arcs} in each E"));
            format!("these rows: {a} in A, {w} in W{}", e.unwrap_or_default())
        });
        Ok((format!("SCMIP.{category}"), words))
    }

    /// Draws the instance of a seed. `orlib` is the text of an OR-Library file.
    pub fn generate(
        &self,
        seed: u64,
        direction: FirstStage,
        orlib: Option<&str>,
    ) -> Result<Model, Error> {
        let sample = Sample {
            scenarios: self.scenarios,
            distributions: self.distributions,
            seed,
        };
        let Some(capacities) = self.family.strip_prefix(FACILITY) else {
            let category = self.category()?;
            return Ok(crate::scmip(&category, direction, &sample)?);
        };
        let modules = capacities.split('+').map(str::parse);
        let modules: Vec<Module> = modules.collect::<Result<_, _>>()?;
        let mut map = match orlib {
            Some(text) => Map::parse_orlib(text, "--orlib".as_ref())?,
            None => Map::random(seed),
        };
        if let Some(Shrink::Sites(facilities, retailers)) = self.shrink {
            map = map.truncated(facilities, retailers);
        }
        Ok(crate::facility(&map, &modules, &sample)?)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tables_have_the_papers_95_settings() {
        let counts = [4, 5, 6, 7, 8, 9].map(|table| rows(table, false).unwrap().len());
        assert_eq!(counts, [12, 12, 16, 27, 3, 25]);
    }

    #[test]
    fn quick_rows_are_distinct_and_generate() {
        for table in 4..=9 {
            let mut seen = std::collections::BTreeSet::new();
            for row in rows(table, true).unwrap() {
                let recipe = &row.recipe;
                let model = recipe.generate(1, FirstStage::Packing, None).unwrap();
                assert_eq!(model.scenarios.len(), recipe.scenarios);
                assert!(seen.insert((row.instance, recipe.scenarios, recipe.distributions)));
            }
        }
    }
}
