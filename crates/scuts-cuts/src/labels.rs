//! Names the columns, rows and cones of an extensive form.

use scuts_model::Labels;

use crate::detection::Detection;
use crate::lifting::Lifting;
use crate::stage_rows::{StageRows, Terms};
use crate::tenders::TenderPool;
use crate::{Block, Extensive, Formulation};

impl Formulation {
    /// The names of one of its extensive forms: `name` in the first stage, `name@scenario` in a
    /// block, and `ambiguity.1` and so on for what takes the worst expectation.
    pub fn labels(&self, extensive: &Extensive) -> Labels {
        let (model, program) = (self.model(), &extensive.program);
        // No solve needs the first stage's lifting after it is written, so it is not kept.
        let first = Detection::new(
            StageRows::first(model),
            1,
            usize::from(self.cuts_first_stage),
        );
        let lifting = Lifting::new(&first, &Terms::new(), &mut TenderPool::default());
        let mut all = lifting.labels(&first.stage_rows);

        let template = self.lifting.labels(&self.recourse.stage_rows);
        let (mut block, mut other_columns, mut other_rows) = (Block::default(), 0, 0);
        let starts = extensive.starts.iter().zip(&extensive.row_starts);
        for (scenario, (&column, &row)) in starts.enumerate() {
            pad(&mut all.columns, column, &mut other_columns);
            pad(&mut all.rows, row, &mut other_rows);
            let suffix = model.scenarios.name(scenario);
            let here = |name: &String| format!("{name}@{suffix}");
            self.fill(scenario, &mut block);
            let sides = block.program.row_lower.iter().zip(&block.program.row_upper);
            let rows = (template.rows.iter().zip(sides))
                .filter(|(_, (lower, upper))| lower.is_finite() || upper.is_finite());
            all.columns.extend(template.columns.iter().map(here));
            all.rows.extend(rows.map(|(name, _)| here(name)));
            all.cones.extend(template.cones.iter().map(here));
            if model.ambiguity.is_some() {
                all.columns.push(format!("cost@{suffix}"));
                all.rows.push(format!("cost@{suffix}"));
            }
        }
        pad(&mut all.columns, program.columns(), &mut other_columns);
        pad(&mut all.rows, program.rows(), &mut other_rows);
        pad(&mut all.cones, program.cones.len(), &mut 0);
        all
    }
}

/// Numbers what the ambiguity set adds, until there are `length` names.
fn pad(names: &mut Vec<String>, length: usize, count: &mut usize) {
    names.resize_with(length, || {
        *count += 1;
        format!("ambiguity.{count}")
    });
}
