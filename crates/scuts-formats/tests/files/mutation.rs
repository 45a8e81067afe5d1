//! Damaged files are read or refused; they never cause a panic.

use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use scuts_formats::write_model_to;
use scuts_model::{Model, check};

use crate::workbooks::{archive, ods, xlsx};
use crate::{CSV, MODEL, SOLUTION, csv_model, model, solution};

const ROUNDS: usize = 1500;

fn mutants(sample: &str) -> impl Iterator<Item = Vec<u8>> {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let pieces = r#"{ } [ ] , : " \ - . 0 9 e 1e308 null [] {} "name" "dock" "open":1, é"#;
    let pieces: Vec<_> = pieces.split(' ').chain(["\n", "\r"]).collect();
    (0..ROUNDS).map(move |_| {
        let mut text = sample.as_bytes().to_vec();
        for _ in 0..rng.random_range(1..3) {
            let start = rng.random_range(0..text.len());
            let end = text.len().min(start + rng.random_range(0..12));
            match rng.random_range(0..4) {
                0 => text[start] = rng.random(),
                1 => drop(text.drain(start..end)),
                2 => drop(text.splice(start..start, text[start..end].to_vec())),
                _ => drop(text.splice(start..start, pieces.choose(&mut rng).unwrap().bytes())),
            }
        }
        text
    })
}

fn assert_survives_writing(read: &Model) {
    let mut text = Vec::new();
    write_model_to(read, &mut text).unwrap();
    assert_eq!(*model(text).unwrap(), **read);
}

fn is_json(text: &[u8]) -> bool {
    serde_json::from_slice::<serde_json::Value>(text).is_ok()
}

#[test]
fn mutated_models() {
    let mut accepted = 0;
    for text in mutants(MODEL) {
        if let Ok(read) = model(&text) {
            assert!(is_json(&text));
            assert_survives_writing(&read);
            accepted += 1;
        }
    }
    assert!((1..ROUNDS / 2).contains(&accepted));
}

#[test]
fn mutated_tables() {
    let accepted = mutants(CSV).filter_map(|table| csv_model(table).ok());
    assert!((1..ROUNDS).contains(&accepted.inspect(assert_survives_writing).count()));
}

#[test]
fn mutated_spreadsheets() {
    let sheet = "sep=;\r\nPlan \"B\";;\r\n\r\nName;Probability;Demand;Yield;Note;\r\n\
                 dépôt;60 %;1.234;\u{2212}2,5;\"a\nb\";\r\n;;;\r\npeak;40%;\"1 200,5\";(3);;\r\n";
    assert!(csv_model(sheet).is_ok());
    let mut accepted = 0;
    for (round, mut table) in mutants(sheet).enumerate() {
        if round % 3 == 0 {
            let text = String::from_utf8_lossy(&table).into_owned();
            table = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
            table.truncate(table.len() - round % 2);
        }
        if let Ok(read) = csv_model(table) {
            assert_survives_writing(&read);
            assert_eq!(read.scenarios.len(), 2, "a scenario was lost or made up");
            accepted += 1;
        }
    }
    assert!((1..ROUNDS).contains(&accepted));
}

/// The damage is done inside the archive, whose checksums would otherwise catch it all.
#[test]
fn mutated_workbooks() {
    for parts in [xlsx(), ods()] {
        let mut accepted = 0;
        for (index, (_, xml)) in parts.iter().enumerate() {
            for text in mutants(xml).take(ROUNDS / 10) {
                let own = parts.iter().enumerate();
                let damaged = own.map(|(place, (name, xml))| {
                    (
                        *name,
                        if place == index {
                            &text[..]
                        } else {
                            xml.as_bytes()
                        },
                    )
                });
                accepted += csv_model(archive(damaged))
                    .inspect(assert_survives_writing)
                    .map_or(0, |_| 1);
            }
        }
        assert!((1..parts.len() * ROUNDS / 10).contains(&accepted));
        let whole = archive(parts.iter().map(|(name, xml)| (*name, xml)));
        assert!(
            (1..whole.len() - 1)
                .step_by(7)
                .all(|end| csv_model(&whole[..end]).is_err())
        );
    }
}

#[test]
fn mutated_solutions() {
    let model = model(MODEL).unwrap();
    for text in mutants(SOLUTION) {
        if let Some(point) = solution(&model, &text).ok().and_then(|read| read.point) {
            assert!(is_json(&text));
            assert_eq!(check(&model, &point).costs.len(), 2);
        }
    }
}
