//! Names the columns, rows and cones of a lifted stage after the parts of the model.

use scuts_model::Labels;

use super::{Distance, Lifting};
use crate::stage_rows::StageRows;

/// What no variable, constraint or norm accounts for: a block's random cost on the first stage.
const LINKING_COST: &str = "linking_cost";

impl Lifting {
    pub fn labels(&self, stage_rows: &StageRows) -> Labels {
        let (stage, program) = (stage_rows.stage(), &self.template);
        let mut columns: Vec<_> = stage.variables.iter().map(|v| v.name.clone()).collect();
        let constraints = stage.constraints.iter().enumerate();
        let mut rows: Vec<_> = constraints
            .map(|(index, row)| given_or_numbered(&row.name, "row", index))
            .collect();
        columns.resize(program.columns(), LINKING_COST.to_owned());
        rows.resize(program.rows(), LINKING_COST.to_owned());

        let mut cones = Vec::new();
        for (norm, lifted) in stage_rows.norms.iter().zip(&self.norms) {
            let name = given_or_numbered(&stage.norms[norm.index].name, "norm", norm.index);
            let cone = program.cones.get(cones.len());
            let cone = cone.filter(|cone| Some(cone.head) == lifted.head);
            for (index, distance) in lifted.distances.iter().enumerate() {
                let entry = format!("{name}.{}", index + 1);
                let part = |part: &str| format!("{entry}.{part}");
                if let Some(cone) = cone {
                    columns[cone.members[index]] = part("distance");
                }
                match *distance {
                    Distance::Signed { row } => rows[row] = entry,
                    Distance::Pieces {
                        row,
                        below,
                        within,
                        above,
                    } => {
                        (columns[below], columns[above]) = (part("below"), part("above"));
                        if let Some(within) = within {
                            columns[within] = part("within");
                        }
                        rows[row] = entry;
                    }
                    Distance::Lines { row, has_chord, .. } => {
                        (rows[row], rows[row + 1]) = (part("above"), part("below"));
                        if has_chord {
                            rows[row + 2] = part("cut");
                        }
                    }
                }
            }
            if let Some(head) = lifted.head {
                columns[head] = format!("{name}.value");
            }
            if let Some(limit) = lifted.limit {
                rows[limit] = format!("{name}.at_most");
            }
            if let Some((column, row)) = lifted.factor {
                columns[column] = format!("{name}.factor");
                if let Some(row) = row {
                    rows[row] = format!("{name}.times");
                }
            }
            cones.extend(cone.map(|_| name));
        }
        Labels {
            columns,
            rows,
            cones,
        }
    }
}

fn given_or_numbered(name: &Option<String>, noun: &str, index: usize) -> String {
    let given = name.clone().filter(|name| !name.is_empty());
    given.unwrap_or_else(|| format!("{noun}{}", index + 1))
}
