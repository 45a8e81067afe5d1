//! The sizes of the SCMIP categories: the paper's Tables 1 to 3.

use std::fmt;
use std::str::FromStr;

use crate::InstanceError;

/// The sizes of one category, named `first_variables.norm_variables.norms`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Category {
    /// The number of x.
    pub first_variables: usize,
    /// The rows of A.
    pub first_rows: usize,
    /// The number of norms.
    pub norms: usize,
    /// The number of y that each norm has to itself.
    pub norm_variables: usize,
    /// The rows of W.
    pub recourse_rows: usize,
    /// The arc rows of each E, or `None` where E is the identity.
    pub arcs: Option<usize>,
    /// The order of the norms.
    pub p: f64,
}

const fn category(
    [first_variables, norm_variables, norms]: [usize; 3],
    first_rows: usize,
    recourse_rows: usize,
    arcs: Option<usize>,
    p: f64,
) -> Category {
    Category {
        first_variables,
        first_rows,
        norms,
        norm_variables,
        recourse_rows,
        arcs,
        p,
    }
}

/// Every category of the paper.
pub const CATEGORIES: [Category; 20] = [
    // Table 1. It prints 50 first-stage rows for 5.10.5; the row counts of Table 6 need 2.
    category([25, 50, 5], 10, 20, Some(25), 1.0),
    category([50, 100, 5], 25, 40, Some(50), 1.0),
    category([100, 150, 5], 75, 50, Some(70), 1.0),
    category([5, 10, 5], 2, 2, Some(3), 1.0),
    // Table 2.
    category([5, 125, 1], 1, 30, None, 2.0),
    category([10, 500, 1], 1, 60, None, 2.0),
    category([15, 675, 1], 1, 60, None, 2.0),
    category([20, 800, 1], 1, 60, None, 2.0),
    category([240, 120, 1], 50, 5, None, 2.0),
    category([5, 10, 1], 5, 5, None, 2.0),
    category([10, 10, 1], 5, 10, None, 2.0),
    // Table 3.
    category([5, 125, 3], 1, 30, Some(100), 2.0),
    category([10, 500, 3], 1, 60, Some(300), 2.0),
    category([15, 675, 3], 1, 60, Some(400), 2.0),
    category([240, 120, 3], 50, 5, Some(100), 2.0),
    category([10, 25, 3], 5, 10, Some(10), 2.0),
    category([10, 50, 3], 5, 20, Some(25), 2.0),
    category([10, 75, 3], 5, 20, Some(35), 2.0),
    category([25, 50, 3], 10, 20, Some(25), 2.0),
    category([25, 100, 3], 10, 20, Some(80), 2.0),
];

impl fmt::Display for Category {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (x, y) = (self.first_variables, self.norm_variables);
        write!(f, "{x}.{y}.{}", self.norms)
    }
}

impl FromStr for Category {
    type Err = InstanceError;

    /// Also takes the prefix `SCMIP.`, and `15.625`, as Tables 7 to 9 print `15.675`.
    fn from_str(text: &str) -> Result<Self, InstanceError> {
        let upper = text.to_ascii_uppercase();
        let name = match upper.strip_prefix("SCMIP.").unwrap_or(&upper) {
            "15.625.1" => "15.675.1",
            "15.625.3" => "15.675.3",
            name => name,
        };
        let known = CATEGORIES.map(|category| category.to_string());
        match known.iter().position(|known| known == name) {
            Some(index) => Ok(CATEGORIES[index]),
            None => Err(InstanceError::Parameter(format!(
                "unknown category \"{text}\"; the categories are {}",
                known.join(", ")
            ))),
        }
    }
}
