//! Version-1 files open whole.

use std::path::Path;

use scuts_formats::{read_model, read_solution};
use scuts_model::Number::{Column, Fixed};
use scuts_model::{
    Affine, Ambiguity, Constraint, Kind, Model, ModelData, Norm, NormRow, Number, Role, Scenarios,
    Sense, Stage, Status, Term, Variable, check,
};

const INFINITY: f64 = f64::INFINITY;

fn open(name: &str) -> Model {
    read_model(&Path::new("tests/frozen").join(name)).unwrap()
}

fn terms(terms: &[(usize, Number)]) -> Vec<Term> {
    let term = |&(variable, coefficient)| Term {
        variable,
        coefficient,
    };
    terms.iter().map(term).collect()
}

#[test]
fn the_model_opens_whole() {
    let variable = |name: &str, kind, lower, upper| Variable {
        name: name.into(),
        kind,
        lower: Fixed(lower),
        upper,
    };
    let affine = |list: &[_], constant| Affine {
        terms: terms(list),
        constant,
    };
    let constraint = |name: Option<&str>, list: &[_], lower, upper| Constraint {
        name: name.map(Into::into),
        terms: terms(list),
        lower: Fixed(lower),
        upper: Fixed(upper),
    };
    let row = |list: &[_], target| NormRow {
        terms: terms(list),
        target,
    };
    let norm = |name: Option<&str>, p, rows, role| Norm {
        name: name.map(Into::into),
        p,
        rows,
        role,
    };
    let (trucks, is_open, hedge, pallets, spare) = (0, 1, 2, 3, 4);
    let (demand, margin, dock) = (Column(0), Column(1), Column(2));
    let (zero, one) = (Fixed(0.0), Fixed(1.0));
    let expected = ModelData {
        name: Some("dépôt".into()),
        sense: Sense::Maximize,
        first: Stage {
            variables: vec![
                variable("trucks", Kind::Integer, 1.0, Fixed(10.0)),
                variable("open", Kind::Binary, 0.0, one),
                variable("hedge", Kind::Continuous, -INFINITY, Fixed(INFINITY)),
            ],
            objective: affine(
                &[(trucks, Fixed(-30.0)), (is_open, Fixed(-5.0))],
                Fixed(400.0),
            ),
            constraints: vec![
                constraint(
                    Some("yard"),
                    &[(trucks, one), (is_open, Fixed(-10.0))],
                    -20.0,
                    0.0,
                ),
                constraint(None, &[(hedge, Fixed(2.0))], -1.0, -1.0),
            ],
            norms: vec![norm(
                Some("size"),
                2.0,
                vec![row(&[(trucks, one)], zero), row(&[], Fixed(4.0))],
                Role::AtMost(affine(&[(is_open, one)], Fixed(4.0))),
            )],
        },
        second: Stage {
            variables: vec![
                variable("pallets", Kind::Integer, 0.0, dock),
                variable("spare", Kind::Continuous, 0.0, Fixed(INFINITY)),
            ],
            objective: affine(&[(pallets, margin), (trucks, Fixed(-1.0))], dock),
            constraints: vec![constraint(
                Some("fleet"),
                &[(pallets, one), (trucks, Fixed(-8.0))],
                -INFINITY,
                0.0,
            )],
            norms: vec![
                norm(
                    Some("miss"),
                    1.0,
                    vec![row(&[(pallets, one)], demand)],
                    Role::Weight(Fixed(-12.0)),
                ),
                norm(
                    None,
                    INFINITY,
                    vec![row(&[(spare, one)], zero), row(&[(hedge, one)], zero)],
                    Role::Weight(margin),
                ),
            ],
        },
        scenarios: Scenarios {
            columns: ["demand", "margin", "dock"].map(Into::into).into(),
            names: Some(vec!["calm".into(), "peak, \"late\"".into()]),
            probabilities: vec![0.75, 0.25],
            values: vec![17.5, -2.0, 20.0, 30.25, -3.0, 40.0].into(),
        },
        ambiguity: Some(Ambiguity::Finite(vec![vec![0.5, 0.5], vec![1.0, 0.0]])),
    };
    let model = open("model-v1.json");
    assert_eq!(*model, expected);
    assert!(model.warnings().is_empty());
}

#[test]
fn the_model_with_a_csv_opens_whole() {
    let model = open("model-v1-csv.json");
    let expected = Scenarios {
        columns: vec!["demand".into(), "yield".into()],
        names: Some(vec!["calm".into(), "peak, late".into()]),
        probabilities: vec![0.6, 0.4],
        values: vec![17.4, 2.0, -30.0, 0.5].into(),
    };
    assert_eq!(model.scenarios, expected);
    let row = &model.second.constraints[0];
    assert_eq!(row.terms, terms(&[(0, Column(1)), (1, Fixed(1.0))]));
    assert_eq!(row.lower, Column(0));
}

/// The first stage earns 400 - 90 - 5 = 305. The calm scenario earns -34 - 3 + 20 - 6 - 1 = -24
/// and the peak -72 - 3 + 40 - 75 - 1.5 = -111.5. Their mean, -67.75, is the worst expectation.
#[test]
fn the_solution_opens_whole() {
    let model = open("model-v1.json");
    let read = read_solution(&model, "tests/frozen/solution-v1.json").unwrap();
    assert_eq!(
        (read.status, read.relaxed),
        (Some(Status::TimeLimit), false)
    );
    assert_eq!((read.objective, read.bound), (Some(237.25), Some(474.5)));
    assert_eq!(read.costs, [Some(-24.0), Some(-111.5)]);
    let point = read.point.unwrap();
    assert_eq!(point.first, [3.0, 1.0, -0.5]);
    assert_eq!(point.second, [17.0, 0.0, 24.0, 0.25]);
    let checked = check(&model, &point);
    assert!(checked.is_feasible());
    assert_eq!(
        (checked.objective, checked.costs),
        (237.25, vec![-24.0, -111.5])
    );
}
