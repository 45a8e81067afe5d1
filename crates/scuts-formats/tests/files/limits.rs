//! Input past a limit is refused, and input of ten times the usual width is not.

use std::io::Write;

use flate2::Compression;
use flate2::write::GzEncoder;

use crate::{MODEL, csv_model, edit, model};

fn gzip(text: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::default());
    encoder.write_all(text).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn a_gzip_bomb_is_refused() {
    let bomb = gzip(&[b' '; 1 << 20]).repeat(4096);
    for error in [model(&bomb).unwrap_err(), csv_model(&bomb).unwrap_err()] {
        assert!(error.contains("limit of 250 times its size"), "{error}");
    }
}

#[test]
fn endless_tokens_and_rows_are_refused() {
    let long = "1".repeat(70_000);
    let row = format!("[{}", "0,".repeat(2_100_000));
    for (read, expected) in [
        (
            model(edit(MODEL, "calm", &long)),
            "too many bytes in this string",
        ),
        (
            model(edit(MODEL, "17.5", &long)),
            "too many characters in this number",
        ),
        (
            model(edit(MODEL, "[17.5,", &row)),
            "too many cells in this row",
        ),
        (csv_model(&row), "too many cells in this row"),
        (
            csv_model(format!("demand,yield,name\n1,2,{long}")),
            "too many bytes in a name",
        ),
        (
            csv_model(vec![b'x'; 65 << 20]),
            "too many bytes in this row",
        ),
        (
            csv_model(format!("demand,yield\n1,\"{}", "1,2\n".repeat(300))),
            "within 256 lines",
        ),
    ] {
        let error = read.unwrap_err();
        assert!(error.contains(expected), "{error}");
    }
}

#[test]
fn a_very_wide_table_is_read() {
    let header: String = (0..100_000)
        .map(|column| format!("Column {column};"))
        .collect();
    let table = format!(
        "Plan\nof May\n{header}Demand;Yield\n{}3;4",
        "0,5;".repeat(100_000)
    );
    let read = csv_model(table).unwrap();
    assert_eq!(read.scenarios.values[99_999..], [0.5, 3.0, 4.0]);
}
