//! The generated models against the paper's description.

use std::path::Path;

use scuts_experiments::{CATEGORIES, FirstStage, Map, Module, Sample, facility, scmip};
use scuts_model::{Ambiguity, Model, Number, Point, Role, Term, check};

/// Two facilities and two retailers, with unit costs (2, 3) and (5, 1).
const SMALL_MAP: &str = "2 2\n5000 7500.\ncapacity 0.\n100\n200. 300.\n400\n2000. 400.\n";

fn sample(scenarios: usize, distributions: Option<usize>) -> Sample {
    Sample {
        scenarios,
        distributions,
        seed: 1,
    }
}

fn packing(category: &str, sample: Sample) -> Model {
    scmip(&category.parse().unwrap(), FirstStage::Packing, &sample).unwrap()
}

fn on_map(map: &Map, sample: Sample) -> Model {
    let modules: [Module; 2] = ["1000", "4000"].map(|name| name.parse().unwrap());
    facility(map, &modules, &sample).unwrap()
}

fn small_map() -> Map {
    Map::parse_orlib(SMALL_MAP, Path::new("map.txt")).unwrap()
}

/// FNV-1a over every number of the model, and the variable of every term.
fn checksum(model: &Model) -> u64 {
    let terms = |terms: &[Term]| -> Vec<Number> {
        let pair = |term: &Term| [Number::Column(term.variable), term.coefficient];
        terms.iter().flat_map(pair).collect()
    };
    let mut numbers = Vec::new();
    for stage in [&model.first, &model.second] {
        numbers.extend(stage.variables.iter().flat_map(|v| [v.lower, v.upper]));
        numbers.extend(terms(&stage.objective.terms));
        for row in &stage.constraints {
            numbers.extend(terms(&row.terms).into_iter().chain([row.lower, row.upper]));
        }
        for row in stage.norms.iter().flat_map(|norm| &norm.rows) {
            numbers.extend(terms(&row.terms).into_iter().chain([row.target]));
        }
    }
    numbers.extend(model.scenarios.values.iter().map(|&v| Number::Fixed(v)));
    if let Some(Ambiguity::Finite(distributions)) = &model.ambiguity {
        numbers.extend(distributions.concat().into_iter().map(Number::Fixed));
    }
    let bytes = numbers.into_iter().flat_map(|number| match number {
        Number::Fixed(value) => value.to_le_bytes(),
        Number::Column(index) => (index as u64).to_le_bytes(),
    });
    bytes.fold(0xcbf2_9ce4_8422_2325, |hash, byte| {
        (hash ^ u64::from(byte)).wrapping_mul(0x0100_0000_01b3)
    })
}

/// Users cite instances by their seed. If this fails, mend the code and keep the checksums.
#[test]
fn a_seed_gives_the_same_model_in_every_release() {
    let models = [
        packing("5.10.5", sample(7, Some(3))),
        packing("10.10.1", sample(7, None)),
        on_map(&Map::random(1), sample(7, Some(2))),
    ];
    let frozen = [
        3390374843386426611,
        11819264483799506384,
        1771957704240547962,
    ];
    assert_eq!(models.each_ref().map(checksum), frozen);
}

#[test]
fn a_larger_sample_extends_a_smaller_one_and_another_seed_differs() {
    let small = packing("5.10.5", sample(3, None));
    let large = packing("5.10.5", sample(9, Some(2)));
    assert_eq!((&small.first, &small.second), (&large.first, &large.second));
    assert!(large.scenarios.values.starts_with(&small.scenarios.values));
    let seed = 2;
    let other = packing(
        "5.10.5",
        Sample {
            seed,
            ..sample(3, None)
        },
    );
    assert_ne!(small.scenarios.values, other.scenarios.values);
}

#[test]
fn norm_rows_match_the_cut_counts_of_tables_6_and_7() {
    for (category, cuts, scenarios) in [
        ("25.50.5", 62_500, 500),
        ("50.100.5", 125_000, 500),
        ("100.150.5", 175_000, 500),
        ("SCMIP.5.10.5", 7_500, 500),
        ("SCMIP.15.625.1", 3_375, 5),
        ("240.120.1", 2_400, 20),
    ] {
        let model = packing(category, sample(1, None));
        let rows: usize = model.second.norms.iter().map(|norm| norm.rows.len()).sum();
        assert_eq!(rows * scenarios, cuts, "{category}");
    }
}

