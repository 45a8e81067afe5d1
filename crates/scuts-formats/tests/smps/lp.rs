//! LP files.

use scuts_model::{Kind, Sense};

use crate::{Folder, LP, algebra, assert_refusals, column, edit, lp};

#[test]
fn every_section_has_its_meaning() {
    let model = lp(LP).unwrap();
    let expected = [
        "3 pick + 10 count + -1 t + 7",
        "0 <= Binary pick <= 1",
        "2 <= Integer count <= inf",
        "0 <= Continuous t <= inf",
        "-inf <= Continuous x[a-1,2] <= inf",
        "2 <= 1 pick + 1 x[a-1,2] <= 4",
        "2 <= 3 count <= inf",
        "-3 <= -1.5 x[a-1,2] <= -3",
        "-inf <= 1 t <= 5",
        "|1 pick, 2 x[a-1,2]|_2 <= 3 t",
    ];
    assert_eq!(algebra(&model, &model.first), expected);
    assert_eq!(
        (model.sense, model.name.as_deref()),
        (Sense::Maximize, Some("mixed"))
    );
    assert!(model.warnings().is_empty());
}

#[test]
fn spellings_of_one_model() {
    let spellings = [
        LP.replace('\n', "\r\n"),
        LP.replace('\n', "\r"),
        LP.replace("\n ", "\n"),
        LP.replace(" + ", "\n+").replace(" - ", "\n+ -"),
        LP.replace(" + ", "+")
            .replace(" <= ", "=<")
            .replace(" >= ", ">")
            .replace("3 pick", "3pick"),
        LP.replace("\n ", " \\ a note: End\n\n\t"),
        LP.replace("Maximize\n", "MAX")
            .replace("\nSubject To\n", " s.t."),
        LP.replace("Subject To", "such  that:")
            .replace("Binaries\n", "bin")
            .replace("Generals", "semi\ngen"),
        LP.replace("Lazy Constraints", "Lazy Constraints 2\nUser Cuts")
            .replace("top:", "top :"),
        LP.replace("10 count", "10 * count")
            .replace("-inf", "-Infinity"),
        LP.replace("[ pick ^ 2 + 4", "+ [pick^2 + 4")
            .replace("^2 ]", "^2]"),
    ];
    for text in spellings {
        assert_eq!(lp(&text), lp(LP), "{text}");
    }
}

/// The layouts of PuLP, HiGHS and Gurobi, with variables that are named like headers.
#[test]
fn a_name_may_be_a_keyword() {
    let rows = "min\n obj: gen + bin + end\nst\n st: gen + 2\n bin >= 1\nbounds\n end <= 4\n";
    for lists in [
        "Generals\ngen\nBinaries\nbin\nEnd",
        "bin\n bin\ngen\n gen\nsemi\nend",
        "Binaries\n bin\nGenerals\n gen\nEnd",
    ] {
        let model = lp(format!("{rows}{lists}")).unwrap();
        let kinds: Vec<_> = model.first.variables.iter().map(|it| it.kind).collect();
        assert_eq!(
            kinds,
            [Kind::Integer, Kind::Binary, Kind::Continuous],
            "{lists}"
        );
        assert_eq!(
            algebra(&model, &model.first)[3..],
            ["0 <= Continuous end <= 4", "1 <= 1 gen + 2 bin <= inf"]
        );
    }
}

#[test]
fn only_in_gurobis_files_does_a_name_hold_a_sign() {
    let text = "Minimize\n a-b\nSubject To\n r-1: <= 4\nEnd";
    let costs = |text: &str| lp(text).map(|model| algebra(&model, &model.first).remove(0));
    assert_eq!(costs(text).unwrap(), "1 a + -1 b + 0");
    let marked = format!("\\ LP format - for model browsing. Use MPS format.\n{text}");
    assert_eq!(costs(&marked).unwrap(), "1 a-b + 0");
}

