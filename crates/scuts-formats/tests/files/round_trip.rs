//! What is written reads back the same, and equivalent files read alike.

use std::fs;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use scuts_formats::{read_model, write_model, write_model_to, write_model_with_csv};
use scuts_model::{Model, ModelData, Number};

use crate::{CSV, Folder, MODEL, csv_model, edit, model};

fn assert_round_trips(model: &Model) {
    let folder = Folder::new();
    for name in ["m.json", "m.json.gz"] {
        let path = folder.path(name);
        write_model(model, &path).unwrap();
        assert!(read_model(&path).unwrap() == *model, "{name}");
        let csv = write_model_with_csv(model, &path).unwrap();
        let expected = folder.path(&name.replace("json", "scenarios.csv"));
        assert_eq!(csv, model.is_two_stage().then_some(expected));
        assert!(read_model(&path).unwrap() == *model, "{name} with a CSV");
    }
}

#[test]
fn samples_round_trip() {
    let two_stage = model(MODEL).unwrap();
    assert_round_trips(&two_stage);
    let mut first = two_stage.first.clone();
    first.constraints[0].lower = Number::Fixed(f64::NEG_INFINITY);
    first.constraints[0].upper = Number::Fixed(f64::INFINITY);
    let one_stage = ModelData {
        first,
        ..ModelData::default()
    };
    assert_round_trips(&Model::new(one_stage).unwrap());
}

/// The table spans many refills of the reader's buffer, with every shape of number.
#[test]
fn a_large_table_round_trips_exactly() {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let mut data = ModelData::clone(&csv_model(CSV).unwrap());
    let (count, width) = (70, 1000);
    let table = &mut data.scenarios;
    table.names = None;
    table.columns = (0..width).map(|column| format!("c{column}")).collect();
    table.probabilities = vec![1.0 / count as f64; count];
    let mut value = || match rng.random_range(0..5) {
        0 => f64::from(rng.random_range(-100..100)),
        1 => f64::from(rng.random::<i32>()) / 1e4,
        2 => f64::from(rng.random::<i32>()),
        3 => rng.random(),
        _ => f64::from_bits(rng.random_range(0..f64::INFINITY.to_bits())),
    };
    table.values = (0..count * width)
        .map(|_| value())
        .collect::<Vec<_>>()
        .into();
    assert_round_trips(&Model::new(data).unwrap());
}

#[test]
fn keys_may_come_in_any_order() {
    let text = r#"{
        "scenarios": {"rows": [[0.6, 17.4, "calm", 2], [0.4, -30, "peak, late", 0.5]],
                      "columns": ["probability", "demand", "name", "yield"]},
        "second_stage": {"constraints": [{"lower": "demand", "terms": {"x": "yield", "y": 1}}],
                         "variables": [{"name": "y"}]},
        "first_stage": {"variables": [{"name": "x"}]}, "version": 1, "format": "tss-cmip"}"#;
    assert_eq!(model(text), Ok(csv_model(CSV).unwrap()));
}

#[test]
fn spellings_of_one_model_read_alike() {
    let expected = model(MODEL).unwrap();
    for text in [
        format!("\u{feff}{MODEL}"),
        MODEL.replace('\n', "\r\n"),
        MODEL.replace(", -", " ,\n\t-"),
        edit(MODEL, "dépôt", r"d\u00e9p\u00f4t"),
        edit(MODEL, "\"upper\": null", "\"upper\": 1e30"),
        edit(MODEL, "\"binary\"", "\"binary\", \"upper\": null"),
    ] {
        assert_eq!(model(text).as_ref(), Ok(&expected));
    }
    let expected = csv_model(CSV).unwrap();
    for table in [
        format!("\u{feff}{CSV}"),
        CSV.replace('\n', "\r\n\r\n"),
        CSV.replace(",0", ", 0").trim_end().to_owned(),
    ] {
        assert_eq!(csv_model(table).as_ref(), Ok(&expected));
    }
}

#[test]
fn names_and_probabilities_have_defaults() {
    let table = csv_model("demand,yield\n1,2\n3,4\n")
        .unwrap()
        .scenarios
        .clone();
    assert_eq!((table.names, table.probabilities), (None, vec![0.5; 2]));
    let numbered = model(edit(MODEL, "\"calm\"", "2031")).unwrap();
    assert_eq!(numbered.scenarios.name(0), "2031");
}

#[test]
fn gzip_is_known_by_its_content_and_checked() {
    let (folder, expected) = (Folder::new(), model(MODEL).unwrap());
    write_model(&expected, &folder.path("m.gz")).unwrap();
    let bytes = fs::read(folder.path("m.gz")).unwrap();
    assert_eq!(bytes[..2], [0x1f, 0x8b]);
    assert_eq!(model(&bytes), Ok(expected));
    let error = model(&bytes[..bytes.len() - 3]).unwrap_err();
    assert!(error.contains("gzip data is damaged"), "{error}");
}

#[test]
fn the_layout_is_a_line_for_each_part() {
    let mut text = Vec::new();
    write_model_to(&csv_model(CSV).unwrap(), &mut text).unwrap();
    let expected = r#"{
  "format": "tss-cmip",
  "version": 1,
  "first_stage": {
    "variables": [
      {"name": "x", "type": "continuous"}
    ]
  },
  "second_stage": {
    "variables": [
      {"name": "y", "type": "continuous"}
    ],
    "constraints": [
      {"terms": {"x": "yield", "y": 1}, "lower": "demand"}
    ]
  },
  "scenarios": {
    "columns": ["name", "probability", "demand", "yield"],
    "rows": [
      ["calm",0.6,17.4,2],
      ["peak, late",0.4,-30,0.5]
    ]
  }
}
"#;
    assert_eq!(String::from_utf8(text).unwrap(), expected);
}

/// The fast path for rows looks for commas and brackets, which a name may hold too.
#[test]
fn a_scenario_name_may_hold_the_punctuation_of_a_row() {
    for name in ["a,b", "s[1]", "\"],[", "a\\", ",", "é\n"] {
        let quoted = serde_json::to_string(name).unwrap();
        let read = crate::model(crate::MODEL.replace("\"calm\"", &quoted)).unwrap();
        assert_eq!(read.scenarios.name(0), name);
        assert_eq!(*read.scenarios.parameters(0), [17.5, -2.0, 20.0]);
    }
}