#[test]
fn every_category_has_complete_recourse_and_data_in_range() {
    for category in CATEGORIES {
        let model = packing(&category.to_string(), sample(1, None));
        let (first, data) = (category.first_variables, model.scenarios.gathered(0));
        for row in &model.second.constraints {
            let [tail, head] = row.terms[first..] else {
                panic!("a row of W is not an arc");
            };
            assert!(tail.variable < head.variable);
            for (end, sign) in [(tail, -1.0), (head, 1.0)] {
                assert_eq!(end.coefficient, Number::Fixed(sign));
                assert_eq!(model.variable(end.variable).upper.at(data), f64::INFINITY);
                let costs = &model.second.objective.terms;
                assert!(costs.iter().all(|cost| cost.variable != end.variable));
            }
        }
        for norm in &model.second.norms {
            assert!(matches!(norm.role, Role::Weight(w) if (0.0..=10.0).contains(&w.at(data))));
        }
        for (name, value) in model.scenarios.columns.iter().zip(data) {
            let (size, step) = match &name[..1] {
                "T" | "r" => (100.0, 1.0),
                "F" => (10.0, 1.0),
                "g" => (1.0, 1e-4),
                _ => (10.0, 1e-4),
            };
            let steps = value / step;
            assert!(value.abs() <= size && (steps - steps.round()).abs() < 1e-9);
        }
    }
}

#[test]
fn cover_turns_the_first_stage_rows_round() {
    let packed = packing("5.10.1", sample(2, None));
    let category = "5.10.1".parse().unwrap();
    let cover = scmip(&category, FirstStage::Cover, &sample(2, None)).unwrap();
    for (at_most, at_least) in packed
        .first
        .constraints
        .iter()
        .zip(&cover.first.constraints)
    {
        assert_eq!(at_most.upper, at_least.lower);
        assert_eq!(at_least.upper, Number::Fixed(f64::INFINITY));
    }
}

#[test]
fn a_facility_plan_costs_what_equations_11_and_16_give() {
    let model = on_map(&small_map(), sample(1, None));
    // Facility 0 has a small module and sends 90 + 5 to retailer 0. Facility 1 subcontracts 390,
    // and sends 300 + 80 to retailer 1.
    let mut point = Point {
        first: vec![1.0, 0.0, 0.0, 0.0, 90.0, 0.0, 0.0, 300.0, 0.0, 390.0],
        second: vec![5.0, 0.0, 0.0, 80.0],
    };
    let demand = model.scenarios.gathered(0);
    let first = 2700.0 + 2.0 * 90.0 + 300.0 + 4.0 * 390.0;
    let second = 0.35 * (905.0 + 10.0)
        + 3.0 * (2.0 * 5.0 + 80.0)
        + 100.0 * ((95.0 - demand[0]).abs() + (380.0 - demand[1]).abs());
    let found = check(&model, &point);
    assert!(found.is_feasible());
    assert!((found.objective - first - second).abs() < 1e-8);
    point.second[3] = 91.0;
    assert!(!check(&model, &point).is_feasible());
}

#[test]
fn demands_have_the_listed_mean_and_a_variance_of_a_tenth_to_three_tenths_of_it() {
    let count = 20_000;
    let model = on_map(&small_map(), sample(count, None));
    for (retailer, listed) in [100.0, 400.0].into_iter().enumerate() {
        let errors = (0..count).map(|s| model.scenarios.gathered(s)[retailer] - listed);
        let bias = errors.clone().sum::<f64>() / count as f64;
        let variance = errors.map(|error| error * error).sum::<f64>() / count as f64;
        assert!(bias.abs() < 0.3, "{bias}");
        assert!((0.095..0.315).contains(&(variance / listed)), "{variance}");
    }
}

#[test]
fn a_malformed_map_is_refused_with_its_line() {
    for (from, to, expected) in [
        (
            "2 2\n",
            "0 2\n",
            "map.txt:1: expected the number of facilities",
        ),
        (
            "2 2\n",
            "2 99999999999\n",
            "map.txt:7: expected a positive demand for retailer 3",
        ),
        ("2 2\n", "2 1\n", "map.txt:6: expected the end of the file"),
        (
            "\n100\n",
            "\n0\n",
            "map.txt:4: expected a positive demand for retailer 1",
        ),
        ("300.", "NaN", "map.txt:5: expected a cost of at least 0"),
    ] {
        let error = Map::parse_orlib(&SMALL_MAP.replace(from, to), Path::new("map.txt"));
        let message = error.unwrap_err().to_string();
        assert!(message.starts_with(expected), "{message}");
    }
}