#[test]
fn a_misspelt_header_in_a_list_warns() {
    let model = lp(edit(LP, "Generals", "Generalz")).unwrap();
    assert!(model.warnings()[0].contains("did you mean \"Generals\"?"));
}

#[test]
fn a_core_may_be_in_this_format() {
    let folder = Folder::with(&[
        ("m.lp", "min\no: +3 y +1 x\ns.t.\nneed: +1 x +1 y >= 2\nend"),
        (
            "m.tim",
            "TIME\nPERIODS EXPLICIT\n A\n B\nROWS\n o A\n need B\nCOLUMNS\n x A\n y B\nENDATA",
        ),
        (
            "m.sto",
            "STOCH\nINDEP DISCRETE\n RHS need 2 0.5\n RHS need 6 0.5\nENDATA",
        ),
    ]);
    for name in ["m.lp", "m.sto", "m"] {
        let model = folder.read(name).unwrap();
        assert_eq!(algebra(&model, &model.first)[0], "1 x + 0");
        assert_eq!(column(&model, "rhs:need"), [2.0, 6.0]);
    }
}

#[test]
fn refusals() {
    let cases = r#"
        End        |                     | the file ends without End
        End        | End~ x >= 1         | m.lp:20: expected nothing but comments after End
        Maximize   | Maximize:           | m.lp:2: a colon after the sense belongs to lp_solve
        Maximize   | Maximize multi-objectives | m.lp:2: several objectives are not supported
        Maximize   | Maxmize             | m.lp:2: expected Minimize or Maximize
        Bounds     | Minimize~ t         | m.lp:11: the file has a second objective
        + 10 count | 10 count            | m.lp:3: expected a sign, or Subject To, found "10 count
        + 7        | + [ - t ^ 2 ]       | expected / 2 after the objective's ]
        + 7        | + t ^ 2             | m.lp:3: a square or a product has to stand in brackets
        + 7        | + nan               | m.lp:3: expected a variable
        + 7        | + 1e999 t           | m.lp:3: expected a finite number
        + 7        | + 1.2.3 t           | m.lp:3: "1.2.3" is not a number
        + 7        | + 2,5 t             | m.lp:3: expected a sign
        + 7        | + 2 (t + pick)      | m.lp:3: expected a variable
        - t        | - t−pick            | m.lp:3: "t−pick" holds the sign −
        >= 1       | >= 2 t              | m.lp:6: expected the end of the constraint
        >= 1       | >= t                | m.lp:6: expected a number as the right side
        >= 1       | = 1 -> t <= 2       | m.lp:6: indicator constraints are not supported
        <= 4       | >= 4                | m.lp:5: a constraint with two sides must read
        pick ^ 2   | pick ^ 3            | m.lp:8: expected ^ 2
        pick ^ 2   | pick                | m.lp:8: expected ^ 2
        - 9 t      | - 9 count ^2 - t    | m.lp:8: the quadratic constraint "cone" is not convex
        2 <= count | 2 <= count >= 3     | m.lp:12: expected a bound
        2 <= count | count <= 2 t        | m.lp:12: expected a bound
        2 <= count | inf <= count        | m.lp:12: variable "count" has lower bound inf
        End        | Semi-continuous~ t~End | m.lp:20: semi-continuous variables are not supported
        End        | SOS~ s: S1:: t:1~End | m.lp:20: special ordered sets are not supported
        End        | General Constraints~ g: t = ABS ( pick )~End | m.lp:20: general constraints are not"#;
    assert_refusals(LP, |text| lp(text), cases);
}

#[test]
fn names_numbers_and_lines_have_limits() {
    for (term, limit) in [
        ("x".repeat((1 << 16) + 1), "bytes in a name"),
        ("0".repeat(2049), "characters in a number"),
        ("x+".repeat(1 << 19) + "x", "bytes in a line"),
    ] {
        let error = lp(format!("min\n o: {term}\nend")).unwrap_err();
        assert!(
            error.starts_with(&format!("m.lp:2: too many {limit}")),
            "{error}"
        );
    }
}
