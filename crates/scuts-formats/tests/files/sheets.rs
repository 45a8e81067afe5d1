//! Scenario tables as people save them give the clean file's table, or say what is wrong.

use scuts_formats::read_model;
use scuts_model::Model;

use crate::{CSV, CSV_MODEL, Folder, MODEL, assert_refusals, csv_model, edit, model};

const CLEAN: &str = "name,probability,demand,yield\ncalm,0.6,1234.5,2\npeak,0.4,-3000,0.174\n";

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

/// The sample model, with this name for its column `demand`.
fn model_using(column: &str, table: impl AsRef<[u8]>) -> Result<Model, String> {
    let folder = Folder::new();
    folder.put("model-v1-csv.csv", table);
    let path = folder.put("m.json", edit(CSV_MODEL, "demand", column));
    read_model(&path).map_err(|error| folder.local(error))
}

#[track_caller]
fn values(table: &str) -> Vec<f64> {
    csv_model(table).unwrap().scenarios.values.to_vec()
}

#[track_caller]
fn assert_warns(read: Result<Model, String>, expected: &str) {
    let warnings = read.unwrap().warnings().join("\n");
    assert!(warnings.contains(expected), "{warnings}");
}

#[test]
fn dialects_give_the_clean_table_without_a_warning() {
    let expected = csv_model(CLEAN).unwrap();
    assert_eq!(*expected.scenarios.values, [1234.5, 2.0, -3000.0, 0.174]);
    let german = CLEAN.replace(',', ";").replace('.', ",");
    let quoted = format!("\"{}\"", CLEAN.trim()).replace('\n', "\"\n\"");
    for table in [
        german.clone(),
        german.replace(';', "\t"),
        german.replace("-3000", "-3.000").replace("1234", "1.234"),
        german.replace("-3000", "\u{2212}3\u{202f}000 €"),
        format!("sep=;\n{german}"),
        format!("Demand\n\nPlan \"B\", 5\" pipes; draft;;;\n;;;\n{german}"),
        format!("\"A title\nof two lines\",,,\n# demand, yield\n{CLEAN}"),
        format!("\u{feff}\u{feff}{CLEAN}\x1a"),
        CLEAN.replace(',', "\t"),
        CLEAN.replace(',', "|"),
        CLEAN.replace("0.6", "０．６").replace("-3000", "3000-"),
        CLEAN.replace(',', " ,\u{a0}"),
        CLEAN.replace('\n', "\r"),
        CLEAN.replace('\n', ",,\r\n"),
        CLEAN.replace('\n', "\n,,,\n \n"),
        CLEAN.replace(',', ",,"),
        edit(CLEAN, "yield", "yield,"),
        edit(CLEAN, ",2\n", ",2,\n"),
        edit(
            CLEAN,
            "name,probability,demand",
            " Name,PROBABILITY ,Demand",
        ),
        CLEAN.replace("0.6", "60%").replace("0.174", "17.4 %"),
        CLEAN
            .replace("1234.5", "\"$1,234.50\"")
            .replace("-3000", "\"(3,000)\""),
        CLEAN
            .replace("1234.5", "1'234.5")
            .replace("-3000", "-3E+03"),
        quoted.replace(',', "\", \""),
        quoted.replace(',', "\",\"").replace('.', ","),
    ] {
        let marked = format!("\u{feff}{table}");
        for bytes in [
            table.clone().into_bytes(),
            utf16(&table, u16::to_le_bytes),
            utf16(&table, u16::to_be_bytes),
            utf16(&marked, u16::to_le_bytes),
            utf16(&marked, u16::to_be_bytes),
        ] {
            assert_eq!(csv_model(bytes).as_ref(), Ok(&expected), "{table}");
        }
    }
}

