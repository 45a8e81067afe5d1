//! What `Model::new` refuses, repairs and warns of.

use scuts_model::Number::{Column, Fixed};
use scuts_model::StageId::{First, Second};
use scuts_model::{Ambiguity, Kind, Model, ModelData, Place, Role, Scenarios, Sense};

use crate::{depot, term};

fn changed(change: impl FnOnce(&mut ModelData)) -> ModelData {
    let mut data = depot();
    change(&mut data);
    data
}

#[track_caller]
fn refused(place: Place, cause: &str, change: impl FnOnce(&mut ModelData)) {
    let error = Model::new(changed(change)).unwrap_err();
    assert!(error.message.contains(cause), "{error}");
    assert_eq!(error.place, place);
}

#[track_caller]
fn warned(warning: &str, change: impl FnOnce(&mut ModelData)) {
    let model = Model::new(changed(change)).unwrap();
    let warnings = model.warnings();
    assert!(
        warnings.len() == 1 && warnings[0].contains(warning),
        "{warnings:?}"
    );
}

#[test]
fn faulty_variables() {
    let (trucks, pallets) = (Place::Variable(First, 0), Place::Variable(Second, 0));
    refused(trucks, "empty name", |m| m.first.variables[0].name.clear());
    refused(pallets, "declared twice", |m| {
        m.first.variables[0].name = "pallets".into()
    });
    refused(trucks, "NaN", |m| {
        m.first.variables[0].upper = Fixed(f64::NAN)
    });
    refused(trucks, "no value can meet", |m| {
        m.first.variables[0].lower = Fixed(1e20)
    });
    refused(trucks, "only the second stage", |m| {
        m.first.variables[0].upper = Column(0)
    });
    refused(pallets, "column index 2", |m| {
        m.second.variables[0].upper = Column(2)
    });
    refused(
        pallets,
        r#"binary but has the bound 2 in scenario "calm""#,
        |m| {
            m.second.variables[0].kind = Kind::Binary;
            m.second.variables[0].upper = Column(1);
        },
    );
}

#[test]
fn faulty_terms() {
    let (cost, fleet) = (Place::Objective(First), Place::Constraint(Second, 0));
    refused(cost, "decided in the second stage", |m| {
        m.first.objective.terms.push(term(1, 1.0))
    });
    refused(cost, "constant of inf", |m| {
        m.first.objective.constant = Fixed(f64::INFINITY)
    });
    for (term, cause) in [
        (term(2, 1.0), "variable index 2"),
        (term(1, 1.0), r#"two terms for "pallets""#),
        (term(0, f64::NAN), "coefficient of NaN"),
    ] {
        refused(fleet, cause, |m| m.second.constraints[0].terms[1] = term);
    }
}

#[test]
fn faulty_norms() {
    let miss = Place::Norm(Second, 0);
    refused(miss, "p = 0.5", |m| m.second.norms[0].p = 0.5);
    refused(miss, "p = NaN", |m| m.second.norms[0].p = f64::NAN);
    refused(miss, "no rows", |m| m.second.norms[0].rows.clear());
    refused(miss, "would not be convex", |m| m.sense = Sense::Maximize);
    refused(
        miss,
        r#"norm "miss" has weight -3 in scenario "peak""#,
        |m| {
            m.second.norms[0].role = Role::Weight(Column(1));
            m.scenarios.values = vec![1.0, 0.0, 1.0, -3.0].into();
        },
    );
}

#[test]
fn faulty_tables() {
    let table = Place::Table;
    refused(table, "at least one scenario", |m| {
        m.scenarios = Scenarios::default()
    });
    refused(table, "3 values", |m| {
        m.scenarios.values = vec![1.0; 3].into()
    });
    refused(table, "0 names", |m| m.scenarios.names = Some(Vec::new()));
    refused(table, "two columns", |m| {
        m.scenarios.columns[1] = "demand".into()
    });
    refused(table, "reserved", |m| {
        m.scenarios.columns[1] = "name".into()
    });
    refused(
        Place::Scenario(1),
        r#"column "demand" is NaN in scenario "peak""#,
        |m| {
            m.scenarios.values = vec![1.0, 1.0, f64::NAN, 1.0].into();
        },
    );
}

#[test]
fn faulty_distributions() {
    let nominal = |p: [f64; 2]| move |m: &mut ModelData| m.scenarios.probabilities = p.into();
    refused(Place::Table, "sum to 0.8, not 1", nominal([0.7, 0.1]));
    refused(Place::Table, "sum to 1.021", nominal([0.5, 0.521]));
    refused(Place::Table, "not 1", nominal([1e308, 1e308]));
    refused(Place::Scenario(1), "probability -0.5", nominal([1.5, -0.5]));
    let finite = |set| |m: &mut ModelData| m.ambiguity = Some(Ambiguity::Finite(set));
    let first = Place::Distribution(0);
    refused(Place::Ambiguity, "at least one", finite(vec![]));
    refused(first, "3 probabilities for 2", finite(vec![vec![0.5; 3]]));
    refused(first, "probability NaN", finite(vec![vec![f64::NAN, 1.0]]));
    refused(
        first,
        "distribution 1 sum to 0.5",
        finite(vec![vec![0.25; 2]]),
    );
    warned("distribution 1 sum to 1.02", finite(vec![vec![0.51; 2]]));
}

#[test]
fn probabilities_are_rescaled_once() {
    for (p, warnings) in [(0.49, 1), (0.500_001, 1), (0.500_000_4, 0)] {
        let model = Model::new(changed(|m| m.scenarios.probabilities = vec![p; 2])).unwrap();
        assert_eq!(model.scenarios.probabilities, [0.5; 2]);
        assert_eq!(model.warnings().len(), warnings);
    }
    let nearly = changed(|m| m.scenarios.probabilities = vec![0.3, 0.7 + 4e-16]);
    assert_eq!(*Model::new(nearly.clone()).unwrap(), nearly);
}

#[test]
fn huge_fixed_bounds_are_infinite() {
    let data = changed(|m| {
        m.second.variables[0].upper = Fixed(1e20);
        m.second.constraints[0].lower = Fixed(-1e30);
    });
    assert_eq!(Model::new(data), Model::new(depot()));
}

#[test]
fn suspicious_models_are_accepted_with_a_warning() {
    warned("lower bound 11 above upper bound 10", |m| {
        m.first.variables[0].lower = Fixed(11.0)
    });
    warned(r#"30.75 above upper bound 20 in scenario "peak""#, |m| {
        m.second.variables[0].lower = Column(0);
        m.second.variables[0].upper = Fixed(20.0);
    });
    warned("which no value can meet", |m| {
        m.second.variables[0].lower = Column(0);
        m.scenarios.values = vec![1e30; 4].into();
    });
    warned(r#"does not use column "demand""#, |m| {
        m.second.norms.clear()
    });
    warned("two scenarios are named", |m| {
        m.scenarios.names = Some(vec!["a".into(); 2])
    });
}
