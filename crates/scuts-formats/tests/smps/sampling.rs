//! Samples in place of a distribution.

use crate::{Folder, MPS, column, kiosk, sample};

const THREE_LAWS: &str = "INDEP DISCRETE; RHS DEMAND 1 .25; RHS DEMAND 9 0; RHS DEMAND 2 .75\n\
    INDEP UNIFORM; RHS STOCK 2 DAY 6\n\
    INDEP NORMAL ADD; SELL COST 0 DAY 9";

/// The values come from a separate implementation of ChaCha8 and the documented mappings.
/// Users' results depend on them, so they never change.
#[test]
fn a_seed_gives_the_same_draws_for_ever() {
    let model = kiosk(THREE_LAWS).sample("m.cor", sample(4, 7)).unwrap();
    assert_eq!(model.scenarios.probabilities, [0.25; 4]);
    assert_eq!(column(&model, "rhs:DEMAND"), [2.0, 2.0, 1.0, 2.0]);
    assert_eq!(
        column(&model, "rhs:STOCK"),
        [
            3.8637504604798436,
            3.126487817311226,
            2.777567995594342,
            4.018001863429425
        ]
    );
    let normal = [
        -5.101524463224714,
        -2.7941867926507054,
        -9.911172671927762,
        -0.28297228156456633,
    ];
    for (found, expected) in column(&model, "SELL:COST").iter().zip(normal) {
        assert!((found - expected).abs() < 1e-13);
    }
}

#[test]
fn a_larger_sample_extends_a_smaller_one_of_its_seed() {
    let folder = kiosk(THREE_LAWS);
    let draw = |count, seed| {
        column(
            &folder.sample("m", sample(count, seed)).unwrap(),
            "rhs:STOCK",
        )
    };
    assert_eq!(draw(5, 1), draw(9, 1)[..5]);
    assert_ne!(draw(5, 1), draw(5, 2));
}

#[test]
fn draws_have_the_moments_of_their_laws() {
    const COUNT: usize = 20_000;
    let model = kiosk(THREE_LAWS).sample("m", sample(COUNT, 1)).unwrap();
    let laws = [
        ("rhs:DEMAND", 1.75, 0.1875),
        ("rhs:STOCK", 4.0, 16.0 / 12.0),
        ("SELL:COST", -5.0, 9.0),
    ];
    for (name, mean, variance) in laws {
        let values = column(&model, name);
        let moment = |k| values.iter().map(|v| (v - mean).powi(k)).sum::<f64>() / COUNT as f64;
        assert!(
            moment(1).abs() < 4.0 * (variance / COUNT as f64).sqrt(),
            "{name}"
        );
        assert!((moment(2) / variance - 1.0).abs() < 0.04, "{name}");
    }
}

#[test]
fn a_table_is_sampled_as_its_scenarios_section_would_be() {
    let folder = kiosk("SCENARIOS; SC A ROOT .25 DAY; RHS DEMAND 1; SC B ROOT .75 DAY");
    scuts_formats::write_model(&folder.read("m").unwrap(), &folder.path("t.json")).unwrap();
    let draw = |name| {
        folder
            .sample(name, sample(30, 5))
            .unwrap()
            .scenarios
            .clone()
    };
    assert_eq!(draw("t.json"), draw("m"));
}

#[test]
fn refusals() {
    let cases = [
        (
            "INDEP NORMAL; RHS STOCK 0 -1",
            5,
            "m.sto:3: the variance -1 is negative",
        ),
        (
            "INDEP UNIFORM; RHS STOCK 2 1",
            5,
            "m.sto:3: the lower end 2 is above",
        ),
        (
            "INDEP UNIFORM; RHS CASH 1 2",
            5,
            "belongs to the first stage",
        ),
        (THREE_LAWS, usize::MAX, "is too large"),
    ];
    for (sections, count, expected) in cases {
        let error = kiosk(sections).sample("m", sample(count, 1)).unwrap_err();
        assert!(error.contains(expected), "{error}");
    }
    let error = Folder::with(&[("m.mps", MPS)]).sample("m.mps", sample(5, 1));
    assert!(error.unwrap_err().contains("no scenarios to sample"));
}
