//! One-stage MPS files.

use scuts_model::Sense;

use crate::{MPS, algebra, assert_refusals, edit, free, mps};

#[test]
fn every_section_has_its_meaning() {
    let model = mps(MPS).unwrap();
    let expected = [
        "3 PICK + 10 COUNT + -1 T + 7",
        "0 <= Binary PICK <= 1",
        "2 <= Integer COUNT <= inf",
        "-inf <= Continuous X <= inf",
        "0 <= Continuous T <= inf",
        "2 <= 1 PICK <= 4",
        "1 <= 2 COUNT <= 6",
        "2 <= 1.5 X <= 3",
        "-1 <= -1 X <= 3",
        "|1 PICK, 2 X|_2 <= 3 T",
    ];
    assert_eq!(algebra(&model, &model.first), expected);
    assert_eq!(model.sense, Sense::Maximize);
    assert_eq!(model.name.as_deref(), Some("MIXED"));
    assert!(model.warnings().is_empty() && !model.is_two_stage());
}

#[test]
fn spellings_of_one_model() {
    let free = free(MPS);
    let numbered = MPS
        .lines()
        .map(|line| match line.len() > 14 && line.starts_with(' ') {
            true => format!("{line:72}00000010\n"),
            false => format!("{line}\n"),
        });
    let spellings = [
        free.replace(' ', "\t"),
        free.replace("\n ", "\n"),
        free.replace('\n', "\n  "),
        free.replace('\n', "\r"),
        free.replace('\n', " $ a note\r\n\n* another\n"),
        free.replace("\n B ", "\n ")
            .replace("\n R ", "\n ")
            .replace(" BND", ""),
        free.replace("\n B ", "\nRHS "),
        free.replace("\n MAX", " maximize")
            .replace("\n GAIN", " GAIN"),
        free.replace("ROWS", "rows").replace("'", ""),
        edit(MPS, "    X         DOWNWARD", "              DOWNWARD"),
        edit(&free, "L CONE", "G CONE")
            .replace("X 4", "X -4")
            .replace("PICK 1", "PICK -1")
            .replace("-9", "9"),
        numbered.collect(),
        free.trim_end().to_owned(),
    ];
    for text in spellings {
        assert_eq!(mps(&text), mps(MPS), "{text}");
    }
    assert_eq!(mps([b"* caf\xe9\n", MPS.as_bytes()].concat()), mps(MPS));
}

#[test]
fn fixed_names_may_hold_spaces() {
    let text = MPS.replace("COUNT", "N O 1").replace("FLOOR", "LOW 2");
    let model = mps(&text).unwrap();
    assert_eq!(algebra(&model, &model.first)[6], "1 <= 2 N O 1 <= 6");
    assert_eq!(model.first.constraints[1].name.as_deref(), Some("LOW 2"));

    // The fault is where the fixed reading stops, not at the first name with a space.
    let error = mps(edit(&text, "1.0D1", "1.0Q1")).unwrap_err();
    assert_eq!(error, "m.mps:17: \"1.0Q1\" is not a number");
}

#[test]
fn a_file_with_two_readings_is_refused() {
    let text = "ROWS\n N  A\n L  B\nCOLUMNS\n    X A 1     B                    2\nENDATA";
    assert!(mps(text).unwrap_err().contains("reads differently"));
}

#[test]
fn bounds() {
    let cases = [
        ("UP B X 0", "0 <= Continuous X <= 0"),
        ("UP B X -2", "-inf <= Continuous X <= -2"),
        ("UP B X -2; LO B X 0", "0 <= Continuous X <= -2"),
        ("MI B X", "-inf <= Continuous X <= inf"),
        ("MI B X; UP B X 3", "-inf <= Continuous X <= 3"),
        ("UP B X 3; PL B X", "0 <= Continuous X <= inf"),
        ("LO B X -1e30; UP B X Inf", "-inf <= Continuous X <= inf"),
        ("FX B X 2.5", "2.5 <= Continuous X <= 2.5"),
        ("FR X 0", "-inf <= Continuous X <= inf"),
        ("BV B X 1", "0 <= Binary X <= 1"),
        ("LI B X -3", "-3 <= Integer X <= inf"),
        ("UI B X 7", "0 <= Integer X <= 7"),
        ("UP B X 7; UP OTHER X 8", "0 <= Continuous X <= 7"),
    ];
    for (cards, expected) in cases {
        let cards = cards.replace(';', "\n");
        let model = mps(format!(
            "ROWS\n N A\nCOLUMNS\n X A 1\nBOUNDS\n {cards}\nENDATA"
        ))
        .unwrap();
        assert_eq!(algebra(&model, &model.first)[1], expected, "{cards}");
    }
}