#[test]
fn a_model_may_be_utf16_and_name_its_schema() {
    let text = edit(MODEL, "{", "{\"$schema\": \"tss-cmip.schema.json\",");
    let expected = model(MODEL).unwrap();
    for text in [format!("\u{feff}{text}"), text] {
        for bytes in [u16::to_le_bytes, u16::to_be_bytes] {
            assert_eq!(model(utf16(&text, bytes)).as_ref(), Ok(&expected));
        }
    }
}

#[test]
fn the_whole_file_settles_the_decimal_mark() {
    assert_eq!(
        values("demand;yield\n1.234;2\n1,500;0,5"),
        [1234.0, 2.0, 1.5, 0.5]
    );
    assert_eq!(
        values("demand;yield\n1.234;2\n1,500;0.5"),
        [1.234, 2.0, 1500.0, 0.5]
    );
    assert_eq!(values("demand;yield\n1.234;2.000.000"), [1234.0, 2e6]);
    assert_eq!(values("demand,yield\n1.234,2"), [1.234, 2.0]);
    for (table, expected) in [
        (
            "demand;yield\n1;2\n1.234;2",
            "t.csv:3: \"1.234\" in column \"demand\" of scenario 2 is ambiguous",
        ),
        ("demand\tyield\n1\t1,234", "is ambiguous"),
        ("demand,yield\n1.234,\"1,234\"", "is ambiguous"),
        ("demand;yield;version\n1.234;2;1.5", "is ambiguous"),
        (
            "demand;yield\n1,5;2.5",
            "needs a decimal point, but \"1,5\"",
        ),
        (
            "demand,yield\n1.234,\"1,5\"",
            "needs a decimal comma, but \"1.234\"",
        ),
    ] {
        let error = csv_model(table).unwrap_err();
        assert!(error.contains(expected), "{error}");
    }
    let single = model_using("yield", "yield\n1,5\n2\n").unwrap();
    assert_eq!(*single.scenarios.values, [1.5, 2.0]);
    assert_warns(
        model_using("yield", "yield\n1\n\n2\n"),
        ":3: this blank row",
    );
}

