//! The CBF reader.

use std::fs;
use std::path::Path;

use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use scuts_formats::{read_model, write_model_to};
use scuts_model::Model;

use crate::{Folder, assert_refusals, edit, model};

/// Every supported section and cone but POW, with `;` for the end of a line.
const SAMPLE: &str = "# sample;VER;2;OBJSENSE;MAX;VAR;7 5;F 1;L+ 1;L- 1;L= 1;QR 3;INT;1;0;\
    CON;7 5;L+ 2;L= 1;F 1;Q 2;Q 1;OBJACOORD;2;0 1.5;4 -1;OBJBCOORD;10;\
    ACOORD;9;0 0 -1;1 0 2;1 1 3;2 2 4;3 0 7;4 1 1;5 0 1;5 2 0.5;6 6 1;BCOORD;4;0 8;1 -6;5 -2.5;6 -1";

/// `||(x0, x1)||_3 <= x2`, with the shares `x3` and `x4`.
const THIRD_ORDER: &str = "VER;3;POWCONES;1 2;2;2.0;1.0;OBJSENSE;MIN;VAR;5 1;F 5;\
    CON;7 3;@0:POW 3;@0:POW 3;L- 1;OBJACOORD;1;2 1;\
    ACOORD;9;0 2 1;1 3 1;2 0 1;3 2 1;4 4 1;5 1 1;6 3 1;6 4 1;6 2 -1";

fn read(text: impl AsRef<[u8]>) -> Result<Model, String> {
    let folder = Folder::new();
    let lines = text.as_ref().split(|&byte| byte == b';');
    let path = folder.put("m.cbf", lines.collect::<Vec<_>>().join(&b'\n'));
    read_model(&path).map_err(|error| folder.local(error))
}

#[test]
fn cones_become_bounds_rows_and_norms() {
    let expected = r#"{"format": "tss-cmip", "version": 1, "sense": "maximize", "first_stage": {
      "variables": [
        {"name": "x0", "type": "integer", "lower": null, "upper": 8}, {"name": "x1"},
        {"name": "x2", "lower": null, "upper": 0}, {"name": "x3", "upper": 0},
        {"name": "x4"}, {"name": "x5"}, {"name": "x6", "lower": 1}],
      "objective": {"terms": {"x0": 1.5, "x4": -1}, "constant": 10},
      "constraints": [{"name": "c1", "terms": {"x0": 2, "x1": 3}, "lower": 6},
                      {"name": "c2", "terms": {"x2": 4}, "equals": 0}],
      "norms": [
        {"name": "x4", "p": 2, "rows": [{"terms": {"x4": 1, "x5": -0.5}}, {"terms": {"x6": 1}}],
         "at_most": {"terms": {"x4": 1, "x5": 0.5}}},
        {"name": "c4", "p": 2, "rows": [{"terms": {"x0": 1, "x2": 0.5}, "target": 2.5}],
         "at_most": {"terms": {"x1": 1}}}]}}"#;
    assert_eq!(read(SAMPLE), model(expected));
    assert!(read(SAMPLE).is_ok());
    let untidy = SAMPLE.replace(' ', " \t").replace(';', " \r;;# \u{e9};");
    assert_eq!(read(untidy + ";PSDVAR;0"), read(SAMPLE));
}

#[test]
fn shares_of_power_cones_fold_into_a_norm() {
    let expected = r#"{"format": "tss-cmip", "version": 1, "first_stage": {
      "variables": [{"name": "x0", "lower": null}, {"name": "x1", "lower": null}, {"name": "x2"}],
      "objective": {"terms": {"x2": 1}},
      "norms": [{"name": "c6", "p": 3, "rows": [{"terms": {"x0": 1}}, {"terms": {"x1": 1}}],
                 "at_most": {"terms": {"x2": 1}}}]}}"#;
    assert_eq!(read(THIRD_ORDER).unwrap(), model(expected).unwrap());
    // Each of these makes it another set, which only the towers of rotated cones describe.
    for (from, to) in [
        ("L- 1", "L+ 1"),
        ("6 4 1", "6 4 2"),
        ("6 2 -1", "6 2 -2"),
        ("3 2 1", "3 0 1"),
        ("OBJACOORD;1", "OBJACOORD;2;3 1"),
        ("CON;7", "INT;1;4;CON;7"),
        ("5 1;F 5", "5 2;F 4;L- 1"),
    ] {
        let other = read(edit(THIRD_ORDER, from, to)).unwrap();
        assert!(other.first.norms.iter().all(|norm| norm.p == 2.0), "{to}");
    }
}