#[test]
fn doubtful_files_warn() {
    let cases = [
        (
            "RANGES",
            " C TOP 9\nRANGES",
            "\"C\" and any others are ignored",
        ),
        (" FR BND X", " UP BND X -1", "negative upper bound"),
        (
            " UPWARD 1.5",
            " UPWARD 1\n X UPWARD 0.5",
            "given twice (line 20)",
        ),
        (
            " FR BND X",
            " FR BND X\n UP BND CONT 2",
            "did you mean \"COUNT\"?",
        ),
        ("RHS", " X TOP 0\nRHS", "\"X\" resumes on line 22"),
        ("ENDATA", "ENDATA\nsome notes", "after ENDATA (line 37)"),
    ];
    let constraints = &mps(MPS).unwrap().first.constraints;
    for (from, to, warning) in cases {
        let model = mps(edit(&free(MPS), from, to)).unwrap();
        assert!(
            matches!(model.warnings(), [only] if only.contains(warning)),
            "{model:?}"
        );
        assert_eq!(&model.first.constraints, constraints);
    }
}

#[test]
fn a_line_has_a_limit() {
    let with_comment = |bytes| mps(edit(MPS, "ROWS", &format!("{}\nROWS", "*".repeat(bytes))));
    assert_eq!(with_comment(1 << 20), mps(MPS));
    let error = with_comment((1 << 20) + 1).unwrap_err();
    assert!(error.starts_with("m.mps:6: too many bytes in a line"));
}

#[test]
fn refusals() {
    let cases = r#"
        ENDATA       |                    | m.mps:36: the file ends without ENDATA
        G FLOOR      | G TOP              | m.mps:10: duplicate row "TOP", first declared on line 9
        G FLOOR      | Q FLOOR            | m.mps:10: unknown row type "Q"
        FLOOR 2      | FLOR 2             | m.mps:17: unknown row "FLOR"; did you mean "FLOOR"?
        FLOOR 2      | FLOOR NaN          | m.mps:17: "NaN" is not a number
        FLOOR 2      | FLOOR 1e999        | m.mps:17: "1e999" is not a finite number
        FLOOR 2      | FLOOR 2,5          | m.mps:17: "2,5" is not a number
        FLOOR 2      | FLOOR              | m.mps:17: expected a column and one or two pairs
        T GAIN -1    | PICK FLOOR 1       | m.mps:21: duplicate column "PICK"
        T GAIN -1    | T GAIN 1~ X NOTE 1 | m.mps:22: duplicate column "X"
        B GAIN -7    | ~RHS GAIN          | m.mps:26: expected a set
        B GAIN -7    | B TOP 5            | m.mps:25: row "TOP" has two different RHS values
        B GAIN -7    | B GAIN inf         | m.mps:8: the first-stage objective has a constant
        BND COUNT 2  | BND FLOOR 2        | m.mps:30: unknown column "FLOOR"
        BND COUNT 2  | BND COUNT          | m.mps:30: expected a bound type, a set, a column and a value
        BND COUNT 2  | BND COUNT 1e30     | m.mps:30: variable "COUNT" has lower bound inf
        FR BND X     | LO BND COUNT 3     | m.mps:31: column "COUNT" has two different LO bounds
        FR BND X     | SC BND X 4         | m.mps:31: the bound type SC
        FR BND X     | SI BND X 4         | m.mps:31: the bound type SI
        FR BND X     | XX BND X 4         | m.mps:31: unknown bound type "XX"
        MAX          | BIG                | m.mps:3: expected MAX or MIN
        MAX          |                    | m.mps:2: OBJSENSE has no value
        GAIN         | TOP                | m.mps:5: OBJNAME names "TOP", which is not an N row
        'INTORG'     | 'SOSORG'           | m.mps:15: the marker "SOSORG" is not supported
        RANGES       | RANGE              | m.mps:26: unknown section "RANGE"; did you mean "RANGES"?
        RANGES       | SOS                | m.mps:26: the section SOS
        ENDATA       | QUADOBJ~ X X 1~ENDATA | m.mps:36: the quadratic objective is not concave
        ENDATA       | QUADOBJ~ X T 1~ T X 2~ENDATA | m.mps:36: QUADOBJ lists "X" and "T" in both orders
        ENDATA       | QSECTION CONE~ENDATA | m.mps:36: row "CONE" has two quadratic sections
        RANGES       | CSECTION K 0 QUAD  | m.mps:26: the section CSECTION
        RANGES       | INDICATORS         | m.mps:26: the section INDICATORS
        ENDATA       | ENDATA~QMATRIX | m.mps:37: the section QMATRIX stands after ENDATA
        ENDATA       | ENDATA~BOUNDS      | m.mps:37: the section BOUNDS stands after ENDATA
        X X 4        | X X -4             | m.mps:32: the quadratic constraint "CONE" is not convex
        FR BND X     | FR BND T           | if "T" may not be negative, give it the lower bound 0
        B GAIN -7    | B CONE 1           | the quadratic constraint "CONE" is not convex
        L CONE       | E CONE             | is not convex: it has two sides"#;
    assert_refusals(MPS, |text| mps(text), cases);
}