#[test]
fn unused_columns_stay_only_if_they_hold_numbers() {
    let table = ",date,demand,id,gap,yield,note\n0,1.2.2031,1,7,,2,\"a,\nb\"\n1,2.2.2031,3,8,5,4\n";
    let read = csv_model(table).unwrap();
    assert_eq!(read.scenarios.columns, ["demand", "id", "yield"]);
    assert_eq!(*read.scenarios.values, [1.0, 7.0, 2.0, 3.0, 8.0, 4.0]);
    assert_warns(Ok(read), r#"ignored: "(column 1)", "date", "gap", "note""#);
}

#[test]
fn an_exact_header_wins_and_two_loose_ones_are_refused() {
    let read = csv_model("Demand,demand,yield\n1,2,3").unwrap();
    assert_eq!(read.scenarios.columns, ["Demand", "demand", "yield"]);
    let error = csv_model("Demand,DEMAND,yield\n1,2,3").unwrap_err();
    assert!(error.contains("could both be \"demand\""), "{error}");
    let error = model_using("Yield", "YIELD\n1").unwrap_err();
    assert!(error.contains("could be \"yield\" or \"Yield\""), "{error}");
    assert!(model_using("größe", "GRÖSSE,yield\n1,2").is_ok());
    let read = model_using("unit_cost", "Unit  Cost,yield\n1,2").unwrap();
    assert_eq!(read.scenarios.columns, ["unit_cost", "yield"]);
}

#[test]
fn the_models_names_choose_the_code_page() {
    let read = model_using(
        "цена",
        b"name;\xf6\xe5\xed\xe0;yield\n\xe4\xe0;1\xa0000;\x962",
    )
    .unwrap();
    assert_eq!(read.scenarios.name(0), "да");
    assert_eq!(*read.scenarios.values, [1000.0, -2.0]);
    assert_warns(
        Ok(read),
        ":2: the file is not UTF-8, so scenario names are read as windows-1251",
    );
    assert_warns(
        csv_model(b"name,demand,yield\nd\xe9p,1,2"),
        "windows-1252, giving \"dép\"",
    );
    assert_warns(
        csv_model(b"name,demand,yield\nd\xc3\xa9p\xf4t,1,2"),
        "giving \"dépôt\"",
    );
    let error = model_using("coût", b"co\xf6t,yield\n1,2").unwrap_err();
    assert!(error.contains("unknown column \"coût\""), "{error}");
}

#[test]
fn a_summary_is_never_a_scenario_silently() {
    let with = |row: &str| csv_model(format!("name,demand,yield\na,1,2\nb,4,7\n{row}"));
    let error = with("Grand Total:,5,9").unwrap_err();
    assert!(error.contains("t.csv:4: the row \"Grand Total:\" looks like a total"));
    assert!(
        with("Source: sales")
            .unwrap_err()
            .contains("if it is a note")
    );
    assert!(
        with("name,demand,yield")
            .unwrap_err()
            .contains("header is repeated")
    );
    assert_warns(with("all,5,9"), ":4: this row is the sum");
    assert_warns(with("all,2.5,4.5"), ":4: this row is the mean");
    assert_warns(with("Max,4,7"), ":4: this row is labelled \"Max\"");
    assert_warns(with(",4,7"), ":4: this scenario has no name");
    assert_warns(
        csv_model("1,2\ndemand,yield\n3,4"),
        ":1: this row looks like a scenario",
    );
    // The probabilities leave no doubt that this one is a scenario.
    let read = csv_model(edit(CLEAN, "peak", "total")).unwrap();
    assert!(read.warnings().is_empty());
}

#[test]
fn faults_name_their_row_and_column() {
    assert_refusals(
        CSV,
        csv_model,
        r#"
        17.4 | | t.csv:2: the cell in column "demand" of scenario 1 is empty
        17.4 | 17,4 | t.csv:2: scenario 1 has 5 cells, but the table has 4 columns; a comma
        17.4 | nan | "nan" in column "demand" of scenario 1 is not a finite number
        17.4 | #DIV/0! | is not a finite number
        17.4 | - | is not a finite number
        17.4 | % | is not a finite number
        17.4 | 1 7 | is not a finite number
        17.4 | 1.2.3 | is not a finite number
        17.4 | "1"7 | is not a finite number
        17.4 | 1e999 | is not a finite number
        0.4 | -0.4 | t.csv:3: scenario "peak, late" has probability -0.4
        0.4 | 0.2 | t.csv:1: the scenario probabilities sum to 0.8
        probability | prob | t.csv:1: column "prob" is not used by the model
        name | demand | t.csv:1: duplicate column "demand"
        demand | demnad | did you mean "demnad"?
    "#,
    );
    for (table, expected) in [
        (
            "demand,yield,name\n1,2,\"a\n3,4,b\n",
            "t.csv:2: a quote is not closed",
        ),
        (
            "demand,yield,note\n1,2,\"a\n3,4,b\"\n",
            "t.csv:2: a cell runs over several rows",
        ),
        (
            "demand,yield,\n1,2,5\n",
            "column 3 has a number but no name",
        ),
        ("demand,yield,note\n1,2,5,\n", "a comma inside a number"),
        (
            "demand,yield,id\n1,2\n3,4,5\n",
            "t.csv:2: scenario 1 has 2 cells",
        ),
        (
            "demand,yield,prob\n1,2,1\n3,4,\n",
            "column \"prob\" is not used",
        ),
        (
            "Plan\r\n\r\ndemand,yield\r\n\r\n1,x",
            "t.csv:5: \"x\" in column \"yield\"",
        ),
        ("demand,yield\n", "has no rows"),
    ] {
        let error = csv_model(table).unwrap_err();
        assert!(error.contains(expected), "{error}");
    }
}