#[test]
fn faults_have_a_line_and_a_cause() {
    let cases = r#"
        VER;2     | VER;5                 | m.cbf:3: CBF version "5" is not supported
        VER;2;    |                       | m.cbf:2: a CBF file starts with VER
        OBJSENSE;MAX; |                   | without the OBJSENSE section
        MAX       | UP                    | m.cbf:5: expected MIN or MAX
        7 5;F     | 8 5;F                 | m.cbf:7: VAR declares 8 variables, but its cones hold 7
        7 5;F     | 6 5;F                 | m.cbf:12: the cones hold more than the 6 variables
        7 5;F     | -7 5;F                | m.cbf:7: the number of variables must be a whole number
        7 5;F     | 99999999999999999999999 5;F | m.cbf:7: too many variables
        7 5;F 1   | 90000006 5;F 90000000 | m.cbf:7: too many variables without any coordinate
        QR 3      | EXP 3                 | m.cbf:12: the cone "EXP" is not supported
        QR 3      | @0:POW* 3             | the cone "@0:POW*" is not supported
        QR 3      | @0:POW 3              | power cone "0" is out of range
        QR 3      | QR 1                  | needs a size of 2
        INT;1;0   | PSDVAR;1;3            | m.cbf:13: the PSDVAR section is not supported
        INT;1;0   | INT;1;7               | m.cbf:15: variable index "7" is out of range
        INT;1;0   | INT;1;0;INT;0         | m.cbf:16: the file has a second INT section
        INT;1;0   | BCOORD;1;0 1          | no CON section comes before it
        OBJBCOORD | OBJBCORD              | did you mean "OBJBCOORD"?
        0 1.5     | 0 NaN                 | m.cbf:25: "NaN" is not a finite number
        0 1.5     | 0 1e999               | "1e999" is not a finite number
        0 1.5     | 0 1.5 2               | m.cbf:25: expected a variable index and a number
        1 1 3     | 1 0 3                 | m.cbf:33: ACOORD gives row 1, variable 0 twice, first on line 32
        1 1 3     | 7 1 3                 | m.cbf:33: row index "7" is out of range: CON declares 7
        ACOORD;9  | ACOORD;8              | is ACOORD longer than it declares?
        ACOORD;9  | ACOORD;1999999999     | (entry 10 of 1999999999 in ACOORD), found "BCOORD"
        BCOORD;4  | BCOORD;5              | m.cbf:45: the file is cut short
        1 -6      | 1 -1e30               | m.cbf:18: row c1 has the constant -1e30
    "#;
    assert_refusals(SAMPLE, read, cases);
    let cases = "
        1 2;2;2.0 | 1 3;3;1;2.0 | it has 3 weights
        1 2;2     | 1 3;2       | m.cbf:4: POWCONES declares 3 weights, but lists 2
        2.0       | 0           | m.cbf:6: a power cone's weight must be positive
        2.0       | 3.14159265  | m.cbf:15: this POW cone is not supported
    ";
    assert_refusals(&edit(THIRD_ORDER, "L- 1", "F 1"), read, cases);
}

#[test]
fn mutated_files_are_read_or_refused() {
    const ROUNDS: usize = 1500;
    let pieces = "0 1 2 3 -1 1e308 1e-320 nan 4294967296 Q QR ONENORM INFNORM CHANGE F L= @0:POW CON INT # ; \u{0}";
    let pieces: Vec<_> = pieces.split(' ').collect();
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    for sample in [SAMPLE, THIRD_ORDER] {
        let mut accepted = 0;
        for _ in 0..ROUNDS {
            let mut words: Vec<_> = sample.split_inclusive([' ', ';']).map(Vec::from).collect();
            for _ in 0..rng.random_range(1..3) {
                let place = rng.random_range(0..words.len());
                let end = words[place].len() - 1;
                match rng.random_range(0..8) {
                    0 => words[place][rng.random_range(0..=end)] = rng.random(),
                    1 => words.insert(place, words[place].clone()),
                    2 => words.truncate(place + 1),
                    _ => drop(words[place].splice(..end, pieces.choose(&mut rng).unwrap().bytes())),
                }
            }
            match read(words.concat()) {
                Ok(read) => {
                    let mut json = Vec::new();
                    write_model_to(&read, &mut json).unwrap();
                    assert_eq!(*model(json).unwrap(), *read);
                    accepted += 1;
                }
                Err(error) => assert!(error.starts_with("m.cbf:"), "{error}"),
            }
        }
        assert!((1..ROUNDS / 2).contains(&accepted));
    }
}

#[test]
#[ignore = "reads the public instances in SCUTS_PUBLIC"]
fn every_public_file_reads_with_the_variables_that_it_declares() {
    let folder = Path::new(&std::env::var("SCUTS_PUBLIC").unwrap()).join("cbf");
    let mut count = 0;
    for path in fs::read_dir(folder)
        .unwrap()
        .map(|file| file.unwrap().path())
    {
        if path.extension().is_some_and(|ending| ending == "cbf") {
            let text = String::from_utf8_lossy(&fs::read(&path).unwrap()).into_owned();
            let mut words = text.split_whitespace().skip_while(|&word| word != "VAR");
            let declared: usize = words.nth(1).unwrap().parse().unwrap();
            assert_eq!(read_model(&path).unwrap().first.variables.len(), declared);
            count += 1;
        }
    }
    assert!(count > 0);
}
