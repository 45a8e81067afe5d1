//! Validation and the checker, on one small model.

mod check;
mod neighbours;
mod validate;
mod values;

use scuts_model::Number::{Column, Fixed};
use scuts_model::{
    Affine, Constraint, Kind, ModelData, Norm, NormRow, Number, Role, Scenarios, Stage, Term,
    Variable,
};

fn term(variable: usize, coefficient: impl Into<Number>) -> Term {
    let coefficient = coefficient.into();
    Term {
        variable,
        coefficient,
    }
}

/// `min 30 trucks + E[freight pallets + 12 |pallets - demand|]` with `pallets <= 8 trucks`.
fn depot() -> ModelData {
    let integer = |name: &str, upper| Variable {
        name: name.into(),
        kind: Kind::Integer,
        lower: Fixed(0.0),
        upper: Fixed(upper),
    };
    let cost = |term| Affine {
        terms: vec![term],
        constant: Fixed(0.0),
    };
    ModelData {
        first: Stage {
            variables: vec![integer("trucks", 10.0)],
            objective: cost(term(0, 30.0)),
            ..Stage::default()
        },
        second: Stage {
            variables: vec![integer("pallets", f64::INFINITY)],
            objective: cost(term(1, Column(1))),
            constraints: vec![Constraint {
                name: Some("fleet".into()),
                terms: vec![term(1, 1.0), term(0, -8.0)],
                lower: Fixed(f64::NEG_INFINITY),
                upper: Fixed(0.0),
            }],
            norms: vec![Norm {
                name: Some("miss".into()),
                p: 1.0,
                rows: vec![NormRow {
                    terms: vec![term(1, 1.0)],
                    target: Column(0),
                }],
                role: Role::Weight(Fixed(12.0)),
            }],
        },
        scenarios: Scenarios {
            columns: vec!["demand".into(), "freight".into()],
            names: Some(vec!["calm".into(), "peak".into()]),
            probabilities: vec![0.75, 0.25],
            values: vec![17.5, 2.0, 30.75, 3.0].into(),
        },
        ..ModelData::default()
    }
}
