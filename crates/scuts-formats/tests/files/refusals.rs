//! Each fault of a model file gives its place and its cause.

use scuts_formats::read_model;

use crate::{CSV_MODEL, Folder, MODEL, assert_refusals, csv_model, model};

#[test]
fn faults_of_syntax() {
    assert_refusals(
        MODEL,
        model,
        r#"
        "sense": | "sense" | m.json:2:64: expected ':' after the key, found the string "maximize"
        "upper": 10} | "upper": 10,} | m.json:5:68: JSON allows no comma after the last item
        "upper": 10}, | "upper": 10} | m.json:6:7: expected ',' or ']', found an object
        "upper": 10 | "upper": NaN | found NaN; numbers must be finite
        "upper": 10 | "upper": -Infinity | a missing bound is written null
        "upper": 10 | "upper": 1e999 | the number "1e999" is too large
        "upper": 10 | "upper": true | expected a number, found true
        "upper": 10 | 'upper': 10 | JSON uses double quotes
        "upper": 10 | // no bound | found a comment
        "yard" | "ya\rd\x" | this string has a bad escape
        "maximize" | "maximize | this string is not closed on its line
        [17.5, | [017.5, | m.json:33:15: "017.5" is not a JSON number
        [17.5, | [17., | "17." is not a JSON number
        [17.5, | [.5, | found .5
        [17.5, | [17.5,, | found ','
        4e1] | 40,] | m.json:33:83: expected a number in this cell, found ']'
        [1, 0]]} | [1, 0]]}} | expected the end of the file, found '}'
    "#,
    );
}

#[test]
fn faults_of_structure() {
    assert_refusals(
        MODEL,
        model,
        r#"
        "upper": 10 | "uper": 10 | m.json:5:57: unknown key "uper" in variable "trucks"; did you mean "upper"?
        {"name": "yard" | {"rhs": 1, "name": "yard" | "rhs" in constraint "yard"; expected one of "name", "terms"
        "sense" | "Sense" | unknown key "Sense" in the model; did you mean "sense"?
        "upper": 10 | "upper": 10, "upper": 9 | m.json:5:70: duplicate key "upper"
        "open": -5 | "trucks": -5 | m.json:9:44: duplicate term for "trucks"
        "name": "open", | | m.json:6:7: this variable needs the key "name"
        "format": "tss-cmip", | | the model needs the key "format"
        "tss-cmip" | "mps" | unknown format "mps"; expected "tss-cmip"
        "tss-cmip" | "tss-cmip-solution" | this is a solution file, not a model file
        "version": 1 | "version": 2 | version 2 of the format is newer than this program
        "version": 1 | "sense": "both", "version": 2 | version 2 of the format is newer
        "version": 1 | "version": 0.5 | unknown version 0.5
        "maximize" | "maximise" | unknown sense "maximise"; did you mean "maximize"?
        "binary" | "bool" | unknown variable type "bool"; expected one of "continuous"
        "equals": -1 | "equals": -1, "lower": 0 | has both "equals" and "lower"
        , "equals": -1 | | this constraint needs "lower", "upper" or "equals"
        "p": 2, | "p": 2, "weight": 0, | norm "size" has both "weight" and "at_most"
        "p": 2, | | norm "size" needs the key "p"
        "p": 1, | "p": "dock", | expected a number or "inf" for p
        "upper": 10 | "upper": "dock" | only the second stage names columns
        "upper": 10 | "upper": "10" | write a number without quotes
        {"hedge": 2} | {"hegde": 2} | m.json:12:18: unknown variable "hegde"; did you mean "hedge"?
        "target": "demand" | "target": "h" | unknown column "h"; the scenario table has the columns "demand", "margin", "dock"
        "target": "demand" | "target": "probability" | the column "probability" is reserved
        "finite" | "cvar", "level": 0.5 | of type "cvar" has no "distributions"
        "type": "finite" | "radius": 1, "type": "wasserstein" | of type "wasserstein" has no "distributions"
        "finite" | "total_variation" | of type "total_variation" has no "distributions"
    "#,
    );
}

#[test]
fn faults_of_the_table() {
    assert_refusals(
        MODEL,
        model,
        r#"
        0.75, 20] | 0.75] | m.json:33:14: scenario 1 has 4 cells, but the table has 5 columns
        4e1] | 4e1, 1] | scenario 2 has 6 cells
        [17.5, | ["17.5", | m.json:33:15: expected a number in column "demand", found the string "17.5"
        0.75, 20] | 0.75, "high"] | in column "dock", found the string "high"
        [17.5, | [null, | expected a number in this cell, found null
        "probability", "dock" | "probability", "demand" | duplicate column "demand"
        "probability" | "Probability" | column "Probability" is not used by the model; did you mean "probability"?
        "columns" | "file": "t.csv", "columns" | or only "file"
    "#,
    );
    assert_refusals(
        CSV_MODEL,
        model,
        r#"
        {"file": "model-v1-csv.csv"} | null | m.json:4:19: the model has "second_stage" but no "scenarios"
        "file": "model-v1-csv.csv" | "columns": [], "rows": [] | the scenario table has no rows
        model-v1-csv.csv | absent.csv | m.json:8:25: scenario file
    "#,
    );
}

#[test]
fn faults_found_by_validation_have_a_position() {
    assert_refusals(
        MODEL,
        model,
        r#"
        "type": "binary" | "type": "binary", "upper": 2 | m.json:6:7: variable "open" is binary
        {"name": "spare", | {"name": "open"}, {"name": "spare", | m.json:22:7: variable "open" is declared twice
        {"hedge": 2} | {"spare": 2} | m.json:12:7: first-stage constraint 2 uses "spare"
        "open": -5 | "spare": -5 | m.json:9:18: the first-stage objective uses "spare"
        "p": 2 | "p": 0.5 | m.json:15:7: norm "size" has p = 0.5
        "calm", -2 | "calm", 2 | m.json:28:7: second-stage norm 2 has weight 2 in scenario "calm"
        0.75 | 0.55 | m.json:32:16: the scenario probabilities sum to 0.8, not 1
        0.75 | -0.75 | m.json:33:14: scenario "calm" has probability -0.75
        [1, 0] | [1] | m.json:35:65: distribution 2 has 1 probabilities for 2 scenarios
    "#,
    );
}

#[test]
fn a_long_list_of_columns_is_cut() {
    let header: Vec<_> = (0..50).map(|column| format!("c{column}")).collect();
    let error = csv_model(format!("{}\n{}", header.join(","), ["1"; 50].join(","))).unwrap_err();
    assert!(error.ends_with("\"c9\" and 40 more"), "{error}");
}

#[test]
fn every_truncation_is_refused() {
    let text = MODEL.trim_end().as_bytes();
    assert!((0..text.len()).all(|length| model(&text[..length]).is_err()));
    assert_eq!(model("").unwrap_err(), "m.json: the file is empty");
}

#[test]
fn deep_nesting_is_refused() {
    let text = format!("{{\"extra\": {}", "[".repeat(100_000));
    assert!(model(text).unwrap_err().contains("nested more than 128"));
}

#[test]
fn a_missing_file_is_named() {
    let error = read_model(&Folder::new().path("absent.json")).unwrap_err();
    assert!(error.to_string().contains("absent.json: cannot read"));
}
